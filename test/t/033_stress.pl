# Concurrent writers, rule changes, rollbacks, two-phase commits, schema changes, restores and cancels,
# with a standby that reads.  Every third round ends in a crash, and every third is short of memory.
# The others begin beside an old snapshot and a hundred open transactions.
#
# Each row of "readings" stores the rules that its own statement saw in islist.rules, and those must be
# exactly its firings.  Each rule of "gauges" has a native trigger for a twin, and they must fire alike.
# ISLIST_STRESS_SECONDS sets the duration and ISLIST_SEED the workload; the interleaving differs from
# run to run.
# Takes about 50 seconds.
use strict;
use warnings FATAL => 'all';

use IPC::Run;
use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(sleep time);

my $SECONDS = $ENV{ISLIST_STRESS_SECONDS} // 30;
my $SEED = $ENV{ISLIST_SEED} // 1994;
my $ROUND_SECONDS = 5;
my $WRITERS = 5;
my $NAMES = 200;
my $VALUES = 1000;

note "seed $SEED";

my $primary = IslistCluster->launch('primary', allows_streaming => 1, conf => <<'END');
restart_after_crash = on
deadlock_timeout = 20ms
autovacuum_naptime = 1s
max_prepared_transactions = 200
log_statement = none
log_min_messages = warning
END
$primary->sql(<<'END');
ALTER TABLE readings ADD version bigserial, ADD tag text, ADD expected text[];
CREATE TABLE history (version bigint, expected text[]);
CREATE SEQUENCE stamp;

-- Every version of a rule has a label of its own, which it logs when it fires.
CREATE FUNCTION put(name text, lo int, hi int, tag text, priority int) RETURNS bigint LANGUAGE sql AS $$
    SELECT islist.create_rule('readings', name,
        format(CASE WHEN tag IS NOT NULL THEN 'tag = %3$L AND x >= %1$s AND x < %2$s'
                    WHEN lo % 20 = 0 THEN 'int4range(%s, %s) @> x + 0 * id::int OR x IS NULL'
                    ELSE 'x >= %s AND x < %s' END, lo, hi, tag),
        $a$INSERT INTO fired (rule, row_id) VALUES (rule.payload->>'label', NEW.version)$a$,
        priority => priority, or_replace => true,
        payload => jsonb_build_object('lo', lo, 'hi', hi, 'tag', tag, 'label', name || ' ' || nextval('stamp')))
$$;
CREATE FUNCTION put_once(x int) RETURNS bigint LANGUAGE sql AS $$
    SELECT islist.create_rule('readings', 'once ' || nextval('stamp'), 'x = ' || x,
        'INSERT INTO fired (rule) VALUES (rule.name)', once => true)
$$;
CREATE FUNCTION toggle(text) RETURNS SETOF void LANGUAGE sql AS $$
    SELECT islist.alter_rule(on_table, name, enabled => NOT enabled) FROM islist.rules WHERE name = $1
$$;
CREATE FUNCTION labels(x int, tag text) RETURNS text[] LANGUAGE sql STABLE AS $$
    SELECT ARRAY(SELECT payload->>'label' FROM islist.rules
                 WHERE enabled AND x >= (payload->'lo')::int AND x < (payload->'hi')::int
                   AND coalesce(payload->>'tag', tag) = tag ORDER BY priority DESC, id)
$$;
CREATE FUNCTION fail(message text) RETURNS void LANGUAGE plpgsql AS $$ BEGIN RAISE '%', message; END $$;
CREATE FUNCTION ask(x int, tag text) RETURNS void LANGUAGE sql STABLE AS $$
    SELECT fail(format('match(%s, %s) is %s, not %s', x, tag, got, expected))
    FROM (SELECT ARRAY(SELECT payload->>'label' FROM islist.match(jsonb_populate_record(
                           NULL::readings, jsonb_build_object('id', 0, 'x', x, 'tag', tag)))),
                 labels(x, tag)) a (got, expected)
    WHERE got <> expected
