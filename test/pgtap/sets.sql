-- Who may do what with a rule set, and that two tenants learn nothing of each other's rows.

\ir include/roles.sql

CREATE ROLE regress_ann;
CREATE ROLE regress_bob;
CREATE TABLE watches (id text PRIMARY KEY, tenant name DEFAULT current_user, above integer, pole integer, rank integer);
ALTER TABLE watches OWNER TO regress_author;
ALTER TABLE watches ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY;
CREATE POLICY own ON watches USING (tenant = current_user);
GRANT SELECT, INSERT, UPDATE, DELETE ON watches TO regress_ann, regress_bob;
GRANT SELECT ON t TO regress_ann, regress_bob;
GRANT TRIGGER ON watches TO regress_other_author;

CREATE FUNCTION make(source text DEFAULT 'watches') RETURNS text LANGUAGE sql RETURN format(
    $$SELECT islist.create_rule_set('t', 's', %L, 'x > source.above AND 1 / (x - source.pole) IS NOT NULL',
        'INSERT INTO log (entry) VALUES (current_user || '':'' || source.id)', priority => 'source.rank', or_replace => true)$$, source);

-- Making one.
SELECT is(run_as(role, make()), '42501', role || ' may not make a set on a source that is not theirs')
  FROM unnest(ARRAY['owner', 'other_author', 'ann']) role;
SELECT is(run_as('other_author', $$CREATE TRIGGER mine AFTER INSERT OR UPDATE OR DELETE ON watches FOR EACH ROW
    EXECUTE FUNCTION islist.mirror('on_table=t', 'name=s', 'condition=true', 'key=id', 'event=insert')$$),
    '42501', 'nor may a role with TRIGGER on both tables, by hand');
REVOKE TRIGGER ON t FROM regress_author;
SELECT is(run_as('author', make()), '42501', 'the source''s owner needs TRIGGER on the table');
SELECT throws_ok(make(), '42501', NULL, 'even if a superuser makes the set');
SELECT is(run_as('author', $$CREATE TRIGGER mine AFTER INSERT OR UPDATE OR DELETE ON watches FOR EACH ROW
    EXECUTE FUNCTION islist.mirror('on_table=t', 'name=s', 'condition=true', 'key=id', 'event=insert')$$),
    '42501', 'or it is made by hand');
GRANT TRIGGER ON t TO regress_author;
SELECT lives_ok(make(), 'a superuser may make it');
SELECT is((SELECT owner::text FROM islist.rule_sets), 'regress_author', 'and it belongs to the source''s owner');
SELECT is(run_as('author', make()), '0', 'who may replace it');

