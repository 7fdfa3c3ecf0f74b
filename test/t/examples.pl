# The files in examples/ print what they should, and never miss a key afterward.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Digest::MD5 qw(md5_hex);
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main', 'deadlock_timeout = 50ms');
my %expected = (
	banned_passwords => "Summer2024|t\nplum-kettle-orbit-9|f\n23",
	daily_rollup => "22000\n2000",
	expiring_filter => "renewed\nnew",
	partition_skipping => '2|' . md5_hex('100'),
	sharded_filter => 't|t|f',
	spell_checker => "teh\njumsp\n98",
	trigger => '{1,4}',
	url_blocklist => 't|0');

is(sql($node, slurp_file($_)) =~ s/^\n+//r, $expected{s{^examples/|\.sql$}{}gr}, $_) for glob 'examples/*.sql';
sql($node, 'CREATE ROLE writer; GRANT ALL ON sessions, blocked_urls, orders TO writer');

# The output, and after it any error.
sub outcome { return join '', ($node->psql('postgres', $_[0]))[ 1, 2 ]; }

sub churn
{
	my ($name, $script) = @_;

	$node->pgbench('--no-vacuum --client=4 --transactions=50', 0, [qr{processed: 200/200}], [qr/^$/], "$name: writers that share keys do not deadlock", { $name => $script });
	return;
}

like(sql($node, slurp_file('examples/banned_passwords.sql') =~ s/'summer'/'SUMMER'/r), qr/^Summer2024\|t/, 'a password that is listed in capitals is banned');

# trigger.sql
{
	my $missed = 'SELECT count(*) FILTER (WHERE NOT f @> token) FROM sessions, sessions_filter';
	my $kept = 'SELECT count(*) FROM sessions_filter, generate_series(1, 1000) token WHERE f @> token';

	churn('sessions', q{
		\set a random(1, 8)
		\set b random(1, 8)
		BEGIN;
		INSERT INTO sessions VALUES (:a) ON CONFLICT (token) DO UPDATE SET token = excluded.token;
		DELETE FROM sessions WHERE token = :b;
		INSERT INTO sessions VALUES (:b + 1) ON CONFLICT DO NOTHING;
		COMMIT;
		BEGIN;
		DELETE FROM sessions WHERE token = :a;
		ROLLBACK;});
	is(outcome("$missed; SELECT ($kept) = count(*) FROM sessions"), "0\nt", "the filter then holds just the table's keys");
	is(outcome("SET ROLE writer; INSERT INTO sessions VALUES (100); RESET ROLE; $missed"), 0, 'a writer needs no rights on the filter');
	is(outcome("TRUNCATE sessions; $kept"), 0, 'TRUNCATE empties it');
	is(outcome("SET client_min_messages = error; INSERT INTO sessions SELECT generate_series(1, 30000); DELETE FROM sessions WHERE token % 7 = 0; $missed"), 0, 'it takes three times its capacity');

	# Overfull, the filter finds many keys that it never got, so a wrong removal shows.
	like(outcome(qq{
		CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS
			'BEGIN DELETE FROM sessions WHERE token > 30000; RAISE WARNING ''% missed'', ($missed); RETURN NULL; END';
		CREATE TRIGGER a_refusal AFTER INSERT ON sessions EXECUTE FUNCTION refuse();
		INSERT INTO sessions SELECT generate_series(30001, 35000);
		DROP TRIGGER a_refusal ON sessions}),
		qr/WARNING:  0 missed/, 'a row that another trigger deletes at once is not removed before it was added');
	is(outcome("CALL rebuild_sessions_filter(); SELECT bloom_fpr(f) < 0.001 FROM sessions_filter; $missed"), "t\n0", 'a rebuild restores the rate');
	like(outcome('BEGIN; DELETE FROM sessions_filter; INSERT INTO sessions VALUES (0)'), qr/sees no row/, 'a missing filter is an error');

	create_database($node, 'in_use', '', 'bloomfilter');
	sql($node, slurp_file('examples/trigger.sql') =~ s/^CREATE TABLE sessions .*\K/ INSERT INTO sessions SELECT generate_series(10, 500);/mr, 'in_use');
	is(sql($node, $missed, 'in_use'), 0, 'rows that were there before the filter are found');
}

# url_blocklist.sql
is(outcome(q{SET ROLE writer; INSERT INTO blocked_urls SELECT 'later/' || i FROM generate_series(1, 500) i; RESET ROLE;
	SELECT count(*) FROM generate_series(1, 500) i WHERE is_blocked('later/' || i)}), 500, 'URLs that are inserted later are blocked');
is(outcome(q{UPDATE blocked_urls SET url = 'moved' WHERE url = 'later/1'; SELECT is_blocked('moved'), is_blocked('later/1')}), 't|f', 'so is a changed one');
is(outcome(q{BEGIN; DELETE FROM blocklist; SELECT is_blocked('moved')}), 't', 'also without a filter');
sql($node, 'TRUNCATE blocked_urls; UPDATE blocklist SET f = bloom_empty()');
churn('blocked_urls', q{
	\set a random(1, 8)
	\set b random(1, 8)
	BEGIN;
	INSERT INTO blocked_urls VALUES (:a) ON CONFLICT DO NOTHING;
	DELETE FROM blocked_urls WHERE url = :b::text;
	INSERT INTO blocked_urls VALUES (:b + 1) ON CONFLICT DO NOTHING;
	COMMIT;});

# partition_skipping.sql
{
	sub months_of { return "SELECT string_agg(month::text, ',' ORDER BY month) FROM find_orders('$_[0]')"; }

	is(outcome("SET ROLE writer; INSERT INTO orders VALUES (12, 'a'); RESET ROLE;" . months_of('a')), 12, 'an order in a month that was empty is found');
	is(outcome("INSERT INTO orders_3 VALUES (3, 'b');" . months_of('b')), 3, 'so is one written straight into a partition');
	is(outcome("UPDATE orders SET month = 4 WHERE reference = 'b';" . months_of('b')), 4, 'and one that moved');
	is(outcome("INSERT INTO orders VALUES (12, 'a');" . months_of('a')), '12,12', 'two filters of a month do not double its rows');
	is(outcome('CALL rebuild_order_filters(); SELECT count(*) FROM order_filters;' . months_of('a')), "12\n12,12", 'a rebuild leaves one filter a month');
	is(scalar(() = outcome("EXPLAIN ANALYZE SELECT * FROM find_orders('b')") =~ /on orders_\d+.*never executed/g), 11, 'a look-up reads one partition of twelve');
}

# expiring_filter.sql
{
	sql($node, 'TRUNCATE recent_hours');
	sql($node, q{
		SET timezone = 'Asia/Kathmandu';
		SELECT recent_add('{early, again}', '2025-03-01 10:00Z');
		SELECT recent_add('{late, NULL}', '2025-03-01 10:59:59Z');
		SELECT recent_add('{again}', '2025-03-01 20:00Z')});
	for my $case ([ '10:59:59', '{early,late,again}', 2 ], [ '11:00', '{again}', 1 ], [ '21:00', '', 0 ])
	{
		my ($moment, $keys, $hours) = ("'2025-03-02 $case->[0]Z'", @$case[ 1, 2 ]);
		my $found = "SELECT array_agg(key) FROM unnest('{early, late, again}'::text[]) key WHERE is_recent(key, $moment)";

		is(sql($node, $found), $keys, "the keys that are recent at $moment");
		sql($node, "SELECT recent_expire($moment)");
		is(sql($node, "SELECT count(*), ($found) FROM recent_hours"), "$hours|$keys", 'expiry drops hours, and none of those keys');
	}
	is(sql($node, q{
		SELECT recent_add(ARRAY(SELECT concat(hour, '/', batch, '/', i) FROM generate_series(1, 200) i), now() - hour * interval '1 hour')
		FROM generate_series(0, 23) hour, generate_series(1, 5) batch;
		SELECT count(*) FROM generate_series(0, 23) hour, generate_series(1, 5) batch WHERE is_recent(concat(hour, '/', batch, '/7'));
		SELECT sum(bloom_fpr(f)) < 0.01 FROM recent_hours}) =~ s/^\n+//r, "120\nt", "a day's batches are all found, at a rate under 1%");
}

done_testing();
