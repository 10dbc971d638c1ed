\echo Use "ALTER EXTENSION islist_ext UPDATE" to load this file. \quit

-- Users' dumps, grants and views name the objects of 1.0.0.  So none is dropped, no function
-- changes its signature or gets an overload, and tables and views gain columns at the end only.

-- Wait for the transactions that use rules, and hold off new ones, so that none sees both
-- versions.  This locks the view and then islist.rule_catalog, in the order that readers do.
LOCK TABLE islist.rules;

-- The section on privileges must tell the objects that this script makes from these.
SELECT set_config('islist_update.old_objects', array_agg((classid, objid)::text)::text, true)
  FROM pg_depend
 WHERE refclassid = 'pg_namespace'::regclass AND refobjid = 'islist'::regnamespace;

-- A connection that still has the library of 1.0.0 would not know the new catalog, and would let
-- schema changes pass unfollowed.  It lacks this symbol, so they fail instead.
CREATE OR REPLACE FUNCTION islist.follow_ddl() RETURNS event_trigger
    AS 'MODULE_PATHNAME', 'islist_follow_ddl_1_1' LANGUAGE C;

--
-- Tables.  A new column of an old table is nullable or has a constant default, so that no rule is
-- rewritten and a dump of 1.0.0 restores.  src/catalog/objects.c knows the columns and indexes.
--
ALTER TABLE islist.rule_catalog
    ADD skip_errors      boolean,           -- true if on_error is "skip"
    ADD rule_set         bigint,            -- in all rows of a set: the id of its definition,
    ADD source           oid,               -- and its source
    ADD source_partition oid,               -- in a mirror row: where the source's row was
    ADD source_tid       tid,
    ADD source_trigger   text,              -- in a definition: the trigger on the source,
    ADD key_columns      integer[],         -- the columns of its primary key,
    ADD source_columns   integer[],         -- and the column that each of the first $n stands for
    ADD CONSTRAINT rule_catalog_set CHECK (rule_set IS NULL OR source IS NOT NULL AND
        CASE WHEN id >= 1::bigint << 62 THEN num_nulls(source_partition, source_tid)
             ELSE num_nulls(source_trigger, key_columns, source_columns) END = 0) NOT VALID;
CREATE SEQUENCE islist.set_id;
COMMENT ON CONSTRAINT rule_catalog_set ON islist.rule_catalog IS 'the rows of sets have all that they need';
COMMENT ON SEQUENCE islist.set_id IS 'the source of ids for the rows of rule sets';

-- A set is dumped as the trigger on its source, from which its rows are made again.
SELECT pg_extension_config_dump('islist.rule_catalog', 'WHERE rule_set IS NULL');

CREATE TABLE islist.rule_state (
    on_table   islist.table_ref NOT NULL,
    phase      "char" NOT NULL,             -- idle (and cooling), waiting, active, or spent
    rule       bigint NOT NULL,             -- a single rule's id, or a hash of set_name and source_key
    rule_id    bigint NOT NULL,             -- in a set, this is no longer right after a restore
    hash       bigint NOT NULL,             -- of the series
    since      timestamptz NOT NULL,        -- these two are -infinity for none
    fired      timestamptz NOT NULL,
    written    timestamptz NOT NULL,        -- by the server's clock
    set_name   text COLLATE "C" NOT NULL,   -- these two are empty for a single rule
    source_key text COLLATE "C" NOT NULL,
    series     text[] NOT NULL              -- the values of "per"
);
CREATE INDEX rule_state_series ON islist.rule_state (on_table, hash, rule);
CREATE INDEX rule_state_rule ON islist.rule_state (on_table, set_name, rule, phase, fired);
ALTER TABLE islist.rule_state REPLICA IDENTITY FULL;
COMMENT ON TABLE islist.rule_state IS 'the states of alarms, and the spent rows of sets; read them through islist.alarms';
COMMENT ON INDEX islist.rule_state_series IS 'finds the open alarms of a series';
COMMENT ON INDEX islist.rule_state_rule IS 'finds the states of a rule, and those that have cooled longest';
SELECT pg_extension_config_dump('islist.rule_state', 'WHERE on_table::oid <> 0::oid');

CREATE TABLE islist.dependency (
    class     oid NOT NULL,                 -- as in pg_depend, or see src/catalog/dependencies.h
    object    oid NOT NULL,
    part      integer NOT NULL,
    on_table  oid NOT NULL,
    signature bigint NOT NULL
);
CREATE INDEX dependency_object ON islist.dependency (class, object, part, on_table, signature);
CREATE INDEX dependency_signature ON islist.dependency (on_table, signature);
COMMENT ON TABLE islist.dependency IS 'what the rules use; worked out from them, and never dumped';
COMMENT ON INDEX islist.dependency_object IS 'finds the rules that use an object';
COMMENT ON INDEX islist.dependency_signature IS 'finds what the rules of a table use';

