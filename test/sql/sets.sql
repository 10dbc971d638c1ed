-- Rule sets: making them, firing them, asking them and dropping them.
\i test/sql/include/setup.sql

CREATE TABLE trades (id integer, symbol text, price numeric);
CREATE TABLE watches (id bigint PRIMARY KEY, who text, symbol text, above numeric, below numeric, rank integer);
INSERT INTO watches VALUES (1, 'ann', 'ACME', 110, 90, 1);

CREATE FUNCTION make(condition text, action text DEFAULT 'INSERT INTO log (rule, id) VALUES (source.who, NEW.id)',
    priority text DEFAULT 'source.rank', once boolean DEFAULT false, stop boolean DEFAULT false)
    RETURNS bigint LANGUAGE sql AS $$
    SELECT islist.create_rule_set('trades', 'alerts', 'watches'::text::regclass, condition, action,
        priority => priority, once => once, stop => stop, or_replace => true)
$$;

-- Rows that were there count, and so do those that come.
SELECT make('symbol = source.symbol AND (price > source.above OR price < source.below)');
INSERT INTO watches VALUES (2, 'bob', 'ACME', 100, NULL, 2), (3, 'cy', 'ACME', NULL, 95, NULL), (4, 'di', NULL, 0, 0, 0);
INSERT INTO trades VALUES (1, 'ACME', 120), (2, 'ACME', 105), (3, 'ACME', 80), (4, 'ZED', 120), (5, NULL, NULL);
SELECT fired();
\x on
SELECT on_table, name, source, condition, action, events, priority, once, stop, on_error, per, until, held_for, cooldown,
       clock, owner = current_user::regrole AS mine, problem FROM islist.rule_sets;
\x off
SELECT regexp_replace(pg_get_triggerdef(oid), '_[0-9a-f]{8}', ''), tgenabled
  FROM pg_trigger WHERE tgrelid = 'watches'::regclass ORDER BY 1;

-- matching gives the source's rows in firing order.
SELECT * FROM islist.matching(NULL::watches, ROW(0, 'ACME', 120)::trades);
SELECT t.id, w.who FROM trades t, islist.matching(NULL::watches, t, 1) w ORDER BY 1;
SELECT islist.matching(NULL::watches, t) FROM trades t WHERE id = 3;
SELECT count(*) FROM islist.matching(NULL::watches, NULL::trades);
SELECT count(*) FROM islist.matching(NULL::watches, ROW(0, 'ACME', 120)::trades, 0);

-- A set shares the names and the order of the table's rules, and its rows show nowhere else.
CALL watch('trades', 'first', 'price > 115', priority => 5);
CALL watch('trades', 'tie', 'price > 115', priority => 1);
INSERT INTO trades VALUES (6, 'ACME', 120);
SELECT fired();
SELECT list(name) FROM islist.rules;
SELECT list(name) FROM islist.match(ROW(0, 'ACME', 120)::trades);
SELECT list(name) FROM islist.stab('trades', 'price', 120);
SELECT list(who) FROM islist.matching(NULL::watches, ROW(0, 'ACME', 120)::trades);
SELECT error_of(call) FROM unnest(ARRAY[
    $$SELECT islist.create_rule('trades', 'alerts', 'true')$$,
    $$SELECT islist.create_rule('trades', 'alerts', 'true', or_replace => true)$$,
    $$SELECT islist.alter_rule('trades', 'alerts', enabled => true)$$,
    $$SELECT islist.drop_rule('trades', 'alerts')$$,
    $$SELECT islist.drop_rule('trades', E'\x01set6:alerts1')$$,
    $$SELECT islist.create_rule('trades', E'\x01set6:alerts9', 'true')$$,
    $$SELECT islist.create_rule_set('trades', 'tie', 'watches', 'true', or_replace => true)$$,
    $$SELECT islist.create_rule_set('trades', 'alerts', 'watches', 'true')$$,
    $$SELECT islist.drop_rule_set('trades', 'tie')$$,
    $$SELECT islist.drop_rule_set('trades', 'none')$$]) call;
SELECT islist.drop_rule('trades', 'first'), islist.drop_rule('trades', 'tie');

