-- islist.explain: how each branch of a rule is filed.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, symbol text, price numeric, x integer, "Flag" boolean, at timestamptz, body jsonb);

-- The lines of explain for a condition.
CREATE FUNCTION plan(condition text) RETURNS TABLE (branch integer, indexed_on text, bounds text, recheck text)
LANGUAGE sql AS $$
    SELECT islist.create_rule('t', 'r', condition, events => '{update}', or_replace => true);
    SELECT branch, indexed_on, bounds, recheck FROM islist.explain('t', 'r');
$$;

-- Intervals that the index answers exactly.
SELECT * FROM plan('price > 20000 AND price <= 30000');
SELECT * FROM plan('x BETWEEN 1 AND 5');
SELECT * FROM plan('5 > x');
SELECT * FROM plan('x = 7');
SELECT * FROM plan('x > 1 AND x > 2 AND x < 9 AND x < 8');
SELECT * FROM plan('"Flag"');
SELECT * FROM plan('x IS NULL');
SELECT * FROM plan('OLD.x >= 3');
SELECT * FROM plan($$symbol = 'ACME' AND price > 9$$);
SELECT * FROM plan($$lower(symbol) = 'acme'$$);

-- Branches.
SELECT * FROM plan('x < 0 OR price > 10');
SELECT * FROM plan('x IN (1, 3)');
SELECT * FROM plan('x <> 5');
SELECT * FROM plan('x = 1 OR random() < 0.5');

-- What is left to recheck, and what is not indexed at all.
SELECT * FROM plan($$x BETWEEN 1 AND 5 AND symbol ~ 'A'$$);
SELECT * FROM plan('x > OLD.x');
SELECT * FROM plan('at > now()');
SELECT * FROM plan($$at > date '2030-01-01'$$);
SELECT * FROM plan('true');

-- A condition that no row satisfies.
SELECT * FROM plan('x > 5 AND x < 0');

-- Two ranges are one box, which settles integers but not numerics.  Statistics give the estimate.
SELECT * FROM plan('x > 990 AND price BETWEEN 0 AND 900');
INSERT INTO t (x, price) SELECT i, i FROM generate_series(1, 1000) i;
ANALYZE t;
SELECT islist.reindex('t');
SELECT indexed_on, bounds, round(selectivity::numeric, 2), recheck FROM islist.explain('t', 'r');
SELECT islist.alter_rule('t', 'r', 'x > 100 AND price BETWEEN 0 AND 50 OR random() < 0.5');
SELECT branch, indexed_on, round(selectivity::numeric, 2) FROM islist.explain('t', 'r');

-- A long text is shown once.
SELECT islist.alter_rule('t', 'r', format('x IN (1, 3, 5) AND symbol ~ %L', repeat('a?', 500)));
SELECT branch, bounds, left(recheck, 20) FROM islist.explain('t', 'r');

-- A disabled rule can be explained too.
SELECT islist.alter_rule('t', 'r', 'x = 1', enabled => false);
SELECT indexed_on, bounds FROM islist.explain('t', 'r');

-- A range is a box, which ends just before a bound that is left out, if there is a value there.
CREATE TABLE spans (days daterange, times tsrange);
SELECT islist.create_rule('spans', 'r', $$days && '[2030-01-01,2030-02-01)' OR
    times && '[2030-01-01,infinity)' OR days && '[2040-01-01,infinity)' OR times && '(,4714-11-24 BC)'$$) > 0;
SELECT indexed_on, bounds FROM islist.explain('spans', 'r');
