/*
 * key.c
 *		Choosing a type's hash function and naming its key family.
 *
 * A family's name holds everything that its hashes depend on.  Where two
 * servers could hash a key differently, their names then differ too, and a
 * probe raises an error where it would have missed the key.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/stratnum.h"
#include "access/transam.h"
#include "catalog/pg_collation.h"
#include "catalog/pg_range.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"
#include "utils/typcache.h"

#include "key/key.h"

typedef struct BuiltinKey
{
	Oid type;
	const char *family;
	KeyHasher *hash;
} BuiltinKey;

static const BuiltinKey builtin_keys[] = {
	{INT2OID, "number", key_hash_int2},
	{INT4OID, "number", key_hash_int4},
	{INT8OID, "number", key_hash_int8},
	{NUMERICOID, "number", key_hash_numeric},
	{FLOAT4OID, "float", key_hash_float4},
	{FLOAT8OID, "float", key_hash_float8},
	{TEXTOID, "text", key_hash_text},
	{VARCHAROID, "text", key_hash_text},
	{BPCHAROID, "text", key_hash_bpchar},
	{NAMEOID, "text", key_hash_name},
	{UNKNOWNOID, "text", key_hash_literal_field}, /* a bare literal in ROW() */
	{BYTEAOID, "bytea", key_hash_bytes},
	{UUIDOID, "uuid", key_hash_uuid},
	{DATEOID, "date", key_hash_date},
	{TIMESTAMPOID, "timestamp", key_hash_timestamp},
	{TIMESTAMPTZOID, "timestamptz", key_hash_timestamp},
	{BOOLOID, "bool", key_hash_bool},
	{CHAROID, "\"char\"", key_hash_char},
	{JSONBOID, "jsonb", key_hash_jsonb},
};

static const BuiltinKey *
find_builtin(Oid type)
{
	for (size_t i = 0; i < lengthof(builtin_keys); i++)
	{
		if (builtin_keys[i].type == type)
			return &builtin_keys[i];
	}
	return NULL;
}

/* NULL unless the type has a hash of our own. */
const char *
key_family_of_builtin(Oid type)
{
	const BuiltinKey *builtin = find_builtin(type);

	return builtin != NULL ? builtin->family : NULL;
}

/* An identifier in ASCII, which reads the same in every encoding. */
static char *
portable_name(const char *name)
{
	StringInfoData escaped;

	if (GetDatabaseEncoding() != PG_SQL_ASCII)
		name = pg_server_to_any(name, (int) strlen(name), PG_UTF8);
	initStringInfo(&escaped);
	for (; *name != '\0'; name++)
	{
		if (*name > ' ' && *name <= '~' && strchr("%(),", *name) == NULL)
			appendStringInfoChar(&escaped, *name);
		else
			appendStringInfo(&escaped, "%%%02X", (unsigned char) *name);
	}
	return escaped.data;
}

/* Without its schema, which a restore may change. */
static char *
type_name(Oid type)
{
	HeapTuple tuple = SearchSysCache1(TYPEOID, ObjectIdGetDatum(type));
	char *name;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for type %u", type);
	name = portable_name(NameStr(((Form_pg_type) GETSTRUCT(tuple))->typname));
	ReleaseSysCache(tuple);
	return name;
}

static const char *
with_collation(const char *family, Oid collation)
{
	if (!OidIsValid(collation) || collation == DEFAULT_COLLATION_OID)
		return family;
	return psprintf("%s collate %s", family,
					portable_name(get_collation_name(collation)));
}

/*
 * Two collations of one name can differ, as can one under two versions of ICU.
 * The hash of a sample tells most such pairs apart.
 *
 * char(n) is a family of its own here.  Other text cannot lose its blanks to
 * suit it, as the collation may call them equal to other characters.
 */
static void
resolve_collated(KeyType *type)
{
	const char *name = type->type == BPCHAROID ? "bpchar" : "text";
	uint64_t sample = key_hash_under_collation(
		CStringGetTextDatum("a-B 10 ch_z"), type->collation);

	type->hash = key_hash_collated;
	type->family = psprintf("%s %04x", with_collation(name, type->collation),
							(unsigned) (sample >> 48));
}

