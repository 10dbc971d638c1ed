# Scenarios as a client sees them: a transaction for each row, over a socket.
package Bench::Scenario::Clients;

use strict;
use warnings;
use utf8;

use File::Temp;

use Bench::Contenders qw(ours no_trigger indexed_rules row_trigger);
use Bench::Options    qw(%option sizes smallest scaled);
use Bench::Race       qw($DIGEST);
use Bench::Report     qw(progress commas figure lead);
use Bench::Set        qw($ACTION);
use Bench::Workloads  qw($DOMAIN mean_width sparse_set);

# Rules created and dropped again each second, under churn.
my $CHURN_RATE = 200;

sub _contenders
{
	my ($set) = @_;

	$set->create_rules;
	return (no_trigger($set), ours($set), row_trigger($set, 'spgist'));
}

# Checks the log against a join of the table with the rules.  Rules that came and went are left out.
sub _check
{
	my ($set, $contender) = @_;
	return if $contender->{silent};

	my $look_up = indexed_rules($set, 'spgist');
	my ($logged, $expected) = $set->session->query(<<~"SQL");
		SELECT $DIGEST FROM log WHERE rule_id <= $set->{rules};
		SELECT $DIGEST
		  FROM (SELECT r.id, new.id FROM $contender->{table} new, LATERAL ($look_up OFFSET 0) r)
		       AS firings (rule_id, row_id)
		SQL
	die "$set->{database}: \"$contender->{name}\" logged $logged (count|hash), not $expected\n"
	  if $logged ne $expected || $logged =~ /^0/;
	return;
}

# The median time, in milliseconds, of a connection's first insert, which fires a rule.
sub _first_write
{
	my ($set, $contender) = @_;
	my $x = $set->session->value('SELECT lo FROM source LIMIT 1');

	$set->session->query("TRUNCATE log, $contender->{table}");
	my @seconds = sort { $a <=> $b }
	  map { $set->new_session->seconds("INSERT INTO $contender->{table} VALUES ($_, $x)") }
	  1 .. scaled(30);
	_check($set, $contender);
	return 1e3 * $seconds[ @seconds / 2 ];
}

sub newcomer
{
	my (@names, @rows);

	for my $set (map { sparse_set($_) } sizes())
	{
		my @contenders = _contenders($set);
		my @times      = map { _first_write($set, $_) } @contenders;
		my $lead       = $times[2] / $times[1];

		@names = map { $_->{name} } @contenders;
		push @rows,
		  [ commas($set->{rules}),
			(map { figure($_) } @times),
			lead("a connection's first write, " . commas($set->{rules}) . ' rules', $lead) ];
	}
	return { table => 'connect', head => [ 'Rules', @names, 'Lead' ], rows => \@rows };
}

# Starts pgbench on a script, and returns a function that waits for its transactions a second.
sub _start_pgbench
{
	my ($set, $script, @options) = @_;
	my $file = File::Temp->new;

	print $file $script;
	close $file;
	open my $pgbench, '-|', qw(pgbench -n -M prepared -T), $option{quick} ? 1 : 2, '-f', $file,
	  @options, $set->{database}
	  or die "cannot run pgbench: $!\n";
	return sub {
		my ($tps) = map { /^tps = ([\d.]+)/ } <$pgbench>;
		close $pgbench or die "pgbench failed on $file\n";
		return $tps;
	};
}

sub _churn_script
{
	my ($set, $contender) = @_;
	my $width = mean_width($set->{rules}, 0.1);

	return "\\set lo random(0, $DOMAIN)\n\\set hi :lo + $width\n"
	  . ($contender->{ours} ? <<~"OURS" : <<~'PEER');
		SELECT islist.create_rule('ours', 'churn',
			format('x >= %s AND x < %s', :lo::bigint, :hi::bigint), $ACTION);
		SELECT islist.drop_rule('ours', 'churn');
		OURS
		INSERT INTO rules_spgist VALUES (:lo::bigint + 1e12::bigint, int8range(:lo, :hi));
		DELETE FROM rules_spgist WHERE span = int8range(:lo, :hi);
		PEER
}

sub _throughput
{
	my ($set, $contender, $writers, $churn) = @_;
	return if $churn && $contender->{silent};

	$set->session->query("TRUNCATE log, $contender->{table}");
	my $churner =
	  $churn && _start_pgbench($set, _churn_script($set, $contender), '-R', $CHURN_RATE);
	my $script = "\\set x random(0, $DOMAIN)\nINSERT INTO $contender->{table} VALUES (:x, :x);\n";
	my $tps    = _start_pgbench($set, $script, '-c', $writers, '-j', $writers)->();

	$churner->() if $churn;
	_check($set, $contender);
	return $tps;
}

sub pgbench
{
	my $set        = sparse_set(smallest());
	my @contenders = _contenders($set);
	my @rows;

	for my $churn (0, 1)
	{
		for my $writers (1, 2)
		{
			my $label = "$writers writing, " . ($churn ? 'with' : 'without') . ' churn';

			progress("  $label");
			my @tps = map { scalar _throughput($set, $_, $writers, $churn) } @contenders;

			push @rows,
			  [ commas($set->{rules}),
				$writers,
				$churn ? 'yes' : 'no',
				(map { figure($_) } @tps),
				lead("a row a transaction, $label", $tps[1] / $tps[2]) ];
		}
	}
	return {
		table => 'pgbench',
		head  => [ 'Rules', 'Writers', 'Churn', (map { $_->{name} } @contenders), 'Lead' ],
		rows  => \@rows };
}

1;
