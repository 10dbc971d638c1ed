-- The five events.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer, y integer, s text);
CALL watch('t', 'i', 'x > 10', '{insert}');
CALL watch('t', 'u', 'x > 10', '{update}');
CALL watch('t', 'd', 'x > 10', '{delete}');
CALL watch('t', 'e', 'x > 10', '{enter}');
CALL watch('t', 'l', 'x > 10', '{leave}');
-- A rule fires once for a change, and is told enter or leave in preference to the operation.
CALL watch('t', 'all', 'x > 10', '{insert,update,delete,enter,leave}');

INSERT INTO t VALUES (1, 11), (2, 10), (3, NULL);
SELECT fired(true);
-- True to true, false to true, and NULL to true.
UPDATE t SET x = 12;
SELECT fired(true);
-- True to true with nothing changed, true to false, and true to NULL.
UPDATE t SET x = (ARRAY[12, 10, NULL])[id];
SELECT fired(true);
-- False to NULL, and NULL to false.
UPDATE t SET x = (ARRAY[12, NULL, 10])[id] WHERE id > 1;
SELECT fired(true);
DELETE FROM t;
SELECT fired(true);
SELECT islist.drop_rules('t');

-- Going from one branch of a condition to another is no crossing.
CALL watch('t', 'outside', 'x < 0 OR x > 10 OR y = 1', '{enter,leave}');
INSERT INTO t VALUES (1, -1, 0);
UPDATE t SET x = 11;
UPDATE t SET x = 5, y = 1;
SELECT fired(true);
UPDATE t SET y = 0;
SELECT fired(true);
SELECT islist.drop_rules('t');

-- A row can cross by a clause that is only rechecked, while the indexed column stays or moves a little.
CALL watch('t', 'rechecked', $$x BETWEEN 0 AND 10 AND s ~ 'on'$$, '{enter,leave}');
CALL watch('t', 'whole_row', $$x BETWEEN 0 AND 10 AND concat(x, s) = '6off'$$, '{enter,leave}');
UPDATE t SET s = 'on';
UPDATE t SET s = 'off', x = 6;
UPDATE t SET x = 7;
SELECT fired(true);
SELECT islist.drop_rules('t');

-- Values that compare as equal can differ to a condition.
CREATE TABLE scaled (id integer, n numeric, f float8);
CALL watch('scaled', 'scale', 'n > 0 AND scale(n) = 2', '{enter,leave}');
CALL watch('scaled', 'sign', $$f = 0 AND f::text = '-0'$$, '{enter,leave}');
INSERT INTO scaled VALUES (1, 1.0, 0);
UPDATE scaled SET n = 1.00, f = '-0';
SELECT fired(true);

-- Every move on a small grid, against the definition of each event.
CREATE TABLE conditions AS SELECT row_number() OVER () AS n, condition FROM (
    SELECT format(pattern, a, b) FROM generate_series(0, 3) a, generate_series(0, 3) b, unnest(ARRAY[
        'x BETWEEN %s AND %s', 'x < %s OR x > %s', 'x = %s AND y >= %s', 'x > %s AND y < %s', 'x = %s OR y = %s',
        'x + y IN (%s, %s)', 'x >= %s AND coalesce(y, 0) %% 4 <> %s', '(x > %s) = (y > %s)',
        'x IS NULL AND y <> %s OR x <= %s']) pattern) c (condition);
CREATE TABLE event_sets AS SELECT n, events::text[] FROM unnest(ARRAY[
    '{enter}', '{leave}', '{enter,leave}', '{update,leave}', '{insert,delete}', '{enter,update,delete}'])
    WITH ORDINALITY e (events, n);
SELECT count(islist.create_rule('t', c.n || '/' || e.n, condition,
    'INSERT INTO log (rule, event, id) VALUES (rule.name, rule.event, coalesce(NEW.id, OLD.id))', events))
  FROM conditions c, event_sets e;

CREATE TABLE points AS SELECT row_number() OVER () AS p, x, y
  FROM unnest('{NULL,0,1,2,3}'::integer[]) x, unnest('{NULL,1,2}'::integer[]) y;
CREATE TABLE moves AS SELECT row_number() OVER () AS id, a.p AS was, b.p AS becomes FROM points a, points b;
CREATE FUNCTION true_at(condition text) RETURNS bigint[] LANGUAGE plpgsql AS $$
DECLARE
    result bigint[];
BEGIN
    EXECUTE 'SELECT ARRAY(SELECT p FROM points WHERE ' || condition || ')' INTO result;
    RETURN result;
END $$;
CREATE TABLE truth AS SELECT n, true_at(condition) FROM conditions;

TRUNCATE t, log;
INSERT INTO t SELECT id, x, y FROM moves JOIN points ON p = was;
UPDATE t SET x = points.x, y = points.y FROM moves JOIN points ON p = becomes WHERE moves.id = t.id;
DELETE FROM t;

CREATE TABLE wanted AS SELECT * FROM (
    SELECT c.n || '/' || e.n AS rule,
           CASE WHEN after AND NOT before AND 'enter' = ANY (events) THEN 'enter'
                WHEN before AND NOT after AND 'leave' = ANY (events) THEN 'leave'
                WHEN operation = ANY (events) AND (after OR before AND operation = 'delete') THEN operation END AS event,
           id
      FROM truth c, event_sets e, moves,
           LATERAL (VALUES ('insert', false, was = ANY (true_at)),
                           ('update', was = ANY (true_at), becomes = ANY (true_at)),
                           ('delete', becomes = ANY (true_at), false)) step (operation, before, after)) w
 WHERE event IS NOT NULL;
SELECT event, count(*) FROM wanted GROUP BY event ORDER BY event;
TABLE wanted EXCEPT ALL SELECT rule, event, id FROM log LIMIT 10;
SELECT rule, event, id FROM log EXCEPT ALL TABLE wanted LIMIT 10;
