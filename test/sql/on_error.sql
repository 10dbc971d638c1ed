-- on_error "skip", and the view islist.activity.
\i test/sql/include/setup.sql
\set VERBOSITY terse

CREATE TABLE t (id integer, s text);
CREATE VIEW counts AS
SELECT name, fired, last_fired IS NOT NULL AS has_time, errors, last_error FROM islist.activity ORDER BY name;
CREATE PROCEDURE skipping(name text, condition text, action text DEFAULT NULL, priority integer DEFAULT 0,
    once boolean DEFAULT false, stop boolean DEFAULT false) LANGUAGE sql AS $$
    SELECT islist.create_rule('t', name, condition,
        coalesce(action, 'INSERT INTO log (rule, id) VALUES (rule.name, NEW.id)'), priority => priority, once => once, stop => stop);
    SELECT islist.set_on_error('t', name, 'skip')
$$;

-- The arguments.  alter_rule keeps the setting, and or_replace does not.
CALL skipping('r', 'true');
SELECT error_of(format('SELECT islist.set_on_error(%s)', arguments))
  FROM unnest(ARRAY[$$'t', 'r', 'ignore'$$, $$'t', 'r', NULL$$, $$'t', NULL, 'skip'$$, $$NULL, 'r', 'skip'$$, $$'t', 'q', 'skip'$$]) arguments;
SELECT islist.alter_rule('t', 'r', 'id > 0');
SELECT on_error FROM islist.rules;
SELECT islist.create_rule('t', 'r', 'true', or_replace => true) > 0;
SELECT on_error FROM islist.rules;
SELECT islist.drop_rules('t');

-- A failed action of any kind is undone alone, with one warning for each rule and statement.
CREATE TABLE bare (id integer CHECK (id % 2 = 1));
CREATE TABLE keyed (id integer PRIMARY KEY);
CREATE TABLE child (id integer REFERENCES keyed);
CREATE FUNCTION half_done() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO log (rule, id) VALUES (TG_NAME, NEW.id); ASSERT NEW.id = 3, ''no '' || NEW.id; RETURN NULL; END';
SELECT islist.create_rule('t', 'abort', 'true', 'INSERT INTO bare VALUES (NEW.id * 100 + 1)') > 0;
CALL skipping('bare', 'true', 'INSERT INTO bare VALUES (11), (NEW.id)');
CALL skipping('keyed', 'true', 'INSERT INTO keyed VALUES (NEW.id / 2)');
CALL skipping('child', 'true', 'INSERT INTO child VALUES (NEW.id - 2)');
CALL skipping('function', 'true', 'EXECUTE FUNCTION half_done()');
CALL skipping('select', 'true', 'SELECT 1 / (NEW.id - 4)');
CALL watch('t', 'last', 'true');
INSERT INTO t SELECT generate_series(1, 5);
SELECT ARRAY(TABLE bare), ARRAY(TABLE keyed), ARRAY(TABLE child), fired();
TABLE counts;

-- The next statement warns again.  So it goes if the action cannot even be planned.
DROP TABLE child;
INSERT INTO t VALUES (7), (9);
SELECT fired(), errors FROM counts WHERE name = 'child';
SELECT islist.drop_rules('t');

-- A skipped firing spends no "once", and stops nothing.
CALL skipping('once', 'true', 'INSERT INTO log (rule, id) VALUES (rule.name, NEW.s::integer)', 2, once => true);
CALL skipping('stop', 'id > 1', 'INSERT INTO log (rule, id) VALUES (rule.name, NEW.s::integer)', 1, stop => true);
CALL watch('t', 'last', 'true');
INSERT INTO t VALUES (1, 'a'), (2, 'b'), (3, '3'), (4, '4');
SELECT fired(), (SELECT enabled FROM islist.rules WHERE name = 'once');
TABLE counts;
SELECT islist.drop_rules('t');

-- Conditions: indexed, rechecked, and in a user's function.
CREATE FUNCTION number(s text) RETURNS integer LANGUAGE sql STABLE AS 'SELECT n FROM (SELECT s::integer AS n OFFSET 0) q';
CALL skipping('indexed', 's::integer > 1');
CALL skipping('rechecked', 'id > 1 AND s::integer + id <> 0');
CALL skipping('function', 'number(s) > 1');
CALL watch('t', 'last', 'true');
INSERT INTO t VALUES (1, 'a'), (2, '2'), (3, 'c'), (4, '0');
SELECT fired();
TABLE counts;
SELECT sqlstate_of($$SELECT * FROM islist.match(ROW(1, 'a')::t)$$);

-- An "abort" rule with the same expression fails the write, on just the rows that it reaches.
CALL watch('t', 'strict', 'id = 9 AND s::integer > 1');
INSERT INTO t VALUES (8, 'a'), (9, '9');
SELECT fired();
SET client_min_messages = error;
SELECT error_of($$INSERT INTO t VALUES (9, 'a')$$);
SELECT islist.alter_rule('t', 'strict', 's::integer > 5');
SELECT error_of($$INSERT INTO t VALUES (8, 'a')$$);
SELECT islist.set_on_error('t', 'strict', 'skip');
SELECT error_of($$INSERT INTO t VALUES (8, 'a')$$), fired();
SELECT islist.drop_rules('t');

