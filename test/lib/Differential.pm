# Checks that random queries have the same outcome with a setting off and on,
# and counts what their plans did.  With it on, no finished scan may keep a page
# pinned, and no temporary file may be new.  BLOOM_SEED and BLOOM_ROUNDS choose
# another, longer run.
#
# A case is a hash of:
#   query      one SELECT
#   clauses    a WITH for it, which may write
#   way        how it is run; see answer_of() in differential.sql
#   value      of the setting, if not the test's usual one
#   settings   those that are not to be chosen at random
#   may_fail   whether it may raise an error with the setting off
#   tags       names to count it under
package Differential;

use strict;
use warnings FATAL => 'all';

use Bloom;
use Exporter 'import';
use File::Temp;
use List::Util qw(all pairs);
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(start_differential run_differential covers any_cursor);
our @EXPORT_OK = qw(run_rounds run_script count_case excess_resources without_pins);

# For each case that was compared, the set of its tags and forms.
my @seen;

sub any_cursor { return pick('NO SCROLL CURSOR', 'SCROLL CURSOR'); }

# Few buffers make pins() quick, and no background process may pin one.
sub start_differential
{
	my $node = start_server('main', 'shared_buffers = 16MB', 'bgwriter_lru_maxpages = 0', 'checkpoint_timeout = 1d', 'max_wal_size = 100GB',
		"shared_preload_libraries = 'bloomfilter'", 'jit = off', 'statement_timeout = 30s', 'parallel_setup_cost = 0',
		'parallel_tuple_cost = 0.001', 'min_parallel_table_scan_size = 0', 'min_parallel_index_scan_size = 0', 'max_parallel_maintenance_workers = 0',
		'max_parallel_workers_per_gather = 0', 'hash_mem_multiplier = 1', 'restart_after_crash = on');

	sql($node, slurp_file('test/lib/differential.sql'));
	return $node;
}

# Workers are slow to start, so few cases have them.
sub random_settings
{
	return (
		work_mem => pick('64kB', '4MB'),
		max_parallel_workers_per_gather => chance(0.1) ? 2 : 0,
		parallel_leader_participation => pick('on', 'off'),
		enable_nestloop => pick('on', 'off', 'off'),
		enable_mergejoin => pick('on', 'off', 'off'),
		enable_partitionwise_join => pick('on', 'off'),
		join_collapse_limit => pick(1, 8),
		plan_cache_mode => 'force_generic_plan',
		'bloomfilter.debug_hash_bits' => pick(64, 64, 64, 5),
		map { $_ => pick('on', 'on', 'on', 'off') } qw(enable_hashagg enable_parallel_hash enable_seqscan enable_material));
}

