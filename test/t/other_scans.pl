# Another extension's custom scans: a filter goes above a leaf, and a node with
# children is left alone.  test/other_scans makes them, by a table's alias.
use strict;
use warnings FATAL => 'all';

use Bloom;
use File::Copy;
use JSON::PP;
use List::Util qw(sum0);
use PostgreSQL::Test::Utils;
use Test::More;

my $build = PostgreSQL::Test::Utils::tempdir;

copy($_, $build) or die "could not copy $_: $!" for glob 'test/other_scans/*';
system_or_bail('make', '-C', $build);

my $node = start_server('main', "shared_preload_libraries = 'bloomfilter'", "session_preload_libraries = '$build/other_scans'",
	'max_parallel_workers_per_gather = 0', 'jit = off', "statement_timeout = '60s'");

# Each of 1,000 keys has 20 facts, and 10 of the keys are wanted.
sql($node, q{
	CREATE TABLE facts AS SELECT i % 1000 AS k, 'key ' || i % 1000 AS name, i AS v FROM generate_series(1, 20000) i;
	INSERT INTO facts VALUES (NULL, NULL, 0);
	CREATE TABLE wanted AS SELECT i * 97 AS k, 'key ' || i * 97 AS name, i AS v FROM generate_series(1, 10) i;
	ANALYZE facts, wanted});

sub nodes_of { return map { $_, nodes_of(@{ $_->{Plans} // [] }) } @_; }

sub provider_of { return $_[0]{'Custom Plan Provider'} // ''; }

sub named { my $pattern = shift; return grep { provider_of($_) =~ $pattern } nodes_of(@_); }

# The plan as it ran with filters forced, whose answer must be the one without.
sub run
{
	my ($what, $query, $settings) = @_;
	my ($off, $forced, $plan) = split /^--$/m, sql($node, join ";\n", $settings // '',
		'SET bloomfilter.runtime_filters = off', $query, q{SELECT '--'},
		'SET bloomfilter.runtime_filters = force', $query, q{SELECT '--'},
		"EXPLAIN (ANALYZE, TIMING OFF, FORMAT JSON) $query");

	is($forced, "\n$off", "$what: the answer is the same");
	return decode_json($plan)->[0]{Plan};
}

sub filters_above_leaves
{
	return grep { provider_of($_->{Plans}[0]) eq 'Other Leaf' } named(qr/^Bloom Filter$/, @_);
}

# "misses" are the leaf's rows without a partner.  A filter may start a row late.
sub is_filtered
{
	my ($what, $query, $misses, $settings) = @_;
	my ($filter) = filters_above_leaves(run($what, $query, $settings));
	my $removed = sum0 map { $_->{'Rows Removed'} } @{ $filter->{'Bloom Filters'} // [] };

	ok($removed <= $misses && $removed >= 0.99 * $misses, "$what: a filter above the leaf removes $removed of $misses misses");
	return;
}

# Where the exact keys answer the join, Bloom Join takes the leaf's rows itself.
sub is_finished
{
	my ($what, $query, $dropped) = @_;
	my ($join) = named(qr/^Bloom Join$/, run($what, $query));

	is(scalar(named(qr/^Other Leaf$/, $join // ())), 1, "$what: the leaf is under Bloom Join");
	is($join->{'Rows Removed After Scan'}, $dropped, "$what: Bloom Join removes $dropped rows");
	return;
}

sub is_left_alone
{
	my ($what, $query, $provider) = @_;
	my $plan = run($what, $query);

	is(scalar(grep { $_->{'Actual Loops'} > 0 } named(qr/^$provider$/, $plan)), 1, "$what: $provider ran");
	is_deeply([ map { provider_of($_) } named(qr/^Bloom /, $plan) ], [], "$what: the plan has no node of ours");
	return;
}

for my $scan (qw(leaf mapped))
{
	my $select = "SELECT count(*), sum($scan.v) FROM facts $scan";

	# The second condition leaves work for the join.
	is_filtered("$scan, key $_", "$select JOIN wanted w USING ($_) WHERE w.v < $scan.v", 19801) for 'k', 'name', 'name, k';
	is_finished("$scan, semi-join", "$select WHERE v > 10000 AND k IN (SELECT k FROM wanted)", 9900);
}

is_finished('anti-join', 'SELECT count(*), sum(v) FROM facts leaf WHERE NOT EXISTS (SELECT FROM wanted w WHERE w.k = leaf.k)', 200);
is_filtered('nullable side', 'SELECT count(*), sum(leaf.v) FROM wanted LEFT JOIN facts leaf USING (k)', 19801);
is_filtered('merge join', 'SELECT count(*), sum(leaf.v) FROM facts leaf JOIN wanted USING (k)', 19801,
	'SET enable_hashjoin = off; SET enable_nestloop = off');

# A right join, which builds its table before it reads a leaf that might fail.
is_filtered('rescans with other keys',
	'SELECT n, (SELECT sum(leaf.v) FROM facts leaf RIGHT JOIN wanted w ON w.k = leaf.k AND w.v < leaf.v WHERE w.v <= n) FROM generate_series(1, 3) n',
	3 * 20001 - (20 + 40 + 60), 'SET enable_nestloop = off');

my $preserved = run('preserved side', 'SELECT count(*), sum(leaf.v) FROM facts leaf LEFT JOIN wanted w ON w.k = leaf.k');

is_deeply([ map { 0 + $_->{'Actual Rows'} } named(qr/^Other Leaf$/, $preserved) ], [20001], 'preserved side: Other Leaf ran once');
is(scalar(filters_above_leaves($preserved)), 0, 'preserved side: no filter stands above it');

is_left_alone('a scan under a parent', 'SELECT count(*), sum(parent.v) FROM facts parent JOIN wanted USING (k)', 'Other Parent');

# Only the alias differs between these two.
my $subquery = 'SELECT count(*), sum(v) FROM (SELECT leaf.v FROM facts leaf JOIN wanted w USING (k) WHERE w.v < leaf.v OFFSET 0)';

is_filtered('a join in a subquery', "$subquery plain", 19801);
is_left_alone('a join under a parent', "$subquery parent", 'Other Parent');

done_testing();
