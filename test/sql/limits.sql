-- Input at the limits works, and input past them is refused.
\i test/sql/include/setup.sql

CREATE TABLE t (id integer, x integer, s text);

-- Text that does not compress.
CREATE FUNCTION noise(length integer) RETURNS text LANGUAGE sql
    RETURN (SELECT left(string_agg(md5(i::text), ''), length) FROM generate_series(0, length / 32) i);

-- A name has 1 kB, counted in bytes.
CALL watch('t', noise(1024), 'x = 1');
INSERT INTO t VALUES (1, 1);
SELECT fired() = noise(1024) || '(1)';
SELECT error_of($$CALL watch('t', noise(1025), 'true')$$);
SELECT error_of($$CALL watch('t', repeat('é', 513), 'true')$$);
SELECT error_of($$SELECT islist.alter_rule('t', noise(1024), new_name => noise(1025))$$);
SELECT sqlstate_of($$SELECT islist.drop_rule('t', noise(100000))$$);
SELECT islist.drop_rule('t', noise(1024));

-- A condition, an action and a payload have 1 MB each.
SELECT islist.create_rule('t', 'big', format('s = %L', noise(1048576 - 6)),
    rpad('INSERT INTO log (rule, id) VALUES (rule.name, length(rule.payload #>> ''{}''))', 1048576),
    payload => to_jsonb(noise(1048000))) > 0;
INSERT INTO t VALUES (1, 0, noise(1048576 - 6)), (2, 0, noise(1048576 - 7));
SELECT fired();
SELECT payload = to_jsonb(noise(1048000)) FROM t, islist.match(t);
SELECT error_of($$SELECT islist.create_rule('t', 'r', rpad('true', 1048577))$$);
SELECT error_of($$SELECT islist.create_rule('t', 'r', 'true', rpad('SELECT', 1048577))$$);
SELECT error_of($$SELECT islist.create_rule('t', 'r', 'true', payload => to_jsonb(rpad('', 1048577)))$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'big', rpad('true', 1048577))$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'big', action => rpad('SELECT', 1048577))$$);
SELECT error_of($$SELECT islist.alter_rule('t', 'big', payload => to_jsonb(rpad('', 1048577)))$$);

-- Being stored compressed does not make a payload small.
CREATE TABLE stored AS SELECT to_jsonb(rpad('', 2000000)) AS payload;
SELECT error_of($$SELECT islist.create_rule('t', 'r', 'true', payload => payload) FROM stored$$);
SELECT islist.drop_rules('t');

-- Nesting too deep for the parser, or for the stack.
SELECT sqlstate_of(format('CALL watch(%L, %L, %L)', 't', 'r', repeat('(', 100000) || 'true' || repeat(')', 100000)));
SELECT sqlstate_of(format('CALL watch(%L, %L, %L)', 't', 'r', 'x' || repeat(' + 1', 100000) || ' > 0'));
SELECT sqlstate_of(format('SELECT islist.create_rule(%L, %L, %L, %L)', 't', 'r', 'true', 'SELECT 1' || repeat(' + 1', 100000)));

-- At any depth, a rule is either refused or works: it never leaves the table unwritable.
CREATE FUNCTION refused_or_fires(condition text) RETURNS boolean LANGUAGE plpgsql AS $$
BEGIN
    IF sqlstate_of(format('CALL watch(%L, %L, %L)', 't', 'deep', condition)) IN ('54001', '42601') THEN
        RETURN true;
    END IF;
    PERFORM islist.reindex('t');
    INSERT INTO t VALUES (1, 1);
    RETURN fired() = 'deep(1)' AND islist.drop_rule('t', 'deep');
END $$;
SELECT depth,
       refused_or_fires('x' || repeat(' + 1', depth) || ' > 0'),
       refused_or_fires(repeat('NOT NOT ', depth / 2) || 'x = 1'),
       refused_or_fires(repeat('x = 1 AND (id = 0 OR ', depth / 2) || 'true' || repeat(')', depth / 2))
  FROM unnest('{100,990,1500,9000}'::integer[]) depth;

-- An intricate condition is not refused.
CREATE FUNCTION joined(pattern text, separator text, n integer) RETURNS text LANGUAGE sql
    RETURN (SELECT string_agg(format(pattern, i), separator) FROM generate_series(1, n) i);
CALL watch('t', 'in_list', 'x IN (' || joined('%s0', ',', 20000) || ')');
CALL watch('t', 'ors', joined('x = %s5', ' OR ', 5000));
CALL watch('t', 'and_of_ors', joined('(x > %s OR id > %1$s)', ' AND ', 200));
CALL watch('t', 'holes', joined('x <> %s', ' AND ', 2000));
INSERT INTO t VALUES (1, 10), (2, 205), (3, 200000), (4, 200010), (201, 1);
SELECT fired();
SELECT islist.verify('t');

-- A table as wide as PostgreSQL allows, with rules on many columns and one on all of them.
SELECT format('CREATE TABLE wide (id integer, %s)', string_agg(format('c%s smallint', i), ', ')) AS create_wide,
       string_agg(format('c%s IS NULL', i), ' AND ') AS all_null
  FROM generate_series(2, 1600) i \gset
:create_wide;
SELECT count(islist.create_rule('wide', 'c' || i, format('c%s = 1', i))) FROM generate_series(16, 1600, 16) i;
CALL watch('wide', 'all_null', :'all_null');
INSERT INTO wide (id, c16, c1600) VALUES (1, 1, 1), (2, NULL, NULL);
SELECT fired();
SELECT wide.id, name FROM wide, islist.match(wide);
