# Alarms fire as a small model of their state table says, through batches, rollbacks, changes of
# rules, a crash and a dump.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use List::Util qw(max);
use PostgreSQL::Test::Utils;
use Storable qw(dclone);
use Test::More;

my $seed = $ENV{ISLIST_SEED} // int rand 1e9;
diag "ISLIST_SEED=$seed";
srand $seed;

sub pick { my (@choices) = @_; return $choices[ rand @choices ] }

my $node = IslistCluster->launch('main', bare => 1);
my $database = 'postgres';

# The enum's OIDs change in a dump, and the second partition has its columns in another order.
$node->sql(<<'END');
CREATE EXTENSION islist_ext;
CREATE TYPE site AS ENUM ('north', 'south');
CREATE TABLE t (id int, part int, device numeric, site site, shift timestamptz, v int, at timestamptz)
    PARTITION BY LIST (part);
CREATE TABLE t0 PARTITION OF t FOR VALUES IN (0);
CREATE TABLE t1 (at timestamptz, v int, shift timestamptz, site site, device numeric, part int, id int);
ALTER TABLE t ATTACH PARTITION t1 FOR VALUES IN (1);
CREATE TABLE limits (id int PRIMARY KEY, high int, low int, held_for int, cooldown int, rank int);
CREATE TABLE log (n serial, line text);
CREATE FUNCTION report() RETURNS SETOF text LANGUAGE sql AS $$
    WITH gone AS (DELETE FROM log RETURNING *)
    SELECT 'fired ' || coalesce(string_agg(line, ', ' ORDER BY n), '') FROM gone
    UNION ALL
    SELECT 'open ' || coalesce(string_agg(line, ', ' ORDER BY line COLLATE "C"), '')
    FROM (SELECT format('%s%s %s %s', name, source_key, state, extract(epoch FROM since)::bigint)
          FROM islist.alarms) a (line)
$$;
SELECT islist.create_rule('t', 'mute', 'v = 50', priority => 500, stop => true,
                          action => 'SELECT');
END

my @PERS = ([qw(device)], [qw(site)], [qw(shift)], [qw(device site)]);
my @EVENTS = ('enter,leave', 'enter,leave', 'enter,repeat', 'enter,leave,repeat', 'leave');
my @ZONES = qw(UTC Asia/Kathmandu America/St_Johns);

# All that a rollback undoes.  Alarms go by name, with the key appended for those of the set.
my $model = { alarms => {}, states => {}, rows => {}, fired => [] };
my %of_set = (per => pick(@PERS), events => 'enter,leave,repeat');
my ($last_id, $now, @savepoints, @script, @expected) = (0, 1_000_000);

