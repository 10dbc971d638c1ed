# Text under patterns.  Rows and patterns are cut from the same few phrases, in any case.
package Differential::Types::Patterns;

use strict;
use warnings FATAL => 'all';
use utf8;
use Encode 'encode';

use Differential::Random qw(below between chance pick weighted);

my @PHRASES = (
	'', 'a', 'ab', 'abc', 'abab', 'abcdefghijkl', 'www.example.co.uk', 'example.co.uk', 'co.uk', 'co.uk ',
	'istanbul', 'DİYARBAKIR', 'ΟΔΟΣ', 'ΟΔΟΣ ΣΟΦΟΣ.', 'οδοσα', 'straße', 'STRASSE', 'kelvin Å', 'ǆⱥǆⱥǆ',
	"Ìi\x{307}\x{300}J\x{301}", "cafe\x{301}s", 'cafés', '日本語のテキスト', '😀😀a😀', '100%_off', 'a\\b\\%c',
	'a.c|b*', "one\nabc", 'a long phrase, which goes on well beyond any key');

# Letters that some collation folds together, not always into as many bytes.
my @ALIKE = (
	[ qw(i I İ ı), "i\x{307}", "I\x{307}" ], [qw(σ ς Σ)], [qw(ß ẞ ss SS)], [ qw(s S ſ) ],
	[ qw(k K), "\x{212a}" ], [ qw(å Å), "\x{212b}" ], [qw(ǆ ǅ Ǆ)], [qw(ⱥ Ⱥ)]);
my %ALIKE = map {
	my $letters = $_;
	map { $_ => $letters } @$letters
} @ALIKE;

sub _recased
{
	my ($text) = @_;
	return $text =~ s/(.)/chance(70) ? $1 : pick(@{ $ALIKE{$1} || [ lc $1, uc $1 ] })/ger;
}

sub _phrase { return chance(60) ? pick(@PHRASES) : _recased(pick(@PHRASES)) }

# A phrase in three parts, any of which may be empty.
sub _cut
{
	my $phrase = _phrase();
	my $from = chance(35) ? 0 : below(length $phrase);
	my $length = chance(40) ? length $phrase : between(1, 6);

	return $phrase =~ /^(.{$from})(.{0,$length})(.*)$/s;
}

