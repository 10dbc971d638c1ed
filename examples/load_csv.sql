-- Loads price bands from a CSV file into the source of a rule set, all or none.  Loading again
-- replaces the bands of the same names.
--
--   psql -f examples/load_csv.sql <examples/price_bands.csv
--
-- A line is a band "low <= price < high" for one symbol; an empty bound is no bound.  The file is
-- UTF-8, as a spreadsheet saves it: with commas, semicolons, tabs or bars, perhaps a "sep=" line or
-- a title, and a header that names the five columns in any order.  No text from it becomes SQL.

\set ON_ERROR_STOP on
BEGIN;
SET LOCAL client_min_messages = warning;
CREATE EXTENSION IF NOT EXISTS islist_ext;
CREATE TABLE IF NOT EXISTS trades (symbol text, price numeric);
CREATE TABLE IF NOT EXISTS trade_alerts (band text, price numeric);
CREATE TABLE IF NOT EXISTS price_bands (
    name     text PRIMARY KEY,
    symbol   text NOT NULL,
    low      numeric,
    high     numeric,
    priority integer,
    CONSTRAINT low_below_high CHECK (low < high)
);

SELECT islist.create_rule_set('trades', 'price bands', source => 'price_bands',
    condition => 'symbol = source.symbol AND (source.low IS NULL OR price >= source.low)
                                         AND (source.high IS NULL OR price < source.high)',
    action    => 'INSERT INTO trade_alerts VALUES (source.name, NEW.price)',
    priority  => 'source.priority') AS bands
WHERE NOT EXISTS (SELECT FROM islist.rule_sets WHERE on_table = 'trades'::regclass AND name = 'price bands') \g /dev/null

-- COPY takes each line whole, because its own CSV format knows one separator, no title, and joins
-- two lines that each have a stray quote.  The filter evens out line ends, drops control characters,
-- and marks each line so that none can look like the end of the data.
CREATE TEMP TABLE lines (number serial, line text) ON COMMIT DROP;
\copy lines (line) FROM PROGRAM 'tr -d "\0\1\2\32" | sed "s/\r*$//" | tr "\r" "\n" | sed "s/^/>/"' (FORMAT csv, DELIMITER E'\1', QUOTE E'\2', ENCODING 'UTF8')

-- The cells of a line, with NULL for an empty one; NULL if a quoted cell does not end as it should.
-- A quote within a cell, as in 5" pipe, is part of it.
CREATE OR REPLACE FUNCTION pg_temp.cells(line text, separator text) RETURNS text[] LANGUAGE sql AS $$
    SELECT array_agg(nullif(btrim(coalesce(replace(cell[2], '""', '"'), cell[3]), E' \t\u00A0'), '') ORDER BY n)
      FROM regexp_matches(line || separator, format('( *"((?:[^"]|"")*)" *[%s]|( *|[^ "%1$s][^%1$s]*| +[^ "%1$s][^%1$s]*)[%1$s])', separator), 'g')
           WITH ORDINALITY AS m (cell, n)
    HAVING string_agg(cell[1], '' ORDER BY n) = line || separator
$$;

-- Where commas do not separate cells, a comma may be the decimal mark, and a point may then
-- separate thousands.
CREATE OR REPLACE FUNCTION pg_temp.bound(cell text, separator text) RETURNS numeric LANGUAGE plpgsql AS $$
BEGIN
    IF cell ~ '^[-+]?[1-9]\d{0,2},\d{3}$' OR cell ~ '^[-+]?[1-9]\d{0,2}\.\d{3}$' AND separator = ';' THEN
        RAISE data_exception USING MESSAGE = format('"%s" may be thousands or a fraction', cell),
            HINT = 'Leave out the mark between thousands, or add a zero to the fraction.';
    END IF;
    IF cell !~* '^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$' OR cell LIKE '%,%' AND separator = ',' THEN
        RAISE data_exception USING MESSAGE = format('"%s" is not a plain, finite number', cell),
            HINT = 'Write it like 1234.5, or leave it empty for no bound.';
    END IF;
    RETURN replace(cell, ',', '.');
