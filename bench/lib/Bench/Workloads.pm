# The rule sets.  Unless one says otherwise, x is a bigint drawn evenly from the domain, and a rule
# is "x >= lo AND x < hi", with lo drawn evenly and a width within 50% of the mean width.
package Bench::Workloads;

use strict;
use warnings;

use Exporter 'import';

use Bench::Options qw(scaled);
use Bench::Set;

our @EXPORT_OK = qw($DOMAIN mean_width sparse_set dense_set range_set symbol_set one_sided_set
  awkward_sets key_sets paper_set ranked_sets crossing_sets);
our $DOMAIN = 1_000_000_000_000;

my $ANYWHERE = "(random() * $DOMAIN)::bigint";
my $SYMBOLS  = 1000;

my %BETWEEN = (
	condition => q{format('NEW.x >= %s AND NEW.x < %s', lo, lo + width)},
	range     => 'int8range(lo, lo + width)');
my %ABOVE = (
	condition => q{format('NEW.x > %s', lo)},
	range     => q{int8range(lo, NULL, '()')});

# The width at which so many rules give so many matches a row.
sub mean_width
{
	my ($rules, $matches) = @_;
	return int($DOMAIN * $matches / $rules);
}

# The description of evenly spread ranges, which the other sets vary.
sub _ranges
{
	my ($rules, $matches) = @_;
	my $width = mean_width($rules, $matches);

	return (
		rules  => $rules,
		rows   => scaled($matches > 1 ? 50_000 : 200_000),
		source => "(random() * ($DOMAIN - $width))::bigint AS lo, "
		  . "((0.5 + random()) * $width)::bigint AS width",
		input => "$ANYWHERE AS x",
		%BETWEEN);
}

