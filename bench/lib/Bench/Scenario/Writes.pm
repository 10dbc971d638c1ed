# Scenarios that time inserts, in microseconds a row.
package Bench::Scenario::Writes;

use strict;
use warnings;
use utf8;

use List::Util qw(min);

use Bench::Contenders
  qw(ours no_trigger statement_trigger row_trigger native_triggers query_per_rule);
use Bench::Options   qw(%option sizes smallest);
use Bench::Race      qw(race insert_rows insert_singly);
use Bench::Report    qw(commas figure ratio goal lead);
use Bench::Workloads qw(sparse_set dense_set symbol_set awkward_sets key_sets paper_set);

my @RANGE_PEERS = ('SP-GiST, statement', 'GiST, statement', 'SP-GiST, row', 'GiST, row');

# Races the contenders, and returns their times by name, with "matches" for the firings a row.
sub _times
{
	my ($set, $write, @contenders) = @_;
	my %times;

	@times{ 'matches', map { $_->{name} } @contenders } = race($set, $write, @contenders);
	return \%times;
}

sub _range_peers
{
	my ($set) = @_;
	return map { (statement_trigger($set, $_), row_trigger($set, $_)) } qw(spgist gist);
}

# The least time of those named contenders that took part.
sub _best
{
	my ($times, @names) = @_;
	return min grep { defined } @$times{@names};
}

# How many times faster we are than the best of the named peers.
sub _lead
{
	my ($times, @peers) = @_;
	return _best($times, @peers) / $times->{islist_ext};
}

sub _cells
{
	my ($times, @names) = @_;
	return map { figure($_) } @$times{@names};
}

# Races every peer on ranges.  Up to 1,000 rules, doing without an index is worth a try.
sub _race_ranges
{
	my ($set) = @_;
	my $ours = ours($set);
	my @unindexed =
	  $set->{rules} <= 1000 ? (native_triggers($set), statement_trigger($set, 'scan')) : ();
	my @indexed =
	  $set->{rules} < 1000
	  ? (statement_trigger($set, 'spgist'), row_trigger($set, 'spgist'))
	  : (_range_peers($set), statement_trigger($set, 'bounded'));

	return _times($set, \&insert_rows, no_trigger($set), $ours, @indexed, @unindexed);
}

# The table of a scenario on ranges, from the times by number of rules.
sub _range_table
{
	my ($name, $workload, $by_size, $target) = @_;
	my @columns = ('no trigger', 'islist_ext', @RANGE_PEERS);
	my @rows;

	for my $rules (grep { $_ >= 1000 } sort { $a <=> $b } keys %$by_size)
	{
		my $lead  = _lead($by_size->{$rules}, @RANGE_PEERS);
		my $label = "$workload, " . commas($rules) . ' rules';

		push @rows,
		  [ commas($rules),
			_cells($by_size->{$rules}, @columns),
			$rules >= smallest() ? lead($label, $lead, $target) : ratio($lead) ];
	}
	return { table => $name, head => [ 'Rules', @columns, 'Lead' ], rows => \@rows };
}

sub _bounded_table
{
	my ($name, $by_size) = @_;
	my $peer = 'bounded B-tree, statement';

	return {
		table => "$name-bounded",
		head  => [ 'Rules', 'islist_ext', $peer, 'Lead' ],
		rows  => [
			map {
				[   commas($_),
					_cells($by_size->{$_}, 'islist_ext', $peer),
					ratio(_lead($by_size->{$_}, $peer)) ]
			} sizes() ] };
}

sub _few_rules_table
{
	my ($by_size) = @_;
	my @columns = ('no trigger', 'islist_ext', 'no index, statement', 'WHEN triggers');
	my @rows;

	for my $rules (grep { $_ <= 1000 } sort { $a <=> $b } keys %$by_size)
	{
		my $lead = _lead($by_size->{$rules}, 'WHEN triggers');

		lead("ranges, 0.1 matches a row, $rules rules",
			_lead($by_size->{$rules}, @RANGE_PEERS, @columns[ 2, 3 ]))
		  if $rules == 10 || $rules == 100;
		push @rows,
		  [ commas($rules),
			_cells($by_size->{$rules}, @columns),
			$rules == 1000
			? goal('sparse, 1,000 rules: lead over WHEN triggers', $lead, 'at least', 25)
			: ratio($lead) ];
	}
	return unless @rows;
	return {
		table => 'few',
		head  => [ 'Rules', @columns, 'Lead over WHEN' ],
		rows  => \@rows };
}

sub _throughput_plot
{
	my ($by_size) = @_;
	my @sizes     = sort { $a <=> $b } keys %$by_size;
	my @series    = (
		{ name => 'islist_ext',                     of => ['islist_ext'] },
		{ name => 'range index, statement trigger', of => [ grep { /statement/ } @RANGE_PEERS ] },
		{ name => 'range index, row trigger',       of => [ grep { /row/ } @RANGE_PEERS ] },
		{ name => 'a WHEN trigger for each rule',   of => ['WHEN triggers'] },
		{ name => 'no trigger',                     of => ['no trigger'], dashed => 1 });

	for my $series (@series)
	{
		$series->{points} = [];
		for my $rules (@sizes)
		{
			my $best = _best($by_size->{$rules}, @{ $series->{of} });
			push @{ $series->{points} }, [ $rules, 1e6 / $best ] if $best;
		}
	}
	return {
		plot     => 'throughput',
		title    => 'Inserts into a table with range rules',
		subtitle =>
		  'Rows a second (higher is better): INSERT … SELECT, 0.1 matches a row, each logged.',
		x_label => 'rules',
		log_x   => 1,
		log_y   => 1,
		series  => \@series };
}

