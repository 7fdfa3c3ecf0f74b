/*
 * key_nested.c
 *		The hashes of arrays and rows, element by element.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_type.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/typcache.h"

#include "filter/hash.h"
#include "key/key.h"

/* What hashing the elements of a shorter array leaks is left to the caller. */
#define LONG_ARRAY 64

/* The fields of one row type.  A call site can meet several, in a list. */
typedef struct RowFields
{
	Oid type;
	int32 typmod;
	TypeCacheEntry *entry; /* of a named type, which can be altered */
	uint64 version;

	TupleDesc descriptor;
	KeyType **fields; /* NULL for a dropped one */
	Datum *values;
	bool *nulls;

	/* The last family that was made, and the fields' that it was made of. */
	const char *family;
	const char **field_families;
	bool family_varies;
	uint64 catalog_version;
	struct RowFields *next;
} RowFields;

/* The family of the elements so far, and of the one that was just hashed. */
static const char *
unify_element(KeyType *element, const char *so_far)
{
	const char *both = family_unify(so_far, element->family);

	if (both == NULL)
		bloom_raise_key_mismatch(bf_family(so_far), element->type,
								 element->family);
	return both == so_far ? so_far : key_keep_family(element, both);
}

/*
 * A NULL element is BF_NULL_HASH, or else left out.  The element type is left
 * with the family of them all.
 */
static uint64_t *
hash_elements(KeyType *element, Datum datum, bool with_nulls, bool removes,
			  size_t *count)
{
	ArrayType *array = DatumGetArrayTypeP(datum);
	ArrayIterator iterator = array_create_iterator(array, 0, NULL);
	size_t length = (size_t) ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
	size_t most = length * (key_has_unpadded_twins(element, removes) ? 2 : 1);
	uint64_t *hashes =
		MemoryContextAllocHuge(CurrentMemoryContext, most * sizeof(uint64_t));
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext scratch = NULL;
	const char *family = NULL;
	Datum value;
	bool is_null;

	if (length >= LONG_ARRAY)
	{
		/* NOLINTNEXTLINE(*implicit-widening*): in the server's macro */
		scratch = AllocSetContextCreate(caller, "bloom filter keys",
										ALLOCSET_SMALL_SIZES);
		MemoryContextSwitchTo(scratch);
	}
	*count = 0;
	while (array_iterate(iterator, &value, &is_null))
	{
		CHECK_FOR_INTERRUPTS();
		if (is_null)
		{
			if (with_nulls)
				hashes[(*count)++] = BF_NULL_HASH;
			continue;
		}
		*count +=
			(size_t) key_hash_to_keep(element, value, removes, hashes + *count);
		if (family != element->family)
			family = family == NULL ? element->family
									: unify_element(element, family);
		if (scratch != NULL && !scratch->isReset)
			MemoryContextReset(scratch);
	}
	MemoryContextSwitchTo(caller);
	if (scratch != NULL)
		MemoryContextDelete(scratch);
	array_free_iterator(iterator);
	element->family = family != NULL ? family : element->declared_family;
	return hashes;
}

/* As key_hash_to_keep(), for each key of an array that is not NULL. */
uint64_t *
key_hash_elements(KeyType *element, Datum array, bool removes, size_t *count)
{
	return hash_elements(element, array, false, removes, count);
}

static uint64_t
hash_array(KeyType *type, Datum key)
{
	KeyType *element = type->nested;
	uint64_t hash = 0;
	uint64_t *hashes;
	size_t length;

	key_keep_current(type);
	hashes = hash_elements(element, key, true, false, &length);
	for (size_t i = 0; i < length; i++)
		hash = bf_hash_append(hash, hashes[i]);
	pfree(hashes);
	if (type->family_varies)
		type->family =
			key_keep_family(type, psprintf("array(%s)", element->family));
	return hash;
}

/* The family of a row with these fields.  NULL entries are skipped. */
const char *
key_row_family(KeyType *const *fields, int count)
{
	const char *separator = "";
	StringInfoData name;

	initStringInfo(&name);
	appendStringInfoString(&name, "row(");
	for (int i = 0; i < count; i++)
	{
		if (fields[i] == NULL)
			continue;
		appendStringInfo(&name, "%s%s", separator, fields[i]->family);
		separator = ",";
	}
	appendStringInfoChar(&name, ')');
	return name.data;
}

