# Puts results into the documentation: each table between the markers <!-- bench:NAME --> and
# <!-- /bench --> of performance.md, and each plot into NAME.svg.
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

sub rewrite
{
	my ($directory, @results) = @_;
	my $path = "$directory/performance.md";
	my $page = _read($path);
	my %blocks =
	  (machine => _machine(), map { $_->{table} => markdown($_) } grep { $_->{table} } @results);

	for my $name (sort keys %blocks)
	{
		$page =~ s{(<!-- bench:$name -->\n).*?(<!-- /bench -->)}{$1\n$blocks{$name}\n$2}s
		  or die "$path has no place for \"$name\"\n";
	}
	_write($path,                       $page);
	_write("$directory/$_->{plot}.svg", Bench::Plot::svg($_)) for grep { $_->{plot} } @results;
	progress('rewrote the tables and plots in docs/');
	return;
}

1;
