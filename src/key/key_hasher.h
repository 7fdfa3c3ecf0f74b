/*
 * key_hasher.h
 *		What key_scalar.c and key_text.c make their hashers from.
 */
#ifndef BLOOM_KEY_HASHER_H
#define BLOOM_KEY_HASHER_H

#include "filter/hash.h"
#include "key/key.h"

#define DEFINE_HASHER(name, hash_of_key)                                       \
	uint64_t key_hash_##name(KeyType *type, Datum key)                         \
	{                                                                          \
		return (hash_of_key);                                                  \
	}

/* For a family that is named after a type or a collation. */
#define DEFINE_NAMED_HASHER(name, hash_of_key)                                 \
	DEFINE_HASHER(name, (key_keep_current(type), (hash_of_key)))

typedef uint64_t (*BytesHasher)(const char *bytes, int length);

/* A page of keys is hashed at a time, so a detoasted copy must not linger. */
BF_INLINE uint64_t
hash_varlena(Datum key, BytesHasher hasher)
{
	struct varlena *stored = (struct varlena *) DatumGetPointer(key);
	struct varlena *value = stored;
	uint64_t hash;

	if (unlikely(VARATT_IS_EXTERNAL(stored) || VARATT_IS_COMPRESSED(stored)))
		value = pg_detoast_datum_packed(stored);
	hash = hasher(VARDATA_ANY(value), (int) VARSIZE_ANY_EXHDR(value));
	if (unlikely(value != stored))
		pfree(value);
	return hash;
}

BF_INLINE uint64_t
hash_raw(const char *bytes, int length)
{
	return bf_hash_bytes(bytes, (size_t) length);
}

#endif
