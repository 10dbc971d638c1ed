# PostgreSQL's geometric types, and those of PostGIS.
package Differential::Types::Geometry;

use strict;
use warnings FATAL => 'all';

use Differential::Random qw(below between chance pick);
use Differential::Types::Common 'either_side';

# The operators take coordinates for equal that differ by 1e-6.
sub _near
{
	my ($value) = @_;
	return $value + (chance(50) ? 0 : pick(-1, 1) * pick(5e-7, 9.9e-7, 1e-6, 1.1e-6, 2e-6));
}

sub _point_at
{
	my ($x, $y) = @_;
	return '(' . _near($x) . ',' . _near($y) . ')';
}

sub _point { return _point_at(below(4), below(3)) }

sub _polygon
{
	my ($x, $y, $size) = (below(3), below(2), between(1, 2));
	my @corners = ([ 0, 0 ], [ $size, 0 ], [ $size, $size ], [ 0, $size ]);

	splice @corners, below(4), 1 if chance(50);
	return '(' . join(',', map { _point_at($x + $_->[0], $y + $_->[1]) } @corners) . ')';
}

sub _within
{
	my (@types) = @_;

	return map {
		(   "\$c <-> \$$_ < \$distance",
			"\$$_ <-> \$c <= \$distance",
			"\$distance >= \$c <-> \$$_",
			"\$c <-> \$$_ <= 0.5",
			"\$c <-> \$$_ > \$distance")
	} @types;
}

sub _area
{
	my ($type, $values, $random, @clauses) = @_;

	return $type => {
		type => $type,
		unordered => 1,
		values => $values,
		random => $random,
		clauses => [
			either_side($type, qw(&& @> <@ ~=)),
			(map { "\$c $_ \$$type" } qw(<< &> |>>)),
			'$c @> $point', '$point <@ $c',
			_within('point', $type), @clauses
		],
		expressions => [ [ 'box($c)', 'box' ] ]
	};
}

sub types
{
	return (
		distance => {
			type => 'float8',
			constant => 1,
			values => [qw(0 -0 -1 -1e-7 1e-7 1e-6 0.5 0.999999 1 1 1.000001 1.5 2 1e100 Infinity NaN)]
		},
		lseg => {
			type => 'lseg',
			constant => 1,
			values => [ '(0,0),(0,0)', '(0,0),(2,2)', '(0,1),(0.00001,1)' ],
			random => sub { _point() . ',' . _point() }
		},
		point => {
			type => 'point',
			unordered => 1,
			values => [
				'(0,0)', '(-0,-0)', '(0,1)', '(1,1)', '(1.000001,1)', '(-0.000001,-0.000001)', '(0.0005,0)',
				'(NaN,NaN)', '(NaN,1)', '(1,NaN)', '(Infinity,1)', '(1,-Infinity)', '(NaN,Infinity)',
				'(Infinity,Infinity)', '(16777217,0.1)', '(1e39,1)', '(-1e100,1e100)', '(1e16,0)'
			],
			random => \&_point,
			clauses => [
				(map { ("\$c <@ \$$_", "\$$_ @> \$c") } qw(box circle polygon)),
				either_side('point', qw(~= <<)),
				'$c <@ circle($point, $distance)',
				'$c <@ ANY (ARRAY[$circle, NULL, $circle])',
				'$c <@ ALL (ARRAY[$polygon, $polygon])',
				'$c <@ $lseg',
				'$c <@ path($polygon)',
				'$c <-> $point BETWEEN 1 AND $distance',
				_within(qw(point box circle polygon))
			],
			expressions => [ [ 'circle($c, -1)', 'circle' ], [ 'box($c)', 'box' ] ]
		},
		_area(
			box => [
				'(0,0),(0,0)', '(1,1),(0,0)', '(2,2),(1.000001,1.000001)', '(9,9),(-9,-9)',
				'(NaN,NaN),(NaN,NaN)', '(NaN,1),(0,0)', '(1,NaN),(0,NaN)', '(Infinity,1),(1,-Infinity)',
				'(Infinity,Infinity),(-Infinity,-Infinity)', '(Infinity,Infinity),(Infinity,Infinity)',
				'(16777217,0.1),(16777217,0.1)', '(1e100,1e100),(1e39,1)', '(1e20,1),(1,0)'
			],
			sub { _point() . ',' . _point() },
			'$c = $box', '$c ?# $box'),
		_area(
			circle => [
				'<(0,0),0>', '<(0,0),1>', '<(2.000001,0),1>', '<(1,1),9>', '<(0,0),NaN>',
				'<(NaN,0),1>', '<(0,0),Infinity>', '<(Infinity,1),1>', '<(Infinity,0),Infinity>',
				'<(16777216,0.1),1>', '<(1e16,0),1e16>', '<(-1e16,0),1e16>'
			],
			sub { '<' . _point() . ',' . abs(_near(pick(0, 0.5, 1, 1, 2))) . '>' },
			either_side('circle', '='),
			(map { "\$c $_ circle(\$point, \$distance)" } qw(&& @> <@)),
			_within('polygon')),
		_area(
			polygon => [
				'((0,0))', '((0,0),(2,2))', '((0,0),(1,0),(1,1),(0,1))', '((0,0),(2,2),(2,0),(0,2))',
				'((0,0),(0.0001,0),(0,0.0001))', '((-9,-9),(9,-9),(9,9),(1,1),(-9,9))',
				'((0,0),(NaN,1),(1,1))', '((0,0),(2,NaN),(2,2))', '((NaN,NaN))',
				'((1,1),(1e20,1),(1,0))', '((0,0),(Infinity,0),(0,2))', '((0,-Infinity),(1,Infinity),(2,0))'
			],
			\&_polygon,
			_within('circle')));
}

