# Joins of local keys to foreign tables and foreign partitions, on a second server.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Differential;
use RandomStars;
use Test::More;

my $node = start_differential();
my $far = start_server('far');

# One table on the server of that name, or else partitions on any.
my @LAYOUTS = qw(bare ours RANGE LIST HASH levels);

my %SERVERS = (bare => '', ours => ", extensions 'bloomfilter'", eager => ", extensions 'bloomfilter', async_capable 'true'");

sql($node, 'CREATE EXTENSION postgres_fdw; ALTER DATABASE postgres SET search_path = facts, public');
sql($node, sprintf q{CREATE SERVER %1$s FOREIGN DATA WRAPPER postgres_fdw OPTIONS (host '%2$s', port '%3$s', dbname 'postgres', batch_size '500' %4$s);
	CREATE USER MAPPING FOR CURRENT_USER SERVER %1$s}, $_, $far->host, $far->port, $SERVERS{$_}) for sort keys %SERVERS;

sub tables
{
	my $near = my $remote = 'DROP SCHEMA IF EXISTS facts CASCADE; CREATE SCHEMA facts;';

	for my $layout (@LAYOUTS)
	{
		my $is_partitioned = $layout !~ /bare|ours/;
		my $type = $layout eq 'bare' ? pick(qw(int4 date time)) : $layout eq 'ours' ? pick(qw(int4 date text padded numeric uuid)) : key_type();

		# postgres_fdw requires that collations agree; foreign.pl has the rest.
		$type = 'text' if $type =~ /icu|folded/;

		my $columns = fact_columns($type);
		my $foreign = sub {
			my ($name, $definition, $server) = @_;

			$remote .= "CREATE TABLE facts.\L$name\E ($columns);" . (chance(0.5) ? "CREATE INDEX ON facts.$name (k);" : '');
			return "CREATE FOREIGN TABLE $name $definition SERVER $server;";
		};

		$near .= $is_partitioned
		  ? partitioned("fact_$layout", $type, $layout, sub { chance(0.2) ? "CREATE TABLE $_[0] $_[1];" : $foreign->(@_, pick(qw(bare ours eager eager))) })
		  : $foreign->("fact_$layout", "($columns)", $layout);
		$near .= "INSERT INTO fact_$layout " . fact_rows($type, 1500, 0) . ';';
		$near .= dimension("dimension_$layout", $type, $is_partitioned ? 1100 : 12000);
		$near .= "ANALYZE dimension_$layout" . (chance(0.8) ? ", fact_$layout;" : ';');
	}
	sql($far, $remote);
	return $near;
}

sub random_case
{
	my $layout = pick(@LAYOUTS, qw(bare ours));
	my $case = star_case("fact_$layout", "dimension_$layout");

	# Keys that are too many to list, and misjudged so that they are the inner side.
	if ($layout =~ /bare|ours/ && $case->{tags}[0] eq 'once' && chance(0.6))
	{
		$case->{query} = "SELECT f.id, d.id AS partner FROM fact_$layout f JOIN dimension_$layout d ON d." . pick('k', 'other')
		  . ' = f.k WHERE d.id = d.x AND d.id > ' . int rand 900;
		$case->{settings}{work_mem} = pick('64kB', '4MB', '4MB', '4MB');
		$case->{settings}{enable_mergejoin} = 'off';
	}
	$case->{settings}{max_parallel_workers_per_gather} = chance(0.03) ? 2 : 0;
	push @{ $case->{tags} }, $layout;
	return $case;
}

run_differential($node, rounds => 2, cases => 100, tables => \&tables, case => \&random_case);
covers(
	(map { ("sent list + rows + $_" => 3) } @LAYOUTS, qw(on rescanned prepared cursor asynchronous), 'partitions skipped', 'short hashes'),
	'sent range + rows' => 2,
	'sent Bloom filter + rows' => 2);
done_testing();
