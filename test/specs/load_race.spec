# Rules change while another session is in the middle of loading the index.  The load is held up by
# a constant of one rule, which waits for an advisory lock as it is worked out.

setup
{
    CREATE TABLE t (x integer);
    CREATE TABLE log (rule text);
    CREATE FUNCTION gate() RETURNS integer LANGUAGE plpgsql IMMUTABLE AS $$
    BEGIN
        IF current_setting('application_name') LIKE '%/loader' THEN
            PERFORM pg_advisory_lock_shared(1), pg_advisory_unlock_shared(1);
        END IF;
        RETURN 0;
    END $$;
    CREATE PROCEDURE add(name text, condition text DEFAULT 'x > 0') LANGUAGE sql AS
        $$SELECT islist.create_rule('t', name, condition, 'INSERT INTO log VALUES (rule.name)')$$;
    CREATE FUNCTION probe(OUT fired text, OUT queried text, OUT faults bigint) LANGUAGE sql AS $$
        INSERT INTO t VALUES (1);
        WITH gone AS (DELETE FROM log RETURNING rule)
        SELECT (SELECT string_agg(rule, ' ' ORDER BY rule) FROM gone),
               (SELECT string_agg(name, ' ' ORDER BY name) FROM islist.rules WHERE enabled),
               (SELECT count(*) FROM islist.verify('t'))
    $$;
    CALL add('early');
    CALL add('gate', 'x > gate()');
    CALL add('late');
}
teardown { DROP TABLE t, log; DROP ROUTINE add, probe, gate; }

session keeper
step close  { DO $$BEGIN PERFORM pg_advisory_lock(1); END$$; }
step open   { DO $$BEGIN PERFORM pg_advisory_unlock(1); END$$; }
step cancel { SELECT pg_cancel_backend(pid) FROM pg_stat_activity WHERE application_name = 'isolation/load_race/loader'; }

session loader
step load    { DO $$BEGIN PERFORM islist.reindex('t'); END$$; }
step l_probe { SELECT * FROM probe(); }

session author
step a_begin    { BEGIN; }
step a_change   { CALL add('new'); DO $$BEGIN PERFORM islist.drop_rule('t', 'early'), islist.alter_rule('t', 'late', enabled => false); END$$; }
step a_commit   { COMMIT; }
step a_rollback { ROLLBACK; }
step a_probe    { SELECT * FROM probe(); }

# A change that was made before the load ends during it.
permutation a_begin a_change close load a_commit open l_probe a_probe
permutation a_begin a_change close load a_rollback open l_probe a_probe

# A change that starts during the load.
permutation close load a_change(load) open l_probe a_probe

# A load that is cancelled half way.
permutation a_begin a_change close load(cancel) a_commit cancel open l_probe a_probe