-- Without rules it is complete as it is.  Otherwise islist.follow_ddl() fills it.
INSERT INTO islist.dependency
SELECT 3, 0, 0, 0, system_identifier FROM pg_control_system()
 WHERE NOT EXISTS (SELECT FROM islist.rule_catalog);

--
-- Functions
--
CREATE FUNCTION islist.create_rule_set(on_table regclass, name text, source regclass, condition text,
    action text DEFAULT NULL, events text[] DEFAULT NULL, priority text DEFAULT NULL,
    once boolean DEFAULT false, stop boolean DEFAULT false, or_replace boolean DEFAULT false,
    on_error text DEFAULT 'abort', per text DEFAULT NULL, until text DEFAULT NULL,
    held_for text DEFAULT NULL, cooldown text DEFAULT NULL, clock text DEFAULT NULL) RETURNS bigint
    AS 'MODULE_PATHNAME', 'islist_create_rule_set' LANGUAGE C COST 1000;
COMMENT ON FUNCTION islist.create_rule_set IS 'make each row of a table a rule, and return how many it has';

CREATE FUNCTION islist.drop_rule_set(on_table regclass, name text, if_exists boolean DEFAULT false)
    RETURNS boolean AS 'MODULE_PATHNAME', 'islist_drop_rule_set' LANGUAGE C COST 1000;
COMMENT ON FUNCTION islist.drop_rule_set IS 'drop a rule set and return whether it existed';

CREATE FUNCTION islist.matching(source anyelement, candidate record, max_rules integer DEFAULT NULL,
    name text DEFAULT NULL) RETURNS SETOF anyelement
    AS 'MODULE_PATHNAME', 'islist_matching' LANGUAGE C STABLE COST 50 ROWS 3;
COMMENT ON FUNCTION islist.matching IS 'the rows of a rule set whose condition is true for a row, in firing order';

CREATE FUNCTION islist.readable_sets()
    RETURNS TABLE (id bigint, on_table regclass, source regclass, owner regrole, events smallint,
                   once boolean, stop boolean, name text, condition text, action text, priority text,
                   on_error text, per text, until text, held_for text, cooldown text, clock text)
    AS 'MODULE_PATHNAME', 'islist_readable_sets' LANGUAGE C STABLE ROWS 10;
COMMENT ON FUNCTION islist.readable_sets IS 'for islist.rule_sets: the sets that the current role may see';

CREATE FUNCTION islist.mirror() RETURNS trigger AS 'MODULE_PATHNAME', 'islist_mirror' LANGUAGE C;
CREATE FUNCTION islist.mirror_truncate() RETURNS trigger
    AS 'MODULE_PATHNAME', 'islist_mirror_truncate' LANGUAGE C;
CREATE FUNCTION islist.keep_sets() RETURNS trigger AS 'MODULE_PATHNAME', 'islist_keep_sets' LANGUAGE C;
CREATE TRIGGER keep_sets BEFORE INSERT OR UPDATE OR DELETE ON islist.rule_catalog
    FOR EACH ROW EXECUTE FUNCTION islist.keep_sets();
ALTER TABLE islist.rule_catalog ENABLE REPLICA TRIGGER keep_sets;
COMMENT ON FUNCTION islist.mirror IS 'the trigger on the source of a rule set, whose arguments define the set';
COMMENT ON FUNCTION islist.mirror_truncate IS 'the trigger that follows TRUNCATE of the source of a rule set';
COMMENT ON FUNCTION islist.keep_sets IS 'passes over a change of a set''s row in islist.rule_catalog';
COMMENT ON TRIGGER keep_sets ON islist.rule_catalog IS 'keeps the rows of a publisher''s sets out';

CREATE FUNCTION islist.set_on_error(on_table regclass, name text, on_error text) RETURNS void
    AS 'MODULE_PATHNAME', 'islist_set_on_error' LANGUAGE C COST 1000;
COMMENT ON FUNCTION islist.set_on_error IS 'say whether the errors of a rule or set abort the write, or are skipped';

CREATE FUNCTION islist.rule_activity(rule_id bigint)
    RETURNS TABLE (fired bigint, last_fired timestamptz, errors bigint, last_error text)
    AS 'MODULE_PATHNAME', 'islist_rule_activity' LANGUAGE C STABLE STRICT COST 200 ROWS 1;
