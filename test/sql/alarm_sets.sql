-- Rule sets whose rows are alarms.
\i test/sql/include/setup.sql
SET IntervalStyle = 'postgres';

CREATE TABLE t (id integer, device integer, v integer, at timestamptz);
CREATE TABLE limits (name text PRIMARY KEY, high integer, low integer, patience interval, note text);
CREATE TABLE other (LIKE limits INCLUDING ALL);
INSERT INTO limits VALUES ('warm', 50, 40), ('hot', 80, 70), ('stuck', 85, NULL);
INSERT INTO other TABLE limits;
CREATE FUNCTION define(options text, source text DEFAULT 'limits', condition text DEFAULT 'v > source.high')
RETURNS text LANGUAGE sql RETURN error_of(format($$SELECT islist.create_rule_set('t', 'set', %L, %L,
    'INSERT INTO log (rule, event, id) VALUES (source.name, rule.event, NEW.id)',
    priority => 'source.high', or_replace => true, %s)$$, source, condition, options));
CREATE FUNCTION feed(id integer, device integer, v integer) RETURNS text LANGUAGE sql AS $$
    INSERT INTO t VALUES (id, device, v, '2030-01-01'::timestamptz + id * interval '1 min');
    SELECT fired(true)
$$;
CREATE VIEW open AS SELECT list(concat_ws(' ', source_key, series, state) ORDER BY source_key, series),
    (SELECT count(*) FROM islist.rule_state) FROM islist.alarms;

-- An until that is NULL for a source row is never true.
SELECT define($$per => 'device', until => 'v < source.low', held_for => 'source.patience', cooldown => '0 min', clock => 'at'$$);
SELECT condition, events, per, until, held_for, cooldown, clock, problem FROM islist.rule_sets;
SELECT feed(1, 1, 90), feed(2, 1, 75), feed(3, 2, 60), feed(4, 1, 45);
TABLE open;
SELECT name FROM islist.matching(NULL::limits, ROW(0, 1, 82, NULL)::t);

-- State outlives new values in the source row, set_on_error, reindex and or_replace.
UPDATE limits SET low = 50, note = 'x' WHERE name = 'warm';
UPDATE limits SET patience = '2 min' WHERE name = 'hot';
SELECT islist.set_on_error('t', 'set', 'skip');
SELECT islist.reindex('t');
SELECT define($$per => 'device', until => 'v < source.low', held_for => 'source.patience', clock => 'at'$$,
    condition => 'v >= source.high');
TABLE open;
SELECT feed(5, 1, 45), feed(6, 2, 80), feed(8, 2, 80);
SELECT error_of($$UPDATE limits SET patience = '-1 s'$$);

-- It follows a renamed column of either table.
ALTER TABLE t RENAME device TO sensor;
ALTER TABLE limits RENAME patience TO wait;
SELECT per, held_for FROM islist.rule_sets;
SELECT sqlstate_of('ALTER TABLE limits DROP low'), sqlstate_of('ALTER TABLE t DROP at');
ALTER TABLE t ALTER sensor TYPE numeric;
TABLE open;
SELECT feed(9, 2, 60);

-- It ends with the source row or its key.
DELETE FROM limits WHERE name = 'stuck';
UPDATE limits SET name = 'mild' WHERE name = 'warm';
TABLE open;
SELECT feed(10, 1, 60), feed(11, 2, 60), islist.reset_alarms('t', 'set', '1');
TABLE open;

-- And with a new per or source, with TRUNCATE of either table, and with the set.
SELECT define($$per => 'sensor % 2'$$);
SELECT *, feed(12, 1, 60) FROM open;
SELECT define($$per => 'sensor % 2'$$, 'other');
SELECT *, feed(13, 1, 60) FROM open;
TRUNCATE t;
SELECT *, feed(14, 1, 60) FROM open;
TRUNCATE other;
TABLE open;
INSERT INTO other VALUES ('warm', 50);
SELECT feed(15, 1, 60), islist.drop_rule_set('t', 'set');
TABLE open;

-- An action may delete its own source row, and leaves no state.
SELECT islist.create_rule_set('t', 'set', 'other', 'v > source.high', 'DELETE FROM other WHERE name = source.name', per => 'sensor');
INSERT INTO t VALUES (16, 1, 60), (17, 2, 60), (18, 1, 60);
SELECT *, (SELECT count(*) FROM other) FROM open;

SELECT define(options) FROM (VALUES
    ($$until => 'v < 0'$$),
    ($$per => 'sensor', once => true$$),
    ($$per => 'sensor', events => '{insert}'$$),
    ($$per => 'sensor', held_for => '-5 min'$$),
    ($$per => 'sensor', cooldown => 'at - now()'$$),
    ($$per => 'sensor', cooldown => ''$$),
    ($$per => 'sensor', cooldown => '5 mni'$$),
    ($$per => 'sensor', cooldown => 'patience'$$),
    ($$per => 'source.name'$$),
    ($$events => '{repeat}'$$)) bad (options);

-- A set's states are for its owner alone.
CREATE ROLE regress_table_owner;
ALTER TABLE t OWNER TO regress_table_owner;
SELECT define($$per => 'sensor'$$);
SELECT feed(19, 1, 60);
SET ROLE regress_table_owner;
SELECT count(*), error_of($$SELECT islist.reset_alarms('t', 'set')$$) FROM islist.alarms;
RESET ROLE;
DROP TABLE t CASCADE;
DROP ROLE regress_table_owner;
