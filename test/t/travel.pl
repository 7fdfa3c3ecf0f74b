# Every kind and key family finds its keys after a dump, a COPY, replication
# and a crash.
use strict;
use warnings FATAL => 'all';

use Bloom;
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main');
my $directory = PostgreSQL::Test::Utils::tempdir;

sub check_filters
{
	my ($server, $database, $name, $prefix) = @_;

	return is(sql($server, ($prefix // '') . q{
		SELECT count(*), string_agg(name, ',') FILTER (WHERE finds_all(r, f) IS NOT TRUE)
		FROM recipes r LEFT JOIN filters USING (name)}, $database), '35|', $name);
}

# One filter is large enough to be toasted.
create_database($node, 'latin', 'ENCODING LATIN1', qw(bloomfilter citext hstore));
sql($node, slurp_file('test/format1/keys.sql') . q{
	INSERT INTO recipes VALUES ('large', 'text', 'bloom_agg(text, 0.01, 300000)');
	CREATE TABLE filters (name text PRIMARY KEY, f bloom);
	INSERT INTO filters SELECT name, build(r) FROM recipes r;
	CREATE TABLE opaque AS SELECT bloom_agg('a=>1'::hstore) f}, 'latin');
check_filters($node, 'latin', 'as built');

# The target has another encoding, another locale, and other OIDs.
for my $format (qw(plain custom))
{
	my $file = "$directory/$format";

	create_database($node, $format, q{ENCODING UTF8 LOCALE 'C.UTF-8'});
	run_log([ 'pg_dump', "--format=$format", "--file=$file", $node->connstr('latin') ]) or die 'pg_dump failed';
	run_log($format eq 'plain'
		? [ 'psql', '-X', '-q', '-v', 'ON_ERROR_STOP=1', "--file=$file", $node->connstr($format) ]
		: [ 'pg_restore', '--exit-on-error', '--dbname', $node->connstr($format), $file ]) or die 'restore failed';
	check_filters($node, $format, "a $format dump, from LATIN1 into UTF8");
}
like(error_from($node, q{SELECT f @> 'a=>1'::hstore FROM opaque}, 'plain'), qr/only in the encoding that it was built in/, 'a type whose hash may depend on the encoding is refused, not missed');

create_database($node, 'moved', 'ENCODING UTF8');
sql($node, 'CREATE SCHEMA s; SET search_path = s; CREATE EXTENSION bloomfilter; CREATE EXTENSION citext;' . slurp_file('test/format1/keys.sql') . q{
	INSERT INTO recipes VALUES ('large', 'text');
	CREATE TABLE filters (name text, f bloom)}, 'moved');
for my $format (qw(text csv binary))
{
	sql($node, "COPY filters TO '$directory/copy' (FORMAT $format)", 'latin');
	check_filters($node, 'moved', "COPY as $format, into another schema", "SET search_path = s; TRUNCATE filters; COPY filters FROM '$directory/copy' (FORMAT $format);");
}

my $subscriber = start_server('subscriber');

sql($node, 'CREATE PUBLICATION p FOR TABLE filters', 'latin');
for my $binary (qw(false true))
{
	create_database($subscriber, "binary_$binary", '', qw(bloomfilter citext));
	sql($subscriber, slurp_file('test/format1/keys.sql') . qq{
		INSERT INTO recipes VALUES ('large', 'text');
		CREATE TABLE filters (name text PRIMARY KEY, f bloom);
		CREATE SUBSCRIPTION s_$binary CONNECTION '@{[ $node->connstr('latin') =~ s/'//gr ]}' PUBLICATION p WITH (binary = $binary, copy_data = false)}, "binary_$binary");
}
sql($node, 'DELETE FROM filters; INSERT INTO filters SELECT name, build(r) FROM recipes r', 'latin');
for my $binary (qw(false true))
{
	$node->wait_for_catchup("s_$binary");
	check_filters($subscriber, "binary_$binary", "logical replication, binary = $binary");
}
$subscriber->stop;

my $standby = PostgreSQL::Test::Cluster->new('standby');

$node->backup('base');
$standby->init_from_backup($node, 'base', has_streaming => 1);
$standby->start;
sql($node, 'UPDATE filters SET f = f::text::bloom; CREATE TABLE t AS SELECT generate_series(1, 20000) i; DELETE FROM t WHERE i % 2 = 0; ANALYZE t', 'latin');
$node->wait_for_catchup($standby);
check_filters($standby, 'latin', 'on a standby');
like(sql($standby, q{EXPLAIN ANALYZE SELECT * FROM t WHERE i <@ (SELECT bloom_agg(id, 1e-9) FROM keys)}, 'latin'), qr/Bloom Scan.*actual.* rows=20(\.00)? /, 'Bloom Scan on a standby');

$node->stop('immediate');
$node->start;
check_filters($node, 'latin', 'after a crash');

done_testing();
