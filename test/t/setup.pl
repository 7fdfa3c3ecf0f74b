# Each way in docs/setup.md, taken from the page, gives a new connection filters.
use strict;
use warnings FATAL => 'all';

use Bloom;
use File::Copy qw(copy);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main');
my %block = slurp_file('docs/setup.md') =~ /^## ([^\n]+)\n(?:(?!^## ).)*?^```\w+\n(.*?)^```$/msg;
my $join = 'SELECT count(*) FROM facts JOIN picks USING (k)';
my $plugin = '$libdir/plugins/bloomfilter';

# In a new connection: the output, and after it any message.
sub as
{
	my ($role, $sql) = @_;

	return join '', ($node->psql('app', $sql, extra_params => [ '-U', $role ]))[ 1, 2 ];
}

# What the page's query says, and what the plan shows.
sub state_of
{
	my ($role, $before) = @_;
	my $output = as($role, ($before // '') . $block{'Are filters in force?'} . "EXPLAIN $join");

	return ($output =~ s/\n.*//sr) . ($output =~ /Bloom/ ? ', a filter' : ', no filter');
}

sql($node, 'CREATE ROLE keeper LOGIN; CREATE ROLE reports LOGIN; CREATE DATABASE app OWNER keeper');
as('keeper', q{
	CREATE TABLE facts AS SELECT i AS k FROM generate_series(1, 50000) i;
	CREATE TABLE picks AS SELECT i AS k FROM generate_series(1, 50) i;
	ANALYZE facts, picks;
	GRANT SELECT ON facts, picks TO reports});

is(state_of('keeper', 'SET bloomfilter.runtime_filters = on;'), 'not loaded, no filter', 'the setting alone does nothing, and the query says so');
is(state_of('reports', "LOAD '$plugin';"), 'off, no filter', 'nor does the library alone');
is(state_of('reports', $block{'For one connection'}), 'on, a filter', 'any user can try filters');

is(as('keeper', $block{"As a database's owner"}), '', 'an owner may turn them on');
is(state_of($_), 'on, a filter', "and $_ then has them") for qw(keeper reports);
is(as('keeper', $block{'Turning them off'}), '', 'and may turn them off');
is(state_of('keeper'), 'not loaded, no filter', 'which lasts too');

is(as('reports', $block{'Behind a connection pool'}), '', 'a role may turn them on for itself');
is(state_of('reports', 'SET bloomfilter.runtime_filters = off; DISCARD ALL;'), 'on, a filter', "which survives a pool's reset");
is(state_of('keeper'), 'not loaded, no filter', 'and leaves other roles alone');

sql($node, 'ALTER ROLE reports IN DATABASE app SET local_preload_libraries = uninstalled');
like(as('reports', 'SELECT 1'), qr/FATAL.*uninstalled/, 'a missing library locks a user out');
{
	local $ENV{PGOPTIONS} = '-c local_preload_libraries=';
	as('reports', 'ALTER ROLE reports IN DATABASE app RESET local_preload_libraries');
}
is(as('reports', 'SELECT 1'), 1, "and the page's way back in works");

# Loading by both paths
{
	my $parallel = 'SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0; SET min_parallel_table_scan_size = 0; SET parallel_leader_participation = off;';
	my $work = "SET bloomfilter.runtime_filters = on; $parallel EXPLAIN (COSTS OFF) $join; $join; SELECT bloom_agg(k) \@> 7 FROM facts;";

	as('keeper', 'CREATE EXTENSION bloomfilter');

	my $once = as('keeper', "LOAD '$plugin'; $work");
	my ($superuser, $copy) = (sql($node, 'SELECT current_user'), PostgreSQL::Test::Utils::tempdir . '/bloomfilter.so');

	like($once, qr/Gather.*Bloom.*\n50\nt$/s, "the link and then the extension's functions, in parallel");
	is(as($superuser, "LOAD 'bloomfilter'; LOAD '$plugin'; $work"), $once, 'the other way round, the plan is the same');

	copy((glob sql($node, "SELECT setting FROM pg_config WHERE name = 'PKGLIBDIR'") . '/plugins/bloomfilter.*')[0], $copy) or die $!;
	like(as($superuser, "LOAD '$copy'; $work"), qr/^\Q$once\E.*WARNING:  another copy/, 'a second copy, as after an upgrade, only warns');
}

$node->append_conf('postgresql.conf', $block{'As a superuser'});
$node->reload;
$node->poll_query_until('postgres', "SELECT current_setting('session_preload_libraries') <> ''") or die;
is(state_of('keeper'), 'on, a filter', "a superuser's way needs no restart");

as('keeper', $block{"As a database's owner"});
$node->append_conf('postgresql.conf', "shared_preload_libraries = 'bloomfilter'");
$node->restart;
is(as('keeper', $block{'Are filters in force?'} . $join), "on\n50", 'all three lists at once do no harm');

done_testing();
