# A stored filter finds every value that SQL calls equal to one of its keys, or
# raises an error that says why it cannot.  SQL's own = is the judge, over every
# hashable built-in type, what can be made of those, and each sort of collation.
use strict;
use warnings FATAL => 'all';

use Bloom;
use Test::More;

my $node = start_server('main', 'jit = off');

# Spellings of equal values, and values that other types spell too.
my @numbers = qw(0 -0 1 -1);
my @floats = (@numbers, qw(1.5 0.1 NaN -NaN Infinity -Infinity));
my @strings = ('', ' ', 'a', 'a ', 'a  ', 'A', 'A ', ' a', 'a-', "\xC3\xA1", "a\xCC\x81", "a\xC2\xA0", 'x' x 63, 'x' x 64);
my @instants = ('2020-01-01', 'infinity', '-infinity', '4713-01-01 BC');
my %spellings = (
	(map { $_ => \@numbers } qw(int2 int4 int8)),
	(map { $_ => \@floats } qw(float4 float8)),
	(map { $_ => \@strings } qw(text varchar bpchar name)),
	(map { $_ => [ 0, 1, '00001' ] } qw(oid xid xid8 cid)),
	(map { $_ => [0] } qw(regclass regcollation regconfig regdictionary regnamespace regoper regoperator regproc regprocedure regrole regtype)),
	(map { $_ => [ @instants, '2020-01-01 01:00+1', '2020-01-01 01:00' ] } qw(timestamp timestamptz)),
	(map { $_ => [ '10.0.0.1', '10.0.0.1/32', '10.0.0.0/8', '::ffff:10.0.0.1' ] } qw(inet cidr)),
	(map { $_ => [ '08:00:2b:01:02:03', '0800.2B01.0203' ] } qw(macaddr macaddr8)),
	(map { $_ => [ '', '1 2', ' 1  2' ] } qw(int2vector oidvector)),
	numeric => [ @numbers, qw(0.00 1.0 1.5 1.500 0.1 1e30 1000000000000000000000000000000.0 NaN Infinity -Infinity) ],
	bool => [qw(t yes f)],
	char => [ '', 'a', 'ab', '\351' ],
	bytea => [ '', 'a', '\x61', 'a ' ],
	uuid => [ 'a' x 32, 'A' x 32 ],
	date => \@instants,
	time => [ '00:00', '24:00', '01:00', '01:00:00.000' ],
	timetz => [ '01:00+1', '01:00:00+01:00', '00:00+0' ],
	interval => [ '0', '1 day -24 hours', '1 mon', '30 days', '720 hours', '-1 mon 60 days', '01:00', '178000000 years', '177999999 years 360 days' ],
	jsonb => [ '1', '1.0', '[1]', '[1.00]', '"a"', '"\u0061"', '{"a": 0, "b": 1}', '{"b": 2, "a": -0.0, "b": 1}', 'null', '[]', '{}' ],
	tid => [ '(1,1)', '(01,1)' ],
	pg_lsn => [ '1/A', '01/0a' ],
	aclitem => ['=r/pg_monitor'],
	int4range => [ '[1,3)', '(0,2]', 'empty', '[1,1)', '(,)' ],
	int8range => [ '[1,3)', '(0,2]', 'empty', '[1,1)' ],
	numrange => [ '[1,2)', '[1.0,2.00)', '(NaN,NaN)', 'empty', '[0,NaN]', '[-0.0,NaN]' ],
	daterange => [ '[2020-01-01,infinity]', '(2019-12-31,infinity]' ],
	(map { $_ => [ '[2020-01-01,)', '[2020-01-01 00:00+0,]' ] } qw(tsrange tstzrange)),
	(map { $_ => [ '{[1,3)}', '{[2,3),[1,2)}', '{}', '{empty}' ] } qw(int4multirange int8multirange)),
	nummultirange => [ '{[1,3)}', '{[2,3.0),[1.00,2)}' ],
	(map { $_ => [ '{[2020-01-01,)}', '{[2020-01-01,2021-01-01),[2020-06-01,)}' ] } qw(datemultirange tsmultirange tstzmultirange)));

# These have no input function, or only come from the catalogs.
my @unspellable = qw(pg_dependencies pg_mcv_list pg_ndistinct pg_node_tree);
my @references = ('aclitem', grep { /^reg/ } keys %spellings);

sql($node, <<'END');
-- Every table has one column, k, and is listed here.
CREATE TABLE samples (name text PRIMARY KEY, base text, form text, collated text);

