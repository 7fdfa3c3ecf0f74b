# A database of each earlier release works under this library, before and after
# ALTER EXTENSION UPDATE, and then has the objects of a fresh install.
use strict;
use warnings FATAL => 'all';

use Bloom;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main', 'shared_preload_libraries = bloomfilter');
my $newest = sql($node, q{SELECT default_version FROM pg_available_extensions WHERE name = 'bloomfilter'});
my $database;

# The databases' owner is no superuser.
sql($node, 'CREATE ROLE keeper');

sub as_keeper { return sql($node, "SET ROLE keeper; $_[0]", $database); }

# The filters that 1.0.0 wrote, but for the one that depends on the version of ICU.
my @stored = grep { !/^collated\t/ } split /\n/, slurp_file('test/format1/filters.txt');

# Without that filter any collation will do, and the server need not have ICU.
my $keys = slurp_file('test/format1/keys.sql') =~ s/\(provider = icu.*\)/FROM "C"/r;

sub create_database_of
{
	my ($release) = @_;

	$database = "release_$release" =~ tr/./_/r;
	create_database($node, $database, 'OWNER keeper', 'citext');
	as_keeper(qq{CREATE EXTENSION bloomfilter VERSION '$release';} . $keys . qq{
		CREATE TABLE stored (name text PRIMARY KEY, f bloom NOT NULL);
		COPY stored FROM STDIN;\n} . join("\n", @stored) . qq{\n\\.\n} . q{
		CREATE TABLE numbers AS SELECT generate_series(-5000, 5000) i;
		CREATE TABLE large AS SELECT bloom_agg(i, 1e-6, 100000) f FROM numbers WHERE i % 100 = 0;
		CREATE VIEW hundreds AS SELECT i FROM numbers WHERE i <@ (TABLE large);
		CREATE VIEW imported AS SELECT bloom_from_parquet(bloom_to_parquet(f), 'int8') f FROM stored WHERE name = 'whole';
		CREATE INDEX by_sorting ON stored (f) WHERE name <> 'coupled fuse';
		CREATE INDEX by_hashing ON stored USING hash (f);
		CREATE INDEX by_probe ON stored ((f @> 7)) WHERE name LIKE 'kind %';
		CREATE TABLE picks AS SELECT i FROM numbers WHERE i % 1000 = 0;
		ANALYZE numbers, picks});
	return;
}

sub check_runtime_filters
{
	my ($when) = @_;

	for ([ 'a join', 'SELECT count(*), sum(abs(n.i) + p.i) FROM numbers n JOIN picks p USING (i)', '11|30000' ],
		[ 'NOT EXISTS', 'SELECT count(*) FROM numbers n WHERE NOT EXISTS (SELECT FROM picks p WHERE p.i = n.i)', 9990 ],
		[ 'a join of a view that probes', 'SELECT count(*) FROM hundreds JOIN picks USING (i)', 11 ])
	{
		my ($name, $query, $answer) = @$_;
		my $output = as_keeper("SET bloomfilter.runtime_filters = force; EXPLAIN ANALYZE $query; $query");

		like($output, qr/runtime filter \d+\)\s+Rows Probed: \d+\s+Rows Removed: [1-9].*\n\Q$answer\E\z/s, "$when: $name loses rows to a runtime filter, and keeps its answer");
	}
	return;
}

sub check_database
{
	my ($when, $version) = @_;
	my $xor = q{(SELECT f FROM stored WHERE name = 'kind xor')};

	is(as_keeper(q{SELECT extversion FROM pg_extension WHERE extname = 'bloomfilter'}), $version, "$when: the version is $version");
	is(as_keeper('SELECT count(*) FROM stored JOIN recipes r USING (name) WHERE finds_all(r, f) AND build(r) = f'),
		scalar @stored, "$when: every stored filter finds its keys, and is built the same");
	is(as_keeper('SELECT count(*), sum(abs(i)) FROM hundreds; SELECT count(*) FROM imported, keys WHERE f @> whole'),
		"101|255000\n40", "$when: the views give their rows");
	like(as_keeper('EXPLAIN TABLE hundreds'), qr/Bloom Scan/, "$when: a view is planned with Bloom Scan");
	for ([ 'by_sorting', "f >= $xor AND f <= $xor AND name <> 'coupled fuse'", 1 ], [ 'by_hashing', "f = $xor", 1 ],
		[ 'by_probe', q{f @> 7 AND name LIKE 'kind %'}, 8 ])
	{
		my ($index, $condition, $rows) = @$_;
		my $query = "SELECT count(*) FROM stored WHERE $condition";

		like(as_keeper("SET enable_seqscan = off; EXPLAIN $query; $query"), qr/\b$index\b.*\n$rows\z/s, "$when: $index finds its rows");
	}
	is(as_keeper(q{
		BEGIN;
		UPDATE large SET f = bloom_add(f | bloom_add(bloom_empty(1e-6, 100000), 1), 2);
		SELECT count(*) FROM hundreds;
		ROLLBACK}), 103, "$when: a filter can be changed");
	check_runtime_filters($when);
	return;
}

my $objects = q{
	SELECT pg_describe_object(classid, objid, 0), obj_description(objid, classid::regclass::name),
	       (SELECT pg_get_functiondef(oid) FROM pg_proc WHERE (tableoid, oid) = (classid, objid) AND prokind = 'f')
	FROM pg_depend
	WHERE deptype = 'e' AND refobjid = (SELECT oid FROM pg_extension WHERE extname = 'bloomfilter') ORDER BY 1};
my $fresh = sql($node, $objects);

like($fresh, qr/function bloom_overlap\(bloom,bloom\)/, 'the list of objects has the new ones');

my @releases = split /\n/, sql($node, qq{
	SELECT version FROM pg_available_extension_versions WHERE name = 'bloomfilter' AND version <> '$newest' ORDER BY 1});

is("@releases", '1.0.0 1.1.0', 'every earlier release can be installed');

for my $release (@releases)
{
	my $since_1_1 = q{SELECT bloom_count(f, 7), bloom_overlap(f, f) > 0 FROM stored WHERE name = 'kind cuckoo'};

	create_database_of($release);
	check_database("at $release", $release);
	if ($release eq '1.0.0')
	{
		like(error_from($node, $since_1_1, $database), qr/function bloom_count\(bloom, integer\) does not exist/,
			"at $release: the functions of 1.1.0 are missing");
	}
	else
	{
		is(as_keeper($since_1_1), '1|t', "at $release: the functions of 1.1.0 work");
	}

	as_keeper('ALTER EXTENSION bloomfilter UPDATE');
	check_database("updated from $release", $newest);
	is(as_keeper($since_1_1), '1|t', "updated from $release: the functions of 1.1.0 work on old values");
	is(sql($node, $objects, $database), $fresh, "updated from $release: the objects are those of a fresh install");
}

done_testing();
