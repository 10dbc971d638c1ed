# A table becomes writable again, although every write is stopped sooner than a load takes.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', conf => 'autovacuum = off');

# Each rule with this constant takes so long to file, in any process, once the table "pace" says so.
$node->sql(<<'END');
CREATE TABLE pace AS SELECT 0::float8 AS seconds;
CREATE FUNCTION slowly(n int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS
    'BEGIN PERFORM pg_sleep(seconds) FROM public.pace; RETURN n; END';
SELECT add_bands('readings', 1, 100), islist.create_rule('readings', 'slow', 'x = slowly(-1)');
UPDATE pace SET seconds = 0.6;
END

my $HASTY = 'SET statement_timeout = 200; SELECT fire(20)';
my $WORKERS = "SELECT count(*) FROM pg_stat_activity WHERE backend_type = 'islist_ext loader'";

# Writes until that succeeds, and returns how often it failed.
sub failures
{
	my ($server, $sql) = @_;

	for my $count (0 .. 300)
	{
		my $error = $server->error($sql);
		return $count if $error eq '';
		die $error unless $error =~ /ERROR:  57014/;
	}
	return 'always';
}

$node->restart;
like(failures($node, $HASTY), qr/^[1-9]/, 'writes with a short statement_timeout succeed in the end');
is($node->sql('SELECT fire(20)'), 'band 2, band 1', 'and fire');

# A client's own timeout is a cancel, and a pooler's ends the session.
for my $signal (qw(cancel terminate))
{
	$node->sql('UPDATE pace SET seconds = 1000');
	$node->restart;
	my $writer = $node->session;
	my $pid = $writer->query_safe('SELECT pg_backend_pid()');

	$writer->query_until(qr/sent/, "\\echo sent\nSELECT fire(20);\n");
	$node->await("SELECT wait_event = 'PgSleep' FROM pg_stat_activity WHERE pid = $pid");
	$node->sql("UPDATE pace SET seconds = 0; SELECT pg_${signal}_backend($pid)");
	$node->await('SELECT count(*) = 1 FROM islist.stats');
	is($node->sql('SELECT rules FROM islist.stats'), 101, "$signal: the load is done with no other write");
	$node->await("SELECT ($WORKERS) = 0");
	$signal eq 'cancel' ? $writer->quit : $writer->{run}->finish;
}

# A catch-up: rules that come by SQL are filed by their first reader.
$node->sql(<<'END');
CREATE TABLE copies AS SELECT c.* FROM islist.rule_catalog c, generate_series(1, 300) WHERE name = 'band 100'
    UNION ALL SELECT * FROM islist.rule_catalog WHERE name = 'slow';
UPDATE copies SET id = nextval('islist.rule_id'), name = name || '/' || currval('islist.rule_id');
INSERT INTO islist.rule_catalog TABLE copies;
UPDATE pace SET seconds = 0.6;
END
my $loads = $node->loads;
like(failures($node, $HASTY), qr/^[1-9]/, 'writes also get past a slow catch-up');
is($node->loads - $loads, 0, 'which needs no load');
$node->await("SELECT ($WORKERS) = 0");
$node->sql("DELETE FROM islist.rule_catalog WHERE name LIKE '%/%'");

# Work that is not needed is not handed over, and a worker that is stopped stays so.
$node->sql('UPDATE pace SET seconds = 1000');
like($node->error("SET statement_timeout = 200; SELECT islist.reindex('readings')"), qr/57014/, 'reindex times out');
is($node->sql("SELECT fire(20); $WORKERS"), "band 2, band 1\n0", 'the old index serves, with no worker');
$node->restart;
$node->error($HASTY) while $node->sql($WORKERS) == 0;
$node->await("$WORKERS AND wait_event = 'PgSleep'" =~ s/count\(\*\)/count(*) = 1/r);
$node->sql("SELECT pg_terminate_backend(pid, 60000) FROM pg_stat_activity WHERE backend_type = 'islist_ext loader'");
is($node->sql($WORKERS), 0, 'a worker can be stopped');

$node->sql('UPDATE pace SET seconds = 0.6');
$node->append_conf('postgresql.conf', 'max_worker_processes = 0');
$node->restart;
like(failures($node, $HASTY), qr/^[1-9]/, 'writes also succeed if there can be no worker');
like($node->error('SET statement_timeout = 200; SELECT fire(20), pg_sleep(1000)'), qr/57014/,
	'and time out as before');
$node->sql("SELECT islist.drop_rule('readings', 'slow')");
$node->bands_ok(100, 'the index is sound');

$node->finish_ok;
done_testing();
