-- export_rules and reassign_rules.
\i test/sql/include/setup.sql

CREATE ROLE regress_ann;
CREATE ROLE regress_bob;
CREATE ROLE regress_both IN ROLE regress_ann, regress_bob;
CREATE SCHEMA own AUTHORIZATION regress_ann;
CREATE TABLE t (id integer, x integer, s text, gap interval, at timestamptz);
GRANT ALL ON t, log TO PUBLIC;

SET ROLE regress_ann;
SET search_path = own, public;
CREATE TABLE mine (name text);
SELECT islist.create_rule('t', $$it's $rule$ \$$, $c$s = '$rule$ \' AND gap > '-1 day +2 hours'$c$,
    'INSERT INTO mine VALUES (rule.name)', payload => '{"a": "\\"}', once => true, stop => true) > 0;
SELECT islist.create_alarm('t', 'alarm', 'x > 80', 'INSERT INTO mine VALUES (rule.event)', per => 'id, lower(s)',
    until => 'x < 75', held_for => '-1 day +25 hours', cooldown => '1 hour', clock => 'at', events => '{enter,repeat}',
    priority => -1, on_error => 'skip') > 0;
SELECT islist.alter_rule('t', 'alarm', stop => true, enabled => false);
RESET search_path;
SET ROLE regress_bob;
SELECT islist.create_rule('t', 'first', 'OLD.x > 1', $$EXECUTE FUNCTION log_trigger('a')$$, '{delete}', 5, enabled => false) > 0;
SELECT islist.set_on_error('t', 'first', 'skip');
CALL watch('t', 'plain', 'x = 1');

-- A role gets the rules that it may alter, in firing order.
SELECT islist.export_rules('t');
RESET ROLE;
SELECT count(*) FROM islist.export_rules();
SELECT count(*) FROM islist.export_rules('log');

-- They come back alike, whatever the settings of either session, which stay as they were.
CREATE VIEW definitions AS
SELECT row_number() OVER (ORDER BY r.priority DESC, r.id), to_jsonb(r) - 'id' AS rule, c.search_path
  FROM islist.rules r JOIN islist.rule_catalog c USING (id);
CREATE TABLE before AS TABLE definitions;
SET IntervalStyle = sql_standard;
SET DateStyle = german;
CREATE TABLE script AS SELECT * FROM islist.export_rules() WITH ORDINALITY AS s (statement, n);
SELECT islist.drop_rules('t');
BEGIN;
SET LOCAL search_path = pg_catalog, public;
\set ECHO none
SELECT statement FROM script ORDER BY n \gexec
\set ECHO all
SELECT current_user = session_user, current_setting('search_path'), current_setting('IntervalStyle');
COMMIT;
RESET IntervalStyle;
SET DateStyle = postgres, mdy;
SELECT count(*), count(*) FILTER (WHERE b = d::text::before) FROM before b FULL JOIN definitions d USING (row_number);
INSERT INTO t (id, x, s, gap) VALUES (1, 1, '$rule$ \', '0');
TABLE own.mine;

-- A rule is never made under another owner than its own.
SELECT islist.drop_rule('t', 'plain');
GRANT SELECT ON script TO PUBLIC;
SET ROLE regress_ann;
SELECT error_of(statement) FROM script WHERE statement LIKE '%''plain''%';
SELECT sqlstate_of($$SELECT islist.create_as('regress_ann', '', 'RESET ROLE')$$);

-- Reassigning takes the privileges of both roles.
SELECT error_of($$SELECT islist.reassign_rules('regress_ann', 'regress_bob')$$);
SELECT error_of($$SELECT islist.reassign_rules('regress_bob', 'regress_ann')$$);
SELECT error_of($$SELECT islist.reassign_rules(NULL, 'regress_ann')$$);
SELECT error_of($$SELECT islist.reassign_rules('regress_ann', NULL)$$);
SET ROLE regress_bob;
SELECT islist.create_rule('t', 'who', 'x = 2', 'INSERT INTO log (rule) VALUES (current_user)') > 0;
INSERT INTO t (x) VALUES (2);
SET ROLE regress_both;
SELECT islist.reassign_rules('regress_bob', 'regress_ann');
INSERT INTO t (x) VALUES (2);
RESET ROLE;
SELECT fired();

-- Rules whose owner is gone are exported as failures, and come back to life with a new one.
SELECT islist.reassign_rules('regress_ann', 'regress_bob');
DROP ROLE regress_bob;
SELECT DISTINCT error_of(islist.export_rules());
SELECT islist.reassign_rules(NULL, 'regress_ann');
INSERT INTO t (x) VALUES (2);
SELECT fired();
SELECT islist.verify('t');

SELECT islist.drop_rules('t');
DROP TABLE own.mine;
DROP SCHEMA own;
DROP ROLE regress_ann, regress_both;

-- An export reads each rule a few times, whatever the planner expects.
CREATE TABLE many (x integer);
SELECT count(islist.create_rule('many', i::text, 'x = ' || i)) FROM generate_series(1, 1000) i;
CREATE VIEW rows_read AS
SELECT seq_tup_read + idx_tup_fetch AS n FROM pg_stat_xact_all_tables WHERE relid = 'islist.rule_catalog'::regclass;
BEGIN;
SELECT n AS before FROM rows_read \gset
SELECT count(*) FROM islist.export_rules('many');
SELECT n - :before BETWEEN 1000 AND 5000 FROM rows_read;
COMMIT;