sub sparse
{
	my @fewer = $option{rules} ? () : grep { $_ < smallest() } 1, 10, 100, 1000, 10_000;
	my %by_size = map { $_ => _race_ranges(sparse_set($_)) } @fewer, sizes();

	goal(
		'sparse, ' . commas(smallest()) . ' rules: lead over SP-GiST, statement',
		_lead($by_size{ smallest() }, 'SP-GiST, statement'),
		'at least', 3);
	return (
		_range_table('sparse', 'ranges, 0.1 matches a row', \%by_size, 4),
		_few_rules_table(\%by_size),
		_bounded_table('sparse', \%by_size),
		_throughput_plot(\%by_size));
}

sub dense
{
	my %by_size = map { $_ => _race_ranges(dense_set($_)) } sizes();
	return (_range_table('dense', 'ranges, 10 matches a row', \%by_size, 2.5),
		_bounded_table('dense', \%by_size));
}

sub symbol
{
	my @gist  = ('btree_gist, statement', 'btree_gist, row');
	my $btree = 'B-tree on symbol, statement';
	my @rows;

	for my $rules (sizes())
	{
		my $set   = symbol_set($rules);
		my $times = _times(
			$set, \&insert_rows, ours($set),
			statement_trigger($set, 'btree_gist'),
			row_trigger($set, 'btree_gist'),
			statement_trigger($set, 'by_symbol'));
		my $label = 'equality and a range, ' . commas($rules) . ' rules';

		lead($label, _lead($times, @gist, $btree));
		push @rows,
		  [ commas($rules),
			_cells($times, 'islist_ext', @gist),
			goal("$label: lead over btree_gist", _lead($times, @gist), 'at least', 15),
			_cells($times, $btree),
			ratio(_lead($times, $btree)) ];
	}
	return {
		table => 'symbol',
		head  => [ 'Rules', 'islist_ext', @gist, 'Lead', $btree, 'Lead over it' ],
		rows  => \@rows };
}

sub single
{
	my @columns = ('no trigger', 'islist_ext', @RANGE_PEERS);
	my @rows;

	for my $rules (sizes())
	{
		my $set   = sparse_set($rules);
		my $times = _times($set, \&insert_singly, no_trigger($set), ours($set), _range_peers($set));
		my $label = 'one row a statement, ' . commas($rules) . ' rules';

		push @rows,
		  [ commas($rules),
			_cells($times, @columns),
			lead($label, _lead($times, @RANGE_PEERS), 2) ];
	}
	return { table => 'single', head => [ 'Rules', @columns, 'Lead' ], rows => \@rows };
}

# A table of labelled sets, each against statement triggers on both kinds of index.  Ranges of text
# have no measure of distance, without which GiST is many times slower, so it sits those out.
sub _variations
{
	my ($name, $heading, @sets) = @_;
	my @peers = ('SP-GiST, statement', 'GiST, statement');
	my @rows;

	for (@sets)
	{
		my ($label, $set) = @$_;
		my $creation   = $set->create_rules;
		my @contenders = map { statement_trigger($set, $_) } 'spgist',
		  $set->{textual} ? () : 'gist';
		my $times = _times($set, \&insert_rows, ours($set), @contenders);

		push @rows,
		  [ $label,
			commas($set->{rules}),
			_cells($times, 'matches', 'islist_ext', @peers),
			lead(lc($heading) . ": $label", _lead($times, @peers)),
			figure($creation && 1e6 * $creation / $set->{rules}) ];
	}
	return {
		table => $name,
		head => [ $heading, 'Rules', 'Matches a row', 'islist_ext', @peers, 'Lead', 'create_rule' ],
		rows => \@rows };
}

sub awkward
{
	return _variations('awkward', 'Ranges', awkward_sets(smallest()));
}

sub by_key
{
	return _variations('keys', 'Key', key_sets(smallest()));
}

sub paper
{
	my $set   = paper_set();
	my @peers = (native_triggers($set), query_per_rule($set));
	my @names = map { $_->{name} } @peers;
	my $times = _times($set, \&insert_rows, no_trigger($set), ours($set), @peers);
	my ($unindexed, $candidates) = split /\|/,
	  $set->session->value(
		'SELECT unindexed_rules, candidates::float8 / rows_tested FROM islist.stats');

	return {
		table => 'paper',
		head  => [
			'Unindexed rules',
			'Candidates a row',
			'Matches a row',
			'no trigger',
			'islist_ext',
			@names,
			'Lead' ],
		rows => [
			[   $unindexed, figure($candidates),
				_cells($times, 'matches', 'no trigger', 'islist_ext', @names),
				lead('the 200 predicates of the 1994 paper', _lead($times, @names)) ] ] };
}

1;
