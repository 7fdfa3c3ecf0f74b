# Memory stays flat, and scans can be cancelled.  test/long does so at scale.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Resources;
use Test::More;

my $node = start_server('main', "shared_preload_libraries = 'bloomfilter'", 'jit = off');

check_flat_memory($node, 500_000);

# A filter of 4,000 parts that passes nothing keeps the scan from ever returning.
sql($node, q{
	CREATE TABLE t AS SELECT generate_series(1, 2000000) i;
	CREATE TABLE wide AS SELECT bloom_union_agg(bloom_add(bloom_empty(1e-9), -i)) f FROM generate_series(1, 4000) i;
	ANALYZE t, wide});
my $scan = 'SELECT * FROM t WHERE i <@ (SELECT f FROM wide)';
check_plan($node, $scan, 'Bloom Scan');
check_cancels($node, 200, $scan, 'SELECT bloom_add_all(f, ARRAY(SELECT generate_series(1, 200000))) FROM wide');

# With hashes of one bit, each look-up compares half of the keys.
my $join = 'SELECT count(*) FROM t a WHERE NOT EXISTS (SELECT FROM t b WHERE b.i = a.i AND b.i <= 20000)';
sql($node, "ALTER SYSTEM SET $_") for 'bloomfilter.runtime_filters = force', 'bloomfilter.debug_hash_bits = 1', 'max_parallel_workers_per_gather = 0';
$node->restart;
check_plan($node, $join, 'Bloom Join');
check_cancels($node, 1000, $join);

# A join that is rescanned frees each key set before it builds the next.
sql($node, q{
	CREATE TABLE words AS SELECT i, md5(i::text) AS word FROM generate_series(1, 500) i;
	ANALYZE words});
my $rescans = q{
	SELECT max(used) - min(used) FILTER (WHERE round = 3) FROM (
		SELECT round, used(), (SELECT count(*) FROM words a JOIN words b USING (word) WHERE b.i % 5 = round % 5)
		FROM generate_series(1, 500) round OFFSET 0) r WHERE count > 0};
check_plan($node, $rescans, 'Bloom Join');
cmp_ok(sql($node, $rescans), '<', 200_000, 'memory stays flat over 500 key sets');

done_testing();
