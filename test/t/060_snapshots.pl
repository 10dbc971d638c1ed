# Snapshots that the log cannot serve, or that look alike, get their own rules.  And neither open
# transactions nor old versions make a statement work more.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', allows_streaming => 1, conf => <<'END');
autovacuum = off
max_prepared_transactions = 700
synchronous_commit = local
synchronous_standby_names = 'absent'
END
$node->sql(<<'END');
SELECT add_bands('readings', 1, 20);

-- The entries of the indexes of the catalog or the log that a query reads.
CREATE FUNCTION entries_read(of_table regclass, query text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    total text := 'SELECT sum(pg_stat_get_xact_tuples_returned(indexrelid)) FROM pg_index WHERE indrelid = $1';
    before bigint;
    after bigint;
BEGIN
    EXECUTE total INTO before USING of_table;
    EXECUTE query;
    EXECUTE total INTO after USING of_table;
    RETURN after - before;
END $$;
END

sub old_snapshot
{
	my $session = $node->session;
	$session->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
	return $session;
}

# Changes that are not in the log: as pg_restore --disable-triggers makes them, or truncated away.
my %UNLOGGED = (
	'with the trigger disabled' => sub {
		return "ALTER TABLE islist.rule_catalog DISABLE TRIGGER ALL; $_[0];
		        ALTER TABLE islist.rule_catalog ENABLE TRIGGER ALL";
	},
	'truncated in a subtransaction' => sub { return "$_[0]; BEGIN; SAVEPOINT s; TRUNCATE islist.change_log; COMMIT" });
$node->sql(<<'END');
CREATE TABLE saved AS SELECT * FROM islist.rule_catalog WHERE name = 'band 2';
END
for my $way (sort keys %UNLOGGED)
{
	for my $first (qw(old new))
	{
		for my $change (
			[ "DELETE FROM islist.rule_catalog WHERE name = 'band 2'", 'band 2, band 1', 'band 1' ],
			[ 'INSERT INTO islist.rule_catalog TABLE saved', 'band 1', 'band 2, band 1' ])
		{
			my ($sql, $before, $after) = @$change;
			my $old = old_snapshot();
			my $loads = $node->loads;

			$node->sql($UNLOGGED{$way}->($sql));
			my @turns = ($first eq 'old' ? qw(old new) : qw(new old)) x 3;
			is_deeply([ map { $_ eq 'old' ? $old->query_safe('SELECT fire(20)') : $node->sql('SELECT fire(20)') } @turns ],
				[ map { $_ eq 'old' ? $before : $after } @turns ],
				"$way, the $first snapshot first: " . ($sql =~ s/ .*//r));
			is($node->loads - $loads, $first eq 'old' ? 2 : 1, 'they do not take turns at loading');
			$old->quit;
		}
	}
}

# A transaction in the middle of PREPARE is listed twice, so {A, A} has the size and bounds of {A, B}.
{
	my ($preparer, $dropper, $writer) = map { $node->session } 1 .. 3;

	$node->sql("SELECT islist.reindex('readings')");
	my $pid = $preparer->query_safe('SELECT pg_backend_pid()');
	$preparer->query_safe('BEGIN; SET LOCAL synchronous_commit = on; SELECT pg_current_xact_id()');
	$dropper->query_safe("BEGIN; SELECT drop_bands('readings', 2, 2)");
	$writer->query_safe('SELECT pg_current_xact_id(); BEGIN; SELECT pg_current_xact_id()');
	is($writer->query_safe('SELECT fire(20)'), 'band 2, band 1', 'an uncommitted drop changes nothing');
	$dropper->query_safe('COMMIT');
	$preparer->query_until(qr/sent/, "\\echo sent\nPREPARE TRANSACTION 'p';\n");
	$node->await("SELECT wait_event = 'SyncRep' FROM pg_stat_activity WHERE pid = $pid");
	is($writer->query_safe('SELECT fire(20); COMMIT'), 'band 1', 'a committed one counts during a PREPARE');
	$node->sql("SELECT pg_cancel_backend($pid)");
	$preparer->query("COMMIT PREPARED 'p';");
	$_->quit for $preparer, $dropper, $writer;
}

# Many open transactions, some with many subtransactions, which a standby lists as well.
{
	my $standby = $node->standby('standby');
	my $OPEN = "INSERT INTO fired (rule) VALUES ('open');";
	my $ASK = "SELECT entries_read('islist.change_log', 'SELECT islist.match(ROW(0, 20)::readings)')";

	$_->sql($ASK) for $node, $standby;
	$node->sql(join '', map { "BEGIN; " . ($_ % 2 ? $OPEN : "SELECT add_band('readings', 'open $_', 0, 50);")
		. "SAVEPOINT s; $OPEN" x ($_ <= 5 ? 40 : 0) . "PREPARE TRANSACTION '$_';" } 1 .. 650);
	$node->sql($OPEN);
	$node->sql($ASK);
	is($node->sql($ASK), 0, 'the records of open transactions are stepped over only once');
	$node->sql("SELECT add_bands('readings', 101, 1100)");
	$node->wait_for_catchup($standby, 'replay', $node->lsn('flush'));
	for my $server ($node, $standby)
	{
		my $loads = $server->loads;

		cmp_ok($server->sql($ASK), '>=', 1000, $server->name . ' reads the changes beside 650 open transactions');
		is($server->sql($ASK), 0, 'only once');
		is($server->loads - $loads, 0, 'and does not load');
	}
	$node->sql(join '', map { "ROLLBACK PREPARED '$_';" } 1 .. 650);
	$node->bands_ok(1019, 'the index is sound when they have ended');
	$standby->finish_ok;
}

# Many versions of one rule cost no more each than a few do.
{
	my $old = old_snapshot();
	my $ALTER = "SELECT entries_read('islist.rule_catalog', \$\$SELECT count(islist.alter_rule('readings', 'band 1',
	                 condition => 'x = ' || -i)) FROM generate_series(1, %d) i\$\$)";
	my $few = $node->sql(sprintf $ALTER, 400);
	my $many = $node->sql(sprintf $ALTER, 4000);

	cmp_ok($many, '<', 12 * $few, 'ten times the changes of one rule read ten times as much');
	cmp_ok($node->sql("SELECT entries_read('islist.rule_catalog', 'SELECT fire(-4000)')"),
		'<', 10, 'catching up with them reads the last version');
	is($node->sql('SELECT fire(-4000), fire(-3999), fire(20)'), 'band 1||', 'which is the one that fires');
	is($old->query_safe('SELECT fire(-4000), fire(20)'), '|band 1', 'and the first for the old snapshot');

	# What that snapshot has missed is read once, however many rules its transaction changes.
	cmp_ok($old->query_safe(<<~'END'), '<', 2 * 4400, "an old snapshot's own changes do not repeat the log");
		SELECT entries_read('islist.change_log', $$SELECT count(islist.alter_rule('readings', 'band ' || i,
		    priority => 5)) FROM generate_series(3, 20) i$$)
		END
	$old->quit;
}

$node->finish_ok(qr/canceling wait for synchronous replication/);
done_testing();
