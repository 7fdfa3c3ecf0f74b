/*
 * key_columns.h
 *		A join's keys as a summary hashes, keeps and compares them.
 *
 * Equality is always that of the join's operator and collation.  For the
 * commonest types we know what that comes to, and spare the function calls.
 * Nothing here is ever stored, so these hashes are free to change.
 */
#ifndef BLOOM_KEY_COLUMNS_H
#define BLOOM_KEY_COLUMNS_H

#include "fmgr.h"

#include "compat.h"
#include "filter/hash.h"
#include "spec/join_keys.h"

typedef struct KeyColumn
{
	KeyForm form;
	Oid family;
	Oid type; /* as the operator declares it */
	Oid collation;
	int16 length;
	bool by_value;

	/* For KEY_OPAQUE.  "equals" has this side on its left. */
	FmgrInfo hash;
	FmgrInfo equals;
} KeyColumn;

/* One side of a join's keys. */
typedef struct KeyColumns
{
	int count;
	bool has_opaque;
	bool may_fail; /* hashing calls code that we do not know */
	int hash_bits;
	KeyColumn column[FLEXIBLE_ARRAY_MEMBER];
} KeyColumns;

/* One column's value.  An opaque one is its datum: "word", or "bytes". */
typedef struct KeyField
{
	int64 word;
	const char *bytes;
	uint32 length;
} KeyField;

/* bloomfilter.debug_hash_bits */
extern int bloom_debug_hash_bits;

extern KeyColumns *key_columns_create(const JoinKeys *keys);
extern void key_columns_pair(KeyColumns *own, const KeyColumns *kept);
extern KeyField key_field_opaque(const KeyColumn *column, Datum value);
extern Datum key_call(FmgrInfo *function, Oid collation, Datum a, Datum b);
extern Datum key_field_to_datum(const KeyColumn *column, KeyField field);

static inline bool
key_is_one_word(const KeyColumns *columns)
{
	return columns->count == 1 && columns->column[0].form == KEY_WORD;
}

/* Hashing a longer value costs more than passing its row on. */
#define LIGHT_KEY_BYTES 128

static inline bool
varlena_is_heavy(Datum value)
{
	const struct varlena *bytes = (struct varlena *) DatumGetPointer(value);

	if (VARATT_IS_1B(bytes))
		return VARATT_IS_EXTERNAL(bytes);
	return VARATT_IS_COMPRESSED(bytes) || VARSIZE(bytes) > LIGHT_KEY_BYTES;
}

BF_INLINE int64
word_of(Datum value, int16 length)
{
	if (length == sizeof(int32))
		return DatumGetInt32(value);
	return length == sizeof(int64) ? DatumGetInt64(value)
								   : DatumGetInt16(value);
}

BF_INLINE KeyField
bytes_of(Datum value, Oid type)
{
	struct varlena *stored = (struct varlena *) DatumGetPointer(value);
	KeyField field = {.bytes = (const char *) stored};

	if (type == UUIDOID || type == NAMEOID)
	{
		field.length = type == UUIDOID ? 16 : (uint32) strlen(field.bytes);
		return field;
	}
	if (unlikely(VARATT_IS_EXTERNAL(stored) || VARATT_IS_COMPRESSED(stored)))
		stored = pg_detoast_datum_packed(stored);
	field.bytes = VARDATA_ANY(stored);
	field.length = (uint32) VARSIZE_ANY_EXHDR(stored);
	while (type == BPCHAROID && field.length > 0 &&
		   field.bytes[field.length - 1] == ' ')
		field.length--;
	return field;
}

/*
 * These take the column's form as an argument of its own, so that a caller's
 * constant makes a loop for that form alone.  They may leak memory.
 */
BF_INLINE KeyField
key_field_of(const KeyColumn *column, KeyForm form, Datum value)
{
	if (form == KEY_WORD)
		return (KeyField){.word = word_of(value, column->length)};
	if (form == KEY_BYTES)
		return bytes_of(value, column->type);
	return key_field_opaque(column, value);
}

/* There is always a first column. */
static inline void
key_fields_of(const KeyColumns *columns, const Datum *key, KeyField *fields)
{
	int i = 0;

	do
		fields[i] =
			key_field_of(&columns->column[i], columns->column[i].form, key[i]);
	while (++i < columns->count);
}

BF_INLINE Datum
opaque_datum(const KeyColumn *column, KeyField field)
{
	return column->by_value ? (Datum) field.word : PointerGetDatum(field.bytes);
}

BF_HASH_FUNCTION
hash_word(int64 word)
{
	return XXH3_64bits(&word, sizeof(word));
}

BF_INLINE uint64_t
key_field_hash(KeyColumn *column, KeyForm form, KeyField field)
{
	if (form == KEY_WORD)
		return hash_word(field.word);
	if (form == KEY_BYTES)
		return XXH3_64bits(field.bytes, field.length);
	return hash_word(DatumGetUInt32(key_call(&column->hash, column->collation,
											 opaque_datum(column, field), 0)));
}

BF_INLINE bool
key_fields_equal(KeyColumn *own, const KeyColumn *kept, KeyForm form,
				 KeyField a, KeyField b)
{
	if (form == KEY_WORD)
		return a.word == b.word;
	if (form == KEY_BYTES)
		return a.length == b.length && memcmp(a.bytes, b.bytes, a.length) == 0;
	return DatumGetBool(key_call(&own->equals, own->collation,
								 opaque_datum(own, a), opaque_datum(kept, b)));
}

/* Tests cut hashes short, to show that no answer rests on one. */
BF_INLINE uint64_t
key_hash_cut(const KeyColumns *columns, uint64_t hash)
{
	if (likely(columns->hash_bits == 64))
		return hash;
	return hash_word((int64) (hash >> (64 - columns->hash_bits)));
}

static inline uint64_t
key_hash_fields(KeyColumns *columns, const KeyField *fields)
{
	uint64_t hash = 0;

	for (int i = 0; i < columns->count; i++)
	{
		KeyColumn *column = &columns->column[i];
		uint64_t of_field = key_field_hash(column, column->form, fields[i]);

		hash = i == 0 ? of_field : bf_hash_append(hash, of_field);
	}
	return key_hash_cut(columns, hash);
}

/* Where only 32 bits of a hash are kept, for a Bloom filter that wants 64. */
BF_INLINE uint64_t
widen_hash(uint32 hash)
{
	return hash * UINT64_C(0x9E3779B97F4A7C15);
}

static inline bool
keys_are_equal(KeyColumns *own, const KeyColumns *kept, const KeyField *a,
			   const KeyField *b)
{
	for (int i = 0; i < own->count; i++)
	{
		if (!key_fields_equal(&own->column[i], &kept->column[i],
							  kept->column[i].form, a[i], b[i]))
			return false;
	}
	return true;
}

#endif
