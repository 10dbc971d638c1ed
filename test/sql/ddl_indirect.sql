-- Changes to what a condition uses without naming it, and to what actions name.
\i test/sql/include/setup.sql
SET client_min_messages = warning;

CREATE TYPE mood AS ENUM ('sad', 'ok');
CREATE TABLE t (id integer, x integer, m mood, s text);

-- Makes a rule, and then a change.  Tells what came of that, how many rules it wrote, and for which of
-- the rows with x = 5 and x = 6 the rule fires, as it is and once loaded afresh.
CREATE FUNCTION after(condition text, change text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    result text;
    version tid;
BEGIN
    CALL watch('t', 'r', condition);
    PERFORM islist.match(ROW(1, 1, 'ok', 'a')::t);
    version := (SELECT ctid FROM islist.rule_catalog);
    result := sqlstate_of(change);
    result := result || CASE WHEN version = (SELECT ctid FROM islist.rule_catalog) THEN ', untouched' ELSE ', written' END;
    FOR pass IN 1 .. 2 LOOP
        INSERT INTO t VALUES (5, 5, 'ok', 'a'), (6, 6, 'ok', 'a');
        result := result || ', ' || fired();
        PERFORM islist.reindex('t');
    END LOOP;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    RETURN result;
END $$;

-- A new cast may not change what a text means.  One that does not is none of the rule's business.
CREATE FUNCTION shout(mood) RETURNS text IMMUTABLE LANGUAGE sql RETURN 'OK';
CREATE FUNCTION whisper(text) RETURNS mood IMMUTABLE LANGUAGE sql RETURN 'sad'::mood;
CREATE FUNCTION spell(integer) RETURNS text IMMUTABLE LANGUAGE sql RETURN 'five';
SELECT after($$m::text = 'ok'$$, 'CREATE CAST (mood AS text) WITH FUNCTION shout');
SELECT after($$ARRAY[m]::text[] = '{ok}'$$, 'CREATE CAST (mood AS text) WITH FUNCTION shout');
SELECT after($$s || m = 'aok'$$, 'CREATE CAST (mood AS text) WITH INOUT AS IMPLICIT');
SELECT after($$replace(s, 'a', 'ok')::mood = m$$, 'CREATE CAST (text AS mood) WITH FUNCTION whisper');
SELECT after($$x::text = '5'$$, 'CREATE CAST (integer AS text) WITH FUNCTION spell');
SELECT after($$m = 'ok' AND x BETWEEN 1 AND 5$$, 'CREATE CAST (mood AS text) WITH FUNCTION shout');

-- Nor may whatever else can capture a name.
CREATE FUNCTION same(anyelement) RETURNS anyelement IMMUTABLE LANGUAGE sql AS 'SELECT $1';
CREATE SCHEMA other;
CREATE FUNCTION other.same(integer) RETURNS integer LANGUAGE sql RETURN 0;
SELECT change, after('same(x) = 5 AND abs(x) BETWEEN 1 AND 9', change) FROM unnest(ARRAY[
    'CREATE DOMAIN same AS integer', 'ALTER FUNCTION other.same SET SCHEMA public',
    'CREATE AGGREGATE same(integer) (SFUNC = int4pl, STYPE = integer)', 'CREATE PROCEDURE same(integer) LANGUAGE sql AS $$$$',
    'CREATE FUNCTION pg_catalog.abs(integer, integer DEFAULT 0) RETURNS integer RETURN 0',
    'CREATE FUNCTION same(text) RETURNS integer RETURN 0', 'CREATE FUNCTION abs(integer) RETURNS integer RETURN 0',
    'ALTER TYPE mood RENAME TO same', 'ALTER TABLE t ADD y integer', 'ALTER TABLE t RENAME s TO abs']) change;

-- A constant that names an object may name others, and an index has more ways to change.
CREATE FUNCTION alike(mood, mood[]) RETURNS boolean LANGUAGE sql RETURN true;
CREATE OPERATOR ~~~ (LEFTARG = mood, RIGHTARG = mood[], FUNCTION = alike);
SELECT after(format('x = 5 AND %s > 0', name), 'ALTER TYPE mood RENAME TO temper')
  FROM unnest(ARRAY[$$'alike(mood, mood[])'::regprocedure$$, $$'~~~(mood, mood[])'::regoperator$$]) name;
CREATE TABLE indexed (k integer);
CREATE UNIQUE INDEX by_k ON indexed (k);
SELECT after($$x = 5 AND 'by_k'::regclass > 0$$, 'ALTER TABLE indexed ADD CONSTRAINT one_k UNIQUE USING INDEX by_k');
CALL watch('t', 'r', $$x = 5 AND 'by_k'::regclass > 0$$);
REINDEX INDEX CONCURRENTLY by_k;
DROP INDEX CONCURRENTLY by_k;
DROP INDEX by_k CASCADE;
SELECT count(*) FROM islist.rules;
DROP TABLE indexed;
DROP FUNCTION alike CASCADE;

-- A value that was computed when the rule was indexed follows the function behind it.
CREATE FUNCTION mix(integer, integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT 5';
CREATE OPERATOR +# (LEFTARG = integer, RIGHTARG = integer, FUNCTION = mix);
CREATE FUNCTION outer_mix() RETURNS integer IMMUTABLE LANGUAGE sql RETURN 2 +# 3;
CREATE FUNCTION rank(mood) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT 5';
CREATE CAST (mood AS integer) WITH FUNCTION rank(mood);
SELECT condition, after(condition, $$
    CREATE OR REPLACE FUNCTION mix(integer, integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT 6';
    CREATE OR REPLACE FUNCTION rank(mood) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT 6'$$)
  FROM unnest(ARRAY['x = 2 +# 3', $$x = 'ok'::mood::integer$$, 'x = outer_mix()', 'x = 5']) condition;
SELECT after('x = 2 +# 3', $$CREATE OR REPLACE FUNCTION mix(integer, integer) RETURNS integer IMMUTABLE LANGUAGE sql AS 'SELECT 1 / 0'$$);
CREATE TEXT SEARCH DICTIONARY words (TEMPLATE = simple);
CREATE TEXT SEARCH CONFIGURATION plain (COPY = simple);
ALTER TEXT SEARCH CONFIGURATION plain ALTER MAPPING FOR asciiword WITH words;
SELECT change, after($$x = 5 + length(to_tsvector('plain', 'the'))$$, change) FROM unnest(ARRAY[
    'ALTER TEXT SEARCH DICTIONARY words (STOPWORDS = english)', 'ALTER TEXT SEARCH CONFIGURATION plain DROP MAPPING FOR asciiword',
    'ALTER TEXT SEARCH CONFIGURATION plain RENAME TO bare', 'DROP TEXT SEARCH CONFIGURATION plain']) change;

-- A domain must go on admitting the constants.
CREATE FUNCTION admits(integer) RETURNS boolean IMMUTABLE LANGUAGE sql RETURN true;
CREATE DOMAIN qty AS integer CHECK (admits(VALUE));
CREATE DOMAIN required AS integer NOT NULL;
CREATE TYPE order_line AS (q qty, note text);
SELECT change, after($$x = ANY ('{0,5,NULL}'::qty[])$$, change) FROM unnest(ARRAY[
    'ALTER DOMAIN qty ADD CHECK (VALUE > 0)', 'ALTER DOMAIN qty ADD CHECK (VALUE > 0) NOT VALID', 'ALTER DOMAIN qty SET NOT NULL',
    'CREATE OR REPLACE FUNCTION admits(integer) RETURNS boolean IMMUTABLE LANGUAGE sql RETURN $1 > 0',
    'ALTER DOMAIN qty ADD CHECK (VALUE >= 0)', 'ALTER DOMAIN qty SET DEFAULT 1']) change;
SELECT change, after($$x = ('(5,a)'::order_line).q$$, change) FROM unnest(ARRAY[
    'ALTER DOMAIN qty ADD CHECK (VALUE > 5)', 'ALTER TYPE order_line ADD ATTRIBUTE r required',
    'ALTER TYPE order_line ALTER ATTRIBUTE note TYPE integer',
    'ALTER TYPE order_line DROP ATTRIBUTE note, ALTER ATTRIBUTE q TYPE numeric',
    'ALTER TYPE order_line DROP ATTRIBUTE note, ADD ATTRIBUTE n integer']) change;

-- A comparison of rows needs its operator family.
CREATE FUNCTION before(point, point) RETURNS boolean IMMUTABLE LANGUAGE sql RETURN $1[0] < $2[0];
CREATE OPERATOR pg_catalog.< (LEFTARG = point, RIGHTARG = point, FUNCTION = before);
CREATE OPERATOR FAMILY by_x USING btree;
ALTER OPERATOR FAMILY by_x USING btree ADD OPERATOR 1 < (point, point);
CREATE FUNCTION compare(point, point) RETURNS integer IMMUTABLE LANGUAGE sql RETURN sign($1[0] - $2[0]);
ALTER OPERATOR FAMILY by_x USING btree ADD FUNCTION 1 compare(point, point);
SELECT change, after('(point(x, 0), id) < (point(6, 0), 0)', change) FROM unnest(ARRAY[
    'ALTER OPERATOR FAMILY by_x USING btree DROP OPERATOR 1 (point, point)', 'DROP OPERATOR FAMILY by_x USING btree']) change;
DROP OPERATOR FAMILY by_x USING btree;
DROP OPERATOR < (point, point);

-- A row that is cast to the type of an ancestor needs to stay its descendant.
CREATE TABLE top (id integer) PARTITION BY LIST (id);
CREATE TABLE middle PARTITION OF top FOR VALUES IN (1) PARTITION BY LIST (id);
CREATE TABLE leaf PARTITION OF middle FOR VALUES IN (1);
CALL watch('leaf', 'top', '(NEW::top).id > 0');
CALL watch('leaf', 'middle', '(NEW::middle).id > 0');
SELECT error_of('ALTER TABLE top DETACH PARTITION middle');
ALTER TABLE top DETACH PARTITION middle CONCURRENTLY;
SELECT islist.drop_rule('leaf', 'top');
ALTER TABLE top DETACH PARTITION middle CONCURRENTLY;
INSERT INTO leaf VALUES (1);
SELECT fired();
CREATE TYPE form AS (id integer);
CREATE TABLE typed OF form;
CREATE TABLE parent (id integer);
CREATE TABLE child () INHERITS (parent);
CALL watch('typed', 'typed', '(NEW::form).id > 0');
CALL watch('child', 'child', '(NEW::parent).id > 0');
SELECT sqlstate_of('ALTER TABLE typed NOT OF'), sqlstate_of('ALTER TABLE child NO INHERIT parent');
DROP TABLE top, middle, typed, child, parent;

-- A session with the settings of a restore may drop anything.  The table stays writable.
CREATE FUNCTION odd(integer) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT $1 % 2 = 1';
CALL watch('t', 'odd', 'odd(x)');
CALL watch('t', 'positive', 'x > 0');
SELECT islist.create_rule('t', 'off', 'odd(x)', enabled => false) > 0;
SET check_function_bodies = off;
SET search_path = '';
DROP FUNCTION public.odd;
RESET search_path;
INSERT INTO t VALUES (1, 1);
SELECT fired(), name, enabled, problem FROM islist.rules WHERE name = 'odd';
CREATE FUNCTION odd(integer) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT $1 % 2 = 1';
INSERT INTO t VALUES (1, 1);
SELECT fired(), list(name ORDER BY id) FROM islist.rules WHERE enabled;
RESET check_function_bodies;
SELECT sqlstate_of('DROP FUNCTION odd'), islist.drop_rules('t');

-- A change that breaks an SQL action warns, once for each table.
\set VERBOSITY terse
CREATE SCHEMA audit;
CREATE TABLE audit.trail (n bigint, x integer, m mood, spare integer);
CREATE SEQUENCE numbers;
CREATE TABLE copy (LIKE t);
SELECT count(islist.create_rule('t', 'trail ' || i, 'id = ' || i,
    $$INSERT INTO audit.Trail (n, x, m) VALUES (nextval('numbers'), same(NEW.x), 'ok')$$)) FROM generate_series(1, 3) i;
SELECT islist.create_rule('t', 'copy', 'true', 'INSERT INTO copy SELECT NEW.*') > 0;
BEGIN;
SAVEPOINT s;
ALTER TABLE t RENAME x TO y;                          ROLLBACK TO s;
ALTER TABLE t ALTER x TYPE text;                      ROLLBACK TO s;
ALTER TABLE t DROP x;                                 ROLLBACK TO s;
ALTER TABLE t ADD y integer;                          ROLLBACK TO s;
ALTER TABLE audit.trail RENAME x TO y;                ROLLBACK TO s;
ALTER TABLE audit.trail RENAME TO track;              ROLLBACK TO s;
ALTER TABLE audit.trail SET SCHEMA other;             ROLLBACK TO s;
ALTER SCHEMA audit RENAME TO books;                   ROLLBACK TO s;
ALTER FUNCTION same(anyelement) RENAME TO identical;  ROLLBACK TO s;
ALTER SEQUENCE numbers RENAME TO figures;             ROLLBACK TO s;
ALTER TYPE mood RENAME VALUE 'ok' TO 'fine';          ROLLBACK TO s;
DROP TABLE copy;                                      ROLLBACK TO s;
-- These break nothing.
ALTER TABLE t RENAME s TO z;
ALTER TABLE t RENAME TO u;
ALTER TABLE audit.trail DROP spare;
ALTER FUNCTION other.same RENAME TO alike;
ALTER TYPE mood RENAME VALUE 'sad' TO 'blue';
ROLLBACK;
SELECT islist.drop_rules('t');

-- It warns by whichever way the action reaches the schema.
BEGIN;
CREATE ROLE regress_islist_tenant SUPERUSER;
CREATE SCHEMA regress_islist_tenant CREATE TABLE by_user ();
CREATE SCHEMA "In Path" CREATE TABLE by_path ();
CREATE SCHEMA "1st" CREATE TABLE by_digit ();
CREATE SCHEMA named CREATE TABLE by_name ();
SET LOCAL ROLE regress_islist_tenant;
SET LOCAL search_path = "$user", "In Path", "1st", public;
SELECT count(islist.create_rule('t', name, 'x = 0', 'TABLE ' || name))
  FROM unnest('{by_user,by_path,by_digit,named.by_name}'::text[]) name;
\set VERBOSITY terse
DROP TABLE by_user;
DROP TABLE by_path;
DROP TABLE by_digit;
DROP TABLE named.by_name;
\set VERBOSITY default
ROLLBACK;

-- What a trigger would need, a rule needs.
CREATE ROLE regress_islist_guest;
GRANT SELECT, TRIGGER ON t TO regress_islist_guest;
REVOKE USAGE ON TYPE mood FROM PUBLIC;
SET ROLE regress_islist_guest;
SELECT condition, sqlstate_of(format('SELECT islist.create_rule(%L, %L, %2$L)', 't', condition))
  FROM unnest(ARRAY[$$s::mood = m$$, $$m = 'ok'$$, $$m = ANY ('{ok}')$$, 'm IS NULL']) condition;
RESET ROLE;
REVOKE TRIGGER ON t FROM regress_islist_guest;
SET ROLE regress_islist_guest;
SELECT change, sqlstate_of(format('SELECT islist.alter_rule(%L, %L, %s)', 't', 'm IS NULL', change))
  FROM unnest(ARRAY[$$condition => 'true'$$, $$action => 'SELECT 1'$$, 'enabled => false']) change;
RESET ROLE;
DROP TABLE t;
DROP ROLE regress_islist_guest;
DROP SCHEMA audit, other CASCADE;

-- Nothing is left of the tables that have gone.
SELECT count(*) FROM islist.dependency WHERE on_table <> 0;
