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
for my $name (sort keys %stored)
{
	my ($status, $result, $error) = $node->psql('postgres', "SELECT finds_all(r, f), f::text FROM recipes r, CAST('$stored{$name}' AS bloom) f WHERE name = '$name'");

	# Another version of ICU sorts differently, which must be an error.
	if ($name eq 'collated' && $status != 0)
	{
		like($error, qr/rebuild the filter if its collation has changed/, "$name is refused under another ICU");
		next;
	}
	is($result, "t|$stored{$name}", "$name finds its keys");
}

done_testing();
