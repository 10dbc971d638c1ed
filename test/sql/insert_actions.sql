-- INSERT ... VALUES actions take a short cut, and must still do all that INSERT does.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, s text);
CREATE ROLE regress_islist_owner;
ALTER TABLE t OWNER TO regress_islist_owner;

-- As an ordinary role, runs the set-up, gives t the actions as rules or as triggers, writes three
-- rows, and returns the query's rows or the error.  Leaves nothing behind.
CREATE FUNCTION outcome(as_rules boolean, setup text, actions text[], query text) RETURNS text
LANGUAGE plpgsql AS $$
DECLARE
    result text;
BEGIN
    SET SESSION AUTHORIZATION regress_islist_owner;
    EXECUTE setup;
    FOR i IN 1 .. cardinality(actions) LOOP
        IF as_rules THEN
            PERFORM islist.create_rule('t', 'r' || i, 'true', actions[i]);
        ELSE
            EXECUTE format('CREATE FUNCTION f%s() RETURNS trigger LANGUAGE plpgsql AS %L', i,
                           'BEGIN ' || actions[i] || '; RETURN NULL; END');
            EXECUTE format('CREATE TRIGGER r%s AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION f%1$s()', i);
        END IF;
    END LOOP;
    INSERT INTO t VALUES (1, 'a'), (2, 'bb'), (3, NULL);
    SET CONSTRAINTS ALL IMMEDIATE;
    EXECUTE format('SELECT string_agg(q::text, %L) FROM (%s) q', ' ', query) INTO result;
    RAISE SQLSTATE 'UNDO0';
EXCEPTION
    WHEN SQLSTATE 'UNDO0' THEN RETURN result;
    WHEN OTHERS THEN RETURN SQLSTATE || ' ' || SQLERRM;
END $$;

-- The outcome with rules, and a warning if it is not the outcome with triggers.
CREATE FUNCTION try(setup text, actions text[] DEFAULT ARRAY['INSERT INTO o VALUES (NEW.id, NEW.s)'],
    query text DEFAULT 'TABLE o') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    by_rules text := outcome(true, setup, actions, query);
    by_triggers text := outcome(false, setup, actions, query);
BEGIN
    IF by_rules IS DISTINCT FROM by_triggers THEN
        RAISE WARNING 'triggers give %', by_triggers;
    END IF;
    RETURN by_rules;
END $$;

-- Defaults, identity, generated and dropped columns.
SELECT try('CREATE TABLE o (id int, s text)');
SELECT try('CREATE TABLE o (id int, s text, d int DEFAULT 7, n serial, i int GENERATED ALWAYS AS IDENTITY (START 10),
                            g int GENERATED ALWAYS AS (id * 2) STORED, who text DEFAULT current_user)');
SELECT try('CREATE TABLE o (gone int, id int, lost text, s text); ALTER TABLE o DROP gone, DROP lost, ADD later int DEFAULT 5');
SELECT try('CREATE TABLE o (id int GENERATED ALWAYS AS IDENTITY (START 10), s text DEFAULT ''d'')', ARRAY[
    'INSERT INTO o DEFAULT VALUES', 'INSERT INTO o (s, id) VALUES (NEW.s, DEFAULT)',
    'INSERT INTO o OVERRIDING SYSTEM VALUE VALUES (NEW.id)', 'INSERT INTO o OVERRIDING USER VALUE VALUES (NEW.id, NULL)']);
SELECT try('CREATE TABLE o (id int, s text)', ARRAY['INSERT INTO o VALUES (NEW.id, NEW.s), (-NEW.id, DEFAULT)']);
SELECT try('CREATE TYPE pair AS (a int, b text); CREATE TABLE o (p pair, v int[])',
           ARRAY['INSERT INTO o (p.b, p.a, v[2], v[3]) VALUES (NEW.s, NEW.id, NEW.id, 0)']);
SELECT try('CREATE TABLE o (r t, j jsonb)', ARRAY['INSERT INTO o VALUES (NEW, to_jsonb(NEW))']);

SELECT try('CREATE TABLE o (id int, s text)', ARRAY['INSERT INTO o SELECT NEW.id, NEW.s WHERE NEW.id <> 2']);

