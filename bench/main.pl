# The benchmark proper.  bench/run starts it with libpq pointing at a server, and describes the
# options; --check only validates them.

use strict;
use warnings;

use FindBin;
use Getopt::Long;
use List::Util qw(any);

use Bench::Docs;
use Bench::Options qw(%option);
use Bench::Report  qw(progress print_table print_goals);
use Bench::Scenario::Clients;
use Bench::Scenario::Core;
use Bench::Scenario::Queries;
use Bench::Scenario::Upkeep;
use Bench::Scenario::Writes;

# Scenarios share rule sets, so they run in this order: those that disturb a set come late.
my @scenarios = (
	[ core   => \&Bench::Scenario::Core::core,     'the bare list, and the curves of the paper' ],
	[ bulk   => \&Bench::Scenario::Upkeep::bulk,   'creating rules in bulk' ],
	[ sparse => \&Bench::Scenario::Writes::sparse, 'ranges, 0.1 matches a row' ],
	[ dense  => \&Bench::Scenario::Writes::dense,  'ranges, 10 matches a row' ],
	[ symbol => \&Bench::Scenario::Writes::symbol, 'equality on a symbol, and a range' ],
	[ single => \&Bench::Scenario::Writes::single, 'one row a statement' ],
	[   awkward => \&Bench::Scenario::Writes::awkward,
		'sorted, wide, one-sided and identical ranges' ],
	[ keys    => \&Bench::Scenario::Writes::by_key,    'numeric and text keys' ],
	[ paper   => \&Bench::Scenario::Writes::paper,     '15 columns and 200 predicates' ],
	[ best    => \&Bench::Scenario::Queries::best,     'stabbing-max: max_rules => 1, and stop' ],
	[ enter   => \&Bench::Scenario::Queries::enter,    'enter rules under small updates' ],
	[ connect => \&Bench::Scenario::Clients::newcomer, "a new connection's first write" ],
	[ pgbench => \&Bench::Scenario::Clients::pgbench,  '1 and 2 writers, with and without churn' ],
	[ ddl     => \&Bench::Scenario::Upkeep::ddl,       'unrelated DDL beside many rules' ],
	[ change  => \&Bench::Scenario::Upkeep::change,    'creating and dropping one rule' ],
	[ memory  => \&Bench::Scenario::Upkeep::memory,    'shared and private memory' ],
	[ restart => \&Bench::Scenario::Upkeep::restart,   'the first write after a restart' ]);

GetOptions(\%option, qw(check cpu list quick rules=s profile write)) or exit 2;
die "--rules takes numbers from 1000 up, with commas between\n"
  if defined $option{rules} && $option{rules} !~ /^[1-9]\d{3,}(,[1-9]\d{3,})*$/;
for my $name (@ARGV)
{
	die "there is no scenario \"$name\"\n" unless any { $_->[0] eq $name } @scenarios;
}
if ($option{list})
{
	printf "%-9s%s\n", @$_[ 0, 2 ] for @scenarios;
}
exit 0 if $option{check} || $option{list};

$option{write} = 1 unless @ARGV || %option;
STDOUT->autoflush(1);
binmode STDOUT, ':encoding(UTF-8)';

my %wanted = map  { $_ => 1 } @ARGV;
my @chosen = grep { !@ARGV || $wanted{ $_->[0] } } @scenarios;
my @results;
for my $step (1 .. @chosen)
{
	my ($name, $run, $about) = @{ $chosen[ $step - 1 ] };

	progress(sprintf '%s (%d of %d): %s', $name, $step, scalar @chosen, $about);
	my @new = $run->();
	print_table($_) for grep { $_->{table} } @new;
	push @results, @new;
}
print_goals();
Bench::Docs::rewrite("$FindBin::Bin/../docs", @results) if $option{write};
progress('done');
