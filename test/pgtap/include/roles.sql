-- Starts a test: a transaction, a table t with its owner, and roles with one privilege each.

BEGIN;
SELECT no_plan();

CREATE ROLE regress_owner;
CREATE ROLE regress_author;
CREATE ROLE regress_other_author;
CREATE ROLE regress_reader;
CREATE ROLE regress_writer;
CREATE ROLE regress_stranger;
GRANT CREATE ON SCHEMA public TO PUBLIC;

CREATE TABLE t (id integer, x integer);
ALTER TABLE t OWNER TO regress_owner;
GRANT TRIGGER ON t TO regress_author, regress_other_author;
GRANT SELECT ON t TO regress_reader;
GRANT INSERT ON t TO regress_writer;

CREATE TABLE log (n integer GENERATED ALWAYS AS IDENTITY, entry text);
GRANT INSERT ON log TO regress_owner, regress_author, regress_other_author;

-- Runs statements as the role regress_NAME.  Returns the SQLSTATE if they fail, else the first
-- value of a last statement that starts with SELECT, else "done".
CREATE FUNCTION run_as(name text, VARIADIC statements text[]) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    statement text;
    result text;
BEGIN
    EXECUTE format('SET SESSION AUTHORIZATION %I', 'regress_' || name);
    FOREACH statement IN ARRAY statements LOOP
        result := 'done';
        IF statement LIKE 'SELECT %' THEN
            EXECUTE statement INTO result;
        ELSE
            EXECUTE statement;
        END IF;
    END LOOP;
    RESET SESSION AUTHORIZATION;
    RETURN result;
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
END $$;

-- Empties the log, and returns its entries.
CREATE FUNCTION logged() RETURNS text LANGUAGE sql AS $$
    WITH gone AS (DELETE FROM public.log RETURNING *) SELECT coalesce(string_agg(entry, ' ' ORDER BY n), '') FROM gone
$$;

-- Gives t the one rule r, made by regress_author.
CREATE PROCEDURE only_rule(condition text, action text, once boolean DEFAULT false) LANGUAGE plpgsql AS $$
BEGIN
    PERFORM islist.drop_rules('t');
    SET SESSION AUTHORIZATION regress_author;
    PERFORM islist.create_rule('t', 'r', condition, action, once => once);
    RESET SESSION AUTHORIZATION;
END $$;
