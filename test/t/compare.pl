# scripts/compare: what it measures, what it calls agreement, and what it refuses.
#
# Filters never change an answer, so the queries here that must differ between
# the sides look at the setting themselves, through is_on().
use strict;
use warnings FATAL => 'all';

use Bloom;
use Encode qw(encode);
use IPC::Run qw(run start);
use JSON::PP;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main', 'max_parallel_workers_per_gather = 0', 'jit = off');
my $folder = PostgreSQL::Test::Utils::tempdir;
my @command = ($ENV{PYTHON}, 'scripts/compare', '-h', $node->host, '-p', $node->port, '-d', 'postgres');
my $join = 'SELECT count(*) FROM facts JOIN picks USING (k)';

sql($node, q{
	CREATE TABLE facts AS SELECT i AS k FROM generate_series(1, 50000) i;
	CREATE TABLE picks AS SELECT i AS k FROM generate_series(1, 50) i;
	CREATE TABLE log (k int);
	CREATE SEQUENCE numbers;
	ANALYZE;
	CREATE FUNCTION is_on() RETURNS bool STABLE RETURN current_setting('bloomfilter.runtime_filters') <> 'off';
	CREATE VIEW turned AS SELECT k, k / 10 AS ten FROM picks ORDER BY CASE WHEN is_on() THEN -k ELSE k END OFFSET 0;
	CREATE FUNCTION slow_to_plan() RETURNS int IMMUTABLE LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(0.05); RETURN 1; END';
	CREATE FUNCTION planned_on() RETURNS bool IMMUTABLE LANGUAGE plpgsql AS 'BEGIN RETURN is_on(); END';
	CREATE FUNCTION keeps_its_plan() RETURNS bool LANGUAGE plpgsql AS 'BEGIN RETURN (SELECT planned_on()); END';
	CREATE FUNCTION tell_side() RETURNS void LANGUAGE plpgsql AS $$BEGIN RAISE LOG 'side %', is_on(); END$$;
	CREATE ROLE analyst LOGIN;
	GRANT SELECT ON facts, picks TO analyst});

# Returns the exit status, the output and the errors.
sub compare
{
	my ($input, @arguments) = @_;

	run([ @command, @arguments ], \$input, \my $output, \my $errors);
	return ($? >> 8, $output, $errors);
}

sub report
{
	my ($status, $output, $errors) = compare(@_, '--json');

	return { %{ decode_json($output || die $errors) }, status => $status };
}

sub file
{
	my ($name, $bytes) = @_;

	append_to_file("$folder/$name", $bytes);
	return "$folder/$name";
}

sub column { my ($report, $key) = @_; return [ map { $_->{$key} } @{ $report->{queries} } ]; }

# Times
{
	my $report = report("$join;\nSELECT slow_to_plan();\nSELECT pg_sleep(CASE WHEN is_on() THEN 0.06 ELSE 0 END);\nSELECT tell_side()", '-');
	my ($joined, $planned, $slower) = @{ $report->{queries} };
	my $product = 1;

	$product *= $_ for @{ column($report, 'speedup') };
	is($report->{status}, 0, 'a workload whose rows agree succeeds');
	is_deeply([ map { $_ + 0 } @{ column($report, 'plan_changed') } ], [ 1, 0, 0, 0 ], "only the join's plan changes");
	is($joined->{on}{median_ms}, (sort { $a <=> $b } @{ $joined->{on}{runs_ms} })[1], 'a time is the median of three runs');
	cmp_ok($planned->{off}{median_ms}, '>=', 50, 'planning counts');
	cmp_ok($slower->{speedup}, '<', 1, 'a slower query has a ratio under 1');
	is($report->{worst_case}{query}, 'stdin:3', 'it is the worst case');
	cmp_ok(abs($report->{geometric_mean}**4 / $product - 1), '<', 1e-9, 'the mean is geometric');
	is(join('', slurp_file($node->logfile) =~ /LOG:  side (\w)/g), 'fttffttf', 'the sides take turns at going first');
	like("@{ $report->{warnings} }", qr/loaded for this comparison only/, 'it says that it had to load the library');

	my ($status, $table, $progress) = compare($join, '-', '--runs', 1);

	like($table, qr/^stdin +[\d.]+ +[\d.]+ +[\d.]+x +changed +same\n\ngeometric mean +[\d.]+x.*^worst case/ms, 'the table');
	is($progress, "[1/1] stdin\n", 'progress goes to standard error');
	($status, $table) = compare('SELECT 1', '-');
	like($table, qr/changed no plan/, 'it says when the setting has no effect');
	unlike($table, qr/geometric mean|worst case/, 'and then gives no mean');
}

