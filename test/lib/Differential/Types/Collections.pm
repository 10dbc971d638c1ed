# Arrays, jsonb, hstore and text search.
package Differential::Types::Collections;

use strict;
use warnings FATAL => 'all';

use Differential::Random qw(below between chance pick shuffled weighted);
use Differential::Types::Common qw(either_side some);

my $LONG = 'x' x 200;

# An array type and its elements, among which some are equal though written differently.
sub _array
{
	my ($name, $element, $elements, %more) = @_;
	my @quoted = map { qq("$_") } @$elements;
	my ($one, $two) = @quoted;

	return (
		"${name}_item" => { type => $element, constant => 1, values => $elements },
		$name => {
			type => "$element\[]",
			typed => 1,
			values => [
				'{}', '{NULL}', "{$one,NULL}", "{$one,$one}", "{{$one},{$two}}", "[-1:0]={$two,$one}",
				'{' . join(',', @quoted) . '}', map { "{$_}" } @quoted
			],
			random => sub { '{' . join(',', some(2, 4, @quoted)) . '}' },
			expressions => [ [ '$c[1:2]', $name ] ],
			%more,
			clauses => [
				either_side($name, qw(@> <@ &&)),
				(map { "\$${name}_item $_ (\$c)" } '= ANY', '= ALL', '<> ALL', '<> ANY', '< ANY'),
				@{ $more{clauses} // [] }
			]
		});
}

my @WORDS = ('a', 'b', 'A', 'á', "a\xcc\x81", 'a ', '', 'ß', 'ss', 'NULL', "${LONG}a", "${LONG}b");

sub _arrays
{
	return (
		_array(
			ints => 'int4',
			[ 1 .. 5, 0, -1, 2147483647 ],
			clauses => [ map { "\$ints_item::$_ = ANY (\$c)" } qw(int8 numeric float8) ]),
		_array(bigints => 'int8', [ 1, 2, -1, 4294967295, 4294967297 ], clauses => ['$ints_item = ANY ($c)']),
		_array(numerics => 'numeric', [qw(1 2 1.0 1.00 0 0.0 10 1e1 NaN Infinity 0.1)]),
		_array(
			floats => 'float4',
			[qw(0 1 -0 NaN -NaN Infinity 0.1)],
			clauses => ['$floats_item::float8 = ANY ($c)']),
		_array(intervals => 'interval', [ '1 mon', '1 day', '30 days', '24 hours', '720 hours' ]),
		_array(
			dates => 'date',
			[qw(2024-03-10 2024-03-11 infinity)],
			clauses => [ map { "\$dates_item::$_ = ANY (\$c)" } qw(timestamp timestamptz) ]),
		_array(
			tags => 'text',
			\@WORDS,
			clauses => [
				'$c COLLATE icu_loose @> $tags',
				'$tags_item COLLATE icu_loose = ANY ($c)',
				'$tags_item LIKE ANY ($c)'
			]),
		_array(loose_tags => 'text', \@WORDS, collation => 'icu_loose', clauses => ['$c COLLATE "C" && $tags']),
		_array(varchars => 'varchar', \@WORDS),
		_array(chars => 'bpchar', \@WORDS),
		_array(citexts => 'citext', \@WORDS, clauses => ['$tags_item = ANY ($c)']),
		_array(moods => 'mood', [qw(ok sad happy fine)]),
		_array(pairs => 'pair', [ '(1,a)', '(2,a)', '(1.0,a)', '(1,)', '(,)' ]),

		# These have no hash function, and the equality of vectors is not that of their fields.
		_array(amounts => 'money', [qw(1 2 1.00 0 -1)]),
		_array(vecs => 'vec', [ '(1,0)', '(2,0)', '(0,1)', '(1,1)', '(0,0)' ]));
}

my @KEYS = ('a', 'b', 'kind', '', '1', "${LONG}a");
my @SCALARS =
  (qw(1 1.0 1.00 2 0 -0.0 10 1e1 true false null "1" "a" "b" "true" "null" ""), map { qq("$LONG$_") } qw(a b));

sub _json
{
	my ($depth) = @_;

	return weighted(
		($depth < 2 ? 4 : 0) => sub { pick(chance(60) ? (1, '"a"') : @SCALARS) },
		($depth ? 2 : 0) => sub {
			'[' . join(',', map { _json($depth - 1) } 1 .. below(3)) . ']';
		},
		($depth ? 3 : 0) => sub {
			'{' . join(',', map { qq("$_":) . _json($depth - 1) } some(1, 3, @KEYS, qw(a a b))) . '}';
		})->();
}

sub _documents
{
	my @key_tests = ('$c ? $key', '$c ?| $keys', '$c ?& $keys');

	return (
		key => { type => 'text', constant => 1, values => [ @KEYS, qw(A true null) ] },
		keys => {
			type => 'text[]',
			constant => 1,
			values => [ '{}', '{NULL}', '{a,NULL}', '{{a},{b}}', '{a,a}' ],
			random => sub {
				'{' . join(',', map { qq("$_") } some(1, 3, @KEYS)) . '}';
			}
		},
		json_path => {
			type => 'jsonpath',
			constant => 1,
			values => [ '$.a', '$.a == 1', '$.a != 1', '$.a ? (@ == "a")', '$[*] == 1', '!($.a == 1)', '$.**.b' ]
		},
		document => {
			type => 'jsonb',
			values => [
				@SCALARS, '[]', '{}', '[[]]', '[{}]', '[1]', '[1.00,1]', '[[1]]', '[[1,2],[0]]', '[1,2]',
				'["a"]', '[["a"]]', '[null]', '[{"a":1},{"b":1}]', '[{"a":1,"b":1}]',
				map { qq({"a":$_}) } qw(1 1.0 "1" "a" "b" null {} [] [1] [[1]] {"a":1} {"b":1} [{"b":1.0}]),
				'1,"b":{}', '{"b":1},"b":1', qq("${LONG}a")
			],
			random => sub { _json(between(2, 3)) },
			clauses => [
				either_side('document', qw(@> <@)), @key_tests,
				'$c @> ANY (ARRAY[$document, $document])', '$c @> ALL (ARRAY[$document, $document])',
				'jsonb_contains($c, $document)', '$c @? $json_path', '$c @@ $json_path'
			],
			expressions => [ [ q{($c -> 'a')}, 'document' ] ]
		},
		hstore => {
			type => 'hstore',
			unordered => 1,
			values => [ '', 'a=>NULL', 'a=>"NULL"', 'a=>""', 'a=>a', 'a=>b', 'b=>a', 'a=>1', 'a=>1.0', '""=>""' ],
			random => sub {
				join ',', map { qq("$_"=>) . pick(qw(a a b 1 NULL), $LONG) } some(1, 3, @KEYS);
			},
			clauses => [ either_side('hstore', qw(@> <@)), @key_tests, 'exist($c, $key)', 'defined($c, $key)' ],
			expressions => [ [ 'akeys($c)', 'tags' ] ]
		});
}

my @LEXEMES = qw(cat cats ca dog rat é);

sub _query
{
	my ($depth) = @_;
	return pick(@LEXEMES) . weighted(12 => '', 2 => ':*', 2 => pick(qw(:A :BD :*A))) if !$depth;

	my ($left, $right) = map { _query(below($depth)) } 1, 2;
	return weighted(
		4 => "($left & $right)",
		3 => "($left | $right)",
		3 => "($left " . pick(qw(<-> <-> <2> <0>)) . " $right)",
		3 => '!' . _query($depth - 1));
}

sub _prose { return join ' ', some(1, 5, qw(The cats cat dogs ran running a or -dog Rats "fat rat")) }

sub _text_search
{
	return (
		tsvector => {
			type => 'tsvector',
			typed => 1,
			values => [
				'', 'cat', 'cat:1', 'cat:1A', 'cats:1B', 'dog:1', 'cat dog', 'cat:1 dog:2', 'cat:2 dog:1',
				'cat:1 dog', 'cat:1 dog:1', 'cat:1,3A dog:2 rat:4', 'Cat:1', "$LONG:1"
			],
			random => sub {
				my $position = 0;
				join ' ', map { "$_:" . ++$position . pick('', '', 'A', 'B') } some(1, 4, @LEXEMES);
			},
			clauses => [
				either_side('tsquery', '@@', '@@'), '$c @@@ $tsquery', '$c @@ ($tsquery && $tsquery)',
				'$c @@ ANY (ARRAY[$tsquery, $tsquery])'
			],
			expressions => [ [ 'strip($c)', 'tsvector' ] ]
		},
		tsquery => {
			type => 'tsquery',
			typed => 1,
			values => [
				'', 'cat', '!cat', '!!cat', 'c:*', '!c:*', 'cat:A', '!cat:A', 'cat & !dog', 'cat | !dog',
				'cat & !cat:A', '!(!cat & !dog)', '!(!cat | !dog)', 'cat <-> dog', '!(cat <-> dog)',
				'!cat <-> dog', 'cat <-> !dog', '!cat <-> !dog', '!(!cat <-> !dog)', '!(!cat <-> dog)',
				'cat & !(cat <-> dog)', '(cat | !rat) <-> dog', '(cat & rat) <0> dog', '!(cat <-> !cat)',
				'ca:* & dog', 'ca:* | dog', $LONG, join(' | ', 'rat', map { "w$_" } 1 .. 80),
				join(' & ', shuffled(@LEXEMES))
			],
			random => sub { _query(between(1, 3)) },
			clauses => [ either_side('tsvector', '@@'), '$c @> $tsquery' ]
		},
		prose => {
			type => 'text',
			values => [ '', 'the', 'The fat rats', 'cats, not dogs' ],
			random => \&_prose,
			clauses => [
				(   map { "to_tsvector('english', \$c) @@ ${_}to_tsquery('english', \$prose)" }
					  qw(plain phrase websearch_)),
				"\$tsquery @@ to_tsvector('simple', \$c)",
				'to_tsvector($c) @@ $tsquery',
				'$c @@ $tsquery',
				"string_to_array(\$c, ' ') && string_to_array(\$prose, ' ')"
			]
		});
}

sub types { return (_arrays(), _documents(), _text_search()) }

1;