sub sparse_set
{
	my ($rules, $name) = @_;
	return Bench::Set->get(_ranges($rules, 0.1), name => $name // 'sparse');
}

sub dense_set
{
	my ($rules) = @_;
	return Bench::Set->get(_ranges($rules, 10), name => 'dense');
}

# Such ranges with any number of matches a row, and whatever else the description says.
sub range_set
{
	my ($rules, $matches, %description) = @_;
	return Bench::Set->get(_ranges($rules, $matches), %description);
}

# 0.1 matches a row, though 100 rules have the right range and a thousandth the right symbol.
sub symbol_set
{
	my ($rules) = @_;
	my %ranges  = _ranges($rules, 0.1 * $SYMBOLS);
	my $symbol  = "('S' || floor(random() * $SYMBOLS)) COLLATE \"C\" AS symbol";

	return Bench::Set->get(
		%ranges,
		name      => 'symbol',
		rows      => scaled(200_000),
		source    => "$ranges{source}, $symbol",
		input     => "$ranges{input}, $symbol",
		condition => "format('NEW.symbol = %L AND ', symbol) || $ranges{condition}");
}

# Thresholds, with rows so low that about 10 are passed.
sub one_sided_set
{
	my ($rules) = @_;

	return Bench::Set->get(
		_ranges($rules, 10), %ABOVE,
		name  => 'one_sided',
		input => '(random() * ' . mean_width($rules, 20) . ')::bigint AS x');
}

# Pairs of a label and a set.
sub awkward_sets
{
	my ($rules) = @_;
	my %sparse  = _ranges($rules, 0.1);
	my $step    = mean_width($rules, 1);

	my $sorted = Bench::Set->get(
		%sparse,
		name   => 'sorted',
		source => "(id - 1) * $step AS lo, $step / 10 AS width");
	my $wide = Bench::Set->get(
		%sparse,
		name   => 'wide',
		source => "CASE id WHEN 1 THEN 0 ELSE $ANYWHERE END AS lo, "
		  . "CASE id WHEN 1 THEN $DOMAIN ELSE $step / 10 END AS width");
	my $identical = Bench::Set->get(
		%sparse,
		name   => 'identical',
		source => "$DOMAIN / 2 AS lo, 1 AS width",
		input  => "CASE id % 100 WHEN 1 THEN $DOMAIN / 2 ELSE $ANYWHERE END AS x",
		rows   => 400,
		block  => 100);

	return (
		[ 'created in sorted order',          $sorted ],
		[ 'one very wide, the rest narrow',   $wide ],
		[ 'all one-sided',                    one_sided_set($rules) ],
		[ 'all identical, 1 row in 100 hits', $identical ]);
}

# The sparse set, with each bigint mapped by an order-preserving expression to another type.  Text
# needs a range type to be made, so it comes with the $subtype clause for that.
sub _keyed_set
{
	my ($rules, $name, $key, $subtype) = @_;
	my ($x, $lo, $hi) = map { $key =~ s/\?/$_/r } $ANYWHERE, 'lo', '(lo + width)';
	my $set = Bench::Set->get(
		_ranges($rules, 0.1),
		name      => $name,
		textual   => defined $subtype,
		input     => "$x AS x",
		condition => "format('NEW.x >= %L AND NEW.x < %L', $lo, $hi)",
		range     => ($subtype ? 'keyrange' : 'numrange') . "($lo, $hi)");

	$set->once(keyrange => "CREATE TYPE keyrange AS RANGE (subtype = $subtype)") if $subtype;
	return $set;
}

# Pairs of a label and a set.
sub key_sets
{
	my ($rules) = @_;
	my $digits = q{lpad(?::text, 13, '0')};

	return (
		[ 'bigint',  sparse_set($rules) ],
		[ 'numeric', _keyed_set($rules, 'numeric', '? * 0.01') ],
		[   'text, "C"',
			_keyed_set($rules, 'text', qq{$digits COLLATE "C"}, 'text, collation = "C"') ],
		[   'text, "C", 26 equal bytes first',
			_keyed_set(
				$rules, 'prefixed',
				qq{('https://example.org/items/' || $digits) COLLATE "C"},
				'text, collation = "C"') ],
		[   'text, ICU',
			_keyed_set(
				$rules, 'icu',
				qq{$digits COLLATE "en-x-icu"},
				'text, collation = "en-x-icu"') ]);
}

# Section 6 of the 1994 paper: 15 columns, of which 5 have clauses; 200 predicates of two clauses,
# each of selectivity 0.1; a tenth of the predicates cannot be indexed.  Here those compare two
# columns: of two even draws from 0 to 10,000, one leads by 5,528 a tenth of the time.
sub paper_set
{
	return Bench::Set->get(
		name   => 'paper',
		rules  => 200,
		rows   => scaled(50_000),
		source => '1 + id / 10 % 5 AS a, 1 + (id / 10 + 1 + id % 4) % 5 AS b, '
		  . '(random() * 9000)::int AS lo_a, (random() * 9000)::int AS lo_b',
		input     => join(', ', map { "floor(random() * 10000)::int AS c$_" } 1 .. 15),
		condition => <<~'SQL');
		CASE id % 10
			WHEN 0 THEN format('NEW.c%s > NEW.c%s + %s AND NEW.c%s > NEW.c%s + %3$s',
			                   a, b, 5518 + id / 10, 1 + b % 5, 1 + (b + 1) % 5)
			ELSE format('NEW.c%s BETWEEN %s AND %s AND NEW.c%s BETWEEN %s AND %s',
			            a, lo_a, lo_a + 999, b, lo_b, lo_b + 999)
		END
		SQL
}

# Narrow rules, of which 10 are true for a row, and thresholds, of which half are.
sub _narrow_and_wide
{
	my ($name, %description) = @_;

	return (
		Bench::Set->get(%description, name => "narrow_$name"),
		Bench::Set->get(%description, %ABOVE, name => "wide_$name"));
}

# Stop rules with random priorities.
sub ranked_sets
{
	my ($rules) = @_;
	my %ranges = _ranges($rules, 10);

	return _narrow_and_wide(
		'ranked', %ranges,
		source    => "$ranges{source}, (random() * 1e9)::int AS priority",
		arguments => [ 'priority => priority', 'stop => true' ]);
}

# Enter rules.
sub crossing_sets
{
	my ($rules) = @_;
	return _narrow_and_wide('crossing', _ranges($rules, 10), arguments => [q{events => '{enter}'}]);
}

1;
