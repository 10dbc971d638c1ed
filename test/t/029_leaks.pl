# Loops of create and drop leave shared memory flat, with no VACUUM and no call by the user.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', conf => <<'END');
dynamic_shared_memory_type = mmap
autovacuum = off
log_statement = none
END
$node->sql('CREATE DATABASE model');
$node->add_fixture('model');

my $ROUNDS = 12;
my $SLACK = 2**20;    # one small segment

$node->sql("SELECT add_lists('readings', 1, 50)", 'model');
my $round_bytes = $node->sql('SELECT fire(1); SELECT memory_bytes FROM islist.stats', 'model');
cmp_ok($ROUNDS * $round_bytes, '>', 3 * $SLACK, 'keeping every round would show');

# Starts with empty shared memory, lets three rounds settle its size, and runs many more.
sub flat_ok
{
	my ($name, $round) = @_;

	$node->restart;
	my $empty = $node->shared_bytes;
	$node->sql($round x 3);
	my $settled = $node->shared_bytes;
	$node->sql($round x $ROUNDS);
	my $final = $node->shared_bytes;
	ok($empty < $settled && $final <= $settled + $SLACK, "$name: shared memory is flat")
	  or diag "from $empty bytes to $settled, then $final";
	return;
}

# Like flat_ok, for a loop whose table remains.
sub table_flat_ok
{
	my ($name, $round) = @_;

	flat_ok($name, $round);
	cmp_ok($node->sql('SELECT coalesce(sum(memory_bytes), 0) FROM islist.stats'),
		'<=', 4 * $round_bytes, "$name: so is islist.stats");
	return;
}

my $FILL = "SELECT add_lists('readings', 1, 50); SELECT fire(1);";
table_flat_ok('drop_rule', "$FILL SELECT islist.drop_rule(on_table, name) FROM islist.rules;");
table_flat_ok('drop_rules', "$FILL SELECT islist.drop_rules('readings');");
table_flat_ok('replace', $FILL);
table_flat_ok('rollback', "BEGIN; $FILL ROLLBACK;");
table_flat_ok('rollback prepared', "BEGIN; $FILL PREPARE TRANSACTION 'p'; ROLLBACK PREPARED 'p';");
table_flat_ok('reindex', "SELECT islist.reindex('readings'); SELECT fire(1);");
table_flat_ok('type change', join '',
	map { "ALTER TABLE readings ALTER x TYPE $_; SELECT fire(1);" } qw(bigint int));
table_flat_ok('extension', "DROP EXTENSION islist_ext; CREATE EXTENSION islist_ext; $FILL");

my $TABLE = "CREATE TABLE brief (id serial, x int); SELECT add_lists('brief', 1, 50); SELECT fire(1, 'brief');";
table_flat_ok('table', "$TABLE DROP TABLE brief;");
table_flat_ok('table rolled back', "BEGIN; $TABLE ROLLBACK;");
is($node->sql("SELECT count(*) FROM islist.stats WHERE on_table <> 'readings'::regclass"),
	0, 'stats list no dropped table');
is($node->sql("SELECT count(*) FROM islist.change_log WHERE on_table NOT IN (SELECT oid FROM pg_class)"),
	0, 'nor does the change log');

flat_ok('database', <<'END');
CREATE DATABASE brief TEMPLATE model STRATEGY file_copy;
\connect brief
SELECT fire(1);
\connect postgres
DROP DATABASE brief;
END

# What one connection keeps for tables and rules that are gone is bounded too.
my $session = $node->session;
my $CHURN = <<'END';
DO $$
BEGIN
    FOR i IN 1..300 LOOP
        CREATE TABLE brief (id int, x int);
        PERFORM islist.create_rule('brief', 'r', 'abs(x) % 2 = 1', 'SELECT ' || nextval('serial_number'));
        INSERT INTO brief VALUES (1, 1);
        DROP TABLE brief;
        COMMIT;
    END LOOP;
END $$;
SELECT sum(used_bytes) FROM pg_backend_memory_contexts WHERE name <> 'CacheMemoryContext'
END
my ($private, $shared) = ($session->query_safe($CHURN), $node->shared_bytes);
$session->query_safe($CHURN);
cmp_ok($session->query_safe($CHURN), '<=', $private + $SLACK,
	"many small tables: a backend's memory is flat");
cmp_ok($node->shared_bytes, '<=', $shared, 'many small tables: shared memory is flat');
$session->quit;

$node->finish_ok;
done_testing();
