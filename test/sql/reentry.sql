-- Actions that write to the watched table, or change its rules.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer);

-- An action's own write fires rules at once, before the next rule of the outer row.
CALL watch('t', 'before', 'true', priority => 1);
SELECT islist.create_rule('t', 'count_down', 'x > 0', 'INSERT INTO t VALUES (NEW.id + 1, NEW.x - 1)') > 0;
CALL watch('t', 'after', 'true', priority => -1);
INSERT INTO t VALUES (1, 2), (10, 0);
SELECT fired();

-- Endless recursion is an error, and the session goes on.
SELECT islist.alter_rule('t', 'count_down', action => 'INSERT INTO t VALUES (NEW.id, NEW.x)');
SELECT sqlstate_of('INSERT INTO t VALUES (1, 1)');
INSERT INTO t VALUES (2, 0);
SELECT fired();

-- once ends it, because the rule is disabled before its action runs.
SELECT islist.alter_rule('t', 'count_down', once => true);
INSERT INTO t VALUES (3, 1);
SELECT fired();

-- So does pg_trigger_depth(), which a condition sees as WHEN would.
SELECT islist.drop_rules('t');
CALL watch_twice('t', 'outer', 'pg_trigger_depth() = 0');
CALL watch_twice('t', 'inner', 'pg_trigger_depth() = 1');
SELECT islist.create_rule('t', 'again', 'id = 1', 'INSERT INTO t VALUES (2)') > 0;
INSERT INTO t VALUES (1);
SELECT fired_twice();
DROP TABLE t;

-- A condition may ask the index too, but not for ever.
CREATE TABLE t (id integer, x integer);
CREATE FUNCTION follows_match(x integer) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS
    'BEGIN RETURN EXISTS (SELECT FROM islist.match(ROW(0, x - 1)::t)); END';
CALL watch('t', 'base', 'x = 0');
CALL watch('t', 'step', 'x > 0 AND follows_match(x)');
INSERT INTO t VALUES (1, 3);
SELECT fired(), sqlstate_of('INSERT INTO t VALUES (2, 1000000)');
DROP TABLE t;

-- An action that corrects or deletes its row.  Later rules still get the row as it was written.
CREATE TABLE t (id integer, x integer);
SELECT islist.create_rule('t', 'clamp', 'x > 100', 'UPDATE t SET x = 100 WHERE id = NEW.id') > 0;
SELECT islist.create_rule('t', 'purge', 'x < 0', 'DELETE FROM t WHERE id = NEW.id') > 0;
CALL watch('t', 'out_of_range', 'x NOT BETWEEN 0 AND 100', '{enter,leave}');
INSERT INTO t VALUES (1, 500), (2, -1);
SELECT fired(true);
TABLE t;
SELECT islist.drop_rules('t');

-- A once rule that an inner write uses up does not fire again for the outer row.
SELECT islist.create_rule('t', 'nest', 'id = 1', 'INSERT INTO t VALUES (2)') > 0;
CALL watch('t', 'once', 'true', once => true);
INSERT INTO t VALUES (1);
SELECT fired();
SELECT islist.drop_rules('t');

-- An error that an action catches undoes only the inner firings.
CREATE FUNCTION shielded() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO t VALUES (NEW.id + 10, 1), (NEW.id + 20, 0);
    RETURN NULL;
EXCEPTION WHEN division_by_zero THEN
    RETURN NULL;
END $$;
CALL watch('t', 'before', 'true');
SELECT islist.create_rule('t', 'shielded', 'id < 10', 'EXECUTE FUNCTION shielded()') > 0;
SELECT islist.create_rule('t', 'divide', 'id > 10', 'SELECT 1 / NEW.x') > 0;
CALL watch('t', 'inner_once', 'id > 10', once => true);
CALL watch('t', 'after', 'true');
INSERT INTO t VALUES (1), (2);
SELECT fired();
INSERT INTO t VALUES (11, 1);
SELECT fired();
SELECT islist.drop_rules('t');

-- A statement uses the rules of its snapshot, so a rule that an action makes serves the next one.
SELECT islist.create_rule('t', 'maker', 'x = 1', $$CALL watch('t', 'made' || NEW.id, 'x = 2')$$) > 0;
INSERT INTO t VALUES (1, 1), (2, 2), (3, 1);
SELECT fired();
INSERT INTO t VALUES (4, 2);
SELECT fired();
SELECT islist.drop_rules('t');

-- And a rule that an action drops or changes stays as it was to the end of the statement.
SELECT islist.create_rule('t', 'meddler', 'id = 1',
    $$SELECT islist.drop_rule('t', 'dropped'), islist.alter_rule('t', 'altered', 'false', new_name => 'renamed')$$) > 0;
