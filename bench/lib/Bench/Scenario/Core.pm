# Runs bench/core/run, the benchmark of the bare data structure, and presents the files it writes.
package Bench::Scenario::Core;

use strict;
use warnings;

use File::Temp;
use FindBin;
use List::Util qw(first max min uniq);

use Bench::Options qw(%option);
use Bench::Report  qw(commas figure ratio goal);

my %NAMES = (
	islist           => 'our list, loaded',
	islist_inserted  => 'our list, grown',
	cgal             => 'CGAL',
	tree             => 'tree',
	tree_depth_first => 'tree, depth first',
	tree_packed      => 'tree, packed',
	scan             => 'linear scan');

# The target is on how many times the peer's figure is ours: column, matches, peer, target.
my @TARGETS = (
	[ stab_ns   => 10,   cgal => 5 ],
	[ stab_ns   => 1000, cgal => 5 ],
	[ stab_ns   => 10,   tree => 2 ],
	[ stab_ns   => 1000, tree => 20 ],
	[ insert_ns => 10,   cgal => 2 ],
	[ insert_ns => 1000, cgal => 2 ],
	[ delete_ns => 10,   cgal => 2 ],
	[ delete_ns => 1000, cgal => 2 ],
	[ bytes     => 10,   cgal => 5 ],
	[ bytes     => 1000, cgal => 5 ]);

my @COLUMNS = qw(stab_ns read_ns first_ns load_ns insert_ns delete_ns bytes);
my %HEADINGS;
@HEADINGS{@COLUMNS} = ('Stab', 'Stab and read', 'First match', 'Load', 'Insert', 'Delete', 'Bytes');

# The rows of a tab-separated file as hashes, without the fields that are NA.
sub _read
{
	my ($path) = @_;

	open my $file, '<', $path or die "cannot read $path: $!\n";
	my ($head, @lines) = map { [split] } <$file>;
	close $file;
	return map {
		my $line = $_;
		+{ map { $head->[$_] => $line->[$_] } grep { $line->[$_] ne 'NA' } 0 .. $#$head };
	} @lines;
}

sub _figures_table
{
	my ($name, @rows) = @_;
	my @shape = $rows[0]{shape} ? 'shape' : ();

	return {
		table => $name,
		head  => [ (map { ucfirst } @shape), qw(Structure Intervals Matches), @HEADINGS{@COLUMNS} ],
		rows  => [
			map {
				[   (map { tr/_/ /r } @$_{@shape}),
					$NAMES{ $_->{structure} },
					commas($_->{intervals}),
					map { figure($_) } @$_{ 'matches', @COLUMNS } ]
			} @rows ] };
}

# The best figure in a column, of the structures whose names match, at about so many matches.
sub _best
{
	my ($rows, $column, $matches, $structure) = @_;

	return min map { $_->{$column} // () }
	  grep { $_->{structure} =~ /^$structure/ && abs(log($_->{matches} / $matches)) < 1 } @$rows;
}

sub _targets_table
{
	my (@rows) = @_;
	my @table;

	for (@TARGETS)
	{
		my ($column, $matches, $peer, $target) = @$_;
		my ($loaded, $grown, $theirs) =
		  map { _best(\@rows, $column, $matches, $_) } 'islist$', 'islist_inserted', $peer;
		my @what  = (lc $HEADINGS{$column}, commas($matches), $NAMES{$peer});
		my $label = sprintf 'core, %s at %s matches: lead over %s', @what;

		push @table,
		  [ @what, ratio($theirs / $grown), goal($label, $theirs / $loaded, 'at least', $target) ];
	}
	return {
		table => 'core-targets',
		head  => [ 'Measure', 'Matches', 'Peer', 'Lead, grown', 'Lead, loaded' ],
		rows  => \@table };
}

# A curve for each a, the fraction of the intervals that are points.
sub _paper_plot
{
	my ($name, $title, $column, @rows) = @_;
	my @series;

	for my $points (uniq map { $_->{a} } @rows)
	{
		push @series,
		  { name   => "a = $points",
			points => [ map { [ @$_{ 'intervals', $column } ] } grep { $_->{a} eq $points } @rows ]
		  };
	}
	return {
		plot     => $name,
		title    => $title,
		subtitle => 'Nanoseconds an operation. The fraction a of the intervals are points.',
		x_label  => 'intervals',
		series   => \@series };
}

sub _crossover
{
	my (@rows)    = @_;
	my $last_loss = max 0, map { $_->{intervals} } grep { $_->{islist_ns} >= $_->{scan_ns} } @rows;
	my $ahead     = first { $_->{intervals} > $last_loss } @rows;

	return (
		{   table => 'crossover',
			head  => [ 'List', 'Ahead of a sequential search from (intervals)' ],
			rows  => [
				[ 'in the paper', 6 ],
				[ 'ours',         $ahead ? $ahead->{intervals} : "beyond $last_loss" ] ] },
		{   plot     => 'paper-crossover',
			title    => 'The list against a sequential search',
			subtitle => 'Nanoseconds a search, with a = 0.5.',
			x_label  => 'intervals',
			series   => [
				{   name   => 'interval skip list',
					points => [ map { [ @$_{qw(intervals islist_ns)} ] } @rows ] },
				{   name   => 'sequential search',
					points => [ map { [ @$_{qw(intervals scan_ns)} ] } @rows ] } ] });
}

sub core
{
	my $directory = File::Temp->newdir;

	system("$FindBin::Bin/core/run", $option{quick} ? '--quick' : (), "$directory") == 0
	  or die "bench/core/run failed\n";

	my %rows = map { $_ => [ _read("$directory/$_.tsv") ] }
	  qw(core awkward paper_insert paper_search paper_crossover);
	return (
		_figures_table('core', @{ $rows{core} }),
		_targets_table(@{ $rows{core} }),
		_figures_table('core-awkward', @{ $rows{awkward} }),
		_paper_plot('paper-insert', 'Insertion', 'insert_ns', @{ $rows{paper_insert} }),
		_paper_plot('paper-search', 'Search',    'search_ns', @{ $rows{paper_search} }),
		_crossover(@{ $rows{paper_crossover} }));
}

1;
