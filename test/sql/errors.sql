-- Bad input gets its SQLSTATE, with the position where there is one, and changes nothing.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer, s text);
CALL watch('t', 'a', 'x = 1');
CALL watch('t', 'uses_new', 'NEW.x = 2');
CALL watch('t', 'uses_old', 'OLD.x = 3', '{update}');
CREATE TABLE before AS TABLE islist.rules;

-- Positions count characters of the condition or the action, not of the calling statement.
SELECT islist.create_rule('t', 'r', 'x > 1 AND AND x < 5');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'x >');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', $$s = 'żółw' AND nope = 1$$);
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', E'x > 1\nAND NEW.nope = 1');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'x + 1');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', $$x = 'one'$$);
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'x > 0 AND OLD.x = 1');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'x > 0 AND NEW.x = 1', events => '{delete}');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'x > 0 AND NEW.x = 1', events => '{enter}');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'x IN (SELECT 1)');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'true', 'INSERT INTO log VALUE (1)');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'true', 'INSERT INTO nope VALUES (1)');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'true', 'INSERT INTO log (id) VALUES (NEW.nope)');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'true', 'INSERT INTO log (id) VALUES (rule.nope)');
\echo :SQLSTATE
SELECT islist.create_rule('t', 'r', 'true', 'EXECUTE FUNCTION log_trigger(1 + 1)');
\echo :SQLSTATE
SELECT islist.alter_rule('t', 'a', 'x = = 1');
\echo :SQLSTATE

-- What WHEN refuses, a rule refuses with the same SQLSTATE.
SELECT condition, events,
       sqlstate_of(format('SELECT islist.create_rule(%L, %L, %L, events => %L)', 't', 'r', condition, events)),
       sqlstate_of(format('CREATE TRIGGER r AFTER %s ON t FOR EACH ROW WHEN (%s) EXECUTE FUNCTION log_trigger()',
                          array_to_string(events::text[], ' OR '), condition))
  FROM (VALUES ('', '{insert}'), ('  ', '{insert}'), ('/* nothing */', '{insert}'), ($$NEW.s = 'open$$, '{insert}'),
               ('NEW.s', '{insert}'), ('NEW.s > 1', '{insert}'), ('nope(NEW.x)', '{insert}'),
               ('NEW.x::nope IS NULL', '{insert}'), ('t.x = 1', '{insert}'), ('rule.id = 1', '{insert}'),
               ('NEW.x = $1', '{insert}'), ('NEW.x = DEFAULT', '{insert}'),
               ('EXISTS (SELECT)', '{insert}'), ('sum(NEW.x) > 1', '{insert}'), ('rank() OVER () = 1', '{insert}'),
               ('generate_series(1, NEW.x) = 1', '{insert}'), ($$NEW.s COLLATE "C" < 'a' COLLATE "POSIX"$$, '{insert}'),
               ('OLD.x = 1', '{update,insert}'), ('OLD IS NULL', '{insert}'),
               ('NEW.x = 1', '{update,delete}'), ('NEW.* IS NULL', '{delete}')) c (condition, events);

-- A condition is one expression, and an action is one statement.
SELECT condition, sqlstate_of(format('SELECT islist.create_rule(%L, %L, %L)', 't', 'r', condition))
  FROM unnest(ARRAY['true; DROP TABLE log', 'true) OR (true', 'true, true', 'true FROM log', 'true WHERE false',
                    'true UNION SELECT true', 'true ORDER BY 1', 'true LIMIT 1', 'true AS label', 'true label',
                    'DISTINCT true', 'true INTO other', 'true GROUP BY x', 'true FOR UPDATE', '*',
                    'true) EXECUTE FUNCTION log_trigger() --']) condition;
SELECT action, error_of(format('SELECT islist.create_rule(%L, %L, %L, %L)', 't', 'r', 'true', action))
  FROM unnest(ARRAY['', ';', '-- nothing', 'SELECT 1; SELECT 2', 'SELECT $1', 'COMMIT', 'SAVEPOINT s',
                    'EXECUTE FUNCTION log_trigger(); SELECT 1', 'EXECUTE FUNCTION log_trigger',
                    'EXECUTE FUNCTION nope()', 'EXECUTE FUNCTION now()', 'EXECUTE FUNCTION islist.fire()',
                    'INSERT INTO log (id) VALUES (NEW.s)', 'SELECT x']) action;

-- An action is checked as PREPARE would check it.
BEGIN;
SELECT error_of($$SELECT islist.create_rule('t', 'r', 'true', 'INSERT INTO log (n) VALUES (1)')$$);
ROLLBACK;

-- Names.
SELECT error_of($$SELECT islist.create_rule('t', 'a', 'true')$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'a', new_name => 'uses_new')$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'nope', priority => 1)$$);
SELECT error_of($$SELECT islist.drop_rule('t', 'A')$$);
SELECT error_of($$SELECT islist.explain('t', 'nope')$$);
SELECT error_of($$SELECT islist.create_rule('t', '', 'true')$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'a', new_name => '')$$);

