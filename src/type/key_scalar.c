/*
 * key_scalar.c
 *		The hashes of single values.
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_collation.h"
#include "catalog/pg_type.h"
#include "datatype/timestamp.h"
#include "mb/pg_wchar.h"
#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/formatting.h"
#include "utils/numeric.h"
#include "utils/uuid.h"

#include "filter/hash.h"
#include "type/key.h"

#define DAYS_FROM_1970_TO_2000 (POSTGRES_EPOCH_JDATE - UNIX_EPOCH_JDATE)

#define DEFINE_HASHER(name, hash_of_key)                                       \
	uint64_t key_hash_##name(KeyType *type, Datum key)                         \
	{                                                                          \
		return (hash_of_key);                                                  \
	}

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

/* Hash text in the server's encoding as UTF-8. */
uint64_t
key_hash_string(const char *string, int length)
{
	int ascii = key_text_is_unconverted() ? length : 0;
	char *converted;
	uint64_t hash;

	while (ascii < length && !IS_HIGHBIT_SET(string[ascii]))
		ascii++;
	if (ascii == length)
		return hash_raw(string, length);

	converted = pg_server_to_any(string, length, PG_UTF8);
	hash = bf_hash_bytes(converted, strlen(converted));
	pfree(converted);
	return hash;
}

static uint64_t
hash_cstring(const char *string)
{
	return key_hash_string(string, (int) strlen(string));
}

static uint64_t
hash_unpadded(const char *string, int length)
{
	return key_hash_string(string,
						   bpchartruelen(unconstify(char *, string), length));
}

static uint64_t
hash_unpadded_cstring(const char *string)
{
	return hash_unpadded(string, (int) strlen(string));
}

/* The Latin, Greek and Cyrillic capitals of the single-byte encodings. */
static pg_wchar
fold_letter(pg_wchar letter)
{
	static const struct
	{
		pg_wchar first, last, step;
		int32 shift;
	} capitals[] = {
		{0x00C0, 0x00D6, 1, 32},   {0x00D8, 0x00DE, 1, 32},
		{0x0100, 0x012E, 2, 1},	   {0x0132, 0x0136, 2, 1},
		{0x0139, 0x0147, 2, 1},	   {0x014A, 0x0176, 2, 1},
		{0x0178, 0x0178, 1, -121}, {0x0179, 0x017D, 2, 1},
		{0x0386, 0x0386, 1, 38},   {0x0388, 0x038A, 1, 37},
		{0x038C, 0x038C, 1, 64},   {0x038E, 0x038F, 1, 63},
		{0x0391, 0x03AB, 1, 32},   {0x03C2, 0x03C2, 1, 1},
		{0x0400, 0x040F, 1, 80},   {0x0410, 0x042F, 1, 32},
	};

	for (size_t i = 0; i < lengthof(capitals); i++)
	{
		if (letter >= capitals[i].first && letter <= capitals[i].last &&
			(letter - capitals[i].first) % capitals[i].step == 0)
			return letter + (pg_wchar) capitals[i].shift;
	}
	return letter;
}

/*
 * citext folds case by the database's locale, and the C locale folds only
 * ASCII.  Folding further here makes the hash the same under both.
 */
static uint64_t
hash_folded(const char *string, int length)
{
	char *lower = str_tolower(string, (size_t) length, DEFAULT_COLLATION_OID);
	unsigned char *utf8 =
		(unsigned char *) (key_text_is_unconverted()
							   ? lower
							   : pg_server_to_any(lower, (int) strlen(lower),
												  PG_UTF8));
	uint64_t hash;

	/* All those letters take two bytes, in either case. */
	for (unsigned char *at = utf8; *at != '\0'; at++)
	{
		if (*at >= 0xC2 && *at <= 0xDF && (at[1] & 0xC0) == 0x80)
			unicode_to_utf8(fold_letter(utf8_to_unicode(at)), at);
	}
	hash = bf_hash_bytes(utf8, strlen((char *) utf8));
	pfree(lower);
	return hash;
}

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

