# bloom_statements and its control group.
#
# had_filters() tells from inside a query which plan it has, so the view's counts
# are held against what really ran.  Lots are random: each bound on a count is
# more than six standard deviations from what is expected.
use strict;
use warnings FATAL => 'all';

use Bloom;
use List::Util 'sum';
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main', "shared_preload_libraries = 'bloomfilter, pg_stat_statements'", 'bloomfilter.runtime_filters = force',
	'pg_stat_statements.track = all', 'pg_stat_statements.track_planning = on', 'bloomfilter.max_statements = 20', 'bloomfilter.back_off = off',
	'max_parallel_workers_per_gather = 0', 'jit = off', 'enable_mergejoin = off', 'statement_timeout = 120s', 'restart_after_crash = on');
my $from = 'FROM facts JOIN picks USING (k)';
my $join = "SELECT count(*), had_filters() $from";
my $folder = PostgreSQL::Test::Utils::tempdir;

sql($node, q{
	CREATE EXTENSION pg_stat_statements;
	CREATE TABLE facts AS SELECT i AS k FROM generate_series(1, 2000) i;
	CREATE TABLE picks AS SELECT i AS k FROM generate_series(1, 50) i;
	CREATE TABLE copies (k int);
	CREATE TABLE ordered AS SELECT i AS k, repeat('x', 200) AS filler FROM generate_series(1, 20000) i;
	CREATE INDEX ON ordered (k);
	CREATE TABLE parts (k int) PARTITION BY RANGE (k);
	CREATE TABLE part1 PARTITION OF parts FOR VALUES FROM (1) TO (1000);
	CREATE TABLE part2 PARTITION OF parts FOR VALUES FROM (1000) TO (2000);
	CREATE TABLE part3 PARTITION OF parts DEFAULT;
	INSERT INTO parts SELECT generate_series(1, 3000);
	ANALYZE;
	CREATE FUNCTION had_filters() RETURNS bool STABLE LANGUAGE plpgsql AS
		$$BEGIN RETURN (SELECT bool_or(name LIKE 'Bloom%') FROM pg_get_backend_memory_contexts()); END$$;
	CREATE FUNCTION plan_slowly() RETURNS int IMMUTABLE LANGUAGE plpgsql AS
		$$BEGIN PERFORM pg_sleep(current_setting('test.planning')::float8); RETURN 0; END$$;
	CREATE FUNCTION dawdle() RETURNS void STABLE LANGUAGE plpgsql AS
		$$BEGIN IF had_filters() THEN PERFORM pg_sleep(current_setting('test.delay')::float8); END IF; END$$;
	CREATE ROLE ann;
	CREATE ROLE watcher IN ROLE pg_read_all_stats;
	GRANT SELECT ON facts, picks TO ann});

# Returns the output of a script that starts with an empty view.
sub afresh { return sql($node, "DO 'BEGIN PERFORM bloom_statements_reset(), pg_stat_statements_reset(); END'; $_[0]"); }

