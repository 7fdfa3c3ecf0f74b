# A coordinator and two shards, one of them in another encoding.
use strict;
use warnings FATAL => 'all';

use Bloom;
use PostgreSQL::Test::Utils;
use Test::More;

my $coordinator = start_server('coordinator');
my @shards = map { start_server("shard$_", "session_preload_libraries = 'auto_explain'", 'auto_explain.log_min_duration = 0') } 0 .. 1;

sql($coordinator, q{
	CREATE EXTENSION postgres_fdw;
	CREATE TABLE users AS SELECT i AS id, U&'ren\00E9e' || i AS name, 13 + i % 70 AS age FROM generate_series(1, 7000) i;
	CREATE TABLE pages (id int, user_id int, user_name text) PARTITION BY HASH (id)});
for my $i (0 .. 1)
{
	my ($host, $port) = ($shards[$i]->host, $shards[$i]->port);

	create_database($shards[$i], 'shard', 'ENCODING ' . qw(UTF8 LATIN1)[$i], 'bloomfilter');
	sql($shards[$i], 'CREATE TABLE pages (id int, user_id int, user_name text)', 'shard');
	sql($coordinator, qq{
		CREATE SERVER shard$i FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '$host', port '$port', dbname 'shard', extensions 'bloomfilter', batch_size '1000');
		CREATE USER MAPPING FOR CURRENT_USER SERVER shard$i;
		CREATE FOREIGN TABLE pages$i PARTITION OF pages FOR VALUES WITH (MODULUS 2, REMAINDER $i) SERVER shard$i OPTIONS (table_name 'pages')});
}
sql($coordinator, 'INSERT INTO pages SELECT id * 10 + visit, id, name FROM users, generate_series(0, 9) visit; ANALYZE users, pages, pages0, pages1');
sql($_, 'ANALYZE', 'shard') for @shards;

my ($all, $matches) = (70000, 8000);

for my $keys ([qw(user_id id)], [qw(user_name name)])
{
	my ($key, $user_key) = @$keys;
	my $join = "SELECT count(*), sum(p.id) FROM pages p JOIN users u ON u.$user_key = p.$key WHERE age BETWEEN 18 AND 25";
	my $filtered = "$join AND p.$key <@ (SELECT bloom_agg($user_key) FROM users WHERE age BETWEEN 18 AND 25)";
	my @offsets = map { -s $_->logfile } @shards;
	my $plan = sql($coordinator, "EXPLAIN (ANALYZE, VERBOSE) $filtered");
	my $sent = 0;

	$sent += $_ for $plan =~ /Foreign Scan.*actual .* rows=(\d+)/g;
	is(sql($coordinator, $filtered), sql($coordinator, $join), "$key: the same answer");
	is(scalar(() = $plan =~ /Remote SQL: .*<@/g), 2, "$key: the probe goes to both shards");
	ok($sent >= $matches && $sent <= $matches + 0.012 * ($all - $matches), "$key: $sent rows are sent for $matches matches");
	like(slurp_file($shards[$_]->logfile, $offsets[$_]), qr/Bloom Scan/, "$key: shard $_ uses Bloom Scan") for 0 .. 1;

	my $built = 'SELECT bloom_union_agg(f) FROM (' . join(' UNION ALL ', map { "SELECT bloom_agg($key, 0.01, 7000) f FROM pages$_" } 0 .. 1) . ') s';

	is(scalar(() = sql($coordinator, "EXPLAIN VERBOSE $built") =~ /Remote SQL: SELECT public.bloom_agg/g), 2, "$key: each shard builds its own filter");
	is(sql($coordinator, "SELECT ($built) = bloom_agg($user_key, 0.01, 7000) FROM users"), 't', "$key: their union is the filter of all keys");
}

for my $async (qw(false true))
{
	sql($coordinator, "ALTER SERVER shard$_ OPTIONS (" . ($async eq 'true' ? 'SET' : 'ADD') . " async_capable '$async')") for 0 .. 1;

	my $query = 'SELECT count(*) FROM pages p JOIN users u ON u.id = p.user_id WHERE age = 18';

	for my $send (qw(off on))
	{
		my $settings = "LOAD 'bloomfilter'; SET bloomfilter.runtime_filters = force; SET bloomfilter.send_keys = $send;";
		my $plan = sql($coordinator, "$settings EXPLAIN (ANALYZE, FORMAT JSON) $query");
		my $name = "async = $async, send_keys = $send";
		my $total = sub { return sql($coordinator, "SELECT sum(n::numeric)::int FROM jsonb_path_query(\$p\$$plan\$p\$, 'strict \$.** ? $_[0]') n"); };

		is(sql($coordinator, "$settings $query"), '1000', "$name: a runtime filter over foreign scans");
		is($total->('(@."Node Type" == "Foreign Scan" && @."Async Capable" == ' . $async . ')."Actual Rows"'),
			$send eq 'on' ? 1000 : $all, "$name: the shards send " . ($send eq 'on' ? 'only the matches' : 'every row'));
		is($total->('(@."Finished By" == "key set")."Rows Removed After Scan"'), $all - 1000, "$name: the coordinator drops the rest") if $send eq 'off';
	}
}

# The shard stops when it has sent only its first rows.
my $stop = 'pg_ctl stop --mode=immediate --silent --pgdata=' . $shards[1]->data_dir;
my ($status, $rows, $error) = $coordinator->psql('postgres', qq{
	BEGIN;
	DECLARE c CURSOR FOR SELECT 'row' FROM pages1 WHERE user_id <@ (SELECT bloom_agg(id) FROM users WHERE age < 40);
	FETCH 1 FROM c;
	\\! $stop
	FETCH ALL FROM c;});

$shards[1]->_update_pid(0);
is($rows, 'row', 'a shard that goes down mid-query gives no partial answer');
like($error, qr/ERROR: .*(connection|server closed)/s, 'but an error');

done_testing();
