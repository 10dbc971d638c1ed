# The kinds of fault that rule and alerting systems are known for.  Native triggers give the answers.

use strict;
use warnings FATAL => 'all';
use Test::More;

use Differential::Case qw(same_answers new_twin comparisons);
use Differential::Session qw(start_session literal);
use Differential::Twin 'create_logs';
use Differential::Types 'create_types';

my $session = start_session('en_US.UTF-8');
create_types($session);
create_logs($session);

sub quoted
{
	my @values = @_;
	return map { literal($_) } @values;
}

# Compares a column with each value and each further constant, on rows that hold the values.
sub all_comparisons
{
	my ($title, $type, $values, @constants) = @_;
	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return same_answers(
		$session, $title,
		columns => "x $type",
		conditions => [ comparisons('ROW.x', quoted(@$values), @constants) ],
		rows => [ quoted(@$values) ]);
}

all_comparisons(
	'integers beyond 2^53',
	'bigint',
	[qw(9007199254740992 9007199254740993 9007199254740994 -9007199254740993)],
	qw(9007199254740992::float8 9007199254740992.5 9007199254740993.0));
all_comparisons(
	'bigint at the ends of its range',
	'bigint',
	[qw(-9223372036854775808 -9223372036854775807 9223372036854775806 9223372036854775807)],
	qw(9223372036854775808 -9223372036854775809 9223372036854775806.5 9223372036854775807::float8));
all_comparisons('smallint against wider constants',
	'smallint', [qw(-32768 0 32767)], qw(32768 -32769 65536 4294967296 32766.5));
all_comparisons('integers against fractions',
	'int', [qw(-3 -2 2 3)], qw(2.5 -2.5 2.0 2.5::float4 'NaN'::numeric));
all_comparisons('10 against 10.00',
	'numeric', [qw(10 10.00 1e1 10.000000000000000000001 9.999999999999999999999)]);
all_comparisons('numeric beyond the range of a double',
	'numeric', [qw(1e400 2e400 -1e400 1e-400 0 Infinity NaN)]);
all_comparisons('a constant is not rounded to the scale of the column',
	'numeric(4,1)', [qw(2.5 2.55 2.6)], '2.55::numeric(4,1)');
all_comparisons(
	'real against 0.1',
	'real',
	[qw(0.1 0.099999994 16777216)],
	qw(0.1 0.1::float8 16777217));
all_comparisons("negative zero, NaN and infinities in $_",
	$_, [qw(-0 0 NaN Infinity -Infinity 1e-40)])
  for qw(real float8 numeric);
all_comparisons(
	'infinite dates against timestamps',
	'date',
	[qw(infinity -infinity 5874897-12-31 2000-01-01)],
	"timestamp 'infinity'",
	"timestamp '294276-12-31'",
	"timestamp '2000-01-01 12:00'");
all_comparisons('intervals that are equal but not alike',
	'interval',
	[ '1 mon', '30 days', '720 hours', '29 days 25 hours', '178000000 years', '177999999 years' ]);

same_answers(
	$session, 'NaN with either sign',
	columns => 'x float8',
	conditions => [ comparisons('ROW.x', "'NaN'", "(-'NaN'::float8)", "'-Infinity'") ],
	rows => [ "'NaN'", "-'NaN'::float8", "'Infinity'::float8 - 'Infinity'", 0 ]);

same_answers(
	$session,
	'values that are equal, but that an expression tells apart',
	columns => 'n numeric, f float8, c citext',
	conditions => [
		"ROW.n = 10 AND ROW.n::text = '10.00'",
		'scale(ROW.n) = 2',
		"ROW.f::text = '-0'",
		"ROW.c::text = 'A'"
	],
	rows => [ "10, 0, 'a'", "10.00, '-0', 'A'", "10, 0, 'a'" ]);

