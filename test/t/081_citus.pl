# Rule sets on a Citus cluster, compared with the join that they stand for, and all that is refused.
#
# Takes about 20 seconds.
use strict;
use warnings FATAL => 'all';

use FindBin;
use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my ($share) = run_command([ 'pg_config', '--sharedir' ]);
plan skip_all => 'Citus is not installed' unless -e "$share/extension/citus.control";

my ($coordinator, $one, $two) = map {
	my $node = IslistCluster->launch($_, bare => 1, allows_streaming => 'logical', conf => <<~'END');
		shared_preload_libraries = citus
		citus.enable_statistics_collection = off
		listen_addresses = '127.0.0.1'
		citus.local_hostname = '127.0.0.1'
		citus.node_conninfo = 'sslmode=disable'
		citus.shard_count = 4
		max_connections = 50
		max_prepared_transactions = 50
		log_min_messages = warning
		client_min_messages = error
		END
	$node->sql('CREATE EXTENSION citus');
	# Citus splits shards with a plugin of its own, which recent servers must be told to allow.
	$node->configure('output_plugin_libraries', 'pgoutput,citus')
	  if $node->sql("SELECT current_setting('output_plugin_libraries', true)");
	$node;
} qw(coordinator one two);

# Unless a node is named, all that follows is done by an ordinary role on the coordinator.
sub sql   { return $coordinator->sql("SET ROLE app; $_[0]") }
sub error { return $coordinator->error("SET ROLE app; $_[0]") }
sub place { return "'127.0.0.1', " . $_[0]->port }

