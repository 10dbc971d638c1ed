# The command line's options, and the amounts of work that follow from them.
package Bench::Options;

use strict;
use warnings;

use Exporter 'import';

our @EXPORT_OK = qw(%option sizes smallest largest repeats scaled);
our %option;

# The numbers of rules at which the targets apply, in ascending order.
sub sizes
{
	my @given = sort { $a <=> $b } split /,/, $option{rules} // '';

	return @given ? @given : $option{quick} ? (2_000, 10_000) : (100_000, 1_000_000);
}

sub smallest { return (sizes())[0] }
sub largest  { return (sizes())[-1] }

# How often each contender is timed.
sub repeats { return $option{quick} ? 1 : 3 }

# An amount of work, cut down in quick mode.
sub scaled
{
	my ($amount) = @_;
	return $option{quick} ? $amount / 10 : $amount;
}

1;
