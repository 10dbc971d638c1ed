-- The names, parameters and columns that programs are written against.

BEGIN;
SELECT no_plan();

SELECT has_extension('islist_ext');

SELECT is(pg_get_function_arguments(oid) || ' -> ' || pg_get_function_result(oid), signature, name || ' has its signature')
  FROM (VALUES
    ('create_rule', 'on_table regclass, name text, condition text, action text DEFAULT NULL::text, '
                    'events text[] DEFAULT ''{insert,update}''::text[], priority integer DEFAULT 0, '
                    'payload jsonb DEFAULT NULL::jsonb, once boolean DEFAULT false, stop boolean DEFAULT false, '
                    'enabled boolean DEFAULT true, or_replace boolean DEFAULT false -> bigint'),
    ('alter_rule', 'on_table regclass, name text, condition text DEFAULT NULL::text, action text DEFAULT NULL::text, '
                   'events text[] DEFAULT NULL::text[], priority integer DEFAULT NULL::integer, '
                   'payload jsonb DEFAULT NULL::jsonb, once boolean DEFAULT NULL::boolean, '
                   'stop boolean DEFAULT NULL::boolean, enabled boolean DEFAULT NULL::boolean, '
                   'new_name text DEFAULT NULL::text -> void'),
    ('drop_rule', 'on_table regclass, name text, if_exists boolean DEFAULT false -> boolean'),
    ('drop_rules', 'on_table regclass -> bigint'),
    ('import_triggers', 'on_table regclass, dry_run boolean DEFAULT false -> TABLE(name text, imported boolean, reason text)'),
    ('fire', ' -> trigger'),
    ('match', 'candidate record, max_rules integer DEFAULT NULL::integer '
              '-> TABLE(id bigint, name text, priority integer, payload jsonb)'),
    ('stab', 'on_table regclass, column_name text, value anycompatible, max_rules integer DEFAULT NULL::integer '
             '-> TABLE(id bigint, name text, priority integer, payload jsonb)'),
    ('overlapping', 'on_table regclass, column_name text, lower anycompatible, upper anycompatible, '
                    'bounds text DEFAULT ''[]''::text, max_rules integer DEFAULT NULL::integer '
                    '-> TABLE(id bigint, name text, priority integer, payload jsonb)'),
    ('explain', 'on_table regclass, name text '
                '-> TABLE(branch integer, indexed_on text, bounds text, selectivity double precision, recheck text)'),
    ('draw', 'on_table regclass, column_name text -> text'),
    ('verify', 'on_table regclass -> SETOF text'),
    ('reindex', 'on_table regclass -> void')) f (name, signature)
  LEFT JOIN pg_proc ON pronamespace = 'islist'::regnamespace AND proname = name;

SELECT is((SELECT string_agg(attname || ' ' || atttypid::regtype, ', ' ORDER BY attnum)
             FROM pg_attribute WHERE attrelid = view), columns, view || ' has its columns')
  FROM (VALUES
    ('islist.rules'::regclass, 'id bigint, on_table regclass, name text, condition text, action text, events text[], '
        'priority integer, payload jsonb, once boolean, stop boolean, enabled boolean, owner regrole, problem text, '
        'on_error text, per text, until text, held_for interval, cooldown interval, clock text'),
    ('islist.alarms', 'on_table regclass, name text, source_key text, series text, state text, '
        'since timestamp with time zone'),
    ('islist.activity', 'on_table regclass, name text, fired bigint, last_fired timestamp with time zone, '
        'errors bigint, last_error text'),
    ('islist.stats', 'on_table regclass, rules bigint, unindexed_rules bigint, rows_tested bigint, '
        'candidates bigint, matches bigint, memory_bytes bigint')) v (view, columns);

-- What the planner is told.
SELECT is(format('%s %s', provolatile, proparallel), 's s', proname || ' is stable and parallel safe')
  FROM pg_proc WHERE pronamespace = 'islist'::regnamespace AND proname IN ('match', 'stab', 'overlapping');
SELECT is(format('%s %s', provolatile, proparallel), 'v u', proname || ' is volatile and parallel unsafe')
  FROM pg_proc WHERE pronamespace = 'islist'::regnamespace AND proname ~ '^(create|alter|drop|import|reassign|reset|set)_|^reindex$';
SELECT volatility_is('islist', 'export_rules', ARRAY['regclass'], 'stable', 'export_rules only reads');
SELECT is_empty($$SELECT proname FROM pg_proc WHERE pronamespace = 'islist'::regnamespace AND prorows > 100$$,
                'no function is left with the default estimate of 1,000 rows');

-- The extension's objects, less the types that PostgreSQL makes for tables and arrays.
CREATE TEMP VIEW members AS
SELECT classid, objid, o.*
  FROM pg_depend, pg_identify_object(classid, objid, 0) o
 WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'islist_ext')
   AND NOT (classid = 'pg_type'::regclass AND objid IN (SELECT oid FROM pg_type WHERE typrelid <> 0 OR typelem <> 0));
SELECT cmp_ok((SELECT count(*) FROM members), '>', 25::bigint, 'the members of the extension are found');
SELECT is_empty($$SELECT identity FROM members WHERE schema <> 'islist'$$, 'everything is in the schema islist');
SELECT is_empty($$
    SELECT pg_describe_object(classid, objid, 0)
      FROM (SELECT classid, objid FROM members
            UNION SELECT tableoid, oid FROM pg_class WHERE relnamespace = 'islist'::regnamespace
            UNION SELECT tableoid, oid FROM pg_trigger WHERE tgrelid::regclass::text LIKE 'islist.%'
            UNION SELECT tableoid, oid FROM pg_extension WHERE extname = 'islist_ext') o
     WHERE obj_description(objid, classid::regclass::name) IS NULL$$, 'every object has a comment');

-- The first example, with named arguments.
CREATE TABLE emp (name text, age integer, salary integer, dept text, job text);
CREATE TABLE audit (rule text, name text, salary integer);
SELECT lives_ok($$SELECT islist.create_rule('emp', 'mid_salary',
    condition => 'salary > 20000 AND salary <= 30000',
    action    => 'INSERT INTO audit VALUES (rule.name, NEW.name, NEW.salary)')$$, 'a rule is created');
SELECT trigger_is('emp', 'islist_fire', 'fire');
SELECT is((SELECT tgisinternal FROM pg_trigger WHERE tgrelid = 'emp'::regclass), false, 'the trigger is an ordinary one');
INSERT INTO emp VALUES ('Ada', 36, 25000, 'Shoe', 'Salesperson'), ('Bob', 40, 20000, 'Toy', 'Clerk');
SELECT results_eq('TABLE audit', $$VALUES ('mid_salary', 'Ada', 25000)$$, 'it fires for the row that matches');

SELECT results_eq($$SELECT boot_val, unit, context FROM pg_settings WHERE name = 'islist.max_memory'$$,
                  $$VALUES ('1048576', 'kB', 'sighup')$$, 'islist.max_memory is 1GB and changed by reload');

SELECT * FROM finish();
ROLLBACK;
