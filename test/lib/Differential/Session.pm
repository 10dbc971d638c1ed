# A long-lived connection.  Unlike background_psql it does not copy each query and result to the
# test's output, where thousands of them would bury a failure.
package Differential::Session;

use strict;
use warnings FATAL => 'all';
use Carp;
use Exporter 'import';
use IPC::Run;
use PostgreSQL::Test::Cluster;

our @EXPORT_OK = qw(start_session literal);

my $END = "-- end of the answer --\n";

# Starts a UTF-8 server with the extension and the given default locale, and connects to it.
sub start_session
{
	my ($locale) = @_;
	my $node = PostgreSQL::Test::Cluster->new('main');

	$node->init(
		extra => [ '--encoding=UTF8', "--locale=$locale", '--lc-messages=C', '--lc-monetary=C' ]);
	$node->append_conf('postgresql.conf', <<~'END');
		log_statement = none
		client_min_messages = warning
		autovacuum = off
		jit = off
		timezone = 'UTC'
		END
	$node->start;
	$node->safe_psql('postgres', 'CREATE EXTENSION islist_ext');
	return __PACKAGE__->new($node, 'postgres');
}

sub literal
{
	my ($text) = @_;
	return defined $text ? "'" . $text =~ s/'/''/gr . "'" : 'NULL';
}

sub new
{
	my ($class, $node, $database) = @_;
	return bless { node => $node, database => $database }, $class;
}

sub node { my ($self) = @_; return $self->{node} }

# A second connection to the same database.
sub another
{
	my ($self) = @_;
	return ref($self)->new($self->{node}, $self->{database});
}

# The next query gets a new backend.
sub disconnect
{
	my ($self) = @_;
	my $psql = delete $self->{psql} or return;
	$psql->{in} = "\\q\n";
	$psql->{harness}->finish;
	return;
}

sub restart_server
{
	my ($self) = @_;
	$self->disconnect;
	$self->{node}->restart;
	return;
}

sub _connect
{
	my ($self) = @_;
	my $psql = { in => '', out => '', err => '' };
	my $target = $self->{node}->connstr($self->{database}) . ' client_encoding=UTF8';

	$psql->{harness} = IPC::Run::start([ qw(psql -XAtq -v VERBOSITY=verbose -d), $target ],
		\$psql->{in}, \$psql->{out}, \$psql->{err});
	return $psql;
}

# Returns the output and the messages of some statements.
sub attempt
{
	my ($self, $sql) = @_;
	my $psql = $self->{psql} //= $self->_connect;

	@$psql{qw(in out err)} = ("$sql;\n\\echo $END\\warn $END", '', '');
	while (grep { substr($_, -length $END) ne $END } @$psql{qw(out err)})
	{
		croak "psql ended with: $psql->{err}in: " . substr($sql, 0, 2000)
		  unless $psql->{harness}->pumpable;
		$psql->{harness}->pump;
	}
	return map { substr($_, 0, -length $END) =~ s/\n\z//r } @$psql{qw(out err)};
}

# Returns the output of some statements, and dies of any error or warning.
sub sql
{
	my ($self, $sql) = @_;
	my ($output, $messages) = $self->attempt($sql);
	croak "$messages\nin: " . substr($sql, 0, 2000) if $messages ne '';
	return $output;
}

sub lines
{
	my ($self, $sql) = @_;
	return split /\n/, $self->sql($sql);
}

# Runs some statements, and returns what they added to a table's counters in islist.stats.
sub work_of
{
	my ($self, $table, $sql) = @_;
	my @names = qw(rows_tested candidates matches);
	my $counters =
	  'SELECT ' . join(', ', @names) . " FROM islist.stats WHERE on_table = '$table'::regclass";

	my @before = split /\|/, $self->sql($counters);
	my $output = $self->sql($sql);
	my @after = split /\|/, $self->sql($counters);
	return { output => $output, map { $names[$_] => $after[$_] - $before[$_] } 0 .. $#names };
}

1;
