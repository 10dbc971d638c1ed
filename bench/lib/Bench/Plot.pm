# Plots as SVG.  A plot is a hash of:
#   title, subtitle   the subtitle says what is measured
# and, for ratios as bars on either side of 1:
#   bars              [[label, ratio]...]
# or, for lines:
#   x_label
#   log_x, log_y      whether the axis is logarithmic; a linear one starts at zero
#   series            [ { name => ..., points => [[x, y]...], dashed => ... }... ], ours first
package Bench::Plot;

use strict;
use warnings;

use List::Util qw(first max min);
use POSIX      qw(ceil floor log10);

use Bench::Report qw(commas ratio);

my ($WIDTH, $HEIGHT) = (860, 440);
my ($LEFT, $RIGHT, $TOP, $BOTTOM) = (100, 600, 76, 380);
my $LINE_HEIGHT = 18;

# From the palette of Okabe and Ito, which colour-blind readers can tell apart.
my @COLOURS = ('#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000');

sub _linear_ticks
{
	my ($high) = @_;
	my $step   = first { $high / $_ <= 6 } map { $_ * 10**floor(log10($high) - 1) } 2, 5, 10, 20;

	return map { $_ * $step } 0 .. ceil($high / $step);
}

# The ticks that span the values, and a function that maps a value to a place from $from to $to.
sub _axis
{
	my ($logarithmic, $from, $to, @values) = @_;
	my $scale = $logarithmic ? \&log10 : sub { $_[0] };
	my @ticks =
	  $logarithmic
	  ? map { 10**$_ }
	  floor(log10(min @values)) .. ceil(log10(max @values) + 1e-9 * (min(@values) == max(@values)))
	  : _linear_ticks(max @values);
	my ($low, $high) = map { $scale->($_) } @ticks[ 0, -1 ];

	return (\@ticks,
		sub { sprintf '%.1f', $from + ($to - $from) * ($scale->($_[0]) - $low) / ($high - $low) });
}

sub _text
{
	my ($x, $y, $text, $attributes) = @_;

	$text =~ s/([&<>])/'&#' . ord($1) . ';'/ge;
	return qq{<text x="$x" y="$y" $attributes>$text</text>};
}

sub _grid
{
	my ($x_ticks, $x_of, $y_ticks, $y_of) = @_;
	my @elements;

	for my $tick (@$x_ticks)
	{
		my $x = $x_of->($tick);
		push @elements, qq{<path d="M$x ${TOP}V$BOTTOM" stroke="#e4e4e4"/>},
		  _text($x, $BOTTOM + 20, commas($tick), 'text-anchor="middle"');
	}
	for my $tick (@$y_ticks)
	{
		my $y = $y_of->($tick);
		push @elements, qq{<path d="M$LEFT ${y}H$RIGHT" stroke="#e4e4e4"/>},
		  _text($LEFT - 8, $y + 4, commas($tick), 'text-anchor="end"');
	}
	return @elements;
}

# The heights at which to name the lines: level with their ends, but clear of one another.
sub _label_heights
{
	my @heights = @_;
	my $free    = $BOTTOM;

	for my $i (sort { $heights[$b] <=> $heights[$a] } 0 .. $#heights)
	{
		$heights[$i] = min($heights[$i], $free);
		$free = $heights[$i] - $LINE_HEIGHT;
	}
	return @heights;
}

sub _line
{
	my ($series, $index, $label_height, @places) = @_;
	my $colour = $series->{dashed} ? '#777777'                : $COLOURS[ $index % @COLOURS ];
	my $stroke = $series->{dashed} ? 'stroke-dasharray="5 4"' : 'stroke-width="2.5"';
	my $points = join ' ', map { "$_->[0],$_->[1]" } @places;
	my @dots   = $series->{dashed} ? () : @places;

	return (
		qq{<polyline points="$points" fill="none" stroke="$colour" $stroke/>},
		(map { qq{<circle cx="$_->[0]" cy="$_->[1]" r="3" fill="$colour"/>} } @dots),
		_text(
			$RIGHT + 12,
			$label_height + 4,
			$series->{name}, qq{fill="$colour" font-weight="bold"}));
}

sub _page
{
	my ($plot, $height, @elements) = @_;

	return join "\n",
	  qq{<svg xmlns="http://www.w3.org/2000/svg" width="$WIDTH" height="$height" }
	  . qq{viewBox="0 0 $WIDTH $height" font-family="sans-serif" font-size="13" fill="#333333">},
	  qq{<rect width="$WIDTH" height="$height" fill="#ffffff"/>},
	  _text(20, 30, $plot->{title},    'font-size="17" font-weight="bold"'),
	  _text(20, 52, $plot->{subtitle}, 'fill="#666666"'), @elements, "</svg>\n";
}

sub _bars
{
	my ($plot) = @_;
	my @bars   = @{ $plot->{bars} };
	my $left   = $WIDTH / 2;
	my $bottom = $TOP + $LINE_HEIGHT * @bars;
	my ($ticks, $x_of) = _axis(1, $left, $WIDTH - 70, 1, map { $_->[1] } @bars);
	my @elements;

	for my $tick (@$ticks)
	{
		my ($x, $colour) = ($x_of->($tick), $tick == 1 ? '#333333' : '#e4e4e4');
		push @elements, qq{<path d="M$x ${TOP}V$bottom" stroke="$colour"/>},
		  _text($x, $bottom + 20, commas($tick), 'text-anchor="middle"');
	}
	for my $i (0 .. $#bars)
	{
		my ($label, $ratio) = @{ $bars[$i] };
		my ($from, $to) = map { $x_of->($_) } sort { $a <=> $b } 1, $ratio;
		my $y      = $TOP + $LINE_HEIGHT * ($i + 0.5);
		my $colour = $COLOURS[ $ratio < 1 ? 1 : 0 ];

		push @elements, qq{<path d="M$from ${y}H$to" stroke="$colour" stroke-width="12"/>},
		  _text($left - 10, $y + 4, $label,        'text-anchor="end"'),
		  _text($to + 6,    $y + 4, ratio($ratio), qq{fill="$colour"});
	}
	return _page($plot, $bottom + 40, @elements);
}

sub _lines
{
	my ($plot) = @_;
	my @series = grep { @{ $_->{points} } } @{ $plot->{series} };
	my @points = map  { @{ $_->{points} } } @series;
	my ($x_ticks, $x_of) = _axis($plot->{log_x}, $LEFT,   $RIGHT, map { $_->[0] } @points);
	my ($y_ticks, $y_of) = _axis($plot->{log_y}, $BOTTOM, $TOP,   map { $_->[1] } @points);
	my @heights = _label_heights(map { $y_of->($_->{points}[-1][1]) } @series);
	my @lines;

	for my $i (reverse 0 .. $#series)
	{
		push @lines,
		  _line($series[$i], $i, $heights[$i],
			map { [ $x_of->($_->[0]), $y_of->($_->[1]) ] } @{ $series[$i]{points} });
	}
	return _page(
		$plot, $HEIGHT,
		_text(($LEFT + $RIGHT) / 2, $BOTTOM + 44, $plot->{x_label}, 'text-anchor="middle"'),
		_grid($x_ticks, $x_of, $y_ticks, $y_of), @lines);
}

sub svg
{
	my ($plot) = @_;
	return $plot->{bars} ? _bars($plot) : _lines($plot);
}

1;