sub view { return sql($node, "SET bloomfilter.runtime_filters = off; SELECT $_[0] FROM bloom_statements " . ($_[1] // '')); }

sub share { return "SET bloomfilter.control_share = $_[0];"; }

sub runs { return "$_[1];\n" x $_[0]; }

sub sides_of { return scalar(() = $_[0] =~ /^50\|t$/mg) . '|' . scalar(() = $_[0] =~ /^50\|f$/mg); }

sub pgbench
{
	my ($name, $script, @options) = @_;

	append_to_file("$folder/$name", $script);
	$node->command_ok([ 'pgbench', '--no-vacuum', '--file', "$folder/$name", @options, 'postgres' ], "pgbench runs $name");
	return;
}

# The columns
{
	afresh(runs(9, $join) . 'TABLE facts; SELECT 1; INSERT INTO copies VALUES (1)');
	is(view('calls, control_calls, edited_calls, rows_removed, backed_off, max_time >= mean_time, stats_since < now(), control_mean_time'),
		'9|0|9|17550|f|t|t|', 'by default every run has filters, and a statement that gets none has no row');
	sql($node, share(1) . runs(10, $join));
	is(view('control_calls, rows_removed, speedup, time_saved'), '10|17550||', 'nine runs of a side are too few to compare');
	sql($node, $join);
	is(view('speedup = control_mean_time / mean_time, abs(time_saved - calls * (control_mean_time - mean_time)) < 1e-6'), 't|t', 'ten are enough');
	is(view('query, s.calls', 'JOIN pg_stat_statements s USING (userid, dbid, queryid)'), "$join|20", 'it joins pg_stat_statements');

	is(afresh(share(1) . "$join; TABLE picks"), join("\n", '50|f', 1 .. 50), 'the very first run can be a control run');
	is(view('calls, control_calls'), '0|1', 'and only a statement that would have had filters is tracked');

	afresh('SELECT count(*) FROM parts JOIN picks USING (k)');
	is(view('partitions_skipped'), 2, 'partitions are counted');

	my ($skipped) = afresh('SET enable_nestloop = off;' . join '', map { "$_ SELECT count(filler) FROM ordered JOIN picks USING (k);" } '', 'EXPLAIN ANALYZE')
	  =~ /Pages Skipped: (\d+)/;

	is(view('calls, pages_skipped'), "1|$skipped", 'so are pages, as EXPLAIN shows them');

	my $plan = afresh(join '', map { "$_ SELECT count(*) FROM facts JOIN generate_series(951, 1050) k USING (k) WHERE facts.k <= 1000;" } '', 'EXPLAIN ANALYZE');

	like($plan, qr/Batched Cond.*\n.*\n *Rows Removed: [1-9]/, "a query's own condition can remove rows in our scan");
	is(view('rows_removed, wasted_time'), sum($plan =~ /(?:runtime filter \d+\)\n.*\n *Rows Removed|Removed After Scan): (\d+)/g) . '|0', 'but only those of filters are counted');
	afresh('SELECT sum(a.ctid::text::point <-> b.ctid::text::point) FROM facts a JOIN facts b USING (k)');
	is(view('rows_removed, wasted_time > 0'), '0|t', 'a filter that removes nothing wastes time');

	afresh("SET bloomfilter.track_statements = off; $join; RESET ALL; SET bloomfilter.runtime_filters = off; $join");
	is(view('count(*)'), 0, 'nothing is counted with tracking or filters off');
}

# Every way to run a statement
my %ways = (
	'plain SQL' => [ '', $join ],
	'a generic plan' => [ "PREPARE p AS $join;", 'EXECUTE p' ],
	'a generic plan with parameters' => [ "SET plan_cache_mode = force_generic_plan; PREPARE p (int) AS $join WHERE picks.k < \$1;", 'EXECUTE p (99)' ],
	'custom plans' => [ "SET plan_cache_mode = force_custom_plan; PREPARE p (int) AS $join WHERE picks.k < \$1;", 'EXECUTE p (99)' ],
	'custom plans and then a generic one' => [ "PREPARE p (int) AS $join WHERE picks.k < \$1;", 'EXECUTE p (99)' ],
	'PL/pgSQL' => [
		"CREATE FUNCTION pg_temp.f(most int, OUT n int, OUT f bool) LANGUAGE plpgsql AS 'BEGIN $join WHERE picks.k < most INTO n, f; END';",
		'SELECT * FROM pg_temp.f(99)' ],
	'a cursor in PL/pgSQL' => [
		"CREATE FUNCTION pg_temp.f(OUT n int, OUT f bool) LANGUAGE plpgsql AS 'BEGIN FOR n, f IN $join LOOP END LOOP; END';", 'SELECT * FROM pg_temp.f()' ],
	'a write' => [ "PREPARE p AS WITH w AS (INSERT INTO copies SELECT k $from RETURNING k) SELECT count(*), had_filters() FROM w;", 'EXECUTE p' ]);

for my $way (sort keys %ways)
{
	my ($setup, $run) = @{ $ways{$way} };
	my $output = afresh($setup . share(0.3) . runs(200, $run));
	my ($calls, $control_calls) = split /\|/, sides_of($output);

	is(view('calls, control_calls, edited_calls, rows_removed / 1950'), "$calls|$control_calls|$calls|$calls", "$way: each run is counted on the side that it had");
	ok($calls + $control_calls == 200 && abs($control_calls - 60) < 40, "$way: the answers are right, and $control_calls of 200 are control runs");
	is(sql($node, $setup . join '', map { share($_) . runs(7, $run) } 0, 1, 0) =~ s/50\||\n//gr, 't' x 7 . 'f' x 7 . 't' x 7,
		"$way: a new share holds from the next run");
}

# Commands that hold a query.  Before 18, it has no id of its own.
sql($node, "CREATE MATERIALIZED VIEW kept AS $join");
for my $command ("CREATE TEMP TABLE t AS $join; TABLE t; DROP TABLE t", 'REFRESH MATERIALIZED VIEW kept; TABLE kept', "BEGIN; DECLARE c CURSOR FOR $join; FETCH c; END")
{
	is(afresh(join '', map { share($_) . "$command;" } 0, 1), "50|t\n50|f", "$command: it can be a control run");
	is(view('b.calls, control_calls, s.calls', 'b JOIN pg_stat_statements s USING (userid, dbid, queryid)'), '1|1|2', 'and joins pg_stat_statements');
}

# Planning
{
	my $slow = "$join WHERE plan_slowly() = 0";

	afresh("PREPARE p AS $join;" . share(0.5) . runs(100, 'EXECUTE p'));
	is(sql($node, "SELECT sum(plans) <= 4 FROM pg_stat_statements WHERE query LIKE '%had_filters%'"), 't', 'changing sides does not plan each time');

	afresh("SET test.planning = 0.05; $slow;" . share(1) . $slow);
	is(view('mean_time >= 50, control_mean_time >= 50'), 't|t', 'planning counts on both sides');
	afresh("SET test.planning = 0; PREPARE p AS $slow; EXECUTE p; SET test.planning = 0.6;" . share(1) . 'EXECUTE p');
	is(view('control_calls, control_max_time < 600'), '1|t', 'but not where we had a cached plan made again');

	is(afresh("BEGIN; PREPARE p AS $join; EXECUTE p;" . share(1) . 'EXECUTE p; ALTER TABLE picks RENAME TO old; CREATE TABLE picks AS SELECT 1 AS k; EXECUTE p; ROLLBACK'),
		"50|t\n50|f\n1|f", 'a twin follows changes to the catalog');
	is(afresh("PREPARE p AS $join; EXECUTE p;" . share(0.01) . 'EXECUTE p; SET bloomfilter.runtime_filters = off; EXECUTE p') =~ s/.*\n//sr,
		'50|f', 'turning filters off reaches a plan that has a twin');
}

# EXPLAIN
{
	my $explain = "EXPLAIN (ANALYZE, BUFFERS OFF, TIMING OFF, SUMMARY OFF) SELECT count(*) $from";
	my $stock = sql($node, "SET bloomfilter.runtime_filters = off; $explain");

	is(scalar(() = afresh(share(0.4) . runs(20, $explain)) =~ /Bloom Join/g), 20, 'EXPLAIN shows the plan that most runs have');
	is(view('count(*)'), 0, 'and is not counted');
	is(sql($node, share(0.6) . $explain), $stock, "a control run's plan is PostgreSQL's own");
	like(error_from($node, "$join; SET bloomfilter.report_filters = on;" . share(1) . $join), qr/no runtime filters, as this is a control run/, 'the report says why');
}

# Our prices, and a twin with other joins
{
	sql($node, q{CREATE TABLE large AS SELECT i % 1000 AS k, i AS v FROM generate_series(1, 100000) i; CREATE INDEX ON large (k); ANALYZE large});

	my $query = 'SELECT sum(v) FROM large JOIN picks USING (k)';
	my $stock = sql($node, "SET bloomfilter.runtime_filters = off; EXPLAIN $query");

	is(afresh("PREPARE p AS $query; EXECUTE p;" . share(1) . 'EXECUTE p; EXPLAIN EXECUTE p'), "247627500\n247627500\n$stock", 'a twin has none of our prices');
	is(view('calls, repriced_calls, control_calls'), '1|1|1', 'and runs that had them are counted');
}

# A cursor that says nothing of scrolling may go backward if its plan can.  Find
# a price at which ours ends in a Sort, which can, and PostgreSQL's does not.
{
	my $query = 'SELECT v FROM large JOIN spread USING (k) ORDER BY k';
	my $settings;

	sql($node, 'CREATE TABLE spread AS SELECT k * 20 - 1 AS k FROM picks; ANALYZE spread');
	for my $price (map { 0.5 / 1.4**$_ } 0 .. 15)
	{
		my $tried = "SET enable_mergejoin = on; SET enable_nestloop = off; SET cursor_tuple_fraction = 1; SET random_page_cost = $price;";

		$settings = $tried, last if sql($node, "$tried EXPLAIN $query; SET bloomfilter.runtime_filters = off; EXPLAIN $query") =~ /\ASort.*^Merge Join/ms;
	}
	ok($settings, 'there is such a price');
	is(sql($node, qq{$settings
		CREATE FUNCTION pg_temp.step_back() RETURNS int LANGUAGE plpgsql AS \$\$
		DECLARE c CURSOR FOR $query; first int; again int;
		BEGIN OPEN c; FETCH c INTO first; MOVE 150 IN c; MOVE BACKWARD 149 IN c; FETCH PRIOR FROM c INTO again; CLOSE c; RETURN again - first; END \$\$;
		SELECT pg_temp.step_back();} . share(1) . 'SELECT pg_temp.step_back()'), "0\n0", 'such a cursor does not get the twin');
}

# Backing off
{
	my $until = q{
		CREATE PROCEDURE pg_temp.run_until(condition text) LANGUAGE plpgsql AS $$
		DECLARE
			holds bool;
		BEGIN
			FOR round IN 1 .. 3000 LOOP
				FOR run IN 1 .. 5 LOOP PERFORM count(*), dawdle() FROM facts JOIN picks USING (k); END LOOP;
				EXECUTE format('SELECT bool_or(%s) FROM bloom_statements', condition) INTO holds;
				EXIT WHEN holds;
			END LOOP;
		END $$;
		SET bloomfilter.back_off = on;
		SET test.delay = 0.01;};
	my $many = "DO 'BEGIN FOR run IN 1 .. 60 LOOP PERFORM count(*), dawdle() $from; END LOOP; END'";

	afresh($until . share(0.5) . "CALL pg_temp.run_until('backed_off')");
	is(view('backed_off, calls >= 10, control_calls >= 10'), 't|t|t', 'a slower statement backs off, after enough runs of both sides');

	my $calls = view('calls');

	sql($node, "$until $many");
	cmp_ok(view('calls') - $calls, '<', 20, 'it then has few runs with filters, in any connection and with no control group');
	$calls = view('calls');
	sql($node, "$until SET bloomfilter.back_off = off; SET test.delay = 0.01; $many");
	is(view('calls - ' . $calls . ', backed_off'), '60|t', 'unless backing off is turned off');
	$node->restart;
	is(view('backed_off'), 't', 'a restart does not end it');
	sql($node, "$until SET test.delay = 0; CREATE OR REPLACE FUNCTION dawdle() RETURNS void STABLE LANGUAGE sql AS ''; CALL pg_temp.run_until('NOT backed_off')");
	is(view('backed_off'), 'f', 'retries end it, once the statement is no longer slower');
}

# Errors
{
	my $failing = "SELECT 1 / (count(*) - 50) $from";

	afresh('');
	$node->psql('postgres', share(0.5) . runs(20, $failing) . runs(5, "$join AND 1 / 0 = 1") . share(0) . $join, on_error_stop => 0, stdout => \my $output, stderr => \my $errors);
	is("$output " . view('calls, control_calls, cancelled_calls'), '50|t 1|0|0', 'a run that fails is not counted, and leaves nothing behind');

	afresh('');
	$node->psql('postgres', join('', map { share($_) . runs(1 + $_, "SELECT count(*), pg_cancel_backend(pg_backend_pid()), pg_sleep(60) $from") } 0, 1),
		on_error_stop => 0, stderr => \$errors);
	is(view('calls, control_calls, cancelled_calls, control_cancelled_calls, mean_time'), '0|0|1|2|', 'one that is cancelled is counted apart');
}

# Workers, and many connections
{
	my $parallel = 'SET max_parallel_workers_per_gather = 2; SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;
		SET min_parallel_table_scan_size = 0; SET parallel_leader_participation = off;';

	like(afresh("$parallel PREPARE p AS SELECT count(*) $from; EXECUTE p; EXECUTE p;" . share(1) . 'EXECUTE p; EXPLAIN ANALYZE EXECUTE p'),
		qr/\A50\n50\n50\n.*Workers Launched: 2/s, 'both sides can have workers');
	is(view('calls, control_calls, rows_removed'), '2|1|3900', "their rows are counted, but not as runs of their own");

	for my $protocol (qw(simple extended prepared))
	{
		local $ENV{PGOPTIONS} = '-c bloomfilter.control_share=0.5';
		afresh('');
		pgbench($protocol, "SELECT 1 / (count(*) = 50)::int $from", qw(--client 8 --transactions 50 --protocol), $protocol);
		is(view('calls + control_calls, abs(calls - 200) < 80, rows_removed = 1950 * calls'), '400|t|t', "$protocol: no run of eight connections is lost");
	}
}

# The bound
{
	my @others = map { 'SELECT count(*)' . ', 1' x $_ . " $from" } 1 .. 60;

	afresh(runs(30, $join) . join ';', @others);
	is(view('count(*), max(calls)'), '20|30', 'the table is bounded, and statements that run once do not displace a frequent one');
	sql($node, runs(15, join ';', @others));
	is(view('count(*), max(calls) < 30'), '20|t', 'but one that is no longer run goes in the end');

	local $ENV{PGOPTIONS} = '-c bloomfilter.control_share=0.5';
	pgbench('churn', join(';', @others, 'SELECT count(*) FROM bloom_statements', "SELECT bloom_statements_reset() WHERE random() < 0.3;\n") =~ s/;/;\n/gr,
		qw(--client 6 --transactions 4 --protocol prepared));
	is(view('count(*) <= 20 AND count(*) = count(DISTINCT queryid)'), 't', 'also while others evict, read and reset');
}

# Who sees what
{
	my $count = "SELECT count(*) $from";
	my $users = q{SELECT string_agg((userid = 'ann'::regrole)::text, ' ' ORDER BY userid) FROM bloom_statements};

	is(afresh("$count; SET ROLE ann; $count; $users; SET ROLE watcher; $users"), "50\n50\ntrue\nfalse true", 'a user sees only their own rows, and pg_read_all_stats all');
	like(error_from($node, "SET ROLE $_; SELECT bloom_statements_reset()"), qr/permission denied for function/, "$_ may not reset") for qw(ann watcher);
	sql($node, "$join; SELECT bloom_statements_reset(dbid => 1), bloom_statements_reset(queryid => 1)");
	is(view('count(*)'), 3, 'a reset removes only what matches');
	sql($node, q{SELECT bloom_statements_reset('ann'::regrole)});
	is(view('count(*)'), 2, 'a user');
	sql($node, 'SELECT bloom_statements_reset(0, dbid, queryid) FROM bloom_statements LIMIT 1');
	is(view('count(*)'), 1, 'or a statement');
}

# Restarts
{
	my $file = $node->data_dir . '/pg_stat/bloomfilter.stat';

	afresh(runs(3, $join) . share(1) . $join);

	my $before = view('*');

	$node->restart;
	is(view('*'), $before, 'the rows outlive a restart');
	sql($node, $join);
	is(view('calls'), 4, 'and are counted on');

	$node->stop;
	truncate $file, (-s $file) - 1 or die "could not cut $file short: $!";
	$node->start;
	is(view('count(*)'), 0, 'a damaged file is ignored');
	like(slurp_file($node->logfile), qr/ignoring invalid statistics/, 'and logged');

	sql($node, $join);
	$node->psql('postgres', "SELECT pg_backend_pid() AS pid \\gset\n\\setenv VICTIM :pid\n\\! kill -KILL \$VICTIM\nSELECT pg_sleep(60)", stderr => \my $errors);
	$node->wait_for_log(qr/reinitializing(?s:.*)ready to accept connections/);
	is(sql($node, $join) . ' ' . view('calls'), '50|t 1', 'after a crash they begin anew');
}

# Without what it needs
like(error_from($node, 'SET compute_query_id = off; TABLE bloom_statements'), qr/WARNING.*Set compute_query_id/s, 'the view warns without query ids');
for ([ 'bloomfilter.max_statements = 0', qr/max_statements is 0/ ],
	[ "shared_preload_libraries = ''\nsession_preload_libraries = bloomfilter", qr/Add bloomfilter to shared_preload_libraries/ ])
{
	my ($setting, $hint) = @$_;

	$node->adjust_conf('postgresql.conf', 'bloomfilter.max_statements', undef);
	$node->append_conf('postgresql.conf', $setting);
	$node->restart;
	like(error_from($node, $_), $hint, "$_ says what to set") for 'TABLE bloom_statements', 'SELECT bloom_statements_reset()';
	is(sql($node, share(1) . $join), '50|t', 'and every run has filters');
}

done_testing();