# The table of the manual.  A series that is idle and has cooled has no state.
sub move
{
	my ($name, $row) = @_;
	my $alarm  = $model->{alarms}{$name};
	my $series = join '/', map { $row->{$_} // 'null' } @{ $alarm->{per} };
	my $state  = $model->{states}{$name}{$series} //= { phase => 'idle' };
	my $time   = max($row->{at}, map { $_ // () } @$state{qw(since last)});
	my $until  = defined $alarm->{low} && defined $row->{v} && $row->{v} < $alarm->{low};
	my $holds  = defined $row->{v} && $row->{v} > $alarm->{high} && !$until;
	my $cooled = !defined $state->{last} || $time - $state->{last} >= $alarm->{cooldown};
	my $event;

	@$state{qw(phase since)} = ('waiting', $time) if $state->{phase} eq 'idle' && $holds;
	if ($state->{phase} eq 'waiting')
	{
		@$state{qw(phase since)} = ('idle') unless $holds;
		($event, @$state{qw(phase since last)}) = ('enter', 'active', $time, $time)
		  if $holds && $cooled && $time - $state->{since} >= $alarm->{held_for};
	}
	elsif ($state->{phase} eq 'active')
	{
		($event, @$state{qw(phase since)}) = ('leave', 'idle') if $alarm->{until} ? $until : !$holds;
		($event, $state->{last}) = ('repeat', $time)
		  if $holds && $cooled && $alarm->{events} =~ /repeat/;
	}
	delete $model->{states}{$name}{$series} if $state->{phase} eq 'idle' && $cooled;
	push @{ $model->{fired} }, "$name $event $row->{id}" if $event && $alarm->{events} =~ /$event/;
	return;
}

sub write_row
{
	my ($row) = @_;
	my $alarms = $model->{alarms};

	$model->{rows}{ $row->{id} } = $row;
	for my $name (sort { $alarms->{$b}{rank} <=> $alarms->{$a}{rank} } keys %$alarms)
	{
		last if ($row->{v} // 0) == 50 && $alarms->{$name}{rank} < 500;
		move($name, $row);
	}
	return;
}

# One row in ten is late.
sub random_row
{
	my ($id) = @_;

	$now += pick(0, 60, 60, 300);
	return {
		id     => $id,
		part   => pick(0, 1),
		device => pick(1, 2, 3, undef),
		site   => pick('north', 'south', undef),
		shift  => pick(0, 28_800),
		v      => pick(undef, 50, map { int rand 100 } 1 .. 12),
		at     => $now - (rand() < 0.1 ? 60 * int rand 30 : 0) };
}

sub row_sql
{
	my ($row) = @_;

	return sprintf '(%d, %d, %s, %s, to_timestamp(%d), %s, to_timestamp(%d))', @$row{qw(id part)},
	  defined $row->{device} ? $row->{device} . pick('', '.0', '.00') : 'NULL',
	  defined $row->{site}   ? "'$row->{site}'"                       : 'NULL',
	  $row->{shift}, $row->{v} // 'NULL', $row->{at};
}

# No two have one rank, so that the firing order is known.
sub random_alarm
{
	my ($number) = @_;

	return {
		high     => 20 + int rand 60,
		low      => pick(undef, map { int rand 60 } 1 .. 4),
		held_for => 60 * pick(0, 0, 5, 15),
		cooldown => 60 * pick(0, 0, 10, 60),
		rank     => 20 * int(rand 50) + $number };
}

sub define_alarm
{
	my ($number) = @_;
	my $name     = "alarm$number";
	my $old      = $model->{alarms}{$name};
	my $alarm    = $model->{alarms}{$name} = random_alarm($number);

	$alarm->{per}    = $old && rand() < 0.7 ? $old->{per} : pick(@PERS);
	$alarm->{events} = pick(@EVENTS);
	$alarm->{until}  = defined $alarm->{low} ? "'v < $alarm->{low}'" : undef;
	delete $model->{states}{$name} if $old && "@{ $old->{per} }" ne "@{ $alarm->{per} }";
	return sprintf <<~'END', $name, $alarm->{high}, join(', ', @{ $alarm->{per} }),
		SELECT islist.create_alarm('t', '%s', 'v > %d',
		    $$INSERT INTO log (line) VALUES (concat_ws(' ', rule.name, rule.event, NEW.id))$$,
		    '%s', %s, nullif(interval '%d s', '0'), nullif(interval '%d s', '0'), 'at', '{%s}', %d,
		    or_replace => true) \gset
		END
	  $alarm->{until} // 'NULL', @$alarm{qw(held_for cooldown events rank)};
}

sub define_source_row
{
	my ($id) = @_;
	my $alarm = $model->{alarms}{"set$id"} = { %{ random_alarm(10 + $id) }, %of_set, until => 1 };

	return sprintf <<~'END', $id, map { $_ // 'NULL' } @$alarm{qw(high low held_for cooldown rank)};
		INSERT INTO limits VALUES (%d, %s, %s, %s, %s, %s) ON CONFLICT (id) DO UPDATE
		SET (high, low, held_for, cooldown, rank) =
		    (excluded.high, excluded.low, excluded.held_for, excluded.cooldown, excluded.rank);
		END
}

sub define_set
{
	return sprintf <<~'END', join ', ', @{ $of_set{per} };
		SELECT islist.create_rule_set('t', 'set', 'limits', 'v > source.high',
		    $$INSERT INTO log (line) VALUES (concat_ws(' ', 'set' || source.id, rule.event, NEW.id))$$,
		    '{enter,leave,repeat}', 'source.rank', or_replace => true, per => '%s',
		    until => 'v < source.low', held_for => $$source.held_for * interval '1 s'$$,
		    cooldown => $$source.cooldown * interval '1 s'$$, clock => 'at') \gset
		END
}

sub forget
{
	my ($name, $sql) = @_;

	delete $model->{$_}{$name} for qw(alarms states);
	return $sql;
}

sub insert_batch
{
	my @rows = map { random_row(++$last_id) } 1 .. pick(1, 1, 3, 60);

	write_row($_) for @rows;
	return 'INSERT INTO t VALUES ' . join(', ', map { row_sql($_) } @rows) . ';';
}

sub update_row
{
	my $id = pick(sort keys %{ $model->{rows} }) // return '';
	my $row = random_row($id);

	write_row($row);
	return sprintf 'UPDATE t SET (id, part, device, site, shift, v, at) = %s WHERE id = %d;',
	  row_sql($row), $id;
}

sub delete_row
{
	my $id = pick(sort keys %{ $model->{rows} }) // return '';

	delete $model->{rows}{$id};
	return "DELETE FROM t WHERE id = $id;";
}

sub begin_or_save
{
	push @savepoints, dclone($model);
	return @savepoints > 1
	  ? 'SAVEPOINT s;'
	  : 'BEGIN ISOLATION LEVEL ' . pick('READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE') . ';';
}

sub commit_or_roll_back
{
	my $saved = pop @savepoints // return '';

	return @savepoints ? 'RELEASE s;' : 'COMMIT;' if rand() < 0.5;
	$model = $saved;
	return @savepoints ? 'ROLLBACK TO s; RELEASE s;' : 'ROLLBACK;';
}

my @STEPS = (
	(\&insert_batch) x 20,
	(\&update_row) x 6,
	(\&begin_or_save) x 3,
	(\&commit_or_roll_back) x 5,
	\&delete_row,
	sub { "SET TimeZone = '" . pick(@ZONES) . "'; SET DateStyle = " . pick(qw(ISO German SQL)) . ';' },
	sub { define_alarm(1 + int rand 6) },
	sub { define_source_row(1 + int rand 4) },
	sub {
		my $number = 1 + int rand 4;

		return pick(
			sub { "SELECT islist.reindex('t') \\gset" },
			sub { forget("set$number", "DELETE FROM limits WHERE id = $number;") },
			sub { forget("alarm$number", "SELECT islist.drop_rule('t', 'alarm$number', true) \\gset") },
			sub { @$model{qw(states rows)} = ({}, {}); 'TRUNCATE t;' },
			\&define_set)->();
	});

sub add_step
{
	my ($sql) = @_;
	my @open;

	for my $name (keys %{ $model->{states} })
	{
		push @open, map { "$name $_->{phase} $_->{since}" }
		  grep { $_->{phase} ne 'idle' } values %{ $model->{states}{$name} };
	}
	push @script, $sql, 'SELECT report();';
	push @expected, 'fired ' . join(', ', splice @{ $model->{fired} }), 'open ' . join ', ', sort @open;
	return;
}

sub random_steps_ok
{
	my ($name) = @_;

	add_step(pick(@STEPS)->()) for 1 .. 150;
	add_step(commit_or_roll_back()) while @savepoints;
	my $script = join "\n", splice @script;
	append_to_file("$PostgreSQL::Test::Utils::log_path/alarm_model.sql", "$script\n");
	return is_deeply([ map { s/ $//r } split /\n/, $node->sql($script, $database) ],
		[ map { s/ $//r } splice @expected ], $name);
}

add_step(join "\n", define_set(), map({ define_alarm($_) } 1 .. 6), map { define_source_row($_) } 1 .. 4);
random_steps_ok('at first');

# What was not committed is lost.
my $writer = $node->session;
$writer->query_safe("BEGIN; INSERT INTO t SELECT 0, 0, d, 'north', now(), 99, now() "
	  . 'FROM generate_series(1, 3) d');
$node->sql('CREATE TABLE flush_the_log ()');
$node->stop('immediate');
$writer->quit;
$node->start;
random_steps_ok('after a crash');

my $dump = $node->basedir . '/dump';
$database = 'restored';
$node->sql("CREATE DATABASE $database");
command_ok([ qw(pg_dump -Fc -f), $dump, $node->connstr('postgres') ], 'dump');
command_ok([ qw(pg_restore --exit-on-error -j 2 -d), $node->connstr($database), $dump ], 'restore');
random_steps_ok('after a restore');
is($node->sql("SELECT islist.verify('t')", $database), '', 'verify finds nothing');

# Writers race on a few series, one in each transaction, so that none deadlocks.
$node->sql(<<'END');
CREATE TABLE feed (device int, v int);
CREATE TABLE pages (n serial, device int, event text);
SELECT islist.create_alarm('feed', 'hot', 'v > 60', 'INSERT INTO pages VALUES (DEFAULT, NEW.device, rule.event)',
    'device', until => 'v < 40', cooldown => '1 ms');
END
my @scripts;
for my $level ('READ COMMITTED', 'REPEATABLE READ')
{
	push @scripts, '-f', $node->basedir . "/$level";
	append_to_file($scripts[-1], <<~"END");
		\\set device random(1, 3)
		\\set rows random(1, 12)
		\\set keep random(0, 4)
		BEGIN ISOLATION LEVEL $level;
		INSERT INTO feed SELECT :device, random() * 100 FROM generate_series(1, :rows);
		\\if :keep
		COMMIT;
		\\else
		ROLLBACK;
		\\endif
		END
}
command_checks_all(
	[ qw(pgbench -n -c 4 -t 150 --max-tries 1000 --random-seed), $seed, @scripts,
		$node->connstr('postgres') ],
	0, [qr/failed transactions: 0 /], [qr/seed/], 'four writers');
is($node->sql(<<'END'), 't|0|t', 'enter and leave alternate, and end in the stored state');
SELECT count(*) > 20, count(*) FILTER (WHERE event = before),
       ARRAY(SELECT device::text FROM pages GROUP BY 1 HAVING count(*) % 2 = 1 ORDER BY 1) =
       ARRAY(SELECT series FROM islist.alarms WHERE name = 'hot' AND state = 'active' ORDER BY 1)
FROM (SELECT event, lag(event, 1, 'leave') OVER (PARTITION BY device ORDER BY n) AS before FROM pages) p
END

$node->finish_ok;
done_testing();
