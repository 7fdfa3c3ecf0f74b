# A fact table in a random layout, a dimension with keys of the same family, and
# queries that join the two.  Both have a key k made from a number below 1000.
package RandomStars;

use strict;
use warnings FATAL => 'all';

use Bloom;
use Exporter 'import';

our @EXPORT = qw(key_type partitioned fact_columns fact_rows dimension star_case);

# A type and its value for X; then another of its family, for the dimension.
# The mixed case sorts differently under each collation.
my $word = q{CASE X % 2 WHEN 0 THEN 'k' ELSE 'K' END || lpad(X::text, 4, '0')};
my %TYPES = (
	int2 => [ 'int2', 'X - 100', 'int8', 'X - 100 + (X % 9 = 0)::int * 65536' ],
	int4 => [ 'int4', 'X - 100', 'int8', 'X - 100 + (X % 9 = 0)::int * 4294967296' ],
	int8 => [ 'int8', '(X - 500) * 1000000::int8', 'int4', '(X - 500) * 1000000' ],
	date => [ 'date', q{CASE X WHEN 999 THEN 'infinity' ELSE date '1999-06-01' + X END} ],
	time => [ 'timestamptz', q{timestamptz '1999-12-01 00:00:00.5+00' + X * interval '1 hour'} ],
	text => [ 'text', "at_times_toasted($word)", 'varchar', "at_times_toasted($word)" ],
	icu => [ 'text COLLATE "und-x-icu"', $word, 'text', $word ],
	folded => [ 'text COLLATE folded', $word, 'text', "upper($word)" ],
	padded => [ 'char(9)', $word, 'char(6)', $word ],
	numeric => [ 'numeric', q{CASE X WHEN 999 THEN 'NaN' ELSE X / 4.0 END}, 'numeric(9, 3)', 'X / 4.0' ],
	float => [ 'float8', q{CASE X WHEN 999 THEN 'NaN' ELSE X - 100::float8 END}, 'float4', q{CASE X WHEN 100 THEN '-0' ELSE X - 100::float4 END} ],
	uuid => [ 'uuid', q{lpad(X::text, 32, '0')::uuid} ]);

sub key_type { return pick(sort(keys %TYPES), qw(int4 int8 date)); }

sub value_of { return '(' . $TYPES{ $_[0] }[1] =~ s/X/($_[1])/gr . ')'; }

sub fact_columns { return "id int, k $TYPES{$_[0]}[0], j int, pad text"; }

# Bounds for one level, which together hold any row.  Those of j are below 10.
sub bounds
{
	my ($strategy, $column, $type) = @_;
	my $value = sub { return $column eq 'k' ? value_of($type, $_[0]) : int($_[0] / 100); };

	return map { "FOR VALUES WITH (MODULUS 5, REMAINDER $_)" } 0 .. 4 if $strategy eq 'HASH';
	if ($strategy eq 'LIST')
	{
		my @lists = map { my $first = $_ * 200; $column eq 'k' ? join(', ', map { $value->($first + $_) } 0 .. 24) : $value->($first) } 0 .. 3;

		$lists[0] .= ', NULL' if chance(0.5);
		return (map { "FOR VALUES IN ($_)" } @lists), 'DEFAULT';
	}

	my @cuts = ('MINVALUE', (map { $value->($_) } 100, 200, 400, 600, 900), 'MAXVALUE');

	return (map { "FOR VALUES FROM ($cuts[$_]) TO ($cuts[$_ + 1])" } grep { $_ == 2 || chance(0.8) } 0 .. 5), 'DEFAULT';
}

# $leaf takes a partition's name and its PARTITION OF clause, and returns SQL.
sub partitions_of
{
	my ($name, $strategy, $column, $type, $depth, $leaf) = @_;
	my $number = 0;

	return join '', map {
		my ($child, $clause) = ($name . '_' . $number++, "PARTITION OF $name $_");
		my ($next, $by) = (pick(qw(RANGE LIST HASH)), $column eq 'j' ? 'k' : pick('k', 'j'));

		$depth > 1 && chance(0.4)
		  ? "CREATE TABLE $child $clause PARTITION BY $next ($by);" . partitions_of($child, $next, $by, $type, $depth - 1, $leaf)
		  : $leaf->($child, $clause);
	} bounds($strategy, $column, $type);
}

# The layout is RANGE, LIST, HASH or "levels".
sub partitioned
{
	my ($name, $type, $layout, $leaf) = @_;
	my ($strategy, $column, $depth) = $layout eq 'levels' ? (pick(qw(RANGE LIST HASH)), pick('k', 'j'), 2) : ($layout, 'k', 1);

	return "CREATE TABLE $name (" . fact_columns($type) . ") PARTITION BY $strategy ($column);" . partitions_of($name, $strategy, $column, $type, $depth, $leaf);
}

