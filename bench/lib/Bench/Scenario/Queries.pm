# Scenarios that show that the cost follows the answer, not the number of rules that are true.  Each
# does the same thing on narrow rules, 10 of them true for a row, and on thresholds, half of them
# true, beside a query written for that kind of rule.
package Bench::Scenario::Queries;

use strict;
use warnings;

use Bench::Contenders qw(ours custom_trigger);
use Bench::Options    qw(smallest);
use Bench::Race       qw(race insert_rows);
use Bench::Report     qw(commas figure goal lead);
use Bench::Workloads  qw(mean_width ranked_sets crossing_sets);

my @HEAD =
  ('Operation', 'Rules', '10 true', 'Half true', 'Ratio', 'By hand, 10 true', 'By hand, half true');

# A row of the table, from the times (ours, by hand) on each kind of rule.
sub _row
{
	my ($operation, $narrow, $wide) = @_;

	lead("$operation, 10 true",   $narrow->[1] / $narrow->[0]);
	lead("$operation, half true", $wide->[1] / $wide->[0]);
	return [
		$operation,
		commas(smallest()),
		figure($narrow->[0]),
		figure($wide->[0]),
		goal("$operation: half true against 10 true", $wide->[0] / $narrow->[0], 'at most', 3),
		figure($narrow->[1]),
		figure($wide->[1]) ];
}

# A way to write for race(), which only logs what a query finds for each row n.
sub _asking
{
	my ($query) = @_;

	return sub {
		my ($table, $rows) = @_;
		return (<<~"SQL", "TRUNCATE $table; INSERT INTO $table SELECT * FROM input LIMIT $rows");
			INSERT INTO log SELECT r.id, n.id FROM $table n, LATERAL ($query) r
			SQL
	};
}

# Times match() and stop rules, each beside the query $best on a table of ranked rules.
sub _race_best
{
	my ($set, $index, $best) = @_;

	$set->once(ranked => <<~"SQL");
		CREATE UNLOGGED TABLE ranked AS SELECT id, priority, lo, $set->{range} AS span FROM source;
		CREATE INDEX ON ranked USING $index;
		VACUUM ANALYZE ranked;
		CREATE UNLOGGED TABLE asked (LIKE input)
		SQL
	$best = "SELECT id FROM ranked WHERE $best ORDER BY priority DESC, id LIMIT 1";

	my $stop  = ours($set);
	my $match = {
		name  => 'match',
		table => 'asked',
		ours  => 1,
		write => _asking('SELECT id FROM islist.match(ROW(n.id, n.x)::ours, max_rules => 1)') };
	my $query   = { name => 'query', table => 'asked', write => _asking($best) };
	my $trigger = {
		name  => 'statement trigger',
		table => custom_trigger(
			$set, 'by_hand',
			'INSERT REFERENCING NEW TABLE AS new_rows',
			"INSERT INTO log SELECT r.id, n.id FROM new_rows n, LATERAL ($best) r") };
	my (undef, @times) = race($set, \&insert_rows, $match, $query, $stop, $trigger);

	return { match => [ @times[ 0, 1 ] ], stop => [ @times[ 2, 3 ] ] };
}

sub best
{
	my ($narrow_set, $wide_set) = ranked_sets(smallest());
	my $narrow = _race_best($narrow_set, 'spgist (span) INCLUDE (id, priority)', 'span @> n.x');
	my $wide   = _race_best($wide_set,   'btree (priority DESC, id, lo)',        'lo < n.x');

	return {
		table => 'best',
		head  => \@HEAD,
		rows  => [
			_row('match, max_rules => 1', $narrow->{match}, $wide->{match}),
			_row('insert, stop rules',    $narrow->{stop},  $wide->{stop}) ] };
}

# Times updates that carry a tenth of the rows over a rule's lower bound.  The rows are put in with
# the triggers off.  The peer knows that x only rises, and looks for the bounds that it passed.
sub _race_enter
{
	my ($set, $entered) = @_;
	my $step   = mean_width($set->{rules}, 0.1);
	my $update = sub {
		my ($table, $rows) = @_;
		return ("UPDATE $table SET x = x + $step", <<~"SQL");
			TRUNCATE $table;
			SET session_replication_role = replica;
			INSERT INTO $table SELECT * FROM input LIMIT $rows;
			RESET session_replication_role
			SQL
	};

	$set->once(bounds => <<~'SQL');
		CREATE UNLOGGED TABLE bounds AS SELECT id, lo, lo + width AS hi FROM source;
		CREATE INDEX ON bounds (lo, hi) INCLUDE (id);
		VACUUM ANALYZE bounds
		SQL
	my $trigger = {
		name  => 'statement trigger',
		table => custom_trigger(
			$set,
			'by_hand',
			'UPDATE REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows',
			'INSERT INTO log SELECT r.id, n.id FROM old_rows o JOIN new_rows n USING (id), '
			  . "LATERAL (SELECT id FROM bounds WHERE $entered OFFSET 0) r") };
	my (undef, @times) = race($set, $update, ours($set), $trigger);

	return \@times;
}

sub enter
{
	my ($narrow_set, $wide_set) = crossing_sets(smallest());
	my $narrow = _race_enter($narrow_set, 'lo > o.x AND lo <= n.x AND hi > n.x');
	my $wide   = _race_enter($wide_set,   'lo >= o.x AND lo < n.x');

	return {
		table => 'enter',
		head  => \@HEAD,
		rows  => [ _row('update, enter rules', $narrow, $wide) ] };
}

1;
