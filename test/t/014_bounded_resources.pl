# Neither an intricate condition nor a great many rules make the index or a backend grow without bound.

use strict;
use warnings FATAL => 'all';
use Test::More;

use Differential::Case 'new_twin';
use Differential::Session 'start_session';
use Differential::Twin 'create_logs';

my $session = start_session('C');
create_logs($session);

# Written out in full, most of these would have more branches than memory could hold.
my @COLUMNS = map { "c$_" } 0 .. 7;
sub column { my ($number) = @_; return 'ROW.' . $COLUMNS[ $number % @COLUMNS ] }

sub alternating
{
	my ($depth) = @_;
	return column(0) . ' < 5' if $depth == 0;
	return
		'('
	  . column($depth)
	  . ($depth % 2 ? ' <> 11 AND ' : ' = 11 OR ')
	  . alternating($depth - 1) . ')';
}

my %INTRICATE = (
	'eight 10-value IN lists joined by AND' =>
	  join(' AND ', map { column($_) . ' IN (1, 2, 3, 4, 5, 6, 7, 8, 9, 11)' } 0 .. 7),
	'200 ORs joined by AND' =>
	  join(' AND ', map { '(' . column($_) . " < 9 OR " . column($_ + 1) . " = $_)" } 1 .. 200),
	'the negation of 200 ANDs joined by OR' => 'NOT ('
	  . join(' OR ', map { '(' . column($_) . " > 8 AND " . column($_ + 3) . " <> $_)" } 1 .. 200)
	  . ')',
	'200 inequalities joined by AND' =>
	  join(' AND ', map { column($_) . ' <> ' . ($_ + 8) } 1 .. 200),
	'AND and OR nested 80 deep' => alternating(80));

for my $title (sort keys %INTRICATE)
{
	my $twin = new_twin($session, join ', ', map { "$_ int" } @COLUMNS);
	my $table = $twin->table;
	my $row = join ', ', map { "nullif(abs(hashint4(i * 8 + $_) % 130), 0) / 11" } 0 .. $#COLUMNS;

	$twin->add(name => 'written', condition => $INTRICATE{$title});
	$twin->add(name => 'crossed', condition => $INTRICATE{$title}, events => [qw(enter leave)]);
	$twin->run("INSERT INTO $table SELECT i, $row FROM generate_series(1, 500) i");
	$twin->run("UPDATE $table SET c0 = c1, c1 = c7");
	$twin->agrees("$title: right answers");

	my $firings = $twin->firings->{written} // 0;
	ok($firings > 0 && $firings < 1000, "$title: true of some rows and not of others");
	cmp_ok($session->sql("SELECT count(*) FROM islist.explain('$table', 'written')"),
		'<=', 1000, "$title: few branches");
	cmp_ok(
		$session->sql("SELECT memory_bytes FROM islist.stats WHERE on_table = '$table'::regclass"),
		'<', 4 << 20, "$title: a small index");
}

# The fall-back is a less precise filing, which is still better than none.
$session->sql('CREATE TABLE lists (' . join(', ', map { "$_ int" } @COLUMNS) . ')');
my $lists = join ' AND ', map { "$_ IN (%1\$s)" } @COLUMNS;
$session->sql(<<~"END");
	SELECT islist.create_rule('lists', i::text, format('$lists', string_agg((10 * i + j)::text, ', ')), 'SELECT 1')
	  FROM generate_series(1, 200) i, generate_series(0, 9) j GROUP BY i
	END
my $work = $session->work_of('lists',
	'INSERT INTO lists SELECT ' . join(', ', ('i') x 8) . ' FROM generate_series(1001, 1100) i');
is($work->{matches}, 100, '200 rules of eight IN lists: each row finds its rule');
cmp_ok($work->{candidates}, '<', 500, '... among few candidates');

# The private memory that a new backend keeps after it has loaded the rules and fired every one.
$session->sql('CREATE UNLOGGED TABLE hits (x int)');

