# What 1.2.0 stored in its new forms opens whole, and is as docs/format.md says.
use strict;
use warnings FATAL => 'all';

use Bloom;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main');

# A datum's own bytes, and back.
sql($node, q{
	CREATE FUNCTION stored(bloom) RETURNS bytea LANGUAGE internal STRICT AS 'byteasend';
	CREATE FUNCTION from_stored(bytea) RETURNS bloom LANGUAGE internal STRICT AS 'byteasend';
	CREATE FUNCTION finds_all(f bloom, keys int) RETURNS boolean LANGUAGE sql
		RETURN NOT EXISTS (SELECT FROM generate_series(1, keys) i WHERE NOT f @> i)});

# The lines of a directory's filters.txt, each as its fields.
sub frozen
{
	my ($form) = @_;
	my @lines = map { [ split /\t/ ] } split /\n/, slurp_file("test/$form/filters.txt");

	sql($node, slurp_file("test/$form/recipes.sql"));
	is(join(',', sort map { $_->[0] } @lines), sql($node, "SELECT string_agg(name, ',' ORDER BY name) FROM $form"), "$form: every recipe has a stored filter");
	return @lines;
}

sub by_the_page { return (run_command([ $ENV{PYTHON}, 'test/lib/read_lists.py', @_ ]))[0]; }

for (frozen('sparse_form'))
{
	my ($name, $bytes, $checksum) = @$_;

	is(sql($node, qq{
		SELECT finds_all(old, keys), old = f, stored(f) = stored(old), encode(substr(b, length(b) - 7), 'hex')
		FROM sparse_form, from_stored('\\x$bytes') old, bloom_send(old) b WHERE name = '$name'}),
		"t|t|t|$checksum", "sparse $name finds its keys, and they give the same bytes again");
	is(by_the_page('sparse', $bytes), $checksum, 'the page leads to its dense form');
}

for (frozen('format3'))
{
	my ($name, $text) = @$_;
	my $keys = $name eq 'compound' ? 30 : sql($node, "SELECT keys FROM format3 WHERE name = '$name'");

	is(sql($node, "SELECT finds_all(old, keys), old = f, old::text FROM format3, CAST('$text' AS bloom) old WHERE name = '$name'"),
		"t|t|$text", "format 3 $name finds its keys, and they give the same bytes again");
	is(by_the_page('levels', $text, $keys), $keys, 'the page leads to the keys of its levels');
}

done_testing();
