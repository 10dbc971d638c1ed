# The change log and the index order transactions across the wraparound of their 32-bit ids.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = IslistCluster->launch('main', conf => 'autovacuum = off');
$node->sql("SELECT add_bands('readings', 1, 100); VACUUM FREEZE");
$node->stop;

my $xid = 2**32 - 20;
append_to_file($node->data_dir . '/pg_xact/0FFF', "\0" x 2**18);
system_or_bail('pg_resetwal', '-x', $xid, '-u', $xid, '-D', $node->data_dir);
$node->start;

my $WRAPPED = "SELECT pg_current_xact_id() > '4294967296'";
$node->bands_ok(100, 'frozen rules');

my ($old, $slow) = map { $node->session } 1, 2;
$old->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
is($slow->query_safe("BEGIN; $WRAPPED"), 'f', 'a transaction starts before the wraparound');
$slow->query_safe("SELECT drop_bands('readings', 1, 10)");
$node->sql(join '', map { "SELECT add_bands('readings', $_, $_);" } 101 .. 140);
is($node->sql($WRAPPED), 't', 'others come after it');
$node->bands_ok(140, 'changes on both sides');

$slow->query_safe("SAVEPOINT s; SELECT drop_bands('readings', 131, 135); COMMIT");
$node->bands_ok(125, 'a commit from before it');
is($old->query_safe('SELECT check_queries()'), '100 bands', 'a snapshot from before it');
$node->sql("SELECT islist.reindex('readings')");
is($old->query_safe('SELECT check_queries()'), '100 bands', 'also after a reload');
$_->quit for $old, $slow;
$node->bands_ok(125, 'the index is sound in the end');

$node->finish_ok;
done_testing();