COMMENT ON FUNCTION islist.rule_activity IS 'for islist.activity: the counts of a rule or set, if the current role may see them';

CREATE FUNCTION islist.create_alarm(on_table regclass, name text, condition text, action text, per text,
    until text DEFAULT NULL, held_for interval DEFAULT NULL, cooldown interval DEFAULT NULL,
    clock text DEFAULT NULL, events text[] DEFAULT '{enter,leave}', priority integer DEFAULT 0,
    payload jsonb DEFAULT NULL, on_error text DEFAULT 'abort', or_replace boolean DEFAULT false)
    RETURNS bigint AS 'MODULE_PATHNAME', 'islist_create_alarm' LANGUAGE C COST 1000;
CREATE FUNCTION islist.reset_alarms(on_table regclass, name text, series text DEFAULT NULL)
    RETURNS bigint AS 'MODULE_PATHNAME', 'islist_reset_alarms' LANGUAGE C COST 1000;
CREATE FUNCTION islist.forget_alarms() RETURNS trigger
    AS 'MODULE_PATHNAME', 'islist_forget_alarms' LANGUAGE C;
CREATE FUNCTION islist.alarm(condition boolean, until boolean, held_for interval, cooldown interval,
    clock timestamptz, VARIADIC per "any") RETURNS boolean
    AS 'MODULE_PATHNAME', 'islist_alarm' LANGUAGE C STABLE;
CREATE FUNCTION islist.format_alarm(events smallint, shape text, types text[], constants text[], part integer)
    RETURNS text AS 'MODULE_PATHNAME', 'islist_format_alarm' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 20;
CREATE FUNCTION islist.format_series(series text[]) RETURNS text
    AS 'MODULE_PATHNAME', 'islist_format_series' LANGUAGE C IMMUTABLE STRICT PARALLEL SAFE COST 10;
COMMENT ON FUNCTION islist.create_alarm IS 'create a rule that remembers a state for each series of rows, and return its id';
COMMENT ON FUNCTION islist.reset_alarms IS 'forget the states of an alarm without firing, and return how many were open';
COMMENT ON FUNCTION islist.forget_alarms IS 'the trigger by which TRUNCATE forgets the states of a table''s alarms';
COMMENT ON FUNCTION islist.alarm IS 'holds the expressions of a stored alarm together; it is never called';
COMMENT ON FUNCTION islist.format_alarm IS 'for islist.rules: one argument, counted from 0, of a call of islist.alarm';
COMMENT ON FUNCTION islist.format_series IS 'for islist.alarms: the values of a series as one text';

CREATE FUNCTION islist.reassign_rules(old_owner regrole, new_owner regrole) RETURNS bigint
    AS 'MODULE_PATHNAME', 'islist_reassign_rules' LANGUAGE C COST 1000;
CREATE FUNCTION islist.create_as(owner regrole, search_path text, statements text) RETURNS void
    AS 'MODULE_PATHNAME', 'islist_create_as' LANGUAGE C COST 1000;
CREATE FUNCTION islist.may_alter(on_table oid, owner oid) RETURNS boolean
    AS 'MODULE_PATHNAME', 'islist_may_alter' LANGUAGE C STABLE STRICT;
COMMENT ON FUNCTION islist.reassign_rules IS 'give the rules of one role to another, and return how many they were';
COMMENT ON FUNCTION islist.create_as IS 'run the statements of an exported rule as its owner';
COMMENT ON FUNCTION islist.may_alter IS 'for islist.alterable_rules: whether the current role may alter such a rule';

--
-- Views.  CREATE OR REPLACE VIEW must repeat the view's options.
--
CREATE OR REPLACE VIEW islist.rules WITH (security_barrier) AS
SELECT c.id,
       c.on_table::oid::regclass AS on_table,
       c.name,
       coalesce(islist.format_alarm(c.events, c.shape, c.types, c.constants, 0),
                islist.format_condition(c.shape, c.types, c.constants)) AS condition,
       coalesce(c.statement, islist.format_call(c.function, c.arguments)) AS action,
       islist.format_events(c.events) AS events,
       c.priority,
       c.payload,
       c.once,
       c.stop,
       c.enabled,
       c.owner::oid::regrole AS owner,
       islist.problem(c.id) AS problem,
       CASE WHEN c.skip_errors THEN 'skip' ELSE 'abort' END AS on_error,
       islist.format_alarm(c.events, c.shape, c.types, c.constants, 5) AS per,
       islist.format_alarm(c.events, c.shape, c.types, c.constants, 1) AS until,
       islist.format_alarm(c.events, c.shape, c.types, c.constants, 2)::interval AS held_for,
       islist.format_alarm(c.events, c.shape, c.types, c.constants, 3)::interval AS cooldown,
       islist.format_alarm(c.events, c.shape, c.types, c.constants, 4) AS clock
  FROM islist.rule_catalog c
 WHERE c.rule_set IS NULL
   AND (c.on_table::oid <> 0::oid AND islist.may_read(c.on_table, c.owner)
     OR c.on_table::oid = 0::oid AND islist.may_read(0::oid, c.owner));

