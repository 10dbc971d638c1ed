# Rules fire on exactly the rows on which native triggers with the same WHEN clause fire.
#
# Thousands of random conditions are installed both ways, on tables that between them have every
# type of Differential::Types.  ISLIST_SEED chooses other ones, and ISLIST_ROUNDS repeats the whole.
#
# Takes about 55 seconds.

use strict;
use warnings FATAL => 'all';
use List::Util qw(sum0 uniq);
use Test::More;

use Differential::Conditions qw(random_condition with_old);
use Differential::Random qw(seed rounds between chance pick shuffled weighted);
use Differential::Session 'start_session';
use Differential::Table;
use Differential::Twin 'create_logs';
use Differential::Types qw(create_types add_clause_types type_names);

my $RULES_PER_TABLE = 100;
my $CONTEXT = 'ISLIST_SEED=' . seed() . ' ISLIST_ROUNDS=' . rounds();
note $CONTEXT;

my $session = start_session('en_US.UTF-8');
my $other_session = $session->another;
create_types($session);
my @CLAUSE_TYPES = add_clause_types($session);
create_logs($session);

my ($tables_made, $rules_named, $conditions_made) = (0, 0, 0);

# Settings under which the same text means something else, or the same value is written otherwise.
sub change_settings
{
	my %choices = (
		TimeZone => [qw(UTC America/New_York Asia/Kathmandu Pacific/Kiritimati)],
		DateStyle => [ 'ISO, MDY', 'SQL, DMY', 'German', 'Postgres, MDY' ],
		IntervalStyle => [qw(postgres sql_standard iso_8601 postgres_verbose)],
		extra_float_digits => [ 1, 0, -10 ],
		bytea_output => [qw(hex escape)]);
	$session->sql(join ';',
		map { "SET $_ = '" . pick(@{ $choices{$_} }) . "'" } sort keys %choices);
	return;
}

sub random_events_and_condition
{
	my @columns = @_;
	my $events = weighted(
		40 => 'insert update',
		12 => 'update',
		5 => 'insert',
		5 => 'delete',
		8 => 'insert update delete',
		10 => 'enter',
		6 => 'leave',
		6 => 'enter leave',
		8 => pick(
			'enter update',
			'leave update',
			'enter insert',
			'leave delete',
			'enter delete',
			'insert leave'));
	my $condition = $events eq 'update' ? with_old(@columns) : random_condition(@columns);

	$condition =~ s/\bROW\./NEW./g if $events =~ /^insert( update)?$/ && chance(20);
	$condition =~ s/\bROW\./OLD./g if $events eq 'delete' && chance(50);
	$conditions_made++;
	return (events => [ split ' ', $events ], condition => $condition);
}

sub random_priority
{
	return weighted(10 => 0, 10 => between(-3, 3), 1 => pick(-2**31, 2**31 - 2));
}

# A stop rule hides the rules after it, so only some tables have them.
sub add_rule
{
	my ($subject, $name) = @_;
	my $stop = $subject->{stops} && chance(4);

	$subject->{twin}->add(
		name => $name // 'r' . ++$rules_named,
		random_events_and_condition($subject->{table}->columns),
		priority => random_priority(),
		action => $stop
		  && chance(40) ? 'none' : weighted(16 => 'values', 1 => 'query', 1 => 'function'),
		stop => $stop ? 1 : 0,
		once => chance(3),
		enabled => chance(97));
	return;
}

sub change_rules
{
	my ($subject, $count) = @_;
	my $twin = $subject->{twin};

	for (1 .. $count)
	{
		my $name = pick($twin->names);
		my $rule = $twin->rule($name);
		weighted(
			5 => sub { $twin->drop($name) },
			4 => sub { add_rule($subject) },
			1 => sub { add_rule($subject, $name) },
			1 => sub { $twin->add(%$rule, name => 'r' . ++$rules_named) },
			2 =>
			  sub { $twin->alter($name, random_events_and_condition($subject->{table}->columns)) },
			2 => sub { $twin->alter($name, priority => random_priority()) },
			2 => sub { $twin->alter($name, enabled => 1 - $rule->{enabled}) })->();
	}
	return;
}

sub write_rows
{
	my ($subject) = @_;
	my ($table, $twin) = @$subject{qw(table twin)};

	change_settings();
	$twin->run($_) for $table->insert, $table->update(40), $table->remove(15);
	return;
}

