# The recipe for CSV files reads what spreadsheets write, and loads nothing from a bad file.
use strict;
use warnings FATAL => 'all';

use IslistCluster;
use IslistExample qw(example_path run_example);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = IslistCluster->launch('main', bare => 1, extra => ['--encoding=UTF8']);
my $sample = slurp_file(example_path('price_bands.csv'));
my $header = "name,symbol,low,high,priority\n";

my ($loaded, $errors) = run_example($node, 'load_csv', $sample);
is($errors, '', 'the sample loads');
is($node->sql(<<'END'), <<'END' =~ s/\n\z//r, 'its rules fire within their bounds');
INSERT INTO trades VALUES ('ACME', -1), ('ACME', 90), ('ACME', 110.5), ('DÉMO', 0), ('DÉMO', 0.01), ('DÉMO', 1250);
TABLE trade_alerts;
END
ACME is cheap|-1
ACME is fair, for now|90
ACME is dear|110.5
Société Démo crashes|0.01
END

my %same = (
	'the same file again' => $sample,
	'a byte-order mark and CRLF' => "\xEF\xBB\xBF" . $sample =~ s/\n/\r\n/gr,
	'a header in capitals' => $sample =~ s/^(.*)/\U$1/r,
	'spaces around cells' => $sample =~ s/,ACME,/, ACME\xC2\xA0, /gr,
	'mixed line ends' => $sample =~ s/\n/\r\n/r,
	'blank lines' => "\n$sample  \n\n",
	'a NUL byte' => $sample =~ s/cheap/cheap\0/r,
	'rows of empty cells' => ",,,,\n$sample,,,,\n",
	'columns in another order' => $sample =~ s/^(.*),(.*),(.*),(.*)$/$1,$3,$2,$4/mgr);
is(join('', run_example($node, 'load_csv', $same{$_})), $loaded, "$_: the same rules") for sort keys %same;

my @refused = (
	[ 'no header', "a,X,1,2,0\n", qr/the header must name/ ],
	[ 'an empty file', '', qr/the header must name/ ],
	[ 'a decimal comma', "${header}a,X,1,2,0\nb,X,\"1,5\",2,0\n", qr/line 3: .*"1,5"/ ],
	[ 'SQL for a number', "${header}a,X,1 OR true,2,0\n", qr/line 2: .*numeric/ ],
	[ 'bounds the wrong way round', "${header}a,X,2,1,0\n", qr/line 2: .*check constraint/ ],
	[ 'a name used twice', "${header}a,X,1,2,0\na,Y,1,2,0\n", qr/line 3: duplicate/ ],
	[ 'no symbol', "${header}a,,1,2,0\n", qr/line 2: .*"symbol"/ ],
	[ 'a Windows code page', "${header}caf\xE9,X,1,2,0\n", qr/invalid byte sequence.*line 2/s ],
	[ 'a name that is too long', "${header}a,X,1,2,0\n" . 'n' x 1025 . ",X,1,2,0\n", qr/name/ ]);
for my $case (@refused)
{
	my ($name, $file, $message) = @$case;
	like((run_example($node, 'load_csv', $file))[1], $message, "$name is refused");
}
is($node->sql('SELECT count(*) FROM islist.rules'), 4, 'the refused files loaded nothing');

run_example($node, 'load_csv', "${header}ACME is cheap,' OR ''=',,80,1\n");
is($node->sql("SELECT name FROM islist.match(ROW(\$\$' OR ''='\$\$, 79)::trades)"),
	'ACME is cheap', 'a line replaces the rule of its name');
is($node->sql("SELECT count(*) FROM islist.match(ROW('ACME', 79)::trades)"), 0, 'and its quotes are data');

$node->finish_ok;
done_testing();