-- An error in an indexed expression counts against the rule or set that it names.
CALL watch('t', 'route', 's::integer > 1');
SELECT sqlstate_of($$INSERT INTO t VALUES (1, 'a')$$);
TABLE counts;
SELECT islist.drop_rules('t');
CREATE TABLE bounds (id integer PRIMARY KEY, bound integer);
INSERT INTO bounds VALUES (1, 1), (2, 2);
SELECT islist.create_rule_set('t', 'set', 'bounds', 'id = source.id AND s::integer > source.bound', 'SELECT');
SELECT sqlstate_of($$INSERT INTO t VALUES (2, 'b')$$);
TABLE counts;
SELECT islist.drop_rules('t');

-- An indexed expression that succeeds is not rolled back, which would read all deferred checks.
CREATE FUNCTION locking(id integer) RETURNS integer LANGUAGE plpgsql IMMUTABLE AS
    'BEGIN PERFORM pg_advisory_xact_lock(id); RETURN id; END';
CALL skipping('r', 'locking(id) = 0');
BEGIN;
INSERT INTO t VALUES (4711);
SELECT count(*) FROM pg_locks WHERE locktype = 'advisory' AND objid = 4711;
COMMIT;
SELECT islist.drop_rules('t');

-- Some errors are never skipped.
CREATE FUNCTION raise(state text) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RAISE USING ERRCODE = state; END';
CREATE FUNCTION outcome(id integer, state text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO t VALUES (id, state);
    RETURN 'skipped';
EXCEPTION WHEN OTHERS OR query_canceled THEN
    RETURN SQLSTATE;
END $$;
CALL skipping('condition', 'id = 1 AND raise(s)');
CALL skipping('action', 'id = 2', 'SELECT raise(NEW.s)');
SELECT state, outcome(1, state), outcome(2, state)
  FROM unnest('{22012,42501,54001,55000,P0001,40001,40P01,53200,55P03,57014,58030,XX000}'::text[]) state;
SELECT name, errors FROM counts;
RESET client_min_messages;
SELECT islist.drop_rules('t');

-- An inner rule's error is the outer action's too.  Counts outlive a rollback, a rebuild and a new name.
CREATE TABLE u (id integer);
SELECT islist.create_rule('u', 'inner', '6 / (id - 1) > 0', 'SELECT 1 / (NEW.id - 2)') > 0;
CALL skipping('outer', 'true', 'INSERT INTO u VALUES (NEW.id)');
BEGIN;
INSERT INTO t VALUES (2), (3);
ROLLBACK;
INSERT INTO u VALUES (3), (2);
SELECT islist.reindex('t'), islist.reindex('u'), islist.alter_rule('t', 'outer', 'id > 0', new_name => 'renamed');
TABLE counts;
SELECT bool_and(last_fired BETWEEN pg_postmaster_start_time() AND clock_timestamp()) FROM islist.activity;
SELECT islist.drop_rule('t', 'renamed'), islist.create_rule('t', 'renamed', 'true') > 0;
SELECT * FROM counts WHERE name = 'renamed';
DROP TABLE t, u;

-- A statement is one, however many partitions it writes to.
CREATE TABLE t (id integer, s text) PARTITION BY LIST (id);
CREATE TABLE t1 PARTITION OF t FOR VALUES IN (1);
CREATE TABLE t2 PARTITION OF t DEFAULT;
CALL skipping('r', 'true', 'SELECT NEW.s::integer');
INSERT INTO t VALUES (1, 'a'), (2, 'b'), (1, 'c'), (2, '4');
TABLE counts;
SELECT islist.drop_rules('t');

-- A set goes as one.  Its skipped rows stay armed.
CREATE TABLE watches (id integer PRIMARY KEY, divisor integer);
INSERT INTO watches VALUES (1, 1), (2, 2), (3, 3);
SELECT islist.create_rule_set('t', 'set', 'watches', 'id >= source.id',
    'INSERT INTO log (rule, id) VALUES (source.id, NEW.id + 0 / (NEW.id % source.divisor))', once => true, priority => '-source.id');
SELECT sqlstate_of('INSERT INTO t VALUES (6)');
SELECT islist.set_on_error('t', 'set', 'skip');
SELECT on_error FROM islist.rule_sets;
INSERT INTO t VALUES (6), (8), (9), (11);
SELECT fired();
TABLE counts;
SELECT islist.verify('t');

-- Who may see and set.  A set is its owner's alone.
CREATE ROLE regress_islist_owner;
CREATE ROLE regress_islist_author;
CREATE ROLE regress_islist_reader;
ALTER TABLE t OWNER TO regress_islist_owner;
GRANT SELECT, TRIGGER ON t TO regress_islist_author, regress_islist_reader;
SET ROLE regress_islist_author;
SELECT islist.create_rule('t', 'single', 'true') > 0;
RESET ROLE;
CREATE FUNCTION rights(role text) RETURNS text LANGUAGE plpgsql SET role = none AS $$
BEGIN
    PERFORM set_config('role', role, true);
    RETURN concat_ws(' ', ARRAY(SELECT name FROM islist.activity ORDER BY name),
        (SELECT count(*) FROM generate_series(2305843009213693952, 2305843009213694000) id, islist.rule_activity(id)),
        sqlstate_of($s$SELECT islist.set_on_error('t', 'single', 'skip')$s$),
        sqlstate_of($s$SELECT islist.set_on_error('t', 'set', 'abort')$s$));
END $$;
SELECT role, rights('regress_islist_' || role) FROM unnest('{owner,author,reader}'::text[]) role;
SELECT rights(current_user);

DROP TABLE t;
DROP ROLE regress_islist_owner, regress_islist_author, regress_islist_reader;
