# The other random tests vary the query.  This one varies what happens between
# its plan, its snapshot and its fetches: DDL, settings, isolation levels, roles
# and missing workers.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomChanges;
use Scenarios;
use Test::More;

my $node = start_differential();

sql($node, q{
	ALTER DATABASE postgres SET search_path = changing, public;
	CREATE ROLE clerk IN ROLE pg_read_all_data;
	CREATE FUNCTION threshold() RETURNS int STABLE LEAKPROOF PARALLEL SAFE COST 1 LANGUAGE plpgsql AS $$
		BEGIN RETURN current_setting('test.threshold'); END $$;

	-- SELECT INTO runs a parallel plan without parallel mode.
	CREATE FUNCTION select_into(query text) RETURNS text LANGUAGE plpgsql SET auto_explain.log_nested_statements = on AS $f$
	BEGIN
		EXECUTE format('DO $$ DECLARE answer record; BEGIN %s INTO answer; PERFORM set_config(''test.answer'', answer::text, true); END $$', query);
		RETURN current_setting('test.answer');
	END $f$;

	-- Only a table this large is offered another plan.
	CREATE TABLE orders AS SELECT i AS id, i % 6000 AS day FROM generate_series(1, 60000) i;
	CREATE INDEX ON orders (day);
	VACUUM ANALYZE orders});

# Each has a day, a level below 100, a time within a day of the year 2000, and an owner.
sub tables
{
	my $columns = q{(random() * 99)::int AS level, timestamptz '2000-01-01 00:00+00' + (random() - 0.5) * interval '1 day' AS at,
		(ARRAY['reader', 'clerk'])[1 + (random() < 0.5)::int]::name AS owner, 1 AS one, 1 AS unit};
	my $policy = sub { pick('owner = current_user', 'level >= threshold()', q{level >= current_setting('test.threshold')::int}) };

	return "SET search_path = public; DROP TABLE IF EXISTS days, visits, parted CASCADE;
		CREATE TABLE days AS SELECT i AS day, $columns FROM generate_series(0, 299) i;
		CREATE TABLE visits AS SELECT i AS id, (random() * 399)::int AS day, $columns FROM generate_series(1, 4000) i;
		CREATE TABLE parted (LIKE visits) PARTITION BY RANGE (day);"
	  . join('', map { "CREATE TABLE parted_$_ PARTITION OF parted FOR VALUES FROM (${_}00) TO (${_}00 + 100);" } 0 .. 3)
	  . 'INSERT INTO parted TABLE visits; CREATE INDEX ON days (day); CREATE INDEX ON visits (id);'
	  . join('', map { "ALTER TABLE $_ ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON $_ USING (" . $policy->() . ');' } 'days', chance(0.5) ? 'visits' : 'parted')
	  . 'VACUUM ANALYZE days, visits, parted;';
}

sub joined_by { my ($method) = @_; return map { ("enable_$_" => $_ eq $method ? 'on' : 'off') } qw(nestloop mergejoin hashjoin); }

# The rows of f that have, or lack, a partner in d.
sub join_of
{
	my ($facts, $days, @forms) = @_;
	my $on = 'd.day = f.day';

	return {
		inner => "SELECT f.id, d.level FROM $facts JOIN $days ON $on",
		finished => "SELECT f.id, 0 AS level FROM $facts JOIN $days ON $on",
		semi => "SELECT f.id, 0 AS level FROM $facts WHERE EXISTS (SELECT FROM $days WHERE $on)",
		anti => "SELECT f.id, 0 AS level FROM $facts WHERE NOT EXISTS (SELECT FROM $days WHERE $on)",
		not_in => "SELECT f.id, 0 AS level FROM $facts WHERE f.day NOT IN (SELECT day FROM $days)" }->{ pick(@forms ? @forms : qw(inner inner finished semi anti not_in)) };
}

sub rows_of { my ($table, $alias, $condition) = @_; return "(SELECT * FROM $table WHERE $condition) $alias"; }

