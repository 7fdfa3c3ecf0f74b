# Random tables whose columns hold the same few keys in many types.
package RandomTables;

use strict;
use warnings FATAL => 'all';

use Bloom;
use Exporter 'import';

our @EXPORT = qw(random_table random_tables column_of common_key any_family simple_condition @TABLES);
our @TABLES = map { "t$_" } 0 .. 4;

# The columns of a family can be compared with each other.  X is a number.
my %FAMILIES = (
	number => {
		i2 => 'X::int2',
		i4 => 'X::int4',
		i8 => 'X + (id % 50 = 7)::int * SPREAD',
		n => 'round(X, (random() * 2)::int)' },
	text => { t => q{at_times_toasted('k' || X)}, v => q{(at_times_toasted('k' || X) || repeat(' ', (random() * 1.2)::int))::varchar}, c => q{('k' || X)::char(8)} },
	folded => { ci => q{(CASE WHEN random() < 0.5 THEN 'k' ELSE 'K' END || X) COLLATE folded} },
	citext => { ct => q{(CASE WHEN random() < 0.5 THEN 'k' ELSE 'K' END || X)::citext} },
	float => { f4 => q{CASE X WHEN 1 THEN 'NaN' ELSE X::float4 END}, f8 => q{CASE X WHEN 0 THEN '-0' WHEN 1 THEN 'NaN' ELSE X::float8 END} },
	date => { d => q{CASE id % 97 WHEN 5 THEN 'infinity' ELSE date '2000-01-01' + X END} },
	uuid => { u => 'md5(X::text)::uuid' });

sub any_family { return pick(qw(number number number text text folded citext float date uuid)); }

sub column_of { return pick(sort keys %{ $FAMILIES{ $_[0] } }); }

# A literal for the key that skewed columns have most of.
sub common_key { return { number => '0', float => "'0'", date => "'2000-01-01'", uuid => "md5('0')::uuid" }->{ $_[0] } // "'k0'"; }

# A condition of the kind that Bloom Scan can test in batches.
sub simple_condition
{
	my ($alias) = @_;
	my $column = pick(qw(i2 i4 i8 n f4 f8 d t c late));
	my $value = sub {
		my $n = pick(0, 1, 2, 7, 20, 150, 2000);

		return pick("date '2000-01-01' + $n", "date '2000-01-01' + $n", "timestamp '2000-01-08 12:00'", "date 'infinity'") if $column eq 'd';
		return "'k$n'" if $column =~ /^[tc]$/;
		return pick($n, "${n}.5::float4", "'NaN'::float8", "'-0'::float8", "'Infinity'::float4") if $column =~ /^f/;
		return pick($n, $n, "${n}::int2", "${n}::int8", "$n + 4294967296", "-$n", "(SELECT $n)", $column eq 'n' ? "$n.5" : '(SELECT NULL::int)');
	};
	my $condition = "$alias.$column " . pick(
		(map { pick(qw(<> < <= > >= >= <>)) . ' ' . $value->() } 1 .. 5),
		'= ' . $value->(),
		'BETWEEN ' . $value->() . ' AND ' . $value->(),
		pick('IN', 'NOT IN') . ' (' . join(', ', $value->(), $value->(), pick($value->(), $value->(), 'NULL')) . ')',
		pick('IS NULL', 'IS NOT NULL'));

	return chance(0.15) ? "($condition OR " . simple_condition($alias) . ')' : $condition;
}

# What the shape does not give is chosen at random.
sub random_table
{
	my ($name, $rows, %shape) = @_;
	my $range = $shape{range} // pick(30, 300, 3000);
	my $nulls = $shape{nulls} // pick(0, 0.05, 0.5);
	my $skew = $shape{skew} // pick(1, 1, 3);
	my $spread = pick(0, 2**32);
	my %all = map { %$_ } values %FAMILIES;
	my %order = map { $_ => rand } sort keys %all;
	my $value = "(CASE WHEN random() >= $nulls THEN floor($range * random() ^ $skew)::int END)";
	my $columns = join ', ',
	  map { ($all{$_} =~ s/X/(id % 7 * 0 + $value)/gr =~ s/SPREAD/${spread}::int8/r) . " AS $_" } sort { $order{$a} <=> $order{$b} } keys %all;
	my $sql = "DROP TABLE IF EXISTS $name CASCADE;
		CREATE TEMP TABLE source AS SELECT id, repeat('.', id % 40) AS doomed, $columns FROM generate_series(1, $rows) id;";

	if (chance($shape{partitioned} // 0.3))
	{
		$sql .= "CREATE TABLE $name (LIKE source) PARTITION BY HASH (" . pick('id', 'i4') . ');';
		$sql .= "CREATE TABLE ${name}_$_ PARTITION OF $name FOR VALUES WITH (MODULUS 3, REMAINDER $_);" for 0 .. 2;
	}
	else
	{
		$sql .= "CREATE TABLE $name (LIKE source);";
	}
	$sql .= "INSERT INTO $name TABLE source; DROP TABLE source; ALTER TABLE $name DROP doomed, ADD late int DEFAULT 7;";
	$sql .= "UPDATE $name SET late = i4 WHERE id % 13 = 0;" if chance(0.5);
	$sql .= "DELETE FROM $name WHERE id % 11 = 0;" if chance(0.3);
	$sql .= "CREATE INDEX ON $name ($_);" for @{ $shape{indexes} // [ grep { chance(0.3) } qw(id i4 t) ] };
	$sql .= "VACUUM ANALYZE $name;" if chance($shape{analyzed} // 0.8);
	return $sql;
}

# From large to small, and the last may be empty.
sub random_tables
{
	my @sizes = (pick(1500, 6000), 700, pick(60, 300), pick(5, 40), pick(0, 1, 100));

	return join '', map { random_table($TABLES[$_], $sizes[$_], @_) } 0 .. $#TABLES;
}

1;
