-- import_triggers turns triggers into rules that do the same, and says why it leaves one alone.
\i test/sql/include/setup.sql

CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO public.log (rule, event, id)
    VALUES (TG_NAME || coalesce(nullif(TG_ARGV[0:]::text, '{}'), ''), lower(TG_OP), coalesce(NEW.id, OLD.id));
    RETURN coalesce(NEW, OLD);
END $$;
CREATE FUNCTION triggers_of(regclass) RETURNS text[] LANGUAGE sql
    RETURN (SELECT list(regexp_replace(tgname, '_\d+$', '_<oid>') ORDER BY tgname)
              FROM pg_trigger WHERE tgrelid = $1 AND NOT tgisinternal);

-- Triggers made in another order than that of their names.
CREATE TABLE t (id integer, gone integer, x integer, s text);
ALTER TABLE t DROP COLUMN gone;
CREATE TRIGGER d_rises AFTER UPDATE ON t FOR EACH ROW WHEN (NEW.x > OLD.x) EXECUTE FUNCTION note();
CREATE TRIGGER b_band AFTER INSERT OR UPDATE ON t FOR EACH ROW WHEN (NEW.x BETWEEN 10 AND 20)
    EXECUTE FUNCTION note('it''s', 7, '');
CREATE TRIGGER "Z quoted" AFTER INSERT ON t FOR EACH ROW WHEN (NEW.s LIKE 'a%') EXECUTE FUNCTION note();
CREATE TRIGGER c_was_high AFTER UPDATE OR DELETE ON t FOR EACH ROW WHEN (OLD.x >= 20) EXECUTE FUNCTION note(old);
CREATE TRIGGER a_differs AFTER UPDATE ON t FOR EACH ROW WHEN (OLD.* IS DISTINCT FROM NEW.*) EXECUTE FUNCTION note();

CREATE FUNCTION workload() RETURNS text LANGUAGE sql AS $$
    INSERT INTO t VALUES (1, 9, 'ab'), (2, 10, 'a'), (3, 20, 'b'), (4, NULL, NULL);
    UPDATE t SET x = x + 1;
    DELETE FROM t;
    SELECT fired(true);
$$;
SELECT workload() AS by_triggers \gset
SELECT regexp_split_to_table(:'by_triggers', '(?<=\)) ');

-- A dry run changes nothing, and needs no writing.
CREATE ROLE regress_import_admin SUPERUSER;
SET ROLE regress_import_admin;
BEGIN READ ONLY;
SELECT * FROM islist.import_triggers('t', dry_run => true);
SELECT error_of($$SELECT islist.import_triggers('t')$$);
COMMIT;
SELECT triggers_of('t'), count(*) FROM islist.rules;

-- Nor does an import that is rolled back.
SET client_min_messages = warning;
BEGIN;
SELECT count(*) FROM islist.import_triggers('t') WHERE imported;
SELECT triggers_of('t'), workload() = :'by_triggers';
ROLLBACK;
SELECT triggers_of('t'), workload() = :'by_triggers', count(*) FROM islist.rules;
RESET client_min_messages;

-- The rules fire as the triggers did, and there is nothing left to import.
SELECT * FROM islist.import_triggers('t');
SELECT name, events, condition, action, problem FROM islist.rules ORDER BY id;
SELECT triggers_of('t'), workload() = :'by_triggers';
SELECT indexed_on, bounds, recheck FROM islist.explain('t', 'b_band');
SELECT islist.reindex('t');
SELECT workload() = :'by_triggers';
SELECT * FROM islist.verify('t');
SELECT * FROM islist.import_triggers('t');
RESET ROLE;
SET client_min_messages = warning;

-- What is left alone.  The triggers of the foreign key are not listed.
CREATE TABLE u (id integer PRIMARY KEY, parent integer REFERENCES u);
CREATE FUNCTION pg_temp.fleeting() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE FUNCTION pg_temp.passing() RETURNS boolean LANGUAGE plpgsql AS 'BEGIN RETURN false; END';
CREATE TRIGGER always AFTER INSERT ON u FOR EACH ROW WHEN (true) EXECUTE FUNCTION note();
CREATE TRIGGER before BEFORE INSERT ON u FOR EACH ROW WHEN (true) EXECUTE FUNCTION note();
CREATE TRIGGER columns AFTER UPDATE OF id ON u FOR EACH ROW WHEN (true) EXECUTE FUNCTION note();
CREATE CONSTRAINT TRIGGER constrains AFTER INSERT ON u FOR EACH ROW WHEN (true) EXECUTE FUNCTION note();
CREATE TRIGGER disabled AFTER INSERT ON u FOR EACH ROW WHEN (true) EXECUTE FUNCTION note();
CREATE TRIGGER fit AFTER INSERT ON u FOR EACH ROW WHEN (true) EXECUTE FUNCTION note();
CREATE TRIGGER no_when AFTER INSERT ON u FOR EACH ROW EXECUTE FUNCTION note();
CREATE TRIGGER replica AFTER INSERT ON u FOR EACH ROW WHEN (true) EXECUTE FUNCTION note();
CREATE TRIGGER statement AFTER INSERT ON u WHEN (true) EXECUTE FUNCTION note();
CREATE TRIGGER taken AFTER INSERT ON u FOR EACH ROW WHEN (true) EXECUTE FUNCTION note();
CREATE TRIGGER temporary AFTER INSERT ON u FOR EACH ROW WHEN (true) EXECUTE FUNCTION pg_temp.fleeting();
CREATE TRIGGER temporary_when AFTER INSERT ON u FOR EACH ROW WHEN (pg_temp.passing()) EXECUTE FUNCTION note();
CREATE TRIGGER transition AFTER INSERT ON u REFERENCING NEW TABLE AS n FOR EACH ROW WHEN (true)
    EXECUTE FUNCTION note();
