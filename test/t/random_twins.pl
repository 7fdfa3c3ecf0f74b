# Cached plans that change sides at each run, between the plan with filters and
# its twin: as a prepared statement, and as a function's cursor that scrolls.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomStars;
use Test::More;

sub tables
{
	my $type = key_type();

	return 'DROP SCHEMA IF EXISTS facts CASCADE; CREATE SCHEMA facts;'
	  . partitioned('fact', $type, deal(qw(RANGE HASH)), sub { "CREATE TABLE $_[0] $_[1];" })
	  . 'INSERT INTO fact ' . fact_rows($type, 3000, 0) . ';' . dimension('dimension', $type, 1100) . 'ANALYZE fact, dimension;';
}

sub random_case
{
	my $case = star_case('fact', 'dimension');

	push @{ $case->{tags} }, ($case->{way} // '') =~ /CURSOR/ ? () : 'statement';
	$case->{settings}{max_parallel_workers_per_gather} = chance(0.1) ? 2 : 0;
	return $case;
}

my $node = start_differential();

sql($node, q{
	ALTER DATABASE postgres SET search_path = facts, public;
	CREATE OR REPLACE FUNCTION answer_of(query text, clauses text, way text) RETURNS text LANGUAGE plpgsql AS $$
	DECLARE
		answer text;
		part text;
	BEGIN
		IF way LIKE '%CURSOR' THEN
			EXECUTE format($f$
				CREATE FUNCTION public.scroll() RETURNS text LANGUAGE plpgsql AS $b$
				DECLARE
					c SCROLL CURSOR FOR %s;
					answer text;
				BEGIN
					c := 'c';
					OPEN c;
					answer := concat_ws(', ', digest_fetch('ALL'), digest_fetch('BACKWARD ALL'));
					CLOSE c;
					RETURN answer;
				END $b$ $f$, query);
		ELSE
			EXECUTE 'PREPARE p (int) AS ' || digest_query(query, clauses);
		END IF;
		FOR run IN 0 .. 3 LOOP
			PERFORM set_config('bloomfilter.control_share', (run % 2)::text, true);
			EXECUTE CASE WHEN way LIKE '%CURSOR' THEN 'SELECT scroll()' ELSE format('EXECUTE p (%s)', run % 3) END INTO part;
			answer := concat_ws(', ', answer, part);
		END LOOP;
		RETURN answer;
	END $$});
run_differential($node, rounds => 2, cases => 30, tables => \&tables, case => \&random_case);
covers('statement + rows + partitions skipped' => 5, 'cursor + rows' => 3, 'prepared + rows' => 3, 'parallel + rows' => 1);

my ($calls, $control_calls) = split /\|/, sql($node, 'SELECT sum(edited_calls), sum(control_calls) FROM bloom_statements');

cmp_ok($_->[1], '>=', 80, "$_->[1] runs had $_->[0]") for [ 'filters', $calls ], [ 'a twin', $control_calls ];
done_testing();
