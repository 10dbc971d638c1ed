# The operations page's recipe for a table partitioned over postgres_fdw.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $near = IslistCluster->launch('near');
my $far = IslistCluster->launch('far');
my ($on_each, $on_coordinator) = IslistCluster->recipe('Sharding');
my ($host, $port) = ($far->host, $far->port);

$_->sql($on_each) for $near, $far;
$near->sql($on_coordinator =~ s/host '.*?'/host '$host', port '$port'/r);

# Runs SQL on the coordinator, and returns the rows that each shard fired on.
sub write_rows
{
	my ($sql) = @_;
	$near->sql($sql);
	return join ' / ', map {
		$_->sql(<<~'END')
			WITH f AS (DELETE FROM fired RETURNING *)
			SELECT string_agg(rule || ' ' || row_id, ', ' ORDER BY row_id, n) FROM f
			END
	} $near, $far;
}

is(write_rows('INSERT INTO all_readings VALUES (1, 101), (2, 100), (1000001, 101), (1000002, 100)'),
	'high 1 / high 1000001', 'each row fires on its own shard');
is(write_rows("COPY all_readings FROM STDIN;\n3\t200\n1000003\t200\n\\.\n"), 'high 3 / high 1000003',
	'COPY');
is(write_rows('UPDATE all_readings SET x = x + 1 WHERE x = 100'), 'high 2 / high 1000002', 'UPDATE');
is(write_rows('UPDATE all_readings SET id = 1000004 WHERE id = 1'), ' / high 1000004',
	'a row changes shards');
is(write_rows('BEGIN; INSERT INTO all_readings VALUES (5, 200), (1000005, 200); ROLLBACK'),
	' / ', 'a rollback undoes the actions on both');

$far->sql("SELECT add_band('readings', 'far only', 40, 50)");
is(write_rows('INSERT INTO all_readings VALUES (6, 45), (1000006, 45)'),
	' / far only 1000006', 'shards may have different rules');

$far->sql("SELECT islist.create_rule('readings', 'broken', 'x = 13', 'SELECT 1 / (NEW.x - 13)')");
like($near->error('INSERT INTO all_readings VALUES (7, 200), (1000007, 13)'),
	qr/22012.*"broken"/s, "a shard's error reaches the writer, with the rule's name");
is(write_rows('SELECT'), ' / ', 'and undoes the actions on the other shard');

for my $node ($near, $far)
{
	$node->sql(<<~'END');
		SELECT islist.drop_rules('readings');
		SELECT add_bands('readings', 1, 200);
		TRUNCATE readings;
		END
}
$near->sql('INSERT INTO all_readings SELECT i + base, i
	FROM generate_series(1, 2100) i, unnest(ARRAY[0, 1000000]) base');
is($_->sql(<<'END'), '3000|0', 'batches fire as a join says on ' . $_->name) for $near, $far;
SELECT count(*), count(*) FILTER (WHERE f.rule IS NULL OR b.name IS NULL)
FROM (readings r JOIN bands() b ON x >= lo AND x < hi)
FULL JOIN fired f ON f.rule = b.name AND f.row_id = r.id
END

$_->finish_ok for $near, $far;
done_testing();
