# Joins that read no inner column, and so are answered from exact keys.  Here a
# false positive or a stale key is a wrong answer too.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomTables;
use Test::More;

# t1 has more keys than the least work_mem holds.
sub tables
{
	my ($round) = @_;

	return join '',
	  random_table('t0', 2500, range => pick(300, 4000), skew => 1, nulls => pick(0.02, 0.1), partitioned => $round % 3 == 0),
	  random_table('t1', 5000, range => 20000, skew => 1, nulls => pick(0, 0.005), analyzed => 1),
	  random_table('t2', 300, range => 300),
	  random_table('t3', 30, nulls => 0),
	  random_table('t4', pick(0, 1, 3)),
	  map { "ALTER TABLE $_ ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON $_ USING (" . pick('id % 5 <> 1', 'i4 > 9', 'id NOT IN (SELECT id * 3 FROM t3)') . ');' } qw(t1 t2), $round % 2 ? () : 't0';
}

# The planner expects "id + 0 = id" to keep few rows, and it keeps all.
sub inner_rows
{
	my ($alias, $table, $variable) = @_;
	my @conditions = $table eq 't1' ? "$alias.id + 0 = $alias.id" : pick('true', "$alias.id % 3 = 0", simple_condition($alias));

	push @conditions, pick("$alias.id % 3 = $variable", "$alias.id > $variable * 20", "$alias.id < $variable * 3000") if $variable && chance(0.8);
	return join ' AND ', @conditions;
}

