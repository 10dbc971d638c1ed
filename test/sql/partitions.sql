-- Partitioned tables, with native triggers as the authority.
\i test/sql/include/setup.sql

CREATE TABLE p (id integer, k integer, x integer, s text) PARTITION BY RANGE (k);
CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (10) TO (20);
-- Another column order, with a dropped column, and partitioned again in a third order.
CREATE TABLE p2 (s text, gone integer, x integer, k integer, id integer) PARTITION BY LIST (k);
ALTER TABLE p2 DROP COLUMN gone;
CREATE TABLE p2a (k integer, id integer, s text, x integer);
ALTER TABLE p2 ATTACH PARTITION p2a FOR VALUES IN (20);
CREATE TABLE p2b PARTITION OF p2 DEFAULT;
ALTER TABLE p ATTACH PARTITION p2 FOR VALUES FROM (20) TO (30);

CALL watch_twice('p', 'root', $$NEW.x > 5 AND NEW.s = 'a'$$);
CALL watch_twice('p', 'root_old', 'OLD.x > 5', '{update,delete}');
INSERT INTO p VALUES (1, 10, 6, 'a'), (2, 20, 6, 'a'), (3, 21, 6, 'a'), (4, 20, 5, 'a');
INSERT INTO p2a (id, k, x, s) VALUES (5, 20, 6, 'a');
SELECT fired_twice();

-- Rules of their own at each level, made after the parent's and before.
CALL watch_twice('p2a', 'leaf', 'NEW.x = 6');
CALL watch_twice('p2', 'middle', 'NEW.x < 7');
UPDATE p SET s = 'b' WHERE id <= 3;
SELECT fired_twice();

-- All levels fire in one order, and stop and once hold across them.
SELECT islist.alter_rule('p2', 'middle', priority => 1);
INSERT INTO p VALUES (6, 20, 6, 'a');
SELECT fired_twice();
SELECT list(name) FROM p2a, islist.match(p2a) WHERE p2a.id = 6;
SELECT list(name) FROM p, islist.match(p) WHERE p.id = 6;
BEGIN;
SELECT islist.alter_rule('p', 'root', stop => true, once => true);
INSERT INTO p VALUES (7, 20, 6, 'a'), (8, 10, 6, 'a'), (9, 20, 6, 'a');
SELECT fired();
ROLLBACK;

-- An exception needs no action, and so no trigger, at its own level.
CREATE TABLE q (id integer) PARTITION BY LIST (id);
CREATE TABLE q1 PARTITION OF q DEFAULT;
CALL watch('q', 'parent', 'true');
SELECT islist.create_rule('q1', 'exempt', 'id = 1', priority => 1, stop => true) > 0;
INSERT INTO q VALUES (1), (2);
SELECT fired();
DROP TABLE q;

-- A row that moves is deleted and inserted.
CALL watch('p', 'crossing', 'x > 5', '{enter,leave}');
UPDATE p SET k = 10 WHERE id = 6;
SELECT fired(true);
TRUNCATE trigger_log;
SELECT islist.drop_rule('p', 'crossing');
UPDATE p SET k = 20 WHERE id = 6;
MERGE INTO p USING (VALUES (6)) v (id) ON p.id = v.id WHEN MATCHED THEN UPDATE SET k = 21;
SELECT fired_twice();

-- A statement action gets the row in the order of the rule's table.  A trigger function gets the
-- partition, as from a trigger.
CREATE TABLE copies (LIKE p);
CREATE FUNCTION describe() RETURNS trigger LANGUAGE plpgsql AS
    $$BEGIN RAISE NOTICE '% on %: %', TG_NAME, TG_TABLE_NAME, NEW; RETURN NULL; END$$;
BEGIN;
SELECT islist.create_rule('p', 'copy', 'true', 'INSERT INTO copies VALUES (NEW.*)') > 0;
SELECT islist.create_rule('p', 'describe', 'true', 'EXECUTE FUNCTION describe()') > 0;
CALL watch('p', 'tableoid', $$NEW.tableoid = 'p2a'::regclass$$);
COPY p FROM stdin;
7	10	9	c
8	20	9	c
9	21	9	c
\.
TABLE copies;
SELECT fired();
ROLLBACK;

