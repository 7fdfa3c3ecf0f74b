# Second readings: indexed tables under nested loops and merge joins, chains
# over several keys, and grouped and correlated subqueries.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomTables;
use Test::More;

my @KEYS = ([qw(id i4 i8 i2 n)], [qw(id i4 i8)], [qw(id i4)], [qw(t v)], ['u'], ['ci'], ['d']);

sub tables
{
	my @sizes = (4000, 1500, 1000, 300, 40);

	return join '', (map {
		random_table("t$_", $sizes[$_], range => 1200, skew => 1, nulls => pick(0, 0.1), partitioned => 0.15, analyzed => 1, indexes => [qw(id i4 i8 i2 n t v u ci d)])
	} 0 .. 4), map { "ALTER TABLE $_ ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON $_ USING (" . pick('id % 5 <> 1', 'i4 > 99') . ');' } qw(t1 t3);
}

sub restriction
{
	my ($alias, $variable) = @_;

	return pick("$alias.id % 4 = $variable", "$alias.i2 < 300 * $variable", "$alias.late >= $variable") if $variable && chance(0.5);
	return pick('true', "$alias.f8 < 200", "$alias.f4 > 900", "$alias.id % 7 = 0", "$alias.c LIKE 'k1%'", "($alias.f8 < 90 OR $alias.f8 IS NULL)", simple_condition($alias));
}

# Returns what one more table adds to FROM and to WHERE, and a value to show.
sub partner
{
	my ($form, $alias, $earlier, $variable) = @_;
	my $keys = pick(@KEYS);
	my ($theirs, $own) = ("$earlier." . pick(@$keys), pick(@$keys));
	my $table = pick(@TABLES[ 1, 1, 2, 2, 3, 4 ]) . " $alias";
	my $rows = restriction($alias, $variable);
	my $on = "$alias.$own = $theirs" . pick('', '', '', " AND $alias.late = $earlier.late", " AND $alias.id <> $earlier.id");

	return (" $form $table ON $on", $rows, "$alias.id") if $form eq 'JOIN';
	return (" $form $table ON $on AND $rows", pick('true', "coalesce($alias.id, 0) % 2 = 0"), "$alias.id") if $form =~ /JOIN/;
	return ('', "$form (SELECT FROM $table WHERE $on AND $rows)", 0) if $form =~ /EXISTS/;
	return (' ' . pick('', '', 'LEFT') . " JOIN (SELECT $own, sum(id) FROM $table WHERE $rows GROUP BY $own) $alias ON $alias.$own = $theirs", 'true', "$alias.sum")
	  if $form eq 'grouped';

	# The condition on the union becomes one of each table's own, and names another table.
	return (" CROSS JOIN LATERAL (SELECT id, $own AS key, $earlier.late AS bound FROM t3 UNION ALL SELECT id, $own, $earlier.late FROM t4) $alias",
		"$alias.key = $theirs AND $alias.bound * 20 > $alias.id", "$alias.id") if $form eq 'union';

	# No index serves these columns, so each pass scans the table.
	my $column = pick('f8', 'c', 'f4');
	my $subquery = '(SELECT ' . pick('count(*)', "max($alias.id)") . ' FROM ' . pick('t3', 't4') . " $alias WHERE $alias.$column = $earlier.$column AND $rows)";

	return ('', "$earlier.id < 150 AND " . pick('true', "coalesce($subquery, 0) <> 1"), $subquery);
}

sub random_case
{
	my $use = pick(qw(once once once rescanned prepared cursor secured));
	my $variable = { rescanned => 'o', prepared => '$1' }->{$use};
	my $method = pick(qw(nestloop nestloop nestloop mergejoin mergejoin hashjoin any));
	my %settings = (enable_seqscan => 'on', map { ("enable_$_" => $method =~ /$_|any/ ? 'on' : 'off') } qw(nestloop mergejoin hashjoin));
	my ($from, @aliases) = (pick('t0', 't1') . ' a', 'a');
	my (@shown, @tags);

	# Likewise, but a reading of the union's tables could filter the tables that follow.
	$from = '(SELECT u.* FROM (SELECT 80 AS bound OFFSET 0) p, LATERAL (SELECT *, p.bound FROM t3 UNION ALL SELECT *, p.bound FROM t3) u
		WHERE u.bound > u.id OFFSET 0) a' if chance(0.08);

	my @where = restriction('a', $variable);

	for my $i (1 .. pick(1, 2, 2, 3, 4))
	{
		my $form = pick(('JOIN') x 7, 'LEFT JOIN', 'LEFT JOIN', 'RIGHT JOIN', 'EXISTS', 'NOT EXISTS', 'grouped', 'grouped', 'union', ('correlated') x 2);
		my ($join, $condition, $value) = partner($form, "b$i", pick($aliases[-1], @aliases), $variable);

		$from .= $join;
		push @where, $condition;
		push @shown, "$value AS v$i";
		push @tags, $form;
		push @aliases, "b$i" if $form =~ /JOIN/;
	}

	my $query = 'SELECT ' . join(', ', 'a.id', @shown) . " FROM $from WHERE " . join ' AND ', @where;

	$settings{role} = 'reader' if $use eq 'secured';
	$settings{enable_memoize} = pick('on', 'off');

	# When forced, a look-up table takes the place of a subquery's filtered scan.
	$settings{'bloomfilter.enable_lookups'} = $settings{enable_memoize};
	return {
		query => $use eq 'rescanned' ? "SELECT * FROM unnest('{1, 0, 3}'::int[]) o, LATERAL ($query OFFSET 0) l" : $query,
		way => { prepared => 'prepared', cursor => any_cursor() }->{$use},
		value => pick('force', 'force', 'on'),
		settings => \%settings,
		tags => [ $use, @tags ] };
}

run_differential(start_differential(), rounds => 2, cases => 130, tables => \&tables, case => \&random_case);
covers(
	(map { ("second reading under $_ + rows" => 15) } 'Nested Loop', 'Merge Join', 'Hash Join'),
	(map { ("second reading + rows + $_" => 3) } qw(on parallel rescanned prepared cursor secured grouped), 'short hashes', 'LEFT JOIN', 'NOT EXISTS'),
	'chain of readings + rows' => 10,
	'second reading in subquery + rows' => 3,
	'vain look-ups' => 10);
done_testing();
