-- Rules obey MVCC within one session.  The isolation tests add a second.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer);
CALL watch('t', 'kept', 'x = 1');

-- Rollback undoes each kind of change.
BEGIN;
CALL watch('t', 'new', 'x = 1');
INSERT INTO t VALUES (1, 1);
SELECT fired();
SAVEPOINT altered;
SELECT islist.alter_rule('t', 'kept', 'x = 2');
INSERT INTO t VALUES (2, 1), (3, 2);
SELECT fired();
SAVEPOINT dropped;
SELECT islist.drop_rules('t');
INSERT INTO t VALUES (4, 1), (5, 2);
SELECT fired();
ROLLBACK TO dropped;
INSERT INTO t VALUES (6, 1), (7, 2);
SELECT fired();
ROLLBACK TO altered;
INSERT INTO t VALUES (8, 1), (9, 2);
SELECT fired();
ROLLBACK;
INSERT INTO t VALUES (10, 1), (11, 2);
SELECT fired();

-- A rule that is made and changed in one transaction fires once, as last changed.
BEGIN;
CALL watch('t', 'new', 'x = 0');
SELECT count(islist.alter_rule('t', 'new', 'x <= ' || i)) FROM generate_series(1, 50) i;
CALL watch('t', 'brief', 'true');
SELECT islist.drop_rule('t', 'brief');
CALL watch('t', 'brief', 'x = 51');
COMMIT;
INSERT INTO t VALUES (1, 1), (2, 50), (3, 51);
SELECT fired(), islist.drop_rule('t', 'new'), islist.drop_rule('t', 'brief');

-- More subtransactions than a snapshot lists, of which every other one fails after using its rule.
DO $$
BEGIN
    FOR i IN 1 .. 200 LOOP
        BEGIN
            CALL watch('t', 'sub' || i, 'x = 7');
            INSERT INTO t VALUES (i, 0);
            PERFORM 1 / (i % 2);
        EXCEPTION WHEN division_by_zero THEN
        END;
    END LOOP;
END $$;
SELECT count(*), bool_and(name ~ '[13579]$') FROM islist.match(ROW(0, 7)::t);

-- A statement does not see the rules that it makes itself.
INSERT INTO t SELECT i, 8 FROM generate_series(1, 3) i
 WHERE islist.create_rule('t', 'own' || i, 'x = 8', 'INSERT INTO log (rule, id) VALUES (rule.name, NEW.id)') > 0;
SELECT fired();
SELECT islist.drop_rule('t', 'own' || i), (SELECT list(name) FROM islist.match(ROW(i, 8)::t)) FROM generate_series(1, 3) i;

-- A cursor keeps the rules of the moment when it was opened.
BEGIN;
DECLARE early CURSOR FOR SELECT (SELECT list(name) FROM islist.match(ROW(i, 1)::t)) FROM generate_series(1, 3) i;
FETCH early;
SELECT islist.drop_rule('t', 'kept');
CALL watch('t', 'later', 'x = 1');
SELECT list(name) FROM islist.match(ROW(0, 1)::t);
FETCH early;
SELECT islist.reindex('t');
FETCH early;
COMMIT;

-- A prepared statement, and a procedure that commits, get the rules of each execution.
PREPARE write (integer) AS INSERT INTO t VALUES ($1, 9);
EXECUTE write (1);
CALL watch('t', 'nine', 'x = 9');
EXECUTE write (2);
SELECT fired();
DO $$
BEGIN
    FOR i IN 1 .. 4 LOOP
        PERFORM islist.alter_rule('t', 'nine', enabled => i % 2 = 0);
        IF i = 3 THEN ROLLBACK; ELSE COMMIT; END IF;
        INSERT INTO t VALUES (i, 9);
        COMMIT;
    END LOOP;
END $$;
SELECT fired();

-- A table that is made, used and rolled back leaves no rules.
BEGIN;
CREATE TABLE brief (id integer);
CALL watch('brief', 'brief', 'id = 1');
INSERT INTO brief VALUES (1);
SELECT fired();
ROLLBACK;
SELECT count(*) FROM islist.rules WHERE name = 'brief';
SELECT count(*) FROM islist.stats WHERE on_table::oid NOT IN (SELECT oid FROM pg_class);

-- The catalog's rows may move.
VACUUM FULL islist.rule_catalog, islist.change_log;
SELECT islist.alter_rule('t', 'nine', once => true);
CLUSTER islist.rule_catalog USING rule_catalog_pkey;
INSERT INTO t VALUES (1, 1), (2, 9), (3, 9);
SELECT fired();
SELECT islist.verify('t');
