-- Who made this device?  The IEEE's registries of MAC addresses, about 46,000 nested ranges, as
-- rules.  Install Debian's package ieee-data, and run in an empty database:
--
--   psql -f examples/ieee_registries.sql

\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS islist_ext;

-- A block is all the addresses that start with 6, 7 or 9 hexadecimal digits.
CREATE TABLE blocks (id serial, registry text, prefix text, organization text, address text);
\copy blocks (registry, prefix, organization, address) FROM '/usr/share/ieee-data/oui.csv' (FORMAT csv, HEADER, ENCODING 'UTF8')
\copy blocks (registry, prefix, organization, address) FROM '/usr/share/ieee-data/mam.csv' (FORMAT csv, HEADER, ENCODING 'UTF8')
\copy blocks (registry, prefix, organization, address) FROM '/usr/share/ieee-data/oui36.csv' (FORMAT csv, HEADER, ENCODING 'UTF8')
\copy blocks (registry, prefix, organization, address) FROM '/usr/share/ieee-data/iab.csv' (FORMAT csv, HEADER, ENCODING 'UTF8')

CREATE TABLE devices (mac macaddr);
CREATE TABLE sightings (mac macaddr, block integer);

-- A few prefixes are registered twice, so the prefix alone is no name.
SELECT count(islist.create_rule('devices', format('%s #%s', prefix, id),
    condition => format('mac BETWEEN %L AND %L', rpad(prefix, 12, '0'), rpad(prefix, 12, 'F')),
    action    => $$INSERT INTO sightings VALUES (NEW.mac, (rule.payload -> 'block')::integer)$$,
    priority  => length(prefix),
    payload   => jsonb_build_object('block', id, 'organization', organization))) AS rules
FROM blocks;

-- The first and last address of every block, one in between, and as many from nowhere.
INSERT INTO devices
SELECT DISTINCT digits::macaddr
FROM blocks, unnest(ARRAY[rpad(prefix, 12, '0'), rpad(prefix, 12, 'F'), rpad(prefix, 12, md5(prefix)),
                          left(md5(prefix), 12)]) digits;

-- The rules must have found what a join on the digits finds.
CREATE VIEW joined AS
SELECT mac, id AS block
FROM devices CROSS JOIN (VALUES (6), (7), (9)) lengths (digits)
JOIN blocks ON prefix = upper(left(replace(mac::text, ':', ''), digits));

SELECT (SELECT count(*) FROM devices) AS devices,
       (SELECT count(*) FROM sightings) AS firings,
       (SELECT count(*) FROM (TABLE joined EXCEPT ALL TABLE sightings) j) AS missed,
       (SELECT count(*) FROM (TABLE sightings EXCEPT ALL TABLE joined) s) AS spurious;

-- The longest prefix has the highest priority, so the maker comes before the IEEE's own block.
SELECT priority * 4 AS bits, payload ->> 'organization' AS organization
FROM islist.stab('devices', 'mac', '00:50:c2:7d:51:23');
