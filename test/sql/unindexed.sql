-- Rules that every row meets.  From a statement's third row on, runs of false ones take a short cut.
\i test/sql/include/setup.sql
SET client_min_messages = warning;

CREATE TABLE t (id integer, v integer, u integer);
CREATE SEQUENCE calls;
CALL watch_twice('t', 'a', 'NEW.v + 1 < NEW.u');
CALL watch_twice('t', 'b', 'NEW.v + 5 < NEW.u');
CALL watch_twice('t', 'c', 'NEW.v + 3 < NEW.u');
CALL watch_twice('t', 'divides', '100 / NEW.v < NEW.u');
CALL watch('t', 'counts', $$NEW.v + 0 * nextval('calls') > NEW.u + 1000$$);
CALL watch('t', 'crosses', 'v + 2 < u', '{leave}');
SELECT unindexed_rules FROM islist.stats;

-- The first, some, all and none are true.  The volatile condition runs once a row.
INSERT INTO t VALUES (1, 1, 0), (2, 1, 0), (3, 1, 3), (4, 1, 5), (5, 50, 99), (6, 1, NULL), (7, 200, 0);
SELECT fired_twice();
SELECT last_value FROM calls;

-- A rule that is false for the new row may leave.
UPDATE t SET u = 0;
SELECT fired(true);
TRUNCATE trigger_log;

-- An error names its own rule, and is counted against it.
DROP TRIGGER divides ON t;
INSERT INTO t VALUES (1, 1, 0), (2, 1, 0), (3, 1, 0), (4, 0, 0);
SELECT name, errors FROM islist.activity WHERE errors > 0;
SELECT islist.set_on_error('t', 'divides', 'skip');
INSERT INTO t VALUES (1, 1, 0), (2, 1, 0), (3, 1, 0), (4, 0, 0), (5, 1, 3);
SELECT fired_twice();

-- Rules with an expression each: values at, beside and beyond the ends of what a route holds.
CREATE TABLE w (id integer, v integer, s text);
CALL watch_twice('w', 'point', 'NEW.v % 100 = 7');
CALL watch_twice('w', 'low', 'NEW.v % 101 BETWEEN 10 AND 12');
CALL watch_twice('w', 'high', 'NEW.v % 101 BETWEEN 20 AND 22');
CALL watch_twice('w', 'below', 'NEW.v % 102 < 7');
CALL watch_twice('w', 'long', $$lower(NEW.s) COLLATE "C" BETWEEN 'same start b' AND 'same start c'$$);
INSERT INTO w SELECT v, v FROM unnest('{-99, 6, 7, 8, 9, 10, 15, 22, 23}'::integer[]) v;
INSERT INTO w (id, s) VALUES (1, 'a'), (2, 'same start a'), (3, 'same start b'), (4, 'same start c'), (5, 'z');
SELECT fired_twice();
CALL watch_twice('w', 'above', 'NEW.v % 101 > 22');
INSERT INTO w SELECT v, v FROM unnest('{9, 22, 23, 100}'::integer[]) v;
SELECT fired_twice();
