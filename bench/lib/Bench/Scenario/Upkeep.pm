# Scenarios on what it costs to have rules: making them, changing them, keeping them in memory.
package Bench::Scenario::Upkeep;

use strict;
use warnings;
use utf8;

use List::Util qw(max min);

use Bench::Options qw(sizes smallest largest repeats scaled);
use Bench::Race    qw(insert_rows profile);
use Bench::Report  qw(progress commas figure ratio goal);
use Bench::Session;
use Bench::Set       qw($ACTION);
use Bench::Workloads qw($DOMAIN mean_width sparse_set dense_set one_sided_set);

my $MEGABYTE = 2**20;

sub _with_rules
{
	my ($set) = @_;

	$set->create_rules;
	return $set;
}

# Dies unless the table ours has so many rules in force.
sub _expect_rules
{
	my ($set, $expected) = @_;
	my $rules =
	  $set->session->value(q{SELECT rules FROM islist.stats WHERE on_table = 'ours'::regclass});

	die "$set->{database} has $rules rules, not $expected\n" if $rules != $expected;
	return;
}

# SQL that gives a new table the set's rules.
sub _another_copy
{
	my ($set) = @_;
	my $table = 'copy_' . ++$set->{copies};

	return "CREATE TABLE $table (LIKE input);" . $set->creation_sql($table);
}

# The seconds for creating the set's rules, and for inserting them into the peer's table.
sub _creation_times
{
	my ($set) = @_;
	my $ours = $set->create_rules;

	_expect_rules($set, $set->{rules});
	$set->session->query(<<~'SQL');
		CREATE TABLE by_hand
			(id bigint PRIMARY KEY, name text COLLATE "C" UNIQUE, span int8range, action text);
		CREATE INDEX ON by_hand USING gist (span)
		SQL
	my $peer = $set->session->seconds(
		"INSERT INTO by_hand SELECT id, 'rule ' || id, $set->{range}, $ACTION FROM source");

	$set->session->query('DROP TABLE by_hand');
	return [ $ours, $peer ];
}

# Each run needs an empty catalog.  The last makes the set for later scenarios.
sub bulk
{
	my @rows;

	for my $rules (sizes())
	{
		my $label = 'bulk, ' . commas($rules) . ' rules: time against a GiST table';
		my @runs;

		for (2 .. repeats())
		{
			my $spare = sparse_set($rules, 'spare');

			push @runs, _creation_times($spare);
			$spare->drop;
		}
		my $set = sparse_set($rules);

		push @runs, _creation_times($set);
		my $ours = min map { $_->[0] } @runs;
		my $peer = min map { $_->[1] } @runs;

		profile($set->session, sub { $set->session->query(_another_copy($set)) });
		push @rows,
		  [ commas($rules), figure($ours),
			figure($peer),  goal($label, $ours / $peer, 'at most', 2) ];
	}
	return {
		table => 'bulk',
		head  => [ 'Rules', 'islist_ext', 'GiST table', 'Ratio' ],
		rows  => \@rows };
}

# The microseconds for creating, and for dropping, one rule at a random place.  Each change is
# committed and followed by a write that matches nothing, so that no work can be put off.
sub _change_times
{
	my ($set, $condition) = @_;
	my $count = scaled(1000);
	my ($create, $drop) = map { <<~"SQL" }
		DO \$\$ DECLARE lo bigint; BEGIN
			FOR i IN 1 .. $count LOOP
				lo := random() * $DOMAIN;
				PERFORM islist.$_;
				COMMIT;
				INSERT INTO ours VALUES (0, -1);
				COMMIT;
			END LOOP;
		END \$\$
		SQL
	  "create_rule('ours', 'extra ' || i, $condition, $ACTION)", "drop_rule('ours', 'extra ' || i)";
	my (@creates, @drops);

	for (1 .. repeats())
	{
		push @creates, $set->session->seconds($create);
		_expect_rules($set, $set->{rules} + $count);
		push @drops, $set->session->seconds($drop);
		_expect_rules($set, $set->{rules});
	}
	profile($set->session, sub { $set->session->query("$create; $drop") });
	return { create => 1e6 * min(@creates) / $count, drop => 1e6 * min(@drops) / $count };
}

sub change
{
	my @sizes = (smallest(), largest());
	my %times;
	my @rows;

	for my $rules (@sizes)
	{
		my $width = mean_width($rules, 10);

		$times{range}{$rules} //= _change_times(_with_rules(dense_set($rules)),
			"format('x >= %s AND x < %s', lo, lo + $width)");
		$times{threshold}{$rules} //=
		  _change_times(_with_rules(one_sided_set($rules)), q{format('x > %s', lo)});
	}
	for my $kind (qw(range threshold))
	{
		for my $verb (qw(create drop))
		{
			my ($small, $large) = map { $times{$kind}{$_}{$verb} } @sizes;
			my $label = "$verb a $kind: " . join ' rules against ',
			  map { commas($_) } reverse @sizes;

			push @rows,
			  [ "$verb a $kind", figure($small),
				figure($large),  goal($label, $large / $small, 'at most', 2) ];
		}
	}
	return {
		table => 'change',
		head  => [ 'Change', (map { commas($_) . ' rules' } @sizes), 'Ratio' ],
		rows  => \@rows };
}

sub _shared_bytes_a_rule
{
	my ($set) = @_;
	return $set->session->value('SELECT memory_bytes::float8 / rules FROM islist.stats');
}

