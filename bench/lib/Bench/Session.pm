# A connection to the server, through a psql process.  Any SQL error ends the benchmark.
package Bench::Session;

use strict;
use warnings;

use IO::Select;
use IPC::Open2;
use Time::HiRes qw(clock_gettime CLOCK_MONOTONIC);

use Bench::Options qw(%option);

my $END_OF_OUTPUT = '--end of output--';

sub new
{
	my ($class, $database) = @_;
	my $self = bless {}, $class;

	$self->{psql} = open2($self->{from}, $self->{to}, qw(psql -XqAt -v ON_ERROR_STOP=1), $database);
	($self->{backend}) = $self->query('SELECT pg_backend_pid()');
	return $self;
}

sub DESTROY
{
	my ($self) = @_;

	local $? = 0;
	close $self->{to};
	waitpid $self->{psql}, 0;
	return;
}

sub backend_pid
{
	my ($self) = @_;
	return $self->{backend};
}

# Sends statements, each to run in its own transaction, and does not wait for them.
sub start
{
	my ($self, $sql) = @_;

	$self->{running} = $sql;
	print { $self->{to} } "$sql;\n\\echo $END_OF_OUTPUT\n";
	return $self;
}

# Waits for what was started, and returns its rows as lines.  If there is a function $meanwhile, it
# is called every few milliseconds until then.
sub finish
{
	my ($self, $meanwhile) = @_;
	my $output = '';

	until ($output =~ s/$END_OF_OUTPUT\n\z//)
	{
		$meanwhile->() while $meanwhile && !IO::Select->new($self->{from})->can_read(0.005);
		sysread $self->{from}, $output, 65536, length $output or die "failed: $self->{running}\n";
	}
	return split /\n/, $output;
}

sub query
{
	my ($self, $sql) = @_;
	return $self->start($sql)->finish;
}

# The first row of a query.
sub value
{
	my ($self, $sql) = @_;
	return ($self->query($sql))[0];
}

sub _process_file
{
	my ($self, $name) = @_;

	open my $file, '<', "/proc/$self->{backend}/$name" or die "no $name of the backend: $!\n";
	my $text = join '', <$file>;
	close $file;
	return $text;
}

# The processor time that the backend has used since it started.
sub cpu_seconds
{
	my ($self) = @_;
	return (split ' ', $self->_process_file('schedstat'))[0] / 1e9;
}

sub _clock
{
	my ($self) = @_;
	return $option{cpu} ? $self->cpu_seconds : clock_gettime(CLOCK_MONOTONIC);
}

# Runs statements and returns the time that they took, commit included.
sub seconds
{
	my ($self, $sql) = @_;
	my $start = $self->_clock;

	$self->query($sql);
	return $self->_clock - $start;
}

# The bytes of memory that the backend has in use and shares with no other process.
sub private_bytes
{
	my ($self)      = @_;
	my ($kilobytes) = $self->_process_file('status') =~ /^RssAnon:\s*(\d+)/m;

	return $kilobytes * 1024;
}

1;
