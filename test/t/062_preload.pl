# Preloading reserves the fixed shared memory, so that others cannot use it up.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', conf => 'restart_after_crash = on');
my $ALLOCATED = "SELECT count(*) FROM pg_shmem_allocations WHERE name LIKE 'islist_ext%'";

$node->sql("SELECT add_bands('readings', 1, 100)");
$node->restart;
is($node->sql($ALLOCATED), 0, 'without preloading, the memory is taken on first use');

$node->append_conf('postgresql.conf', "shared_preload_libraries = 'islist_ext'");
$node->restart;
is($node->sql($ALLOCATED), 1, 'with it, as the server starts');

# The table of locks grows into the spare memory, and never gives it back.
like($node->error('SELECT count(pg_advisory_xact_lock(i)) FROM generate_series(1, 10000000) i'),
	qr/53200: out of shared memory/, 'the spare memory is used up');
$node->bands_ok(100, 'rules work all the same');

my $victim = $node->session;
$node->crash_backend($victim->query_safe('SELECT pg_backend_pid()'));
$victim->{run}->kill_kill;
is($node->sql($ALLOCATED), 1, 'after a crash it is reserved again');
$node->bands_ok(100, 'and the index is loaded again');

$node->finish_ok(qr/signal 9|57P02|out of shared memory/);
done_testing();
