-- A rule keeps its meaning, whatever is created, dropped or altered around it.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, a integer);

-- A new function must not take the place of the one that a rule calls, or make it ambiguous.
CREATE FUNCTION g(anyelement) RETURNS boolean LANGUAGE sql AS 'SELECT true';
CREATE FUNCTION h(integer) RETURNS boolean LANGUAGE sql AS 'SELECT true';
CREATE FUNCTION other(integer) RETURNS boolean LANGUAGE sql AS 'SELECT false';
CALL watch('t', 'g', 'g(a)');
CALL watch('t', 'h', 'h(a)');
SELECT error_of($$CREATE FUNCTION g(integer) RETURNS boolean LANGUAGE sql AS 'SELECT false'$$);
SELECT error_of($$ALTER FUNCTION other RENAME TO g$$);
SELECT error_of($$CREATE FUNCTION h(integer, integer DEFAULT 0) RETURNS boolean LANGUAGE sql AS 'SELECT false'$$);
SELECT error_of($$CREATE FUNCTION h(text) RETURNS boolean LANGUAGE sql AS 'SELECT false'$$);
SELECT islist.reindex('t');
INSERT INTO t VALUES (1, 1);
SELECT fired(), islist.drop_rules('t');

-- A cast is a dependency.
CREATE TYPE mood AS ENUM ('glad');
CREATE FUNCTION to_mood(integer) RETURNS mood LANGUAGE sql IMMUTABLE AS $$SELECT 'glad'::public.mood$$;
CREATE CAST (integer AS mood) WITH FUNCTION to_mood;
CALL watch('t', 'cast', $$a::mood = 'glad'$$);
SELECT error_of('DROP CAST (integer AS mood)');
DROP CAST (integer AS mood) CASCADE;
SELECT count(*) FROM islist.rules;

-- So is the type of a field.
CREATE TYPE pair AS (x integer, y integer);
CREATE FUNCTION make_pair(integer) RETURNS pair LANGUAGE sql IMMUTABLE AS 'SELECT $1, 2';
CALL watch('t', 'field', '(make_pair(a)).y > 0');
CALL watch('t', 'value', 'length(ROW(2000000000, 2)::pair::text) > a');
ALTER TYPE pair ALTER ATTRIBUTE y TYPE bigint;
ALTER TYPE pair ALTER ATTRIBUTE x TYPE numeric;
INSERT INTO t VALUES (2, 1), (3, 100);
SELECT fired(), islist.drop_rules('t');

-- A row constructor gains and loses fields with its type.
CREATE TYPE trio AS (x integer, y integer, z integer);
CALL watch('t', 'row', 'ROW(a, 2, 3)::trio::text IN (''(1,2,3,)'', ''(2,3,)'')');
ALTER TYPE trio ADD ATTRIBUTE w integer;
SELECT islist.reindex('t');
INSERT INTO t VALUES (1, 1), (2, 2);
SELECT fired();
ALTER TYPE trio DROP ATTRIBUTE y;
INSERT INTO t VALUES (1, 1), (2, 2);
SELECT fired(), islist.drop_rules('t');

-- Names within an array follow a rename.
CREATE TABLE u (id integer);
CALL watch('u', 'names', $$tableoid = ANY ('{u}'::regclass[])$$);
CALL watch('u', 'nested', $$tableoid = ANY ('{{t},{u}}'::regclass[])$$);
ALTER TABLE u RENAME TO v;
SELECT islist.reindex('v');
INSERT INTO v VALUES (4);
SELECT fired();
SELECT condition FROM islist.rules ORDER BY id;
SELECT sqlstate_of($$CALL watch('v', 'nothing', 'tableoid = ''4000000000''::regclass')$$);
DROP TABLE v;

-- An untyped literal does not come to be read as a type with checks of its own.
CREATE FUNCTION noisy(integer) RETURNS boolean LANGUAGE plpgsql AS $$BEGIN RAISE WARNING 'ran'; RETURN true; END$$;
CREATE DOMAIN checked AS integer CHECK (noisy(VALUE));
CREATE FUNCTION two(integer, checked[]) RETURNS text LANGUAGE sql AS $$SELECT ''$$;
CREATE OPERATOR === (LEFTARG = text, RIGHTARG = "any", FUNCTION = pg_catalog.format);
CREATE OPERATOR === (LEFTARG = integer, RIGHTARG = checked[], FUNCTION = two);
CREATE TABLE w (id integer, a text);
CALL watch('w', 'untyped', $$(a === '{1}') = ''$$);
SELECT sqlstate_of('ALTER TABLE w ALTER a TYPE integer USING 1');
DROP TABLE w;

-- A cursor cannot go on with rows of a layout that the table has lost.
CALL watch('t', 'positive', 'a > 0');
BEGIN;
DECLARE c CURSOR FOR SELECT n, m.name FROM generate_series(1, 5) n, islist.stab('t', 'a', n) m;
FETCH c;
ALTER TABLE t ALTER a TYPE numeric;
SELECT name FROM islist.stab('t', 'a', 1.0);
FETCH c;
ROLLBACK;
BEGIN;
DECLARE c CURSOR FOR SELECT n, m.name FROM generate_series(1, 5) n, islist.match(ROW(n, n)::t) m;
FETCH c;
ALTER TABLE t ALTER a TYPE numeric;
SELECT name FROM islist.stab('t', 'a', 1.0);
FETCH c;
ROLLBACK;

-- Nor can a statement whose action alters the table above its own.
CREATE TABLE parent (k integer, a integer) PARTITION BY RANGE (k);
CREATE TABLE child PARTITION OF parent DEFAULT;
CREATE FUNCTION meddle() RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    ALTER TABLE parent DETACH PARTITION child;
    ALTER TABLE parent ALTER a TYPE numeric;
    PERFORM islist.stab('parent', 'a', 1.0);
END $$;
SELECT islist.create_rule('parent', 'meddle', 'a > 0', 'SELECT meddle()') > 0;
SELECT error_of('INSERT INTO child VALUES (1, 1), (2, 2)');

-- A script of pg_dump's may drop a function and make it again.
CALL watch('t', 'other', 'NOT other(a)');
SET check_function_bodies = off;
SET search_path = '';
DROP FUNCTION public.other(integer);
CREATE FUNCTION public.other(integer) RETURNS boolean LANGUAGE sql AS 'SELECT false';
RESET search_path;
RESET check_function_bodies;
INSERT INTO t VALUES (5, 0);
SELECT fired();

-- A trigger that would go with its session is not imported.
CREATE FUNCTION pg_temp.fleeting(integer) RETURNS boolean LANGUAGE sql AS 'SELECT true';
CREATE TRIGGER fleeting AFTER INSERT ON t FOR EACH ROW WHEN (pg_temp.fleeting(NEW.a)) EXECUTE FUNCTION log_trigger();
SELECT * FROM islist.import_triggers('t');
DROP TRIGGER fleeting ON t;

-- Statistics tell of rows, so they show only to those who may read the rows.
CREATE ROLE regress_islist_watcher;
GRANT TRIGGER ON t TO regress_islist_watcher;
SET ROLE regress_islist_watcher;
SELECT * FROM islist.explain('t', 'positive');
RESET ROLE;
DROP OWNED BY regress_islist_watcher;
DROP ROLE regress_islist_watcher;
