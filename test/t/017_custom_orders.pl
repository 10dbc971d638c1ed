# Rules on composite types, and on orders written in PL/pgSQL, stay right when the order changes,
# and its code cannot harm the server or the writer.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', allows_streaming => 1, conf => 'autovacuum = off');

$node->sql(<<'END');
CREATE ROLE alice;
CREATE TYPE triple AS (a int, b int, c int);
CREATE TABLE triples (v triple);

CREATE TYPE vec AS (x int, y int);
CREATE FUNCTION hook() RETURNS void LANGUAGE plpgsql AS 'BEGIN END';
CREATE FUNCTION size(v vec) RETURNS int IMMUTABLE RETURN v.x + v.y;
CREATE FUNCTION vec_cmp(a vec, b vec) RETURNS int IMMUTABLE STRICT LANGUAGE plpgsql
    AS 'BEGIN PERFORM hook(); RETURN size(a) - size(b); END';
SELECT format('CREATE FUNCTION vec_%s(a vec, b vec) RETURNS bool IMMUTABLE RETURN vec_cmp(a, b) %s 0;
               CREATE OPERATOR %2$s (LEFTARG = vec, RIGHTARG = vec, FUNCTION = vec_%1$s)', n, name)
FROM unnest('{<,<=,=,>=,>}'::text[]) WITH ORDINALITY o (name, n) \gexec
CREATE OPERATOR CLASS vec_ops DEFAULT FOR TYPE vec USING btree AS
    OPERATOR 1 <, OPERATOR 2 <=, OPERATOR 3 =, OPERATOR 4 >=, OPERATOR 5 >, FUNCTION 1 vec_cmp;
CREATE TABLE vectors (v vec);
GRANT TRIGGER ON vectors TO alice;

CREATE FUNCTION triple(i int) RETURNS triple STABLE LANGUAGE sql AS $$
    SELECT json_populate_record(NULL::triple, json_build_object('a', i % 3, 'b', i % 7, 'c', i % 5))
$$;
CREATE FUNCTION vec(i int) RETURNS vec IMMUTABLE RETURN (i % 23, i % 11 - 5)::vec;

-- Counts the matches of some rows, after comparing each row's with those of plain SQL.
CREATE FUNCTION agree(on_table regclass, maker text) RETURNS bigint LANGUAGE plpgsql AS $$
DECLARE
    different bigint;
    total bigint;
BEGIN
    EXECUTE format($q$
        SELECT count(*) FILTER (WHERE got <> want), sum(cardinality(got))
        FROM (SELECT %I(i) AS v FROM generate_series(1, 105) i OFFSET 0) r,
             LATERAL (SELECT ARRAY(SELECT id FROM islist.match(ROW(v)::%s)),
                             array_remove(ARRAY[%s]::bigint[], NULL)) a (got, want) $q$,
        maker, on_table,
        (SELECT string_agg(format('CASE WHEN %s THEN %s END', condition, id), ',' ORDER BY id)
         FROM islist.rules r WHERE r.on_table = agree.on_table))
    INTO different, total;
    RETURN CASE different WHEN 0 THEN total ELSE -different END;
END $$;

SELECT count(islist.create_rule('triples', 'r' || i,
             format('v BETWEEN %L::triple AND %L::triple OR v = %L::triple',
                    triple(i), triple(i + 21), triple(2 * i))))
FROM generate_series(1, 60) i;
SET ROLE alice;
SELECT count(islist.create_rule('vectors', 'r' || i,
             format('v > %L::vec AND v <= %L::vec', vec(i), vec(i + 1)), 'SELECT 1'))
FROM generate_series(1, 40) i;
END

my $standby = $node->standby('standby', 'hot_standby_feedback = on');
my @sessions = ($node->session, $standby->session);
my %CHECK = map { $_->[0] => "SELECT agree('$_->[0]', '$_->[1]'); SELECT islist.verify('$_->[0]')" }
  [qw(triples triple)], [qw(vectors vec)];

# Open connections to both servers agree with SQL.  Returns the number of matches.
sub agree_ok
{
	my ($table, $name) = @_;

	$node->wait_for_catchup($standby, 'replay', $node->lsn('insert'));
	my @answers = map { $_->query_safe($CHECK{$table}) } @sessions;
	like($answers[0], qr/\A[1-9]\d+\z/, $name);
	is($answers[1], $answers[0], "$name, on the standby");
	return $answers[0];
}

my $matches = agree_ok('triples', 'a composite type');
my $other = $node->session;
isnt($other->query_safe("BEGIN; ALTER TYPE triple DROP ATTRIBUTE a; $CHECK{triples}"),
	$matches, 'a field that is dropped changes the answers');
like($other->query_safe($CHECK{triples}), qr/\A[1-9]\d+\z/, 'to the right ones');
$other->query_safe('ROLLBACK');
is(agree_ok('triples', 'rolled back'), $matches, 'they are as before');

$other->query_safe('BEGIN ISOLATION LEVEL REPEATABLE READ; SELECT 1');
$node->sql('ALTER TYPE triple DROP ATTRIBUTE a');
$matches = agree_ok('triples', 'a dropped field');
is( $other->query_safe(
		'SELECT count(*) FROM generate_series(1, 105) i, islist.match(ROW(triple(i))::triples); COMMIT'),
	$matches, 'and so they are for an older snapshot');
$node->sql('ALTER TYPE triple ADD ATTRIBUTE a int');
agree_ok('triples', 'an added field');
$node->sql('ALTER TYPE triple RENAME ATTRIBUTE c TO d; ALTER TYPE triple RENAME ATTRIBUTE d TO c');
agree_ok('triples', 'a renamed field');

$matches = agree_ok('vectors', 'an order in PL/pgSQL');
$node->sql(<<'END');
CREATE OR REPLACE FUNCTION vec_cmp(a vec, b vec) RETURNS int IMMUTABLE STRICT LANGUAGE plpgsql
    AS 'BEGIN PERFORM hook(); RETURN size(b) - size(a); END'
END
isnt(agree_ok('vectors', 'a replaced comparison function'), $matches, 'has other answers');

$node->sql('CREATE OR REPLACE FUNCTION size(v vec) RETURNS int IMMUTABLE RETURN v.x - v.y');
like($node->sql("SELECT islist.verify('vectors')"), qr/damaged/,
	'verify notices when a function that it calls is replaced');
$_->sql("SELECT islist.reindex('vectors')") for $node, $standby;
agree_ok('vectors', 'and reindex mends that');

is($node->sql(<<'END'), "or null\n|", 'a value that compares as null is left to the recheck');
BEGIN;
SELECT islist.create_rule('vectors', 'or null', $$v = '(99,0)'::vec OR (v).y IS NULL$$) AS a,
       islist.create_rule('vectors', 'null', $$v < '(1,)'::vec$$) AS b \gset
SELECT name FROM islist.match(ROW('(1,)')::vectors);
SELECT indexed_on, bounds FROM islist.explain('vectors', 'null');
ROLLBACK;
END

sub hook
{
	my ($body) = @_;
	$node->sql("CREATE OR REPLACE FUNCTION hook() RETURNS void LANGUAGE plpgsql AS \$\$ BEGIN $body; END \$\$");
	return;
}

my $WRITE = "INSERT INTO vectors VALUES ('(7,2)')";
hook("ASSERT current_user = 'alice'");
is( $node->error(<<~"END"), '', "the order is consulted only as the rules' owner");
	$WRITE;
	SELECT islist.reindex('vectors'), islist.verify('vectors');
	SELECT islist.explain('vectors', 'r1'), islist.alter_rule('vectors', 'r1', priority => 1);
	END
is($node->error(<<~'END'), '', "and with the owner's search_path");
	SET search_path = '';
	INSERT INTO public.vectors VALUES ('(7,2)');
	SELECT islist.reindex('public.vectors');
	END

hook('PERFORM 1 / 0; EXCEPTION WHEN division_by_zero THEN NULL');
agree_ok('vectors', 'a comparison function that catches errors');

# Loading takes the lock that a search holds, so this would hang if one were held.
hook(<<'END');
IF current_setting('test.nested', true) IS DISTINCT FROM 'on' THEN
    SET LOCAL test.nested = on;
    PERFORM islist.match(ROW('(1,1)')::vectors), islist.reindex('vectors');
    SET LOCAL test.nested = off;
END IF
END
$node->sql('ALTER TABLE vectors OWNER TO alice');
is($node->error($WRITE), '', 'one that uses the rules itself');

hook("IF nextval('calls') > 2 THEN PERFORM pg_sleep(1000); END IF");
$node->sql('CREATE SEQUENCE calls; GRANT ALL ON calls TO alice');
like($node->error("SET statement_timeout = '300ms'; $WRITE"), qr/57014/, 'a slow one can be cancelled');

hook("IF nextval('calls') = 3 THEN PERFORM FROM gate; END IF");
$node->sql("SELECT setval('calls', 1, false); CREATE TABLE gate (); GRANT ALL ON gate TO alice");
$other->query_safe('BEGIN; LOCK gate');
$sessions[0]->query_until(qr/sent/, "\\echo sent\n$WRITE;\n");
$node->await("SELECT count(*) = 1 FROM pg_locks WHERE NOT granted");
$node->sql('CREATE OR REPLACE FUNCTION vec_cmp(a vec, b vec) RETURNS int IMMUTABLE RETURN a.x - b.x');
$other->query_safe('COMMIT');
is($sessions[0]->query('\echo :LAST_ERROR_SQLSTATE') =~ s/\s.*//sr, '40001',
	'a search during which the order changes is not trusted');

$_->quit for @sessions, $other;
$standby->finish_ok;
$node->finish_ok;
done_testing();
