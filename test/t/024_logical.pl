# The operations page's recipe for firing rules on a logical subscriber.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use Test::More;

my $publisher = IslistCluster->launch('publisher', allows_streaming => 'logical');
my $subscriber = IslistCluster->launch('subscriber', bare => 1);

# The table has another OID on the subscriber.
$subscriber->sql('CREATE TABLE padding ()');
$subscriber->add_fixture('postgres');
$publisher->sql(<<'END');
INSERT INTO readings (x) VALUES (20);
SELECT add_bands('readings', 1, 300);
END

my ($publish, $subscribe, $attach) = IslistCluster->recipe('Logical replication');
my $connection = $publisher->connstr('postgres') =~ s/'//gr;
$publisher->sql($publish);
$subscriber->sql($subscribe =~ s/CONNECTION '.*?'/CONNECTION '$connection'/r);
$subscriber->wait_for_subscription_sync($publisher, 'rules');
$subscriber->sql($attach);

# Runs SQL on the publisher, and returns what that fired on the subscriber.
sub replicate
{
	my ($sql) = @_;
	$publisher->sql($sql);
	$publisher->wait_for_catchup('rules');
	return $subscriber->sql(
		"WITH f AS (DELETE FROM fired RETURNING *) SELECT string_agg(rule, ', ' ORDER BY n) FROM f");
}

my $INSERT = 'INSERT INTO readings (x) VALUES (20)';
is($subscriber->sql('SELECT count(*) FROM fired'), 0, 'the initial copy fires nothing');
$subscriber->bands_ok(300, 'the rules were copied');
is(replicate($INSERT), 'band 2, band 1', 'a replicated insert fires');
is(replicate('UPDATE readings SET x = 57 WHERE id = 1'), 'band 5', 'a replicated update fires');

my $loads = $subscriber->loads;
my $fired = replicate(<<"END");
BEGIN;
$INSERT;
SELECT add_band('readings', 'new', 20, 25);
$INSERT;
SELECT drop_bands('readings', 2, 2);
$INSERT;
COMMIT;
END
is($fired, 'band 2, band 1, band 2, band 1, new, band 1, new', 'rules and rows keep their order');
is(replicate("SELECT add_band('readings', 'band 9', 20, 21, 7); $INSERT"),
	'band 9, band 1, new', 'a moved rule fires in its new place');
is(replicate("BEGIN; SELECT add_band('readings', 'undone', 20, 25); ROLLBACK; $INSERT"),
	'band 9, band 1, new', 'a rolled-back rule does not arrive');
is(replicate("SELECT islist.alter_rule('readings', 'new', once => true); $INSERT; $INSERT"),
	'band 9, band 1, new, band 9, band 1', 'a once rule fires once');
is($subscriber->loads, $loads, 'rule changes take no reload');

is(replicate(<<'END'), 'enter 5, leave 5, enter 5, leave 5', 'old rows arrive, for enter and leave');
SELECT islist.create_rule('readings', 'crossing', 'x < 0',
    $$INSERT INTO fired (rule) VALUES (rule.event || ' ' || -least(OLD.x, NEW.x))$$, '{enter,leave}');
INSERT INTO readings VALUES (100, -5);
UPDATE readings SET x = -5 WHERE id = 100;
UPDATE readings SET x = 0 WHERE id = 100;
UPDATE readings SET x = -5 WHERE id = 100;
DELETE FROM readings WHERE id = 100;
SELECT islist.drop_rule('readings', 'crossing');
END

$subscriber->stop('immediate');
$publisher->sql("SELECT drop_bands('readings', 9, 9)");
$subscriber->start;
is(replicate($INSERT), 'band 1', 'the apply worker loads the rules after a crash');
$subscriber->bands_ok(298, "the subscriber's index is sound");
is($publisher->sql('SELECT count(*) FROM fired'), 0, 'the publisher fired nothing');

# A set is made on the subscriber, which keeps the states of its alarms.
$_->sql('CREATE TABLE limits (name text PRIMARY KEY, above int)') for $publisher, $subscriber;
$publisher->sql('ALTER PUBLICATION rules ADD TABLE limits');
$subscriber->sql(<<'END');
ALTER SUBSCRIPTION rules REFRESH PUBLICATION;
SELECT islist.create_rule_set('readings', 'limits', 'limits', 'x > source.above',
    $$INSERT INTO fired (rule) VALUES (source.name || ' ' || rule.event)$$, per => 'true');
END
$subscriber->wait_for_subscription_sync($publisher, 'rules');
is(replicate("INSERT INTO limits VALUES ('high', 9000); INSERT INTO readings (x) VALUES (9001), (9002), (8000)"),
	'high enter, high leave', "a subscriber's set follows its replicated source, and fires");
$subscriber->sql("SELECT islist.drop_rule_set('readings', 'limits')");

# Sequences are not replicated.
$subscriber->sql('DROP SUBSCRIPTION rules');
$subscriber->sql("SELECT add_band('readings', 'local', 20, 25)");
$subscriber->bands_ok(299, 'a subscriber on its own gives out unused ids');

$_->finish_ok for $subscriber, $publisher;
done_testing();
