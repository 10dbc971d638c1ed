# Random INSERT actions must do just what the same statements do behind a WITH, which makes each
# firing a plain execution: the same rows in the same order, and the same errors, warnings and counts.
use strict;
use warnings FATAL => 'all';

use Differential::Random qw(seed rounds between chance pick);
use IslistCluster;
use Test::More;

my $node = IslistCluster->launch('main', bare => 1);
note 'ISLIST_SEED=' . seed();

$node->sql(<<'END');
CREATE EXTENSION islist_ext;
CREATE ROLE author;
GRANT CREATE ON SCHEMA public TO author;
CREATE TABLE t (id int, s text);
CREATE TABLE parent (k int PRIMARY KEY);
INSERT INTO parent SELECT generate_series(-20, 40);
CREATE TABLE seen (n int GENERATED ALWAYS AS IDENTITY, what text);
GRANT ALL ON t, parent, seen TO author;

CREATE FUNCTION logged() RETURNS int LANGUAGE plpgsql AS
    'BEGIN RETURN (SELECT count(*) FROM public.a) + (SELECT count(*) FROM public.b); END';
CREATE FUNCTION look() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    INSERT INTO public.seen (what) VALUES (concat_ws(' ', TG_NAME, public.logged(), current_user, current_schemas(true),
                                                     current_setting('work_mem')));
    IF TG_TABLE_NAME <> 't' THEN
        PERFORM set_config('work_mem', '1234kB', false);
    END IF;
    RETURN NEW;
END $$;
END

# Each makes the table LOG (k int, s text).
my $PLAIN = 'CREATE TABLE LOG (k int, s text)';
my $PARTS = "$PLAIN PARTITION BY RANGE (k); CREATE TABLE LOG_1 PARTITION OF LOG FOR VALUES FROM (-9) TO (9);"
  . 'CREATE TABLE LOG_2 (s text, k int); ALTER TABLE LOG ATTACH PARTITION LOG_2 FOR VALUES FROM (9) TO (42)';
my @LOGS = (
	$PLAIN, $PLAIN, $PARTS,
	"$PLAIN; ALTER TABLE LOG ADD CHECK (k % 17 <> 16)",
	"$PLAIN; CREATE INDEX ON LOG (md5(s)) WHERE k > 3; ALTER TABLE LOG ADD CHECK (k <> 11)",
	"$PLAIN; ALTER TABLE LOG ADD FOREIGN KEY (k) REFERENCES parent",
	"$PLAIN; ALTER TABLE LOG ADD who text DEFAULT current_user, ADD rows int DEFAULT logged()",
	"$PLAIN; ALTER TABLE LOG ADD twice int GENERATED ALWAYS AS (k * 2) STORED",
	"$PLAIN; ALTER TABLE LOG ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON LOG USING (k <> 13)",
	map({ "$_; CREATE UNIQUE INDEX ON LOG (k)" } $PLAIN, $PARTS),
	map({ "$PLAIN; CREATE TRIGGER x $_ EXECUTE FUNCTION look()" }
		'BEFORE INSERT ON LOG FOR EACH ROW', 'AFTER INSERT ON LOG FOR EACH ROW', 'AFTER INSERT ON LOG'),
	"$PARTS; CREATE TRIGGER x AFTER INSERT ON LOG_2 FOR EACH ROW EXECUTE FUNCTION look()",
	"$PARTS; ALTER TABLE LOG ADD FOREIGN KEY (k) REFERENCES parent");

sub row
{
	my $number = between(-3, 12);
	my $string = pick(q{'a'}, q{'b c'}, q{''}, q{'it''s'}, q{'7'});

	return pick("NEW.id + $number", "NEW.id + $number", $number, "40 / (NEW.id - $number)") . ', '
	  . pick($string, "rule.name || $string", "format('%s', $string)", 'NEW.s', "repeat(md5(NEW.s), $number * 40)");
}

