# Bloom Lookup, Bloom Cache and Bloom Set against PostgreSQL's own rescans, on
# random tables.  The plan stays the same, so most queries also show the order
# in which each pass got its rows.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomTables;
use Test::More;

my (@families, @tags, $may_fail);

sub tagged
{
	my %choices = @_;
	my $tag = pick(sort keys %choices);

	push @tags, $tag;
	return $choices{$tag};
}

sub rows_of { return sprintf 'SELECT id, %s AS a, %s AS a2, %s AS b, t FROM %s', (map { column_of($families[$_]) } 0, 0, 1), $_[0]; }

# Rows with the columns id, a, a2, b and t.  Some depend on the outermost loop's n.
sub input
{
	my ($has_n) = @_;
	my $rows = rows_of(pick(qw(t0 t1 t1 t1 t2 t2 t3 t4))) . ' x WHERE '
	  . pick('true', 'true', 'id % 3 > 0', 'id BETWEEN 5 AND 600', simple_condition('x'), $has_n ? ('id % 3 <> n') x 3 : ());

	return tagged(
		table => "($rows)",
		'table again' => "($rows)",
		subquery => "($rows OFFSET 0)",
		sorted => "($rows ORDER BY id DESC LIMIT 500)",
		CTE => "(WITH c AS MATERIALIZED ($rows) SELECT * FROM c)",
		'outer CTE' => 'shared',
		function => "(SELECT id, " . join(', ', map { column_of($families[ $_ eq 'b' ]) . " AS $_" } qw(a a2 b)) . ', t FROM rows_of_t1())',
		join => "(SELECT r.* FROM ($rows) r JOIN t2 USING (id) OFFSET 0)");
}

sub condition
{
	my $equality = tagged(
		one => 'i.a = o.a',
		swapped => 'o.a = i.a',
		two => 'i.a = o.a AND o.b = i.b',
		'OR of values' => '(i.a = o.a OR i.a = o.a2)',
		'OR of keys' => '(i.a = o.a OR i.a2 = o.a OR i.b = o.b AND i.id > 40)',
		'OR without key' => '(i.a = o.a OR i.b IS NULL AND o.id % 5 = 0 OR i.id = 7)',
		'AND of ORs' => '(i.a = o.a OR i.a2 = o.a2) AND (i.b = o.b OR i.id % 7 = o.id % 9)',
		'not distinct' => 'i.a IS NOT DISTINCT FROM o.a',
		array => 'i.a = ANY (ARRAY[o.a, o.a, NULL]) AND i.id > 3',
		'array and key' => 'i.id % 4 = ANY (ARRAY[o.id % 3, 3]) AND i.b = o.b',
		computed => 'i.id / 3 = o.id + 1');
	my $divisor = pick(37, 555, 5000);

	return $equality . pick('', '', ' AND i.id <> o.id', ' AND i.id % 2 = 0') if !($may_fail = chance(0.15));
	return pick("$equality AND 1 / (i.id - $divisor) < 2", "1 / (i.id - $divisor) < 2 AND $equality", "i.id + 0 / (i.id - $divisor) = o.id + 0 / (o.id - $divisor)");
}