-- A column that only the action reads is read from the source, and its update writes nothing of ours.
SELECT count(*) AS logged FROM islist.change_log \gset
UPDATE watches SET who = upper(who), above = above;
SELECT count(*) - :logged FROM islist.change_log;
VACUUM FULL watches;
INSERT INTO trades VALUES (7, 'ACME', 120);
SELECT fired();
UPDATE watches SET who = lower(who);

-- The action has the whole row too, and the set's name.
SELECT make('price > source.above', $$INSERT INTO log (rule, id) VALUES (concat_ws(' ', rule.name, rule.priority, source), source.id)$$);
INSERT INTO trades VALUES (8, 'ACME', 105);
SELECT fired();
SELECT make('price > source.above', $$EXECUTE FUNCTION log_trigger('it''s')$$, priority => '7');
INSERT INTO trades VALUES (9, 'ACME', 105);
SELECT rule, id FROM trigger_log;
SELECT action, priority FROM islist.rule_sets;

-- The key alone is enough for some actions, and they fire alike.
SELECT make('price > source.above', 'INSERT INTO log (rule, id) VALUES (source.id, NEW.id)');
INSERT INTO trades VALUES (1, 'ACME', 120), (2, 'ACME', 105);
SELECT fired();

-- Whoever makes a set is told if some row of it is not indexed.
\set VERBOSITY terse
SELECT make('price + source.above > id');
\set VERBOSITY default

-- stop ends the list at the best row.
SELECT make('price > source.above', stop => true);
INSERT INTO trades VALUES (10, 'ACME', 120), (11, 'ACME', 5);
SELECT fired();

-- An action may change its own source row, but the statement's later rows see it as it was.
BEGIN;
SELECT make('price > source.above AND source.id = 1', $$
    WITH moved AS (UPDATE watches SET above = 500, who = who || '+' WHERE id = source.id)
    INSERT INTO log (rule, id) VALUES (source.who, NEW.id)$$);
INSERT INTO trades VALUES (12, 'ACME', 120), (13, 'ACME', 120);
INSERT INTO trades VALUES (14, 'ACME', 120), (15, 'ACME', 600);
SELECT fired();
SELECT make('price > source.above AND source.id = 2', $$
    WITH gone AS (DELETE FROM watches WHERE id = source.id) INSERT INTO log (rule, id) VALUES (source.who, NEW.id)$$);
INSERT INTO trades VALUES (16, 'ACME', 120), (17, 'ACME', 120);
INSERT INTO trades VALUES (18, 'ACME', 120);
SELECT fired();
SELECT islist.verify('trades');
ROLLBACK;

-- once is for each row, which only a change of what the condition reads arms again.
SELECT make('price > source.above', once => true);
INSERT INTO trades VALUES (19, 'ACME', 105), (20, 'ACME', 120), (21, 'ACME', 120);
SELECT fired();
UPDATE watches SET who = who || '', rank = 3 WHERE id = 1;
UPDATE watches SET above = 101 WHERE id = 2;
UPDATE watches SET id = 5 WHERE id = 4;
SELECT make('price >= source.above', once => true), islist.reindex('trades');
INSERT INTO trades VALUES (22, 'ACME', 120);
SELECT fired();
SELECT islist.drop_rule_set('trades', 'alerts'), islist.drop_rule_set('trades', 'alerts', if_exists => true);
SELECT (SELECT count(*) FROM islist.rule_state), (SELECT count(*) FROM islist.rule_catalog),
       (SELECT count(*) FROM pg_trigger WHERE tgrelid = 'watches'::regclass);

-- Events, and OLD.
SELECT islist.create_rule_set('trades', 'crossed', 'watches', 'price > source.above',
    'INSERT INTO log (rule, event, id) VALUES (source.who, rule.event, NEW.id)', '{enter,leave}');
SELECT islist.create_rule_set('trades', 'jumped', 'watches', 'NEW.price - OLD.price > source.below',
    'INSERT INTO log (rule, event, id) VALUES (source.who, rule.event, NEW.id)', '{update}', '-1');
