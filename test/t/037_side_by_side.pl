# This build is installed under a server that runs the released 1.0.0, and no writer is stopped.
# Takes about 35 seconds.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use IslistExample qw(run_example);
use IslistUpgrade qw(unpack_release copy_installation install_files objects_of);
use PostgreSQL::Test::Utils;
use Test::More;

my $release = unpack_release();
system_or_bail('make', '-s', '-C', $release, 'COPT=-O0 -g0');
my @this_build = copy_installation();
install_files(map { "$release/$_" } qw(islist_ext.so islist_ext.control sql/islist_ext--1.0.0.sql));

my $node = IslistCluster->launch('main', extra => ['--encoding=UTF8']);
$node->sql("SELECT add_bands('readings', 1, 100)");
my %library = (old => $node->session);
my $old = $library{old};
my $idle = $node->session;

# More old connections, and what each will be waiting to do when the update commits.
my %caught = map { $_ => $node->session } 'SELECT fire(20)', "SELECT add_band('readings', 'band 1', 0, 1)",
  'ALTER TABLE serial_number RENAME TO other_number';
is($_->query_safe('SELECT fire(20)'), 'band 2, band 1', '1.0.0 fires') for $old, $idle, values %caught;

install_files(@this_build);
my $new = $library{new} = $node->session;

# The SQLSTATE with which a statement fails in an open connection.
sub sqlstate
{
	my ($session, $sql) = @_;

	$session->query($sql);
	my ($sqlstate) = $session->{stderr} =~ /ERROR:  (\w+):/;
	$session->{stderr} = '';
	return $sqlstate // 'no error';
}

# Both libraries find and fire so many bands, as they should.
sub both_ok
{
	my ($count, $name) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;

	is($library{$_}->query_safe("BEGIN; SELECT check_queries(); SELECT check_firings(); SELECT islist.verify('readings'); ROLLBACK"),
		"$count bands", "$name: the $_ library is right")
	  for qw(old new);
	return;
}

both_ok(100, 'the files are installed');
is($node->sql("SELECT count(*) FROM pg_shmem_allocations WHERE name LIKE 'islist_ext%'"),
	2, 'each library has shared memory of its own');

for my $turn ([qw(old new)], [qw(new old)])
{
	my ($writer, $reader) = @library{@$turn};
	my $by = "by the $turn->[0] library";

	$writer->query_safe(<<~'END');
		BEGIN;
		SELECT add_bands('readings', 101, 120), drop_bands('readings', 1, 10), add_band('readings', 'band 11', 20, 21);
		END
	is($reader->query_safe('SELECT fire(20)'), 'band 2, band 1', "changes $by are not seen before they commit");
	$writer->query_safe('COMMIT');
	is($reader->query_safe('SELECT fire(20)'), 'band 11', 'but then');
	both_ok(110, "changes $by");

	$reader->query_safe("SELECT islist.alter_rule('readings', 'band 11', once => true)");
	is(join('|', map { $_->query_safe('SELECT fire(20)') } $writer, $reader), 'band 11|', "a rule spent $by is spent");

	$writer->query_safe('ALTER TABLE readings RENAME x TO y');
	is($reader->query_safe("SELECT name FROM islist.stab('readings', 'y', 1005)"), 'band 100', "a rename $by is followed");
	$writer->query_safe('ALTER TABLE readings RENAME y TO x');
	is(sqlstate($writer, 'ALTER TABLE readings DROP x'), '2BP01', "a drop $by is refused");

	# Forms that the two libraries index differently are stored alike.
	$writer->query_safe(<<~'END');
		CREATE TABLE posts (id int, title text, tags text[], body jsonb, span int4range, x numeric, y numeric);
		SELECT islist.create_rule('posts', name, condition) FROM (VALUES
		    ('array', $$tags @> '{a}'$$), ('json', $$body @> '{"k": 1}'$$), ('suffix', $$title LIKE '%end'$$),
		    ('range', $$span && '[1,5)'$$), ('box', 'x BETWEEN 1 AND 2 AND y > 0.5'), ('no', 'x > 2')) r (name, condition);
		END
	my $MATCH = q{SELECT string_agg(name, ' ')
		FROM islist.match(ROW(1, 'the end', '{a,b}', '{"k": 1}', '[4,9)', 2, 1)::posts)};
	is($reader->query_safe($MATCH), 'array json suffix range box', "all kinds of rule made $by match");
	$writer->query_safe('ALTER TABLE posts ALTER x TYPE float8');
	is($reader->query_safe($MATCH), 'array json suffix range box', 'also after a change of type');

	$writer->query_safe("DROP TABLE posts; SELECT islist.drop_rules('readings'); SELECT add_bands('readings', 1, 100)");
	both_ok(100, "all rules replaced $by");
}

is( $old->query_safe(<<'END'), 'band 2', 'an old leader works with parallel workers, which load the new library');
BEGIN;
SELECT set_config(name, 'on', true) FROM pg_settings WHERE name IN ('force_parallel_mode', 'debug_parallel_query') \gset
SELECT name FROM islist.match(ROW(0, 20)::readings, 1);
ROLLBACK;
END

my $UPDATE = 'ALTER EXTENSION islist_ext UPDATE';
is(sqlstate($old, $UPDATE), '42883', 'an old connection cannot update');
both_ok(100, 'nothing is lost by trying');

# This transaction has done nothing yet that the update must wait for.
$idle->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
$new->query_safe("BEGIN; $UPDATE");
$caught{$_}->query_until(qr/sent/, "\\echo sent\n$_;\n") for keys %caught;
$node->await("SELECT count(*) = 3 FROM pg_stat_activity WHERE wait_event_type = 'Lock'");
$new->query_safe('COMMIT');
like(sqlstate($caught{$_}, ''), qr/^(55000|42883)$/, "an old connection that waited fails: $_") for sort keys %caught;
is($new->query_safe('SELECT fire(20)'), 'band 2, band 1', 'a new connection updates, and fires');

is(sqlstate($idle, 'ALTER TABLE readings RENAME x TO y'), '42883', 'an old transaction cannot change the schema');
is(sqlstate($old, $_), '55000', "an old connection fails: $_")
  for 'SELECT fire(20)', 'SELECT islist.match(ROW(0, 20)::readings)', "SELECT add_bands('readings', 101, 101)",
  "SELECT islist.drop_rules('readings')";
is(sqlstate($old, $_), '42883', "an old connection fails: $_")
  for 'ALTER TABLE readings RENAME x TO y', 'ALTER TABLE readings DROP x', 'DROP TABLE readings';
$_->quit for $old, $idle, $new, values %caught;
$node->bands_ok(100, 'none of which has done harm');

$node->sql('CREATE DATABASE fresh');
$node->add_fixture('fresh');
$node->sql("SELECT add_bands('readings', 1, 1)", 'fresh');
is_deeply(objects_of($node, 'postgres'), objects_of($node, 'fresh'), 'the objects equal those of a fresh install');

my ($output, $errors) = run_example($node, 'demo');
is($errors, '', 'the demo runs on the upgraded database');
like($output, qr/^100000\|100000$/m, 'and fires each of its rules once');

SKIP:
{
	skip 'the package ieee-data is not installed', 2 unless -d '/usr/share/ieee-data';
	($output, $errors) = run_example($node, 'ieee_registries');
	is($errors, '', 'so do the IEEE registries');
	like($output, qr/^\d{6}\|\d{6}\|0\|0$/m, 'whose firings equal the join');
}

$node->finish_ok;
done_testing();
