# "skip" in a large COPY, and islist.activity across sessions, churn and a restart.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = IslistCluster->launch('main', bare => 1, conf => "dynamic_shared_memory_type = mmap\nautovacuum = off\n");
my $COUNTS = 'SELECT name, fired, errors FROM islist.activity ORDER BY name';
my $ROWS   = 40_000;
my $file   = PostgreSQL::Test::Utils::tempdir . '/rows';

$node->sql(<<'END');
CREATE EXTENSION islist_ext;
CREATE TABLE t (id int, s text);
CREATE TABLE bare (id int CHECK (id % 10 <> 1));
CREATE TABLE keyed (id int PRIMARY KEY);
SELECT islist.create_rule('t', 'bare', 's::int > 0', 'INSERT INTO bare VALUES (NEW.id)'),
       islist.set_on_error('t', 'bare', 'skip');

-- The last row measures the memory of the statement.
CREATE TABLE memory (bytes bigint);
SELECT islist.create_rule('t', 'measure', 'id = 0',
    $$INSERT INTO memory SELECT sum(total_bytes) FROM pg_backend_memory_contexts WHERE name <> 'AfterTriggerEvents'$$);
END

# A row in ten fails the condition, and another the action.  Returns what the COPY took.
sub copy
{
	my ($rows) = @_;

	unlink $file;
	append_to_file($file, join '', map({ $_ % 10 ? "$_\t1\n" : "$_\tbad\n" } 1 .. $rows), "0\t0\n");
	my (undef, $output, $messages) = $node->psql('postgres', <<~"END", on_error_die => 1);
		TRUNCATE bare, keyed, memory;
		SELECT txid_current() AS first \\gset
		\\copy t FROM '$file'
		SELECT txid_current() - :first, bytes FROM memory
		END
	my %took = (warnings => scalar(() = $messages =~ /WARNING/g));

	@took{qw(ids bytes)} = split /\|/, $output;
	return \%took;
}

my ($small, $large) = map { copy($_) } 1000, $ROWS;
is($node->sql('SELECT count(*) FROM bare'), 0.8 * $ROWS, 'the good rows of a COPY fire');
is($large->{warnings}, 1, 'with one warning');
cmp_ok($large->{ids}, '<', 5, 'a log without indexes takes no transaction ids');
cmp_ok($large->{bytes} - $small->{bytes}, '<', 200_000, 'and no memory');
is($node->sql($COUNTS), sprintf("bare|%d|%d\nmeasure|2|0", map { $_ * ($ROWS + 1000) } 0.8, 0.2),
	'another session sees the counts');

$node->sql(q{SELECT islist.alter_rule('t', 'bare', action => 'INSERT INTO keyed VALUES (NEW.id - (NEW.id % 10 = 2)::int)')});
$large = copy($ROWS);
is($node->sql('SELECT count(*) FROM keyed'), 0.8 * $ROWS, 'they fire into a log with a key too');
cmp_ok($large->{bytes} - $small->{bytes}, '<', 200_000 + 16 * $ROWS, 'at a few bytes for each');

# An executor that is given up after an error must not take the lock on earlier rows with it.
my $writer = $node->session;
$writer->query_safe('SET client_min_messages = error; TRUNCATE keyed');
$writer->query_safe("BEGIN; INSERT INTO t VALUES (3, '1'), (4, '1'), (5, '1'), (5, '1')");
like($node->error('BEGIN; LOCK keyed IN SHARE MODE NOWAIT'), qr/55P03/, 'the log stays locked after a skipped error');
$writer->query_safe("ROLLBACK; BEGIN; SAVEPOINT s; INSERT INTO t VALUES (3, '1'), (4, '1'), (5, '1'); ROLLBACK TO s");
is($node->error('BEGIN; LOCK keyed IN SHARE MODE NOWAIT'), '', 'but not after a rollback to a savepoint');
$writer->quit;

$node->restart;
is($node->sql($COUNTS), "bare|0|0\nmeasure|0|0", 'a restart clears the counts');

append_to_file("$file.sql", "INSERT INTO t SELECT -i, '0' FROM generate_series(1, 500) i;\n");
$node->sql(q{SELECT count(islist.create_rule('t', 'r' || i, 'id = ' || -i)) FROM generate_series(1, 500) i});
command_ok([ qw(pgbench -n -c 4 -t 20 -f), "$file.sql", $node->connstr('postgres') ], 'four writers run');
is($node->sql(q{SELECT fired, count(*) FROM islist.activity WHERE name LIKE 'r%' GROUP BY 1}), '80|500', 'and lose no count');

# Each round's rules fail, which takes 512 bytes for each, and are dropped.
my @bytes;
for (1 .. 8)
{
	$node->sql(<<~'END');
		SET client_min_messages = error;
		CREATE TABLE u (id int);
		SELECT count(islist.set_on_error('u', 'r' || i, 'skip'))
		  FROM generate_series(1, 1500) i, islist.create_rule('u', 'r' || i, 'id = ' || i, 'SELECT 1 / (NEW.id - NEW.id)');
		INSERT INTO u SELECT generate_series(1, 1500);
		DROP TABLE u;
		END
	push @bytes, $node->shared_bytes;
}
is($bytes[-1], $bytes[3], 'the counts of dropped rules do not pile up');
is($node->sql(q{SELECT sum(fired) FROM islist.activity}), 80 * 500, 'and the others are kept');

$node->sql(q{DROP EXTENSION islist_ext; CREATE EXTENSION islist_ext; SELECT count(islist.create_rule('t', 'r' || i, 'false')) FROM generate_series(1, 9) i});
is($node->sql('SELECT count(*), sum(fired) FROM islist.activity'), '9|0', 'rules with the same ids inherit none');

$node->finish_ok(qr/was skipped/);
done_testing();
