# What the tests that need servers share.
package Bloom;

use strict;
use warnings FATAL => 'all';

use Exporter 'import';
use List::Util 'shuffle';
use PostgreSQL::Test::Cluster;
use PostgreSQL::Test::Utils;

our @EXPORT = qw(start_server create_database sql error_from pick deal chance @KINDS);
our @KINDS = qw(blocked classic partitioned counting dleft cuckoo xor fuse);

sub start_server
{
	my ($name, @settings) = @_;
	my $node = PostgreSQL::Test::Cluster->new($name);

	$node->init(allows_streaming => 'logical', extra => [ '--encoding=UTF8', '--no-locale' ]);
	$node->append_conf('postgresql.conf',
		join("\n", 'log_statement = none', 'shared_buffers = 128MB', 'max_connections = 30', 'autovacuum = off', @settings));
	$node->start;
	sql($node, 'CREATE EXTENSION bloomfilter');
	return $node;
}

sub create_database
{
	my ($node, $name, $options, @extensions) = @_;

	sql($node, "CREATE DATABASE $name TEMPLATE template0 $options");
	sql($node, "CREATE EXTENSION $_", $name) for @extensions;
	return;
}

sub sql
{
	my ($node, $sql, $database) = @_;

	return $node->safe_psql($database // 'postgres', "SET client_encoding = UTF8; SET client_min_messages = warning; $sql");
}

sub error_from
{
	my ($node, $sql, $database) = @_;

	return ($node->psql($database // 'postgres', $sql))[2];
}

sub pick { return $_[ int rand @_ ]; }

# Like pick(), but each line that calls it gets all of its choices before any comes again.
my %decks;

sub deal
{
	my $deck = $decks{ join ':', caller } //= [];

	@$deck = shuffle(0 .. $#_) if !@$deck;
	return $_[ shift @$deck ];
}

sub chance { return rand() < $_[0]; }

1;
