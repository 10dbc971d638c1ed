-- A large store is walked ahead of the row at hand.  Whatever lies next on the page, answers stay.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, tag text, x integer, y numeric, span int4range, pad text)
    PARTITION BY LIST ((id % 2));
CREATE TABLE even PARTITION OF t FOR VALUES IN (0);
CREATE TABLE odd (gone date, pad text, span int4range, y numeric, x integer, tag text, id integer);
ALTER TABLE odd DROP COLUMN gone, ALTER pad SET STORAGE EXTERNAL;
ALTER TABLE t ATTACH PARTITION odd FOR VALUES IN (1);

-- Routes to a plain list, a skip list and two box trees.
CREATE TABLE src AS SELECT n, n % 4 AS form, 'tag number ' || n % 3000 AS tag, n * 37 % 5000 AS lo
    FROM generate_series(1, 21000) n;
ALTER TABLE src ADD PRIMARY KEY (n);
SELECT islist.create_rule_set('t', 'all', 'src', $$
    source.form = 0 AND tag = source.tag OR
    source.form = 1 AND tag = source.tag AND x > source.lo OR
    source.form = 2 AND x BETWEEN source.lo AND source.lo + 9 AND y BETWEEN source.n AND source.n + 999 OR
    source.form = 3 AND span && int4range(source.n, source.n + 2)$$,
    'INSERT INTO log (rule, id) VALUES (source.n, NEW.id)');
SELECT indexed_on FROM islist.explain('t', 'all') ORDER BY 1;

CREATE VIEW expected AS
    SELECT n::text, id FROM t JOIN src s USING (tag) WHERE form = 0 OR form = 1 AND x > lo
    UNION ALL
    SELECT n::text, id FROM t, generate_series(x - 9, x) l JOIN src ON lo = l
        WHERE form = 2 AND y BETWEEN n AND n + 999
    UNION ALL
    SELECT n::text, id FROM t, generate_series(lower(span) - 1, upper(span) - 1) m JOIN src ON n = m
        WHERE form = 3;
CREATE VIEW outcome AS
    SELECT count(*) > 500 AS enough, count(*) FILTER (WHERE e.id IS NULL OR l.id IS NULL) AS wrong,
           count(*) = (SELECT count(*) FROM expected) AS once_each
    FROM expected e FULL JOIN log l ON l.rule = e.n AND l.id = e.id;

-- Nulls, empty ranges, and values that are compressed or kept out of line.
INSERT INTO t
SELECT id, CASE WHEN id % 41 = 0 THEN repeat('long', 2000) WHEN id % 7 > 0 THEN 'tag number ' || id * 3 END,
       nullif(id * 91 % 5000, id % 50), id * 13.5, int4range(id * 11, id * 11 + id % 3),
       CASE WHEN id % 29 = 0 THEN repeat('x', 9000) END
FROM generate_series(1, 1500) id;
TABLE outcome;

-- New versions among old ones, and rows that move to the other partition.
TRUNCATE log;
UPDATE t SET id = id + 2000 + (id % 5 = 0)::integer * 2001, x = x + 1;
TABLE outcome;
