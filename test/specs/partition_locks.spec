# A write to a partition does not lock the table above it, as it does not for a native trigger.

setup
{
    CREATE TABLE parent (k integer, x integer) PARTITION BY LIST (k);
    CREATE TABLE t (x integer, k integer);
    ALTER TABLE parent ATTACH PARTITION t FOR VALUES IN (1);
    CREATE TABLE other PARTITION OF parent FOR VALUES IN (2);
    CREATE TABLE log (rule text);
    CREATE PROCEDURE add(name text, condition text) LANGUAGE sql AS
        $$SELECT islist.create_rule('parent', name, condition, 'INSERT INTO log VALUES (rule.name || NEW.x)')$$;
    CALL add('big', 'x > 5');
}
teardown { DROP TABLE parent, log; DROP TABLE IF EXISTS t; DROP PROCEDURE add; }

# The server itself locks the parent in a session's first write to a partition.
session writer
setup       { INSERT INTO t VALUES (0, 1); }
step begin  { BEGIN; SELECT count(*) FROM t; }
step insert { INSERT INTO t VALUES (7, 1); }
step match  { SELECT name FROM t, islist.match(t) WHERE x = 7; }
step commit { COMMIT; }
step fired  { SELECT rule FROM log ORDER BY rule; }

session admin
setup           { SET client_min_messages = warning; }
step add        { CALL add('system', $$NEW.xmin::text <> '0' AND x = 7$$); }
step discard    { TRUNCATE islist.change_log; GRANT SELECT ON parent TO PUBLIC; }
step alter      { ALTER TABLE parent ADD y integer; }
step detach     { ALTER TABLE parent DETACH PARTITION t; }
step drop_other { DROP TABLE other; }

permutation begin alter insert match commit insert fired
permutation begin detach insert commit insert fired
permutation begin insert drop_other commit fired

# The writer has to load the rules, one of which asks for a system column.
permutation add discard begin alter insert commit fired
