# Hand-picked conditions and rows, compared with native triggers.
package Differential::Case;

use strict;
use warnings FATAL => 'all';
use Exporter 'import';
use Test::More;

use Differential::Twin;

our @EXPORT_OK = qw(same_answers new_twin comparisons);

my $tables = 0;

# A new table with an "id" and the given columns.
sub new_twin
{
	my ($session, $columns) = @_;
	my $table = 'case_' . ++$tables;
	$session->sql("CREATE TABLE $table (id serial, $columns)");
	return Differential::Twin->new($session, $table);
}

# Each comparison of an expression with each of the constants.
sub comparisons
{
	my ($expression, @constants) = @_;
	my @conditions;
	for my $constant (@constants)
	{
		push @conditions, map { "$expression $_ $constant" } qw(< <= = >= > <>);
	}
	return @conditions;
}

# Inserts the rows, gives each the values of the next, and deletes them.
sub _write_rows
{
	my ($twin, $rows) = @_;
	my $table = $twin->table;
	my $columns = $twin->session->sql(
		"SELECT string_agg(quote_ident(attname), ', ' ORDER BY attnum) FROM pg_attribute
		WHERE attrelid = '$table'::regclass AND attnum > 1 AND NOT attisdropped AND attgenerated = ''");

	$twin->run("INSERT INTO $table ($columns) VALUES " . join ', ', map { "($_)" } @$rows);
	$twin->run(
		"UPDATE $table t SET ($columns) = (SELECT $columns FROM $table ORDER BY id <= t.id, id LIMIT 1)"
	);
	$twin->run("DELETE FROM $table");
	return;
}

# same_answers(SESSION, TITLE, columns => SQL, conditions => [SQL], rows => [SQL], meanwhile => CODE)
#
# One test.  The conditions are installed for every event that they allow, "meanwhile" is called
# with the twin, and the rows are written twice: first with the index as it grew, then with the
# conditions taken from islist.rules and the index rebuilt.
sub same_answers
{
	my ($session, $title, %case) = @_;
	my $twin = new_twin($session, $case{columns});
	my $table = $twin->table;
	my $rules = 0;

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	eval {
		# In one transaction, 'now' is the same moment for a rule and for its triggers.
		$session->sql('BEGIN');
		for my $condition (@{ $case{conditions} })
		{
			$twin->add(name => 'r' . ++$rules, condition => $condition, events => $_)
			  for $condition =~ /\b(OLD|NEW)\b/
			  ? ['update']
			  : ([qw(insert update delete)], [qw(enter leave)]);
		}
		$session->sql('COMMIT');
		$case{meanwhile}->($twin) if $case{meanwhile};

		_write_rows($twin, $case{rows});
		$twin->run("INSERT INTO $table DEFAULT VALUES");
		$twin->restate_conditions;
		$session->sql("SELECT islist.reindex('$table')");
		_write_rows($twin, $case{rows});
		%{ $twin->firings } or die "no trigger fired\n";
		1;
	} or do
	{
		fail($title);
		diag $@;
		$session->disconnect;
		return 0;
	};
	$session->sql('RESET ALL');
	return $twin->agrees($title);
}

1;
