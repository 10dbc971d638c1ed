# A statement uses exactly the rules that its snapshot sees.  Each check shows the rules that fired
# for a new row, those that match() gives, and those that a plain query of the view finds.

setup
{
    CREATE TABLE t (x integer);
    CREATE TABLE log (rule text);
    CREATE PROCEDURE add(name text) LANGUAGE sql AS
        $$SELECT islist.create_rule('t', name, 'x > 0', 'INSERT INTO log VALUES (rule.name)')$$;
    CREATE FUNCTION probe(OUT fired text, OUT matched text, OUT queried text) LANGUAGE sql AS $$
        INSERT INTO t VALUES (1);
        WITH gone AS (DELETE FROM log RETURNING rule)
        SELECT (SELECT string_agg(rule, ' ' ORDER BY rule) FROM gone),
               (SELECT string_agg(name, ' ' ORDER BY name) FROM islist.match(ROW(1)::t)),
               (SELECT string_agg(name, ' ' ORDER BY name) FROM islist.rules WHERE enabled AND condition ~ '>')
    $$;
    CALL add('kept');
    CALL add('dropped');
    CALL add('altered');
}
teardown { DROP ROUTINE add, probe; DROP TABLE t, log; }

session author
step a_begin    { BEGIN; }
step a_change   { CALL add('new'); DO $$BEGIN PERFORM islist.drop_rule('t', 'dropped'), islist.alter_rule('t', 'altered', 'x < 0'); END$$; }
step a_save     { SAVEPOINT s; }
step a_undo     { ROLLBACK TO s; }
step a_more     { CALL add('more'); }
step a_raising  { DO $$BEGIN PERFORM islist.create_rule('t', 'raising', '1 / (x - 1) = 5', 'SELECT'); END$$; }
step a_probe    { SELECT * FROM probe(); }
step a_commit   { COMMIT; }
step a_rollback { ROLLBACK; }

session writer
step w_begin      { BEGIN; }
step w_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$BEGIN PERFORM 1; END$$; }
step w_serial     { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$BEGIN PERFORM 1; END$$; }
step w_own        { CALL add('own'); }
step w_probe      { SELECT * FROM probe(); }
step w_commit     { COMMIT; }

session other
step o_probe   { SELECT * FROM probe(); }
step o_reindex { DO $$BEGIN PERFORM islist.reindex('t'); END$$; }
step o_churn
{
    DO $$BEGIN
        FOR batch IN 1 .. 12 LOOP
            PERFORM islist.create_rule('t', batch || '/' || i, 'x < 0') FROM generate_series(1, 1000) i;
            PERFORM islist.drop_rule('t', batch || '/' || i) FROM generate_series(1, 1000) i;
            COMMIT;
        END LOOP;
    END$$;
}
step o_vacuum  { VACUUM islist.rule_catalog, islist.change_log; }

# Uncommitted changes are the author's alone, and hold nobody up.
permutation w_begin w_probe a_begin a_change a_probe w_probe a_commit w_probe w_commit
permutation a_begin a_change a_probe w_probe a_rollback w_probe a_probe

# Savepoints.
permutation a_begin a_save a_change a_probe w_probe a_undo a_more a_probe a_commit w_probe

# An uncommitted rule cannot make another's write fail.
permutation a_begin a_raising w_probe a_rollback w_probe

# An old snapshot keeps its rules, whoever uses the new ones, and adds its own to them.
permutation w_repeatable a_change o_probe w_probe w_own w_probe o_probe w_commit w_probe
permutation w_serial a_change o_probe w_probe w_commit w_probe

# A transaction that was open at the snapshot stays invisible, though a later one is seen.
permutation a_begin a_change w_own o_probe w_repeatable a_commit o_probe w_probe w_commit

# The index is built anew while changes are uncommitted, or under an old snapshot.
permutation a_begin a_change o_reindex o_probe a_probe a_commit o_probe
permutation a_begin a_change o_reindex a_rollback o_probe
permutation w_repeatable a_change o_reindex o_vacuum o_probe w_probe w_commit

# More changes than the log keeps pass an open transaction and an old snapshot.
permutation a_begin a_change w_repeatable o_churn o_probe a_commit o_vacuum o_probe w_probe w_commit w_probe
