# A scan of a large table starts where the last one stopped.  A Bloom Lookup's
# copy of a scan begins later than the scan did, and must have its order anyway.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Test::More;

# Scans follow each other on tables of more than a quarter of the buffers.
my $node = start_server('main', 'shared_buffers = 1MB', "shared_preload_libraries = 'bloomfilter'", 'jit = off', 'max_parallel_workers_per_gather = 0');

sql($node, q{
	CREATE TABLE big AS SELECT i AS id, i % 3000 AS k, repeat('.', 50) FROM generate_series(1, 12000) i;
	ANALYZE big});

# Each pass but the last stops some way into the table, and leaves the next scan to start there.
my $query = 'SELECT max((SELECT id FROM big WHERE k = 2000 - n / 60 * 1999 + n LIMIT 1)) FROM generate_series(1, 60) n';

sub from_the_start
{
	$node->restart;
	return sql($node, "SET bloomfilter.runtime_filters = on; $_[0]");
}

like(from_the_start("EXPLAIN (ANALYZE) $query"), qr/Lookup Table: partial\s+Passes As Planned: [1-9]/, 'rows are kept after some passes');
is(from_the_start($query), 2059, 'and each key still finds its first row');
isnt(from_the_start('SELECT id FROM big WHERE k = 2000 LIMIT 1; SELECT id FROM big LIMIT 1'), "2000\n1", 'while a new scan would start elsewhere');
done_testing();
