-- A tariff look-up: of the tariffs that apply to a parcel, the one with the highest priority sets
-- its price.  Run in an empty database:
--
--   psql -f examples/tariffs.sql

\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS islist_ext;

CREATE TABLE parcels (id serial, country text, kg numeric, sent date, tariff text, price numeric);

-- These rules have no action.  They only answer questions.
SELECT count(islist.create_rule('parcels', name, condition, priority => priority,
                                payload => jsonb_build_object('base', base, 'per_kg', per_kg))) AS tariffs
FROM (VALUES ('world', 'kg > 0 AND kg <= 30', 0, 20, 3),
             ('neighbours', $$country IN ('BE', 'DE') AND kg > 0 AND kg <= 30$$, 1, 9, 1),
             ('domestic', $$country = 'NL' AND kg > 0 AND kg <= 50$$, 1, 5, 0.5),
             ('letter box', $$country = 'NL' AND kg > 0 AND kg <= 2$$, 2, 4, 0),
             ('December offer', $$kg > 0 AND kg <= 5 AND sent BETWEEN '2030-12-01' AND '2030-12-24'$$, 3, 3, 0))
     tariffs (name, condition, priority, base, per_kg);

-- With max_rules => 1 the search ends at the best match.  Reading rules takes SELECT on the table.
CREATE FUNCTION set_price() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    SELECT name, (payload -> 'base')::numeric + (payload -> 'per_kg')::numeric * NEW.kg
    INTO NEW.tariff, NEW.price
    FROM islist.match(NEW, max_rules => 1);
    IF NOT FOUND THEN
        RAISE 'no tariff for % kg to %', NEW.kg, NEW.country;
    END IF;
    RETURN NEW;
END $$;
CREATE TRIGGER set_price BEFORE INSERT OR UPDATE OF country, kg, sent ON parcels
    FOR EACH ROW EXECUTE FUNCTION set_price();

INSERT INTO parcels (country, kg, sent) VALUES
    ('NL', 2, '2030-06-01'), ('NL', 3, '2030-06-01'), ('DE', 3, '2030-06-01'),
    ('JP', 3, '2030-06-01'), ('JP', 3, '2030-12-24');
SELECT country, kg, tariff, price FROM parcels ORDER BY id;

-- Which tariffs could apply to something heavier than 30 kg?
SELECT name FROM islist.overlapping('parcels', 'kg', 30, NULL, '(]');