# Prints three lines: the outcome with the setting off, with it on, and the findings.
sub script_of
{
	my ($test, $case) = @_;
	my %settings = (random_settings(), %{ $case->{settings} // {} });
	my $arguments = join ', ', map { "\$q\$$_\$q\$" } $case->{query}, $case->{clauses} // '', $case->{way} // 'plain';
	my $value = $case->{value} // $test->{value};

	# Errors and effects depend on the plan.  Rows do not, so stock can do without workers.
	my $workers = $test->{has_effects} || $case->{may_fail} ? $settings{max_parallel_workers_per_gather} : 0;

	push @{ $case->{tags} }, $value, $case->{way} // 'plain', $settings{'bloomfilter.debug_hash_bits'} < 64 ? 'short hashes' : ();
	return join '', 'RESET ROLE; RESET ALL;', (map { "SET $_ = '$settings{$_}';" } sort keys %settings),
	  "\nSET $test->{setting} = off; SET max_parallel_workers_per_gather = $workers; SELECT outcome_of($arguments);",
	  "\nSET $test->{setting} = $value; SET max_parallel_workers_per_gather = $settings{max_parallel_workers_per_gather}; SELECT outcome_of($arguments);",
	  "\nSELECT 'findings,' || findings_of($arguments, '$test->{setting}');\n";
}

sub without_pins { return $_[0] =~ s/<pinned .*?>//gr; }

sub pinned_tables { return map { s/.*\.//r } map { split ' ' } $_[0] =~ /<pinned (.*?)>/g; }

# Describes what we took and stock did not.  A scan that stopped early may keep a pin, as stock's does.
sub excess_resources
{
	my ($off, $on, $findings) = @_;
	my %found = map { $_ => 1 } split /,/, $findings;
	my %in_stock = map { $_ => 1 } pinned_tables($off);

	return (map { "a finished scan of $_ keeps a page pinned" } grep { $found{"finished $_"} && !$in_stock{$_} } pinned_tables($on)),
	  $found{'new temporary file'} ? 'a temporary file was written, and stock wrote none' : ();
}

# An error may vanish, but none may be new.
sub is_lawful
{
	my ($case, $off, $on) = @_;

	return $off =~ /^error/ ? $case->{may_fail} : without_pins($on) eq without_pins($off);
}

sub count_case
{
	push @seen, { map { $_ => 1 } @_ };
	return;
}

# Returns its output and its messages.  From a file, since psql stops reading its input at an error.
sub run_script
{
	my ($node, $script) = @_;
	my $file = File::Temp->new;

	append_to_file($file->filename, $script);
	return ($node->psql('postgres', "\\set SHOW_CONTEXT never\n\\i '$file'"))[ 1, 2 ];
}

# Returns a description of each case that went wrong.
sub run_cases
{
	my ($node, @cases) = @_;
	my @wrong;

	while (@cases)
	{
		my ($output, $error) = run_script($node, join '', map { $_->{script} } @cases);
		my @lines = split /\n/, $output;

		while (@lines >= 3)
		{
			my ($case, $off, $on, $findings) = (shift @cases, splice @lines, 0, 3);
			my @faults = (is_lawful($case, $off, $on) ? () : 'the outcomes differ', excess_resources($off, $on, $findings));

			push @wrong, join "\n", @faults, "off: $off", "on: $on", $case->{script} if @faults;
			count_case(@{ $case->{tags} }, split(/,/, $findings), $off =~ /^error/ ? 'error' : $off =~ /^[1-9]/ ? 'rows' : ());
		}
		last if !@cases;
		push @wrong, 'stopped after ' . @lines . " of 3 steps: $error\n" . (shift @cases)->{script};
		$node->poll_query_until('postgres', 'SELECT true') or die 'the server did not come back';
	}
	return @wrong;
}

# A test has a number of rounds and of cases in each, and functions that return
# the SQL for a round's tables, and a case.  $run describes those that go wrong.
sub run_rounds
{
	my ($node, $test, $run) = @_;
	my $seed = $ENV{BLOOM_SEED} // 1;

	for my $round (1 .. $ENV{BLOOM_ROUNDS} // $test->{rounds})
	{
		# Only now: setting a server up draws random numbers too.
		srand $seed * 1000 + $round;

		my $tables = 'SELECT setseed(' . rand() . ');' . $test->{tables}->($round);
		my @cases = map { $test->{case}->() } 1 .. $test->{cases};

		sql($node, $tables);

		my @wrong = $run->(@cases);

		ok(!@wrong, "seed $seed, round $round: the same outcomes, and no more resources") or diag join "\n", @wrong, "The tables:\n$tables";
	}
	return;
}

# The test may also name a setting and its value.  It says has_effects if its
# queries do more than return rows.
sub run_differential
{
	my ($node, %test) = @_;

	%test = (setting => 'bloomfilter.runtime_filters', value => 'force', %test);
	run_rounds($node, \%test, sub {
		$_->{script} = script_of(\%test, $_) for @_;
		return run_cases($node, @_);
	});
	return;
}

# Takes pairs of names, joined by " + ", and the fewest cases that must have them all.
sub covers
{
	for my $pair (pairs @_)
	{
		my ($names, $fewest) = @$pair;
		my @names = split / \+ /, $names;
		my $count = grep { my $case = $_; all { $case->{$_} } @names } @seen;

		cmp_ok($count, '>=', $fewest, "$names: $count of " . @seen . ' cases');
	}
	return;
}

1;
