# Progress, tables and targets, as text.
#
# A scenario returns its results as hashes: { table => NAME, head => [...], rows => [[...]...] } for
# a table, and { plot => NAME, ... } for a plot as Bench::Plot describes it.
package Bench::Report;

use strict;
use warnings;
use utf8;

use Exporter 'import';
use List::Util qw(any max);
use POSIX      qw(floor log10);

our @EXPORT_OK = qw(progress commas figure ratio goal lead take_leads markdown print_table
  print_goals);

my (@goals, @leads);

sub progress
{
	my ($message) = @_;
	my $elapsed = time - $^T;

	printf STDERR "%d:%02d %s\n", $elapsed / 60, $elapsed % 60, $message;
	return;
}

sub commas
{
	my ($integer) = @_;
	return $integer =~ s/(?<=\d)(?=(\d{3})+$)/,/gr;
}

# A measurement to about three digits, or a dash for none.
sub figure
{
	my ($value) = @_;

	return '–' unless defined $value;
	return commas(sprintf '%.0f', $value) if $value >= 100 || $value == 0;
	return sprintf '%.*f', $value >= 0.1 ? ($value >= 10 ? 1 : 2) : 1 - floor(log10($value)),
	  $value;
}

sub ratio
{
	my ($value) = @_;
	return defined $value ? figure($value) . '×' : '–';
}

# goal(LABEL, VALUE, 'at least' or 'at most', TARGET[, UNIT]) notes a value for the closing summary,
# and returns it as a cell for a table.
sub goal
{
	my ($label, $value, $sense, $target, $unit) = @_;
	my $met = $sense eq 'at least' ? $value >= $target : $value <= $target;

	$unit //= '×';
	my @cells = (figure($value) . $unit, ($sense eq 'at least' ? '≥' : '≤') . " $target$unit");
	push @goals, [ $label, @cells, $met ? 'met' : 'MISSED' ];
	return $cells[0];
}

# lead(WORKLOAD, VALUE[, TARGET]) notes the best peer's time divided by ours for the plot of leads,
# and as a goal if it has a target.  It returns the value as a cell for a table.
sub lead
{
	my ($workload, $value, $target) = @_;

	push @leads, [ $workload, $value ];
	return $target ? goal("lead: $workload", $value, 'at least', $target) : ratio($value);
}

# The pairs of a workload and a lead that were noted since the last call.
sub take_leads { return splice @leads }

# A table as Markdown that also reads well as it is.  Columns of numbers are set to the right.
sub markdown
{
	my ($table) = @_;
	my ($head, @rows) = ($table->{head}, @{ $table->{rows} });
	my (@formats, @rules);

	for my $column (0 .. $#$head)
	{
		my $width = max 3, map { length $_->[$column] } $head, @rows;
		my $words = any { $_->[$column] =~ /^[[:alpha:]`]/ } @rows;

		push @formats, $words ? "%-${width}s" : "%${width}s";
		push @rules,   '-' x ($width - 1) . ($words ? '-' : ':');
	}
	return join '', map { sprintf '| ' . join(' | ', @formats) . " |\n", @$_ } $head, \@rules,
	  @rows;
}

sub print_table
{
	my ($table) = @_;

	print "\n", markdown($table), "\n";
	return;
}

sub print_goals
{
	print_table({ head => [qw(Goal Measured Target Result)], rows => \@goals }) if @goals;
	return;
}

1;