$$;
SELECT put('rule ' || i, 5 * i, 5 * i + 20, NULL, i % 3) FROM generate_series(0, 199) i;
END

# Trigger n has the nth condition, and fires if the statement's snapshot sees n in "armed".  That
# table changes with the rules, so the triggers need no DDL to follow them.
$primary->sql(<<'END');
CREATE TYPE mood AS ENUM ('calm', 'odd', 'wild');
CREATE FUNCTION scaled(int) RETURNS int IMMUTABLE LANGUAGE sql AS 'SELECT $1 * 2';
CREATE TABLE gauges (id bigint, part int, v int, s text, m mood) PARTITION BY LIST (part);
CREATE TABLE gauges_0 PARTITION OF gauges FOR VALUES IN (0);
CREATE TABLE gauges_1 (m mood, s text, v int, part int, id bigint);
ALTER TABLE gauges ATTACH PARTITION gauges_1 FOR VALUES IN (1);
CREATE TABLE armed (rule int PRIMARY KEY, n int);
CREATE TABLE twins (native boolean, id bigint, n int);

CREATE FUNCTION is_armed(int) RETURNS boolean STABLE LANGUAGE plpgsql AS
    'BEGIN RETURN EXISTS (SELECT FROM armed WHERE n = $1); END';
CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO twins VALUES (true, NEW.id, TG_ARGV[0]::int); RETURN NULL; END';
SELECT format('CREATE TRIGGER twin_%s AFTER INSERT ON gauges FOR EACH ROW WHEN ((%s) AND is_armed(%1$s))
               EXECUTE FUNCTION note(%1$s)', n, format((ARRAY[
           'NEW.v BETWEEN %s AND %1$s + 30', 'scaled(NEW.v) > %s', $$NEW.m = 'odd' AND NEW.v < %s$$,
           $$lower(NEW.s) = 'a' AND NEW.v >= %s$$, $$NEW.m > 'calm' OR NEW.v = %s$$])[n % 5 + 1], 3 * n))
FROM generate_series(0, 29) n \gexec

-- Gives rule n % 12 the condition of trigger n, as that reads today.
CREATE FUNCTION arm(n int) RETURNS bigint LANGUAGE sql AS $$
    LOCK ONLY gauges IN ACCESS SHARE MODE;
    INSERT INTO armed VALUES (n % 12, n) ON CONFLICT (rule) DO UPDATE SET n = excluded.n;
    SELECT islist.create_rule('gauges', (n % 12)::text,
        replace(substring(pg_get_triggerdef(oid) FROM 'WHEN (.*) EXECUTE'), format(' AND is_armed(%s)', n), ''),
        'INSERT INTO twins VALUES (false, NEW.id, rule.priority)', '{insert}', priority => n, or_replace => true)
    FROM pg_trigger WHERE tgrelid = 'gauges'::regclass AND tgname = 'twin_' || n
$$;
CREATE FUNCTION disarm(int) RETURNS boolean LANGUAGE sql AS $$
    LOCK ONLY gauges IN ACCESS SHARE MODE;
    UPDATE armed SET n = NULL WHERE rule = $1;
    SELECT islist.drop_rule('gauges', $1::text, if_exists => true)
$$;
CREATE FUNCTION moods() RETURNS mood[] STABLE LANGUAGE plpgsql AS 'BEGIN RETURN enum_range(NULL::mood); END';
CREATE FUNCTION gauge(part int, v int) RETURNS void LANGUAGE sql AS $$
    INSERT INTO gauges SELECT nextval('stamp'), part, v + i, chr(65 + i % 2), (moods())[i] FROM generate_series(1, 3) i
$$;

