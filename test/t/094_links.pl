# Every link within the manual leads to a file, and to a heading if it names one.
use strict;
use warnings FATAL => 'all';

use File::Basename;
use FindBin;
use PostgreSQL::Test::Utils;
use Test::More;

my $ROOT = "$FindBin::RealBin/../..";

sub prose { return slurp_file($_[0]) =~ s/^ *```.*?^ *```//msgr }

sub leads_somewhere
{
	my ($page, $link) = @_;
	my ($path, $anchor) = split /#/, $link;
	my $file = $path eq '' ? $page : dirname($page) . "/$path";

	return -e $file unless defined $anchor;
	return -f $file && grep { $anchor eq lc s/[^\w -]//gr =~ tr/ /-/r } prose($file) =~ /^#+ (.*)/mg;
}

for my $page ("$ROOT/README.md", glob "'$ROOT'/docs/*.md")
{
	my @links = grep { !/^https?:/ } prose($page) =~ /\]\(([^)\s]+)\)/g;
	is(join(' ', grep { !leads_somewhere($page, $_) } @links), '', basename($page) . ' has no broken link');
}

done_testing();
