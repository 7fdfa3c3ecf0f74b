# Queries that fail for some rows, draw from a sequence, lock rows, write, take
# samples or stop early.  No error may be new, and no effect lost or added.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomTables;
use Test::More;

my $node = start_differential();

sql($node, q{
	CREATE TABLE journal (id int);
	CREATE FUNCTION noted(id int) RETURNS boolean LANGUAGE sql AS 'INSERT INTO journal VALUES (id) RETURNING true';
	CREATE FUNCTION refuses(id int, bad int) RETURNS boolean IMMUTABLE PARALLEL SAFE COST 1 LANGUAGE plpgsql AS $$
		BEGIN IF id % 50 = bad THEN RAISE 'refused'; END IF; RETURN true; END $$;

	CREATE OR REPLACE FUNCTION effects() RETURNS text SET bloomfilter.runtime_filters = off SET max_parallel_workers_per_gather = 0
	LANGUAGE plpgsql AS $$
	DECLARE
		calls constant int := nextval('calls') - 1;
	BEGIN
		RETURN format('; %s calls; noted %s; locked %s', calls, (SELECT (count(*), sum(id)) FROM journal),
			ARRAY(SELECT (SELECT (count(*), sum(hashtid(locked_row))) FROM pgrowlocks('t' || i)) FROM generate_series(0, 3) i));
	END $$;

	ALTER FUNCTION answer_of RENAME TO answer_as_it_stands;
	CREATE FUNCTION answer_of(query text, clauses text, way text) RETURNS text LANGUAGE sql AS $$
		SELECT setval('calls', 1, false);
		SELECT answer_as_it_stands(query, clauses, way) $$;

	CREATE TABLE customers AS SELECT i AS id FROM generate_series(1, 2000) i;
	CREATE TABLE orders AS SELECT i AS id, i % 2000 + 1 AS customer FROM generate_series(1, 4000) i;
	CREATE TABLE lines AS SELECT i * 7 % 4000 + 1 AS ordered FROM generate_series(1, 12000) i;
	CREATE INDEX ON customers (id);
	CREATE INDEX ON orders (id);
	ANALYZE});

sub tables
{
	my @sizes = (1500, 400, 60, 12);

	return join '', map { random_table("t$_", $sizes[$_], partitioned => 0, range => pick(100, 300), skew => 1, nulls => 0.05) } 0 .. 3;
}

sub failing
{
	my ($alias) = @_;
	my $n = int rand 50;

	return pick("100 / ($alias.id - $n * 9) <> 1000", "100 / ($alias.i4 - $n) <> 1000", "refuses($alias.id, $n)", "$alias.i4 * 9000000 <> 1",
		"($alias.id * 30)::int2 <> 1", "(SELECT 1 FROM t3 z WHERE z.i4 % 50 = $alias.id) IS NULL", "sqrt($alias.id - 3) >= 0");
}

sub effect
{
	my ($alias) = @_;

	return pick("nextval('calls') + $alias.id > 0", "noted($alias.id)", "$alias.id + (SELECT nextval('calls')) > 0",
		"$alias.id >= (SELECT id FROM t3 ORDER BY id LIMIT 1 FOR UPDATE)", "$alias.id NOT IN (SELECT -nextval('calls') FROM t3)",
		"coalesce((SELECT 1 FROM t3 z WHERE z.id = $alias.id % 20 FOR SHARE), 1) = 1");
}

# A table or subquery with the columns id and i4, and at times the hazard.
sub input
{
	my ($table, $hazard) = @_;
	my $plain = pick('true', 's.id % 3 = 0', 's.id < 0', 's.id > 5', 's.i4 < 60', 's.id < 8');
	my $rows = "SELECT id, i4 FROM $table s";

	return "($rows WHERE $plain)" if $hazard eq 'none';
	return "($rows WHERE " . pick("$plain AND " . failing('s'), failing('s') . " AND $plain") . ')' if $hazard eq 'failure' && chance(0.7);
	return pick("(SELECT id, i4 + 0 * (100 / (id - 40)) AS i4 FROM $table s WHERE $plain)",
		"(SELECT 100 / (count(*) - 1) AS id, i4 FROM $table s WHERE $plain GROUP BY i4)",
		"(SELECT id, (i4 * 9000000) / 9000000 AS i4 FROM $table s WHERE $plain)") if $hazard eq 'failure';
	return "($rows WHERE $plain AND " . effect('s') . ')' if $hazard eq 'effect' && chance(0.8);
	return "(SELECT id + 0 * nextval('calls') AS id, i4 FROM $table s WHERE $plain)" if $hazard eq 'effect';
	return "($rows WHERE $plain FOR " . pick('UPDATE', 'KEY SHARE') . ')' if $hazard eq 'lock';
	return "($rows WHERE $plain ORDER BY id " . pick('LIMIT 9', 'LIMIT 300', 'OFFSET 7') . ')' if $hazard eq 'limit';
	return "($rows TABLESAMPLE " . pick('BERNOULLI', 'SYSTEM') . ' (60) REPEATABLE (' . int(rand 9) . ") WHERE $plain)";
}