CALL watch('t', 'dropped', 'true');
CALL watch('t', 'altered', 'true');
INSERT INTO t VALUES (1), (2);
SELECT fired();
INSERT INTO t VALUES (3);
SELECT fired();
SELECT islist.drop_rules('t');

-- A once rule that was dropped meanwhile cannot be claimed, and does not fire.
SELECT islist.create_rule('t', 'meddler', 'true', $$SELECT islist.drop_rule('t', 'once')$$) > 0;
CALL watch('t', 'once', 'true', once => true);
INSERT INTO t VALUES (1);
SELECT fired();
SELECT islist.drop_rules('t');

-- A rule that drops itself.
SELECT islist.create_rule('t', 'self', 'x > 0',
    $$INSERT INTO log (rule, id) VALUES (islist.drop_rule('t', rule.name, if_exists => true), NEW.id)$$) > 0;
INSERT INTO t VALUES (1, 1), (2, 1);
INSERT INTO t VALUES (3, 1);
SELECT fired(), (SELECT count(*) FROM islist.rules);

-- A rule that moves its own threshold, and a once rule that arms itself for the next statement.
SELECT islist.create_rule('t', 'record', 'x > 0',
    $$SELECT islist.alter_rule('t', rule.name, 'x > ' || NEW.x, payload => to_jsonb(NEW.id))$$) > 0;
INSERT INTO t VALUES (1, 5);
INSERT INTO t VALUES (2, 3);
SELECT condition, payload FROM islist.rules;
INSERT INTO t VALUES (3, 6), (4, 9);
SELECT condition, payload FROM islist.rules;
SELECT islist.create_rule('t', 'record', 'x > 0', once => true, or_replace => true, action =>
    $$SELECT islist.alter_rule('t', rule.name, 'x > ' || NEW.x, enabled => true)$$) > 0;
INSERT INTO t VALUES (1, 5), (2, 9);
SELECT condition, enabled FROM islist.rules;
INSERT INTO t VALUES (3, 7);
SELECT condition, enabled FROM islist.rules;
SELECT islist.drop_rules('t');

-- The index may grow, be rebuilt and be asked in the middle of a row's firings.
SELECT count(islist.create_rule('t', 'r' || i, 'x > ' || -i, 'INSERT INTO log (id) VALUES (NEW.id)', priority => -i))
  FROM generate_series(1, 300) i;
SELECT islist.create_rule('t', 'grow', 'true', priority => -100, action =>
    $$SELECT count(islist.create_rule('t', NEW.id || '/' || i, 'x > ' || -i)) FROM generate_series(1, 2000) i$$) > 0;
SELECT islist.create_rule('t', 'rebuild', 'true', $$SELECT islist.reindex('t')$$, priority => -150) > 0;
SELECT islist.create_rule('t', 'ask', 'true', priority => -200, action =>
    $$INSERT INTO trigger_log (id) SELECT count(*) FROM islist.match(NEW)$$) > 0;
INSERT INTO t VALUES (1, 0), (2, 0);
SELECT id, count(*) FROM log GROUP BY id ORDER BY id;
SELECT id FROM trigger_log ORDER BY n;
SELECT islist.verify('t');
TRUNCATE log, trigger_log;
SELECT islist.drop_rules('t');

-- An action cannot take the table from under its own statement.
CALL watch('t', 'after', 'true', priority => -1);
SELECT action, sqlstate_of(format('SELECT islist.create_rule(%L, %L, %L, %L); INSERT INTO t VALUES (1), (2)', 't', 'r', 'true', action))
  FROM unnest(ARRAY['DROP TABLE t', 'TRUNCATE t', 'ALTER TABLE t DROP x', 'ALTER TABLE t ALTER x TYPE text']) action;

-- It can drop all the rules, and the trigger with them.
SELECT islist.create_rule('t', 'r', 'true', $$SELECT islist.drop_rules('t')$$) > 0;
INSERT INTO t VALUES (1), (2);
INSERT INTO t VALUES (3);
SELECT fired(), (SELECT count(*) FROM islist.rules);

-- Rules kept in step with a table of thresholds, by rules on that table.
CREATE TABLE thresholds (id integer, above integer);
SELECT islist.create_rule('thresholds', 'add', 'true', $$CALL watch('t', 'above' || NEW.above, 'x > ' || NEW.above)$$, '{insert}') > 0;
SELECT islist.create_rule('thresholds', 'remove', 'true', $$SELECT islist.drop_rule('t', 'above' || OLD.above)$$, '{delete}') > 0;
INSERT INTO thresholds VALUES (1, 10), (2, 20), (3, 30);
DELETE FROM thresholds WHERE id = 1;
INSERT INTO t VALUES (1, 25);
SELECT fired();
