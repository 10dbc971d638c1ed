-- Sensor thresholds as a set of alarms: an incident opens when a sensor's readings have been out of
-- range for a while, and closes when they are well back in.  Run in an empty database:
--
--   psql -f examples/sensor_thresholds.sql

\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS islist_ext;
SET TimeZone = 'UTC';

CREATE TABLE readings (sensor integer, kind text NOT NULL, body jsonb NOT NULL, at timestamptz NOT NULL);
CREATE TABLE incidents (id serial, sensor integer, threshold text, opened time, closed time);

-- Each row is an alarm, for one sensor or for all of a kind.
CREATE TABLE thresholds (name text PRIMARY KEY, kind text NOT NULL, sensor integer,
                         alarming numrange NOT NULL, safe numrange NOT NULL, patience interval);

-- The expression is indexed like a column.  The clause before it guards the cast: a door's "open"
-- and a thermometer's "offline" never reach it, and leave an incident as it is.
SELECT islist.create_rule_set('readings', 'thresholds', source => 'thresholds',
    condition => $$kind = source.kind AND (source.sensor IS NULL OR sensor = source.sensor)
                   AND jsonb_typeof(body -> 'value') = 'number'
                   AND (body ->> 'value')::numeric <@ source.alarming$$,
    until     => $$jsonb_typeof(body -> 'value') = 'number'
                   AND (body ->> 'value')::numeric <@ source.safe$$,
    per       => 'sensor',
    held_for  => 'source.patience',
    clock     => 'at',
    action    => $$MERGE INTO incidents i USING (SELECT) one
                   ON i.sensor = NEW.sensor AND i.threshold = source.name AND i.closed IS NULL
                   WHEN NOT MATCHED AND rule.event = 'enter' THEN
                       INSERT (sensor, threshold, opened) VALUES (NEW.sensor, source.name, NEW.at)
                   WHEN MATCHED AND rule.event = 'leave' THEN
                       UPDATE SET closed = NEW.at$$) AS rules;

INSERT INTO thresholds VALUES ('frost',       'thermometer', NULL, '(,0]',  '(2,)',  NULL),
                              ('server room', 'thermometer', 1,    '(30,)', '(,27)', '5 min'),
                              ('damp',        'hygrometer',  NULL, '[80,)', '(,70)', NULL);

INSERT INTO readings VALUES
    (1, 'thermometer', '{"value": 31}',        '2030-01-01 12:00'),
    (1, 'thermometer', '{"value": 25}',        '2030-01-01 12:02'),   -- too brief
    (2, 'hygrometer',  '{"value": 85}',        '2030-01-01 12:03'),
    (3, 'door',        '{"value": "open"}',    '2030-01-01 12:04'),
    (1, 'thermometer', '{"value": 32}',        '2030-01-01 12:05'),
    (1, 'thermometer', '{"value": 33}',        '2030-01-01 12:10'),
    (1, 'thermometer', '{"value": 29}',        '2030-01-01 12:15'),   -- not yet safe
    (1, 'thermometer', '{"value": "offline"}', '2030-01-01 12:20'),
    (1, 'thermometer', '{"value": 24}',        '2030-01-01 12:25');

SELECT sensor, threshold, opened, closed FROM incidents ORDER BY id;
SELECT source_key, series, state FROM islist.alarms;