CREATE TABLE others (LIKE watches INCLUDING ALL);
ALTER TABLE others OWNER TO regress_owner;
SELECT is(run_as('owner', make('others')), '42501', 'the table''s owner may not replace it');
SELECT is(run_as('other_author', format('CREATE OR REPLACE TRIGGER %I AFTER UPDATE ON watches FOR EACH ROW
    EXECUTE FUNCTION suppress_redundant_updates_trigger()', tgname)), '42501', 'nor may its triggers be replaced by others')
  FROM pg_trigger WHERE tgrelid = 'watches'::regclass;

-- Writers of the source need nothing more, and the set sees past row security.
SELECT is(run_as('ann', $$INSERT INTO watches VALUES ('ann1', DEFAULT, 10, -1, 1), ('ann2', DEFAULT, 20, 77, 2)$$), 'done', 'ann adds rows');
SELECT is(run_as('bob', $$INSERT INTO watches VALUES ('secret', DEFAULT, 4242, 5555, 9)$$), 'done', 'bob adds a row');
SELECT is(run_as('writer', 'INSERT INTO t VALUES (1, 5000)'), 'done', 'a row is written');
SELECT is(logged(), 'regress_author:secret regress_author:ann2 regress_author:ann1', 'all fire, as the source''s owner');

-- matching.
CREATE FUNCTION ask(x integer, max_rules integer DEFAULT NULL) RETURNS text LANGUAGE sql RETURN
    format($$SELECT string_agg(id, ' ') FROM islist.matching(NULL::watches, ROW(0, %s)::t, %L)$$, x, max_rules);
SELECT is(run_as('ann', ask(5000)), 'ann2 ann1', 'ann finds her own rows');
SELECT is(run_as('bob', ask(5000)), 'secret', 'and bob his');
SELECT is(run_as('ann', ask(5000, 1)), 'ann2', 'a hidden row does not count towards max_rules');
SELECT is(run_as('ann', ask(5555)), 'ann2 ann1', 'nor does its error show');
SELECT is(run_as('ann', ask(5555, 1)), 'ann2', 'with max_rules either');
SELECT is(run_as('ann', $$SELECT count(*) FROM (VALUES (5000), (5555), (15), (5555), (5000)) v (x),
    islist.matching(NULL::watches, ROW(0, x)::t)$$), '9', 'and the query goes on after it');
SELECT is(run_as('bob', ask(5555)), '22012', 'the error of a visible row shows');
SELECT is(run_as('author', ask(5000)), NULL, 'forced row security holds for the owner');
SELECT is(run_as('ann', 'SET LOCAL row_security = off', ask(5000)), '42501', 'row_security = off is an error, as in a query');
SELECT is(run_as(role, ask(5000)), '42501', role || ' needs SELECT on the source') FROM unnest(ARRAY['owner', 'reader']) role;
GRANT SELECT (id) ON watches TO regress_reader;
SELECT is(run_as('reader', ask(5000)), '42501', 'and on all its columns');
REVOKE SELECT ON watches FROM regress_ann;
GRANT SELECT (id, tenant, above, pole, rank) ON watches TO regress_ann;
SELECT is(run_as('ann', ask(5555)), 'ann2 ann1', 'which is enough under row security too');
GRANT SELECT (ctid, tableoid) ON watches TO regress_ann;
SELECT is(run_as('ann', ask(5000)), 'ann2 ann1', 'with or without the system columns');
GRANT SELECT ON watches TO regress_ann;

-- Nothing else tells of bob's key or values, to a tenant or to the table's owner.  Each call must work.
SELECT is(run_as(role, format($$SELECT concat('[', string_agg(r::text, ''), ']') ~ 'secret|4242|5555' FROM %s r$$, call)),
          'false', format('%s tells %s nothing', call, role))
  FROM unnest(ARRAY['ann', 'owner']) role, (
    SELECT oid::regclass::text FROM pg_class WHERE relnamespace = 'islist'::regnamespace AND relkind = 'v' AND relname <> 'stats'
    UNION ALL VALUES ('islist.match(ROW(0, 5000)::t)'), ('islist.match(ROW(0, 5555)::t)'), ($$islist.stab('t', 'x', 5000)$$),
        ($$islist.draw('t', 'x')$$), ($$islist.explain('t', 's')$$), ('islist.readable_sets()')) calls (call);
SELECT is(run_as('ann', $$SELECT count(*) FROM (SELECT FROM islist.rules UNION ALL SELECT FROM islist.match(ROW(0, 5000)::t)
    UNION ALL SELECT FROM islist.stab('t', 'x', 5000) UNION ALL SELECT FROM islist.overlapping('t', 'x', NULL::int, NULL)) r$$),
    '0', 'no row of a set is listed as a rule');
SELECT is(run_as('ann', $$SELECT islist.draw('t', 'x')$$), 'x: no intervals', 'or drawn');
SELECT is(run_as('ann', $$SELECT string_agg(concat_ws('|', indexed_on, bounds, selectivity), ' ') FROM islist.explain('t', 's')$$),
    'x', 'explain gives no bounds');
SELECT is(run_as('ann', format('SELECT islist.problem(%s)', id)), NULL, 'a row''s id tells nothing')
  FROM islist.rule_catalog WHERE name LIKE '%secret';
SELECT is(run_as('owner', format('SELECT islist.%s', format(call, name))), '42704', 'nor is a row a rule for ' || call)
  FROM islist.rule_catalog, unnest(ARRAY[$$explain('t', %L)$$, $$drop_rule('t', %L)$$, $$alter_rule('t', %L)$$]) call
 WHERE name LIKE '%secret';
SELECT is(run_as('ann', 'SELECT count(*) FROM islist.' || relname), '42501', relname || ' is closed')
  FROM pg_class WHERE relnamespace = 'islist'::regnamespace AND relkind = 'r';
SELECT is(run_as('stranger', 'SELECT count(*) FROM islist.rule_sets'), '0', 'a stranger sees no set');

ALTER TABLE watches DISABLE TRIGGER USER;
UPDATE watches SET above = 4243 WHERE id = 'secret';
SELECT is(run_as('owner', $$SELECT max(v) FROM islist.verify('t') v WHERE v ~ 'differs'$$),
    'rule set "s": it differs from its source in 1 row', 'verify only counts');
ALTER TABLE watches ENABLE TRIGGER USER;

-- The set goes with its source's owner.
SELECT throws_ok('ALTER TABLE watches OWNER TO regress_stranger', '42501', NULL, 'a new owner needs TRIGGER too');
ALTER TABLE watches OWNER TO regress_other_author;
SELECT is(run_as('writer', 'INSERT INTO t VALUES (1, 15)') || logged(), 'doneregress_other_author:ann1', 'ALTER TABLE is followed');
REASSIGN OWNED BY regress_other_author TO regress_author;
DROP OWNED BY regress_other_author;
DROP ROLE regress_other_author;
SELECT is(run_as('writer', 'INSERT INTO t VALUES (1, 15)') || logged(), 'doneregress_author:ann1', 'and so is REASSIGN OWNED');
SELECT isnt_empty($$SELECT islist.verify('t')$$, 'though the index has the old owner');
SELECT is(run_as('owner', $$SELECT islist.reindex('t')$$, $$SELECT count(*) FROM islist.verify('t')$$), '0', 'until it is rebuilt');

-- Dropping.
SELECT is(run_as(role, $$SELECT islist.drop_rule_set('t', 's')$$), '42501', role || ' may not drop it')
  FROM unnest(ARRAY['ann', 'stranger']) role;
SELECT is(run_as('owner', $$SELECT islist.drop_rule_set('t', 's')$$), 'true', 'the table''s owner may');
SELECT is(run_as('author', make(), $$SELECT islist.drop_rule_set('t', 's')$$), 'true', 'and so may the source''s');

SELECT * FROM finish();
ROLLBACK;