ALTER TABLE u ENABLE ALWAYS TRIGGER always, DISABLE TRIGGER disabled, ENABLE REPLICA TRIGGER replica;
CALL watch('u', 'taken', 'false');

CREATE TABLE foreseen AS SELECT * FROM islist.import_triggers('u', dry_run => true);
CREATE TABLE done AS SELECT * FROM islist.import_triggers('u');
TABLE done;
TABLE foreseen EXCEPT TABLE done;
SELECT triggers_of('u');
-- The imported trigger has moved to the place of the name islist_fire.
CREATE TRIGGER gap AFTER INSERT ON u FOR EACH ROW EXECUTE FUNCTION note();
INSERT INTO u VALUES (1);
SELECT fired();

-- A trigger that fires does not become a rule that would not.
CREATE TRIGGER late AFTER INSERT ON t FOR EACH ROW WHEN (true) EXECUTE FUNCTION note();
ALTER TABLE t DISABLE TRIGGER islist_fire;
SELECT * FROM islist.import_triggers('t');

-- A partitioned table, with a partition whose columns are in another order.
CREATE TABLE p (id integer, x integer) PARTITION BY RANGE (id);
CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (10);
CREATE TABLE p2 (x integer, id integer);
ALTER TABLE p ATTACH PARTITION p2 FOR VALUES FROM (10) TO (20);
CREATE TRIGGER everywhere AFTER INSERT ON p FOR EACH ROW WHEN (NEW.x > 5) EXECUTE FUNCTION note();
CREATE TRIGGER local AFTER INSERT ON p2 FOR EACH ROW WHEN (NEW.x > 7) EXECUTE FUNCTION note();
CREATE TRIGGER uneven AFTER INSERT ON p FOR EACH ROW WHEN (NEW.x > 5) EXECUTE FUNCTION note();
ALTER TABLE p1 DISABLE TRIGGER uneven;
INSERT INTO p VALUES (1, 5), (2, 6), (11, 5), (12, 8);
SELECT fired();
SELECT * FROM islist.import_triggers('p2', dry_run => true);
SELECT * FROM islist.import_triggers('p');
SELECT * FROM islist.import_triggers('p2');
SELECT triggers_of('p'), triggers_of('p1'), triggers_of('p2');
INSERT INTO p VALUES (1, 5), (2, 6), (11, 5), (12, 8);
SELECT fired();

-- Only the table's owner may import, and the functions then run as the importer.
CREATE ROLE regress_import_owner;
CREATE ROLE regress_import_writer;
CREATE TABLE owned (id integer);
ALTER TABLE owned OWNER TO regress_import_owner;
GRANT ALL ON owned TO regress_import_writer;
CREATE FUNCTION who() RETURNS trigger LANGUAGE plpgsql AS $$BEGIN RAISE INFO 'as %', current_user; RETURN NULL; END$$;
CREATE FUNCTION private() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
REVOKE EXECUTE ON FUNCTION private FROM PUBLIC;
CREATE TRIGGER private AFTER INSERT ON owned FOR EACH ROW WHEN (true) EXECUTE FUNCTION private();
CREATE TRIGGER who AFTER INSERT ON owned FOR EACH ROW WHEN (true) EXECUTE FUNCTION who();
SET ROLE regress_import_writer;
INSERT INTO owned VALUES (1);
SELECT error_of($$SELECT islist.import_triggers('owned')$$);
SELECT error_of($$SELECT islist.import_triggers('owned', dry_run => true)$$);
SET ROLE regress_import_owner;
SELECT * FROM islist.import_triggers('owned');
SET ROLE regress_import_writer;
INSERT INTO owned VALUES (1);
RESET ROLE;
DROP TABLE owned;
DROP ROLE regress_import_owner, regress_import_writer;

