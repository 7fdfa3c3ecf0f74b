# Keys that are casts and expressions.  A few rows have values on which the
# server's functions fail, or that they read in ways of their own; other joins and
# conditions keep those from the join at times.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use Test::More;

sub tables
{
	my $table = sub {
		my ($name, $rows) = @_;

		return "DROP TABLE IF EXISTS $name;
			CREATE TABLE $name AS
			SELECT id, id % 20 AS class, k::int2 AS small,
			       CASE WHEN is_odd THEN 2147483647 WHEN is_rare THEN -2147483648 ELSE k END AS k,
			       CASE WHEN is_odd THEN 9223372036854775807 WHEN is_rare THEN -9223372036854775808 ELSE k END AS big,
			       CASE WHEN is_odd THEN 1e30 WHEN is_rare THEN k + 0.5 ELSE round(k, id % 3) END AS exact,
			       CASE WHEN is_odd THEN 'x' || k WHEN is_rare THEN (ARRAY[' ' || k, '+' || k, '00' || k, '-9223372036854775808', k || repeat(' ', 3000)])[id % 5 + 1]
			            ELSE k::text END AS digits,
			       (ARRAY['Kim', 'KIM', 'kim', U&'\\212Aim', U&'\\00C9VA', U&'\\00E9va'])[id % 6 + 1] || at_times_toasted(k::text) AS name,
			       md5(k::text)::uuid AS uuid,
			       CASE WHEN is_odd THEN 'x' WHEN is_rare THEN md5(k::text) WHEN id % 3 = 0 THEN upper(md5(k::text)::uuid::text) ELSE md5(k::text)::uuid::text END AS hex,
			       CASE WHEN is_odd THEN '{\"k\": \"x\"}' WHEN is_rare THEN '[1]'
			            ELSE jsonb_build_object('k', CASE id % 2 WHEN 0 THEN to_jsonb(k) ELSE to_jsonb(k::text) END, 'in', jsonb_build_object('k', k),
			                                    'pad', repeat('-', (id % 64 = 0)::int * 3000)) END AS meta
			FROM (SELECT id, CASE WHEN id % 41 > 0 THEN floor(400 * random())::int - 20 END AS k, id % 20 = 19 AS is_odd, id % 7 = 0 AS is_rare
			      FROM generate_series(1, $rows) id) r;
			CREATE INDEX ON $name (k); VACUUM ANALYZE $name;";
	};

	return $table->('large', 6000) . $table->('few', 200) . 'DROP TABLE IF EXISTS sound; CREATE TABLE sound AS SELECT generate_series(0, 18) AS class; ANALYZE sound;';
}

# The keys of one row can be compared with each other.
my @FAMILIES = (
	[ 'T.k', 'T.big', 'T.small::int8', 'T.k::int8', 'T.small + 1', '2 + T.small', 'T.big - 1', 'T.k - 3', 'T.small * 2', 'T.small * $1', 'T.big::int', 'T.digits::int8',
		'T.small::numeric', 'T.exact', 'T.exact::int', q{(T.meta ->> 'k')::int}, q{(T.meta -> 'in' ->> 'k')::int8 + 1}, 'coalesce(T.small, T.class)' ],
	[ 'T.digits', 'T.k::text', 'T.big::varchar', q{T.meta ->> 'k'}, 'btrim(T.digits)' ],
	[ 'T.name', 'lower(T.name)', 'lower(T.name COLLATE "und-x-icu")', 'lower(upper(T.name))' ],
	[ 'upper(T.name COLLATE "tr-x-icu")' ],
	[ 'T.uuid', 'T.hex::uuid' ],
	[ 'T.hex', 'T.uuid::text', 'lower(T.hex)' ]);

sub random_case
{
	my $family = pick(@FAMILIES, @FAMILIES[ 0, 0, 0, 1 ]);
	my ($own, $other) = (pick(@$family) =~ s/T\./l./gr, pick(@$family) =~ s/T\./s./gr);
	my $method = pick(qw(hashjoin hashjoin hashjoin mergejoin));
	my $large = pick('large', '(SELECT * FROM large WHERE class + 0 < 19)', '(SELECT large.* FROM large JOIN sound USING (class) OFFSET 0)');
	my $small = 's.class IN (' . pick(0, 1, '2, 3', 7) . ')';
	my $on = "$own = $other" . pick('', '', '', ' AND l.class % 2 = s.class % 2');
	my $query = pick(
		("SELECT l.id, s.id AS other FROM $large l JOIN few s ON $on WHERE $small") x 3,
		"SELECT l.id FROM $large l WHERE EXISTS (SELECT FROM few s WHERE $on AND $small)",
		"SELECT l.id FROM $large l WHERE NOT EXISTS (SELECT FROM few s WHERE $on AND $small)",
		"SELECT s.id, g.size FROM few s LEFT JOIN (SELECT $own AS key, count(*) + 0 AS size FROM $large l GROUP BY 1) g ON g.key = $other WHERE $small");

	return {
		query => $query,
		way => $query =~ /\$1/ ? 'prepared' : undef,
		value => pick('force', 'force', 'on'),
		may_fail => 1,
		settings => { enable_seqscan => 'on', map { ("enable_$_" => $method eq $_ ? 'on' : 'off') } qw(nestloop mergejoin hashjoin) },
		tags => [ $method, $own =~ /::int|::uuid|[-+*] / ? 'may fail' : () ] };
}

run_differential(start_differential(), rounds => 1, cases => 220, tables => \&tables, case => \&random_case);
covers(
	'computed key + rows' => 40,
	'computed key + may fail + rows' => 10,
	'computed key + mergejoin + rows' => 5,
	'computed key + anti join by key set + rows' => 3,
	error => 10);
done_testing();