static void
resolve_builtin(KeyType *type, const BuiltinKey *builtin)
{
	type->hash = builtin->hash;
	type->family = builtin->family;
	if (strcmp(type->family, "text") == 0 && OidIsValid(type->collation) &&
		!get_collation_isdeterministic(type->collation))
	{
		resolve_collated(type);
		return;
	}
	type->counts_blanks =
		type->hash == key_hash_text || type->hash == key_hash_name;
	if (type->hash == key_hash_text && key_text_is_unconverted())
		type->hash = key_hash_bytes;
}

/* These show a name, but hash an OID, which a dump and restore changes. */
static void
check_is_not_reference(Oid type, const char *name)
{
	if (type == ACLITEMOID ||
		(type < FirstUnpinnedObjectId && strncmp(name, "reg", 3) == 0))
		ereport(
			ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("type %s cannot be the key of a bloom filter",
				   format_type_be(type)),
			errdetail("Its hash would not survive a dump and restore."),
			errhint(
				"Use a text key that does not depend on search_path, such as the identity from pg_identify_object()."));
}

/*
 * Whether the equality that a range compares its bounds by is that of their
 * hash.
 */
static bool
range_has_hashed_equality(Oid range, Oid subtype)
{
	Oid opclass = GetSysCacheOid1(RANGETYPE, Anum_pg_range_rngsubopc,
								  ObjectIdGetDatum(range));
	Oid input_type = get_opclass_input_type(opclass);
	Oid equality = get_opfamily_member(get_opclass_family(opclass), input_type,
									   input_type, BTEqualStrategyNumber);
	Oid hash_family =
		lookup_type_cache(subtype, TYPECACHE_HASH_OPFAMILY)->hash_opf;

	/* A subtype without a hash gets its own error later. */
	return !OidIsValid(hash_family) || op_in_opfamily(equality, hash_family);
}

static void
refuse_range(Oid type, const char *detail, const char *hint)
{
	ereport(ERROR, errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
			errmsg("type %s cannot be the key of a bloom filter",
				   format_type_be(type)),
			errdetail("%s", detail), errhint("%s", hint));
}

/*
 * A range has the server's hash, which we cannot mend where it would miss keys.
 */
static void
check_range(Oid type)
{
	const char *use_bounds = "Use ROW(lower(key), upper(key)) as the key.";
	Oid range = type_is_multirange(type) ? get_multirange_range(type) : type;
	Oid subtype;
	Oid collation;

	if (!type_is_range(range))
		return;
	subtype = getBaseType(get_range_subtype(range));
	collation = get_range_collation(range);

	/* The server hashes an enum by OID, which a dump and restore changes. */
	if (type_is_enum(subtype) || type_is_rowtype(subtype) ||
		type_is_array(subtype))
		refuse_range(
			type,
			"The hash of a range of enums, rows or arrays may not survive a dump and restore.",
			use_bounds);

	/* It hashes a name's bytes, and in version 15 the padding of a char(n). */
	if ((subtype == NAMEOID || subtype == BPCHAROID) && OidIsValid(collation) &&
		!get_collation_isdeterministic(collation))
		refuse_range(
			type,
			"Under a nondeterministic collation, equal ranges of name or character can have different hashes.",
			use_bounds);
	if (!range_has_hashed_equality(range, subtype))
		refuse_range(
			type,
			"The range's operator class has an equality of its own, so equal ranges can have different hashes.",
			"Convert every key to a value that is the same for equal ranges.");
	check_is_not_reference(subtype, type_name(subtype));
	check_range(subtype);
}