# Returns FROM and WHERE.  The hazard is in one input, or in a join's condition.
sub joins
{
	my ($hazard) = @_;
	my $count = pick(1, 1, 2);
	my $place = int rand $count + 2;
	my ($from, $last, @where) = (input(pick('t0', 't0', 't1'), $place == 0 ? $hazard : 'none') . ' a', 'a', 'true');

	for my $i (1 .. $count)
	{
		my $inner = input(pick('t1', 't2', 't2', 't3'), $place == $i ? $hazard : 'none') . " b$i";
		my $key = pick('a', $last) . pick('.i4', '.i4', '.id');
		my $on = "$key = b$i.i4";
		my $form = pick('JOIN', 'JOIN', 'JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'EXISTS', 'NOT EXISTS', 'NOT IN');

		$on .= ' AND ' . pick("100 / (a.id - b$i.id) <> 1000", failing('a')) if $place > $count && $hazard eq 'failure';
		$on .= ' AND ' . effect(pick('a', "b$i")) if $place > $count && $hazard eq 'effect';
		if ($form =~ /JOIN/) { ($from, $last) = ("$from $form $inner ON $on", "b$i"); }
		elsif ($form =~ /EXISTS/) { push @where, "$form (SELECT FROM $inner WHERE $on)"; }
		else { push @where, "$key NOT IN (SELECT i4 FROM $inner WHERE i4 IS NOT NULL)"; }
	}
	return "FROM $from WHERE " . join ' AND ', @where;
}

# About half of the lines stay.  A second draw for a filter would leave a quarter.
sub fresh_sample
{
	my $customers = pick('customers c TABLESAMPLE BERNOULLI (50)', '(SELECT * FROM customers WHERE random() < 0.5) c');

	return {
		query => "SELECT count(*) BETWEEN 4800 AND 7200 FROM lines l JOIN orders o ON o.id = l.ordered JOIN $customers ON c.id = o.customer",
		settings => { max_parallel_workers_per_gather => pick(0, 2), parallel_leader_participation => 'off', enable_nestloop => 'off' } };
}

# An effect between two joins, which a reading through the upper one would cut short.
sub effect_between
{
	my $method = pick(qw(nestloop nestloop mergejoin hashjoin));

	return {
		query => 'SELECT a.id FROM t1 a JOIN t2 b ON b.id = a.i4 LEFT JOIN (SELECT FROM t3 LIMIT 1) p ON ' . effect('a') . ' JOIN t3 c ON c.i4 = b.i4',
		settings => { join_collapse_limit => 1, map { ("enable_$_" => $_ eq $method ? 'on' : 'off') } qw(nestloop mergejoin hashjoin) } };
}

# Whether a hash join asks for an outer row or builds first depends on its last pass.
sub rescanned
{
	my $hazard = pick('100 / (a.id - (o = 9)::int) <> 1000', '100 / (o - 9 + a.id * 0) <> 1000', 'noted(a.id + o)');
	my $on = 'b.i4 = a.i4 AND b.id % 4 = o' . pick('', " AND b.id + 0 * nextval('calls') > 0");
	my $outer = "(SELECT * FROM t1 a WHERE $hazard AND a.id > (o = 2)::int * 1000 OFFSET 0) a";
	my $query = pick("count(*) FROM $outer JOIN t2 b ON $on", "sum(b.id) FROM $outer JOIN t2 b ON $on", "count(*) FROM $outer WHERE EXISTS (SELECT FROM t2 b WHERE $on)");

	return {
		query => "SELECT o, (SELECT $query) FROM unnest(ARRAY[" . join(', ', 1, map { pick(0, 2, 3, 9) } 1 .. 3) . ']) o',
		settings => { enable_nestloop => 'off', enable_mergejoin => 'off' } };
}

sub random_case
{
	my $kind = pick(qw(failure failure failure stop stop stop effect effect effect lock limit limit sample sample write draw between rescanned));
	my $special = { draw => \&fresh_sample, between => \&effect_between, rescanned => \&rescanned }->{$kind};
	my $case = $special ? $special->() : { query => 'SELECT a.id ' . joins({ stop => 'failure', write => pick('none', 'effect') }->{$kind} // $kind) };

	# Which rows come first is not defined, so only their number is compared.
	$case->{query} = "SELECT count(*) FROM ($case->{query} LIMIT " . pick(1, 1, 3, 20) . ') few' if $kind eq 'stop';
	if ($kind eq 'write')
	{
		my $rows = "WHERE x.id IN ($case->{query})";

		$case->{clauses} = 'WITH w AS (' . pick("DELETE FROM t0 x $rows", "UPDATE t0 x SET late = 0 $rows", "INSERT INTO t0 AS x (id) $case->{query}") . ' RETURNING x.id)';
		$case->{query} = 'SELECT w.id FROM w JOIN t2 ON t2.i4 = w.id';
	}

	# Which rows a worker has reached when the query stops is a matter of chance.
	$case->{settings}{max_parallel_workers_per_gather} = 0 if $kind =~ /stop|failure/;
	return { %$case, tags => [$kind], may_fail => scalar($kind =~ /failure|stop|rescanned/), value => pick('force', 'force', 'on') };
}

run_differential($node, has_effects => 1, rounds => 2, cases => 280, tables => \&tables, case => \&random_case);
covers(
	(map { ("$_ + rows + rows removed" => 10) } qw(failure stop limit sample write)),
	(map { ("$_ + rows" => 15) } qw(effect lock draw rescanned)),
	'between' => 15,
	'failure + error' => 20,
	'stop + error' => 10,
	'effect + probe' => 10,
	'draw + parallel' => 5);
done_testing();
