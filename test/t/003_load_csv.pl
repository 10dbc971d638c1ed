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

sub separated_by
{
	my ($separator) = @_;
	return $sample =~ s/,(?! for now)/$separator/gr;
}

my %same = (
	'the same file again' => $sample,
	'a byte-order mark and CRLF' => "\xEF\xBB\xBF" . $sample =~ s/\n/\r\n/gr,
	'a header in capitals' => $sample =~ s/^(.*)/\U$1/r,
	'spaces around cells' => $sample =~ s/,ACME,/, ACME\xC2\xA0, /gr,
	'mixed line ends' => $sample =~ s/\n/\r\n/r,
	'blank lines' => "\n$sample  \n\n",
	'a NUL byte' => $sample =~ s/cheap/cheap\0/r,
	'rows of empty cells' => ",,,,\n$sample,,,,\n",
	'old Macintosh line ends' => $sample =~ tr/\n/\r/r,
	'semicolons' => separated_by(';'),
	'semicolons and decimal commas' => separated_by(';') =~ s/(\d)\.(\d)/$1,$2/gr,
	'priorities like 1.0' => $sample =~ s/(,\d)$/$1.0/mgr,
	'tabs' => separated_by("\t"),
	'a sep= line' => "sep=;\r\n" . separated_by(';'),
	'a title' => "Price bands, 2030\n\nExported by me,,,,\n$sample",
	'a further column' => $sample =~ s/$/,note/mgr =~ s/\n,note\z/\n/r,
	'columns in another order' => $sample =~ s/^(.*),(.*),(.*),(.*)$/$1,$3,$2,$4/mgr);
is(join('', run_example($node, 'load_csv', $same{$_})), $loaded, "$_: the same bands") for sort keys %same;

my @refused = (
	[ 'no header', "a,X,1,2,0\n", qr/line 1: a header must first name/ ],
	[ 'an empty file', '', qr/line 1: no header/ ],
	[ 'a missing column', "Bands\nname,symbol,low,high\na,X,1,2\n", qr/line 2: .*"priority" once/ ],
	[ 'a missing cell', "${header}a,X,1,2\n", qr/line 2: its 4 cells/ ],
	[ 'a cell too many', "${header}a,b,X,1,2,0\n", qr/line 2: its 6 cells/ ],
	[ 'an open quote', "${header}\"a,X,1,2,0\nb\",X,1,2,0\n", qr/line 2: a quoted cell/ ],
	[ 'a decimal comma', "${header}a,X,1,2,0\nb,X,\"1,5\",2,0\n", qr/line 3: "1,5"/ ],
	[ 'thousands or not', "${header}a,X,1.250,,0\n" =~ tr/,/;/r, qr/line 2: "1.250" may be thousands/ ],
	[ 'NaN', "${header}a,X,1,NaN,0\n", qr/line 2: "NaN" is not/ ],
	[ 'SQL for a number', "${header}a,X,1 OR true,2,0\n", qr/line 2: "1 OR true" is not/ ],
	[ 'bounds the wrong way round', "${header}a,X,2,1,0\n", qr/line 2: .*low_below_high/ ],
	[ 'a name used twice', "${header}a,X,1,2,0\na,Y,1,2,0\n", qr/line 3: duplicate/ ],
	[ 'no symbol', "${header}a,,1,2,0\n", qr/line 2: .*"symbol"/ ],
	[ 'a Windows code page', "${header}caf\xE9,X,1,2,0\n", qr/invalid byte sequence.*line 2/s ]);
for my $case (@refused)
{
	my ($name, $file, $message) = @$case;
	like((run_example($node, 'load_csv', $file))[1], $message, "$name is refused");
}
is($node->sql('SELECT count(*) FROM price_bands'), 4, 'the refused files loaded nothing');

run_example($node, 'load_csv', "${header}ACME is cheap,' OR ''=',,80,1\n");
is($node->sql("SELECT name FROM islist.matching(NULL::price_bands, ROW(\$\$' OR ''='\$\$, 79)::trades)"),
	'ACME is cheap', 'a line replaces the band of its name');
is($node->sql("SELECT count(*) FROM islist.matching(NULL::price_bands, ROW('ACME', 79)::trades)"), 0, 'and its quotes are data');

run_example($node, 'load_csv', qq{${header}5" pipe,P,1,2,0\n6" pipe,P,2,3,0\n"7"" pipe",P,3,4,0\n\\.,P,4,5,0\n});
is($node->sql("SELECT string_agg(name, ' | ' ORDER BY low) FROM price_bands WHERE symbol = 'P'"),
	'5" pipe | 6" pipe | 7" pipe | \.', 'quotes and backslashes in names stay text');

$node->finish_ok;
done_testing();
