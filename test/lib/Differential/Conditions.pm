# Random conditions over the columns of a Differential::Table.  None raises an error when it is
# read from left to right.  Columns are written ROW.name; see Differential::Twin.
package Differential::Conditions;

use strict;
use warnings FATAL => 'all';
use Encode qw(decode encode);
use Exporter 'import';
use List::Util qw(max min);

use Differential::Random qw(below between chance pick shuffled weighted);
use Differential::Session 'literal';
use Differential::Types 'type_named';

our @EXPORT_OK = qw(random_condition with_old box_condition every_clause);

my @INEQUALITIES = qw(< <= > >=);

sub _value { my ($operand) = @_; return pick(@{ $operand->{pool} }) }
sub _typed { my ($operand, $value) = @_; return "$value\::$operand->{base}" }

# Two values in order, usually close together.
sub _bounds
{
	my ($operand) = @_;
	my $pool = $operand->{pool};
	my $low = below(scalar @$pool);
	return @$pool[ $low,
	  min($#$pool, $low + weighted(2 => 0, 3 => 1, 3 => between(2, 4), 2 => below(30))) ];
}

# One of the ways to write a constant for a value.
sub _constant
{
	my ($operand, $value) = @_;
	my @variants = $operand->{variants} ? $operand->{variants}->($value) : ();
	my $is_number = grep { $_ eq 'number' } @{ $operand->{forms} };

	return _typed($operand, 'NULL') if chance(1);
	return '(' . pick(@variants) . ')' if @variants && chance(20);
	return '(' . pick(@{ $operand->{foreign} }) . ')' if @{ $operand->{foreign} } && chance(10);
	return $1 if $is_number && $value =~ /^'(-?\d[\d.e+-]*)'$/ && chance(60);
	return $operand->{typed} || chance(30) ? _typed($operand, $value) : $value;
}

# Constants of a type, in random order: all its boundary values, and so many others.
sub _constants
{
	my ($name, $others) = @_;
	my $type = type_named($name);
	my @values = (@{ $type->{values} }, map { $type->{random}->() } 1 .. ($type->{random} ? $others : 0));

	return shuffled(map { literal($_) . ($type->{base} ? "::$type->{base}" : '') } @values);
}

# A pattern from a type's "clauses", filled in with each constant that it can take.
sub _instances
{
	my ($operand, $pattern, $others) = @_;
	my @constants = map { [ _constants($_, $others) ] } $pattern =~ /\$(\w\w+)/g;

	return map {
		my ($i, $place) = ($_, 0);
		$pattern =~ s{\$(\w+)}{
			$1 eq 'c' ? $operand->{sql} : do { my $list = $constants[ $place++ ]; $list->[ $i % @$list ] }
		}ger;
	} 0 .. max(map { $#$_ } @constants);
}

sub _from_pattern
{
	my ($operand) = @_;
	return '(' . (_instances($operand, pick(@{ $operand->{clauses} }), 8))[0] . ')';
}

sub _compare
{
	my ($operand, $operator, $value) = @_;
	return _from_pattern($operand) if $operand->{unordered};

	my $constant = _constant($operand, $value // _value($operand));
	return "$operand->{sql} $operator $constant" if chance(75);
	return
		"$constant "
	  . ($operator eq '<>' ? $operator : $operator =~ tr/<>/></r)
	  . " $operand->{sql}";
}

sub _interval
{
	my ($operand) = @_;
	return _from_pattern($operand) if $operand->{unordered};

	my @bounds = _bounds($operand);
	@bounds = reverse @bounds if chance(8);

	return '('
	  . join(
		' AND ',
		shuffled(
			_compare($operand, pick(qw(> >=)), $bounds[0]),
			_compare($operand, pick(qw(< <=)), $bounds[1])))
	  . ')'
	  if chance(60);
	my $between = weighted(7 => 'BETWEEN', 1 => 'NOT BETWEEN', 2 => 'BETWEEN SYMMETRIC');
	return "$operand->{sql} $between " . join ' AND ', map { _constant($operand, $_) } @bounds;
}

sub _list
{
	my ($operand) = @_;
	return _from_pattern($operand) if $operand->{unordered};

	my @values = map { chance(5) ? 'NULL' : _value($operand) }
	  1 .. weighted(8 => between(1, 4), 1 => between(9, 40));

	if ($operand->{base} =~ /\[\]$/ || chance(55))
	{
		my $mixed = chance(25);
		my @items =
		  map { $mixed ? _constant($operand, $_) : $operand->{typed} ? _typed($operand, $_) : $_ }
		  @values;

		# The items get a common type, and most numbers do not fit float4.
		s/::float4(?!\[)/::float4::float8/ for $operand->{base} eq 'float4' ? () : @items;
		return
			"$operand->{sql} "
		  . weighted(4 => 'IN', 1 => 'NOT IN') . ' ('
		  . join(', ', @items) . ')'
		  if !$mixed || grep { $_ eq 'number' } @{ $operand->{forms} };
		return "$operand->{sql} IN (" . join(', ', map { _typed($operand, $_) } @values) . ')';
	}
	my $items = join ', ', map { _typed($operand, $_) } @values;
	my $array =
	  weighted(16 => "ARRAY[$items]", 1 => "ARRAY[[$items], [$items]]", 1 => "'{}'", 1 => 'NULL');
	my $operator = weighted(
		6 => '= ANY',
		2 => '<> ALL',
		3 => pick(@INEQUALITIES, '=', '<>') . pick(' ANY', ' ALL'));
	return "$operand->{sql} $operator ($array\::$operand->{base}\[])";
}

# The bounds are put in order by the server, since a range type may have an order of its own.
sub _range_constant
{
	my ($operand, $type) = @_;
	my $collate = $operand->{base} eq 'text' ? ' COLLATE "C"' : '';
	my @bounds = map { _typed($operand, $_) . $collate } _bounds($operand);
	my ($low, $high) =
	  map { chance(12) ? 'NULL' : "$_(" . join(', ', @bounds) . ')' } qw(least greatest);

	# A discrete range adds one to an open lower or closed upper bound, which can overflow.
	my $at_limit = grep { /^'(2147483647|9223372036854775807|5874897-12-31)'/ } @bounds;
	return "'empty'::$type" if chance(5);
	return "$type($low, $high, '" . ($at_limit ? '[)' : pick('[]', '[)', '(]', '()')) . "')";
}

sub _range
{
	my ($operand) = @_;
	my $type = pick(@{ $operand->{ranges} });
	my $range = _range_constant($operand, $type);
	my $element = "($operand->{sql})::$operand->{base}";

	$element = $operand->{sql} if $operand->{sql} =~ /^ROW\.\w+$/;
	$element .= ' COLLATE "C"' if $operand->{base} eq 'text' && $operand->{sql} !~ /^ROW\.\w+$/;
	$range = $type =~ s/range/multirange/r . "($range, " . _range_constant($operand, $type) . ')'
	  if chance(20);
	return chance(70) ? "$element <@ $range" : "$range @> $element";
}

# The first few characters of one of the values.
sub _some_prefix
{
	my ($operand) = @_;
	my ($escaped, $text) = _value($operand) =~ /^(E?)'(.*)'$/s;
	$text =~ s/''/'/g;
	$text =~ s/\\\\/\\/g if $escaped;
	$text = decode('utf8', $text);
	return encode('utf8', substr $text, 0,
		pick(1, 2, below(length $text), length $text, length $text));
}

sub _prefix
{
	my ($operand) = @_;
	my $prefix = _some_prefix($operand);
	my ($sql, $plain) = ($operand->{sql}, literal($prefix));
	my $pattern = literal($prefix =~
		  s/([%_\\])/\\$1/gr . weighted(10 => '%', 4 => pick('', '_', '_%', '%b', '%%', '%a%')));

	return weighted(
		8 => "$sql LIKE $pattern",
		2 => "$sql NOT LIKE $pattern",
		1 => "$sql ILIKE $pattern",
		1 => "$sql LIKE " . literal($prefix =~ s/([%_a])/a$1/gr . '%') . " ESCAPE 'a'",
		1 => "$sql LIKE ANY (ARRAY[$pattern, 'b%'])",
		1 => "$sql ~ "
		  . literal('^' . $prefix =~ s/[^a-z].*//sr . pick('', '*', '|b') =~ s/^\*/b*/r),
		3 => "starts_with($sql, $plain)",
		1 => "starts_with($plain, $sql)",
		3 => "$sql ^@ $plain",
		1 => "$plain ^@ $sql");
}

my %FORMS = (
	number => sub { _compare($_[0], pick(@INEQUALITIES, '=')) },
	prefix => \&_prefix,
	boolean => sub {
		pick(
			$_[0]{sql},
			"NOT $_[0]{sql}",
			"$_[0]{sql} IS " . pick('', 'NOT ') . pick(qw(TRUE FALSE UNKNOWN)));
	},
	byte_prefix => sub {
		"$_[0]{sql} LIKE '\\x"
		  . pick(qw(00 61 61ff ff ffff 61626364656667 6162636465666700)) . "25'";
	},
	pattern => sub { "$_[0]{sql} " . pick(qw(~<~ ~<=~ ~>~ ~>=~)) . ' ' . _value($_[0]) },
	collate => sub {
		my ($operand) = @_;
		my $collate = 'COLLATE ' . pick(qw("C" "POSIX" "default" libc_en icu_en icu_loose));
		my ($operator, $value) = (pick(@INEQUALITIES, '='), _value($operand));
		return pick(
			"$operand->{sql} $collate $operator $value",
			"$operand->{sql} $operator $value $collate");
	},
	subnet => sub {
		my ($operand) = @_;
		my $network = _value($operand) . pick('::inet', '::inet::cidr');
		my $operator = weighted(4 => '<<=', 4 => '<<', 1 => '>>=', 1 => '>>', 1 => '&&');
		return chance(75)
		  ? "$operand->{sql} $operator $network"
		  : "$network " . $operator =~ tr/<>/></r . " $operand->{sql}";
	});

sub _test
{
	my ($operand) = @_;
	my ($sql, @forms) = ($operand->{sql}, @{ $operand->{forms} });

	return _from_pattern($operand) if @{ $operand->{clauses} } && chance(85);
	return "$sql IS " . pick('NULL', 'NOT NULL') if $operand->{unordered};
	return weighted(
		20 => sub { _compare($operand, pick(@INEQUALITIES)) },
		16 => sub { _compare($operand, '=') },
		4 => sub { _compare($operand, '<>') },
		25 => \&_interval,
		12 => \&_list,
		4 => sub { "$sql IS " . pick('NULL', 'NOT NULL') },
		3 => sub {
			"$sql IS " . pick('', 'NOT ') . 'DISTINCT FROM ' . _constant($operand, _value($operand));
		},
		(@{ $operand->{ranges} } ? 12 : 0) => \&_range,
		min(45, 20 * @forms) => sub { $FORMS{ pick(@forms) }->($operand) })->($operand);
}

# A test of a column or of an expression of it, after the guard that the expression needs.
sub _clause
{
	my ($column) = @_;
	my $operand = @{ $column->{derived} } && chance(20) ? pick(@{ $column->{derived} }) : $column;
	my ($guard, $opposite) = @{ $operand->{guards} };
	my $test = _test($operand);

	return $test if !$guard;
	return weighted(
		6 => "($guard AND $test)",
		2 => "($opposite OR $test)",
		1 => "(NOT ($opposite) AND $test)",
		1 => "CASE WHEN $guard THEN $test END");
}

# Clauses that an index cannot use as they stand.
sub _oddity
{
	my @columns = grep { !$_->{unordered} } @_;
	return _clause(pick(@_)) if !@columns;

	my ($one, $other) = (pick(@columns), pick(@columns));
	my ($value, $second) = map { _typed($_, _value($_)) } $one, $other;

	return pick(
		pick('true', 'false', 'NULL::boolean', '1 < 2'),
		'ROW.id % 3 = ' . below(3),
		"($one->{sql}, $other->{sql}) " . pick(@INEQUALITIES, '=', '<>') . " ($value, $second)",
		"coalesce($one->{sql}, $value) "
		  . pick(@INEQUALITIES, '=') . ' '
		  . _typed($one, _value($one)),
		"nullif($one->{sql}, $value) IS NULL",
		"greatest($one->{sql}, $value) = $one->{sql}",
		"CASE $one->{sql} WHEN $value THEN true ELSE " . _clause($other) . ' END',
		'(' . _clause($one) . ') ' . pick('=', '<>', '<') . ' (' . _clause($other) . ')');
}

sub _join
{
	my ($operator, @parts) = @_;
	return '(' . join(" $operator ", @parts) . ')';
}

sub _tree
{
	my ($depth, @columns) = @_;
	return chance(7) ? _oddity(@columns) : _clause(pick(@columns)) if $depth == 0;

	my $part = sub { _tree(below($depth), @columns) };
	return weighted(
		8 => sub {
			_join('AND', map { $part->() } 1 .. between(2, 3));
		},
		6 => sub {
			_join('OR', map { $part->() } 1 .. between(2, 3));
		},
		3 => sub { 'NOT (' . _tree($depth - 1, @columns) . ')' },
		1 => sub {
			'('
			  . $part->() . ') '
			  . pick('IS TRUE', 'IS NOT TRUE', 'IS FALSE', 'IS NOT FALSE', 'IS NULL', '= false');
		})->();
}

# Equality on some columns and a range on another.
sub _keyed
{
	my @columns = @_;
	my ($ranged, @keys) = shuffled(@columns);
	my @tests = map { chance(75) ? _compare($_, '=') : _list($_) } splice @keys, 0,
	  weighted(4 => 1, 1 => 2);
	return _join('AND',
		shuffled(@tests, chance(50) ? _compare($ranged, pick(@INEQUALITIES)) : _clause($ranged)));
}

# Ranges or thresholds on several columns, or what stands for them on a type without an order.
sub box_condition
{
	my @columns = shuffled(@_);
	my $side = sub {
		my ($column) = @_;
		return weighted(
			5 => sub { _compare($column, pick(@INEQUALITIES)) },
			3 => \&_interval,
			(@{ $column->{clauses} } ? 24 : 2) => \&_clause)->($column);
	};
	return _join('AND', map { $side->($_) } splice @columns, 0, weighted(6 => 2, 3 => 3, 1 => 5));
}

# Each pattern of a column's type with each of its constants.  Some are negated or joined, and some
# are on expressions of the column.
sub every_clause
{
	my ($column, $others) = @_;
	my @clauses = map { _instances($column, $_, $others) } @{ $column->{clauses} };
	my @derived = grep { @{ $_->{clauses} } } @{ $column->{derived} };

	return @clauses, map {
		weighted(
			2 => sub { 'NOT (' . pick(@clauses) . ')' },
			3 => sub { _join('AND', pick(@clauses), pick(@clauses)) },
			1 => sub { _join('OR', pick(@clauses), pick(@clauses)) },
			(@derived ? 2 : 0) => sub { _from_pattern(pick(@derived)) })->()
	} 1 .. @clauses / 4;
}

# More OR-branches than are worth filing one by one.
sub _intricate
{
	my @columns = @_;
	my $alternatives = sub {
		_join(
			'OR',
			_compare(pick(@columns), pick(@INEQUALITIES)),
			map { _clause(pick(@columns)) } 1, 2);
	};
	return _join('AND', map { $alternatives->() } 1 .. between(4, 7));
}

sub random_condition
{
	my @columns = @_;
	return weighted(
		35 => sub { _tree(0, @columns) },
		10 => sub { _tree(between(1, 2), pick(@columns)) },
		20 => sub { _keyed(@columns) },
		12 => sub { box_condition(@columns) },
		33 => sub { _tree(between(1, 3), @columns) },
		2 => sub { _intricate(@columns) })->();
}

# A clause without constants, which many rules will have in common.
sub _change
{
	my ($column) = @_;
	my $cast = $column->{unordered} ? '::text' : '';
	my $operator = weighted(
		3 => 'IS DISTINCT FROM',
		2 => pick(@INEQUALITIES, '=', '<>', 'IS NOT DISTINCT FROM'));

	return join " $operator ", map { "$_.$column->{name}$cast" } shuffled(qw(OLD NEW));
}

# A condition for updates, which names OLD.
sub with_old
{
	my @columns = @_;
	my $old = random_condition(@columns) =~ s/\bROW\./OLD./gr;
	my $new = _tree(below(2), @columns);
	my ($changed, $also) = map { _change(pick(@columns)) } 1, 2;

	$new =~ s/\bROW\./NEW./g if chance(50);
	return weighted(
		3 => $old,
		4 => _join('AND', shuffled($old, $new)),
		2 => _join('OR', shuffled($old, $new)),
		4 => _join('AND', shuffled($changed, pick($old, $new))),
		2 => pick($changed, "NOT ($changed)", _join(pick(qw(AND OR)), $changed, $also)),
		1 => _join('OR', shuffled($changed, $new)));
}

1;
