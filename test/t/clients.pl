# Filters in other programs: a driver, and a reader written from the format.
use strict;
use warnings FATAL => 'all';

use Bloom;
use IPC::Run qw(run);
use Test::More;

my $node = start_server('main');

sub python
{
	my ($input, @arguments) = @_;

	run([ $ENV{PYTHON}, @arguments ], '<', \$input, '>&', \my $output);
	chomp $output;
	return $output;
}

is(python('', 'test/lib/driver.py', $node->connstr('postgres')), 'done', 'psycopg fetches filters, sends them back and binds keys');

for my $key ('i * 3', q{U&'\00E9' || i})
{
	my $filter = sql($node, "SELECT bloom_agg($key, 0.1) FROM generate_series(-500, 500) i");
	my @keys = split /\n/, sql($node, "SELECT $key FROM generate_series(-2000, 2000) i");

	is(python($filter, 'examples/probe.py', @keys), sql($node, "SELECT $key FROM generate_series(-2000, 2000) i WHERE '$filter'::bloom @> ($key)"), "examples/probe.py agrees on $key, false positives included");
}
is(python(sql($node, 'SELECT bloom_empty()'), 'examples/probe.py', 1), '', 'it finds nothing in an empty filter');

done_testing();
