# The index raises no error that reading a condition from left to right would avoid, and swallows
# none that decides whether a rule fires.

use strict;
use warnings FATAL => 'all';
use Test::More;

use Differential::Case qw(same_answers new_twin);
use Differential::Session qw(start_session literal);
use Differential::Twin qw(create_logs for_row);
use Differential::Types 'create_types';

my $session = start_session('C');
create_types($session);
create_logs($session);

my $READINGS = 'kind text, body jsonb';
my $VALUE = "(ROW.body ->> 'v')::int";

same_answers(
	$session,
	'a cast guarded by another column',
	columns => $READINGS,
	conditions => [
		"ROW.kind = 'temp' AND $VALUE > 3",
		"ROW.kind = 'temp' AND $VALUE = 4",
		"ROW.kind IN ('temp', 'load') AND $VALUE BETWEEN 2 AND 4",
		"ROW.kind <> 'note' AND $VALUE IN (1, 4)",
		"ROW.kind LIKE 't%' AND $VALUE = 4",
		"ROW.kind = 'note' OR $VALUE = 4",
		"NOT (ROW.kind = 'note' OR $VALUE <> 4)",
		"CASE WHEN ROW.kind = 'temp' THEN $VALUE > 3 END",
		"ROW.kind = 'temp' AND $VALUE = 4 OR ROW.kind = 'note' AND ROW.body ->> 'v' = 'high'",
		"OLD.kind = 'temp' AND (OLD.body ->> 'v')::int = 4"
	],
	rows => [
		q{'temp', '{"v": 4}'},
		q{'note', '{"v": "high"}'},
		q{'load', '{"v": 2}'},
		q{'temp', '{"v": 3}'}
	]);

same_answers(
	$session,
	'a guard that cannot be indexed',
	columns => 's text, a int, b int',
	conditions => [
		q{ROW.s ~ '^\d+$' AND ROW.s::int = 5},
		q{ROW.s ~ '^\d+$' AND ROW.s::int > 3 AND ROW.a = 1},
		q{ROW.a = 1 AND ROW.s ~ '^\d+$' AND ROW.s::int BETWEEN 4 AND 6},
		'ROW.a <> ROW.b AND 10 / (ROW.a - ROW.b) = 5',
		"now() < '2000-01-01' AND 10 / ROW.a = 5",
		'random() > 1 AND 10 / ROW.a = 5'
	],
	rows => [ "'5', 1, 1", "'five', 1, 3", "'', 0, 0", "'7', 2, 0" ]);

same_answers(
	$session,
	'a guard in an earlier OR-branch',
	columns => 'a int, b int',
	conditions => [
		'ROW.a = 0 OR 10 / ROW.a = 5',
		'ROW.b = 7 OR ROW.a = 0 OR 10 / ROW.a > 3',
		'(ROW.a = 0 OR 10 / ROW.a > 3) AND ROW.b = 1',
		'ROW.b IN (1, 2) AND (ROW.a = 0 OR 10 / ROW.a = 5)',
		'(ROW.a <> 0 OR ROW.b = 1) AND (ROW.b = 1 OR 10 / ROW.a = 5)',
		'ROW.a = 0 OR (10 / ROW.a > ROW.b AND ROW.b = 1)',
		'ROW.a * ROW.a < 1 OR (10 / ROW.a = 5 AND ROW.b = 2)',
		'NOT (ROW.a <> 0 AND 10 / ROW.a <> 5)'
	],
	rows => [ '0, 1', '2, 1', '0, 2', '2, 2', '5, 7', '0, 3' ]);

same_answers(
	$session,
	'a later constant that settles an OR or an AND',
	columns => 's text, a int',
	conditions => [
		'ROW.s::int > 3 OR 1 = 1',
		'ROW.s::int > 3 OR true',
		'ROW.a = 1 AND (ROW.s::int > 3 OR 2 > 1)',
		'ROW.a = 1 OR (ROW.s::int > 3 AND false)',
		'NOT (ROW.s::int > 3 AND 1 = 2)'
	],
	rows => [ "'abc', 1", "'abc', 2", "'5', 1" ]);

