# A rule set under concurrent changes of its source, of its definition, and of the schema.

setup
{
    CREATE TABLE t (x integer);
    CREATE TABLE src (id integer PRIMARY KEY, lo integer, note text);
    CREATE TABLE log (entry text);
    CREATE FUNCTION f(integer) RETURNS integer IMMUTABLE RETURN $1;
    CREATE PROCEDURE make(condition text, once boolean DEFAULT false) LANGUAGE sql AS $$
        SELECT islist.create_rule_set('t', 's', 'src', condition, 'INSERT INTO log VALUES (source.note)',
                                      once => once, or_replace => true)
    $$;
    INSERT INTO src VALUES (1, 1, 'one');
    CALL make('f(x) > source.lo');
}
teardown { DROP TABLE t, src, log; DROP PROCEDURE make; DROP FUNCTION IF EXISTS f, g; }

session a
step a_begin      { BEGIN; }
step a_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$BEGIN PERFORM 1; END$$; }
step a_insert     { INSERT INTO src VALUES (2, 2, 'two'); }
step a_write      { INSERT INTO t VALUES (5); }
step a_write_two  { INSERT INTO t VALUES (5), (5); }
step a_once       { CALL make('x > source.lo', once => true); }
step a_commit     { COMMIT; }

session b
step b_begin   { BEGIN; }
step b_note    { UPDATE src SET note = 'new'; }
step b_raise   { UPDATE src SET lo = 9; }
step b_delete  { DELETE FROM src; }
step b_empty   { TRUNCATE src; }
step b_insert  { INSERT INTO src VALUES (3, 3, 'three'); }
step b_replace { CALL make('x = source.lo + 3'); }
step b_rename  { ALTER FUNCTION f RENAME TO g; }
step b_drop    { DO $$BEGIN PERFORM islist.drop_rule_set('t', 's'); END$$; }
step b_write   { INSERT INTO t VALUES (5); }
step b_commit  { COMMIT; }

session c
step c_write { INSERT INTO t VALUES (5); }
step show
{
    WITH gone AS (DELETE FROM log RETURNING *)
    SELECT string_agg(entry, ' ' ORDER BY entry) AS fired, ARRAY(SELECT islist.verify('t')) AS faults,
           (SELECT count(*) FROM islist.rule_catalog) AS stored
      FROM gone;
}

# A row counts for others once it is committed, and nobody waits for it.
permutation a_begin a_insert c_write show a_commit c_write show

# An old snapshot has the rows as they were, for the condition and for the action.
permutation a_repeatable b_note a_write b_raise a_write b_delete b_insert a_write a_commit show

# But TRUNCATE empties a table for old snapshots too, as a join would find.
permutation a_repeatable b_empty a_write_two a_commit show

# Whoever changes the set waits for the source's writers, and they for them.
permutation a_begin a_insert b_replace a_commit c_write show
permutation b_begin b_replace a_insert b_commit c_write show
permutation a_begin a_insert b_rename a_commit c_write show
permutation b_begin b_rename a_insert b_commit c_write show
permutation a_begin a_insert b_drop a_commit c_write show
permutation b_begin b_drop a_insert b_commit c_write show

# A writer with an old snapshot writes rows of the new set, and a maker with one mirrors all rows.
permutation a_repeatable b_replace a_insert a_commit c_write show
permutation a_repeatable b_insert a_once a_commit c_write show

# Of two writers, one spends a row.
permutation a_once a_begin a_write b_write a_commit show
