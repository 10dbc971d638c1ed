# ALTER EXTENSION UPDATE keeps the rules and all that users have built on 1.0.0, whose dumps restore.
use strict;
use warnings FATAL => 'all';

use Digest::SHA qw(sha256_hex);
use FindBin;
use IslistCluster;
use IslistUpgrade qw(dump_of objects_of);
use PostgreSQL::Test::Utils;
use Test::More;

my $UPDATE = 'ALTER EXTENSION islist_ext UPDATE';
my $node = IslistCluster->launch('main', bare => 1);

is( sha256_hex(slurp_file("$FindBin::RealBin/../../sql/islist_ext--1.0.0.sql")),
	'011c80cfc178a3152e60a964fc5bee5a8b4bc53a2b895a2fd8ff5df50ae8026c',
	'the script of 1.0.0 is as released');

# Makes a database with that version of the extension, or with the default, and 50 bands.
sub create_database
{
	my ($name, $version) = @_;

	$node->sql("CREATE DATABASE $name");
	$node->add_fixture($name, $version);
	$node->sql("SELECT add_bands('readings', 1, 50)", $name);
	return;
}

$node->sql('CREATE ROLE alice; CREATE ROLE keeper LOGIN');
create_database('fresh');
create_database('old', '1.0.0');
my $fresh = objects_of($node, 'fresh');
ok("@{ objects_of($node, 'old') }" ne "@$fresh", 'the objects of 1.0.0 differ from a fresh install');
$node->bands_ok(50, 'the rules work on them', 'old');
$node->sql("CREATE DATABASE $_ TEMPLATE old") for qw(generous granted busy);

# The lines of this before an update are all there after it.
my $INTERFACE = <<'END';
SELECT format('%s (%s) %s, %s of that name', oid::regproc, pg_get_function_arguments(oid),
              pg_get_function_result(oid), count(*) OVER (PARTITION BY proname)), oid
FROM pg_proc WHERE pronamespace = 'islist'::regnamespace;
SELECT c.oid, relname, reloptions, attnum, attname, format_type(atttypid, atttypmod)
FROM pg_class c JOIN pg_attribute ON attrelid = c.oid
WHERE relnamespace = 'islist'::regnamespace AND relkind IN ('r', 'v');
END
my $STORAGE = "SELECT pg_relation_filenode(tableoid), ctid, xmin, id FROM islist.rule_catalog ORDER BY id";
my @interface = split /\n/, $node->sql($INTERFACE, 'old');
my $storage = $node->sql($STORAGE, 'old');

is($node->error($UPDATE, 'old'), '', 'the update has nothing to say');
is_deeply(objects_of($node, 'old'), $fresh, 'the objects then equal those of a fresh install');
is($node->sql($STORAGE, 'old'), $storage, 'no rule is rewritten');
my %updated = map { $_ => 1 } split /\n/, $node->sql($INTERFACE, 'old');
is_deeply([ grep { !$updated{$_} } @interface ], [], 'old functions, columns and options stay, without overloads');
$node->bands_ok(50, 'the rules work', 'old');

# Default privileges.
$node->sql(<<"END", 'generous');
ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO PUBLIC, alice;
ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO PUBLIC, alice;
ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO alice WITH GRANT OPTION;
ALTER DEFAULT PRIVILEGES REVOKE ALL ON FUNCTIONS FROM PUBLIC;
$UPDATE;
ALTER DEFAULT PRIVILEGES REVOKE ALL ON TABLES FROM PUBLIC, alice;
ALTER DEFAULT PRIVILEGES REVOKE ALL ON SEQUENCES FROM PUBLIC, alice;
ALTER DEFAULT PRIVILEGES REVOKE ALL ON FUNCTIONS FROM alice;
ALTER DEFAULT PRIVILEGES GRANT ALL ON FUNCTIONS TO PUBLIC;
END