same_answers(
	$session, 'a guard that is NULL',
	columns => 'safe bool, a int',
	conditions => [ 'ROW.safe IS TRUE AND 10 / ROW.a = 5', 'NEW.safe AND 10 / NEW.a = 5' ],
	rows => [ 'true, 2', 'NULL, 0', 'false, 0' ]);

same_answers(
	$session,
	'guarded overflow, in written and in implicit casts',
	columns => 'i int, n numeric, d date',
	conditions => [
		'ROW.i < 1000 AND ROW.i + 1 = 3',
		'ROW.i < 1000 AND ROW.i::smallint = 2',
		'ROW.i <= 100 AND ROW.i::percent = 2',
		'ROW.n < 1e300 AND ROW.n = 2::float8',
		'ROW.n < 1000 AND ROW.n::int = 2',
		"ROW.d < '3000-01-01' AND ROW.d::timestamp = '2024-01-01'"
	],
	rows => [ "2, 2, '2024-01-01'", "2147483647, 1e400, '5874897-12-31'", "3, 'NaN', 'infinity'" ]);

same_answers(
	$session,
	'a comparison that can only fail, and is never reached',
	columns =>
	  'a int, c text COLLATE "C", e text COLLATE icu_en, loose text COLLATE icu_loose, j json[]',
	conditions => [
		'ROW.a = 1',
		map { "ROW.a > 90 AND $_" } "ROW.c || ROW.e BETWEEN 'a' AND 'b'",
		"ROW.loose LIKE 'a%'",
		"ROW.loose ^@ 'a'",
		q{ROW.c LIKE 'a\'},
		"ROW.c ~ '('",
		"ROW.j = '{1}'::json[]"
	],
	rows => [ "1, 'ab', 'b', 'a', '{1}'", "2, 'a', 'a', 'b', '{2}'" ]);

# Here the expression is by far the more selective clause, and the statistics say so.
{
	my $twin = new_twin($session, $READINGS);
	my $table = $twin->table;

	$twin->run(
		"INSERT INTO $table (kind, body) SELECT 'temp', jsonb_build_object('v', i) FROM generate_series(1, 500) i"
	);
	$session->sql("ANALYZE $table");
	$twin->add(name => "r$_", condition => "ROW.kind >= 't' AND $VALUE = $_") for 1 .. 100;
	$twin->run(
		qq{INSERT INTO $table (kind, body) VALUES ('note', '{"v": "high"}'), ('temp', '{"v": 7}'), ('note', '{"v": 1e20}')}
	);
	$twin->agrees('a guard that nearly every row passes');
	is_deeply($twin->firings, { r7 => 1 }, '... and the rule behind it fires');
}

# There are too many different guards here for each to have a list of its own.
same_answers(
	$session,
	'a different guard in each rule',
	columns => 'a int, b int',
	conditions => [
		map { ("ROW.b > $_ AND 100 / ROW.a = $_", "ROW.b < $_ OR 100 / ROW.a = $_") } 1 .. 25
	],
	rows => [ '0, 0', '5, 30', '0, -1', '4, 25', '10, 11', '10, 10' ]);

# Rows from before the rules were made need not suit them.
{
	my $twin = new_twin($session, 'a int, b int');
	my $table = $twin->table;

	$twin->run("INSERT INTO $table (a, b) VALUES (0, 2)");
	$twin->add(name => 'new_a', condition => '10 / NEW.a = 5', events => ['update']);
	$twin->add(name => 'old_b', condition => '10 / OLD.b = 5', events => ['update']);
	$twin->add(name => 'deleted_b', condition => '10 / ROW.b = 5', events => ['delete']);
	$twin->add(name => 'crossed', condition => 'ROW.a = 2', events => [qw(enter leave)]);
	$twin->run("UPDATE $table SET a = 2, b = 0");
	$twin->agrees('an expression is computed only for the row that it names');
	is_deeply($twin->firings, { new_a => 1, old_b => 1, crossed => 1 }, '... and the rules fire');
}

# Each case has a rule "unguarded" that would fail on the row, but is not in force for it.
my $other_session = $session->another;
my @NOT_IN_FORCE = (
	'is for another event' => "events => '{update,delete}')",
	'is for leaving' => "events => '{leave}')",
	'is disabled' => 'enabled => false)',
	'was dropped' => "priority => 0); SELECT islist.drop_rule('lapsed', 'unguarded')",
	'was altered' => "priority => 0); SELECT islist.alter_rule('lapsed', 'unguarded', 'a = 9')",
	'has fired its once' => 'once => true); INSERT INTO lapsed VALUES (2)',
	'was rolled back' => 'priority => 0); INSERT INTO lapsed VALUES (2); ROLLBACK; BEGIN',
	'is not committed yet' => 'priority => 0); INSERT INTO lapsed VALUES (2)');
while (my ($state, $rest) = splice @NOT_IN_FORCE, 0, 2)
{
	$session->sql(
		"CREATE TABLE lapsed (a int); CREATE TABLE hits (a int);
		SELECT islist.create_rule('lapsed', 'zero', 'a = 0', 'INSERT INTO hits VALUES (NEW.a)')");
	$other_session->sql(
		"BEGIN; SELECT islist.create_rule('lapsed', 'unguarded', '10 / a = 5', 'SELECT 1', $rest");
	$other_session->sql('COMMIT; BEGIN') if $state !~ /committed/;
	is_deeply(
		[ $session->attempt('INSERT INTO lapsed VALUES (0); TABLE hits') ],
		[ '0', '' ],
		"no error from a rule that $state");
	$other_session->sql('ROLLBACK');
	$session->sql('DROP TABLE lapsed, hits');
}
$other_session->disconnect;

{
	my $twin = new_twin($session, 'a int, b int');
	my $table = $twin->table;

	$session->sql("SELECT islist.create_rule('$table', i::text,
		format('b < %s AND 100 / a = %s', i, i), 'SELECT 1') FROM generate_series(1, 50) i");
	is(($session->attempt("INSERT INTO $table (a, b) VALUES (0, 50)"))[1],
		'', 'no error for a row that passes none of many guards');
	like(($session->attempt("INSERT INTO $table (a, b) VALUES (0, 49)"))[1],
		qr/ERROR:  22012/, '... and an error for one that passes only the last');
}

# A rule that cannot be tested fails the write, with the error that a trigger gives.
for my $case (
	[ '22012', '10 / ROW.a = 5' ],
	[ '22012', 'ROW.a = 1 OR 10 / ROW.a > 5' ],
	[ '22P02', "ROW.kind = 'temp' AND $VALUE > 3" ],
	[ '22P02', "ROW.kind LIKE '%p' AND $VALUE = 3" ],
	[ '22003', 'ROW.n > 1.5::float8' ],
	[ '22025', q{ROW.kind LIKE 't\'} ])
{
	my ($sqlstate, $condition) = @$case;
	my $row = q{VALUES (1, 0, 1e400, 'temp', '{"v": "high"}')};

	$session->sql(
		"CREATE TABLE by_trigger (id int, a int, n numeric, $READINGS); CREATE TABLE by_rule (LIKE by_trigger);
		CREATE TRIGGER t AFTER INSERT ON by_trigger FOR EACH ROW WHEN ("
		  . for_row($condition, 'NEW.') . ")
		    EXECUTE FUNCTION log_rule();
		SELECT islist.create_rule('by_rule', 'r', " . literal(for_row($condition, '')) . ", 'SELECT 1')");
	my @raised =
	  map { ($session->attempt("INSERT INTO $_ $row"))[1] =~ /ERROR:  (\w+)/ ? $1 : 'none' }
	  qw(by_trigger by_rule);
	is_deeply(
		\@raised,
		[ $sqlstate, $sqlstate ],
		"a trigger and a rule both raise $sqlstate for " . for_row($condition, ''));
	$session->sql('DROP TABLE by_trigger, by_rule');
}

$session->disconnect;
done_testing();
