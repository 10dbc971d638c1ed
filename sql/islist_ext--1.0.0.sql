\echo Use "CREATE EXTENSION islist_ext" to load this file. \quit

-- This fails if the schema exists, so nobody can have put anything in it.
CREATE SCHEMA islist;
COMMENT ON SCHEMA islist IS 'rules on tables, indexed by interval skip lists';

--
-- References to tables and roles.  Like regclass and regrole they are stored as
-- OIDs and dumped as names, but a name that does not exist is read as "-", so
-- that one missing table or role cannot fail the restore of all rules.
--
CREATE TYPE islist.table_ref;
CREATE FUNCTION islist.table_ref_in(cstring) RETURNS islist.table_ref
    AS 'MODULE_PATHNAME', 'islist_table_ref_in' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION islist.table_ref_out(islist.table_ref) RETURNS cstring
    AS 'MODULE_PATHNAME', 'islist_table_ref_out' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE TYPE islist.table_ref (INPUT = islist.table_ref_in, OUTPUT = islist.table_ref_out, LIKE = oid);
CREATE CAST (islist.table_ref AS oid) WITHOUT FUNCTION AS IMPLICIT;
COMMENT ON TYPE islist.table_ref IS 'a table, or "-" for one that does not exist';
COMMENT ON FUNCTION islist.table_ref_in IS 'I/O';
COMMENT ON FUNCTION islist.table_ref_out IS 'I/O';
COMMENT ON CAST (islist.table_ref AS oid) IS 'the OID of the table, or zero';

CREATE TYPE islist.role_ref;
CREATE FUNCTION islist.role_ref_in(cstring) RETURNS islist.role_ref
    AS 'MODULE_PATHNAME', 'islist_role_ref_in' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION islist.role_ref_out(islist.role_ref) RETURNS cstring
    AS 'MODULE_PATHNAME', 'islist_role_ref_out' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE TYPE islist.role_ref (INPUT = islist.role_ref_in, OUTPUT = islist.role_ref_out, LIKE = oid);
CREATE CAST (islist.role_ref AS oid) WITHOUT FUNCTION AS IMPLICIT;
COMMENT ON TYPE islist.role_ref IS 'a role, or "-" for one that does not exist';
COMMENT ON FUNCTION islist.role_ref_in IS 'I/O';
COMMENT ON FUNCTION islist.role_ref_out IS 'I/O';
COMMENT ON CAST (islist.role_ref AS oid) IS 'the OID of the role, or zero';

--
-- The catalog.  src/catalog/ reads and writes these tables directly, and knows
-- their columns and indexes.
--
CREATE TABLE islist.rule_catalog (
    id          bigint PRIMARY KEY CHECK (id > 0),
    signature   bigint NOT NULL,            -- a hash of shape, types and function
    on_table    islist.table_ref NOT NULL,
    owner       islist.role_ref NOT NULL,
    priority    integer NOT NULL,
    revision    integer NOT NULL,           -- counts changes of condition or action by users
    events      smallint NOT NULL,          -- 1 insert, 2 update, 4 delete, 8 enter, 16 leave
    once        boolean NOT NULL,
    stop        boolean NOT NULL,
    enabled     boolean NOT NULL,
    name        text COLLATE "C" NOT NULL,
    shape       text NOT NULL,              -- the condition, with $n for its constants
    types       text[] NOT NULL,            -- the type of each $n
    constants   text[] NOT NULL,            -- the value of each $n
    search_path text NOT NULL,
    statement   text,                       -- the action is an SQL statement,
    function    text,                       -- or a trigger function
    arguments   text[],                     -- and its arguments, or neither
    payload     jsonb
);
CREATE UNIQUE INDEX rule_catalog_name ON islist.rule_catalog (on_table, name)
    WHERE on_table::oid <> 0::oid;
CREATE INDEX rule_catalog_signature ON islist.rule_catalog (on_table, signature);
CREATE SEQUENCE islist.rule_id;
COMMENT ON TABLE islist.rule_catalog IS 'the rules as stored; read them through islist.rules';
COMMENT ON INDEX islist.rule_catalog_pkey IS 'finds a rule by id';
COMMENT ON INDEX islist.rule_catalog_name IS 'keeps names unique within a table';
COMMENT ON INDEX islist.rule_catalog_signature IS 'finds the rules and the shapes of a table';
COMMENT ON SEQUENCE islist.rule_id IS 'the source of rule ids';

