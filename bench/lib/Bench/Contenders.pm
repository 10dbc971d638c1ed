# The ways of acting on a set's rules: ours, and those that a user could build by hand.  Each
# function sets one up, unless that has been done, and returns its name and the table to write to.
package Bench::Contenders;

use strict;
use warnings;

use Exporter 'import';

our @EXPORT_OK =
  qw(ours no_trigger indexed_rules statement_trigger row_trigger native_triggers query_per_rule
  custom_trigger);

# How to keep rules in a table, and find those that match the row NEW.  Every index covers the
# look-up.  GiST tests every entry of each page that it visits, so nearly empty pages double its
# speed.  RANGE stands for the set's range, and WIDEST for the width of its widest rule.
my %INDEXES = (
	spgist => {
		name    => 'SP-GiST',
		columns => 'RANGE AS span',
		index   => 'spgist (span) INCLUDE (id)',
		test    => 'span @> NEW.x' },
	gist => {
		name    => 'GiST',
		columns => 'RANGE AS span',
		index   => 'gist (span) INCLUDE (id) WITH (fillfactor = 10)',
		test    => 'span @> NEW.x' },
	btree_gist => {
		name      => 'btree_gist',
		extension => 'btree_gist',
		columns   => 'symbol, RANGE AS span',
		index     => 'gist (symbol, span) INCLUDE (id) WITH (fillfactor = 20)',
		test      => 'span @> NEW.x AND symbol = NEW.symbol' },
	bounded => {
		name    => 'bounded B-tree',
		columns => 'lo, lo + width AS hi',
		index   => 'btree (lo, hi) INCLUDE (id)',
		test    => 'lo BETWEEN NEW.x - WIDEST AND NEW.x AND hi > NEW.x' },
	by_symbol => {
		name    => 'B-tree on symbol',
		columns => 'symbol, lo, lo + width AS hi',
		index   => 'btree (symbol, lo, hi) INCLUDE (id)',
		test    => 'symbol = NEW.symbol AND lo <= NEW.x AND hi > NEW.x' },
	scan => {
		name    => 'no index',
		columns => 'lo, lo + width AS hi',
		test    => 'lo <= NEW.x AND hi > NEW.x' });

sub ours
{
	my ($set) = @_;

	$set->start_creating_rules;
	return { name => 'islist_ext', table => 'ours', ours => 1 };
}

sub no_trigger
{
	my ($set) = @_;

	$set->once(bare => 'CREATE UNLOGGED TABLE bare (LIKE input)');
	return { name => 'no trigger', table => 'bare', silent => 1 };
}

# Makes the table rules_KIND, and returns a query for the ids of the rules that match NEW.  The
# rules are shuffled, because SP-GiST builds a deep tree from sorted ones.
sub indexed_rules
{
	my ($set, $kind) = @_;
	my %index = %{ $INDEXES{$kind} };
	my $table = "rules_$kind";

	$index{columns} =~ s/RANGE/$set->{range}/;
	$index{test}    =~ s/WIDEST/$set->session->value('SELECT max(width) FROM source')/e;
	$set->once(
		$table => join ';',
		$index{extension} ? "CREATE EXTENSION $index{extension}" : (),
		"CREATE UNLOGGED TABLE $table AS "
		  . "SELECT id, $index{columns} FROM source ORDER BY hashint8(id)",
		$index{index} ? "CREATE INDEX ON $table USING $index{index}" : (),
		"VACUUM ANALYZE $table");
	return "SELECT id FROM $table WHERE $index{test}";
}

# A table whose trigger, of the given form, runs one statement in PL/pgSQL.
sub custom_trigger
{
	my ($set, $table, $form, $statement) = @_;

	$set->once($table => <<~"SQL");
		CREATE UNLOGGED TABLE $table (LIKE input);
		CREATE FUNCTION $table() RETURNS trigger LANGUAGE plpgsql
			AS \$\$ BEGIN $statement; RETURN NULL; END \$\$;
		CREATE TRIGGER fire AFTER @{[ $form =~ s/ / ON $table /r ]} EXECUTE FUNCTION $table()
		SQL
	return $table;
}

# Where there is an index, OFFSET 0 leaves the planner no choice but to probe it for each new row.
sub statement_trigger
{
	my ($set, $kind) = @_;
	my $look_up = indexed_rules($set, $kind) =~ s/NEW\./n./gr;

	$look_up .= ' OFFSET 0' if $INDEXES{$kind}{index};
	return {
		name  => "$INDEXES{$kind}{name}, statement",
		table => custom_trigger(
			$set, "statement_$kind",
			'INSERT REFERENCING NEW TABLE AS new_rows',
			"INSERT INTO log SELECT r.id, n.id FROM new_rows n, LATERAL ($look_up) r") };
}

sub row_trigger
{
	my ($set, $kind) = @_;
	my $look_up = indexed_rules($set, $kind);

	return {
		name  => "$INDEXES{$kind}{name}, row",
		table => custom_trigger(
			$set,                  "row_$kind",
			'INSERT FOR EACH ROW', "INSERT INTO log SELECT r.id, NEW.id FROM ($look_up) r") };
}

# A trigger with a WHEN clause for each rule.
sub native_triggers
{
	my ($set) = @_;

	$set->once(native => <<~"SQL");
		CREATE UNLOGGED TABLE native (LIKE input);
		CREATE FUNCTION native() RETURNS trigger LANGUAGE plpgsql
			AS \$\$ BEGIN INSERT INTO log VALUES (TG_ARGV[0]::bigint, NEW.id); RETURN NULL; END \$\$;
		SELECT format('CREATE TRIGGER rule_%s AFTER INSERT ON native FOR EACH ROW WHEN (%s) '
		              'EXECUTE FUNCTION native(%1\$s)', id, $set->{condition})
		  FROM source \\gexec
		SQL
	return { name => 'WHEN triggers', table => 'native' };
}

# A statement trigger that filters the new rows once for each rule.
sub query_per_rule
{
	my ($set) = @_;
	my @queries = $set->session->query(
		"SELECT format('SELECT %s, n.id FROM new_rows n WHERE %s', id, $set->{condition}) FROM source"
	);

	return {
		name  => 'a query for each rule, statement',
		table => custom_trigger(
			$set,
			'query_per_rule',
			'INSERT REFERENCING NEW TABLE AS new_rows',
			'INSERT INTO log ' . join ' UNION ALL ',
			map { s/NEW\./n./gr } @queries) };
}

1;
