-- match, stab and overlapping.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer, price numeric, s text, day date);
SELECT count(islist.create_rule('t', name, condition, events => events::text[], priority => priority,
                                payload => payload::jsonb, enabled => name <> 'disabled'))
  FROM (VALUES ('low', 'x >= 0 AND x < 10', '{insert}', 0, '{"tier": 1}'),
               ('high', 'x > 10 AND x <= 20', '{delete}', 0, NULL),
               ('ten', 'NEW.x = 10', '{update}', 5, '"exact"'),
               ('ends', 'x < 0 OR x > 20 OR x > 30', '{enter}', -1, NULL),
               ('mixed', $$x BETWEEN 5 AND 15 AND s = 'a'$$, '{insert}', 0, NULL),
               ('old', 'OLD.x = 99 AND x = 7', '{update}', 0, NULL),
               ('disabled', 'true', '{insert}', 9, NULL)) r (name, condition, events, priority, payload);
INSERT INTO t VALUES (1, 7, 1, 'a'), (2, 10, 1, 'b'), (3, 40, 1, 'a'), (4, NULL, 1, 'a');

-- match: whatever the events, in firing order, without disabled rules and those that name OLD.
SELECT t.id, m.name, m.priority, m.payload, m.id = r.id FROM t, islist.match(t) m JOIN islist.rules r USING (name) ORDER BY 1, m.id;
SELECT max_rules, (SELECT list(name) FROM islist.match(ROW(0, 10, 0, 'a', NULL)::t, max_rules))
  FROM unnest('{NULL,0,1,2,2147483647}'::integer[]) max_rules;
SELECT count(*) FROM islist.match(NULL::t);
SELECT (islist.match(t)).name FROM t WHERE id = 1;
SELECT list(name) FROM islist.match(jsonb_populate_record(NULL::t, '{"x": 15}'));
SELECT count(*) FROM (VALUES (1)) v LEFT JOIN t ON false, islist.match(t);

-- One call can be given rows of several tables, stored rows, and a row with a column added since.
CREATE TABLE u (s text, id integer);
CREATE TABLE no_rules (id integer);
CREATE TABLE holder (r u);
INSERT INTO holder VALUES (ROW(repeat('long', 100000), 1));
SELECT islist.create_rule('u', 'on_u', $$id = 1 AND s LIKE 'long%'$$) > 0;
CREATE FUNCTION row_of(i integer) RETURNS record LANGUAGE plpgsql AS $$
BEGIN
    IF i = 2 THEN RETURN ROW('long', 1)::u; END IF;
    RETURN ROW(0, 1, 0, '', NULL)::t;
END $$;
SELECT i, name FROM generate_series(1, 3) i, islist.match(row_of(i));
SELECT name FROM holder, islist.match(r);
ALTER TABLE u ADD later integer;
SELECT islist.create_rule('u', 'later', 'later IS NULL') > 0;
SELECT name FROM holder, islist.match(r);
SELECT count(*) FROM islist.match(ROW(1)::no_rules);
SELECT count(*) FROM islist.stab('no_rules', 'id', 1);
SELECT r, (SELECT list(name) FROM islist.stab(r, c, 1))
  FROM (VALUES ('t'::regclass, 'x'), ('u', 'id'), ('t', 'id'), ('t', 'x')) v (r, c);

-- stab: clauses on other columns and on OLD are ignored.
SELECT x, (SELECT list(name) FROM islist.stab('t', 'x', x)), (SELECT list(name) FROM islist.stab('t', 'x', x, 1))
  FROM unnest('{-1,0,5,7,10,15,20,21,31,NULL}'::integer[]) x;
SELECT s, (SELECT list(name) FROM islist.stab('t', 's', s)) FROM unnest('{a,b}'::text[]) s;

-- overlapping: every kind of bound.
SELECT lower, upper, bounds, (SELECT list(name) FROM islist.overlapping('t', 'x', lower, upper, bounds))
  FROM (VALUES (10, 20, '[]'), (10, 20, '()'), (0, 10, '[)'), (20, 25, '(]'), (10, 10, '[]'), (10, 10, '[)'),
               (15, 5, '[]'), (NULL, 0, '[)'), (NULL, 0, '[]'), (20, NULL, '[]'), (20, NULL, '(]'),
               (NULL, NULL, '()')) v (lower, upper, bounds);
