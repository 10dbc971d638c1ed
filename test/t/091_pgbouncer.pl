# Through PgBouncer's transaction pooling, where a client's transactions run on different server
# connections and a server connection serves different clients.
use strict;
use warnings FATAL => 'all';

use File::Spec;
use IPC::Run;
use IslistCluster;
use List::Util qw(first);
use PostgreSQL::Test::Utils;
use Test::More;
use Time::HiRes qw(usleep);

my $program = first { -x } map { "$_/pgbouncer" } File::Spec->path, '/usr/sbin';
plan skip_all => 'PgBouncer is not installed' unless $program;

my $node = IslistCluster->launch('main', bare => 1);
$node->sql(<<'END');
CREATE EXTENSION islist_ext;
CREATE ROLE author LOGIN;
CREATE ROLE app LOGIN;
GRANT CREATE ON SCHEMA public TO author;
CREATE SCHEMA private AUTHORIZATION author;
SET ROLE author;
CREATE TABLE trades (id bigserial, symbol int, price int);
CREATE TABLE watches (id bigserial PRIMARY KEY, symbol int, above int);
CREATE TABLE private.inbox (trade bigint, watch bigint);
CREATE TABLE private.pages (n bigserial, event text);
CREATE TABLE expected (trade bigint, watch bigint);
GRANT ALL ON ALL TABLES IN SCHEMA public TO app;
GRANT ALL ON ALL SEQUENCES IN SCHEMA public TO app;
END

# It listens on a socket in a private directory alone, and takes its server connections in turn.
my $directory = PostgreSQL::Test::Utils::tempdir_short();
append_to_file("$directory/users", qq{"author" ""\n"app" ""\n});
append_to_file("$directory/pgbouncer.ini", <<"END");
[databases]
postgres = host=@{[ $node->host ]} port=@{[ $node->port ]}
[pgbouncer]
unix_socket_dir = $directory
listen_addr =
listen_port = 6432
auth_type = trust
auth_file = $directory/users
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
END
my $pooler = IPC::Run::start([ $program, "$directory/pgbouncer.ini" ]);
END { local $? = $?; $pooler->kill_kill if $pooler }

my %through = map { $_ => "host=$directory port=6432 dbname=postgres user=$_" } qw(author app);
for (1 .. 10 * $PostgreSQL::Test::Utils::timeout_default)
{
	last if -S "$directory/.s.PGSQL.6432";
	usleep(100_000);
}

sub pooled
{
	my ($role, $sql) = @_;
	return $node->safe_psql('postgres', $sql, connstr => $through{$role});
}

pooled(author => <<'END');
BEGIN;
SET LOCAL search_path = private, public;
SELECT islist.create_rule_set('trades', 'alerts', 'watches', 'symbol = source.symbol AND price > source.above',
    'INSERT INTO inbox VALUES (NEW.id, source.id)');
SELECT islist.create_alarm('trades', 'dear', 'price > 50', 'INSERT INTO pages (event) VALUES (rule.event)',
    per => 'true');
COMMIT;
END

# One statement writes a trade, and notes the watches that a join gives under the same snapshot.
append_to_file("$directory/script", <<'END');
\set symbol random(1, 5)
\set price random(1, 100)
INSERT INTO watches (symbol, above) VALUES (:symbol, 100 - :price);
DELETE FROM watches WHERE id = (SELECT id FROM watches WHERE above < :price / 4 LIMIT 1 FOR UPDATE SKIP LOCKED);
WITH t AS (INSERT INTO trades (symbol, price) VALUES (:symbol, :price) RETURNING *)
INSERT INTO expected SELECT t.id, w.id FROM t JOIN watches w ON t.symbol = w.symbol AND t.price > w.above;
END
command_checks_all(
	[ 'pgbench', '-n', '-c8', '-t50', '-Mextended', '--random-seed=1', "-f$directory/script", $through{app} ],
	0, [qr{processed: 400/400}], [qr/\A.*seed.*\n\z/], 'eight clients share three connections');

is($node->sql(<<'END'), 't|0', 'the set fired for the pairs of the join');
SELECT (SELECT count(*) > 1000 FROM expected), count(*)
FROM ((TABLE expected EXCEPT ALL TABLE private.inbox) UNION ALL (TABLE private.inbox EXCEPT ALL TABLE expected)) d
END
like($node->sql("SELECT string_agg(event || ' ', '' ORDER BY n) FROM private.pages"),
	qr/\A(enter leave ){20,}(enter )?\z/, "the alarm's events alternate");

my @served = split /\n/, pooled(app => "SELECT pg_backend_pid(), current_user, current_setting('search_path');\n" x 6);
my %distinct = map { $_ => 1 } @served;
is(scalar keys %distinct, 3, "one client's statements go to all three connections");
is_deeply([ grep { !/^\d+\|app\|"\$user", public$/ } @served ], [], "none has kept the set's role or search_path");

pooled(author => "SELECT islist.create_rule('trades', 'late', 'price < 0', 'INSERT INTO private.inbox VALUES (0)')");
pooled(app => "INSERT INTO trades (price) VALUES (-1);\n" x 3);
pooled(author => "SELECT islist.drop_rule('trades', 'late')");
pooled(app => "INSERT INTO trades (price) VALUES (-1);\n" x 3);
is($node->sql('SELECT count(*) FROM private.inbox WHERE trade = 0'), 3, 'each follows a new and a dropped rule');
is(pooled(author => "SELECT islist.verify('trades')"), '', 'the index is sound');

$node->finish_ok;
done_testing();