CREATE VIEW islist.activity WITH (security_barrier) AS
SELECT c.on_table::oid::regclass AS on_table, c.name, a.*
  FROM islist.rule_catalog c, islist.rule_activity(c.id) a
 WHERE c.on_table::oid <> 0::oid AND c.id < 1::bigint << 62;
COMMENT ON VIEW islist.activity IS 'how often each rule and set has fired and failed since the server started';

CREATE VIEW islist.rule_sets AS
SELECT on_table, name, source, condition, action, islist.format_events(events) AS events, priority,
       once, stop, on_error, per, until, held_for, cooldown, clock, owner,
       islist.problem(id) AS problem
  FROM islist.readable_sets();
COMMENT ON VIEW islist.rule_sets IS 'the rule sets that the current role may read';

CREATE VIEW islist.alarms WITH (security_barrier) AS
SELECT on_table::regclass, name, source_key COLLATE "default", islist.format_series(series) AS series,
       CASE phase WHEN 'w' THEN 'waiting' ELSE 'active' END AS state, since
  FROM (SELECT t.oid AS on_table, c.name, NULL AS source_key, s.series, s.phase, s.since
          FROM islist.rule_state s
          JOIN islist.rule_catalog c ON c.id = s.rule AND c.on_table::oid = s.on_table::oid
          JOIN pg_class t ON t.oid = s.on_table::oid
         WHERE s.set_name = '' AND (pg_has_role(c.owner::oid, 'USAGE') OR pg_has_role(t.relowner, 'USAGE'))
        UNION ALL
        SELECT s.on_table::oid, c.name, s.source_key, s.series, s.phase, s.since
          FROM islist.rule_state s
          JOIN islist.rule_catalog c ON c.on_table::oid = s.on_table::oid AND c.name = s.set_name
          JOIN pg_class source ON source.oid = c.source
         WHERE c.on_table::oid <> 0::oid AND pg_has_role(source.relowner, 'USAGE')) own
 WHERE phase IN ('w', 'a');
COMMENT ON VIEW islist.alarms IS 'the waiting and active series of the alarms that the current role owns';

CREATE VIEW islist.alterable_rules WITH (security_barrier) AS
SELECT c.id, c.on_table::oid::regclass AS on_table, c.search_path
  FROM islist.rule_catalog c
 WHERE c.rule_set IS NULL AND c.on_table::oid <> 0::oid AND islist.may_alter(c.on_table, c.owner);
COMMENT ON VIEW islist.alterable_rules IS 'for islist.export_rules: the rules that the current role may alter';

-- Its settings make names qualified and intervals unambiguous.  It looks each rule up by its id: the
-- planner expects few rows of either view, and would read one again for each row of the other.
CREATE FUNCTION islist.export_rules(on_table regclass DEFAULT NULL) RETURNS SETOF text
    LANGUAGE sql STABLE ROWS 100
    SET search_path = pg_catalog, pg_temp SET IntervalStyle = postgres AS $function$