# The privileges in force on the extension's objects, one a line.
my $PRIVILEGES = <<'END';
SELECT name, a.grantee::regrole, privilege_type, is_grantable
FROM (SELECT oid::regclass::text, coalesce(relacl, acldefault(CASE relkind WHEN 'S' THEN 's' ELSE 'r' END::"char", relowner))
      FROM pg_class WHERE relnamespace = 'islist'::regnamespace AND relkind <> 'i'
      UNION ALL
      SELECT attrelid::regclass || '.' || attname, attacl FROM pg_attribute WHERE attrelid::regclass::text LIKE 'islist.%'
      UNION ALL
      SELECT oid::regproc::text, coalesce(proacl, acldefault('f', proowner))
      FROM pg_proc WHERE pronamespace = 'islist'::regnamespace
      UNION ALL
      SELECT nspname, nspacl FROM pg_namespace WHERE nspname = 'islist') o (name, acl), aclexplode(acl) a
ORDER BY 1, 2, 3
END

# What a dump says of those privileges, in any order.
sub dumped_privileges
{
	my ($database) = @_;
	return join "\n", sort grep { /^(GRANT|REVOKE) .* islist\b/ } split /\n/, dump_of($node, $database);
}

is($node->sql($PRIVILEGES, 'generous'), $node->sql($PRIVILEGES, 'fresh'), 'default privileges change nothing');
is(dumped_privileges($_), '', "$_: a dump has no privileges of ours") for qw(fresh generous);
is($node->sql(<<'END', 'generous'), '', 'a role may read every view, and do nothing else with any relation');
SELECT relname FROM pg_class
WHERE relnamespace = 'islist'::regnamespace
  AND (has_table_privilege('alice', oid, 'SELECT') <> (relkind = 'v')
       OR has_table_privilege('alice', oid, 'INSERT, UPDATE, DELETE, TRUNCATE, REFERENCES, TRIGGER'))
END

# Users' views, grants and revokes.
$node->sql(<<'END', 'granted');
CREATE VIEW my_rules AS SELECT * FROM islist.rules;
CREATE VIEW my_stats AS SELECT * FROM islist.stats;
CREATE VIEW my_matches AS SELECT m.name FROM islist.match(ROW(0, 20)::readings) m;
CREATE FUNCTION my_rule() RETURNS bigint RETURN islist.create_rule('readings', 'mine', 'x < 0');
REVOKE USAGE ON SCHEMA islist FROM PUBLIC;
GRANT USAGE ON SCHEMA islist TO alice;
REVOKE SELECT ON islist.rules, islist.stats FROM PUBLIC;
GRANT SELECT (id, name) ON islist.rules, islist.rule_catalog TO alice;
GRANT SELECT ON islist.stats, islist.rule_catalog, islist.rule_id, islist.change_log TO alice WITH GRANT OPTION;
REVOKE EXECUTE ON ALL FUNCTIONS IN SCHEMA islist FROM PUBLIC;
GRANT EXECUTE ON FUNCTION islist.create_rule, islist.follow_ddl TO alice;
END
my $VIEWS = 'TABLE my_rules ORDER BY id; TABLE my_matches; SELECT on_table, rules FROM my_stats';
my $views = $node->sql($VIEWS, 'granted');
my $privileges = $node->sql($PRIVILEGES, 'granted');
my $dumped = dumped_privileges('granted');
my %old_objects = map { $_ => 1 } $privileges =~ /^([^|]+)/mg;
like($dumped, qr/^GRANT SELECT ON TABLE islist.rule_catalog TO alice/m, "a dump has users' grants");

$node->sql($UPDATE, 'granted');
is($node->sql($VIEWS, 'granted'), $views, "users' views survive the update");
is( join("\n", grep { /^([^|]+)/ && $old_objects{$1} && !/pg_database_owner/ } split /\n/, $node->sql($PRIVILEGES, 'granted')),
	$privileges, 'and their grants and revokes');
is(dumped_privileges('granted'), $dumped, 'which later dumps still have');

