# Writers that change one series' state take turns, so enter and leave alternate, and none is lost
# or doubled.  Other writers do not wait.

setup
{
    CREATE TABLE t (who text, device integer, v integer);
    CREATE TABLE log (n serial, line text);
    CREATE FUNCTION define(per text) RETURNS void LANGUAGE sql AS $$
        SELECT islist.create_alarm('t', 'hot', 'v > 8',
            'INSERT INTO log (line) VALUES (concat_ws('':'', NEW.who, NEW.device, rule.event))',
            per, until => 'v < 5', or_replace => true)
    $$;
    SELECT define('device');
    INSERT INTO t VALUES ('setup', 2, 9);
    DELETE FROM log;
}
teardown { DROP TABLE t, log; DROP FUNCTION define; }

# Device 1 is idle, and device 2 active.
session a
step a_begin    { BEGIN; }
step a_serial   { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_save     { SAVEPOINT s; }
step a_undo     { ROLLBACK TO s; }
step a_enter    { INSERT INTO t VALUES ('a', 1, 9); }
step a_leave    { INSERT INTO t VALUES ('a', 2, 1); }
step a_flap     { INSERT INTO t VALUES ('a', 2, 1), ('a', 2, 9), ('a', 1, 9), ('a', 1, 1); }
step a_drop     { DO $$BEGIN PERFORM islist.drop_rule('t', 'hot'); END$$; }
step a_disable  { DO $$BEGIN PERFORM islist.alter_rule('t', 'hot', enabled => false); END$$; }
step a_enable   { DO $$BEGIN PERFORM islist.alter_rule('t', 'hot', enabled => true); END$$; }
step a_rename   { DO $$BEGIN PERFORM islist.alter_rule('t', 'hot', 'v > 7', new_name => 'warm'); END$$; }
step a_regroup  { DO $$BEGIN PERFORM define('who'); END$$; }
step a_reset    { SELECT islist.reset_alarms('t', 'hot'); }
step a_commit   { COMMIT; }
step a_rollback { ROLLBACK; }

session b
step b_begin      { BEGIN; }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$BEGIN PERFORM 1; END$$; }
step b_serial     { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step b_enter      { INSERT INTO t VALUES ('b', 1, 9); }
step b_leave      { INSERT INTO t VALUES ('b', 2, 1); }
step b_other      { INSERT INTO t VALUES ('b', 3, 9); }
step b_quiet      { INSERT INTO t VALUES ('b', 1, 1), ('b', 2, 9), ('b', 2, 6); }
step b_batch      { INSERT INTO t SELECT 'b', 100 + i, 1 FROM generate_series(1, 50) i
                    UNION ALL VALUES ('b', 1, 9), ('b', 1, 1); }
step b_commit     { COMMIT; }

session c
step c_enter { INSERT INTO t VALUES ('c', 1, 9); }
step show    { SELECT (SELECT string_agg(line, ' ' ORDER BY n) FROM log) AS fired,
                      (SELECT string_agg(series::text, ' ' ORDER BY series) FROM islist.rule_state) AS stored; }

# Both would enter, or leave.  The first commits, or rolls back.
permutation a_begin a_enter b_enter a_commit show
permutation a_begin a_enter b_enter a_rollback show
permutation a_begin a_save a_enter b_enter a_undo a_commit show
permutation a_begin a_enter b_enter c_enter(b_enter) a_commit show
permutation a_begin a_leave b_leave a_commit show
permutation a_begin a_leave b_leave a_rollback show

# The first ends where it began, so the second has its own turn.
permutation a_begin a_flap b_leave a_commit show
permutation a_begin a_flap b_enter a_commit show

# A long statement goes on from the state that it waited for.
permutation a_begin a_enter b_batch a_commit show

# Rows that change nothing, and rows of other series, do not wait.
permutation a_begin a_enter a_leave b_quiet b_other a_commit show
permutation a_serial b_serial a_enter b_other a_leave b_quiet a_commit b_commit show

# Above READ COMMITTED, the second fails if the first commits.
permutation a_begin b_repeatable a_enter b_enter a_commit b_commit show
permutation a_begin b_repeatable a_enter b_enter a_rollback b_commit show
permutation b_repeatable a_enter b_enter b_commit show
permutation b_repeatable a_leave b_leave b_commit show
permutation b_repeatable a_enter a_leave b_quiet b_commit show

# No state outlives its alarm, whichever comes first.
permutation b_begin b_enter a_drop b_commit show
permutation a_begin a_drop b_enter a_commit show
permutation a_begin a_drop b_enter a_rollback show
permutation b_begin b_enter a_disable b_commit a_enable show
permutation a_begin a_disable b_enter a_commit a_enable show
permutation b_begin b_enter a_regroup b_commit show
permutation b_repeatable a_regroup b_enter b_commit show

# Other changes of the alarm neither wait for a writer nor hold one up.
permutation b_begin b_enter a_rename b_commit c_enter show
permutation a_begin a_rename b_enter b_leave a_commit c_enter show
permutation b_repeatable a_rename b_enter b_commit c_enter show

permutation a_begin a_reset b_leave a_commit show
