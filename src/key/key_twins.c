/*
 * key_twins.c
 *		Keys that a filter may hold in a second form, their twin.
 *
 * A varchar that ends in blanks equals the same text, but also the char(n)
 * without the blanks, and those two hash differently.  So the hash without
 * them is its twin: the key is added under both, and found under either.
 *
 * That will not do where keys are removed, since a key may leave as another
 * type than it came.  So a filter with a part that removes takes any text under
 * its twin alone.
 *
 * A table from Parquet may hold a numeric or a time as some other number, which
 * only its digits lead to; see filter/parquet/conversion.c.  It holds an
 * infinite date or timestamp as a stand-in; see filter/parquet/infinity.c.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/date.h"
#include "utils/numeric.h"

#include "key/key.h"

static bool
ends_in_blank(const char *string, size_t length)
{
	return length > 0 && string[length - 1] == ' ';
}

/* False if this key has none. */
static bool
hash_twin(KeyType *type, Datum key, uint64_t *twin)
{
	text *value;
	bool is_padded;

	if (type->type == NAMEOID)
	{
		const char *name = NameStr(*DatumGetName(key));

		*twin = key_hash_name_field(type, key);
		return ends_in_blank(name, strlen(name));
	}
	value = DatumGetTextPP(key);
	is_padded = ends_in_blank(VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value));
	if (is_padded)
		*twin = key_hash_bpchar(type, PointerGetDatum(value));
	if (PointerGetDatum(value) != key)
		pfree(value);
	return is_padded;
}

/* The slow path of key_hash_to_keep(). */
int
key_hash_with_twin(KeyType *type, Datum key, bool removes, uint64_t hashes[2])
{
	int count = hash_twin(type, key, &hashes[0]) ? 1 : 0;

	if (count == 0 || !removes)
		hashes[count++] = key_hash_one(type, key);
	return count;
}

static bool
contains_digits(KeyType *type, const BfFilter *filter, Datum key, uint64_t hash)
{
	char *digits = type->type == TIMEOID
					   ? psprintf(INT64_FORMAT, DatumGetTimeADT(key))
					   : numeric_normalize(DatumGetNumeric(key));
	bool found = bf_contains_number(filter, hash, digits);

	pfree(digits);
	return found;
}

static bool
recheck_date(const BfFilter *filter, DateADT date, uint64_t hash, bool found)
{
	if (!DATE_NOT_FINITE(date))
		return found;
	return bf_contains_infinity(
		filter, hash, date > 0 ? BF_PLUS_INFINITY : BF_MINUS_INFINITY);
}

/*
 * In the last thirty years of the type's range, the microseconds since 1970
 * pass 63 bits.  The hash then leads back to a negative number, so it takes the
 * digits to find such a key in a column of milliseconds or of INT96.
 */
static bool
recheck_timestamp(const BfFilter *filter, Timestamp timestamp, uint64_t hash,
				  bool found)
{
	const int64 shift = DAYS_FROM_1970_TO_2000 * USECS_PER_DAY;
	char digits[sizeof("18446744073709551615")];

	if (TIMESTAMP_NOT_FINITE(timestamp))
		return bf_contains_infinity(
			filter, hash, timestamp > 0 ? BF_PLUS_INFINITY : BF_MINUS_INFINITY);
	if (timestamp <= PG_INT64_MAX - shift)
		return found;
	snprintf(digits, sizeof(digits), UINT64_FORMAT,
			 (uint64) timestamp + (uint64) shift);
	return bf_contains_number(filter, hash, digits);
}

/*
 * Only where key_needs_recheck() holds.  "found" is the answer for the key's
 * own hash, which a twin may overturn.
 */
bool
key_recheck_with_twin(KeyType *type, const BfFilter *filter, Datum key,
					  uint64_t hash, bool found)
{
	uint64_t hashes[2] = {hash};

	if (type->has_digits)
		return contains_digits(type, filter, key, hash);
	if (type->type == DATEOID)
		return recheck_date(filter, DatumGetDateADT(key), hash, found);
	if (type->has_infinities)
		return recheck_timestamp(filter, DatumGetInt64(key), hash, found);
	if (!hash_twin(type, key, &hashes[1]))
		return found;
	return bf_contains_either(filter, hashes);
}
