-- Conditions and EXECUTE FUNCTION actions follow renames and moves, and their rollback.
\i test/sql/include/setup.sql

CREATE SCHEMA here;
CREATE SCHEMA there;
CREATE TYPE here.mood AS ENUM ('sad', 'fine', 'glad');
CREATE TYPE here.pair AS (a integer, b integer);
CREATE DOMAIN here.small AS integer;
CREATE COLLATION here.bytes FROM "C";
CREATE FUNCTION here.odd(integer) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN $1 % 2 = 1; END';
CREATE OPERATOR here.@! (RIGHTARG = integer, FUNCTION = here.odd);
CREATE FUNCTION here.act() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO public.log (rule, id) VALUES (TG_NAME, NEW.id); RETURN NULL; END';
CREATE SEQUENCE here.counter;
CREATE TABLE here.t (id integer, x integer, y integer, m here.mood, p here.pair, s text);
SELECT 'here.t'::regclass::oid AS t \gset

CALL watch(:t, 'column', $$x = 1 AND y = 2 AND s <> 'x'$$);
CALL watch(:t, 'function', 'here.odd(x)');
CALL watch(:t, 'operator', 'OPERATOR(here.@!) x');
CALL watch(:t, 'label', $$m = 'fine'$$);
CALL watch(:t, 'labels', $$m = ANY ('{sad,fine}') AND m IN ('fine', 'glad')$$);
CALL watch(:t, 'field', '(p).a = 1');
CALL watch(:t, 'domain', 'x::here.small < 2::here.small');
CALL watch(:t, 'collation', $$s COLLATE here.bytes < 'b'$$);
CALL watch(:t, 'regclass', $$x = 1 AND nextval('here.counter') > 0$$);
SELECT islist.create_rule(:t, 'action', 'x = 1', $$EXECUTE FUNCTION here.act('arg')$$) > 0;
CREATE VIEW shown AS SELECT name, condition, nullif(action, (SELECT action FROM islist.rules WHERE name = 'column')), problem
  FROM islist.rules ORDER BY id;

-- Writes a row that all ten rules match and one that none does, then does so again with the index
-- built anew, and returns what is amiss.
CREATE FUNCTION faults(t regclass) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    moods text[];
BEGIN
    SELECT array_agg(enumlabel ORDER BY enumsortorder) INTO moods
      FROM pg_enum JOIN pg_attribute ON enumtypid = atttypid WHERE attrelid = t;
    FOR pass IN 1 .. 2 LOOP
        EXECUTE format($i$INSERT INTO %s VALUES (1, 1, 2, %L, '(1,2)', 'a'), (2, 2, 1, %L, '(2,1)', 'b')$i$, t, moods[2], moods[3]);
        RETURN QUERY SELECT f FROM fired() f WHERE f <>
            'column(1) function(1) operator(1) label(1) labels(1) field(1) domain(1) collation(1) regclass(1) action(1)';
        RETURN QUERY SELECT islist.verify(t);
        PERFORM islist.reindex(t);
    END LOOP;
END $$;
TABLE shown;
SELECT faults(:t);

-- Each change alone, and rolled back.
CREATE FUNCTION faults_after(change text, t regclass) RETURNS SETOF text LANGUAGE plpgsql AS $$
BEGIN
    BEGIN
        EXECUTE change;
        RETURN QUERY SELECT faults(t);
        RAISE SQLSTATE 'UNDO0';
    EXCEPTION
        WHEN SQLSTATE 'UNDO0' THEN NULL;
        WHEN OTHERS THEN RETURN NEXT SQLERRM;
    END;
    RETURN QUERY SELECT 'after rollback: ' || faults(t);
END $$;
CREATE TABLE changes (n serial, change text);
INSERT INTO changes (change) VALUES
    ('ALTER TABLE here.t RENAME x TO "New X"'),
    ('ALTER TABLE here.t RENAME y TO swap; ALTER TABLE here.t RENAME s TO y; ALTER TABLE here.t RENAME swap TO s'),
    ('ALTER TABLE here.t RENAME m TO new; ALTER TABLE here.t RENAME p TO "select"'),
    ('ALTER TABLE here.t RENAME TO u; ALTER TABLE here.u SET SCHEMA there'),
    ('ALTER OPERATOR here.@! (NONE, integer) SET SCHEMA there'),
    ('ALTER FUNCTION here.odd RENAME TO uneven; ALTER FUNCTION here.uneven SET SCHEMA there'),
    ('ALTER ROUTINE here.act RENAME TO "Act"; ALTER FUNCTION here."Act" SET SCHEMA there'),
    ($$ALTER TYPE here.mood RENAME VALUE 'fine' TO 'so, "so"'; ALTER TYPE here.mood RENAME VALUE 'glad' TO 'fine'$$),
    ('ALTER TYPE here.mood RENAME TO feeling; ALTER TYPE here.feeling SET SCHEMA there'),
    ('ALTER TYPE here.pair RENAME ATTRIBUTE a TO first; ALTER TYPE here.pair RENAME ATTRIBUTE b TO a'),
    ('ALTER DOMAIN here.small RENAME TO little; ALTER DOMAIN here.little SET SCHEMA there'),
    ('ALTER COLLATION here.bytes RENAME TO octets'),
    ('ALTER SEQUENCE here.counter RENAME TO tally'),
    ('ALTER SCHEMA here RENAME TO "Else where"');
