# The Public Suffix List as rules gives the answers of plain SQL, and of the list's own test data.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use IslistExample qw(run_example);
use PostgreSQL::Test::Utils;
use Test::More;

my $TEST_DATA = '/usr/share/doc/publicsuffix/examples/test_psl.txt';

plan skip_all => 'the package publicsuffix is not installed' unless -d '/usr/share/publicsuffix';

my $node = IslistCluster->launch('main', bare => 1, extra => ['--encoding=UTF8']);
my ($output, $errors) = run_example($node, 'public_suffixes');
is($errors, '', 'the example runs');

my ($rules, $domains, $hosts, $wrong) = $output =~ /\A(\d+)\n(.*\n)(\d+)\|(\d+)\n\z/s;
cmp_ok($rules, '>', 9000, 'the whole list is loaded');
is($domains, <<'END', 'the longest suffix counts, and an exception more');
www.Example.co.uk|example.co.uk
co.uk|
me.github.io|me.github.io
a.b.c.kobe.jp|b.c.kobe.jp
www.city.kobe.jp|city.kobe.jp
END
cmp_ok($hosts, '>', 2 * $rules, 'every entry is tried');
is($wrong, 0, "all $hosts hosts get the suffix that plain SQL finds");

my ($unindexed, $candidates) =
  split /\|/, $node->sql('SELECT unindexed_rules, candidates::float8 / rows_tested FROM islist.stats');
is($unindexed, 0, 'every rule is indexed');
cmp_ok($candidates, '<', 4, 'a host meets few rules');
is($node->sql("SELECT islist.verify('visits')"), '', 'the index is sound');

SKIP:
{
	skip 'the documentation of publicsuffix is not installed', 2 unless -e $TEST_DATA;

	# The list is in Unicode, and PostgreSQL cannot decode Punycode.
	my @cases = grep { !/xn--/ } slurp_file($TEST_DATA) =~ /^checkPublicSuffix(\(.*\));$/mg;
	my $cases = join ', ', @cases;

	cmp_ok(scalar @cases, '>', 50, 'there is test data');
	is($node->sql(<<~"END"), '', 'every host in it gets its registered domain');
		SELECT *, registered_domain(host) FROM (VALUES $cases) cases (host, expected)
		WHERE registered_domain(host) IS DISTINCT FROM expected
		END
}

$node->finish_ok;
done_testing();
