# Random tables, and a check that queries over them give the same rows with a
# setting off and on.  BLOOM_SEED and BLOOM_ROUNDS choose another, longer run.
package Differential;

use strict;
use warnings FATAL => 'all';

use Bloom;
use Exporter 'import';
use PostgreSQL::Test::Utils;
use Test::More;

our @EXPORT = qw(run_differential column_of common_key any_family @TABLES);
our @TABLES = map { "t$_" } 0 .. 4;

# The columns of a family can be compared with each other.  X is a number.
my %FAMILIES = (
	number => { i2 => 'X::int2', i4 => 'X::int4', i8 => 'X::int8', n => 'round(X, (random() * 2)::int)' },
	text => { t => q{'k' || X}, v => q{('k' || X || repeat(' ', (random() * 1.2)::int))::varchar}, c => q{('k' || X)::char(8)} },
	folded => { ci => q{(CASE WHEN random() < 0.5 THEN 'k' ELSE 'K' END || X) COLLATE folded} },
	citext => { ct => q{(CASE WHEN random() < 0.5 THEN 'k' ELSE 'K' END || X)::citext} },
	float => { f4 => 'X::float4', f8 => q{CASE X WHEN 0 THEN '-0' ELSE X::float8 END} },
	uuid => { u => 'md5(X::text)::uuid' });

sub any_family { return pick(qw(number number number text text folded citext float uuid)); }

sub column_of { return pick(sort keys %{ $FAMILIES{ $_[0] } }); }

# A literal for the key that skewed columns have most of.
sub common_key { return { number => '0', float => "'0'", uuid => "md5('0')::uuid" }->{ $_[0] } // "'k0'"; }

sub random_table
{
	my ($name, $rows) = @_;
	my $range = pick(30, 300, 3000);
	my $nulls = pick(0, 0.05, 0.5);
	my $skew = pick(1, 1, 3);
	my %all = map { %$_ } values %FAMILIES;
	my %order = map { $_ => rand } sort keys %all;
	my $value = "(CASE WHEN random() >= $nulls THEN floor($range * random() ^ $skew)::int END)";
	my $columns = join ', ', map { ($all{$_} =~ s/X/(id % 7 * 0 + $value)/gr) . " AS $_" } sort { $order{$a} <=> $order{$b} } keys %all;
	my $sql = "CREATE TEMP TABLE source AS SELECT id, repeat('.', id % 40) AS doomed, $columns FROM generate_series(1, $rows) id;";

	if (chance(0.3))
	{
		$sql .= "CREATE TABLE $name (LIKE source) PARTITION BY HASH (" . pick('id', 'i4') . ');';
		$sql .= "CREATE TABLE ${name}_$_ PARTITION OF $name FOR VALUES WITH (MODULUS 3, REMAINDER $_);" for 0 .. 2;
	}
	else
	{
		$sql .= "CREATE TABLE $name (LIKE source);";
	}
	$sql .= "INSERT INTO $name TABLE source; DROP TABLE source; ALTER TABLE $name DROP doomed;";
	$sql .= "DELETE FROM $name WHERE id % 11 = 0;" if chance(0.3);
	$sql .= "CREATE INDEX ON $name ($_);" for grep { chance(0.3) } qw(id i4 t);
	$sql .= "VACUUM ANALYZE $name;" if chance(0.8);
	return $sql;
}

sub random_settings
{
	my %settings = (
		work_mem => pick('64kB', '4MB'),
		max_parallel_workers_per_gather => pick(0, 0, 2),
		parallel_leader_participation => pick('on', 'off'),
		enable_nestloop => pick('on', 'off', 'off'),
		enable_mergejoin => pick('on', 'off', 'off'),
		enable_partitionwise_join => pick('on', 'off'),
		join_collapse_limit => pick(1, 8),
		map { $_ => pick('on', 'on', 'on', 'off') } qw(enable_hashagg enable_parallel_hash enable_seqscan enable_material));

	return join '', map { "SET $_ = '$settings{$_}';" } sort keys %settings;
}

# Returns how many queries were run, had a probe, and had rows removed by it.
sub run_differential
{
	my ($setting, $value, $queries_a_round, $random_query) = @_;
	my $seed = $ENV{BLOOM_SEED} // 1;
	my $node = start_server('main', "shared_preload_libraries = 'bloomfilter'", 'jit = off', 'statement_timeout = 10s', 'parallel_setup_cost = 0',
		'parallel_tuple_cost = 0.001', 'min_parallel_table_scan_size = 0', 'min_parallel_index_scan_size = 0');
	my ($total, $probed, $removed) = (0, 0, 0);

	sql($node, slurp_file('sql/_setup.sql'));
	sql($node, q{CREATE EXTENSION citext; CREATE COLLATION folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false)});

	# Only now: the server's own set-up draws random numbers too.
	srand $seed;
	for my $round (1 .. $ENV{BLOOM_ROUNDS} // 6)
	{
		my @sizes = (pick(1500, 6000), 700, pick(60, 300), pick(5, 40), pick(0, 1, 100));
		my (@queries, @wrong);

		sql($node, 'DROP TABLE IF EXISTS ' . join(', ', @TABLES) . '; SELECT setseed(' . rand() . ');'
			  . join('', map { random_table($TABLES[$_], $sizes[$_]) } 0 .. $#TABLES));
		push @queries, [ random_settings(), $random_query->() ] for 1 .. $queries_a_round;

		my @results = split /\n/, sql($node, join '', map {
			"$_->[0] SET $setting = $value;
			 SELECT same, probes <> 'none', counter_of(q, 'Rows Removed') > 0
			 FROM format('%s', \$q\$$_->[1]\$q\$) q, compare('$setting', '$value', q);"
		} @queries);

		for my $i (0 .. $#queries)
		{
			my ($same, $has_probe, $has_removed) = split /\|/, $results[$i], -1;

			push @wrong, "@{ $queries[$i] }" if $same ne 't';
			$total++;
			$probed += $has_probe eq 't';
			$removed += $has_removed eq 't';
		}
		is(join("\n", @wrong), '', "seed $seed, round $round: the same answers");
	}
	note "$total queries, $probed with probes, $removed with rows removed";
	return ($total, $probed, $removed);
}

1;
