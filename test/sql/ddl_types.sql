-- Conditions are checked again when a column's type or collation changes.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer, s text COLLATE "C", at timestamp);
CALL watch('t', 'range', 'x > 1 AND x < 3');
CALL watch('t', 'big', 'x > 2000000000');
CALL watch('t', 'word', $$s < 'B'$$);
CALL watch('t', 'noon', $$at = '2030-01-01 12:00'$$);
CREATE VIEW shown AS SELECT name, condition, problem FROM islist.rules ORDER BY id;
INSERT INTO t VALUES (1, 2, 'A', '2030-01-01 12:00');
SELECT fired();

-- Wider types.  The rewrite itself fires nothing.
ALTER TABLE t ALTER x TYPE bigint;
INSERT INTO t VALUES (2, 2), (3, 4294967298);
SELECT fired();
ALTER TABLE t ALTER x TYPE numeric, ALTER s TYPE varchar(10) COLLATE "C", ALTER id TYPE bigint;
INSERT INTO t VALUES (4, 1.5, 'A'), (5, 3.0, 'a');
SELECT fired();
ALTER TABLE t ALTER x TYPE float8;
INSERT INTO t VALUES (6, 2.999), (7, 'NaN');
SELECT fired();
TABLE shown;

-- Rolled back, from within and at the end of a transaction.
TRUNCATE t;
BEGIN;
ALTER TABLE t ALTER x TYPE smallint;
INSERT INTO t VALUES (1, 1.4), (2, 2.4);
SAVEPOINT s;
ALTER TABLE t ALTER x TYPE numeric;
INSERT INTO t VALUES (3, 1.4);
ROLLBACK TO s;
INSERT INTO t VALUES (4, 1.4), (5, 2.4);
SELECT fired();
ROLLBACK;
INSERT INTO t VALUES (6, 1.4);
SELECT fired();

-- A type for which a condition is no longer valid is refused, and the rule named.
SELECT islist.drop_rule('t', 'big');
ALTER TABLE t ALTER x TYPE text;
\echo :SQLSTATE
SELECT islist.alter_rule('t', 'noon', enabled => false);
SELECT error_of('ALTER TABLE t ALTER at TYPE boolean USING true');
SELECT islist.alter_rule('t', 'noon', enabled => true);
INSERT INTO t VALUES (7, 2, 'A');
SELECT fired();

-- Under another collation, "a" comes before "B".
INSERT INTO t (id, s) VALUES (8, 'a');
ALTER TABLE t ALTER s TYPE text COLLATE "und-x-icu";
INSERT INTO t (id, s) VALUES (9, 'a'), (10, 'c');
SELECT fired(), list(name) FROM islist.stab('t', 's', 'a');

-- A type whose comparison with the constant now depends on the time zone.
SET TimeZone = 'UTC';
ALTER TABLE t ALTER at TYPE timestamptz;
INSERT INTO t (id, at) VALUES (11, '2030-01-01 12:00Z'), (12, '2030-01-01 03:00Z');
SET TimeZone = 'Asia/Tokyo';
INSERT INTO t (id, at) VALUES (13, '2030-01-01 12:00Z'), (14, '2030-01-01 03:00Z');
SELECT fired(), condition FROM shown WHERE name = 'noon';
SELECT islist.verify('t');
SELECT islist.drop_rules('t');

-- Actions get the new type, and a whole-row condition the new row.
CREATE TABLE u (id integer, x integer);
CREATE FUNCTION describe() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO log (rule, id) VALUES (NEW::text, NEW.id); RETURN NULL; END';
SELECT islist.create_rule('u', 'statement', 'true', 'INSERT INTO log (rule, id) VALUES (pg_typeof(NEW.x) || $$ $$ || NEW.x, NEW.id)') > 0;
SELECT islist.create_rule('u', 'function', $$to_jsonb(NEW) ->> 'x' = '1'$$, 'EXECUTE FUNCTION describe()') > 0;
INSERT INTO u VALUES (1, 1);
ALTER TABLE u ALTER x TYPE text, ADD y integer DEFAULT 5;
INSERT INTO u VALUES (2, '1');
SELECT fired();

-- A column that is added with a default has it in the rows that were there before.
CALL watch('u', 'old_default', 'y = 6 - 1', '{delete}');
ALTER TABLE u ADD z integer DEFAULT 7;
CALL watch('u', 'missing', 'OLD.z = 7', '{delete}');
SELECT list(name) FROM u, islist.match(u) WHERE u.id = 1;
DELETE FROM u WHERE id = 1;
SELECT fired();

-- The change reaches the rules of children, partitions and typed tables.
CREATE TABLE parent (id integer, x integer) PARTITION BY LIST (id);
CREATE TABLE part PARTITION OF parent DEFAULT;
CALL watch('part', 'part', 'x > 1');
CREATE TYPE shape AS (id integer, x integer);
CREATE TABLE typed OF shape;
CALL watch('typed', 'typed', 'x > 1');
SELECT error_of('ALTER TABLE parent ALTER x TYPE text');
SELECT error_of('ALTER TYPE shape ALTER ATTRIBUTE x TYPE text CASCADE');
ALTER TABLE parent ALTER x TYPE numeric;
ALTER TYPE shape ALTER ATTRIBUTE x TYPE numeric CASCADE;
ALTER TYPE shape RENAME ATTRIBUTE x TO y CASCADE;
INSERT INTO parent VALUES (1, 1.1), (2, 0.9);
INSERT INTO typed VALUES (3, 1.1), (4, 0.9);
SELECT fired();

-- A composite constant follows the attributes of its type.
CREATE TYPE pair AS (a integer, b integer);
CREATE TABLE pairs (id integer, p pair);
CALL watch_twice('pairs', 'pair', $$NEW.p = '(1,2)'::pair$$);
ALTER TYPE pair ADD ATTRIBUTE c integer;
SELECT islist.reindex('pairs');
INSERT INTO pairs VALUES (1, '(1,2,)'), (2, '(1,2,3)');
ALTER TYPE pair DROP ATTRIBUTE a;
INSERT INTO pairs VALUES (3, '(2,)'), (4, '(1,2)');
SELECT fired_twice();

-- Operators are chosen again for the new type, as in a CHECK constraint.
CREATE TABLE v (id integer, x integer, s varchar(5), n integer);
CALL watch('v', 'fraction', 'x > 1.2');
CALL watch('v', 'list', 'x IN (1, 2)');
CALL watch('v', 'text', $$s = 'abc'$$);
CALL watch('v', 'half', 'n / 2 = 1');
ALTER TABLE v ALTER x TYPE float8, ALTER s TYPE text, ALTER n TYPE numeric;
INSERT INTO v VALUES (1, 1.3, 'abc', 3), (2, 1, 'abcdef', 2);
SELECT fired();