sub refused
{
	my ($sql, $message, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return like(error($sql), qr/ERROR:  0A000: [^\n]*$message.*HINT:/s, "refused: $name");
}

$coordinator->sql(<<~"END");
	SELECT citus_set_coordinator_host(@{[ place($coordinator) ]});
	SELECT citus_add_node(@{[ place($one) ]});
	CREATE EXTENSION islist_ext;
	CREATE ROLE app LOGIN;
	GRANT CREATE ON SCHEMA public TO app;
	END

# The source is the oldest table, so a new worker gets it first.  Dropped columns make numbers differ.
sql(<<~'END');
	CREATE TABLE watches (junk int, shop int, id int, above int, PRIMARY KEY (shop, id));
	CREATE TABLE orders (junk int, shop int, n serial, x int);
	CREATE TABLE inbox (shop int, n int, what text);
	CREATE TABLE tariffs (id int PRIMARY KEY, band int4range, rank int);
	ALTER TABLE watches DROP junk;
	ALTER TABLE orders DROP junk;
	SELECT create_distributed_table(t, 'shop') FROM unnest('{watches,orders,inbox}'::regclass[]) t;
	SELECT create_reference_table('tariffs');
	INSERT INTO watches SELECT s, i, 20 * i FROM generate_series(1, 20) s, generate_series(1, 4) i;
	INSERT INTO tariffs VALUES (1, '[0,50)', 1), (2, '[40,60)', 2);
	END

my $make_sets = <<~'END';
	SELECT islist.create_rule_set('orders', 'watches', 'watches', 'x > source.above AND shop = source.shop',
	    'INSERT INTO inbox VALUES (NEW.shop, NEW.n, ''watch '' || source.id)', or_replace => true);
	SELECT islist.create_rule_set('orders', 'tariffs', 'tariffs', 'x <@ source.band',
	    'INSERT INTO inbox VALUES (NEW.shop, NEW.n, ''tariff '' || source.id)',
	    priority => 'source.rank', or_replace => true);
	END
is(sql("SET citus.enable_ddl_propagation = off; $make_sets"), "80\n2", 'sets are made on the coordinator');

my $pairs = <<~'END';
	SELECT o.shop, n, 'watch ' || id FROM orders o JOIN watches w ON o.shop = w.shop AND x > above
	UNION ALL SELECT shop, n, 'tariff ' || id FROM orders JOIN tariffs ON x <@ band
	END
my $insert = 'INSERT INTO orders (shop, x) SELECT s, x FROM generate_series(1, 20) s, unnest(ARRAY[10, 45, 90]) x;';

# The statements fire so many times, for just the pairs that a join gives, and verify is content.
sub fires_ok
{
	my ($count, $name, $sql) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	sql("DELETE FROM orders; DELETE FROM inbox; " . ($sql // $insert));
	my @fired = sort split /\n/, sql("TABLE inbox; SELECT islist.verify('orders')");
	is_deeply([ scalar @fired, @fired ], [ $count, sort split /\n/, sql($pairs) ], $name);
	return;
}

# How many rows of the set "watches" each node holds.
sub held
{
	return join ' ', map {
		$_->sql("SELECT count(*) FROM islist.rule_catalog WHERE name LIKE E'\\x01set%watches%'")
	} $coordinator, @_;
}

# Each shop's rows match six watches and three tariffs.
fires_ok(180, 'they fire on every shard');
fires_ok(4, 'one row', 'INSERT INTO orders (shop, x) VALUES (3, 45)');
fires_ok(5, 'COPY', "COPY orders (shop, x) FROM STDIN;\n1\t90\n2\t10\n\\.\n");
fires_ok(80, 'UPDATE', 'INSERT INTO orders (shop) SELECT generate_series(1, 20); UPDATE orders SET x = 45');
is(held($one), '0 80', 'the worker holds the rules');

fires_ok(200, "a change of the source counts in the writer's transaction", <<~"END");
	BEGIN;
	SET LOCAL citus.force_max_query_parallelization = on;
	INSERT INTO watches SELECT s, 5, 85 FROM generate_series(1, 20) s;
	$insert
	COMMIT;
	END
fires_ok(200, 'and is rolled back with it', "BEGIN; DELETE FROM watches; ROLLBACK; $insert");
fires_ok(160, 'UPDATE and DELETE of the source',
	"DELETE FROM watches WHERE id = 5; UPDATE watches SET above = 95 WHERE id = 4; $insert");
sql('UPDATE watches SET above = 80 WHERE id = 4');
fires_ok(200, 'a change of a reference source, in sequential mode', <<~"END");
	BEGIN;
	SET LOCAL citus.multi_shard_modify_mode = sequential;
	INSERT INTO tariffs VALUES (3, '[90,90]', 0);
	$insert
	COMMIT;
	END
refused(<<~"END", 'in parallel after changing them', 'the same over several connections');
	BEGIN;
	SET LOCAL citus.force_max_query_parallelization = on;
	DELETE FROM tariffs WHERE id = 3;
	UPDATE orders SET x = x + 1;
	END
sql('DELETE FROM tariffs WHERE id = 3');

# In a transaction block, Citus copies to the coordinator's own shards in the client's process.
$coordinator->restart;
fires_ok(180, 'a reference source is loaded anew', <<~"END");
	BEGIN;
	DELETE FROM tariffs;
	COPY tariffs FROM STDIN;\n1\t[0,50)\t1\n2\t[40,60)\t2\n\\.
	COMMIT;
	$insert
	END

sub matching_ok
{
	my ($name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	return is(sql(<<~'END'), "120\n1|20\n2|20\n40\n2\n1\n0", "matching $name");
		SELECT count(*) FROM orders o, islist.matching(NULL::watches, o) w WHERE w.shop = o.shop;
		SELECT t.id, count(*) FROM orders o, islist.matching(NULL::tariffs, o, 1) t GROUP BY 1 ORDER BY 1;
		SELECT count(*) FROM generate_series(1, 20) s, islist.matching(NULL::watches, ROW(s, 0, 45)::orders);
		SELECT id FROM islist.matching(NULL::tariffs, ROW(1, 0, 45)::orders);
		SELECT count(*) FROM islist.matching(NULL::watches, ROW(NULL, 0, 45)::orders);
		END
}
fires_ok(180, 'the sets are made again, with or_replace', "$make_sets $insert");
matching_ok('for stored rows and for others');

sql(<<~'END');
	SELECT islist.create_rule_set('orders', 'fails', 'watches', 'shop = source.shop', 'SELECT 1 / (NEW.x - NEW.x)');
	SELECT islist.set_on_error('orders', 'fails', 'skip');
	END
fires_ok(180, 'set_on_error reaches the workers');
sql("SELECT islist.set_on_error('orders', 'fails', 'abort')");
like(error('UPDATE orders SET x = x'), qr/22012: division by zero/, 'either way');
sql("SELECT islist.drop_rule_set('orders', 'fails')");

# Shops 1 and 3 are in different shards.
sub move
{
	my ($shop, $from, $to, $mode) = @_;
	$coordinator->sql(<<~"END");
		SELECT citus_move_shard_placement(get_shard_id_for_distribution_column('orders', $shop),
		    @{[ place($from) ]}, @{[ place($to) ]}, '$mode');
		CALL citus_cleanup_orphaned_resources();
		END
	return;
}

sub watches_beside
{
	return sql(<<~"END");
		SELECT count(*) FROM watches WHERE get_shard_id_for_distribution_column('orders', shop) IN
		    (SELECT get_shard_id_for_distribution_column('orders', s) FROM unnest(ARRAY[$_[0]]) s)
		END
}

$coordinator->sql('SELECT citus_add_node(' . place($two) . "); SELECT replicate_reference_tables('block_writes')");
move(1, $one, $two, 'block_writes');
is(sql('SELECT count(*) FROM inbox'), 180, 'moving a shard to a new worker fires nothing');
fires_ok(180, 'the sets fire there');
my $moved = watches_beside('1');
is(held($one, $two), join(' ', 0, 80 - $moved, $moved), 'and the rules have moved');

sql('ALTER TABLE orders REPLICA IDENTITY FULL; ALTER TABLE inbox REPLICA IDENTITY FULL');
move(3, $one, $two, 'force_logical');
fires_ok(180, 'a shard is moved by logical replication');
$moved = watches_beside('1, 3');
is(held($one, $two), join(' ', 0, 80 - $moved, $moved), 'with its rules');
matching_ok('on two workers');

$coordinator->sql('SELECT citus_set_node_property(' . place($coordinator) . ", 'shouldhaveshards', true)");
move(1, $two, $coordinator, 'block_writes');
fires_ok(180, 'the coordinator has a shard');
matching_ok('there');
fires_ok(200, 'which is written beside the others in one transaction', <<~"END");
	BEGIN;
	INSERT INTO watches SELECT s, 5, 85 FROM generate_series(1, 20) s;
	$insert
	COMMIT;
	END
sql('DELETE FROM watches WHERE id = 5');
move(1, $coordinator, $one, 'block_writes');
fires_ok(180, 'the shard is back where it began');

$two->stop('immediate');
$two->start;
fires_ok(180, 'a worker has crashed');

my $sync = 'SELECT start_metadata_sync_to_node(' . place($one) . ')';
my $before = held($one, $two);
$coordinator->sql($sync);
fires_ok(180, "a worker's tables are made anew");
is(held($one, $two), $before, 'and nothing is left of the old ones');
$coordinator->sql("SET citus.metadata_sync_mode = nontransactional; $sync");
like(error('UPDATE orders SET x = x'), qr/55000: this node lacks some.*HINT: +Call islist.reindex/s, 'or, outside a transaction, writes fail');
like(sql("SELECT islist.verify('orders')"), qr/^on 127.0.0.1:\d+: this node lacks/, 'and verify names the worker');
sql("SELECT islist.reindex('orders')");
fires_ok(180, 'until reindex');
sql("SET citus.enable_unsafe_triggers = on; DROP TRIGGER islist_fire ON orders; SELECT islist.reindex('orders')");
fires_ok(180, 'which also brings back a dropped trigger');

fires_ok(180, 'tables and columns are renamed and added', <<~"END");
	ALTER TABLE orders RENAME x TO y;
	ALTER TABLE watches RENAME above TO below;
	ALTER TABLE watches RENAME TO wishes;
	ALTER TABLE orders RENAME TO sales;
	ALTER TABLE wishes ADD note text;
	@{[ $insert =~ s/orders \(shop, x\)/sales (shop, y)/r ]}
	ALTER TABLE sales RENAME TO orders;
	ALTER TABLE wishes RENAME TO watches;
	ALTER TABLE watches RENAME below TO above;
	ALTER TABLE orders RENAME y TO x;
	END
fires_ok(60, 'a source is truncated', "TRUNCATE watches; $insert");
is(held($one, $two), '0 0 0', 'on every worker');
sql('INSERT INTO watches SELECT s, i, 20 * i FROM generate_series(1, 20) s, generate_series(1, 4) i');

sql(<<~'END');
	CREATE TABLE plain (shop int PRIMARY KEY, x int);
	CREATE TABLE apart (shop int PRIMARY KEY, x int);
	SELECT create_distributed_table('apart', 'shop', colocate_with => 'none');
	END
my $single = 'cannot have single rules';
my $misplaced = 'must be on every node';
my $set = "SELECT islist.create_rule_set('orders', 's', ";
for (
	[ "SELECT islist.create_rule('orders', 'r', 'x > 1')", $single, 'a single rule' ],
	[ "SELECT islist.create_alarm('orders', 'r', 'x > 1', 'SELECT 1', 'shop')", $single, 'an alarm' ],
	[ "SELECT islist.import_triggers('orders')", $single, 'import_triggers' ],
	[ 'SELECT islist.match(ROW(1, 1, 1)::orders)', $single, 'match' ],
	[ 'SELECT m.* FROM orders o, islist.match(o) m', $single, 'match on the workers' ],
	[ "$set 'plain', 'shop = source.shop')", $misplaced, 'a local source' ],
	[ "$set 'apart', 'shop = source.shop')", $misplaced, 'a source that is not co-located' ],
	[ "$set 'watches', 'x = source.shop')", 'must equate', 'another column' ],
	[ "$set 'watches', 'shop = source.shop OR x = 1')", 'must equate', 'an equality under OR' ],
	[ "$set 'watches', 'shop = source.shop', once => true)", '"once" or "per"', 'once' ],
	[ "$set 'watches', 'shop = source.shop', 'SELECT 1', per => 'shop')", '"once" or "per"', 'per' ],
	[ "SELECT islist.create_rule_set('plain', 's', 'tariffs', 'true')", 'must watch', 'a local watched table' ],
	[ "SELECT islist.create_rule_set('tariffs', 's', 'watches', 'true')", 'must watch', 'a watched reference table' ],
	[ "SET citus.shard_replication_factor = 2; CREATE TABLE twice (x int); SELECT create_distributed_table('twice', 'x');
	   SELECT islist.create_rule_set('twice', 's', 'tariffs', 'true')", 'must watch', 'replicated shards' ],
	[ "SELECT undistribute_table('orders')", 'anew', 'undistribute_table' ],
	[ "SELECT undistribute_table('watches')", 'anew', 'undistribute_table of a source' ],
	[ "SELECT alter_distributed_table('inbox', shard_count => 2, cascade_to_colocated => true)", 'anew', 'alter_distributed_table' ],
	[ 'ALTER TABLE watches ALTER above TYPE bigint', 'cannot change the key or', "a source column's new type" ],
	[ 'SET citus.enable_unsafe_triggers = on; ALTER TABLE watches DISABLE TRIGGER USER', 'cannot disable', "disabling a source's triggers" ],
	[ "BEGIN; SELECT update_distributed_table_colocation('watches', 'none'); COMMIT; UPDATE orders SET x = x", $misplaced, 'writes once the source is not co-located' ],
  )
{
	refused(@$_);
}
sql("SELECT update_distributed_table_colocation('watches', 'orders')");
for my $call ("drop_rules('orders')", "drop_rule_set('orders', 'watches')", "create_rule_set('orders', 's', 'tariffs', 'true')")
{
	like($one->error("SELECT islist.$call"), qr/0A000: cannot call .* on a worker.*HINT:/s, "refused on a worker: $call");
}
for my $mode (qw(block_writes force_logical))
{
	like($coordinator->error("SELECT isolate_tenant_to_new_shard('orders', 3, 'CASCADE', '$mode')"),
		qr/0A000: cannot use a rule set on shard.*HINT:/s, "refused: splitting a shard with $mode");
}
$coordinator->sql('CALL citus_cleanup_orphaned_resources()');
fires_ok(180, 'none of that has done harm');

sql("SELECT islist.create_rule('plain', 'r', 'x > 1', 'SELECT 1')");
like(error("SELECT create_distributed_table('plain', 'shop')"),
	qr/because it has triggers/, 'Citus will not distribute a table whose rules fire');
like(error("SET citus.enable_unsafe_triggers = on; SELECT create_distributed_table('plain', 'shop')"),
	qr/depends on an extension/, 'even with unsafe triggers');
is( sql(<<~'END'), 'rule "r": a Citus table cannot have single rules', 'verify reports rules without actions');
	SELECT FROM islist.drop_rules('plain');
	SELECT FROM islist.create_rule('plain', 'r', 'x > 1');
	SELECT FROM create_distributed_table('plain', 'shop');
	SELECT islist.verify('plain');
	END

# A migration, with a partitioned table.
my $migration = <<~'END';
	CREATE TABLE limits (shop int PRIMARY KEY, x int);
	CREATE TABLE events (shop int, day int, x int) PARTITION BY LIST (day);
	CREATE TABLE events_1 PARTITION OF events FOR VALUES IN (1);
	SELECT FROM create_distributed_table('limits', 'shop', colocate_with => 'inbox');
	SELECT FROM create_distributed_table('events', 'shop', colocate_with => 'inbox');
	INSERT INTO limits SELECT s, s FROM generate_series(1, 20) s;
	SELECT FROM islist.create_rule_set('events', 's', 'limits', 'shop = source.shop AND x > source.x',
	    'INSERT INTO inbox VALUES (NEW.shop, NEW.day, ''event'')');
	END
refused("BEGIN; $migration", 'cannot use a rule set on shard', 'a set on tables just distributed in parallel');
is( sql(<<~"END"), "1|9\n2|9\n18", 'in sequential mode it is made, and fires on old and new partitions');
	BEGIN;
	SET LOCAL citus.multi_shard_modify_mode = sequential;
	$migration
	COMMIT;
	CREATE TABLE events_2 PARTITION OF events FOR VALUES IN (2);
	INSERT INTO events SELECT s, d, 10 FROM generate_series(1, 20) s, generate_series(1, 2) d;
	SELECT n, count(*) FROM inbox WHERE what = 'event' GROUP BY n ORDER BY n;
	SELECT count(*) FROM events e, islist.matching(NULL::limits, e);
	END

# What each node has of sets: rows of the catalog, and triggers on sources.
sub remains
{
	return join '', map {
		$_->sql(<<~'END')
			SELECT name FROM islist.rule_catalog WHERE name <> 'r'
			UNION ALL SELECT tgname || ' on ' || tgrelid::regclass FROM pg_trigger
			WHERE tgfoid::regproc::text LIKE 'islist.mirror%'
			END
	} $coordinator, $one, $two;
}
sql("DROP TABLE events; DROP TABLE tariffs; SELECT islist.drop_rule_set('orders', 'watches')");
is(remains(), '', 'dropping a watched table, a source or a set leaves nothing on any node');
is( sql(<<~"END"), '80', 'after drop_rules the tables can be altered, and the set made again');
	SELECT FROM islist.drop_rules('orders');
	SELECT FROM islist.drop_rules('plain');
	SELECT FROM alter_distributed_table('orders', shard_count => 2, cascade_to_colocated => true);
	$set 'watches', 'shop = source.shop', 'SELECT 1');
	END

my ($example) = slurp_file("$FindBin::RealBin/../../docs/timescaledb-and-citus.md") =~ /^```sql\n(.*?)^```/ms;
$coordinator->sql('CREATE SCHEMA "My shop" AUTHORIZATION app; CREATE SCHEMA tenant AUTHORIZATION app');
is( sql(<<~"END") =~ s/\A\s+//r, "0\n1|7|11", "the manual's example, in a schema of its own");
	SET search_path = "My shop";
	$example
	INSERT INTO watches VALUES (1, 7, 10), (2, 8, 10);
	INSERT INTO orders VALUES (1, 11), (2, 10);
	TABLE inbox;
	END
refused(<<~'END', 'row security', 'matching under row security');
	ALTER TABLE "My shop".watches ENABLE ROW LEVEL SECURITY;
	ALTER TABLE "My shop".watches FORCE ROW LEVEL SECURITY;
	SELECT w.* FROM "My shop".orders o, islist.matching(NULL::"My shop".watches, o) w;
	END
is( sql(<<~'END'), "2\n1\n1", 'the tables of a distributed schema are co-located, whatever the condition');
	SET search_path = tenant;
	SELECT FROM citus_schema_distribute('tenant');
	CREATE TABLE watches (id int PRIMARY KEY, above int);
	CREATE TABLE orders (x int);
	CREATE TABLE inbox (id int);
	INSERT INTO watches VALUES (1, 10), (2, 20);
	SELECT islist.create_rule_set('orders', 's', 'watches', 'x > source.above', 'INSERT INTO inbox VALUES (source.id)');
	INSERT INTO orders VALUES (15);
	TABLE inbox;
	SELECT id FROM islist.matching(NULL::watches, ROW(15)::orders);
	END

$coordinator->sql('DROP EXTENSION islist_ext');
is(sql("$insert DELETE FROM watches RETURNING 1") =~ tr/1//, 80, 'DROP EXTENSION needs no CASCADE');

# Citus gives its own refusals the code of an internal error, and warns of nodes that have stopped.
$_->finish_ok(qr/XX000 [A-Z]+: .*(trigger|connection|while executing|create_distributed_table)|no longer valid|57P01|orphaned resources|22012|cancel request/)
  for $coordinator, $one, $two;
done_testing();
