# Joins and aggregations that run in batches give the same rows, as text.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomGroups;
use Test::More;

sub grouped_query
{
	my ($case, $from, $variable) = @_;
	my @keys = map { group_key_on($case) } 1 .. pick(0, 1, 1, 1, 2, 2, 3);
	my @calls = map { aggregate_on($case) } 1 .. pick(1, 1, 2, 4);
	my $list = join ', ', 1 .. @keys;

	@calls = ('count(DISTINCT ' . group_key_on($case) . ')', 'max(a.i)') and push @{ $case->{tags} }, 'DISTINCT' if chance(0.07);
	push @calls, "sum(a.p * $variable)" if $variable && chance(0.3);
	$list = "ROLLUP ($list)" and push @{ $case->{tags} }, 'ROLLUP' if @keys && chance(0.12);
	push @{ $case->{tags} }, 'floats' if "@calls" =~ /^(sum|avg)\(\w+\.[fr]\b/;
	return 'SELECT ' . join(', ', @keys, @calls) . " $from" . (@keys ? " GROUP BY $list" : '') . (chance(0.15) ? ' HAVING count(*) > ' . ($variable // 1) : '');
}

sub random_case
{
	my $use = pick(qw(once once once parallel rescanned prepared cursor));
	my $variable = { rescanned => 'o', prepared => '$1' }->{$use};
	my $case = { tags => [ $use eq 'parallel' ? () : $use ], may_fail => chance(0.1), is_ordered => $use ne 'parallel' && chance(0.6), has_floats => chance(0.6) };
	my $is_grouped = chance(0.8);
	my $from = random_from($case, $is_grouped ? pick(0, 0, 1, 1, 2, 3) : pick(1, 2, 3), $variable);
	my $query = $is_grouped ? grouped_query($case, $from, $variable)
	  : 'SELECT a.id, ' . join(', ', value_of($case, 'numeric', 1), group_key_on($case), map { "$_.t" } @{ $case->{aliases} }) . " $from";

	# Sorting has the rows all read, whatever stands above.
	$query .= ' ORDER BY 1' if $use eq 'rescanned' && chance(0.7);
	$case->{query} = $use eq 'rescanned' ? "SELECT * FROM unnest('{1, 0, 0, 2}'::int[]) o, LATERAL ($query OFFSET 0) l" : $query;
	$case->{way} = { prepared => 'prepared', cursor => any_cursor() }->{$use};
	$case->{value} = pick('force', 'force', 'on');

	# Another plan, or a hash join that spills other rows, would give them in another order.
	$case->{settings} = {
		'bloomfilter.change_plans' => 'off', enable_nestloop => 'off', enable_mergejoin => 'off', enable_seqscan => 'on', synchronize_seqscans => 'off',
		work_mem => $case->{is_ordered} && $from =~ /JOIN|EXISTS/ ? '4MB' : pick('64kB', '4MB'),
		timezone => pick('UTC', 'America/St_Johns', 'Australia/Lord_Howe', 'America/Havana'),
		max_parallel_workers_per_gather => $use eq 'parallel' ? 2 : 0 };
	push @{ $case->{tags} }, 'spilling' if $from =~ /facts j/ && $case->{settings}{work_mem} eq '64kB';
	return $case;
}

my $node = start_differential();

run_differential($node, rounds => 2, cases => 150, tables => \&batch_tables, case => \&random_case);

for my $form ('grouped in batches', 'joined in batches', 'scanned in batches', 'Bloom Batch')
{
	covers(map { ("$form + rows + $_" => 2) } qw(parallel rescanned prepared));
}
covers(
	(map { ("$_ + joined in batches + rows" => 3) } 'JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'FULL JOIN', 'EXISTS', 'NOT EXISTS', 'Parallel Hash'),
	(map { ("$_ + grouped in batches + rows" => 2) } 'cursor', 'ROLLUP', 'DISTINCT', 'floats'),
	'groups flushed + rows' => 1,
	'spilling + joined in batches + rows' => 2,
	(map { ("$_ + on + rows" => 2) } 'grouped in batches', 'joined in batches', 'grouping given up'));
done_testing();
