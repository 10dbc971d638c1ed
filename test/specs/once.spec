# A once rule fires one time in all, at every isolation level.  The loser of a race waits for the
# winner, and then goes on to its other rules.

setup
{
    CREATE TABLE t (who text, x integer);
    CREATE TABLE log (n serial, rule text, who text);
    DO $$BEGIN
        PERFORM islist.create_rule('t', 'once', 'x > 0', 'INSERT INTO log (rule, who) VALUES (rule.name, NEW.who)', once => true, stop => true);
        PERFORM islist.create_rule('t', 'later', 'x > 0', 'INSERT INTO log (rule, who) VALUES (rule.name, NEW.who)');
    END$$;
}
teardown { DROP TABLE t, log; }

session a
step a_committed  { BEGIN; }
step a_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; }
step a_serial     { BEGIN ISOLATION LEVEL SERIALIZABLE; }
step a_save       { SAVEPOINT s; }
step a_write      { INSERT INTO t VALUES ('a', 1); }
step a_undo       { ROLLBACK TO s; }
step a_prioritize { DO $$BEGIN PERFORM islist.alter_rule('t', 'once', priority => 1); END$$; }
step a_narrow     { DO $$BEGIN PERFORM islist.alter_rule('t', 'once', 'x > 5', enabled => true); END$$; }
step a_drop       { DO $$BEGIN PERFORM islist.drop_rule('t', 'once'); END$$; }
step a_commit     { COMMIT; }
step a_rollback   { ROLLBACK; }

session b
step b_committed  { BEGIN; }
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$BEGIN PERFORM 1; END$$; }
step b_serial     { BEGIN ISOLATION LEVEL SERIALIZABLE; DO $$BEGIN PERFORM 1; END$$; }
step b_write      { INSERT INTO t VALUES ('b', 1); }
step b_miss       { INSERT INTO t VALUES ('b', 0); }
step b_prioritize { DO $$BEGIN PERFORM islist.alter_rule('t', 'once', priority => 1); END$$; }
step b_commit     { COMMIT; }

session c
step c_write { INSERT INTO t VALUES ('c', 1); }
step show    { SELECT string_agg(rule || ':' || who, ' ' ORDER BY who, n) AS fired,
                      (SELECT enabled FROM islist.rules WHERE name = 'once') AS armed FROM log; }

# The winner commits, or rolls back.
permutation a_committed b_committed a_write b_write a_commit b_commit show
permutation a_committed b_committed a_write b_write a_rollback b_commit show
permutation a_repeatable b_repeatable a_write b_write a_commit b_write b_commit show
permutation a_repeatable b_repeatable a_write b_write a_rollback b_write b_commit show
permutation a_serial b_serial a_write b_write a_commit b_commit show
permutation a_serial b_serial a_write b_write a_rollback b_commit show
permutation a_committed a_save a_write b_write a_undo a_commit show

# The winner is long done, but an old snapshot still sees the rule armed.
permutation b_repeatable a_write b_write b_commit show
permutation b_serial a_serial a_write a_commit b_write b_commit show

# Three writers; and one whose row does not match does not wait.
permutation a_committed a_write b_miss b_write c_write(b_write) a_commit show

# The rule is changed as it is about to fire.
permutation a_committed a_prioritize b_write a_commit show
permutation b_repeatable a_prioritize b_write b_write b_commit show
permutation a_committed a_narrow b_write a_commit show
permutation a_committed a_drop b_write a_commit show
permutation a_committed a_drop b_write a_rollback show

# A change that waited for the firing does not arm the rule again.
permutation a_committed a_write b_prioritize a_commit c_write show