sub action
{
	my ($log, $definition) = @_;
	my $rows = pick('VALUES (' . row() . ')', 'VALUES (' . row() . ')', 'VALUES (' . row() . '), (' . row() . ')',
		'SELECT ' . row() . ' WHERE NEW.id <> ' . between(1, 9));

	return "INSERT INTO $log (k, s) $rows" unless $definition =~ /UNIQUE/ && chance(90);
	return "INSERT INTO $log AS l (k, s) $rows ON CONFLICT "
	  . pick('DO NOTHING', '(k) DO UPDATE SET s = md5(l.s || NEW.id || ' . between(1, 9) . ')');
}

# A script that leaves nothing behind, with PREFIX before each action.
sub scenario
{
	my %logs = map { $_ => pick(@LOGS) } qw(a b);
	my $skips = pick(0, 80, 100, 100);
	my @lines = ('BEGIN', map { $logs{$_} =~ s/LOG/$_/gr . "; GRANT ALL ON $_ TO author" } sort keys %logs);

	push @lines, 'CREATE TRIGGER ' . pick('a', 'z') . ' AFTER INSERT ON t ' . pick('', 'FOR EACH ROW') . ' EXECUTE FUNCTION look()'
	  if chance(30);
	for my $name (map { "r$_" } 1 .. between(1, 12))
	{
		my $log       = pick('a', 'a', 'b');
		my $action    = chance(10) ? 'EXECUTE FUNCTION look()' : 'PREFIX ' . action($log, $logs{$log});
		my $condition = pick('true', 'id % 2 = 0', 'id > ' . between(1, 25), 'logged() % 3 = 0');
		my ($once, $stop) = map { chance(10) ? 'true' : 'false' } 1, 2;

		push @lines, 'SET ROLE ' . pick('author', 'author', 'none'),
		  "SELECT FROM islist.create_rule('t', '$name', '$condition', \$\$$action\$\$, once => $once, stop => $stop)";
		push @lines, "SELECT FROM islist.set_on_error('t', '$name', 'skip')" if chance($skips);
	}
	push @lines, 'RESET ROLE',
	  map { "INSERT INTO t SELECT i, 's' || i FROM generate_series($_, $_ + " . pick(0, 1, 5, 20) . ') i' } 1, 9;
	return join ";\n", @lines,
	  map({ "SELECT '$_', left(q::text, 60), md5(q::text) FROM $_ q" } qw(a b)),
	  'SELECT what FROM seen ORDER BY n',
	  'SELECT name, enabled, fired, errors, last_error FROM islist.rules JOIN islist.activity USING (name) ORDER BY id',
	  "SHOW work_mem; ROLLBACK;\n";
}

# The context's other lines quote the statement.
sub outcome
{
	my ($script) = @_;
	my (undef, $output, $messages) = $node->psql('postgres',
		"\\set ON_ERROR_ROLLBACK on\nSET client_min_messages = warning;\n$script", on_error_stop => 0);

	return join "\n", $output, map { s/^psql:\S+ |^CONTEXT:  //r } grep { /ERROR|WARNING|DETAIL|of rule "/ } split /\n/, $messages;
}

my %met;
for my $round (1 .. 4 * rounds())
{
	my $script = join '', map { scenario() } 1 .. 15;
	my $fast   = outcome($script =~ s/PREFIX //gr);
	my $hooked = outcome("LOAD 'auto_explain';\n$script" =~ s/PREFIX //gr);
	my $plain  = outcome($script =~ s/PREFIX /WITH unused AS (SELECT) /gr);

	is_deeply([ split /\n/, $fast ], [ split /\n/, $plain ], "round $round of ISLIST_SEED=" . seed());
	is_deeply([ split /\n/, $hooked ], [ split /\n/, $plain ], 'and with hooks in the executor');
	$met{$_} += () = $plain =~ /^$_/mg for 'a\|', 'ERROR', 'WARNING';
}
cmp_ok($met{$_}, '>', 5, "many lines began with $_") for sort keys %met;

$node->finish_ok(qr/was skipped/);
done_testing();
