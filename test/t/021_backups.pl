# Rules survive pg_dump and pg_upgrade with no extra step, and a partial restore strands only some.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $source = IslistCluster->launch('source');
my $target = IslistCluster->launch('target', bare => 1);
my $files = PostgreSQL::Test::Utils::tempdir;

# The programs go by their own names.
delete $ENV{PGAPPNAME};

$source->sql(<<'END');
CREATE ROLE alice;
CREATE SCHEMA "Shop";
CREATE TYPE "Shop".side AS ENUM ('buy', 'sell');
CREATE DOMAIN "Shop".amount AS numeric CHECK (VALUE >= 0);
CREATE COLLATION "Shop".bytes FROM "C";
CREATE TABLE "Shop"."Order s" (id int, gone int, symbol text, price "Shop".amount,
                               side "Shop".side, day date, span interval, ratio float8);
ALTER TABLE "Shop"."Order s" DROP COLUMN gone;
CREATE FUNCTION "Shop".twice(numeric) RETURNS numeric IMMUTABLE RETURN 2 * $1;
CREATE FUNCTION "Shop".note() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO public.fired (rule, row_id) VALUES (TG_NAME || ' ' || TG_ARGV[0], NEW.id);
    RETURN NULL;
END $$;

CREATE TABLE parted (id serial, x int) PARTITION BY RANGE (x);
CREATE TABLE low PARTITION OF parted FOR VALUES FROM (0) TO (100);
CREATE TABLE high (x int, id int NOT NULL);
ALTER TABLE parted ATTACH PARTITION high DEFAULT;
GRANT USAGE ON SCHEMA "Shop" TO alice;
GRANT ALL ON ALL TABLES IN SCHEMA public, "Shop" TO alice;
GRANT ALL ON fired_n_seq TO alice;

-- These rows would fire rules if a restore tested them.
INSERT INTO readings (x) SELECT generate_series(1, 2000);
INSERT INTO parted (x) SELECT generate_series(1, 2000);
INSERT INTO "Shop"."Order s" (id, price) VALUES (0, 15);

SELECT add_bands('readings', 1, 300), drop_bands('readings', 101, 200);
SELECT add_band('readings', 'disabled', 0, 100);
SELECT islist.alter_rule('readings', 'disabled', enabled => false);
SELECT add_band('parted', 'parent', 90, 110), add_band('high', 'child', 100, 120, 1);

SET search_path = "Shop", public;
SET DateStyle = 'SQL, DMY';
SET IntervalStyle = sql_standard;
SELECT islist.create_rule('"Order s"', name, condition,
    'INSERT INTO fired (rule, row_id) VALUES (rule.name, twice(NEW.id))',
    priority => priority, payload => jsonb_build_array(name), once => once, stop => stop)
FROM (VALUES ('enum', $$side = 'sell' AND day = '03/02/2020'$$, 5, false, false),
             ('function', 'twice(price) BETWEEN 38 AND 42', 5, false, false),
             ('domain', 'price = 20::amount', 4, true, false),
             (E'it''s\t\\.', $$symbol COLLATE bytes > 'Z' OR symbol IN ('"', NULL, '{,}')$$, 3, false, false),
             ('styles', $$span = '-1 2:00' AND ratio = 0.1::float8 + 0.2$$, 2, false, false),
             ('stop', 'price = 20', 1, false, true),
             ('stopped', 'price = 20', 0, false, false)) r (name, condition, priority, once, stop);
SELECT islist.create_rule('"Order s"', 'rise', 'NEW.price > OLD.price',
    $$EXECUTE FUNCTION note('o''clock')$$, events => '{update}');
SET ROLE alice;
SELECT islist.create_rule('"Order s"', 'alice', 'price > 30',
    'INSERT INTO fired (rule, row_id) VALUES (current_user, NEW.id)', events => '{enter}');
END

my $LIST = 'SELECT * FROM islist.rules ORDER BY id';
my $rules = $source->sql($LIST);

# The database has the source's rules, has fired none, and fires them as the source does.
sub restored_ok
{
	my ($node, $database, $name) = @_;

	is($node->sql($LIST, $database), $rules, "$name: the same rules");
	is($node->sql('SELECT count(*) FROM fired', $database), 0, "$name: nothing fired");
	$node->bands_ok(200, "$name: the bands work", $database);
	is($node->sql(<<~'SQL', $database) . "\n", <<~"END", "$name: the other rules work");
		BEGIN;
		INSERT INTO "Shop"."Order s"
		VALUES (1, 'a', 20, 'sell', '2020-02-03', '-26 hours', 0.30000000000000004);
		UPDATE "Shop"."Order s" SET price = 35 WHERE id = 0;
		SELECT string_agg(rule, ', ' ORDER BY n) FROM fired GROUP BY row_id ORDER BY min(n);
		SELECT fire(95, 'parted'), fire(105, 'parted');
		SELECT islist.verify(on_table) FROM islist.rules GROUP BY on_table;
		SELECT max(id) AS last FROM islist.rules \gset
		SELECT add_band('parted', 'new', 90, 110) > :last;
		SELECT fire(105, 'parted'), count(*) FROM pg_trigger WHERE tgrelid = 'parted'::regclass;
		ROLLBACK;
		SQL
		enum, function, domain, it's\t\\., styles, stop
		rise o'clock, alice
		parent|child, parent
		t
		child, parent, new|1
		END
	return;
}

