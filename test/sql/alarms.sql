-- Alarms: how rows move a series, and what keeps or ends its state.
\i test/sql/include/setup.sql
SET TimeZone = 'UTC';
SET DateStyle = 'ISO';
SET IntervalStyle = 'postgres';

CREATE TABLE t (id serial, device text, v integer, at timestamptz);
CREATE PROCEDURE alarm(name text, condition text, options text DEFAULT $$per => 'device'$$,
    on_table text DEFAULT 't') LANGUAGE plpgsql AS $p$
BEGIN
    EXECUTE format($$SELECT islist.create_alarm(%L, %L, %L,
        'INSERT INTO public.log (rule, event, id) VALUES (rule.name, rule.event, NEW.id)', %s)$$,
        on_table, name, condition, options);
END $p$;

-- Writes one device's readings, a minute apart.  Each one's id is its minute.
CREATE FUNCTION feed(device text, minute integer, VARIADIC readings integer[]) RETURNS text LANGUAGE sql AS $$
    INSERT INTO t SELECT minute + n - 1, device, v, '2030-01-01 00:00+00'::timestamptz + (minute + n - 1) * interval '1 min'
    FROM unnest(readings) WITH ORDINALITY r (v, n);
    SELECT fired(true)
$$;
CREATE VIEW open AS SELECT list(concat_ws(' ', name, coalesce(series, 'null'), state) ORDER BY name, series) FROM islist.alarms;
CREATE VIEW stored AS SELECT count(*) FROM islist.rule_state;

-- Without until, a series leaves when the condition is not true.  Series are apart.
CALL alarm('hot', 'v > 80');
SELECT feed('a', 1, 70, 90, 95, NULL, 90), feed('b', 6, 90), feed(NULL, 7, 90, 90), feed('b', 9, 10);
TABLE open;
SELECT bool_and(since BETWEEN now() - interval '1 hour' AND now()) FROM islist.alarms;

-- An update moves the series of its new row, and a delete moves none.
UPDATE t SET device = 'c' WHERE id = 5;
UPDATE t SET v = 0 WHERE id = 2;
DELETE FROM t;
SELECT fired(true);
TABLE open;

-- reset_alarms and TRUNCATE forget without firing.
SELECT islist.reset_alarms('t', 'hot', 'c'), islist.reset_alarms('t', 'hot', 'c');
SELECT feed('c', 1, 90);
SELECT islist.reset_alarms('t', 'hot');
SELECT feed('c', 1, 90);
TRUNCATE t;
SELECT fired(), * FROM stored;

-- reindex puts back the trigger for that, and drop_rules drops it.
DROP TRIGGER islist_alarms ON t;
SELECT islist.verify('t');
SELECT islist.reindex('t');
SELECT list(tgname::text ORDER BY tgname) FROM pg_trigger WHERE tgrelid = 't'::regclass;
SELECT islist.drop_rules('t');
SELECT count(*) FROM pg_trigger WHERE tgrelid = 't'::regclass;

-- until: nothing happens between the thresholds, and a row for which both are true does not hold.
CALL alarm('hot', 'v > 80', $$'device', until => 'v < 75 OR v = 99'$$);
SELECT feed('a', 1, 78, 81, 78, NULL, 81, 74, 78, 99, 81, 99);
SELECT islist.drop_rules('t');

-- held_for.  A late row counts as at the stored time.
CALL alarm('hot', 'v > 80', $$'device', held_for => '2 min', clock => 'at'$$);
SELECT feed('a', 1, 90, 90, 10, 90, 90);
SELECT state, since FROM islist.alarms;
SELECT feed('a', -5, 90), feed('a', 6, 90, 90);
SELECT state, since FROM islist.alarms;
SELECT feed('a', 0, 10);
TABLE stored;
SELECT islist.drop_rules('t');

-- cooldown counts from the last enter or repeat, listed or not.
CALL alarm('page', 'v > 80', $$'device', cooldown => '3 min', clock => 'at', events => '{enter,repeat}'$$);
CALL alarm('clear', 'v > 80', $$'device', cooldown => '3 min', clock => 'at', events => '{leave}'$$);
SELECT feed('a', 1, 90, 90, 90, 90, 10, 90, 90, 10);
SELECT *, (TABLE stored) FROM open;
SELECT feed('a', 20, 10);
TABLE stored;
SELECT islist.drop_rules('t');

