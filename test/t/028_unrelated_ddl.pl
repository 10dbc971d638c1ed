# The event triggers see every role's DDL.  They must not fail it, nor read or load others' rules.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $RULES = 20000;
my $node = IslistCluster->launch('main', conf => 'autovacuum = off');
$node->sql(<<"END");
SELECT add_bands('readings', 1, $RULES);
CREATE ROLE plain;
CREATE ROLE shut_out;
CREATE ROLE admin SUPERUSER;
GRANT CREATE ON DATABASE postgres TO plain, shut_out;
REVOKE ALL ON SCHEMA islist FROM PUBLIC;
GRANT USAGE ON SCHEMA islist TO plain;
END
$node->restart;

my @DDL = split /;\n/, <<'END';
CREATE SCHEMA mine;
SET search_path = mine;
CREATE TYPE mood AS ENUM ('sad');
ALTER TYPE mood ADD VALUE 'glad';
ALTER TYPE mood RENAME VALUE 'sad' TO 'blue';
CREATE TYPE pair AS (a int, b int);
ALTER TYPE pair RENAME ATTRIBUTE a TO c;
CREATE DOMAIN positive AS int CHECK (VALUE > 0);
ALTER DOMAIN positive RENAME TO natural_number;
CREATE COLLATION bytes FROM "C";
CREATE FUNCTION f(int) RETURNS int IMMUTABLE RETURN $1;
CREATE OR REPLACE FUNCTION f(int) RETURNS int IMMUTABLE RETURN $1 + 1;
ALTER FUNCTION f RENAME TO g;
CREATE OPERATOR ### (RIGHTARG = int, FUNCTION = g);
CREATE TABLE readings (id serial PRIMARY KEY, x int, m mood);
CREATE INDEX CONCURRENTLY by_x ON readings (g(x));
REINDEX TABLE CONCURRENTLY readings;
DROP INDEX CONCURRENTLY by_x;
ALTER TABLE readings RENAME x TO y;
ALTER TABLE readings ALTER y TYPE bigint, ADD z text;
ALTER TABLE readings DROP z;
ALTER TABLE IF EXISTS missing RENAME TO absent;
CREATE TABLE parent (x int) PARTITION BY LIST (x);
CREATE TABLE child PARTITION OF parent FOR VALUES IN (1);
ALTER TABLE parent DETACH PARTITION child CONCURRENTLY;
CREATE VIEW v AS SELECT * FROM readings;
CREATE MATERIALIZED VIEW mv AS SELECT * FROM v;
REFRESH MATERIALIZED VIEW mv;
CREATE TEMP TABLE scratch AS SELECT 1 AS x;
ALTER TABLE scratch RENAME x TO y;
DISCARD TEMP;
GRANT SELECT ON v TO PUBLIC;
COMMENT ON TABLE readings IS 'mine';
ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO PUBLIC;
CREATE EXTENSION citext;
DROP EXTENSION citext;
DROP FUNCTION g CASCADE;
DROP TYPE mood CASCADE;
DROP TABLE IF EXISTS child, missing;
ALTER SCHEMA mine RENAME TO ours;
DROP SCHEMA ours CASCADE;
END

# The rows that scans of the catalog have returned.  A backend reports them as it exits.
sub rows_read
{
	$node->await("SELECT count(*) = 1 FROM pg_stat_activity WHERE backend_type = 'client backend'");
	return $node->sql(<<~'END');
		SELECT seq_tup_read + (SELECT sum(idx_tup_read) FROM pg_stat_all_indexes i WHERE i.relid = t.relid)
		FROM pg_stat_all_tables t WHERE relid = 'islist.rule_catalog'::regclass
		END
}

my $loads = $node->loads;
for my $role (qw(plain shut_out admin))
{
	my $before = rows_read();
	is($node->error(join ";\n", 'SET client_min_messages = warning', "SET SESSION AUTHORIZATION $role", @DDL),
		'', "$role: every command works");
	cmp_ok(rows_read() - $before, '<', $RULES / 10, "$role: the rules are not scanned");
}
is($node->loads, $loads, 'no index was loaded');

my $before = rows_read();
is($node->sql('SELECT fire(20)'), 'band 2, band 1', 'the rules are as they were');
cmp_ok(rows_read() - $before, '>=', $RULES, 'a load does show in the count of rows read');

$loads = $node->loads;
$node->sql(join ";\n", @DDL, 'RESET search_path', 'ANALYZE', 'SELECT fire(20)');
is($node->loads, $loads, 'a loaded index stays loaded');

# Many shapes, some of which call a function, on a table that is locked.
my $SHAPES = 600;
$node->sql(<<"END");
SELECT format('CREATE TABLE wide (%s)', string_agg(format('c%s int', i), ', ')) FROM generate_series(0, 29) i \\gexec
CREATE FUNCTION half(int) RETURNS int IMMUTABLE RETURN \$1 / 2;
SELECT count(islist.create_rule('wide', 'r' || i, format('c%s BETWEEN 1 AND 2 AND abs(c%s) < %s', i % 30, i / 30,
    CASE i % 100 WHEN 0 THEN 'half(8)' ELSE '5' END), 'INSERT INTO fired (rule) VALUES (NEW.c0)'))