-- A WHEN clause that asks who is writing would be asked about the rule's owner.
CREATE TABLE asks (id integer);
CREATE FUNCTION is_guest() RETURNS boolean LANGUAGE sql STABLE RETURN current_user = 'guest';
CREATE FUNCTION indirect(n integer) RETURNS boolean LANGUAGE plpgsql AS
    'BEGIN RETURN CASE WHEN n > 0 THEN indirect(n - 1) ELSE public.IS_GUEST () END; END';
CREATE FUNCTION definer() RETURNS boolean LANGUAGE sql SECURITY DEFINER RETURN is_guest();
CREATE FUNCTION harmless(n integer) RETURNS boolean LANGUAGE plpgsql AS
    $$BEGIN RETURN n::text <> 'user' AND (n < 1 OR harmless(n - 1)); END$$;
SELECT format('CREATE TRIGGER %I AFTER INSERT ON asks FOR EACH ROW WHEN (%s) EXECUTE FUNCTION note()', c, c) AS sql
  INTO TEMP wanted
  FROM unnest($${"current_user = 'guest'", "current_role = 'guest'", "user = 'guest'", "current_schema = 'a'",
                 "pg_has_role('pg_monitor', 'member')", "has_table_privilege('t', 'select')", is_guest(),
                 indirect(NEW.id), "current_setting('search_path') = ''", definer(), harmless(NEW.id),
                 "session_user = 'guest'", "current_setting('app.off', true) IS NULL"}$$::text[]) c;
DO $$DECLARE s text; BEGIN FOR s IN TABLE wanted LOOP EXECUTE s; END LOOP; END$$;
SELECT * FROM islist.import_triggers('asks') ORDER BY imported, name COLLATE "C";

-- The call says if the order of firing changes, or a rule could stop the new ones.
CREATE TABLE o (id integer) PARTITION BY LIST (id);
CREATE TABLE o1 PARTITION OF o DEFAULT;
CREATE TRIGGER b AFTER INSERT ON o FOR EACH ROW WHEN (NEW.id > 0) EXECUTE FUNCTION note();
CREATE TRIGGER a_earlier AFTER INSERT ON o FOR EACH ROW EXECUTE FUNCTION note();
CREATE TRIGGER c_other_event AFTER DELETE ON o FOR EACH ROW EXECUTE FUNCTION note();
CREATE TRIGGER z_later AFTER INSERT ON o FOR EACH ROW EXECUTE FUNCTION note();
RESET client_min_messages;
SET ROLE regress_import_admin;
SELECT count(*) FROM islist.import_triggers('o', dry_run => true);
CREATE TRIGGER c AFTER INSERT ON o1 FOR EACH ROW EXECUTE FUNCTION note();
SELECT count(*) FROM islist.import_triggers('o', dry_run => true);
SELECT islist.create_rule('o1', 'exempt', 'id = 5', stop => true) > 0;
SELECT count(*) FROM islist.import_triggers('o');
RESET ROLE;
SET client_min_messages = warning;

-- A migration makes an imported trigger again.
CREATE TRIGGER b AFTER INSERT ON o FOR EACH ROW WHEN (NEW.id > 0) EXECUTE FUNCTION note();
SELECT * FROM islist.verify('o');
DROP TRIGGER b ON o;
SELECT * FROM islist.verify('o');
DROP TABLE o;

-- A WHEN clause that cannot be stored keeps only its own trigger.
CREATE TABLE w (id integer);
CREATE TRIGGER a AFTER INSERT ON w FOR EACH ROW WHEN (NEW.id > 0) EXECUTE FUNCTION note();
CREATE TRIGGER b AFTER INSERT ON w FOR EACH ROW WHEN (NEW.tableoid = ANY ('[0:0]={w}'::regclass[])) EXECUTE FUNCTION note();
SELECT * FROM islist.import_triggers('w');
SELECT triggers_of('w');
DROP TABLE w;

-- If one trigger cannot become a rule, none does.
CREATE TABLE v (id integer);
CREATE TRIGGER a AFTER INSERT ON v FOR EACH ROW WHEN (NEW.id > 0) EXECUTE FUNCTION note();
CREATE TRIGGER b AFTER INSERT ON v FOR EACH ROW WHEN (NEW.id > 1 / 0) EXECUTE FUNCTION note();
SELECT error_of($$SELECT islist.import_triggers('v')$$);
SELECT triggers_of('v'), count(*) FROM islist.rules WHERE on_table = 'v'::regclass;

-- Bad arguments, and a table that the statement is writing.
CREATE VIEW seen AS TABLE v;
SELECT error_of($$SELECT islist.import_triggers(NULL)$$);
SELECT error_of($$SELECT islist.import_triggers('v', NULL)$$);
SELECT error_of($$SELECT islist.import_triggers('seen')$$);
SELECT sqlstate_of($$INSERT INTO v SELECT 1 FROM islist.import_triggers('v')$$);

DROP TABLE t, u CASCADE;
DROP ROLE regress_import_admin;