sub memory
{
	my @rows;

	for my $set (map { _with_rules(dense_set($_)) } sizes())
	{
		my ($writer, $loader) = map { $set->new_session } 1 .. 2;
		my $rules = commas($set->{rules});
		my $add   = sub {
			my ($what, @goal) = @_;
			push @rows, [ $what, $rules, goal("memory, $rules rules: $what", @goal) ];
		};
		my $peak = 0;

		$add->('shared, a rule, as created', _shared_bytes_a_rule($set), 'at most', 300, ' B');
		$writer->query((insert_rows('ours', $set->{rows}))[0]);
		$loader->start(q{SELECT islist.reindex('ours')})
		  ->finish(sub { $peak = max($peak, $loader->private_bytes) });
		$add->('shared, a rule, as loaded', _shared_bytes_a_rule($set),      'at most', 300, ' B');
		$add->('private, after writing', $writer->private_bytes / $MEGABYTE, 'at most', 20,  ' MB');
		$add->('private, after loading', $loader->private_bytes / $MEGABYTE, 'at most', 20,  ' MB');
		push @rows,
		  [ 'private, peak while loading',                                  $rules,
			figure(max($peak, $loader->private_bytes) / $MEGABYTE) . ' MB' ];
	}
	return {
		table => 'memory',
		head  => [ 'Memory', 'Rules', 'Measured' ],
		rows  => \@rows };
}

# The seconds for the first write, which must fire a rule, and for an SP-GiST build.
sub _cold_start
{
	my ($set)   = @_;
	my $session = $set->session;
	my $x       = $session->value('TRUNCATE log; SELECT lo FROM source LIMIT 1');
	my $ours    = $session->seconds("INSERT INTO ours VALUES (1, $x)");
	my $peer    = $session->seconds('CREATE INDEX spans_index ON spans USING spgist (span)');
	my ($fired, $expected) = $session->query(<<~"SQL");
		SELECT array_agg(rule_id ORDER BY rule_id) FROM log;
		SELECT array_agg(id ORDER BY id) FROM spans WHERE span @> ${x}::bigint;
		DROP INDEX spans_index
		SQL

	die "$set->{database}: the first write fired $fired, not $expected\n" if $fired ne $expected;
	return [ $ours, $peer ];
}

sub restart
{
	my @sets = map { _with_rules(sparse_set($_)) } sizes();
	my (%runs, @rows);

	$_->once(
		spans => "CREATE TABLE spans AS SELECT id, $_->{range} AS span FROM source; VACUUM spans")
	  for @sets;
	for (1 .. min(2, repeats()))
	{
		progress('  restarting');
		Bench::Set::disconnect_all();
		system('bash', '-c', $ENV{BENCH_RESTART}) == 0 or die "the server did not restart\n";
		push @{ $runs{ $_->{rules} } }, _cold_start($_) for @sets;
	}
	for my $set (@sets)
	{
		my $ours  = min map { $_->[0] } @{ $runs{ $set->{rules} } };
		my $peer  = min map { $_->[1] } @{ $runs{ $set->{rules} } };
		my $rules = commas($set->{rules});

		profile($set->session, sub { $set->session->query(q{SELECT islist.reindex('ours')}) });
		push @rows,
		  [ $rules,
			figure($ours),
			figure($peer),
			goal(
				"restart, $rules rules: first write against CREATE INDEX",
				$ours / $peer,
				'at most', 1) ];
	}
	return {
		table => 'restart',
		head  => [ 'Rules', 'First write', 'CREATE INDEX USING spgist', 'Ratio' ],
		rows  => \@rows };
}

# Pairs of a label and statements that leave nothing behind.  The table has no storage: to drop
# that, PostgreSQL scans all shared buffers, which would hide what the extension adds.
my $TABLE = 'CREATE TABLE other (a int, b int) PARTITION BY LIST (b)';
my @DDL   = (
	[ 'create and drop a table'                        => "$TABLE; DROP TABLE other" ],
	[ 'the same, and rename, retype and drop a column' => <<~"SQL" ],
		$TABLE;
		ALTER TABLE other RENAME a TO c;
		ALTER TABLE other ALTER c TYPE bigint;
		ALTER TABLE other DROP c;
		DROP TABLE other
		SQL
	[ 'create, rename and drop a function' => <<~'SQL' ]);
		CREATE FUNCTION other() RETURNS int RETURN 1;
		ALTER FUNCTION other RENAME TO another;
		DROP FUNCTION another
		SQL

sub ddl
{
	my $set      = _with_rules(sparse_set(largest()));
	my @sessions = (Bench::Session->new('postgres'), $set->new_session);
	my $count    = scaled(100);
	my $rules    = commas($set->{rules}) . ' rules';
	my @rows;

	for (@DDL)
	{
		my ($label, $sql) = @$_;
		my $batch = join ';', ($sql) x $count;
		my @best;

		for (1 .. repeats())
		{
			$best[$_] = min($sessions[$_]->seconds($batch), $best[$_] // ()) for 0, 1;
		}
		profile($sessions[1], sub { $sessions[1]->query($batch) });
		push @rows,
		  [ $label,
			(map { figure(1e6 * $_ / $count) } @best),
			goal("ddl, $label", $best[1] / $best[0], 'at most', 1.5) ];
	}
	return {
		table => 'ddl',
		head  => [ 'Statements', 'No extension', $rules, 'Ratio' ],
		rows  => \@rows };
}

1;
