# The example on PostGIS does what its comments say, and looks at few zones for it.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use IslistExample qw(run_example);
use Test::More;

my $node = IslistCluster->launch('main', bare => 1);

plan skip_all => 'PostGIS is not installed'
  unless $node->sql("SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'");

my ($output, $errors) = run_example($node, 'geofences');
is($errors, '', 'the example runs');
is($output, <<'END', 'each crossing is noted, and no move within a zone');
1|2|3
10000
van 1|enter|Schiphol
van 1|leave|Schiphol
lorry 2|enter|low-emission zone
lorry 2|leave|low-emission zone
lorry 2|enter|customer 42/17
ferry 3|enter|Taveuni, on the date line
ferry 3|leave|Taveuni, on the date line
lorry 2|customer 42/17
van 1|
END

my ($unindexed, $candidates) =
  split /\|/, $node->sql('SELECT unindexed_rules, candidates::float8 / rows_tested FROM islist.stats');
is($unindexed, 0, 'every zone is indexed');
cmp_ok($candidates, '<', 3, 'a move meets few zones');
is($node->sql("SELECT islist.verify('vehicles')"), '', 'the index is sound');

$node->finish_ok;
done_testing();
