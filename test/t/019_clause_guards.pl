# Hand-picked clauses on tokens and boxes, and clauses that many rules share, where the index could
# raise an error that WHEN does not, or hide one that it does.

use strict;
use warnings FATAL => 'all';
use Test::More;

use Differential::Case qw(same_answers new_twin);
use Differential::Session qw(start_session literal);
use Differential::Twin qw(create_logs for_row);
use Differential::Types qw(create_types add_clause_types);

my $session = start_session('C');
create_types($session);
my $has_postgis = grep { $_ eq 'geometry' } add_clause_types($session);
create_logs($session);

same_answers(
	$session,
	'casts behind guards',
	columns => 'kind text, s text',
	conditions => [
		map {
			my ($kind, $clause) = @$_;
			("ROW.kind = '$kind' AND $clause", "ROW.kind <> '$kind' OR $clause", "ROW.kind ~ '$kind\$' AND $clause")
		} [ json => q{ROW.s::jsonb @> '{"a": 1}'} ],
		[ array => "ROW.s::int[] && '{1,2}'" ],
		[ range => "ROW.s::int4range && '[1,2)'" ],
		[ point => "ROW.s::point <@ circle '<(0,0),2>'" ],
		[ point => '(ROW.s::point)[0] BETWEEN 0 AND 2 AND (ROW.s::point)[1] > 0' ]
	],
	rows => [ q{'json', '{"a": 1}'}, "'array', '{1}'", "'range', '[0,5)'", "'point', '(1,1)'", "'note', ':'" ]);

same_answers(
	$session,
	'one side of a box guards another, and a token guards a side',
	columns => 'a int, b int, tags text[], s text',
	conditions => [
		'ROW.a BETWEEN 1 AND 5 AND 10 / ROW.a BETWEEN 2 AND 5',
		'ROW.a > 0 AND ROW.b > 0 AND 10 / ROW.a > 1 AND 10 / ROW.b > 1',
		"ROW.tags @> '{number}' AND ROW.s::int > 3",
		"ROW.tags @> '{number,checked}' AND ROW.s::int BETWEEN 1 AND 9 AND ROW.a > 0",
		"ROW.tags @> '{checked,number}' AND ROW.s::int = 5",
		"ROW.s LIKE '%5' AND ROW.s::int = 5"
	],
	rows => [ "2, 2, '{number,checked}', '5'", "0, 2, '{checked}', 'five'", "2, 0, '{}', ''", "5, 1, '{number}', '1'" ]);

same_answers(
	$session,
	'shared clauses behind guards',
	columns => 'k int, a int, b int',
	conditions => [
		(map { "NEW.k = $_ AND NEW.a / NEW.b > OLD.a" } 1, 2),
		'NEW.b <> 0 AND NEW.a / NEW.b > OLD.a',
		'NEW.b = 0 OR NEW.a / NEW.b > OLD.a',
		'OLD.a IS DISTINCT FROM NEW.a AND NEW.b / (NEW.a - OLD.a) > 0',
		'ROW.k > ROW.b AND ROW.k < 3 AND ROW.a / ROW.b > ROW.k'
	],
	rows => [ '1, 1, 1', '2, 9, 1', '3, 9, 0', '3, 9, 0', '1, 2, 5', '2, NULL, 1', '2, NULL, 1' ]);

same_answers(
	$session,
	'changes of whole rows, of nulls and of equal values',
	columns => 'n numeric, s text COLLATE icu_loose, p pair',
	conditions => [
		'OLD.* IS DISTINCT FROM NEW.*', 'OLD IS NOT DISTINCT FROM NEW', 'OLD *<> NEW',
		'(OLD.n, OLD.s) IS DISTINCT FROM (NEW.n, NEW.s)', 'OLD.n::text IS DISTINCT FROM NEW.n::text',
		'OLD.s IS DISTINCT FROM NEW.s COLLATE "C"',
		map { ("OLD.$_ IS DISTINCT FROM NEW.$_", "NOT OLD.$_ <> NEW.$_", "(OLD.$_ = NEW.$_) IS NULL") } qw(n s p)
	],
	rows => [ "1.0, 'a', '(1,)'", "1.00, 'A', '(1.0,)'", "NULL, NULL, '(,)'", ('NULL, NULL, NULL') x 2 ]);

same_answers(
	$session,
	'a clause without constants that is not immutable',
	columns => 'at timestamptz, day date',
	conditions => [ 'ROW.at > ROW.day', 'ROW.at < now()', 'ROW.at::date = ROW.day' ],
	meanwhile => sub { $session->sql("SET TimeZone = 'Pacific/Kiritimati'") },
	rows => [ "'2024-03-09 23:00+00', '2024-03-10'", "'2924-03-10 23:00+00', '2924-03-10'" ]);

