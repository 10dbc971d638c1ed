# A library that does not match the SQL objects raises an error, and no more.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', bare => 1);
is($node->error("LOAD 'islist_ext'"), '', 'the library loads without the extension');
$node->sql('CREATE DATABASE model');
$node->add_fixture('model');
$node->sql("SELECT add_bands('readings', 1, 10)", 'model');

my $REFUSAL = qr/ERROR:  55000: .*^HINT: /ms;
my @USES = (
	'INSERT INTO readings (x) VALUES (20)',
	'SELECT islist.match(ROW(1, 20)::readings)',
	"SELECT islist.stab('readings', 'x', 20)",
	"SELECT islist.overlapping('readings', 'x', 20, 30)",
	"SELECT add_bands('readings', 11, 11)",
	"SELECT islist.alter_rule('readings', 'band 1', priority => 1)",
	"SELECT islist.explain('readings', 'band 1')",
	"SELECT islist.reindex('readings')");

my %DAMAGE = (
	'another version' => "UPDATE pg_extension SET extversion = '0.0.1' WHERE extname = 'islist_ext'",
	'an added column' => 'ALTER TABLE islist.rule_catalog ADD extra text',
	'a dropped column' => 'ALTER TABLE islist.rule_catalog DROP revision',
	'a changed type' => 'ALTER TABLE islist.rule_catalog ALTER revision TYPE text',
	'a changed log' => 'ALTER TABLE islist.change_log ALTER rule_id TYPE text',
	'a missing index' => 'DROP INDEX islist.rule_catalog_signature');

# Checks the database "damaged", and drops it.
sub refused_ok
{
	my ($name) = @_;

	is_deeply([ grep { $node->error($_, 'damaged') !~ $REFUSAL } @USES ], [], "$name: every use is refused");
	is($node->error(<<~'END', 'damaged'), '', "$name: loading, other DDL and removal work");
		LOAD 'islist_ext';
		CREATE TABLE other (a int);
		ALTER TABLE other RENAME a TO b;
		DROP TABLE other;
		DROP EXTENSION islist_ext;
		INSERT INTO readings (x) VALUES (20);
		CREATE EXTENSION islist_ext;
		END
	$node->sql('DROP DATABASE damaged');
	return;
}

for my $name (sort keys %DAMAGE)
{
	$node->sql('CREATE DATABASE damaged TEMPLATE model');
	$node->sql("SELECT fire(20); $DAMAGE{$name}", 'damaged');
	refused_ok($name);
}

my $session = $node->session('model');
$session->query_safe('SELECT fire(20)');
$node->sql($DAMAGE{'a changed log'}, 'model');
$session->query('SELECT fire(20)');
like($session->{stderr}, $REFUSAL, 'an open connection notices a change');
$session->{stderr} = '';
$node->sql('ALTER TABLE islist.change_log ALTER rule_id TYPE bigint USING rule_id::bigint', 'model');
is($session->query_safe('SELECT fire(20)'), 'band 2, band 1', 'and its repair');
$session->quit;

$node->finish_ok;
done_testing();
