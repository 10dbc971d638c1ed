-- Rule sets and schema changes.
\i test/sql/include/setup.sql

CREATE TYPE side AS ENUM ('buy', 'sell');
CREATE FUNCTION twice(integer) RETURNS integer IMMUTABLE RETURN 2 * $1;
CREATE FUNCTION weight(integer) RETURNS integer IMMUTABLE RETURN $1;
CREATE TABLE t (id integer, x integer, s side);
CREATE TABLE src (id integer PRIMARY KEY, lo integer, s side, rank integer, note text);
INSERT INTO src VALUES (1, 10, 'buy', 1, 'a'), (2, 20, 'buy', 2, 'b'), (3, 10, 'sell', 3, 'c');

CREATE PROCEDURE make(source text DEFAULT 'src') LANGUAGE sql AS $$
    SELECT islist.create_rule_set('t'::text::regclass, 'set', source::regclass, 'x > twice(source.lo) AND s = source.s',
        'INSERT INTO log (rule, id) VALUES (source.note, NEW.id)', priority => 'weight(source.rank)', or_replace => true)
$$;

-- What a row fires, and whatever verify finds.
CREATE FUNCTION try(x integer DEFAULT 50) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    watched regclass := (SELECT on_table FROM islist.rule_sets);
BEGIN
    EXECUTE format('INSERT INTO %s VALUES (0, %s, %L)', watched, x, enum_first(NULL::side));
    RETURN array_to_string(fired() || ARRAY(SELECT islist.verify(watched)), '; ');
END $$;

-- All that sets have left anywhere.
CREATE VIEW traces AS
SELECT (SELECT count(*) FROM islist.rule_catalog) AS stored,
       (SELECT count(*) FROM pg_trigger WHERE tgfoid::regproc::text LIKE 'islist.mirror%') AS triggers;
CREATE VIEW arguments AS
SELECT DISTINCT substring(pg_get_triggerdef(oid) FROM 'mirror\((.*)\)') FROM pg_trigger WHERE tgfoid = 'islist.mirror'::regproc;

CALL make();
SELECT try();

-- Names are followed, also in the trigger's arguments, which are what a dump holds.
BEGIN;
ALTER TABLE src RENAME lo TO "Low, ""est";
ALTER TABLE src RENAME id TO key;
ALTER TABLE t RENAME x TO y;
ALTER FUNCTION twice RENAME TO double;
ALTER FUNCTION weight RENAME TO heft;
ALTER TYPE side RENAME VALUE 'buy' TO 'bid';
CREATE SCHEMA other;
ALTER TABLE t SET SCHEMA other;
ALTER TABLE src RENAME TO origin;
ALTER SCHEMA other RENAME TO another;
SELECT format('ALTER TRIGGER %I ON origin RENAME TO mine', tgname) AS rename FROM pg_trigger
 WHERE tgfoid = 'islist.mirror'::regproc \gset
:rename;
INSERT INTO origin VALUES (4, 1, 'bid', 0, 'd');
SELECT try();
SELECT on_table, source, condition, priority FROM islist.rule_sets;
TABLE arguments;
ROLLBACK;

-- A function that is replaced is computed again for each row.
BEGIN;
CREATE OR REPLACE FUNCTION weight(integer) RETURNS integer IMMUTABLE RETURN -$1;
SELECT try();
CREATE OR REPLACE FUNCTION twice(integer) RETURNS integer IMMUTABLE RETURN 3 * $1;
SELECT try();
ROLLBACK;

-- New types: of a column that the condition reads, of the key, and of the watched table's.
BEGIN;
ALTER TABLE src ALTER lo TYPE smallint USING lo + 10, ALTER id TYPE text USING 'k' || id;
SELECT try();
ALTER TABLE src ALTER note TYPE varchar(5) USING upper(note), ADD extra integer DEFAULT 1;
ALTER TABLE t ALTER x TYPE numeric;
UPDATE src SET lo = 0 WHERE id = 'k2';
SELECT try();
SELECT sqlstate_of('ALTER TABLE src ALTER s TYPE text');
ROLLBACK;

-- A new key in one command is followed.
BEGIN;
ALTER TABLE src DROP CONSTRAINT src_pkey, ADD PRIMARY KEY (note, rank), DROP id;
DELETE FROM src WHERE note = 'a';
SELECT try();
ROLLBACK;

-- What the set needs cannot go, unless the set goes with it.
CREATE TABLE heir (LIKE src INCLUDING ALL);
SELECT error_of(command) FROM unnest(ARRAY[
    'ALTER TABLE src DROP lo', 'ALTER TABLE src DROP rank', 'ALTER TABLE src DROP id',
    'ALTER TABLE src DROP CONSTRAINT src_pkey', 'ALTER TABLE src SET UNLOGGED',
    'CREATE TABLE child () INHERITS (src)', 'ALTER TABLE heir INHERIT src']) command;
SELECT sqlstate_of(command) FROM unnest(ARRAY['ALTER TABLE t DROP x', 'DROP FUNCTION twice', 'DROP FUNCTION weight']) command;
CREATE FUNCTION traces_after(command text) RETURNS text LANGUAGE plpgsql SET client_min_messages = warning AS $$
BEGIN
    EXECUTE command;
    RAISE '%', (SELECT traces FROM traces);
EXCEPTION WHEN raise_exception THEN
    RETURN SQLERRM;
END $$;
SELECT command, traces_after(command) FROM unnest(ARRAY[
    'SELECT 1', 'ALTER TABLE src DROP lo CASCADE', 'ALTER TABLE src DROP CONSTRAINT src_pkey CASCADE',
    'ALTER TABLE t DROP x CASCADE', 'DROP FUNCTION weight CASCADE', 'DROP FUNCTION twice CASCADE', 'DROP TYPE side CASCADE',
    'DROP TABLE src', 'DROP TABLE t', 'DROP TABLE src, t', 'DELETE FROM src; DROP FUNCTION twice CASCADE']) command;
