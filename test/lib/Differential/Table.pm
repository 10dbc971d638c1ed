# A table of random columns, and random statements that write to it.
#
# Each column has a small pool of values, sorted by the server.  Rows and conditions both draw on
# it, so that rows land exactly on the bounds of rules.
package Differential::Table;

use strict;
use warnings FATAL => 'all';
use List::Util qw(max min uniq);

use Differential::Random qw(below between chance shuffled weighted);
use Differential::Session 'literal';
use Differential::Types 'type_named';

# Options: "random_values", how many to add to each pool; "partitioned".
sub new
{
	my ($class, $session, $name, $types, %options) = @_;
	my $self = bless { name => $name, rows => 0, ranks => {} }, $class;

	$self->{columns} = [
		map { _column($session, "c${_}_$types->[$_]", $types->[$_], $options{random_values} // 12) }
		  0 .. $#$types
	];
	$self->_create($session, $options{partitioned});
	return $self;
}

sub name { my ($self) = @_; return $self->{name} }

# Each is a type from Differential::Types with a "name", its "sql", a "pool" of quoted values, a
# "definition", and "derived": the same for expressions of it.
sub columns { my ($self) = @_; return @{ $self->{columns} } }

sub _column
{
	my ($session, $name, $type_name, $random_values) = @_;
	my $type = type_named($type_name);
	my $collate = $type->{collation} ? " COLLATE $type->{collation}" : '';
	my @values = uniq @{ $type->{values} },
	  map { $type->{random}->() } 1 .. ($type->{random} ? $random_values : 0);
	my $source = join ', ', map { '(' . literal($_) . "::$type->{type}$collate)" } @values;

	my $operand = sub {
		my ($expression, $result, @guards) = @_;
		my ($value, $guard) = map { s/\$c/c/gr } $expression, $guards[0] // 'true';
		my $order = $result->{unordered} ? 1 : "$value, 1";
		my @pool = uniq split /;;\n?/, $session->sql(
			"SELECT format('%L;;', $value) FROM (VALUES $source) v (c)
			WHERE CASE WHEN $guard THEN num_nonnulls($value) = 1 END ORDER BY $order");
		my ($sql, @guard_sql) = map { s/\$c/ROW.$name/gr } $expression, @guards;
		return { %$result, sql => $sql, guards => \@guard_sql, pool => \@pool };
	};
	my $column = $operand->('$c', $type);
	my @derived =
	  map { $operand->($_->[0], type_named($_->[1]), @$_[ 2 .. $#$_ ]) } @{ $type->{expressions} };

	# Pattern matching is refused under a nondeterministic collation, which an expression inherits.
	if ($collate =~ /loose/) { $_->{forms} = [] for @derived }
	return {
		%$column,
		name => $name,
		definition => "$name $type->{type}$collate",
		derived => \@derived
	};
}

# A dropped column, and a partition with its columns in another order, shift the attribute numbers.
sub _create
{
	my ($self, $session, $partitioned) = @_;
	my $name = $self->{name};
	my @columns = ('id int', map { $_->{definition} } $self->columns);

	$session->sql("CREATE TABLE $name ("
		  . join(', ', shuffled('dropped int', @columns)) . ')'
		  . ($partitioned ? ' PARTITION BY HASH (id)' : '')
		  . "; ALTER TABLE $name DROP dropped");
	for my $part ($partitioned ? (0, 1) : ())
	{
		$session->sql(
			"CREATE TABLE ${name}_$part (" . join(', ', shuffled(@columns)) . ");
			ALTER TABLE $name ATTACH PARTITION ${name}_$part FOR VALUES WITH (MODULUS 2, REMAINDER $part)");
	}
	return;
}

# A rank is a place in a column's pool; undef stands for NULL.
sub _any_rank
{
	my ($column) = @_;
	return chance(8) ? undef : below(scalar @{ $column->{pool} });
}

sub _nearby_rank
{
	my ($column, $rank) = @_;
	return _any_rank($column) if !defined $rank || chance(25);
	return max(0, min($#{ $column->{pool} }, $rank + between(-2, 2)));
}

sub _value
{
	my ($column, $rank) = @_;
	return (defined $rank ? $column->{pool}[$rank] : 'NULL') . "::$column->{type}";
}

sub _some_ids
{
	my ($self, $count) = @_;
	my @ids = shuffled(sort { $a <=> $b } keys %{ $self->{ranks} });
	return splice @ids, 0, $count;
}

# An INSERT in which NULL and every value of every pool appear.
sub insert
{
	my ($self) = @_;
	my @columns = $self->columns;
	my @unused = map { [ shuffled(undef, 0 .. $#{ $_->{pool} }) ] } @columns;
	my @rows;

	while (grep { @$_ } @unused)
	{
		my $id = ++$self->{rows};
		my @ranks = map { @{ $unused[$_] } ? shift @{ $unused[$_] } : _any_rank($columns[$_]) }
		  0 .. $#columns;
		$self->{ranks}{$id} = \@ranks;
		push @rows,
		  '(' . join(', ', $id, map { _value($columns[$_], $ranks[$_]) } 0 .. $#columns) . ')';
	}
	return
		"INSERT INTO $self->{name} (id, "
	  . join(', ', map { $_->{name} } @columns)
	  . ') VALUES '
	  . join ', ', @rows;
}

# An UPDATE that moves one column, two, or all, of each of some rows, mostly to a nearby value.
sub update
{
	my ($self, $count) = @_;
	my @columns = $self->columns;
	my @rows;

	for my $id ($self->_some_ids($count))
	{
		my $ranks = $self->{ranks}{$id};
		my @moved = shuffled(0 .. $#columns);
		$ranks->[$_] = _nearby_rank($columns[$_], $ranks->[$_])
		  for splice @moved, 0, weighted(6 => 1, 2 => 2, 2 => scalar @columns);
		push @rows,
		  '(' . join(', ', $id, map { _value($columns[$_], $ranks->[$_]) } 0 .. $#columns) . ')';
	}
	my @names = map { $_->{name} } @columns;
	return sprintf 'UPDATE %s t SET %s FROM (VALUES %s) v (id, %s) WHERE t.id = v.id',
	  $self->{name},
	  join(', ', map { "$_ = v.$_" } @names), join(', ', @rows), join(', ', @names);
}

sub remove
{
	my ($self, $count) = @_;
	my @ids = $self->_some_ids($count);
	delete @{ $self->{ranks} }{@ids};
	return "DELETE FROM $self->{name} WHERE id IN (" . join(', ', @ids) . ')';
}

1;
