# A load can be cancelled at any point, and so can a wait for another's; neither leaves anything.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', conf => 'autovacuum = off');
$node->sql("SELECT add_bands('readings', 1, 100), add_lists('readings', 1, 1000)");
my $index_kb = $node->sql('SELECT memory_bytes / 1024 FROM islist.stats');

# There is room for one index and a half, so memory that failed loads kept would be missed.
$node->append_conf('postgresql.conf', 'islist.max_memory = ' . int(1.5 * $index_kb));
$node->restart;

my $LOADED = 'SELECT count(*) FROM islist.stats';
my $session = $node->session;
my $interrupted = 0;
for (my $timeout = 2; $node->sql($LOADED) == 0; $timeout = int(1.5 * $timeout))
{
	my $loads = $node->loads;

	$session->query("SET statement_timeout = $timeout; SELECT fire(20); RESET statement_timeout");
	die $session->{stderr} if $session->{stderr} =~ /ERROR:  (?!57014)/;
	$session->{stderr} = '';
	$interrupted++ if $node->loads > $loads && $node->sql($LOADED) == 0;
}
cmp_ok($interrupted, '>', 0, 'loads were cancelled half way');
$session->quit;
$node->bands_ok(100, 'the one that ran to its end is sound');

# Starts a write, and returns its connection and its process once it waits for a lock.
sub blocked_writer
{
	my $writer = $node->session;
	my $pid = $writer->query_safe('SELECT pg_backend_pid()');

	$writer->query_until(qr/sent/, "\\echo sent\nSELECT fire(20);\n");
	$node->await("SELECT pg_blocking_pids($pid) <> '{}'");
	return $writer, $pid;
}

for my $signal (qw(cancel terminate))
{
	# A lock on the catalog's index holds the loader in the middle of its work.
	$node->restart;
	my $gate = $node->session;
	$gate->query_safe('BEGIN; ALTER INDEX islist.rule_catalog_signature SET TABLESPACE pg_default');

	my ($loader, $loader_pid) = blocked_writer();
	my ($impatient, $impatient_pid) = blocked_writer();
	is($node->sql("SELECT pg_blocking_pids($impatient_pid)"), "{$loader_pid}",
		'a writer waits for the loader');
	my ($patient) = blocked_writer();

	$node->sql("SELECT pg_cancel_backend($impatient_pid)");
	$impatient->query('');
	like($impatient->{stderr}, qr/ERROR:  57014/, 'its wait can be cancelled');

	$node->sql("SELECT pg_${signal}_backend($loader_pid)");
	$node->await("SELECT pg_blocking_pids($loader_pid) = '{}'");
	$gate->query_safe('ROLLBACK');
	is($patient->query_safe(''), 'band 2, band 1', "$signal of the loader: a waiter takes over");
	$node->bands_ok(100, "$signal of the loader: the index is sound");
	$signal eq 'cancel' ? $loader->quit : $loader->{run}->finish;
	$_->quit for $gate, $impatient, $patient;
}

$node->finish_ok;
done_testing();
