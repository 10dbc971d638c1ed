# match, stab and overlapping give what brute-force SQL gives, while rules come and go.
#
# When a rule is made, plain SQL finds the rows that satisfy it and the values that it admits, and
# stores them in model tables.  These change in the same transaction as the rule, so any snapshot
# must see the two agree.  ISLIST_SEED chooses other rules, and ISLIST_ROUNDS repeats the whole.

use strict;
use warnings FATAL => 'all';
use Test::More;

use Differential::Conditions qw(random_condition with_old);
use Differential::Random qw(seed rounds below between chance pick shuffled weighted);
use Differential::Session qw(start_session literal);
use Differential::Table;
use Differential::Twin 'for_row';
use Differential::Types qw(create_types type_names);

my $CONTEXT = 'ISLIST_SEED=' . seed() . ' ISLIST_ROUNDS=' . rounds();
note $CONTEXT;

my $session = start_session('en_US.UTF-8');
my $old_snapshot = $session->another;
create_types($session);
$session->sql(<<~'END');
	CREATE TABLE model (id bigint, name text PRIMARY KEY, priority int, payload jsonb, enabled bool, true_of int[]);
	CREATE TABLE admitted (name text REFERENCES model ON DELETE CASCADE, column_name text, places int[]);
	CREATE INDEX ON admitted (name)
	END

my ($table, @columns, %rules);
my ($rules_named, $answers_seen) = (0, 0);

# Numbers the distinct values of a column's pool, in the table places_<column>.  Rules and questions
# use only the odd places, so that between any two of their bounds lies a value to witness an overlap.
# Integers have nothing between neighbours, so there every place is used.
sub number_places
{
	my ($column) = @_;
	my $name = $column->{name};
	my $values = join ', ',
	  map { "(NULL, $_\::$column->{type}, " . literal($_) . ')' } @{ $column->{pool} };

	$session->sql(<<~"END");
		CREATE TABLE places_$name (place int, $column->{definition}, literal text);
		INSERT INTO places_$name VALUES $values;
		UPDATE places_$name p SET place = (SELECT count(DISTINCT $name) FROM places_$name q WHERE q.$name < p.$name)
		END
	my @places = map { [ split /\|/, $_, 2 ] }
	  $session->lines("SELECT place, literal FROM places_$name ORDER BY 1, 2");
	$column->{last} = $places[-1][0];
	$column->{all} = \@places;
	$column->{bounds} = [ grep { $_->[0] % 2 && $_->[0] < $column->{last} } @places ];
	$column->{bounds} = [ grep { $_->[0] > 0 && $_->[0] < $column->{last} } @places ]
	  if $column->{consecutive};
	return;
}