SELECT list(name) FROM islist.overlapping('t', 'x', 0, 100, max_rules => 2);
SELECT islist.drop_rules('t');

-- Values need no cast, and a value of a wider type is not rounded to the column's.
SELECT count(islist.create_rule('t', name, format('x %s AND price %1$s AND day %s', number, date)))
  FROM (VALUES ('below', '<= 2', $$< '2030-01-02'$$), ('above', '>= 3', $$>= '2030-01-02'$$)) r (name, number, date);
SELECT list(name) FROM islist.stab('t', 'price', 3);
SELECT list(name) FROM islist.stab('t', 'price', '2.00');
SELECT list(name) FROM islist.stab('t', 'price', 2.5);
SELECT list(name) FROM islist.stab('t', 'x', '3');
SELECT list(name) FROM islist.stab('t', 'x', 2::smallint);
SELECT list(name) FROM islist.stab('t', 'x', 3::bigint);
SELECT list(name) FROM islist.stab('t', 'day', '2030-01-02');
SELECT list(name) FROM islist.overlapping('t', 'price', 2, 2.5);
SELECT list(name) FROM islist.overlapping('t', 'price', 2, 3, '()');
SELECT list(name) FROM islist.overlapping('t', 'day', '2030-01-01', NULL);
SELECT list(name) FROM islist.overlapping('t', 'day', NULL, '2030-01-02', '[)');
SELECT list(name) FROM islist.stab('t', 'x', 2.5);
SELECT list(name) FROM islist.overlapping('t', 'x', 2.5, 10000000000);
SELECT list(name) FROM islist.overlapping('t', 'x', -10000000000, 2.9);
SELECT islist.drop_rules('t');

-- A branch with no clause on the column admits every value; one that cannot be true admits none.
SELECT count(islist.create_rule('t', condition, condition)) FROM unnest(ARRAY[
    'x IN (1, 3)', 'x <> 2', 'NOT x > 1', $$x = 1 OR s = 'a'$$, 'x > 5 AND x < 0', 'x IS NULL', 'x IS NOT NULL',
    'x % 2 = 0', 'x < 2.5']) condition;
SELECT x, (SELECT list(name) FROM islist.stab('t', 'x', x)) FROM generate_series(1, 3) x;
SELECT islist.drop_rules('t');

-- The answers do not depend on the clause that the index chose.
CREATE TABLE boxes AS SELECT i, i * 37 % 100 AS x1, i * 37 % 100 + i % 30 AS x2, i * 53 % 100 AS p1, i * 53 % 100 + i % 23 AS p2,
                             i % 7 AS priority FROM generate_series(1, 400) i;
SELECT count(islist.create_rule('t', i::text, format('x BETWEEN %s AND %s AND price > %s AND price <= %s%s',
                                                     x1, x2, p1, p2 + 1, CASE i % 3 WHEN 0 THEN $$ AND s = 'a'$$ END),
                                priority => priority)) FROM boxes;
CREATE VIEW disagreements AS
SELECT v FROM generate_series(-1, 131) v
 WHERE (SELECT list(name) FROM islist.stab('t', 'x', v))
    <> (SELECT list(i::text ORDER BY priority DESC, i) FROM boxes WHERE v BETWEEN x1 AND x2)
    OR (SELECT list(name) FROM islist.overlapping('t', 'price', v, v + 3, '[)', 20))
    <> (SELECT (list(i::text ORDER BY priority DESC, i))[:20] FROM boxes WHERE numrange(v, v + 3) && numrange(p1, p2 + 1, '(]'))
    OR (SELECT list(name) FROM islist.match(ROW(0, v, 100 - v, 'b', NULL)::t, 3))
    <> (SELECT (list(i::text ORDER BY priority DESC, i))[:3] FROM boxes
         WHERE v BETWEEN x1 AND x2 AND 100 - v BETWEEN p1 + 1 AND p2 + 1 AND i % 3 <> 0);
TABLE disagreements;
TRUNCATE t;
INSERT INTO t SELECT i, i % 100, i * 10, 'a' FROM generate_series(1, 1000) i;
ANALYZE t;
SELECT islist.reindex('t');
TABLE disagreements;
UPDATE t SET x = id * 10, price = id % 100;
ANALYZE t;
SELECT islist.reindex('t');
BEGIN READ ONLY;
TABLE disagreements;
SELECT pg_current_xact_id_if_assigned();
COMMIT;