-- Actions that differ only in their literals, and some that seem to.
SELECT try(format('CREATE TABLE o (id int, v %s)', type),
           ARRAY(SELECT format('INSERT INTO o VALUES (NEW.id, %s)', value) FROM unnest(literals) value),
           'SELECT v FROM o WHERE id = 3')
  FROM (VALUES ('int', '{1,22,-3,-2147483648,4.5,5.,6e1,"''7''"}'::text[]),
               ('int', '{1,2147483648}'),
               ('bigint', '{2147483647,2147483648,9223372036854775807,-2147483649,-9223372036854775808}'),
               ('text', '{pg_typeof(1),pg_typeof(2147483648),pg_typeof(9223372036854775808),pg_typeof(-2147483648),pg_typeof(1.0)}'),
               ('numeric', ARRAY['1.50', '2.5', '5-3', '5-4', E'5--3\n', '2^2', '-2^2', '- 2', '- 3']),
               ('text', ARRAY[$$'a'$$, $$''$$, $$'it''s'$$, $$'żółw'$$, $$'a\n'$$, $$E'\x41'$$, $$E'\x42'$$, $$'a' || 'b'$$]),
               ('text', ARRAY[E'''a''\n''b''', E'''c''\n''b''', E'''d'' --\n''b''', E'''e'' --\n''b''', '$$a$$', '$$b$$']),
               ('text', ARRAY[$$format('%s', 'a')$$, $$format('<%s>', 'b')$$, $$jsonb_build_object('a', 1)$$, $$jsonb_build_object('b', 2)$$]),
               ('text', ARRAY[$$'abc'::varchar(1)$$, $$'def'::varchar(1)$$, $$'abc'::varchar(2)$$]),
               ('bool', ARRAY['2 BETWEEN 1 AND NEW.id', '4 BETWEEN 1 AND NEW.id', '0 BETWEEN 1 AND NEW.id']),
               ('bool', ARRAY[$$'2001-02-03' BETWEEN '2'::text AND date '2001-06-01'$$, $$'2002-02-03' BETWEEN '2'::text AND date '2001-06-01'$$]),
               ('varchar(2)', ARRAY[$$'ab'$$, $$'abc'$$]),
               ('jsonb', ARRAY[$$'{"a": 1}'$$, $$'[2]'$$]),
               ('date', ARRAY[$$'2001-02-03'$$, $$'2004-05-06'$$])) v (type, literals);
SELECT try('CREATE TABLE o (id int, n int); CREATE UNIQUE INDEX ON o (id) WHERE n > 5',
           ARRAY(SELECT format('INSERT INTO o VALUES (1, 6) ON CONFLICT (id) WHERE n > %s DO UPDATE SET n = o.n * 10 + %s', above, digit)
                   FROM (VALUES (5, 1), (5, 2), (last, 3)) v (above, digit)), 'SELECT n FROM o')
  FROM unnest('{6,4}'::int[]) last;

-- Coercion and constraints.
SELECT try('CREATE TABLE o (id numeric(4, 2), s char(3))');
SELECT try('CREATE TABLE o (id int, s varchar(1))');
SELECT try('CREATE TABLE o (id int, s text NOT NULL)');
SELECT try('CREATE TABLE o (id int CHECK (id <> 2), s text)');
SELECT try('CREATE TABLE o (id int, s text, g int GENERATED ALWAYS AS (id * 2) STORED CHECK (g < 6))');
SELECT try('CREATE TABLE o (id int, s text, CHECK (tableoid <> 0))');
SELECT try('CREATE DOMAIN small AS int CHECK (VALUE < 3); CREATE TABLE o (id small, s text)');
SELECT try('CREATE DOMAIN needed AS int NOT NULL; CREATE TABLE o (id int, s text, omitted needed)');

-- Indexes are kept up, and enforce what they should.
SELECT try('CREATE TABLE o (id int PRIMARY KEY, s text); CREATE INDEX ON o (upper(s)) WHERE id > 1; SET LOCAL enable_seqscan = off',
           query => $$SELECT * FROM o WHERE id = 3 UNION ALL SELECT * FROM o WHERE upper(s) = 'BB' AND id > 1$$);
