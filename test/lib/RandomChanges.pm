# Tables of sales by day, and the maintenance that a DBA might do on them.  No
# change alters the table's rows, unless its name says so.
package RandomChanges;

use strict;
use warnings FATAL => 'all';

use Bloom;
use Exporter 'import';

our @EXPORT = qw(partition_change index_change);

# The days are below 300.  Every change bears on those from 100 to 199.
sub sales_table
{
	my ($layout, $width) = @_;

	return "DROP SCHEMA IF EXISTS changing CASCADE; CREATE SCHEMA changing; CREATE TABLE sales (id int, day int, pad char($width)) $layout;";
}

my $FILL = q{INSERT INTO sales SELECT i, i / 4, '' FROM generate_series(0, 1199) i; ANALYZE sales (day);};

sub move { my ($from, $to, $rows) = @_; return "WITH moved AS (DELETE FROM $from WHERE $rows RETURNING *) INSERT INTO $to TABLE moved;"; }

sub range { return "FOR VALUES FROM ($_[0]) TO ($_[1])"; }

sub list { return 'FOR VALUES IN (' . join(', ', $_[0] .. $_[1] - 1) . ')'; }

sub hash { return "FOR VALUES WITH (MODULUS $_[0], REMAINDER $_[1])"; }

# Returns the names of a change, the SQL that makes its table, and the change.
sub partition_change
{
	my $kind = deal(('out of default', 'into default', 'other bounds', 'divided', 'hash split') x 2, 'rows dropped');
	my ($strategy, $bounds) = $kind eq 'hash split' ? ('HASH') : @{ pick([ RANGE => \&range ], [ RANGE => \&range ], [ LIST => \&list ]) };
	my $has_levels = chance(0.3);
	my $parent = $has_levels ? 'branch' : 'sales';
	my $attach = sub { "ALTER TABLE $parent ATTACH PARTITION $_[0] $_[1];" };
	my $detach = sub { join '', map { "ALTER TABLE $parent DETACH PARTITION $_;" } @_ };
	my $cut = 100 + int rand 30;
	my (%partitions, $change);

	if ($kind eq 'hash split')
	{
		%partitions = (low => hash(2, 0), high => hash(2, 1));
		$change = $detach->('low', 'high') . join '', map {
			my $old = ('low', 'high')[$_];

			"CREATE TABLE ${old}_half (LIKE sales);" . move($old, "${old}_half", "satisfies_hash_partition('$parent'::regclass, 4, $_ + 2, day)")
			  . $attach->($old, hash(4, $_)) . $attach->("${old}_half", hash(4, $_ + 2))
		} 0, 1;
	}
	else
	{
		%partitions = (low => $bounds->(0, 100), $kind eq 'out of default' ? () : (middle => $bounds->(100, 200)),
			high => $kind =~ /default/ || chance(0.3) ? 'DEFAULT' : $bounds->(200, 300));
		$change = {
			'out of default' => 'CREATE TABLE middle (LIKE sales);' . move('high', 'middle', 'day < 200') . $attach->('middle', $bounds->(100, 200)),
			'into default' => $detach->('middle') . move('middle', 'sales', "day >= $cut + 1") . $attach->('middle', $bounds->(100, $cut + 1)),
			'other bounds' => $detach->('low', 'middle') . move('middle', 'low', 'day < 190') . $attach->('low', $bounds->(0, 190)) . $attach->('middle', $bounds->(190, 200)),
			'divided' => $detach->('middle') . "CREATE TABLE halves (LIKE sales) PARTITION BY RANGE (day); CREATE TABLE half PARTITION OF halves DEFAULT;"
			  . move('middle', 'half', "day > $cut") . 'ALTER TABLE halves ATTACH PARTITION middle ' . range(100, $cut + 1) . ';' . $attach->('halves', $bounds->(100, 200)),
			'rows dropped' => pick($detach->('middle'), 'DROP TABLE middle;', 'TRUNCATE middle;') }->{$kind};
	}

	my $table = $has_levels
	  ? sales_table('PARTITION BY RANGE (' . pick('id', 'day') . ')', 1) . 'CREATE TABLE stem PARTITION OF sales ' . range('MINVALUE', 20)
	  . "; CREATE TABLE branch PARTITION OF sales " . range(20, 'MAXVALUE') . " PARTITION BY $strategy (day);"
	  : sales_table("PARTITION BY $strategy (day)", 1);

	$table .= "CREATE TABLE $_ PARTITION OF $parent $partitions{$_};" for sort keys %partitions;
	return [ $kind, $has_levels ? 'sub-partitions' : () ], $table . $FILL, $change;
}

# Likewise.  A change that is named "locked" leaves its transaction open.
sub index_change
{
	my ($kind) = @_;
	my $method = pick('btree (day)', 'brin (day) WITH (pages_per_range = 2)');
	my $create = "CREATE INDEX by_day ON sales USING $method;";
	my $update = 'UPDATE sales SET day = 299 - day WHERE id % 3 = 0;';
	my $change = {
		'index dropped' => 'DROP INDEX by_day;',
		'index rebuilt' => pick('REINDEX INDEX by_day;', 'REINDEX TABLE sales;', "$update REINDEX INDEX by_day;"),
		'index replaced' => 'DROP INDEX by_day;' . pick($create, "$update $create", 'CREATE INDEX by_day ON sales (id);'),
		'index locked' => 'BEGIN;' . pick('REINDEX INDEX by_day;', 'ALTER INDEX by_day SET TABLESPACE pg_default;') }->{$kind};

	return [ $kind, $method =~ /^(\w+)/ ], sales_table('WITH (fillfactor = 70)', 300) . $FILL . $create, $change;
}

1;