$node->sql('REVOKE SELECT ON islist.rule_catalog FROM pg_database_owner', 'granted');
$node->sql('CREATE DATABASE restored');
$node->sql(dump_of($node, 'granted'), 'restored');
is($node->sql($PRIVILEGES, 'restored'), $node->sql($PRIVILEGES, 'granted'), 'a restore brings them all back');
is($node->sql($VIEWS, 'restored'), $views, 'with the views');

$node->sql('ALTER DATABASE old OWNER TO keeper');
$node->sql('GRANT SELECT ON readings, fired, readings_id_seq, fired_n_seq, serial_number TO keeper', 'old');
like(dump_of($node, 'old', '--username=keeper'), qr/\tband 50\t/, "the database's owner can dump the rules");

# Writers during the update.
my ($early, $updater, $warm, $cold) = map { $node->session('busy') } 1 .. 4;
my $WAITING = "SELECT count(*) FROM pg_stat_activity WHERE wait_event_type = 'Lock'";
$warm->query_safe('SELECT fire(20)');
$early->query_safe("BEGIN; SELECT fire(20), add_band('readings', 'early', 20, 21, 9)");
$updater->query_until(qr/sent/, "\\echo sent\nBEGIN; $UPDATE;\n");
$node->await("SELECT ($WAITING) = 1");
is($early->query_safe("SELECT fire(20); COMMIT"), 'early, band 2, band 1', 'the update waits for a writer');
$updater->query_safe('');
$_->query_until(qr/sent/, "\\echo sent\nSELECT fire(20);\n") for $warm, $cold;
$node->await("SELECT ($WAITING) = 2");
$updater->query_safe('COMMIT');
is($warm->query_safe(''), 'early, band 2, band 1', 'a writer waits for the update, and then fires');
is($cold->query_safe(''), 'early, band 2, band 1', 'also one that had not used rules before');
$_->quit for $early, $updater, $warm, $cold;
$node->bands_ok(51, 'and all is well', 'busy');

# In this dump, the table rules_then holds what islist.rules showed in 1.0.0.
$node->sql('CREATE ROLE postgres SUPERUSER') unless $node->sql("SELECT to_regrole('postgres')");
$node->sql('CREATE DATABASE dumped');
is($node->error(slurp_file("$FindBin::RealBin/../data/dump-1.0.0.sql"), 'dumped'), '', 'a dump of 1.0.0 restores');
is( $node->sql(<<'END', 'dumped'), $node->sql('TABLE rules_then ORDER BY id', 'dumped'), 'with every rule as it was');
SELECT id, on_table, name, condition, action, events, priority, payload, once, stop, enabled, owner, problem
FROM islist.rules ORDER BY id
END
is($node->sql(<<'SQL', 'dumped') . "\n", <<'END', 'they fire as they did, and follow schema changes');
SELECT count(*) FROM fired;
ALTER TABLE shop.orders RENAME price TO cost;
INSERT INTO shop.orders VALUES (1, 'ABC', 20, 'sell', '2020-02-03', '{x,y}', '{"n": 4}');
INSERT INTO shop.orders VALUES (2, 'b', 20, 'buy', '2020-02-03', '{y}', '{"n": 3}');
UPDATE shop.orders SET cost = 35 WHERE id = 2;
DELETE FROM shop.orders WHERE id = 2;
INSERT INTO readings VALUES (3, 105);
SELECT id, string_agg(rule, ', ' ORDER BY n) FROM fired GROUP BY id ORDER BY id;
SELECT name FROM islist.stab('readings', 'x', -5);
SELECT islist.verify(on_table) FROM islist.rules GROUP BY on_table;
SELECT islist.create_rule('readings', 'new', 'x < 0') > max(id) FROM rules_then;
SQL
0
1|enum and date, function, it's text, array, json, once, stop
2|function, stop, rise o'clock, alice:enter, deleted, alice:leave
3|child, parent
no action
t
END

$node->finish_ok;
done_testing();