-- Events, also where a change of one argument no longer fits the other.
SELECT events, error_of(format('SELECT islist.create_rule(%L, %L, %L, events => %L)', 't', 'r', 'true', events))
  FROM unnest(ARRAY['{truncate}', '{insert,""}', '{"insert,update"}', '{ins}', '{}', '{insert,NULL}']) events;
SELECT error_of($$SELECT islist.create_rule('t', 'r', 'OLD.x = 1', events => '{leave}')$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'uses_old', events => '{insert}')$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'uses_new', events => '{delete}')$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'uses_new', events => '{enter}')$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'a', 'OLD.x = 1')$$);

-- NULL, and the arguments of the questions.
SELECT call, error_of('SELECT islist.' || call) FROM unnest(ARRAY[
    $$create_rule(NULL, 'r', 'true')$$, $$create_rule('t', NULL, 'true')$$, $$create_rule('t', 'r', NULL)$$,
    $$alter_rule(NULL, 'a')$$, $$alter_rule('t', NULL)$$, $$drop_rule(NULL, 'a')$$, $$drop_rule('t', NULL, true)$$,
    $$drop_rules(NULL)$$, $$verify(NULL)$$, $$reindex(NULL)$$, $$explain(NULL, 'a')$$, $$explain('t', NULL)$$,
    $$stab(NULL, 'x', 1)$$, $$stab('t', NULL, 1)$$, $$stab('t', 'nope', 1)$$, $$stab('t', 'x', 1, -1)$$,
    $$stab('t', 'x', 'one')$$, $$stab('t', 'x', now())$$, $$stab('t', 'ctid', 1)$$,
    $$overlapping(NULL, 'x', 1, 2)$$, $$overlapping('t', 'x', 1, 2, '[[')$$, $$overlapping('t', 'x', 1, 2, '')$$,
    $$overlapping('t', 'x', 1, 2, '[] ')$$, $$overlapping('t', 'x', 1, 2, NULL)$$,
    $$overlapping('t', 'x', 1, 2, max_rules => -1)$$,
    $$match(ROW(1, 1, '')::t, -1)$$, $$match(ROW(1, 1, ''))$$]) call;

-- Relations that cannot have rules.
CREATE VIEW v AS TABLE t;
CREATE MATERIALIZED VIEW m AS TABLE t;
CREATE TEMP TABLE tmp (id integer);
CREATE SEQUENCE q;
CREATE INDEX i ON t (x);
CREATE TYPE c AS (x integer);
SELECT r, error_of(format('SELECT islist.create_rule(%L, %L, %L)', r, 'r', 'true'))
  FROM unnest('{v,m,tmp,q,i,c,pg_class,pg_authid,islist.rule_catalog,islist.change_log,-,4000000000}'::regclass[]) r;
SELECT call, error_of('SELECT islist.' || call) FROM unnest(ARRAY[
    $$reindex('v')$$, $$verify('i')$$, $$drop_rules('q')$$, $$stab('v', 'x', 1)$$, $$match(ROW(1)::c)$$,
    $$reindex(4000000000)$$, $$verify(4000000000)$$, $$stab(4000000000, 'x', 1)$$, $$explain(4000000000, 'a')$$]) call;

-- A read-only transaction changes no rules.
BEGIN READ ONLY;
SELECT call, sqlstate_of('SELECT islist.' || call) FROM unnest(ARRAY[
    $$create_rule('t', 'r', 'true')$$, $$alter_rule('t', 'a', priority => 1)$$, $$drop_rule('t', 'a')$$,
    $$drop_rules('t')$$]) call;
COMMIT;

-- A bulk load with one bad rule leaves none.
SELECT error_of($$SELECT islist.create_rule('t', 'r' || i, 'x = ' || coalesce(nullif(i, 90)::text, 'nope'))
                    FROM generate_series(1, 100) i$$);

(TABLE islist.rules EXCEPT TABLE before) UNION ALL (TABLE before EXCEPT TABLE islist.rules);
INSERT INTO t VALUES (1, 1), (2, 2), (3, 3);
SELECT fired();
SELECT islist.verify('t');