CREATE FUNCTION add_sample(base text, form text, collated text, query text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    name constant text := concat_ws(' ', form, base, collated);
BEGIN
    EXECUTE format('CREATE TABLE %I (k) AS %s', name, query);
    INSERT INTO samples VALUES (name, base, form, collated);
END $$;

-- The values themselves, and inside each kind of type that can be made of theirs.
CREATE FUNCTION add_samples(base text, collated text, spellings text[]) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    suffix constant text := concat_ws(' ', base, collated);
    type constant text := format('pg_catalog.%I', base) || coalesce(' COLLATE ' || quote_ident(collated), '');
    plain constant text := quote_ident('plain ' || suffix);
    domain constant text := quote_ident('d ' || suffix);
    range constant text := quote_ident('r ' || suffix);
BEGIN
    PERFORM add_sample(base, 'plain', collated, 'VALUES ' || string_agg(format('(%L::%s)', s, type), ', ')) FROM unnest(spellings) s;
    EXECUTE format('CREATE DOMAIN %s AS %s', domain, type);
    PERFORM add_sample(base, 'domain', collated, format('SELECT k::%s FROM %s', domain, plain));
    PERFORM add_sample(base, 'array', collated, format('SELECT ARRAY[k, NULL]::%s[] FROM %I', domain, 'domain ' || suffix));
    PERFORM add_sample(base, 'row', collated, format('SELECT t FROM %s t', plain));
    BEGIN
        EXECUTE format('CREATE TYPE %s AS RANGE (SUBTYPE = %s, MULTIRANGE_TYPE_NAME = %I)', range,
                       CASE WHEN collated IS NULL THEN type ELSE domain END, 'm ' || suffix);
    EXCEPTION WHEN undefined_object THEN
        RETURN; -- The type has no order.
    END;
    PERFORM add_sample(base, 'range', collated, format('SELECT %s(k, NULL) FROM %I', range, 'domain ' || suffix));
    PERFORM add_sample(base, 'multirange', collated, format('SELECT %I(k) FROM %I', 'm ' || suffix, 'range ' || suffix));
END $$;

-- Makes a filter of each key in one table, and probes it with the equal keys in
-- another.  Gives 'found', 'missed' or a SQLSTATE; or NULL if none are equal.
CREATE FUNCTION outcome(added text, probed text, equality text) RETURNS text LANGUAGE plpgsql AS $$
DECLARE
    pairs constant text := format('FROM %I a, %I b WHERE %s', added, probed, equality);
    result boolean;
BEGIN
    BEGIN
        EXECUTE 'SELECT true ' || pairs INTO result;
    EXCEPTION WHEN undefined_function OR ambiguous_function OR datatype_mismatch OR indeterminate_collation OR numeric_value_out_of_range THEN
        RETURN NULL; -- SQL itself cannot compare them.
    END;
    IF result IS NULL THEN
        RETURN NULL;
    END IF;
    EXECUTE format($q$
        SELECT bool_and(f @> probed) FROM (SELECT a.k, b.k %s OFFSET 0) pairs (added, probed), LATERAL (VALUES
            ((SELECT bloom_agg(key, 1e-9) FROM (SELECT added) one (key))),
            (bloom_add(bloom_empty(1e-9, 2, 'counting'), added))) filters (f) $q$, pairs) INTO result;
    RETURN CASE WHEN result THEN 'found' ELSE 'missed' END;
EXCEPTION WHEN OTHERS THEN
    RETURN SQLSTATE;
END $$;

-- Two rows of different types are compared field by field.
CREATE VIEW outcomes AS
SELECT a.form, a.base AS added, b.base AS probed, a.collated AS added_under, b.collated AS probed_under,
       outcome(a.name, b.name, CASE a.form WHEN 'row' THEN '(a.k).k = (b.k).k' ELSE 'a.k = b.k' END)
FROM samples a JOIN samples b USING (form)
WHERE a.name = b.name OR form IN ('plain', 'domain', 'row');
END

sub add_samples
{
	my ($collation, @types) = @_;

	sql($node, join '', map { "SELECT add_samples('$_', $collation, ARRAY['" . join(q{', '}, @{ $spellings{$_} }) . "']);" } @types);
	return;
}

sub listed { return sql($node, "SELECT string_agg(DISTINCT $_[0], ', ' ORDER BY $_[0]) FROM results WHERE $_[1]"); }

sub sorted { return join ', ', sort @_; }

is(sql($node, q{
	SELECT string_agg(typname, ', ' ORDER BY typname) FROM pg_type t
	WHERE typnamespace = 'pg_catalog'::regnamespace AND typname !~ '^_' AND (typtype IN ('r', 'm') OR typtype = 'b' AND EXISTS (
		SELECT FROM pg_opclass c JOIN pg_am am ON am.oid = opcmethod
		WHERE amname = 'hash' AND opcdefault AND (opcintype = t.oid OR t.typcategory = 'A' OR opcintype IN (
			SELECT casttarget FROM pg_cast WHERE castsource = t.oid AND castmethod = 'b' AND castcontext = 'i'))))}),
	sorted(keys %spellings, @unspellable), 'every hashable built-in type is tried');

my @text_types = qw(text varchar bpchar name);
my $has_icu = sql($node, q{SELECT count(*) FROM pg_collation WHERE collname = 'und-x-icu'});
my %loose = (any_case => 'und-u-ks-level2', any_accent => 'und-u-ks-level1', any_blanks => 'und-u-ka-shifted');

add_samples('NULL', sort keys %spellings);
add_samples(q{'POSIX'}, @text_types);
if ($has_icu)
{
	sql($node, "CREATE COLLATION $_ (provider = icu, locale = '$loose{$_}', deterministic = false)") for keys %loose;
	add_samples("'$_'", @text_types) for 'und-x-icu', sort keys %loose;
}
sql($node, 'CREATE TABLE results AS TABLE outcomes; DELETE FROM results WHERE outcome IS NULL');
note sql($node, 'SELECT outcome, count(*) FROM results GROUP BY 1 ORDER BY 1');

my $case = q{concat_ws(' ', form, added, added_under, 'as', probed, probed_under)};
my $same_type = 'added = probed AND added_under IS NOT DISTINCT FROM probed_under';
my $is_strict = q{coalesce(added_under, '') !~ '^any' AND coalesce(probed_under, '') !~ '^any'};
my $is_reference = q{added IN ('} . join(q{', '}, @references) . q{')};

is(listed($case, q{outcome = 'missed'}), '', 'no equal key is missed');
is(listed('outcome', q{outcome <> 'missed'}), '0A000, 42804, found', 'an error says that the type is refused or of another family');

# An error would also pass the checks above, so these say where there is none.
for my $form (qw(plain domain array row))
{
	my %expected = map { $_ => 1 } keys %spellings;

	delete @expected{@references};
	is(listed('added', "form = '$form' AND $same_type AND outcome = 'found'"), sorted(keys %expected), "$form: every type finds its own keys");
}
is(listed('added', "form LIKE '%range' AND $is_strict AND outcome <> 'found' AND NOT $is_reference"), 'int2vector, oidvector',
	'so do ranges, but for those of arrays');
is(listed($case, "$is_reference AND outcome <> '0A000'"), '', 'references to the catalogs are refused in every form');
for my $family ('int2 int4 int8 numeric', 'float4 float8', "@text_types", 'cidr inet')
{
	my $types = q{('} . $family =~ s/ /', '/gr . q{')};

	is(listed('outcome', "added IN $types AND probed IN $types AND added <> probed AND $is_strict"), 'found', "$family find each other");
}

SKIP:
{
	skip 'this server has no ICU', 3 if !$has_icu;

	my $is_loose = q{added_under = probed_under AND added_under ~ '^any'};

	is(listed('outcome', "$is_loose AND form NOT LIKE '%range' AND (added = 'bpchar') = (probed = 'bpchar')"), 'found',
		'under a nondeterministic collation, name goes with text');
	is(listed('outcome', "$is_loose AND (added = 'bpchar') <> (probed = 'bpchar')"), '42804', 'and char(n) is a family of its own');
	is(listed('added || outcome', "$is_loose AND form LIKE '%range'"), 'bpchar0A000, name0A000, textfound, varcharfound',
		'and ranges of name and char(n) are refused');
}

# The server hashes a range's bounds as their type does, whatever its operator class calls equal.
sql($node, q{
	CREATE FUNCTION compare_sizes(a int, b int) RETURNS int IMMUTABLE RETURN btint4cmp(abs(a), abs(b));
	CREATE FUNCTION same_size(a int, b int) RETURNS boolean IMMUTABLE RETURN abs(a) = abs(b);
	CREATE OPERATOR |=| (FUNCTION = same_size, LEFTARG = int, RIGHTARG = int);
	CREATE OPERATOR CLASS size_ops FOR TYPE int USING btree AS OPERATOR 3 |=|, FUNCTION 1 compare_sizes;
	CREATE TYPE sizes AS RANGE (SUBTYPE = int, SUBTYPE_OPCLASS = size_ops);
	CREATE TYPE patterns AS RANGE (SUBTYPE = varchar, SUBTYPE_OPCLASS = text_pattern_ops);
	CREATE TYPE nested AS RANGE (SUBTYPE = sizes);
	CREATE TABLE of_sizes (k) AS VALUES (sizes(1, 2)), (sizes(-1, -2));
	CREATE TABLE of_nested (k) AS SELECT nested(k, NULL) FROM of_sizes;
	CREATE TABLE of_patterns (k) AS VALUES (patterns('a', 'b'))});
is(sql($node, "SELECT outcome('of_$_->[0]', 'of_$_->[0]', 'a.k = b.k')"), $_->[1], $_->[2])
  for [ 'sizes', '0A000', 'a range with an equality of its own is refused' ], [ 'nested', '0A000', 'and a range of those' ],
  [ 'patterns', 'found', 'but not one that only has another order' ];

done_testing();
