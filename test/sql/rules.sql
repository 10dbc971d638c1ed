-- Creating, changing and dropping rules, and what the views say of them.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer, s text);
CREATE VIEW shown AS
SELECT name, condition, action, events, priority, payload, once, stop, enabled, problem
  FROM islist.rules WHERE on_table = 't'::regclass ORDER BY id;
CREATE VIEW triggers AS SELECT pg_get_triggerdef(oid) FROM pg_trigger WHERE tgrelid = 't'::regclass;

-- The defaults.  A rule without an action needs no trigger.
SELECT islist.create_rule('t', 'a', 'x > 1') AS a \gset
TABLE shown;
SELECT id = :a, owner = current_user::regrole FROM islist.rules WHERE name = 'a';
TABLE triggers;
SELECT islist.verify('t');

-- NULL for an optional argument, as from an empty cell of a bulk load, is its default.
SELECT islist.create_rule('t', 'a', 'x > 1', NULL, NULL, NULL, NULL, NULL, NULL, NULL, or_replace => true) = :a;
TABLE shown;

-- Every argument.  The first action brings the trigger, and the second does not bring another.
SELECT islist.create_rule('t', 'b', $$s = 'it''s'$$, 'SELECT 1', '{" Enter ",LEAVE,leave}', -5,
                          '{"k": [1]}', true, true, false) > :a;
SELECT islist.create_rule('t', 'c', 'true', $$execute function log_trigger('it''s', 2, word)$$, enabled => false) > :a;
TABLE shown;
TABLE triggers;

-- alter_rule changes what it is given, and keeps the rest and the id.
SELECT islist.drop_rule('t', 'b'), islist.drop_rule('t', 'c');
SELECT islist.alter_rule('t', 'a');
SELECT islist.alter_rule('t', 'a', condition => 'x > 2', payload => '1');
TABLE shown;
SELECT islist.alter_rule('t', 'a', action => 'INSERT INTO log (rule, id) VALUES (rule.name, NEW.id)');
INSERT INTO t VALUES (1, 2), (2, 3);
SELECT fired();
SELECT islist.alter_rule('t', 'a', events => '{update}', priority => 3, new_name => 'z');
INSERT INTO t VALUES (3, 3);
UPDATE t SET s = '';
SELECT fired();
SELECT islist.alter_rule('t', 'z', enabled => false, once => true, stop => true);
UPDATE t SET s = '';
SELECT fired();
TABLE shown;
SELECT id = :a FROM islist.rules WHERE name = 'z';
SELECT islist.alter_rule('t', 'z', new_name => 'z');

-- An action can change from either kind to the other.
SELECT islist.alter_rule('t', 'z', action => 'EXECUTE FUNCTION log_trigger()', enabled => true, once => false);
UPDATE t SET s = '' WHERE id = 2;
SELECT fired(), (SELECT list(rule) FROM trigger_log);
SELECT islist.alter_rule('t', 'z', action => $$INSERT INTO log (rule) VALUES ('back')$$);
UPDATE t SET s = '' WHERE id = 2;
SELECT fired(), (SELECT list(rule) FROM trigger_log);

-- or_replace keeps the id and nothing else, or creates the rule.
SELECT islist.create_rule('t', 'z', 'x < 0', or_replace => true) = :a;
SELECT islist.create_rule('t', 'new', 'x < 0', or_replace => true) > :a;
TABLE shown;

