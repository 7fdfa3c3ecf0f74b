# Reads the mutants in test/mutants, whose README describes their form.  Run it
# from the project's root.
#
# Usage: mutants.pl check         complains of each edit that does not match once
#        mutants.pl list PATTERN  prints the names that match, or whose file does
#        mutants.pl apply NAME    makes the edits of one mutant
use strict;
use warnings FATAL => 'all';

sub slurp
{
	my ($path) = @_;
	open my $file, '<', $path or die "cannot read $path: $!\n";
	local $/;
	return <$file>;
}

sub read_mutants
{
	my (@mutants, %seen);

	for my $list (glob 'test/mutants/*.txt')
	{
		my $number = 0;

		for (split /\n/, slurp($list))
		{
			my $place = "$list:" . ++$number;

			next if /^(#|$)/;
			if (/^[\w.]+: \S/)
			{
				die "$place: another mutant has this name\n" if $seen{$_}++;
				push @mutants, { name => $_, topic => $list =~ s{.*/}{}r, place => $place, edits => [] };
			}
			elsif (@mutants && /^\s+(\S+\.[ch])\s+(s\/.*)$/)
			{
				push @{ $mutants[-1]{edits} }, { file => "src/$1", substitution => $2, place => $place };
			}
			else
			{
				die "$place: expected \"TEST: RULE\", or an indented \"FILE s/OLD/NEW/\"\n";
			}
		}
	}
	return @mutants;
}

# The new text of each file that the mutant changes.
sub mutate
{
	my ($mutant) = @_;
	my %texts;

	die "$mutant->{place}: the mutant has no edit\n" unless @{ $mutant->{edits} };
	for my $edit (@{ $mutant->{edits} })
	{
		die "$edit->{place}: there is no $edit->{file}\n" unless -f $edit->{file};
		local $_ = $texts{ $edit->{file} } // slurp($edit->{file});

		# Each blank in a pattern stands for any, so that reformatting breaks none.
		my $substitution = $edit->{substitution} =~ s{^s/((?:\\.|[^/])*)}{'s/' . $1 =~ s/ /\\s+/gr}er;
		my $matches = eval "${substitution}g" // die "$edit->{place}: $@";

		die sprintf("%s: %d matches in %s (%s)\n", $edit->{place}, $matches || 0, $edit->{file}, $mutant->{name})
		  unless $matches && $matches == 1;
		$texts{ $edit->{file} } = $_;
	}
	return %texts;
}

sub require_test
{
	my ($mutant) = @_;
	my ($test) = split /:/, $mutant->{name};
	my $path =
		$test =~ /\.pl$/   ? "test/t/$test"
	  : $test =~ /\.spec$/ ? "test/isolation/specs/$test"
	  :                      "sql/$test.sql";

	die "$mutant->{place}: there is no $path\n" unless -f $path;
}

my ($command, $argument) = @ARGV;
my @mutants = read_mutants();

if ($command eq 'check')
{
	my @complaints = map { eval { require_test($_); mutate($_); 1 } ? () : $@ } @mutants;

	die @complaints if @complaints;
}
elsif ($command eq 'list')
{
	print "$_->{name}\n" for grep { $_->{name} =~ /$argument/ || $_->{topic} =~ /^(?:$argument)$/ } @mutants;
}
else
{
	my %texts = mutate(grep { $_->{name} eq $argument } @mutants);

	for my $path (keys %texts)
	{
		open my $file, '>', $path or die "cannot write $path: $!\n";
		print $file $texts{$path};
	}
}
