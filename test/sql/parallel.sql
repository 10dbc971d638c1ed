-- The questions in parallel workers.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer) WITH (parallel_workers = 2);
INSERT INTO t SELECT i, i % 1000 FROM generate_series(1, 3000) i;
ANALYZE t;
SELECT count(islist.create_rule('t', 'r' || i, format('x >= %s AND x < %s', i * 10, i * 10 + 20), priority => i,
                                payload => to_jsonb(i)))
  FROM generate_series(0, 99) i;

SET parallel_setup_cost = 0;
SET parallel_tuple_cost = 0;
SET parallel_leader_participation = off;

-- Runs a query, and returns whether workers were launched for it.
CREATE FUNCTION uses_workers(query text) RETURNS boolean LANGUAGE plpgsql AS $$
DECLARE
    plan jsonb;
BEGIN
    EXECUTE 'EXPLAIN (ANALYZE, FORMAT JSON) ' || query INTO plan;
    RETURN plan @? '$.** ? (@."Workers Launched" > 0).** ? (@."Node Type" == "Function Scan")';
END $$;

-- Each x from 10 up is in two ranges, and each below in one.
CREATE VIEW matched AS SELECT count(*), sum(payload::integer) FROM t, islist.match(t);
CREATE VIEW best AS SELECT count(*), count(*) FILTER (WHERE name = 'r' || x / 10) AS right FROM t, islist.match(t, 1);
CREATE VIEW stabbed AS SELECT count(*), sum(payload::integer) FROM t, islist.stab('t', 'x', x);
CREATE VIEW overlapped AS SELECT count(*), sum(payload::integer) FROM t, islist.overlapping('t', 'x', x, x);
SELECT uses_workers('TABLE ' || v) FROM unnest('{matched,best,stabbed,overlapped}'::text[]) v;
SELECT count(*), sum(i) FROM t, generate_series(greatest(x / 10 - 1, 0), x / 10) i;
TABLE matched;
TABLE stabbed;
TABLE overlapped;
TABLE best;

-- The workers' counts reach the statistics.
SELECT rows_tested AS tested, matches FROM islist.stats WHERE on_table = 't'::regclass \gset
TABLE matched;
SELECT rows_tested - :tested, matches - :matches FROM islist.stats WHERE on_table = 't'::regclass;

-- Workers see the leader's uncommitted changes, even as the first to look.
BEGIN;
SELECT islist.create_rule('t', 'all', 'x >= 0') > 0;
TABLE matched;
SAVEPOINT s;
SELECT count(islist.drop_rule('t', 'r' || i)) FROM generate_series(0, 99) i;
TABLE matched;
ROLLBACK TO s;
TABLE matched;
ROLLBACK;
TABLE matched;

-- And its uncommitted schema changes.
BEGIN;
ALTER TABLE t RENAME x TO y;
TABLE matched;
ROLLBACK;
TABLE matched;

-- Rules of another role, with a recheck and an indexed expression, under another search path.
CREATE ROLE regress_islist_author;
GRANT TRIGGER ON t TO regress_islist_author;
CREATE FUNCTION is_author() RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS
    $$BEGIN RETURN current_user = 'regress_islist_author' AND current_schema = 'islist'; END$$;
SET ROLE regress_islist_author;
SET search_path = islist, public;
SELECT islist.create_rule('t', 'author', 'x = 1 AND is_author()') > 0;
SELECT islist.create_rule('t', 'expression', 'abs(x - 500) < 1') > 0;
RESET search_path;
RESET ROLE;
SELECT name, count(*) FROM t, islist.match(t) WHERE name !~ '^r' GROUP BY name ORDER BY name;
SELECT islist.drop_rule('t', 'author'), islist.drop_rule('t', 'expression');
DROP OWNED BY regress_islist_author;
DROP ROLE regress_islist_author;

-- A condition that is not parallel safe gives a clear error in a worker, and the answer outside one.
CREATE TEMP TABLE wanted AS SELECT 1 AS x;
CREATE FUNCTION is_wanted(integer) RETURNS boolean LANGUAGE plpgsql STABLE AS
    'BEGIN RETURN $1 IN (SELECT x FROM pg_temp.wanted); END';
SELECT islist.create_rule('t', 'unsafe', 'x < 5 AND is_wanted(x)') > 0;
SELECT error_of('TABLE matched');
SET max_parallel_workers_per_gather = 0;
TABLE matched;
