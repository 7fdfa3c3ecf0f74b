# Random tables, expressions and joins for the tests of batches.
#
# The tables have NULLs, a dropped and an added column, and in "wild" columns
# the values at which arithmetic gives up or equal values differ.
package RandomGroups;

use strict;
use warnings FATAL => 'all';

use Bloom;
use Exporter 'import';

our @EXPORT = qw(batch_tables random_from value_of condition_on group_key_on aggregate_on);

sub one_of { return '(ARRAY[' . join(', ', map { "'$_'" } @_) . '])[1 + floor(random() * ' . @_ . ')]'; }

# Mostly the first, and at times one of the others.
sub at_times { my ($share, $usual, $type, @rare) = @_; return "CASE WHEN random() < $share THEN " . one_of(@rare) . "::$type ELSE ($usual)::$type END"; }

sub table_of
{
	my ($name, $rows, $range, $is_partitioned) = @_;
	my ($nulls, $wild) = (pick(0, 0.02, 0.2), pick(0.001, 0.02));
	my $below = sub { "floor(random() * $_[0])" };
	my @columns = (
		[ k => 'int', $below->($range) ],
		[ s => 'smallint', $below->(200) . ' - 100' ],
		[ t => 'text', q{repeat('ab', } . $below->(7) . '::int) || ' . $below->(3) ],
		[ gone => 'text', q{'dropped'} ],
		[ i => 'int', $below->(2000) . ' - 1000' ],
		[ b => 'bigint', $below->('4e12') . ' - 2e12' ],
		[ p => 'numeric(12, 2)', 'random() * 10 ^ ' . $below->(9) . ' - 5' ],
		[ c => 'char(9)', one_of('a', 'b', 'a long c', '') ],
		[ d => 'date', q{'2023-12-20'::date + } . $below->(120) . '::int' ],
		[ z => 'timestamptz', q{'2024-03-01'::timestamptz + random() * interval '70 days'} ],
		[ f => 'float8', 'random() * 10 ^ (' . $below->(12) . ' - 6)' ],
		[ r => 'float4', 'random() * 100' ],
		[ y => 'boolean', 'random() < 0.3' ],
		[ u => 'uuid', 'md5(' . $below->($range) . '::text)' ],
		[ n => 'numeric', 'round((random() * 10 ^ ' . $below->(5) . ' - 3)::numeric, ' . $below->(4) . '::int)' ],
		[ wild_b => 'bigint', at_times($wild, $below->(100), 'bigint', qw(9223372036854775807 -9223372036854775808 4611686018427387904)) ],
		[ wild_n => 'numeric', at_times($wild * 4, 'round((random() * 1e6)::numeric, ' . $below->(20) . '::int)', 'numeric',
			qw(9223372036854775807 -9223372036854775808 99999999999999.99 1e18 1e-18 1e-19 0.00000 1e40 -1e40 1e-70 1e200), chance(0.5) ? qw(NaN Infinity -Infinity) : ()) ],
		[ wild_f => 'float8', at_times($wild * 4, $below->(4), 'float8', qw(0 -0 1e-310), chance(0.5) ? qw(NaN Infinity -Infinity 1e308) : ()) ],
		[ wild_z => 'timestamp', at_times($wild, q{'1999-12-25'::timestamp + random() * interval '14 days'}, 'timestamp', qw(infinity -infinity 0001-01-01)) ],
		[ wild_t => 'text', "CASE WHEN random() < $wild THEN repeat('long', 700) ELSE " . one_of(qw(x X y)) . ' END' ]);
	my $fill = sub { "INSERT INTO $name SELECT id, " . join(', ', map { "CASE WHEN random() >= $nulls THEN ($_->[2])::$_->[1] END" } @columns) . " FROM generate_series($_[0], $_[1]) id;" };
	my $half = int($rows / 2);
	my $sql = "DROP TABLE IF EXISTS $name; CREATE TABLE $name (id int" . ($is_partitioned ? '' : ' PRIMARY KEY') . ', ' . join(', ', map { "$_->[0] $_->[1]" } @columns) . ')';

	$sql .= $is_partitioned ? ' PARTITION BY HASH (id);' . join '', map { "CREATE TABLE ${name}_$_ PARTITION OF $name FOR VALUES WITH (MODULUS 3, REMAINDER $_);" } 0 .. 2 : ';';
	$sql .= $fill->(1, $half) . "ALTER TABLE $name DROP gone, ADD late numeric(6, 1) DEFAULT 7.5;";
	@columns = ((grep { $_->[0] ne 'gone' } @columns), [ late => 'numeric(6, 1)', 'random() * 9' ]);
	return $sql . $fill->($half + 1, $rows) . "DELETE FROM $name WHERE id % 17 = 0; ANALYZE $name;";
}

sub batch_tables
{
	my ($round) = @_;

	return join '', table_of('facts', 4000, 400, $round % 2 == 0), table_of('many', 300, 200), table_of('few', 25, 30), table_of('hardly', pick(0, 2), 3);
}

# Expressions by type.  In each, # stands for any table, and <type> for another expression.
my %simple = (
	integer => [ '3', '#.k', '#.s', '#.i', '#.i', '#.b' ],
	numeric => [ '0', '1.50', '#.p', '#.p', '#.n', '#.late', '#.wild_n' ],
	float => [ '0.5::float8', '#.f', '#.f', '#.r::float8' ],
	boolean => [ '#.y', '#.i IS NULL', '#.t IS NOT NULL', q{#.t = 'ab1'}, q{#.c <> 'a'}, q{#.t LIKE 'aba%'}, q{#.wild_t = 'x'}, q{#.d < '2024-02-01'}, '#.s IN (1, 5, NULL)', '#.wild_f >= 0' ]);
my @choices = ('CASE WHEN <boolean> THEN <same> ELSE <same> END', 'CASE WHEN <boolean> THEN <same> WHEN <boolean> THEN <same> END',
	q{CASE #.c WHEN 'a' THEN <same> WHEN 'b' THEN <same> ELSE <same> END}, 'coalesce(<same>, <same>)', 'greatest(<same>, <same>)');
my %compound = (
	integer => [ @choices, '(<integer> + <integer>)', '(<integer> - <integer>)', '(#.i * #.s)', '(<integer> / 7)', '(<integer> % 5)', '(#.d + #.s - #.d)', '(<boolean>)::int',
		'CASE WHEN a.s <> 0 THEN <integer> / a.s END', 'length(#.wild_t)' ],
	numeric => [ @choices, ('(<numeric> * <numeric>)', '(<numeric> + <numeric>)', '(<numeric> - <numeric>)') x 2, '(<numeric> * <integer>)', '(- <numeric>)', '(<numeric> / 3)', '#.wild_b::numeric' ],
	float => [ @choices, '(<float> * <float>)', '(<float> + <integer>)', '(<float> - <float>)', '(<float> / 3)' ],
	boolean => [ '(<integer> < <integer>)', '(<numeric> >= <numeric>)', '(<numeric> = <numeric>)', '(<float> > <float>)', '(<boolean> AND <boolean>)', '(<boolean> OR <boolean> OR <boolean>)',
		'(NOT <boolean>)', '(a.s = 0 OR 100 / a.s > 2)' ]);
my %failing = (integer => [ '(#.wild_b + <integer>)', '(#.wild_b * 2)', '(1000 / #.i)', '(#.s * #.s * #.s)' ], float => [ '#.wild_f', '(#.wild_f * <float>)', '(<float> / #.wild_f)' ]);

# The query has the aliases of its tables.  It says "may_fail" if its values may.
sub expand
{
	my ($query, $text, $type, $depth) = @_;

	return $text =~ s/#/pick(@{ $query->{aliases} })/ger =~ s/<([a-z]+)>/value_of($query, $1 eq 'same' ? $type : $1, $depth - 1)/ger;
}

sub value_of
{
	my ($query, $type, $depth) = @_;
	my $forms = $query->{may_fail} && $failing{$type} && chance(0.3) ? $failing{$type} : $depth > 0 && chance(0.7) ? $compound{$type} : $simple{$type};

	return expand($query, pick(@$forms), $type, $depth);
}

sub condition_on { return value_of($_[0], 'boolean', 1); }

# With "is_ordered", rows come in one order, so that equal values may differ and floats be added.
sub group_key_on
{
	my ($query) = @_;
	my @keys = ('#.k', '#.s', '#.t', '#.t', '#.c', '#.d', '#.y', '#.u', '#.late', '#.wild_t', '#.id', '#.i % 4', 'upper(#.t)', '(<boolean>)', 'extract(year FROM #.d)', '#.z::date', '#.wild_z::date',
		map({ "date_trunc('$_', #.z)" } qw(day week month hour)), q{date_trunc('day', #.wild_z)}, 'extract(dow FROM #.z)', '#.late * #.s');

	return expand($query, pick(@keys, $query->{is_ordered} ? ('#.n', '#.wild_f', '#.wild_t COLLATE folded') x 2 : ()), '', 2);
}

sub aggregate_on
{
	my ($query) = @_;
	my @calls = ('count(*)', 'count(#.t)', 'sum(#.s)', 'avg(#.s)', 'sum(#.wild_b)', 'avg(#.wild_b)', 'bool_or(<boolean>)', 'bool_and(<boolean>)',
		map({ ("$_(<integer>)", ("$_(<numeric>)") x 3) } qw(sum avg)), map({ ("$_(<integer>)", "$_(#.p)", "$_(#.t)", "$_(#.d)", "$_(#.wild_z)") } qw(min max)));

	push @calls, ('sum(<float>)', 'avg(<float>)', 'sum(#.r)', 'avg(#.r)', 'min(#.wild_f)', 'max(round(#.n, #.i % 3))') x 2 if $query->{is_ordered} && $query->{has_floats};
	return expand($query, pick(@calls) . (chance(0.2) ? ' FILTER (WHERE <boolean>)' : ''), '', 3);
}

# Returns FROM and WHERE, and notes the aliases.  $variable is an integer from outside, if any.
sub random_from
{
	my ($query, $joins, $variable) = @_;
	my ($from, @where) = (pick(('facts') x 6, '(SELECT * FROM facts OFFSET 0)', '(SELECT * FROM facts UNION ALL SELECT * FROM many)') . ' a');

	$query->{aliases} = ['a'];
	for my $alias (map { "j$_" } 1 .. $joins)
	{
		my $table = pick(qw(many many many many few few hardly));
		my $outer = pick(@{ $query->{aliases} });
		my $form = pick(('JOIN') x 4, ('LEFT JOIN') x 3, 'RIGHT JOIN', 'FULL JOIN', 'EXISTS', 'NOT EXISTS');
		my $on = pick(("$alias.id = $outer.k", "$alias.k = $outer.k") x 3, "$alias.u = $outer.u", "$alias.id::numeric = $outer.k", "$alias.b % 300 = $outer.k",
			"$alias.k = $outer.k AND $alias.y = $outer.y", "$alias.t = $outer.t AND $alias.c = $outer.c AND $alias.id < 60");

		($table, $on) = ('facts', "$alias.id = $outer." . pick('id + 9', 'k')) if chance(0.15);
		$on .= ' AND ' . pick("$alias.i < $outer.i", "($alias.y OR $outer.p > 100)") if chance(0.35);
		$table = "(SELECT * FROM $table WHERE id % 3 <> $variable)" if $variable && chance(0.5);
		push @{ $query->{tags} }, $form;
		if ($form =~ /EXISTS/)
		{
			push @where, "$form (SELECT FROM $table $alias WHERE $on)";
			next;
		}
		$from .= " $form $table $alias ON $on";
		push @{ $query->{aliases} }, $alias;
	}
	push @where, condition_on($query) if chance(0.3);
	push @where, "a.s > $variable * 40" if $variable && chance(0.6);
	return "FROM $from" . (@where ? ' WHERE ' . join(' AND ', @where) : '');
}

1;
