# The column types of the random tests, with the values at which an index is likely to go wrong.
#
#   type         as in CREATE TABLE
#   base         the type to cast a constant to, where that is not "type"
#   collation    the column's collation
#   typed        whether a quoted value needs a cast
#   values       boundary values, as text
#   random       makes another value, from a range small enough that neighbours are common
#   variants     given a quoted value, returns constants of other types at or near it
#   foreign      constants of other types
#   ranges       the range types over this type
#   forms        further kinds of clause that apply; see Differential::Conditions
#   expressions  [expression of $c, its type, guard without which it can fail, opposite of that guard]
#   clauses      patterns of clauses, in which $c is the column and $NAME a constant of that type
#   unordered    whether it lacks the comparison operators
#   constant     whether it serves only for constants; with no "type", they are written without a cast
#
# The types here are those for comparisons.  Those with "clauses" are in Differential::Types::*.
package Differential::Types;

use strict;
use warnings FATAL => 'all';
use Exporter 'import';
use Test::More ();

use Differential::Random qw(below between pick);
use Differential::Types::Collections;
use Differential::Types::Geometry;
use Differential::Types::Patterns;
use Differential::Types::Ranges;

our @EXPORT_OK = qw(create_types add_clause_types type_names type_named);

# The enum's labels are added out of order, so that their OIDs do not sort as they do.
sub create_types
{
	my ($session) = @_;
	$session->sql(<<~'END');
		CREATE EXTENSION citext;
		CREATE EXTENSION ltree;
		CREATE COLLATION libc_en (provider = libc, locale = 'en_US.utf8');
		CREATE COLLATION icu_en (provider = icu, locale = 'en');
		CREATE COLLATION icu_czech (provider = icu, locale = 'cs-u-kn-true');
		CREATE COLLATION icu_loose (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
		CREATE TYPE mood AS ENUM ('sad', 'ok', 'happy');
		ALTER TYPE mood ADD VALUE 'awful' BEFORE 'sad';
		ALTER TYPE mood ADD VALUE 'good' AFTER 'ok';
		ALTER TYPE mood ADD VALUE 'fine' AFTER 'ok';
		ALTER TYPE mood ADD VALUE 'it''s great';
		CREATE TYPE pair AS (n numeric, t text);
		CREATE TYPE nest AS (gone int, m mood, p pair, s text COLLATE icu_loose);
		ALTER TYPE nest DROP ATTRIBUTE gone;
		CREATE TYPE pair_range AS RANGE (subtype = pair);

		-- Vectors sort by length.  From PostgreSQL 17 on, ANALYZE compares without our search_path.
		CREATE TYPE vec AS (x int, y int);
		CREATE FUNCTION vec_length(v vec) RETURNS int IMMUTABLE STRICT RETURN abs(v.x) + abs(v.y);
		CREATE FUNCTION vec_cmp(a vec, b vec) RETURNS int IMMUTABLE STRICT LANGUAGE plpgsql
		  AS 'BEGIN RETURN public.vec_length(a) - public.vec_length(b); END';
		DO $$
		DECLARE
		  op record;
		BEGIN
		  FOR op IN SELECT * FROM unnest('{<,<=,=,>=,>,<>}'::text[], '{>=,>,<>,<,<=,=}'::text[])
		                          WITH ORDINALITY o (name, negator, n) LOOP
		    EXECUTE format('CREATE FUNCTION vec_%s(a vec, b vec) RETURNS bool IMMUTABLE STRICT
		                      RETURN vec_cmp(a, b) %s 0;
		                    CREATE OPERATOR %2$s (LEFTARG = vec, RIGHTARG = vec, FUNCTION = vec_%1$s,
		                                          NEGATOR = %3$s)', op.n, op.name, op.negator);
		  END LOOP;
		END $$;
		CREATE OPERATOR CLASS vec_ops DEFAULT FOR TYPE vec USING btree AS
		  OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 vec_cmp;

		CREATE TYPE float_range AS RANGE (subtype = float8);
		CREATE TYPE byte_range AS RANGE (subtype = text, collation = "C");
		CREATE TYPE pattern_range AS RANGE (subtype = text, subtype_opclass = text_pattern_ops);
		CREATE DOMAIN percent AS int CHECK (VALUE BETWEEN 0 AND 100);
		CREATE DOMAIN label AS varchar(60) COLLATE icu_en
		END
	return;
}

sub _small { return between(-12, 12) }
sub _decimal { return between(-40, 40) / 4 . pick('', '', 'e-1') }
sub _day { return sprintf '2024-%s', pick(qw(03-09 03-10 03-11 11-02 11-03 11-04)) }

sub _clock
{
	return sprintf '%02d:%s', pick(0, 1, 2, 3, 5, 23),
	  pick(qw(00:00 30:00 59:59.999999 00:00.000001));
}

sub _word
{
	my @letters = ('a', 'a', 'b', 'A', 'B', 'c', 'h', 'z', 'á', ' ', '-', '1', '9');
	return pick('', '', 'abcdefg', 'shared prefix of 27 letters') . join '',
	  map { pick(@letters) } 0 .. below(3);
}

sub _bytes
{
	return '\x' . pick('', '61626364656667') . join '',
	  map { pick(qw(00 01 61 7f 80 ff)) } 0 .. below(3);
}

sub _integer
{
	my ($type, $values, %more) = @_;
	return {
		type => $type,
		values => [ -1, 0, 1, @$values ],
		random => \&_small,
		variants => sub {
			return map { "$_[0]::$_" } qw(int8 numeric float8 float4), 'numeric + 0.5',
			  'numeric - 0.001';
		},
		foreign => [
			qw(2.5 -0.5 1.0 32768 -32769 2147483648 -2147483649 9223372036854775808 -9223372036854775809 1e30),
			qw(3::int2 'NaN'::numeric 'NaN'::float8 '-Infinity'::numeric 'Infinity'::float4 '-0'::float8),
			'1 + 2',
			'abs(-4)',
			"length('abc')",
			'2 ^ 3'
		],
		forms => ['number'],
		expressions => [
			[ '$c % 5', 'int8' ],
			[ '$c::numeric + 1', 'numeric' ],
			[ '$c::float4', 'float4' ],
			[ '$c::text', 'text' ],
			[ '100 / $c', 'int8', '$c <> 0', '$c = 0' ],
			[
				'$c::int2', 'int2', '$c BETWEEN -32768 AND 32767',
				'$c NOT BETWEEN -32768 AND 32767'
			]
		],
		%more
	};
}

sub _float
{
	my ($type, $values, %more) = @_;
	return {
		type => $type,
		values => [ qw(NaN Infinity -Infinity 0 -0 0.1 0.3 1 -1 16777216 16777218), @$values ],
		random => \&_decimal,
		variants => sub {
			return map { "$_[0]::$_" } 'float8', 'numeric', "$type\::float8";
		},
		foreign => [
			qw(0.1 0.1::float4 0.1::float8 16777217 9007199254740993 1e300 1e-300 2::int2),
			'0.1 + 0.2'
		],
		forms => ['number'],
		expressions => [
			[ 'abs($c)', $type ],
			[ '(-$c)', $type ],
			[ 'sqrt($c)', 'float8', '$c >= 0', '$c < 0' ]
		],
		%more
	};
}

my @WORDS = (
	'', ' ', 'a', 'A',
	'a ', 'ab', 'aB', 'Ab',
	'a b', 'a-b', 'abc', 'abd',
	'b', 'B', 'á', "a\xcc\x81",
	'ch', 'cz', 'ß', 'ss',
	'z', 'Z', '9', '10',
	'a%', 'a_', 'a\\', "a'",
	'$1', 'NULL', '"{,}"', "a\x01",
	"a\x7f", 'ÿ', '日本', "a\xf4\x8f\xbf\xbf",
	"a\xf4\x8f\xbf\xbfz", 'abcdefgh', 'abcdefghi', 'abcdefgH');

sub _text
{
	my ($type, $collation, %more) = @_;
	return {
		type => $type,
		collation => $collation,
		values => \@WORDS,
		random => \&_word,
		variants =>
		  sub { return ("$_[0]::text", "$_[0]::varchar", "$_[0]::varchar(2)", "$_[0]::text || ''") }
		,
		forms => [qw(prefix collate pattern)],
		expressions => [
			[ 'lower($c)', 'text' ],
			[ 'left($c, 2)', 'text' ],
			[ 'length($c)', 'int4' ],
			[ '$c::varchar(3)', 'text' ]
		],
		%more
	};
}

sub _moment
{
	my ($type, %more) = @_;
	return {
		type => $type,
		variants => sub {
			return $_[0] =~ /^'(20|-?inf)/ ? map { "$_[0]::$_" } qw(date timestamp timestamptz) : ();
		},
		foreign => [
			"date '5874897-12-31'",
			"timestamp '294276-12-31 23:59:59.999999'",
			"timestamp '2024-03-10 02:30'",
			"timestamptz '2024-11-03 01:30'",
			"timestamp '2024-03-10 00:00:00.000001'",
			"date '2024-03-09' + 1",
			"timestamptz '2024-03-09 05:00+00' + interval '1 day'",
			'now()',
			'current_date'
		],
		%more
	};
}

my @NETWORKS =
  qw(0.0.0.0/0 0.0.0.0 255.255.255.255 10.0.0.0/7 10.0.0.0/8 10.0.0.0/9 10.0.0.0 10.1.0.0/16 10.1.2.0/24
  10.1.2.3 10.1.2.255 10.1.3.0 10.255.255.255 11.0.0.0/8 9.255.255.255 128.0.0.0/1 ::/0 :: ::1 ::ffff:10.1.2.3 a00::/8
  2001:db8::/32 2001:db8::/64 2001:db8::/65 2001:db8::1 2001:db8::2 2001:db8:0:1:: ffff:ffff:ffff:ffff:ffff:ffff:ffff:ffff);

my %TYPES = (
	int2 => _integer('int2', [qw(-32768 -32767 32766 32767)]),
	int4 => _integer(
		'int4',
		[qw(-2147483648 -2147483647 16777216 16777217 32767 32768 2147483646 2147483647)],
		ranges => ['int4range']),
	int8 => _integer(
		'int8',
		[
			qw(-9223372036854775808 -9223372036854775807 -9007199254740993 2147483647 2147483648 9007199254740992
			  9007199254740993 9007199254740994 9223372036854775806 9223372036854775807)
		],
		ranges => ['int8range']),
	percent => _integer(
		'percent',
		[],
		base => 'int4',
		values => [ 0, 1, 99, 100 ],
		random => sub { below(15) }),
	float4 =>
	  _float('float4', [qw(1e-45 -1e-45 3.4028235e38 -3.4028235e38 0.099999994 0.10000001)]),
	float8 => _float(
		'float8',
		[
			qw(5e-324 -5e-324 1.7976931348623157e308 -1.7976931348623157e308 0.30000000000000004 0.10000000149011612
			  9007199254740992 9007199254740994)
		],
		ranges => ['float_range']),
	numeric => {
		type => 'numeric',
		values => [
			qw(NaN Infinity -Infinity 0 0.000 10 10.00 -10 -10.0 0.1 0.10000000000000000000001 0.09999999999999999999999
			  -0.1 -0.10000000000000000000001 9999 10000 9999.9999 0.0001 0.00009999 1e-300 -1e-300 1e-200 1e200 1e300
			  -1e300 9007199254740992 9007199254740993 9223372036854775807 9223372036854775808
			  123456789012345678901234567890 123456789012345678901234567891)
		],
		random => \&_decimal,
		variants =>
		  sub { return ("$_[0]::float8", "$_[0]::numeric * 1.00", "round($_[0]::numeric, 1)") },
		foreign =>
		  [ qw(10 10::int2 9007199254740993 0.1::float4), '2.55::numeric(3,1)', '1 / 3.0' ],
		ranges => ['numrange'],
		forms => ['number'],
		expressions =>
		  [ [ 'round($c)', 'numeric' ], [ 'scale($c)', 'int4' ], [ '$c::text', 'text' ] ]
	},
	money => {
		type => 'money',
		values => [qw(-92233720368547758.08 0 0.01 92233720368547758.07)],
		random => \&_small
	},
	oid => {
		type => 'oid',
		values => [qw(0 1 2147483647 2147483648 4294967295)],
		random => sub { below(20) }
	},
	bool => { type => 'bool', values => [qw(true false)], forms => [qw(boolean boolean)] },

	text => _text('text', undef, ranges => [qw(byte_range pattern_range)]),
	text_c =>
	  _text('text', '"C"', ranges => ['byte_range'], foreign => [qw('ab'::name 'a'::char(3))]),
	text_libc => _text('text', 'libc_en'),
	text_icu => _text('text', 'icu_en', ranges => ['byte_range']),
	text_czech => _text('text', 'icu_czech'),
	text_loose => _text('text', 'icu_loose', forms => [qw(collate)]),
	text_long =>
	  _text('text', undef, values => [ 'x', 'y', map { 'x' x 2500 . $_ } '', qw(a A b) ]),
	varchar =>
	  _text('varchar(60)', undef, base => 'varchar', foreign => [ "'a '::char(3)", "'ab'::name" ]),
	char => _text('char(32)', undef, base => 'bpchar'),
	char_c => _text('char(32)', '"C"', base => 'bpchar'),
	char_loose => _text('char(32)', 'icu_loose', base => 'bpchar', forms => []),
	name => _text('name', undef, forms => [qw(prefix collate)], foreign => ["repeat('a', 70)"]),
	label => _text('label', undef, base => 'varchar'),
	citext => _text('citext', undef),
	one_byte => { type => '"char"', values => [ '', qw(a b A z \001 \177 \200 \377) ] },
	bytea => {
		type => 'bytea',
		values => [
			qw(\x \x00 \x0000 \x61 \x6100 \x61ff \x62 \xff \xffff \xffffffffffffffff \xffffffffffffffff00)
		],
		random => \&_bytes,
		forms => ['byte_prefix'],
		expressions => [
			[ 'length($c)', 'int4' ],
			[ 'get_byte($c, 1)', 'int4', 'length($c) > 1', 'length($c) < 2' ]
		]
	},

	date => _moment(
		'date',
		values => [
			qw(infinity -infinity 1999-12-31 2000-01-01 294277-01-01 5874897-12-31),
			'4713-01-01 BC'
		],
		random => \&_day,
		ranges => ['daterange']),
	timestamp => _moment(
		'timestamp',
		values => [
			qw(infinity -infinity 2000-01-01 2024-03-10),
			'294276-12-31 23:59:59.999999',
			'4713-01-01 BC'
		],
		random => sub { _day() . ' ' . _clock() },
		ranges => ['tsrange'],
		expressions => [ [ '$c::date', 'date' ], [ q{date_trunc('hour', $c)}, 'timestamp' ] ]),
	timestamptz => _moment(
		'timestamptz',
		values => [
			qw(infinity -infinity),
			'2000-01-01 00:00+00',
			'2024-03-10 00:00+00',
			'2024-03-10 00:00-05'
		],
		random => sub { _day() . ' ' . _clock() . pick(qw(+00 -04 -05)) },
		ranges => ['tstzrange'],
		expressions =>
		  [ [ '$c::date', 'date' ], [ q{($c AT TIME ZONE 'Asia/Tokyo')}, 'timestamp' ] ]),
	time => {
		type => 'time',
		values => [qw(00:00 24:00)],
		random => \&_clock,
		foreign => ["interval '2 hours'"]
	},
	timetz => {
		type => 'timetz',
		values => [qw(00:00+15:59 24:00-15:59 12:00+00 13:00+01 11:00-01)],
		random => sub { _clock() . pick(qw(+00 +01 -02)) }
	},
	interval => {
		type => 'interval',
		values => [
			'0',
			'1 mon',
			'30 days',
			'720 hours',
			'1 year',
			'360 days',
			'365 days',
			'1 day -24 hours',
			'-1 day +1 hour',
			'-1 mon +30 days 0.000001 sec',
			'-0.000001 sec',
			'178000000 years',
			'177999999 years',
			'-178000000 years',
			'2147483647 days',
			'2562047788 hours'
		],
		random => sub { between(-2, 2) . ' days ' . pick(qw(+0 +24 -24 +1)) . ' hours' }
	},

	uuid => {
		type => 'uuid',
		values => [ map { ($_ . '0' x 31, $_ . 'f' x 31) } qw(0 7 8 f) ],
		random => sub {
			join '', map { pick(qw(0 8)) . '0' x 14 . pick(qw(0 1 f)) } 1, 2;
		}
	},
	inet => {
		type => 'inet',
		values => [
			@NETWORKS,
			qw(10.1.2.3/8 10.1.2.3/24 10.1.2.3/7 10.1.2.3/0 10.255.255.255/8 2001:db8::1/32)
		],
		random => sub { '10.1.2.' . below(8) . '/' . between(28, 32) },
		variants => sub { return "$_[0]::inet::cidr" },
		forms => [qw(subnet subnet)],
		expressions => [ [ 'masklen($c)', 'int4' ], [ '$c::cidr', 'cidr' ] ]
	},
	cidr => {
		type => 'cidr',
		values => \@NETWORKS,
		foreign => ["inet '10.1.2.3/8'"],
		forms => [qw(subnet subnet)]
	},
	macaddr => {
		type => 'macaddr',
		values => [qw(00:00:00:00:00:00 7f:ff:ff:ff:ff:ff 80:00:00:00:00:00 ff:ff:ff:ff:ff:ff)],
		random => sub { sprintf '08:00:2%x:00:00:%02x', below(2), below(8) },
		expressions => [ [ 'trunc($c)', 'macaddr' ] ]
	},
	macaddr8 => {
		type => 'macaddr8',
		values => [qw(0000000000000000 7fffffffffffffff 8000000000000000 ffffffffffffffff)],
		random => sub { sprintf '08002b00000000%02x', below(12) }
	},
	pg_lsn => {
		type => 'pg_lsn',
		values => [qw(0/0 0/1 0/FFFFFFFF 1/0 7FFFFFFF/FFFFFFFF 80000000/0 FFFFFFFF/FFFFFFFF)]
	},
	varbit => {
		type => 'varbit',
		values => [ '', qw(0 00 1 10) ],
		random => sub { sprintf '%b', below(600) }
	},
	mood => { type => 'mood', values => [ qw(awful sad ok fine good happy), "it's great" ] },
	ltree => { type => 'ltree', values => [ '', qw(a a.a a.b a.b.c aa ab b A a_b) ] },

	int_array => {
		type => 'int4[]',
		values => [
			'{}', '{NULL}', '{1}', '{1,NULL}', '{1,2}', '[0:1]={1,2}',
			'{{1,2}}', '{{1},{2}}', '{-1}'
		],
		random => sub {
			'{' . join(',', map { below(3) } 0 .. below(3)) . '}';
		},
		expressions => [ [ '$c[1]', 'int4' ], [ 'cardinality($c)', 'int4' ] ]
	},
	text_array => {
		type => 'text[]',
		collation => 'icu_en',
		values => [ '{}', '{""}', '{NULL}', '{"NULL"}', '{a}', '{A}', '{B}', '{a,b}', '{"a,b"}' ],
		random => sub { '{"' . _word() . '"}' }
	},
	numeric_array => {
		type => 'numeric[]',
		values => [ '{10}', '{10.00}', '{NaN}', '{9,1}', '{10,0}', '{10.0,0.0}' ]
	},
	pair => {
		type => 'pair',
		typed => 1,
		values => [ '(,)', '(1,)', '(,a)', '(1,a)', '(1.0,a)', '(1,B)', '(2,"")', '(NaN,a)' ],
		random => sub { '(' . below(4) . ',' . pick('', qw(a b B)) . ')' },
		foreign => [ "ROW(1.0, 'a'::text)", '(2.00, NULL::text)', "ROW(2, 'b')::pair" ],
		ranges => ['pair_range'],
		expressions => [ [ '($c).n', 'numeric' ] ]
	},
	nest => {
		type => 'nest',
		typed => 1,
		values => [ '(,,)', '(ok,,)', '(ok,"(,)",)', '(ok,"(1,a)",a)', '(ok,"(1.0,a)",A)' ],
		random => sub { sprintf '(%s,"(%s,a)",%s)', pick(qw(sad fine)), below(3), pick(qw(a A b)) },
		expressions => [ [ '($c).p', 'pair' ] ]
	},
	pair_array => {
		type => 'pair[]',
		values => [ '{}', '{NULL}', '{"(,)"}', '{"(1,a)"}', '{"(1.0,a)"}', '{"(1,a)",NULL}' ],
		random => sub { '{"(' . below(9) . ',a)"}' }
	},
	vec => {
		type => 'vec',
		typed => 1,
		values => [ '(0,0)', '(1,0)', '(0,-1)', '(1,1)', '(2,0)' ],
		random => sub { '(' . _small() . ',' . below(3) . ')' }
	},
	int4range => {
		type => 'int4range',
		values => [ 'empty', '(,)', '(,1)', '[1,)', '[1,1]', '[1,2)', '(0,3]' ],
		random => sub { '[' . below(3) . ',' . between(3, 6) . ')' },
		expressions => [ [ 'lower($c)', 'int4' ] ]
	},
	jsonb => {
		type => 'jsonb',
		values => [
			qw(null 1 1.0 true "a" [] [1] {}),
			map { qq({"v": $_}) } qw(null 10 10.00 "10" "high" [1] true)
		],
		random => sub { '{"v": ' . _small() . ', "k": "' . pick(qw(a b B)) . '"}' },
		expressions => [
			[ q{($c ->> 'k')}, 'text' ],
			[ q{($c -> 'v')}, 'jsonb' ],
			map {
				[
					$_, 'numeric',
					q{jsonb_typeof($c -> 'v') = 'number'}, q{jsonb_typeof($c -> 'v') <> 'number'}
				]
			} q{($c ->> 'v')::numeric},
			q{($c -> 'v')::numeric}
		]
	});

# After create_types, makes the types with "clauses" known, and returns the names of those for columns.
sub add_clause_types
{
	my ($session) = @_;
	my $has_postgis = $session->sql("SELECT 1 FROM pg_available_extensions WHERE name = 'postgis'");
	my %added = (
		Differential::Types::Collections::types(),
		Differential::Types::Geometry::types(),
		$has_postgis ? Differential::Types::Geometry::postgis_types() : (),
		Differential::Types::Patterns::types($session->sql('SHOW server_version_num') / 10_000),
		Differential::Types::Ranges::types());

	Test::More::diag('PostGIS is not installed, so its types are left out') if !$has_postgis;
	$session->sql(($has_postgis ? 'CREATE EXTENSION postgis;' : '') . <<~'END');
		CREATE EXTENSION hstore;
		CREATE COLLATION icu_turkish (provider = icu, locale = 'tr');
		CREATE COLLATION icu_lithuanian (provider = icu, locale = 'lt');
		CREATE TYPE icu_range AS RANGE (subtype = text, collation = icu_en)
		END
	%TYPES = (%TYPES, %added);
	return grep { !$added{$_}{constant} } sort keys %added;
}

# The names of the types for comparisons.
sub type_names
{
	my @names = grep { !$TYPES{$_}{clauses} && !$TYPES{$_}{constant} } sort keys %TYPES;
	return @names;
}

sub type_named
{
	my ($name) = @_;
	my $type = $TYPES{$name} or die "no type $name";
	return {
		base => $type->{type},
		map({ $_ => [] } qw(foreign ranges forms expressions clauses)), %$type
	};
}

1;
