# Outside the best case: logs that are not plain, rules that resist indexing, rows that match
# nothing, and on_error "skip".  Times are in microseconds a row.
package Bench::Scenario::Actions;

use strict;
use warnings;

use List::Util qw(any pairs);

use Bench::Contenders
  qw(ours no_trigger indexed_rules statement_trigger native_triggers custom_trigger);
use Bench::Options   qw(smallest largest scaled);
use Bench::Race      qw(race insert_rows insert_singly);
use Bench::Report    qw(commas figure ratio goal lead);
use Bench::Workloads qw($DOMAIN range_set sparse_set);

my $COLUMNS = 'rule_id bigint, row_id bigint';
my %LOGS    = (
	plain       => "CREATE UNLOGGED TABLE log ($COLUMNS)",
	partitioned => join(';',
		"CREATE TABLE log ($COLUMNS) PARTITION BY HASH (rule_id)",
		map { "CREATE UNLOGGED TABLE log_$_ PARTITION OF log FOR VALUES WITH (MODULUS 8, REMAINDER $_)" }
		  0 .. 7),
	unique  => "CREATE UNLOGGED TABLE log ($COLUMNS, PRIMARY KEY (row_id, rule_id))",
	checked => 'ALTER TABLE source ADD PRIMARY KEY (id); '
	  . "CREATE UNLOGGED TABLE log ($COLUMNS, FOREIGN KEY (rule_id) REFERENCES source)");

# Ranges with 10 matches a row, in a database of their own, with that kind of log.
sub _dense_set
{
	my ($name, $log, %more) = @_;
	my $set = range_set(scaled(20_000), 10, name => $name, rows => scaled(20_000), %more);

	$set->once(log => "DROP TABLE log; $LOGS{$log}");
	return $set;
}

