-- The stored text of a condition means what was written, or the rule is refused.
\i test/sql/include/setup.sql
SET client_min_messages = warning;

CREATE EXTENSION citext;
CREATE EXTENSION seg;
CREATE TYPE pair AS (a integer, b varchar(3));
CREATE DOMAIN days AS interval day;
CREATE DOMAIN code AS varchar(3) COLLATE "C";
CREATE TABLE t (id integer, x integer, y integer, s text, v varchar(5), n name, c citext, j jsonb, g seg, p pair,
                a integer[], at timestamptz, i interval, b bit(3), doc xml, q tsquery);

-- Whether the rule fires as a trigger does, once loaded afresh, and so does the text that the view shows.
CREATE FUNCTION outcome(condition text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    CALL watch_twice('t', 'r', condition, '{insert}');
    result := (SELECT r.condition FROM islist.rules r);
    CALL watch_twice('t', 'shown', result, '{insert}');
    PERFORM islist.reindex('t');
    INSERT INTO t VALUES (1, 1, NULL, 'abc', 'abc', 'abc', 'ABC', '{"a": 1}', '1.2345678', '(1,abc)', '{1,2}',
                          '2030-01-01 12:00Z', '1 day', '101', '<a>1</a>', 'a & (b & c)');
    result := fired_twice();
    RAISE SQLSTATE 'UNDO0';
EXCEPTION
    WHEN SQLSTATE 'UNDO0' THEN RETURN result;
    WHEN OTHERS THEN RETURN SQLSTATE || ' ' || SQLERRM;
END $$;

-- Every kind of expression.  Each of these is true, so only the exceptions are listed.
SELECT condition, outcome FROM unnest(ARRAY[
    $$((NEW.x, NEW.y), 1) = ((1, NULL::int), 1)$$,
    $$(NEW.x, NEW.y)::record <> (1, 2)::record$$,
    $$((NEW.x, NEW.y), 1) IN (((1, NULL::int), 1), ((2, 2), 2))$$,
    $$(NEW.x, NEW.y)::record IS NOT DISTINCT FROM (1, NULL::int)::record$$,
    $$((NEW.x, NEW.y), 1) < ((1, NULL::int), 2)$$,
    $$(NEW.x, NEW.s) < (1, 'b') AND (NEW.x, NEW.c) <= (1, 'abc')$$,
    $$NEW.j @@ '(-$.a).abs() == 1'$$,
    $$NEW.g = '1.2345678'$$,
    $$NEW.g = E'1.234567\070' AND NEW.g = $q$1.2345678$q$ AND NEW.g = seg '1.2345678'$$,
    $$NEW.g = U&'1.2345678'$$,
    $$NEW.q = 'a & (b & c)'$$,
    $$NEW.x BETWEEN 0 AND 2 AND NEW.x NOT BETWEEN SYMMETRIC 9 AND 5 AND NOT NOT NEW.x IN (NEW.id, NEW.y, 7)$$,
    $$NEW.v IN ('abc', 'd') AND NEW.v NOT IN ('x', 'y') AND NEW.n IN ('abc', NEW.v, NEW.s)$$,
    $$NEW.s = ANY (ARRAY[ARRAY[NEW.v, 'b'], ARRAY['c', 'd']]::varchar(5)[])$$,
    $$NEW.v = ANY (ARRAY[ARRAY[NEW.v, 'b'], '{c,d}']) AND NEW.a::numeric[] @> ARRAY[NEW.x]::numeric(3, 1)[]$$,
    $$NEW.x::numeric(5, 2) = 1 AND NEW.v::char(2) = 'ab' AND NEW.b::bit(2) = B'10' AND NEW.s::"char" = 'a'$$,
    $$NEW.i = interval '1' day AND NEW.i = '1 day 2 hours'::days AND NEW.i::interval hour to second(2) > '1 h'$$,
    $$NEW.at::timestamp(0) with time zone > '2029-01-01' AND NEW.at::time(1) IS NOT NULL AND NEW.x::float8 = 1$$,
    $$NEW.v::code = 'abc'::code AND NEW.s COLLATE "C" > 'ABC' COLLATE "C" AND (NEW.v COLLATE "C")::text < 'b'$$,
    $$concat('a', NULL, NEW.x) = 'a1' AND jsonb_build_object('a', NEW.x) = NEW.j AND ROW('a', NEW.x)::text = '(a,1)'$$,
    $$jsonb_extract_path(NEW.j, 'a') = '1' AND make_interval(days => NEW.x) = NEW.i AND NEW.j['a'] = '1'$$,
    $$NEW.a[1] = 1 AND NEW.a[:1] = '{1}' AND (NEW.p).b = 'abc' AND NEW.p = ROW(1, 'abc')::pair AND NEW.p = '(1,abc)'::pair$$,
    $$NEW IS NOT NULL IS FALSE AND NEW.p IS DISTINCT FROM NULL AND to_jsonb(NEW) ? 'x' AND ROW(NEW.*) IS NOT NULL IS NOT TRUE$$,
    $$CASE NEW.v WHEN 'abc' THEN 1.5 ELSE NEW.x END > 1 AND CASE NEW.x WHEN 1.0 THEN true END$$,
    $$CASE NEW.c WHEN 'abc' THEN true END AND NULLIF(NEW.c, 'abc') IS NULL AND NEW.c IS NOT DISTINCT FROM 'abc'$$,
    $$NULLIF(NEW.c COLLATE "C", 'x') = 'abc' AND NULLIF(NEW.v, 'x') = 'abc' AND NULLIF(NEW.x, 2.5) = 1$$,
    $$coalesce(NEW.y, 1.0) = greatest(NEW.x, 0::bigint) AND least(NEW.v, NEW.s, 'z') = 'abc' AND NULL IS NULL$$,
    $$position('b' IN NEW.s) = 2 AND substring(NEW.v FROM 2 FOR 1) = 'b' AND overlay(NEW.s PLACING 'x' FROM 1) = 'xbc'$$,
    $$substring(NEW.s SIMILAR 'a#"b#"c' ESCAPE '#') = 'b' AND substring(NEW.s FROM 'b.') = 'bc' AND NEW.s SIMILAR TO 'a%'$$,
    $$trim(BOTH 'a' FROM NEW.s) = 'bc' AND trim(LEADING FROM NEW.v) = 'abc' AND NEW.s LIKE 'a!_%' ESCAPE '!' IS FALSE$$,
    $$normalize(NEW.s, NFKC) = 'abc' AND NEW.s IS NFD NORMALIZED AND COLLATION FOR (NEW.n) = '"C"'$$,
    $$extract(year FROM NEW.at AT TIME ZONE 'UTC') = 2030 AND extract(epoch FROM NEW.i) > 0$$,
    $$extract('YEAR' FROM NEW.at) = 2030 AND (NEW.at, NEW.i) OVERLAPS (NEW.at, interval '1 h')$$,
    $$NEW.x = 1 OR extract('year FROM now()) > 0 OR extract(year' FROM NEW.at) > 0$$,
    $$current_date > '2000-01-01' AND localtimestamp(2) IS NOT NULL AND current_schema IS NOT NULL$$,
    $$NEW.doc IS DOCUMENT AND xmlexists('/a' PASSING NEW.doc) AND xmlserialize(CONTENT NEW.doc AS varchar(20)) = '<a>1</a>'$$,
    $$xmlconcat(xmlelement(NAME "select", xmlattributes(NEW.x AS x), 'v'), xmlforest(NEW.s AS s), xmlpi(NAME p, 'q'),
                xmlparse(CONTENT NEW.s), xmlroot(NEW.doc, VERSION '1.0', STANDALONE YES)) IS NOT NULL$$,
    $$NEW.tableoid = 't'::regclass AND NEW.tableoid <> ALL ('{}'::regclass[]) AND pg_typeof(NEW.x) = 'integer'::regtype$$,
    $$NEW.tableoid = ANY ('{{log,NULL},{log,t}}'::regclass[]) AND ('{{{log},{t}}}'::regclass[])[1][2][1] = NEW.tableoid$$,
    $$NEW.tableoid = ANY ('[0:0]={t}'::regclass[])$$,
    $$NEW.x > -2147483648 AND NEW.x < 1e10 AND NEW.x < 'Infinity'::float4 AND -NEW.x = - 1 AND '1'::money > '0'$$]) condition,
    outcome(condition)
 WHERE outcome <> 'r:insert(1) shown:insert(1)';

-- Names are stored quoted, and shown as this version of the server needs them.
CREATE TABLE words (id integer, "system_user" text, "select" text, "a""b" text, zone time);
CALL watch('words', 'r', $$"system_user" = 'a "b" c' AND "select" = "a""b" AND zone::time(0) with time zone IS NULL$$);
SELECT shape, types FROM islist.rule_catalog;
SELECT replace(condition, '"system_user"', 'system_user') FROM islist.rules;

-- A name that 1.0.0 stored bare is still that name, although it has become a keyword.
ALTER TABLE words ADD "current_user" text;
UPDATE islist.rule_catalog SET shape = '(current_user = $1)', types = '{text}', constants = '{me}', signature = 1;
INSERT INTO words (id, "current_user") VALUES (1, 'me');
SELECT fired(), condition FROM islist.rules;

-- However a text came into the catalog, parsing it runs nobody's code.
CREATE FUNCTION noisy(integer) RETURNS boolean LANGUAGE plpgsql AS $$BEGIN RAISE WARNING 'ran as %', current_user; RETURN true; END$$;
CREATE DOMAIN checked AS integer CHECK (noisy(VALUE));
CREATE FUNCTION takes(checked[]) RETURNS boolean LANGUAGE sql RETURN true;
UPDATE islist.rule_catalog SET shape = $$('{1}'::public.checked[] IS NULL)$$, signature = 2;
SELECT problem FROM islist.rules;
UPDATE islist.rule_catalog SET shape = $$public.takes('{1}')$$, signature = 3;
SELECT problem FROM islist.rules;
DROP TABLE words;

-- Functions in SQL syntax share shapes as others do.
SELECT count(islist.create_rule('t', k || ' ' || n, format(form, n)))
  FROM generate_series(1, 20) n,
       unnest(ARRAY[$$position('w%s' IN s) > 0$$, $$substring(s FROM %s FOR 99) = 'a'$$, $$trim('%s' FROM s) = 'a'$$,
                    $$overlay(s PLACING 'a' FROM %s) = s$$, $$extract(day FROM at AT TIME ZONE 'UTC+%s') = 1$$,
                    $$(at, at) OVERLAPS (now(), interval '%s h')$$, $$x = 1 OR %s IS NULL$$]) WITH ORDINALITY f (form, k);
SELECT count(DISTINCT signature) FROM islist.rule_catalog;
SELECT islist.drop_rules('t');

-- A list of rows is flat, however long.
SELECT n, negated, outcome(format('(NEW.x, NEW.id) %s IN (%s)', negated,
                                  (SELECT string_agg(format('(%s, %1$s)', i), ', ') FROM generate_series(1, n) i)))
  FROM unnest('{2,1100}'::integer[]) n, unnest('{"",NOT}'::text[]) negated;

-- Forms that repeat their operands work, until nesting would take too much memory.
SELECT depth, outcome(repeat('NULLIF(', depth) || 'NEW.c' || repeat($$, 'b')$$, depth) || $$ = 'abc'$$)
  FROM unnest('{5,15,150}'::integer[]) depth;
SELECT outcome(repeat('CASE ', 7) || 'NEW.c' ||
               repeat($$ WHEN 'a' THEN NEW.c WHEN 'b' THEN NEW.c WHEN 'c' THEN NEW.c WHEN 'd' THEN NEW.c END$$, 7) || ' IS NULL');
SELECT outcome('CASE NEW.c' || repeat($$ WHEN 'a' THEN false$$, 1000) || ' ELSE true END');
DROP TABLE t;
DROP EXTENSION citext, seg;
