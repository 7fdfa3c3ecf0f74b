# The programs in docs/drivers.md print what the page says, and need their casts.
use strict;
use warnings FATAL => 'all';

use Bloom;
use IPC::Run qw(run);
use PostgreSQL::Test::Utils;
use Test::More;

# JDBC has no Unix sockets.
my $node = start_server('main', "listen_addresses = '127.0.0.1'");
my %block = slurp_file('docs/drivers.md') =~ /^```(\w*)\n(.*?)^```$/msg;
my $user = sql($node, 'SELECT current_user');
my $url = 'jdbc:postgresql://127.0.0.1:' . $node->port . "/postgres?user=$user";

local @ENV{qw(PGHOST PGPORT PGUSER PGDATABASE)} = ($node->host, $node->port, $user, 'postgres');

sub output_of
{
	my ($language, $program) = @_;
	my $file = PostgreSQL::Test::Utils::tempdir . "/Filters.$language";
	my %command = (python => [ $ENV{PYTHON}, $file ], js => [ 'node', $file ], java => [ 'java', '-cp', $ENV{JDBC_JAR}, $file, $url ]);

	append_to_file($file, $program);
	run($command{$language}, \undef, '>&', \my $output);
	return $output;
}

sql($node, $block{sql});
is(output_of($_, $block{$_}), $block{''}, "the program in $_") for qw(python js java);
is(output_of($_, $block{$_} =~ s/f::bytea/f/r =~ s/etBytes/etString/gr =~ s/byte\[\]/String/r), $block{''}, "$_, with the filter as text") for qw(python js java);
like(output_of('js', $block{js} =~ s/\$1::bigint AS/\$1 AS/r), qr/code: '42804'/, 'an untyped number is refused, not missed');

done_testing();
