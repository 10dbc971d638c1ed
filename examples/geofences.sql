-- Geofences: note when a vehicle enters or leaves a zone.  Install PostGIS, and run in an empty
-- database:
--
--   psql -f examples/geofences.sql

\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS islist_ext;
CREATE EXTENSION IF NOT EXISTS postgis;

CREATE TABLE vehicles (id text PRIMARY KEY, kind text, place geography(point));
CREATE TABLE crossings (n serial, vehicle text, event text, zone text);

-- A zone is all that lies within some metres of a shape.  It may concern one kind of vehicle only.
CREATE FUNCTION add_zone(name text, shape geography, metres float8 DEFAULT 0, kind text DEFAULT NULL)
RETURNS bigint
RETURN islist.create_rule('vehicles', name,
    condition => format('ST_DWithin(place, %L::geography, %L::float8)', shape, metres)
                 || CASE WHEN kind IS NULL THEN '' ELSE format(' AND kind = %L', kind) END,
    action    => 'INSERT INTO crossings (vehicle, event, zone)
                  VALUES (coalesce(NEW.id, OLD.id), rule.event, rule.name)',
    events    => '{enter,leave}');

SELECT add_zone('Schiphol', 'POINT(4.764 52.310)', 3000),
       add_zone('low-emission zone', 'POLYGON((4.84 52.34, 4.95 52.34, 4.95 52.39, 4.84 52.39, 4.84 52.34))',
                kind => 'lorry'),
       add_zone('Taveuni, on the date line', 'POINT(180 -16.8)', 20000);

-- And 10,000 customers to the south, each with a fence of 200 metres.
SELECT count(add_zone(format('customer %s/%s', x, y), ST_Point(4 + x / 100.0, 51 + y / 100.0)::geography, 200))
FROM generate_series(0, 99) x, generate_series(0, 99) y;

INSERT INTO vehicles VALUES ('van 1', 'van', 'POINT(4.76 52.31)'), ('lorry 2', 'lorry', 'POINT(4.70 52.20)'),
                            ('ferry 3', 'ship', 'POINT(179.5 -16.8)');

UPDATE vehicles SET place = 'POINT(4.77 52.30)' WHERE id = 'van 1';    -- still at the airport
UPDATE vehicles SET place = 'POINT(4.90 52.37)' WHERE id = 'van 1';    -- vans may enter the city
UPDATE vehicles SET place = 'POINT(4.90 52.37)' WHERE id = 'lorry 2';
UPDATE vehicles SET place = 'POINT(4.421 51.17)' WHERE id = 'lorry 2';
UPDATE vehicles SET place = 'POINT(179.9 -16.8)' WHERE id = 'ferry 3';
UPDATE vehicles SET place = 'POINT(-179.9 -16.8)' WHERE id = 'ferry 3';  -- still in the zone
DELETE FROM vehicles WHERE id = 'ferry 3';

SELECT vehicle, event, zone FROM crossings ORDER BY n;

-- Where is each vehicle now?
SELECT v.id, zone.name FROM vehicles v LEFT JOIN islist.match(v) zone ON true ORDER BY 1;
