# What docs/storing.md says of WAL, locks and space.  VERBOSE=1 shows its figures.
use strict;
use warnings FATAL => 'all';

use Bloom;
use IPC::Run qw(start);
use List::Util qw(max sum);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main', 'wal_level = replica', 'full_page_writes = off', 'wal_log_hints = off', 'max_wal_size = 1GB');

# The bytes of WAL that a statement writes with its commit, for i from 1 to $times.
sub wal_of
{
	my ($statement, $times) = @_;
	my $script = join '', map {
		"SELECT pg_current_wal_insert_lsn() AS before \\gset\n" . ($statement =~ s/:i/$_/gr) . ";\nSELECT pg_current_wal_insert_lsn() - :'before';\n"
	} 1 .. $times;

	return grep { /^\d+$/ } split /\n/, sql($node, $script);
}

sql($node, slurp_file("examples/${_}_filter.sql")) for qw(sharded expiring);
sql($node, q{
	CREATE TABLE whole AS SELECT bloom_agg('order-' || i, 0.01, 1000000) AS f FROM generate_series(1, 100000) i;
	SELECT seen_add(VARIADIC ARRAY(SELECT 'order-' || i FROM generate_series(1, 100000) i));
	SELECT recent_add(ARRAY(SELECT 'order-' || i FROM generate_series(1, 10000) i), '2025-03-01')});

# WAL
{
	my @whole = wal_of(q{UPDATE whole SET f = bloom_add(f, 'new-:i'::text)}, 3);
	my @sharded = wal_of(q{SELECT seen_add('new-:i')}, 500);
	my @expiring = wal_of(q{SELECT recent_add('{new-:i}', '2025-03-01')}, 20);

	note sprintf 'WAL bytes an add, %s: mean %d, most %d', $_->[0], sum(@{ $_->[1] }) / @{ $_->[1] }, max(@{ $_->[1] })
	  for [ whole => \@whole ], [ sharded => \@sharded ], [ expiring => \@expiring ];
	cmp_ok(sum(@whole) / 3, '>', 1e6, 'one filter for a million keys is rewritten whole');
	is(scalar(grep { $_ > 0 && $_ < 16000 } @sharded), 500, 'sharded, each of 500 adds writes under 16 kB');
	is(sql($node, q{SELECT bool_and(seen('new-' || i)), bool_and(seen('order-' || 200 * i)) FROM generate_series(1, 500) i}), 't|t', 'and is found');
	is(sql($node, q{SELECT seen_add(NULL, 'beside NULL'), seen('absent'), seen(NULL) IS NULL}), '|f|t', 'absent and NULL keys');
}

# Locks
{
	my ($near, $far) = map {
		sql($node, "SELECT i FROM generate_series(1, 20000) i WHERE seen_shard(i::text) $_ seen_shard('held') LIMIT 1")
	} '=', '<>';
	my $input = "BEGIN; SELECT seen_add('held');\n\\echo holding\n";
	my $output = '';
	my $holder = start([ 'psql', '-XAtq', $node->connstr('postgres') ], \$input, \$output, IPC::Run::timeout(60));

	$holder->pump until $output =~ /holding/;
	is(error_from($node, "SET lock_timeout = 100; SELECT seen_add('$far')"), '', 'a writer to another shard does not wait');
	like(error_from($node, "SET lock_timeout = 100; SELECT seen_add('$near')"), qr/lock timeout/, 'one to the same shard does');
	$input = "COMMIT;\n\\q\n";
	$holder->finish;

	# The shards do not exist yet, so the writers also race to create them.
	sql($node, 'TRUNCATE seen_shards; CREATE TABLE added (key text)');
	$node->pgbench('--no-vacuum --client=4 --transactions=20', 0, [qr{processed: 80/80}], [qr/^$/], 'batches that share shards do not deadlock', {
		batches => 'WITH batch AS (INSERT INTO added SELECT random() FROM generate_series(1, 100) RETURNING key) SELECT seen_add(VARIADIC array_agg(key)) FROM batch'});
	is(sql($node, 'SELECT count(*) FROM added WHERE seen(key)'), 8000, "and lose none of each other's keys");
}

# Space: the bytes a filter in a table of 500, at a rate of 1%.
sub space
{
	my ($keys, $capacity, $compression) = @_;
	my $storage = $compression ? "ALTER f SET STORAGE extended, ALTER f SET COMPRESSION $compression" : 'ALTER f SET STORAGE external';

	return sql($node, qq{
		BEGIN;
		CREATE TABLE small (id int, f bloom);
		ALTER TABLE small $storage;
		INSERT INTO small
		SELECT id, (SELECT bloom_agg(i, bloom_empty(0.01, $capacity)) FROM generate_series(1, $keys) i) FROM generate_series(1, 500) id;
		SELECT (pg_relation_size(oid) + pg_relation_size(reltoastrelid)) / 500 FROM pg_class WHERE relname = 'small';
		ROLLBACK});
}

my @compressions = split /\n/, sql($node, "SELECT unnest(enumvals) FROM pg_settings WHERE name = 'default_toast_compression'");
my %bytes;

for my $case ([ 0, 10000 ], [ 10, 'NULL' ], [ 10, 1000 ], [ 10, 10000 ], [ 100, 'NULL' ], [ 100, 10000 ], [ 1000, 'NULL' ], [ 1000, 10000 ], [ 10000, 'NULL' ], [ 10000, 10000 ])
{
	my $sizes = $bytes{"@$case"} = [ map { space(@$case, $_) } '', $case->[1] eq 'NULL' ? () : @compressions ];

	note "$case->[0] keys, capacity $case->[1]: external, @compressions: @$sizes";
}
cmp_ok($bytes{'0 10000'}[0], '<', 300, 'an empty filter takes next to nothing');
is($bytes{'10 10000'}[0], $bytes{'10000 10000'}[0], 'a fixed filter takes its whole size from the first key');
cmp_ok($bytes{'10 NULL'}[0] * 30, '<', $bytes{'10 10000'}[0], 'an elastic one takes what its keys need');
cmp_ok($bytes{'10 10000'}[1] * 10, '<', $bytes{'10 10000'}[0], 'compression shrinks a nearly empty filter');
is($bytes{'10000 10000'}[1], $bytes{'10000 10000'}[0], 'but not a full one');
is($bytes{'10 1000'}[1], $bytes{'10 1000'}[0], 'nor one under 2 kB');

done_testing();
