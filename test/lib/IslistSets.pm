# Rule sets of every kind, random changes of their sources, and the join that they must agree with.
#
#   $node->sql($IslistSets::FIXTURE);
#   $node->sql(IslistSets::random_change());
#   is($node->sql('SELECT faults()'), '');
package IslistSets;

use strict;
use warnings FATAL => 'all';

our $FIXTURE = <<'END';
CREATE EXTENSION islist_ext;
CREATE ROLE keeper;
CREATE SCHEMA "Our s" AUTHORIZATION keeper;
CREATE TYPE "Our s".mood AS ENUM ('sad', 'ok', 'glad');
CREATE FUNCTION "Our s".twice(numeric) RETURNS numeric IMMUTABLE RETURN 2 * $1;

CREATE TABLE events (n int, region text, x int, y numeric, at timestamptz, feeling "Our s".mood,
                     labels text[], title text, p point, body jsonb);
CREATE TABLE fired (seq bigserial, name text, n int, priority int, id bigint, note text);
CREATE TABLE users (id int PRIMARY KEY);
CREATE TABLE plain (id bigint PRIMARY KEY, owner int REFERENCES users ON DELETE CASCADE ON UPDATE CASCADE,
                    zone text, lo int, hi numeric, band int4range, since timestamptz, mood "Our s".mood,
                    tags text[], word text, area box, doc jsonb, active boolean, rank int, note text);
CREATE TABLE parted (LIKE plain, PRIMARY KEY (id), FOREIGN KEY (owner) REFERENCES users ON DELETE CASCADE ON UPDATE CASCADE)
    PARTITION BY RANGE (id);
CREATE TABLE parted_0 PARTITION OF parted FOR VALUES FROM (0) TO (50);
CREATE TABLE parted_1 (gone int, LIKE plain);
ALTER TABLE parted_1 DROP gone;
ALTER TABLE parted ATTACH PARTITION parted_1 FOR VALUES FROM (50) TO (100);
CREATE TABLE parted_2 PARTITION OF parted FOR VALUES FROM (100) TO (150);
ALTER TABLE plain OWNER TO keeper;
ALTER TABLE parted OWNER TO keeper;
GRANT TRIGGER ON events TO keeper;
GRANT ALL ON fired, fired_seq_seq TO keeper;
INSERT INTO users SELECT generate_series(0, 9);

CREATE FUNCTION r(n int) RETURNS int RETURN floor(random() * n);
CREATE FUNCTION maybe(value anyelement) RETURNS anyelement LANGUAGE sql AS 'SELECT CASE WHEN random() < 0.8 THEN $1 END';
CREATE FUNCTION source_row(id bigint) RETURNS plain LANGUAGE sql AS $$
    SELECT id, r(10), maybe('z' || r(3)), maybe(r(20)), maybe(r(40) / 2.0), maybe(int4range(r(10), 9 + r(10))),
           maybe(timestamptz '2020-02-03 Z' + r(5) * interval '1 hour'), maybe((enum_range(NULL::"Our s".mood))[1 + r(3)]),
           maybe(ARRAY['t' || r(4), 't' || r(4)]), maybe('word' || r(4)), maybe(box(point(r(9), r(9)), point(r(9), r(9)))),
           maybe(jsonb_build_object('k', r(3))), maybe(r(4) > 0), maybe(r(4)), 'note ' || r(1000)
$$;
CREATE FUNCTION event_row(n int) RETURNS events LANGUAGE sql AS $$
    SELECT n, maybe('z' || r(3)), maybe(r(20)), maybe(r(40) / 2.0), maybe(timestamptz '2020-02-03 Z' + r(5) * interval '1 hour'),
           maybe((enum_range(NULL::"Our s".mood))[1 + r(3)]), maybe(ARRAY['t' || r(4), 't' || r(4)]),
           maybe('word' || r(4) || ' and word' || r(4)), maybe(point(r(9), r(9))), maybe(jsonb_build_object('k', r(3), 'v', r(20)))
$$;

