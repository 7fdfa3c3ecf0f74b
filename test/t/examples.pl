# The files in examples/ run, and print what they should.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Digest::MD5 qw(md5_hex);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main');
my %expected = (
	banned_passwords => "Summer2024|t\nplum-kettle-orbit-9|f\n23",
	daily_rollup => "22000\n2000",
	partition_skipping => '5|' . md5_hex('100'),
	spell_checker => "teh\njumsp\n98",
	trigger => '{1,4}',
	url_blocklist => 't|0');

is(sql($node, slurp_file($_)), $expected{s{^examples/|\.sql$}{}gr}, $_) for glob 'examples/*.sql';

$node->pgbench('--no-vacuum --client=4 --transactions=300', 0, [qr{processed: 1200/1200}], [qr/^$/], 'concurrent inserts and deletes', {
	churn => q{
		\set token random(1, 100) * 10 + :client_id
		\set other random(1, 100) * 10 + :client_id
		INSERT INTO sessions VALUES (:token) ON CONFLICT DO NOTHING;
		DELETE FROM sessions WHERE token = :other;
		BEGIN;
		DELETE FROM sessions WHERE token = :token;
		ROLLBACK;
	}});
is(sql($node, 'SELECT count(*) > 100, bool_and(f @> token), count(*) = min(bloom_cardinality(f)) FROM sessions, sessions_filter'), 't|t|t', "the trigger's filter holds just the table's keys");

done_testing();
