# Every form of clause on ranges, geometry, arrays, documents and text, with every boundary constant,
# fires on exactly those boundary values that a query finds.  So do ranges on several columns, of
# every ordered type.  ISLIST_SEED and ISLIST_ROUNDS choose and multiply the other values.
#
# Takes about 30 seconds.

use strict;
use warnings FATAL => 'all';
use Test::More;

use Differential::Case 'same_as_queries';
use Differential::Conditions qw(box_condition every_clause);
use Differential::Random qw(seed rounds pick shuffled);
use Differential::Session 'start_session';
use Differential::Table;
use Differential::Types qw(create_types add_clause_types type_names);

note 'ISLIST_SEED=' . seed() . ' ISLIST_ROUNDS=' . rounds();

my $session = start_session('en_US.UTF-8');
my $tables = 0;
create_types($session);

for my $type (add_clause_types($session))
{
	my $table = Differential::Table->new($session, 't' . ++$tables, [$type], random_values => 25 * rounds());
	my @conditions = every_clause($table->columns, 10 * rounds());

	same_as_queries($session, "$type: " . @conditions . ' conditions', $table, @conditions);
}

my @types = shuffled(type_names());
while (my @some = splice @types, 0, 3)
{
	my $table = Differential::Table->new($session, 't' . ++$tables, [ @some, pick(qw(int4 float8)) ]);

	same_as_queries($session, "ranges on several of @some",
		$table, map { box_condition($table->columns) } 1 .. 400 * rounds());
}

$session->disconnect;
done_testing();
