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
	CREATE TABLE whole AS SELECT bloom_agg('order-' || i, 0.01, 1000000) AS f FROM generate_series(1, 200000) i;
	SELECT seen_add(VARIADIC ARRAY(SELECT 'order-' || i FROM generate_series(1, 200000) i));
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

# Space: each row of the page's table, as it is printed there.
my $page = slurp_file('docs/storing.md');

sub with_commas { return scalar reverse(reverse($_[0]) =~ s/(\d{3})(?=\d)/$1,/gr); }

for my $keys (1, 10, 200, 2000, 20000, 200000)
{
	my @bytes = map {
		sql($node, "SELECT pg_column_size(bloom_agg(i, 0.01, $_)) FROM generate_series(1, $keys) i")
	} 'NULL', 200000, 20000000;
	my $row = join ' | ', map { with_commas($_) } $keys, @bytes;

	ok(index($page, "\n| $row |\n") > 0, "the page has the row $row");
	cmp_ok(max(@bytes), '<=', 100 + 16 * $keys, 'at most 16 bytes a key');
}

# The same on disk, with nothing set on the column, for the table of the benchmark.
sql($node, slurp_file('bench/rollups.sql') =~ s/:capacity/200000/gr =~ s/:visitors/200/gr);

my ($visits, $filters) = split /\|/, sql($node, q{SELECT pg_table_size('visits'), pg_table_size('daily_visitors')});

note "the visits take $visits bytes, and their filters $filters";
cmp_ok($filters, '<', 900 * 200 * 8, '900 filters with room for 200,000 keys take under 8 bytes for each of theirs');

done_testing();
