# What a join sends to a foreign server, and that the answer stays the same.
use strict;
use warnings FATAL => 'all';

use Bloom;
use JSON::PP;
use List::Util qw(sum0);
use PostgreSQL::Test::Utils;
use Test::More;

my $near = start_server('near', "shared_preload_libraries = 'bloomfilter'", 'bloomfilter.runtime_filters = on', 'jit = off', 'statement_timeout = 60s',
	'max_parallel_workers_per_gather = 0', 'enable_mergejoin = off', 'enable_nestloop = off');
my $far = start_server('far', 'log_statement = all');
my $ROWS = 30000;
my $COLUMNS = 'id int, name text, code char(12)';

sub nodes_of
{
	my ($node) = @_;

	return $node, map { nodes_of($_) } @{ $node->{Plans} // [] };
}

# Runs a query after some set-up, and checks its answer against the stock one.
# Returns what was sent, the rows fetched, and what the far side logged.
sub run_join
{
	my ($name, $query, $before) = @_;
	my $setup = $before // '';
	my $expected = sql($near, 'SET bloomfilter.runtime_filters = off;' . $setup =~ s/SET bloomfilter.runtime_filters = \w+//r . "; $query");
	my $offset = -s $far->logfile;
	my ($answer, $plan) = split /^--\n/m, sql($near, "$setup; $query; SELECT '--'; EXPLAIN (ANALYZE, VERBOSE, FORMAT JSON) $query");
	my @nodes = nodes_of(JSON::PP->new->decode($plan)->[0]{Plan});
	my @scans = grep { $_->{'Node Type'} eq 'Foreign Scan' && $_->{'Actual Loops'} > 0 } @nodes;

	is($answer, "$expected\n", "$name: the same answer");
	return {
		answer => $expected,
		sent => join(', ', map { $_->{'Sent As'} } map { @{ $_->{'Sent Keys'} // [] } } @nodes) || 'no sender',
		fetched => sum0(map { $_->{'Actual Rows'} * $_->{'Actual Loops'} } @scans),
		scans => \@scans,
		log => slurp_file($far->logfile, $offset) };
}

sub sends
{
	my ($name, $query, $form, $fewest, $most, $before) = @_;
	my $run = run_join($name, $query, $before);

	is($run->{sent}, $form, "$name: $form");
	ok($run->{fetched} >= $fewest && $run->{fetched} <= $most, "$name: $fewest to $most rows are fetched") or diag "not $run->{fetched}";
	return $run;
}

sub join_of
{
	my ($table, $keys, $column) = @_;

	$column //= 'id';
	return "SELECT count(*), sum(f.id) FROM $table f JOIN $keys k ON k.$column = f.$column";
}

sub add_server
{
	my ($name, $node, $database, $options) = @_;

	sql($near, sprintf q{CREATE SERVER %1$s FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '%2$s', port '%3$s', dbname '%4$s', fetch_size '2000' %5$s);
		CREATE USER MAPPING FOR PUBLIC SERVER %1$s OPTIONS (user '%6$s', password_required 'false')},
		$name, $node->host, $node->port, $database, $options, sql($node, 'SELECT current_user'));
	return;
}

sub rows_where { return "SELECT i AS id, 'n' || i AS name, (U&'\\00E9' || i)::char(12) AS code FROM generate_series(1, $ROWS) i WHERE $_[0]"; }

# A database on the far side for each kind of server, and a foreign table of its name.
my %EXTENSIONS = (bare => [], ours => ['bloomfilter'], old => ["bloomfilter VERSION '1.0.0'"], latin => ['bloomfilter']);

sql($near, "CREATE EXTENSION postgres_fdw; CREATE COLLATION folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false); CREATE ROLE reader");
for my $name (sort keys %EXTENSIONS)
{
	create_database($far, $name, $name eq 'latin' ? 'ENCODING LATIN1' : '', @{ $EXTENSIONS{$name} });
	sql($far, 'CREATE TABLE facts AS ' . rows_where('true') . '; CREATE INDEX ON facts (id); ANALYZE facts', $name);
	add_server($name, $far, $name, $name eq 'bare' ? '' : ", extensions 'bloomfilter'");
	sql($near, "CREATE FOREIGN TABLE $name ($COLUMNS) SERVER $name OPTIONS (table_name 'facts'); ANALYZE $name");
}
sql($near, 'CREATE TABLE few AS ' . rows_where('i % 1000 = 7') . '; CREATE TABLE many AS ' . rows_where('i % 2 = 0 AND i <= 22000') . '; ANALYZE few, many');

# The forms.
my $run = sends('few keys', join_of('bare', 'few'), 'list', 30, 30);

like($run->{log}, qr/parameters: \$1 = '\{[\d,]*\b29007\b/i, 'they travel as a parameter');
unlike($run->{scans}[0]{'Remote SQL'}, qr/29007|bloom/, 'and the query names neither them nor our extension');
sends("few keys of $_", join_of('bare', 'few', $_), 'list', 30, 30) for qw(name code);
sends('no key', join_of('bare', '(SELECT * FROM few WHERE id < 0)'), 'nothing', 0, 0);
sends('many keys, to a server without us', join_of('bare', 'many'), 'range', 21999, 21999);
sends('many keys without an order', join_of('bare', 'many', 'name'), 'nothing', $ROWS, $ROWS);
is(sql($far, "SELECT extversion FROM pg_extension WHERE extname = 'bloomfilter'", 'old'), '1.0.0', 'one far side is at the first version');
for my $server (qw(ours old latin))
{
	sends("many keys of $_, to $server", join_of($server, 'many', $_), 'Bloom filter', 11000, 11300) for $server eq 'latin' ? 'code' : qw(id name);
}
sends('keys that the column cannot hold', join_of('bare', '(SELECT id + (id % 2000 / 1000)::int8 * 4294967296 AS id FROM few OFFSET 0)'), 'list', 15, 15);
sends('keys of type name', join_of('bare', '(SELECT name::name FROM few OFFSET 0)', 'name'), 'list', 30, 30);
sends('an anti join', 'SELECT count(*) FROM bare f WHERE NOT EXISTS (SELECT FROM few k WHERE k.id = f.id)', 'no sender', $ROWS, $ROWS);

# The column is rounded as it arrives, and so must be over there.
sql($far, 'CREATE VIEW fractions AS SELECT id + 0.004 AS id FROM facts', 'bare');
sql($near, 'CREATE FOREIGN TABLE fractions (id numeric(10, 2)) SERVER bare; ANALYZE fractions');
sends('a column with a smaller scale here', join_of('fractions', '(SELECT id::numeric FROM few OFFSET 0)'), 'list', 30, 30);

# A cast would drop the blanks that such a value arrives with.
sql($far, q{CREATE VIEW padded AS SELECT id, name::char(9) FROM facts WHERE id <= 50}, 'bare');
sql($near, 'CREATE FOREIGN TABLE padded (id int, name text) SERVER bare; ANALYZE padded');
is(sends('a column of another type here', join_of('padded', q{(SELECT 'n7       '::text AS name OFFSET 0)}, 'name'), 'list', 50, 50)->{answer},
	'1|7', 'and its row is found');

# A cast would overflow, in rows that the query's own condition keeps over there.
sql($far, 'CREATE TABLE wider AS SELECT id + (id / 51)::int8 * 4294967296 AS id, id AS n FROM facts', 'bare');
sql($near, 'CREATE FOREIGN TABLE wider (id int, n int) SERVER bare');
sends('a column of a narrower integer here', join_of('wider', 'many') . ' WHERE f.n / 2 / 2 / 2 / 2 = 0', 'range', 15, 15);

# Keys that mean something to SQL, or to an array's text.
my $odd = q{unnest(ARRAY['o''brien', 'a"b', 'back\slash', 'a,b', '{}', 'NULL', '', ' ', '$1', '''); SELECT 1/0; --', E'two\nlines'])};

sql($far, "INSERT INTO facts SELECT -n, name FROM $odd WITH ORDINALITY o (name, n)", 'ours');
sql($near, "CREATE TABLE odd AS SELECT $odd AS name; ANALYZE odd");
$run = sends('keys with quotes', join_of('ours', 'odd', 'name'), 'list', 11, 11);
is($run->{answer}, '11|-66', 'each finds its row');
unlike($run->{scans}[0]{'Remote SQL'}, qr/brien/, 'and none is in the query');

# Keys that LATIN1 cannot hold, among some that it can.
for my $keys ([ 'few', 'list', 30, 30 ], [ 'many', 'Bloom filter', 11000, 11300 ])
{
	my ($table, @expected) = @$keys;

	sql($near, "CREATE TABLE wide_$table AS TABLE $table UNION ALL SELECT 0, U&'\\4E2D', U&'\\20AC'; ANALYZE wide_$table");
	sends("$table keys of $_ beyond LATIN1", join_of('latin', "wide_$table", $_), @expected) for qw(name code);
}

# Equality under a nondeterministic collation is not that of the far side.
sql($near, 'CREATE TABLE shouted AS SELECT upper(name) COLLATE folded AS name FROM few; ANALYZE shouted');
$run = sends('a collation that ignores case', join_of('ours', 'shouted', 'name'), 'no sender', $ROWS, $ROWS + 11);
like($run->{answer}, qr/^30\|/, 'its keys all match');

# The far side locks, and changes, the same rows as without us.
sends('a row lock', 'SELECT sum(id) FROM (SELECT f.id FROM bare f JOIN few k USING (id) FOR SHARE OF f) l', 'no sender', $ROWS, $ROWS);

# A statement that writes a local table locks nothing over there.
like(sql($near, 'EXPLAIN DELETE FROM few k USING bare f WHERE k.id = f.id'), qr/Bloom Send/, 'keys are sent for DELETE ... USING');

# Constants give an UPDATE a join without any row mark.
for my $statement ([ 'SELECT FROM bare f,', 1 ], [ 'UPDATE bare f SET name = k.name FROM', 0 ])
{
	my ($head, $is_sent) = @$statement;
	my $plan = sql($near, "EXPLAIN $head ((SELECT 1 AS id, 'a' AS name) a FULL JOIN (SELECT 2 AS id) b USING (id)) k WHERE k.id = f.id");

	like($plan, qr/Bloom Build/, "$head: the join has a filter");
	is($plan =~ /Bloom Send/ ? 1 : 0, $is_sent, "$head: its keys are " . ($is_sent ? 'sent' : 'not sent'));
}

# Row 25000 fails.  The first fetch would get that far if only matching rows counted.
sends('a condition that can fail', 'SELECT f.id FROM bare f JOIN few k USING (id) WHERE 1 / (f.id - 25000) < 9 LIMIT 1', 'no sender', 7, 7);

# A join with an empty inner side asks for one row, and the keys of a join above must not make that a later one.
sql($far, 'CREATE VIEW failing AS SELECT id, name FROM facts WHERE 1 / (id - 25000) < 9', 'bare');
sql($near, "CREATE FOREIGN TABLE failing (id int, name text) SERVER bare");
sends('a far view that fails further on',
	'SELECT count(*) FROM few k JOIN (SELECT f.id FROM failing f JOIN many m ON m.name = f.name AND m.id + 1 = 0 OFFSET 0) f USING (id)',
	'no sender', 1, 1);

# Turning it off, also for a plan that was made before.
my $prepare = 'SET plan_cache_mode = force_generic_plan; PREPARE p (int) AS ' . join_of('bare', 'few') . ' WHERE k.id < $1';

$run = sends('send_keys off', join_of('bare', 'few'), 'no sender', $ROWS, $ROWS, 'SET bloomfilter.send_keys = off');
unlike($run->{log}, qr/29007/, 'no key reaches the far side');
$run = run_join('send_keys off after planning', 'EXECUTE p (30000)', "$prepare; DO \$\$ BEGIN EXECUTE 'EXECUTE p (10)'; END \$\$; SET bloomfilter.send_keys = off");
is($run->{fetched}, $ROWS, 'all rows are fetched');
unlike($run->{log}, qr/29007/, 'and no key reaches the far side');

# Each execution and each pass has keys of its own.
sends('a prepared statement, run again', 'EXECUTE p (20000)', 'list', 20, 20, "$prepare; DO \$\$ BEGIN EXECUTE 'EXECUTE p (2000)'; END \$\$");
sends('rescans', q{SELECT array_agg((} . join_of('bare', 'few') =~ s/count\(\*\), //r . q{ WHERE k.id < o)) FROM unnest('{3000, 9000, 1000, 7000}'::int[]) o},
	'list', 20, 20);

# The reader may see the key 1007, and not 29007.
sql($near, q{
	CREATE TABLE secured AS TABLE few;
	ALTER TABLE secured ENABLE ROW LEVEL SECURITY;
	CREATE FUNCTION is_public(id int) RETURNS boolean STABLE LANGUAGE plpgsql AS 'BEGIN RETURN id < 5000; END';
	CREATE POLICY p ON secured USING (is_public(id));
	CREATE VIEW barrier WITH (security_barrier) AS SELECT * FROM few WHERE is_public(id);
	CREATE TABLE allowed AS SELECT name FROM few WHERE id < 5000;
	CREATE VIEW plain AS SELECT * FROM few WHERE is_public(id);
	CREATE VIEW joined AS SELECT few.* FROM few JOIN allowed USING (name);
	CREATE TABLE open AS TABLE few;
	ANALYZE secured, allowed, open;
	GRANT SELECT ON bare, secured, barrier, plain, joined, open TO reader});
for my $mode (qw(on force))
{
	my $as_reader = "SET ROLE reader; SET bloomfilter.runtime_filters = $mode";

	like(run_join("$mode, visible keys", join_of('bare', 'open'), $as_reader)->{log}, qr/29007/, "$mode: keys that the reader may see are sent");
	for my $source (qw(secured barrier plain joined))
	{
		$run = run_join("$mode, $source", join_of('bare', $source), $as_reader);
		is($run->{answer}, '5|10035', "$mode, $source: the reader sees five keys");
		unlike($run->{log}, qr/\b(?:[5-9]|[12]\d)007\b[,}']/, "$mode, $source: no other is sent");
	}
}

# Each rule alone, with a condition that is no reason in itself.
for ([ 'security_invoker', 'list' ], [ 'security_invoker = false', 'no sender' ], [ 'security_invoker, security_barrier', 'no sender' ])
{
	my ($options, $sent) = @$_;

	sql($near, "CREATE OR REPLACE VIEW low WITH ($options) AS SELECT * FROM open WHERE id < 5000; GRANT SELECT ON low TO reader");
	$run = run_join("a view with $options", join_of('bare', 'low'), 'SET ROLE reader; SET bloomfilter.runtime_filters = force');
	is($run->{sent}, $sent, "a view with $options: $sent");
}

# Keys pass through a plain view to its foreign table, unless another owner's view could hide some.
sql($near, q{
	CREATE ROLE other_owner SUPERUSER;
	CREATE VIEW bare_view AS TABLE bare;
	CREATE VIEW own_view AS TABLE open;
	CREATE VIEW others_view AS TABLE open;
	ALTER VIEW others_view OWNER TO other_owner;
	GRANT SELECT ON bare_view, own_view, others_view TO reader});
for ([ qw(reader bare_view open list) ], [ qw(reader bare_view own_view list) ], [ 'reader', 'bare_view', 'others_view', 'no sender' ],
	[ qw(NONE bare own_view list) ], [ 'NONE', 'bare', 'others_view', 'no sender' ])
{
	my ($role, $target, $source, $sent) = @$_;

	is(run_join("$role, $source to $target", join_of($target, $source), "SET ROLE $role; SET bloomfilter.runtime_filters = force")->{sent},
		$sent, "as $role, from $source to $target: $sent");
}
is(run_join('a cached plan, for another role', 'EXECUTE viewed',
		'SET bloomfilter.runtime_filters = force; PREPARE viewed AS ' . join_of('bare', 'own_view') . '; DO $$ BEGIN EXECUTE \'EXECUTE viewed\'; END $$; SET ROLE reader')->{sent},
	'no sender', 'a plan that sends keys of the owner is made again for another role');

# A join on a range sends its least and greatest bound.
sends('a join on a range', 'SELECT count(*) FROM bare f JOIN (VALUES (100, 110), (120, 130)) v (a, b) ON f.id >= a AND f.id < b', 'range', 30, 30);

# Three shards, the last on a server of its own.
my $doomed = start_server('doomed');

sql($doomed, 'CREATE TABLE part2 AS ' . rows_where('i > 20000'));
sql($far, 'CREATE TABLE part0 AS ' . rows_where('i <= 10000'), 'bare');
sql($far, 'CREATE TABLE part1 AS ' . rows_where('i > 10000 AND i <= 20000'), 'ours');
add_server('doomed', $doomed, 'postgres', '');

my @shards = qw(bare ours doomed);

sql($near, "CREATE TABLE sharded ($COLUMNS) PARTITION BY RANGE (id);"
	  . join('', map { "CREATE FOREIGN TABLE part$_ PARTITION OF sharded FOR VALUES FROM (${_}0001) TO (${_}0001 + 10000) SERVER $shards[$_];" } 0 .. 2)
	  . 'ANALYZE sharded');
for my $async (qw(false true))
{
	my $how = $async eq 'true' ? 'asynchronous' : 'synchronous';

	sql($near, "ALTER SERVER $_ OPTIONS (" . ($async eq 'true' ? 'SET' : 'ADD') . " async_capable '$async')") for @shards;
	$run = run_join("$how shards", join_of('sharded', 'few'));
	is(join(' ', map { $_->{'Actual Rows'} + 0 } @{ $run->{scans} }), '10 10 10', "$how: each shard sends only its matches");
	is(scalar(grep { $_->{'Async Capable'} } @{ $run->{scans} }), $async eq 'true' ? 3 : 0, "$how: the scans are so");

	$run = run_join("$how shards without keys", join_of('sharded', '(SELECT * FROM few WHERE id IN (1007, 28007))'));
	is(join(' ', map { $_->{'Relation Name'} } @{ $run->{scans} }), 'part0 part2', "$how: the middle shard is skipped");
	unlike($run->{log}, qr/part1/, "$how: it gets no query");

	# Only one of the shards can take a filter.
	$run = run_join("$how shards and many keys", join_of('sharded', 'many', 'name'));
	is(join(' ', map { $_->{'Actual Rows'} < 5100 ? 'thinned' : $_->{'Actual Rows'} + 0 } @{ $run->{scans} }), '10000 thinned 10000', "$how: each gets what it can take");

	$run = run_join("$how shards, rescanned",
		q{SELECT array_agg((} . join_of('sharded', 'few') =~ s/count\(\*\), //r . q{ WHERE k.id / 5000 = o)) FROM unnest('{0, 5, 1, 2, 0}'::int[]) o});
	cmp_ok($run->{fetched}, '<=', 30, "$how: each pass fetches only its matches");
}

# The last shard stops when the query has its first row, with more to fetch.
my $stop = 'pg_ctl stop --mode=immediate --silent --pgdata=' . $doomed->data_dir;

sql($near, q{CREATE TABLE late AS SELECT generate_series(20001, 20500) AS id; ANALYZE late; ALTER SERVER doomed OPTIONS (SET fetch_size '10')});
for my $async (qw(true false))
{
	my $query = 'SELECT f.id > 0 FROM sharded f JOIN late k USING (id)';

	sql($near, "ALTER SERVER $_ OPTIONS (SET async_capable '$async')") for @shards;
	like(sql($near, "EXPLAIN DECLARE c CURSOR FOR $query"), qr/Bloom Send/, "async = $async: a cursor sends its keys");

	my (undef, $rows, $error) = $near->psql('postgres', "BEGIN; DECLARE c CURSOR FOR $query; FETCH 1 FROM c;\n\\! $stop\nFETCH ALL FROM c;");

	$doomed->_update_pid(0);
	is($rows, 't', "async = $async: a shard that dies gives no partial answer");
	like($error, qr/ERROR: .*(connection|server closed)/s, "async = $async: but an error");
	$doomed->start if $async eq 'true';
}

done_testing();