# A pattern for the middle of a phrase.  Here and there a wildcard replaces a character, or one is
# escaped that need not be.
sub _like
{
	my ($escape) = @_;
	my ($before, $middle, $after) = _cut();
	my $character = sub {
		my ($c) = @_;
		return pick('_', '%') if chance(6);
		return $c =~ /[%_\Q$escape\E]/ || chance(4) ? "$escape$c" : $c;
	};

	return join '', (length $before || chance(30) ? weighted(8 => '%', 1 => '%%', 1 => '_%') : ''),
	  (map { $character->($_) } split //, $middle), (length $after || chance(30) ? '%' : '');
}

# An expression that starts with some of a phrase, and with what can make that start optional.
sub _regex
{
	my $start = substr(_phrase(), 0, between(1, 7)) =~ s/([^\w\s[:^ascii:]])/\\$1/gr;

	return '^b*' if $start eq '';
	return weighted(6 => '', 3 => pick(qw{(?i) (?c) (?n) (?x) (?w) (?q) ***: ***=}))
	  . weighted(
		8 => "^$start" . pick('', '', '$', '.*', '*', '?', '+', '{0}', '{0,1}', '{2}', '*?', '[a-c]'),
		3 => pick("^$start|b", "b|^$start", "^$start|^ab", "^($start|ab)", "^($start)?c", "(^$start)*k"),
		2 => pick("^(?:$start)", "^(?!$start)", "^(?=$start)", "\\A$start", "^($start)\\1", "^.$start"),
		1 => pick($start, "$start\$", "\\m$start"));
}

sub _encoded
{
	my ($values, $random, %more) = @_;

	return {
		values => [ map { encode('utf8', $_) } @$values ],
		random => sub { encode('utf8', $random->()) },
		%more
	};
}

# These are written without a cast, so that citext and char(n) get their own operators.
sub _constant
{
	my ($values, $random) = @_;
	return _encoded($values, $random, constant => 1);
}

my @CASE_SENSITIVE = (
	'$c LIKE $like', '$c NOT LIKE $like', q{$c LIKE $like_bang ESCAPE '!'}, q{$c LIKE $like ESCAPE ''},
	(map { "\$c LIKE $_ (ARRAY[\$like, \$like])" } qw(ANY ALL)),
	'$c LIKE ANY ($likes)', 'strpos($c, $fragment) > 0', 'position($fragment IN $c) <> 0',
	'$place <= strpos($c, $fragment)', 'strpos($c, $fragment) = $place', 'strpos($fragment, $c) > 0');
my @CLAUSES = (
	@CASE_SENSITIVE, '$c LIKE $like', ('$c ILIKE $like') x 3, '$c NOT ILIKE $like',
	q{$c ILIKE $like_bang ESCAPE '!'}, '$c ILIKE ANY (ARRAY[$like, $like])', '$c ILIKE ANY ($likes)',
	'$c NOT ILIKE ALL ($likes)', '$c ~ $regex', '$c ~ $regex', '$c ~* $regex', '$c !~ $regex',
	'$c SIMILAR TO $similar', q{$fragment LIKE $c ESCAPE ''}, 'right($c, 2) = $fragment',
	'$c COLLATE icu_turkish ILIKE $like', '$c ILIKE $like COLLATE "C"');

sub _text
{
	my ($type, $collation, %more) = @_;

	return _encoded(
		\@PHRASES, sub { _recased(pick(@PHRASES)) },
		type => $type,
		collation => $collation,
		clauses => \@CLAUSES,
		expressions => [ [ 'lower($c)', 'phrase' ] ],
		%more);
}

# Patterns work under a nondeterministic collation from PostgreSQL 18 on.
sub types
{
	my ($version) = @_;

	return (
		like => _constant(
			[   '', qw(% %% _ %_ _% %_% %a %a% a%b %ab%ab %ab_ %.co.uk %co.uk_% %\\\\% %\\%% %\\_%),
				qw(ΟΔΟΣ οδος οδοσ %Σ %σ %ς ΟΔΟΣ% οδοσ% %Σ_ %ος% %οσ% %Σ%ΣΟΦΟΣ_ %ß% %SS% %straße i% İ% ı% I%),
				qw(%İYAR% %iyar% %bakır %BAKIR D_YARBAKIR D__YARBAKIR ISTANBUL İSTANBUL %é% %cafe%),
				"%\x{307}%", "\x{212a}elvin%", '%phrase, which goes on well beyond any key'
			],
			sub { _like('\\') }),
		like_bang => _constant([qw(%!%% %!_off %\\% a\\b% %!!% %!a!b!c%)], sub { _like('!') }),
		likes => {
			type => 'text[]',
			constant => 1,
			values => [ '{}', '{NULL}', '{%abc%,NULL}', '{{%.uk},{ab%}}', '{%.uk,%}', '{abc,%BUL,%xamp%}' ]
		},
		fragment => _constant([ '', qw(a ab abab % _ \\ ß ss Σ σ é .co.uk), ' ' ], sub { (_cut())[1] }),
		place => { type => 'int4', constant => 1, values => [ -1, 0, 0, 1, 1, 2 ] },
		regex => _constant(
			[   '', qw{^ ^$ ^abc ^abc$ ^abc* ^abd? ^abd{0} ^abx|c ^(abc|ab) ^a\.c ^a.c ^[a]bc ^\141bc ^\x61},
				qw{(?i)^ABC (?n)^abc (?m)^abc (?e)^ab+ (?b)^abx\{0\} ***=^abc ^ΟΔΟΣ ^οδος ^İ ^i},
				'(?x)^a b c', '(?x)^abx *', '^abx(?#note)*', '^www\.example\.co\.uk$'
			],
			\&_regex),
		similar => _constant([qw{abc ab% %.uk ab(c|ab) abx*c abx|co% a_c%}], sub { _like('\\') =~ s/\\.|[|*]/_/gsr }),

		phrase => _text('text', undef),
		phrase_c => _text('text', '"C"'),
		phrase_icu => _text('text', 'icu_en'),
		phrase_turkish => _text('text', 'icu_turkish'),
		phrase_lithuanian => _text('text', 'icu_lithuanian'),
		phrase_varchar => _text('varchar(60)', 'icu_en', base => 'varchar'),
		phrase_char => _text('char(8)', undef, base => 'bpchar'),
		phrase_name => _text('name', undef),
		phrase_citext => _text('citext', undef),
		phrase_loose => _text(
			'text', 'icu_loose',
			expressions => [],
			clauses => [
				'$c COLLATE "C" LIKE $like', '$c ILIKE $like COLLATE icu_en',
				$version >= 18 ? @CASE_SENSITIVE : ()
			]),
		bytes => {
			type => 'bytea',
			values => [ map { "\\x$_" } '', qw(00 61 6100 0061 610062ff 61626364 ff61626364ff c3 c3a9 25) ],
			clauses => [
				(map { "\$c LIKE ($_)" } q{'%' || $bytes}, q{'%' || $bytes || '%'}),
				'position($bytes IN $c) > 0'
			]
		});
}

1;
