# The most memory that a backend ever took for a build, as Linux counts it.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Test::More;

plan skip_all => 'there is no /proc' if !-r '/proc/self/status';

my $node = start_server('main', 'jit = off', 'parallel_setup_cost = 0', 'max_parallel_workers_per_gather = 0');

sql($node, q{
	CREATE FUNCTION peak() RETURNS int LANGUAGE sql
		AS $$ SELECT substring(pg_read_file('/proc/self/status') FROM 'VmPeak:\s*(\d+)')::int / 1024 $$;
	CREATE TYPE color AS ENUM ('red');
	CREATE UNLOGGED TABLE numbers WITH (parallel_workers = 1) AS SELECT generate_series(1, 900000) i;
	ANALYZE numbers});

# In a new session, by how many megabytes does the query raise the peak?
sub megabytes
{
	my ($setup, $query) = @_;

	return sql($node, qq{
		$setup; SELECT peak() AS before FROM bloom_empty() \\gset
		$query \\gset
		SELECT peak() - :before});
}

# Hashing 100,000 keys takes their hashes and a set of them, whatever they are.
for my $key ('ROW(i, i)', 'ROW(ROW(i, i), i)', 'ROW(ARRAY[ROW(i)], CASE WHEN i % 2 = 0 THEN ROW(i) END)',
	q{ROW(i / 7.0, jsonb_build_array(i), 'red'::color)})
{
	my $keys = "ARRAY(SELECT $key FROM generate_series(1, 100000) i)";
	my $array = megabytes('', "SELECT cardinality($keys) AS unused");

	for my $function (qw(bloom_add_all bloom_add))
	{
		my $extra = megabytes('', "SELECT $function(bloom_empty(), $keys) IS NULL AS unused") - $array;

		cmp_ok($extra, '<=', 5, "$function over $key takes $extra MB beside the array");
	}
}

# The manual allows the leader so many copies of a state beside its own, and a
# buffer for the worker's, whose size is rounded up to a power of two.
my $copies = sql($node, 'SHOW server_version_num') >= 180000 ? 3 : 2;
my $parallel = 'SET max_parallel_workers_per_gather = 1';

for ([ 'a table of 15 MB', q{bloom_of_size(15 << 23, kind => 'blocked')}, (1 + $copies) * 15 + 16 + 2 ],
	[ '7 MB of hashes', 'bloom_empty()', 8 + $copies * 7 + 4 ])
{
	my ($name, $shape, $limit) = @$_;
	my $query = "SELECT bloom_agg(i, $shape) IS NULL AS unused FROM numbers";
	my $used = megabytes("$parallel; SET bloomfilter.build_memory = '8MB'", $query);

	like(sql($node, "$parallel; EXPLAIN $query"), qr/Partial Aggregate/, "$name: the plan is parallel");
	cmp_ok($used, '<=', $limit, "$name: the leader takes $used MB");
}

done_testing();
