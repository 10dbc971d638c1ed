-- Which part of a host name did its owner register?  The Public Suffix List, about 9,500 patterns,
-- as rules.  Install Debian's package publicsuffix, and run in an empty UTF-8 database:
--
--   psql -f examples/public_suffixes.sql

\set ON_ERROR_STOP on
CREATE EXTENSION IF NOT EXISTS islist_ext;

-- A line is a suffix (co.uk), a wildcard (*.ck), an exception to one (!www.ck) or a comment.
CREATE TABLE lines (line text);
\copy lines FROM '/usr/share/publicsuffix/public_suffix_list.dat' (FORMAT csv, DELIMITER E'\x01', QUOTE E'\x02', ENCODING 'UTF8')

-- An exception beats every other entry, and its suffix is one label shorter than itself.
CREATE TABLE entries AS
SELECT line AS entry, labels - exception::integer AS labels, labels + 100 * exception::integer AS priority
FROM lines, cardinality(string_to_array(line, '.')) labels, starts_with(line, '!') exception
WHERE line <> '' AND line NOT LIKE '//%';

CREATE TABLE visits (host text);

SELECT count(islist.create_rule('visits', entry,
    condition => format('host ILIKE %L OR host ILIKE %L', pattern, '%.' || pattern),
    priority  => priority,
    payload   => to_jsonb(labels))) AS rules
FROM entries, replace(regexp_replace(ltrim(entry, '!'), '[%_\\]', '\\\&', 'g'), '*', '_%') pattern;

-- The number of labels in a host's public suffix.  A top-level domain that is not listed is one too.
CREATE FUNCTION suffix_labels(host text) RETURNS integer STABLE
RETURN coalesce((SELECT payload::integer FROM islist.match(ROW(host)::visits, max_rules => 1)), 1);

-- The suffix and one label more, or NULL if there is no such label.
CREATE FUNCTION registered_domain(host text) RETURNS text STABLE
RETURN (SELECT substring(lower(host) FROM format('(?:^|\.)([^.]+(?:\.[^.]+){%s})$', suffix_labels(host)))
        WHERE host NOT LIKE '.%');

SELECT host, registered_domain(host)
FROM unnest('{www.Example.co.uk, co.uk, me.github.io, a.b.c.kobe.jp, www.city.kobe.jp}'::text[]) host;

-- Every entry, a host under it, and a host that only ends in the same letters.
INSERT INTO visits
SELECT prefix || replace(ltrim(entry, '!'), '*', 'any') FROM entries, unnest('{"", WWW.site., not}'::text[]) prefix;

-- The rules must find what a look-up of each tail of the host finds.
CREATE VIEW looked_up AS
SELECT DISTINCT ON (host) host, coalesce(labels, 1) AS labels
FROM visits, string_to_array(lower(host), '.') parts, generate_subscripts(parts, 1) i,
     array_to_string(parts[i:], '.') tail,
     unnest(ARRAY[tail, '!' || tail, '*.' || array_to_string(parts[i + 1:], '.')]) forms (entry)
LEFT JOIN entries USING (entry)
ORDER BY host, priority DESC NULLS LAST;

SELECT count(*) AS hosts, count(*) FILTER (WHERE suffix_labels(host) <> labels) AS wrong FROM looked_up;
