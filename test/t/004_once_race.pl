# Many writers race for many once rules, and some roll back.  Each rule fires one time in all, and
# no writer fails.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $seed = $ENV{ISLIST_SEED} // 1;
note "seed $seed";

my $node = IslistCluster->launch('main', bare => 1);
$node->sql(<<'END');
CREATE EXTENSION islist_ext;
CREATE TABLE t (x integer);
CREATE TABLE log (rule text, x integer);
CREATE SEQUENCE rising;
END

for my $level ('READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE')
{
	$node->sql(<<~'END');
		TRUNCATE log;
		ALTER SEQUENCE rising RESTART;
		SELECT islist.create_rule('t', i::text, 'x >= ' || i, 'INSERT INTO log VALUES (rule.name, NEW.x)',
		                          once => true, or_replace => true)
		FROM generate_series(1, 500) i
		END
	my $script = PostgreSQL::Test::Utils::tempdir() . '/writer.sql';
	append_to_file($script, <<~"END");
		BEGIN ISOLATION LEVEL $level;
		INSERT INTO t VALUES (nextval('rising'));
		\\sleep 200 us
		\\if random(1, 3) = 1
		ROLLBACK;
		\\else
		COMMIT;
		\\endif
		END
	command_checks_all(
		[ 'pgbench', '-n', '-c6', '-t150', "--random-seed=$seed", '-f', $script, $node->connstr('postgres') ],
		0, [qr{processed: 900/900}], [], "$level: no writer fails");
	is($node->sql(<<~'END'), '500|500|t|0', "$level: each rule fired once, for a row that matches");
		SELECT count(*), count(DISTINCT rule), bool_and(x >= rule::integer),
		       (SELECT count(*) FROM islist.rules WHERE enabled)
		FROM log;
		SELECT islist.verify('t');
		END
}

$node->finish_ok;
done_testing();