sub memory_after_firing
{
	my ($rules, $condition, $action) = @_;

	$session->sql(<<~"END");
		DROP TABLE IF EXISTS t;
		TRUNCATE hits;
		CREATE UNLOGGED TABLE t (x int, s text);
		SELECT count(islist.create_rule('t', i::text, $condition, $action)) FROM generate_series(1, $rules) i
		END
	$session->disconnect;
	my (undef, $fired, $bytes) = $session->lines(<<~"END");
		SELECT islist.reindex('t');
		INSERT INTO t SELECT i, 'row ' || i FROM generate_series(1, $rules) i;
		SELECT count(DISTINCT x) FROM hits;
		SELECT sum(total_bytes) FROM pg_backend_memory_contexts
		END
	$fired == $rules or die "$fired of $rules rules fired";
	return $bytes;
}

my $LOG = "'INSERT INTO hits VALUES (NEW.x)'";
my $RECHECKED = q{format('x = %s AND length(s) + x > %s AND s <> %L', i, i, 'other ' || i)};

# The bits of i choose the operators, so no two rules have the same shape.
my $SHAPED =
  q{format('x = %s AND x %s > 0', i, regexp_replace(translate(i::bit(13)::text, '01', '+|'), '.', '\& x ', 'g'))};

my ($with_few, $with_many) = map { memory_after_firing($_, $RECHECKED, $LOG) } 1000, 30_000;
cmp_ok($with_many - $with_few,
	'<', 256 << 10, 'private memory is the same for 1,000 and for 30,000 rules of one shape');

# A plan or a compiled condition takes 10 kB or more, so keeping them all would be far beyond this.
cmp_ok(memory_after_firing(5000, "'x = ' || i", q{format('INSERT INTO hits VALUES (%s)', i)}),
	'<', 20 << 20, 'private memory is capped with 5,000 distinct actions');
cmp_ok(memory_after_firing(5000, $SHAPED, $LOG),
	'<', 20 << 20, 'private memory is capped with 5,000 distinct shapes');

# By how many bytes some statements raise a figure that Linux keeps of their backend.
sub growth
{
	my ($backend, $figure, $sql) = @_;
	my $ask = "SELECT substring(pg_read_file('/proc/self/status', 0, 9999) FROM '$figure:\\s*(\\d+)')::bigint << 10";
	my $before = $backend->sql($ask);

	$backend->sql($sql);
	return $backend->sql($ask) - $before;
}

SKIP:
{
	skip 'this needs /proc', 3 unless -r '/proc/self/status';

	$session->sql(<<~'END');
		CREATE TABLE long (x int, y int);
		SELECT islist.create_rule('long', 'r', format('x IN (%1$s) AND y NOT IN (%1$s)', string_agg((2 * i)::text, ',')))
		  FROM generate_series(1, 4000) i;
		CREATE TABLE keyed (k int, s text, x int);
		SELECT count(islist.create_rule('keyed', i::text, format('k = %s AND x > 5', i), 'SELECT 1'))
		  FROM generate_series(1, 50000) i;
		SELECT islist.reindex('keyed')
		END
	$session->disconnect;
	cmp_ok(growth($session, 'VmHWM', "SELECT count(*) FROM islist.explain('long', 'r')"),
		'<', 30 << 20, 'explain does not keep a copy of a long condition for each of its rows');

	# What a backend reads of shared memory shows in its resident size.
	my ($old, $writer) = map { $session->another } 1, 2;
	my $WRITE = "INSERT INTO keyed VALUES (0, 'b', 1)";
	my $size = $session->sql("SELECT memory_bytes FROM islist.stats WHERE on_table = 'keyed'::regclass");

	$writer->sql($WRITE);
	$old->sql('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
	$session->sql(q{SELECT islist.create_rule('keyed', 'new', $$lower(s) = 'a' AND x > 5$$, 'SELECT 1')});
	cmp_ok(growth($writer, 'RssShmem', $WRITE), '<', $size / 4,
		'beside an old snapshot, a new rule on an expression does not make a write read the others');
	cmp_ok(growth($writer, 'RssShmem', "SELECT count(*) FROM islist.stab('keyed', 'x', 6)"), '>', $size / 4,
		'... as a question about all of them does');
	$_->disconnect for $old, $writer;
}

$session->disconnect;
done_testing();
