# Rule sets: writing the source, firing, and the best row of a table of tariffs.  Times are in
# microseconds a row.
package Bench::Scenario::Sets;

use strict;
use warnings;

use List::Util qw(any min pairs);

use Bench::Contenders qw(ours);
use Bench::Options    qw(largest scaled);
use Bench::Race       qw(race insert_rows profile $DIGEST);
use Bench::Report     qw(commas figure goal lead progress ratio);
use Bench::Set;
use Bench::Workloads qw(sparse_set);

# The ranges, as the source of a set and as a table with a GiST index.  The set has a database of
# its own, so that its catalog is no larger than that of the single rules.  Both are still empty.
sub _watches
{
	my $set = sparse_set(largest(), 'watches');

	$set->{has_rules} = 1;
	$set->once(tables => <<~'SQL');
		CREATE TABLE watches (id bigint PRIMARY KEY, lo bigint, width bigint, note integer) WITH (fillfactor = 90);
		CREATE TABLE with_gist (LIKE watches INCLUDING ALL) WITH (fillfactor = 90);
		CREATE INDEX ON with_gist USING gist (int8range(lo, lo + width));
		SELECT islist.create_rule_set('ours', 'watches', 'watches', 'x >= source.lo AND x < source.lo + source.width',
			'INSERT INTO log VALUES (source.id, NEW.id)')
		SQL
	return $set;
}

# Times a statement, in which %s is the table, once on each.  Nothing is left for the next reader.
sub _write
{
	my ($set, $what, $rows, $statement, $target) = @_;
	my $session = $set->session;
	my $label   = "source: $what";

	progress("  $label");
	my $other = 1e6 / $rows * $session->seconds(sprintf $statement, 'with_gist');
	my $own   = 1e6 / $rows * $session->seconds(sprintf $statement, 'watches');

	$session->query('SELECT count(*) FROM islist.matching(NULL::watches, ROW(0, 0)::ours)');
	return [ $label, figure($own), figure($other), 'a table with a GiST index',
		$target ? goal("sets, $label, against GiST", $own / $other, 'at most', $target) : ratio($own / $other) ];
}

sub _fill
{
	my ($set) = @_;

	return $set->{filled} //=
	  _write($set, 'insert ' . commas($set->{rules}) . ' rows', $set->{rules}, 'INSERT INTO %s SELECT *, 0 FROM source', 2);
}

sub _vacuum
{
	my ($set) = @_;

	$set->once(vacuumed =>
		  "VACUUM ANALYZE watches, with_gist, islist.rule_catalog, islist.change_log; SELECT islist.reindex('ours')");
	return;
}

# Rows of "hits" each fall in one range or more.
sub _insert_hits
{
	my ($table, $rows) = @_;
	return ("INSERT INTO $table SELECT * FROM hits LIMIT $rows", "TRUNCATE $table");
}

