-- Every way to write to a table, with native triggers as the authority.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer PRIMARY KEY, x integer);
CALL watch_twice('t', 'new', 'NEW.x > 5');
CALL watch_twice('t', 'old', 'OLD.x > 5', '{update,delete}');

COPY t FROM stdin WHERE id < 4;
1	5
2	6
3	\N
4	7
\.
SELECT fired_twice();

INSERT INTO t VALUES (1, 9), (5, 9) ON CONFLICT DO NOTHING;
INSERT INTO t VALUES (1, 9), (2, 0), (3, 7), (6, 9) ON CONFLICT (id) DO UPDATE SET x = excluded.x WHERE t.x IS NOT NULL;
SELECT fired_twice();

MERGE INTO t USING (VALUES (1, NULL), (2, 8), (5, 0), (7, 8)) v (id, x) ON t.id = v.id
 WHEN MATCHED AND v.x IS NULL THEN DELETE
 WHEN MATCHED THEN UPDATE SET x = v.x
 WHEN NOT MATCHED THEN INSERT VALUES (v.id, v.x);
SELECT fired_twice();

WITH moved AS (DELETE FROM t WHERE id = 2 RETURNING *) INSERT INTO t SELECT id + 10, x FROM moved;
SELECT fired_twice();

-- Through a view, a rewrite rule and EXPLAIN ANALYZE, but not plain EXPLAIN.
CREATE VIEW v AS SELECT x, id FROM t;
CREATE TABLE front (id integer);
CREATE RULE forward AS ON INSERT TO front DO INSTEAD INSERT INTO t VALUES (NEW.id, 9);
INSERT INTO v VALUES (9, 20);
INSERT INTO front VALUES (21);
DO $$BEGIN EXECUTE 'EXPLAIN ANALYZE INSERT INTO t VALUES (22, 9)'; EXECUTE 'EXPLAIN INSERT INTO t VALUES (23, 9)'; END$$;
SELECT fired_twice();

-- By a foreign key.
CREATE TABLE child (id integer, t integer REFERENCES t ON UPDATE CASCADE ON DELETE CASCADE);
INSERT INTO child VALUES (1, 20), (2, 20), (3, 21);
CALL watch_twice('child', 'moved', 'NEW.t = 30');
CALL watch_twice('child', 'removed', 'OLD.t = 21', '{delete}');
UPDATE t SET id = 30 WHERE id = 20;
DELETE FROM t WHERE id = 21;
SELECT fired_twice();
DROP TABLE child;

-- Commands that rewrite or empty the table fire nothing, and leave the rules working.
VACUUM FULL t;
CLUSTER t USING t_pkey;
REINDEX TABLE CONCURRENTLY t;
ALTER TABLE t SET UNLOGGED;
ALTER TABLE t ADD COLUMN r float8 DEFAULT random();
SELECT fired_twice();
UPDATE t SET x = 9 WHERE id = 30;
TRUNCATE t;
INSERT INTO t VALUES (1, 9);
SELECT fired_twice();
BEGIN;
TRUNCATE t;
COPY t (id, x) FROM stdin (FREEZE);
2	9
\.
COMMIT;
SELECT fired_twice();

-- A copy of the table's definition has no rules.
CREATE TABLE twin (LIKE t INCLUDING ALL);
INSERT INTO twin VALUES (1, 9);
SELECT fired_twice();

-- As a replica, only a trigger that is enabled for it fires.
SET session_replication_role = replica;
INSERT INTO t VALUES (3, 9);
ALTER TABLE t ENABLE ALWAYS TRIGGER islist_fire, ENABLE ALWAYS TRIGGER new;
INSERT INTO t VALUES (4, 9);
RESET session_replication_role;
SELECT fired_twice();

-- A statement that fails after rules have fired leaves nothing.
CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE 'refused'; END$$;
CREATE TRIGGER z_refuse AFTER INSERT ON t FOR EACH ROW WHEN (NEW.id = 6) EXECUTE FUNCTION refuse();
SELECT error_of('INSERT INTO t VALUES (5, 9), (6, 9)');
INSERT INTO t VALUES (7, 9);
SELECT fired_twice();

-- A write from a deferred trigger, as the transaction commits.
CREATE FUNCTION forward() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO t VALUES (NEW.id, 9); RETURN NULL; END';
CREATE CONSTRAINT TRIGGER late AFTER INSERT ON twin INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION forward();
INSERT INTO twin VALUES (8), (9);
SELECT fired_twice();

-- A large COPY, which buffers its rows.
ALTER TABLE t ALTER x SET DEFAULT 9;
\copy t (id) FROM PROGRAM 'seq 100 5099'
SELECT count(*), count(DISTINCT id), (SELECT count(*) FROM trigger_log) FROM log;
SELECT islist.verify('t');
