-- Who may do what.

\ir include/roles.sql

CREATE ROLE regress_member IN ROLE regress_author;
CREATE ROLE regress_column_reader;
GRANT SELECT (x) ON t TO regress_column_reader;

-- The roles for which a call, on a fresh rule of regress_author, returns true.  For the others it
-- must be refused with 42501, or return false.
CREATE FUNCTION allowed(call text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    name text;
    outcome text;
    names text[] := '{}';
BEGIN
    FOREACH name IN ARRAY '{owner,author,member,other_author,reader,column_reader,writer,stranger}'::text[] LOOP
        CALL only_rule('x = 1', 'SELECT');
        outcome := run_as(name, 'SELECT ' || call);
        IF outcome NOT IN ('42501', 'false') THEN
            names := names || (name || CASE outcome WHEN 'true' THEN '' ELSE ':' || outcome END);
        END IF;
    END LOOP;
    RETURN array_to_string(names, ' ');
END $$;

SELECT is(allowed(call), 'owner author member other_author', 'TRIGGER is needed for ' || call) FROM unnest(ARRAY[
    $$islist.create_rule('t', 'new', 'true') > 0$$,
    $$islist.create_rule('t', 'new', 'true', 'SELECT', or_replace => true) > 0$$]) call;

SELECT is(allowed(call), 'owner author member', 'the rule or the table must be owned for ' || call) FROM unnest(ARRAY[
    $$count(islist.alter_rule('t', 'r', priority => 1)) = 1$$,
    $$count(islist.alter_rule('t', 'r', enabled => false)) = 1$$,
    $$count(islist.alter_rule('t', 'r', 'x = 2')) = 1$$,
    $$islist.create_rule('t', 'r', 'true', or_replace => true) > 0$$,
    $$islist.drop_rule('t', 'r')$$,
    $$islist.drop_rule('t', 'r', if_exists => true)$$]) call;

SELECT is(allowed(call), 'owner', 'the table must be owned for ' || call) FROM unnest(ARRAY[
    $$islist.drop_rules('t') = 1$$,
    $$count(islist.reindex('t')) = 1$$,
    $$count(*) = 0 FROM islist.verify('t')$$,
    $$count(*) = 0 FROM islist.import_triggers('t') WHERE imported$$]) call;

SELECT is(allowed(call), 'owner author member other_author reader', 'SELECT or TRIGGER is needed for ' || call)
  FROM unnest(ARRAY[
    $$count(*) > 0 FROM islist.rules$$,
    $$count(*) > 0 FROM islist.stats WHERE on_table = 't'::regclass$$,
    $$count(*) > 0 FROM islist.loaded_tables() WHERE on_table = 't'::regclass$$,
    $$count(*) > 0 FROM islist.match(ROW(1, 1)::t)$$,
    $$count(*) > 0 FROM islist.stab('t', 'x', 1)$$,
    $$count(*) > 0 FROM islist.overlapping('t', 'x', 0, 2)$$,
    $$count(*) > 0 FROM islist.explain('t', 'r')$$,
    $$length(islist.draw('t', 'x')) > 0$$]) call;

-- Whether a rule exists is itself something to read.
SELECT is(run_as('stranger', format(call, 'absent')), run_as('stranger', format(call, 'r')), 'a stranger learns no names from ' || call)
  FROM unnest(ARRAY[$$SELECT islist.drop_rule('t', %L)$$, $$SELECT islist.drop_rule('t', %L, true)$$,
                    $$SELECT islist.alter_rule('t', %L)$$, $$SELECT islist.explain('t', %L)$$,
                    $$SELECT islist.create_rule('t', %L, 'true')$$]) call;

-- Writing.
CALL only_rule('x = 1', 'INSERT INTO log (entry) VALUES (current_user)', once => true);
SELECT is(run_as('writer', 'INSERT INTO t VALUES (1, 1), (2, 1)'), 'done', 'a writer needs only INSERT, even to use up a once rule');
SELECT is(logged(), 'regress_author', 'the action ran as the owner of the rule');
CALL only_rule('x = 1', 'INSERT INTO log (entry) VALUES (current_user)');
REVOKE USAGE ON SCHEMA islist FROM PUBLIC;
SELECT is(run_as('writer', 'INSERT INTO t VALUES (1, 1)'), 'done', 'a writer needs no access to the schema islist');
SELECT is(logged(), 'regress_author', 'and the rule fires');
GRANT USAGE ON SCHEMA islist TO PUBLIC;

-- A privilege that is revoked is gone at once, also for a prepared question.
PREPARE ask AS SELECT count(*) FROM islist.match(ROW(1, 1)::t);
SELECT is(run_as('reader', 'EXECUTE ask'), 'done', 'a reader may ask');
SELECT is(run_as('stranger', 'EXECUTE ask'), '42501', 'another role may not use the same plan');
REVOKE SELECT ON t FROM regress_reader;
SELECT is(run_as('reader', 'EXECUTE ask'), '42501', 'nor may the reader after REVOKE');
GRANT SELECT ON t TO regress_reader;

-- Ownership of a rule.
CREATE VIEW owner_of_r AS SELECT owner::text FROM islist.rules WHERE name = 'r';
CREATE FUNCTION owner_after(change text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    CALL only_rule('x = 1', 'INSERT INTO log (entry) VALUES (current_user)');
    PERFORM run_as('owner', change);
    INSERT INTO t VALUES (1, 1);
    RETURN format('%s %s', (TABLE owner_of_r), logged());
END $$;
SELECT is(owner_after(change), 'regress_owner regress_owner', 'the owner changes with ' || change) FROM unnest(ARRAY[
    $$SELECT islist.alter_rule('t', 'r', 'x > 0')$$,
    $$SELECT islist.alter_rule('t', 'r', action => 'INSERT INTO log (entry) SELECT current_user')$$,
    $$SELECT islist.create_rule('t', 'r', 'x > 0', 'INSERT INTO log (entry) SELECT current_user', or_replace => true)$$]) change;
SELECT is(owner_after(change), 'regress_author regress_author', 'the owner stays with ' || change) FROM unnest(ARRAY[
    $$SELECT islist.alter_rule('t', 'r', priority => 1, events => '{enter}', payload => '1', stop => true)$$,
    $$SELECT islist.reindex('t')$$,
    $$ALTER TABLE t RENAME x TO y; ALTER TABLE t RENAME y TO x$$,
    $$ALTER TABLE t ALTER x TYPE bigint; ALTER TABLE t ALTER x TYPE integer$$]) change;

CALL only_rule('x = 1', 'SELECT');
REVOKE TRIGGER ON t FROM regress_author;
SELECT is(run_as('author', $$SELECT islist.create_rule('t', 'new', 'true')$$), '42501', 'after REVOKE, an author cannot add a rule');
SELECT is(run_as('author', $$SELECT islist.drop_rule('t', 'r')$$), 'true', 'but can still drop the old one');
GRANT TRIGGER ON t TO regress_author;

-- The owner's privileges on what a rule uses.
CREATE FUNCTION guarded(integer) RETURNS boolean LANGUAGE plpgsql IMMUTABLE AS 'BEGIN RETURN true; END';
CREATE FUNCTION guarded_trigger() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE SCHEMA closed;
CREATE FUNCTION closed.open(integer) RETURNS boolean LANGUAGE sql RETURN true;
REVOKE EXECUTE ON FUNCTION guarded, guarded_trigger FROM PUBLIC;
GRANT EXECUTE ON FUNCTION guarded, guarded_trigger TO regress_writer;
SELECT is(run_as('author', 'SELECT islist.create_rule(''t'', ''new'', ' || arguments || ')'), '42501', 'an author cannot use ' || arguments)
  FROM unnest(ARRAY[$$'closed.open(x)'$$, $$'true', 'EXECUTE FUNCTION guarded_trigger()'$$]) arguments;
SELECT throws_ok(format($$CALL only_rule(%L, 'SELECT'); INSERT INTO t VALUES (1, 1)$$, condition), '42501', NULL,
                 'an author cannot have a writer call ' || condition)
  FROM unnest('{guarded(x),guarded(1)}'::text[]) condition;

GRANT EXECUTE ON FUNCTION guarded TO regress_author;
REVOKE EXECUTE ON FUNCTION guarded FROM regress_writer;
CALL only_rule('guarded(x)', $$INSERT INTO log (entry) VALUES ('fired')$$);
SELECT is(run_as('writer', 'INSERT INTO t VALUES (1, 1)') || ' ' || logged(), 'done fired', 'a condition uses its owner''s privileges');
REVOKE EXECUTE ON FUNCTION guarded FROM regress_author;
SELECT throws_ok('INSERT INTO t VALUES (1, 1)', '42501', NULL, 'and not those of a superuser who writes');
CALL only_rule('true', $$INSERT INTO log (entry) VALUES ('fired')$$);
REVOKE INSERT ON log FROM regress_author;
SELECT throws_ok('INSERT INTO t VALUES (1, 1)', '42501', NULL, 'nor does an action');
GRANT INSERT ON log TO regress_author;

-- Rules on a partitioned table follow its privileges, not those of a partition.
CREATE TABLE p (x integer) PARTITION BY LIST (x);
CREATE TABLE p1 PARTITION OF p DEFAULT;
ALTER TABLE p1 OWNER TO regress_stranger;
SELECT ok(islist.create_rule('p', 'secret', 'x = 1') > 0, 'a parent has a rule');
SELECT ok(run_as('stranger', 'SELECT count(*) FROM islist.match(ROW(1)::p1)') IN ('0', '42501'),
          'the owner of a partition cannot read it');
GRANT TRIGGER ON p TO regress_author;
SELECT is(run_as('author', $$SELECT islist.create_rule('p', 'new', 'true', 'SELECT') > 0$$), 'true',
          'TRIGGER on the parent is enough for its first action');

-- An owner who is dropped.
CALL only_rule('x = 1', 'INSERT INTO log (entry) VALUES (current_user)');
DROP OWNED BY regress_author;
DROP ROLE regress_author;
CREATE ROLE regress_author;
SET client_min_messages = error;
SELECT lives_ok('INSERT INTO t VALUES (1, 1)', 'the table of a rule without an owner can be written');
SELECT is(logged(), '', 'the rule does not run, even as a new role of the same name');
SELECT matches((SELECT problem FROM islist.rules WHERE name = 'r'), 'owner', 'it shows a problem');
SELECT is(run_as('owner', $$SELECT islist.alter_rule('t', 'r', 'x = 1')$$, 'INSERT INTO t VALUES (1, 1)') || ' ' || logged(),
          'done regress_owner', 'the owner of the table can take it over');

SELECT * FROM finish();
ROLLBACK;