SELECT pg_extension_config_dump('islist.rule_catalog', '');
SELECT pg_extension_config_dump('islist.rule_id', '');

CREATE TABLE islist.change_log (
    on_table oid NOT NULL,
    xid      bigint NOT NULL,               -- the top-level transaction, or 0 in a purge record
    command  bigint NOT NULL,               -- the command id, or the last transaction purged
    rule_id  bigint NOT NULL
);
CREATE INDEX change_log_order ON islist.change_log (on_table, xid, command);
COMMENT ON TABLE islist.change_log IS 'recently changed rules, from which shared memory catches up';
COMMENT ON INDEX islist.change_log_order IS 'finds the changes of a table in transaction order';

CREATE FUNCTION islist.log_change() RETURNS trigger
    AS 'MODULE_PATHNAME', 'islist_log_change' LANGUAGE C;
CREATE TRIGGER log_change AFTER INSERT OR UPDATE OR DELETE ON islist.rule_catalog
    FOR EACH ROW EXECUTE FUNCTION islist.log_change();
ALTER TABLE islist.rule_catalog ENABLE ALWAYS TRIGGER log_change;
COMMENT ON FUNCTION islist.log_change IS 'logs a change of islist.rule_catalog';
COMMENT ON TRIGGER log_change ON islist.rule_catalog IS 'logs changes made by restore, replication or SQL';

--
-- Defining rules
--
CREATE FUNCTION islist.create_rule(on_table regclass, name text, condition text,
    action text DEFAULT NULL, events text[] DEFAULT '{insert,update}', priority integer DEFAULT 0,
    payload jsonb DEFAULT NULL, once boolean DEFAULT false, stop boolean DEFAULT false,
    enabled boolean DEFAULT true, or_replace boolean DEFAULT false) RETURNS bigint
    AS 'MODULE_PATHNAME', 'islist_create_rule' LANGUAGE C COST 1000;
COMMENT ON FUNCTION islist.create_rule IS 'create a rule and return its id';

CREATE FUNCTION islist.alter_rule(on_table regclass, name text, condition text DEFAULT NULL,
    action text DEFAULT NULL, events text[] DEFAULT NULL, priority integer DEFAULT NULL,
    payload jsonb DEFAULT NULL, once boolean DEFAULT NULL, stop boolean DEFAULT NULL,
    enabled boolean DEFAULT NULL, new_name text DEFAULT NULL) RETURNS void
    AS 'MODULE_PATHNAME', 'islist_alter_rule' LANGUAGE C COST 1000;
COMMENT ON FUNCTION islist.alter_rule IS 'change a rule; NULL keeps a property as it is';

CREATE FUNCTION islist.drop_rule(on_table regclass, name text, if_exists boolean DEFAULT false)
    RETURNS boolean AS 'MODULE_PATHNAME', 'islist_drop_rule' LANGUAGE C COST 1000;
COMMENT ON FUNCTION islist.drop_rule IS 'drop a rule and return whether it existed';

CREATE FUNCTION islist.drop_rules(on_table regclass) RETURNS bigint
    AS 'MODULE_PATHNAME', 'islist_drop_rules' LANGUAGE C COST 1000;
COMMENT ON FUNCTION islist.drop_rules IS 'drop all rules of a table, and its trigger';

CREATE FUNCTION islist.import_triggers(on_table regclass, dry_run boolean DEFAULT false)
    RETURNS TABLE (name text, imported boolean, reason text)
    AS 'MODULE_PATHNAME', 'islist_import_triggers' LANGUAGE C COST 1000 ROWS 100;
COMMENT ON FUNCTION islist.import_triggers IS 'turn the AFTER row triggers of a table that have a WHEN clause into rules';

CREATE FUNCTION islist.fire() RETURNS trigger AS 'MODULE_PATHNAME', 'islist_fire' LANGUAGE C;
COMMENT ON FUNCTION islist.fire IS 'the generic trigger: fires the rules that match a changed row';

