# On tables that pg_partman partitions: the watched table, and the one that the actions write.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', bare => 1);
my $version = $node->sql("SELECT default_version FROM pg_available_extensions WHERE name = 'pg_partman'");
plan skip_all => 'pg_partman is not installed' unless $version;

# Both tables have partitions of ten ids.  Version 5 has renamed the kind.
my $kind = $version =~ /^4\./ ? 'native' : 'range';
$node->sql(<<"END");
CREATE EXTENSION islist_ext;
CREATE SCHEMA partman;
CREATE EXTENSION pg_partman SCHEMA partman;
CREATE TABLE readings (id bigint NOT NULL, x int) PARTITION BY RANGE (id);
CREATE TABLE fired (id bigint NOT NULL, n bigserial, what text) PARTITION BY RANGE (id);
CREATE TABLE limits (name text PRIMARY KEY, above int);
INSERT INTO limits VALUES ('warm', 10), ('hot', 20);

SELECT islist.create_rule('readings', 'before', 'x < 0', 'INSERT INTO fired (id, what) VALUES (NEW.id, rule.name)',
    events => '{insert}');
SELECT partman.create_parent(name, 'id', p_type => '$kind', p_interval => '10', p_premake => 2)
FROM unnest('{public.readings, public.fired}'::text[]) name;
SELECT islist.create_rule_set('readings', 'limits', 'limits', 'x > source.above',
    'INSERT INTO fired (id, what) VALUES (NEW.id, source.name)', priority => 'source.above');
SELECT islist.create_alarm('readings', 'odd', 'x = 7', 'INSERT INTO fired (id, what) VALUES (NEW.id, rule.event)',
    per => 'true');
END

# The writer keeps its connection, and so its caches, while the partitions come and go.
my $writer = $node->session;

# Writes a reading, and tells where it went, what it fired, and where that was noted.
sub write_reading
{
	my ($id, $x) = @_;
	return $writer->query_safe(<<~"END") =~ s/\n/: /r;
		INSERT INTO readings VALUES ($id, $x) RETURNING tableoid::regclass;
		SELECT string_agg(what || ' in ' || tableoid::regclass, ', ' ORDER BY n) FROM fired WHERE id = $id;
		END
}

is(write_reading(1, -1), 'readings_p0: before in fired_p0', 'a rule from before create_parent fires');
is(write_reading(15, 25), 'readings_p10: hot in fired_p10, warm in fired_p10', 'a set from after it fires');
is(write_reading(25, 7), 'readings_p20: enter in fired_p20', 'an alarm enters');

$node->sql('SELECT partman.run_maintenance()');
is(write_reading(45, 15), 'readings_p40: warm in fired_p40, leave in fired_p40',
	'the set and the alarm go on in a partition that run_maintenance made');

$node->sql('CALL partman.run_maintenance_proc()');
is(write_reading(65, 7), 'readings_p60: enter in fired_p60', 'and in one that run_maintenance_proc made');

$node->sql(<<'END');
UPDATE partman.part_config SET retention = '30', retention_keep_table = parent_table = 'public.readings';
SELECT partman.run_maintenance();
END
is($node->sql("SELECT to_regclass('fired_p0'), relispartition FROM pg_class WHERE relname = 'readings_p0'"),
	'|f', 'retention has dropped one partition, and detached another');
is($node->sql('INSERT INTO readings_p0 VALUES (2, 99); SELECT count(*) FROM fired WHERE id = 2'),
	0, 'the detached one fires nothing');

$node->sql(<<'END');
UPDATE partman.part_config SET retention = '10', retention_keep_table = false;
SELECT partman.run_maintenance();
END
is($node->sql("SELECT to_regclass('readings_p40')"), '', 'retention has dropped a watched partition');
is(write_reading(66, -1), 'readings_p60: before in fired_p60, leave in fired_p60', 'rules and states outlive that');

# pg_partman moves a row out of the default partition by deleting it and inserting it again.
is(write_reading(500, 15), 'readings_default: warm in fired_default', 'the default partition fires');
my $COUNT = 'SELECT count(*) FROM fired WHERE id >= 500';
$node->sql("SELECT partman.partition_data_id('public.readings')");
is($node->sql($COUNT), 2, 'a row that is moved out of it fires again');
write_reading(600, 15);
$node->sql("SET session_replication_role = replica; SELECT partman.partition_data_id('public.readings')");
is($node->sql("SELECT tableoid::regclass, ($COUNT) FROM readings WHERE id = 600"),
	'readings_p600|3', 'unless the session is a replica');

is($node->sql("SELECT islist.verify('readings')"), '', 'the index is sound');
$writer->quit;
$node->finish_ok;
done_testing();
