# Ten shapes of rule from real applications, each with the best look-up that we could build by hand.
# The data is scaled so that a row matches one rule or fewer, however many rules there are.
#
# Beside what Bench::Set asks for, a shape has a label and a peer:
#   name      its index, in words
#   columns   a select list over source, for its table of rules
#   index     what follows USING
#   look_up   a query on that table, peer, for the ids of the rules that match the row n
package Bench::Shapes;

use strict;
use warnings;

use Exporter 'import';

our @EXPORT_OK = qw(@SHAPES);

my $SIDE     = 1_000_000_000;
my $ANYWHERE = "(random() * $SIDE)::int";
my $MATCHES  = 0.3;

# A length within 50% of the mean.
sub _about
{
	my ($mean) = @_;
	return "((0.5 + random()) * $mean)::int";
}

# The word that a number stands for: 6 to 10 letters, at four bits a letter, as in English.
sub _word
{
	my ($number) = @_;
	return "translate(right(to_hex(hashint8extended($number, 0)), 6 + ($number)::int % 5), "
	  . "'0123456789', 'hilmnorstu')";
}

# A number below $count, and the lower the likelier: a hundredth of them make a tenth of the draws.
sub _skewed
{
	my ($count) = @_;
	return "($count * random() ^ 2)::bigint";
}

# An expression on so many skewed words, w.  Its mention of id has it evaluated anew for each row.
sub _of_words
{
	my ($aggregate, $words, $vocabulary) = @_;

	return sprintf '(SELECT %s FROM (SELECT %s AS w FROM (SELECT %s AS k '
	  . 'FROM generate_series(id, id + %d) OFFSET 0) numbers) words)',
	  $aggregate, _word('k'), _skewed($vocabulary), $words - 1;
}

# A range on each of the columns.
sub _ranges
{
	my ($rules, @columns) = @_;
	my $width = int($SIDE * ($MATCHES / $rules)**(1 / @columns));

	return (
		source => join(', ', map { "$ANYWHERE AS lo_$_, " . _about($width) . " AS d$_" } @columns),
		input  => join(', ', map { "$ANYWHERE AS $_" } @columns),
		condition => join(q{ || ' AND ' || },
			map { "format('NEW.$_ BETWEEN %s AND %s', lo_$_, lo_$_ + d$_)" } @columns));
}

my $AREA = 'box(point(lo_x, lo_y), point(lo_x + dx, lo_y + dy)) AS area';

sub _box
{
	my ($rules) = @_;

	return (
		_ranges($rules, qw(x y)),
		label => 'two ranges',
		peer  => {
			name    => 'GiST on box',
			columns => $AREA,
			index   => 'gist (area) INCLUDE (id) WITH (fillfactor = 10)',
			look_up => 'SELECT id FROM peer WHERE area && box(point(n.x, n.y))' });
}

# GiST on cube, which has all three ranges, takes three times as long as this peer.
sub _cube
{
	my ($rules) = @_;

	return (
		_ranges($rules, qw(x y z)),
		label => 'three ranges',
		peer  => {
			name    => 'GiST on box, for two',
			columns => "$AREA, lo_z, lo_z + dz AS hi_z",
			index   => 'gist (area) INCLUDE (id, lo_z, hi_z) WITH (fillfactor = 20)',
			look_up => 'SELECT id FROM peer '
			  . 'WHERE area && box(point(n.x, n.y)) AND n.z BETWEEN lo_z AND hi_z' });
}

# Each threshold is true for half of the rules, but rules and rows lie along one diagonal.
sub _thresholds
{
	my ($rules) = @_;
	my $step = int($SIDE / $rules);
	my $near = "(hashint8(id)::bigint + 2 ^ 31) / 2 ^ 32 * $SIDE";

	return (
		label     => 'two thresholds',
		source    => "($near)::int AS a, ($near + random() * $step)::int AS b",
		input     => "($SIDE - $near)::int AS x, ($SIDE - $near + random() * $step * 1.5)::int AS y",
		condition => q{format('NEW.x <= %s AND NEW.y >= %s', a, b)},
		peer      => {
			name    => 'GiST on point',
			columns => 'point(a, b) AS corner',
			index   => 'gist (corner) INCLUDE (id) WITH (fillfactor = 10)',
			look_up => "SELECT id FROM peer WHERE corner <@ box(point(n.x, 0), point($SIDE, n.y))" });
}

# An index on the circles themselves is lossy, and would have to visit the table.
sub _circle
{
	my ($rules) = @_;
	my $point = "point($ANYWHERE, $ANYWHERE)";

	return (
		label  => 'a point in a circle',
		source => "circle($point, " . _about(int($SIDE * sqrt($MATCHES / $rules / 3.4))) . ') AS c',
		input  => "$point AS p",
		condition => q{format('NEW.p <@ %L::circle', c)},
		peer      => {
			name    => 'GiST on its box',
			columns =>
			  'box(center(c) - point(radius(c), radius(c)), center(c) + point(radius(c), radius(c))) AS area, c',
			index   => 'gist (area) INCLUDE (id, c) WITH (fillfactor = 10)',
			look_up => 'SELECT id FROM peer WHERE area && box(n.p) AND n.p <@ c' });
}

sub _overlap
{
	my ($rules) = @_;
	my $range = sprintf '(SELECT int4range(lo, lo + %s) FROM (SELECT %s + 0 * id::int AS lo OFFSET 0) l)',
	  _about(int($SIDE * $MATCHES / $rules / 2)), $ANYWHERE;

	return (
		label     => 'overlapping ranges',
		source    => "$range AS r",
		input     => "$range AS span",
		condition => q{format('NEW.span && %L', r)},
		peer      => {
			name    => 'GiST on the range',
			columns => 'r',
			index   => 'gist (r) INCLUDE (id) WITH (fillfactor = 10)',
			look_up => 'SELECT id FROM peer WHERE r && n.span' });
}

