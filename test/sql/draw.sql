-- Pictures of lists.  Insertion picks heights at random, so each picture follows a reindex.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer, s text, "Odd name" date, spot point);

-- No rules, and none on this column.
SELECT islist.draw('t', 'x');
CALL watch('t', 'low', 'x < 10');
SELECT islist.draw('t', 's'), islist.draw('t', 'spot');

-- Open, closed, unbounded and point intervals.  An edge's rules are in firing order.
CALL watch('t', 'band', 'x > 5 AND x <= 20');
CALL watch('t', 'twin', 'x > 5 AND x <= 20', priority => 1);
CALL watch('t', 'five', 'x = 5');
CALL watch('t', 'high', 'x >= 20');
SELECT islist.reindex('t');
SELECT islist.draw('t', 'x');

-- A rule that the snapshot does not see is not named.
BEGIN;
SELECT islist.drop_rule('t', 'twin');
SELECT islist.draw('t', 'x') LIKE '%band%', islist.draw('t', 'x') LIKE '%twin%';
ROLLBACK;
SELECT islist.drop_rules('t');

-- An interval without ends, other types, and names with wide characters.
CALL watch('t', 'any', 'x < 1 OR x >= 1');
CALL watch('t', '範囲', $$s BETWEEN 'é' AND '日本'$$);
CALL watch('t', 'year', $$"Odd name" >= '2030-01-01' AND "Odd name" < '2031-01-01'$$);
SELECT islist.reindex('t');
SET DateStyle = ISO;
SELECT islist.draw('t', c) FROM unnest('{x,s,Odd name}'::text[]) c;
SELECT islist.drop_rules('t');

-- Other events, the old row and each equality key have lists of their own, the largest first.
CALL watch('t', 'old', 'OLD.x IN (1, 3)', '{update}');
CALL watch('t', 'crossing', 'x > 7', '{enter,leave}');
CALL watch('t', 'keyed', $$s = 'a' AND (x < 2 OR x BETWEEN 4 AND 5 OR x > 8)$$);
SELECT islist.reindex('t');
SELECT islist.draw('t', 'x');
SELECT islist.drop_rules('t');

-- Only eight lists are shown.
SELECT count(islist.create_rule('t', 'r' || i, format('id = %s AND x > 0', i))) FROM generate_series(1, 10) i;
SELECT line, count(*) FROM string_to_table(islist.draw('t', 'x'), E'\n') line
 WHERE line ~ '^(x|Lists)' GROUP BY line ORDER BY line;
SELECT islist.drop_rules('t');

-- Sixteen intervals are drawn, and more are summed up by level.
SELECT count(islist.create_rule('t', 'r' || i, format('x > %s', i))) FROM generate_series(1, 16) i;
SELECT islist.draw('t', 'x') LIKE '%+inf';
SELECT count(islist.create_rule('t', 'r17', 'x > 17'));
SELECT islist.reindex('t');
SELECT islist.draw('t', 'x');
SELECT islist.drop_rules('t');
SELECT count(islist.create_rule('t', 'r' || i, format('x BETWEEN %s AND %s', i, i + 9))) FROM generate_series(1, 1000) i;
SELECT islist.reindex('t');
SELECT islist.draw('t', 'x');

-- Errors.
CREATE VIEW v AS TABLE t;
SELECT error_of($$SELECT islist.draw('t', 'X')$$);
SELECT error_of($$SELECT islist.draw('t', 'ctid')$$);
SELECT error_of($$SELECT islist.draw('t', NULL)$$);
SELECT error_of($$SELECT islist.draw(NULL, 'x')$$);
SELECT error_of($$SELECT islist.draw('v', 'x')$$);
CREATE ROLE regress_draw_stranger;
SET ROLE regress_draw_stranger;
SELECT error_of($$SELECT islist.draw('t', 'x')$$);
RESET ROLE;
DROP ROLE regress_draw_stranger;