SELECT traces_after(format('DROP TRIGGER %I ON src', tgname)) FROM pg_trigger WHERE tgfoid = 'islist.mirror'::regproc;

-- A cascade names the set once, and does not count its rows.
BEGIN;
ALTER TABLE t DROP x CASCADE;
ROLLBACK;
-- The action is bound late.
BEGIN;
ALTER TABLE src DROP note;
SELECT problem FROM islist.rule_sets;
ROLLBACK;

-- What is written while the triggers are off is caught up with when they are on again.
ALTER TABLE src DISABLE TRIGGER ALL;
UPDATE src SET lo = 30 WHERE id = 1;
DELETE FROM src WHERE id = 2;
INSERT INTO src VALUES (4, 1, 'buy', 4, 'd');
SELECT try();
ALTER TABLE src ENABLE TRIGGER ALL;
SELECT try();
SELECT list(tgenabled::text) FROM pg_trigger WHERE tgrelid = 'src'::regclass;
SET session_replication_role = replica;
UPDATE src SET lo = 10 WHERE id = 1;
RESET session_replication_role;
SELECT try();

-- What still gets past is reported, and repaired.
DROP TRIGGER islist_truncate ON src;
BEGIN;
CREATE TABLE kept AS TABLE src;
TRUNCATE src;
SELECT try();
INSERT INTO src SELECT * FROM kept WHERE id = 1;
DELETE FROM islist.rule_catalog WHERE source_tid = '(0,1)';
SELECT try();
SELECT islist.reindex('t');
SELECT try();
COMMIT;

TRUNCATE islist.rule_catalog;
SELECT sqlstate_of('DELETE FROM src');
SELECT count(*) > 0 FROM islist.verify('t') fault WHERE fault ~ 'missing from the catalog';
SELECT islist.reindex('t');
SELECT try();

-- A column of the source brings its collation, also a new one.
BEGIN;
ALTER TABLE src ALTER note TYPE text COLLATE "C";
SELECT islist.create_rule_set('t', 'set', 'src', $$pg_collation_for(source.note) = '"C"'$$,
    'INSERT INTO log (rule, id) VALUES (source.note, NEW.id)', or_replace => true);
SELECT try(), condition FROM islist.rule_sets;
ALTER TABLE src ALTER note TYPE text COLLATE "POSIX";
SELECT try();
ROLLBACK;

-- Partitions come and go, with their columns in any order.
CREATE TABLE parts (LIKE src, PRIMARY KEY (id)) PARTITION BY RANGE (id);
CREATE TABLE p1 PARTITION OF parts FOR VALUES FROM (10) TO (20);
CREATE TABLE p2 (note text, gone integer, rank integer, s side, lo integer, id integer NOT NULL) PARTITION BY RANGE (id);
CREATE TABLE p2a PARTITION OF p2 FOR VALUES FROM (20) TO (30);
ALTER TABLE p2 DROP gone;
INSERT INTO p1 VALUES (10, 1, 'buy', 10, 'p1');
INSERT INTO p2 VALUES ('p2', 20, 'buy', 1, 20);
CALL make('parts');
SELECT try(), * FROM traces;
ALTER TABLE parts ATTACH PARTITION p2 FOR VALUES FROM (20) TO (30);
CREATE TABLE p3 PARTITION OF parts FOR VALUES FROM (30) TO (40);
INSERT INTO p3 VALUES (30, 1, 'buy', 30, 'p3');
UPDATE parts SET id = 21, note = 'moved' WHERE id = 10;
INSERT INTO parts VALUES (11, 1, 'buy', 11, 'p1');
SELECT try();
SELECT * FROM islist.matching(NULL::parts, ROW(0, 50, 'buy')::t);
SELECT error_of('CREATE UNLOGGED TABLE p4 PARTITION OF parts FOR VALUES FROM (40) TO (50)');
SELECT error_of('ALTER TABLE p3 SET UNLOGGED');
BEGIN;
TRUNCATE p2;
SELECT try();
DROP TABLE p3;
SELECT try();
ALTER TABLE parts DETACH PARTITION p1;
SELECT try(), * FROM traces;
ROLLBACK;
ALTER TABLE parts DETACH PARTITION p3 CONCURRENTLY;
SELECT try();
TRUNCATE parts, p3;
SELECT try();

-- Nothing stands in the way of dropping the extension.
DROP VIEW traces, arguments;
DROP PROCEDURE make;
DROP EXTENSION islist_ext;
SELECT count(*) FROM pg_trigger WHERE tgname LIKE 'islist%';
CREATE EXTENSION islist_ext;

-- Restoring a set's trigger does not lock the extension, which the dump's next command locks alone.
CREATE TABLE restored (id integer PRIMARY KEY);
CREATE TABLE fed (id integer);
SELECT islist.create_rule_set('fed', 'set', 'restored', 'id = source.id');
SET search_path = '';
SET check_function_bodies = off;
SELECT pg_get_triggerdef(oid) AS command FROM pg_trigger WHERE tgrelid = 'public.restored'::regclass AND tgnargs > 0 \gset
SELECT islist.drop_rule_set('public.fed', 'set');
BEGIN;
:command;
SELECT count(*) FROM pg_locks WHERE classid = 'pg_extension'::regclass AND pid = pg_backend_pid();
COMMIT;
SELECT name FROM islist.rule_sets WHERE on_table = 'public.fed'::regclass;