SELECT format(E'SELECT islist.create_as(%L, %L, %3$s\n%4$s\n%3$s);',
              coalesce(owner.oid, 0)::regrole, a.search_path, quote.tag, calls.text)
  FROM islist.alterable_rules a
  CROSS JOIN LATERAL (SELECT * FROM islist.rules WHERE id = a.id OFFSET 0) r
  LEFT JOIN pg_roles owner ON owner.oid = r.owner,      -- elsewhere, a bare OID could be another role
       LATERAL (SELECT concat(
           'SELECT islist.create_', CASE WHEN r.per IS NULL THEN 'rule(' ELSE 'alarm(' END,
           concat_ws(E',\n    ',
               format('%L, %L', r.on_table, r.name),
               'condition => ' || quote_literal(r.condition),
               'action => ' || quote_nullable(r.action),
               'per => ' || quote_literal(r.per),
               'until => ' || quote_literal(r.until),
               'held_for => ' || quote_literal(r.held_for),
               'cooldown => ' || quote_literal(r.cooldown),
               'clock => ' || quote_literal(r.clock),
               'events => ' || quote_literal(r.events),
               'priority => ' || nullif(r.priority, 0),
               'payload => ' || quote_literal(r.payload),
               'once => ' || nullif(r.once, false),
               CASE WHEN r.stop AND r.per IS NULL THEN 'stop => true' END,
               'or_replace => true);'),
           CASE WHEN r.on_error <> 'abort' THEN
               format(E'\nSELECT islist.set_on_error(%L, %L, %L);', r.on_table, r.name, r.on_error) END,
           CASE WHEN r.stop AND r.per IS NOT NULL THEN
               format(E'\nSELECT islist.alter_rule(%L, %L, stop => true);', r.on_table, r.name) END,
           CASE WHEN NOT r.enabled THEN
               format(E'\nSELECT islist.alter_rule(%L, %L, enabled => false);', r.on_table, r.name) END)
       ) calls (text),
       LATERAL (SELECT CASE WHEN strpos(calls.text, '$rule$') = 0 THEN '$rule$'
                            ELSE '$rule_' || left(encode(sha256(textsend(calls.text)), 'hex'), 32) || '$' END
       ) quote (tag)
 WHERE $1 IS NULL OR a.on_table = $1
 ORDER BY r.on_table::text COLLATE "C", r.priority DESC, r.id
$function$;
COMMENT ON FUNCTION islist.export_rules IS 'SQL that makes again the rules and alarms that the current role may alter';

--
-- Privileges.  Whatever default privileges the installing role has set up, new tables and
-- sequences are closed, and new views and functions, which check their callers, are open.
--
-- A GRANT or REVOKE in this script records the object's whole ACL as its initial privileges,
-- which pg_dump leaves out.  On an old object that would take users' grants out of their dumps.
--
DO $$
DECLARE
    old_objects text[] := current_setting('islist_update.old_objects');
    object record;
    grantee text;
BEGIN
    FOR object IN
        SELECT 'TABLE ' || oid::regclass AS name, relowner AS owner, relacl AS acl,
               CASE relkind WHEN 'v' THEN 'SELECT' END AS for_public
          FROM pg_class
         WHERE relnamespace = 'islist'::regnamespace AND relkind IN ('r', 'p', 'S', 'v')
           AND (tableoid, oid)::text <> ALL (old_objects)
        UNION ALL
        SELECT 'ROUTINE ' || oid::regprocedure, proowner, coalesce(proacl, acldefault('f', proowner)),
               CASE WHEN prorettype <> 'event_trigger'::regtype THEN 'EXECUTE' END
          FROM pg_proc
         WHERE pronamespace = 'islist'::regnamespace AND (tableoid, oid)::text <> ALL (old_objects)
    LOOP
        FOR grantee IN
            SELECT DISTINCT CASE a.grantee WHEN 0 THEN 'PUBLIC' ELSE a.grantee::regrole::text END
              FROM aclexplode(object.acl) a
             WHERE a.grantee <> object.owner
        LOOP
            EXECUTE format('REVOKE ALL ON %s FROM %s', object.name, grantee);
        END LOOP;
        IF object.for_public IS NOT NULL THEN
            EXECUTE format('GRANT %s ON %s TO PUBLIC', object.for_public, object.name);
        END IF;
    END LOOP;
END
$$;

-- The database's owner may read what pg_dump reads.  Some of that is old, so the grant is made
-- twice: on the ACL as users have left it, which is kept, and on the initial one, which is recorded.
DO $$
DECLARE
    dumped regclass;
    initial aclitem[];
    kept aclitem[];
BEGIN
    FOR dumped IN SELECT unnest(extconfig) FROM pg_extension WHERE extname = 'islist_ext' LOOP
        initial := (SELECT initprivs FROM pg_init_privs
                     WHERE classoid = 'pg_class'::regclass AND objoid = dumped AND objsubid = 0);
        EXECUTE format('GRANT SELECT ON %s TO pg_database_owner', dumped);
        kept := (SELECT relacl FROM pg_class WHERE oid = dumped);
        UPDATE pg_class SET relacl = initial WHERE oid = dumped;
        EXECUTE format('GRANT SELECT ON %s TO pg_database_owner', dumped);
        UPDATE pg_class SET relacl = kept WHERE oid = dumped;
    END LOOP;
END
$$;

-- New functions that are not for everyone are revoked from PUBLIC here.
