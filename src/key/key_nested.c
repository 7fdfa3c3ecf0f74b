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
	const char *family;
	bool family_varies;
	struct RowFields *next;
} RowFields;

static const char *
known_family(const KeyType *type)
{
	if (type->family == NULL)
		ereport(
			ERROR, errcode(ERRCODE_INDETERMINATE_DATATYPE),
			errmsg(
				"could not determine the fields of an anonymous record inside the key"),
			errhint("Cast the record to a named composite type."));
	return type->family;
}

/* Keeps the old string if it can: callers compare families by address first. */
static void
update_family(const char **family, const char *name, MemoryContext context)
{
	if (strlen(name) > BF_MAX_FAMILY_LENGTH)
		ereport(ERROR, errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				errmsg("key has too many fields for a bloom filter"));
	if (*family == NULL || strcmp(*family, name) != 0)
		*family = MemoryContextStrdup(context, name);
}

/* A NULL element is BF_NULL_HASH, or else left out. */
static uint64_t *
hash_elements(KeyType *element, Datum datum, bool with_nulls, bool removes,
			  size_t *count)
{
	ArrayType *array = DatumGetArrayTypeP(datum);
	ArrayIterator iterator = array_create_iterator(array, 0, NULL);
	size_t most = (size_t) ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array)) *
				  (key_has_twins(element, removes) ? 2 : 1);
	uint64_t *hashes =
		MemoryContextAllocHuge(CurrentMemoryContext, most * sizeof(uint64_t));
	const char *family = NULL;
	Datum value;
	bool is_null;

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
		if (family != NULL && family != element->family &&
			strcmp(family, element->family) != 0)
			bloom_raise_key_mismatch(key_family(family), element->type,
									 element->family);
		family = element->family;
	}
	array_free_iterator(iterator);
	return hashes;
}

/* As key_hash_to_keep(), for each key of an array that is not NULL. */
uint64_t *
key_hash_elements(KeyType *element, Datum array, bool removes, size_t *count)
{
	return hash_elements(element, array, false, removes, count);
}

static void
update_array_family(KeyType *type)
{
	update_family(&type->family,
				  psprintf("array(%s)", known_family(type->nested)),
				  type->context);
}

static uint64_t
hash_array(KeyType *type, Datum key)
{
	size_t length;
	uint64_t *elements = hash_elements(type->nested, key, true, false, &length);
	uint64_t hash = 0;

	for (size_t i = 0; i < length; i++)
		hash = bf_hash_append(hash, elements[i]);
	pfree(elements);
	if (type->family_varies)
		update_array_family(type);
	return hash;
}

void
key_resolve_array(KeyType *type, Oid element_type)
{
	KeyType *element =
		key_type_resolve_field(element_type, type->collation, type->context);

	type->hash = hash_array;
	type->nested = element;
	type->family_varies = element->family_varies;
	if (!type->family_varies)
		update_array_family(type);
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
		appendStringInfo(&name, "%s%s", separator, known_family(fields[i]));
		separator = ",";
	}
	appendStringInfoChar(&name, ')');
	return name.data;
}

static void
update_row_family(RowFields *row, MemoryContext context)
{
	update_family(&row->family,
				  key_row_family(row->fields, row->descriptor->natts), context);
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
	if (!row->family_varies)
		update_row_family(row, type->context);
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
	uint64_t hash = 0;

	check_stack_depth();
	heap_deform_tuple(&tuple, row->descriptor, row->values, row->nulls);
	for (int i = 0; i < row->descriptor->natts; i++)
	{
		if (row->fields[i] != NULL)
			hash = bf_hash_append(
				hash, row->nulls[i]
						  ? BF_NULL_HASH
						  : key_hash_one(row->fields[i], row->values[i]));
	}
	if (row->family_varies)
		update_row_family(row, type->context);
	type->family = row->family;
	return hash;
}

void
key_resolve_row(KeyType *type)
{
	type->hash = hash_row;
	type->family_varies = type->type == RECORDOID;
	if (!type->family_varies)
		type->family = resolve_fields(type, type->type, -1)->family;
}
