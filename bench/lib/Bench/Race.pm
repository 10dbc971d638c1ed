# Times contenders on the same rows, in turn, and checks that they log the same firings.
package Bench::Race;

use strict;
use warnings;

use Exporter 'import';
use File::Temp;
use List::Util qw(max min sum0);

use Bench::Options qw(%option repeats scaled);
use Bench::Report  qw(progress);

our @EXPORT_OK = qw(race insert_rows insert_singly profile $DIGEST);

# Sums up firings, whatever their order.
our $DIGEST = 'count(*), sum(hashint8extended(rule_id, row_id))';

# A contender that would take longer than this over all the rows gets fewer.
my $SECONDS_A_RUN = 0.25;

# The ways to write: each returns the SQL to time, and any that must run before it.

sub insert_rows
{
	my ($table, $rows) = @_;
	return ("INSERT INTO $table SELECT * FROM input LIMIT $rows", "TRUNCATE $table");
}

sub insert_singly
{
	my ($table, $rows) = @_;

	return (<<~"SQL", "TRUNCATE $table");
		DO \$\$ DECLARE r input; BEGIN
			FOR r IN SELECT * FROM input LIMIT $rows LOOP INSERT INTO $table VALUES (r.*); END LOOP;
		END \$\$
		SQL
}

# Under --profile, calls the function over and over while perf watches the session's backend.
sub profile
{
	my ($session, $work) = @_;
	return unless $option{profile};

	my $directory = File::Temp->newdir;
	my $data      = "$directory/perf.data";
	my $perf = open my $pipe, '-|', qw(perf record -q -N -o), $data, '-p', $session->backend_pid
	  or die "cannot run perf: $!\n";
	my $until = time + 3;

	$work->() while time < $until;
	kill INT => $perf;
	close $pipe;
	my @lines = grep { /^\s*\d/ } qx(perf report -i '$data' --stdio --sort dso,symbol);
	die "perf recorded nothing\n" unless @lines;
	print STDERR map { s/[\s-]+$/\n/r } splice @lines, 0, 30;
	return;
}

# Returns the seconds a row of one run.
sub _run
{
	my ($set, $write, $contender, $rows) = @_;
	my ($sql, $before) = ($contender->{write} // $write)->($contender->{table}, $rows);

	$set->session->query("$before; TRUNCATE log");
	return $set->session->seconds($sql) / $rows;
}

# Warms the contender up, and returns the number of rows that it has time for.
sub _calibrate
{
	my ($set, $write, $contender) = @_;
	my $block   = $set->{block};
	my $seconds = min map { _run($set, $write, $contender, $block) } 1 .. 2;

	return min($set->{rows}, $block * max(1, int(scaled($SECONDS_A_RUN) / $seconds / $block)));
}

# The digest of the log for each block of the rows written.
sub _digests
{
	my ($set, $rows) = @_;
	my @digests = ('0|0') x ($rows / $set->{block});

	for ($set->session->query("SELECT (row_id - 1) / $set->{block}, $DIGEST FROM log GROUP BY 1"))
	{
		my ($block, $digest) = split /\|/, $_, 2;
		$digests[$block] = $digest;
	}
	return @digests;
}

# Compares the log with what earlier runs logged for the same rows, and adds to that record.
sub _check
{
	my ($set, $contender, $rows, $expected) = @_;
	my @digests = _digests($set, $rows);

	for my $block (0 .. $#digests)
	{
		my $first = $expected->[$block] //=
		  { digest => $digests[$block], by => $contender->{name} };

		die
		  "$set->{database}: \"$contender->{name}\" and \"$first->{by}\" fired differently in block "
		  . "$block of the rows (count|hash): $digests[$block] against $first->{digest}\n"
		  if $digests[$block] ne $first->{digest};
	}
	return;
}

# race(SET, WRITE, CONTENDER...) returns the mean number of firings a row, and then each
# contender's best time in microseconds a row.  A contender may bring its own way to write.
sub race
{
	my ($set, $write, @contenders) = @_;
	my (@best, @expected);

	$set->wait_for_rules;
	progress("  timing on $set->{database}");
	my @rows = map { _calibrate($set, $write, $_) } @contenders;
	for (1 .. repeats())
	{
		for my $i (0 .. $#contenders)
		{
			my $microseconds = 1e6 * _run($set, $write, $contenders[$i], $rows[$i]);

			$best[$i] = min($microseconds, $best[$i] // ());
			_check($set, $contenders[$i], $rows[$i], \@expected) unless $contenders[$i]{silent};
		}
	}
	for my $i (grep { $contenders[$_]{ours} } 0 .. $#contenders)
	{
		profile($set->session, sub { _run($set, $write, $contenders[$i], $rows[$i]) });
	}

	my $firings = sum0 map { $_->{digest} =~ /^(\d+)/ } @expected;
	die "$set->{database}: nothing fired\n" unless $firings || $set->{quiet};
	return ($firings / (@expected * $set->{block}), @best);
}

1;