-- A day has 24 hours in any writer's time zone, also when the clocks change.
CALL alarm('day', 'v > 80', $$'device', held_for => '1 day', clock => 'at'$$);
CALL alarm('never', 'v > 80', $$'device', held_for => '100000000 years', clock => 'at'$$);
SET TimeZone = 'Europe/Amsterdam';
INSERT INTO t VALUES (1, 'a', 90, '2030-03-30 12:00'), (2, 'a', 90, '2030-03-31 12:00'), (3, 'a', 90, '2030-03-31 13:00');
SET TimeZone = 'UTC';
SELECT fired(true);
SELECT islist.drop_rules('t');

-- Series that go away while they cool are removed by later ones.
CALL alarm('brief', 'v > 80', $$'device', cooldown => '50 ms', clock => 'at'$$);
CREATE PROCEDURE visit(first integer, last integer) LANGUAGE sql AS $$
    INSERT INTO t SELECT i, i, v, '2030-01-01 00:00+00'::timestamptz + i * interval '1 s'
    FROM generate_series(first, last) i, unnest('{90,10}'::integer[]) v ORDER BY i, v DESC
$$;
CALL visit(1, 20);
SELECT pg_sleep(0.06);
CALL visit(21, 26);
SELECT count(*) FROM islist.rule_state WHERE series[1]::integer <= 20;
SELECT islist.drop_rules('t');
TRUNCATE log;

-- Alarms take their place in the firing order, also when they leave.  A stop rule shields a series.
CALL alarm('low', 'v > 80', $$'device', priority => 1$$);
CALL watch('t', 'all', 'true', priority => 2);
CALL alarm('high', 'v > 80', $$'device', priority => 4$$);
CALL watch('t', 'mute', 'v = 0', priority => 3, stop => true);
SELECT feed('a', 1, 90, 10);
SELECT feed('a', 3, 90, 0, 10);
SELECT name FROM islist.match(ROW(1, 'a', 90, NULL)::t);
SELECT indexed_on, bounds, recheck FROM islist.explain('t', 'low');
SELECT islist.drop_rules('t');

-- More open alarms than a batch of the search holds.
SELECT count(islist.create_alarm('t', 'level ' || i, 'v > ' || i, 'INSERT INTO log (event, id) VALUES (rule.event, rule.priority)',
    'device', priority => i * 37 % 601)) FROM generate_series(1, 600) i;
INSERT INTO t (device, v) VALUES ('a', 500), ('a', 200), ('a', 1000), ('a', 0);
SELECT event, count(*), count(*) FILTER (WHERE id > before) AS out_of_order
FROM (SELECT *, lag(id) OVER (ORDER BY n) AS before, lag(event) OVER (ORDER BY n) AS last FROM log) l
WHERE event = last GROUP BY 1 ORDER BY 1;
SELECT islist.drop_rules('t');
TRUNCATE log;

-- An action that writes the table moves the series before the row's next alarm does.
SELECT islist.create_alarm('t', 'cool', 'v > 80', $$INSERT INTO t VALUES (-NEW.id, NEW.device, 10)$$, 'device',
    events => '{enter}', priority => 1) > 0;
CALL alarm('hot', 'v > 50');
SELECT feed('a', 1, 60, 90, 90);
SELECT islist.drop_rules('t');

-- State outlives a new condition, a new name and reindex.
CALL alarm('hot', 'v > 80', $$'device, id > 0', 'v < 75', '0', '1 day 2 s', 'at', '{repeat, ENTER}', 3, '[1]'$$);
SELECT condition, events, priority, payload, on_error, per, until, held_for, cooldown, clock, problem FROM islist.rules;
SELECT feed('a, "b"', 1, 90);
SELECT islist.alter_rule('t', 'hot', 'v > 85', events => '{enter,leave}', new_name => 'warm'), islist.reindex('t');
SELECT condition, events, per, until, held_for, cooldown, clock FROM islist.rules;
CALL alarm('warm', 'v > 86', $$'NEW.device, (id > 0)', or_replace => true$$);
SELECT per, until, held_for, cooldown, clock FROM islist.rules;
SELECT *, series = ROW('a, "b"', true)::text FROM islist.alarms;

-- It ends with a new per, with disabling, and with the alarm.
CALL alarm('warm', 'v > 86', $$'device', or_replace => true$$);
SELECT *, feed('a', 1, 90) FROM stored;
SELECT islist.alter_rule('t', 'warm', enabled => false);
SELECT islist.alter_rule('t', 'warm', enabled => true);
SELECT *, feed('a', 1, 90) FROM stored;
SELECT islist.create_rule('t', 'warm', 'v > 86', or_replace => true) > 0;
SELECT per, events, (TABLE stored) FROM islist.rules;
CALL alarm('warm', 'v > 86', $$'device', or_replace => true$$);
SELECT feed('a', 1, 90), islist.drop_rule('t', 'warm');
TABLE stored;

