# Seeded choices for the random tests.  ISLIST_SEED sets the seed, and ISLIST_ROUNDS multiplies the
# length of a run.  The generator is private because PostgreSQL's test modules draw on rand() too.
package Differential::Random;

use strict;
use warnings FATAL => 'all';
use Exporter 'import';
use List::Util qw(pairs pairkeys sum);

our @EXPORT_OK = qw(seed rounds below between chance pick weighted shuffled);

my $MODULUS = 2**31 - 1;
my $state = (seed() * 7919 + 104_729) % ($MODULUS - 1) + 1;

sub seed { return $ENV{ISLIST_SEED} // 1994 }
sub rounds { return $ENV{ISLIST_ROUNDS} // 1 }

# An integer from 0 to $limit - 1, by Park and Miller's generator.
sub below
{
	my ($limit) = @_;
	$state = $state * 48_271 % $MODULUS;
	return int($state / $MODULUS * $limit);
}

sub between
{
	my ($low, $high) = @_;
	return $low + below($high - $low + 1);
}

sub chance
{
	my ($percent) = @_;
	return below(100) < $percent ? 1 : 0;
}

sub pick
{
	my @choices = @_;
	return $choices[ below(scalar @choices) ];
}

# weighted(WEIGHT => CHOICE, ...)
sub weighted
{
	my @choices = @_;
	my $ticket = below(sum pairkeys @choices);
	for my $pair (pairs @choices)
	{
		return $pair->[1] if ($ticket -= $pair->[0]) < 0;
	}
	die 'no choice has any weight';
}

sub shuffled
{
	my @items = @_;
	return map { splice @items, below(scalar @items), 1 } 1 .. @items;
}

1;
