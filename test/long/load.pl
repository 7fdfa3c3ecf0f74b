# Eight clients add, remove, merge and probe for two minutes.  Then the server
# crashes under them, and no committed key is lost.
use strict;
use warnings FATAL => 'all';

use Bloom;
use IPC::Run qw(start);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main', 'fsync = on', 'autovacuum = on', 'autovacuum_naptime = 5s', 'restart_after_crash = off');
my $directory = PostgreSQL::Test::Utils::tempdir;

# Each change to a filter commits together with the same change to "keys".
sql($node, q{
	CREATE TABLE filters (id int PRIMARY KEY, removes boolean, f bloom NOT NULL);
	INSERT INTO filters
	SELECT id, kind <> ALL ('{blocked,classic,partitioned}'), bloom_empty(0.001, CASE WHEN id > 1 THEN 50000 END, kind)
	FROM unnest('{blocked,blocked,classic,partitioned,counting,dleft,cuckoo}'::text[]) WITH ORDINALITY k (kind, id);
	CREATE TABLE keys (filter int, key bigserial, PRIMARY KEY (filter, key))});

my %scripts = (
	add => q{
		WITH k AS (INSERT INTO keys VALUES (:id) RETURNING key)
		UPDATE filters SET f = bloom_add(f, (TABLE k)) WHERE id = :id},
	remove => q{
		WITH k AS (
			DELETE FROM keys USING filters
			WHERE id = :id AND removes AND filter = id AND key IN (SELECT key FROM keys WHERE filter = :id ORDER BY key LIMIT 2)
			RETURNING key)
		UPDATE filters SET f = bloom_remove_all(f, ARRAY(TABLE k)) WHERE id = :id AND removes},
	merge => q{
		WITH k AS (INSERT INTO keys SELECT :id FROM generate_series(1, 2) WHERE :id > 1 RETURNING key)
		UPDATE filters SET f = f | (SELECT bloom_agg(key, f) FROM k) WHERE id = :id AND id > 1},
	probe => q{
		SELECT 1 / (count(*) FILTER (WHERE NOT f @> key) = 0)::int FROM filters JOIN keys ON filter = id WHERE id = :id});

append_to_file("$directory/$_", "\\set id random(1, 7)\n$scripts{$_};\n") for keys %scripts;

my $pgbench = start([ 'pgbench', '--no-vacuum', '--client=8', '--time=600', (map { "--file=$directory/$_" } sort keys %scripts), $node->connstr('postgres') ], '>&', \my $output);

sleep 120;
unlike(slurp_file($node->logfile), qr/ERROR/, 'no probe missed a key, and no change failed');

my $before = sql($node, 'SELECT max(key) FROM keys');

$node->stop('immediate');
$pgbench->finish;
$node->start;
like(slurp_file($node->logfile), qr/automatic recovery in progress/, 'the server recovered from a crash');

cmp_ok(sql($node, 'SELECT max(key) FROM keys'), '>=', $before, 'what was committed is still there');
for my $id (1 .. 7)
{
	my ($kind, $keys, $lost) = split /\|/, sql($node, qq{
		SELECT (SELECT (bloom_info(f)).kind FROM filters WHERE id = $id), count(*), count(*) FILTER (WHERE NOT f @> key)
		FROM filters JOIN keys ON filter = id WHERE id = $id});

	cmp_ok($keys, '>', 200, "filter $id, $kind, has $keys keys");
	is($lost, 0, "filter $id finds every one");
}
cmp_ok(sql($node, 'SELECT (bloom_info(f)).parts FROM filters WHERE id = 1'), '>', 2, 'the elastic filter has grown');

done_testing();
