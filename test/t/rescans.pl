# What a node derives from a key set lasts as long as the set, and no longer.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Test::More;

my $node = start_server('main', "shared_preload_libraries = 'bloomfilter'", 'bloomfilter.runtime_filters = on', 'jit = off',
	'max_parallel_workers_per_gather = 0', map { "enable_$_ = off" } qw(mergejoin nestloop indexscan indexonlyscan bitmapscan));

# A first row that costs more than the keys lets the join read those first.
sql($node, sprintf q{
	CREATE EXTENSION postgres_fdw;
	CREATE SERVER self FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '%s', port '%s', dbname 'postgres', fdw_startup_cost '1000');
	CREATE USER MAPPING FOR PUBLIC SERVER self;
	CREATE TABLE facts AS SELECT generate_series(1, 60000) id;
	CREATE FOREIGN TABLE far (id int) SERVER self OPTIONS (table_name 'facts');
	CREATE TABLE keys AS SELECT generate_series(1, 12000) id;
	ANALYZE facts, far, keys}, $node->host, $node->port);

# Runs a join once for each value of "o".  Only rows with a partner should be fetched.
sub check_passes
{
	my ($name, $condition, $values, $counts, $mean) = @_;
	my $query = "SELECT array_agg((SELECT count(*) FROM far f JOIN keys k USING (id) WHERE $condition)) FROM unnest('{$values}'::int[]) o";

	is(sql($node, $query), "{$counts}", "$name: each pass has its rows");
	like(sql($node, "EXPLAIN (ANALYZE, COSTS OFF, TIMING OFF) $query"), qr/Foreign Scan on far f \(actual rows=$mean\b/, "$name: and fetches no others");
	return;
}

check_passes('new keys', 'k.id <= o', '10, 30, 20', '10,30,20', 20);
check_passes('a range after a list', 'k.id <= o', '10, 12000, 20', '10,12000,20', 4010);
check_passes('the same keys', 'k.id <= 30 AND f.id > o', '20, 0, 10', '10,30,20', 20);

# The index has none of the keys, so no pass reads a page.
sql($node, q{
	CREATE TABLE parted (id int) PARTITION BY RANGE (id);
	CREATE TABLE low PARTITION OF parted FOR VALUES FROM (0) TO (100000);
	CREATE TABLE high PARTITION OF parted DEFAULT;
	INSERT INTO parted SELECT generate_series(80000, 120000);
	CREATE INDEX ON parted (id);
	CREATE TABLE few AS SELECT generate_series(1, 20) id;
	ANALYZE parted, few;
	CREATE FUNCTION used() RETURNS numeric LANGUAGE sql AS 'SELECT sum(total_bytes) FROM pg_backend_memory_contexts'});
my $searches = q{
	SELECT max(used) - min(used) FILTER (WHERE round = 3) FROM (
		SELECT round, used(), (SELECT count(*) FROM parted JOIN few USING (id) WHERE few.id <= round)
		FROM generate_series(1, 2000) round OFFSET 0) r WHERE count = 0};

like(sql($node, "EXPLAIN ANALYZE $searches"), qr/Rows Probed: 0\n.*\n.*\n.*Pages Found By Index/, 'each pass asks an index, and reads no row');
cmp_ok(sql($node, $searches), '<', 200_000, 'memory stays flat over 2,000 searches of an index');

done_testing();
