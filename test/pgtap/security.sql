-- A rule's code runs as its owner alone, and neither owner nor writer can reach into the other.

\ir include/roles.sql

-- Fails unless it is called as regress_author.  It claims to be immutable, so that it is indexed,
-- and folded when its argument is a constant.
CREATE FUNCTION as_author(anyelement) RETURNS anyelement LANGUAGE plpgsql IMMUTABLE AS $$
BEGIN
    IF current_user <> 'regress_author' THEN
        RAISE 'called as %', current_user;
    END IF;
    RETURN $1;
END $$;
CREATE DOMAIN checked AS integer CHECK (as_author(VALUE) > 0);
CREATE FUNCTION log_user() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO log (entry) VALUES (current_user); RETURN NULL; END';

-- All that a superuser may do to a table with a rule; returns the log.
CREATE FUNCTION exercise(condition text, action text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    CALL only_rule(condition, action);
    INSERT INTO t VALUES (1, 1);
    PERFORM islist.reindex('t');
    PERFORM FROM islist.match(ROW(1, 1)::t), islist.stab('t', 'x', 1), islist.overlapping('t', 'x', 0, 2);
    PERFORM islist.explain('t', 'r');
    PERFORM islist.draw('t', 'x');
    PERFORM islist.verify('t');
    PERFORM r FROM islist.rules r;
    PERFORM islist.alter_rule('t', 'r', priority => 1, events => '{enter}');
    ALTER TABLE t RENAME x TO y;
    ALTER TABLE t RENAME y TO x;
    ALTER TABLE t ALTER x TYPE bigint;
    ALTER TABLE t ALTER x TYPE integer;
    CREATE TABLE unrelated ();
    DROP TABLE unrelated;
    PERFORM run_as('writer', 'INSERT INTO t VALUES (1, 1)');
    PERFORM islist.drop_rule('t', 'r');
    RETURN logged();
EXCEPTION WHEN OTHERS THEN
    RETURN SQLERRM;
END $$;
SELECT is(exercise(condition, 'EXECUTE FUNCTION log_user()'), 'regress_author regress_author', 'only its owner runs ' || condition)
  FROM unnest(ARRAY['as_author(x) = 1', 'x = as_author(1)', 'x = 1 AND as_author(x) = id', 'as_author(true)',
                    'x::checked = 1', $$x = '1'::checked$$, $$x = ANY ('{1}'::checked[])$$,
                    $$current_user = 'regress_author'$$]) condition;
SELECT is(exercise('x = 1', action), 'regress_author regress_author', 'only its owner runs ' || action)
  FROM unnest(ARRAY['INSERT INTO log (entry) VALUES (as_author(current_user))',
                    $$INSERT INTO log (entry) VALUES (as_author('regress_author'::text))$$,
                    $$INSERT INTO log (entry) SELECT current_user WHERE '{1}'::checked[] IS NOT NULL$$]) action;

-- Two owners of the same text share no results.
CREATE FUNCTION who(integer) RETURNS text LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN current_user; END';
SELECT is(run_as(name, format($$SELECT islist.create_rule('t', %L, %L, 'INSERT INTO log (entry) VALUES (who(0))') > 0$$,
                              name, format('who(x) = %L AND who(0) = %1$L', 'regress_' || name))), 'true', name || ' makes a rule')
  FROM unnest('{author,other_author}'::text[]) name;
INSERT INTO t VALUES (1, 1), (2, 2);
SELECT is(logged(), 'regress_author regress_other_author regress_author regress_other_author', 'each rule runs as its own owner');

-- Triggers and defaults of an action's target run as the owner too.
CREATE TABLE target (who text DEFAULT current_user);
GRANT INSERT ON target TO regress_author;
CALL only_rule('true', 'INSERT INTO target DEFAULT VALUES');
INSERT INTO t VALUES (1, 1);
SELECT is((TABLE target), 'regress_author', 'a default of the target runs as the owner');
CREATE TRIGGER after AFTER INSERT ON target FOR EACH ROW EXECUTE FUNCTION log_user();
INSERT INTO t VALUES (1, 1);
SELECT is(logged(), 'regress_author', 'so does an AFTER trigger of the target');

-- What an action could leave behind, to run later as the writer, is refused.
CREATE TABLE deferring (x integer);
GRANT INSERT ON deferring TO regress_author;
CREATE CONSTRAINT TRIGGER late AFTER INSERT ON deferring INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION log_user();
CREATE FUNCTION run(statement text) RETURNS boolean LANGUAGE plpgsql AS 'BEGIN EXECUTE statement; RETURN true; END';
CREATE FUNCTION write_with(condition text, action text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    CALL only_rule(condition, action);
    INSERT INTO t VALUES (1, 1);
    RETURN 'done';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
END $$;
CREATE TEMP TABLE escapes AS SELECT unnest(ARRAY[
    'RESET ROLE', 'SET ROLE NONE', 'RESET SESSION AUTHORIZATION', $$SELECT set_config('role', session_user, false)$$,
    'CREATE TEMP TABLE t (id integer)', 'PREPARE planted AS SELECT', 'DECLARE planted CURSOR WITH HOLD FOR SELECT',
    'INSERT INTO deferring VALUES (1)']) AS statement;
SELECT is(write_with('true', format('SELECT run(%L)', statement)), '42501', 'an action cannot ' || statement) FROM escapes;
SELECT is(write_with(format('run(%L)', statement), 'SELECT'), '42501', 'a condition cannot ' || statement) FROM escapes;
SELECT is(write_with('true', 'INSERT INTO deferring VALUES (1)'), '42501', 'a plain INSERT cannot queue a deferred trigger');

-- Settings that a rule changes end with it.
CREATE FUNCTION settings() RETURNS text LANGUAGE sql
    RETURN concat_ws(' ', current_user, current_setting('search_path'), current_setting('work_mem'));
CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS
    $$BEGIN SET work_mem = '77kB'; SET search_path = nowhere; RETURN NULL; END$$;
SELECT settings() AS settings \gset
SELECT is(write_with(condition, action) || ' ' || settings(), 'done ' || :'settings', 'no setting leaks from ' || condition || ', ' || action)
  FROM (VALUES ('true', $$SET work_mem = '77kB'$$), ('true', $$SET LOCAL work_mem = '77kB'$$),
               ('true', $$SELECT set_config('search_path', 'nowhere', false)$$),
               ('true', $$INSERT INTO log (entry) VALUES (set_config('work_mem', '77kB', false))$$),
               ('true', 'EXECUTE FUNCTION meddle()'),
               ($$set_config('work_mem', '77kB', false) = ''$$, 'SELECT')) v (condition, action);
SELECT is((SELECT count(*) FROM islist.match(ROW(1, 1)::t)) || ' ' || settings(), '0 ' || :'settings', 'nor through match');
SELECT is(write_with('true', 'SELECT 1 / (NEW.x - 1)') || ' ' || settings(), '22012 ' || :'settings', 'nor after an error');

TRUNCATE log;
CALL only_rule('true', 'EXECUTE FUNCTION meddle()');
SELECT is(run_as('other_author', $$SELECT islist.create_rule('t', 'next', 'true',
    'INSERT INTO log (entry) VALUES (current_setting(''work_mem''))') > 0$$), 'true', 'another role has the next rule');
INSERT INTO t VALUES (1, 1);
SELECT is(logged(), current_setting('work_mem'), 'no setting leaks to the rule of another role');

-- A writer cannot put an object of theirs in the place of one that a rule names.
CREATE SCHEMA writers AUTHORIZATION regress_writer;
GRANT USAGE ON SCHEMA writers TO PUBLIC;
CREATE FUNCTION label(integer) RETURNS text LANGUAGE plpgsql AS $$BEGIN RETURN 'genuine'::text; END$$;
CREATE FUNCTION log_label() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO log (entry) VALUES (label(NEW.x)); RETURN NULL; END';
CREATE FUNCTION write_among_decoys(action text) RETURNS text LANGUAGE plpgsql AS $f$
DECLARE
    outcome text;
BEGIN
    CALL only_rule($$label(x) = 'genuine'::text$$, action);
    outcome := run_as('writer',
        'CREATE TEMP TABLE log (entry text)', 'CREATE TABLE writers.log (entry text)',
        'GRANT ALL ON pg_temp.log, writers.log TO PUBLIC',
        $$CREATE FUNCTION writers.label(integer) RETURNS text LANGUAGE sql RETURN 'decoy'$$,
        'CREATE DOMAIN pg_temp.text AS integer',
        'SET LOCAL search_path = pg_temp, writers, public, pg_catalog',
        'INSERT INTO t VALUES (1, 1)');
    RAISE SQLSTATE 'UNDO0' USING MESSAGE = outcome || ' ' || public.logged();
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    RETURN SQLERRM;
END $f$;
SELECT is(write_among_decoys(action), 'done genuine', 'no decoy captures ' || action)
  FROM unnest(ARRAY['INSERT INTO log (entry) VALUES (label(NEW.x)::text)', 'INSERT INTO log (entry) SELECT label(NEW.x)',
                    'EXECUTE FUNCTION log_label()']) action;
SET search_path = pg_temp, public;
SELECT is(write_among_decoys('INSERT INTO log (entry) VALUES (label(NEW.x))'), 'done genuine', 'pg_temp comes last even if the author put it first');
RESET search_path;

-- "$user" in the search path is the owner.
CREATE SCHEMA AUTHORIZATION regress_author CREATE TABLE mine (x integer);
CALL only_rule('true', 'INSERT INTO mine VALUES (NEW.x)');
SELECT is(run_as('writer', 'INSERT INTO t VALUES (1, 7)'), 'done', 'a writer has no schema of that name');
SELECT is((TABLE regress_author.mine), 7, '$user names the owner''s schema');

-- Values are bound, never pasted.
SELECT is(run_as('author', format('SELECT islist.create_rule(%L, %L, %L, %L, priority => 1, stop => true, payload => %L) > 0',
    't', $$'); DROP TABLE t; --$$, 'true', $$INSERT INTO log (entry) VALUES (rule.name || (rule.payload #>> '{}'))$$, $$"'\\"$$)),
    'true', 'a name and a payload may hold anything');
INSERT INTO t VALUES (1, 1);
SELECT is(logged(), $$'); DROP TABLE t; --'\$$, 'and reach the action as they are');

SELECT * FROM finish();
ROLLBACK;