static void
resolve_by_hash_function(KeyType *type)
{
	TypeCacheEntry *entry = lookup_type_cache(
		type->type, TYPECACHE_HASH_PROC | TYPECACHE_HASH_EXTENDED_PROC);
	Oid function = entry->hash_extended_proc;
	const char *family =
		type_name(type->type == CIDROID ? INETOID : type->type);
	bool is_builtin = type->type < FirstUnpinnedObjectId;

	check_is_not_reference(type->type, family);
	check_range(type->type);
	type->hash = key_hash_by_function64;
	if (!OidIsValid(function))
	{
		function = entry->hash_proc;
		type->hash = key_hash_by_function32;
	}
	if (!OidIsValid(function))
		ereport(
			ERROR, errcode(ERRCODE_UNDEFINED_FUNCTION),
			errmsg("could not identify a hash function for type %s",
				   format_type_be(type->type)),
			errhint(
				"Convert every key to a type that has one and keeps equal keys equal, such as json to jsonb."));
	fmgr_info(function, &type->function);

	/* citext is common enough to be made independent of the encoding. */
	if (strcmp(family, "citext") == 0 &&
		strncmp(get_func_name(function), "citext_hash",
				strlen("citext_hash")) == 0)
	{
		type->hash = key_hash_citext;
		type->family = family;
		return;
	}

	/* So that it cannot be named like one of our own families. */
	if (!is_builtin)
		family = psprintf("type %s", family);
	family = with_collation(
		family, OidIsValid(entry->typcollation) ? type->collation : InvalidOid);
	if (type->hash == key_hash_by_function32)
		family = psprintf("%s hash32", family);
	/* An extension's type may hold text, and hash its bytes. */
	if (!is_builtin && GetDatabaseEncoding() != PG_UTF8)
		family = psprintf("%s encoding %s", family, GetDatabaseEncodingName());
#ifdef WORDS_BIGENDIAN
	family = psprintf("%s big-endian", family);
#endif
	type->family = family;
}

/* The result, and whatever it caches later, lives in the given context. */
KeyType *
key_type_resolve(Oid type_oid, Oid collation, MemoryContext context)
{
	MemoryContext previous = MemoryContextSwitchTo(context);
	KeyType *type = palloc0(sizeof(KeyType));
	const BuiltinKey *builtin;

	type->type = getBaseType(type_oid);
	type->collation = collation;
	type->context = context;
	type->catalog_version = key_catalog_version;

	if ((builtin = find_builtin(type->type)) != NULL)
		resolve_builtin(type, builtin);
	else if (type_is_enum(type->type))
	{
		type->hash = key_hash_enum;
		type->family = psprintf("enum %s", type_name(type->type));
	}
	else if (type_is_array(type->type))
		key_resolve_array(type, get_element_type(type->type));
	else if (type_is_rowtype(type->type))
		key_resolve_row(type);
	else
		resolve_by_hash_function(type);
	type->declared_family = type->family;
	type->has_digits = type->type == NUMERICOID || type->type == TIMEOID;
	type->has_infinities =
		type->hash == key_hash_date || type->hash == key_hash_timestamp;

	MemoryContextSwitchTo(previous);
	return type;
}

/*
 * For a field of a row or an array.  There is no room for twins here, and no
 * Parquet form to keep to, so all text is hashed without its trailing blanks.
 */
KeyType *
key_type_resolve_field(Oid type_oid, Oid collation, MemoryContext context)
{
	KeyType *type = key_type_resolve(type_oid, collation, context);

	if (type->hash == key_hash_name)
		type->hash = key_hash_name_field;
	else if ((type->type == TEXTOID || type->type == VARCHAROID) &&
			 type->hash != key_hash_collated)
		type->hash = key_hash_bpchar;
	type->counts_blanks = false;
	type->has_digits = false;
	type->has_infinities = false;
	return type;
}

/* The type of a function's key, or of the keys in its array argument. */
KeyType *
key_type_of_argument(FunctionCallInfo fcinfo, int argument, bool is_array)
{
	Oid type = get_fn_expr_argtype(fcinfo->flinfo, argument);

	if (is_array && OidIsValid(type))
		type = get_base_element_type(type);
	if (!OidIsValid(type))
		ereport(ERROR, errcode(ERRCODE_INDETERMINATE_DATATYPE),
				errmsg("could not determine the data type of the key"));
	return key_type_resolve(type, PG_GET_COLLATION(), fcinfo->flinfo->fn_mcxt);
}
