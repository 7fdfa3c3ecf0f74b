# Filters that pass groupings, windows, set operations and CTEs, and skip in
# indexes.  Each row knows the size of its group, so a query can fail on a part of
# one; and the rows of some late keys fail whoever gets to them.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use Test::More;

my $KEYS = 600;

# The same key in four types, whose orders agree.
sub key_columns
{
	return "k, k::int8 AS big, 'k' || lpad(k::text, 4, '0') AS word, round(k, id % 3) AS exact";
}

sub facts
{
	my ($name, $is_partitioned) = @_;
	my $order = pick('id', 'k', 'k DESC');
	my $sql = "DROP TABLE IF EXISTS $name;
		CREATE TEMP TABLE source AS
		SELECT id, id % 2 AS tenant, id % 7 AS v, count(*) OVER (PARTITION BY k)::int AS size, (k IS NULL OR k < 500 OR k % 9 > 0)::int AS sound, " . key_columns() . "
		FROM (SELECT id, CASE WHEN id % 97 > 0 THEN floor($KEYS * random() ^ 1.5)::int END AS k FROM generate_series(1, 9000) id) r
		WHERE k % 11 IS DISTINCT FROM 3;
		CREATE TABLE $name (LIKE source)" . ($is_partitioned ? ' PARTITION BY HASH (' . pick('id', 'k') . ');' : ';');

	$sql .= "CREATE TABLE ${name}_$_ PARTITION OF $name FOR VALUES WITH (MODULUS 2, REMAINDER $_);" for $is_partitioned ? (0, 1) : ();
	$sql .= "INSERT INTO $name SELECT * FROM source ORDER BY $order; DROP TABLE source;";
	$sql .= "CREATE INDEX ON $name ($_);" for pick('k', 'k DESC', 'k NULLS FIRST'), pick('big', 'big, id'), 'word', 'exact', 'tenant, k';
	return "$sql VACUUM ANALYZE $name;";
}

sub tables
{
	return facts('f', 0) . facts('parted', 1) . "
		DROP TABLE IF EXISTS d;
		CREATE TABLE d AS SELECT id, id % 40 AS class, " . key_columns() . "
		FROM (SELECT id, CASE WHEN id % 50 > 0 THEN floor($KEYS * random())::int END AS k FROM generate_series(1, 700) id) r;
		CREATE INDEX ON d (k); VACUUM ANALYZE d;";
}

# Returns a tag, a WITH, and a subquery with the columns "key" and "value".
sub large_side
{
	my ($key) = @_;
	my $table = pick('f', 'f', 'parted');
	my $whole = '1 / (count(*) = max(size))::int';
	my $total = pick('sum(v)', $whole, $whole, 'sum(v / sound)', "sum(v / sound) * ($whole)");
	my $rows = pick('', '', '', ' WHERE 1 / sound = 1', ' WHERE k > 5 AND v < 9');
	my $over = "OVER (PARTITION BY $key)";
	my $grouped = "SELECT $key AS key, $total AS value FROM $table$rows GROUP BY $key";
	my %shapes = (
		grouped => $grouped,
		tenant => "SELECT $key AS key, sum(v / sound) AS value FROM $table WHERE tenant = 1 GROUP BY $key",
		plain => "SELECT $key AS key, id AS value FROM $table$rows" . pick('', " ORDER BY $key OFFSET 0"),
		window => "SELECT $key AS key, " . pick("1 / (count(*) $over = size)::int", "rank() OVER (PARTITION BY $key ORDER BY id)", "sum(v / sound) $over")
		  . " AS value FROM $table$rows",
		latest => "SELECT key, value FROM (SELECT $key AS key, id AS value, row_number() OVER (PARTITION BY $key ORDER BY id DESC) AS n FROM $table$rows) w WHERE n = 1",
		'DISTINCT ON' => "SELECT DISTINCT ON ($key) $key AS key, id AS value FROM $table$rows ORDER BY $key, id",
		'set operation' => "SELECT key, 1 / (v < 3)::int AS value FROM (SELECT $key AS key, v FROM f " . pick('EXCEPT', 'EXCEPT ALL')
		  . " SELECT $key, v FROM f WHERE v >= 3) s",
		intersection => "SELECT $key AS key, v AS value FROM f " . pick('INTERSECT', 'UNION') . " SELECT $key, v FROM parted",
		union => "SELECT key, 1 / (count(*) = 2 * max(size))::int AS value FROM (SELECT $key AS key, size FROM f UNION ALL "
		  . pick("SELECT $key, size FROM f", "(SELECT $key, size FROM f LIMIT 9999)") . ') u GROUP BY key',
		'over a join' => "SELECT a.$key AS key, $total AS value FROM $table a JOIN (SELECT DISTINCT class FROM d WHERE " . pick('true', 'true', 'id % 2 < 0')
		  . ") c ON c.class = a.v GROUP BY a.$key");
	my $shape = pick(sort(keys %shapes), 'grouped', 'grouped', 'window', 'CTE', 'CTE', 'shared CTE', 'shared CTE');

	return ($shape, "WITH c AS MATERIALIZED ($shapes{pick('grouped', 'window', 'plain')})", 'TABLE c') if $shape eq 'CTE';
	return ($shape, "WITH c AS (SELECT * FROM $table$rows)", "SELECT $key AS key, $total AS value FROM c GROUP BY $key") if $shape eq 'shared CTE';
	return ($shape, '', $shapes{$shape});
}

