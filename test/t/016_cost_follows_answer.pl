# With thousands of rules true of each row, the candidates looked at follow the answer instead.

use strict;
use warnings FATAL => 'all';
use Test::More;

use Differential::Session 'start_session';

my $RULES = 20_000;
my $ROWS = 100;

my $session = start_session('C');
$session->sql('CREATE UNLOGGED TABLE hits (x int, rule int)');

# Makes a table t with rows spread over the values from 1 to $RULES, and a rule named i for each
# such value.  The condition and the options are expressions of i.
sub create_rules
{
	my ($condition, $options) = @_;
	$session->sql(<<~"END");
		DROP TABLE IF EXISTS t;
		CREATE TABLE t (x int, y int, note text);
		INSERT INTO t SELECT i * $RULES / $ROWS - 100, 1 FROM generate_series(1, $ROWS) i;
		SELECT count(islist.create_rule('t', i::text, $condition, 'INSERT INTO hits VALUES (NEW.x, rule.name::int)', $options))
		  FROM generate_series(1, $RULES) i
		END
	return;
}

# Two tests: the statement, which looks at each row once, gives the output at that cost a row.
sub costs
{
	my ($title, $statement, $output, $candidates) = @_;
	my $work = $session->work_of('t', "TRUNCATE hits; $statement");

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is($work->{output}, $output, "$title: the answer");
	ok($work->{candidates} >= $work->{matches} && $work->{candidates} <= $candidates * $ROWS,
		"$title: at most $candidates candidates a row")
	  or diag "$work->{candidates} candidates and $work->{matches} matches for $ROWS rows";
	return;
}

# SQL that counts the rows in an answer, and those among them for which a test holds.
sub tally
{
	my ($source, $test) = @_;
	return "SELECT count(*), count(*) FILTER (WHERE $test) FROM $source";
}

sub best_match
{
	my ($test) = @_;
	return tally('t, islist.match(t, max_rules => 1) m', "m.name::int = $test");
}
sub firings { my ($change, $test) = @_; return "UPDATE t SET $change; " . tally('hits', $test) }
sub each_row { my ($count) = @_; return join '|', ($count * $ROWS) x 2 }

my $ABOVE = "'x > ' || i";

# The best rule is the one with the nearest threshold.
create_rules($ABOVE, 'priority => i');
costs('all matches', 'SELECT count(*) = (SELECT sum(x - 1) FROM t) FROM t, islist.match(t)',
	't', $RULES / 2);
costs('max_rules => 1', best_match('x - 1'), each_row(1), 3);
costs(
	'max_rules => 10',
	tally('t, islist.match(t, 10) m', 'm.name::int BETWEEN x - 10 AND x - 1'),
	each_row(10), 15);

my $old_snapshot = $session->another;
$old_snapshot->sql('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
$session->sql("SELECT islist.drop_rule('t', (x - 1)::text) FROM t");
costs('the best rule dropped', best_match('x - 2'), each_row(1), 5);
$session->sql("SELECT islist.alter_rule('t', (x - 2)::text, enabled => false) FROM t");
costs('the next disabled', best_match('x - 3'), each_row(1), 5);
is($old_snapshot->sql(best_match('x - 1') . '; COMMIT'),
	each_row(1), 'an older snapshot keeps its best rule');
$old_snapshot->sql(
	"BEGIN; SELECT islist.create_rule('t', '0', 'x > 0', priority => 1000000); " . best_match(0));
costs('a better rule not committed', best_match('x - 3'), each_row(1), 5);
$old_snapshot->sql('COMMIT');
costs('... and committed', best_match(0), each_row(1), 5);
$old_snapshot->disconnect;

create_rules($ABOVE, 'priority => 0');
costs('max_rules => 1 among equal priorities', best_match(1), each_row(1), 3);

create_rules("format('x > %s AND y + x - x > %s', i, i % 4)", 'priority => i');
costs('max_rules => 1 where one candidate in four passes its recheck',
	best_match('x - 4'), each_row(1), 8);

create_rules("format(CASE i % 2 WHEN 0 THEN 'x > %s' ELSE 'y > -%s' END, i)",
	'priority => i * (1 - i % 2)');
costs('max_rules => 1 over two columns', best_match('x - 2'), each_row(1), 5);

create_rules($ABOVE, 'priority => i, stop => i % 5 = 0');
costs('stop', firings('y = 2', 'rule BETWEEN x - 5 AND x - 1'), each_row(5), 10);

# The two search paths differ in O(log n) edges, but a rule on one of them need not have been crossed.
create_rules($ABOVE, "'{enter}'");
costs(
	'enter, moving up by 3',
	firings('x = x + 3', 'rule BETWEEN x - 3 AND x - 1'),
	each_row(3), 30);
costs('enter, moving down', firings('x = x - 3', 'true'), each_row(0), 30);
costs('enter, changing another column', firings("note = 'moved'", 'true'), each_row(0), 1);

create_rules("'x <= ' || i", "'{enter,leave}'");
costs(
	'enter and leave, moving up by 3',
	firings('x = x + 3', 'rule BETWEEN x - 3 AND x - 1'),
	each_row(3), 30);
costs(
	'enter and leave, moving down by 2',
	firings('x = x - 2', 'rule BETWEEN x AND x + 1'),
	each_row(2), 30);

create_rules("'y = 1 AND x > ' || i", "'{enter}'");
costs(
	'enter with equality and range',
	firings('x = x + 3', 'rule BETWEEN x - 3 AND x - 1'),
	each_row(3), 30);

# Each rule fires for the first row above its threshold, and is of no account to the rows after it.
my $reached = $RULES - 101;
create_rules($ABOVE, 'once => true');
costs(
	'once, while the rules fire',
	firings('y = 2', 'rule < x') . ';SELECT count(DISTINCT rule) FROM hits',
	"$reached|$reached\n$reached", 2 * $RULES / $ROWS);
costs('once, when they have fired', firings('y = 3', 'true'), each_row(0), 1);

# Each rule has a key and its own three of twelve ranges, which makes more boxes than may have routes.
$session->sql(<<~"END");
	DROP TABLE t;
	CREATE TABLE t (k int, @{[ join ', ', map { "c$_ int" } 1 .. 12 ]});
	INSERT INTO t SELECT @{[ join ', ', 'i % 10', ('i') x 12 ]} FROM generate_series(2000 - $ROWS + 1, 2000) i;
	SELECT count(islist.create_rule('t', i::text, format('k = %s', i % 10) || (
	         SELECT string_agg(format(' AND c%s BETWEEN %s AND %2\$s + 1', c, i), '')
	           FROM (SELECT c FROM generate_series(1, 12) c ORDER BY md5(i || ' ' || c) LIMIT 3) chosen)))
	  FROM generate_series(1, 2000) i
	END
costs('a key and a range, when there is no room for another box',
	tally('t, islist.match(t) m', 'm.name::int = c1'), each_row(1), 2);

# A pattern makes several terms of its text.
$session->sql(<<~"END");
	DROP TABLE t;
	CREATE TABLE t (body jsonb);
	INSERT INTO t SELECT jsonb_build_object('k64', i || '-') FROM generate_series(1, $ROWS) i;
	SELECT count(islist.create_rule('t', i::text, (
	         SELECT string_agg(format('body->>%L LIKE %L', 'k' || k, i || '-%'), ' OR ') FROM generate_series(1, 64) k)))
	  FROM generate_series(1, $ROWS) i
	END
costs('patterns on as many expressions as a condition may have',
	tally('t, islist.match(t) m', "m.name || '-' = body->>'k64'"), each_row(1), 1);

$session->disconnect;
done_testing();