-- Partitions that come and go.
CREATE TABLE p3 PARTITION OF p FOR VALUES FROM (30) TO (40);
CREATE TABLE p4 (x integer, s text, id integer, k integer);
CALL watch_twice('p4', 'own', 'NEW.x = 6');
INSERT INTO p4 VALUES (6, 'a', 1, 40);
ALTER TABLE p ATTACH PARTITION p4 FOR VALUES FROM (40) TO (50);
INSERT INTO p VALUES (2, 30, 6, 'a'), (3, 40, 6, 'a');
SELECT fired_twice();
BEGIN;
ALTER TABLE p DETACH PARTITION p4;
INSERT INTO p4 VALUES (6, 'a', 4, 40);
SELECT fired_twice();
ROLLBACK;
INSERT INTO p4 VALUES (6, 'a', 5, 40);
SELECT fired_twice();
ALTER TABLE p DETACH PARTITION p2;
ALTER TABLE p DETACH PARTITION p3 CONCURRENTLY;
INSERT INTO p2 (id, k, x, s) VALUES (6, 20, 6, 'a');
INSERT INTO p3 VALUES (7, 30, 6, 'a');
SELECT fired_twice();
ALTER TABLE p ATTACH PARTITION p2 FOR VALUES FROM (20) TO (30);
INSERT INTO p VALUES (8, 20, 6, 'a');
SELECT fired_twice();
SELECT islist.verify(r) FROM unnest('{p,p1,p2,p2a,p3,p4}'::regclass[]) r;

-- Schema changes on the parent reach the rules of every level.
ALTER TABLE p RENAME x TO y;
INSERT INTO p VALUES (9, 20, 6, 'a');
SELECT fired_twice();
SELECT on_table, name, condition, problem FROM islist.rules ORDER BY id;

-- Dropping one level's rules leaves the others firing.
SELECT islist.drop_rules('p');
INSERT INTO p VALUES (1, 10, 6, 'a'), (2, 20, 6, 'a');
SELECT fired();
CALL watch('p', 'root', 'y = 6');
SELECT islist.drop_rules('p2a'), islist.drop_rules('p4');
INSERT INTO p VALUES (3, 20, 6, 'a'), (4, 40, 6, 'a');
SELECT fired();

-- A partition's first rule, made under the parent's trigger, still fires once it is detached.
CALL watch('p1', 'own', 'y = 6');
ALTER TABLE p DETACH PARTITION p1;
INSERT INTO p1 VALUES (5, 10, 6, 'a');
SELECT fired();

-- Dropping the parent drops the partitions' rules.
DROP TABLE p, p1;
SELECT count(*) FROM islist.rule_catalog;

-- 500 partitions share the parent's one index.
CREATE TABLE many (id integer, x integer) PARTITION BY LIST (id);
CALL watch('many', 'early', 'x = 0');
DO $$
BEGIN
    FOR i IN 1 .. 500 LOOP
        EXECUTE format('CREATE TABLE many_%s PARTITION OF many FOR VALUES IN (%1$s)', i);
    END LOOP;
END $$;
CALL watch('many', 'late', 'x < 2');
INSERT INTO many SELECT i % 500 + 1, i / 500 FROM generate_series(0, 1499) i;
SELECT rule, count(*), count(DISTINCT id) FROM log GROUP BY rule ORDER BY rule;
SELECT on_table, rules FROM islist.stats WHERE rules > 0;
DROP TABLE many;
TRUNCATE log, trigger_log;

-- With plain inheritance, as with triggers, a table's rules are for its own rows alone.
CREATE TABLE parent (id integer);
CREATE TABLE child (x integer) INHERITS (parent);
CALL watch_twice('parent', 'parent', 'NEW.id > 0');
CALL watch_twice('child', 'child', 'NEW.x > 0');
INSERT INTO parent VALUES (1);
INSERT INTO child VALUES (2, 1);
UPDATE parent SET id = id + 10;
SELECT fired_twice();