sub digest_of { return observed("SELECT count(*), sum(hashtext(q::text)) FROM ($_[0] OFFSET 0) q"); }

# The steps of a query with a change at some moment of its life.  A cursor that has
# started is rewound, since which row comes first is open.
sub timeline
{
	my ($moment, $query, $change) = @_;
	my @prepare = ('PREPARE p AS ' . digest_of($query), 'EXECUTE p');
	my @snapshot = ('BEGIN ISOLATION LEVEL REPEATABLE READ', 'SELECT 1');
	my @cursor = chance(0.25) ? ('DECLARE c SCROLL CURSOR FOR ' . observed($query), 'MOVE 1 IN c', 'MOVE ABSOLUTE 0 IN c') : 'DECLARE c NO SCROLL CURSOR FOR ' . observed($query);
	my @fetch = ('FETCH ALL FROM c', pins(), 'CLOSE c');

	return @{ {
		'after snapshot' => [ @snapshot, $change, digest_of($query) ],
		'after plan' => [ @prepare, $change, 'EXECUTE p' ],
		'after plan and snapshot' => [ @prepare, @snapshot, $change, 'EXECUTE p' ],
		'under cursor' => [ 'BEGIN', @cursor, $change, @fetch ] }->{$moment} };
}

sub few_days
{
	my $first = pick(100, 130, 130, 150, 180, 195);

	return rows_of('days', 'd', pick("day BETWEEN $first AND $first + " . pick(0, 3, 9), "day IN ($first, 7)", "day % 150 = $first - 50"));
}

sub ddl_scenario
{
	my ($moment, $is_own, $tags, $setup, $change) = @_;
	my $query = join_of('sales f', few_days(), qw(inner finished semi));

	# The server refuses some changes to what a cursor of the same connection uses.
	return {
		setup => $setup,
		steps => [ timeline($moment, $query, $is_own ? "DO \$\$ BEGIN $change END \$\$" : elsewhere($change)) ],
		settings => { joined_by('hashjoin'), enable_indexscan => 'off', enable_bitmapscan => 'off' },
		may_fail => $is_own && $moment eq 'under cursor',
		tags => [ @$tags, $moment, $is_own ? 'own DDL' : 'DDL elsewhere' ] };
}

