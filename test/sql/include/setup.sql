\set ECHO none
-- Every regression test starts here: no rules, an empty schema public, terse output, and a few helpers.

SET client_min_messages = warning;
DROP EXTENSION islist_ext CASCADE;
CREATE EXTENSION islist_ext;
DROP SCHEMA public CASCADE;
CREATE SCHEMA public;
GRANT ALL ON SCHEMA public TO PUBLIC;
RESET client_min_messages;

\pset format unaligned
\pset tuples_only on
\pset fieldsep ' | '
\pset null '(null)'

-- What has fired.  Every watched table has a column "id".
CREATE TABLE log (n bigint GENERATED ALWAYS AS IDENTITY, rule text, event text, id bigint);
CREATE TABLE trigger_log (LIKE log INCLUDING ALL);

-- Creates a rule that writes to the log.
CREATE PROCEDURE watch(on_table regclass, name text, condition text,
    events text[] DEFAULT '{insert,update}', priority integer DEFAULT 0,
    once boolean DEFAULT false, stop boolean DEFAULT false) LANGUAGE sql AS $$
    SELECT islist.create_rule(on_table, name, condition,
        'INSERT INTO public.log (rule, event, id) VALUES (rule.name, rule.event, coalesce(NEW.id, OLD.id))',
        events, priority, once => once, stop => stop)
$$;

-- Empties the log, and returns it as "rule(id) ..." or "rule:event(id) ...".
CREATE FUNCTION fired(with_events boolean DEFAULT false) RETURNS text LANGUAGE sql AS $$
    WITH gone AS (DELETE FROM public.log RETURNING *)
    SELECT coalesce(string_agg(format('%s%s(%s)', rule, CASE WHEN with_events THEN ':' || event END, id),
                               ' ' ORDER BY n), 'nothing')
      FROM gone
$$;

CREATE FUNCTION log_trigger() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO public.trigger_log (rule, event, id) VALUES (TG_NAME, lower(TG_OP), coalesce(NEW.id, OLD.id));
    RETURN NULL;
END $$;

-- Creates a rule and, as the authority on when it should fire, a trigger with the same WHEN.
CREATE PROCEDURE watch_twice(on_table regclass, name text, condition text,
    events text[] DEFAULT '{insert,update}') LANGUAGE plpgsql AS $$
BEGIN
    CALL public.watch(on_table, name, condition, events);
    EXECUTE format('CREATE TRIGGER %I AFTER %s ON %s FOR EACH ROW WHEN (%s) EXECUTE FUNCTION public.log_trigger()',
                   name, array_to_string(events, ' OR '), on_table, condition);
END $$;

-- Like fired(true), but warns unless the triggers fired too, for the same rows and events.
CREATE FUNCTION fired_twice() RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    by_rules text[] := ARRAY(SELECT (rule, event, id)::text FROM public.log ORDER BY 1);
    by_triggers text[] := ARRAY(SELECT (rule, event, id)::text FROM public.trigger_log ORDER BY 1);
BEGIN
    IF by_rules <> by_triggers THEN
        RAISE WARNING 'rules fired %, but triggers fired %', by_rules, by_triggers;
    END IF;
    DELETE FROM public.trigger_log;
    RETURN public.fired(true);
END $$;

-- The SQLSTATE and the message with which a statement fails.
CREATE FUNCTION error_of(statement text) RETURNS text LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE statement;
    RETURN 'no error';
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE || ' ' || SQLERRM;
END $$;

-- The SQLSTATE alone, for messages that differ between versions of PostgreSQL.
CREATE FUNCTION sqlstate_of(statement text) RETURNS text LANGUAGE sql
    RETURN substring(public.error_of(statement) FROM '^no error|^.....');

-- Names in the order of their rows.
CREATE AGGREGATE list(text) (SFUNC = array_append, STYPE = text[], INITCOND = '{}');

\set ECHO all
