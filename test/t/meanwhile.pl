# What another connection does between a query's plan, its snapshot and its
# fetches, and what the query holds that could get in that connection's way.
# random_circumstances.pl mixes such cases; here each stands alone.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Test::More;

my $node = start_server('main', "shared_preload_libraries = 'bloomfilter'", 'jit = off', 'max_parallel_workers_per_gather = 0',
	'enable_nestloop = off', 'enable_mergejoin = off', "statement_timeout = '60s'", 'bloomfilter.runtime_filters = force');

sql($node, q{
	CREATE EXTENSION dblink;
	CREATE EXTENSION pg_buffercache;
	CREATE TABLE calendar AS SELECT day, day / 7 AS week FROM generate_series(0, 363) day;
	CREATE TABLE history AS SELECT i / 50 AS day, i AS amount FROM generate_series(0, 18199) i;
	ANALYZE calendar, history});

my $connect = sprintf q{SELECT dblink_connect('other', 'host=%s port=%d dbname=postgres') AS ok \gset}, $node->host, $node->port;

sub elsewhere { return "SELECT dblink_exec('other', \$\$$_[0]\$\$) AS ok \\gset"; }

# What the steps print in a new connection, errors included.
sub outcome
{
	my (undef, $output, $error) = $node->psql('postgres', join "\n", map { /\\gset$/ ? $_ : "$_;" } $connect, @_);

	return $output . $error;
}

sub of_week { return "SELECT count(*) FROM $_[0] JOIN calendar USING (day) WHERE week = 20"; }

# Week 20 has 350 rows, which lie in the default partition.
sub create_sales
{
	sql($node, q{
		DROP TABLE IF EXISTS sales, sales_2;
		CREATE TABLE sales (LIKE history) PARTITION BY RANGE (day);
		CREATE TABLE sales_1 PARTITION OF sales FOR VALUES FROM (0) TO (100);
		CREATE TABLE sales_rest PARTITION OF sales DEFAULT;
		INSERT INTO sales TABLE history;
		ANALYZE sales});
	return;
}

my @snapshot = ('BEGIN ISOLATION LEVEL REPEATABLE READ', 'SELECT 1 AS ok \gset');
my $move_out = q{
	CREATE TABLE sales_2 (LIKE sales);
	WITH moved AS (DELETE FROM sales_rest WHERE day < 200 RETURNING *) INSERT INTO sales_2 TABLE moved;
	ALTER TABLE sales ATTACH PARTITION sales_2 FOR VALUES FROM (100) TO (200)};

create_sales();
like(outcome('EXPLAIN ANALYZE ' . of_week('sales')), qr/Partitions Skipped: 1/, 'partitions that are older than the snapshot are skipped');
is(outcome(@snapshot, elsewhere($move_out), of_week('sales')), 350, 'rows that left the default partition after the snapshot are found');
like(outcome('EXPLAIN ANALYZE ' . of_week('sales')), qr/Partitions Skipped: 2/, 'a later snapshot goes by the new bounds');

create_sales();
is(outcome('BEGIN', 'DECLARE c CURSOR FOR ' . of_week('sales'), $move_out, 'FETCH c'), 350, "so are rows that left it under a cursor");

# The new parent's bounds exclude rows that its child lost before it came.
create_sales();
is( outcome(@snapshot, elsewhere(q{
		CREATE TABLE all_sales (LIKE sales) PARTITION BY RANGE (day);
		DELETE FROM sales WHERE day >= 100;
		ALTER TABLE all_sales ATTACH PARTITION sales FOR VALUES FROM (0) TO (100)}), of_week('all_sales')),
	350, 'and rows that were deleted before their table became a partition');

my @cached = ('SET lock_timeout = 500', 'PREPARE p AS ' . of_week('history'), 'EXECUTE p \gset');

sql($node, 'CREATE INDEX history_day ON history (day)');
like(outcome(@cached, 'EXPLAIN ANALYZE EXECUTE p'), qr/Pages Found By Index/, 'the index is asked');
is(outcome('BEGIN', 'DECLARE c CURSOR FOR ' . of_week('history'), 'DROP INDEX history_day', 'FETCH c'), 350, 'it may be dropped under a cursor');
is(outcome(@cached, elsewhere('BEGIN; REINDEX INDEX history_day'), 'EXECUTE p'), 350, 'a cached plan does not wait for its lock');
is(outcome(@cached, 'BEGIN', 'EXECUTE p', q{SELECT count(*) FROM pg_locks WHERE relation = 'history_day'::regclass}),
	"350\n0", 'nor does it keep that lock');