-- Names belong to a table, and are taken as they are.
CREATE TABLE other (id integer);
CALL watch('other', 'z', 'id = 1');
CALL watch('other', 'Z', 'id = 1');
CALL watch('other', ' z', 'id = 1');
CALL watch('other', $$'"; żółw$$, 'id = 1');
CALL watch('other', repeat('n', 63) || '1', 'id = 2');
CALL watch('other', repeat('n', 63) || '2', 'id = 2');
INSERT INTO other VALUES (1), (2);
SELECT fired();

-- Dropping.
SELECT islist.drop_rule('t', 'z'), islist.drop_rule('t', 'z', if_exists => true);
SELECT islist.drop_rules('t');
SELECT islist.drop_rules('t');
TABLE shown;
TABLE triggers;
SELECT count(*) FROM islist.rules WHERE on_table = 'other'::regclass;

-- alter_rule attaches the trigger too, and so does a rule that was created disabled.
SELECT islist.create_rule('t', 'late', 'x = 1') > 0;
SELECT islist.alter_rule('t', 'late', action => 'INSERT INTO log (rule) VALUES (rule.name)');
INSERT INTO t VALUES (1, 1);
SELECT fired(), islist.drop_rules('t');
SELECT islist.create_rule('t', 'asleep', 'x = 1', 'INSERT INTO log (rule) VALUES (rule.name)', enabled => false) > 0;
SELECT islist.alter_rule('t', 'asleep', enabled => true);
INSERT INTO t VALUES (1, 1);
SELECT fired(), islist.drop_rules('t');

-- Firing order: priority descending, then id, however each rule is indexed.
CALL watch('t', 'unindexed', 'random() < 2');
CALL watch('t', 'last', 'x > 0', priority => -2147483648);
CALL watch('t', 'on_s', $$s = 's'$$);
CALL watch('t', 'both', $$s = 's' AND x < 9$$, priority => 1);
CALL watch('t', 'either', $$s = 's' OR x = 1 OR x BETWEEN 0 AND 2$$);
CALL watch('t', 'first', 'x = 1', priority => 2147483647);
INSERT INTO t VALUES (1, 1, 's');
SELECT fired();
SELECT islist.alter_rule('t', 'on_s', priority => 2), islist.alter_rule('t', 'first', priority => 0);
INSERT INTO t VALUES (2, 1, 's');
SELECT fired();
SELECT islist.reindex('t');
INSERT INTO t VALUES (3, 1, 's');
SELECT fired();

-- What the view shows, create_rule accepts, with the same result.
CREATE TABLE copy (LIKE t);
SELECT count(islist.create_rule('copy', name, condition, action, events, priority, payload, once, stop, enabled))
  FROM (SELECT * FROM islist.rules WHERE on_table = 't'::regclass ORDER BY id) r;
INSERT INTO copy VALUES (4, 1, 's');
SELECT fired();

-- Loading in bulk, and the counters: 1,000 rules of which two match, and one is always looked at.
CREATE TABLE bulk (id integer, x integer);
SELECT count(islist.create_rule('bulk', 'r' || i, format('x >= %s AND x < %s', i * 10, i * 10 + 20),
                                'INSERT INTO log (rule, id) VALUES (rule.name, NEW.id)'))
  FROM generate_series(1, 1000) i;
CALL watch('bulk', 'never', 'random() > 2');
SELECT islist.create_rule('bulk', 'disabled', 'true', enabled => false) > 0;
INSERT INTO bulk VALUES (1, 5005), (2, -1), (3, NULL);
SELECT fired();
SELECT rules, unindexed_rules, rows_tested, candidates, matches, memory_bytes > 0
  FROM islist.stats WHERE on_table = 'bulk'::regclass;
SELECT count(islist.drop_rule(on_table, name)) FROM islist.rules WHERE name LIKE 'r%0';
INSERT INTO bulk VALUES (1, 5005);
SELECT fired();
SELECT rules, rows_tested, matches FROM islist.stats WHERE on_table = 'bulk'::regclass;
SELECT islist.verify('bulk');

-- A superuser may change the catalog directly.
UPDATE islist.rule_catalog SET priority = 1 WHERE name = 'r502';
DELETE FROM islist.rule_catalog WHERE name = 'r499';
INSERT INTO bulk VALUES (1, 5005), (2, 5025);
SELECT fired();
SELECT islist.verify('bulk');
