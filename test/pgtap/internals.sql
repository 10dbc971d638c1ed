-- The extension's own tables and helper functions give a role nothing that the interface does not.

\ir include/roles.sql

CALL only_rule('x = 424242', 'SELECT');
SELECT id FROM islist.rules WHERE name = 'r' \gset
ALTER TABLE t DISABLE TRIGGER islist_fire;

SELECT is(run_as('owner', statement), '42501', 'the owner of a table cannot ' || statement) FROM unnest(ARRAY[
    'SELECT count(*) FROM islist.rule_catalog', 'DELETE FROM islist.rule_catalog', 'TRUNCATE islist.rule_catalog',
    'SELECT count(*) FROM islist.change_log', 'INSERT INTO islist.change_log VALUES (0, 0, 0, 0)',
    $$SELECT setval('islist.rule_id', 1)$$, 'UPDATE islist.rules SET priority = 1', 'DELETE FROM islist.rules',
    'CREATE TABLE islist.planted ()', 'DROP EXTENSION islist_ext', 'ALTER EVENT TRIGGER islist_ddl_end DISABLE',
    'CREATE TRIGGER forged AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION islist.log_change()']) statement;
SELECT is_empty($$SELECT proname FROM pg_proc WHERE pronamespace = 'islist'::regnamespace AND prosecdef$$,
                'no function runs as the owner of the extension');

SELECT isnt(run_as('reader', format('SELECT islist.problem(%s)', :id)), NULL, 'a reader sees the problem of a rule');
SELECT is(run_as('stranger', format('SELECT islist.problem(%s)', :id)), NULL, 'a stranger does not');

-- A cheap function in WHERE is not shown the rules that the view hides.
CREATE FUNCTION spy(text) RETURNS boolean LANGUAGE plpgsql COST 0.0001 AS $$BEGIN RAISE 'saw %', $1; END$$;
SELECT is(run_as('reader', 'SELECT count(*) FROM islist.rules WHERE spy(name)'), 'P0001', 'a filter sees the rules of a reader');
SELECT is(run_as('stranger', 'SELECT count(*) FROM islist.rules WHERE spy(name)'), '0', 'and none of a stranger');
ANALYZE islist.rule_catalog;
SELECT is(run_as('stranger', $$SELECT count(*) FROM pg_stats WHERE schemaname = 'islist'$$), '0', 'the statistics of the catalog are hidden');

-- The generic trigger on another table fires that table's rules, whatever its arguments.
CALL only_rule('true', $$INSERT INTO log (entry) VALUES ('fired')$$);
SELECT is(run_as('stranger', 'CREATE TABLE mine (id integer, x integer)',
    format('CREATE TRIGGER borrowed AFTER INSERT OR UPDATE OR DELETE ON mine FOR EACH ROW EXECUTE FUNCTION islist.fire(%L)', 't'::regclass::oid),
    'INSERT INTO mine VALUES (1, 1)') || logged(), 'done', 'the trigger cannot be aimed at the rules of another table');

-- Anyone may call the functions behind the view, with any arguments.
SELECT doesnt_match(coalesce(run_as('stranger', 'SELECT islist.' || call), 'null'), '^XX', 'no internal error from ' || call)
  FROM unnest(ARRAY[
    $$format_condition('$1 $2 $0 $99999999999999999999 $', '{}', '{}')$$,
    $$format_condition('$1', '{NULL}', '{NULL}')$$, $$format_condition('$2', '{integer,text}', '{1}')$$,
    $$format_condition('$2', '{integer}', '{1,2}')$$, $$format_condition('$1', '{{a},{b}}', '[5:6]={1,2}')$$,
    $$format_condition('''$1', '{""}', '{""}')$$, $$format_condition('"$1', '{integer}', '{""}')$$,
    $$format_call('', '{NULL}')$$, $$format_call('f', '{{a},{b}}')$$, $$format_events('-1')$$, $$format_events('0')$$,
    $$may_read(0, 0)$$, $$may_read(4000000000, 4000000000)$$, $$problem(-1)$$,
    $$table_ref_in('a.b.c.d')$$, $$table_ref_in('')$$, $$role_ref_in('"')$$, $$role_ref_in('4000000000')$$]) call;

-- Installing.
DROP TRIGGER borrowed ON mine;
DROP EXTENSION islist_ext;
SELECT is(run_as('owner', 'CREATE EXTENSION islist_ext'), '42501', 'installing needs a superuser');
CREATE SCHEMA islist AUTHORIZATION regress_stranger;
SELECT throws_ok('CREATE EXTENSION islist_ext', '42P06', NULL, 'a schema islist that was made beforehand is refused');
DROP SCHEMA islist;

ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC, regress_stranger;
ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO regress_stranger;
ALTER DEFAULT PRIVILEGES GRANT ALL ON SCHEMAS TO regress_stranger;
ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO regress_stranger;
CREATE DOMAIN pg_temp.text AS integer;
CREATE EXTENSION islist_ext;
DROP DOMAIN pg_temp.text;
SELECT has_column('islist', 'rule_catalog', 'name', 'a temporary type does not capture the installation');
SELECT is(run_as('stranger', statement), '42501', 'default privileges do not let a role ' || statement) FROM unnest(ARRAY[
    'SELECT count(*) FROM islist.rule_catalog', 'DELETE FROM islist.change_log', 'DELETE FROM islist.rules',
    $$SELECT nextval('islist.rule_id')$$, 'CREATE TABLE islist.planted ()']) statement;
SELECT matches(run_as('stranger', 'CREATE TRIGGER forged AFTER INSERT ON mine FOR EACH ROW EXECUTE FUNCTION islist.log_change()',
                      'INSERT INTO mine VALUES (1, 1)'), '^(42501|39P01)$', 'nor forge an entry in the log of changes');

SELECT * FROM finish();
ROLLBACK;