FROM generate_series(0, $SHAPES - 1) i;
END

my $VERSIONS = 'SELECT sum(xmin::text::bigint + xmax::text::bigint) FROM islist.rule_catalog';
my $versions = $node->sql($VERSIONS);
my $locker = $node->session;
$locker->query_safe('BEGIN; LOCK TABLE wide, readings, fired');
is( $node->error(join ";\n", "SET lock_timeout = '10s'", 'SET client_min_messages = warning', @DDL, <<~'END'), '',
	RESET search_path;
	CREATE FUNCTION abs(text) RETURNS int RETURN 1;
	CREATE FUNCTION half(text) RETURNS int RETURN 1;
	CREATE CAST (text AS point) WITH INOUT AS IMPLICIT;
	DROP CAST (text AS point);
	CREATE SCHEMA mine CREATE TABLE fired (c0 int, rule text);
	ALTER TABLE mine.fired DROP c0;
	DROP SCHEMA mine CASCADE;
	DROP FUNCTION abs(text), half(text)
	END
	'no command waits for the tables of rules, even if it has names in common with them');
$locker->query_safe('ROLLBACK');
is($node->sql($VERSIONS), $versions, 'nor writes or locks a rule');
$locker->quit;

$before = rows_read();
$node->sql(join ";\n", map { ("CREATE TABLE junk$_ (c0 int)", "ALTER TABLE junk$_ RENAME c0 TO c1", "DROP TABLE junk$_") } 1 .. 20);
is(rows_read() - $before, 0, 'commands on other tables read no rule, however many shapes there are');
$node->sql('CREATE SCHEMA tenant CREATE TABLE fired (c0 int); ALTER TABLE tenant.fired RENAME c0 TO c1; DROP SCHEMA tenant CASCADE');
is(rows_read() - $before, 0, 'nor do those on a table of the same name, in a schema that no action can reach');
$before = rows_read();
is($node->error('DROP FUNCTION half') =~ /2BP01/, 1, 'a function that is used stays');
cmp_ok(rows_read() - $before, '<', $SHAPES / 10, 'and only the shapes that use it are read');

# What is recorded of rules that have gone does not pile up.
my $RECORDED = "SELECT count(DISTINCT signature) FROM islist.dependency WHERE on_table = 'wide'::regclass";
$node->sql(<<"END");
SELECT count(islist.drop_rule('wide', 'r' || i)) FROM generate_series(0, $SHAPES - 1) i;
SELECT count(islist.create_rule('wide', 'r', format('c%s > c%s', i % 30, i / 30), or_replace => true))
FROM generate_series(0, $SHAPES - 1) i;
END
cmp_ok($node->sql($RECORDED), '<', $SHAPES, 'new shapes clear away what old ones have left');
is($node->sql("SELECT islist.drop_rules('wide'); $RECORDED"), "1\n0", 'drop_rules leaves nothing');

# An immutable function of a constant runs whenever its statement is planned.
$node->sql(<<'END');
CREATE TABLE planned (x int);
CREATE TABLE unrelated AS SELECT 1 AS x;
CREATE SEQUENCE plannings;
CREATE FUNCTION counted(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$BEGIN PERFORM nextval('plannings'); RETURN $1; END$$;
SELECT islist.create_rule('planned', 'values', 'x = 1', 'INSERT INTO fired (rule) VALUES (counted(1))'),
       islist.create_rule('planned', 'select', 'x = 1', 'INSERT INTO fired (rule) SELECT counted(2) FROM readings LIMIT 1');
END
my $writer = $node->session;

# How many of 20 writes plan anything, if another session runs some commands before each.
sub writes_that_plan
{
	my ($commands) = @_;
	my $WRITE = 'INSERT INTO planned VALUES (1); SELECT last_value FROM plannings';
	my $last = $writer->query_safe($WRITE);

	return scalar grep {
		my $previous = $last;
		$locker->query_safe($commands);
		($last = $writer->query_safe($WRITE)) != $previous;
	} 1 .. 20;
}

# The server itself plans anew for the first five runs, and when a temporary schema is created.
$locker = $node->session;
$locker->query_safe('CREATE TEMP TABLE first ()');
writes_that_plan('SELECT');
cmp_ok(writes_that_plan($_), '<=', 2, "plans outlast $_")
  for 'CREATE TEMP TABLE z (x int CHECK (x > 0)); DROP TABLE z', 'INSERT INTO unrelated VALUES (2); ANALYZE unrelated',
  'CREATE FUNCTION f() RETURNS int RETURN 1; DROP FUNCTION f';
is(writes_that_plan($_), 20, "but not $_")
  for 'ALTER TABLE fired ADD z int; ALTER TABLE fired DROP z', 'ALTER FUNCTION counted COST 5';
$_->quit for $writer, $locker;

$node->finish_ok;
done_testing();
