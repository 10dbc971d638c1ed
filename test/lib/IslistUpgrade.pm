# What the tests of upgrades share: the source of 1.0.0, a copy of PostgreSQL in which the
# extension's files can be replaced, and a description of a database's objects.
package IslistUpgrade;

use strict;
use warnings FATAL => 'all';

use Carp;
use Exporter qw(import);
use IPC::Run;
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT_OK = qw(unpack_release copy_installation install_files dump_of objects_of);

# Where the copy of PostgreSQL keeps libraries, and extensions' other files.
my ($libraries, $extensions);

# The directory with the source of 1.0.0, which scripts/test hands over.  Without it, the test is skipped.
sub unpack_release
{
	plan skip_all => 'the checkout lacks the commit of 1.0.0' unless -s ($ENV{ISLIST_RELEASE} // '');

	my $directory = PostgreSQL::Test::Utils::tempdir;
	system_or_bail('tar', '-xf', $ENV{ISLIST_RELEASE}, '-C', $directory);
	return $directory;
}

# Makes later servers run from a copy of PostgreSQL, which no other test shares.  Returns the
# extension's files in the original.
sub copy_installation
{
	my $copy = PostgreSQL::Test::Utils::tempdir;
	my ($bin, $lib, $share) = split /\n/, (run_command([qw(pg_config --bindir --pkglibdir --sharedir)]))[0];

	system_or_bail('cp', '-rP', '--link', '--parents', $bin, $lib, $share, $copy);
	$ENV{PATH} = "$copy$bin:$ENV{PATH}";
	($libraries, $extensions) = ("$copy$lib", "$copy$share/extension");
	return ("$lib/islist_ext.so", glob "$share/extension/islist_ext*");
}

# install_files(FILE...): puts them in that copy as new files, as a package manager does.
sub install_files
{
	my @files = @_;

	system_or_bail('install', '-m644', $_, /\.so$/ ? $libraries : $extensions) for @files;
	return;
}

# dump_of(NODE, DATABASE, OPTION...): what pg_dump prints.
sub dump_of
{
	my ($node, $database, @options) = @_;

	IPC::Run::run([ 'pg_dump', @options, $node->connstr($database) ], \undef, \my $dump, \my $errors)
	  or croak "pg_dump failed";
	croak $errors if $errors;
	return $dump;
}

# objects_of(NODE, DATABASE): all definitions, comments, privileges and initial privileges, less
# OIDs and other counters, as a list of lines.  Only for pg_upgrade does pg_dump spell out an
# extension's members.
sub objects_of
{
	my ($node, $database) = @_;

	return [
		map { s/\b\d{5,}\b/OID/gr }
		  grep { !/^$|^--|^\\|relfrozenxid|setval|binary_upgrade_set_next/ }
		  split /\n/, dump_of($node, $database, '--schema-only', '--binary-upgrade')
	];
}

1;
