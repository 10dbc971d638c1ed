-- Dropping what rules use, the trigger, the table and the extension.
\i test/sql/include/setup.sql

CREATE SCHEMA lib;
CREATE TYPE lib.mood AS ENUM ('sad', 'glad');
CREATE DOMAIN lib.small AS integer;
CREATE COLLATION lib.bytes FROM "C";
CREATE FUNCTION lib.odd(integer) RETURNS boolean LANGUAGE sql RETURN $1 % 2 = 1;
CREATE FUNCTION lib.odd(text) RETURNS boolean LANGUAGE sql RETURN false;
CREATE FUNCTION lib.negative(integer) RETURNS boolean LANGUAGE sql RETURN $1 < 0;
CREATE OPERATOR lib.@! (RIGHTARG = integer, FUNCTION = lib.negative);
CREATE FUNCTION lib.act() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE SEQUENCE lib.counter;
CREATE TABLE t (unused text, id integer, x integer, y integer, m lib.mood, s text);

CALL watch('t', 'plain', 'x = 1');
CALL watch('t', 'column', 'x = 1 OR y = 1');
CALL watch('t', 'function', 'lib.odd(x)');
CALL watch('t', 'operator', 'NOT OPERATOR(lib.@!) x');
CALL watch('t', 'typed_column', 'm IS NULL');
CALL watch('t', 'domain', 'x::lib.small = 1');
CALL watch('t', 'collation', $$s COLLATE lib.bytes < 'b'$$);
CALL watch('t', 'sequence', $$nextval('lib.counter') > 0$$);
SELECT islist.create_rule('t', 'action', 'x = 1', 'EXECUTE FUNCTION lib.act()', enabled => false) > 0;
CREATE TABLE before AS SELECT name FROM islist.rules;
CREATE VIEW lost AS SELECT list(name ORDER BY name) FROM before WHERE name NOT IN (SELECT name FROM islist.rules);

-- Refused, naming a rule.
ALTER TABLE t DROP COLUMN y;
\echo :SQLSTATE
CREATE TABLE drops AS SELECT unnest(ARRAY[
    'ALTER TABLE t DROP COLUMN y', 'DROP FUNCTION lib.odd(integer)', 'DROP ROUTINE lib.act',
    'DROP OPERATOR lib.@! (NONE, integer)', 'DROP DOMAIN lib.small', 'DROP COLLATION lib.bytes',
    'DROP SEQUENCE lib.counter']) AS drop;
SELECT drop, error_of(drop) FROM drops;
TABLE lost;

-- CASCADE drops just those rules, also when it reaches the object through another.
BEGIN;
ALTER TABLE t DROP COLUMN y CASCADE;
TABLE lost;
INSERT INTO t (id, x, s) VALUES (1, 1, 'a');
SELECT fired();
ROLLBACK;
CREATE FUNCTION lost_by(drop text) RETURNS text LANGUAGE plpgsql SET client_min_messages = warning AS $$
DECLARE
    result text;
BEGIN
    EXECUTE drop || ' CASCADE';
    INSERT INTO t (id, x, s) VALUES (1, 1, 'a');
    SELECT format('%s, %s fired, %s faults', list, (SELECT count(*) FROM log), (SELECT count(*) FROM islist.verify('t')))
      INTO result FROM lost;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION WHEN SQLSTATE 'UNDO0' THEN
    RETURN result;
END $$;
INSERT INTO drops VALUES ('DROP FUNCTION lib.negative'), ('DROP TYPE lib.mood'), ('DROP SCHEMA lib');
SELECT drop, lost_by(drop) FROM drops;

-- All of that was rolled back.
INSERT INTO t (id, x, s) VALUES (1, 1, 'a');
SELECT fired(), * FROM lost;

-- What no rule uses goes freely, and the columns after it keep their rules.
ALTER TABLE t DROP COLUMN unused, ADD COLUMN added integer DEFAULT 5;
DROP FUNCTION lib.odd(text);
CALL watch('t', 'added', 'added = 5', '{delete}');
UPDATE t SET x = 1;
SELECT fired();

-- A column that comes back under the same name is another column.
SELECT sqlstate_of('ALTER TABLE t DROP COLUMN y, ADD COLUMN y integer');

-- Once the rule is gone or changed, so is the obstacle.
SELECT islist.drop_rule('t', 'function'), islist.alter_rule('t', 'column', 'x = 1');
DROP FUNCTION lib.odd(integer);
ALTER TABLE t DROP COLUMN y;
SELECT islist.verify('t');

-- DROP OWNED reaches rules like any other drop.
CREATE ROLE regress_islist_author;
ALTER FUNCTION lib.act OWNER TO regress_islist_author;
SELECT sqlstate_of('DROP OWNED BY regress_islist_author');
DROP OWNED BY regress_islist_author CASCADE;

-- A rule whose owner is dropped does not run, and warns a write that meets its indexed clauses.
CREATE TABLE orphanage (id integer);
GRANT TRIGGER ON orphanage TO regress_islist_author;
SET ROLE regress_islist_author;
SELECT islist.create_rule('orphanage', 'orphan', 'id > 0 AND random() / (id - 1) > 0', 'SELECT 1 / 0', stop => true) > 0;
RESET ROLE;
CALL watch('orphanage', 'next', 'true');
DROP OWNED BY regress_islist_author;
DROP ROLE regress_islist_author;
INSERT INTO orphanage VALUES (0);
INSERT INTO orphanage VALUES (1);
SELECT fired(), problem FROM islist.rules WHERE name = 'orphan';
SELECT islist.drop_rule('orphanage', 'orphan');
DROP TABLE orphanage;

