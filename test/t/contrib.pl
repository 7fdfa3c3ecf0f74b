# Beside other extensions: their types as keys, their names, and their hooks.
use strict;
use warnings FATAL => 'all';

use Bloom;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main', "shared_preload_libraries = 'pg_stat_statements, bloomfilter, auto_explain'");

sql($node, "CREATE EXTENSION $_") for qw(bloom citext hstore pg_stat_statements);
sql($node, q{
	CREATE COLLATION folded (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
	CREATE SCHEMA other;
	CREATE COLLATION other.folded (provider = icu, locale = 'und-u-ks-level1', deterministic = false);
	CREATE TABLE t AS SELECT generate_series(1, 50000) i;
	CREATE TABLE few AS SELECT generate_series(1, 5) i;
	ANALYZE t, few});

is(sql($node, "SELECT f @> $_->[1], f @> $_->[2] FROM (SELECT bloom_agg($_->[0], 1e-9) f) s"), 't|f', "$_->[0] is found as $_->[1]")
  for (
	[ q{'Ab'::citext}, q{'aB'::citext}, q{'ac'::citext} ],
	[ q{'Ab' COLLATE folded}, q{'aB'::name COLLATE folded}, q{'ac' COLLATE folded} ],
	[ q{'Ab'::char(3) COLLATE folded}, q{'aB'::char(4) COLLATE folded}, q{'ac'::char(3) COLLATE folded} ],
	[ q{U&'\00E9' COLLATE folded}, q{U&'E\0301'::varchar COLLATE folded}, q{'e' COLLATE folded} ],
	[ q{ROW('Ab' COLLATE folded, 'C'::citext)}, q{ROW('aB' COLLATE folded, 'c'::citext)}, q{ROW('a' COLLATE folded, 'c'::citext)} ],
	[ q{ARRAY['Ab'] COLLATE folded}, q{ARRAY['aB'] COLLATE folded}, q{ARRAY['b'] COLLATE folded} ],
	[ q{'a=>1, b=>2'::hstore}, q{'b=>2, a=>1'::hstore}, q{'a=>2'::hstore} ]);

# All short strings of blanks, their look-alikes, and letters that marks attach to.
sql($node, q{
	CREATE TABLE pieces AS SELECT unnest(ARRAY['', ' ', U&'\00A0', U&'\3000', U&'\200B', U&'\030A', 'a', U&'\00E5', '-']) p;
	CREATE TABLE strings AS SELECT DISTINCT a.p || b.p || c.p AS s FROM pieces a, pieces b, pieces c});
for my $locale (qw(und-u-ks-level2 sv-u-ks-level1 und-u-ka-shifted))
{
	sql($node, qq{CREATE COLLATION "$locale" (provider = icu, locale = '$locale', deterministic = false)});
	for my $types ([qw(text text)], [qw(varchar text)], [qw(bpchar bpchar)])
	{
		my ($added, $probed) = (qq{a.s::$types->[0] COLLATE "$locale"}, qq{b.s::$types->[1] COLLATE "$locale"});

		is(sql($node, qq{
			SET enable_mergejoin = off; -- ICU's order of these is not always consistent
			SELECT count(*) FILTER (WHERE a.s <> b.s) > 100,
			       bool_and(bloom_add(bloom_empty(), $added) @> $probed AND bloom_add(bloom_empty(), ROW($added)) @> ROW($probed))
			FROM strings a, strings b WHERE $added = $probed}), 't|t', "under $locale, $types->[0] is found as any equal $types->[1]");
	}
}

create_database($node, 'windows', 'ENCODING WIN1252', qw(bloomfilter citext));
is(sql($node, q{SELECT bloom_agg(k) @> E'a\x81', bloom_agg(k) @> E'a\x8d', bloom_agg(k::citext) @> E'A\x81'::citext FROM (VALUES (E'a\x81')) v (k)}, 'windows'),
	't|f|t', 'text without a UTF-8 form is a key like any other');

like(error_from($node, "SELECT bloom_agg($_->[0]) @> $_->[1]"), qr/does not match a filter/, "$_->[1] does not suit a filter of $_->[0]")
  for (
	[ q{'a'::citext}, q{'a'} ],
	[ q{'a' COLLATE folded}, q{'a'} ],
	[ q{'a' COLLATE folded}, q{'a'::char(2) COLLATE folded} ],
	[ q{'a'}, q{'a' COLLATE folded} ]);
sql($node, q{CREATE TABLE stored AS SELECT bloom_agg('a' COLLATE folded) f});
like(error_from($node, q{SELECT f @> 'a' COLLATE other.folded FROM stored}), qr/does not match a filter/, 'nor does another collation of the same name');

is(sql($node, 'CREATE INDEX ON few USING bloom (i); SET enable_seqscan = off; SELECT bloom_agg(i) @> 3 FROM few WHERE i = 3'), 't', "contrib's bloom index works beside the type");

sql($node, q{
	SET bloomfilter.runtime_filters = on;
	SET pg_stat_statements.track_planning = on;
	SET auto_explain.log_min_duration = 0;
	SET auto_explain.log_analyze = on;
	SELECT count(*) AS hooked FROM t JOIN few USING (i)});
is(sql($node, q{SELECT plans, calls FROM pg_stat_statements WHERE query LIKE 'SELECT count(*) AS hooked%'}), '1|1', 'pg_stat_statements sees the planning and the run');
like(slurp_file($node->logfile), qr/runtime filter 1\)\s+Rows Probed: \d+\s+Rows Removed: 49\d\d\d/, 'auto_explain shows the filter');

create_database($node, 'bare', '');
like(sql($node, 'CREATE TABLE t AS SELECT generate_series(1, 999) i; SET enable_mergejoin = off; SET bloomfilter.runtime_filters = force; EXPLAIN SELECT * FROM t JOIN t u USING (i)', 'bare'), qr/Bloom Build/, 'runtime filters need no CREATE EXTENSION');

sql($node, 'CREATE ROLE analyst; GRANT CREATE ON DATABASE bare TO analyst; CREATE SCHEMA own AUTHORIZATION analyst', 'bare');
is(sql($node, 'SET ROLE analyst; CREATE EXTENSION bloomfilter SCHEMA own; SELECT own.bloom_contains(own.bloom_agg(1), 1)', 'bare'), 't', 'an ordinary user can create the extension');
is(sql($node, q{DROP EXTENSION bloomfilter; SELECT count(*) FROM pg_depend WHERE refobjid = 'own'::regnamespace}, 'bare'), '0', 'dropping it leaves nothing');

$node->adjust_conf('postgresql.conf', 'shared_preload_libraries', "''");
$node->restart;
like(sql($node, 'EXPLAIN SELECT * FROM t WHERE i <@ (SELECT bloom_agg(i) FROM few)'), qr/Bloom Scan/, "Bloom Scan needs no preloading, even for a session's first query");

done_testing();
