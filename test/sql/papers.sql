-- The examples of Hanson and Johnson, "Selection Predicate Indexing for Active Databases".
\i test/sql/include/setup.sql

-- Figure 4: five intervals, stabbed at, between and beyond their endpoints.
CREATE TABLE line (id serial, x numeric);
CALL watch('line', 'a', 'x BETWEEN 2 AND 17');
CALL watch('line', 'b', 'x > 17 AND x <= 20');
CALL watch('line', 'c', 'x >= 8 AND x <= 12');
CALL watch('line', 'd', 'x = 7');
CALL watch('line', 'e', 'x < 17');
SELECT r.name, e.bounds, e.recheck FROM islist.rules r, islist.explain(on_table, name) e ORDER BY r.id;

INSERT INTO line (x)
SELECT unnest('{-Infinity,1,2,5,7,7.5,8,10,12,13,17,18,20,21,Infinity,NaN,NULL}'::numeric[]);
CREATE VIEW answers AS
SELECT x,
       (SELECT list(rule ORDER BY n) FROM log WHERE log.id = line.id) AS fired,
       (SELECT list(name) FROM islist.match(line)) AS matched,
       (SELECT list(name) FROM islist.stab('line', 'x', x)) AS stabbed
  FROM line ORDER BY id;
TABLE answers;

-- Taking an interval out and putting another in moves the markers of the rest.
SELECT islist.drop_rule('line', 'c'), islist.drop_rule('line', 'e');
CALL watch('line', 'f', 'x > 5 AND x < 18');
TRUNCATE log;
UPDATE line SET x = x;
TABLE answers;
SELECT islist.verify('line');

-- The four predicates on EMP, of which the last has a clause that no index can serve.
CREATE TABLE emp (id integer, name text, age integer, salary integer, dept text, job text);
CREATE FUNCTION is_odd(integer) RETURNS boolean LANGUAGE plpgsql STABLE AS 'BEGIN RETURN $1 % 2 = 1; END';
TRUNCATE log;
CALL watch_twice('emp', 'poor_and_old', 'NEW.salary < 20000 AND NEW.age > 50');
CALL watch_twice('emp', 'mid_salary', '20000 <= NEW.salary AND NEW.salary <= 30000');
CALL watch_twice('emp', 'sales', $$NEW.job = 'Salesperson'$$);
CALL watch_twice('emp', 'odd_shoe', $$is_odd(NEW.age) AND NEW.dept = 'Shoe'$$);
INSERT INTO emp VALUES
    (1, 'Ada', 36, 25000, 'Shoe', 'Salesperson'),
    (2, 'Bob', 51, 19999, 'Shoe', 'Clerk'),
    (3, 'Cy', 50, 19999, 'Toy', 'Clerk'),
    (4, 'Di', 51, 20000, 'Toy', 'Clerk'),
    (5, 'Ed', 33, 30000, 'Shoe', 'Salesperson'),
    (6, 'Flo', 33, 30001, 'Toy', 'Manager'),
    (7, 'Gus', NULL, NULL, NULL, NULL);
SELECT fired_twice();
UPDATE emp SET age = age + 1 WHERE id <= 3;
SELECT fired_twice();
SELECT rules, unindexed_rules FROM islist.stats WHERE on_table = 'emp'::regclass;
SELECT islist.verify('emp');