CREATE TABLE specs (name text, source text, priority text, condition text);
INSERT INTO specs VALUES
    ('limits', 'plain', 'source.rank', 'region = source.zone AND (x > source.lo OR y < source.hi)'),
    ('wild', 'parted', '-source.rank', 'source.active AND (source.zone IS NULL OR region = source.zone)
         AND (source.mood IS NULL OR feeling = source.mood) AND x <@ source.band'),
    ('times', 'parted', NULL, 'at = source.since AND y BETWEEN source.lo AND "Our s".twice(source.hi)'),
    ('tokens', 'plain', '2', $$labels @> source.tags AND title LIKE '%' || source.word || '%' OR body @> source.doc AND x = source.lo$$),
    ('shapes', 'parted', 'source.lo % 3', $$p <@ source.area AND (body->>'v')::int > coalesce(source.lo, 10)$$);

CREATE FUNCTION make_set(s specs) RETURNS bigint LANGUAGE sql AS $$
    SELECT islist.create_rule_set('events', s.name, s.source::regclass, s.condition,
        'INSERT INTO fired (name, n, priority, id, note) VALUES (rule.name, NEW.n, rule.priority, source.id, source.note)',
        priority => s.priority, or_replace => true)
$$;

CREATE TYPE pair AS (name text, n int, priority int, id bigint, note text);
CREATE FUNCTION joined(probes events[]) RETURNS SETOF pair LANGUAGE plpgsql STABLE AS $$
DECLARE
    s specs;
BEGIN
    FOR s IN TABLE specs LOOP
        RETURN QUERY EXECUTE format('SELECT $2, n, coalesce(%s, 0)::int, source.id::bigint, source.note FROM unnest($1) JOIN %s source ON %s',
                                    coalesce(s.priority, '0'), s.source, s.condition) USING probes, s.name;
    END LOOP;
END $$;

CREATE FUNCTION matched(probes events[]) RETURNS SETOF pair LANGUAGE plpgsql STABLE AS $$
DECLARE
    s specs;
BEGIN
    FOR s IN TABLE specs LOOP
        RETURN QUERY EXECUTE format('SELECT $2, n, coalesce(%s, 0)::int, source.id::bigint, source.note
                                     FROM unnest($1) e, islist.matching(NULL::%s, e::events, name => $2) source',
                                    coalesce(s.priority, '0'), s.source) USING probes, s.name;
    END LOOP;
END $$;

-- Both lists are in the order in which they came.  Priorities must fall for each value of "within".
CREATE FUNCTION differences(what text, got pair[], wanted pair[], by_set boolean) RETURNS SETOF text LANGUAGE sql AS $$
    (SELECT format('%s has too many: %s', what, p) FROM (SELECT * FROM unnest(got) EXCEPT ALL SELECT * FROM unnest(wanted)) p LIMIT 3)
    UNION ALL
    (SELECT format('%s lacks %s', what, p) FROM (SELECT * FROM unnest(wanted) EXCEPT ALL SELECT * FROM unnest(got)) p LIMIT 3)
    UNION ALL
    (SELECT format('%s is out of order for row %s', what, n)
     FROM (SELECT n, priority > lag(priority) OVER (PARTITION BY n, CASE WHEN by_set THEN name END ORDER BY ordinality)
           FROM unnest(got) WITH ORDINALITY) p (n, rises) WHERE rises LIMIT 3)
$$;

-- Where firing (unless on a standby), matching and verify disagree with the join, for some random rows.
-- With other writers about, this needs REPEATABLE READ.
CREATE FUNCTION faults(rows int DEFAULT 12) RETURNS SETOF text LANGUAGE plpgsql AS $$
DECLARE
    probes events[] := ARRAY(SELECT event_row(i) FROM generate_series(1, rows) i);
    wanted pair[] := ARRAY(SELECT joined(probes));
    got pair[];
BEGIN
    RETURN QUERY SELECT differences('matching', ARRAY(SELECT matched(probes)), wanted, true);
    RETURN QUERY SELECT islist.verify('events');
    IF NOT pg_is_in_recovery() THEN
        BEGIN
            INSERT INTO events SELECT * FROM unnest(probes);
            got := ARRAY(SELECT (name, n, priority, id, note)::pair FROM fired ORDER BY seq);
            RAISE 'undo';
        EXCEPTION WHEN raise_exception THEN
            RETURN QUERY SELECT differences('firing', got, wanted, false);
        END;
    END IF;
END $$;

SELECT count(make_set(s)) FROM specs s;
END

# pick(ITEM...): one of them.
sub pick
{
	my (@items) = @_;
	return $items[ rand @items ];
}

# fill(TABLE, [FIRST, LAST]): a statement that adds rows under some of the keys that are free.
sub fill
{
	my ($table, $first, $last) = @_;
	return sprintf 'INSERT INTO %s SELECT s.* FROM generate_series(%d, %d) i, source_row(i) s '
	  . 'WHERE random() < 0.4 ON CONFLICT DO NOTHING', $table, $first // 0, $last // 149;
}

my @COLUMNS = qw(zone lo hi band since mood tags word area doc active rank note);

# Each is given a source and a condition on some of its rows.
our %ROW_CHANGES = (
	insert => sub { fill($_[0]) },
	update => sub {
		my $column = pick(@COLUMNS);
		"UPDATE $_[0] SET $column = (source_row(id)).$column WHERE $_[1]";
	},
	'new key' => sub {
		"UPDATE $_[0] t SET id = 149 - id WHERE $_[1] AND NOT EXISTS (SELECT FROM $_[0] WHERE id = 149 - t.id)";
	},
	delete => sub { "DELETE FROM $_[0] WHERE $_[1]" },
	upsert => sub {
		"INSERT INTO $_[0] SELECT s.* FROM generate_series(0, 149) id, source_row(id) s WHERE "
		  . ($_[1] =~ s/id/s.id/r)
		  . ' ON CONFLICT (id) DO UPDATE SET lo = excluded.lo, zone = excluded.zone';
	},
	merge => sub {
		my $some = $_[1] =~ s/id/s.id/r;
		"MERGE INTO $_[0] t USING (SELECT s.* FROM generate_series(0, 149) i, source_row(i) s WHERE $some) s ON t.id = s.id "
		  . 'WHEN MATCHED AND s.rank = 0 THEN DELETE WHEN MATCHED THEN UPDATE SET band = s.band, hi = s.hi '
		  . 'WHEN NOT MATCHED THEN INSERT VALUES (s.*)';
	},
	'delete and insert' => sub {
		"WITH gone AS (DELETE FROM $_[0] WHERE $_[1] RETURNING id) INSERT INTO $_[0] SELECT s.* FROM gone, source_row(id) s";
	},
);

my %OTHER_CHANGES = (
	copy => sub {
		my $id = int rand 150;
		"DELETE FROM $_[0] WHERE id = $id; COPY $_[0] (id, zone, lo, band, active, note) FROM STDIN;\n"
		  . "$id\tz1\t3\t[0,15)\tt\tcopied\n\\.\nSELECT";
	},
	cascade => sub {
		my $user = int rand 10;
		"DELETE FROM users WHERE id = $user; INSERT INTO users VALUES ($user)";
	},
	truncate => sub { 'TRUNCATE ' . pick($_[0], 'parted_1') . '; ' . fill($_[0], 30, 120) },
	'new type' => sub {
		my $type = pick(qw(int bigint));
		my $sql = "ALTER TABLE $_[0] ALTER rank TYPE $type USING 3 - rank, ALTER hi TYPE numeric USING hi + 0.5";
		$_[0] eq 'plain' ? "$sql; ALTER TABLE plain ALTER rank TYPE int" : $sql;
	},
	'detach and attach' => sub {
		'ALTER TABLE parted DETACH PARTITION parted_1; SELECT faults(); '
		  . $ROW_CHANGES{update}->('parted_1', $_[1])
		  . '; ALTER TABLE parted ATTACH PARTITION parted_1 FOR VALUES FROM (50) TO (100)';
	},
	'drop a partition' => sub {
		'DROP TABLE parted_2; SELECT faults(); CREATE TABLE parted_2 PARTITION OF parted FOR VALUES FROM (100) TO (150); '
		  . fill('parted', 100, 149);
	},
	'triggers off' => sub {
		"ALTER TABLE $_[0] DISABLE TRIGGER ALL; "
		  . join('; ', map { $ROW_CHANGES{$_}->(@_) } qw(update delete insert))
		  . "; ALTER TABLE $_[0] ENABLE TRIGGER ALL";
	},
	replace => sub { 'SELECT count(make_set(s)) FROM specs s WHERE random() < 0.4 HAVING false' },
	reindex => sub { "SELECT FROM islist.reindex('events')" },
	rewrite => sub { "CLUSTER plain USING plain_pkey" },
	settings => sub {
		sprintf "SET DateStyle = '%s'; SET TimeZone = '%s'; SET extra_float_digits = %d",
		  pick('ISO', 'SQL, DMY', 'German'), pick('UTC', 'Asia/Kolkata'), pick(-2, 1);
	},
);

our %CHANGES = (%ROW_CHANGES, %OTHER_CHANGES);

# change(KIND): statements that change a random part of a source in that way.
sub change
{
	my ($kind) = @_;
	return $CHANGES{$kind}->(pick(qw(plain parted)), sprintf('id %% 7 = %d', rand 7)) . ';';
}

1;