sub _against_statement_trigger
{
	my ($label, $target, $set, $peer) = @_;
	my (undef, $own, $other) =
	  race($set, \&insert_rows, ours($set), $peer // statement_trigger($set, 'spgist'));

	return [ $label, figure($own), figure($other), 'SP-GiST, statement trigger',
		lead($label, $other / $own, $target) ];
}

sub _log
{
	my ($label, $target, @set) = @_;
	return _against_statement_trigger("10 matches a row, $label", $target, _dense_set(@set));
}

sub _conflict
{
	my $clause = 'ON CONFLICT DO NOTHING';
	my $set =
	  _dense_set('conflict', 'unique', action => "'INSERT INTO log VALUES (rule.id, NEW.id) $clause'");
	my $look_up = indexed_rules($set, 'spgist') =~ s/NEW\./n./gr;
	my $table   = custom_trigger($set, 'statement_conflict', 'INSERT REFERENCING NEW TABLE AS new_rows',
		"INSERT INTO log SELECT r.id, n.id FROM new_rows n, LATERAL ($look_up OFFSET 0) r $clause");

	return _against_statement_trigger('10 matches a row, ON CONFLICT', 1, $set,
		{ name => 'statement', table => $table });
}

# In both sets, a row in ten matches one rule.
sub _unindexed
{
	my $rules = scaled(1000);
	my %sets  = (
		'v + 7 < u' => {
			name      => 'sum',
			input     => 'id * 1000 AS v, id * 1000 + 2 * (id % 10 = 0)::int AS u',
			condition => q{format('NEW.v + %s < NEW.u', k)} },
		'v % 1000007 = 7' => {
			name      => 'modulo',
			input     => "1000000 + id / 10 % $rules + 1 + CASE id % 10 WHEN 0 THEN 7 ELSE 5000 END AS v",
			condition => q{format('NEW.v %% %s = 7', 1000000 + k)} });
	my @rows;

	for my $example (sort keys %sets)
	{
		my $set = Bench::Set->get(%{ $sets{$example} }, rules => $rules, rows => scaled(20_000),
			source => 'id AS k');
		my $label = commas($rules) . " unindexed rules: $example";
		my (undef, $own, $other) = race($set, \&insert_rows, ours($set), native_triggers($set));

		push @rows, [ $label, figure($own), figure($other), 'WHEN triggers', lead($label, $other / $own, 1) ];
	}
	return @rows;
}

sub _overhead
{
	my ($label, $own, $other, $peer, $target) = @_;

	return [ $label, figure($own), figure($other), $peer,
		$target ? goal("$label: against $peer", $own / $other, 'at most', $target) : ratio($own / $other) ];
}

# The rules lie among the rows, but are too narrow to be hit.
sub _idle_set
{
	return range_set(smallest(), 0.1, name => 'idle', quiet => 1, arguments => ["'{insert}'"],
		source => "(random() * $DOMAIN / 2)::bigint * 2 AS lo, 1::bigint AS width",
		input  => "(random() * $DOMAIN / 2)::bigint * 2 + 1 AS x");
}

sub _no_match
{
	my $set = _idle_set();
	my (undef, $own, $other) = race($set, \&insert_rows, ours($set), no_trigger($set));

	return _overhead(commas($set->{rules}) . ' ranges, no match', $own, $other, 'no trigger', 2);
}

sub _other_events
{
	my $set = _idle_set();
	my @rows;

	$set->once(false_when => <<~'SQL');
		CREATE UNLOGGED TABLE false_when (LIKE input);
		CREATE FUNCTION never() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
		CREATE TRIGGER never AFTER UPDATE OR DELETE ON false_when FOR EACH ROW WHEN (OLD.x < 0)
			EXECUTE FUNCTION never()
		SQL
	for my $statement ('UPDATE %s SET x = x + 2', 'DELETE FROM %s')
	{
		my $write = sub { (sprintf($statement, $_[0]), join ';', reverse insert_rows(@_)) };
		my (undef, $own, $other) =
		  race($set, $write, ours($set), { name => 'WHEN', table => 'false_when' });

		push @rows, _overhead($statement =~ s/ .*/, all rules for inserts/r, $own, $other,
			'a trigger with a false WHEN', 1.25);
	}
	return @rows;
}

# The same rules on a second table, all with "skip".  Their ids differ, so both log the priority.
sub _skip
{
	my @rows;

	for (pairs plain => 'no index', unique => 'a primary key')
	{
		my ($log, $about) = @$_;
		my $set = _dense_set("skip_$log", $log, arguments => ['priority => id::int'],
			action => q{'INSERT INTO log VALUES (rule.priority, NEW.id)'});

		$set->once(skipping => <<~"SQL");
			CREATE UNLOGGED TABLE skipping (LIKE input);
			@{[ $set->creation_sql('skipping') ]};
			SELECT count(islist.set_on_error('skipping', 'rule ' || id, 'skip')) FROM source;
			VACUUM islist.rule_catalog;
			SELECT islist.reindex('skipping')
			SQL
		my (undef, $own, $other) =
		  race($set, \&insert_rows, { name => 'skip', table => 'skipping', ours => 1 }, ours($set));

		push @rows, _overhead("skip, 10 matches a row, log with $about", $own, $other, 'abort');
	}
	return @rows;
}

sub _single
{
	my $set = range_set(scaled(20_000), 1, name => 'one_match', rows => scaled(50_000));
	my (undef, $own, $other) = race($set, \&insert_singly, ours($set), no_trigger($set));

	return _overhead('one row a statement, 1 match a row', $own, $other, 'no trigger');
}

sub _million
{
	return _against_statement_trigger(commas(largest()) . ' ranges, 0.1 matches a row', 10,
		sparse_set(largest()));
}

my @LEADS = (
	plain       => sub { _log('plain log',       5,   'plain',       'plain') },
	partitioned => sub { _log('partitioned log', 1.5, 'partitioned', 'partitioned') },
	conflict    => \&_conflict,
	foreign     => sub { _log('log with a foreign key', 1, 'foreign_key', 'checked') },
	literal     => sub {
		_log('a literal in each action', 1, 'literal', 'plain',
			action => q{format('INSERT INTO log VALUES (%s, NEW.id)', id)});
	},
	unindexed => \&_unindexed,
	million   => \&_million);
my @OVERHEADS = (idle => \&_no_match, events => \&_other_events, single => \&_single, skip => \&_skip);

sub _table
{
	my ($name, $ratio, $parts, @wanted) = @_;
	my @rows;

	for my $part (pairs @$parts)
	{
		push @rows, $part->value->() if !@wanted || any { $_ eq $part->key } @wanted;
	}
	return unless @rows;
	return { table => $name, head => [ 'Case', 'islist_ext', 'Other', 'The other is', $ratio ], rows => \@rows };
}

sub actions
{
	my (@wanted) = @_;
	my %known = (@LEADS, @OVERHEADS);

	$known{$_} or die "the scenario \"actions\" has no part \"$_\"\n" for @wanted;
	return (_table('actions', 'Lead', \@LEADS, @wanted), _table('overheads', 'Cost', \@OVERHEADS, @wanted));
}

1;
