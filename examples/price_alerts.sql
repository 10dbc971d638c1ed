-- Price alerts: one message as a price crosses a level, not one for every tick beyond it.
-- Run in an empty database:
--
--   psql -f examples/price_alerts.sql

\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS islist_ext;

CREATE TABLE quotes (symbol text PRIMARY KEY, price numeric NOT NULL);
INSERT INTO quotes VALUES ('ACME', 100), ('INIT', 20);

-- The application's own table.  Each row is an alert, and a NULL level is none.
CREATE TABLE watches (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    recipient text NOT NULL,
    symbol    text NOT NULL,
    below     numeric,
    above     numeric,
    only_once boolean NOT NULL DEFAULT false
);

-- Actions run inside the writer's transaction, so they only queue a message and wake the senders.
-- Both happen if, and only if, the price change commits.
CREATE TABLE outbox (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, recipient text, message text);

SELECT islist.create_rule_set('quotes', 'price alerts', source => 'watches',
    condition => 'symbol = source.symbol AND (price < source.below OR price >= source.above)',
    events    => '{enter}',
    action    => $$WITH queued AS (INSERT INTO outbox (recipient, message)
                                   VALUES (source.recipient, format('%s is at %s', NEW.symbol, NEW.price))),
                        spent AS (DELETE FROM watches WHERE id = source.id AND only_once)
                   SELECT pg_notify('outbox', '')$$);

-- Any number of senders can call this: each gets messages that no other has taken.  Send them,
-- then commit; if the sender dies first, they return to the queue.
CREATE FUNCTION take_messages(at_most integer) RETURNS SETOF outbox LANGUAGE sql AS $$
    WITH taken AS (DELETE FROM outbox
                   WHERE id = ANY (ARRAY(SELECT id FROM outbox ORDER BY id LIMIT at_most FOR UPDATE SKIP LOCKED))
                   RETURNING *)
    SELECT * FROM taken ORDER BY id
$$;

INSERT INTO watches (recipient, symbol, below, above, only_once)
VALUES ('ada', 'ACME', 90, NULL, false), ('bob', 'ACME', 95, NULL, true), ('bob', 'INIT', NULL, 25, true);
LISTEN outbox;

-- ACME falls through both levels, keeps falling, recovers and falls again.
UPDATE quotes SET price = 89 WHERE symbol = 'ACME';
UPDATE quotes SET price = 85 WHERE symbol = 'ACME';
UPDATE quotes SET price = 99 WHERE symbol = 'ACME';
UPDATE quotes SET price = 88 WHERE symbol = 'ACME';

-- Ada hears of both falls, and Bob of the first, which uses up his watch.
SELECT recipient, message FROM take_messages(100) ORDER BY recipient, id;
SELECT recipient, symbol FROM watches ORDER BY id;
