# Runs the scripts in examples/ as a user would, with psql -f.
package IslistExample;

use strict;
use warnings FATAL => 'all';

use Exporter qw(import);
use FindBin;
use IPC::Run;

our @EXPORT_OK = qw(example_path run_example);

sub example_path
{
	my ($file) = @_;
	return "$FindBin::RealBin/../../examples/$file";
}

# run_example(NODE, NAME, [INPUT]): the bare rows that the script prints, and its errors.
sub run_example
{
	my ($node, $name, $input) = @_;
	my ($output, $errors);

	local $ENV{PGOPTIONS} = '-c client_min_messages=warning';
	IPC::Run::run([ 'psql', '-XAtq', '-d', $node->connstr('postgres'), '-f', example_path("$name.sql") ],
		\($input // ''), \$output, \$errors)
	  or $errors .= "psql failed\n";
	return ($output, $errors);
}

1;
