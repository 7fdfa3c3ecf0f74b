# The largest filter, the largest build, and how soon each can be stopped.
use strict;
use warnings FATAL => 'all';

use Bloom;
use PostgreSQL::Test::Utils;
use Resources;
use Test::More;

$PostgreSQL::Test::Utils::timeout_default = 1800;

my $node = start_server('main', 'jit = off', 'max_wal_size = 4GB', 'max_parallel_workers_per_gather = 0');
my $directory = PostgreSQL::Test::Utils::tempdir;
my $peak = q{substring(pg_read_file('/proc/self/status') FROM 'VmHWM:\s*(\d+)')::int8 * 1024};

# Without a tuplestore in between.
sub keys_up_to { return "(SELECT generate_series(1, $_[0]) i) keys"; }

# The query's result, and how far the backend's peak memory rose.
sub with_peak
{
	my ($before, @lines) = split /\n/, sql($node, "SELECT $peak FROM bloom_empty(); $_[0]; SELECT $peak");
	my $after = pop @lines;

	return (join("\n", @lines), $after - $before);
}

my ($result, $memory) = with_peak(q{DO $$ BEGIN PERFORM bloom_agg(1, 0.01, 408000000); EXCEPTION WHEN program_limit_exceeded THEN RETURN; END $$});

cmp_ok($memory, '<', 20e6, 'a filter past the limit is refused before it is allocated');

($result, $memory) = with_peak('SELECT bloom_cardinality(bloom_agg(i)) FROM ' . keys_up_to(100_000_000));
ok($result == 100_000_000 && $memory < 2**30 + 2 * 132e6, "100,000,000 keys, elastic: $memory bytes, within build_memory and the result");

($result, $memory) = with_peak('SELECT bloom_cardinality(bloom_agg(i, 0.01, 100000000)) FROM ' . keys_up_to(100_000_000));
ok(abs($result / 1e8 - 1) < 0.01 && $memory < 2.2 * 132e6, "100,000,000 keys, fixed: $memory bytes, the table and its result");

my $capacity = 407_000_000;
my $check = q{
	SELECT count(*) FILTER (WHERE i % 2 = 0), count(*) FILTER (WHERE i % 2 = 1) BETWEEN 19000 AND 20400
	FROM generate_series(1, 4000000) i WHERE (CASE i % 2 WHEN 0 THEN 100 * i ELSE -i END) <@ (SELECT f FROM largest)};

sql($node, "CREATE TABLE largest AS SELECT bloom_agg(i, 0.01, $capacity) f FROM " . keys_up_to($capacity));
is(sql($node, 'SELECT bits / 8 / 1024 / 1024 FROM largest, bloom_info(f)'), 511, 'a filter of 1% at the limit');
is(sql($node, $check), '2000000|t', 'it finds its keys and meets its rate');

sql($node, 'INSERT INTO largest SELECT bloom_add(bloom_of_size(4294967296), 1); CREATE TABLE exact AS TABLE largest OFFSET 1; DELETE FROM largest WHERE ctid = \'(0,2)\'');
create_database($node, 'restored', '');
run_log([ 'pg_dump', "--file=$directory/dump", $node->connstr('postgres') ]) or die 'pg_dump failed';
run_log([ 'psql', '-X', '-q', '-v', 'ON_ERROR_STOP=1', "--file=$directory/dump", $node->connstr('restored') ]) or die 'restore failed';
is(sql($node, $check, 'restored'), '2000000|t', 'it survives a dump and restore');
is(sql($node, 'SELECT f @> 1, bits FROM exact, bloom_info(f)', 'restored'), 't|4294967296', 'as does one of exactly 512 MB');
sql($node, 'DROP DATABASE restored');
like(error_from($node, 'SELECT f | bloom_add(bloom_empty(), 2) FROM exact'), qr/larger than the limit of 512 MB/, 'a compound past the limit is refused');

# Each repeats for ever, so that a timeout can fall in any of its phases.  The
# results are dropped, since the server's own copying of one cannot be stopped.
sql($node, q{
	CREATE UNLOGGED TABLE forms (t text, b bytea, p bytea);
	ALTER TABLE forms ALTER t SET STORAGE external, ALTER b SET STORAGE external, ALTER p SET STORAGE external;
	INSERT INTO forms (t) SELECT f::text FROM largest;
	INSERT INTO forms (b) SELECT f::bytea FROM largest;
	INSERT INTO forms (p) SELECT bloom_to_parquet(f) FROM largest});
my @kinds = qw(partitioned counting dleft cuckoo);

sql($node, 'CREATE UNLOGGED TABLE of_kind (kind text, f bloom)');
sql($node, "INSERT INTO of_kind VALUES ('$_', bloom_add(bloom_of_size(4000000000, NULL, '$_'), 1))") for @kinds;

# Those are sparse.  Their binary form without its checksum is the dense one.
sql($node, q{
	CREATE FUNCTION from_stored(bytea) RETURNS bloom LANGUAGE internal STRICT AS 'byteasend';
	UPDATE of_kind SET f = (SELECT from_stored(substr(b, 1, length(b) - 8)) FROM bloom_send(f) b)});
sql($node, "INSERT INTO of_kind SELECT '$_->[0]', bloom_agg(i, $_->[1]) FROM " . keys_up_to(15_000_000))
  for [ sparse => "bloom_empty(0.01, $capacity)" ], [ growing => q{bloom_empty(kind => 'cuckoo')} ];
my @operations = (
	(map { "PERFORM ($_) IS NULL FROM largest" } 'bloom_out(f)', 'f::bytea', 'f | f', 'f & f', 'f = f', 'bloom_hash(f)', 'bloom_info(f)', 'bloom_add(f, 1)', 'bloom_to_parquet(f)'),
	(map { "PERFORM ($_) IS NULL FROM forms" } 't::bloom', 'b::bloom', q{bloom_from_parquet(p, 'int8')}),
	(map { "PERFORM bloom_fpr(f | f) FROM of_kind WHERE kind = '$_'" } @kinds, 'sparse', 'growing'),
	(map { "PERFORM ($_) IS NULL FROM of_kind WHERE kind = 'sparse'" } 'bloom_hash(f)', 'f & f', 'f = bloom_add(f, 0)'),
	q{PERFORM bloom_remove_all(f, ARRAY(SELECT generate_series(1, 5000000))) IS NULL FROM of_kind WHERE kind = 'growing'},
	(map { "PERFORM bloom_agg(i, bloom_empty(kind => '$_')) FROM " . keys_up_to(15_000_000) } qw(classic cuckoo xor fuse)));
check_cancels($node, $_, map { "DO \$\$ BEGIN LOOP $_; END LOOP; END \$\$" } @operations) for 700, 2300, 3900;

check_flat_memory($node, 10_000_000);

done_testing();
