# Hand-picked conditions and rows, compared with native triggers; and conditions by the thousand,
# compared with queries.
package Differential::Case;

use strict;
use warnings FATAL => 'all';
use Exporter 'import';
use Test::More;

use Differential::Session 'literal';
use Differential::Twin 'for_row';

our @EXPORT_OK = qw(same_answers same_as_queries new_twin comparisons);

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

# same_as_queries(SESSION, TITLE, TABLE, CONDITION...)
#
# One test, on a new Differential::Table: rules with these conditions do what follows from the rows
# that a query finds for each.  The rows are inserted, and asked for their best matches; then the
# index is rebuilt, and each row takes the values of the next.  That is many times as fast as
# native triggers.  Some pairs of a rule and a row must match, and some must not.
sub same_as_queries
{
	my ($session, $title, $subject, @conditions) = @_;
	my $table = $subject->name;
	my $columns = join ', ', map { $_->{name} } $subject->columns;
	my $list = join ', ', map { literal(for_row($_, '')) } @conditions;
	my $compare = sub {
		my ($expected) = @_;
		return <<~"END";
			SELECT format('%s %s: %s for %s', CASE WHEN n < 0 THEN 'missed' ELSE 'extra' END, event, condition, t)
			  FROM (SELECT rule, id, event, sum(n) AS n
			          FROM (SELECT *, 1 AS n FROM fired UNION ALL SELECT *, -1 FROM ($expected) e) pairs
			         GROUP BY 1, 2, 3 HAVING sum(n) <> 0) d
			  JOIN conditions USING (rule) JOIN $table t USING (id)
			 ORDER BY length(condition), rule, id LIMIT 8;
			TRUNCATE fired
			END
	};
	my ($output, $errors) = $session->attempt(<<~"END");
		BEGIN;
		CREATE UNLOGGED TABLE conditions AS
			SELECT *, hashint8(rule) % 50 AS priority
			  FROM unnest(ARRAY[$list]) WITH ORDINALITY c (condition, rule);
		CREATE UNLOGGED TABLE found (rule int, id int);
		CREATE UNLOGGED TABLE fired (LIKE found, event text);
		SELECT count(islist.create_rule('$table', rule::text, condition,
		                                'INSERT INTO fired VALUES (rule.name::int, NEW.id, rule.event)',
		                                '{enter,leave}', priority))
		  FROM conditions \\gset
		@{[ $subject->insert ]};
		DO \$\$ DECLARE c record; BEGIN
			FOR c IN TABLE conditions LOOP
				EXECUTE format('INSERT INTO found SELECT %s, id FROM $table WHERE (%s) IS TRUE',
				               c.rule, c.condition);
			END LOOP;
		END \$\$;
		SELECT 'all or none of the pairs match' FROM found
		HAVING count(*) IN (0, (SELECT count(*) FROM $table, conditions));
		@{[ $compare->("SELECT *, 'enter' FROM found") ]};

		INSERT INTO fired SELECT name::int, t.id, 'best' FROM $table t, islist.match(t, max_rules => 3);
		@{[ $compare->("SELECT rule, id, 'best'
			  FROM (SELECT *, rank() OVER (PARTITION BY id ORDER BY priority DESC, rule)
			          FROM found JOIN conditions USING (rule)) r WHERE rank <= 3") ]};
		SELECT 'explain has no row for ' || condition FROM conditions
		 WHERE rule % 8 = 0 AND NOT EXISTS (SELECT FROM islist.explain('$table', rule::text) e
		                                     WHERE convert(textsend(e::text), 'UTF8', 'UTF8') <> '');
		SELECT islist.verify('$table');

		ANALYZE $table;
		SELECT count(*) AS rows, islist.reindex('$table') FROM $table \\gset
		UPDATE $table t SET ($columns) = (SELECT $columns FROM $table WHERE id = t.id % :rows + 1);
		@{[ $compare->("SELECT rule, id, CASE WHEN was IS NULL THEN 'enter' ELSE 'leave' END
			  FROM found was FULL JOIN (SELECT rule, (id + :rows - 2) % :rows + 1 AS id FROM found) now
			       USING (rule, id)
			 WHERE was IS NULL OR now IS NULL") ]};
		SELECT islist.verify('$table');
		ROLLBACK
		END

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return is($output . $errors =~ s/^ERROR:  25P02.*//msr, '', $title);
}

1;
