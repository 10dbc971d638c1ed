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

$node->finish_ok;
done_testing();