SELECT change, faults_after(change, :t) FROM changes;

-- All of them, for good.
DO $$
DECLARE
    change text;
BEGIN
    FOR change IN SELECT c.change FROM changes c ORDER BY n LOOP
        EXECUTE change;
    END LOOP;
END $$;
ALTER SCHEMA there RENAME TO yonder;
TABLE shown;
SELECT faults(:t);
SELECT DISTINCT on_table FROM islist.rules;

-- Another object that takes the old name does not capture the rule.
CREATE SCHEMA there;
CREATE FUNCTION there.uneven(integer) RETURNS boolean LANGUAGE sql RETURN false;
SELECT faults(:t);
SET client_min_messages = warning;
DROP SCHEMA there, yonder, "Else where" CASCADE;
RESET client_min_messages;

-- A label that is added between others takes its place in the order.
CREATE TYPE size AS ENUM ('s', 'l');
CREATE TABLE shirts (id integer, size size);
CALL watch_twice('shirts', 'above_s', $$NEW.size > 's'$$);
CALL watch_twice('shirts', 'below_l', $$NEW.size < 'l'$$);
ALTER TYPE size ADD VALUE 'm' BEFORE 'l';
ALTER TYPE size ADD VALUE 'xs' BEFORE 's';
INSERT INTO shirts VALUES (1, 'xs'), (2, 'm'), (3, 'l');
SELECT fired_twice();

-- A function that is replaced takes effect, also where it was inlined or its arguments are constant.
CREATE TABLE t (id integer, x integer);
CREATE FUNCTION threshold() RETURNS integer LANGUAGE sql IMMUTABLE RETURN 10;
CREATE FUNCTION scaled(integer) RETURNS integer LANGUAGE sql IMMUTABLE RETURN $1 * 2;
CALL watch_twice('t', 'constant', 'NEW.x > threshold()');
CALL watch_twice('t', 'inlined', 'scaled(NEW.x) > 10');
INSERT INTO t VALUES (1, 6);
CREATE OR REPLACE FUNCTION threshold() RETURNS integer LANGUAGE sql IMMUTABLE RETURN 5;
CREATE OR REPLACE FUNCTION scaled(integer) RETURNS integer LANGUAGE sql IMMUTABLE RETURN $1;
INSERT INTO t VALUES (2, 6);
SELECT fired_twice();
DROP TABLE t;

-- A column of a parent is renamed in its children, and so in their rules.
CREATE TABLE parent (id integer, x integer);
CREATE TABLE child () INHERITS (parent);
CALL watch('child', 'child', 'x = 1');
SELECT islist.create_rule('child', 'disabled', 'x = 2', enabled => false) > 0;
ALTER TABLE parent RENAME x TO y;
INSERT INTO child VALUES (1, 1);
SELECT fired(), list(condition ORDER BY id) FROM islist.rules WHERE on_table = 'child'::regclass;

-- A statement action is bound late, so it does not follow.
SELECT islist.create_rule('child', 'late', 'y = 3', 'SELECT NEW.y') > 0;
ALTER TABLE parent RENAME y TO z;
SELECT error_of('INSERT INTO child VALUES (1, 3)');
SELECT islist.verify('child');

-- Roles.
CREATE ROLE regress_islist_before;
CREATE TABLE t (id integer, who regrole);
GRANT ALL ON t, log TO regress_islist_before;
SET ROLE regress_islist_before;
SELECT islist.create_rule('t', 'role', 'true', 'INSERT INTO log (rule) VALUES (current_user)') > 0;
RESET ROLE;
ALTER ROLE regress_islist_before RENAME TO regress_islist_after;
INSERT INTO t VALUES (1);
SELECT fired(), owner FROM islist.rules WHERE name = 'role';
DROP TABLE t;
DROP OWNED BY regress_islist_after;
DROP ROLE regress_islist_after;
