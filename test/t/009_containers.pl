# All that works for one range works for boxes and tokens too: changes on line, snapshots, crossings,
# the best match, the memory limit, standbys and restarts.
#
# Takes about 15 seconds.

use strict;
use warnings FATAL => 'all';
use Test::More;

use Differential::Session;
use IslistCluster;

my $RULES = 2000;
my $ROWS = 100;

# A table for each kind, with a column x, and expressions of i: "rule" is true of "row" for the same i
# alone, and "wide" is true of it for every greater i, or where that cannot be written, for all.
my %KINDS = (
	ranges => {
		type => 'int[]',
		row => 'ARRAY[i, i % 50, i / 50]',
		rule => q{format('x[2] BETWEEN %s AND %1$s + 0.5 AND x[3] BETWEEN %s AND %2$s + 0.5', i % 50, i / 50)},
		wide => q{format('x[1] > %s AND x[2] >= %s', i, -i)}
	},
	circles => {
		type => 'point',
		row => 'point(i % 50, i / 50)',
		rule => q{format('x <@ %L::circle', circle(point(i % 50, i / 50), 0.4))},
		wide => q{format('x <@ %L::box', box(point(-i, -i), point(50 + i, 50 + i)))},
		always => 1
	},
	spans => {
		type => 'numrange',
		row => 'numrange(i, i + 0.5)',
		rule => q{format('x && %L', numrange(i + 0.25, i + 0.75))},
		wide => q{format('x && %L', numrange(i + 0.75, NULL))}
	},
	tags => {
		type => 'text[]',
		row => q{ARRAY['all', 'tag ' || i]},
		rule => q{format('x @> %L', ARRAY['all', 'tag ' || i])},
		wide => q{format('x && %L', ARRAY['all', 'no tag ' || i])},
		always => 1
	},
	words => {
		type => 'text',
		row => q{'All about ' || upper(left(md5(i::text), 10)) || '!'},
		rule => q{format('x ILIKE %L', '%' || left(md5(i::text), 10) || '%')},
		wide => q{format('x ILIKE %L', '%all about%')},
		always => 1
	});
my @KINDS = sort keys %KINDS;

my $node = IslistCluster->launch('main', allows_streaming => 1, conf => "log_statement = none\n");
my $session = Differential::Session->new($node, 'postgres');
my $other = $session->another;
$session->sql('CREATE TABLE hits (id int, rule int, event text)');

