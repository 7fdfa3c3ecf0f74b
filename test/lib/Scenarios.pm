# Plays a series of statements with runtime filters off and then on, and compares
# each step.  Differential.pm varies a query; here things happen around it.
#
# A scenario is a hash of:
#   setup      SQL that makes the tables which its steps change
#   settings   at its start
#   steps      statements; see the functions below for the special ones
#   value      of bloomfilter.runtime_filters
#   may_fail   whether a step may raise an error with the setting off
#   is_stock   whether no node of ours may run in its last observed query
#   tags       names to count it under
#
# EXPLAIN cannot look into a cursor that is being fetched.  So auto_explain sends
# the plans of the very runs that are compared.
package Scenarios;

use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential qw(run_rounds run_script count_case excess_resources);
use Exporter 'import';
use List::Util qw(any);

our @EXPORT = qw(run_scenarios observed elsewhere pins predicate_locks);

my $MARK = '/* observed */';
my @AUTO_EXPLAIN = ('log_analyze = on', 'log_buffers = on', 'log_timing = off', 'log_format = json', 'log_level = info', 'log_min_duration = 0');

# The last such query's plan is counted, and judged for its resources.
sub observed { return "$_[0] $MARK"; }

# Runs on another connection, and shows ERROR if it had to wait for a lock or failed.
sub elsewhere { return "SELECT dblink_exec('other', \$q\$$_[0]\$q\$, false)"; }

sub pins { return 'SELECT pins()'; }

# A line for each table or index that the transaction has locked in part, and another if it has locked all of it.
sub predicate_locks
{
	return q{SELECT DISTINCT format('<locked %s of %s>', extent, relation::regclass) FROM pg_locks, unnest(ARRAY['some', CASE locktype WHEN 'relation' THEN 'all' END]) extent
		WHERE mode = 'SIReadLock' AND pid = pg_backend_pid() AND relation > 16383 AND extent IS NOT NULL};
}

sub script_of
{
	my ($scenario, $value) = @_;
	my %settings = (plan_cache_mode => 'force_generic_plan', lock_timeout => '200ms', %{ $scenario->{settings} }, 'bloomfilter.runtime_filters' => $value);

	return join '', "RESET ROLE; RESET ALL; DEALLOCATE ALL; SET client_min_messages = warning; $scenario->{setup}\n",
	  (map { "SET $_ = '$settings{$_}';" } sort keys %settings), (map { "SET auto_explain.$_;" } @AUTO_EXPLAIN),
	  "\n\\set ON_ERROR_STOP off\n\\warn <run>\n\\echo <run>\n",
	  (map { "$_;\n\\if :ERROR\n\\echo error: :LAST_ERROR_MESSAGE\n\\endif\n\\echo <step>\n" } @{ $scenario->{steps} }),
	  "\\set ON_ERROR_STOP on\nROLLBACK; CLOSE ALL; DO \$\$ BEGIN PERFORM dblink_exec('other', 'ROLLBACK'); END \$\$;\n\\echo <end>\n";
}

