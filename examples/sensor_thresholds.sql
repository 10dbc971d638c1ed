-- Sensor thresholds on jsonb: an incident opens as a reading goes out of range, and closes as it
-- comes back.  Run in an empty database:
--
--   psql -f examples/sensor_thresholds.sql

\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS islist_ext;

CREATE TABLE sensors (id integer PRIMARY KEY, kind text NOT NULL, reading jsonb NOT NULL);
CREATE TABLE incidents (id serial, sensor integer, rule text, opened_at jsonb, closed_at jsonb);

-- The expression is indexed like a column, and computed once for a row.  The clauses before it
-- guard the cast: a door's "open" and a thermometer's "offline" never reach it.
SELECT count(islist.create_rule('sensors', name,
    condition => format($$kind = %L AND jsonb_typeof(reading -> 'value') = 'number'
                          AND (reading ->> 'value')::numeric <@ %L::numrange$$, kind, alarming),
    action    => $$MERGE INTO incidents i USING (SELECT) one
                   ON i.sensor = coalesce(NEW.id, OLD.id) AND i.rule = rule.name AND i.closed_at IS NULL
                   WHEN NOT MATCHED AND rule.event = 'enter' THEN
                       INSERT (sensor, rule, opened_at) VALUES (NEW.id, rule.name, NEW.reading -> 'value')
                   WHEN MATCHED AND rule.event = 'leave' THEN
                       UPDATE SET closed_at = coalesce(NEW.reading -> 'value', '"removed"')$$,
    events    => '{enter,leave}')) AS rules
FROM (VALUES ('frost', 'thermometer', '(,0]'),
             ('warm', 'thermometer', '(30,40]'),
             ('hot', 'thermometer', '(40,)'),
             ('damp', 'hygrometer', '[80,)')) thresholds (name, kind, alarming);

INSERT INTO sensors VALUES (1, 'thermometer', '{"value": 21.5}'),
                           (2, 'hygrometer', '{"value": 85}'),
                           (3, 'door', '{"value": "open"}');
UPDATE sensors SET reading = '{"value": 31}' WHERE id = 1;
UPDATE sensors SET reading = '{"value": 38}' WHERE id = 1;
UPDATE sensors SET reading = '{"value": 44}' WHERE id = 1;
UPDATE sensors SET reading = '{"value": "offline"}' WHERE id = 1;

SELECT sensor, rule, opened_at, closed_at FROM incidents ORDER BY id;
