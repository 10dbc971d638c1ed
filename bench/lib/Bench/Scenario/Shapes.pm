# The scenario on the shapes of Bench::Shapes: inserts in microseconds a row, and what the rules cost.
package Bench::Scenario::Shapes;

use strict;
use warnings;

use List::Util qw(first max min product);

use Bench::Contenders qw(ours custom_trigger);
use Bench::Options    qw(sizes repeats scaled);
use Bench::Race       qw(race insert_rows);
use Bench::Report     qw(commas figure ratio goal lead);
use Bench::Set;
use Bench::Shapes    qw(@SHAPES);
use Bench::Workloads qw(sparse_set);

# Setting up takes far longer than racing, so this many sets are made at once.
my $BATCH = 3;

# Makes a shape's set, and starts on its rules and on the table of its peer.
sub _start
{
	my ($name, $describe, $rules) = @_;
	my $set = Bench::Set->get(
		$describe->($rules),
		name  => $name,
		rules => $rules,
		rows  => scaled(50_000),
		block => scaled(1000));
	my $peer = $set->{peer};

	$set->start_creating_rules;
	$set->session->start(
		join ';',
		"CREATE UNLOGGED TABLE peer AS SELECT id, $peer->{columns} FROM source",
		"CREATE INDEX ON peer USING $peer->{index}",
		'VACUUM ANALYZE peer');
	return $set;
}

# The shared bytes of a rule as created, and the microseconds for creating and for loading one.
sub _costs
{
	my ($set)   = @_;
	my $session = $set->session;
	my $bytes   = $session->value('SELECT memory_bytes FROM islist.stats');
	my $load    = min map { $session->seconds(q{SELECT islist.reindex('ours')}) }
	  1 .. ($set->{rules} > 100_000 ? 1 : repeats());

	return (
		bytes  => $bytes / $set->{rules},
		create => 1e6 * $set->wait_for_rules / $set->{rules},
		load   => 1e6 * $load / $set->{rules});
}

sub _race
{
	my ($set) = @_;
	my $peer = {
		name  => $set->{peer}{name},
		table => custom_trigger(
			$set,
			'by_hand',
			'INSERT REFERENCING NEW TABLE AS new_rows',
			"INSERT INTO log SELECT r.id, n.id FROM new_rows n, LATERAL ($set->{peer}{look_up} OFFSET 0) r"
		) };
	my %figures = (label => $set->{label}, index => $peer->{name});

	@figures{qw(matches ours peer)} = race($set, \&insert_rows, ours($set), $peer);
	$figures{candidates} =
	  $set->session->value('SELECT candidates::float8 / rows_tested FROM islist.stats');
	return %figures;
}

# Returns the figures of plain ranges, and then of each shape.  Nothing else runs during a race.
sub _measure
{
	my ($rules, @shapes) = @_;
	my @sets = sparse_set($rules, 'yardstick');
	my @figures;

	$sets[0]->start_creating_rules;
	while (@shapes)
	{
		push @sets, _start(@{ shift @shapes }, $rules) while @shapes && @sets < $BATCH;
		$_->wait_for_rules for @sets;
		$_->session->finish for grep { $_->{peer} } @sets;
		push @figures, map { +{ $_->{peer} ? _race($_) : (), _costs($_) } } @sets;
		$_->drop for splice @sets;
	}
	return @figures;
}

sub _speed_rows
{
	my ($rules, @figures) = @_;
	my $size = commas($rules);
	my $mean = product(map { $_->{peer} / $_->{ours} } @figures)**(1 / @figures);

	return (
		(   map {
				[   $_->{label}, $size, (map { figure($_) } @$_{qw(candidates matches ours peer)}),
					lead("$_->{label}, $size rules", $_->{peer} / $_->{ours}, 1),
					$_->{index} ]
			} @figures),
		[   'geometric mean', $size, ('') x 4,
			goal("shapes, $size rules: geometric mean of the leads", $mean, 'at least', 5), '' ]);
}

sub _cost_rows
{
	my ($rules, $ranges, @figures) = @_;
	my $size = commas($rules);

	goal("shapes, $size rules: most shared memory a rule",
		max(map { $_->{bytes} } @figures), 'at most', 400, ' B');
	return map {
		my $shape = $_;
		[   $shape->{label} // 'one range',
			$size,
			figure($shape->{bytes}),
			map { (figure($shape->{$_}), ratio($shape->{$_} / $ranges->{$_})) } qw(create load) ]
	} $ranges, @figures;
}

sub _named
{
	my ($name) = @_;

	return (first { $_->[0] eq $name } @SHAPES)
	  // die "there is no shape \"$name\", only " . join(', ', map { $_->[0] } @SHAPES) . "\n";
}

sub shapes
{
	my (@names) = @_;
	my @shapes = @names ? map { _named($_) } @names : @SHAPES;
	my (@speed, @cost);

	for my $rules (sizes())
	{
		my ($ranges, @figures) = _measure($rules, @shapes);

		push @speed, _speed_rows($rules, @figures);
		push @cost,  _cost_rows($rules, $ranges, @figures);
	}
	return (
		{   table => 'shapes',
			head  => [ qw(Shape Rules Candidates Matches islist_ext Peer Lead), "The peer's index" ],
			rows  => \@speed },
		{   table => 'shapes-cost',
			head  => [ qw(Shape Rules Bytes Create), 'Against ranges', 'Load', 'Against ranges' ],
			rows  => \@cost });
}

1;
