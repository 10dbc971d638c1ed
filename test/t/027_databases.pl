# Copies of a database share OIDs and rule ids, but not rules.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', bare => 1);
$node->sql('CREATE DATABASE model');
$node->add_fixture('model');
$node->sql("SELECT add_bands('readings', 1, 100)", 'model');

for my $strategy (qw(wal_log file_copy))
{
	$node->sql("CREATE DATABASE $strategy TEMPLATE model STRATEGY $strategy");
	$node->bands_ok(100, "$strategy: the copy has the rules", $strategy);
	$node->sql("SELECT drop_bands('readings', 1, 1), add_band('readings', '$strategy', 20, 25)", $strategy);
}
$node->sql("SELECT add_band('readings', 'model', 20, 25)", 'model');
is($node->sql('SELECT fire(20)', $_), "band 2, $_", "$_ has its own changes") for qw(wal_log file_copy);
is($node->sql('SELECT fire(20)', 'model'), 'band 2, band 1, model', 'and so has the template');
is($node->sql('SELECT on_table, rules FROM islist.stats', 'model'), 'readings|101',
	'stats show one database');

$node->sql('DROP EXTENSION islist_ext', 'file_copy');
$node->sql('DROP TABLE readings', 'wal_log');
$node->bands_ok(101, 'drops in the copies leave the template alone', 'model');

# A database comes back under its old OID, while shared memory still has the old one's index.
my $CREATE = 'CREATE DATABASE reborn TEMPLATE model OID 50000';
$node->sql($CREATE);
$node->sql("SELECT drop_bands('readings', 1, 50); SELECT fire(20)", 'reborn');
$node->sql("DROP DATABASE reborn; $CREATE");
$node->bands_ok(101, 'a reused database OID inherits no index', 'reborn');

my $loads = $node->loads;
$node->sql("$_; SELECT fire(20)", 'reborn')
  for 'GRANT CREATE ON DATABASE reborn TO PUBLIC', 'REVOKE CREATE ON DATABASE reborn FROM PUBLIC',
  'ALTER DATABASE reborn CONNECTION LIMIT 100', 'ALTER DATABASE reborn OWNER TO pg_monitor';
is($node->loads - $loads, 0, "a change of the database's settings keeps its indexes");

$node->sql('ALTER DATABASE reborn RENAME TO renamed');
$node->bands_ok(101, 'rules survive the renaming of their database', 'renamed');

$node->finish_ok;
done_testing();