-- Runs DDL in which %1$s stands for the one of two names that an object has, and %2$s for the other.
CREATE FUNCTION flip(command text, a text, b text) RETURNS void LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_advisory_xact_lock(1);
    BEGIN
        EXECUTE format(command, a, b);
    EXCEPTION WHEN undefined_column OR undefined_function OR invalid_parameter_value THEN
        EXECUTE format(command, b, a);
    END;
END $$;
SELECT arm(n) FROM generate_series(0, 11) n;
END
my $standby = $primary->standby('standby', 'hot_standby_feedback = on');
my $files = PostgreSQL::Test::Utils::tempdir;

sub pick { return $_[ rand @_ ]; }
sub value { return int rand $VALUES; }
sub tag { return pick("'a'", "'b'"); }
sub rule { return "'rule " . int(rand $NAMES) . "'"; }
sub ask { return sprintf 'SELECT ask(%d, %s)', value(), tag(); }

sub put
{
	my ($name) = @_;
	my $lo = value();
	return sprintf 'SELECT put(%s, %d, %d, %s, %d)', $name, $lo, $lo + 1 + rand pick(10, 50, 300),
	  pick('NULL', tag()), rand 3;
}

sub write_rows
{
	my ($x, $tag) = (value(), tag());
	my $write = pick(
		"INSERT INTO readings (x, tag, expected) SELECT x, $tag, labels(x, $tag)
		 FROM generate_series($x, $x + 60, 20) x",
		"UPDATE readings SET x = $x, version = DEFAULT, expected = labels($x, tag)
		 WHERE id = (SELECT max(id) - $x FROM readings)"
	);
	return "WITH w AS ($write RETURNING version, expected) INSERT INTO history TABLE w";
}

sub write_gauges
{
	my $v = int rand 100;
	return pick("SELECT gauge(0, $v)", "SELECT gauge(1, $v)",
		"INSERT INTO gauges_1 VALUES ((moods())[2], 'a', $v, 1, nextval('stamp'))");
}

