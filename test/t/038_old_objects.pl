# On the SQL objects of 1.0.0, this library passes the regression and isolation tests of 1.0.0.
# Takes about 15 seconds.
use strict;
use warnings FATAL => 'all';

use File::Basename qw(basename);
use IslistCluster;
use IslistUpgrade qw(unpack_release copy_installation install_files);
use PostgreSQL::Test::Utils;
use Test::More;

# These print how rules are indexed, which is no promise.
my %LEFT_OUT = map { $_ => 1 } qw(draw explain);

# An output without what the messages have gained since.
sub as_released
{
	my ($output) = @_;

	$output =~ s/^NOTICE:  rule .* is not indexed, .*\n(HINT: .*\n)?//mg;
	$output =~ s/indexed expression of rule ".*" on table/indexed expression of the rules on table/g;
	$output =~ s/^WARNING:  (the action of rule .* is no longer valid|disabled \d+ rule.*)\nDETAIL: .*\nHINT: .*\n//mg;
	return $output;
}

my $release = unpack_release();
copy_installation();
install_files("$release/islist_ext.control");

my $node = IslistCluster->launch('main', conf => 'log_min_messages = warning');
is($node->sql("SELECT extversion FROM pg_extension WHERE extname = 'islist_ext'"),
	'1.0.0', 'CREATE EXTENSION makes the objects of 1.0.0');

local @ENV{qw(PGHOST PGPORT)} = ($node->host, $node->port);
for my $suite ([ REGRESS => 'sql/*.sql' ], [ ISOLATION => 'specs/*.spec' ])
{
	my ($variable, $pattern) = @$suite;
	my @names = grep { !$LEFT_OUT{$_} } map { basename($_) =~ s/\..*//r } glob "$release/test/$pattern";

	run_log([ 'make', '-s', '-C', $release, 'installcheck', 'REGRESS=', 'ISOLATION=', "$variable=@names" ]);
	is(as_released(slurp_file("$release/results/$_.out")), slurp_file("$release/expected/$_.out"), $_) for @names;
}

$node->stop;
unlike(slurp_file($node->logfile), qr/terminated by signal/, 'no backend crashed');
done_testing();
