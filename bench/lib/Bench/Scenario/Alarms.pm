# An alarm for each device, with thresholds of its own, in microseconds a reading.
package Bench::Scenario::Alarms;

use strict;
use warnings;

use List::Util qw(min);

use Bench::Options qw(smallest);
use Bench::Race    qw(race insert_singly);
use Bench::Report  qw(commas figure lead);
use Bench::Set;

# The devices report in turn, in a scrambled order.  A spell of heat lasts three readings, of which
# the last may lie between the thresholds, and one reading in 100 begins or ends one.
sub _readings
{
	my ($devices) = @_;
	my $device    = "id * 7919 % $devices + 1";
	my $turn      = "(id / $devices + $device)";

	return Bench::Set->get(
		name   => 'alarms',
		rules  => $devices,
		rows   => 5 * $devices,
		block  => $devices < 10_000 ? 1000 : 10_000,
		source => '70 + id % 20 + random() AS high, 65 + id % 20 + random() AS low',
		input  => <<~"SQL");
			$device AS device, ($device) % 20 + CASE
				WHEN abs(hashint8extended($device, $turn / 3) % 1000) >= 13 THEN 20 + 40 * random()
				WHEN $turn % 3 = 2 THEN 67 + 6 * random()
				ELSE 72 + 10 * random() END AS celsius
			SQL
}

# The peers keep the state beside the thresholds, so that one look-up finds both.
my $PEER_TABLES = <<'SQL';
	CREATE TABLE devices (id bigint PRIMARY KEY, high float8, low float8, active boolean)
		WITH (fillfactor = 90);
	INSERT INTO devices SELECT *, false FROM source;
	CREATE INDEX ON input (id);
	CREATE UNLOGGED TABLE bare (LIKE input);
	CREATE UNLOGGED TABLE by_row (LIKE input);
	CREATE UNLOGGED TABLE by_probe (LIKE input);
	CREATE UNLOGGED TABLE by_hash (LIKE input)
SQL

my $ROW_TRIGGER = <<'SQL';
	CREATE FUNCTION by_row() RETURNS trigger LANGUAGE plpgsql AS $$
	DECLARE
		hot boolean;
	BEGIN
		SELECT NOT active INTO hot FROM devices
		WHERE id = NEW.device AND CASE WHEN active THEN NEW.celsius < low ELSE NEW.celsius > high END;
		IF FOUND THEN
			UPDATE devices SET active = hot WHERE id = NEW.device AND active <> hot;
			IF FOUND THEN
				INSERT INTO log VALUES (CASE WHEN hot THEN NEW.device ELSE -NEW.device END, NEW.id);
			END IF;
		END IF;
		RETURN NULL;
	END $$;
	CREATE TRIGGER peer AFTER INSERT ON by_row FOR EACH ROW EXECUTE FUNCTION by_row()
SQL

# One join finds the few devices that may change, and a window puts their readings in order.  This
# is right for a single writer only.
sub _statement_trigger
{
	my ($name, $settings) = @_;

	return <<~"SQL";
		CREATE FUNCTION $name() RETURNS trigger LANGUAGE plpgsql $settings AS \$\$
		BEGIN
			WITH moving AS MATERIALIZED (
				SELECT DISTINCT d.* FROM batch b JOIN devices d ON d.id = b.device
				WHERE CASE WHEN active THEN celsius < low ELSE celsius > high END),
			decisive AS (
				SELECT b.id, device, celsius > high AS hot,
				       lag(celsius > high, 1, active) OVER (PARTITION BY device ORDER BY b.id) AS was_hot
				FROM batch b JOIN moving m ON m.id = b.device
				WHERE celsius > high OR celsius < low),
			changes AS MATERIALIZED (SELECT * FROM decisive WHERE hot <> was_hot),
			logged AS (
				INSERT INTO log SELECT CASE WHEN hot THEN device ELSE -device END, id FROM changes)
			UPDATE devices SET active = NOT active
			WHERE id = ANY (ARRAY(SELECT device FROM changes GROUP BY 1 HAVING count(*) % 2 = 1));
			RETURN NULL;
		END \$\$;
		CREATE TRIGGER peer AFTER INSERT ON $name REFERENCING NEW TABLE AS batch
			EXECUTE FUNCTION $name()
		SQL
}

my $OURS = <<'SQL';
	CREATE TABLE limits (id bigint PRIMARY KEY, high float8, low float8);
	INSERT INTO limits SELECT * FROM source;
	SELECT islist.create_rule_set('ours', 'too hot', 'limits',
		'device = source.id AND celsius > source.high',
		$$INSERT INTO log VALUES (CASE rule.event WHEN 'enter' THEN NEW.device ELSE -NEW.device END, NEW.id)$$,
		per => 'device', until => 'celsius < source.low')
SQL

sub _in_batches
{
	my ($size) = @_;

	return sub {
		my ($table, $rows) = @_;
		return (<<~"SQL", "TRUNCATE $table");
			DO \$\$ BEGIN
				FOR i IN 1 .. $rows BY $size LOOP
					INSERT INTO $table SELECT * FROM input WHERE id BETWEEN i AND i + $size - 1;
					COMMIT;
				END LOOP;
			END \$\$
			SQL
	};
}

# Every run starts with all devices idle, and no dead states.
sub _from_idle
{
	my ($write) = @_;

	return sub {
		my ($sql, $before) = $write->(@_);
		return ($sql,
			"$before; UPDATE devices SET active = false WHERE active; "
			  . 'VACUUM devices, islist.rule_state');
	};
}

sub alarms
{
	my (@sizes)    = @_;
	my $set        = _readings(smallest());
	my @contenders = (
		{ name => 'no trigger',           table => 'bare', silent => 1 },
		{ name => 'islist_ext',           table => 'ours', ours   => 1 },
		{ name => 'row trigger',          table => 'by_row' },
		{ name => 'statement, by index',  table => 'by_probe' },
		{ name => 'statement, hash join', table => 'by_hash' });
	my @rows;

	$set->once(
		peers => join ";\n",
		$PEER_TABLES, $ROW_TRIGGER, $OURS,
		_statement_trigger('by_probe', 'SET enable_mergejoin = off SET random_page_cost = 0'),
		_statement_trigger(
			'by_hash', 'SET enable_mergejoin = off SET enable_nestloop = off SET enable_seqscan = on'),
		'VACUUM ANALYZE');

	for my $size (grep { $_ <= $set->{block} } @sizes ? @sizes : (1, 100, 1000, 10_000))
	{
		# Reading all the devices pays only for large batches.
		my @racing = grep { $size >= 10_000 || $_->{table} ne 'by_hash' } @contenders;
		my $write  = _from_idle($size == 1 ? \&insert_singly : _in_batches($size));
		my ($changes, @times) = race($set, $write, @racing);
		my $label = $size == 1 ? 'one row a statement' : 'batches of ' . commas($size);

		push @rows,
		  [ commas($size),
			figure(100 * $changes) . '%',
			(map { figure($times[$_]) } 0 .. $#contenders),
			lead("alarms, $label", min(@times[ 2 .. $#times ]) / $times[1], 3) ];
	}
	$set->drop;
	return {
		table => 'alarms',
		head  => [ 'Rows a statement', 'Changes', (map { $_->{name} } @contenders), 'Lead' ],
		rows  => \@rows };
}

1;
