# Schema changes, as seen from a session that has already fired the rules, and racing create_rule.

setup
{
    CREATE TYPE mood AS ENUM ('sad', 'glad');
    CREATE TABLE t (x integer, y integer, m mood);
    CREATE TABLE log (n serial, rule text);
    CREATE FUNCTION odd(numeric) RETURNS boolean LANGUAGE sql IMMUTABLE RETURN $1 % 2 = 1;
    CREATE FUNCTION spare(numeric) RETURNS boolean LANGUAGE sql RETURN true;
    CREATE PROCEDURE add(name text, condition text) LANGUAGE sql AS
        $$SELECT islist.create_rule('t', name, condition, 'INSERT INTO log (rule) VALUES (rule.name)')$$;
    CREATE FUNCTION probe(OUT fired text, OUT faults bigint) LANGUAGE sql AS $$
        INSERT INTO t VALUES (1.4, 2, enum_first(NULL::mood));
        WITH gone AS (DELETE FROM log RETURNING *)
        SELECT string_agg(rule, ' ' ORDER BY n), (SELECT count(*) FROM islist.verify('t')) FROM gone
    $$;
    CALL add('one', 'x = 1');
    CALL add('odd', 'odd(x)');
    CALL add('sad', $$m = 'sad'$$);
}
teardown
{
    DROP TABLE IF EXISTS t, log;
    DROP ROUTINE IF EXISTS add, probe, odd, uneven, spare, extra;
    DROP TYPE mood;
}

session ddl
setup             { SET client_min_messages = warning; }
step begin        { BEGIN; }
step repeatable   { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$BEGIN PERFORM 1; END$$; }
step swap         { ALTER TABLE t RENAME x TO z; ALTER TABLE t RENAME y TO x; ALTER TABLE t RENAME z TO y; }
step retype       { ALTER TABLE t ALTER x TYPE numeric; }
step rename       { ALTER FUNCTION odd RENAME TO uneven; ALTER TYPE mood RENAME VALUE 'sad' TO 'blue'; }
step replace      { CREATE OR REPLACE FUNCTION odd(numeric) RETURNS boolean LANGUAGE sql IMMUTABLE RETURN false; }
step cascade      { DROP FUNCTION odd CASCADE; }
step drop_column  { ALTER TABLE t DROP y; }
step drop_spare   { DROP FUNCTION spare; }
step rename_spare { ALTER FUNCTION spare RENAME TO extra; }
step drop_table   { DROP TABLE t; }
step rename_m     { ALTER TABLE t RENAME m TO feeling; }
step add_sad      { CALL add('sad too', $$m = 'sad'$$); }
step drop_first   { SELECT islist.drop_rule('t', 'sad'); }
step drop_second  { SELECT islist.drop_rule('t', 'sad too'); }
step add_odd      { CALL add('odd too', 'odd(x)'); }
step drop_odd     { SELECT islist.drop_rule('t', 'odd'); }
step d_probe      { SELECT * FROM probe(); }
step commit       { COMMIT; }
step rollback     { ROLLBACK; }
step left         { SELECT count(*) FROM islist.rule_catalog; }

session client
setup             { SET client_min_messages = warning; }
step c_begin      { BEGIN; }
step c_repeatable { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$BEGIN PERFORM 1; END$$; }
step probe        { SELECT * FROM probe(); }
step use_column   { CALL add('two', 'y = 2'); }
step use_spare    { CALL add('spare', 'spare(x)'); }
step relabel      { ALTER TYPE mood RENAME VALUE 'sad' TO 'blue'; }
step rename_odd   { ALTER FUNCTION odd RENAME TO uneven; }
step c_commit     { COMMIT; }

# Committed, and rolled back after the changing session has used the result.
permutation probe swap probe retype probe
permutation probe rename probe
permutation probe replace probe cascade probe
permutation probe begin retype d_probe probe rollback d_probe
permutation probe begin swap d_probe probe commit

# Changes that do not lock the table: until they commit, the two sessions see different schemas.
permutation begin rename d_probe probe d_probe commit probe
permutation begin cascade d_probe probe rollback probe d_probe

# An old snapshot holds the old text of the rules, but the schema is the new one.
permutation c_repeatable swap probe c_commit
permutation c_repeatable retype probe c_commit
permutation c_repeatable rename probe c_commit
permutation c_repeatable cascade probe c_commit

# A rule is being created as the schema changes.
permutation c_begin use_column drop_column c_commit probe
permutation c_begin use_column swap c_commit probe
permutation c_begin use_spare drop_spare c_commit probe
permutation c_begin use_spare rename_spare c_commit probe
permutation c_begin use_column drop_table c_commit left

# The schema is being changed as a rule is created.
permutation begin drop_column use_column commit
permutation begin drop_spare use_spare commit probe
permutation begin rename_spare use_spare commit probe
permutation begin drop_table use_column commit left

# A schema change under an old snapshot reaches rules that the snapshot does not see.
permutation repeatable use_column swap commit probe
permutation repeatable use_column drop_column commit probe
permutation repeatable use_column drop_table commit left

# Of two commands that rewrite one rule, the second fails.
permutation begin rename_m relabel commit probe
permutation add_sad begin rename_m relabel drop_first commit probe
permutation add_sad begin rename_m relabel drop_second commit probe
permutation add_odd begin swap rename_odd drop_odd commit probe