# Rules that each want two words, as skewed as those of the rows.  The peer is told which is rarer,
# and keeps 64-bit hashes, which nearly doubles its speed.
sub _two_words
{
	my ($vocabulary, $words) = @_;
	my $pair = sprintf '(SELECT ARRAY[%s, %s] FROM (SELECT %s + 0 * id AS i, %3$s AS j OFFSET 0) k)',
	  _word('least(i, j)'), _word('greatest(i, j) + 1'), _skewed($vocabulary);

	return (
		source => "$pair AS pair",
		peer   => {
			name    => 'B-tree on the rarer',
			columns => 'hashtextextended(pair[2], 0) AS rare, hashtextextended(pair[1], 0) AS common',
			index   => 'btree (rare, common) INCLUDE (id)',
			look_up => <<~"SQL" });
			SELECT id
			  FROM (SELECT ARRAY(SELECT hashtextextended(unnest($words), 0)) AS words OFFSET 0) w,
			       LATERAL (SELECT id FROM peer WHERE rare = ANY (words) AND common = ANY (words)) p
			SQL
}

# Half of the rules name the rarer word first.
my $EITHER_WAY = 'pair[1 + id % 2], pair[2 - id % 2]';

sub _tags
{
	my ($rules) = @_;
	my $vocabulary = int(20 * sqrt $rules);

	return (
		_two_words($vocabulary, 'n.tags'),
		label     => 'two of 5 tags',
		input     => _of_words('array_agg(w)', 5, $vocabulary) . ' AS tags',
		condition => "format('NEW.tags @> %L', ARRAY[$EITHER_WAY])");
}

sub _search
{
	my ($rules) = @_;
	my $vocabulary = int(100 * sqrt $rules);

	return (
		_two_words($vocabulary, 'tsvector_to_array(n.doc)'),
		label     => 'two of 20 words',
		input     => _of_words('array_to_tsvector(array_agg(w))', 20, $vocabulary) . ' AS doc',
		condition => "format('NEW.doc @@ %L', concat_ws(' & ', $EITHER_WAY))");
}

# Every rule and every row has the same kind, and a row in two is of a shop that has a rule.
sub _json
{
	my ($rules) = @_;

	return (
		label  => 'jsonb containment',
		source => q{'order' AS kind, id::int AS shop},
		input  => "jsonb_build_object('kind', 'order', 'shop', (random() * 2 * $rules)::int, "
		  . "'total', (random() * 1000)::int) AS body",
		condition => q{format('NEW.body @> %L', jsonb_build_object('kind', kind, 'shop', shop))},
		peer      => {
			name    => 'B-tree on shop',
			columns => 'shop, kind',
			index   => 'btree (shop) INCLUDE (id, kind)',
			look_up => q{SELECT id FROM peer }
			  . q{WHERE shop = (n.body -> 'shop')::int AND kind = n.body ->> 'kind'} });
}

# Hosts have three or four labels, and one in two is in a domain that has a rule.
sub _suffix
{
	my ($rules) = @_;
	my $domain = _word('k') . q{ || '.' || ('{com,com,com,org,net,de,co.uk}'::text[])[1 + k % 7]};

	return (
		label  => 'a suffix',
		source => "(SELECT $domain FROM (SELECT id AS k) k) AS suffix",
		input  => q{('{www,mail,api,cdn}'::text[])[1 + id % 4] || '.' || }
		  . "(SELECT $domain FROM (SELECT (random() * 2 * $rules)::int + 0 * id AS k OFFSET 0) k) AS host",
		condition => q{format('NEW.host LIKE %L', '%.' || suffix)},
		peer      => {
			name    => 'hash, at each dot',
			columns => 'suffix COLLATE "C"',
			index   => 'hash (suffix)',
			look_up => <<~'SQL' });
			SELECT id
			  FROM (SELECT labels, generate_series(2, cardinality(labels)) AS i
			          FROM (SELECT string_to_array(n.host, '.') AS labels OFFSET 0) l) dots,
			       LATERAL (SELECT id FROM peer
			                 WHERE suffix = array_to_string(labels[i:], '.') OFFSET 0) p
			SQL
}

# One word in 21 has a rule.  The peer knows that no word is shorter than six letters.
sub _substring
{
	my ($rules) = @_;

	return (
		label  => 'a substring, in any case',
		source => _word('id * 21') . ' AS word',
		input  => _of_words(q{initcap(string_agg(w, ' '))}, 8, 21 * $rules) . ' AS title',
		condition => q{format('NEW.title ILIKE %L', '%' || word || '%')},
		peer      => {
			name    => 'hash, at each letter',
			columns => 'left(word, 6) COLLATE "C" AS head, word',
			index   => 'hash (head)',
			look_up => <<~'SQL' });
			SELECT DISTINCT id
			  FROM (SELECT t, generate_series(1, length(t) - 5) AS i
			          FROM (SELECT lower(n.title) AS t OFFSET 0) l) letters,
			       LATERAL (SELECT id FROM peer
			                 WHERE head = substr(t, i, 6) AND strpos(t, word) > 0 OFFSET 0) p
			SQL
}

# Pairs of a name and a function from the number of rules to the description.
our @SHAPES = (
	[ box        => \&_box ],
	[ cube       => \&_cube ],
	[ thresholds => \&_thresholds ],
	[ circle     => \&_circle ],
	[ overlap    => \&_overlap ],
	[ tags       => \&_tags ],
	[ json       => \&_json ],
	[ search     => \&_search ],
	[ suffix     => \&_suffix ],
	[ substring  => \&_substring ]);

1;
