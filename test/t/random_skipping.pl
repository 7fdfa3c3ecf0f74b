# Joins whose keys let a scan skip partitions, or find its pages or its rows in an index.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomStars;
use Test::More;

my @PARTITIONED = qw(RANGE LIST HASH levels);
my @INDEXED = qw(btree brin);
my %BTREES = (
	composite => [ '(j, k)', '(j DESC NULLS LAST, k, id)', '(j, k DESC) INCLUDE (id)' ],
	partial => [ '(k) WHERE j < 7', '(k DESC, j) WHERE j < 7 AND k IS NOT NULL' ],
	descending => [ '(k DESC)', '(k DESC NULLS LAST, j DESC)' ]);
my @FETCHED = sort keys %BTREES;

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

# Rows are short, and a key has a few on each of several pages, so that it pays
# to fetch them singly.  An update of pad stays on its page and out of the index.
# The VACUUM leaves redirects, and free slots before the older versions.
sub fetched_fact
{
	my ($layout, $type) = @_;
	my $update = sub { return "UPDATE fact_$layout SET pad = pad || '.' WHERE $_[0];" };

	return "CREATE TABLE fact_$layout (" . fact_columns($type) . ") WITH (fillfactor = 70);
		INSERT INTO fact_$layout " . fact_rows($type, 12000, 20) . " ORDER BY id % 3, id;
		UPDATE fact_$layout SET j = NULL WHERE id % 53 = 0;" . $update->('id % 11 = 0') . "
		CREATE INDEX ON fact_$layout " . pick(@{ $BTREES{$layout} }) . ';' . $update->('id % 7 = 0') . "
		DELETE FROM fact_$layout WHERE id % 29 = 0;
		VACUUM fact_$layout;
		UPDATE fact_$layout SET j = (j + 1) % 10 WHERE id % 31 = 0;" . $update->('id % 14 < 2') . '
		BEGIN;' . $update->('id % 13 = 0') . 'ROLLBACK;';
}

sub fetched_tables
{
	return 'DROP SCHEMA IF EXISTS facts CASCADE; CREATE SCHEMA facts;' . join '', map {
		my $type = key_type();

		fetched_fact($_, $type) . dimension("dimension_$_", $type, 1100) . "ANALYZE fact_$_, dimension_$_;";
	} @FETCHED;
}

# Some fix an index's first column or imply its predicate, and some nearly do.
sub condition_on_j
{
	my ($layout, $variable) = @_;
	my $value = $variable ? pick($variable, $variable, "nullif($variable, 0)") : int rand 10;

	return pick("f.j = $value", "${value}::int8 = f.j", 'f.j = 3') if $layout eq 'composite' && chance(0.7);
	return pick('f.j < 5', 'f.j < 7', 'f.j = 3') if $layout eq 'partial' && chance(0.5);
	return pick("f.j = $value", 'f.j < 8', 'f.j IS NULL', "f.j IN (2, $value)", 'true', 'true');
}

sub scattered_keys
{
	my ($variable) = @_;

	return 'd.id IN (' . join(', ', map { int(rand 900) . ($variable ? " + $variable * 40" : '') } 0 .. pick(0, 1, 3, 6)) . ')';
}

sub random_case
{
	my ($layout, %own) = @_;
	my $case = star_case("fact_$layout", "dimension_$layout", %own);

	push @{ $case->{tags} }, $layout;
	$case->{settings}{enable_indexscan} = $case->{settings}{enable_bitmapscan} = pick('on', 'off', 'off');
	$case->{settings}{enable_parallel_append} = pick('on', 'on', 'off');
	$case->{settings}{max_parallel_workers_per_gather} = chance($case->{tags}[0] eq 'once' ? 0.35 : 0.04) ? 2 : 0;
	return $case;
}

# PostgreSQL itself would use the index, if it were allowed to.
sub fetching_case
{
	my $layout = pick(@FETCHED, 'composite');
	my $case = random_case($layout, keys => \&scattered_keys, rows => sub { condition_on_j($layout, @_) });

	$case->{settings}{enable_indexscan} = $case->{settings}{enable_bitmapscan} = 'off';
	return $case;
}

my $node = start_differential();

sql($node, 'ALTER DATABASE postgres SET search_path = facts, public');
run_differential($node, rounds => 3, cases => 100, tables => \&tables, case => sub { random_case(pick(@PARTITIONED, @INDEXED, 'brin')) });
covers(
	(map { ("partitions skipped + rows + $_" => 5) } @PARTITIONED, qw(on parallel rescanned prepared cursor), 'short hashes'),
	(map { ("$_ index + rows" => 10, "$_ index + rows + on" => 1, "$_ index + parallel" => 1, "$_ index + rescanned" => 1) } @INDEXED));

run_differential($node, rounds => 2, cases => 80, tables => \&fetched_tables, case => \&fetching_case);
covers(
	(map { ("rows fetched + rows + $_" => 5) } @FETCHED),
	(map { ("rows fetched + rows + $_" => 1) } qw(on parallel rescanned prepared cursor)),
	'rows fetched + composite + prepared' => 1);
is(sql($node, "SELECT count(*) FROM pg_stat_user_tables WHERE schemaname = 'facts' AND n_tup_hot_upd > 3000"), scalar @FETCHED, 'rows were updated within their pages');
done_testing();
