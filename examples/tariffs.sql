-- A tariff look-up: of the tariffs that apply to a parcel, the one with the highest rank sets its
-- price.  Run in an empty database:
--
--   psql -f examples/tariffs.sql

\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS islist_ext;

CREATE TABLE parcels (id serial, country text, kg numeric, sent date, tariff text, price numeric);

-- A tariff without countries, or without a season, is for all.
CREATE TABLE tariffs (
    name      text PRIMARY KEY,
    countries text[],
    weights   numrange NOT NULL,
    season    daterange,
    rank      integer NOT NULL,
    base      numeric NOT NULL,
    per_kg    numeric NOT NULL
);

-- This set has no action.  It only answers questions.
SELECT islist.create_rule_set('parcels', 'tariffs', source => 'tariffs',
    condition => '(source.countries IS NULL OR country = ANY (source.countries))
                  AND kg <@ source.weights
                  AND (source.season IS NULL OR sent <@ source.season)',
    priority  => 'source.rank');

INSERT INTO tariffs VALUES
    ('world', NULL, '(0,30]', NULL, 0, 20, 3),
    ('neighbours', '{BE,DE}', '(0,30]', NULL, 1, 9, 1),
    ('domestic', '{NL}', '(0,50]', NULL, 1, 5, 0.5),
    ('letter box', '{NL}', '(0,2]', NULL, 2, 4, 0),
    ('December offer', NULL, '(0,5]', '[2030-12-01,2030-12-24]', 3, 3, 0);

-- With max_rules => 1 the search ends at the best match.  The writer needs SELECT on tariffs.
CREATE FUNCTION set_price() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    SELECT name, base + per_kg * NEW.kg INTO NEW.tariff, NEW.price
    FROM islist.matching(NULL::tariffs, NEW, max_rules => 1);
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

-- All the tariffs that the first parcel could have had, the best first.
SELECT t.name FROM parcels p, islist.matching(NULL::tariffs, p) t WHERE p.id = 1;