sub random_query
{
	my ($is_ordered, $has_n) = @_;
	my $outer = '(' . rows_of(pick(qw(t1 t2 t2))) . ' WHERE id < ' . pick(4, 40, 90) . ') o';
	my ($inner, $on) = (input($has_n) . ' i', condition());
	my $from = "FROM $inner WHERE $on";
	my $all = $is_ordered ? q{md5(string_agg(i.id || coalesce(i.t, ''), ','))} : 'sum(i.id)';
	my $order = $is_ordered ? '' : 'ORDER BY i.id';
	my $place = $is_ordered ? 'row_number() OVER ()' : 0;
	my $large = rows_of('t0');
	my $keys = pick('a', 'a', 'a', 'a, b');
	my $in = sub { "(o." . ($keys =~ s/, /, o./r) . ") $_[0] (SELECT $keys FROM ($large) i WHERE " . pick('true', 'a IS NOT NULL', $has_n ? 'id % 50 <> n' : ()) . ')' };

	return tagged(
		'inner join' => "SELECT $place AS place, o.id, i.id AS other, i.t FROM $outer JOIN $inner ON $on",
		'left join' => "SELECT $place AS place, o.id, i.id AS other FROM $outer LEFT JOIN $inner ON $on",
		'semi join' => "SELECT o.id FROM $outer WHERE " . pick('', 'NOT ') . "EXISTS (SELECT $from)",
		aggregate => "SELECT o.id, (SELECT $all $from) FROM $outer",
		first => "SELECT o.id, (SELECT i.id $from $order LIMIT 1), EXISTS (SELECT $from OFFSET 1) FROM $outer",
		'ARRAY and ANY' => "SELECT o.id, ARRAY(SELECT i.id $from $order LIMIT 9), o.id % 50 < ANY (SELECT i.id % 50 $from) AS some FROM $outer",
		lateral => "SELECT o.id, l.* FROM $outer, LATERAL (SELECT i.id AS other, i.t $from $order LIMIT 3) l",
		'hash join' => "SELECT o.id, (SELECT $all FROM $inner JOIN (" . rows_of('t3') . ') d USING (' . $keys . ") WHERE d.id % 9 = o.id % 11) FROM $outer",
		'NOT IN a scan' => "SELECT o.id FROM $outer WHERE " . $in->('NOT IN'),
		'IN an output' => 'SELECT o.id, ' . $in->('IN') . " AS is_in FROM $outer");
}

sub random_case
{
	my $is_ordered = chance(0.85);
	my $has_n = chance(0.25);

	@families = (any_family(), any_family());
	@tags = ();

	my $query = random_query($is_ordered, $has_n);
	my $is_hashed = $tags[-1] eq 'hash join';

	$query = "SELECT n, l.* FROM generate_series(0, 2) n, LATERAL ($query OFFSET 0) l" if $has_n;
	return {
		query => 'WITH shared AS MATERIALIZED (' . rows_of('t1') . ") $query",
		way => chance(0.15) ? any_cursor() : 'plain',
		value => pick('force', 'force', 'on'),
		may_fail => $may_fail,
		tags => [@tags],
		settings => {
			'bloomfilter.change_plans' => 'off',
			max_parallel_workers_per_gather => $is_ordered ? 0 : 2,
			work_mem => pick('64kB', '64kB', '4MB'),
			enable_nestloop => $is_hashed ? 'off' : 'on',
			enable_hashjoin => $is_hashed ? 'on' : pick('on', 'off', 'off'),
			enable_mergejoin => 'off',
			enable_memoize => pick('on', 'off') } };
}

sub tables
{
	my @sizes = (2500, 500, 150, 30, pick(0, 1));

	return join '', (map { random_table($TABLES[$_], $sizes[$_], range => pick(30, 300, 3000), partitioned => $_ == 1 ? 0 : 0.3) } 0 .. $#TABLES),
	  'CREATE FUNCTION rows_of_t1() RETURNS SETOF t1 ROWS 5000 LANGUAGE plpgsql AS $$ BEGIN RETURN QUERY TABLE t1; END $$;';
}

run_differential(start_differential(), rounds => 2, cases => 110, tables => \&tables, case => \&random_case);
covers(
	(map { ("Bloom Lookup + $_" => 3) } 'table', 'subquery', 'CTE', 'outer CTE', 'function', 'inner join', 'left join', 'semi join', 'aggregate', 'first',
		'lateral', 'hash join', 'OR of values', 'OR of keys', 'OR without key', 'AND of ORs', 'not distinct', 'array', 'computed', 'short hashes', 'on'),
	'Bloom Lookup + spilled' => 3,
	'Bloom Lookup + partial lookup table' => 3,
	'Bloom Lookup + parallel' => 1,
	'rows without a partner dropped' => 1,
	'Bloom Cache' => 10,
	'Bloom Set + NOT IN a scan' => 3,
	'Bloom Set + IN an output' => 3);
done_testing();
