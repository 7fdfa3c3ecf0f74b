# Filters that parquet-mr and DuckDB wrote.  They are public test files, kept
# outside the project: PARQUET_FILES names their directory.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Test::More;

my $directory = $ENV{PARQUET_FILES} // '';

plan skip_all => 'PARQUET_FILES names no directory' if !-d $directory;

my $node = start_server('main');

sub file { return "pg_read_binary_file('$directory/$_[0].bin')"; }

my $words = q{unnest(ARRAY['hello', 'parquet', 'bloom', 'filter'])};
my $file = file('bloom_filter.xxhash');

is(sql($node, "SELECT bool_and(f @> w), bool_or(f @> 'world') FROM bloom_from_parquet($file, 'text') f, $words w"), 't|f', "parquet-mr's filter");
is(sql($node, "SELECT bloom_to_parquet(bloom_agg(w, bloom_of_size(8192, kind => 'blocked'))) = $file FROM $words w"), 't', 'the same keys export to the same bytes');
like(error_from($node, 'SELECT bloom_from_parquet(' . file('bloom_filter') . q{, 'text')}), qr/invalid Parquet Bloom filter header.*Murmur3/s, 'the withdrawn format is refused');

for ([ 'int32', 'int4', '7 * i', 188 ], [ 'int32', 'int4', '7::int8 * i', 188 ], [ 'int32', 'int4', '7.0 * i', 188 ],
	[ 'int64', 'int8', '7::int8 * i', 108 ], [ 'int64', 'int8', '7 * i', 108 ], [ 'text', 'text', q{'k' || i}, 116 ])
{
	my ($name, $type, $key, $false_positives) = @$_;

	$file = file("duckdb-$name");
	is(sql($node, qq{
		CREATE TEMP TABLE stored AS SELECT bloom_from_parquet($file, '$type') f;
		CREATE TEMP TABLE keys AS SELECT i, $key AS key FROM generate_series(0, 100999) i;
		SELECT count(*) FILTER (WHERE i < 1000), count(*) FILTER (WHERE i >= 1000) FROM keys WHERE key <@ (SELECT f FROM stored);
		SELECT bloom_to_parquet(f) = $file FROM stored}), "1000|$false_positives\nt", "DuckDB's $name, probed with $key");
}

for ([ 'int32', q{'INT32', 'INT(32, true)'}, '7 * i', 188 ], [ 'int32', q{'INT32', 'UINT_32'}, '7 * i', 188 ],
	[ 'int32', q{'INT32', 'DECIMAL(9, 2)'}, '0.07 * i', 188 ], [ 'int64', q{'INT64', 'DECIMAL(18, 5)'}, '0.00007 * i', 108 ],
	[ 'int64', q{'INT64', 'TIMESTAMP(false, MILLIS)'}, q{timestamp 'epoch' + i * interval '7 ms'}, 108 ],
	[ 'int32', q{'INT32', 'TIME_MILLIS'}, q{time '00:00' + i * interval '7 ms'}, 188 ])
{
	my ($name, $types, $key, $false_positives) = @$_;

	# Columns of these types with the same stored numbers have the same filter.
	is(sql($node, qq{
		SELECT count(*) FILTER (WHERE i < 1000), count(*) FILTER (WHERE i >= 1000)
		FROM bloom_from_parquet(@{[ file("duckdb-$name") ]} || 'PAR1', $types) f, generate_series(0, 100999) i
		WHERE f @> ($key)}), "1000|$false_positives", "DuckDB's $name as $types");
}

done_testing();
