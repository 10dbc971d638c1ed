-- Which rows are one series, and how that follows the schema.
\i test/sql/include/setup.sql
SET TimeZone = 'UTC';
SET DateStyle = 'ISO';
SET IntervalStyle = 'postgres';
CREATE EXTENSION citext;
CREATE TYPE mood AS ENUM ('sad', 'glad');
CREATE TYPE pair AS (m mood, n numeric);
CREATE DOMAIN amount AS numeric CHECK (VALUE > 0);

-- Each value enters its series and then leaves it, under other settings.  Both must happen once for
-- each group that GROUP BY makes.
CREATE FUNCTION series_of(type text, VARIADIC spellings text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    groups bigint;
    shown text;
BEGIN
    EXECUTE format('CREATE TABLE k (id integer, key %s, hot boolean)', type);
    PERFORM islist.create_alarm('k', 'a', 'hot', 'INSERT INTO log (event) VALUES (rule.event)', 'key');
    EXECUTE format('INSERT INTO k SELECT n, s::%s, true FROM unnest($1) WITH ORDINALITY u (s, n)', type) USING spellings;
    groups := (SELECT count(*) FROM (SELECT FROM k GROUP BY key) g);
    shown := (SELECT string_agg(coalesce(series, 'null'), ' / ' ORDER BY series COLLATE "C") FROM islist.alarms);

    SET LOCAL TimeZone = 'Asia/Kathmandu';
    SET LOCAL DateStyle = 'SQL, DMY';
    SET LOCAL IntervalStyle = 'sql_standard';
    SET LOCAL extra_float_digits = -10;
    SET LOCAL bytea_output = 'escape';
    INSERT INTO k SELECT id, key, false FROM k ORDER BY id DESC;
    ASSERT (SELECT count(*) = 2 * groups AND count(*) FILTER (WHERE event = 'leave') = groups FROM log), type;
    DROP TABLE k;
    DELETE FROM log;
    RETURN shown;
END $$;

SELECT series_of('numeric', '1.0', '1', '1.00', '2', 'NaN', 'NaN', NULL, NULL);
SELECT series_of('amount', '1.0', '1', '2');
SELECT series_of('float8', '0', '-0', '0.1', '0.10000000000001', 'NaN');
SELECT series_of('bigint', '1', '4294967296', '0', '4294967297');     -- two pairs with one hash each
SELECT series_of('text', 'a', 'A', 'a ', '', 'null', NULL);
SELECT series_of('bpchar', 'a', 'a  ', 'b');
SELECT series_of('citext', 'Abc', 'aBC', 'b');
SELECT series_of('interval', '1 day', '24 hours', '-1 day +1 hour');
SELECT series_of('timestamptz', '2030-02-01 12:00+00', '2030-02-01 13:00+01', '2030-01-02 12:00+00');
SELECT series_of('date', '2030-02-01', '2030-01-02');
SELECT series_of('bytea', '\x41', 'A', '\x00');
SELECT series_of('jsonb', '{"a": 1.0}', '{"a": 1}', '[]');
SELECT series_of('numeric[]', '{1.0,NULL}', '{1,NULL}', '{}');
SELECT series_of('tstzrange', '[2030-02-01 12:00+00,)', '[2030-02-01 13:00+01,)', 'empty');
SELECT series_of('mood', 'sad', 'glad', 'sad');
SELECT series_of('mood[]', '{sad}', '{glad}', '{sad}');
SELECT series_of('pair', '(sad,1.0)', '(sad,1)', '(glad,1)', '(,)', NULL);
SELECT series_of('varbit', '01', '010', '01');
SELECT series_of('tsvector', 'a b', 'b a', 'c');
SELECT series_of('xid', '5', '5', '6');
SELECT length(series_of('text', long, long))
FROM (SELECT string_agg(md5(i::text), '') FROM generate_series(1, 1000) i) s (long);

-- All parts follow renames and block drops, and the state stays.
CREATE FUNCTION bucket(integer) RETURNS integer LANGUAGE sql IMMUTABLE RETURN $1 / 10;
CREATE TABLE t (id integer, device integer, m mood, v integer, ok boolean, at timestamptz);
SELECT islist.create_alarm('t', 'hot', 'v > 80', 'INSERT INTO log (rule, event, id) VALUES (rule.name, rule.event, NEW.id)',
    per => 'bucket(device), m', until => 'ok', clock => 'at') > 0;
INSERT INTO t VALUES (1, 11, 'sad', 90, false), (2, 21, 'sad', 90, false), (3, 31, 'glad', 90, false);
SELECT fired(true);
ALTER TABLE t RENAME device TO sensor;
ALTER TABLE t RENAME ok TO fine;
ALTER TABLE t RENAME at TO taken;
ALTER FUNCTION bucket RENAME TO decade;
SELECT condition, per, until, clock FROM islist.rules;
SELECT sqlstate_of('ALTER TABLE t DROP ' || c) FROM unnest('{sensor,fine,taken}'::text[]) c;
SELECT sqlstate_of('DROP FUNCTION decade');
INSERT INTO t VALUES (4, 12, 'sad', 10, true);
SELECT fired(true);

-- So it does when its values come to be written or hashed differently.
ALTER TYPE mood RENAME VALUE 'sad' TO 'blue';
SELECT series FROM islist.alarms ORDER BY 1;
INSERT INTO t VALUES (5, 22, 'blue', 10, true);
ALTER TABLE t ALTER m TYPE text;
INSERT INTO t VALUES (6, 32, 'glad', 90, false), (7, 32, 'GLAD', 90, false), (8, 32, '1', 90, false);
SELECT fired(true);

-- Series that become one keep one state, and a value that the new type does not have loses its own.
ALTER TABLE t ALTER m TYPE citext;
SELECT lower(series) FROM islist.alarms ORDER BY 1;
ALTER TABLE t ALTER m TYPE integer USING 1;
SELECT series FROM islist.alarms ORDER BY 1;
INSERT INTO t VALUES (9, 32, 1, 10, true), (10, 32, 1, 90, false);
SELECT fired(true);
SELECT sqlstate_of('ALTER TABLE t ALTER m TYPE json USING to_json(m)');
SELECT sqlstate_of('ALTER TABLE t ALTER taken TYPE timestamp');
SELECT islist.verify('t');
DROP FUNCTION decade CASCADE;
SELECT count(*) FROM islist.rule_state;

-- The constants of a per belong to it.
CREATE TABLE docs (id integer, body jsonb);
SELECT count(islist.create_alarm('docs', key, $$body ? 'hot'$$,
    'INSERT INTO log (rule, event, id) VALUES (rule.name, rule.event, NEW.id)', format('body ->> %L', key)))
FROM unnest('{a,b}'::text[]) key;
INSERT INTO docs VALUES (1, '{"a": 1, "b": 2, "hot": 1}'), (2, '{"a": 2, "b": 1}'), (3, '{"a": 1, "b": 1}'), (4, '{"b": 2}');
SELECT fired(true);

-- The per of an alarm that has been dropped is not computed.
BEGIN;
SELECT islist.create_alarm('docs', 'fails', 'false', 'SELECT', '1 / id') > 0;
SELECT error_of('INSERT INTO docs VALUES (0)');
SELECT islist.drop_rule('docs', 'fails');
SELECT error_of('INSERT INTO docs VALUES (0)');
COMMIT;

-- A partitioned table's series span its partitions, and only its own TRUNCATE ends them.
CREATE TABLE p (id integer, day integer, device integer, v integer) PARTITION BY LIST (day);
CREATE TABLE p1 PARTITION OF p FOR VALUES IN (1);
CREATE TABLE p2 (v integer, device integer, day integer, id integer);
ALTER TABLE p ATTACH PARTITION p2 FOR VALUES IN (2);
SELECT count(islist.create_alarm(name::regclass, name, 'v > 80',
    'INSERT INTO log (rule, event, id) VALUES (rule.name, rule.event, NEW.id)', 'device'))
FROM unnest('{p2,p}'::text[]) name;
INSERT INTO p VALUES (1, 1, 7, 90), (2, 2, 7, 90), (3, 1, 7, 10), (4, 1, 8, 90);
UPDATE p SET day = 2 WHERE id IN (3, 4);
SELECT fired(true);
TRUNCATE p2;
SELECT on_table, series FROM islist.alarms;
TRUNCATE p;
SELECT count(*) FROM islist.rule_state;

-- A quiet row writes nothing of ours, in an idle series or an active one.
CREATE UNLOGGED TABLE quiet (device integer, v integer);
SELECT islist.create_alarm('quiet', 'hot', 'v > 80', 'SELECT', 'device', 'v < 70', cooldown => '1 h') > 0;
INSERT INTO quiet VALUES (1, 90);
CREATE VIEW versions AS SELECT list(concat(ctid, xmin, xmax))::text AS text
FROM (SELECT ctid, xmin, xmax FROM islist.rule_state UNION ALL SELECT ctid, xmin, xmax FROM islist.rule_catalog) v;
SELECT text AS before FROM versions \gset
INSERT INTO quiet SELECT i % 100, CASE WHEN i % 100 = 1 THEN 70 + i % 30 ELSE 10 END FROM generate_series(1, 3000) i;
SELECT text = :'before' FROM versions;

-- A long statement stops looking up the series that have no state.
BEGIN;
SELECT pg_stat_get_xact_numscans('islist.rule_state_series'::regclass) AS before \gset
INSERT INTO quiet SELECT i, 10 FROM generate_series(2, 3000) i;
SELECT pg_stat_get_xact_numscans('islist.rule_state_series'::regclass) - :before BETWEEN 1 AND 20;
COMMIT;
DROP EXTENSION citext;