same_answers(
	$session,
	'empty and one-point intervals',
	columns => 'x int, y float8',
	conditions => [
		(   map {
				(   "$_ > 5 AND $_ < 5",
					"$_ >= 5 AND $_ < 5",
					"$_ > 5 AND $_ <= 5",
					"$_ >= 5 AND $_ <= 5",
					"$_ > 5 AND $_ < 6",
					"$_ BETWEEN 6 AND 4",
					"$_ BETWEEN SYMMETRIC 6 AND 4",
					"$_ NOT BETWEEN 6 AND 4",
					"$_ = 5 AND $_ = 6",
					"$_ = 5 AND $_ <> 5")
			} qw(ROW.x ROW.y)),
		map { "ROW.x <@ '$_'::int4range" } 'empty',
		'[5,5]', '[5,5)', '(5,6)',
		'(,)'
	],
	rows => [ '4, 4', '5, 5', '6, 5.5', '7, 6' ]);

same_answers(
	$session, 'NULL',
	columns => 'x int, b bool, p pair',
	conditions => [
		comparisons('ROW.x', 'NULL'),
		map { ($_, "NOT ($_)", "($_) IS NOT TRUE") } 'ROW.x > 1',
		'ROW.x IS NULL',
		'ROW.x IN (1, NULL)',
		"ROW.x = ANY ('{}')",
		"ROW.x <> ALL ('{}')",
		'ROW.x = ANY (NULL::int[])',
		'ROW.x BETWEEN NULL AND 1',
		'ROW.x IS DISTINCT FROM 1',
		"ROW.x <@ 'empty'::int4range",
		'ROW.x = 1 OR ROW.b',
		'ROW.x = 1 AND ROW.b',
		'ROW.p IS NULL',
		'ROW.p IS NOT NULL',
		'NULL::bool'
	],
	rows => [
		"1, NULL, '(,)'",
		"NULL, true, '(1,)'",
		"2, false, '(1,a)'",
		'NULL, NULL, NULL',
		'NULL, false, NULL'
	]);

same_answers(
	$session, 'identical rules, of which some are dropped',
	columns => 'x int, s text',
	conditions =>
	  [ ('ROW.x BETWEEN 1 AND 3') x 3, ('ROW.x = 2') x 3, ("ROW.s = 'a' AND ROW.x > 1") x 3 ],
	meanwhile => sub { $_[0]->drop("r$_") for 1, 4, 9, 10, 13, 17, 18 },
	rows => [ map { "$_, 'a'" } 0 .. 4 ]);

same_answers(
	$session,
	'repeated clauses and overlapping branches fire a rule once',
	columns => 'x int, y numeric',
	conditions => [
		'ROW.x > 1 AND ROW.x > 1',
		'ROW.x > 2 AND ROW.x >= 2',
		'ROW.x >= 2 AND ROW.x > 2',
		'ROW.x < 3 AND ROW.x < 2 AND ROW.x < 4',
		'ROW.x = 2 OR ROW.x = 2',
		'ROW.x IN (2, 2, 3, 2)',
		'ROW.y IN (2, 2.0, 2.00)',
		'ROW.x > 1 OR ROW.x > 2 OR ROW.y > 1',
		'ROW.x IN (1, 2) AND ROW.x IN (2, 3)',
		'ROW.x < 3 OR ROW.x > 1 OR ROW.x IS NULL'
	],
	rows => [ map { "$_, $_" } 1 .. 4 ]);

$session->sql("SET test.threshold = '5'; SET TimeZone = 'Etc/GMT+12'");
same_answers(
	$session,
	"now() and other stable functions are read for each row, and 'now' only once",
	columns => 'at timestamptz, day date, x int',
	conditions => [
		comparisons('ROW.at', 'now()', "'now'", "now() - interval '1 microsecond'"),
		comparisons('ROW.day', 'current_date', "'today'"),
		comparisons('ROW.x', "current_setting('test.threshold')::int")
	],
	meanwhile => sub {
		$_[0]->run('INSERT INTO ' . $_[0]->table . ' (x) VALUES (5)');
		$session->sql("SET test.threshold = '7'; SET TimeZone = 'Pacific/Kiritimati'");
	},
	rows => [
		'now(), current_date, 5',
		"now() - interval '1 microsecond', current_date - 1, 7",
		"'infinity', NULL, 6"
	]);

