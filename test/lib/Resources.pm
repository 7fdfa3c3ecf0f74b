# Measuring a backend's memory, and how soon it answers a timeout.
package Resources;

use strict;
use warnings FATAL => 'all';

use Bloom;
use Exporter 'import';
use Test::More;

our @EXPORT = qw(check_plan check_flat_memory check_cancels);

# A measurement of a node is worthless if the plan does not have it.
sub check_plan
{
	my ($node, $query, $provider) = @_;

	like(sql($node, "EXPLAIN (FORMAT JSON) $query"), qr/"Custom Plan Provider": "$provider"/, "$provider runs " . ($query =~ s/\s+/ /gr));
	return;
}

# One call site meets a new filter every few probes: stored, and in memory.
sub check_flat_memory
{
	my ($node, $probes) = @_;

	sql($node, q{
		CREATE TABLE changing AS
		SELECT n, bloom_add(bloom_empty(0.01, CASE n % 3 WHEN 0 THEN n ELSE 2000 + n END), n) f FROM generate_series(1, 500) n;
		CREATE FUNCTION used() RETURNS numeric LANGUAGE sql AS 'SELECT sum(total_bytes) FROM pg_backend_memory_contexts'});

	for my $filter ('f', 'bloom_add(f, round)')
	{
		my $rounds = $probes / 500 / 100;
		my ($early, $late) = split /\|/, sql($node, qq{
			SELECT min(used) FILTER (WHERE round = 3), max(used) FROM (
				SELECT round, used(), (SELECT count(*) FROM (SELECT $filter AS f FROM changing OFFSET 0) c, LATERAL (SELECT generate_series(round, round + 99) k, c.f) keys WHERE keys.f @> k)
				FROM generate_series(1, $rounds) round OFFSET 0) r WHERE count >= 0});

		cmp_ok($late - $early, '<', 200_000, "memory grows by " . ($late - $early) . " bytes over $probes probes of $filter");
	}
	return;
}

# Each query must be stopped by the timeout, and within a second of it.
sub check_cancels
{
	my ($node, $milliseconds, @queries) = @_;

	for my $query (@queries)
	{
		my (undef, $output, $error) = $node->psql('postgres', "SET statement_timeout = $milliseconds;\n\\timing on\n$query;", on_error_stop => 0);
		my ($elapsed) = $output =~ /.*Time: (\d+)/s;

		ok($error =~ /statement timeout/ && $elapsed < $milliseconds + 1000, "stops after $elapsed ms of $milliseconds: " . ($query =~ s/\s+/ /gr)) or diag $error;
	}
	return;
}

1;
