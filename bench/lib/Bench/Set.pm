# A set of rules with rows to write, in a database of its own, so that no set's catalog holds
# another's rules.  Everything is made on first use and kept for later scenarios.
#
# The tables are: source, a row for each rule; input, the rows to write; ours, which has the
# rules; and log, where every contender records its firings.
package Bench::Set;

use strict;
use warnings;

use Exporter 'import';

use Bench::Report qw(progress);
use Bench::Session;

our @EXPORT_OK = qw($ACTION);
our $ACTION    = q{'INSERT INTO log VALUES (rule.id, NEW.id)'};

my $VACUUM = 'VACUUM ANALYZE islist.rule_catalog, islist.change_log';
my %sets;

# The description has:
#   name, rules, rows   what to call the set, and the sizes of source and input
#   source, input       select lists that make the tables' columns from a serial number, id
#   condition           an expression over source: a rule's condition, with NEW before columns
#   action              optionally, an expression over source: a rule's action
#   arguments           optionally, more arguments of create_rule, as expressions over source
#   block               optionally, the least number of rows that is a fair sample of input
#   quiet               optionally, that no rule is meant to fire
#   range               for the peers, an expression over source: the rule as a range
sub get
{
	my ($class, %description) = @_;
	my $database = "$description{name}_$description{rules}";

	return $sets{$database} //=
	  bless({ block => 1000, arguments => [], %description, database => $database }, $class)
	  ->_create;
}

sub _create
{
	my ($self) = @_;

	progress("  making $self->{database}");
	Bench::Session->new('postgres')->query("CREATE DATABASE $self->{database}");
	$self->session->query(<<~"SQL");
		CREATE EXTENSION islist_ext;
		SELECT setseed(0.1994);
		CREATE UNLOGGED TABLE source AS
			SELECT id, $self->{source} FROM generate_series(1::bigint, $self->{rules}) id;
		CREATE UNLOGGED TABLE input AS
			SELECT id, $self->{input} FROM generate_series(1::bigint, $self->{rows}) id;
		CREATE UNLOGGED TABLE log (rule_id bigint, row_id bigint);
		CREATE UNLOGGED TABLE ours (LIKE input);
		VACUUM ANALYZE source, input
		SQL
	return $self;
}

sub drop
{
	my ($self) = @_;

	delete $self->{session};
	delete $sets{ $self->{database} };
	Bench::Session->new('postgres')->query("DROP DATABASE $self->{database} (FORCE)");
	return;
}

# The set's lasting connection.
sub session
{
	my ($self) = @_;
	return $self->{session} //= $self->new_session;
}

sub new_session
{
	my ($self) = @_;
	return Bench::Session->new($self->{database});
}

sub disconnect_all
{
	delete $_->{session} for values %sets;
	return;
}

# Runs the statements unless this has been done under the same key.
sub once
{
	my ($self, $key, $sql) = @_;

	$self->session->query($sql) unless $self->{done}{$key}++;
	return;
}

# SQL that creates the set's rules on a table.  It ends with a look-up, in case any work is left to
# the first one.
sub creation_sql
{
	my ($self, $table) = @_;
	my $arguments = join ', ', $self->{condition} =~ s/NEW\.//gr, $self->{action} // $ACTION,
	  @{ $self->{arguments} };

	return <<~"SQL";
		SELECT count(islist.create_rule('$table', 'rule ' || id, $arguments)) FROM source;
		SELECT count(*) FROM islist.match(json_populate_record(NULL::$table, '{}'))
		SQL
}

# Creates the rules on the table ours, unless it has them, and returns how long that took, if it
# was done here.  Their ids are those in source.
sub create_rules
{
	my ($self) = @_;

	unless ($self->{has_rules}++)
	{
		my $session = $self->new_session;

		$self->{creation_seconds} = $session->seconds($self->creation_sql('ours'));
		$session->query($VACUUM);
	}
	return $self->{creation_seconds};
}

# The same in the background, so that the peers can be set up meanwhile.
sub start_creating_rules
{
	my ($self) = @_;

	$self->{creator} = $self->new_session->start($self->creation_sql('ours'))
	  unless $self->{has_rules}++;
	return;
}

# Waits for rules that are being created, and returns the processor time that they took.
sub wait_for_rules
{
	my ($self) = @_;

	if (my $creator = delete $self->{creator})
	{
		$creator->finish;
		$self->{creation_cpu_seconds} = $creator->cpu_seconds;
		$creator->query($VACUUM);
	}
	return $self->{creation_cpu_seconds};
}

1;