SELECT try('CREATE TABLE o (id int, s text); CREATE UNIQUE INDEX ON o ((id % 2))');
SELECT try('CREATE TABLE o (id int UNIQUE DEFERRABLE, s text); INSERT INTO o VALUES (2)');
SELECT try('CREATE TABLE o (id int UNIQUE DEFERRABLE INITIALLY DEFERRED, s text); INSERT INTO o VALUES (2)');
SELECT try('CREATE TABLE o (id int, s text, EXCLUDE USING gist (int4range(id, id + 2) WITH &&))');
SELECT try('CREATE TABLE o (id int UNIQUE, s text)', ARRAY['INSERT INTO o VALUES (NEW.id % 2, NEW.s) ON CONFLICT DO NOTHING']);
SELECT try('CREATE TABLE o (id int UNIQUE, s text)',
           ARRAY['INSERT INTO o VALUES (0, NEW.id) ON CONFLICT (id) DO UPDATE SET s = o.s || NEW.id || excluded.s']);
SELECT try('CREATE TABLE o (id int UNIQUE, s text)',
           ARRAY['INSERT INTO o VALUES (NEW.id, NEW.s), (3, NULL) ON CONFLICT (id) DO UPDATE SET s = NULL']);

-- Foreign keys are checked after each action, or when deferred at the end.
SELECT try('CREATE TABLE p (id int PRIMARY KEY); INSERT INTO p VALUES (1), (2); CREATE TABLE o (id int REFERENCES p, s text)');
SELECT try('CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE o (id int REFERENCES p)',
           ARRAY['INSERT INTO p VALUES (NEW.id)', 'INSERT INTO o VALUES (NEW.id)']);
SELECT try('CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE o (id int REFERENCES p)',
           ARRAY['INSERT INTO o VALUES (NEW.id)', 'INSERT INTO p VALUES (NEW.id)']);
SELECT try('CREATE TABLE p (id int PRIMARY KEY); CREATE TABLE o (id int REFERENCES p INITIALLY DEFERRED)',
           ARRAY['INSERT INTO o VALUES (NEW.id)', 'INSERT INTO p VALUES (NEW.id)']);
SELECT try('CREATE TABLE o (id int PRIMARY KEY, next int REFERENCES o)', ARRAY['INSERT INTO o VALUES (NEW.id, NEW.id % 3 + 1)']);

-- The target's triggers, rewrite rules and rules.
CREATE FUNCTION shout() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN NEW.s := upper(NEW.s); RETURN CASE WHEN NEW.id <> 1 THEN NEW END; END';
CREATE FUNCTION tally() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO p SELECT TG_NAME, count(*) FROM o; RETURN NULL; END';
SELECT try('CREATE TABLE o (id int, s text); CREATE TRIGGER b BEFORE INSERT ON o FOR EACH ROW EXECUTE FUNCTION shout()');
SELECT try('CREATE TABLE o (id int, s text); CREATE TABLE p (name text, rows int); ' || trigger, query => 'TABLE p')
  FROM unnest(ARRAY['CREATE TRIGGER after_row AFTER INSERT ON o FOR EACH ROW EXECUTE FUNCTION tally()',
                    'CREATE TRIGGER before_statement BEFORE INSERT ON o EXECUTE FUNCTION tally()',
                    'CREATE TRIGGER after_statement AFTER INSERT ON o REFERENCING NEW TABLE n EXECUTE FUNCTION tally()',
                    $$CREATE RULE r AS ON INSERT TO o DO ALSO INSERT INTO p VALUES ('also', NEW.id)$$,
                    $$CREATE RULE r AS ON INSERT TO o DO INSTEAD INSERT INTO p SELECT 'instead', count(*) FROM o$$,
                    $$SELECT islist.create_rule('o', 'r', 'id > 1', 'INSERT INTO p VALUES (rule.name, NEW.id)')$$]) trigger;

-- Views.
SELECT try('CREATE TABLE p (s text, id int, d int DEFAULT 1); CREATE VIEW o AS SELECT id, s, d FROM p; ALTER VIEW o ALTER d SET DEFAULT 2');
SELECT try('CREATE TABLE p (id int, s text); CREATE VIEW o AS SELECT * FROM p WHERE id < 3 WITH CHECK OPTION');