-- The same holds when logical replication changes the catalog.
CALL alarm('hot', 'v > 80');
SELECT feed('a', 1, 90);
UPDATE islist.rule_catalog SET constants = '{85}', revision = revision + 1;
TABLE stored;
UPDATE islist.rule_catalog SET shape = replace(shape, 'device', 'id'), signature = 1, revision = revision + 1;
SELECT *, feed('a', 1, 90) FROM stored;
DELETE FROM islist.rule_catalog;
TABLE stored;

-- Under skip, a firing that fails leaves its series as it was, and a failing part moves nothing.
SET client_min_messages = error;
SELECT islist.create_alarm('t', 'frail', '100 / (v - 3) < 10',
    'INSERT INTO log (rule, event, id) VALUES (rule.name, rule.event, NEW.id + 0 / (NEW.v % 100))',
    per => 'device::integer', until => '100 / (v - 4) > 10', on_error => 'skip') > 0;
SELECT feed('1', 1, 100, 90, 3, 4, 90), feed('x', 6, 90, 5), feed('1', 8, 5);
RESET client_min_messages;
SELECT fired, errors FROM islist.activity;
SELECT islist.drop_rules('t');

-- What is refused.
SELECT error_of(format('CALL alarm(%L, %L, %L)', 'bad', condition, options)) FROM (VALUES
    ('v > 0', $$'device', events => '{insert}'$$),
    ('v > 0', $$'device', events => '{}'$$),
    ('v > 0', $$'device', held_for => '-1 s'$$),
    ('v > 0', $$'device', cooldown => '1 day -25 h'$$),
    ('v > 0', $$'device', on_error => 'retry'$$),
    ('v > 0', $$NULL$$),
    ('v > 0', $$''$$),
    ('v > 0', $$'device FROM t'$$),
    ('v > 0', $$'device AS d'$$),
    ('v > 0', $$'*'$$),
    ('v > 0', $$'nothing'$$),
    ('v > 0', $$'to_json(v)'$$),
    ('v > 0', $$'(SELECT 1)'$$),
    ('v > 0', $$'OLD.device'$$),
    ('v > OLD.v', $$'device'$$),
    ('v > 0', $$'device', until => 'v'$$),
    ('v > 0', $$'device', until => 'true, false'$$),
    ('v > 0', $$'device', clock => 'at::timestamp'$$)) bad (condition, options);
SELECT error_of($$SELECT islist.create_rule('t', 'bad', 'v > 0', events => '{repeat}')$$);
SELECT error_of($$SELECT islist.create_rule('t', 'bad', 'islist.alarm(true, NULL, NULL, NULL, NULL, v)')$$);
CALL alarm('hot', 'v > 80');
CALL watch('t', 'plain', 'false');
SELECT error_of($$SELECT islist.alter_rule('t', 'hot', once => true)$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'hot', events => '{update}')$$);
SELECT error_of($$SELECT islist.reset_alarms('t', 'plain')$$);
SELECT error_of($$SELECT islist.reset_alarms('t', 'missing')$$);
SELECT islist.drop_rules('t');

-- Expressions run as the owner, and state is for the owner of the alarm or of the table.
CREATE ROLE regress_alarm_owner;
CREATE ROLE regress_alarm_writer;
GRANT TRIGGER ON t TO regress_alarm_owner;
GRANT ALL ON t, log TO regress_alarm_writer;
GRANT INSERT ON log TO regress_alarm_owner;
SET ROLE regress_alarm_owner;
CALL alarm('whose', 'v > 80', $$'current_user', until => 'current_user <> ''regress_alarm_owner'''$$);
SET ROLE regress_alarm_writer;
SELECT feed('a', 1, 90, 10);
SELECT count(*) FROM islist.alarms;
SELECT error_of($$SELECT islist.reset_alarms('t', 'whose')$$);
SET ROLE regress_alarm_owner;
SELECT name, series FROM islist.alarms;
RESET ROLE;
DROP TABLE t CASCADE;
TABLE stored;
DROP OWNED BY regress_alarm_owner, regress_alarm_writer;
DROP ROLE regress_alarm_owner, regress_alarm_writer;
