# A PostgreSQL::Test::Cluster with the extension, and with rules whose answers are easy to check.
#
# A "band" is a rule "x >= lo AND x < hi" that logs its name to the table "fired".  Its payload
# repeats lo and hi, so plain SQL on islist.rules tells what the index must answer under any
# snapshot.  Band i of add_bands() is [10i, 10i + 15) with priority i % 3.
#
#   my $node = IslistCluster->launch('main');
#   $node->sql("SELECT add_bands('readings', 1, 100)");
#   is($node->sql('SELECT fire(20)'), 'band 2, band 1');
#   $node->bands_ok(100, 'all is well');
package IslistCluster;

use strict;
use warnings FATAL => 'all';
use parent 'PostgreSQL::Test::Cluster';

use Carp;
use FindBin;
use List::Util qw(sum0);
use PostgreSQL::Test::Utils;
use Test::More;

my $FIXTURE = <<'END';
CREATE TABLE readings (id bigserial PRIMARY KEY, x int);
CREATE TABLE fired (n bigserial, rule text, row_id bigint);
CREATE INDEX ON fired (row_id);

CREATE FUNCTION add_band(on_table regclass, name text, lo int, hi int, priority int DEFAULT 0)
RETURNS bigint LANGUAGE sql AS $$
    SELECT islist.create_rule(on_table, name, format('x >= %s AND x < %s', lo, hi),
        'INSERT INTO fired (rule, row_id) VALUES (rule.name, NEW.id)', priority => priority,
        payload => jsonb_build_object('lo', lo, 'hi', hi), or_replace => true)
$$;

CREATE FUNCTION add_bands(on_table regclass, first int, last int) RETURNS bigint LANGUAGE sql AS $$
    SELECT count(add_band(on_table, 'band ' || i, 10 * i, 10 * i + 15, i % 3))
    FROM generate_series(first, last) i
$$;

CREATE FUNCTION drop_bands(on_table regclass, first int, last int) RETURNS bigint LANGUAGE sql AS $$
    SELECT count(islist.drop_rule(on_table, 'band ' || i)) FROM generate_series(first, last) i
$$;

-- Rules of 100 values each, far from the bands, are the quickest way to fill memory.
CREATE SEQUENCE serial_number START 10000;
CREATE FUNCTION add_lists(on_table regclass, first int, last int) RETURNS bigint LANGUAGE sql AS $$
    SELECT count(islist.create_rule(on_table, 'list ' || i, format('x IN (%s)',
        (SELECT string_agg((200 * n + 2 * j)::text, ',') FROM generate_series(1, 100) j)),
        'SELECT 1', or_replace => true))
    FROM (SELECT i, nextval('serial_number') AS n FROM generate_series(first, last) i) s
$$;

-- Inserts a row, and names the rules that it fired, in order.
CREATE FUNCTION fire(x int, on_table text DEFAULT 'readings') RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    before bigint := nextval('fired_n_seq');
    new_id bigint;
BEGIN
    EXECUTE format('INSERT INTO %s (x) VALUES ($1) RETURNING id', on_table) INTO new_id USING x;
    RETURN (SELECT string_agg(rule, ', ' ORDER BY n) FROM fired WHERE row_id = new_id AND n > before);
END $$;

CREATE FUNCTION bands() RETURNS TABLE (id bigint, name text, priority int, lo int, hi int)
LANGUAGE sql STABLE AS $$
    SELECT id, name, priority, (payload->'lo')::int, (payload->'hi')::int
    FROM islist.rules WHERE on_table = 'readings'::regclass AND enabled AND payload IS NOT NULL
$$;

-- The values on both sides of every bound, each with its bands in firing order.
CREATE FUNCTION probes() RETURNS TABLE (x int, names text[]) LANGUAGE sql STABLE AS $$
    WITH band AS MATERIALIZED (SELECT * FROM bands())
    SELECT x, coalesce(array_agg(name ORDER BY priority DESC, id) FILTER (WHERE id > 0), '{}')
    FROM (SELECT DISTINCT unnest(ARRAY[lo - 1, lo, hi - 1, hi]) AS x FROM band) probe
    LEFT JOIN (SELECT *, generate_series(lo, hi - 1) AS x FROM band) inside USING (x)
    GROUP BY x
$$;

-- Counts the bands of "readings", and lists the first few wrong answers about them.
CREATE FUNCTION check_queries() RETURNS text LANGUAGE sql STABLE AS $$
    SELECT concat_ws('; ', (SELECT count(*) || ' bands' FROM bands()), string_agg(fault, '; '))
    FROM (SELECT format('%s(%s) is %s, not %s', asked, x, got, names)
          FROM probes(), LATERAL (VALUES
              ('match', ARRAY(SELECT name FROM islist.match(ROW(0, x)::readings))),
              ('stab', ARRAY(SELECT name FROM islist.stab('readings', 'x', x)))) a (asked, got)
          WHERE got <> names
          UNION ALL
          SELECT format('overlapping has %s for %s', o.name, b.name)
          FROM islist.overlapping('readings', 'x', NULL, 1000000) o
          FULL JOIN bands() b USING (id)
          WHERE o.name IS DISTINCT FROM b.name
          LIMIT 5) f (fault)
$$;

