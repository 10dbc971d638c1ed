# Range and multirange columns.
package Differential::Types::Ranges;

use strict;
use warnings FATAL => 'all';

use Differential::Random qw(below chance pick);
use Differential::Types::Common 'either_side';

my @OPERATORS = qw(&& @> <@);
my @OTHER_OPERATORS = qw(-|- << &>);

# A range type, its multirange type and their elements, from bounds in ascending order.
sub _family
{
	my ($name, $range, $element, @bounds) = @_;
	my $multirange = $range =~ s/range/multirange/r;
	my @quoted = map { qq("$_") } @bounds;
	my ($first, $second, $last) = @quoted[ 0, 1, -1 ];
	my $random = sub {
		my $low = below(scalar @bounds);
		my @ends = ($quoted[$low], $quoted[ $low + pick(0, 1, 1, 2, 5) ] // $last);
		return pick('[', '(') . join(',', map { chance(10) ? '' : $_ } @ends) . pick(']', ')');
	};
	my %both = (
		typed => 1,
		clauses => [
			"\$c @> \$${name}_element",
			"\$${name}_element <@ \$c",
			"\$c && ALL (ARRAY[\$${name}_range, \$${name}_range])",
			(map { either_side($_, @OPERATORS) } "${name}_range", "${name}_multirange"),
			map { "\$c $_ \$${name}_range" } @OTHER_OPERATORS
		]);

	return (
		"${name}_element" => { type => $element, constant => 1, values => \@bounds },
		"${name}_range" => {
			%both,
			type => $range,
			values => [
				'empty', '(,)', "(,$first)", "(,$first]", "[$last,)", "($last,)", "[$first,$last]",
				"[$first,$first]", "($first,$second)"
			],
			random => $random,
			expressions => [ [ 'multirange($c)', "${name}_multirange" ] ]
		},
		"${name}_multirange" => {
			%both,
			type => $multirange,
			values => [ '{}', '{(,)}', "{(,$first),($last,)}", "{[$first,$first],[$last,$last]}" ],
			random => sub {
				'{' . join(',', map { $random->() } 0 .. below(3)) . '}';
			},
			expressions => [ [ 'range_merge($c)', "${name}_range" ] ]
		});
}

sub types
{
	return (
		_family(int => 'int4range', 'int4', -2147483648, -1, 0 .. 4, 16777216, 16777217, 2147483646),
		_family(
			big => 'int8range',
			'int8', qw(-9223372036854775808 -1 0 1 9007199254740992 9007199254740993
			  9007199254740994 9223372036854775805 9223372036854775806)),
		_family(
			numeric => 'numrange',
			'numeric', qw(-Infinity -1e300 0 0.1 0.10000000000000000000001 1.0 1.00 2 1e300 Infinity NaN)),
		_family(
			float => 'float_range',
			'float8', qw(-Infinity -1 -0 0 5e-324 0.3 0.30000000000000004 1e308 Infinity NaN)),
		_family(
			date => 'daterange',
			'date', qw(-infinity 1999-12-31 2000-01-01 2000-01-02 2024-03-10 infinity)),
		_family(
			time => 'tstzrange',
			'timestamptz', '-infinity',
			(map { "2024-03-10 $_" } qw(00:00+00 01:00+01 00:00:00.000001+00 00:00-05)), 'infinity'),
		_family(
			text => 'byte_range',
			'text', '', qw(A B a abcdefgh abcdefghi abcdefghj b ÿ)),
		_family(
			icu => 'icu_range',
			'text', '', qw(a A á abcdefghi abcdefghI b B z)),
		_family(pair => 'pair_range', 'pair', '(1,a)', '(1.0,a)', '(1,b)', '(1,)', '(2,a)', '(,)'));
}

1;
