# Takes about 20 seconds.
# Rule sets fire and match as the join with their source does, however that is changed.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use IslistSets;
use List::Util qw(shuffle);
use PostgreSQL::Test::Utils;
use Test::More;

my $seed = $ENV{ISLIST_SEED} // int rand 1_000_000;
diag "ISLIST_SEED=$seed";
srand $seed;

my $node = IslistCluster->launch('main', bare => 1, allows_streaming => 1);
$node->sql($IslistSets::FIXTURE);

# Runs SQL under the seed, and returns what it printed other than blank lines.
sub run
{
	my ($on, $sql) = @_;
	return $on->sql(sprintf("SELECT FROM setseed(%f);\n", rand) . $sql) =~ s/^\s+//mgr;
}

run($node, join ';', map { IslistSets::fill($_) } qw(plain parted));
is(run($node, 'SELECT count(DISTINCT name) FROM joined(ARRAY(SELECT event_row(i) FROM generate_series(1, 50) i))'),
	5, 'the random rows match some rows of every set');
is( run($node, <<~'END') =~ s/ (has too many|lacks).*//gr =~ s/\b(\w+)(\n\1)+/$1/gr, "matching\nfiring", 'a wrong set would be noticed');
	BEGIN;
	UPDATE specs SET condition = 'true' WHERE name = 'limits';
	SELECT faults();
	END
my $standby = $node->standby('standby');

# Every kind of change alone, then several in a transaction that may take some or all of them back.
for my $kind (shuffle sort keys %IslistSets::CHANGES)
{
	is(run($node, IslistSets::change($kind) . "\nSELECT faults();"), '', $kind);
}
for my $round (1 .. 6)
{
	my @steps = map { IslistSets::change(IslistSets::pick(sort keys %IslistSets::CHANGES)) } 1 .. 6;
	my $sql = "$steps[0]\nBEGIN;\n$steps[1]\nSAVEPOINT s;\n$steps[2]\n$steps[3]\nSELECT faults();\n"
	  . IslistSets::pick('ROLLBACK TO', 'RELEASE') . " s;\n$steps[4]\n$steps[5]\nSELECT faults();\n"
	  . IslistSets::pick('COMMIT', 'ROLLBACK', "PREPARE TRANSACTION 'p'; COMMIT PREPARED 'p'") . ";\nSELECT faults();";

	is(run($node, $sql), '', "transaction $round") or diag $sql;
	$node->wait_for_catchup($standby);
	is(run($standby, 'SELECT faults()'), '', "transaction $round on the standby");
	if ($round % 3 == 0)
	{
		$node->stop($round == 3 ? 'immediate' : 'fast');
		$node->start;
		is(run($node, 'SELECT faults()'), '', "a restart after transaction $round");
	}
}

# Writers race each other, while readers compare under their own snapshots.  Two writers may want one
# key, or deadlock over rows, as they would without us.
my %scripts = (check => "BEGIN ISOLATION LEVEL REPEATABLE READ;\nINSERT INTO found SELECT faults(4);\nCOMMIT;");
for my $number (1 .. 12)
{
	my @changes = map { IslistSets::change(IslistSets::pick(sort keys %IslistSets::ROW_CHANGES)) } 1 .. 2;

	$scripts{"write_$number"} = join "\n", 'BEGIN;', (map { "CALL try(\$\$$_\$\$);" } @changes),
	  IslistSets::pick('COMMIT;', 'COMMIT;', 'ROLLBACK;');
}
my $files = PostgreSQL::Test::Utils::tempdir;
append_to_file("$files/$_", $scripts{$_}) for keys %scripts;
$node->sql(<<'END');
CREATE TABLE found (fault text);
CREATE PROCEDURE try(change text) LANGUAGE plpgsql SET deadlock_timeout = '10ms' AS $$
BEGIN
    EXECUTE change;
EXCEPTION WHEN unique_violation OR deadlock_detected OR serialization_failure OR cardinality_violation THEN
    IF SQLERRM ~ 'rule_catalog' THEN
        RAISE;
    END IF;
END $$;
END
my @files = map { sprintf '--file=%s/%s@%d', $files, $_, $_ eq 'check' ? 5 : 1 } sort keys %scripts;
command_ok([ qw(pgbench --no-vacuum --client 4 --transactions 30), "--random-seed=$seed", @files, $node->connstr('postgres') ],
	'writers and readers at once');
is(run($node, 'TABLE found; SELECT faults(30)'), '', 'each snapshot had its own rows');

$node->wait_for_catchup($standby);
$standby->promote;
is(run($standby, IslistSets::change('merge') . 'SELECT faults(30)'), '', 'the standby takes over');

$standby->finish_ok;
$node->finish_ok;
done_testing();