sub interval_clause
{
	my ($column) = @_;
	my @bounds = map { "$_->[1]::$column->{base}" } @{ $column->{bounds} };
	my $at = below(scalar @bounds);
	my ($sql, $low, $high) =
	  ($column->{sql}, $bounds[$at], $bounds[ $at + below(4) ] // $bounds[-1]);

	return weighted(
		3 => "$sql = $low",
		3 => "$sql " . pick(qw(< <= > >=)) . " $low",
		1 => "$low " . pick(qw(< <= > >=)) . " $sql",
		2 => "$sql BETWEEN $low AND $high",
		1 => pick("$sql <> $low", "$sql NOT BETWEEN $low AND $high"),
		4 => "($sql " . pick(qw(> >=)) . " $low AND $sql " . pick(qw(< <=)) . " $high)",
		2 => "$sql IN (" . join(', ', map { pick(@bounds) } 0 .. below(5)) . ')',
		1 => "NOT ($sql " . pick(qw(< <= > >=)) . " $low)");
}

# A condition made of intervals, as a hash: under '' the whole of it, and under each column's name
# what is left when the clauses on other columns count as true.
sub interval_condition
{
	my ($depth, $with_old) = @_;
	my @names = map { $_->{name} } @columns;

	if ($depth == 0)
	{
		my $column = pick(@columns);
		my $clause = interval_clause($column);
		my %nothing = map { $_ => 'true' } @names;
		return { %nothing, '' => for_row($clause, 'OLD.') } if $with_old && chance(30);
		return { %nothing, '' => 'ROW.id % 2 = ROW.id % 3' } if chance(4);
		return { %nothing, '' => $clause, $column->{name} => $clause };
	}
	my $operator = weighted(3 => ' AND ', 2 => ' OR ');
	my @parts = map { interval_condition(below($depth), $with_old) } 1 .. between(2, 3);
	return {
		map {
			my $key = $_;
			$key => '(' . join($operator, map { $_->{$key} } @parts) . ')'
		} '',
		@names
	};
}

# Any condition will do for match.  The model knows what a rule admits only if it is made of intervals.
sub random_parts
{
	my $with_old = chance(8);
	return { '' => $with_old ? with_old(@columns) : random_condition(@columns) } if chance(30);
	return interval_condition(weighted(8 => 0, 6 => 1, 3 => 2, 1 => 4), $with_old);
}

sub put_rule
{
	my ($name) = @_;
	my $parts = random_parts();
	my $condition = for_row($parts->{''}, '');
	my $is_for_update = $condition =~ /\b(OLD|NEW)\./;
	my $events = $is_for_update ? 'update' : pick('insert,update', 'delete', 'enter', 'leave');

	# IS TRUE keeps the planner from moving a clause ahead of its guard.
	my $true_of =
	  $condition =~ /\bOLD\./
	  ? "'{}'"
	  : 'ARRAY(SELECT id FROM ' . $table->name . " new WHERE ($condition) IS TRUE)";
	my ($priority, $enabled) = (between(-4, 4), chance(95));
	my $payload = chance(50) ? qq('{"n": @{[ below(1000) ]}}') : 'NULL';
	my $admitted = join '', map {
		"INSERT INTO admitted SELECT '$name', '$_', ARRAY(SELECT place FROM places_$_ WHERE "
		  . for_row($parts->{$_}, '') . ');'
	} grep { $_ ne '' } sort keys %$parts;

	$rules{$name} = 1;
	$session->sql(<<~"END");
		DELETE FROM model WHERE name = '$name';
		INSERT INTO model
		SELECT islist.create_rule('@{[ $table->name ]}', '$name', @{[ literal($condition) ]}, NULL, '{$events}', $priority, $payload,
		           once => '@{[ chance(10) ]}', stop => '@{[ chance(10) ]}', enabled => '$enabled', or_replace => true),
		       '$name', $priority, $payload, '$enabled', $true_of;
		$admitted
		END
	return;
}

# The first rule in firing order is changed oftener than its share, since max_rules => 1 rests on it.
sub change_rules
{
	my ($count) = @_;

	for (1 .. $count)
	{
		my $name =
		  chance(20)
		  ? $session->sql('SELECT name FROM model ORDER BY NOT enabled, priority DESC, id LIMIT 1')
		  : pick(sort keys %rules);
		my $rule = "'" . $table->name . "', '$name'";
		my $alter = sub {
			my ($property, $value) = @_;
			$session->sql(
				"SELECT islist.alter_rule($rule, $property => '$value');
				UPDATE model SET $property = '$value' WHERE name = '$name'");
		};
		weighted(
			4 => sub { put_rule('r' . ++$rules_named) },
			1 => sub { put_rule($name) },
			4 => sub {
				delete $rules{$name};
				$session->sql(
					"SELECT islist.drop_rule($rule); DELETE FROM model WHERE name = '$name'");
			},
			2 => sub { $alter->(priority => between(-5, 5)) },
			2 => sub { $alter->(enabled => chance(40)) },
			1 => sub { $alter->(payload => below(1000)) })->();
	}
	return;
}

# SQL for a row that describes the difference, if there is one, between a call and the rules that
# satisfy $test.  Rules that $known leaves out may be in the answer or not.  The answer under
# max_rules must be the start of the whole answer.
sub comparison
{
	my ($call, $from, $test, $known) = @_;
	my $limit = pick(0, 1, 1, 1, 2, 3, 10, 1000);
	my $entry = 'ROW(id, name, priority, payload)::text';

	return <<~"END";
		SELECT CASE WHEN actual = expected AND limited = whole[:$limit] THEN cardinality(expected)::text
		       ELSE format('%s on %s: missing %s, extra %s, order %s; with max_rules => $limit: %s, not %s', @{[ literal("$call)") ]}, subject,
		                   ARRAY(SELECT unnest(expected) EXCEPT ALL SELECT unnest(actual)),
		                   ARRAY(SELECT unnest(actual) EXCEPT ALL SELECT unnest(expected)),
		                   actual[:3], limited[:3], whole[:least($limit, 3)]) END
		  FROM (SELECT t::text AS subject,
		               ARRAY(SELECT $entry FROM $call)) AS whole,
		               ARRAY(SELECT $entry FROM $call, max_rules => $limit)) AS limited,
		               ARRAY(SELECT $entry FROM $call) WITH ORDINALITY WHERE $known ORDER BY ordinality) AS actual,
		               ARRAY(SELECT $entry FROM model m WHERE enabled AND $test ORDER BY priority DESC, id) AS expected
		          FROM $from OFFSET 0) answers;
		END
}

