# Takes about 20 seconds.
# A rule set is schema: every kind of dump, pg_upgrade and logical replication carry it.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use IslistSets;
use PostgreSQL::Test::Utils;
use Test::More;

my $seed = $ENV{ISLIST_SEED} // int rand 1_000_000;
diag "ISLIST_SEED=$seed";
srand $seed;

my $source = IslistCluster->launch('source', bare => 1, allows_streaming => 'logical');
my $target = IslistCluster->launch('target', bare => 1);
my $files = PostgreSQL::Test::Utils::tempdir;
my $SEED = sprintf 'SELECT FROM setseed(%f);', rand;
my $FILL = join '', map { IslistSets::fill($_) . ';' } qw(plain parted);

# The programs go by their own names.
delete $ENV{PGAPPNAME};

# The watched table has a row that a restore must not fire for, and the set "spent" remembers one.
$source->sql($IslistSets::FIXTURE . $SEED . $FILL . <<'END');
ALTER FUNCTION "Our s".twice RENAME TO "double";
UPDATE specs SET condition = replace(condition, 'twice', '"double"');
CREATE TABLE bells (x int);
CREATE TABLE ropes (id text PRIMARY KEY, "user" int);
CREATE TABLE rung (id text);
INSERT INTO ropes VALUES (E'it''s \\ 1', 1), ('2', 2);
SELECT islist.create_rule_set('bells', E'it''s=\\', 'ropes', $$x >= source."user" AND source.id <> E'\\'$$,
    'INSERT INTO rung VALUES (source.id)', once => true);
SELECT islist.create_rule('bells', 'single', 'x > 100');
INSERT INTO bells VALUES (1);
INSERT INTO events SELECT e.* FROM generate_series(1, 20) i, event_row(i) e;
TRUNCATE fired, rung;
END
$target->sql('CREATE ROLE keeper');

my $LIST = 'SELECT * FROM islist.rule_sets ORDER BY name; SELECT id, name FROM islist.rules';
my $sets = $source->sql($LIST);

sub works_ok
{
	my ($node, $database, $name) = @_;
	my $changes = join "\n", map { IslistSets::change($_) } qw(merge update);

	is($node->sql($LIST, $database), $sets, "$name: the same sets");
	is($node->sql(<<~"END", $database) =~ s/^\s+//mgr, "0\n2", "$name: they work, and follow their sources");
		$SEED
		SELECT count(*) FROM fired;
		BEGIN;
		SELECT faults();
		TRUNCATE parted_1;
		$changes
		SELECT faults();
		INSERT INTO bells VALUES (5);
		TABLE rung;
		ROLLBACK;
		END
	return;
}

sub dump_to
{
	my ($file, @options) = @_;
	command_ok([ 'pg_dump', '--no-sync', "--file=$files/$file", @options, $source->connstr('postgres') ],
		"pg_dump to $file");
	return;
}

sub restore
{
	my ($database, $file, @options) = @_;
	command_ok([ 'pg_restore', '--exit-on-error', '--dbname=' . $target->connstr($database), @options, "$files/$file" ],
		"pg_restore @options");
	return;
}

$target->sql("CREATE DATABASE $_") for qw(plain parallel split copy);
dump_to('plain.sql');
my $plain = slurp_file("$files/plain.sql");
is(scalar(() = ($plain =~ /^COPY islist.rule_catalog .*?\n(.*?)^\\\./ms)[0] =~ /\n/g), 1, 'a dump holds only the single rule');
$target->sql($plain, 'plain');
works_ok($target, 'plain', 'a plain dump');

dump_to('all.dump', '--format=custom');
restore('parallel', 'all.dump', '--jobs=4');
works_ok($target, 'parallel', 'a parallel restore');

# pg_restore cannot drop the key of a partition, with or without us, and goes on.
my (undef, $errors) = run_command([ 'pg_restore', '--clean', '--dbname=' . $target->connstr('parallel'), "$files/all.dump" ]);
is_deeply([ grep { /ERROR/ && !/cannot drop inherited constraint/ } split /\n/, $errors ], [], 'pg_restore --clean');
works_ok($target, 'parallel', 'a restore over the same');

restore($_, 'all.dump', '--schema-only') for qw(split copy);
is($target->sql('SELECT count(*), count(problem) FROM islist.rule_sets', 'split'), '6|0', 'the schema alone has the sets');
restore('split', 'all.dump', '--data-only', '--disable-triggers');
works_ok($target, 'split', 'the schema and then the data');

# The subscriber has its own sets, whose rows the publisher's must not disturb.
$source->sql('CREATE PUBLICATION sources FOR TABLE users, plain, parted, specs, islist.rule_catalog');
$target->sql(sprintf(q{CREATE SUBSCRIPTION sources CONNECTION '%s' PUBLICATION sources},
		$source->connstr('postgres') =~ s/'//gr), 'copy');
$target->wait_for_subscription_sync($source, 'sources', 'copy');
my $CHECK = "$SEED SELECT count(*) FROM parted; SELECT faults()";
is($target->sql($CHECK, 'copy'), $source->sql($CHECK), 'the initial copy is mirrored');
$source->sql($SEED . join('', map { IslistSets::change($_) } 'truncate', sort keys %IslistSets::ROW_CHANGES));
$source->wait_for_catchup('sources');
is($target->sql($CHECK, 'copy'), $source->sql($CHECK), 'and so are replicated changes');
$target->sql('DROP SUBSCRIPTION sources', 'copy');
$target->finish_ok;
$source->finish_ok;

my $upgraded = IslistCluster->new('upgraded');
my $bindir = $source->config_data('--bindir');
$upgraded->init;

# pg_upgrade writes to the current directory.
chdir $files or die "could not enter $files: $!";
command_ok([ 'pg_upgrade', '--no-sync', '-b', $bindir, '-B', $bindir, '-d', $source->data_dir,
		'-D', $upgraded->data_dir, '-s', $upgraded->host, '-p', $source->port, '-P', $upgraded->port ],
	'pg_upgrade');
chdir '/' or die "could not leave $files: $!";
$upgraded->start;
works_ok($upgraded, 'postgres', 'pg_upgrade');
like($upgraded->error('ALTER TABLE plain DROP lo'), qr/2BP01/, 'and schema changes are still watched');
$upgraded->finish_ok;

done_testing();
