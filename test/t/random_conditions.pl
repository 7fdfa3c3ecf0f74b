# Batched conditions of every kind against the server's evaluator, on random tables.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomTables;
use Test::More;

# The kinds of leaf in the case that is being made.
my @tags;

sub tagged
{
	my ($tag, $condition) = @_;

	push @tags, $tag;
	return $condition;
}

# A subquery for values of a family.  It may depend on the outer row o.
sub values_of
{
	my ($family, $outer) = @_;

	return sprintf 'SELECT s.%s FROM %s s WHERE %s', column_of($family), pick(@TABLES[ 1, 2, 2, 3, 4 ]),
	  pick('true', 's.id % 5 = 0', 's.id < 7', "s.id % 3 = $outer", 's.i4 IS NOT NULL');
}

sub list
{
	my ($outer) = @_;
	my $family = any_family();
	my $column = 'a.' . column_of($family);
	my $test = pick('= ANY', '= ANY', '<> ALL');
	my $values = values_of($family, $outer);

	$values = "SELECT * FROM ($values) v (v) WHERE v IS NOT NULL" if $test ne '= ANY';
	return tagged('array', "$column $test (ARRAY($values))") if chance(0.7);
	$column = pick(qw(i4 n f8 t v c ci ct));
	return tagged('long list', sprintf 'a.%s %s (%s)', $column, pick('IN', 'NOT IN'),
		join ', ', map { $column =~ /^[inf]/ ? 2 * $_ : "'" . pick('k', 'k', 'K') . "$_'" } 0 .. pick(7, 8, 40));
}

sub subquery
{
	my ($outer) = @_;
	my $family = any_family();
	my ($own, $other) = (column_of($family), column_of($family));

	return tagged('subquery', "a.$own " . pick('IN', 'IN', 'NOT IN') . ' (' . values_of($family, $outer) . ')') if chance(0.6);
	return tagged('subquery', pick('', 'NOT ') . "EXISTS (SELECT FROM t2 s WHERE s.$other = a.$own" . pick('', ' AND s.i2 = a.i4') . ')');
}

sub pattern
{
	my $subject = sprintf pick('%s', '%s', 'lower(%s)', 'upper(%s)'), 'a.' . pick(qw(t t v c));
	my $pattern = join '', map { pick('k', 'K', '%', '%', '%', '1', '2', '_', '-', ' ') } 1 .. pick(1, 2, 3, 4);

	return tagged('pattern', "$subject " . pick('LIKE', 'LIKE', 'ILIKE', 'NOT LIKE', 'NOT ILIKE') . " '$pattern'");
}

sub time_test
{
	my $subject = pick('a.d', 'a.d', "date_trunc('month', a.d)", "a.d::timestamp AT TIME ZONE 'Asia/Tokyo'");

	return tagged('time', "$subject " . pick(qw(< <= = <> >= >)) . " timestamptz '2000-01-01' + interval '" . pick(0, 24, 100, 744, 5000) . " hours'");
}

sub leaf
{
	my ($outer) = @_;

	return pick(
		sub { list($outer) }, sub { list($outer) }, sub { subquery($outer) }, sub { subquery($outer) }, \&pattern, \&time_test,
		sub { simple_condition('a') },
		sub { pick("coalesce(a.i4, 3) < 9 + $outer", "a.t IS DISTINCT FROM 'k' || $outer", "(SELECT $outer) = 1", "a.n > 5 + $outer / 3.0") },
		sub { tagged('failing', pick('a.i4 < (SELECT 1 / 0 FROM t0 LIMIT 1)', "a.t LIKE 'k1_\\'") . ' AND a.id < 0') })->();
}

sub tree
{
	my ($outer, $depth) = @_;

	return leaf($outer) if $depth == 0 || chance(0.3);
	return '(' . join(pick(' OR ', ' OR ', ' AND '), map { tree($outer, $depth - 1) } 1 .. pick(2, 2, 3)) . ')';
}

sub random_case
{
	my $way = pick('plain', 'plain', 'plain', 'prepared', any_cursor());
	my $is_rescanned = $way eq 'plain' && chance(0.3);
	my $outer = $is_rescanned ? 'o' : $way eq 'prepared' ? '$1' : 1;

	@tags = $is_rescanned ? 'rescanned' : ();

	my $by_index = chance(0.35) ? pick("a.id > 100 * $outer AND ", 'a.i4 < (SELECT 200) AND ', '(a.id < 300 OR a.i4 = 0) AND ') : '';
	my $scan = 'SELECT a.id FROM ' . pick(@TABLES[ 0, 1 ]) . " a WHERE $by_index" . pick('', '', 'a.id % 2 = 0 AND ') . tree($outer, pick(0, 1, 1, 2));

	return {
		query => $is_rescanned ? "SELECT * FROM generate_series(0, 2) o, LATERAL ($scan OFFSET 0) l" : $scan,
		way => $way,
		tags => [@tags],
		may_fail => scalar(grep { $_ eq 'failing' } @tags),
		settings => { enable_seqscan => $by_index ? 'off' : 'on', enable_bitmapscan => pick('on', 'off'),
			enable_indexonlyscan => 'off', enable_nestloop => 'on', work_mem => '4MB' }
	};
}

run_differential(start_differential(), rounds => 2, cases => 110, tables => sub { random_tables(indexes => [qw(id i4)]) }, case => \&random_case);
covers(map { ("batched condition + rows + $_" => 3) } 'array', 'long list', qw(subquery pattern time failing rescanned prepared parallel),
	'fed by Index Scan', 'fed by Bitmap Heap Scan');
done_testing();