sub any_moment
{
	my $moment = deal('after snapshot', 'after plan', 'after plan and snapshot', 'under cursor', 'under cursor');

	return $moment, chance({ 'after plan' => 0.5, 'under cursor' => 0.7 }->{$moment} // 0.1);
}

sub partitions_scenario { return ddl_scenario(any_moment(), partition_change()); }

# Planning locks every index, so only a cached plan can run while one is locked.
sub index_scenario
{
	my $kind = deal(map { "index $_" } qw(dropped rebuilt replaced locked));

	return ddl_scenario($kind eq 'index locked' ? (pick('after plan', 'after plan and snapshot'), 0) : any_moment(), index_change($kind));
}

# A function that was immutable begins to count its calls.
sub volatility_scenario
{
	my $place = deal('outer side', 'inner side', 'transition');
	my $define = sub { "CREATE OR REPLACE FUNCTION step(int, int) RETURNS int $_[0] LEAKPROOF COST 1 LANGUAGE plpgsql AS \$b\$ BEGIN $_[1] RETURN \$2; END \$b\$" };
	my $change = $define->('VOLATILE', q{PERFORM nextval('calls');});
	my $facts = { 'outer side' => rows_of('visits', 'f', 'step(0, level) < 90'), 'transition' => '(SELECT day, latest(one) AS id FROM visits GROUP BY day) f' }->{$place};
	my $query = join_of($facts // 'visits f', rows_of('days', 'd', $place eq 'inner side' ? 'step(0, level) < 20' : 'level < 20'), qw(inner finished semi));

	return {
		setup => 'DROP SCHEMA IF EXISTS changing CASCADE; CREATE SCHEMA changing; ALTER SEQUENCE calls RESTART;' . $define->('IMMUTABLE', '')
		  . '; CREATE AGGREGATE latest(int) (sfunc = step, stype = int, initcond = 0);',
		steps => [ timeline('after plan', $query, chance(0.5) ? $change : elsewhere($change)), q{SELECT nextval('calls')} ],
		settings => { joined_by(pick(qw(hashjoin hashjoin nestloop))) },
		tags => [ 'volatility', "volatile $place" ] };
}

# What a stable condition can depend on: such conditions, and a statement that changes it.
my %OPERANDS = (
	'setting' => [ [ q{level >= current_setting('test.threshold')::int}, 'level >= threshold()', 'level IN (threshold(), 1, 2, 3, 50, 51, 52, 97, 98)' ],
		sub { 'SET test.threshold = ' . pick(0, 30, 60, 95) } ],
	'time zone' => [ [ q{at >= timestamp '2000-01-01 00:00'}, q{at < date '2000-01-01'}, q{at >= timestamp '2000-01-01 00:00'::timestamptz} ],
		sub { 'SET TIME ZONE ' . pick(-11, -4, 4, 11) } ],
	'role' => [ ['owner = current_user'], sub { 'SET ROLE ' . pick('reader', 'clerk') } ]);

sub stable_settings { return ('test.threshold' => pick(40, 80), TimeZone => 'UTC'); }

# Each piece is compared, so no plan may have batches: they would give the rows another order.
sub fetches_scenario
{
	my $operand = deal(sort keys %OPERANDS);
	my ($conditions, $change) = @{ $OPERANDS{$operand} };
	my $place = deal('scan', 'outer side', 'inner side', 'inner side', 'rescanned side', 'subquery');
	my $method = $place =~ /^(scan|subquery)$/ ? 'hashjoin' : pick(qw(hashjoin hashjoin nestloop nestloop mergejoin));

	# Each partition hashes the subquery of a NOT IN for itself, when its turn comes.
	my $table = $place eq 'subquery' ? 'parted' : pick(qw(visits visits parted));
	my $facts = rows_of($table, 'f', $place =~ /scan$|outer/ ? pick(@$conditions) . ' AND id > 9' : 'id > 9');

	# A sort leaves the order within a day open, so those rows must look alike.
	$facts = "(SELECT day AS id, day FROM $facts) f" if $method eq 'mergejoin';

	my $days = rows_of('days', 'd', ($place =~ /inner|rescanned|subquery/ ? pick(@$conditions) . ' AND ' : '') . 'day % 3 = 0');
	my $query = $place eq 'scan' ? "SELECT f.id FROM $facts" : join_of($facts, $days, $place eq 'subquery' ? 'not_in' : $method eq 'hashjoin' ? () : qw(inner inner semi));

	$query = "SELECT o, (SELECT sum(id) FROM ($query) q WHERE q.id > o) FROM generate_series(1, 4) o" if $place eq 'rescanned side';

	return {
		setup => '',
		steps => [ 'BEGIN', 'DECLARE c NO SCROLL CURSOR FOR ' . observed($query), $change->(),
			(map { ("FETCH $_ FROM c", $change->()) } 1, $place eq 'rescanned side' ? (1, 1) : (pick(1, 5), pick(20, 100))), 'FETCH ALL FROM c', pins(), 'CLOSE c' ],
		settings => { stable_settings(), joined_by($method), enable_memoize => pick('on', 'off'), enable_material => 'off' },
		tags => [ "changed $operand", "stable $place", 'fetches' ] };
}

# A hash join with batches reads its inner side anew for each pass, under the settings of the time.
sub batches_scenario
{
	my $operand = deal(sort keys %OPERANDS);
	my ($conditions, $change) = @{ $OPERANDS{$operand} };
	my $query = join_of('(SELECT id, id AS day FROM parted WHERE id > o) f', '(SELECT id AS day FROM visits WHERE id > 2000 OR ' . pick(@$conditions) . ') d', qw(semi anti));

	return {
		setup => '',
		steps => [ 'BEGIN', 'DECLARE c NO SCROLL CURSOR FOR ' . observed("SELECT o, (SELECT sum(id) FROM ($query) q) FROM generate_series(1, 3) o"),
			(map { ($change->(), 'FETCH 1 FROM c') } 1 .. 3), 'CLOSE c' ],
		settings => { stable_settings(), joined_by('hashjoin'), enable_indexscan => 'off', enable_bitmapscan => 'off', work_mem => '64kB' },
		tags => ['stable side in batches'] };
}

sub any_query
{
	my ($conditions) = @{ $OPERANDS{ pick('setting', 'time zone') } };

	return join_of(rows_of(pick(qw(visits visits parted)), 'f', pick('true', 'level < 70', @$conditions)),
		rows_of('days', 'd', pick('day < 90', 'day % 5 = 0') . ' AND ' . pick('true', @$conditions)));
}

# A statement is planned after the first steps, and run again after the second.
sub prepared_scenario
{
	my ($before, $after, @tags) = @_;
	my $method = pick(qw(hashjoin hashjoin nestloop mergejoin));

	return {
		setup => '',
		steps => [ @$before, 'PREPARE p AS ' . digest_of(any_query()), 'EXECUTE p', @$after, 'EXECUTE p' ],
		settings => { stable_settings(), joined_by($method), enable_material => 'off' },
		tags => \@tags };
}

sub roles_scenario
{
	my ($planner, $runner) = @{ deal([qw(NONE reader)], [qw(reader clerk)], [qw(clerk NONE)], [qw(clerk clerk)]) };

	return prepared_scenario(["SET ROLE $planner"], [ "SET ROLE $runner", $OPERANDS{setting}[1]->() ], $runner eq 'NONE' ? 'to no policy' : 'to a policy');
}

sub settings_scenario
{
	my $change = pick((map { $OPERANDS{$_}[1]->() } 'setting', 'time zone'), q{SET work_mem = '64kB'}, 'SET bloomfilter.debug_hash_bits = 4');

	return prepared_scenario([], [$change], 'other setting');
}

# Turning the setting off reaches a plan that was cached while it was on.
sub brake_scenario { return { %{ prepared_scenario([], ['SET bloomfilter.runtime_filters = off'], 'brake') }, is_stock => 1 }; }

# At this cost of a page, look-ups in "orders" beat a plain hash join and lose to a filtered one.
sub isolation_scenario
{
	my $planned = deal('READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE');
	my $run = $planned eq 'SERIALIZABLE' ? deal('READ COMMITTED', 'SERIALIZABLE') : 'SERIALIZABLE';
	my $scenario = prepared_scenario(["BEGIN ISOLATION LEVEL $planned"], [ 'ROLLBACK', "BEGIN ISOLATION LEVEL $run" ],
		$planned eq $run ? 'all serializable' : $run eq 'SERIALIZABLE' ? 'into serializable' : 'out of serializable');

	if ($planned ne 'SERIALIZABLE' && deal(1, 0, 0))
	{
		$scenario->{steps}[1] = 'PREPARE p AS ' . observed('SELECT sum(id) FROM orders JOIN days USING (day) WHERE day % 1 = 0 AND level < ' . pick(10, 12, 14));
		$scenario->{settings} = { enable_mergejoin => 'off', random_page_cost => 2.5 };
		$scenario->{value} = 'force';
		push @{ $scenario->{tags} }, 'priced';
	}
	push @{ $scenario->{steps} }, predicate_locks();
	return $scenario;
}

# Without workers, a parallel hash join may leave one side unread if the other is empty.
# The planner cannot tell that $never never holds, and a second reading leaves a sum out.
sub hazardous_query
{
	my $fails = '100 / (day - ' . pick(7, 150) . ') <> 1000';
	my $never = pick('one <> unit', ('one + unit <> 2') x 3);
	my $facts = pick(qw(visits parted parted));

	return pick(
		join_of(rows_of($facts, 'f', $never), rows_of('days', 'd', $fails), qw(inner finished semi)),
		join_of(rows_of($facts, 'f', $fails), rows_of('days', 'd', $never), qw(inner finished semi)),
		'SELECT f.id, d.level, e.level AS other FROM ' . rows_of($facts, 'f', $fails) . ' JOIN ' . rows_of('days', 'e', $never)
		  . ' ON e.day = f.level JOIN days d ON d.day = f.day AND d.day IN (7, 150)');
}

sub parallel_scenario
{
	my $way = deal('with workers', ('without workers', 'without parallel mode') x 3);
	my $is_hazardous = $way ne 'with workers' && chance(0.7);
	my $query = digest_of($is_hazardous ? hazardous_query() : any_query());

	return {
		setup => '',
		steps => [ $way eq 'without parallel mode' ? "SELECT select_into(\$q\$$query\$q\$)" : $query ],
		settings => { stable_settings(), joined_by('hashjoin'), max_parallel_workers_per_gather => 2, max_parallel_workers => $way eq 'without workers' ? 0 : 2,
			parallel_tuple_cost => 0, parallel_leader_participation => pick('on', 'off'), enable_parallel_hash => pick('on', 'on', 'on', 'off'), join_collapse_limit => 1 },
		may_fail => $is_hazardous,
		tags => [ $way, $is_hazardous ? 'hazard' : () ] };
}

sub random_scenario
{
	my $make = deal((\&partitions_scenario, \&fetches_scenario) x 6, (\&parallel_scenario) x 5, (\&index_scenario, \&isolation_scenario) x 3,
		\&batches_scenario, (\&volatility_scenario, \&roles_scenario) x 2, \&settings_scenario, \&brake_scenario);

	return { value => pick('force', 'force', 'force', 'on'), %{ $make->() } };
}

# The check of pins is worth something only if pins() sees one.
like(sql($node, 'BEGIN; DECLARE c CURSOR FOR TABLE orders; MOVE c; SELECT pins()'), qr/<pinned orders>/, 'a scan that has not finished has a pin');

run_scenarios($node, rounds => 2, cases => 160, tables => \&tables, case => \&random_scenario);
covers(
	(map { ("$_ + not blocked + Bloom Prune" => 2) } 'out of default', 'into default', 'other bounds', 'divided', 'hash split', 'rows dropped', 'sub-partitions'),
	'not blocked + partitions skipped' => 10,
	(map { ("$_ + not blocked + rows removed" => 5) } 'after snapshot', 'after plan', 'after plan and snapshot', 'under cursor', 'own DDL', 'DDL elsewhere'),
	(map { ("index $_ + not blocked + rows removed" => 2) } qw(dropped rebuilt replaced locked)),
	(map { ("$_ + pages skipped" => 2) } qw(btree brin)),
	'blocked + rows removed' => 3,
	(map { ("volatile $_ + rows removed at first" => 1) } 'outer side', 'inner side', 'transition'),
	(map { ("changed $_ + rows removed" => 2) } sort keys %OPERANDS),
	(map { ("stable $_ side + rows removed" => 3) } qw(outer inner)),
	'stable rescanned side + probe' => 3,
	'stable subquery + batched condition' => 3,
	'stable side in batches + probe' => 2,
	'stable scan + batched condition' => 3,
	'fetches + second reading' => 5,
	(map { ("$_ + rows removed" => 2) } 'to a policy', 'other setting', 'out of serializable'),
	(map { ("$_ serializable + predicate locks + rows removed" => 2) } qw(into all)),
	'into serializable + priced + rows removed at first' => 2,
	'brake + rows removed at first' => 3,
	'with workers + parallel + rows removed' => 2,
	(map { ("without $_ + no workers + rows removed" => 3, "without $_ + no workers + Parallel Hash + hazard" => 2) } 'workers', 'parallel mode'));
done_testing();
