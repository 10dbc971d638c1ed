-- Generated columns: virtual ones where PostgreSQL has them, and otherwise stored.

\ir include/roles.sql

SELECT CASE WHEN current_setting('server_version_num')::integer >= 180000 THEN 'VIRTUAL' ELSE 'STORED' END AS kind \gset
ALTER TABLE t ADD twice integer GENERATED ALWAYS AS (x * 2) :kind;

CALL only_rule('twice = 4', 'INSERT INTO log (entry) VALUES (NEW.id)');
INSERT INTO t VALUES (1, 1), (2, 2), (3, 4);
SELECT is(logged(), '2', 'a condition sees the generated value');
SELECT results_eq('SELECT t.id FROM t, islist.match(t)', 'VALUES (2)', 'and so does match');
\set stab '$$SELECT v FROM generate_series(1, 5) v, islist.stab(''t'', ''twice'', v)$$'
SELECT CASE :'kind' WHEN 'STORED' THEN results_eq(:stab, 'VALUES (4)', 'stab can ask for a stored column')
                    ELSE throws_ok(:stab, '0A000', NULL, 'stab refuses a virtual column') END;

SELECT is(run_as('author', $$SELECT islist.alter_rule('t', 'r', events => '{enter,leave}')$$), '', 'the rule watches for crossings');
UPDATE t SET x = x + 1;
SELECT is(logged(), '1 2', 'a change of the base column crosses');
SELECT throws_ok('ALTER TABLE t DROP twice', '2BP01', NULL, 'the rule depends on the generated column');

CALL only_rule('true', 'INSERT INTO log (entry) VALUES (NEW.twice)');
INSERT INTO t VALUES (4, 21);
SELECT is(logged(), '42', 'an action sees the generated value');
CALL only_rule('true', 'INSERT INTO log (entry) VALUES (coalesce(OLD.twice, -1))');
INSERT INTO t VALUES (4, 21);
SELECT is(logged(), '-1', 'which is null where there is no row');

CREATE TABLE target (x integer, half integer GENERATED ALWAYS AS (nullif(x, 0) / 2) :kind NOT NULL CHECK (half < 5));
GRANT INSERT ON target TO regress_author;
CALL only_rule('true', 'INSERT INTO target VALUES (NEW.x)');
INSERT INTO t VALUES (5, 8);
SELECT results_eq('TABLE target', 'VALUES (8, 4)', 'an action fills a table with a generated column');
SELECT throws_ok('INSERT INTO t VALUES (6, 10)', '23514', NULL, 'whose CHECK holds');
SELECT throws_ok('INSERT INTO t VALUES (6, 0)', '23502', NULL, 'and whose NOT NULL holds');

SELECT * FROM finish();
ROLLBACK;
