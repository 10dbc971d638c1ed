# The examples in the manual run, and print what it says they print.
use strict;
use warnings FATAL => 'all';

use FindBin;
use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $ROOT = "$FindBin::RealBin/../..";
my $node = IslistCluster->launch('main', bare => 1);

# What psql prints for a script in a new session, without trailing spaces.
sub printed
{
	my ($database, $sql) = @_;
	my $output = $node->safe_psql($database, "\\pset format aligned\n\\pset tuples_only off\n$sql");
	return $output =~ s/ +$//mgr =~ s/\n*\z/\n/r;
}

# Each page has a database, in which its SQL blocks run in order.  The text block after each one is
# the output of its last statement.
for my $page (qw(README docs/reference docs/conditions docs/rule-sets docs/alarms docs/internals))
{
	my $database = lc $page =~ s{.*/}{}r;
	my @examples = slurp_file("$ROOT/$page.md") =~ /^```sql\n(.*?)^```\n(?:\n```text\n(.*?)^```)?/msg;

	$node->sql("CREATE DATABASE \"$database\"");
	$node->sql('CREATE EXTENSION islist_ext', $database) if $page ne 'README';
	ok(@examples, "$page has examples");
	for my $number (1 .. @examples / 2)
	{
		my ($sql, $shown) = splice @examples, 0, 2;
		$shown //= "a text block with the output\n";
		is(substr(printed($database, $sql), -length $shown), $shown, "$page: example $number");
	}
}

# Every condition in the table of clauses is on the right side of it.
$node->sql(<<'END', 'conditions');
CREATE TABLE t (x integer, y integer, s text, flag boolean, ratio real, at timestamptz, ip inet,
                body jsonb, tags integer[], span int4range, p point, doc tsvector)
END
my ($clauses) = slurp_file("$ROOT/docs/conditions.md") =~ /^### Clauses\n(.*?)^#/ms;
my @rows = $clauses =~ /^\| [^|]+ \| (`.*`) \| (`.*`) \|$/mg;
ok(@rows, 'there is a table of clauses');
for my $i (0 .. $#rows)
{
	for my $condition ($rows[$i] =~ /`(.*?)`/g)
	{
		is($node->sql(<<~"END", 'conditions'), $i % 2 ? 'rechecked' : 'indexed', $condition);
			SELECT islist.create_rule('t', 'r', \$\$$condition\$\$, events => '{update}', or_replace => true) \\gset
			SELECT DISTINCT CASE WHEN indexed_on IS NULL THEN 'rechecked' ELSE 'indexed' END
			FROM islist.explain('t', 'r')
			END
	}
}

$node->finish_ok;
done_testing();
