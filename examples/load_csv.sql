-- Loads rules from a CSV file, all or none.  Loading it again replaces the rules of the same names.
--
--   psql -f examples/load_csv.sql <examples/price_bands.csv
--
-- A line is a band "low <= price < high" for one symbol; an empty bound is no bound.  The file is
-- UTF-8 with commas, and its header names the five columns, in any order.  For a file in a
-- Windows code page, or with another separator, change the \copy below.

\set ON_ERROR_STOP on
BEGIN;
CREATE EXTENSION IF NOT EXISTS islist_ext;
CREATE TABLE IF NOT EXISTS trades (symbol text, price numeric);
CREATE TABLE IF NOT EXISTS trade_alerts (rule text, price numeric);

-- The header is read as data, because HEADER MATCH refuses the byte-order mark that Excel writes.
-- The filter on standard input mends blank lines and mixed line ends, which COPY refuses, and NUL
-- bytes, at which psql would join two lines.  For a clean file, FROM 'bands.csv' is enough.
CREATE TEMP TABLE lines (line serial, a text, b text, c text, d text, e text) ON COMMIT DROP;
\copy lines (a, b, c, d, e) FROM PROGRAM 'tr -d "\0" | sed "s/\r$//; s/^[[:blank:]]*$/,,,,/"' (FORMAT csv, DELIMITER ',', ENCODING 'UTF8')

-- Typed columns and constraints refuse a bad line, and no text from the file becomes SQL.
CREATE TEMP TABLE bands (
    line     integer,
    name     text PRIMARY KEY,
    symbol   text NOT NULL,
    low      numeric,
    high     numeric CHECK (low < high),
    priority integer
) ON COMMIT DROP;

DO $$
DECLARE
    wanted CONSTANT text[] := '{name,symbol,low,high,priority}';
    header text[];
    line integer;
    cells text[];
BEGIN
    FOR line, cells IN
        SELECT l.line, ARRAY(SELECT nullif(btrim(cell, E' \t\u00A0\uFEFF'), '') FROM unnest(ARRAY[a, b, c, d, e]) cell)
        FROM lines l ORDER BY l.line
    LOOP
        CONTINUE WHEN num_nonnulls(VARIADIC cells) = 0;
        IF header IS NULL THEN
            header := lower(cells::text);
            EXIT WHEN NOT header @> wanted;
        ELSE
            INSERT INTO bands SELECT * FROM jsonb_populate_record(NULL::bands,
                jsonb_object(header, cells) || jsonb_build_object('line', line));
        END IF;
    END LOOP;
    IF (header @> wanted) IS NOT TRUE THEN
        RAISE 'the header must name the columns %', array_to_string(wanted, ', ');
    END IF;
EXCEPTION WHEN data_exception OR integrity_constraint_violation THEN
    RAISE 'line %: %', line, SQLERRM;
END $$;

SELECT count(islist.create_rule('trades', name,
    condition  => concat_ws(' AND ', 'symbol = ' || quote_literal(symbol),
                            'price >= ' || quote_literal(low), 'price < ' || quote_literal(high)),
    action     => 'INSERT INTO trade_alerts VALUES (rule.name, NEW.price)',
    priority   => coalesce(priority, 0),
    or_replace => true)) AS loaded
FROM (SELECT * FROM bands ORDER BY line) in_order;
COMMIT;

SELECT name, condition, priority FROM islist.rules WHERE on_table = 'trades'::regclass ORDER BY id;
