# The rules of a table with 500 partitions are loaded once, and apply to all of them.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', conf => 'max_locks_per_transaction = 256');

# Half of the partitions come before the rules, and the others have their columns in reverse.
$node->sql(<<'END');
DROP TABLE readings;
CREATE TABLE readings (id bigserial, x int) PARTITION BY RANGE (x);
CREATE TABLE rest PARTITION OF readings DEFAULT;
SELECT format('CREATE TABLE part_%s PARTITION OF readings FOR VALUES FROM (%s) TO (%s)',
              i, 20 * i, 20 * i + 20) FROM generate_series(0, 498, 2) i \gexec
SELECT add_bands('readings', 1, 1000);
SELECT format('CREATE TABLE part_%s (x int, id bigint NOT NULL)', i),
       format('ALTER TABLE readings ATTACH PARTITION part_%s FOR VALUES FROM (%s) TO (%s)',
              i, 20 * i, 20 * i + 20) FROM generate_series(1, 499, 2) i \gexec
END
$node->restart;
my $loads = $node->loads;
$node->bands_ok(1000, 'rows fire in every partition');
is($node->sql('SELECT on_table, rules FROM islist.stats'), 'readings|1000',
	'one index serves them all');
is($node->loads - $loads, 1, 'and is loaded once');

# Runs SQL in a connection that stays open, and returns the number of firings and the first few.
my $session = $node->session;
sub firings
{
	my ($sql) = @_;
	return $session->query_safe(<<~"END");
		DELETE FROM fired;
		$sql
		SELECT count(*), array_to_string((array_agg(rule ORDER BY n))[:3], ', ') FROM fired
		END
}

my $rows = join '', map { 20 * $_ + 17 . "\n" } 0 .. 499;
is(firings("COPY readings (x) FROM STDIN;\n$rows\\."), '500|band 1, band 3, band 5', 'COPY');
is(firings('UPDATE readings SET x = x + 1;'), '500|band 1, band 3, band 5', 'UPDATE in place');
is(firings('UPDATE readings SET x = x + 20;'), '499|band 3, band 5, band 7',
	'rows move between partitions');
is(firings('INSERT INTO part_1 VALUES (20, 0);'), '2|band 2, band 1', 'a direct write to a partition');

my $INSERT = 'INSERT INTO readings (x) VALUES (20), (47);';
$node->sql("SELECT add_band('part_1', 'own', 0, 100, 1)");
is(firings($INSERT), '4|band 2, band 1, own', "a partition's own rule takes its place in the order");
$node->sql('ALTER TABLE readings DETACH PARTITION part_1');
is(firings('INSERT INTO part_1 VALUES (20, 0);'), '1|own', 'a detached partition keeps only its own');
$node->sql('ALTER TABLE readings ATTACH PARTITION part_1 FOR VALUES FROM (20) TO (40)');
is(firings($INSERT), '4|band 2, band 1, own', 'and gets the others back');

$node->sql("SELECT drop_bands('readings', 1, 500); DROP TABLE part_1");
is(firings($INSERT), '0|', 'dropped rules and partitions fire no more');
$node->bands_ok(500, 'the other rules do');
is($node->sql(<<'END'), "500\n0", 'drop_rules takes the trigger off every partition');
SELECT islist.drop_rules('readings');
SELECT count(*) FROM pg_trigger WHERE tgfoid = 'islist.fire'::regproc;
END

$session->quit;
$node->finish_ok;
done_testing();
