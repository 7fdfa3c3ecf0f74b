# Bloom Scan against the ordinary plan, on random tables and queries.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomTables;
use Test::More;

sub key_of
{
	my ($alias, @families) = @_;
	my @fields = map { "$alias." . column_of($_) } @families;

	return @fields > 1 ? 'ROW(' . join(', ', @fields) . ')' : $fields[0];
}

# DISTINCT also fixes the order of the keys, on which two kinds' bytes depend.
sub filter_of
{
	my ($condition, @families) = @_;
	my $kind = pick(@KINDS);
	my $capacity = $kind =~ /counting|dleft|cuckoo/ || chance(0.3) ? 20000 : 'NULL';
	my $rate = $kind =~ /dleft|cuckoo/ ? 1e-9 : pick(0.3, 0.01);

	return sprintf '(SELECT bloom_agg(DISTINCT %s, bloom_empty(%s, %s, %s)) FROM %s s WHERE %s)',
	  key_of('s', @families), $rate, $capacity, "'$kind'", pick(@TABLES[ 1 .. 4 ]), $condition;
}

sub probe
{
	my ($condition) = @_;
	my @families = map { any_family() } 1 .. pick(1, 1, 1, 2);
	my $filter = filter_of($condition, @families);

	$filter = "($filter " . pick('|', '&') . ' ' . filter_of('true', @families) . ')' if chance(0.2);
	return sprintf pick('%s @> %s', 'bloom_contains(%s, %s)'), $filter, key_of('a', @families);
}

sub random_query
{
	my $is_rescanned = chance(0.25);
	my @conditions = map { probe($is_rescanned ? 's.id % 3 = o' : 's.id % 3 < ' . pick(1, 3)) } 1 .. pick(1, 1, 2, 3);
	my $table = pick(@TABLES[ 0, 0, 1, 2, 4 ]);

	push @conditions, pick('a.id % 2 = 0', 'a.i4 < 100', 'a.t IS NULL', 'a.id NOT IN (SELECT id FROM t3)') if chance(0.5);
	push @conditions, simple_condition('a') if chance(0.5);

	my $scan = 'SELECT ' . pick('*', 'a.id, a.ctid', 'a', 'a.id + 1') . " FROM $table a WHERE " . join(' AND ', @conditions);

	return $is_rescanned ? "SELECT * FROM generate_series(0, 3) o, LATERAL ($scan OFFSET 0) l" : $scan;
}

run_differential(start_differential(), setting => 'bloomfilter.enable_scan', value => 'on', rounds => 3, cases => 50,
	tables => sub { random_tables() }, case => sub { return { query => random_query() }; });
covers('rows removed' => 75, 'batched condition' => 20, 'rows removed + parallel' => 3);
done_testing();
