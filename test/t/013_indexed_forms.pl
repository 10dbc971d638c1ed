# Every form that is documented as indexed is: among thousands of such rules that barely overlap, a row
# meets fewer than 5 candidates.
#
# Takes about 35 seconds.

use strict;
use warnings FATAL => 'all';
use Test::More;

use Differential::Session qw(start_session literal);
use Differential::Types qw(create_types add_clause_types);

my $RULES = 5000;
my $SAMPLE = "generate_series(1, $RULES, 50) i";

my $session = start_session('en_US.UTF-8');
create_types($session);
my $has_postgis = grep { $_ eq 'geometry' } add_clause_types($session);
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
	my $unindexed = $session->sql("SELECT unindexed_rules FROM islist.stats WHERE on_table = 't'::regclass");

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return ok(
			 $work->{output} eq "$rows|$rows"
		  && $unindexed == 0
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

# Boxes and tokens.  Rule i lies on a grid, on which either coordinate alone admits 19 rules or more.
$RULES = 600;
$SAMPLE = "generate_series(1, $RULES, 50) i";
my ($X, $Y) = ('(i % 31)', '(i / 31)');

# Tests conditions on the same columns and row.
sub are_indexed
{
	my ($columns, $row, @conditions) = @_;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	is_indexed($columns, $_, $row) for @conditions;
	return;
}

my @SIDES = (
	int => '?',
	numeric => '1e8 + ? * 0.01',
	timestamptz => 'to_timestamp(?)',
	'text COLLATE icu_en' => "'a prefix that is much longer than any key ' || 100 + ?",
	inet => "inet '2001:db8::' + ?",
	uuid => "lpad(to_hex(?), 32, '0')",
	step => "'s' || ? + 1");
while (my ($type, $value) = splice @SIDES, 0, 2)
{
	my $cast = $type =~ s/ COLLATE.*//r;
	my ($x, $x1, $y, $y1) = map { '(' . $value =~ s/\?/$_/r . ")::$cast" } map { ("(4 * $_)", "(4 * $_ + 1)") } $X, $Y;
	my ($cx, $cx1, $cy, $cy1) = map { "'{{$_}}'::$cast" } $x, $x1, $y, $y1;
	is_indexed("x $type, y $type", "x >= $cx AND x < $cx1 AND y >= $cy AND y < $cy1", "$x, $y");
}
are_indexed(
	'x int, y int', 'i, i',
	'x <= {{i}} AND y >= {{i}}', 'NOT ({{i}} < x OR {{i}} > y)', 'x + y <= {{2 * i}} AND abs(y) >= {{i}}');
are_indexed(
	'x int, y float8, z date', "i % 10, i / 10 % 10, date '2000-01-01' + i / 100",
	(map { "x $_ AND y BETWEEN {{i / 10 % 10}} AND {{i / 10 % 10 + 0.5}} AND z <@ daterange(date '2000-01-01' + {{i / 100}}, date '2000-01-02' + {{i / 100}})" }
		'= {{i % 10}}', 'BETWEEN {{i % 10}} AND {{i % 10 + 0.5}}'));

my ($INSIDE, $AROUND) = ('numrange({{i + 0.2}}, {{i + 0.3}})', 'numrange({{i}}, {{i + 1}})');
for my $type (qw(numrange nummultirange))
{
	are_indexed(
		"x $type", "numrange(i + 0.1, i + 0.5)::$type",
		"x && $INSIDE", "multirange($INSIDE) && x", "x @> $INSIDE", "$INSIDE <@ x", "x <@ $AROUND",
		"multirange($AROUND) @> x", 'x @> {{i + 0.2}}', '{{i + 0.2}} <@ x');
}
is_indexed('k int, x int4range', "k = {{$X}} AND x && int4range({{$Y}}, {{$Y + 1}})", "$X, int4range($Y, $Y + 1)");
is_indexed('a timestamp, b timestamp', "tsrange(a, b) @> date '2000-01-01' + {{i}} + time '01:00'",
	"date '2000-01-01' + i, date '2000-01-02' + i");

my $POINT = "point({{$X}}, {{$Y}})";
my %SHAPE = (
	circle => 'circle(?, 0.2)',
	box => 'box(circle(?, 0.2))',
	polygon => 'polygon(4, circle(?, 0.2))');
are_indexed(
	'p point', "point($X, $Y)",
	(map { ("p <@ $_", "$_ @> p") } map { s/\?/$POINT/r } @SHAPE{ sort keys %SHAPE }),
	"p <-> $POINT < 0.3", "0.3 >= $POINT <-> p", "p <-> circle($POINT, 0.1) < 0.2");
for my $type (sort keys %SHAPE)
{
	my ($same, $small, $large) = map { $SHAPE{$type} =~ s/\?, 0.2/$POINT, $_/r } 0.2, 0.1, 0.3;
	are_indexed("s $type", $SHAPE{$type} =~ s/\?/point($X, $Y)/r,
		"s && $same", "s @> $small", "s <@ $large", "s @> $POINT", "s <-> $POINT < 0.3");
}
is_indexed('x float8, y float8', "point(x, y) <@ circle($POINT, 0.2)", "$X, $Y");
is_indexed('p point, z int', "p <@ circle(point({{$X}}, 0), 0.2) AND z BETWEEN {{$Y}} AND {{$Y + 0.5}}", "point($X, 0), $Y");

if ($has_postgis)
{
	my $place = "ST_Point({{$X}}, {{$Y}})";
	my $zone = "ST_Expand($place, 0.2)";

	are_indexed(
		'g geometry', "ST_Point($X, $Y)",
		(map { "ST_$_($zone, g)" } qw(Contains ContainsProperly Covers Intersects)),
		(map { "ST_$_(g, $zone)" } qw(Within CoveredBy Intersects)),
		"ST_DWithin(g, $place, 0.3)", "ST_DWithin($place, g, 0.3)", "ST_Equals(g, $place)",
		"g && $zone", "$zone ~ g", "g @ $zone", "ST_Intersects(ST_Centroid(g), $zone)");
	are_indexed(
		'g geography', "ST_Point($X, $Y)",
		"ST_DWithin(g, $place\::geography, 9000)", "ST_DWithin($place\::geography, g, 9000, false)",
		"ST_Intersects(g, $zone\::geography)", "ST_Covers($zone\::geography, g)",
		"ST_CoveredBy(g, $zone\::geography)", "g && $zone\::geography");
}

# Every row has the tag "all", the key "kind" or the word "news", and so do many of the rules.
are_indexed(
	'tags text[]', "ARRAY['all', 't' || i, 'x' || $X, 'y' || $Y]",
	"tags @> ARRAY['all', 't{{i}}']", "ARRAY['t{{i}}', 'all'] <@ tags", "tags && ARRAY['t{{i}}', 'u{{i}}']",
	"'t{{i}}' = ANY (tags)", "'all' = ANY (tags) AND 't{{i}}' = ANY (tags)",
	"tags @> ARRAY['all', 'x{{$X}}', 'y{{$Y}}']", "tags && '{all,any}' AND tags @> ARRAY['t{{i}}']",
	"NOT 't{{i}}' <> ALL (tags)", "tags @> ARRAY['t{{i}}'] AND NOT tags @> '{spam}'");
is_indexed('ids bigint[]', '{{i}} = ANY (ids)', 'ARRAY[0, i]');
is_indexed('tags varchar[]', "'t{{i}}' = ANY (tags)", "ARRAY['all', 't' || i]");
is_indexed('amounts numeric[]', 'amounts @> ARRAY[{{i}}.00]', 'ARRAY[0, i]');
is_indexed('tags text[] COLLATE icu_loose', "tags @> ARRAY['T{{i}}']", "ARRAY['all', 't' || i]");
is_indexed('s text', "string_to_array(s, ' ') @> ARRAY['all', 't{{i}}']", "'all t' || i");
are_indexed(
	'tags int[], x int', "ARRAY[-1, $X], $Y",
	"tags @> ARRAY[{{$X}}] AND x BETWEEN {{$Y}} AND {{$Y + 0.5}}", "x = {{$Y}} AND tags @> ARRAY[-1, {{$X}}]",
	"tags @> '{-1}' AND tags && ARRAY[{{$X}}] AND x = {{$Y}}");
are_indexed(
	'body jsonb',
	"jsonb_build_object('kind', 'order', 'shop', i, 'k' || i, true, 'items', jsonb_build_array(jsonb_build_object('sku', i)))",
	q{body @> '{"kind": "order", "shop": {{i}} }'}, q{'{"items": [{"sku": {{i}}.0}]}' <@ body},
	"body ? 'k{{i}}'", "body ?| ARRAY['k{{i}}', 'l{{i}}']", "body ?& ARRAY['kind', 'k{{i}}']",
	q{body -> 'items' @> '[{"sku": {{i}} }]'});
are_indexed(
	'h hstore', "hstore(ARRAY['kind', 'order', 'shop', i::text, 'k' || i, NULL])",
	"h @> 'kind=>order, shop=>{{i}}'", "h ? 'k{{i}}'", "h ?| ARRAY['k{{i}}', 'l{{i}}']", "h ?& ARRAY['kind', 'k{{i}}']");
are_indexed(
	'doc tsvector', "to_tsvector('simple', format('news w%s x%s y%s', i, $X, $Y))",
	(   map { "doc @@ '$_'" } 'news & w{{i}}', 'w{{i}} | v{{i}}', 'w{{i}} & !spam', 'news <-> w{{i}}',
		"x{{$X}} & y{{$Y}}", 'news & (w{{i}} | v{{i}} & u)', 'ne:* & w{{i}}:D'),
	"'w{{i}}'::tsquery @@ doc");
is_indexed('body text', "to_tsvector('english', body) @@ websearch_to_tsquery('english', 'cats w{{i}} -dogs')",
	"'The cat and w' || i");

my $WORD = 'left(md5(i::text), 8)';
for my $type ('text', 'text COLLATE "C"', 'text COLLATE icu_turkish', qw(varchar citext name))
{
	are_indexed("s $type", "'www.' || $WORD || '.example.org'",
		"s LIKE '%.{{$WORD}}.example.org'", "s ILIKE '%{{upper($WORD)}}%'");
}
are_indexed(
	's text', "'www.' || $WORD || '.example.org'",
	"s LIKE '%{{$WORD}}%'", "s LIKE 'www.%{{$WORD}}_example%'", "strpos(s, '{{$WORD}}') > 0",
	"position('{{$WORD}}' IN s) <> 0", "1 <= strpos(s, '{{$WORD}}')", "upper(s) LIKE '%{{upper($WORD)}}%'",
	"s ILIKE 'WWW.{{$WORD}}%'", "s ILIKE '%.{{$WORD}}.EXAMPLE.org'", "s ILIKE 'WWW.{{$WORD}}.example.ORG'",
	"s LIKE ANY (ARRAY['%.{{$WORD}}.example.org', 'ftp.{{$WORD}}%'])",
	"s ILIKE ANY (ARRAY['%{{$WORD}}%', '%.{{$WORD}}.net'])", "s ~ '^www\\.{{$WORD}}\\.[a-z]+'");
is_indexed('s text', "s LIKE '%<{{i}}>%'", "'a <' || i || '> b'");
is_indexed('s text, x int', "s LIKE '%.d{{$X}}.org' AND x BETWEEN {{$Y}} AND {{$Y + 0.5}}", "'www.d' || $X || '.org', $Y");

# A clause without constants is tested once a row, and when it is false no rule is looked at.
for my $condition (
	'OLD.x IS DISTINCT FROM NEW.x', 'NEW.x > OLD.x', 'OLD.x <> NEW.x AND NEW.y + {{i}} > OLD.y',
	'OLD.x IS DISTINCT FROM NEW.x AND NEW.y > {{-i}}', 'OLD.x IS DISTINCT FROM NEW.x OR OLD.y <> NEW.y',
	'(OLD.x, OLD.y) IS DISTINCT FROM (NEW.x, NEW.y)', 'counted(OLD.x + NEW.x) > NEW.y')
{
	create_rules('x int, y int', $condition, 'update');
	$session->sql("INSERT INTO t SELECT i, 0, 0 FROM $SAMPLE; ALTER SEQUENCE calls RESTART");
	is($session->work_of('t', 'UPDATE t SET id = -id')->{candidates}, 0, "$condition: no candidates while false");
	is($session->work_of('t', 'UPDATE t SET x = 1 WHERE id = -1')->{matches}, $RULES, "$condition: all fire when true");
}
is($session->sql('SELECT last_value FROM calls'), $RULES / 50 + 1, 'a shared clause is computed once a row');

$session->disconnect;
done_testing();