--
-- Asking without firing
--
CREATE FUNCTION islist.match(candidate record, max_rules integer DEFAULT NULL)
    RETURNS TABLE (id bigint, name text, priority integer, payload jsonb)
    AS 'MODULE_PATHNAME', 'islist_match' LANGUAGE C STABLE PARALLEL SAFE COST 50 ROWS 3;
COMMENT ON FUNCTION islist.match IS 'the rules whose condition is true for a row, in firing order';

CREATE FUNCTION islist.stab(on_table regclass, column_name text, value anycompatible,
    max_rules integer DEFAULT NULL)
    RETURNS TABLE (id bigint, name text, priority integer, payload jsonb)
    AS 'MODULE_PATHNAME', 'islist_stab' LANGUAGE C STABLE PARALLEL SAFE COST 100 ROWS 10;
COMMENT ON FUNCTION islist.stab IS 'the rules that admit a value of one column, in firing order';

CREATE FUNCTION islist.overlapping(on_table regclass, column_name text, lower anycompatible,
    upper anycompatible, bounds text DEFAULT '[]', max_rules integer DEFAULT NULL)
    RETURNS TABLE (id bigint, name text, priority integer, payload jsonb)
    AS 'MODULE_PATHNAME', 'islist_overlapping' LANGUAGE C STABLE PARALLEL SAFE COST 200 ROWS 100;
COMMENT ON FUNCTION islist.overlapping IS 'the rules that admit some value in a range of one column, in firing order';

--
-- Looking inside
--
CREATE FUNCTION islist.may_read(on_table oid, owner oid) RETURNS boolean
    AS 'MODULE_PATHNAME', 'islist_may_read' LANGUAGE C STABLE STRICT PARALLEL SAFE;
CREATE FUNCTION islist.format_condition(shape text, types text[], constants text[]) RETURNS text
    AS 'MODULE_PATHNAME', 'islist_format_condition' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 50;
CREATE FUNCTION islist.format_call(function text, arguments text[]) RETURNS text
    AS 'MODULE_PATHNAME', 'islist_format_call' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE FUNCTION islist.format_events(events smallint) RETURNS text[]
    AS 'MODULE_PATHNAME', 'islist_format_events' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
CREATE FUNCTION islist.problem(rule_id bigint) RETURNS text
    AS 'MODULE_PATHNAME', 'islist_problem' LANGUAGE C STABLE STRICT COST 200;
COMMENT ON FUNCTION islist.may_read IS 'for islist.rules: whether the current role may see a rule';
COMMENT ON FUNCTION islist.format_condition IS 'for islist.rules: a shape with its constants put back';
COMMENT ON FUNCTION islist.format_call IS 'for islist.rules: an EXECUTE FUNCTION action as text';
COMMENT ON FUNCTION islist.format_events IS 'for islist.rules: the names of a set of events';
COMMENT ON FUNCTION islist.problem IS 'for islist.rules: why a rule cannot fire';

CREATE VIEW islist.rules WITH (security_barrier) AS
SELECT c.id,
       c.on_table::oid::regclass AS on_table,
       c.name,
       islist.format_condition(c.shape, c.types, c.constants) AS condition,
       coalesce(c.statement, islist.format_call(c.function, c.arguments)) AS action,
       islist.format_events(c.events) AS events,
       c.priority,
       c.payload,
       c.once,
       c.stop,
       c.enabled,
       c.owner::oid::regrole AS owner,
       islist.problem(c.id) AS problem
  FROM islist.rule_catalog c
 WHERE c.on_table::oid <> 0::oid AND islist.may_read(c.on_table, c.owner)
    OR c.on_table::oid = 0::oid AND islist.may_read(0::oid, c.owner);
COMMENT ON VIEW islist.rules IS 'the rules that the current role may read';

CREATE FUNCTION islist.loaded_tables()
    RETURNS TABLE (on_table regclass, rules bigint, unindexed_rules bigint, rows_tested bigint,
                   candidates bigint, matches bigint, memory_bytes bigint)
    AS 'MODULE_PATHNAME', 'islist_loaded_tables' LANGUAGE C ROWS 10;
