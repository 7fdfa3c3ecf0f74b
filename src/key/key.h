/*
 * key.h
 *		Hashing keys so that values which SQL calls equal hash alike.
 *
 * docs/format.md specifies the hashes and the names of the families.  Stored
 * filters depend on both.
 */
#ifndef BLOOM_KEY_H
#define BLOOM_KEY_H

#include "catalog/pg_type.h"
#include "datatype/timestamp.h"
#include "fmgr.h"
#include "mb/pg_wchar.h"
#include "nodes/pg_list.h"

#include "compat.h"
#include "key/family.h"

/* Dates and timestamps are hashed from Parquet's epoch, not the server's. */
#define DAYS_FROM_1970_TO_2000 (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE)

typedef struct KeyType KeyType;

/* Hashes a key that is not NULL.  May leak into the current context. */
typedef uint64_t KeyHasher(KeyType *type, Datum key);

struct KeyType
{
	KeyHasher *hash;
	Oid type;
	Oid collation;

	/*
	 * An anonymous record shows its fields only in its values.  So the family
	 * of a type that contains one is that of the value hashed last.
	 */
	const char *family;
	bool family_varies;

	/* Without a value, so with gaps for such records; see family.c. */
	const char *declared_family;

	/* See key_cache.c. */
	uint64 catalog_version;
	List *kept_families;

	/* See key_twins.c. */
	bool counts_blanks;
	bool has_digits;
	bool has_infinities;

	MemoryContext context;
	FmgrInfo function; /* for the hashers that call one */
	void *nested;	   /* for arrays and rows */
};

/* key.c */
extern KeyType *key_type_resolve(Oid type, Oid collation,
								 MemoryContext context);
extern KeyType *key_type_resolve_field(Oid type, Oid collation,
									   MemoryContext context);
extern KeyType *key_type_of_argument(FunctionCallInfo fcinfo, int argument,
									 bool is_array);
extern const char *key_family_of_builtin(Oid type);

/* key_cache.c */
extern uint64 key_catalog_version;
extern void key_watch_catalogs(void);
extern void key_refresh(KeyType *type);
extern const char *key_keep_family(KeyType *type, const char *family);

/* key_scalar.c */
extern KeyHasher key_hash_int2, key_hash_int4, key_hash_int8, key_hash_numeric,
	key_hash_float4, key_hash_float8, key_hash_bool, key_hash_char,
	key_hash_date, key_hash_timestamp, key_hash_uuid, key_hash_bytes,
	key_hash_by_function32, key_hash_by_function64;
extern void key_hash_batch(KeyType *type, const Datum *keys, int count,
						   uint64_t *hashes);

/* key_text.c */
extern KeyHasher key_hash_text, key_hash_bpchar, key_hash_name,
	key_hash_name_field, key_hash_literal_field, key_hash_enum, key_hash_citext,
	key_hash_collated;
extern uint64_t key_hash_under_collation(Datum string, Oid collation);
extern uint64_t key_hash_string(const char *string, int length);

/* key_twins.c */
extern int key_hash_with_twin(KeyType *type, Datum key, bool removes,
							  uint64_t hashes[2]);
extern bool key_recheck_with_twin(KeyType *type, const BfFilter *filter,
								  Datum key, uint64_t hash, bool found);

/* key_jsonb.c */
extern KeyHasher key_hash_jsonb;

/* key_nested.c */
extern void key_resolve_array(KeyType *type, Oid element);
extern void key_resolve_row(KeyType *type);
extern bool key_is_nested(const KeyType *type);
extern const char *key_nested_family(KeyType *type);
extern const char *key_row_family(KeyType *const *fields, int count);
extern uint64_t *key_hash_elements(KeyType *element, Datum array, bool removes,
								   size_t *count);

static inline bool
key_is_integer(Oid type)
{
	return type == INT2OID || type == INT4OID || type == INT8OID;
}

/* For the hashers of types whose family is named after the catalogs. */
static inline void
key_keep_current(KeyType *type)
{
	if (unlikely(type->catalog_version != key_catalog_version))
		key_refresh(type);
}

static inline uint64_t
key_hash_one(KeyType *type, Datum key)
{
	return type->hash(type, key);
}

/* "removes" says whether the filter has a part of a kind that does. */
static inline bool
key_has_unpadded_twins(const KeyType *type, bool removes)
{
	return type->counts_blanks && (type->type == VARCHAROID || removes);
}

/* If so, an answer from a hash must go through key_recheck_with_twin(). */
static inline bool
key_needs_recheck(const KeyType *type, const BfFilter *filter)
{
	if (type->has_digits)
		return filter->root->converts;
	if (type->has_infinities)
		return filter->root->may_be_imported;
	return key_has_unpadded_twins(type, filter->root->removes);
}

/* The one or two hashes under which a filter keeps a key.  Returns how many. */
static inline int
key_hash_to_keep(KeyType *type, Datum key, bool removes, uint64_t hashes[2])
{
	if (unlikely(key_has_unpadded_twins(type, removes)))
		return key_hash_with_twin(type, key, removes, hashes);
	hashes[0] = key_hash_one(type, key);
	return 1;
}

/* SQL_ASCII says nothing of its bytes, so they are taken as they are. */
static inline bool
key_text_is_unconverted(void)
{
	return GetDatabaseEncoding() == PG_UTF8 ||
		   GetDatabaseEncoding() == PG_SQL_ASCII;
}

/* An empty filter takes keys of any family. */
static inline void
key_check_family(const BfFilter *filter, Oid type, const char *family)
{
	if (!bf_is_empty(filter) &&
		!bf_same_family(filter->family, bf_family(family)))
		family_check_key(filter->family, type, family);
}

#endif
