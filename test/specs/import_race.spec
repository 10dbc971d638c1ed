# A write that begins before import_triggers commits fires exactly once, or fails with 40001.

setup
{
    CREATE TABLE parent (x integer) PARTITION BY LIST (x);
    CREATE TABLE t PARTITION OF parent DEFAULT;
    CREATE TABLE log (fired text);
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
        'BEGIN INSERT INTO log VALUES (TG_NAME); RETURN NULL; END';
    CREATE TRIGGER big AFTER INSERT ON t FOR EACH ROW WHEN (NEW.x > 5) EXECUTE FUNCTION note();
    CREATE TRIGGER above AFTER INSERT ON parent FOR EACH ROW WHEN (NEW.x > 5) EXECUTE FUNCTION note();
}
teardown { DROP TABLE parent, log; DROP FUNCTION note; }

session admin
setup            { SET client_min_messages = warning; }
step begin       { BEGIN; }
step save        { SAVEPOINT s; }
step import      { SELECT name FROM islist.import_triggers('t') WHERE imported; }
step import_top  { SELECT name FROM islist.import_triggers('parent') WHERE imported; }
step add_rule    { DO $$BEGIN PERFORM islist.create_rule('t', 'never', 'x < 0', 'SELECT'); END$$; }
step own_insert  { INSERT INTO t VALUES (7); }
step commit      { COMMIT; }
step rollback    { ROLLBACK; }
step fired       { SELECT fired, count(*) FROM log GROUP BY fired ORDER BY fired; }

session writer
step repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$BEGIN PERFORM 1; END$$; }
step copy       { COPY t FROM PROGRAM 'echo 7; echo 8'; }
step route      { INSERT INTO parent VALUES (7); }
step insert     { INSERT INTO t VALUES (7); }
step end        { COMMIT; }

# These take their snapshots before they wait for the table.
permutation begin import copy commit fired
permutation begin save import route commit fired
permutation begin import copy rollback fired
permutation begin import_top copy commit fired

# The writer has seen the table with a generic trigger, and without an import.
permutation add_rule insert begin import route commit fired

# A snapshot that cannot be renewed fails, and only after an import.
permutation repeatable import insert end insert fired
permutation repeatable add_rule insert end fired
permutation begin import own_insert commit fired
