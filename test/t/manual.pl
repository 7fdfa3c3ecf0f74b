# Every SQL example in the README and the manual runs, and every link leads somewhere.
#
# A page's ```sql blocks run in order, in one session.  Where a ```text block
# follows one directly, it is what psql prints, blanks and rules aside: first the
# notices, and then the rows.  In it, "..." stands for lines or words left out.
use strict;
use warnings FATAL => 'all';

use Bloom;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main');
my ($host, $port) = ($node->host, $node->port);
my $marker = '-- next block --';

# Also takes out what PostgreSQL 18 adds to a plan.
sub tidy
{
	my @lines = map { s/^psql:\S+ //r =~ s/^\s+|\s+$//gr =~ s/\s+/ /gr =~ s/(actual rows=)(\d+(?:\.\d+)?)/$1 . sprintf('%.0f', $2)/er } split /\n/, $_[0];

	return grep { !/^[-+]*$|^\(\d+ rows?\)$|^QUERY PLAN$|^(Buffers|Planning|Index Searches):/ } @lines;
}

sub pattern_of
{
	my $pattern = join '', map { $_ eq '...' ? '(?:.*\n)+?' : join('.+', map { quotemeta } split /\.\.\./, $_, -1) . '\n' } tidy($_[0]);

	return qr/\A$pattern\z/;
}

sub anchors_of
{
	return map { lc =~ s/[^\w -]//gr =~ tr/ /-/r } slurp_file($_[0]) =~ /^#+ (.*)$/mg;
}

sub check_links
{
	my ($page, $text) = @_;

	for my $link ($text =~ /\]\((?!https?:)([^)]+)/g)
	{
		my ($file, $anchor) = split /#/, $link;
		my $path = $file eq '' ? $page : ($page =~ s{[^/]*$}{}r) . $file;

		ok(-e $path && (!defined $anchor || grep { $_ eq $anchor } anchors_of($path)), "$page links to $link");
	}
	return;
}

sub check_examples
{
	my ($page, $text) = @_;
	my @blocks;

	push @blocks, [ $1, $2 ] while $text =~ /^```sql\n(.*?)^```\n(?:\n```text\n(.*?)^```$)?/msg;
	return if !@blocks;

	# The shards of the examples are all this server.
	my $script = join "\\echo $marker\n\\warn $marker\n",
	  map { $_->[0] =~ s/host 'shard\d\.example\.com', dbname '\w+'/host '$host', port '$port', dbname 'shard'/gr } @blocks;

	sql($node, 'DROP DATABASE IF EXISTS page; CREATE DATABASE page TEMPLATE workload');
	sql($node, 'CREATE EXTENSION bloomfilter', 'page') if $script !~ /CREATE EXTENSION bloomfilter/;

	my ($status, $output, $error) = $node->psql('page', "\\pset tuples_only off\n\\pset format aligned\n$script");
	my @outputs = split /\Q$marker\E/, $output, -1;
	my @notices = split /\Q$marker\E/, $error, -1;

	is($status, 0, "$page: its " . @blocks . ' examples run') or diag($error);
	for my $i (0 .. $#blocks)
	{
		my ($shown, $notices, $name) = ($blocks[$i][1], $notices[$i] // '', "$page: example " . ($i + 1));

		like($notices, qr/\A\s*\z/, "$name gives no notice") if ($shown // '') !~ /^(NOTICE|WARNING):/;
		like(join('', map { "$_\n" } tidy("$notices\n" . ($outputs[$i] // ''))), pattern_of($shown), "$name prints what it shows")
		  if defined $shown;
	}
	return;
}

sub check_mentions
{
	my ($page, $what, @phrases) = @_;
	my $text = slurp_file($page) =~ s/\s+/ /gr;

	ok(@phrases > 0, "there are $what");
	is_deeply([ grep { index($text, $_) < 0 } @phrases ], [], "$page has all $what");
	return;
}

create_database($node, 'workload', '');
sql($node, "\\set users 20000\n\\set pages 100000\n" . slurp_file('bench/workload.sql'), 'workload');
sql($node, 'CREATE DATABASE shard TEMPLATE workload');
sql($node, 'CREATE EXTENSION bloomfilter', 'shard');

# Only the examples that read the statistics may count on a preloaded library.
for my $is_preloaded (0, 1)
{
	if ($is_preloaded)
	{
		$node->append_conf('postgresql.conf', "shared_preload_libraries = 'bloomfilter, pg_stat_statements'");
		$node->restart;
	}
	for my $page (grep { $is_preloaded == (slurp_file($_) =~ /FROM bloom_statements/ ? 1 : 0) } 'README.md', glob 'docs/*.md')
	{
		check_links($page, slurp_file($page));
		check_examples($page, slurp_file($page));
	}
}

check_mentions('README.md', 'pages', map { "($_)" } glob 'docs/*.md');
check_mentions('docs/troubleshooting.md', 'reasons for no filter',
	slurp_file('src/plan/placement.h') =~ /^#define NOT_\w+[\s\\]+"(.*)"$/mg);
check_mentions('docs/batches.md', 'reasons for no batches',
	slurp_file('src/plan/batch/batch_site.h') =~ /^#define NOT_\w+[\s\\]+"(.*)"$/mg);
check_mentions('docs/troubleshooting.md', 'reasons for a filter to stop',
	slurp_file('src/plan/report/report.c') =~ /\[STOP_\w+\] =\s+\{" ?(.*?)"/g);
check_mentions('docs/explain.md', 'lines of a plan',
	map { "`$_`" } map { slurp_file($_) =~ /ExplainProperty\w+\(\s*"([^"]+)"/g } glob 'src/exec/*.c src/exec/*/*.c');
check_mentions('docs/statements.md', 'columns',
	map { "`$_`" } split /\n/, sql($node, "SELECT attname FROM pg_attribute WHERE attrelid = 'bloom_statements'::regclass"));
check_mentions('docs/sql.md', 'settings',
	split /\n/, sql($node, "LOAD 'bloomfilter'; SELECT name FROM pg_settings WHERE name LIKE 'bloomfilter.%'"));

done_testing();
