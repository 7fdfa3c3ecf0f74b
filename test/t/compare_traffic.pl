# scripts/compare on what applications send: parameters, writes, the server's
# log in its three formats, and pg_stat_statements.
#
# As in compare.pl, statements that must differ between the sides ask is_on().
use strict;
use warnings FATAL => 'all';

use Bloom;
use IO::Compress::Gzip 'gzip';
use IPC::Run 'run';
use JSON::PP;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main', "shared_preload_libraries = 'bloomfilter, pg_stat_statements'", 'max_parallel_workers_per_gather = 0', 'jit = off',
	'max_prepared_transactions = 1', 'logging_collector = on', "log_destination = 'stderr, csvlog, jsonlog'", "log_filename = 'server.log'");
my $folder = PostgreSQL::Test::Utils::tempdir;
my $logs = $node->data_dir . '/log';
my ($command) = grep { -x } map { "$_/bloomfilter-compare" } split /:/, $ENV{PATH};
my @connection = ('-h', $node->host, '-p', $node->port, '-d', 'postgres');
my $from = 'FROM facts JOIN picks USING (k)';

sql($node, q{
	CREATE TABLE facts AS SELECT i AS k, 0 AS v FROM generate_series(1, 20000) i;
	CREATE TABLE picks AS SELECT i AS k FROM generate_series(1, 50) i;
	CREATE TABLE notes (id serial, k int, at timestamptz DEFAULT clock_timestamp());
	ANALYZE;
	CREATE FUNCTION is_on() RETURNS bool STABLE RETURN current_setting('bloomfilter.runtime_filters') <> 'off';
	CREATE FUNCTION pause(seconds float8) RETURNS bool STABLE
		RETURN current_setting('application_name') <> 'pgbench' OR pg_sleep(seconds) IS NULL;
	CREATE ROLE analyst LOGIN;
	CREATE DATABASE other});

# Returns the exit status, the output and the errors.  This is the installed command.
sub compare
{
	my ($input, @arguments) = @_;

	run([ $ENV{PYTHON}, $command, @connection, qw(--runs 1 --warmups 0 --quiet), @arguments ],
		\$input, \my $output, \my $errors);
	return ($? >> 8, $output, $errors);
}

sub report
{
	my ($status, $output, $errors) = compare(@_, '--json');

	return { %{ decode_json($output || die $errors) }, status => $status };
}

