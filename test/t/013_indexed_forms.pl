# Every form that is documented as indexed is: among 5,000 such rules that barely overlap, a row
# meets fewer than 5 candidates.

use strict;
use warnings FATAL => 'all';
use Test::More;

use Differential::Session qw(start_session literal);
use Differential::Types 'create_types';

my $RULES = 5000;
my $SAMPLE = "generate_series(1, $RULES, 50) i";

my $session = start_session('en_US.UTF-8');
create_types($session);
$session->sql(
	'CREATE TYPE step AS ENUM (' . join(', ', map { "'s$_'" } 1 .. $RULES + 1) . ');
	CREATE DOMAIN amount AS numeric CHECK (VALUE > 0);
	CREATE UNLOGGED TABLE hits (id int, rule int)');

# Makes a table t with a rule named i for each i.  In the condition, {{...}} is an expression of i.
sub create_rules
{
	my ($columns, $condition, $events) = @_;
	my $text =
	  literal($condition) =~ s/\{\{(.*?)\}\}/"' || (" . $1 =~ s,'',',gr . ")::text || '"/ger;

	$session->sql(<<~"END");
		DROP TABLE IF EXISTS t;
		CREATE TABLE t (id int, $columns);
		SELECT count(islist.create_rule('t', i::text, $text, 'INSERT INTO hits VALUES (NEW.id, rule.name::int)', '{$events}'))
		  FROM generate_series(1, $RULES) i
		END
	return;
}

# One test: the statement fires just the rule i for each sampled row i, from few candidates.
sub finds_cheaply
{
	my ($title, $statement) = @_;
	my $work = $session->work_of('t',
		"TRUNCATE hits; $statement; SELECT count(*), count(*) FILTER (WHERE id = rule) FROM hits");
	my $rows = $RULES / 50;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return ok(
			 $work->{output} eq "$rows|$rows"
		  && $work->{candidates} >= $rows
		  && $work->{candidates} < 5 * $rows, $title)
	  || diag "$rows rows: $work->{candidates} candidates, firings|right ones $work->{output}\n",
	  $session->sql("SELECT * FROM islist.explain('t', '51') LIMIT 5");
}

# The row is a select list in terms of i.
sub is_indexed
{
	my ($columns, $condition, $row) = @_;
	my $title = "$columns: " . $condition =~ s/\{\{.*?\}\}/?/gr;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	create_rules($columns, $condition, 'insert');
	return finds_cheaply($title, "INSERT INTO t SELECT i, $row FROM $SAMPLE");
}

# Ordered types, each with an expression that rises with i.
my $DIGITS = "lpad(i::text, 5, '0')";
my $LONG = "'a prefix that is much longer than any key ' || $DIGITS";
my @ORDERED = (
	(map { $_ => 'i' } qw(smallint int real float8 numeric money oid amount)),
	bigint => '9007199254740992 + i',
	numeric => '1 + i * 1e-30',
	date => "date '2000-01-01' + i",
	(   map { $_ => "timestamp '2024-01-01' + i * interval '1 microsecond'" }
		  qw(timestamp timestamptz time)),
	timetz => "timetz '00:00+02' + i * interval '1 second'",
	interval => "i * interval '1 day'",
	(map { $_ => $LONG } qw(text varchar(60) char(60) name citext label)),
	(map { ("text COLLATE $_" => $LONG) } qw("C" libc_en icu_en icu_loose)),
	bytea => "convert_to($LONG, 'UTF8')",
	uuid => "lpad(to_hex(i), 32, '0')",
	inet => "inet '2001:db8::' + i",
	macaddr => "lpad(to_hex(i), 12, '0')",
	varbit => 'i::bit(16)',
	pg_lsn => "pg_lsn '0/0' + i",
	step => "'s' || i",
	'int[]' => 'ARRAY[1, i]',
	jsonb => 'to_jsonb(i)',
	'pair[]' => "ARRAY[ROW(i, 'a')::pair]",
	ltree => "'top.' || $DIGITS");
while (my ($type, $value) = splice @ORDERED, 0, 2)
{
	my $next = $value =~ s/\bi\b/(i + 1)/gr;
	my $cast = $type =~ s/ COLLATE.*//r;
	is_indexed("x $type", "x >= '{{($value)::$cast}}' AND x < '{{($next)::$cast}}'",
		"($value)::$cast");
}

my $NETWORK = "inet '10.0.0.0' + 256 * i";
is_indexed(@$_)
  for (
	# Ways to write a constant
	[ 'x int', '{{i}} <= x AND {{i + 1}} > x', 'i' ],
	[ 'x int', "x BETWEEN '{{i}}'::text::int * 10 AND abs(-{{i}}) * 10 + 9", '10 * i' ],
	[ 'x int', 'x > {{i - 0.5}} AND x < {{i + 0.5}}', 'i' ],
	[ 'x int', 'x = {{i}}::float8', 'i' ],
	[ 'x smallint', 'x = {{i}}::bigint', 'i' ],
	[ 'x real', 'x = {{i + 0.5}}', 'i + 0.5' ],
	[ 'x real', 'x BETWEEN {{i + 0.1}} AND {{i + 0.3}}', 'i + 0.2' ],
	[ 'x date', "x = timestamp '2000-01-01' + interval '{{i}} days'", "date '2000-01-01' + i" ],

	# Composite types, and an order that is written in PL/pgSQL
	[ 'x pair', "x = '(7,n{{i}})'::pair", "ROW(7, 'n' || i)::pair" ],
	[ 'x pair', "x >= ({{i}}.0, 'a'::text) AND x < ({{i}}.0, 'c'::text)", "ROW(i, 'b')::pair" ],
	[ 'x pair', "x IN ('({{i}},a)'::pair, '({{-i}},a)'::pair)", "ROW(-i, 'a')::pair" ],
	[ 'x vec', "x > '({{2 * i}},0)'::vec AND x <= '({{2 * i}},2)'::vec", 'ROW(-1, 2 * i)::vec' ],
	[
		'symbol text, x pair',
		"symbol = 'S{{i % 71}}' AND x BETWEEN '({{i / 71}},a)'::pair AND '({{i / 71}},c)'::pair",
		"'S' || i % 71, ROW(i / 71, 'b')::pair"
	],

	# Boolean structure
	[ 'x int, y int', 'x = {{i}} OR y BETWEEN {{2 * i}} AND {{2 * i + 1}}', '-i, 2 * i' ],
	[ 'x int', 'x IN ({{i}}, {{-i}}, {{i + 10000}})', '-i' ],
	[ 'x text', "x = ANY ('{a{{i}},b{{i}} }')", "'b' || i" ],
	[ 'x varchar(9)', "x IN ('a{{i}}', 'b{{i}}')", "'b' || i" ],
	[ 'x int', 'NOT (x < {{i}} OR x >= {{i + 1}})', 'i' ],
	[ 'x int', 'NOT x <> {{i}}', 'i' ],
	[ 'x int, y int', 'x <> 0 OR y = {{i}}', '0, i' ],
	[ 'x int, y int', 'x NOT IN (0, 1) OR y = {{i}}', '1, i' ],
	[ 'x int, y int', 'x IS NULL OR y = {{i}}', '0, i' ],
	[ 'x int, y int', 'x IS NOT NULL OR y = {{i}}', 'NULL, i' ],
	[ 'x bool, y int', 'x OR y = {{i}}', 'false, i' ],
	[ 'x bool, y int', 'NOT x OR y = {{i}}', 'true, i' ],
	[ 'x bool, y int', 'x IS TRUE OR y = {{i}}', 'NULL, i' ],

	# Prefixes and containment
	(   map { [ "x $_", "x LIKE 'shared prefix {{i}}/%'", "'shared prefix ' || i || '/z'" ] }
		  'text',
		'text COLLATE "C"',
		'text COLLATE icu_czech',
		'varchar(30)',
		'char(30)'),
	[ 'x text', "starts_with(x, 'é{{i}}é')", "'é' || i || 'é'" ],
	[ 'x text COLLATE icu_en', "x ^@ '{{i}}/'", "i || '/z'" ],
	[ 'x int', "x <@ '[{{i}},{{i + 1}})'::int4range", 'i' ],
	[ 'x numeric', "numrange({{i}}, {{i + 1}}, '(]') @> x", 'i + 1' ],
	[
		'x timestamptz',
		'x <@ tstzrange(to_timestamp({{i}}), to_timestamp({{i + 1}}))',
		'to_timestamp(i)'
	],
	[ 'x inet', "x <<= cidr '{{host($NETWORK)}}/24'", "$NETWORK + 7" ],
	[ 'x inet', "x << '{{host($NETWORK)}}/24'", "$NETWORK + 255" ],
	[
		'x cidr',
		"x <<= '2001:db8::{{to_hex(i)}}:0/112'",
		"('2001:db8::' || to_hex(i) || ':0/120')::cidr"
	],

	# Expressions of the row
	[ 'email text', "lower(email) = 'user{{i}}\@example.org'", "'User' || i || '\@Example.org'" ],
	[
		'body jsonb',
		"(body ->> 'temp')::numeric BETWEEN {{i}} AND {{i + 0.5}}",
		"jsonb_build_object('temp', i)"
	],
	[
		'kind text, body jsonb',
		"kind = 'temp' AND (body ->> 'v')::int = {{i}}",
		"'temp', jsonb_build_object('v', i)"
	],
	[ 'x int, y int', 'x + y = {{i}}', 'i - 3, 3' ],
	[ 'x int, email text', "x > {{-i}} AND lower(email) = 'user{{i}}'", "0, 'User' || i" ],
	[
		'email text, alias text',
		"lower(email) = 'user{{i}}' OR lower(alias) = 'user{{i}}'",
		"'none', 'User' || i"
	],
	[
		'x int, body jsonb',
		"x = {{i}} OR (body ->> 'v')::int = {{i}}",
		"0, jsonb_build_object('v', i)"
	],
	[
		'body jsonb',
		"body ->> 'device' = 'd{{i % 71}}' AND (body ->> 'v')::numeric BETWEEN {{i / 71}} AND {{i / 71 + 0.5}}",
		"jsonb_build_object('device', 'd' || i % 71, 'v', i / 71)"
	],

	# Equality and range, where each alone admits 50 rules or more
	[
		'symbol text, price numeric',
		"symbol = 'S{{i % 71}}' AND price BETWEEN {{i / 71}} AND {{i / 71 + 0.5}}",
		"'S' || i % 71, i / 71"
	],
	[
		'symbol text, price int',
		"price BETWEEN {{i / 71}} AND {{i / 71}} + 0.5 AND symbol IN ('S{{i % 71}}', 'T{{i % 71}}')",
		"'T' || i % 71, i / 71"
	],
	[
		'symbol text COLLATE icu_loose, price int',
		"symbol = 'S{{i % 71}}' AND price >= {{i / 71}} AND price < {{i / 71 + 1}}",
		"'s' || i % 71, i / 71"
	],
	[ 'a int, b int', 'a = {{i % 71}} AND b = {{i / 71}}', 'i % 71, i / 71' ],
	[
		'a int, b uuid, x float8',
		"a = {{i % 17}} AND b = '{{md5((i / 17 % 17)::text)}}' AND x BETWEEN {{i / 289}} AND {{i / 289 + 0.5}}",
		'i % 17, md5((i / 17 % 17)::text)::uuid, i / 289'
	]);

create_rules('x int', 'OLD.x BETWEEN {{2 * i}} AND {{2 * i + 1}} AND NEW.x <> OLD.x', 'update');
finds_cheaply('a clause on OLD', "INSERT INTO t SELECT i, 2 * i FROM $SAMPLE; UPDATE t SET x = 0");

create_rules('x int', 'OLD.x = {{i % 71}} AND NEW.x BETWEEN {{i / 71}} AND {{i / 71}} + 0.5',
	'update');
finds_cheaply('equality on OLD with a range on NEW',
	"INSERT INTO t SELECT i, i % 71 FROM $SAMPLE; UPDATE t SET x = id / 71");

# Rule i has a range on x, and equalities on the columns that the low bits of i name.
my @KEYS = map { "hashint4(8 * i + $_) % 100" } 0 .. 7;
create_rules(
	join(', ', 'x int', map { "k$_ int" } 0 .. $#KEYS),
	'x BETWEEN {{2 * i}} AND {{2 * i + 1}}'
	  . join('', map { "{{repeat(' AND k$_ = ' || $KEYS[$_], i >> $_ & 1)}}" } 0 .. $#KEYS),
	'insert');
finds_cheaply('256 combinations of columns',
	'INSERT INTO t SELECT i, 2 * i, ' . join(', ', @KEYS) . " FROM $SAMPLE");

# Only the statistics tell which of two ranges is the narrow one.
for my $case ([ 'x', 'i, 0' ], [ 'y', '0, i' ])
{
	my ($spread, $row) = @$case;
	my %range = (x => '0 AND 1', y => '0 AND 1', $spread => '{{i}} AND {{i}} + 0.5');

	create_rules('x numeric, y numeric', "x BETWEEN $range{x} AND y BETWEEN $range{y}", 'update');
	$session->sql(
		"INSERT INTO t SELECT i, $row FROM generate_series(1, $RULES) i; ANALYZE t; SELECT islist.reindex('t')"
	);
	finds_cheaply("the statistics lead to column $spread",
		"UPDATE t SET id = id WHERE id IN (SELECT i FROM $SAMPLE)");
}

is_indexed('x int, y int', 'x > 0 AND y BETWEEN {{2 * i}} AND {{2 * i + 1}}', '1, 2 * i');
is_indexed('x int, y int', 'x IS NOT NULL AND x <> 7 AND y = {{i}}', '1, i');

$session->sql(
	q{CREATE SEQUENCE calls;
	CREATE FUNCTION counted(x int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN PERFORM nextval(''calls''); RETURN x; END'}
);
is_indexed('x int', 'counted(x) BETWEEN {{2 * i}} AND {{2 * i + 1}}', '2 * i');
is( $session->sql('SELECT last_value FROM calls'),
	$RULES / 50,
	'an indexed expression is computed once a row');

$session->disconnect;
done_testing();
