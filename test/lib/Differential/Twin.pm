# A table on which every rule has a twin made of native triggers.
#
# The triggers say which conditions hold for a row change.  What PostgreSQL has no counterpart for
# (priority, stop, once, enabled) is applied to their log here, and the outcome is compared with
# what the rules did.  The table needs an integer column "id" that identifies a row.
#
# In a condition, ROW.col stands for a bare column.
package Differential::Twin;

use strict;
use warnings FATAL => 'all';
use Exporter 'import';
use List::Util qw(any head uniq);
use Storable 'dclone';
use Test::More;

use Differential::Session 'literal';

our @EXPORT_OK = qw(create_logs for_row);

# A function cannot see rule.event, so it logs none.
my %ACTIONS = (
	values =>
	  'INSERT INTO public.rule_log VALUES (coalesce(NEW.id, OLD.id), rule.name, rule.event)',
	query => 'INSERT INTO public.rule_log SELECT coalesce(NEW.id, OLD.id), rule.name, rule.event',
	function => 'EXECUTE FUNCTION public.log_rule()',
	none => undef);

my %DEFAULTS = (
	events => [qw(insert update)],
	action => 'values',
	priority => 0,
	once => 0,
	stop => 0,
	enabled => 1);

# Prepares a database for twins.
sub create_logs
{
	my ($session) = @_;
	$session->sql(<<~'END');
		CREATE UNLOGGED TABLE change_log (row_id int, change text, position serial);
		CREATE UNLOGGED TABLE native_log (row_id int, name text, event text);
		CREATE UNLOGGED TABLE rule_log (row_id int, name text, event text, position serial);
		CREATE FUNCTION log_change() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			INSERT INTO public.change_log
			VALUES (coalesce(NEW.id, OLD.id), format('%s old %s new %s', TG_OP, OLD, NEW));
			RETURN NULL;
		END $$;
		CREATE FUNCTION log_native() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			INSERT INTO public.native_log
			VALUES (coalesce(NEW.id, OLD.id), TG_ARGV[0], coalesce(TG_ARGV[1], lower(TG_OP)));
			RETURN NULL;
		END $$;
		CREATE FUNCTION log_rule() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
			INSERT INTO public.rule_log VALUES (coalesce(NEW.id, OLD.id), TG_NAME, '');
			RETURN NULL;
		END $$
		END
	return;
}

# The condition with its bare columns qualified by $prefix.
sub for_row
{
	my ($condition, $prefix) = @_;
	return $condition =~ s/\bROW\./$prefix/gr;
}