sub column { my ($report, $key) = @_; return join ' ', map { $_->{$key} // '-' } @{ $report->{queries} }; }

# Parameters in a file
{
	my $report = report(<<'SQL' =~ s/FROM_BOTH/$from/gr, '-');
SELECT k FROM_BOTH WHERE picks.k <= $1 \bind 7 \g
SELECT generate_series(1, length($1) + $2) \bind 'it''s a \' ;\n' 100
;
PREPARE "P" (bigint, text[]) AS SELECT generate_series(1, $1 + coalesce(cardinality($2), 20));
EXECUTE "P" (1 + 1, ARRAY['a', 'b,c', ')']);
EXECUTE "P" (3, NULL);
PREPARE q AS SELECT WHERE $1 IS NULL AND $2 = 'abc'::char(3);
EXECUTE q (NULL, 'abc');
PREPARE r (float8) AS SELECT $1;
EXECUTE r (random());
SELECT * FROM (SELECT k FROM picks ORDER BY CASE WHEN is_on() THEN -k END OFFSET 0) t ORDER BY k / $1 LIMIT $2 \bind 10 5 \g
SELECT '$1', $$ $2 $$;
SELECT $1, $2;
EXECUTE q (1);
EXECUTE absent (1);
SQL

	is(column($report, 'row_count'), '7 111 5 23 1 1 5 1', 'values come from \bind and from EXECUTE');
	is(column($report, 'name'), join(' ', map { "stdin:$_" } 1, 2, 5, 6, 8, 10 .. 12), 'each EXECUTE is a query of its own');
	ok($report->{queries}[0]{plan_changed}, 'plans are compared with the values');
	is(column($report, 'rows'), 'same ' x 6 . 'ties same', 'an argument is computed once, and LIMIT may be a parameter');
	is_deeply([ @$report{qw(without_values skipped)} ], [ [ 'stdin:13', 'stdin:14' ], ['stdin:15: EXECUTE absent (1)'] ], 'what lacks values is listed');
	like(join(' ', compare('SELECT $1', '-')), qr/^2 .*stdin:1: SELECT \$1: lacks a value for 1 parameter\n.*\\bind/s, 'and with nothing else, the run fails');
	is(report('SELECT k FROM picks WHERE k <> $1 OR NOT is_on() \bind 7 \g', '-')->{queries}[0]{difference}, '49 rows for 50; (7) is missing', 'a lost row is found');
}

# Writes
{
	my $state = 'SELECT count(*), sum(v), (SELECT count(*) FROM notes) FROM facts';
	my @cases = (
		'same 50' => "INSERT INTO notes (k) SELECT k $from",
		'same 50' => "INSERT INTO notes (k) SELECT k $from RETURNING id",
		'same 9' => 'UPDATE facts SET v = v + 1 FROM picks WHERE facts.k = picks.k AND picks.k < $1 \bind 10 \g',
		'same 50' => 'DELETE FROM facts USING picks WHERE facts.k = picks.k',
		'same 50' => 'MERGE INTO facts USING picks ON facts.k = picks.k WHEN MATCHED THEN UPDATE SET v = 1',
		'same 1' => 'WITH gone AS (DELETE FROM facts WHERE k IN (TABLE picks) RETURNING k) SELECT count(*) FROM gone',
		'same 50' => "SELECT k $from FOR UPDATE",
		'different 1' => 'DELETE FROM facts WHERE k <= 1 + is_on()::int',
		'different 1' => 'UPDATE facts SET v = is_on()::int WHERE k = 1',
		'different 1' => 'WITH one AS (SELECT 1 AS k) INSERT INTO notes (k) SELECT k + is_on()::int FROM one');
	my @writes = @cases[ grep { $_ % 2 } 0 .. $#cases ];
	my $script = join '', map { "$_\n;\n" } @writes;
	my $report = report($script, '-', '--writes');

	is("@{ $report->{queries}[$_] }{qw(rows row_count)}", $cases[ 2 * $_ ], "$cases[2 * $_]: $writes[$_]") for 0 .. $#writes;
	is(join('; ', map { $_->{difference} } @{ $report->{queries} }[ 7, 8 ]), '2 rows for 1; (1, 0) is missing', 'the difference is named');
	ok($report->{queries}[3]{plan_changed}, 'a write gets filters');
	is(sql($node, $state), '20000|0|0', 'all is rolled back');
	is(sql($node, 'SELECT is_called FROM notes_id_seq'), 't', 'but for sequences');
	like("@{ $report->{warnings} }", qr/does not undo sequence numbers/, 'and the report says so');

	like((compare("SELECT 1; $writes[3]", '-'))[1], qr/^stdin:1: DELETE FROM facts: skipped, as it needs --writes/m, 'without the flag none runs');
	like(report(q{SELECT nextval('notes_id_seq'), 'not for update here'}, '-', '--writes')->{queries}[0]{off}{error}, qr/read-only/, 'with it, a query is still read-only');
	sql($node, 'GRANT INSERT ON picks TO analyst');
	like((compare('INSERT INTO picks VALUES (1)', qw(- --writes -U analyst)))[1], qr/only the number of its rows was compared/, 'it says when it cannot see the rows');

	# A prepared transaction holds the lock.
	sql($node, q{BEGIN; DELETE FROM picks WHERE k = 2; PREPARE TRANSACTION 'holder'});
	$report = report('DELETE FROM picks WHERE k = 1 + is_on()::int; SELECT 1', qw(- --writes));
	like("$report->{status} $report->{queries}[0]{on}{error}", qr/^0 .*lock timeout/, 'a write waits briefly for a lock, and filters are not blamed');
	sql($node, q{ROLLBACK PREPARED 'holder'});
}

# An application's traffic.  Each statement's rows tell which values it got.
my $slowest = "SELECT k $from, pause(\$1) WHERE picks.k <= \$2";

sub send_traffic
{
	my ($logging) = @_;
	local @ENV{qw(PGOPTIONS PGAPPNAME)} = ($logging, 'pgbench');

	sql($node, 'SELECT generate_series(1, 77)', 'other');
	unlink "$folder/traffic";
	append_to_file("$folder/traffic", "SELECT k $from, pause(:pause) WHERE picks.k <= :most;\nSELECT generate_series(1, length(:words));\n");
	for ([ 'extended', 0, 11 ], [ 'prepared', 0.25, 12 ], [ 'extended', 0, 13 ], [ 'prepared', 0, 14 ])
	{
		run([ 'pgbench', @connection[ 0 .. 3 ], qw(--no-vacuum --transactions 2 --file), "$folder/traffic", '--protocol', $_->[0],
			map({ ('--define', $_) } "pause=$_->[1]", "most=$_->[2]", "words=it's, \$2 = 'a\"\n\tLOG:  \x{c3}\x{a9}"), 'postgres' ], '>', \my $output, '2>&1') or die 'pgbench failed';
	}
	sql($node, "SELECT k\n\tFROM picks -- a comment\nWHERE k IN (1, 2, -3); select K from picks where k in (4, 5, 6, 7);
		PREPARE p (int) AS SELECT FROM facts WHERE k <= \$1; EXECUTE p (31);
		UPDATE facts SET v = 0 WHERE k = 1; SHOW work_mem; SELECT count(*) FROM notes");
	return;
}

# Returns the files of all that is logged meanwhile.
sub logs_of
{
	my ($name, $logging) = @_;
	my %start = map { $_ => (-s "$logs/server.$_") || 0 } qw(log csv json);

	send_traffic($logging);
	sql($node, "DO 'BEGIN RAISE LOG ''end of $name''; END'");
	for my $ending (keys %start)
	{
		select undef, undef, undef, 0.05 until slurp_file("$logs/server.$ending", $start{$ending}) =~ /end of $name/;
		append_to_file("$folder/$name.$ending", slurp_file("$logs/server.$ending", $start{$ending}));
	}
	return map { "$folder/$name.$_" } qw(log csv json);
}

sub row_counts { return join ' ', sort { $a <=> $b } map { $_->{row_count} // die "$_->{name}: $_->{off}{error}" } @{ $_[0]{queries} }; }

sql($node, 'CREATE EXTENSION pg_stat_statements; SELECT pg_stat_statements_reset()');

my @timed = logs_of('timed', '-c log_min_duration_statement=0');

# pg_stat_statements
{
	my %id = map { $_ => sql($node, "SELECT queryid FROM pg_stat_statements WHERE query LIKE '%$_%' AND dbid <> (SELECT oid FROM pg_database WHERE datname = 'other')") }
	  'picks.k <=', 'FROM notes', 'UPDATE facts', 'FROM facts WHERE k <=';
	my $report = report('', qw(--pg-stat-statements --top 1 --samples 1 --log), $timed[1]);

	is(join(' ', map { column($report, $_) } qw(name queryid row_count)), "$id{'picks.k <='} $id{'picks.k <='} 12", 'the costliest is named by its queryid, and has its values from the log');
	like(column($report, 'values_from'), qr/^timed.csv:\d+$/, 'the report says where');

	$report = report('SELECT FROM facts WHERE k <= 44', qw(--pg-stat-statements --top 50 -));

	my %rows = map { $_->{name} => $_->{row_count} } @{ $report->{queries} };

	is("@rows{ @id{ 'FROM notes', 'FROM facts WHERE k <=' } }", '1 44', 'one without parameters needs no values, and a file can give them');
	is($report->{without_values}[0], $id{'picks.k <='}, 'it says which lack values');
	is_deeply($report->{skipped}, ["$id{'UPDATE facts'}: UPDATE facts SET"], 'and which write');
	unlike((compare('', qw(--pg-stat-statements --top 50)))[1], qr/set_config|bloomfilter-compare/, 'its own statements are left out');
	like(join(' ', compare('', qw(--pg-stat-statements -U analyst))), qr/takes pg_read_all_stats/, 'it says when others are hidden');
	like(join(' ', compare('', qw(--pg-stat-statements -d other))), qr/^2 .*CREATE EXTENSION pg_stat_statements/, 'or the view is missing');
}

# Logs
my @verbose = logs_of('verbose', '-c log_statement=all -c log_duration=on -c log_error_verbosity=verbose');

for my $log (@timed, @verbose)
{
	my $name = $log =~ s{.*/}{}r;
	my $of_other = $log =~ /\.log$/ ? ' 77' : '';    # a plain log does not say which database
	my $report = report('', '--log', $log, '--samples', 4);

	is(row_counts($report), "1 2 4 11 12 13 14 23 31$of_other", "$name: each statement runs with each of its values");
	is(scalar(grep { !/^$name:\d+$/ } split ' ', column($report, 'name')) . " @{ $report->{skipped} }" =~ s/:\d+//r, "0 $name: UPDATE facts SET",
		"$name: they are named by their lines, and the write is skipped");
	is(row_counts(report('', '--log', $log, qw(--top 1 --samples 1))), 12, "$name: the costliest comes first, with its slowest values");
}

{
	my ($plain, $csv, $json) = @timed;
	my ($line) = column(report('', '--log', $plain, qw(--top 1 --samples 1)), 'name') =~ /(\d+)$/;

	like((split /\n/, slurp_file($plain))[ $line - 1 ], qr/execute \S+ \Q$slowest\E/, 'the line is that of the statement');
	gzip($json, "$json.gz") or die 'could not compress';
	is(row_counts(report(slurp_file($csv), qw(--top 1 --samples 2 --log - --log), "$json.gz")) =~ s/1[134]//r =~ s/ //r, 12, 'a log can be compressed, or standard input');
	is(row_counts(report('', '--log', $csv, qw(--writes --samples 1))) =~ tr/ //, 5, '--writes takes the writes too');

	for my $log (@timed)
	{
		my $text = slurp_file($log);

		is(row_counts(report(substr($text, 0, index($text, 'FROM notes')), qw(--top 1 --samples 1 --log -))), 12, 'a log may end in the middle of a line');
	}

	my ($valueless) = logs_of('valueless', '-c log_min_duration_statement=0 -c log_parameter_max_length=0');

	is(scalar @{ report('', '--log', $valueless)->{without_values} }, 2, 'statements that were logged without their values are listed');
	like(join(' ', compare("nothing\n\xff\n", qw(--log -))), qr/^2 .*log_min_duration_statement/s, 'a log without statements is refused');
	like(join(' ', compare('', '--log', "$folder/absent")), qr/^2 .*absent: No such file/s, 'so is a missing one');
	like(join(' ', compare('')), qr/^2 .*name a file of queries/s, 'and no input at all');
}

# The control group does not get in the way.
{
	local $ENV{PGOPTIONS} = '-c bloomfilter.control_share=1';

	sql($node, 'SELECT bloom_statements_reset()');
	ok(report("SELECT count(*) $from", '-')->{queries}[0]{plan_changed}, 'no run is a control run');
	is(sql($node, 'SELECT count(*) FROM bloom_statements'), 0, 'and none is counted');
}

done_testing();