# PostGIS keeps boxes in single precision.
sub _coordinate { return below(4) + pick(0, 0, 0, 0.1, 1e-9, -1e-9) }

sub _shape
{
	my ($x, $y, $width, $height) = @_;
	my ($right, $top) = ($x + $width, $y + $height);

	return pick(
		"POINT($x $y)",
		"POINT($x $y)",
		"LINESTRING($x $y,$right $top)",
		"POLYGON(($x $y,$right $y,$x $top,$x $y))",
		"POLYGON(($x $y,$right $y,$right $top,$x $top,$x $y))");
}

sub _flat_shape { return _shape(_coordinate(), _coordinate(), between(1, 2), between(1, 2)) }

# No two edges are at opposite places on the globe: PostGIS takes those to cross or not, depending on
# what it has cached.
sub _round_shape
{
	return _shape(pick(-180, -179.5, 89, 179, 179.5), pick(-1, 0, 60, 87.5),
		between(1, 2), between(1, 2));
}

# Calls of each function, with a constant of the type in either place.
sub _calls
{
	my ($type, $more, @functions) = @_;
	return map { ("ST_$_(\$c, \$$type$more)", "ST_$_(\$$type, \$c$more)") } @functions;
}

my @EMPTY = map { "$_ EMPTY" } qw(POINT LINESTRING POLYGON);
my @FLAT = (
	@EMPTY, 'POINT(0 0)', 'POINT(0.1 0.1)', 'POINT(16777217 1)', 'POINT(1e39 1)', 'POINT Z (1 1 5)',
	'POINT M (1 1 7)', 'MULTIPOINT(0 0,3 3)', 'LINESTRING(0 0,3 0)', 'LINESTRING Z (1 1 0,1 2 9)',
	'POLYGON((-9 -9,9 -9,9 9,-9 9,-9 -9),(1 1,2 1,2 2,1 2,1 1))',
	'POLYGON((16777216 0,16777217 0,16777217 2,16777216 0))',
	'MULTIPOLYGON(((0 0,1 0,0 1,0 0)),((3 3,4 3,3 4,3 3)))');

