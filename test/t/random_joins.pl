# Runtime filters forced against none, on random tables and queries.
#
# Every relation below has the columns id, a and b, where a and b are of the
# query's two key families.  scripts/test-mutants shows that this test fails
# when a safety rule is taken out.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomTables;
use Test::More;

my @families;
my $aliases = 0;

sub table
{
	my ($outer, @choices) = @_;
	my $name = 'r' . $aliases++;
	my @conditions = ('true', "$name.id % 3 = 0", "$name.id < 50");

	@conditions = ("$name.id % 4 = $outer", "$name.id = $outer") if $outer && chance(0.7);
	return sprintf 'SELECT id, %s AS a, %s AS b FROM %s %s WHERE %s', column_of($families[0]), column_of($families[1]), pick(@choices), $name, pick(@conditions);
}

# Few rows, or one for each key, so that joining it cannot multiply rows much.
sub dimension
{
	my ($outer, $key) = @_;
	my $rows = table($outer, @TABLES[ 1 .. 4 ]);

	return "SELECT * FROM ($rows) d" if $rows =~ /id = o$/;
	return chance(0.5) ? "SELECT DISTINCT ON ($key) * FROM ($rows) d ORDER BY $key, id" : "SELECT * FROM ($rows) d WHERE id < " . pick(4, 15);
}

sub joined
{
	my ($depth, $outer) = @_;
	my $key = pick('a', 'a', 'b');
	my $left = relation($depth - 1, chance(0.3) ? $outer : '');
	my $right = dimension($outer, $key);
	my $on = "l.$key = r.$key" . pick('', '', '', ' AND l.b = r.b', ' AND l.id <> r.id');
	my $type = pick(qw(INNER INNER INNER INNER LEFT LEFT RIGHT FULL EXISTS IN), 'NOT EXISTS', 'NOT IN');

	return "SELECT * FROM ($left) l WHERE $type (SELECT FROM ($right) r WHERE $on)" if $type =~ /EXISTS/;
	return "SELECT * FROM ($left) l WHERE $key $type (SELECT $key FROM ($right) r)" if $type =~ /^(NOT )?IN$/;

	my %common = (a => common_key($families[0]), b => common_key($families[1]));
	my ($a, $b) = map { pick("l.$_", "l.$_", "r.$_", "coalesce(r.$_, l.$_)", "coalesce(l.$_, $common{$_})", "coalesce(r.$_, $common{$_})") } qw(a b);

	return "SELECT coalesce(l.id, 0) * 16 + coalesce(r.id, 0)::int8 AS id, $a AS a, $b AS b FROM ($left) l $type JOIN ($right) r ON $on";
}

# Ties are broken by the text of the row, so that every answer is determined.
sub relation
{
	my ($depth, $outer) = @_;
	my $order = 'id, s::text';

	return 'SELECT count(*) AS id, a, b FROM (' . table($outer, @TABLES[ 0, 1 ]) . ') s GROUP BY a, b' if $depth == 0 && chance(0.25);
	return table($outer, @TABLES[ 0, 0, 1, 2 ]) if $depth == 0;
	return joined($depth, $outer) if chance(0.5);

	my $input = '(' . relation($depth - 1, $outer) . ') s';

	return pick(
		"SELECT * FROM $input ORDER BY b, id OFFSET 0",
		"SELECT * FROM $input ORDER BY $order LIMIT 200",
		"SELECT row_number() OVER (ORDER BY $order) AS id, a, b FROM $input",
		"SELECT DISTINCT ON (a) * FROM $input ORDER BY a, $order",
		"SELECT DISTINCT ON (b) * FROM $input ORDER BY b, $order",
		"SELECT count(*) AS id, a, b FROM $input GROUP BY a, b",
		"SELECT count(*) AS id, a, b FROM $input GROUP BY ROLLUP (b, a)",
		"WITH c AS MATERIALIZED (SELECT * FROM $input) SELECT id + (SELECT count(*) FROM c) AS id, a, b FROM c",
		"SELECT * FROM $input UNION ALL " . table($outer, @TABLES),
		"SELECT * FROM $input EXCEPT ALL " . table($outer, @TABLES));
}

# Which of two equal values stands for a group is not determined, so keys are
# shown only by whether they are NULL.
sub random_query
{
	my $outer = chance(0.4) ? 'o' : '';

	@families = (any_family(), any_family());

	my $rows = 'SELECT id, a IS NULL AS a, b IS NULL AS b FROM (' . joined($outer ? pick(1, 1, 2) : pick(1, 2, 2, 3), $outer) . ') j';

	return $rows if !$outer;
	return pick("SELECT * FROM generate_series(0, 7) o, LATERAL ($rows OFFSET 0) l", "SELECT o, (SELECT sum(id) FROM ($rows) r) FROM generate_series(0, 7) o");
}

run_differential(start_differential(), rounds => 3, cases => 100, tables => sub { random_tables() }, case => sub { return { query => random_query() }; });
covers('probe' => 150, 'rows removed' => 120, 'rows removed + parallel' => 5);
done_testing();