END $$;

CREATE TEMP TABLE loaded (LIKE price_bands INCLUDING ALL, number integer) ON COMMIT DROP;

DO $$
DECLARE
    wanted CONSTANT text[] := '{name,symbol,low,high,priority}';
    separators text[] := ARRAY[',', ';', E'\t', '|'];
    separator text;
    header text[];
    at integer := 1;
    line text;
    cells text[];
    band jsonb;
    hint text;
BEGIN
    FOR at, line IN SELECT number, ltrim(substr(l.line, 2), E'\uFEFF') FROM lines l ORDER BY number LOOP
        CONTINUE WHEN line ~ E'^[ \t\u00A0,;|"]*$';
        IF header IS NULL AND line ~* E'^"?sep=[,;\t|]"?[,;\t|]*$' THEN
            separators := ARRAY[substring(line FROM '=(.)')];
            CONTINUE;
        END IF;

        -- Until a line has most of the columns' names, it is a title, unless it looks like a band.
        IF header IS NULL THEN
            SELECT s, names INTO separator, header
              FROM unnest(separators) s, pg_temp.cells(lower(line), s) names
             WHERE (SELECT count(*) FROM unnest(wanted) w WHERE w = ANY (names)) > 2;
            IF header IS NULL AND EXISTS (SELECT FROM unnest(separators) s
                                           WHERE num_nonnulls(VARIADIC pg_temp.cells(line, s)) > 2 AND line ~ '\d') THEN
                RAISE data_exception USING MESSAGE = 'a header must first name the columns ' || array_to_string(wanted, ', ');
            END IF;
            FOR line IN SELECT w FROM unnest(wanted) w WHERE cardinality(array_positions(header, w)) <> 1 LOOP
                RAISE data_exception USING MESSAGE = format('the header must name the column "%s" once', line);
            END LOOP;
            CONTINUE;
        END IF;

        cells := pg_temp.cells(line, separator);
        IF cells IS NULL THEN
            RAISE data_exception USING MESSAGE = 'a quoted cell does not end at a separator on its line',
                HINT = 'Double each quote within a quoted cell, and keep each band on one line.';
        END IF;
        IF cardinality(cells) < (SELECT max(array_position(header, w)) FROM unnest(wanted) w)
           OR EXISTS (SELECT FROM unnest(cells, header) c (cell, name) WHERE cell IS NOT NULL AND name IS NULL) THEN
            RAISE data_exception USING MESSAGE = format('its %s cells do not fit the header', cardinality(cells)),
                HINT = 'Put quotes around a cell that has the separator in it.';
        END IF;
        band := (SELECT jsonb_object_agg(name, cell) FROM unnest(cells, header) c (cell, name) WHERE name = ANY (wanted));
        INSERT INTO loaded VALUES (band->>'name', band->>'symbol', pg_temp.bound(band->>'low', separator),
                                   pg_temp.bound(band->>'high', separator),
                                   regexp_replace(band->>'priority', '[.,]0$', '')::integer, at);
    END LOOP;
    IF header IS NULL THEN
        RAISE data_exception USING MESSAGE = 'no header names the columns ' || array_to_string(wanted, ', ');
    END IF;
EXCEPTION WHEN data_exception OR integrity_constraint_violation THEN
    GET STACKED DIAGNOSTICS hint = PG_EXCEPTION_HINT;
    RAISE 'line %: %', coalesce(at, 1), SQLERRM USING ERRCODE = SQLSTATE,
        HINT = coalesce(nullif(hint, ''), 'Nothing was loaded.');
END $$;

INSERT INTO price_bands SELECT name, symbol, low, high, priority FROM loaded ORDER BY number
ON CONFLICT (name) DO UPDATE
    SET (symbol, low, high, priority) = (excluded.symbol, excluded.low, excluded.high, excluded.priority);
COMMIT;

SELECT * FROM price_bands ORDER BY name;
