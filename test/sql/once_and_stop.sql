-- The options once and stop.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer);
CREATE VIEW armed AS SELECT list(name ORDER BY id) FROM islist.rules WHERE enabled;

-- once: one firing, however many rows match.  The rule stays, disabled.
CALL watch('t', 'once', 'x > 0', once => true);
CALL watch('t', 'always', 'x > 0');
INSERT INTO t VALUES (1, 0), (2, 1), (3, 1);
INSERT INTO t VALUES (4, 1);
SELECT fired();
SELECT name, once, enabled, problem FROM islist.rules ORDER BY id;
SELECT list(name) FROM islist.match(ROW(0, 1)::t);

-- Enabling arms it again, and so does a rollback.
SELECT islist.alter_rule('t', 'once', enabled => true), islist.drop_rule('t', 'always');
BEGIN;
SAVEPOINT s;
INSERT INTO t VALUES (5, 1);
SELECT fired(), * FROM armed;
ROLLBACK TO s;
TABLE armed;
INSERT INTO t VALUES (6, 1);
INSERT INTO t VALUES (7, 1);
SELECT fired();
ROLLBACK;
SELECT sqlstate_of('INSERT INTO t VALUES (8, 1); SELECT 1 / 0');
TABLE armed;

-- Asking does not use it up.
SELECT list(name) FROM islist.match(ROW(0, 1)::t);
COPY t FROM stdin;
9	1
10	1
\.
SELECT fired();

-- Made, fired, armed and fired in one transaction.
BEGIN;
CALL watch('t', 'brief', 'x = 2', once => true);
INSERT INTO t VALUES (1, 2), (2, 2);
SELECT islist.alter_rule('t', 'brief', enabled => true);
INSERT INTO t VALUES (3, 2), (4, 2);
COMMIT;
SELECT fired(), * FROM armed;

-- One statement that inserts, updates and deletes is still one firing.
CALL watch('t', 'any_change', 'true', '{insert,update,delete}', once => true);
WITH i AS (INSERT INTO t VALUES (0, 0)), u AS (UPDATE t SET x = 0 WHERE id = 1) DELETE FROM t WHERE id = 2;
SELECT count(*) FROM log;
TRUNCATE log;

-- A failed action leaves the rule armed.
SELECT islist.create_rule('t', 'fragile', 'x = 3', 'SELECT 1 / NEW.id', once => true) > 0;
SELECT sqlstate_of('INSERT INTO t VALUES (0, 3)');
TABLE armed;
INSERT INTO t VALUES (1, 3), (0, 3);
TABLE armed;
SELECT islist.drop_rules('t');

-- Rules that have fired are no longer candidates.
SELECT count(islist.create_rule('t', 'r' || i, 'x > ' || i, 'INSERT INTO log (id) VALUES (NEW.id)', once => true))
  FROM generate_series(1, 500) i;
INSERT INTO t SELECT i, i * 100 + 1 FROM generate_series(1, 6) i;
SELECT id, count(*) FROM log GROUP BY id ORDER BY id;
TRUNCATE log;
SELECT rules FROM islist.stats WHERE on_table = 't'::regclass;
SELECT islist.verify('t');
SELECT islist.drop_rules('t');

-- stop: no later rule fires for that row.  Earlier rules and other rows go on.
CALL watch('t', 'low', 'x > 0', priority => -1);
CALL watch('t', 'peer_before', 'x > 0');
CALL watch('t', 'stop', 'x > 5', stop => true);
CALL watch('t', 'peer_after', 'random() < 2');
CALL watch('t', 'high', 'id > 0', priority => 1);
INSERT INTO t VALUES (1, 6), (2, 5);
SELECT fired();

-- It stops only when it fires: not for another event, and not while disabled.
SELECT islist.alter_rule('t', 'stop', events => '{enter}');
TRUNCATE t;
INSERT INTO t VALUES (1, 6);
SELECT fired();
UPDATE t SET x = 7;
SELECT fired();
SELECT islist.alter_rule('t', 'stop', enabled => false);
INSERT INTO t VALUES (2, 6);
SELECT fired();

-- A rule with no action is an exception, and with once an exception for one row.
SELECT islist.create_rule('t', 'exempt', 'id = 3', priority => 9, stop => true) > 0;
SELECT islist.create_rule('t', 'first_is_free', 'id > 3', priority => 9, stop => true, once => true) > 0;
INSERT INTO t VALUES (3, 1), (4, 1), (5, 1);
SELECT fired();

-- The questions pay no heed to stop.
SELECT list(name) FROM islist.match(ROW(3, 1)::t);
SELECT islist.drop_rules('t');

-- A queue of rules that each take one row, and a stopped rule that stays armed.
CALL watch('t', 'a', 'true', once => true, stop => true);
CALL watch('t', 'b', 'x > 0', once => true, stop => true);
CALL watch('t', 'c', 'x < 9', once => true, stop => true);
INSERT INTO t VALUES (1, 1), (2, 1);
SELECT fired(), * FROM armed;
SELECT islist.drop_rules('t');

-- The best of many rules wins, also as the best are dropped or disabled.
SELECT count(islist.create_rule('t', 'r' || i, 'x > ' || i, 'INSERT INTO log (rule, id) VALUES (rule.name, NEW.id)',
                                priority => i, stop => true))
  FROM generate_series(1, 1000) i;
SELECT candidates AS before FROM islist.stats WHERE on_table = 't'::regclass \gset
INSERT INTO t VALUES (1, 501), (2, 2000), (3, 1);
SELECT fired();
SELECT candidates - :before FROM islist.stats WHERE on_table = 't'::regclass;
SELECT islist.drop_rule('t', 'r500'), islist.alter_rule('t', 'r499', enabled => false);
INSERT INTO t VALUES (1, 501);
SELECT fired();

-- A rule with no action is used up like any other.
CREATE TABLE quiet (id integer);
SELECT islist.create_rule('quiet', 'seen', 'id = 1', once => true) > 0;
CALL watch('quiet', 'other', 'id = 2');
INSERT INTO quiet VALUES (1);
SELECT name, enabled FROM islist.rules WHERE on_table = 'quiet'::regclass ORDER BY id;
