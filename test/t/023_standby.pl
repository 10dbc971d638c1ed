# A streaming standby follows the primary's rules without reloading them, and fires once promoted.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

# Without vacuum, an old snapshot on the standby cannot meet a recovery conflict.
my $primary = IslistCluster->launch('primary', allows_streaming => 1, conf => 'autovacuum = off');
$primary->sql("SELECT add_bands('readings', 1, 1000)");
my $standby = $primary->standby('standby', 'hot_standby_feedback = on');
my $session = $standby->session;
my $CHECK = 'SELECT check_queries()';

sub replicate
{
	my ($sql) = @_;
	$primary->sql($sql);
	$primary->wait_for_catchup($standby, 'replay', $primary->lsn('insert'));
	return;
}

sub follows_ok
{
	my ($count, $name) = @_;
	is($session->query_safe($CHECK), "$count bands", "$name: an open connection");
	is($standby->sql("$CHECK; SELECT islist.verify('readings')"), "$count bands",
		"$name: a new connection");
	return;
}

follows_ok(1000, 'rules from the base backup');
is($standby->loads, 1, 'connections share one load');

replicate("SELECT add_band('readings', 'new', 18, 22)");
follows_ok(1001, 'a new rule');
replicate("SELECT add_band('readings', 'band 7', 19, 33, 9)");
follows_ok(1001, 'a moved rule');
replicate("SELECT islist.alter_rule('readings', 'band 1', enabled => false)");
follows_ok(1000, 'a disabled rule');
replicate("SELECT islist.alter_rule('readings', 'band 2', new_name => 'renamed', priority => -1)");
follows_ok(1000, 'a renamed rule');
replicate("SELECT drop_bands('readings', 11, 20)");
follows_ok(990, 'dropped rules');
replicate("SELECT islist.alter_rule('readings', 'new', once => true); SELECT fire(20)");
follows_ok(989, 'a spent rule');

# Transactions commit out of order, and one has more subtransactions than a snapshot can list.
my $slow = $primary->session;
$slow->query_safe(<<'END');
BEGIN;
DO $$
BEGIN
    FOR i IN 2001..2200 LOOP
        BEGIN
            PERFORM add_bands('readings', i, i), 1 / (i % 2);
        EXCEPTION WHEN division_by_zero THEN
        END;
    END LOOP;
END $$
END
replicate("BEGIN; SELECT drop_bands('readings', 21, 22); PREPARE TRANSACTION 'p'");
replicate("SELECT add_bands('readings', 11, 11)");
follows_ok(990, 'open and prepared transactions');
$slow->query_safe('COMMIT');
replicate("COMMIT PREPARED 'p'");
follows_ok(1088, 'their commits');

$session->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
replicate("SELECT drop_bands('readings', 31, 38), add_band('readings', 'band 40', 0, 9)");
is($standby->sql($CHECK), '1080 bands', 'a new snapshot sees a change');
is($session->query_safe("$CHECK; COMMIT"), '1088 bands', 'which an old snapshot does not');
follows_ok(1080, 'the end of the old snapshot');
is($standby->loads, 1, 'none of this took another load');
is($standby->sql('SELECT on_table, rules FROM islist.stats'), 'readings|1080', 'stats work');

like($standby->error("SELECT $_"), qr/ERROR:  25006/, "refused on a standby: $_")
  for "add_band('readings', 'no', 1, 2)", "islist.alter_rule('readings', 'band 3', priority => 1)",
  "islist.drop_rule('readings', 'band 3')", "islist.drop_rules('readings')";

my $MATCHING = "SELECT string_agg(id::text, ',' ORDER BY id) FROM islist.matching(NULL::limits, ROW(5)::gauges)";
replicate(<<'END');
CREATE TABLE gauges (x int);
CREATE TABLE limits (id int PRIMARY KEY, above int);
INSERT INTO limits VALUES (1, 1), (2, 2), (3, 9);
SELECT islist.create_rule_set('gauges', 'limits', 'limits', 'x > source.above');
END
is($session->query_safe($MATCHING), '1,2', 'a set');
replicate('UPDATE limits SET above = 10 - above WHERE id <> 2');
is($session->query_safe($MATCHING), '2,3', 'a change of its source');
replicate('DROP TABLE limits, gauges');

replicate('ALTER TABLE readings RENAME x TO y');
is($session->query_safe("SELECT name FROM islist.stab('readings', 'y', 57)"), 'band 5',
	'a renamed column');
replicate('ALTER TABLE readings RENAME y TO x; ALTER TABLE readings ALTER x TYPE numeric');
follows_ok(1080, 'a new type');
replicate('VACUUM FULL');
follows_ok(1080, 'a rewritten catalog');
replicate("SELECT islist.drop_rules('readings'); SELECT add_bands('readings', 1, 50)");
follows_ok(50, 'all rules dropped, and others made');
replicate("DROP EXTENSION islist_ext; CREATE EXTENSION islist_ext; SELECT add_bands('readings', 301, 600)");
follows_ok(300, 'a new installation, with the ids of the old');

# The standby restarts, and is then promoted, with transactions open on the primary.
$slow->query_safe("BEGIN; SELECT add_band('readings', 'lost', 20, 25), drop_bands('readings', 301, 310)");
replicate("BEGIN; SELECT add_band('readings', 'prepared', 20, 25); PREPARE TRANSACTION 'p'; CHECKPOINT");
$session->quit;
$standby->restart;
$session = $standby->session;
replicate("SELECT add_bands('readings', 1, 2)");
follows_ok(302, 'a restart of the standby');

$standby->promote;
is($session->query_safe('SELECT fire(20)'), 'band 2, band 1', 'rules fire after promotion');
$standby->sql("COMMIT PREPARED 'p'; SELECT add_band('readings', 'later', 20, 25, -1)");
is($session->query_safe('SELECT fire(20)'), 'band 2, band 1, prepared, later', 'and can be changed');
$standby->bands_ok(304, 'the promoted index is sound');

$_->quit for $session, $slow;
$_->finish_ok for $standby, $primary;
done_testing();