# The two databases have the same ranges and rows.  They take turns, and must log the same.
sub _firing
{
	my @sets = (_watches(), sparse_set(largest()));
	my @rows;

	ours($sets[1]);
	$sets[1]->wait_for_rules;
	_fill($sets[0]);
	_vacuum($sets[0]);
	$_->once(hits => 'CREATE UNLOGGED TABLE hits AS SELECT i.id, s.lo AS x FROM input i JOIN source s '
		  . "ON s.id = abs(hashint8(i.id)::bigint) % $_->{rules} + 1 ORDER BY 1") for @sets;
	for my $write (\&insert_rows, \&_insert_hits)
	{
		my ($firings, @best);

		for my $i (0, 1, 0, 1)
		{
			($firings, my $time) = race($sets[$i], $write, { name => 'islist_ext', table => 'ours', ours => !$i });
			$best[$i] = min($time, $best[$i] // ());
		}
		my @logs = map { $_->session->value("SELECT $DIGEST FROM log WHERE row_id <= $_->{block}") } @sets;
		die "the set and the single rules fired differently: @logs\n" if $logs[0] ne $logs[1];

		my $label = sprintf 'firing, %.1f matches a row', $firings;
		push @rows, [ $label, (map { figure($_) } @best), 'the same as single rules',
			goal("sets, $label, against single rules", $best[0] / $best[1], 'at most', 1.2) ];
	}
	return @rows;
}

sub _singly
{
	my ($rows, $statement) = @_;
	return "DO \$\$ BEGIN FOR i IN 1 .. $rows LOOP $statement; END LOOP; END \$\$";
}

sub _writing
{
	my $set  = _watches();
	my $rows = $set->{rules} / 20;
	my @rows = _fill($set);

	_vacuum($set);
	my $changes = 'SELECT max(xid) FROM islist.change_log';
	my $before  = $set->session->value($changes);

	push @rows, _write($set, 'update a column of the action', $rows, 'UPDATE %s SET note = 1 WHERE id %% 20 = 0', 2);
	die "an update of a column that the condition does not read changed the index\n"
	  if $set->session->value($changes) ne $before;

	# The first change after the load also purges the load's records from the change log.
	push @rows,
	  _write($set, 'update a bound, first after the load', $rows, 'UPDATE %s SET lo = lo + 1 WHERE id %% 20 = 1', 2),
	  _write($set, 'update a bound again', $rows, 'UPDATE %s SET lo = lo + 1 WHERE id %% 20 = 3', 2),
	  _write($set, 'insert, one row a statement', $rows,
		_singly($rows, 'INSERT INTO %s VALUES (-i, abs(hashint4(i)::bigint), 100, 0)'), 2),
	  _write($set, 'delete', $rows, 'DELETE FROM %s WHERE id %% 20 = 2');
	profile($set->session,
		sub { $set->session->query("BEGIN; INSERT INTO watches SELECT -id - $rows, lo, width FROM source LIMIT $rows; ROLLBACK") });
	return @rows;
}

sub _asking
{
	my ($best) = @_;
	return sub {
		("INSERT INTO log SELECT t.id, n.id FROM (SELECT * FROM input LIMIT $_[1]) n, LATERAL ($best) t", 'SELECT')
	};
}

# About ten bands for each pair of zones.  One row in a hundred lacks each zone, and any may win.
sub _tariffs
{
	my $rules = largest();
	my $zones = int sqrt($rules / 10);
	my $zone  = "(1 + floor(random() * $zones))::int";
	my $set   = Bench::Set->get(name => 'tariffs', rules => $rules, rows => scaled(100_000),
		source => "CASE WHEN random() > 0.01 THEN $zone END AS origin, CASE WHEN random() > 0.01 THEN $zone END AS target, "
		  . "(random() * 1000)::int AS lo, (50 + random() * 100)::int AS width, (id * 7919 % 1000003)::int AS rank",
		input => "$zone AS origin, $zone AS target, (random() * 1000)::int AS kg");

	$set->once(tariffs => <<~'SQL');
		CREATE TABLE tariffs AS SELECT id, origin, target, int4range(lo, lo + width) AS band, rank FROM source;
		ALTER TABLE tariffs ADD PRIMARY KEY (id);
		SELECT islist.create_rule_set('input', 'tariffs', 'tariffs', '(source.origin IS NULL OR origin = source.origin)
			AND (source.target IS NULL OR target = source.target) AND kg <@ source.band', priority => 'source.rank');
		CREATE TABLE flat AS
			SELECT id, coalesce(origin, 0) AS origin, coalesce(target, 0) AS target, lo, lo + width AS hi, rank FROM source;
		CREATE INDEX ON flat (origin, target, rank DESC, lo, hi) INCLUDE (id);
		VACUUM ANALYZE tariffs, flat, islist.rule_catalog, islist.change_log
		SQL

	# The index of the peers gives the tariffs of a pair of zones best first, and covers the query.
	my $best = 'AND lo <= n.kg AND hi > n.kg ORDER BY rank DESC LIMIT 1';
	my $four = join ' UNION ALL ', map { "(SELECT id, rank FROM flat WHERE (origin, target) = ($_) $best)" }
	  'n.origin, n.target', 'n.origin, 0', '0, n.target', '0, 0';
	my @queries = (
		'SELECT id FROM islist.matching(NULL::tariffs, ROW(n.*)::input, 1)',
		"SELECT id FROM ($four) f ORDER BY rank DESC LIMIT 1",
		"SELECT id FROM flat WHERE origin IN (n.origin, 0) AND target IN (n.target, 0) $best");
	my (undef, $own, @others) =
	  race($set, undef, map { { name => $queries[$_], table => 'input', ours => !$_, write => _asking($queries[$_]) } } 0 .. $#queries);
	my $label = 'best tariff, with wildcards';

	return [ $label, figure($own), figure(min @others), 'ORDER BY ... LIMIT 1 on a covering B-tree',
		lead($label, min(@others) / $own, 1) . ' as fast' ];
}

my @PARTS = (firing => \&_firing, writing => \&_writing, tariffs => \&_tariffs);

sub sets
{
	my (@wanted) = @_;
	my %known = @PARTS;

	$known{$_} or die "the scenario \"sets\" has no part \"$_\"\n" for @wanted;
	my @rows = map { $_->value->() } grep { my $part = $_->key; !@wanted || any { $_ eq $part } @wanted } pairs @PARTS;

	return { table => 'sets', head => [ commas(largest()) . ' source rows', 'islist_ext', 'Other', 'The other is', 'Ratio' ],
		rows => \@rows };
}

1;