# SQL that gives a table a rule named i for each i of a range.
sub creation
{
	my ($table, $condition, $first, $last, $options) = @_;

	return "SELECT count(islist.create_rule('$table', i::text, $condition,
		'INSERT INTO hits VALUES (coalesce(NEW.id, OLD.id), rule.name::int, rule.event)',
		or_replace => true, @{[ $options // 'priority => 0' ]})) FROM generate_series($first, $last) i";
}

sub sample
{
	my ($kind) = @_;
	return "SELECT i AS id, $KINDS{$kind}{row} AS x FROM generate_series(20, $RULES, $RULES / $ROWS) i";
}

# SQL that counts the matches of the sample, and those among them where rule and row are alike.
sub matches
{
	my ($kind) = @_;

	return "SELECT count(*), count(*) FILTER (WHERE m.name::int = s.id)
		FROM (@{[ sample($kind) ]}) s, islist.match(ROW(s.id, s.x)::$kind) m";
}

# One test: the statement gives the output, from at most so many candidates a row.
sub costs
{
	my ($connection, $table, $title, $statement, $output, $candidates) = @_;
	my $work = $connection->work_of($table, $statement);

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return ok($work->{output} eq $output && $work->{candidates} <= $candidates * $ROWS, "$table: $title")
	  || diag "$work->{candidates} candidates for $ROWS rows, and $work->{output} for $output";
}

# Two tests: so many rows of the sample find their rule cheaply, and the index is sound.
sub finds
{
	my ($connection, $kind, $title, $count) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	$connection->sql("SELECT FROM islist.match(ROW(0, NULL)::$kind)");
	costs($connection, $kind, $title, matches($kind), "$count|$count", 2);
	return is($connection->sql("SELECT islist.verify('$kind')"), '', "$kind: $title, verified");
}

sub dropping
{
	my ($table, $first, $last) = @_;
	return "SELECT count(islist.drop_rule('$table', i::text)) FROM generate_series($first, $last) i";
}

for my $kind (@KINDS)
{
	my $rule = $KINDS{$kind}{rule};

	$session->sql("CREATE TABLE $kind (id int, x $KINDS{$kind}{type});" . creation($kind, $rule, 1, $RULES));
	finds($session, $kind, 'as created', $ROWS);
	is( $session->sql("SELECT DISTINCT indexed_on ~ 'x', bounds <> '', selectivity < 1 FROM islist.explain('$kind', '7')"),
		't|t|t', "$kind: explain shows where a rule is");

	my $loads = $node->loads;
	$other->sql('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
	$session->sql(dropping($kind, 1, 100) . "; SELECT islist.alter_rule('$kind', '120', enabled => false);"
		  . creation($kind, $rule =~ s/\bi\b/(i + 1)/gr, 140, 140));
	finds($session, $kind, 'rules dropped, disabled and replaced', $ROWS - 7);
	finds($other, $kind, 'an older snapshot', $ROWS);
	$other->sql('COMMIT; BEGIN;' . creation($kind, $rule, 1, 140));
	finds($other, $kind, 'own changes', $ROWS);
	finds($session, $kind, "another's changes", $ROWS - 7);
	$other->sql('ROLLBACK');
	finds($other, $kind, 'changes rolled back', $ROWS - 7);
	$other->sql(creation($kind, $rule, 1, 140));
	finds($session, $kind, 'changes committed', $ROWS);
	is($node->loads, $loads, "$kind: none of that loaded the index");
}

for my $kind (@KINDS)
{
	my ($type, $row, $rule, $wide, $always) = @{ $KINDS{$kind} }{qw(type row rule wide always)};
	my $table = "${kind}_2";
	my $best = $always ? $RULES : 'id - 1';
	my $tally = sub { "SELECT count(*), count(*) FILTER (WHERE $_[0]) FROM hits; TRUNCATE hits" };
	my $move = sub { "UPDATE $table SET x = " . ($row =~ s/\bi\b/(id - $_[0])/gr) . ';' };

	$session->sql("CREATE TABLE $table (id int, x $type);" . creation($table, $rule, 1, $RULES, "events => '{enter,leave}'"));
	costs($session, $table, 'an insert enters',
		"INSERT INTO $table " . sample($kind) . ';' . $tally->("rule = id AND event = 'enter'"), "$ROWS|$ROWS", 2);
	costs($session, $table, 'no move, no crossing', $move->(0) . $tally->('true'), '0|0', 4);
	costs($session, $table, 'a move leaves one rule and enters another',
		$move->(1) . $tally->("(id - rule, event) IN ((0, 'leave'), (1, 'enter'))"), join('|', (2 * $ROWS) x 2), 4);
	$session->sql($move->(0) . 'TRUNCATE hits');

	$session->sql("SELECT islist.drop_rules('$table');" . creation($table, $wide, 1, $RULES, 'priority => i, stop => true'));
	for my $state (qw(grown built))
	{
		costs($session, $table, "the best of many, $state",
			"SELECT count(*) FROM $table t, islist.match(t, max_rules => 1) m WHERE m.name::int = " . $best =~ s/id/t.id/r,
			$ROWS, 3);
		costs($session, $table, "stop, $state", $move->(0) . $tally->("rule = $best"), "$ROWS|$ROWS", 3);
		$session->sql("SELECT islist.reindex('$table')");
	}
	$session->sql("DROP TABLE $table");
}

my $standby = $node->standby('standby');
my $reader = Differential::Session->new($standby, 'postgres');
finds($reader, $_, 'on a standby', $ROWS) for @KINDS;
$session->sql(dropping($_, 1, 100)) for @KINDS;
$node->wait_for_catchup($standby);
finds($reader, $_, 'the standby follows', $ROWS - 5) for @KINDS;
$_->disconnect for $reader, $other;
$standby->finish_ok;

$session->restart_server;
finds($session, $_, 'after a restart', $ROWS - 5) for @KINDS;

my $used = $session->sql('SELECT sum(memory_bytes)::bigint / 1024 FROM islist.stats');
$node->configure('islist.max_memory', (int($used / 1024) + 2) . 'MB');
for my $kind (@KINDS)
{
	like($node->error(creation($kind, $KINDS{$kind}{rule}, $RULES + 1, 1_000_000)),
		qr/ERROR:  53400: /, "$kind: too many rules are refused");
	is($node->error(creation($kind, $KINDS{$kind}{rule}, 1, 100)), '', "$kind: the space is usable again");
	finds($session, $kind, 'after the limit was reached', $ROWS);
}

$session->disconnect;
$node->finish_ok;
done_testing();
