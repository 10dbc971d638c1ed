-- Price alerts, from one rule to 100,000.  scripts/demo runs this in an empty database.

\set QUIET on
\set ECHO queries

\echo '\n-- A table of prices, and a table for the alerts that they set off.\n'
CREATE EXTENSION IF NOT EXISTS islist_ext;
CREATE TABLE quotes (symbol text PRIMARY KEY, price numeric);
CREATE TABLE alerts (rule text, symbol text, price numeric);

\echo '\n-- A rule is a condition and an action. With "enter" it fires as the condition becomes true.\n'
SELECT islist.create_rule('quotes', 'ACME is cheap',
    condition => $$symbol = 'ACME' AND price < 90$$,
    action    => 'INSERT INTO alerts VALUES (rule.name, NEW.symbol, NEW.price)',
    events    => '{enter}');

\echo '-- The price falls through 90 and keeps falling: one alert.\n'
INSERT INTO quotes VALUES ('ACME', 100);
UPDATE quotes SET price = 89;
UPDATE quotes SET price = 85;
SELECT * FROM alerts;

\echo '-- Now 1,000 symbols at a price of 100, each with an alert at 101, 102, ... 200.\n'
TRUNCATE quotes, alerts;
INSERT INTO quotes SELECT 'S' || s, 100 FROM generate_series(1, 1000) s;
\timing on
SELECT count(islist.create_rule('quotes', format('%s reaches %s', symbol, level),
    condition => format('symbol = %L AND price >= %L', symbol, level),
    action    => 'INSERT INTO alerts VALUES (rule.name, NEW.symbol, NEW.price)',
    events    => '{enter}')) AS rules
FROM quotes, generate_series(101, 200) level;

\echo '\n-- Every price moves a little. This first write files the new rules, and none applies.\n'
UPDATE quotes SET price = 100.50;
\timing off
SELECT count(*) AS alerts FROM alerts;

\echo '-- One symbol rises past three of its levels.\n'
UPDATE quotes SET price = 103.25 WHERE symbol = 'S42';
SELECT * FROM alerts;

\echo '-- The market doubles, and all the others fire.\n'
\timing on
UPDATE quotes SET price = 200;
\timing off
SELECT count(*) AS alerts, count(DISTINCT rule) AS rules FROM alerts;

\set ECHO none
DO $$
BEGIN
    ASSERT (SELECT count(*) = 100000 AND count(DISTINCT rule) = 100000 FROM alerts),
        'each of the 100,000 rules should have fired once';
END $$;
\echo '-- 100,000 price alerts fired, once each.'