UPDATE trades SET price = 105 WHERE id = 22;
UPDATE trades SET price = 197 WHERE id = 22;
SELECT fired(true);
SELECT error_of($$SELECT islist.matching(NULL::watches, ROW(0, 'A', 105)::trades)$$);
SELECT name, (SELECT count(*) FROM islist.matching(NULL::watches, ROW(0, 'A', 105)::trades, name => s.name))
  FROM islist.rule_sets s;
SELECT islist.drop_rules('trades');
SELECT count(*) FROM pg_trigger WHERE tgrelid IN ('watches'::regclass, 'trades'::regclass);

-- A row that cannot be a rule fails its write, and changes nothing.
SELECT error_of($$SELECT make('price > 1000 / source.above')$$);
DELETE FROM watches WHERE above = 0;
SELECT make('price > 1000 / source.above', priority => '100 / source.rank');
INSERT INTO watches VALUES (6, 'ed', 'A', 1, 1, 1), (7, 'fay', 'A', 0, 1, 1);
UPDATE watches SET rank = 0;
SELECT list(who) FROM islist.matching(NULL::watches, ROW(0, 'A', 5000)::trades);

-- Values are never SQL, and are stored alike under any settings.
CREATE TYPE side AS ENUM ('buy', 'sell');
CREATE DOMAIN label AS text COLLATE "C" CHECK (VALUE <> '');
CREATE TABLE odd (k label, at timestamptz, day date, span interval, f float8, b bytea, s side, r regclass,
                  PRIMARY KEY (k, at));
CREATE TABLE probe (id integer, LIKE odd);
SELECT islist.create_rule_set('probe', 'odd', 'odd',
    '(k, at, day, span, f, b, s, r) = (source.k, source.at, source.day, source.span, source.f, source.b, source.s, source.r)',
    'INSERT INTO log (rule, id) VALUES (source.k, NEW.id)');
