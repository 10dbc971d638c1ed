-- What a condition can say, and that it goes on meaning what it meant.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer, s text, at timestamptz, day date, "Odd ""name""" integer, old integer);

-- Bare columns are the new row, or the old row on delete.
CALL watch('t', 'bare', 'x = 1', '{insert,update,delete}');
CALL watch('t', 'new', 'new.x = 1');
CALL watch('t', 'old', 'OLD.x = 1', '{update,delete}');
CALL watch('t', 'rose', 'x > OLD.x', '{update}');
INSERT INTO t VALUES (1, 1), (2, 0);
UPDATE t SET x = x + 1;
DELETE FROM t;
SELECT fired(true);
SELECT name, condition FROM islist.rules ORDER BY id;
SELECT islist.drop_rules('t');

-- Whatever WHEN accepts.
CREATE FUNCTION is_big(t) RETURNS boolean LANGUAGE sql RETURN ($1).x > 5;
CALL watch_twice('t', 'always', 'true', '{insert}');
CALL watch_twice('t', 'never', 'false');
CALL watch_twice('t', 'unknown', 'NULL');
CALL watch_twice('t', 'literal', $$'yes'$$, '{delete}');
CALL watch_twice('t', 'changed', 'OLD.* IS DISTINCT FROM NEW.*', '{update}');
CALL watch_twice('t', 'whole_row', 'is_big(NEW)');
CALL watch_twice('t', 'as_json', $$to_jsonb(NEW) @> '{"s": "$1"}'$$);
CALL watch_twice('t', 'dollar', $q$NEW.s = '$1' OR NEW.s = $$\$$$q$);
CALL watch_twice('t', 'system', $$NEW.tableoid = 't'::regclass AND NEW.ctid <> OLD.ctid AND NEW.x = 6$$, '{update}');
CALL watch_twice('t', 'quoted', 'NEW."Odd ""name""" = 1 AND NEW.old = 2');
CALL watch_twice('t', 'case', $$CASE NEW.x WHEN 6 THEN NEW.s IS NULL ELSE coalesce(NEW.s, 'x') ~ '^\$' END$$);
CALL watch_twice('t', 'rows', '(NEW.x, NEW.id) > (1, 1) AND (ARRAY[NEW.x, 0])[1] < 6');
CALL watch_twice('t', 'commented', E'/* x */ NEW.x = -- y\n 6');
INSERT INTO t VALUES (1, 1, '$1'), (2, 1, '\'), (3, 6, NULL);
INSERT INTO t (id, "Odd ""name""", old) VALUES (4, 1, 2);
SELECT fired_twice();
UPDATE t SET x = greatest(x, 2) WHERE id IN (1, 3);
DELETE FROM t WHERE id = 2;
SELECT fired_twice();

-- The text that the view shows is a fixed point of create_rule.
CREATE TABLE before AS SELECT id, condition FROM islist.rules;
SELECT count(islist.alter_rule(on_table, name, condition)) FROM islist.rules;
SELECT id, condition FROM islist.rules EXCEPT TABLE before;
UPDATE t SET x = 6;
SELECT fired_twice();
DROP TABLE t CASCADE;

-- Literals are read once.
CREATE TABLE t (id integer, x integer, s text, at timestamptz, day date, f float8, span interval);
SET TimeZone = 'Asia/Tokyo';
SET DateStyle = 'SQL, DMY';
SET IntervalStyle = sql_standard;
SET extra_float_digits = -10;
CALL watch_twice('t', 'at', $$NEW.at = '01/02/2030 09:00'$$);
CALL watch_twice('t', 'day', $$NEW.day = '01/02/2030'$$);
CALL watch_twice('t', 'float', $$NEW.f = '0.12345678901234567'::float8$$);
CALL watch_twice('t', 'span', $$NEW.span = '-1 2:00:00'$$);
CALL watch_twice('t', 'zoned', $$NEW.at >= date '2030-02-01'$$);
SET TimeZone = 'America/New_York';
SET DateStyle = 'ISO, MDY';
SET IntervalStyle = postgres;
RESET extra_float_digits;
SELECT islist.reindex('t');
INSERT INTO t (id, at, day, f, span) VALUES
    (1, '2030-02-01 00:00Z', '2030-02-01', 0.12345678901234567, '-26 hours'),
    (2, '2030-02-01 09:00', '2030-01-02', 0.12346, '-22 hours');
SELECT fired_twice();
DROP TABLE t;

-- Names are resolved once.
CREATE TABLE t (id integer, x integer, s text, at timestamptz);
CREATE SCHEMA early;
CREATE FUNCTION public.wanted(bigint) RETURNS boolean LANGUAGE sql RETURN $1 = 1;
CALL watch_twice('t', 'function', 'wanted(NEW.x)');
CALL watch_twice('t', 'operator', 'NEW.x = 2');
CREATE FUNCTION early.wanted(bigint) RETURNS boolean LANGUAGE sql RETURN true;
CREATE FUNCTION public.wanted(integer) RETURNS boolean LANGUAGE sql RETURN true;
CREATE FUNCTION early.equal(integer, integer) RETURNS boolean LANGUAGE sql RETURN true;
CREATE OPERATOR early.= (LEFTARG = integer, RIGHTARG = integer, FUNCTION = early.equal);
SET search_path = early, pg_catalog, public;
SELECT islist.reindex('t');
INSERT INTO t VALUES (1, 1), (2, 2), (3, 3);
RESET search_path;
SELECT fired_twice();
DROP TABLE t;
DROP OPERATOR early.= (integer, integer);
DROP FUNCTION early.wanted, early.equal;
DROP SCHEMA early;

-- Stable and volatile functions are called when the row is tested.
CREATE TABLE t (id integer, x integer, s text, at timestamptz);
CREATE SEQUENCE calls;
CALL watch('t', 'past', 'at <= now()');
CALL watch('t', 'setting', $$x > current_setting('regress.threshold')::integer$$);
CALL watch('t', 'every_other', $$s = 'count' AND nextval('calls') % 2 = 0$$);
SET regress.threshold = 10;
INSERT INTO t VALUES (1, 5, NULL, now());
SET regress.threshold = 1;
INSERT INTO t VALUES (2, 5, NULL, now() + '1 day');
INSERT INTO t (id, s) VALUES (3, 'count'), (4, 'skip'), (5, 'count'), (6, 'count');
SELECT fired(), currval('calls');
SELECT islist.drop_rules('t');

-- A guard protects what follows it.  Without one, the write fails: no rule is skipped in silence.
CALL watch_twice('t', 'divide', 'NEW.x <> 0 AND 100 / NEW.x > 10');
CALL watch_twice('t', 'cast', $$NEW.s ~ '^\d+$' AND NEW.s::integer = 7$$);
CALL watch_twice('t', 'or', 'NEW.x = 0 OR 100 / NEW.x = 2');
INSERT INTO t VALUES (1, 0, 'seven'), (2, 5, '7'), (3, 50, '8');
SELECT fired_twice();
CALL watch('t', 'unguarded', '100 / x > 10');
INSERT INTO t VALUES (4, 0);
SELECT fired(), count(*) FROM t;
SELECT islist.alter_rule('t', 'unguarded', enabled => false);
INSERT INTO t VALUES (4, 0);
SELECT fired_twice();

-- Nor is a rule tested for an event that it does not have.
SELECT islist.alter_rule('t', 'unguarded', enabled => true, events => '{delete}');
INSERT INTO t VALUES (5, 0);
SELECT fired_twice();
SELECT sqlstate_of('DELETE FROM t');

-- A rule that the index rules out is not evaluated at all.
SELECT islist.alter_rule('t', 'unguarded', 'random() / x > 10 AND id = 99', events => '{insert}');
INSERT INTO t VALUES (6, 0);
SELECT fired_twice();
