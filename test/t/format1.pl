# What format 1 stored opens, whole, and finds its keys.
use strict;
use warnings FATAL => 'all';

use Bloom;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main');

sql($node, 'CREATE EXTENSION citext;' . slurp_file('test/format1/keys.sql'));

my %stored = map { split /\t/ } split /\n/, slurp_file('test/format1/filters.txt');

is(join(',', sort keys %stored), sql($node, q{SELECT string_agg(name, ',' ORDER BY name) FROM recipes}), 'every recipe has a stored filter');
# The server's own hash, which owes nothing to ours, tells whether its ICU sorts
# as the one that the filter was built with.
my $same_icu = sql($node, q{SELECT hashtextextended('a-B 10 ch_z' COLLATE folded, 0)}) eq '2342862820364818584';

for my $name (sort keys %stored)
{
	my $query = "SELECT finds_all(r, f), f::text, build(r) = f FROM recipes r, CAST('$stored{$name}' AS bloom) f WHERE name = '$name'";

	if ($name eq 'collated' && !$same_icu)
	{
		like(error_from($node, $query), qr/rebuild the filter if its collation has changed/, "$name is refused under another ICU");
		next;
	}
	is(($node->psql('postgres', $query))[1], "t|$stored{$name}|t", "$name finds its keys, and they give the same bytes again");
}

done_testing();