SET DateStyle = 'SQL, DMY'; SET IntervalStyle = sql_standard; SET TimeZone = 'Asia/Kolkata';
SET extra_float_digits = -3; SET bytea_output = escape;
INSERT INTO odd SELECT k, '3/2/2020 10:00', '3/2/2020', '-1 2:00', 0.1::float8 + 0.2, '\x005c', 'sell', 'log'
  FROM unnest(ARRAY[$$'); DROP TABLE log; --$$, 'a,"b\)', ' ', 'NULL']) k;
RESET ALL;
UPDATE odd SET day = day + 1 WHERE k = 'NULL';
DELETE FROM odd WHERE k = ' ';
VACUUM FULL odd;
INSERT INTO probe SELECT row_number() OVER (ORDER BY k), * FROM odd;
SELECT fired();
SELECT islist.verify('probe');

-- Keys that are swapped in one statement, spelled anew, or changed again by an earlier trigger.
CREATE TABLE swapped (id numeric PRIMARY KEY DEFERRABLE, above numeric);
SELECT islist.create_rule_set('trades', 'swapped', 'swapped', 'price > source.above');
INSERT INTO swapped VALUES (1, 10), (2, 20), (3, 30);
UPDATE swapped SET id = 4 - id;
UPDATE swapped SET id = id + 0.0 WHERE id = 2;
CREATE FUNCTION meddle() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE swapped SET above = 1 WHERE id = NEW.id AND id = 4;
    DELETE FROM swapped WHERE id = NEW.id AND id = 5;
    RETURN NULL;
END $$;
CREATE TRIGGER a AFTER INSERT ON swapped FOR EACH ROW EXECUTE FUNCTION meddle();
INSERT INTO swapped VALUES (4, 40), (5, 5);
SELECT * FROM islist.matching(NULL::swapped, ROW(0, 'A', 25)::trades) ORDER BY id;
SELECT islist.verify('trades');

-- What cannot be a set.
CREATE TABLE keyless (id integer UNIQUE);
CREATE TEMP TABLE fleeting (id integer PRIMARY KEY);
CREATE UNLOGGED TABLE unlogged (id integer PRIMARY KEY);
CREATE TABLE parent (id integer PRIMARY KEY);
CREATE TABLE child () INHERITS (parent);
CREATE VIEW seen AS TABLE watches;
SELECT error_of(format($$SELECT islist.create_rule_set('trades', 's', %L, 'true')$$, source))
  FROM unnest(ARRAY['keyless', 'trades', 'fleeting', 'unlogged', 'parent', 'seen', 'pg_class',
                    'islist.rule_catalog', '1', NULL]) source;
SELECT error_of(format($$SELECT islist.create_rule_set('trades', 's', 'watches', %s)$$, arguments))
  FROM unnest(ARRAY[
    $$NULL$$, $$'source.none'$$, $$'source.ctid IS NULL'$$, $$'source.* IS NULL'$$, $$'source.who'$$, $$'above > 0'$$,
    $$'price > (SELECT source.above)'$$, $$'OLD.price > source.above'$$, $$'true', 'SELECT source.none'$$,
    $$'true', events => '{repeat}'$$, $$'true', priority => 'id'$$, $$'true', priority => 'random()'$$,
    $$'true', priority => 'source.who'$$, $$'true', priority => '1, 2'$$, $$'true', on_error => 'ignore'$$,
    $$'true', until => 'false'$$, $$'true', cooldown => '1 hour'$$]) arguments;
SELECT islist.create_rule_set('trades', 's', 'watches', 'price > above');
SELECT islist.create_rule_set('trades', 's', 'watches', 'price > watches.above');
SELECT error_of(format('SELECT islist.matching(%s)', arguments))
  FROM unnest(ARRAY[
    $$1, ROW(0, 'A', 1)::trades$$, $$NULL::watches, ROW(1)$$, $$NULL::keyless, ROW(0, 'A', 1)::trades$$,
    $$NULL::watches, ROW(0, 'A', 1)::trades, name => 'swapped'$$, $$NULL::watches, ROW(0, 'A', 1)::trades, -1$$]) arguments;

-- A trigger that is written by hand must say all that one of ours does.
SELECT error_of(format('CREATE TRIGGER t %s EXECUTE FUNCTION islist.mirror(%s)', form, arguments))
  FROM (VALUES ('AFTER INSERT ON watches FOR EACH ROW', ''),
               ('AFTER INSERT OR UPDATE OR DELETE ON watches FOR EACH ROW', ''),
               ('AFTER INSERT OR UPDATE OR DELETE ON watches FOR EACH ROW', $$'once=perhaps'$$),
               ('AFTER INSERT OR UPDATE OR DELETE ON watches FOR EACH ROW',
                $$'on_table=trades', 'name=alerts', 'condition=true', 'key=id', 'event=insert'$$),
               ('AFTER INSERT OR UPDATE OR DELETE ON watches FOR EACH ROW',
                $$'on_table=trades', 'name=by hand', 'condition=price < source.below', 'key=id', 'event=insert'$$))
       attempt (form, arguments);
SELECT list(who) FROM islist.matching(NULL::watches, ROW(0, 'A', 92)::trades, name => 'by hand');

-- explain has a row for each way in which rows are filed, and a NULL makes a wildcard.
CREATE TABLE parcels (id integer, zone text, kg numeric, body jsonb);
CREATE TABLE tariffs (id integer PRIMARY KEY, active boolean, zone text, band numrange, word text);
INSERT INTO tariffs (id, active, zone, band) VALUES
    (1, true, 'A', '[0,2)'), (2, true, 'B', '[0,2)'), (3, true, NULL, '[2,9)'),
    (4, true, 'A', NULL), (5, false, NULL, NULL), (6, true, 'A', '[0,2)');
UPDATE tariffs SET word = 'secret' WHERE id = 6;
SELECT islist.create_rule_set('parcels', 'tariffs', 'tariffs', $$source.active
    AND (source.zone IS NULL OR zone = source.zone) AND (source.band IS NULL OR kg <@ source.band)
    AND (source.word IS NULL OR body::text ~ lower(source.word))$$);
SELECT * FROM islist.explain('parcels', 'tariffs');
SELECT rules, unindexed_rules FROM islist.stats WHERE on_table = 'parcels'::regclass;