# A comparison for a call that asks about the places from $first to $last of a column.
sub column_comparison
{
	my ($function, $column, $arguments, $first, $last) = @_;
	return comparison(
		"islist.$function('" . $table->name . "', '$column->{name}', $arguments",
		'(SELECT) t',
		"name IN (SELECT name FROM admitted WHERE column_name = '$column->{name}'
		             AND places && ARRAY(SELECT generate_series($first, $last)))",
		'name IN (SELECT name FROM admitted)');
}

# Values are passed with their type, as quoted literals, or as integers for a wider kind of number.
sub arguments
{
	my ($column, @places) = @_;
	my @values = map { $_ ? $_->[1] : 'NULL' } @places;
	my $are_integers = !grep { !/^('-?\d{1,4}'|NULL)$/ } @values;

	return join ', ', map { "$_\::$column->{type}" } @values if chance(50);
	if ($are_integers && $column->{base} =~ /^(int8|float8|numeric)$/) { tr/'//d for @values }
	return join ', ', @values;
}

sub stab_comparison
{
	my $column = pick(@columns);
	my $place = pick(@{ $column->{all} });
	return column_comparison('stab', $column, arguments($column, $place),
		$place->[0], $place->[0]);
}

sub overlap_comparison
{
	my $column = pick(@columns);
	my $at = below(scalar @{ $column->{bounds} });
	my ($low, $high) = map { chance(12) ? undef : $column->{bounds}[$_] } $at,
	  $at + pick(0, 1, 1, 2, 6);
	my $bounds = pick('[]', '[)', '(]', '()');

	return column_comparison(
		'overlapping',
		$column,
		arguments($column, $low, $high) . ", '$bounds'",
		$low ? $low->[0] + ($bounds =~ /\(/ ? 1 : 0) : 0,
		$high ? $high->[0] - ($bounds =~ /\)/ ? 1 : 0) : $column->{last});
}

sub check_answers
{
	my ($asker, $title) = @_;
	my %questions = (
		match => comparison('islist.match(t', $table->name . ' t', 't.id = ANY (true_of)', 'true'),
		stab => join('', map { stab_comparison() } 1 .. 12),
		overlapping => join('', map { overlap_comparison() } 1 .. 12));

	for my $function (sort keys %questions)
	{
		my @answers = $asker->lines($questions{$function});
		my @wrong = grep { !/^\d+$/ } @answers;

		$answers_seen += $_ for grep { /^\d+$/ } @answers;
		next if ok(@answers && !@wrong, "$function, $title");
		my ($name) = ($wrong[0] // '') =~ /,(r\d+),/;
		my $rule = "'" . $table->name . "', " . literal($name);
		diag join "\n", $CONTEXT, substr($wrong[0] // 'no answers', 0, 1500),
		  $name
		  ? $asker->lines(
			"SELECT name, condition FROM islist.rules WHERE name = '$name'; SELECT islist.explain($rule) LIMIT 8"
		  )
		  : ();
	}
	return;
}

sub test_table
{
	my ($name, @types) = @_;
	my $title = "@types";

	$table = Differential::Table->new($session, $name, \@types, random_values => 30);
	@columns = $table->columns;
	for my $column (grep { $_->{name} =~ /_int[248]$/ } @columns)
	{
		$column->{pool} = [ map { "'$_'" } -15 .. 15 ];
		$column->{consecutive} = 1;
	}
	number_places($_) for @columns;
	$session->sql($table->insert);

	%rules = ();
	put_rule('r' . ++$rules_named) for 1 .. 150;
	check_answers($session, "$title: new rules");

	$old_snapshot->sql('BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SELECT 1');
	change_rules(60);
	check_answers($session, "$title: changed rules");

	my %committed = %rules;
	$session->sql('BEGIN');
	change_rules(30);
	check_answers($session, "$title: uncommitted changes");
	check_answers($old_snapshot, "$title: an old snapshot");
	$session->sql('ROLLBACK');
	$old_snapshot->sql('COMMIT');
	%rules = %committed;

	$session->sql("ANALYZE $name; SELECT islist.reindex('$name')") if chance(60);
	change_rules(30);
	check_answers($old_snapshot, "$title: after a rollback and more changes");
	$session->sql("TRUNCATE model, admitted; DROP TABLE $name" . join '',
		map { ", places_$_->{name}" } @columns);
	return;
}

# Two types have too few distinct values to put witnesses between bounds.
my @TYPES = grep { !/^(bool|text_long)$/ } type_names();
for my $round (1 .. rounds())
{
	my @types = shuffled(@TYPES);
	test_table("t${round}_$_", $_, splice @types, 0, 2) for qw(int4 numeric text float8);
	test_table("t${round}_alone", shift @types);
}
note "$answers_seen rules in the answers";
cmp_ok($answers_seen, '>', 10_000, 'the answers were not empty');

$_->disconnect for $session, $old_snapshot;
done_testing();
