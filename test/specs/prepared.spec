# Two-phase commit.  Each check shows the rules that fired for a new row, beside those that a plain
# query of the view finds.

setup
{
    CREATE TABLE t (x integer);
    CREATE TABLE log (rule text);
    CREATE PROCEDURE add(name text, once boolean DEFAULT false) LANGUAGE sql AS
        $$SELECT islist.create_rule('t', name, 'x > 0', 'INSERT INTO log VALUES (rule.name)', once => once)$$;
    CREATE FUNCTION probe(OUT fired text, OUT queried text) LANGUAGE sql AS $$
        INSERT INTO t VALUES (1);
        WITH gone AS (DELETE FROM log RETURNING rule)
        SELECT (SELECT string_agg(rule, ' ' ORDER BY rule) FROM gone),
               (SELECT string_agg(name, ' ' ORDER BY name) FROM islist.rules WHERE enabled)
    $$;
    CALL add('kept');
    CALL add('dropped');
}
teardown { DROP ROUTINE add, probe; DROP TABLE t, log; }

session preparer
step p_change  { BEGIN; CALL add('new'); DO $$BEGIN PERFORM islist.drop_rule('t', 'dropped'); END$$; }
step p_once    { CALL add('once', once => true); }
step p_begin   { BEGIN; }
step p_rename  { BEGIN; ALTER TABLE t RENAME x TO y; }
step p_drop    { BEGIN; DROP TABLE t; }
step p_probe   { SELECT * FROM probe(); }
step p_prepare { PREPARE TRANSACTION 'islist'; }

session writer
step w_probe   { SELECT * FROM probe(); }
step w_blocked { SET LOCAL lock_timeout = '10ms'; SELECT * FROM probe(); }
step w_reindex { DO $$BEGIN PERFORM islist.reindex('t'); END$$; }

session coordinator
step commit   { COMMIT PREPARED 'islist'; }
step rollback { ROLLBACK PREPARED 'islist'; }

# A prepared change is nobody's, not even its own session's, until it commits.
permutation p_change p_probe p_prepare p_probe w_probe commit w_probe p_probe
permutation p_change p_probe p_prepare w_probe rollback w_probe p_probe
permutation p_change p_prepare w_reindex w_probe commit w_probe

# A prepared firing holds a once rule.
permutation p_once p_begin p_probe p_prepare w_blocked commit w_probe
permutation p_once p_begin p_probe p_prepare w_blocked rollback w_probe

# Prepared schema changes.
permutation w_probe p_rename p_probe p_prepare commit w_probe
permutation w_probe p_rename p_probe p_prepare rollback w_probe p_probe
permutation w_probe p_drop p_prepare rollback w_probe
