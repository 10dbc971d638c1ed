-- Price alerts: one message as a price crosses a level, not one for every tick beyond it.
-- Run in an empty database:
--
--   psql -f examples/price_alerts.sql

\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS islist_ext;

CREATE TABLE quotes (symbol text PRIMARY KEY, price numeric NOT NULL);
INSERT INTO quotes VALUES ('ACME', 100), ('INIT', 20);

-- Actions run inside the writer's transaction, so they only queue a message and wake the senders.
-- Both happen if, and only if, the price change commits.
CREATE TABLE outbox (id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, recipient text, message text);

CREATE FUNCTION add_alert(recipient text, name text, condition text, once boolean) RETURNS bigint
LANGUAGE sql RETURN islist.create_rule('quotes', format('%s: %s', recipient, name), condition,
    action  => $$WITH queued AS (INSERT INTO outbox (recipient, message)
                     VALUES (rule.payload ->> 'to', format('%s at %s', rule.payload ->> 'text', NEW.price)))
                 SELECT pg_notify('outbox', '')$$,
    events  => '{enter}',
    payload => jsonb_build_object('to', recipient, 'text', name),
    once    => once);

-- Any number of senders can call this: each gets messages that no other has taken.  Send them,
-- then commit; if the sender dies first, they return to the queue.
CREATE FUNCTION take_messages(at_most integer) RETURNS SETOF outbox LANGUAGE sql AS $$
    WITH taken AS (DELETE FROM outbox
                   WHERE id = ANY (ARRAY(SELECT id FROM outbox ORDER BY id LIMIT at_most FOR UPDATE SKIP LOCKED))
                   RETURNING *)
    SELECT * FROM taken ORDER BY id
$$;

SELECT add_alert('ada', 'ACME is below 90', $$symbol = 'ACME' AND price < 90$$, once => false),
       add_alert('bob', 'ACME is below 95', $$symbol = 'ACME' AND price < 95$$, once => true),
       add_alert('bob', 'INIT has reached 25', $$symbol = 'INIT' AND price >= 25$$, once => true);
LISTEN outbox;

-- ACME falls through both levels, keeps falling, recovers and falls again.
UPDATE quotes SET price = 89 WHERE symbol = 'ACME';
UPDATE quotes SET price = 85 WHERE symbol = 'ACME';
UPDATE quotes SET price = 99 WHERE symbol = 'ACME';
UPDATE quotes SET price = 88 WHERE symbol = 'ACME';

-- Ada hears of both falls, and Bob of the first.
SELECT recipient, message FROM take_messages(100);
SELECT name, enabled FROM islist.rules WHERE on_table = 'quotes'::regclass ORDER BY id;