# The update stays within the pages, so an index that is built later knows only
# the new days.  The plan is made when that is of no concern to its own snapshot.
sql($node, 'CREATE TABLE shifted (LIKE history) WITH (fillfactor = 40); INSERT INTO shifted TABLE history; ANALYZE shifted');
is( outcome(
		elsewhere('BEGIN ISOLATION LEVEL REPEATABLE READ'),
		q{SELECT id FROM dblink('other', 'SELECT pg_export_snapshot()') AS exported (id text) \gset},
		'UPDATE shifted SET day = 0 WHERE day BETWEEN 130 AND 160', 'CREATE INDEX ON shifted (day)',
		'PREPARE p AS ' . of_week('shifted'), 'EXECUTE p',
		'BEGIN ISOLATION LEVEL REPEATABLE READ', q{SET TRANSACTION SNAPSHOT :'id'}, 'EXECUTE p'),
	"0\n350", 'an index that is newer than an imported snapshot hides no row');

# To prune, a join reads its inner side first.  The stock plan never does if the outer side is empty.
create_sales();
my $no_sales = of_week('sales') . ' AND amount < day';

for my $output ('count(*)', 'count(week + 1)')
{
	my $query = $no_sales =~ s/count\(\*\)/$output/r;

	like(outcome("EXPLAIN ANALYZE $query"), qr/Bloom Key: calendar.day\s+Key Set: bitmap/, "$output: the join builds first");
	is(outcome('BEGIN ISOLATION LEVEL SERIALIZABLE', $query, q{SELECT count(*) FROM pg_locks WHERE mode = 'SIReadLock' AND relation = 'calendar'::regclass}),
		"0\n0", "$output: but takes no predicate lock on a side that need not be read");
}

sub pins_of { return "SELECT count(*) FROM pg_buffercache WHERE pinning_backends > 0 AND relfilenode = pg_relation_filenode('$_[0]')"; }

sub after_fetch { return outcome('BEGIN', "DECLARE c NO SCROLL CURSOR FOR $_[0]", 'MOVE c', pins_of($_[1])); }

sql($node, 'CREATE TABLE long AS TABLE history; ANALYZE long');
like(outcome('EXPLAIN SELECT * FROM long WHERE day > 300'), qr/Bloom Scan/, 'a condition gets a Bloom Scan');
is(after_fetch('SELECT * FROM long WHERE day > 300 ORDER BY amount', 'long'), 0, 'a finished scan has no page pinned');

# From 17 on, the server's own scan pins pages ahead.
SKIP:
{
	skip 'scans read ahead', 2 if sql($node, 'SHOW server_version_num') >= 170000;

	is(after_fetch('SELECT * FROM long WHERE day > 300', 'long'), 1, 'one that rests under a cursor has one');

	# Each of 60 scans stops on a page of its own.
	is( outcome('SET temp_buffers = 100', 'CREATE TEMP TABLE wide AS SELECT i, repeat(\'x\', 200) FROM generate_series(1, 8000) i',
			'SELECT count(*) FROM (' . join(' UNION ALL ', map { "(SELECT FROM wide WHERE i > 1500 + 100 * $_ LIMIT 1)" } 1 .. 60) . ') q'),
		60, 'and so has one of a temporary table');
}

# A second reading is given up halfway if its keys are long.
sql($node, q{
	CREATE TABLE essays AS SELECT repeat(md5(i::text), 10) AS body FROM generate_series(1, 100) i;
	CREATE TABLE quotes AS TABLE essays LIMIT 2;
	ANALYZE essays, quotes});
my $quoted = 'SELECT count(*) FROM quotes q, LATERAL (SELECT FROM essays e WHERE e.body = q.body OFFSET 0) e';

like(outcome("EXPLAIN ANALYZE $quoted"), qr/second reading\s+Key Set: none/, 'a second reading is given up');
is(after_fetch($quoted, 'essays'), 0, 'and leaves no page pinned');

# The connection reads the file anew between two statements.
sub reload_with
{
	return "ALTER SYSTEM SET bloomfilter.runtime_filters = $_[0]", 'SELECT pg_reload_conf() AS ok \gset',
	  "SELECT 'SELECT pg_sleep(0.01) WHERE current_setting(''bloomfilter.runtime_filters'') <> ''$_[0]''' FROM generate_series(1, 3000) \\gexec\n";
}

my @plans = split /^--$/m, outcome(@cached, map { (reload_with($_), 'EXPLAIN EXECUTE p', q{SELECT '--'}) } 'off', 'on');

unlike($plans[0], qr/Bloom|ERROR/, 'a reload that turns filters off reaches a cached plan');
like($plans[1], qr/Bloom/, 'and so does one that turns them on');

done_testing();