-- A table's row type is a type like any other.
CREATE TABLE lib.shape (a integer);
CALL watch('t', 'row_type', $$(jsonb_populate_record(NULL::lib.shape, '{"a": 7}')).a = id$$);
SELECT sqlstate_of('ALTER TABLE lib.shape DROP a'), sqlstate_of('DROP TABLE lib.shape');
DROP TABLE lib.shape CASCADE;

-- A table and what its rules use can go in one command.
CREATE TABLE lib.inside (id integer);
CALL watch('lib.inside', 'inside', 'lib.negative(id)');
CREATE TABLE owns (id serial);
CALL watch('owns', 'owns', $$id = currval('owns_id_seq')$$);
DROP TABLE owns;
SET client_min_messages = warning;
DROP SCHEMA lib CASCADE;
RESET client_min_messages;
SELECT list(name ORDER BY id) FROM islist.rules;
SELECT islist.drop_rules('t');

-- A temporary function goes without a DROP command, so a rule cannot use one.
CREATE FUNCTION pg_temp.brief(integer) RETURNS boolean LANGUAGE sql RETURN true;
SELECT sqlstate_of($$CALL watch('t', 'brief', 'pg_temp.brief(x)')$$);

-- The trigger may be disabled or dropped.  Rules with actions then show a problem, and still answer.
CALL watch('t', 'acts', 'x = 1');
SELECT islist.create_rule('t', 'answers', 'x = 1') > 0;
CREATE VIEW problems AS SELECT name, problem FROM islist.rules ORDER BY id;
ALTER TABLE t DISABLE TRIGGER islist_fire;
UPDATE t SET x = 1;
SELECT fired(), list(name) FROM t, islist.match(t);
TABLE problems;
SELECT islist.verify('t');
ALTER TABLE t ENABLE TRIGGER islist_fire;
TABLE problems;
DROP TRIGGER islist_fire ON t;
UPDATE t SET x = 1;
SELECT fired();
TABLE problems;
SELECT islist.verify('t');
SELECT islist.reindex('t');
UPDATE t SET x = 1;
SELECT fired();
SELECT islist.verify('t');

-- Renamed or doubled, it fires each rule once.  In another form it refuses to run.
ALTER TRIGGER islist_fire ON t RENAME TO renamed;
CALL watch('t', 'second', 'x = 1');
CREATE TRIGGER doubled AFTER INSERT OR UPDATE OR DELETE ON t FOR EACH ROW EXECUTE FUNCTION islist.fire();
UPDATE t SET x = 1;
SELECT fired(), list(tgname ORDER BY tgname) FROM pg_trigger WHERE tgrelid = 't'::regclass;
ALTER TABLE t DISABLE TRIGGER doubled;
UPDATE t SET x = 1;
SELECT fired();
SELECT error_of('CREATE TRIGGER odd ' || form || ' EXECUTE FUNCTION islist.fire(); UPDATE t SET x = 1')
  FROM unnest(ARRAY['BEFORE UPDATE ON t FOR EACH ROW', 'AFTER UPDATE ON t FOR EACH STATEMENT']) form;
SELECT error_of('SELECT islist.fire()');

-- A copy that covers only some changes does not keep the whole one from firing.
CREATE TRIGGER a_partial AFTER UPDATE ON t FOR EACH ROW WHEN (false) EXECUTE FUNCTION islist.fire();
UPDATE t SET x = 1;
SELECT fired();

-- DROP TABLE takes the rules and their memory, unless it is rolled back.
SELECT 't'::regclass::oid AS t \gset
BEGIN;
DROP TABLE t;
SELECT count(*) FROM islist.rule_catalog;
ROLLBACK;
UPDATE t SET x = 1;
SELECT fired();
DROP TABLE t;
SELECT (SELECT count(*) FROM islist.rule_catalog), (SELECT count(*) FROM islist.stats WHERE on_table = :t);

-- DROP EXTENSION takes the triggers too, and a new installation knows nothing of the old.
CREATE TABLE t (id integer);
CALL watch('t', 'old', 'id = 1');
-- As a restore makes it.
DROP TRIGGER islist_fire ON t;
CREATE TRIGGER islist_fire AFTER INSERT OR DELETE OR UPDATE ON t FOR EACH ROW EXECUTE FUNCTION islist.fire();
ALTER TRIGGER islist_fire ON t DEPENDS ON EXTENSION islist_ext;
DROP VIEW lost, problems;
BEGIN;
DROP EXTENSION islist_ext;
INSERT INTO t VALUES (1);
SELECT fired();
ROLLBACK;
INSERT INTO t VALUES (1);
SELECT fired();
DROP EXTENSION islist_ext;
SELECT count(*), to_regnamespace('islist') FROM pg_trigger WHERE tgrelid = 't'::regclass;
CREATE EXTENSION islist_ext;
SELECT count(*) FROM islist.stats;
CALL watch('t', 'new', 'id > 0');
INSERT INTO t VALUES (1);
SELECT fired();
