# Rules, sets and alarms on hypertables, beside native triggers with the same conditions.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my ($share) = run_command([ 'pg_config', '--sharedir' ]);
plan skip_all => 'TimescaleDB is not installed' unless -e "$share/extension/timescaledb.control";

my $node = IslistCluster->launch('main', bare => 1, conf => <<~'END');
	shared_preload_libraries = timescaledb
	timescaledb.telemetry_level = off
	timescaledb.max_background_workers = 0
	client_min_messages = error
	timezone = UTC
	END

# All that follows is done by an ordinary role.
sub sql   { return $node->sql("SET ROLE app; $_[0]", $_[1]) }
sub error { return $node->error("SET ROLE app; $_[0]") }

$node->sql(<<~'END');
	CREATE EXTENSION timescaledb;
	CREATE EXTENSION islist_ext;
	CREATE ROLE app;
	GRANT CREATE ON SCHEMA public TO app;
	END
note 'TimescaleDB ', $node->sql("SELECT extversion FROM pg_extension WHERE extname = 'timescaledb'");

sql(<<~'END');
	CREATE TABLE log (at timestamptz NOT NULL, who text, what text);
	SELECT create_hypertable('log', 'at', chunk_time_interval => interval '2 days');
	CREATE TABLE watches (id int PRIMARY KEY, device int, above int);
	INSERT INTO watches VALUES (1, 1, 50), (2, 2, 70);

	CREATE FUNCTION day(n int) RETURNS timestamptz RETURN '2030-01-01'::timestamptz + n * interval '1 day';
	CREATE FUNCTION native() RETURNS trigger LANGUAGE plpgsql AS $$
	BEGIN
	    IF TG_ARGV[0] = 'set' THEN
	        INSERT INTO log SELECT NEW.at, 'native', 'watch ' || id FROM watches
	        WHERE device = NEW.device AND NEW.x > above;
	    ELSE
	        INSERT INTO log VALUES (coalesce(NEW.at, OLD.at), 'native', TG_ARGV[0]);
	    END IF;
	    RETURN NULL;
	END $$;

	-- Chunks lack the dropped column, so their others have other numbers.
	CREATE PROCEDURE make_table(t text) LANGUAGE plpgsql AS $$
	BEGIN
	    EXECUTE format('CREATE TABLE %1$I (junk int, at timestamptz NOT NULL, device int, x int);
	                    ALTER TABLE %1$I DROP junk', t);
	END $$;
	CREATE PROCEDURE watch(t regclass) LANGUAGE plpgsql AS $$
	BEGIN
	    PERFORM islist.create_rule(t, 'high', 'x > 80', 'INSERT INTO log VALUES (NEW.at, ''ours'', rule.name)');
	    PERFORM islist.create_rule(t, 'gone', 'x < 20', 'INSERT INTO log VALUES (OLD.at, ''ours'', rule.name)', '{delete}');
	    PERFORM islist.create_rule_set(t, 'watches', 'watches', 'device = source.device AND x > source.above',
	        'INSERT INTO log VALUES (NEW.at, ''ours'', ''watch '' || source.id)');
	    EXECUTE format($f$
	        CREATE TRIGGER a AFTER INSERT OR UPDATE ON %1$s FOR EACH ROW WHEN (NEW.x > 80) EXECUTE FUNCTION native('high');
	        CREATE TRIGGER b AFTER DELETE ON %1$s FOR EACH ROW WHEN (OLD.x < 20) EXECUTE FUNCTION native('gone');
	        CREATE TRIGGER c AFTER INSERT OR UPDATE ON %1$s FOR EACH ROW EXECUTE FUNCTION native('set')$f$, t);
	END $$;
	CREATE PROCEDURE fill(t regclass, first int, last int) LANGUAGE plpgsql AS $$
	BEGIN
	    EXECUTE format('INSERT INTO %s SELECT day(d) + i * interval ''1 min'', i %% 3, i
	                    FROM generate_series(0, 99) i, generate_series($1, $2) d', t) USING first, last;
	END $$;

	CALL make_table('early');
	CALL watch('early');
	SELECT create_hypertable('early', 'at', chunk_time_interval => interval '1 day');
	CALL make_table('late');
	SELECT create_hypertable('late', 'at', chunk_time_interval => interval '1 day');
	CALL fill('late', 0, 1);
	CALL watch('late');
	END

# The statement fires so many rules, and the same as it does native triggers.
sub fires_ok
{
	my ($sql, $count, $name, $database) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return is(sql(<<~"END", $database), "$count|0", $name);
		DELETE FROM log;
		$sql
		SELECT coalesce(sum(ours), 0), count(*) FILTER (WHERE ours <> native)
		FROM (SELECT count(*) FILTER (WHERE who = 'ours') AS ours, count(*) FILTER (WHERE who = 'native') AS native
		      FROM log GROUP BY at, what) s;
		END
}

sub copies_of_trigger
{
	return $node->sql(<<~"END");
		SELECT count(*) FROM pg_trigger t, pg_inherits
		WHERE tgfoid = 'islist.fire'::regproc AND tgrelid = inhrelid AND inhparent = '$_[0]'::regclass
		END
}

# A day's rows fire "high" 19 times, and the watches 16 and 10 times.
for my $t (qw(early late))
{
	fires_ok("CALL fill('$t', 0, 3);", 180, "$t: INSERT into old and new chunks");
	fires_ok("COPY $t FROM STDIN;\n2030-01-01\t1\t90\n2030-02-01\t2\t75\n2030-02-01\t2\t70\n\\.", 3, "$t: COPY");
	fires_ok("UPDATE $t SET x = 99 WHERE x = 50 AND at >= day(2);", 4, "$t: UPDATE");
	fires_ok("DELETE FROM $t WHERE x IN (19, 20) AND at >= day(2);", 2, "$t: DELETE");
	fires_ok(<<~"END", 45, "$t: a chunk is dropped and made again");
		DO \$\$ BEGIN PERFORM drop_chunks('$t', older_than => day(1)); END \$\$;
		CALL fill('$t', 0, 0);
		END
	is(sql("SELECT islist.verify('$t')"), '', "$t: verify");
}
is($node->sql("SELECT string_agg(on_table::text, ' ' ORDER BY on_table::text) FROM islist.stats"),
	'early late', 'one index serves all chunks');

my $chunk = sql("SELECT show_chunks('late', older_than => day(1))");
fires_ok("UPDATE $chunk SET x = 100 WHERE x = 1;", 2, 'a row is written to a chunk directly');
fires_ok(<<~'END', 2, 'a change of the source counts at once');
	BEGIN;
	INSERT INTO watches VALUES (3, 7, 0);
	INSERT INTO late VALUES (day(1), 7, 1), (day(50), 7, 1);
	DELETE FROM watches WHERE id = 3;
	INSERT INTO late VALUES (day(1), 7, 1);
	COMMIT;
	END

for my $t ('late', $chunk)
{
	is( sql(<<~"END"), "high\n1", 'match and matching take rows of a ' . ($t eq 'late' ? 'hypertable' : 'chunk'));
		SELECT m.name FROM $t t, islist.match(t) m WHERE x = 100;
		SELECT w.id FROM $t t, islist.matching(NULL::watches, t) w WHERE x = 100;
		END
}

is( sql(<<~"END"), 'watch 1', "a chunk's own rule stops its hypertable's");
	BEGIN;
	DELETE FROM log;
	SELECT FROM islist.create_rule('$chunk', 'but', 'x = 98', priority => 1, stop => true);
	INSERT INTO late VALUES (day(0), 1, 98), (day(0), 1, 60);
	SELECT what FROM log WHERE who = 'ours';
	ROLLBACK;
	END

# Chunks that are made later differ from the earlier ones too.
fires_ok(<<~'END', 90, 'columns change');
	ALTER TABLE late ADD junk int;
	ALTER TABLE late RENAME x TO y;
	ALTER TABLE late DROP junk;
	ALTER TABLE late RENAME y TO x;
	CALL fill('late', 3, 4);
	END

# Alarms.  One series runs through several chunks.
for my $order ('before', 'after')
{
	my $convert = "SELECT FROM create_hypertable('$order', 'at', chunk_time_interval => interval '1 day');";
	my $alarm = <<~"END";
		SELECT FROM islist.create_alarm('$order', 'hot', 'x > 80',
		    'INSERT INTO log VALUES (NEW.at, rule.event, NEW.device)',
		    per => 'device', until => 'x < 70', held_for => '1 day', clock => 'at');
		END

	is( sql(<<~"END"), "enter 1 02\nleave 1 04\nenter 2 05\n1\n0", "an alarm made $order its hypertable");
		DELETE FROM log;
		CALL make_table('$order');
		@{[ $order eq 'before' ? "$alarm $convert" : "$convert $alarm" ]}
		INSERT INTO $order VALUES (day(0), 1, 90), (day(1), 1, 90), (day(2), 1, 75), (day(2), 2, 90);
		INSERT INTO $order VALUES (day(3), 1, 60), (day(4), 2, 90);
		SELECT concat_ws(' ', who, what, to_char(at, 'DD')) FROM log ORDER BY at;
		SELECT count(*) FROM islist.alarms WHERE on_table = '$order'::regclass;
		TRUNCATE $order;
		SELECT count(*) FROM islist.alarms WHERE on_table = '$order'::regclass;
		END
}

is( sql(<<~'END'), 'enter', "moving a table's rows to chunks fires nothing, and forgets no state");
	DELETE FROM log;
	CALL make_table('moved');
	SELECT FROM islist.create_alarm('moved', 'hot', 'x > 80', 'INSERT INTO log VALUES (NEW.at, rule.event)', 'device');
	INSERT INTO moved VALUES (day(0), 1, 90);
	SELECT FROM create_hypertable('moved', 'at', migrate_data => true);
	INSERT INTO moved VALUES (day(1), 1, 90);
	SELECT who FROM log;
	END

# TimescaleDB need change nothing about these tables, so the server keeps their plans.
for my $values ('VALUES (day(0), NEW.x)', 'SELECT day(0), (SELECT NEW.x)')
{
	is( sql(<<~"END"), 100, "an action's target becomes a hypertable: $values");
		BEGIN;
		CREATE TABLE feed (x int);
		CALL make_table('target');
		CREATE INDEX ON target (at DESC);
		SELECT FROM islist.create_rule('feed', 'all', 'true', 'INSERT INTO target $values');
		INSERT INTO feed SELECT generate_series(1, 100);
		DELETE FROM target;
		SELECT FROM create_hypertable('target', 'at');
		INSERT INTO feed SELECT generate_series(1, 100);
		SELECT count(*) FROM target;
		ROLLBACK;
		END
}

SKIP:
{
	skip 'this build of TimescaleDB cannot compress', 1
	  unless $node->sql('SHOW timescaledb.license') eq 'timescale';

	# Every statement below meets only compressed rows.
	my $compress = sub { "DO \$\$ BEGIN PERFORM compress_chunk(c) FROM show_chunks('$_[0]') c; END \$\$;" };
	my $packed = $compress->('packed');
	sql(<<~"END");
		CALL make_table('packed');
		SELECT create_hypertable('packed', 'at', chunk_time_interval => interval '1 day');
		ALTER TABLE packed SET (timescaledb.compress, timescaledb.compress_segmentby = 'device');
		CALL fill('packed', 0, 2);
		$packed
		CALL watch('packed');
		END
	my $copy = "COPY packed FROM STDIN;\n2030-01-01\t1\t90\n2030-02-01\t2\t75\n2030-02-01\t2\t70\n\\.";
	fires_ok("CALL fill('packed', 2, 3);", 90, 'INSERT into a chunk that was compressed before it had rules');
	fires_ok($packed, 0, 'compressing fires nothing');
	fires_ok("$copy\n$packed", 3, 'COPY into a compressed chunk');
	fires_ok("UPDATE packed SET x = 99 WHERE x = 50 AND at < day(2); $packed", 4, 'UPDATE of compressed rows');
	fires_ok("DELETE FROM packed WHERE x = 18 AND at < day(2); $packed", 2, 'DELETE of compressed rows');
	fires_ok('DELETE FROM packed WHERE device = 2;', 30, 'DELETE of whole compressed batches');
	fires_ok(<<~"END", 48, 'writes that ask to be compressed as they arrive');
		SET timescaledb.enable_direct_compress_copy = on;
		SET timescaledb.enable_direct_compress_insert = on;
		CALL fill('packed', 9, 9);
		@{[ $copy =~ s/2030/2031/gr ]}
		END
	is( sql(<<~"END"), "2\n2", 'match and matching take compressed rows');
		$packed
		SELECT count(*) FROM packed p, islist.match(p) WHERE x = 90 AND p.device = 1;
		SELECT count(*) FROM packed p, islist.matching(NULL::watches, p) WHERE x = 90 AND p.device = 1;
		END
	fires_ok("DO \$\$ BEGIN PERFORM decompress_chunk(c) FROM show_chunks('packed') c; END \$\$;",
		0, 'decompressing fires nothing');
	fires_ok("ALTER TABLE log SET (timescaledb.compress); CALL fill('packed', 0, 0); @{[ $compress->('log') ]}
		CALL fill('packed', 0, 0);", 90, "an action's target is compressed");
	is( sql(<<~"END"), "enter 3\nleave 3\n0", "an alarm's state outlasts the compression of its rows");
		DELETE FROM log;
		SELECT FROM islist.create_alarm('packed', 'low', 'x < 0',
		    'INSERT INTO log VALUES (NEW.at, rule.event, NEW.device)', per => 'device');
		INSERT INTO packed VALUES (day(0), 3, -1);
		$packed
		INSERT INTO packed VALUES (day(1), 3, -2), (day(2), 3, 0);
		SELECT who || ' ' || what FROM log ORDER BY at;
		SELECT count(*) FROM islist.verify('packed');
		END
	sql($packed);
}

is( sql(<<~'END'), "t\nold|t\n38", 'an imported trigger fires once, on old and new chunks');
	CALL make_table('legacy');
	SELECT created FROM create_hypertable('legacy', 'at', chunk_time_interval => interval '1 day');
	CALL fill('legacy', 0, 0);
	CREATE TRIGGER old AFTER INSERT ON legacy FOR EACH ROW WHEN (NEW.x > 80) EXECUTE FUNCTION native('old');
	SELECT name, imported FROM islist.import_triggers('legacy') WHERE name = 'old';
	CALL fill('legacy', 0, 1);
	SELECT count(*) FROM log WHERE what = 'old';
	END
is(sql("SELECT count(*) FROM islist.import_triggers('$chunk') WHERE imported"),
	0, "a chunk's copies of triggers are not imported");

is(copies_of_trigger('legacy'), 2, 'each chunk has the generic trigger');
sql("SELECT islist.drop_rules('legacy')");
is(copies_of_trigger('legacy'), 0, 'drop_rules removes it from all');

# As version 1.0.0 left the chunks that were older than the first rule.
my $trigger = sql("SELECT tgname FROM pg_trigger WHERE tgrelid = 'late'::regclass AND tgfoid = 'islist.fire'::regproc");
sql("DROP TRIGGER $trigger ON $chunk");
like(sql("SELECT islist.verify('late')"), qr/is missing or disabled on chunk/, 'verify finds a chunk without it');
sql("SELECT islist.reindex('late')");
fires_ok("CALL fill('late', 0, 0);", 45, 'and reindex repairs that');

my $no_source = qr/0A000: the source of a rule set cannot be a hypertable.*HINT/s;
like(error(<<~'END'), $no_source, 'a hypertable is no source');
	CREATE TABLE timed (at timestamptz PRIMARY KEY, x int);
	SELECT create_hypertable('timed', 'at');
	SELECT islist.create_rule_set('late', 'timed', 'timed', 'x = source.x');
	END
like(error(<<~'END'), $no_source, 'a source that has rows cannot become one');
	CREATE TABLE filled (at timestamptz PRIMARY KEY, x int);
	INSERT INTO filled VALUES (day(0), -1);
	SELECT islist.create_rule_set('late', 'filled', 'filled', 'x = source.x');
	SELECT create_hypertable('filled', 'at', migrate_data => true);
	END
like(error(<<~'END'), $no_source, 'an empty one that has become one cannot be written');
	CREATE TABLE later (at timestamptz PRIMARY KEY, x int);
	SELECT islist.create_rule_set('late', 'later', 'later', 'x = source.x');
	SELECT create_hypertable('later', 'at');
	INSERT INTO later VALUES (day(0), 1);
	END
like(sql("SELECT islist.verify('late')"), qr/"later": its source is a hypertable/, 'and verify says so');
is(sql("SELECT islist.drop_rule_set('late', 'later'); INSERT INTO later VALUES (day(0), 1)"),
	't', 'until its set is dropped');

my $dump = $node->basedir . '/dump';
command_ok([ 'pg_dump', '-Fc', '-f', $dump, $node->connstr('postgres') ], 'dump');
$node->sql('CREATE DATABASE restored');
$node->sql('CREATE EXTENSION timescaledb; SELECT timescaledb_pre_restore()', 'restored');
command_ok([ 'pg_restore', '--exit-on-error', '-d', $node->connstr('restored'), $dump ], 'restore');
$node->sql('SELECT timescaledb_post_restore()', 'restored');
is(sql('SELECT count(*) FROM log', 'restored'), sql('SELECT count(*) FROM log'), 'which fires nothing');
fires_ok("CALL fill('late', 4, 5); CALL fill('early', 3, 4);", 180, 'rules and sets fire after it', 'restored');
is(sql("SELECT islist.verify('late')", 'restored'), '', 'and verify finds nothing');

$node->sql('DROP EXTENSION islist_ext');
is(sql("CALL fill('late', 0, 0); SELECT count(*) FROM pg_trigger WHERE tgname LIKE 'islist%'"),
	0, 'DROP EXTENSION needs no CASCADE');

$node->finish_ok(qr/telemetry_level|background worker|Background Worker|WELCOME|compression ratio|direct compress|WARNING: +$/i);
done_testing();
