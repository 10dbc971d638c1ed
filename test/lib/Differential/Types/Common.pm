# What the modules beside this one share.  Each of them returns types as Differential::Types
# describes them.
package Differential::Types::Common;

use strict;
use warnings FATAL => 'all';
use Exporter 'import';

use Differential::Random qw(between pick);

our @EXPORT_OK = qw(either_side some);

# Clauses with each operator, and a constant of the type on either side of it.
sub either_side
{
	my ($type, @operators) = @_;
	return map { ("\$c $_ \$$type", "\$$type $_ \$c") } @operators;
}

# From $low to $high of the choices, which may repeat.
sub some
{
	my ($low, $high, @choices) = @_;
	return map { pick(@choices) } 1 .. between($low, $high);
}

1;
