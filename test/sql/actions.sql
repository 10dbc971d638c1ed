-- Both kinds of action.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, gone integer, x integer, s text, twice integer GENERATED ALWAYS AS (x * 2) STORED);
ALTER TABLE t DROP COLUMN gone;
CREATE TABLE seen (n serial, what text);
CREATE FUNCTION seen() RETURNS SETOF text LANGUAGE sql
    AS 'WITH gone AS (DELETE FROM seen RETURNING *) SELECT what FROM gone ORDER BY n';
-- Makes the one rule of t do this.
CREATE PROCEDURE act(action text, events text[] DEFAULT '{insert}') LANGUAGE sql
    AS $$SELECT islist.create_rule('t', 'it''s', 'true', action, events, 7, '{"k": "v"}', or_replace => true)$$;

-- The parameters and their types.  A row that does not exist is NULL.
CALL act($$INSERT INTO seen (what) VALUES (format('%s %s %s %s old=%L new=%L %L %L', rule.name, rule.priority,
    rule.payload ->> 'k', rule.event, OLD, NEW, OLD.x, NEW.twice))$$, '{insert,update,delete}');
INSERT INTO t VALUES (1, 1, $$'); DROP TABLE t; --$$);
UPDATE t SET x = 2, s = NULL;
DELETE FROM t;
SELECT seen();
CALL act($$INSERT INTO seen (what) SELECT concat_ws(' ', pg_typeof(rule.id), pg_typeof(rule.name), pg_typeof(rule.priority),
    pg_typeof(rule.payload), pg_typeof(rule.event), pg_typeof(NEW), pg_typeof(OLD.s), id = rule.id) FROM islist.rules$$);
INSERT INTO t VALUES (1);
SELECT seen();

-- Whole rows.
CREATE TABLE history (LIKE t);
CALL act('INSERT INTO history VALUES (NEW.*)');
INSERT INTO t VALUES (2, 2, 'values');
CALL act('INSERT INTO history SELECT OLD.*');
INSERT INTO t VALUES (3, 3, 'no old row');
CALL act('INSERT INTO history SELECT (NEW).*');
INSERT INTO t VALUES (4, 4, 'select');
TABLE history;

-- Other statements.  Rows that they return are discarded.
CREATE TABLE totals (id integer PRIMARY KEY, x integer, name text);
CREATE PROCEDURE note(what text) LANGUAGE sql AS 'INSERT INTO seen (what) VALUES (what)';
CREATE FUNCTION noted(what text) RETURNS integer LANGUAGE sql AS 'INSERT INTO seen (what) VALUES (what) RETURNING n';
CALL act('INSERT INTO totals VALUES (NEW.id, NEW.x) ON CONFLICT (id) DO UPDATE SET x = totals.x + excluded.x RETURNING *');
INSERT INTO t VALUES (1, 1), (1, 2), (2, 5), (3, 7);
CALL act('UPDATE totals SET x = x + NEW.x, name = rule.name WHERE id = NEW.id;');
INSERT INTO t VALUES (2, 10), (2, 10);
CALL act('WITH gone AS (DELETE FROM totals WHERE id = NEW.id RETURNING x) SELECT noted(x::text) FROM gone');
INSERT INTO t VALUES (3);
CALL act('MERGE INTO totals USING (SELECT) s ON id = NEW.id WHEN MATCHED THEN UPDATE SET x = -x
          WHEN NOT MATCHED THEN INSERT VALUES (NEW.id, NEW.x)');
INSERT INTO t VALUES (4, 4), (4, 0);
SELECT * FROM totals ORDER BY id;
CALL act($$SELECT noted(NEW.s || i) FROM generate_series(1, 3) i -- to the last row$$);
INSERT INTO t VALUES (1, 1, 'row ');
CALL act('CALL note(NEW.s)');
INSERT INTO t VALUES (1, 1, 'call'), (1, 1, 'call again');
CALL act($q$DO $$BEGIN CALL note('do'); END$$$q$);
INSERT INTO t VALUES (1);
SELECT seen();
CALL act('TRUNCATE totals');
INSERT INTO t VALUES (1), (2);
SELECT count(*) FROM totals;
CALL act('NOTIFY nobody');
INSERT INTO t VALUES (1);

-- A table or an alias of the statement may be called like a parameter.
CALL act($$INSERT INTO seen (what) SELECT rule.other FROM (VALUES ('alias')) rule (other)$$);
INSERT INTO t VALUES (1);
SELECT seen();

-- The writer's row count and RETURNING are its own.
CALL act('INSERT INTO history SELECT generate_series(1, 5)');
INSERT INTO t VALUES (8), (9) RETURNING id;
\echo :ROW_COUNT

-- An action runs after the statement's changes, and sees them and the row as BEFORE triggers left it.
TRUNCATE t;
CREATE FUNCTION adjust() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN NEW.x := NEW.x + 100; RETURN CASE WHEN NEW.id > 0 THEN NEW END; END';
CREATE TRIGGER z_adjust BEFORE INSERT ON t FOR EACH ROW EXECUTE FUNCTION adjust();
CALL act($$INSERT INTO seen (what) VALUES (NEW.x || ' of ' || (SELECT count(*) FROM t))$$);
INSERT INTO t VALUES (1, 1), (0, 2), (2, 3);
SELECT seen();
DROP TRIGGER z_adjust ON t;

-- A value that is stored out of line, of a row that is gone.
ALTER TABLE t ALTER s SET STORAGE EXTERNAL;
TRUNCATE t, history;
CALL act('INSERT INTO history (s) VALUES (OLD.s)', '{delete}');
INSERT INTO t VALUES (1, 1, repeat('long', 10000));
DELETE FROM t;
TRUNCATE t;
SELECT s = repeat('long', 10000) FROM history;

-- An error aborts the statement, and its context names the rule and the table.
CALL act('INSERT INTO seen (what) VALUES (10 / NEW.x)');
INSERT INTO t VALUES (1, 1), (2, 0);
SELECT (SELECT count(*) FROM t), (SELECT count(*) FROM seen);
CALL act('VACUUM');
SELECT sqlstate_of('INSERT INTO t VALUES (1)');

-- A statement is bound late: it follows names, not objects.
CREATE TABLE target (x integer);
CALL act('INSERT INTO target VALUES (NEW.x)');
INSERT INTO t VALUES (1, 1);
ALTER TABLE target RENAME TO former;
INSERT INTO t VALUES (2, 2);
SELECT islist.verify('t');
CREATE TABLE target (x text, y text DEFAULT 'default');
INSERT INTO t VALUES (3, 3);
SELECT * FROM former, target;
SELECT islist.verify('t');

-- One text means different things on different tables, and under different search paths.
CREATE SCHEMA other;
CREATE TABLE other.target (x numeric);
CREATE TABLE u (x numeric);
SELECT islist.create_rule('u', 'public', 'true', 'INSERT INTO target VALUES (NEW.x)') > 0;
SET search_path = other, public;
SELECT islist.create_rule('u', 'other', 'true', 'INSERT INTO target VALUES (NEW.x)') > 0;
SET search_path = '';
INSERT INTO public.u VALUES (1.5), (2.5);
SHOW search_path;
RESET search_path;
SELECT (SELECT list(x) FROM target), (SELECT list(x::text) FROM other.target);
DROP TABLE u, other.target;
DROP SCHEMA other;

-- A trigger function gets what a trigger would give it, with the rule's name.
CREATE FUNCTION describe() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    CALL note(concat_ws(' ', TG_NAME, TG_WHEN, TG_LEVEL, TG_OP, TG_RELID::regclass, TG_TABLE_SCHEMA, TG_TABLE_NAME,
                        TG_NARGS, TG_ARGV, OLD, NEW));
    NEW.x := -1;
    RETURN NEW;
END $$;
TRUNCATE t;
CALL act($$EXECUTE FUNCTION describe('a b', '', 1.5, word, 'żółw\')$$, '{enter,update,leave}');
SELECT islist.create_rule('t', 'second', 'x > 0', ' execute procedure public.describe ( ) ; ') > 0;
INSERT INTO t VALUES (1, 1, 'one');
UPDATE t SET x = 2;
DELETE FROM t;
SELECT seen();

-- The same function on a table of another shape, and after it is replaced.
CREATE TABLE u (a text, x numeric);
SELECT islist.create_rule('u', 'on u', 'true', 'EXECUTE FUNCTION describe()') > 0;
WITH first AS (INSERT INTO u VALUES ('a', 1.5)) INSERT INTO t VALUES (2, 0);
CREATE OR REPLACE FUNCTION describe() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    CALL note('replaced ' || 1 / NEW.x);
    RETURN NULL;
END $$;
INSERT INTO t VALUES (3, 1);
SELECT seen();
INSERT INTO t VALUES (4, 0);
SELECT islist.drop_rules('t');

-- Trigger functions in C: one that reports changes, and one that refuses to run AFTER.
CREATE EXTENSION tcn;
CREATE TABLE keyed (id integer PRIMARY KEY);
SELECT islist.create_rule('keyed', 'tcn', 'id > 0', $$EXECUTE FUNCTION triggered_change_notification('channel')$$) > 0;
INSERT INTO keyed VALUES (1);
ALTER TABLE keyed DROP CONSTRAINT keyed_pkey;
SELECT error_of('INSERT INTO keyed VALUES (2)');
SELECT islist.alter_rule('keyed', 'tcn', action => 'EXECUTE FUNCTION suppress_redundant_updates_trigger()');
SELECT error_of('UPDATE keyed SET id = 2');

-- Many distinct actions in one statement, twice over.
SELECT count(islist.create_rule('t', 'r' || i, 'x = ' || i,
    format(CASE i % 2 WHEN 0 THEN 'INSERT INTO log (id) VALUES (NEW.x + %s)' ELSE 'INSERT INTO log (id) SELECT NEW.x + %s' END, i)))
  FROM generate_series(1, 3000) i;
INSERT INTO t (x) SELECT i % 3000 + 1 FROM generate_series(0, 5999) i;
SELECT count(*), count(*) FILTER (WHERE id = 2 * ((n - 1) % 3000 + 1)) FROM log;
