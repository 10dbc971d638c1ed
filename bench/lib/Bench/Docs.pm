# Puts results into the documentation: each table between the markers <!-- bench:NAME --> and
# <!-- /bench --> of performance.md, and each plot into NAME.svg.  leads.tsv keeps the figures of
# leads.svg, so that scenarios can be run apart.
package Bench::Docs;

use strict;
use warnings;

use Bench::Options qw(%option);
use Bench::Plot;
use Bench::Report qw(markdown progress);
use Bench::Session;

sub _read
{
	my ($path) = @_;

	open my $file, '<:encoding(UTF-8)', $path or die "cannot read $path: $!\n";
	my $text = join '', <$file>;
	close $file;
	return $text;
}

sub _write
{
	my ($path, $text) = @_;

	open my $file, '>:encoding(UTF-8)', $path or die "cannot write $path: $!\n";
	print $file $text;
	close $file or die "cannot write $path: $!\n";
	return;
}

sub _machine
{
	my $cpus        = _read('/proc/cpuinfo');
	my ($model)     = $cpus                  =~ /^model name\s*: (.*)/m;
	my $cores       = () = $cpus             =~ /^processor\s*:/mg;
	my ($kilobytes) = _read('/proc/meminfo') =~ /^MemTotal:\s*(\d+)/m;
	my $session     = Bench::Session->new('postgres');
	my $server      = $session->value('SHOW server_version');
	my $version     = $session->value(
		q{SELECT default_version FROM pg_available_extensions WHERE name = 'islist_ext'});

	return
	  sprintf
	  "Measured with islist_ext %s on PostgreSQL %s:\n%s, %d %scores, %.0f GB of memory.%s\n",
	  $version, $server, $model // 'unknown processor', $cores,
	  $cpus =~ /\bhypervisor\b/ ? 'virtual ' : '', $kilobytes / 2**20,
	  $option{quick} || $option{cpu} ? ' These are rough figures, from --quick or --cpu.' : '';
}

# Replaces the leads of the scenarios in %$new in leads.tsv, and returns the plot of all its leads,
# in the order of @scenarios.
sub merge_leads
{
	my ($directory, $new, @scenarios) = @_;
	my $path = "$directory/leads.tsv";
	my (%kept, @rows);

	for (split /\n/, -e $path ? _read($path) : '')
	{
		my ($scenario, @lead) = split /\t/;
		push @{ $kept{$scenario} }, \@lead;
	}
	for my $scenario (@scenarios)
	{
		push @rows, map { [ $scenario, @$_ ] } @{ $new->{$scenario} // $kept{$scenario} // [] };
	}
	return unless @rows;

	_write($path, join '', map { sprintf "%s\t%s\t%.3f\n", @$_ } @rows);
	return {
		plot     => 'leads',
		title    => 'The lead of islist_ext on every workload',
		subtitle => 'The time of the best hand-built peer divided by ours. Left of 1, we lose.',
		bars     => [ map { [ @$_[ 1, 2 ] ] } @rows ] };
}

sub rewrite
{
	my ($directory, @results) = @_;
	my $path = "$directory/performance.md";
	my $page = _read($path);
	my %blocks =
	  (machine => _machine(), map { $_->{table} => markdown($_) } grep { $_->{table} } @results);

	$blocks{ $_->{plot} } = "![$_->{title}]($_->{plot}.svg)\n" for grep { $_->{bars} } @results;
	for my $name (sort keys %blocks)
	{
		if (index($page, "<!-- bench:$name -->") < 0)
		{
			progress("performance.md has no place for \"$name\", which goes at its end");
			$page .= "\n<!-- bench:$name -->\n<!-- /bench -->\n";
		}
		$page =~ s{(<!-- bench:$name -->\n).*?(<!-- /bench -->)}{$1\n$blocks{$name}\n$2}s;
	}
	_write($path,                       $page);
	_write("$directory/$_->{plot}.svg", Bench::Plot::svg($_)) for grep { $_->{plot} } @results;
	progress('rewrote the tables and plots in docs/');
	return;
}

1;