# Returns what a join adds to FROM, and to WHERE.
sub restriction
{
	my ($alias, $form, $table, $variable, $case) = @_;
	my @families = map { any_family() } 1 .. pick(1, 1, 1, 2);
	my @outer = map { 'f.' . column_of($_) } @families;
	my @inner = map { "$alias." . column_of($_) } @families;
	my $rows = inner_rows($alias, $table, $form eq 'NOT IN' && chance(0.6) ? undef : $variable);

	# Two random columns would seldom both match.
	($outer[1], $inner[1]) = pick([ 'f.late', "$alias.late" ], [ 'f.id % 2', "$alias.id % 2" ])->@* if @families > 1 && chance(0.5);
	$rows .= " AND $inner[0] IS NOT NULL" if $form eq 'NOT IN' && chance(0.6);
	push @{ $case->{tags} }, "written as $form", @families > 1 ? "$form of several columns" : ();

	my $on = join ' AND ', (map { "$outer[$_] = $inner[$_]" } 0 .. $#outer), $rows;

	return ('', '(' . join(', ', @outer) . ") $form (SELECT " . join(', ', @inner) . " FROM $table $alias WHERE $rows)") if $form =~ /^(NOT )?IN$/;

	# Under OR it is no join, but a hashed subplan that looks much like NOT IN.
	return ('', "(false OR $form (SELECT FROM $table $alias WHERE $on))") if $form eq 'NOT EXISTS' && $table ne 't1' && chance(0.3);
	return ('', "$form (SELECT FROM $table $alias WHERE $on)") if $form =~ /EXISTS/;
	return (" $form $table $alias ON $on", $form eq 'JOIN' ? 'true' : "$inner[0] IS NULL");
}

# A Gather's leader keeps its nodes from a pass whose keys overflow to one whose keys do not.
sub regathered_case
{
	my $column = pick(qw(t u n));
	my $on = "d.$column = f.$column AND d.id <= (SELECT o)";
	my $query = pick("count(*) FROM t1 f WHERE EXISTS (SELECT FROM t1 d WHERE $on)", "count(*) + count(d.id) FROM t1 f LEFT JOIN t1 d ON $on WHERE d.$column IS NULL");

	return {
		query => "SELECT o, (SELECT $query) FROM unnest('{5000, 10, 4000, 0, 30}'::int[]) o",
		settings => { work_mem => '64kB', max_parallel_workers_per_gather => 2, max_parallel_workers => pick(0, 0, 2), parallel_leader_participation => 'on',
			enable_nestloop => 'off', enable_mergejoin => 'off', enable_seqscan => 'on', enable_parallel_hash => pick('on', 'on', 'off') },
		tags => ['regathered'] };
}

sub random_case
{
	return regathered_case() if chance(0.025);

	my $use = pick(qw(once once parallel rescanned prepared cursor secured));
	my $variable = { rescanned => 'o', prepared => '$1' }->{$use};
	my $overflows = chance(0.3);
	my $case = { tags => [$use], settings => { enable_nestloop => 'off', enable_mergejoin => 'off', enable_seqscan => 'on' } };
	my ($from, @where) = ('t0 f');

	for my $i (1 .. pick(1, 1, 1, 2, 3))
	{
		my $form = pick('IN', 'EXISTS', 'JOIN', 'JOIN', 'NOT EXISTS', 'LEFT JOIN', 'NOT IN', 'NOT IN');
		my ($join, $condition) = restriction("d$i", $form, $overflows && $i == 1 ? 't1' : pick(qw(t2 t2 t2 t3 t3 t4)), $variable, $case);

		$from .= $join;
		push @where, $condition;
	}
	splice @where, rand @where, 0, simple_condition('f') if chance(0.4);
	push @where, "f.i4 >= $variable" if $variable && chance(0.5);

	my $query = 'SELECT ' . pick('f.id', 'f.id, f.t, f.n', 'count(*)', 'f.id + 1, f.ctid', 'f.late, f.i8') . " FROM $from WHERE " . join(' AND ', @where);

	$case->{query} = $use eq 'rescanned' ? "SELECT * FROM unnest('{1, 0, 2, 2, 1}'::int[]) o, LATERAL ($query OFFSET 0) l" : $query;
	$case->{way} = { prepared => 'prepared', cursor => pick(any_cursor(), any_cursor(), 'CURSOR') }->{$use};

	# Without SCROLL, only some plans can go backward.
	$case->{may_fail} = ($case->{way} // '') eq 'CURSOR';
	$case->{value} = pick('force', 'force', 'force', 'on');
	$case->{settings}{work_mem} = '64kB' if $overflows;
	$case->{settings}{role} = 'reader' if $use eq 'secured';
	$case->{settings}{max_parallel_workers_per_gather} = $use eq 'parallel' || ($variable && chance(0.05)) ? 2 : 0;
	$case->{tags}[0] = 'once' if $use eq 'parallel';
	return $case;
}

# The keys of "few" fit in work_mem as they are stored, but not once they are detoasted.
sub toasted_tables
{
	my ($round) = @_;
	my $storage = $round % 2 ? 'EXTENDED' : 'EXTERNAL';
	my $key = q{repeat(md5(id::text), CASE WHEN id <= 80 THEN 200 ELSE 1 END)};

	return join '', map {
		my ($name, $rows) = @$_;

		"DROP TABLE IF EXISTS $name; CREATE TABLE $name (id int, t text, b bytea, a text[]);
		ALTER TABLE $name ALTER t SET STORAGE $storage, ALTER b SET STORAGE $storage, ALTER a SET STORAGE $storage;
		INSERT INTO $name SELECT id, ${key}, ${key}::bytea, ARRAY[$key] FROM generate_series(1, $rows) id; ANALYZE $name;"
	} [ many => 2500 ], [ few => 100 ];
}

sub toasted_case
{
	my $column = pick(qw(t t b a));
	my $keys = '(SELECT * FROM few WHERE id > ' . pick(0, 30, 77) . ') d';
	my $on = "d.$column = f.$column" . pick('', '', ' AND d.id = f.id');

	return {
		query => 'SELECT f.id FROM many f ' . pick("JOIN $keys ON $on", (map { "WHERE $_ (SELECT FROM $keys WHERE $on)" } 'EXISTS', 'NOT EXISTS'),
			"WHERE $column NOT IN (SELECT $column FROM $keys)"),
		value => pick('force', 'on'),
		settings => { work_mem => pick('64kB', '64kB', '4MB'), enable_nestloop => 'off', enable_mergejoin => 'off', enable_seqscan => 'on' },
		tags => ['toasted'] };
}

my $node = start_differential();

run_differential($node, rounds => 3, cases => 170, tables => \&tables, case => \&random_case);
run_differential($node, rounds => 2, cases => 15, tables => \&toasted_tables, case => \&toasted_case);

for my $form ((map { "$_ join by key set" } qw(semi inner anti)), 'NOT IN', 'batched condition')
{
	covers(map { ("$form + rows + $_" => 2) } qw(parallel rescanned prepared cursor secured), 'short hashes');
}
covers(
	(map { ("$_ join by hash join + rows" => 2) } qw(semi inner anti)),
	(map { ("$_ keys + rows" => 10) } qw(bitmap exact Bloom)),
	'too large keys + rows' => 1,
	'written as LEFT JOIN + anti join by key set' => 20,
	'NOT IN of several columns + NOT IN' => 10,
	'regathered + rows removed' => 3,
	'toasted + rows removed' => 3,
	'on + rows removed' => 10);
done_testing();
