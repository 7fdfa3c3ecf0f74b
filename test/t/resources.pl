# Memory stays flat, and scans can be cancelled.  test/long does so at scale.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Resources;
use Test::More;

my $node = start_server('main', 'jit = off');

check_flat_memory($node, 500_000);

# A filter of 4,000 parts that passes nothing keeps the scan from ever returning.
sql($node, q{
	CREATE TABLE t AS SELECT generate_series(1, 2000000) i;
	CREATE TABLE wide AS SELECT bloom_union_agg(bloom_add(bloom_empty(1e-9), -i)) f FROM generate_series(1, 4000) i;
	ANALYZE t, wide});
check_cancels($node, 200, 'SELECT * FROM t WHERE i <@ (SELECT f FROM wide)', 'SELECT bloom_add_all(f, ARRAY(SELECT generate_series(1, 200000))) FROM wide');

done_testing();
