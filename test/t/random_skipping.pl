# Joins whose keys let a scan skip partitions, or find its pages in an index.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomStars;
use Test::More;

my @PARTITIONED = qw(RANGE LIST HASH levels);
my @INDEXED = qw(btree brin);

sub partitioned_fact
{
	my ($layout, $type) = @_;

	return partitioned("fact_$layout", $type, $layout, sub { "CREATE TABLE $_[0] $_[1];" })
	  . "INSERT INTO fact_$layout " . fact_rows($type, 3000, 0) . ';'
	  . (chance(0.3) ? "CREATE INDEX ON fact_$layout (k);" : '');
}

# Rows that change after the index is made end up far from their kin.
sub indexed_fact
{
	my ($method, $type) = @_;
	my $index = $method eq 'brin' ? '(k) WITH (pages_per_range = 2)' : pick('(k)', '(k DESC)', '(k NULLS FIRST, j)');

	return "CREATE TABLE fact_$method (" . fact_columns($type) . ") WITH (fillfactor = 90);
		INSERT INTO fact_$method " . fact_rows($type, 4000, 400) . ";
		CREATE INDEX ON fact_$method USING $method $index;
		UPDATE fact_$method SET pad = pad || '.' WHERE id % 17 = 0 OR id BETWEEN 400 AND 440;
		DELETE FROM fact_$method WHERE id % 29 = 0;";
}

sub tables
{
	my $sql = 'DROP SCHEMA IF EXISTS facts CASCADE; CREATE SCHEMA facts;';

	for my $layout (@PARTITIONED, @INDEXED)
	{
		my $type = key_type();

		$sql .= (grep { $_ eq $layout } @INDEXED) ? indexed_fact($layout, $type) : partitioned_fact($layout, $type);
		$sql .= dimension("dimension_$layout", $type, 1100) . "ANALYZE fact_$layout, dimension_$layout;";
	}
	return $sql;
}

sub random_case
{
	my $layout = pick(@PARTITIONED, @INDEXED, 'brin');
	my $case = star_case("fact_$layout", "dimension_$layout");

	push @{ $case->{tags} }, $layout;
	$case->{settings}{enable_indexscan} = $case->{settings}{enable_bitmapscan} = pick('on', 'off', 'off');
	$case->{settings}{enable_parallel_append} = pick('on', 'on', 'off');
	$case->{settings}{max_parallel_workers_per_gather} = chance($case->{tags}[0] eq 'once' ? 0.35 : 0.04) ? 2 : 0;
	return $case;
}

my $node = start_differential();

sql($node, 'ALTER DATABASE postgres SET search_path = facts, public');
run_differential($node, rounds => 3, cases => 100, tables => \&tables, case => \&random_case);
covers(
	(map { ("partitions skipped + rows + $_" => 5) } @PARTITIONED, qw(on parallel rescanned prepared cursor), 'short hashes'),
	(map { ("$_ index + rows" => 10, "$_ index + rows + on" => 1, "$_ index + parallel" => 1, "$_ index + rescanned" => 1) } @INDEXED));
done_testing();