# A run has the sorted lines of each step, and its first and last observed plans.
sub runs_in
{
	my ($output, $messages) = @_;
	my (undef, @messages) = split /^<run>$/m, $messages;

	return map {
		my @plans = grep { /\Q$MARK/ && /"Relation Name"/ } shift(@messages) =~ /plan:\n(\{$ .*? ^\})/msgx;

		{ steps => [ map { [ sort split /\n/ ] } /(.*?)<step>\n/sg ], first_plan => $plans[0] // '', plan => $plans[-1] };
	} $output =~ /^<run>\n(.*?)^<end>$/msg;
}

sub findings_for
{
	my ($node, @runs) = @_;
	my @plans = map { $_->{plan} ? "\$plan\$$_->{plan}\$plan\$::jsonb -> 'Plan'" : 'NULL' } @runs;

	return split /\n/, sql($node, join '', map { "SELECT 'findings,' || findings_in($plans[2 * $_ + 1], $plans[2 * $_]);\n" } 0 .. @runs / 2 - 1);
}

sub excerpt { return @_ . ' lines: ' . substr join(' ', @_), 0, 300; }

# Lines about resources may differ, so long as we take no more.
sub answer_in { return grep { !/^<(pinned|locked)/ } @{ $_[0] }; }

sub has_failed { return any { /^error: / } @{ $_[0] }; }

# An error may vanish, but none may be new.  After one, the two runs are no longer alike.
sub faults_of
{
	my ($scenario, $off, $on, $findings) = @_;
	my @steps = @{ $scenario->{steps} };

	for my $i (0 .. $#steps)
	{
		my ($stock, $ours) = ($off->{steps}[$i], $on->{steps}[$i]);
		my %in_stock = map { $_ => 1 } @$stock;
		my @locks = grep { /^<locked/ && !$in_stock{$_} } @$ours;

		return $scenario->{may_fail} ? () : "stock fails at $steps[$i]\n@$stock" if has_failed($stock);
		return "the outcomes differ at $steps[$i]\noff: " . excerpt(answer_in($stock)) . "\non: " . excerpt(answer_in($ours))
		  if join("\n", answer_in($stock)) ne join("\n", answer_in($ours));
		return "predicate locks that stock does not take: @locks" if @locks;
	}
	return 'a node of ours ran with the setting off' if $scenario->{is_stock} && $findings =~ /,(probe|batched condition|\w+ keys)(,|$)/;
	return excess_resources((map { join '', map { @$_ } @{ $_->{steps} } } $off, $on), $findings);
}

sub names_for
{
	my ($scenario, $off, $on, $findings) = @_;
	my @steps = @{ $off->{steps} };

	return 'error' if any { has_failed($_) } @steps;
	return @{ $scenario->{tags} }, $scenario->{value}, split(/,/, $findings), (any { $_ eq 'ERROR' } map { @$_ } @steps) ? 'blocked' : 'not blocked',
	  (any { /^<locked/ } map { @$_ } @steps) ? 'predicate locks' : (), $on->{first_plan} =~ /"Rows Removed": [1-9]/ ? 'rows removed at first' : ();
}

# Returns a description of each scenario that went wrong.
sub play
{
	my ($node, @scenarios) = @_;
	my $other = $node->connstr('postgres') . q{ options='-c lock_timeout=10ms'};
	my ($output, $messages) = run_script($node, join '', "LOAD 'auto_explain'; SELECT dblink_connect('other', \$q\$$other\$q\$);\n",
		map { (script_of($_, 'off'), script_of($_, $_->{value})) } @scenarios);
	my @runs = runs_in($output, $messages);

	if (@runs < 2 * @scenarios)
	{
		my $last = $scenarios[ @runs / 2 ];

		$node->poll_query_until('postgres', 'SELECT true') or die 'the server did not come back';
		return 'stopped: ' . substr($messages, -500) . "\n" . script_of($last, $last->{value});
	}

	my @findings = findings_for($node, @runs);
	my @wrong;

	for my $scenario (@scenarios)
	{
		my ($off, $on, $findings) = (splice(@runs, 0, 2), shift @findings);
		my @faults = faults_of($scenario, $off, $on, $findings);

		push @wrong, join "\n", @faults, "tags: @{ $scenario->{tags} }", script_of($scenario, $scenario->{value}) =~ s/^\\.*\n//mgr if @faults;
		count_case(names_for($scenario, $off, $on, $findings));
	}
	return @wrong;
}

# Takes a test as run_rounds() does, whose cases are scenarios.
sub run_scenarios
{
	my ($node, %test) = @_;

	sql($node, 'CREATE EXTENSION IF NOT EXISTS dblink');
	run_rounds($node, \%test, sub { play($node, @_) });
	return;
}

1;