sub dump_to
{
	my ($file, $format, @options) = @_;
	command_ok([ 'pg_dump', '--no-sync', "--format=$format", "--file=$files/$file", @options,
			$source->connstr('postgres') ], "pg_dump to $file");
	return;
}

# Restores a dump, without a message, into a database of the target, which is made if missing.
sub restore
{
	my ($file, $database, @options) = @_;
	my @command = $file =~ /\.sql$/
	  ? ('psql', '-Xq', '--set=ON_ERROR_STOP=1', "--output=$files/output", "--file=$files/$file")
	  : ('pg_restore', '--exit-on-error', "$files/$file");

	$target->sql("CREATE DATABASE $database")
	  unless $target->sql("SELECT 1 FROM pg_database WHERE datname = '$database'");
	command_checks_all([ $command[0], '--dbname=' . $target->connstr($database), @options,
			@command[ 1 .. $#command ] ], 0, [], [qr/\A\z/], "restore of $file into $database @options");
	return;
}

restored_ok($source, 'postgres', 'source');
dump_to('all.sql', 'plain');
dump_to('inserts.sql', 'plain', '--rows-per-insert=100');
dump_to('clean.sql', 'plain', '--clean', '--if-exists');
dump_to('all.dump', 'custom');
dump_to('all.dir', 'directory', '--jobs=3');

# A dump that went through a pipe does not know the sizes of its tables, so --jobs begins with the
# triggers of partitioned ones.
command_ok([ 'sh', '-c', 'pg_dump --format=custom "$1" | cat >"$2"', 'sh', $source->connstr('postgres'),
		"$files/piped.dump" ], 'pg_dump through a pipe');
dump_to('rooted.dir', 'directory', '--load-via-partition-root');

# The target has no alice yet.
restore('all.dump', 'ownerless', '--no-owner', '--no-privileges');
my $STRANDED = 'SELECT on_table, name, owner = 0 FROM islist.rules WHERE problem IS NOT NULL ORDER BY id';
is($target->sql($STRANDED, 'ownerless'), '"Shop"."Order s"|alice|t', 'a missing owner is a problem');
$target->bands_ok(200, 'the rules of other owners work', 'ownerless');
$target->sql('CREATE ROLE alice');
my $WRITE = 'INSERT INTO "Shop"."Order s" (id, price) VALUES (1, 35)';
like($target->error($WRITE, 'ownerless'), qr/^\S+ WARNING: .*"alice"/, 'a matching write is warned');
is($target->sql('SELECT count(*) FROM fired', 'ownerless'), 0,
	'the rule runs as nobody, not even a namesake');
is($target->sql(q{SELECT islist.drop_rule('"Shop"."Order s"', 'alice')}, 'ownerless'), 't',
	'it can be dropped');
is($target->error($WRITE, 'ownerless'), '', 'which ends the warnings');

for my $case ([ 'all.sql', 'plain' ], [ 'inserts.sql', 'inserts' ], [ 'all.dump', 'custom' ],
	[ 'all.dump', 'atomic', '--single-transaction' ], [ 'all.dir', 'parallel', '--jobs=4' ],
	[ 'piped.dump', 'piped', '--jobs=2' ])
{
	restore(@$case);
	restored_ok($target, $case->[1], $case->[1]);
}

restore('all.dir', 'sections', '--jobs=4', '--section=pre-data', '--section=data');
restore('all.dir', 'sections', '--jobs=4', '--section=post-data');
restored_ok($target, 'sections', 'two parallel passes');

# --jobs has only some chance of loading partitions last.  A list makes sure of it.
for my $file (qw(all.dir rooted.dir))
{
	my ($list) = run_command([ 'pg_restore', '--list', "$files/$file" ]);
	my $late = qr/TABLE DATA public (low|high) /;
	my $database = 'late_' . $file =~ s/\W.*//r;

	append_to_file("$files/$database", join "\n", sort { ($a =~ $late ? 1 : 0) <=> ($b =~ $late ? 1 : 0) } split /\n/, $list);
	restore($file, $database, "--use-list=$files/$database");
	restored_ok($target, $database, "$file, partitions last");
}

# While one connection of a restore has made the trigger, only the others are exempt from it.
my $POSE = "SET application_name = pg_restore; SET check_function_bodies = off; SET search_path = ''";
my $LOAD = 'BEGIN; INSERT INTO public.parted VALUES (0, 95); SELECT count(*) FROM public.fired; ROLLBACK';
my $worker = $target->session('plain');
my $trigger = $target->sql("SELECT tgname FROM pg_trigger WHERE tgrelid = 'parted'::regclass", 'plain');
is($target->sql("$POSE; $LOAD", 'plain'), 1, 'a restore of data alone fires rules');
$worker->query_safe(<<"END");
$POSE;
DROP TRIGGER $trigger ON public.parted;
CREATE TRIGGER $trigger AFTER INSERT OR DELETE OR UPDATE ON public.parted
    FOR EACH ROW EXECUTE FUNCTION islist.fire();
END
is($target->sql("$POSE; $LOAD", 'plain'), 0, 'another connection of the restore does not');
is($target->sql($LOAD, 'plain'), 1, 'an ordinary writer does');
is($target->sql("$POSE; SET application_name = psql; $LOAD", 'plain'), 1, 'and a script');
is($target->sql("$POSE; SET ROLE alice; $LOAD", 'plain'), 1, 'and one who only poses as a restore');
$worker->quit;
$target->await("SELECT count(*) = 0 FROM pg_locks WHERE locktype = 'advisory'");
is($target->sql("$POSE; $LOAD", 'plain'), 1, 'the exemption ends with the restore');

# --clean meets loaded indexes, other rules under the same ids, and a connection that has used them.
my $session = $target->session('custom');
for my $case (['clean.sql'], [ 'all.dump', '--clean' ], [ 'all.dump', '--clean', '--single-transaction' ],
	[ 'all.dir', '--clean', '--jobs=4' ])
{
	my ($file, @options) = @$case;
	$session->query_safe("SELECT add_band('readings', 'band 1', 0, 5), add_band('readings', 'extra', 20, 25)");
	is($session->query_safe('SELECT fire(20)'), 'band 2, extra', 'the rules have drifted');
	restore($file, 'custom', @options);
	restored_ok($target, 'custom', "$file @options");
	is($session->query_safe('SELECT fire(20)'), 'band 2, band 1', 'an open connection follows');
}
$session->quit;

# With --disable-triggers, the rules arrive behind the back of the catalog's own trigger.
restore('all.dump', 'halves', '--schema-only');
is($target->sql("SELECT count(*) FROM islist.stab('readings', 'x', 20)", 'halves'), 0,
	'a schema has no rules');
restore('all.dump', 'halves', '--data-only', '--disable-triggers');
restored_ok($target, 'halves', 'schema, then data');

# A dump without the extension's data loses the single rules, and verify tells of which tables.
$target->sql('CREATE DATABASE kinds');
$target->sql(<<'END', 'kinds');
CREATE EXTENSION islist_ext;
CREATE TABLE limits (id int PRIMARY KEY);
CREATE PROCEDURE add_rule(t regclass) LANGUAGE sql AS $$SELECT islist.create_rule(t, 'r', 'x > 0', 'SELECT 1')$$;
CREATE PROCEDURE add_set(t regclass) LANGUAGE sql AS
    $$SELECT islist.create_rule_set(t, 's', 'limits', 'x > source.id', 'SELECT 1')$$;
CREATE TABLE only_rule (x int); CALL add_rule('only_rule');
CREATE TABLE only_set (x int); CALL add_set('only_set');
CREATE TABLE rule_first (x int); CALL add_rule('rule_first'); CALL add_set('rule_first');
CREATE TABLE set_first (x int) PARTITION BY LIST (x); CALL add_set('set_first');
CREATE TABLE set_first_part PARTITION OF set_first DEFAULT;
BEGIN; CALL add_rule('set_first'); ROLLBACK; CALL add_rule('set_first');
CREATE TABLE emptied (x int); CALL add_rule('emptied'); SELECT islist.drop_rule('emptied', 'r');
END
my $LACKING = <<'END';
SELECT string_agg(relname, ' ' ORDER BY relname) FROM pg_class, islist.verify(oid)
WHERE relnamespace = 'public'::regnamespace AND relkind IN ('r', 'p')
END
is($target->sql($LACKING, 'kinds'), '', 'nothing is missing before a dump');
for my $case ([ 'whole', '--no-owner', '' ], map { [ @$_, 'emptied only_rule rule_first set_first' ] }
	[ 'schema_only', '--schema-only' ], [ 'excluded', '--exclude-schema=islist' ])
{
	my ($name, $option, $lacking) = @$case;

	command_ok([ 'pg_dump', '--no-sync', '--format=custom', $option, "--file=$files/$name", $target->connstr('kinds') ],
		"pg_dump $option");
	restore($name, $name);
	is($target->sql($LACKING, $name), $lacking, "$name: the tables that verify reports");
}
$target->sql(<<'END', 'schema_only');
CALL add_rule('set_first');
CALL add_rule('only_rule'); SELECT islist.drop_rule('only_rule', 'r');
SELECT islist.drop_rules('emptied');
END
is($target->sql($LACKING, 'schema_only'), 'rule_first', 'a new rule or drop_rules settles it for one table');

# Both tables that are left out have a rule named "parent".
$source->sql("CREATE TABLE other (id int, x int); SELECT add_band('other', 'parent', 0, 5)");
dump_to('partial.sql', 'plain', map { "--exclude-table=$_" } qw(parted* low high other));
$source->sql('DROP TABLE other');
restore('partial.sql', 'partial');
is($target->sql($STRANDED, 'partial'), "-|parent|f\n-|child|f\n-|parent|f",
	'a missing table is a problem');
$target->bands_ok(200, 'the rules of other tables work', 'partial');
is($target->sql("CREATE TABLE high (id serial, x int); SELECT fire(105, 'high')", 'partial'),
	'', 'a later table of that name does not get them');
command_ok([ 'pg_dump', '--no-sync', "--file=$files/again.sql", $target->connstr('partial') ],
	'stranded rules can be dumped');
restore('again.sql', 'again');
is($target->sql($LIST, 'again'), $target->sql($LIST, 'partial'), 'and restored');
is($target->sql("SELECT islist.drop_rule('-', 'child'); SELECT islist.drop_rules('-'); $STRANDED", 'partial'),
	"t\n2", 'and dropped, by name or all at once');

# A table may come without the schema of a function that its rule calls.
$source->sql(<<'END');
CREATE TABLE needy (id serial, x int);
SELECT islist.create_rule('needy', 'needy', '"Shop".twice(x) > 0', 'SELECT 1');
END
dump_to('needy.sql', 'plain', '--exclude-schema="Shop"');
$source->sql('DROP TABLE needy');
restore('needy.sql', 'needy');
like($target->sql("SELECT problem FROM islist.rules WHERE name = 'needy'", 'needy'),
	qr/Shop/, 'a missing function is a problem');
like($target->error("SELECT fire(1, 'needy')", 'needy'), qr/ERROR: .*needy/s,
	'its rule is not skipped in silence');
is($target->sql("SELECT islist.drop_rule('needy', 'needy'); SELECT fire(1, 'needy') IS NULL", 'needy'),
	"t\nt", 'dropping the rule makes the table writable');

# --clean drops a function of a table's row before that table.
$target->sql('CREATE DATABASE rowwise');
$target->add_fixture('rowwise');
$target->sql(<<'END', 'rowwise');
CREATE FUNCTION is_odd(readings) RETURNS boolean RETURN $1.x % 2 = 1;
SELECT islist.create_rule('readings', 'odd', 'is_odd(NEW)', 'INSERT INTO fired VALUES (DEFAULT, rule.name, NEW.id)');
END
command_ok([ 'pg_dump', '--no-sync', '--clean', "--file=$files/rowwise.sql", $target->connstr('rowwise') ],
	'pg_dump of a rule on a whole row');
restore('rowwise.sql', 'rowwise');
is($target->sql('SELECT fire(1)', 'rowwise'), 'odd', 'which fires after a restore over itself');

$source->sql('CREATE ROLE backup LOGIN IN ROLE pg_read_all_data');
command_ok([ 'pg_dump', '--no-sync', "--file=$files/backup.sql", $source->connstr('postgres') . ' user=backup' ],
	'pg_read_all_data may dump');
restore('backup.sql', 'backup');
restored_ok($target, 'backup', 'dump by pg_read_all_data');
$target->finish_ok(qr/"alice"/);

my $upgraded = IslistCluster->launch('upgraded', bare => 1);
my $bindir = $source->config_data('--bindir');
$upgraded->stop;
$source->finish_ok;

# pg_upgrade writes to the current directory.
chdir $files or die "could not enter $files: $!";
command_ok([ 'pg_upgrade', '--no-sync', '-b', $bindir, '-B', $bindir, '-d', $source->data_dir,
		'-D', $upgraded->data_dir, '-s', $upgraded->host, '-p', $source->port, '-P', $upgraded->port ],
	'pg_upgrade');
chdir '/' or die "could not leave $files: $!";
$upgraded->start;
restored_ok($upgraded, 'postgres', 'pg_upgrade');
$upgraded->sql("SELECT add_bands('readings', 101, 150), drop_bands('readings', 1, 10)");
$upgraded->bands_ok(240, 'the upgraded index follows changes');
like($upgraded->error('DROP FUNCTION "Shop".twice'), qr/2BP01/, 'and schema changes are still watched');
$upgraded->finish_ok;

done_testing();