$session->sql(
	"SET TimeZone = 'America/New_York'; SET DateStyle = 'SQL, DMY'; SET IntervalStyle = sql_standard;
	SET extra_float_digits = -12");
same_answers(
	$session,
	'literals mean the same under another time zone, date style and search_path',
	columns => 'at timestamptz, day date, span interval, f float8, c citext',
	conditions => [
		comparisons(
			'ROW.at',
			"'03/04/2024 12:00'",
			"date '03/04/2024'",
			"timestamp '03/04/2024 12:00'"),
		comparisons('ROW.day', "'03/04/2024'"),
		comparisons('ROW.span', "'-1 2:00:00'"),
		comparisons('ROW.f', "'0.30000000000000004'"),
		"ROW.day = ANY ('{03/04/2024}')",
		"ROW.at <@ '[03/04/2024,04/04/2024)'::tstzrange",
		"ROW.c = 'a'",
		"ROW.c IN ('a', 'b')",
		"ROW.c LIKE 'a%'"
	],
	meanwhile => sub {
		$session->restart_server;
		$session->sql("SET TimeZone = 'Asia/Kolkata'; SET DateStyle = 'Postgres, MDY'");
	},
	rows => [
		"'2024-04-03 12:00-04', '2024-04-03', '-26 hours', 0.30000000000000004, 'A'",
		"'2024-04-03 12:00+05:30', '2024-03-04', '-22 hours', 0.3, 'a'",
		"'2024-04-03 00:00+05:30', NULL, NULL, NULL, 'B'",
		"'2024-03-04 12:00-05', NULL, NULL, NULL, 'c'"
	]);

for my $collation (qw("default" "C" icu_en icu_czech icu_loose))
{
	my @words = ('a', 'A', 'á', 'B', 'a b', 'ab', 'ch', 'd', '9', '10');
	same_answers(
		$session,
		"case and collation $collation against byte order",
		columns => "x text COLLATE $collation",
		conditions => [
			comparisons('ROW.x', quoted(qw(a B ch)), q{'a' COLLATE "C"}, "'a' COLLATE icu_loose"),
			$collation =~ /loose/ ? () : map { ("ROW.x LIKE '$_%'", "ROW.x ^@ '$_'") } qw(a A c 1)
		],
		rows => [ quoted(@words) ]);
}
same_answers(
	$session, 'the hash of a name ignores its collation',
	columns => 'n name COLLATE icu_loose, x int',
	conditions => [ map { ($_, "$_ AND ROW.x > 0") } "ROW.n = 'abc'::text", "ROW.n = ANY ('{abc,d}'::text[])" ],
	rows => [ map { "$_, 1" } quoted(qw(abc ABC ábc D e)) ]);
all_comparisons('citext ignores case', 'citext', [qw(a A b B Z é É)], "'a'::text");

# These use an equality operator that SQL has no way to qualify with its schema.
for my $type (qw(citext ltree))
{
	same_answers(
		$session,
		"IS DISTINCT FROM, NULLIF and CASE on $type",
		columns => "x $type",
		conditions => [
			"ROW.x IS DISTINCT FROM 'a'",
			"ROW.x IS NOT DISTINCT FROM 'a'",
			'NEW.x IS DISTINCT FROM OLD.x',
			"nullif(ROW.x, 'a') IS NULL",
			"CASE ROW.x WHEN 'a' THEN true END",
			"(ROW.x, 1) < ('a', 2)",
			"(ROW.x, 1) IS DISTINCT FROM ('a', 1)"
		],
		rows => [ quoted(qw(a A b B)) ]);
}
same_answers(
	$session,
	'char(n) ignores trailing spaces, except in LIKE',
	columns => 'x char(4)',
	conditions => [
		comparisons('ROW.x', "'a'", "'a  '", "'a '::text", "'abcde'"),
		"ROW.x ^@ 'a '",
		map { "ROW.x LIKE '$_'" } 'a',
		'a %', 'a   ', 'a%'
	],
	rows => [ quoted('a', 'a b', "a\x01", '', 'abcd') ]);

same_answers(
	$session,
	'CIDR with host bits set',
	columns => 'x inet',
	conditions => [
		map { ("ROW.x <<= $_", "ROW.x << $_", "$_ >>= ROW.x", "ROW.x >>= $_", "NOT ROW.x <<= $_") }
		  qw('10.1.2.3/16' '10.1.0.0/16' '10.1.2.3' '1.2.3.4/0' '::ffff:10.1.2.3/112')
	],
	rows => [
		quoted(
			qw(10.1.0.0/16 10.1.2.3/16 10.1.2.3/15 10.1.2.3/17 10.1.2.3 10.1.0.0 10.1.255.255 10.1.255.255/16 10.2.0.0
			  10.0.255.255 0.0.0.0/0 ::ffff:10.1.0.1 ::/0))
	]);

# Rows hold a compressible and an incompressible value, so each storage form is met.
$session->sql(
	q{CREATE FUNCTION noise() RETURNS text IMMUTABLE
	RETURN (SELECT string_agg(md5(i::text), '' ORDER BY i) FROM generate_series(1, 300) i)});
for my $storage (qw(EXTENDED EXTERNAL))
{
	my @long = ("repeat('x', 20000)", "repeat('x', 20000) || 'y'", 'noise()', "noise() || 'y'");
	same_answers(
		$session,
		"TOASTed and compressed values, storage $storage",
		columns => 's text, b bytea, n numeric, j jsonb',
		conditions => [
			comparisons('ROW.s', @long[ 0, 2 ]),
			comparisons('ROW.b', 'noise()::bytea'),
			comparisons('ROW.n', "repeat('7', 9000)::numeric"),
			"ROW.s LIKE 'xxxxxxxxxx%'",
			"ROW.j ->> 'k' = noise()",
			'ROW.s = noise() AND ROW.n > 0'
		],
		meanwhile => sub {
			$session->sql('ALTER TABLE ' . $_[0]->table . join ',',
				map { " ALTER $_ SET STORAGE $storage" } qw(s b n j));
		},
		rows => [
			map {
				"$_, ($_)::bytea, repeat('7', 9000)::numeric + length($_) % 2, jsonb_build_object('k', $_)"
			} @long
		]);
}

same_answers(
	$session, 'dropped columns',
	columns => 'a text, x int, b int, y int',
	conditions => [ comparisons('ROW.y', 2), 'ROW.x = 1 AND ROW.y > 1', 'ROW.x + ROW.y = 3' ],
	meanwhile =>
	  sub { $session->sql('ALTER TABLE ' . $_[0]->table . ' DROP a, DROP b, ADD a int') },
	rows => [ '1, 2, 3', '2, 1, 2', '1, 3, 1' ]);

same_answers(
	$session, 'generated columns',
	columns => 'x int, twice int GENERATED ALWAYS AS (2 * x) STORED',
	conditions => [ comparisons('ROW.twice', 4), 'OLD.twice < NEW.twice' ],
	rows => [ 1 .. 3 ]);

{
	my $twin = new_twin($session, 'x int');
	my $table = $twin->table;

	$twin->add(name => 'earlier', condition => 'ROW.x > 1', events => ['delete']);
	$twin->run("INSERT INTO $table (x) SELECT generate_series(1, 4)");
	$session->sql("ALTER TABLE $table ADD n int DEFAULT 7, ADD s text DEFAULT 'unstored'");
	$twin->add(name => 'old_default', condition => 'OLD.n = 7 AND NEW.n = 8', events => ['update']);
	$twin->add(
		name => 'default',
		condition => "ROW.s = 'unstored' AND ROW.n > 6",
		events => [qw(delete leave)]);
	$twin->add(name => 'null', condition => 'ROW.n IS NULL', events => [qw(delete leave)]);
	$twin->run("UPDATE $table SET n = 8, s = 'stored' WHERE x <= 2");
	$twin->run("DELETE FROM $table");
	$twin->agrees('columns added with a default that old rows do not store');
	is_deeply(
		$twin->firings,
		{ earlier => 3, old_default => 2, default => 4 },
		'... on which the rules did fire');
}

same_answers(
	$session,
	'quoted names, and constants that look like syntax',
	columns =>
	  q{"Mixed Case" int, "select" int, "a""b" text, "$1" int, "new" int, "prix €" int, "x.y" int},
	conditions => [
		(map { "ROW.$_ > 1" } '"Mixed Case"', '"select"', '"$1"', '"new"', '"prix €"', '"x.y"'),
		(   map { qq{ROW."a""b" = $_ AND ROW."\$1" = 2} }
			  quoted('$1', '$2', "it's", 'back\\slash', '--', 'NULL', '')),
		"ROW.\"select\" = 2 /* \$1 ' */"
	],
	rows => [
		map { ("1, 2, $_, 2, 1, 2, 1", "2, 1, $_, 1, 2, 1, 2") }
		  quoted('$1', "it's", 'back\\slash', 'NULL', '')
	]);

same_answers(
	$session,
	'whole rows and system columns',
	columns => 'x int, s text',
	conditions => [
		'OLD.* IS DISTINCT FROM NEW.*',
		'NEW IS NOT NULL',
		"to_jsonb(NEW) ->> 's' = 'a'",
		'OLD < NEW AND NEW.x > 1',
		'NEW.tableoid > 0 AND OLD.x = 1',
		'NEW.ctid > OLD.ctid'
	],
	rows => [ "1, 'a'", "1, 'a'", '2, NULL', "3, 'b'" ]);

same_answers(
	$session,
	'enum labels added after the rules',
	columns => 'x mood',
	conditions => [ comparisons('ROW.x', quoted(qw(ok fine good))) ],
	meanwhile => sub {
		# So many in one place that PostgreSQL renumbers them all.
		$session->sql(join ';', map { "ALTER TYPE mood ADD VALUE 'ok$_' BEFORE 'fine'" } 1 .. 30);
	},
	rows => [ quoted(qw(awful ok ok1 ok30 fine good happy)) ]);

# The client speaks UTF-8 throughout.  In LATIN1 ÿ is the last byte, and in EUC_JP the order differs.
for my $case (
	[ 'LATIN1', qw(é ÿ ÿÿ aÿ aÿb b) ],
	[ 'EUC_JP', qw(亜 一 日本 日 あ a) ],
	[ 'SQL_ASCII', qw(é ÿ 日本 日 a b) ])
{
	my ($encoding, @words) = @$case;
	$session->sql(
		"CREATE DATABASE in_$encoding TEMPLATE template0 ENCODING '$encoding' LOCALE 'C'");

	my $there = Differential::Session->new($session->node, lc "in_$encoding");
	my $collation = $encoding eq 'SQL_ASCII' ? '"POSIX"' : '"en-x-icu"';
	$there->sql('CREATE EXTENSION islist_ext');
	create_logs($there);
	same_answers(
		$there,
		"a database in $encoding",
		columns => qq{"$words[0]" text, y text COLLATE $collation},
		conditions => [
			map {
				my $column = $_;
				comparisons($column, quoted(@words[ 0, 2 ])),
				  map { ("$column LIKE '$_%'", "$column ^@ '$_'") }
				  @words
			} qq{ROW."$words[0]"},
			'ROW.y'
		],
		rows => [ map { "$_, $_" } quoted(@words) ]);
	$there->disconnect;
}

$session->disconnect;
done_testing();