# Nearly in the order of their keys.
sub fact_rows
{
	my ($type, $rows, $width) = @_;

	return 'SELECT id, ' . value_of($type, 'x') . ", id % 10, repeat('.', $width) FROM generate_series(0, $rows - 1) id,
		LATERAL (SELECT CASE WHEN id % 701 = 3 THEN id * 7 % 1000 WHEN id % 211 <> 5 THEN id * 1000 / $rows END AS x) s";
}

# Some keys repeat, some are NULL, and those from 1000 up have no partner.
sub dimension
{
	my ($name, $type, $rows) = @_;
	my ($own, $value, @other) = @{ $TYPES{$type} };
	my ($other, $other_value) = @other ? @other : ($own, $value);

	return "CREATE TABLE $name (id int, x int, k $own, other $other, j int);
		INSERT INTO $name SELECT id, X, $value, $other_value, id / 3 % 10 FROM generate_series(0, $rows - 1) id,
		LATERAL (SELECT CASE WHEN id % 83 = 1 THEN id - 1 WHEN id % 97 <> 2 THEN id END AS X) s;";
}

sub few_keys
{
	my ($variable) = @_;
	my $first = pick(int rand 1000, int rand 1000, 99, 100, 199, 200, 400, 599, 900, 990);

	return pick("d.id BETWEEN $variable * 300 AND $variable * 310", "d.id = $first - $variable * 99", "d.id < $variable * $variable * 250") if $variable;
	return pick(("d.id BETWEEN $first AND $first + " . pick(0, 1, 3, 20, 60)) x 5, ("d.id IN ($first, " . int(rand 1000) . ')') x 2,
		'd.id % ' . pick(7, 200) . ' = 2', 'd.id < 0', 'd.x IS NULL', "d.id + 0 = d.id AND d.id > $first");
}

# %own may have other ways to choose the conditions on "keys" and on "rows".  Each
# is a function, and is given the name of what varies, if anything does.
sub star_case
{
	my ($fact, $dimension, %own) = @_;
	my $use = pick(qw(once once once rescanned prepared cursor));
	my $variable = { rescanned => 'o', prepared => '$1' }->{$use};
	my $on = 'f.k = d.' . pick('k', 'other') . pick('', '', '', ' AND f.j = d.j');
	my $keys = "(SELECT * FROM $dimension d WHERE " . ($own{keys} // \&few_keys)->($variable) . ') d';
	my $rows = pick('true', 'true', 'f.j < 7', 'f.k IS NOT NULL', $variable ? "f.j > $variable" : 'f.id % 2 = 0', "f.k >= (SELECT k FROM $dimension WHERE id = 150)");
	my $facts = "(SELECT * FROM $fact f WHERE " . ($own{rows} ? $own{rows}->($variable) : $rows) . ') f';
	my $query = pick(
		("SELECT f.id, d.id AS partner FROM $facts JOIN $keys ON $on") x 2,
		"SELECT f.id FROM $facts JOIN $keys ON $on",
		"SELECT f.id FROM $facts WHERE EXISTS (SELECT FROM $keys WHERE $on)",
		"SELECT f.id, d.id AS partner FROM $facts RIGHT JOIN $keys ON $on",
		"SELECT f.id, e.id AS partner FROM $facts JOIN $keys ON $on JOIN $dimension e ON e.id = f.j AND e.id IN (1, 2, 8)",
		"SELECT f.n, d.id FROM (SELECT k, j, count(*) AS n FROM $facts GROUP BY k, j) f JOIN $keys ON $on",
		pick("SELECT count(*), count(d.id) AS matched FROM $facts " . pick('LEFT', 'FULL') . " JOIN $keys ON $on",
			"SELECT count(*) FROM $facts WHERE NOT EXISTS (SELECT FROM $keys WHERE $on)"));

	return {
		query => $use eq 'rescanned' ? "SELECT * FROM unnest('{1, 0, 2, 2}'::int[]) o, LATERAL ($query OFFSET 0) l" : $query,
		way => { prepared => 'prepared', cursor => pick('NO SCROLL CURSOR', 'SCROLL CURSOR') }->{$use},
		value => pick('force', 'force', 'on'),
		settings => { enable_seqscan => 'on', enable_nestloop => 'off', enable_mergejoin => pick('on', 'off', 'off'), DateStyle => pick('ISO', 'SQL, DMY') },
		tags => [$use] };
}

1;