# Agreement
{
	my @cases = (
		same => 'SELECT k FROM turned ORDER BY k',
		same => 'SELECT now()',
		reordered => 'SELECT k FROM turned',
		rounding => 'SELECT sum(1 / k::float8) FROM turned',
		rounding => q{SELECT ten, sum(1 / k::float4), 'NaN'::float8 FROM turned GROUP BY ten ORDER BY 1},
		ties => 'SELECT * FROM turned ORDER BY ten',
		ties => 'SELECT * FROM turned ORDER BY 2 DESC NULLS LAST LIMIT 15',
		ties => 'SELECT k FROM turned t ORDER BY t.ten + 1, k > 0 OFFSET 12 ROWS FETCH FIRST 12 ROWS ONLY',
		ties => 'WITH t AS (TABLE turned) SELECT k, ten AS "order" FROM t ORDER BY "order" USING > LIMIT 3',
		ties => 'SELECT k FROM turned LIMIT 3',
		unstable => 'SELECT random()',
		different => 'SELECT k FROM picks WHERE k <> 7 OR NOT is_on()',
		different => 'SELECT unnest(ARRAY[1, 2, 1 + is_on()::int])',
		different => q{SELECT CASE WHEN is_on() THEN '' END},
		different => 'SELECT 1 + is_on()::int * 1e-12',
		different => 'SELECT 1 + is_on()::int * 1e-7::float8',
		different => 'SELECT k FROM picks ORDER BY CASE WHEN is_on() THEN -k ELSE k END',
		different => 'SELECT * FROM turned WHERE k <> 3 OR NOT is_on() ORDER BY ten LIMIT 15',
		different => 'SELECT k + 100 * is_on()::int FROM turned LIMIT 3',
		different => 'SELECT k FROM turned ORDER BY ten LIMIT 1 + 1',
		different => 'SELECT keeps_its_plan()');
	my @queries = @cases[ grep { $_ % 2 } 0 .. $#cases ];
	my $report = report(join(";\n", @queries), '-', '--runs', 1, '--warmups', 0);

	is($report->{queries}[$_]{rows}, $cases[ 2 * $_ ], "$cases[2 * $_]: $queries[$_]") for 0 .. $#queries;
	is($report->{queries}[11]{difference}, '49 rows for 50; (7) is missing', 'a lost row is named');
	like($report->{queries}[19]{difference}, qr/ties could not be checked/, 'so is a doubt');
	is($report->{status}, 1, 'differing rows fail the run');
	is(report(join(';', @queries[ 0 .. 10 ]), '-', '--runs', 1)->{status}, 0, 'the other verdicts do not');
}

# Failures and timeouts
{
	my $sleep = 'SELECT pg_sleep(CASE WHEN %s THEN 60 ELSE 0 END)';
	my ($status, $table) = compare(
		join(";\n", 'SELECT nothing', (map { sprintf $sleep, $_ } 'is_on()', 'NOT is_on()', 'true'), 'SELECT pg_terminate_backend(pg_backend_pid())', $join),
		'-', '--timeout', 0.3, '--runs', 1);

	like($table, qr/^stdin:1: failed \(column "nothing" does not exist\) on both sides/m, 'a failure is reported');
	like($table, qr/^stdin:2: timed out after 0.3 s only with filters on\n.*:3: timed out after 0.3 s only with filters off\n.*:4: .* on both sides/m, 'each timeout with its side');
	like($table, qr/^worst case +<[\d.]+x, stdin:2/m, 'a timeout with filters is the worst case');
	like($table, qr/^stdin:5: failed \(terminating connection/m, 'a lost connection is reported');
	like($table, qr/^geometric mean .* over 1 of 6 queries/m, 'the run goes on after all of them');
	is($status, 0, 'none is a changed answer');
	is(report('SELECT 1 / (NOT is_on())::int', '-')->{status}, 1, 'an error with filters alone is one');
}

# Nothing is written
{
	my $report = report(q{COMMIT; INSERT INTO log VALUES (1); SELECT nextval('numbers');
		RESET transaction_read_only; SELECT nextval('numbers'); WITH w AS (INSERT INTO log VALUES (2) RETURNING k) TABLE w}, '-');

	is_deeply($report->{skipped}, [ 'stdin:1: COMMIT', 'stdin:1: INSERT INTO log' ], 'only queries run');
	is(sql($node, 'SELECT is_called, (SELECT count(*) FROM log) FROM numbers'), 'f|0', 'and those cannot write');
	is($report->{status}, 2, 'with nothing measured, the run fails');
}

# One snapshot, and Ctrl-C
{
	local $SIG{INT} = 'DEFAULT';    # a shell's background job ignores it, and so would the child
	my $asleep = "SELECT count(*) = 1 FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND query LIKE";
	my $path = file('live.sql', 'SELECT count(*), pg_sleep(0.5) FROM log; SELECT pg_sleep(60)');
	my $process = start([ @command, $path, qw(--json --runs 1 --warmups 0) ], \undef, \my $output, \my $errors);

	$node->poll_query_until('postgres', "$asleep '%log'") or die;
	sql($node, 'INSERT INTO log VALUES (1)');
	$node->poll_query_until('postgres', "$asleep '%(60)'") or die;
	$process->signal('INT');
	$process->finish;
	is($? >> 8, 130, 'Ctrl-C ends the run');
	is_deeply(column(decode_json($output), 'rows'), ['same'], 'it reports what it has, where both sides saw one snapshot');
	is(sql($node, "$asleep '%'"), 'f', 'and cancels the running query');
}

# Files and settings
{
	my $script = qq{-- it's; a comment\n/* a /* nested; */ one */\n\\timing on\nSELECT generate_series(1, length('\x{e9};'));;\n}
	  . qq{SELECT generate_series(1, length(E'\\';' || \$q\$;'\$q\$)) AS "a;b" \\g\n(SELECT 1) -- no semicolon};
	my %forms = (
		plain => encode('UTF-8', $script),
		marked => encode('UTF-8', "\x{feff}$script"),
		crlf => encode('UTF-8', $script =~ s/\n/\r\n/gr),
		cr => encode('UTF-8', $script =~ s/\n/\r/gr),
		pasted => encode('UTF-8', $script =~ s/SELECT /SELECT\x{a0}/gr),
		utf16 => encode('UTF-16LE', "\x{feff}$script"));

	for my $form (sort keys %forms)
	{
		my $report = report('', file($form, $forms{$form}), '--runs', 1);

		is("@{ column($report, 'name') } @{ column($report, 'row_count') }", "$form:4 $form:5 $form:6 2 4 1", "a file that is $form");
	}
	is_deeply(column(report('', file('latin1', encode('latin1', $script)), '--encoding', 'latin1'), 'row_count'), [ 2, 4, 1 ], 'a named encoding');

	my $megabytes = q{SELECT generate_series(1, pg_size_bytes(current_setting('work_mem')) >> 20);};

	mkdir "$folder/set";
	file('set/q2.sql', "$megabytes\nSET work_mem = '9MB';\n$megabytes");
	file('set/q10.SQL', $megabytes);
	file('set/notes.txt', 'SELECT 1');

	my $report = report('', "$folder/set", '--set', 'work_mem=7MB');

	is_deeply(column($report, 'name'), [qw(q2.sql:1 q2.sql:3 q10.SQL)], "a folder's files, in the order of their numbers");
	is_deeply(column($report, 'row_count'), [ 7, 9, 7 ], '--set holds everywhere, and SET for the rest of its file');
	is(report(q{SELECT 1 / (current_setting('bloomfilter.runtime_filters') <> 'on')::int}, '-', '--force')->{status}, 0, '--force');
}

# Refusals
for my $case (
	[ qr/latin1:4: this is not utf-8.*--encoding/, "$folder/latin1" ],
	[ qr/open:2: this quote is never closed/, file('open', "SELECT 1;\nSELECT 'a;") ],
	[ qr/found no query/, file('blank', '-- nothing') ],
	[ qr/absent: No such file/, "$folder/absent" ],
	[ qr/must be at least 1/, qw(- --runs 0) ],
	[ qr/unrecognized configuration parameter "wrok_mem"/, qw(- --set wrok_mem=1MB) ],
	[ qr/sets bloomfilter.runtime_filters itself/, qw(- --set bloomfilter.runtime_filters=on) ],
	[ qr/database "absent" does not exist/, qw(- -d absent) ])
{
	my ($message, @arguments) = @$case;
	my ($status, $output, $errors) = compare('SELECT 1', @arguments);

	like("$status $output$errors", qr/^2 .*$message/s, "refused: $message");
}

# Loading the library
ok(report($join, qw(- -U analyst --runs 1))->{queries}[0]{plan_changed}, 'it needs no superuser');
sql($node, 'ALTER ROLE analyst SET session_preload_libraries = bloomfilter');
is_deeply(report($join, qw(- -U analyst --runs 1))->{warnings}, [], 'a preloaded library draws no warning');

# Without the link in plugins/, which is the throwaway installation's own.
my ($link) = glob sql($node, "SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'") . '/plugins/bloomfilter.*';

END { rename "$link.hidden", $link if $link; }
rename $link, "$link.hidden" or die "could not hide $link: $!";

# The stored setting is now a placeholder, which must not pass for the library.
sql($node, 'ALTER ROLE analyst RESET ALL; ALTER ROLE analyst SET bloomfilter.runtime_filters = on');
ok(report($join, qw(- -U analyst --runs 1))->{queries}[0]{plan_changed}, "the extension's functions can load it too");
sql($node, 'DROP EXTENSION bloomfilter');
like(join(' ', compare($join, qw(- -U analyst))), qr/^2  compare: the bloomfilter library is not loaded/, 'without the library it measures nothing');

done_testing();
