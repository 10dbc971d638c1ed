# The short examples do what their comments say.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use IslistExample qw(run_example);
use Test::More;

my $node = IslistCluster->launch('main', bare => 1);

my ($output, $errors) = run_example($node, 'price_alerts');
is($errors, '', 'price_alerts runs');
is($output =~ s/^Asynchronous notification "outbox".*\n//mg, 2, 'each fall wakes the senders');
is($output, <<'END', 'enter fires at each crossing, and a watch can use itself up');
0
ada|ACME is at 89
ada|ACME is at 88
bob|ACME is at 89
ada|ACME
bob|INIT
END

$node->sql('BEGIN; UPDATE quotes SET price = 100; ROLLBACK');
is($node->sql('SELECT count(*) FROM outbox'), 0, 'a change that rolls back queues nothing');
$node->sql('UPDATE quotes SET price = 100; UPDATE quotes SET price = 1');
my $sender = $node->session;
is($sender->query_safe('BEGIN; SELECT message FROM take_messages(1)'),
	'INIT is at 100', 'a sender takes the oldest message');
is($node->sql('SELECT message FROM take_messages(9)'), 'ACME is at 1', 'another skips it');
$sender->query_safe('ROLLBACK');
$sender->quit;
is($node->sql('SELECT message FROM take_messages(9)'),
	'INIT is at 100', 'a message that was not sent returns to the queue');

($output, $errors) = run_example($node, 'sensor_thresholds');
is($errors, '', 'sensor_thresholds runs');
is($output, <<'END', 'incidents open and close');
0
2|damp|12:03:00|
1|server room|12:10:00|12:25:00
damp|2|active
END
is( $node->sql(<<'END'), '13:00:00', 'a safe reading closes an incident');
SET TimeZone = 'UTC';
INSERT INTO readings VALUES (2, 'hygrometer', '{"value": 60}', '2030-01-01 13:00+00');
SELECT closed FROM incidents WHERE threshold = 'damp';
END
like($node->sql("SELECT indexed_on FROM islist.explain('readings', 'thresholds')"),
	qr/body ->> 'value'/, 'the expression is indexed');

($output, $errors) = run_example($node, 'tariffs');
is($errors, '', 'tariffs runs');
is($output, <<'END', 'the highest priority sets the price');
0
NL|2|letter box|4
NL|3|domestic|6.5
DE|3|neighbours|12
JP|3|world|29
JP|3|December offer|3
letter box
domestic
world
END
like($node->error("INSERT INTO parcels (country, kg) VALUES ('JP', 31)"),
	qr/no tariff for 31 kg to JP/, 'a parcel without a tariff is refused');
is( $node->sql(<<'END'), 'world', 'the next best takes over from a dropped tariff');
DELETE FROM tariffs WHERE name = 'December offer';
UPDATE parcels SET kg = kg WHERE id = 5 RETURNING tariff;
END

$node->finish_ok;
done_testing();
