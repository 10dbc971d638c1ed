# The benchmark proper.  bench/run starts it with libpq pointing at a server, and describes the
# options; --check only validates them.

use strict;
use warnings;

use FindBin;
use Getopt::Long;
use List::Util qw(any);
use Module::Load;

use Bench::Docs;
use Bench::Options qw(%option);
use Bench::Report  qw(progress print_table print_goals take_leads);

# Each has a name, a function under Bench::Scenario and a description.  Scenarios share rule sets,
# so they run in this order: those that disturb a set come late.
my @scenarios = (
	[ core    => 'Core::core',        'the bare list, and the curves of the paper' ],
	[ bulk    => 'Upkeep::bulk',      'creating rules in bulk' ],
	[ sparse  => 'Writes::sparse',    'ranges, 0.1 matches a row' ],
	[ dense   => 'Writes::dense',     'ranges, 10 matches a row' ],
	[ symbol  => 'Writes::symbol',    'equality on a symbol, and a range' ],
	[ single  => 'Writes::single',    'one row a statement' ],
	[ awkward => 'Writes::awkward',   'sorted, wide, one-sided and identical ranges' ],
	[ keys    => 'Writes::by_key',    'numeric and text keys' ],
	[ paper   => 'Writes::paper',     '15 columns and 200 predicates' ],
	[ shapes  => 'Shapes::shapes',    'boxes, geometry, tags, documents and patterns' ],
	[ actions => 'Actions::actions',  'other logs and actions, unindexed rules, idle rules, skip' ],
	[ sets    => 'Sets::sets',        'rule sets: firing, writing the source, tariffs' ],
	[ alarms  => 'Alarms::alarms',    'an alarm for each device, as a set' ],
	[ best    => 'Queries::best',     'stabbing-max: max_rules => 1, and stop' ],
	[ enter   => 'Queries::enter',    'enter rules under small updates' ],
	[ connect => 'Clients::newcomer', "a new connection's first write" ],
	[ pgbench => 'Clients::pgbench',  '1 and 2 writers, with and without churn' ],
	[ ddl     => 'Upkeep::ddl',       'unrelated DDL beside many rules' ],
	[ change  => 'Upkeep::change',    'creating and dropping one rule' ],
	[ memory  => 'Upkeep::memory',    'shared and private memory' ],
	[ restart => 'Upkeep::restart',   'the first write after a restart' ],
);

GetOptions(\%option, qw(check cpu list quick rules=s profile write)) or exit 2;
die "--rules takes numbers from 1000 up, with commas between\n"
  if defined $option{rules} && $option{rules} !~ /^[1-9]\d{3,}(,[1-9]\d{3,})*$/;

# The parts that are wanted of each scenario named; none stands for all.
my %wanted = map { my ($name, @parts) = split /[:,]/; ($name => \@parts) } @ARGV;
for my $name (keys %wanted)
{
	die "there is no scenario \"$name\"\n" unless any { $_->[0] eq $name } @scenarios;
	die "--write takes whole scenarios\n" if $option{write} && @{ $wanted{$name} };
}
if ($option{list})
{
	printf "%-9s%s\n", @$_[ 0, 2 ] for @scenarios;
}
exit 0 if $option{check} || $option{list};

$option{write} = 1 unless @ARGV || %option;
STDOUT->autoflush(1);
binmode STDOUT, ':encoding(UTF-8)';

my @chosen = grep { !@ARGV || $wanted{ $_->[0] } } @scenarios;
my (@results, %leads);
for my $step (1 .. @chosen)
{
	my ($name, $run, $about) = @{ $chosen[ $step - 1 ] };
	my ($module, $function) = "Bench::Scenario::$run" =~ /(.*)::(.*)/;

	progress(sprintf '%s (%d of %d): %s', $name, $step, scalar @chosen, $about);
	load $module;
	my @new = $module->can($function)->(@{ $wanted{$name} // [] });
	print_table($_) for grep { $_->{table} } @new;
	push @results, @new;
	$leads{$name} = [ take_leads() ];
}
print_goals();
if ($option{write})
{
	my $docs = "$FindBin::Bin/../docs";

	Bench::Docs::rewrite($docs, @results,
		Bench::Docs::merge_leads($docs, \%leads, map { $_->[0] } @scenarios));
}
progress('done');