/* The server hashes the collation's sort key, which has no encoding. */
static uint64_t
hash_collated(const KeyType *type, Datum key)
{
	if (type->type == NAMEOID)
		key = DirectFunctionCall1(name_text, key);
	else if (type->type == UNKNOWNOID)
		key = CStringGetTextDatum(DatumGetCString(key));

	key = DirectFunctionCall1(rtrim1, key);
	return bf_hash64(DatumGetUInt64(DirectFunctionCall2Coll(
		hashtextextended, type->collation, key, UInt64GetDatum(0))));
}

DEFINE_HASHER(int2, bf_hash64((uint64) (int64) DatumGetInt16(key)))
DEFINE_HASHER(int4, bf_hash64((uint64) (int64) DatumGetInt32(key)))
DEFINE_HASHER(int8, bf_hash64((uint64) DatumGetInt64(key)))
DEFINE_HASHER(numeric, hash_numeric_value(key))
DEFINE_HASHER(float4, hash_double((double) DatumGetFloat4(key)))
DEFINE_HASHER(float8, hash_double(DatumGetFloat8(key)))
DEFINE_HASHER(bool, hash_raw(DatumGetBool(key) ? "\1" : "\0", 1))

/* Unsigned, so that the infinities wrap around. */
DEFINE_HASHER(date,
			  bf_hash32((uint32) DatumGetDateADT(key) + DAYS_FROM_1970_TO_2000))
DEFINE_HASHER(timestamp,
			  bf_hash64((uint64) DatumGetInt64(key) +
						(uint64) DAYS_FROM_1970_TO_2000 * USECS_PER_DAY))

DEFINE_HASHER(uuid, bf_hash_bytes(DatumGetUUIDP(key)->data, UUID_LEN))
DEFINE_HASHER(bytes, hash_varlena(key, hash_raw))
DEFINE_HASHER(text, hash_varlena(key, key_hash_string))
DEFINE_HASHER(bpchar, hash_varlena(key, hash_unpadded))
DEFINE_HASHER(citext, hash_varlena(key, hash_folded))
DEFINE_HASHER(name, hash_cstring(NameStr(*DatumGetName(key))))
DEFINE_HASHER(name_field, hash_unpadded_cstring(NameStr(*DatumGetName(key))))
DEFINE_HASHER(literal_field, hash_unpadded_cstring(DatumGetCString(key)))
DEFINE_HASHER(enum,
			  hash_cstring(DatumGetCString(DirectFunctionCall1(enum_out, key))))
DEFINE_HASHER(collated, hash_collated(type, key))

/* Hashed again, because the filters need all 64 bits well mixed. */
DEFINE_HASHER(by_function32, bf_hash64(DatumGetUInt32(FunctionCall1Coll(
								 &type->function, type->collation, key))))
DEFINE_HASHER(by_function64,
			  bf_hash64(DatumGetUInt64(FunctionCall2Coll(
				  &type->function, type->collation, key, UInt64GetDatum(0)))))

/*
 * A varchar that ends in blanks equals the same text, but also the char(n)
 * without them, and those two hash differently.  So it has a twin: it is added
 * under both hashes, and found under either.  False if this key has none.
 */
bool
key_hash_twin(Datum key, uint64_t *hash)
{
	text *value = DatumGetTextPP(key);
	int length = (int) VARSIZE_ANY_EXHDR(value);
	bool is_padded = length > 0 && VARDATA_ANY(value)[length - 1] == ' ';

	if (is_padded)
		*hash = hash_unpadded(VARDATA_ANY(value), length);
	if (PointerGetDatum(value) != key)
		pfree(value);
	return is_padded;
}

bool
key_twin_is_found(const BfFilter *filter, Datum key)
{
	uint64_t hash;

	return key_hash_twin(key, &hash) && bf_contains(filter, hash);
}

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