COMMENT ON FUNCTION islist.loaded_tables IS 'for islist.stats: the tables whose rules are in shared memory';

CREATE VIEW islist.stats AS SELECT * FROM islist.loaded_tables();
COMMENT ON VIEW islist.stats IS 'size and work of the index of each loaded table';

CREATE FUNCTION islist.explain(on_table regclass, name text)
    RETURNS TABLE (branch integer, indexed_on text, bounds text, selectivity float8, recheck text)
    AS 'MODULE_PATHNAME', 'islist_explain' LANGUAGE C STABLE ROWS 2;
COMMENT ON FUNCTION islist.explain IS 'how each OR-branch of a rule is indexed';

CREATE FUNCTION islist.draw(on_table regclass, column_name text) RETURNS text
    AS 'MODULE_PATHNAME', 'islist_draw' LANGUAGE C STABLE;
COMMENT ON FUNCTION islist.draw IS 'a picture of the interval skip lists of a column';

CREATE FUNCTION islist.verify(on_table regclass) RETURNS SETOF text
    AS 'MODULE_PATHNAME', 'islist_verify' LANGUAGE C ROWS 1;
COMMENT ON FUNCTION islist.verify IS 'check the rules, the index and the trigger of a table; one row for each fault';

CREATE FUNCTION islist.reindex(on_table regclass) RETURNS void
    AS 'MODULE_PATHNAME', 'islist_reindex' LANGUAGE C;
COMMENT ON FUNCTION islist.reindex IS 'rebuild the index of a table and attach its trigger if that is missing';

CREATE FUNCTION islist.follow_ddl() RETURNS event_trigger
    AS 'MODULE_PATHNAME', 'islist_follow_ddl' LANGUAGE C;
COMMENT ON FUNCTION islist.follow_ddl IS 'keeps rules in step with schema changes';

--
-- Privileges.  The functions check their callers themselves.  Whatever default
-- privileges the installing role has set up must not open the catalog.
--
DO $$
DECLARE
    object regclass;
    grantee text;
BEGIN
    FOR object, grantee IN
        SELECT DISTINCT c.oid, CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
          FROM pg_class c, aclexplode(c.relacl) a
         WHERE c.relnamespace = 'islist'::regnamespace AND a.grantee <> c.relowner
    LOOP
        EXECUTE format('REVOKE ALL ON %s FROM %s', object, grantee);
    END LOOP;
    FOR grantee IN
        SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
          FROM pg_namespace n, aclexplode(n.nspacl) a
         WHERE n.nspname = 'islist' AND a.grantee <> n.nspowner
    LOOP
        EXECUTE format('REVOKE ALL ON SCHEMA islist FROM %s', grantee);
    END LOOP;
    FOR grantee IN
        SELECT DISTINCT a.grantee::regrole::text
          FROM pg_proc p, aclexplode(p.proacl) a
         WHERE p.pronamespace = 'islist'::regnamespace AND a.grantee NOT IN (0, p.proowner)
    LOOP
        EXECUTE format('REVOKE ALL ON ALL FUNCTIONS IN SCHEMA islist FROM %s', grantee);
    END LOOP;
END
$$;

GRANT USAGE ON SCHEMA islist TO PUBLIC;
GRANT SELECT ON islist.rules, islist.stats TO PUBLIC;
GRANT EXECUTE ON ALL FUNCTIONS IN SCHEMA islist TO PUBLIC;
REVOKE EXECUTE ON FUNCTION islist.log_change, islist.follow_ddl FROM PUBLIC;

CREATE EVENT TRIGGER islist_ddl_start ON ddl_command_start EXECUTE FUNCTION islist.follow_ddl();
CREATE EVENT TRIGGER islist_ddl_end ON ddl_command_end EXECUTE FUNCTION islist.follow_ddl();
ALTER EVENT TRIGGER islist_ddl_start ENABLE ALWAYS;
ALTER EVENT TRIGGER islist_ddl_end ENABLE ALWAYS;
COMMENT ON EVENT TRIGGER islist_ddl_start IS 'notes the rules that a schema change affects';
COMMENT ON EVENT TRIGGER islist_ddl_end IS 'rewrites or drops the rules that a schema change affected';
