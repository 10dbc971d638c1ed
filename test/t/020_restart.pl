# Shared memory is only a cache: restarts and crashes do to rules what they do to any row.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', conf => 'restart_after_crash = on');
$node->sql("SELECT add_bands('readings', 1, 500)");
$node->bands_ok(500, 'rules work without preloading');

$node->restart;
my $loads = $node->loads;
is($node->sql('SELECT count(*) FROM islist.stats'), 0, 'nothing is loaded after a restart');
is($node->sql('SELECT fire(20)'), 'band 2, band 1', 'the first write fires');
$node->bands_ok(500, 'all rules are back');
is($node->loads - $loads, 1, 'one load serves all connections');

$node->restart;
$node->sql(IslistCluster->recipe('Restart and warm-up'));
$loads = $node->loads;
is($node->sql('SELECT on_table, rules FROM islist.stats'), 'readings|500', 'reindex warms up');
$node->sql('SELECT fire(20)');
is($node->loads, $loads, 'a write after the warm-up loads nothing');
like($node->sql(IslistCluster->recipe('Monitoring')),
	qr/\Areadings\|500\|0\|2\|2\|\d+\z/, "the operations page's monitoring shows that write, and no fault");

$node->restart;
$node->sql(<<'END');
BEGIN;
SELECT drop_bands('readings', 1, 100), add_bands('readings', 501, 550);
SELECT fire(20);
ROLLBACK;
END
$node->bands_ok(500, 'a load inside a transaction that rolls back keeps none of its changes');

# Leaves a transaction open that has dropped, moved and added rules, and used them.
sub open_transaction
{
	my $session = $node->session;
	$session->query_safe(<<~'END');
		BEGIN;
		SELECT drop_bands('readings', 1, 2), add_band('readings', 'band 3', 0, 5),
		       add_band('readings', 'uncommitted', 20, 25);
		END
	is($session->query_safe('SELECT fire(20)'), 'uncommitted', 'a transaction uses its own rules');
	return $session;
}

my $session = open_transaction();
$node->sql("SELECT add_bands('readings', 501, 510), drop_bands('readings', 101, 105)");
$node->stop('immediate');
$session->quit;
$node->start;
is($node->sql('SELECT fire(20)'), 'band 2, band 1', 'a server crash undoes open changes');
$node->bands_ok(505, 'and keeps committed ones');

$session = open_transaction();
$node->sql("SELECT add_bands('readings', 511, 520)");
$node->crash_backend($session->query_safe('SELECT pg_backend_pid()'));
$session->quit;
is($node->sql('SELECT fire(20)'), 'band 2, band 1', 'a killed backend leaves no changes');
$node->bands_ok(515, 'and other changes stay');

# The index is loaded while the transactions are in doubt, and must then follow each outcome.
for my $mode (qw(fast immediate))
{
	$node->sql(<<~'END');
		BEGIN;
		SELECT drop_bands('readings', 1, 1), add_band('readings', 'band 3', 18, 22, 9);
		SAVEPOINT s;
		SELECT add_band('readings', 'undone', 20, 25);
		ROLLBACK TO s;
		SELECT add_band('readings', 'kept', 20, 25);
		RELEASE s;
		PREPARE TRANSACTION 'commits';
		BEGIN;
		SELECT drop_bands('readings', 2, 2), add_band('readings', 'lost', 20, 25);
		PREPARE TRANSACTION 'aborts';
		END
	$node->stop($mode);
	$node->start;

	$session = $node->session;
	is($session->query_safe('SELECT fire(20)'), 'band 2, band 1', "$mode stop: prepared changes wait");
	$node->bands_ok(515, "$mode stop: the index is sound meanwhile");
	$node->sql("ROLLBACK PREPARED 'aborts'; COMMIT PREPARED 'commits'");
	is($session->query_safe('SELECT fire(20)'), 'band 3, band 2, kept',
		"$mode stop: both outcomes apply");
	$node->bands_ok(515, "$mode stop: the index is sound afterwards");
	$session->quit;
	$node->sql("SELECT islist.drop_rule('readings', 'kept'), add_bands('readings', 1, 3)");
}

$node->sql(<<'END');
SELECT add_band('readings', 'once', -20, -10);
SELECT islist.alter_rule('readings', 'once', once => true);
BEGIN;
SELECT fire(-15);
PREPARE TRANSACTION 'once';
END
$node->restart;
$node->sql("ROLLBACK PREPARED 'once'");
is($node->sql('SELECT fire(-15)'), 'once', 'a once rule is armed again by a rollback after a restart');
$node->stop('immediate');
$node->start;
is($node->sql('SELECT fire(-15)'), '', 'a spent rule stays spent after a crash');

$node->append_conf('postgresql.conf', "shared_preload_libraries = 'islist_ext'");
$node->restart;
$node->bands_ok(515, 'preloading does no harm');
$session = $node->session;
$node->crash_backend($session->query_safe('SELECT pg_backend_pid()'));
$session->quit;
$node->bands_ok(515, 'nor after a crash');

$node->finish_ok(qr/signal 9|57P02/);
done_testing();
