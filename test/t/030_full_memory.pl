# Memory that runs out gives a clear error, leaves the index intact, and is usable again.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = IslistCluster->launch('main', extra => ['--wal-segsize=1'], conf => <<'END');
dynamic_shared_memory_type = posix
log_statement = none
END
$node->sql("SELECT add_bands('readings', 1, 100); CREATE TABLE other (id serial, x int)");

my $LIMIT = qr/ERROR:  53400: .*^HINT: [^\n]*islist\.max_memory/ms;
my $FLOOD = "SELECT add_lists('readings', 1, 3000)";
my $DROP_LISTS = "SELECT islist.drop_rule(on_table, name) FROM islist.rules WHERE name LIKE 'list %'";

sub configure_limit
{
	my ($size) = @_;
	$node->configure('islist.max_memory', $size);
	return;
}

sub recovers_ok
{
	my ($name, $error) = @_;

	for my $attempt (1, 2)
	{
		like($node->error($FLOOD), $error, "$name: too many rules are refused, attempt $attempt");
		$node->bands_ok(100, "$name: the index is intact");
		is($node->error("SELECT add_lists('other', 1, 30), add_lists('readings', 1, 30)"),
			'', "$name: the space is usable again, by any table");
		$node->sql($DROP_LISTS);
	}
	return;
}

is($node->sql("LOAD 'islist_ext'; SHOW islist.max_memory"), '1GB', 'the default limit');
like($node->error("LOAD 'islist_ext'; SET islist.max_memory = '2GB'"), qr/55P02/,
	'a session cannot change it');
configure_limit('2MB');
recovers_ok('max_memory', $LIMIT);

# Whatever create_rule accepts must fit from then on, also when it is loaded afresh.
like($node->error(join '', map { "SELECT add_lists('readings', $_, $_);" } 1 .. 3000), $LIMIT,
	'lists fill it');
like($node->error(join '', map { "SELECT add_bands('readings', $_, $_);" } 101 .. 30000), $LIMIT,
	'bands top it up');
my $bands = $node->sql('SELECT count(*) FROM bands()');
cmp_ok($node->sql('SELECT sum(memory_bytes) FROM islist.stats'), '<=', 2 * 2**20,
	'stats stay within the limit');
$node->bands_ok($bands, 'a full table is writable');
like($node->error("SELECT islist.reindex('readings')"), qr/\A\z|$LIMIT/,
	'reindex works, or says why not');
$node->bands_ok($bands, 'and leaves it writable');
$node->restart;
$node->bands_ok($bands, 'as does a restart');

configure_limit('64kB');
is($node->error("SELECT islist.drop_rule('readings', 'list 1')"), '',
	'a loaded rule can be dropped above the limit');
$node->restart;
like($node->error('SELECT fire(20)'), $LIMIT, 'a write fails if the rules cannot be loaded');
is($node->sql('SELECT count(*) FROM islist.rules WHERE id = 1 AND problem IS NULL'), 1,
	'they can still be read');
is($node->error("SELECT islist.drop_rule('readings', 'list 2')"), '', 'and dropped');
configure_limit('4MB');
$node->bands_ok($bands, 'a higher limit needs no restart');
$node->restart;
configure_limit('256kB');
$node->sql("$DROP_LISTS; SELECT drop_bands('readings', 101, $bands)");
$node->bands_ok(100, 'dropping rules is the other way out');

# Two transactions fit alone, but not together.
configure_limit('2MB');
my $per_list = $node->sql(<<'END') / 50;
BEGIN;
SELECT add_lists('other', 1, 50) \gset
SELECT memory_bytes FROM islist.stats WHERE on_table = 'other'::regclass;
ROLLBACK;
END
my $half = int(1.2 * 2**20 / $per_list);
my @sessions = map { $node->session } 1, 2;
$sessions[0]->query_safe("BEGIN; SELECT add_lists('readings', 1, $half)");
$sessions[1]->query("BEGIN; SELECT add_lists('readings', $half + 1, 2 * $half)");
like($sessions[1]{stderr}, $LIMIT, 'uncommitted rules count against the limit');
$_->query('COMMIT') for @sessions;
$_->quit for @sessions;
$node->bands_ok(100, 'so the table is writable after both have ended');
$node->sql($DROP_LISTS);
configure_limit('1GB');

# The system runs out first.  Each prefix starts a command with little room for shared memory.
my ($uid, $gid) = ($>, $) + 0);
my %CONFINED = (
	'small /dev/shm' => [ qw(unshare --map-root-user --mount sh -ec),
		qq{mount -t tmpfs -o size=8m tmpfs /dev/shm; exec unshare --map-user=$uid --map-group=$gid "\$@"}, 'sh' ],
	'file size limit' => [ 'prlimit', '--fsize=' . 6 * 2**20 ]);
for my $name (sort keys %CONFINED)
{
  SKIP:
	{
		skip "cannot arrange a $name here", 1 unless system(@{ $CONFINED{$name} }, 'true') == 0;
		$node->sql('VACUUM FULL');
		$node->stop;
		system_or_bail(@{ $CONFINED{$name} }, 'pg_ctl', 'start', '-D', $node->data_dir, '-l', $node->logfile);
		$node->_update_pid(1);
		recovers_ok($name, qr/ERROR:  53[124]00: [^\n]*shared memory/);
	}
}

$node->finish_ok;
done_testing();
