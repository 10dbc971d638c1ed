# A rule set keeps within the memory cap and a backend's own memory, and out of the way of other DDL.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main');
$node->sql(<<'END');
CREATE TABLE lists (id int PRIMARY KEY, xs int[]);
CREATE FUNCTION hundred(id int) RETURNS int[] RETURN ARRAY(SELECT generate_series(200 * id, 200 * id + 198, 2));
CREATE FUNCTION make() RETURNS bigint LANGUAGE sql AS $$
    SELECT islist.create_rule_set('readings', 'lists', 'lists', 'x = ANY (source.xs)',
        'INSERT INTO fired (rule, row_id) VALUES (source.id, NEW.id)')
$$;
INSERT INTO lists VALUES (0, '{7}');
SELECT make();
END

my $FLOOD = 'INSERT INTO lists SELECT i, hundred(i) FROM generate_series(1, 1000) i';
my $STATE = "SELECT count(*), fire(7), fire(200), (SELECT count(*) FROM islist.verify('readings')) FROM lists";
my $LIMIT = qr/ERROR:  53400: /;

$node->configure('islist.max_memory', '2MB');
like($node->error($FLOOD), $LIMIT, 'rows beyond the cap are refused');
is($node->sql($STATE), '1|0||0', 'and nothing has changed');
like($node->error('UPDATE lists SET xs = ARRAY(SELECT generate_series(0, 100000, 2))'), $LIMIT, 'so is an update');
like($node->error("BEGIN; SELECT islist.drop_rule_set('readings', 'lists'); $FLOOD; SELECT make()"),
	$LIMIT, 'and a set whose source is too large');
like($node->error("BEGIN; ALTER TABLE lists DISABLE TRIGGER ALL; $FLOOD; ALTER TABLE lists ENABLE TRIGGER ALL"),
	$LIMIT, 'and catching up with such rows');
is($node->sql("INSERT INTO lists VALUES (1, hundred(1)); $STATE"), '2|0|1|0', 'there is room again');
$node->configure('islist.max_memory', '1GB');

# The trigger measures within the statement, after the set's has fired for its first and its last row.
is($node->sql(<<'END'), 't', 'writing many rows takes no memory for each');
CREATE TABLE used (bytes numeric);
CREATE FUNCTION measure() RETURNS trigger LANGUAGE plpgsql AS
    'BEGIN INSERT INTO used SELECT sum(total_bytes) FROM pg_backend_memory_contexts; RETURN NULL; END';
CREATE TRIGGER measure AFTER INSERT ON lists FOR EACH ROW WHEN (NEW.id IN (100, 10000)) EXECUTE FUNCTION measure();
INSERT INTO lists SELECT i, ARRAY[-i] FROM generate_series(100, 10000) i;
SELECT count(*) = 2 AND max(bytes) - min(bytes) < 150000 FROM used;
END

my $locker = $node->session;
$locker->query_safe('BEGIN; LOCK TABLE lists, readings');
is($node->error(<<'END'), '', 'other DDL does not wait for the tables of a set');
SET lock_timeout = '5s';
CREATE SCHEMA own;
CREATE TABLE own.lists (id int PRIMARY KEY, xs int[]) PARTITION BY RANGE (id);
CREATE TABLE own.part PARTITION OF own.lists DEFAULT;
CREATE TABLE own.parent (x int);
CREATE TABLE own.child () INHERITS (own.parent);
CREATE TYPE own.mood AS ENUM ('sad');
ALTER TYPE own.mood RENAME VALUE 'sad' TO 'ok';
CREATE TRIGGER t AFTER INSERT ON own.lists FOR EACH ROW EXECUTE FUNCTION measure();
ALTER TABLE own.lists DISABLE TRIGGER ALL;
ALTER TABLE own.lists ENABLE TRIGGER ALL;
ALTER TABLE own.lists RENAME xs TO ys;
ALTER TABLE own.lists ALTER ys TYPE bigint[];
ALTER TABLE own.lists DETACH PARTITION own.part;
ALTER SCHEMA own RENAME TO mine;
SET client_min_messages = warning;
DROP SCHEMA mine CASCADE;
END
$locker->quit;

$node->finish_ok;
done_testing();
