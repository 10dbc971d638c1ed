# The tutorial's Python runs, as a role without special rights, and prints what the page shows.
use strict;
use warnings FATAL => 'all';

use FindBin;
use IPC::Run;
use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $PYTHON = '/usr/bin/python3';
my $END_OF_BLOCK = "end of block\n";

plan skip_all => 'psycopg is not installed'
  unless -x $PYTHON && IPC::Run::run([ $PYTHON, '-c', 'import psycopg' ], '2>', \my $complaint);

my $node = IslistCluster->launch('main', bare => 1);
$node->sql('CREATE ROLE developer LOGIN; CREATE DATABASE market OWNER developer');
$node->sql('CREATE EXTENSION islist_ext', 'market');
local @ENV{qw(PGHOST PGPORT PGUSER)} = ($node->host, $node->port, 'developer');

# A block that has no text block after it prints nothing.
my ($program, @shown) = ('');
my $page = slurp_file("$FindBin::RealBin/../../docs/tutorial.md");
while ($page =~ /^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?/msg)
{
	push @shown, $2 // '';
	$program .= $1 . qq{print("""$END_OF_BLOCK""", end="")\n};
}
ok(@shown, 'the page has blocks of Python');

IPC::Run::run([ $PYTHON, '-I', '-' ], \$program, \my $output, \my $errors,
	IPC::Run::timeout($PostgreSQL::Test::Utils::timeout_default));
is($errors, '', 'the program runs');
my @printed = split /\Q$END_OF_BLOCK/, $output, -1;
is($printed[$_], $shown[$_], 'block ' . ($_ + 1)) for 0 .. $#shown;

$node->finish_ok;
done_testing();
