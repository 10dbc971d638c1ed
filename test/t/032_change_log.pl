# The index follows the catalog through a log that purges itself.  Answers must stay right for an
# index that missed purged changes, for a snapshot older than the index, and after maintenance.
# Takes about 15 seconds.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $primary = IslistCluster->launch('primary', allows_streaming => 1, conf => <<'END');
autovacuum = off
max_prepared_transactions = 300
END
$primary->sql("SELECT add_bands('readings', 1, 300)");

# This table is large, so that its index would rather read the whole log than be loaded again.
$primary->sql(<<'END');
CREATE TABLE large (x int);
SELECT count(islist.create_rule('large', i::text, 'x = ' || i)) FROM generate_series(1, 32000) i;
END
my $RECORDS = "SELECT count(*) FROM islist.change_log WHERE on_table = 'large'::regclass";
my $loads = $primary->loads;
$primary->sql(join '', map { "SELECT islist.alter_rule('large', '$_', priority => 0);" } 1001 .. 2100);
cmp_ok($primary->sql($RECORDS), '<', 11100, 'the records of a bulk load soon go');
is($primary->loads - $loads, 1, 'but not before the index has caught up with them');

my $standby = $primary->standby('standby');
my $CHECK = 'SELECT check_queries()';
my $LARGE = "SELECT string_agg(name, ', ' ORDER BY id) FROM islist.overlapping('large', 'x', 1, 3)";

is($standby->sql($LARGE), '1, 2, 3', 'the standby has an index, which now sits idle');
$primary->sql(<<'END');
SELECT islist.drop_rule('large', '2'), islist.create_rule('large', 'new', 'x = 2');
SELECT format($$SELECT count(islist.alter_rule('large', i::text, priority => %s))
                FROM generate_series(1001, 2000) i$$, n) FROM generate_series(1, 30) n \gexec
END
cmp_ok($primary->sql($RECORDS), '<', 12100, 'the log purges itself');
$primary->wait_for_catchup($standby);
is($standby->sql($LARGE), '1, 3, new', 'an index that fell behind the purge answers right');
is($standby->loads, 2, 'by loading again');
$standby->finish_ok;
$primary->sql('DROP TABLE large');

# Opens a snapshot, without touching the index.
sub snapshot
{
	my $session = $primary->session;
	$session->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
	return $session;
}

# The snapshot finds and fires the rules that it sees.
sub snapshot_ok
{
	my ($session, $count, $name) = @_;
	is($session->query_safe("$CHECK; SAVEPOINT s; SELECT check_firings(); ROLLBACK TO s"), "$count bands",
		$name);
	return;
}

# Makes 16,000 changes in 16 transactions, and leaves the rules as they were.
sub churn
{
	$primary->sql("SELECT add_bands('readings', 5001, 6000); SELECT drop_bands('readings', 5001, 6000);" x 8);
	return;
}

my $old = snapshot();
$primary->sql("SELECT drop_bands('readings', 1, 10), add_band('readings', 'band 20', 0, 9)");
$primary->sql("SELECT islist.reindex('readings')");
$primary->bands_ok(290, 'a new snapshot after reindex');
snapshot_ok($old, 300, 'a snapshot older than the index');
$primary->bands_ok(290, 'which leaves the newer ones alone');

# One transaction stays open across the purge, so its changes commit behind the purged ones.
my $slow = $primary->session;
$slow->query_safe("BEGIN; SELECT add_bands('readings', 401, 405), drop_bands('readings', 31, 32)");
churn();
snapshot_ok($old, 300, 'a snapshot older than many changes');
$slow->query_safe('COMMIT');
$primary->bands_ok(293, 'a transaction that was open across them');
snapshot_ok($old, 300, 'which the old snapshot does not see');
$old->quit;

# The first use after a restart is by the oldest snapshot.
$slow->quit;
$primary->restart;
$old = snapshot();
$primary->sql("DELETE FROM islist.rule_catalog WHERE name LIKE 'band 10_'");
snapshot_ok($old, 293, 'an old snapshot loads the index');
$primary->bands_ok(283, 'and a new one moves it on');
$old->quit;

my $session = $primary->session;
my $count = 283;
for my $command ('VACUUM FREEZE', 'VACUUM FULL', 'CLUSTER islist.rule_catalog USING rule_catalog_signature',
	'REINDEX SCHEMA islist', 'REINDEX SCHEMA CONCURRENTLY islist')
{
	$session->query_safe($CHECK);
	$primary->sql("SELECT drop_bands('readings', $count, $count)");
	$primary->sql($command);
	$count--;
	is($session->query_safe("$CHECK; SELECT islist.verify('readings')"), "$count bands", $command);
}

# Many transactions are open, and they end out of order.
$primary->sql(join '', map { "BEGIN; SELECT add_bands('readings', $_, $_); PREPARE TRANSACTION '$_';" } 1001 .. 1300);
$primary->sql("SELECT add_bands('readings', 1, 1); SELECT islist.reindex('readings')");
$count++;
for my $remainder (2, 0, 1)
{
	$old = snapshot();
	$primary->sql(join '', map { "COMMIT PREPARED '$_';" } grep { $_ % 3 == $remainder } 1001 .. 1300);
	$primary->bands_ok($count + 100, 'a hundred of many open transactions commit');
	snapshot_ok($old, $count, 'unseen by an older snapshot');
	$old->quit;
	$count += 100;
}

$primary->sql('TRUNCATE islist.rule_catalog');
is($session->query_safe("$CHECK; SELECT fire(500) IS NULL"), "0 bands\nt",
	'a truncated catalog has no rules');
$primary->sql("SELECT add_bands('readings', 1, 20)");
$primary->bands_ok(20, 'and takes new ones');

$session->quit;
$primary->finish_ok;
done_testing();
