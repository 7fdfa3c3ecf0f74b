# Nodes are linked, and share memory, by their ids.  Ours must be unique, and a
# plan in which another extension has repeated one is left alone.
use strict;
use warnings FATAL => 'all';

use Bloom;
use File::Copy;
use List::Util 'uniq';
use PostgreSQL::Test::Utils;
use Test::More;

my $build = PostgreSQL::Test::Utils::tempdir;

copy($_, $build) or die "could not copy $_: $!" for glob 'test/other_scans/*';
system_or_bail('make', '-C', $build);

my $node = start_server('main', 'jit = off', 'join_collapse_limit = 1', 'enable_mergejoin = off');
my $forced = q{LOAD 'bloomfilter'; SET bloomfilter.runtime_filters = force};

sql($node, q{
	CREATE TABLE facts (k int, v int) PARTITION BY RANGE (k);
	CREATE TABLE facts_low PARTITION OF facts FOR VALUES FROM (0) TO (500);
	CREATE TABLE facts_high PARTITION OF facts DEFAULT;
	INSERT INTO facts SELECT i % 1000, i FROM generate_series(1, 3000) i;
	CREATE TABLE keys AS SELECT generate_series(1, 100) AS k;
	CREATE TABLE nobody AS SELECT -1 AS k;
	ANALYZE facts, keys, nobody;
	CREATE SEQUENCE calls});

my %queries = (
	'a computed key' => 'SELECT count(*) FROM facts f JOIN keys d ON f.k = d.k + 1',
	'readings of partitions' => 'SET enable_hashjoin = off; SELECT count(*) FROM keys d JOIN facts f USING (k) JOIN keys e ON e.k = f.v',
	'subplans' => 'WITH c AS MATERIALIZED (SELECT v FROM facts JOIN keys USING (k))
		SELECT (SELECT count(*) FROM facts f WHERE f.k = d.k) FROM keys d WHERE k NOT IN (TABLE c)',
	'a parallel plan' => 'SET parallel_setup_cost = 0; SET min_parallel_table_scan_size = 0; SELECT count(*) FROM facts JOIN keys USING (k)');

for my $name (sort keys %queries)
{
	my $log = error_from($node, "$forced; SET debug_print_plan = on; SET debug_pretty_print = off; SET client_min_messages = log; $queries{$name}");
	my $plan = (split /\{PLANNEDSTMT/, $log)[-1];
	my @ids = $plan =~ /:(?:\w+\.)*plan_node_id\s+(\d+)/g;

	like($plan, qr/Bloom\\\s+Build/, "$name: the plan has nodes of ours");
	is(scalar(uniq @ids), scalar(@ids) || 1, "$name: its " . @ids . ' ids differ');
}

# What we find out about a join is kept by its id.  The join of b and c comes
# first, and is pure.  That of e and f is not: a filter would spare it its calls.
my $query = q{
	SELECT (SELECT count(*) FROM nobody d LEFT JOIN (keys e JOIN keys f ON e.k = f.k AND nextval('calls') > e.k - f.k) ON d.k = e.k)
	FROM nobody a LEFT JOIN (keys b JOIN keys c USING (k)) USING (k)};
my $unnumbered = "LOAD '$build/unnumbered'; $forced";

sub calls_of { return (split /\n/, sql($node, "SET enable_nestloop = off; ALTER SEQUENCE calls RESTART; $_[0]; SELECT nextval('calls') - 1"))[-1]; }

is(calls_of($query), 100, 'the stock plan makes 100 calls');
is(calls_of("$unnumbered; $query"), 100, 'and so does ours, if all nodes have one id');
like(sql($node, "$forced; EXPLAIN $query"), qr/Bloom/, 'the query gets filters');
unlike(sql($node, "$unnumbered; EXPLAIN $query"), qr/Bloom/, 'but none without ids');

done_testing();
