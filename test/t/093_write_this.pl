# Each pair of conditions and of actions in "Write this, not that" differs as the page says.
use strict;
use warnings FATAL => 'all';

use FindBin;
use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $page = slurp_file("$FindBin::RealBin/../../docs/write-this-not-that.md");

# The two pieces of SQL in each line of a section's table.
sub pairs
{
	my ($heading) = @_;
	my ($section) = $page =~ /^## $heading\n(.*?)^## /ms;
	my @pairs = map { [ map { s/\\\|/|/gr } /^\| `(.*?)` \| `(.*?)` \|/ ] } grep { /^\| `/ } split /\n/, $section;

	ok(@pairs, "there is a table of \L$heading");
	return @pairs;
}

my $node = IslistCluster->launch('main', bare => 1, conf => <<'END');
shared_preload_libraries = pg_stat_statements
pg_stat_statements.track = all
client_min_messages = warning
END

# More watches than a table may have routes with expressions.
$node->sql(<<'END');
CREATE EXTENSION islist_ext;
CREATE EXTENSION pg_stat_statements;
CREATE TABLE t (price numeric, zone text, title text, at timestamptz, place point, body jsonb);
CREATE TABLE watches AS
SELECT i AS id, i AS owner, 10.0 * i AS level, ARRAY['z' || i] AS zones, 'w' || i AS word, ('w' || i)::tsquery AS query,
       day, day::timestamptz AS starts, (day + 1)::timestamptz AS expires, point(i, i) AS centre, 0.5::float8 AS radius,
       'f' || i AS field, jsonb_build_object('f' || i, 'w' || i) AS wanted
FROM generate_series(1, 600) i, LATERAL (SELECT date '2030-01-01' + i) d (day);
ALTER TABLE watches ADD PRIMARY KEY (id);

CREATE TABLE inbox (id int, price numeric);
CREATE VIEW inbox_view AS TABLE inbox;
CREATE TABLE latest (id int PRIMARY KEY, price numeric);
CREATE FUNCTION has_reached(numeric, numeric) RETURNS boolean IMMUTABLE RETURN $1 >= $2;
CREATE FUNCTION add_to_inbox(int, numeric) RETURNS void LANGUAGE plpgsql AS
    'BEGIN INSERT INTO inbox VALUES ($1, $2); END';
END

sub is_indexed
{
	my ($condition) = @_;
	return $node->sql(<<~"END");
		SELECT islist.drop_rules('t') \\gset
		SELECT islist.create_rule_set('t', 's', 'watches', \$\$$condition\$\$) \\gset
		SELECT bool_and(indexed_on IS NOT NULL) FROM islist.explain('t', 's')
		END
}

# How often an executor is started to write the five firings of one statement.
sub starts
{
	my ($action) = @_;
	return $node->sql(<<~"END");
		SELECT islist.create_rule_set('t', 's', 'watches', 'price > source.level', \$\$$action\$\$, or_replace => true) \\gset
		SELECT pg_stat_statements_reset() \\gset
		INSERT INTO t (price) VALUES (55);
		SELECT max(calls) FROM pg_stat_statements WHERE NOT toplevel AND query ~ 'inbox|latest'
		END
}

is(join(' ', map { is_indexed($_) } @$_), 't f', "$_->[0], not $_->[1]") for pairs('Conditions');
is(join(' ', map { starts($_) } @$_), '1 5', "$_->[0], not $_->[1]") for pairs('Actions');

$node->finish_ok;
done_testing();