sub postgis_types
{
	return (
		reach => { type => 'float8', constant => 1, values => [qw(0 1e-9 0.1 0.9 1 1.5 1e39 Infinity NaN)] },
		metres => {
			type => 'float8',
			constant => 1,
			values => [qw(0 1 56000 111000 111500 112000 250000 5e6 1.5e7 2.1e7 1e9)]
		},
		geometry => {
			type => 'geometry',
			unordered => 1,
			values => \@FLAT,
			random => \&_flat_shape,
			clauses => [
				either_side('geometry', qw(&& ~ @ ~= &&&)),
				_calls(
					'geometry', '', qw(Contains ContainsProperly Within Covers CoveredBy Intersects
					  Touches Crosses Overlaps Equals OrderingEquals Disjoint)),
				_calls('geometry', ', $reach', 'DWithin'),

				# From PostGIS 3.5 on, this one refuses a distance that is not finite.
				_calls('geometry', ', $metres', 'DFullyWithin'),
				'$c << $geometry', '$c = $geometry',
				'$c && ST_Expand($geometry, $distance)',
				'$c <-> $geometry < $distance',
				'ST_Distance($c, $geometry) <= $distance'
			],
			expressions => [ [ 'ST_Centroid($c)', 'geometry' ] ]
		},
		solid => {
			type => 'geometry',
			unordered => 1,
			values => [ 'POINT Z EMPTY', 'LINESTRING Z (0 0 0,2 2 2)', 'POINT(1 1)' ],
			random => sub { sprintf 'POINT Z (%s %s %s)', below(3), below(2), below(3) },
			clauses => [
				either_side('solid', qw(&& &&&)),
				_calls('solid', '', '3DIntersects'),
				_calls('solid', ', $reach', qw(3DDWithin 3DDFullyWithin))
			]
		},

		# Most functions refuse these, or two that differ in SRID.
		odd_geometry => {
			type => 'geometry',
			unordered => 1,
			values => [
				@EMPTY, 'SRID=4326;POINT EMPTY', 'GEOMETRYCOLLECTION EMPTY',
				'GEOMETRYCOLLECTION(POINT EMPTY,POINT(1 1),LINESTRING(2 2,3 3))',
				'CIRCULARSTRING(0 0,1 1,2 0)', 'POINT(NaN 1)', 'POINT(1 NaN)', 'LINESTRING(0 0,NaN 1,2 2)',
				'POINT(1e999 1)', 'LINESTRING(-1e999 1,1e999 1)', 'POLYGON((0 0,2 2,2 0,0 2,0 0))'
			],
			random => sub { pick('', 'SRID=4326;', 'SRID=3857;') . _flat_shape() },
			clauses => [
				either_side('odd_geometry', qw(&& ~ @ ~=)),
				'(ST_SRID($c) = 3857 AND ST_Intersects($c, ST_SetSRID($geometry, 3857)))',
				'(ST_SRID($c) <> 4326 OR ST_DWithin($c, ST_SetSRID($geometry, 4326), $reach))'
			]
		},
		geography => {
			type => 'geography',
			unordered => 1,
			values => [
				@EMPTY, 'POINT(180 0)', 'POINT(-180 0)', 'POINT(179.999 0.5)', 'POINT(0 90)',
				'POINT(120 90)', 'POINT(0 -90)', 'POINT(-170 89.5)', 'POINT(0 0)', 'POINT(0 1)',
				'POINT(0 73)', 'LINESTRING(179 0,-179 0)', 'LINESTRING(0 89,180 89)',
				'LINESTRING(-60 60,60 60)', 'POLYGON((179 -1,-179 -1,-179 1,179 1,179 -1))',
				'POLYGON((0 80,120 80,-120 80,0 80))', 'POLYGON((0 -70,-120 -70,120 -70,0 -70))',
				'POLYGON((-60 -50,60 -50,60 60,-60 60,-60 -50))', 'MULTIPOINT(179 0,-179 0)'
			],
			random => \&_round_shape,
			clauses => [
				either_side('geography', '&&'),
				_calls('geography', '', qw(Intersects Covers CoveredBy)),
				(map { _calls('geography', ", \$metres$_", 'DWithin') } '', ', false'),
				'ST_Distance($c, $geography) < $metres'
			]
		});
}

1;