/* The row's family, as its fields' now stand. */
static const char *
family_of_row(KeyType *type, RowFields *row)
{
	for (int i = 0; i < row->descriptor->natts; i++)
	{
		if (row->fields[i] != NULL &&
			row->fields[i]->family != row->field_families[i])
		{
			row->field_families[i] = row->fields[i]->family;
			row->family = NULL;
		}
	}
	if (row->family == NULL)
		row->family = key_keep_family(
			type, key_row_family(row->fields, row->descriptor->natts));
	return row->family;
}

/* A field that has no value has the family that its type declares. */
static void
clear_field(KeyType *field)
{
	key_keep_current(field);
	field->family = field->declared_family;
}

static RowFields *
resolve_fields(KeyType *type, Oid row_type, int32 typmod)
{
	MemoryContext previous = MemoryContextSwitchTo(type->context);
	RowFields *row = palloc0(sizeof(RowFields));
	size_t count;

	check_stack_depth();
	row->type = row_type;
	row->typmod = typmod;
	row->descriptor = lookup_rowtype_tupdesc_copy(row_type, typmod);
	if (row_type != RECORDOID)
	{
		row->entry = lookup_type_cache(row_type, TYPECACHE_TUPDESC);
		row->version = row->entry->tupDesc_identifier;
	}
	count = (size_t) row->descriptor->natts;
	row->fields = palloc0(count * sizeof(KeyType *));
	row->field_families = palloc0(count * sizeof(char *));
	row->values = palloc(count * sizeof(Datum));
	row->nulls = palloc(count * sizeof(bool));
	for (int i = 0; i < row->descriptor->natts; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(row->descriptor, i);

		if (attribute->attisdropped)
			continue;
		row->fields[i] = key_type_resolve_field(
			attribute->atttypid, attribute->attcollation, type->context);
		row->family_varies |= row->fields[i]->family_varies;
	}
	row->next = type->nested;
	type->nested = row;
	MemoryContextSwitchTo(previous);
	return row;
}

static RowFields *
fields_of(KeyType *type, Oid row_type, int32 typmod)
{
	for (RowFields *row = type->nested; row != NULL; row = row->next)
	{
		if (row->type == row_type && row->typmod == typmod &&
			(row->entry == NULL ||
			 row->entry->tupDesc_identifier == row->version))
			return row;
	}
	return resolve_fields(type, row_type, typmod);
}

static uint64_t
hash_row(KeyType *type, Datum key)
{
	HeapTupleHeader header = DatumGetHeapTupleHeader(key);
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header),
						   .t_data = header};
	RowFields *row = fields_of(type, HeapTupleHeaderGetTypeId(header),
							   HeapTupleHeaderGetTypMod(header));
	uint64 catalog_version = key_catalog_version;
	uint64_t hash = 0;

	check_stack_depth();
	heap_deform_tuple(&tuple, row->descriptor, row->values, row->nulls);
	for (int i = 0; i < row->descriptor->natts; i++)
	{
		if (row->fields[i] == NULL)
			continue;
		if (row->nulls[i])
			clear_field(row->fields[i]);
		hash = bf_hash_append(
			hash, row->nulls[i] ? BF_NULL_HASH
								: key_hash_one(row->fields[i], row->values[i]));
	}
	if (row->family == NULL || row->family_varies ||
		row->catalog_version != catalog_version)
	{
		family_of_row(type, row);
		row->catalog_version = catalog_version;
	}
	type->family = row->family;
	return hash;
}

bool
key_is_nested(const KeyType *type)
{
	return type->hash == hash_array || type->hash == hash_row;
}

/* The family that an array or row type declares, as the catalogs now stand. */
const char *
key_nested_family(KeyType *type)
{
	RowFields *row;

	if (type->hash == hash_array)
	{
		KeyType *element = type->nested;

		clear_field(element);
		return psprintf("array(%s)", element->family);
	}
	if (type->type == RECORDOID)
		return UNKNOWN_RECORD;
	row = fields_of(type, type->type, -1);
	for (int i = 0; i < row->descriptor->natts; i++)
	{
		if (row->fields[i] != NULL)
			clear_field(row->fields[i]);
	}
	return family_of_row(type, row);
}

void
key_resolve_array(KeyType *type, Oid element_type)
{
	KeyType *element =
		key_type_resolve_field(element_type, type->collation, type->context);

	type->hash = hash_array;
	type->nested = element;
	type->family_varies = element->family_varies;
	type->family = key_nested_family(type);
}

void
key_resolve_row(KeyType *type)
{
	type->hash = hash_row;
	type->family_varies = type->type == RECORDOID;
	type->family = key_nested_family(type);
}
