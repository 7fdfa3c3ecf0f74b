# Joins on ranges, with operands that can fail in their second readings.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use Test::More;

# X is a number of hours.
my %COLUMNS = (
	i2 => 'X::int2', i4 => 'X', i8 => 'X::int8', d => "date '2000-03-01' + X / 24",
	ts => "timestamp '2000-03-01' + X * interval '1 hour'", tz => "timestamptz '2000-03-01 UTC' + X * interval '1 hour'");
my %EXTREMES = (
	i2 => [ -32768, 32767 ], i4 => [ -2147483648, 2147483647 ], i8 => [ '-9223372036854775808', '9223372036854775807' ],
	d => [ '-infinity', 'infinity', '5874897-12-31' ], map { $_ => [ '-infinity', 'infinity', '294276-12-01' ] } qw(ts tz));
my @NAMES = sort keys %COLUMNS;
my @FAMILIES = ([qw(i2 i4 i8)], [qw(d ts tz)], [qw(d ts tz)]);
my $key;

sub value_of { return $COLUMNS{ $_[0] } =~ s/X/($_[1])/r; }

sub columns_of
{
	my ($hours, $prefix) = @_;

	return join ', ', map {
		sprintf "CASE WHEN random() < 0.02 THEN NULL WHEN random() < 0.02 THEN '%s' ELSE %s END AS $prefix$_", pick(@{ $EXTREMES{$_} }), value_of($_, $hours)
	} @NAMES;
}

sub tables
{
	my ($round) = @_;

	$key = (qw(tz i4 d ts))[ ($round - 1) % 4 ];
	return 'DROP TABLE IF EXISTS parted, indexed, spans;
		CREATE TABLE indexed WITH (fillfactor = 20) AS SELECT id, ' . columns_of('id * 2', '') . " FROM generate_series(0, 1499) id;
		CREATE INDEX ON indexed USING " . ($round % 2 ? "btree ($key)" : "brin ($key) WITH (pages_per_range = 1)") . ";
		CREATE TABLE parted (LIKE indexed) PARTITION BY RANGE ($key);
		CREATE TABLE parted_rest PARTITION OF parted DEFAULT;"
	  . join('', map { sprintf "CREATE TABLE parted_$_ PARTITION OF parted FOR VALUES FROM (%s) TO (%s);", value_of($key, 480 * $_), value_of($key, 480 * $_ + 480) } 0 .. 4)
	  . 'INSERT INTO parted TABLE indexed;
		CREATE TABLE spans AS SELECT id, ' . columns_of('id * 48', 'a') . ', ' . columns_of('id * 48 + id % 5 * 24 - 24', 'b') . '
		FROM generate_series(0, 59) id; ANALYZE parted, indexed, spans;';
}

# Those with arithmetic fail for the extremes.
sub comparison
{
	my ($column, $family, $end) = @_;
	my $bound = "s.$end" . pick(@$family);
	my $operator = ($end eq 'a' ? '>' : '<') . pick('', '=');

	$bound = sprintf pick("%s + interval '1 day'", "%s - interval '1 month'", "date_trunc('week', %s)", '%s::date'), $bound
	  if $bound !~ /i\d/ && chance(0.25);
	return chance(0.7) ? "f.$column $operator $bound" : "$bound " . $operator =~ tr/<>/></r . " f.$column";
}

sub random_case
{
	my $family = pick(@FAMILIES);
	my $column = chance(0.6) && grep({ $_ eq $key } @$family) ? $key : pick(@$family);
	my $facts = pick('parted', 'parted', 'indexed');
	my $way = pick('plain', 'plain', 'plain', 'prepared', any_cursor());
	my $is_rescanned = $way eq 'plain' && chance(0.2);
	my $number = $is_rescanned ? 'o' : $way eq 'prepared' ? '$1' : pick(0, 1, 2);
	my $on = join ' AND ', (map { comparison($column, $family, $_) } @{ pick([qw(a b)], [qw(a b)], [qw(b a)], ['a'], ['b']) }),
	  chance(0.15) ? 'f.id % 2 = s.id % 2' : ();
	my $few = pick("s.id % 20 = $number", "s.id BETWEEN 30 AND 31 + $number", "s.id < current_setting('random.few')::int",
		"s.id = (SELECT max(id) - $number FROM spans)", "CASE WHEN s.id < 3 THEN true WHEN s.id > 99 THEN s.id < 9 / $number END");
	my $query = pick(
		"SELECT f.id, s.id AS other FROM $facts f JOIN spans s ON $on WHERE $few",
		"SELECT f.id, s.id AS other FROM spans s LEFT JOIN $facts f ON $on WHERE $few",
		"SELECT f.id, s.id AS other FROM $facts f LEFT JOIN spans s ON $on AND $few",
		"SELECT f.id FROM $facts f WHERE " . pick('', '', 'NOT') . " EXISTS (SELECT FROM spans s WHERE $on AND $few)",
		"SELECT s.id FROM spans s WHERE $few AND " . pick('', 'NOT') . " EXISTS (SELECT FROM $facts f WHERE $on)");

	return {
		query => $is_rescanned ? "SELECT * FROM generate_series(0, 2) o, LATERAL ($query OFFSET 0) l" : $query,
		way => $way,
		tags => [ $is_rescanned ? 'rescanned' : (), $few =~ /setting|SELECT/ ? 'operand' : () ],
		may_fail => scalar($query =~ m{interval|date|/}),
		settings => { enable_nestloop => 'on', enable_seqscan => 'on', enable_indexscan => 'off', enable_bitmapscan => 'off', enable_material => 'on', 'random.few' => 4,
			TimeZone => pick('UTC', 'America/Los_Angeles', 'Pacific/Kiritimati') }
	};
}

run_differential(start_differential(), rounds => 2, cases => 110, tables => \&tables, case => \&random_case);
covers(map { ("ranges keys + rows + $_" => 3) } 'rows removed', 'partitions skipped', 'pages skipped', qw(operand rescanned prepared parallel));
done_testing();