-- Inserts the probes, and lists the first few that fired wrongly.
CREATE FUNCTION check_firings() RETURNS SETOF text LANGUAGE sql AS $$
    DELETE FROM fired;
    INSERT INTO readings SELECT -1000000 - x, x FROM probes();
    SELECT format('%s fired %s, not %s', x, got, names)
    FROM probes() LEFT JOIN (SELECT -1000000 - row_id, array_agg(rule ORDER BY n)
                             FROM fired GROUP BY row_id) f (x, got) USING (x)
    WHERE coalesce(got, '{}') <> names LIMIT 5
$$;
END

# launch(NAME, conf => LINES, OPTION => VALUE...): a running server with the fixture in the
# database "postgres", unless bare => 1.  Other options go to init().
sub launch
{
	my ($class, $name, %options) = @_;
	my ($conf, $bare) = delete @options{qw(conf bare)};
	my $self = $class->new($name);

	$self->init(%options);
	$self->append_conf('postgresql.conf', <<~'END' . ($conf // ''));
		shared_buffers = 32MB
		max_connections = 20
		max_prepared_transactions = 10
		jit = off
		log_min_messages = debug1
		log_line_prefix = '%m [%p] %e '
		END
	$self->start;
	$self->add_fixture('postgres') unless $bare;
	return $self;
}

# add_fixture(DATABASE, [VERSION]): the extension, and the tables and functions above.
sub add_fixture
{
	my ($self, $database, $version) = @_;
	$self->sql('CREATE EXTENSION islist_ext' . ($version ? " VERSION '$version'" : '') . ";\n$FIXTURE", $database);
	return;
}

# standby(NAME, [CONF]): a running streaming standby of this server.
sub standby
{
	my ($self, $name, $conf) = @_;
	my $standby = IslistCluster->new($name);

	$self->backup($name);
	$standby->init_from_backup($self, $name, has_streaming => 1);
	$standby->append_conf('postgresql.conf', $conf) if $conf;
	$standby->start;
	return $standby;
}

# sql(SQL, [DATABASE]): the output, from a new connection.  An error ends the test.
sub sql
{
	my ($self, $sql, $database) = @_;
	return $self->safe_psql($database // 'postgres', $sql);
}

# error(SQL, [DATABASE]): the messages, with SQLSTATEs, from a new connection.
sub error
{
	my ($self, $sql, $database) = @_;
	my (undef, undef, $messages) =
	  $self->psql($database // 'postgres', "\\set VERBOSITY verbose\n$sql");
	return $messages;
}

# session([DATABASE]): a connection that stays open, and goes on after errors.
sub session
{
	my ($self, $database) = @_;
	my $session = $self->background_psql($database // 'postgres', on_error_stop => 0);

	$session->set_query_timer_restart(1);
	$session->query_safe('\set VERBOSITY verbose');
	return $session;
}

# await(SQL): waits until the query returns true.
sub await
{
	my ($self, $sql) = @_;
	$self->poll_query_until('postgres', $sql) or croak "never true: $sql";
	return;
}

# configure(NAME, VALUE): changes a setting by reload, and waits until new connections have it.
sub configure
{
	my ($self, $name, $value) = @_;

	$self->append_conf('postgresql.conf', "$name = '$value'");
	$self->reload;
	$self->await("SELECT current_setting('$name', true) = '$value'");
	return;
}

# crash_backend(PID): kills it outright, and waits for recovery.  Needs restart_after_crash.
sub crash_backend
{
	my ($self, $pid) = @_;
	my $offset = -s $self->logfile;

	kill 'KILL', $pid or croak "could not kill backend $pid: $!";
	$self->wait_for_log(qr/reinitializing.*ready to accept connections/s, $offset);
	return;
}

# How many times this server has loaded an index in full.
sub loads
{
	my ($self) = @_;
	return scalar(() = slurp_file($self->logfile) =~ /DEBUG: .*loading the rules of table/g);
}

# The bytes of all dynamic shared memory.  Needs dynamic_shared_memory_type = mmap.
sub shared_bytes
{
	my ($self) = @_;
	my $directory = $self->data_dir . '/pg_dynshmem';
	return sum0 map { -s "$directory/$_" || 0 } grep { /^mmap/ } slurp_dir($directory);
}

# bands_ok(COUNT, NAME, [DATABASE]): "readings" has so many bands, they are found and fired as they
# should be, and verify finds nothing.
sub bands_ok
{
	my ($self, $count, $name, $database) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return is($self->sql(<<~'END', $database), "$count bands", $name);
		BEGIN;
		SELECT check_queries();
		SELECT check_firings();
		SELECT islist.verify('readings');
		ROLLBACK;
		END
}

# finish_ok([EXPECTED]): stops the server.  Its log must show no crash, internal error or warning
# (which is how PostgreSQL reports leaks), other than lines that match EXPECTED.
sub finish_ok
{
	my ($self, $expected) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	$self->stop;
	my @lines = grep { /terminated by signal|TRAP:|\] (XX\d+|\w+ (PANIC|WARNING):) / }
	  split /\n/, slurp_file($self->logfile);
	@lines = grep { $_ !~ $expected } @lines if $expected;
	return is(join("\n", splice @lines, 0, 10), '', 'the log of ' . $self->name . ' is clean');
}

# IslistCluster->recipe(HEADING): the SQL blocks of that section of the operations page.
sub recipe
{
	my (undef, $heading) = @_;
	my ($section) =
	  slurp_file("$FindBin::RealBin/../../docs/operations.md") =~ /^## \Q$heading\E\n(.*?)(?:^## |\z)/ms
	  or croak "no section $heading";
	return $section =~ /^```sql\n(.*?)^```/msg;
}

1;
