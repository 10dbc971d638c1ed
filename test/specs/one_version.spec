# An old snapshot never sees two versions of a rule, though its transaction writes after a newer one.

setup
{
    CREATE TABLE t (x integer);
    CREATE TABLE log (rule text);
    CREATE FUNCTION big(integer) RETURNS boolean IMMUTABLE LANGUAGE sql AS 'SELECT $1 > 5';
    CREATE PROCEDURE add(name text, condition text, once boolean) LANGUAGE sql AS
        $$SELECT islist.create_rule('t', name, condition, 'INSERT INTO log VALUES (rule.name)', once => once)$$;
    CALL add('always', 'big(x)', false);
    CALL add('once', 'x = 1', true);
}
teardown { SET client_min_messages = warning; DROP TABLE t, log; DROP PROCEDURE add; DROP FUNCTION IF EXISTS big, large; }

session old
step begin  { BEGIN ISOLATION LEVEL REPEATABLE READ; DO $$BEGIN PERFORM 1; END$$; }
step rename { ALTER FUNCTION big RENAME TO large; }
step insert { INSERT INTO t VALUES (1), (7); }
step rearm  { DO $$BEGIN PERFORM islist.alter_rule('t', 'once', enabled => true); END$$; }
step end    { COMMIT; }
step fired  { SELECT rule FROM log ORDER BY rule; }

session other
step create { CALL add('newer', 'big(x)', false); }
step change { DO $$BEGIN PERFORM islist.alter_rule('t', name, priority => 1) FROM islist.rules WHERE on_table = 't'::regclass; END$$; }

permutation begin change rename end insert fired
permutation begin change insert rearm end

# A rule of which the snapshot sees no version applies once the transaction has rewritten it.
permutation begin create insert fired rename insert end fired

# Without the other's change, both go ahead.
permutation begin rename insert rearm insert end fired
