# The IEEE registries as rules: real, nested ranges, whose firings must equal a plain join.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use IslistExample qw(run_example);
use Test::More;

plan skip_all => 'the package ieee-data is not installed' unless -d '/usr/share/ieee-data';

my $node = IslistCluster->launch('main', bare => 1, extra => ['--encoding=UTF8']);
my ($output, $errors) = run_example($node, 'ieee_registries');
is($errors, '', 'the example runs');

my ($rules, $totals, @makers) = split /\n/, $output;
my ($devices, $firings, $missed, $spurious) = split /\|/, $totals;
cmp_ok($rules, '>', 40_000, 'all four registries are loaded');
is("$missed $spurious", '0 0', "$firings firings for $devices devices equal the join");
cmp_ok($firings, '>', 3 * $rules, 'every block fires, and many inside another');
is(join(' ', map { /^(\d+)/ } @makers), '36 24', 'the longest prefix comes first');

is( $node->sql('SELECT unindexed_rules, candidates = matches, matches >= (SELECT count(*) FROM sightings) FROM islist.stats'),
	'0|t|t', 'only the rules that match are looked at');
is($node->sql("SELECT islist.verify('devices')"), '', 'the index is sound');

# The example's index grew rule by rule.  After a restart it is built in one go.
$node->restart;
is($node->sql(<<'END'), "0\n0", 'a loaded index gives the same answers');
CREATE VIEW matched AS SELECT mac, (payload -> 'block')::integer FROM devices, islist.match(devices);
SELECT count(*) FROM (TABLE matched EXCEPT ALL TABLE sightings) m;
SELECT count(*) FROM (TABLE sightings EXCEPT ALL TABLE matched) s;
END

$node->finish_ok;
done_testing();