sub new
{
	my ($class, $session, $table) = @_;
	$session->sql(
		"CREATE TRIGGER log_change AFTER INSERT OR UPDATE OR DELETE ON $table
		FOR EACH ROW EXECUTE FUNCTION public.log_change()");
	return bless {
		session => $session,
		table => $table,
		regclass => literal($table),
		rules => {},
		triggers => 0,
		firings => {},
		differences => []
	}, $class;
}

sub table { my ($self) = @_; return $self->{table} }
sub session { my ($self) = @_; return $self->{session} }
sub use_session { my ($self, $session) = @_; $self->{session} = $session; return }
sub rule { my ($self, $name) = @_; return $self->{rules}{$name} }

sub names
{
	my ($self) = @_;
	my @names = sort keys %{ $self->{rules} };
	return @names;
}

# How often the native triggers have called for each rule to fire, by name.
sub firings { my ($self) = @_; return $self->{firings} }

# For each trigger that a rule needs: its operations, its WHEN clause and any crossing it reports.
sub _triggers_for
{
	my ($rule) = @_;
	my ($new, $old) = map { for_row($rule->{native} // $rule->{condition}, $_) } 'NEW.', 'OLD.';
	my %has = map { $_ => 1 } @{ $rule->{events} };
	my $writes = join ' OR ', grep { $has{$_} } qw(insert update);
	my @triggers;

	push @triggers, [ $writes, $new ] if $writes;
	push @triggers, [ 'delete', $old ] if $has{delete};
	push @triggers, [ 'insert', $new, 'enter' ],
	  [ 'update', "($new) AND ($old) IS NOT TRUE", 'enter' ]
	  if $has{enter};
	push @triggers, [ 'delete', $old, 'leave' ],
	  [ 'update', "($old) AND ($new) IS NOT TRUE", 'leave' ]
	  if $has{leave};
	return @triggers;
}

# SQL that replaces a rule's triggers with those given.
sub _set_triggers
{
	my ($self, $rule, @triggers) = @_;
	my $sql = join '',
	  map { "DROP TRIGGER $_ ON $self->{table};\n" } splice @{ $rule->{triggers} //= [] };

	for my $trigger (@triggers)
	{
		my ($operations, $when, @crossing) = @$trigger;
		my $name = 'native_' . ++$self->{triggers};
		my $arguments = join ', ', map { literal($_) } $rule->{name}, @crossing;
		push @{ $rule->{triggers} }, $name;
		$sql .= "CREATE TRIGGER $name AFTER $operations ON $self->{table} FOR EACH ROW WHEN ($when)"
		  . " EXECUTE FUNCTION public.log_native($arguments);\n";
	}
	return $sql;
}

# A call of one of the extension's functions for a rule, with some of the rule's properties.
sub _call
{
	my ($self, $function, $rule, @properties) = @_;
	my %argument = (
		%$rule,
		condition => for_row($rule->{condition}, ''),
		action => $ACTIONS{ $rule->{action} },
		events => '{' . join(',', @{ $rule->{events} }) . '}',
		or_replace => 1);
	my @arguments = map { "$_ => " . literal($argument{$_}) } 'name', @properties;
	return "SELECT islist.$function($self->{regclass}, " . join(', ', @arguments) . ')';
}

# Creates or replaces a rule, given its name, its condition and any of %DEFAULTS.  With "native",
# the triggers get that condition instead.
sub add
{
	my ($self, %properties) = @_;
	my $replaced = $self->{rules}{ $properties{name} };
	my $rule = { %DEFAULTS, %properties, triggers => $replaced ? $replaced->{triggers} : [] };

	$rule->{id} = $self->{session}->sql(
		$self->_set_triggers($rule, _triggers_for($rule))
		  . $self->_call(
			'create_rule', $rule,
			'condition', (sort keys %DEFAULTS),
			$replaced ? 'or_replace' : ()));
	$self->{rules}{ $rule->{name} } = $rule;
	return;
}

sub alter
{
	my ($self, $name, %properties) = @_;
	my $rule = $self->{rules}{$name} = { %{ $self->{rules}{$name} }, %properties };
	my $triggers =
		 $properties{condition}
	  || $properties{events} ? $self->_set_triggers($rule, _triggers_for($rule)) : '';

	$self->{session}->sql($triggers . $self->_call('alter_rule', $rule, sort keys %properties));
	return;
}

sub drop
{
	my ($self, $name) = @_;
	my $rule = delete $self->{rules}{$name};
	$self->{session}->sql($self->_set_triggers($rule) . $self->_call('drop_rule', $rule));
	return;
}

# Gives each rule the condition that islist.rules shows for it.  The triggers stay as they are.
sub restate_conditions
{
	my ($self) = @_;
	$self->{session}->sql(<<~"END");
		CREATE TEMP TABLE shown AS SELECT * FROM islist.rules WHERE on_table = $self->{regclass}::regclass;
		SELECT count(islist.alter_rule(on_table, name, 'true')) FROM shown;
		SELECT count(islist.create_rule(on_table, name, condition, action, events, priority, payload,
		                                once, stop, enabled, or_replace => true)) FROM shown;
		DROP TABLE shown
		END
	return;
}

# Runs the code in a transaction that is then rolled back.
sub rolled_back
{
	my ($self, $code) = @_;
	my $rules = dclone($self->{rules});
	$self->{session}->sql('BEGIN');
	$code->();
	$self->{session}->sql('ROLLBACK');
	$self->{rules} = $rules;
	return;
}

# What must fire for a row change, as "name:event" in order, given what the triggers logged.
sub _expected
{
	my ($self, $logged) = @_;
	my (%event, @expected);

	for (split ' ', $logged)
	{
		my ($name, $event) = split /:/;
		$event{$name} = $event if !$event{$name} || $event eq 'enter' || $event eq 'leave';
	}
	for my $rule (
		sort { $b->{priority} <=> $a->{priority} || $a->{id} <=> $b->{id} }
		grep { $_->{enabled} } @{ $self->{rules} }{ keys %event })
	{
		my $name = $rule->{name};
		$self->{firings}{$name}++;
		push @expected, "$name:" . ($rule->{action} eq 'function' ? '' : $event{$name})
		  if $rule->{action} ne 'none';
		$rule->{enabled} = 0 if $rule->{once};
		last if $rule->{stop};
	}
	return join ' ', @expected;
}

sub _describe
{
	my ($self, $name) = @_;
	my $rule = $self->{rules}{$name} or return "rule $name does not exist\n";
	my $quoted = literal($name);

	return join "\n",
	  "rule $name on @{ $rule->{events} }, "
	  . join(', ', map { "$_ $rule->{$_}" } qw(priority once stop)),
	  '  condition: ' . for_row($rule->{condition}, ''),
	  $self->{session}->lines(<<~"END"), '';
		SELECT '  stored as: ' || condition FROM islist.rules
		 WHERE on_table = $self->{regclass}::regclass AND name = $quoted;
		SELECT '  explain: ' || e FROM islist.explain($self->{regclass}, $quoted) e LIMIT 8
		END
}

sub _note_difference
{
	my ($self, $change, $expected, $actual) = @_;
	my %surplus;

	$surplus{$_}-- for split ' ', $expected;
	$surplus{$_}++ for split ' ', $actual;
	my @wrong = grep { $surplus{$_} } sort keys %surplus;
	my @names = uniq map { s/:.*//r } @wrong;
	my $known = any { "@{ $_->{names} }" eq "@names" } @{ $self->{differences} };
	return if $known;

	my $summary = join(', ', map { ($surplus{$_} > 0 ? 'extra ' : 'missing ') . $_ } @wrong)
	  || "order $actual, not $expected";
	my $details = join '', map { $self->_describe($_) } head(2, @names);
	push @{ $self->{differences} },
	  { names => \@names, text => "$summary\n$self->{table}: $change\n$details" };
	return;
}

# Runs a statement that changes each row at most once, and notes the differences.
sub run
{
	my ($self, $statement) = @_;
	my @changes = $self->{session}->lines(<<~"END");
		$statement;
		SELECT n.firings, r.firings, replace(c.change, E'\\n', ' ')
		  FROM public.change_log c
		  FULL JOIN (SELECT row_id, string_agg(name || ':' || event, ' ') AS firings
		               FROM public.native_log GROUP BY 1) n USING (row_id)
		  FULL JOIN (SELECT row_id, string_agg(name || ':' || event, ' ' ORDER BY position) AS firings
		               FROM public.rule_log GROUP BY 1) r USING (row_id)
		 ORDER BY c.position;
		TRUNCATE public.change_log, public.native_log, public.rule_log
		END

	for (@changes)
	{
		my ($logged, $actual, $change) = split /\|/, $_, 3;
		my $expected = $self->_expected($logged);
		$self->_note_difference($change, $expected, $actual) if $actual ne $expected;
	}
	return;
}

# Returns and forgets the differences noted so far, each with the rules' "names" and a "text".
sub take_differences
{
	my ($self) = @_;
	return splice @{ $self->{differences} };
}

# One test: there has been no difference, and islist.verify finds no fault.  On failure the
# $context is printed.
sub agrees
{
	my ($self, $test_name, $context) = @_;
	my @faults = (
		(map { $_->{text} } $self->take_differences),
		$self->{session}->lines("SELECT islist.verify($self->{regclass})"));

	local $Test::Builder::Level = $Test::Builder::Level + 1;
	return 1 if is(scalar @faults, 0, $test_name);
	diag s/(.)\1{99,}/$1 . '{' . length($&) . '}'/ger for $context // (), head(3, @faults);
	return 0;
}

1;
