# Changes to rules wait only for changes to the same rule, and never hold up writers.

setup
{
    CREATE TABLE t (x integer);
    CREATE TABLE bare (x integer);
    CREATE PROCEDURE add(name text, on_table regclass DEFAULT 't', or_replace boolean DEFAULT false) LANGUAGE sql AS
        $$SELECT islist.create_rule(on_table, name, 'x > 0', 'SELECT', or_replace => or_replace)$$;
    CALL add('one');
    CALL add('two');
}
teardown { DROP PROCEDURE add; DROP TABLE t, bare; }

session a
setup           { BEGIN; }
step a_write    { INSERT INTO t VALUES (1); }
step a_create   { CALL add('new'); }
step a_first    { CALL add('a', 'bare'); }
step a_alter    { SELECT islist.alter_rule('t', 'one', priority => 1); }
step a_rename   { SELECT islist.alter_rule('t', 'one', new_name => 'new'); }
step a_drop     { SELECT islist.drop_rule('t', 'one'); }
step a_drop_all { SELECT islist.drop_rules('t'); }
step a_reindex  { SELECT islist.reindex('t'); }
step a_commit   { COMMIT; }
step a_rollback { ROLLBACK; }

session b
step b_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$BEGIN PERFORM 1; END$$; }
step b_write      { INSERT INTO t VALUES (1); }
step b_others     { CALL add('other'); SELECT islist.alter_rule('t', 'other', 'x > 1'), islist.drop_rule('t', 'two'); }
step b_create     { CALL add('new'); }
step b_replace    { CALL add('new', or_replace => true); }
step b_first      { CALL add('b', 'bare'); }
step b_alter      { SELECT islist.alter_rule('t', 'one', 'x > 1'); }
step b_drop       { SELECT islist.drop_rule('t', 'one', if_exists => true); }
step b_drop_all   { SELECT islist.drop_rules('t'); }
step b_end        { COMMIT; }
step show         { SELECT name, condition, priority, problem,
                           (SELECT count(*) FROM pg_trigger WHERE tgrelid = on_table) AS triggers
                      FROM islist.rules ORDER BY name; }

# Nobody waits.
permutation a_write a_create a_alter a_drop a_reindex b_write b_others a_commit show

# The same name.
permutation a_create b_create a_commit
permutation a_create b_create a_rollback show
permutation a_create b_replace a_commit show
permutation a_rename b_create a_commit
permutation b_repeatable a_create a_commit b_replace b_end

# The same rule: the second change is made to the result of the first, or fails to serialize.
permutation a_alter b_alter a_commit show
permutation a_alter b_drop a_commit show
permutation a_drop b_alter a_commit
permutation a_drop b_drop a_commit
permutation a_drop b_alter a_rollback show
permutation a_rename b_alter a_commit
permutation b_repeatable a_alter b_alter a_commit b_end
permutation b_repeatable a_drop a_commit b_drop b_end

# Two first rules get one trigger.
permutation a_first b_first a_commit show
permutation a_first b_first a_rollback show

# drop_rules leaves no rule without its trigger.
permutation a_create b_drop_all a_commit show
permutation a_drop_all b_create a_commit show
permutation b_repeatable a_create a_commit b_drop_all b_end show
