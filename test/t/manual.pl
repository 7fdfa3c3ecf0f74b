# Every SQL example in the README and the manual runs.
#
# A page's ```sql blocks run in order, in one session.  Where a ```text block
# follows one directly, it is what psql prints, blanks and rules aside.
use strict;
use warnings FATAL => 'all';

use Bloom;
use PostgreSQL::Test::Utils;
use Test::More;

my $node = start_server('main');
my ($host, $port) = ($node->host, $node->port);
my $marker = '-- next block --';

sub tidy { return join "\n", grep { !/^[-+]*$|^\(\d+ rows?\)$/ } map { s/^\s+|\s+$//gr =~ s/\s+/ /gr } split /\n/, $_[0]; }

create_database($node, 'workload', '');
sql($node, "\\set users 20000\n\\set pages 100000\n" . slurp_file('bench/workload.sql'), 'workload');
sql($node, 'CREATE DATABASE shard TEMPLATE workload');
sql($node, 'CREATE EXTENSION bloomfilter', 'shard');

for my $page ('README.md', glob 'docs/*.md')
{
	my $text = slurp_file($page);
	my @blocks;

	for my $link ($text =~ /\]\((?!https?:)([^)#]+)/g)
	{
		ok(-e ($page =~ s{[^/]*$}{}r) . $link, "$page links to $link");
	}
	push @blocks, [ $1, $2 ] while $text =~ /^```sql\n(.*?)^```\n(?:\n```text\n(.*?)^```$)?/msg;
	next if !@blocks;

	# The shards of the examples are all this server.
	my $script = join "\\echo $marker\n", map { $_->[0] =~ s/host 'shard\d\.example\.com', dbname '\w+'/host '$host', port '$port', dbname 'shard'/gr } @blocks;

	sql($node, 'DROP DATABASE IF EXISTS page; CREATE DATABASE page TEMPLATE workload');
	sql($node, 'CREATE EXTENSION bloomfilter', 'page') if $script !~ /CREATE EXTENSION bloomfilter/;

	my ($status, $output, $error) = $node->psql('page', "\\pset tuples_only off\n\\pset format aligned\n$script");
	my @outputs = split /\Q$marker\E/, $output, -1;

	is($error, '', "$page: its " . @blocks . ' examples run');
	for my $i (grep { defined $blocks[$_][1] } 0 .. $#blocks)
	{
		is(tidy($outputs[$i] // ''), tidy($blocks[$i][1]), "$page: example " . ($i + 1) . ' prints what it shows');
	}
}

done_testing();