sub new_subject
{
	my ($types, %options) = @_;
	my $table = Differential::Table->new($session, 't' . ++$tables_made, $types, %options);
	return {
		table => $table,
		twin => Differential::Twin->new($session, $table->name),
		title => $table->name . " (@$types)",
		rules => $RULES_PER_TABLE,
		%options
	};
}

# Every type once, beside one of the commonest; and a table crowded with rules on two columns.  Types
# with clauses of their own also get a column with few values, to serve as an equality key.
sub new_subjects
{
	my @common = qw(int4 int8 numeric float8 text text_c timestamptz bool);
	my @types = shuffled(type_names());
	my @subjects;

	$session->sql('RESET ALL');
	while (my @some = splice @types, 0, 3)
	{
		push @subjects,
		  new_subject(
			[ @some, pick(@common) ],
			stops => @subjects % 4 == 1,
			partitioned => @subjects == 2);
	}
	@types = shuffled(@CLAUSE_TYPES);
	while (my @some = splice @types, 0, 8)
	{
		push @subjects,
		  new_subject(
			[ @some, pick(@common), pick(qw(bool mood)) ],
			stops => @subjects % 4 == 1,
			partitioned => !@types);
	}
	return @subjects,
	  new_subject([ pick(qw(int4 int8 numeric)), 'text' ], rules => 300, random_values => 40);
}

# Each stage is followed by writes, and then by the comparison.
my @STAGES = (
	'rules added one by one' => sub {
		my ($subject) = @_;
		add_rule($subject) for 1 .. $subject->{rules};
	},
	'rules changed by another backend, after ANALYZE' => sub {
		my ($subject) = @_;
		$session->sql('ANALYZE ' . $subject->{table}->name);
		$subject->{twin}->use_session($other_session);
		change_rules($subject, $subject->{rules} / 3);
		$subject->{twin}->use_session($session);
	},
	'changes used and rolled back' => sub {
		my ($subject) = @_;
		$subject->{twin}->rolled_back(
			sub {
				change_rules($subject, 10);
				$subject->{twin}->run($subject->{table}->update(30));
			});
	},
	'rules loaded after a restart' => sub {
		my ($subject, $is_first) = @_;
		return if !$is_first;
		$other_session->disconnect;
		$session->restart_server;
	},
	'conditions taken from islist.rules, reindexed or not, and changed' => sub {
		my ($subject) = @_;
		$subject->{twin}->restate_conditions;
		$session->sql("SELECT islist.reindex('" . $subject->{table}->name . "')") if chance(50);
		change_rules($subject, $subject->{rules} / 5);
	});

# The proof that a wrong bound would be noticed: on each column, a rule that has < where its
# trigger has <=, or the like.  The usual writes must expose all of these rules and no other.
sub plant_wrong_bounds
{
	my ($subject) = @_;
	my $twin = $subject->{twin};
	my @planted;

	for my $column (grep { !$_->{unordered} } $subject->{table}->columns)
	{
		my ($wrong, $right) = shuffled(@{ pick([qw(< <=)], [qw(> >=)]) });
		my $bound = pick(@{ $column->{pool} }) . "::$column->{base}";
		push @planted, "wrong_$column->{name}";
		$twin->add(
			name => $planted[-1],
			priority => 2**31 - 1,
			condition => "$column->{sql} $wrong $bound",
			native => "$column->{sql} $right $bound");
	}
	$twin->run($subject->{table}->insert);
	is_deeply([ uniq sort map { @{ $_->{names} } } $twin->take_differences ],
		\@planted, "$subject->{title}: an off-by-one bound on any column is caught")
	  or diag $CONTEXT;
	return;
}

my @firings;
for (1 .. rounds())
{
	my @subjects = new_subjects();
	my @stages = @STAGES;

	while (my ($stage, $prepare) = splice @stages, 0, 2)
	{
		for my $subject (@subjects)
		{
			change_settings();
			$prepare->($subject, $subject == $subjects[0]);
			write_rows($subject);
			$subject->{twin}->agrees("$subject->{title}: $stage", $CONTEXT);
		}
	}
	for my $subject (@subjects)
	{
		push @firings, values %{ $subject->{twin}->firings };
		plant_wrong_bounds($subject);
		$session->sql('DROP TABLE ' . $subject->{table}->name);
	}
}

note sprintf '%d conditions; %d of %d rules fired, %d times in all', $conditions_made,
  scalar @firings, $rules_named,
  sum0 @firings;
cmp_ok(scalar @firings, '>', $rules_named / 2, 'most of the random rules fired');

$session->disconnect;
done_testing();