# Most have only early keys, so that a merge join stops before the rows that fail.
sub small_side
{
	my ($key, $variable) = @_;
	my $rows = pick("class = $variable", "class < 3 + $variable", "id % 9 > $variable", "100 / (class + 1) > 30 + $variable")
	  . pick(' AND k < 480', ' AND k < 480', ' AND k + 0 < 480', '');

	return "SELECT id, $key AS key FROM d WHERE $rows" . pick('', '', '', ' ORDER BY id LIMIT 12');
}

sub random_case
{
	my $use = pick(qw(once once once once rescanned prepared cursor limited parallel));
	my $variable = { rescanned => 'o', prepared => '$1' }->{$use} // pick(0, 1, 2);
	my $method = pick(qw(hashjoin hashjoin mergejoin mergejoin mergejoin nestloop));
	my $key = pick(qw(k k k big word exact));
	my ($shape, $with, $large) = large_side($key);
	my $small = small_side($key =~ /^(k|big)$/ ? pick('k', 'big') : $key, $variable);

	# A condition above the subquery, by which a Bloom Lookup could keep its rows.
	$large = "SELECT * FROM ($large OFFSET 0) kept WHERE value % 2 = o % 2" if $use eq 'rescanned' && chance(0.5);

	my $form = pick('JOIN', 'JOIN', 'LEFT JOIN', 'LEFT JOIN', 'IN', 'NOT EXISTS');
	my %settings = (enable_seqscan => pick('on', 'off'), map { ("enable_$_" => $method eq $_ ? 'on' : 'off') } qw(nestloop mergejoin hashjoin));
	my $query = "SELECT s.id, l.key, l.value FROM ($small) s $form ($large) l ON l.key = s.key" . pick('', '', '', ' AND l.value = s.id % 2');

	$query = "SELECT 0 AS id, l.key, l.value FROM ($large) l WHERE key IN (SELECT key FROM ($small) s)" if $form eq 'IN';
	$query = "SELECT 0 AS id, l.key, l.value FROM ($large) l WHERE NOT EXISTS (SELECT FROM ($small) s WHERE s.key = l.key)" if $form eq 'NOT EXISTS';
	$query .= ' UNION ALL SELECT s.id, c.' . $key . ', c.v FROM c ' . pick('JOIN', 'JOIN', 'JOIN', 'LEFT JOIN') . ' (' . small_side($key, $variable) . ") s ON s.key = c.$key"
	  if $shape eq 'shared CTE';

	# Equal numerics may be written differently, and a group shows any one of them.
	$query = "SELECT id, " . ($key eq 'exact' ? 'key::int' : 'key') . " AS key, value FROM ($query" . ($use eq 'limited' ? ' ORDER BY 2 ' . pick('', 'DESC') . ', 1, 3 LIMIT 9' : '') . ') j';
	$query = chance(0.5) ? "$with SELECT * FROM unnest('{1, 0, 2}'::int[]) o, LATERAL ($query OFFSET 0) l"
	  : "SELECT * FROM unnest('{1, 0, 2}'::int[]) o, LATERAL ($with $query OFFSET 0) l" if $use eq 'rescanned';
	$settings{max_parallel_workers_per_gather} = $use eq 'parallel' ? 2 : 0;
	$settings{enable_seqscan} = 'on' if $use eq 'parallel';
	$settings{enable_material} = 'on' if $method eq 'nestloop';
	return {
		query => $use eq 'rescanned' ? $query : "$with $query",
		way => { prepared => 'prepared', cursor => any_cursor() }->{$use},
		value => pick('force', 'force', 'on'),
		may_fail => 1,
		settings => \%settings,
		tags => [ $use, $shape, $form ] };
}

run_differential(start_differential(), rounds => 2, cases => 150, tables => \&tables, case => \&random_case);
covers(
	(map { ("$_ + rows removed + rows" => 3) } 'window', 'latest', 'DISTINCT ON', 'set operation', 'intersection', 'union', 'over a join'),
	(map { ("$_ + rows" => 3) } 'steady under Aggregate', 'steady under WindowAgg', 'seek by keys', 'seek by merge join', 'steady seek by keys',
		'steady seek by merge join', 'buffer', 'keys sent to workers', 'filtered CTE + CTE', 'filtered CTE + shared CTE'),
	'rows removed + rescanned + rows' => 5,
	error => 10);
done_testing();
