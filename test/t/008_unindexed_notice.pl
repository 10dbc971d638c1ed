# A statement that creates rules which will be tested for every row says so, once.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', bare => 1);
$node->sql('CREATE EXTENSION islist_ext; CREATE TABLE t (x int, y int, tags int[]); CREATE TABLE u (LIKE t)');

sub notices_are
{
	my ($count, $title, $sql) = @_;
	my $messages = $node->error($sql);

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return ok($messages !~ /^\S* ?(ERROR|WARNING):/m && $count == (() = $messages =~ /NOTICE:/g), $title)
	  || diag $messages;
}

# SQL that creates so many rules with the condition, in which %s is a rule's number.
sub creation
{
	my ($count, $condition, $table) = @_;

	return "SELECT count(islist.create_rule('@{[ $table // 't' ]}', gen_random_uuid()::text,
		format(\$\$$condition\$\$, i), events => '{update}')) FROM generate_series(1, $count) i;";
}

my $UNINDEXED = 'x + %s < y';

like($node->error(creation(1, $UNINDEXED)), qr/NOTICE: .*every row.*islist\.explain/s,
	'the notice says what will happen, and where to look');
notices_are(1, 'many such rules', creation(200, $UNINDEXED));
notices_are(1, 'one such branch', creation(3, "x = 1 OR $UNINDEXED" =~ s/%s/%1\$s/r));
notices_are(1, 'a clause that needs no token', creation(3, "tags @> '{}' AND $UNINDEXED"));
notices_are(2, 'two statements', creation(2, $UNINDEXED) x 2);
notices_are(2, 'two statements of a transaction', 'BEGIN;' . creation(2, $UNINDEXED) x 2 . 'COMMIT');
notices_are(1, 'a loop',
	"DO 'BEGIN FOR i IN 1 .. 5 LOOP PERFORM islist.create_rule(''u'', i::text, ''x + '' || i || '' < y''); END LOOP; END'");

notices_are(0, "none for $_", creation(20, $_))
  for 'x = %s', "x > 0 AND $UNINDEXED", 'tags @> ARRAY[%s]', 'OLD.x IS DISTINCT FROM NEW.x';
notices_are(0, 'none for a write', 'INSERT INTO t VALUES (1, 1); UPDATE t SET x = 2');
notices_are(0, 'none for loading', "SELECT islist.reindex('t')");

$node->sql("SELECT islist.create_rule('u', 'changed', 'x = 1')");
notices_are(1, 'a condition is changed to such a one', "SELECT islist.alter_rule('u', 'changed', 'x + 1 < y')");

$node->finish_ok;
done_testing();