-- Privileges and row security.
SELECT try('CREATE TABLE o (id int, s text); REVOKE INSERT ON o FROM current_user');
SELECT try('CREATE TABLE o (id int, s text); REVOKE INSERT ON o FROM current_user; GRANT INSERT (id) ON o TO current_user');
SELECT try('CREATE TABLE o (id int, s text, d int); REVOKE INSERT ON o FROM current_user; GRANT INSERT (id, s) ON o TO current_user');
SELECT try('CREATE TABLE o (id int, s text, n serial); REVOKE ALL ON o_n_seq FROM current_user');
SELECT try('CREATE FUNCTION secret() RETURNS int LANGUAGE plpgsql AS ''BEGIN RETURN 1; END'';
            REVOKE ALL ON FUNCTION secret FROM PUBLIC, current_user; CREATE TABLE o (id int, s text, d int DEFAULT secret())');
SELECT try('CREATE TABLE o (id int, s text); ALTER TABLE o ENABLE ROW LEVEL SECURITY, FORCE ROW LEVEL SECURITY; ' || policy)
  FROM unnest(ARRAY['', 'CREATE POLICY p ON o USING (id < 3)', 'CREATE POLICY p ON o USING (id < 4)',
                    'CREATE POLICY p ON o USING (true); SET LOCAL row_security = off']) policy;

-- Partitioned and inherited targets.
SELECT try('CREATE TABLE o (id int, s text) PARTITION BY LIST (id); CREATE TABLE o1 PARTITION OF o FOR VALUES IN (1, 3);
            CREATE TABLE o2 (s text, id int); ALTER TABLE o ATTACH PARTITION o2 DEFAULT',
           query => 'SELECT tableoid::regclass, * FROM o');
SELECT try('CREATE TABLE o (id int, s text) PARTITION BY LIST (id); CREATE TABLE o1 PARTITION OF o FOR VALUES IN (1, 3)');
SELECT try('CREATE TABLE p (id int, s text) PARTITION BY LIST (id); CREATE TABLE o PARTITION OF p FOR VALUES IN (1, 3)');
SELECT try('CREATE TABLE o (id int, s text); CREATE TABLE child () INHERITS (o)', query => 'SELECT * FROM ONLY o');

-- A partition's trigger runs under the owner's search_path, however late a row first goes there.
CREATE FUNCTION note_path() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN NEW.s := current_setting(''search_path''); RETURN NEW; END';
CREATE TABLE parts (id integer, s text) PARTITION BY RANGE (id);
CREATE TABLE early PARTITION OF parts FOR VALUES FROM (1) TO (20);
CREATE TABLE late PARTITION OF parts FOR VALUES FROM (20) TO (60) PARTITION BY RANGE (id);
CREATE TABLE later PARTITION OF late FOR VALUES FROM (20) TO (40);
CREATE TABLE latest PARTITION OF late FOR VALUES FROM (40) TO (60);
CREATE TRIGGER b BEFORE INSERT ON latest FOR EACH ROW EXECUTE FUNCTION note_path();
BEGIN;
SET LOCAL search_path = public;
SELECT islist.create_rule('t', 'r', 'true', 'INSERT INTO parts VALUES (NEW.id)') > 0;
SET LOCAL search_path = '';
INSERT INTO public.t SELECT generate_series(1, 41);
SELECT * FROM public.parts WHERE id >= 39;
ROLLBACK;

-- So does a type's function that an index calls.
CREATE FUNCTION distance(a integer, b integer) RETURNS float8 LANGUAGE plpgsql IMMUTABLE AS
    'BEGIN RAISE ''search_path is %'', current_setting(''search_path''); END';
CREATE TYPE span AS RANGE (subtype = integer, subtype_diff = distance);
CREATE TABLE spans (during span);
CREATE TABLE copies (during span);
CREATE INDEX ON copies USING gist (during);
BEGIN;
SET LOCAL search_path = public;
SELECT islist.create_rule('spans', 'r', 'true', 'INSERT INTO copies VALUES (NEW.during)') > 0;
SET LOCAL search_path = '';
SELECT public.error_of('INSERT INTO public.spans SELECT public.span(i, i + 1) FROM generate_series(1, 1000) i');
ROLLBACK;

-- An action may give a partition its first rule.
BEGIN;
SELECT islist.create_rule('t', 'r', 'true', 'INSERT INTO parts VALUES (NEW.id)') > 0;
SELECT islist.create_rule('t', 'watcher', 'id = 3',
    $$SELECT islist.create_rule('early', 'r', 'true', 'INSERT INTO log (rule, id) VALUES (rule.name, NEW.id)')$$) > 0;
INSERT INTO t SELECT generate_series(1, 5);
SELECT fired();
ROLLBACK;

-- Whatever runs later sees the earlier rows: an action, a function, a default or a constraint.
SELECT try('CREATE TABLE o (id int, s text)', ARRAY['INSERT INTO o VALUES (NEW.id, NEW.s)', later])
  FROM unnest(ARRAY['INSERT INTO o VALUES (-NEW.id)', 'INSERT INTO o SELECT -count(*) FROM o',
                    'INSERT INTO o VALUES ((SELECT -count(*) FROM o))', 'UPDATE o SET id = id * 10']) later;
SELECT volatility, try(format('CREATE TABLE o (id int, s text); CREATE FUNCTION so_far() RETURNS int LANGUAGE plpgsql %s
                               AS ''BEGIN RETURN (SELECT count(*) FROM o); END''; %s', volatility, more), ARRAY[action])
  FROM unnest('{VOLATILE,STABLE}'::text[]) volatility,
       (VALUES ('', 'INSERT INTO o VALUES (so_far())'),
               ('ALTER TABLE o ALTER id SET DEFAULT so_far()', 'INSERT INTO o (s) VALUES (NEW.s)'),
               ('ALTER TABLE o ADD CHECK (so_far() < 2)', 'INSERT INTO o VALUES (NEW.id)')) v (more, action);
SELECT try('CREATE SEQUENCE q; CREATE TABLE o (id int, n int DEFAULT nextval(''q'')); CREATE TABLE p (LIKE o INCLUDING ALL)',
           ARRAY['INSERT INTO o VALUES (NEW.id)', 'INSERT INTO p VALUES (-NEW.id)'], 'TABLE o UNION TABLE p ORDER BY n');

-- So do the watched table's other triggers, on either side of the generic one.
SELECT try('CREATE TABLE o (id int, s text); CREATE TABLE p (name text, rows int); ' || trigger, query => 'TABLE p')
  FROM unnest(ARRAY['CREATE TRIGGER a AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION tally()',
                    'CREATE TRIGGER z AFTER INSERT ON t FOR EACH ROW EXECUTE FUNCTION tally()',
                    'CREATE TRIGGER statement AFTER INSERT ON t EXECUTE FUNCTION tally()']) trigger;

-- They, and the target's own, may do DDL on it.
CREATE FUNCTION run() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN EXECUTE TG_ARGV[0]; RETURN NULL; END';
SELECT try('CREATE TABLE o (id int, s text); CREATE TABLE p (LIKE o); CREATE TRIGGER a AFTER INSERT ON ' || trigger,
           ARRAY['INSERT INTO o VALUES (NEW.id, NEW.s)', 'INSERT INTO p VALUES (NEW.id)'])
  FROM unnest(ARRAY[$$t EXECUTE FUNCTION run('ALTER TABLE o ADD n serial')$$,
                    $$t FOR EACH ROW WHEN (NEW.id = 3) EXECUTE FUNCTION run('TRUNCATE o')$$,
                    $$p FOR EACH ROW WHEN (NEW.id = 2) EXECUTE FUNCTION run('TRUNCATE o')$$,
                    $$o FOR EACH ROW WHEN (NEW.id = 3) EXECUTE FUNCTION run('TRUNCATE o')$$]) trigger;

-- An action may come to run inside itself, and fail there.
CREATE FUNCTION again() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO t VALUES (NEW.id + 10), (NEW.id + 20), (NEW.id + 30);
    RETURN NULL;
EXCEPTION WHEN check_violation THEN
    RETURN NULL;
END $$;
SELECT try(format('CREATE TABLE o (id int CHECK (id <> 32), s text); CREATE TABLE p (LIKE o);
                   CREATE TRIGGER z AFTER INSERT ON %s FOR EACH ROW WHEN (NEW.id < 10) EXECUTE FUNCTION again()', place),
           ARRAY['INSERT INTO o VALUES (NEW.id)', 'INSERT INTO p VALUES (NEW.id)'], 'SELECT id FROM o')
  FROM unnest('{t,o,p}'::text[]) place;

-- A later action may change the target under the earlier one.
SELECT try('CREATE TABLE o (id int, s text)', ARRAY['INSERT INTO o VALUES (NEW.id, NEW.s)', later])
  FROM unnest(ARRAY['TRUNCATE o', 'ALTER TABLE o ADD CHECK (id < 3)', 'CREATE UNIQUE INDEX ON o ((id % 2))',
                    'ALTER TABLE o ALTER id TYPE numeric(3, 1)', 'DROP TABLE o',
                    'REVOKE INSERT ON o FROM current_user']) later;

-- Changes to the target between statements reach a session that has already fired.
CREATE TABLE o (id integer);
GRANT INSERT ON o TO regress_islist_owner;
SET ROLE regress_islist_owner;
SELECT islist.create_rule('t', 'r', 'true', 'INSERT INTO o VALUES (NEW.id)') > 0;
RESET ROLE;
BEGIN;
INSERT INTO t VALUES (1);
ALTER TABLE o ADD s text DEFAULT 'added';
INSERT INTO t VALUES (2);
ALTER TABLE o ALTER s SET DEFAULT 'changed';
INSERT INTO t VALUES (3);
CREATE TRIGGER b BEFORE INSERT ON o FOR EACH ROW EXECUTE FUNCTION shout();
INSERT INTO t VALUES (4);
DROP TRIGGER b ON o;
CREATE UNIQUE INDEX ON o (id);
SELECT sqlstate_of('INSERT INTO t VALUES (5), (4)');
INSERT INTO t VALUES (6);
REVOKE INSERT ON o FROM regress_islist_owner;
SELECT sqlstate_of('INSERT INTO t VALUES (7)');
COMMIT;
TABLE o;
SELECT islist.drop_rules('t');

-- So does the loss of a privilege that came with owning the database.
BEGIN;
GRANT INSERT ON o TO pg_database_owner;
SELECT format('ALTER DATABASE %I OWNER TO', current_database()) AS give \gset
:give regress_islist_owner;
SET LOCAL ROLE regress_islist_owner;
SELECT islist.create_rule('t', 'r', 'true', 'INSERT INTO o VALUES (NEW.id)') > 0;
INSERT INTO t VALUES (8);
RESET ROLE;
:give CURRENT_USER;
SELECT sqlstate_of('INSERT INTO t VALUES (9)');
ROLLBACK;

-- A constraint that cannot be compiled fails each time.
CREATE TABLE broken (id integer CHECK (id > 0), CHECK (id > 1 / 0));
SELECT islist.create_rule('t', 'r', 'true', 'INSERT INTO broken SELECT NEW.id WHERE NEW.id > 1') > 0;
SELECT sqlstate_of(format('INSERT INTO t VALUES (%s)', i)) FROM generate_series(1, 3) i;
SELECT islist.drop_rules('t');

-- An error names the rule whose row it was, not the last rule to fire.
SELECT count(islist.create_rule('t', 'r' || i, 'id = ' || i, 'INSERT INTO o VALUES (NEW.id)')) FROM generate_series(5, 7) i;
INSERT INTO t VALUES (5), (6), (7);
SELECT islist.drop_rules('t');

-- Many rows, small and large, arrive whole and in order; a later condition sees the earlier ones.
CREATE TABLE many (n serial, id integer, s text);
CREATE FUNCTION last_logged() RETURNS integer LANGUAGE sql AS 'SELECT max(id) FROM many';
SELECT islist.create_rule('t', 'copy', 'true', 'INSERT INTO many (id, s) VALUES (NEW.id, NEW.s)') > 0;
CALL watch('t', 'sees', 'id = 4321 AND last_logged() = 4321');
TRUNCATE t;
INSERT INTO t SELECT i, repeat(md5(i::text), CASE i % 500 WHEN 0 THEN 20000 ELSE 1 END) FROM generate_series(1, 5000) i;
SELECT count(*), count(*) FILTER (WHERE n = id AND many.s = t.s) FROM many JOIN t USING (id);
SELECT fired();

DROP TABLE t, o;
DROP ROLE regress_islist_owner;
