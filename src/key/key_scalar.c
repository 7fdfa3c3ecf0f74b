/*
 * key_scalar.c
 *		The hashes of single values other than text.
 */
#include "postgres.h"

#include <math.h>

#include "datatype/timestamp.h"
#include "utils/date.h"
#include "utils/numeric.h"
#include "utils/uuid.h"

#include "key/key_hasher.h"

/* As a bigint if it equals one, else as its digits without trailing zeros. */
static uint64_t
hash_numeric_value(Datum key)
{
	char *digits = numeric_normalize(DatumGetNumeric(key));
	char *end;
	int64 whole;
	uint64_t hash;

	errno = 0;
	whole = strtoll(digits, &end, 10);
	hash = errno == 0 && *end == '\0' ? bf_hash64((uint64) whole)
									  : bf_hash_bytes(digits, strlen(digits));
	pfree(digits);
	return hash;
}

BF_INLINE uint64_t
hash_double(double value)
{
	if (isnan(value))
		return bf_hash64(BF_NAN_BITS);
	return bf_hash64(value == 0 ? 0 : bf_double_to_bits(value));
}

DEFINE_HASHER(int2, bf_hash64((uint64) (int64) DatumGetInt16(key)))
DEFINE_HASHER(int4, bf_hash64((uint64) (int64) DatumGetInt32(key)))
DEFINE_HASHER(int8, bf_hash64((uint64) DatumGetInt64(key)))
DEFINE_HASHER(numeric, hash_numeric_value(key))
DEFINE_HASHER(float4, hash_double((double) DatumGetFloat4(key)))
DEFINE_HASHER(float8, hash_double(DatumGetFloat8(key)))
DEFINE_HASHER(bool, hash_raw(DatumGetBool(key) ? "\1" : "\0", 1))

/* The server's hash of a "char" depends on whether C's char is signed. */
DEFINE_HASHER(char, hash_raw(&(char){DatumGetChar(key)}, 1))

/* Unsigned, so that the infinities wrap around. */
DEFINE_HASHER(date,
			  bf_hash32((uint32) DatumGetDateADT(key) + DAYS_FROM_1970_TO_2000))
DEFINE_HASHER(timestamp,
			  bf_hash64((uint64) DatumGetInt64(key) +
						(uint64) DAYS_FROM_1970_TO_2000 * USECS_PER_DAY))

DEFINE_HASHER(uuid, bf_hash_bytes(DatumGetUUIDP(key)->data, UUID_LEN))
DEFINE_HASHER(bytes, hash_varlena(key, hash_raw))

/* Hashed again, because the filters need all 64 bits well mixed. */
DEFINE_NAMED_HASHER(by_function32, bf_hash64(DatumGetUInt32(FunctionCall1Coll(
									   &type->function, type->collation, key))))
DEFINE_NAMED_HASHER(
	by_function64,
	bf_hash64(DatumGetUInt64(FunctionCall2Coll(&type->function, type->collation,
											   key, UInt64GetDatum(0)))))

BF_INLINE void
hash_each(KeyHasher *hasher, KeyType *type, const Datum *keys, int count,
		  uint64_t *hashes)
{
	for (int i = 0; i < count; i++)
		hashes[i] = hasher(type, keys[i]);
}

/* The commonest types get loops of their own, with the hash inlined. */
__attribute__((flatten)) void
key_hash_batch(KeyType *type, const Datum *keys, int count, uint64_t *hashes)
{
	if (type->hash == key_hash_int4)
		hash_each(key_hash_int4, type, keys, count, hashes);
	else if (type->hash == key_hash_int8)
		hash_each(key_hash_int8, type, keys, count, hashes);
	else if (type->hash == key_hash_bytes)
		hash_each(key_hash_bytes, type, keys, count, hashes);
	else
		hash_each(type->hash, type, keys, count, hashes);
}