# A new body counts from the moment that a writer hears of it, so writers are kept out for that.
sub change_schema
{
	return pick(
		q{SELECT flip('ALTER TABLE gauges RENAME %s TO %s', 'v', 'w')},
		q{SELECT flip('ALTER FUNCTION %s RENAME TO %s', 'scaled', 'resized')},
		q{SELECT flip('ALTER TYPE mood RENAME VALUE %L TO %L', 'odd', 'strange')},
		q{LOCK gauges\; SELECT flip('ALTER FUNCTION %s IMMUTABLE; CREATE OR REPLACE FUNCTION %1$s(int) RETURNS int
		      IMMUTABLE LANGUAGE sql AS $$SELECT $1 * } . pick(1, 2, 3) . q{$$', 'scaled', 'resized')},
		q{ALTER TABLE gauges ADD extra int\; ALTER TABLE gauges DROP extra},
		q{ALTER TABLE gauges DETACH PARTITION gauges_1\; ALTER TABLE gauges ATTACH PARTITION gauges_1 FOR VALUES IN (1)});
}

# Rules named "doomed" are always rolled back.
sub doomed
{
	return put("'doomed ' || nextval('stamp')"), write_rows();
}

# Each kind of step, after its weight.
my @STEPS = map { ($_->[1]) x $_->[0] } (
	[ 30, \&write_rows ],
	[ 10, \&ask ],
	[ 15, \&write_gauges ],
	[ 8, sub { 'SELECT arm(' . int(rand 30) . ')' } ],
	[ 2, sub { 'SELECT disarm(' . int(rand 12) . ')' } ],
	[ 2, sub { 'SAVEPOINT s', 'SELECT arm(' . int(rand 30) . ')', write_gauges(), 'ROLLBACK TO s', write_gauges() } ],
	[ 2, \&change_schema ],
	[ 20, sub { put(rule()) } ],
	[ 6, sub { 'SELECT islist.drop_rule(\'readings\', ' . rule() . ', true)' } ],
	[ 4, sub { 'SELECT toggle(' . rule() . ')' } ],
	[ 6, sub { 'SAVEPOINT s', doomed(), put(rule()), 'ROLLBACK TO s', write_rows() } ],
	[ 3, sub { 'SAVEPOINT s', put(rule()), 'RELEASE s' } ],
	[ 1, sub { 'SAVEPOINT s', "SELECT add_lists('readings', 1, 20)", 'ROLLBACK TO s' } ],
	[ 1, sub { 'SELECT put_once(' . (-1 - int rand 3) . ')' } ],
	[ 3, sub { 'INSERT INTO readings (x, tag) VALUES (' . (-1 - int rand 3) . ", 'a')" } ],
	[ 1, sub { "SELECT islist.reindex('readings')" } ],
	[ 1, sub { "SELECT fail(fault) FROM islist.verify('readings') fault" } ],
	[ 1, sub { 'SELECT * FROM islist.stats' } ],
	[ 2, sub { 'SELECT pg_sleep(0.02)' } ]);

# What pg_restore --data-only --disable-triggers does, to rules that have been deleted.
my $RESTORE = join '\; ', 'ALTER TABLE islist.rule_catalog DISABLE TRIGGER ALL',
  'CREATE TEMP TABLE dumped ON COMMIT DROP AS TABLE islist.rule_catalog', 'DELETE FROM islist.rule_catalog',
  'INSERT INTO islist.rule_catalog TABLE dumped', 'ALTER TABLE islist.rule_catalog ENABLE TRIGGER ALL';

my @MAINTENANCE = ($RESTORE, 'VACUUM FREEZE islist.rule_catalog, islist.change_log',
	'VACUUM FULL islist.rule_catalog', 'ANALYZE readings',
	map { "ALTER TABLE readings ALTER tag TYPE $_" } 'text', 'varchar');

# A transaction goes as one message, so that an error skips the rest of it.
sub transaction
{
	return pick(@MAINTENANCE) . ";\n" if rand() < 0.01;

	my @end = @{ pick((['COMMIT']) x 8, [ doomed(), 'ROLLBACK' ], [ "PREPARE TRANSACTION '" . rand() . "'" ]) };
	my $level = pick(('READ COMMITTED') x 3, ('REPEATABLE READ') x 2, 'SERIALIZABLE');
	my @steps = map { pick(@STEPS)->() } 0 .. rand 5;

	# A schema change shows an old snapshot the newer rules that it rewrites, but not their twins.
	my $flipped = 0;
	@steps = grep { !(($flipped ||= /flip\(/) && /gauge\(|INTO gauges_1/) } @steps if $level ne 'READ COMMITTED';

	return join('\; ', "BEGIN ISOLATION LEVEL $level", @steps, @end)
	  . ";\n\\if :ERROR\nROLLBACK;\n\\endif\n";
}

sub plain_transaction
{
	return write_rows() . ";\nSELECT pg_sleep(0.005);\n";
}

sub standby_transaction
{
	return join('\; ', 'BEGIN ISOLATION LEVEL ' . pick('READ COMMITTED', 'REPEATABLE READ'),
		ask(), 'SELECT pg_sleep(0.01)', ask()) . ";\nROLLBACK;\n";
}

# Starts a psql that has work for longer than a round.  Its errors show in the server's log.
sub start_client
{
	my ($node, $name, $generate) = @_;

	unlink "$files/$name";
	append_to_file("$files/$name", join '', map { $generate->() } 1 .. 1000);
	return IPC::Run::start([ 'psql', '-Xq', '-d', $node->connstr('postgres') . ' application_name=client',
			("--file=$files/$name") x 100 ], '<', \undef, '>&', "$files/$name.out");
}

my $CLIENTS = "FROM pg_stat_activity WHERE application_name = 'client'";
my $RESOLVE = <<'END';
SELECT format('%s PREPARED %L', CASE WHEN gid ~ '[0-6]$' THEN 'COMMIT' ELSE 'ROLLBACK' END, gid)
FROM pg_prepared_xacts WHERE gid !~ 'idle' \gexec
END

sub run_round
{
	my ($crash, $crowded) = @_;
	my $old = $primary->session;

	if ($crowded)
	{
		$primary->sql(join '', map { "BEGIN; SELECT pg_current_xact_id(); PREPARE TRANSACTION 'idle $_';" } 1 .. 100);
		$old->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
	}
	my @clients = (start_client($primary, 'bystander', \&plain_transaction),
		(map { start_client($primary, "writer$_", \&transaction) } 2 .. $WRITERS),
		map { start_client($standby, "reader$_", \&standby_transaction) } 1 .. 2);
	my $control = $primary->session;
	my $victim = sub { "$CLIENTS ORDER BY pid OFFSET " . int(rand $WRITERS - 1) . ' LIMIT 1' };

	$primary->await("SELECT count(*) = $WRITERS $CLIENTS");
	$standby->await("SELECT count(*) = 2 $CLIENTS");
	for my $half (1, 2)
	{
		my $end = time + $ROUND_SECONDS / 2;
		while (time < $end)
		{
			# A transaction is listed, and busy, a moment before its PREPARE ends.
			$control->query("SELECT pg_cancel_backend(pid) FROM (SELECT pid @{[ $victim->() ]}) v; $RESOLVE");
			sleep 0.02;
		}
		next if $half == 2;
		$control->query("SELECT pg_terminate_backend(pid) FROM (SELECT pid @{[ $victim->() ]}) v");
		next unless $crowded;
		$old->query("SET LOCAL lock_timeout = '1s'; " . join '; ', (map { (write_rows(), write_gauges()) } 1 .. 5), 'COMMIT;');
		$control->query(join '', map { "COMMIT PREPARED 'idle $_';" } 1 .. 100);
	}
	my $pid = $control->query("SELECT pid $CLIENTS ORDER BY state LIMIT 1");
	$_->quit for $control, $old;
	$primary->crash_backend($pid) if $crash;
	$_->sql("SELECT pg_terminate_backend(pid, 60000) $CLIENTS") for $primary, $standby;
	$_->finish for @clients;
	$primary->sql($RESOLVE);
	return;
}

my $UNLIKE = <<'END';
SELECT id, n, array_agg(native) FROM twins GROUP BY id, n
HAVING count(*) <> 2 OR bool_and(native) OR NOT bool_or(native) LIMIT 5;
END

# What each rule reads like, and the rows that it fires for.  The twins must agree on those too.
my $EACH_RULE = <<"END";
SELECT on_table, name, condition, enabled, problem FROM islist.rules ORDER BY id;
SELECT name, array_agg(x ORDER BY x) FROM generate_series(0, $VALUES, 3) x,
    islist.match(jsonb_populate_record(NULL::readings, jsonb_build_object('id', 0, 'x', x, 'tag', 'a')))
GROUP BY name ORDER BY name;
BEGIN;
SELECT nextval('stamp') AS first, count(gauge(v % 2, v)) FROM generate_series(0, 100, 3) v \\gset
SELECT n, array_agg(id - :first ORDER BY id) FROM twins WHERE NOT native GROUP BY n ORDER BY n;
$UNLIKE
ROLLBACK;
END

# The index has grown by changes, and the rules' texts have been rewritten.  Neither must show.
sub check_restart
{
	my ($name, $restore) = @_;
	my $before = $primary->sql($EACH_RULE);

	$primary->restart;
	is($primary->sql($EACH_RULE), $before, "$name: each rule is the same after a restart");
	return unless $restore;

	$primary->sql('CREATE DATABASE restored');
	system_or_bail('pg_dump', '-Fc', '-f', "$files/dump", $primary->connstr('postgres'));
	system_or_bail('pg_restore', '-d', $primary->connstr('restored'), "$files/dump");
	is($primary->sql($EACH_RULE, 'restored'), $before, "$name: and after a dump and restore");
	$primary->sql('DROP DATABASE restored; CHECKPOINT');
	return;
}

sub check_round
{
	my ($name) = @_;
	my $firings = $primary->sql('SELECT count(*) FROM fired');

	cmp_ok($firings, '>', 0, "$name: $firings firings");
	is($primary->sql(<<~'END'), '', "$name: every committed row has exactly its firings");
		SELECT version, expected, got
		FROM history FULL JOIN (SELECT row_id, array_agg(rule ORDER BY n) FROM fired
		                        WHERE row_id IS NOT NULL GROUP BY row_id) f (version, got) USING (version)
		WHERE expected IS DISTINCT FROM coalesce(got, '{}') LIMIT 5
		END
	cmp_ok($primary->sql('SELECT count(*) FROM twins'), '>', 0, "$name: twins have fired");
	is($primary->sql($UNLIKE), '', "$name: rules fire as their native twins do");
	is($primary->sql("SELECT rule FROM fired WHERE rule LIKE 'doomed%' LIMIT 5"), '',
		"$name: no rolled-back rule fired");
	is(join('', slurp_file("$files/bystander.out") =~ /ERROR:  (?!canceling|deadlock).*\n/g),
		'', "$name: a client that only writes met no error of the others' making");
	is($primary->sql(<<~'END'), '', "$name: a once rule has fired once if spent, and else never");
		SELECT name, enabled, count(n) FROM islist.rules LEFT JOIN fired ON rule = name
		WHERE once GROUP BY name, enabled HAVING count(n) <> (NOT enabled)::int
		END

	$primary->wait_for_catchup($standby);
	is($_->sql(<<~"END"), '', "$name: the index of " . $_->name . ' is sound') for $primary, $standby;
		SELECT islist.verify('readings');
		SELECT islist.verify('gauges');
		SELECT count(ask(x, 'a')) FROM generate_series(0, $VALUES, 7) x \\gset
		END
	$primary->sql(<<~'END');
		TRUNCATE readings, history, fired, gauges, twins;
		SELECT islist.drop_rule(on_table, name) FROM islist.rules WHERE once AND NOT enabled;
		END
	return;
}

for my $round (1 .. ($SECONDS + $ROUND_SECONDS - 1) / $ROUND_SECONDS)
{
	srand $SEED + $round;
	$primary->configure('islist.max_memory', '160kB') if $round % 3 == 0;
	run_round($round % 3 == 2, $round % 3 != 0);
	$primary->configure('islist.max_memory', '1GB');
	check_round("round $round");
	check_restart("round $round", $round % 6 == 1) if $round % 3 != 2;
}

# Cancels, time-outs and kills; conflicts, and what follows them; a rule that another has just dropped; the
# memory limit; the end of replication in a crash; and ALTER TABLE meeting a row that was made
# without a lock on the table.
my %EXPECTED = map { $_ => 1 } qw(57014 55P03 57P01 57P03 40001 40P01 25P02 42704 53400 08006 08P01 22P07);
for my $node ($standby, $primary)
{
	my $log = slurp_file($node->logfile);
	my %errors;

	# A name in a trigger's condition can change between the printing of that and create_rule.
	$log =~ s/\] (?:22P02|42883) ERROR: .*\n(?:.* (?:HINT|QUERY): .*\n)*.* CONTEXT:  SQL function "arm"//g;
	$errors{$1}{$2}++ while $log =~ /\] (\w{5}) (?:ERROR|FATAL):  (?!prepared .* is busy)(.*)/g;
	is_deeply([ map { sort keys %{ $errors{$_} } } grep { !$EXPECTED{$_} } keys %errors ],
		[], $node->name . ' raised only the expected errors') or diag explain \%errors;
	ok($errors{57014}, 'cancels met running statements') if $node == $primary;
	$node->finish_ok(qr/signal 9|57P02|25P01/);
}
done_testing();