same_answers(
	$session,
	'clauses that can only fail, and are never reached',
	columns => 'a int, c text COLLATE "C", e text COLLATE icu_en, loose text COLLATE icu_loose, j json[], p point',
	conditions => [
		'ROW.a = 1',
		map { "ROW.a > 90 AND $_" } "ROW.c || ROW.e ILIKE '%abc%'",
		"ARRAY[ROW.c, ROW.e] @> '{a}'",
		"ROW.loose ILIKE '%abc'",
		"ROW.loose ~ '^abc'",
		"strpos(ROW.loose, 'abc') > 0",
		q{ROW.c ILIKE '%abc\'},
		"ROW.c ~ '^abc('",
		"ROW.j @> '{1}'",
		"ROW.p <-> point '(-1e308,0)' < 1e308"
	],
	rows => [ "1, 'abc', 'b', 'abc', '{1}', '(1e308,0)'", "2, 'a', 'a', 'b', '{2}', '(0,0)'" ]);

same_answers(
	$session,
	'shapes whose bounds overflow',
	columns => 'c circle',
	conditions => [ "ROW.c && circle '<(1e308,0),1e300>'", "ROW.c @> point '(1.5e308,0)'", "ROW.c <-> point '(1e308,0)' < 1e308" ],
	rows => [ "'<(1e308,0),1e308>'", "'<(1e308,0),1>'" ]);

same_answers(
	$session,
	'large values, kept out of line',
	columns => 's text, tags int[], body jsonb, doc tsvector',
	conditions => [
		"ROW.s LIKE '%' || md5('4999') || '%'", "ROW.s ILIKE '%' || upper(md5('5000'))", "ROW.s LIKE '%nowhere%'",
		"ROW.tags @> '{1,5000}'", "ROW.tags && '{0,5001}'", q{ROW.body @> '{"k4999": 4999}'},
		"ROW.body ?& '{k1,k5000}'", "ROW.doc @@ 'w1 & w5000'", "ROW.doc @@ 'w500:*'",
		literal('{' . join(',', 5000 .. 25_000) . '}') . ' && ROW.tags'
	],
	rows => [
		join ', ', map { "(SELECT $_ FROM generate_series(1, 5000) i)" } "string_agg(md5(i::text), '')",
		'array_agg(i)', "jsonb_object_agg('k' || i, i)", "array_to_tsvector(array_agg('w' || i))"
	]);

$session->sql(<<~'END');
	CREATE DOMAIN tag_list AS text[];
	CREATE DOMAIN document AS jsonb;
	CREATE DOMAIN span AS int4range;
	CREATE DOMAIN zone AS polygon;
	CREATE TYPE percent_range AS RANGE (subtype = percent)
	END
same_answers(
	$session,
	'domains, as columns, elements and constants',
	columns => 'tags tag_list, shares percent[], body document, span span, zone zone, r percent_range, s label',
	conditions => [
		"ROW.tags @> '{a}'", "ROW.tags && '{a}'::tag_list", "'a' = ANY (ROW.tags)", "'a'::label = ANY (ROW.tags)",
		"ROW.shares @> '{5}'", '5 = ANY (ROW.shares)', '500 = ANY (ROW.shares)', '5::percent = ANY (ROW.shares)',
		"ROW.body @> '[1]'::document", "ROW.body ? 'a'::label", "ROW.span && '[1,2)'::span",
		'ROW.span @> 1', "ROW.zone @> point '(1,1)'", "ROW.zone && '((1,1))'::zone",
		"ROW.zone <-> '((3,1))'::zone < 2", "ROW.r && '[5,6]'", 'ROW.r @> 5::percent', "ROW.s ILIKE '%B%'::label"
	],
	rows => [
		q{'{a,b}', '{5,6}', '[1,"a"]', '[0,5)', '((0,0),(2,0),(2,2),(0,2))', '[0,5]', 'abc'},
		q{'{b}', '{6}', '[2]', '[2,5)', '((7,7))', '[0,5)', 'xyz'}
	]);

# A default can be changed, and need not be constant.
$session->sql(<<~'END');
	CREATE FUNCTION apart(a int, b int, gap int DEFAULT 1) RETURNS bool IMMUTABLE LANGUAGE plpgsql
		AS 'BEGIN RETURN a - b > gap; END';
	CREATE FUNCTION shifted(a int, step int DEFAULT current_setting('test.step', true)::int) RETURNS int
		IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN a + step; END';
	SET test.step = 1
	END
same_answers(
	$session,
	'default and named arguments',
	columns => 'a int, b int',
	conditions => [
		'apart(ROW.a, ROW.b)', 'apart(ROW.a, 2)', 'apart(b => ROW.a, a => ROW.b)', 'apart(5, 2) AND ROW.a > 1',
		'shifted(ROW.a) = 5', 'shifted(ROW.a) > ROW.b', 'ROW.a = shifted(2)'
	],
	meanwhile => sub {
		$_[0]->run('INSERT INTO ' . $_[0]->table . ' (a, b) VALUES (4, 1)');
		$session->sql(<<~'END');
			CREATE OR REPLACE FUNCTION apart(a int, b int, gap int DEFAULT 3) RETURNS bool IMMUTABLE
				LANGUAGE plpgsql AS 'BEGIN RETURN a - b > gap; END';
			SET test.step = 3
			END
	},
	rows => [ '4, 1', '2, 4', '5, 0', '1, 9', '3, 3' ]);

# These operators have the names of indexed ones, and other meanings.
$session->sql(<<~'END');
	CREATE SCHEMA other;
	CREATE FUNCTION other.lacks(int[], int[]) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN NOT $1::int8[] @> $2::int8[]; END';
	CREATE OPERATOR other.@> (LEFTARG = int[], RIGHTARG = int[], FUNCTION = other.lacks);
	CREATE FUNCTION other.st_intersects(point, point) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN true; END';
	CREATE FUNCTION other.strpos(text, text) RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN 1; END';
	CREATE SCHEMA ints;
	CREATE EXTENSION intarray SCHEMA ints
	END
same_answers(
	$session,
	'namesakes',
	columns => 'tags int[], p point, s text',
	conditions => [
		"ROW.tags OPERATOR(other.@>) '{1}'", "other.st_intersects(ROW.p, '(9,9)')", "other.strpos(ROW.s, 'abc') > 0",
		(map { "ROW.tags OPERATOR(ints.$_" } "@>) '{1}'", "@>) '{}'", "&&) '{2,3}'", "<@) '{1}'", "@@) '1|!2'")
	],
	rows => [ "'{1}', '(0,0)', 'abc'", "'{2}', '(9,9)', 'x'", "'{}', NULL, ''" ]);

# The operator classes of these extensions index built-in operators, but less than exactly.
$session->sql('CREATE EXTENSION pg_trgm; CREATE EXTENSION btree_gin');
for my $meanwhile ('SELECT', 'DROP EXTENSION pg_trgm, btree_gin', 'CREATE EXTENSION pg_trgm')
{
	same_answers(
		$session,
		"other operator classes, and $meanwhile",
		columns => 'a int, s text COLLATE icu_turkish, tags int[]',
		conditions => [
			"ROW.s ~* 'ıstanbul'", "ROW.s ~* 'İzmir'", "ROW.s ~ 'STAN'", "ROW.a > 90 AND ROW.s ~* 'abc('",
			"ROW.a > 90 AND ROW.tags OPERATOR(ints.@>) '{1,NULL}'"
		],
		meanwhile => sub { $session->sql($meanwhile); $session->disconnect },
		rows => [ "1, 'ISTANBUL', '{1}'", "2, 'izmir', '{2}'" ]);
}

# Rows from before the rules, on which their conditions fail, can be changed so as not to match.
{
	my $twin = new_twin($session, 'k int, a int, b int, s text, j text');
	my $table = $twin->table;
	my $rules = 0;

	$session->sql("INSERT INTO $table (k, a, b, s, j) VALUES (1, 1, 0, 'x', 'x'), (1, 1, 1, '1', '[]')");
	$session->sql("SELECT islist.create_rule('$table', 'r" . ++$rules . "', " . literal($_) . ", 'SELECT 1', '{enter}')")
	  for 'a / b > k', 's::int > 3', 'k = 1 AND s::int > 3', 'a > 0 AND s::int > 3', "j::jsonb @> '[7]'", "j::jsonb @> '[7]' AND a > 0";
	like(($session->attempt("UPDATE $table SET b = 1, s = '4', j = '[]' WHERE id = 1"))[1],
		qr/^ERROR:  22P02/, 'enter: the old row counts if the new one matches');
	is($session->work_of($table, "UPDATE $table SET b = 1, s = '2', j = '[]'")->{matches},
		0, '... and raises no error if it does not');
	is($session->work_of($table, "UPDATE $table SET a = 2, s = '4', j = '[7]'")->{matches},
		2 * $rules, '... after which the rows can enter');
}

# One test: a row that WHEN refuses is refused by the rule too, with the same SQLSTATE.
sub same_error
{
	my ($columns, $condition, $row) = @_;
	my ($native, $ruled) = map { new_twin($session, $columns)->table } 1, 2;

	$session->sql("CREATE TRIGGER native AFTER INSERT ON $native FOR EACH ROW WHEN ("
		  . for_row($condition, 'NEW.') . ") EXECUTE FUNCTION log_native('r');
		SELECT islist.create_rule('$ruled', 'r', " . literal(for_row($condition, '')) . ", 'SELECT 1')");
	my @states = map { ($session->attempt("INSERT INTO $_ VALUES (1, $row)"))[1] =~ /^ERROR:  (\w{5})/ ? $1 : "none for $_" }
	  $native, $ruled;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is($states[1], $states[0], "the same error: $condition");
}

same_error('s text COLLATE icu_loose', "ROW.s ILIKE '%abc%'", "'x'");
same_error('s text COLLATE icu_loose', "ROW.s ~ '^abc'", "'x'");
same_error('s text', q{ROW.s LIKE '%abc\'}, "'abcd'");
same_error('s text', "ROW.s ~ '^abc('", "'abc'");
same_error('j json[]', "ROW.j @> '{1}'", "'{2}'");
same_error('a int, b int', 'ROW.a / ROW.b > ROW.a', '1, 0');
if ($has_postgis)
{
	same_error('g geometry', "ST_Intersects(ROW.g, 'SRID=4326;POINT(1 1)')", "'SRID=3857;POINT(1 1)'");
	same_error('g geometry', "ST_DWithin(ROW.g, 'POINT(1 1)', -1)", "'POINT(1 1)'");
}

if ($has_postgis)
{
	same_answers(
		$session,
		'shapes that are passed by name',
		columns => 'g geometry',
		conditions => [
			"ST_Intersects('POINT(1 1)'::geometry, geom2 => ROW.g)",
			"ST_Contains(geom2 => 'POINT(1 1)'::geometry, geom1 => ROW.g)"
		],
		rows => [ "'POINT(1 1)'", "'POINT(2 2)'" ]);

	# PostGIS can store these, but not measure them.
	my @antipodal = ('LINESTRING(0 0,180 0)', 'LINESTRING Z(7 90 1,9 -90 1)', 'MULTILINESTRING ZM((10 20 1 2,-170 -20 1 2))');
	same_answers(
		$session,
		'lines between opposite points, that are never reached',
		columns => 'a int, g geography',
		conditions => [
			"ROW.a > 1 AND ST_DWithin(ROW.g, 'POINT(0 0)'::geography, 9)",
			"ROW.a > 1 AND ST_Intersects(ROW.g, 'LINESTRING(0 -1,0 1)'::geography)",
			map { ("ROW.a > 90 AND ST_Intersects(ROW.g, '$_'::geography)", "ROW.a > 90 AND ST_DWithin(ROW.g, '$_'::geography, 9)") }
			  @antipodal
		],
		rows => [ "2, 'POINT(0 0)'", "2, 'LINESTRING(-1 0,1 0)'", map { "1, '$_'" } @antipodal ]);

	$session->sql('CREATE DATABASE gis; CREATE ROLE driver LOGIN');
	my $gis = Differential::Session->new($session->node, 'gis');

	$gis->sql(<<~'END');
		CREATE EXTENSION islist_ext;
		CREATE SCHEMA gis;
		CREATE EXTENSION postgis SCHEMA gis;
		GRANT USAGE ON SCHEMA gis TO driver;
		CREATE TABLE t (g gis.geography);
		ALTER TABLE t OWNER TO driver;
		SET ROLE driver;
		SELECT islist.create_rule('t', 'near', $$gis.ST_DWithin(g, 'POINT(1 1)'::gis.geography, 9)$$),
		       islist.create_rule('t', 'over', $$g OPERATOR(gis.&&) 'POINT(1 1)'::gis.geography$$)
		END
	$gis->disconnect;
	is($gis->sql(<<~'END'), "\nnear\nover\n0", 'PostGIS outside the search path, for an ordinary role');
		SET ROLE driver;
		SET search_path = '';
		SELECT islist.reindex('public.t');
		SELECT name FROM islist.match(ROW('POINT(1 1)')::public.t);
		SELECT unindexed_rules FROM islist.stats
		END
	$gis->disconnect;
}

# In a single-byte encoding ILIKE folds byte by byte, or under ICU as a whole.
$session->sql("CREATE DATABASE latin TEMPLATE template0 ENCODING 'LATIN5'");
my $latin = Differential::Session->new($session->node, 'latin');
$latin->sql("CREATE EXTENSION islist_ext; CREATE COLLATION turkish (provider = icu, locale = 'tr')");
create_logs($latin);
same_answers(
	$latin,
	'a single-byte encoding',
	columns => 's text',
	conditions => [
		map {
			my $collation = $_;
			map { "ROW.s COLLATE $collation ILIKE '$_'" } qw(%istan% %İSTAN% ıstanbul ISTANBUL %ÇAĞı% %çağı %straße %SS%)
		} qw("default" turkish)
	],
	rows => [ map { "'$_'" } qw(istanbul ISTANBUL İstanbul ıstanbul ÇAĞI çağı STRAßE strasse) ]);

$_->disconnect for $latin, $session;
done_testing();
