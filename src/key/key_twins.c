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
 * only its digits lead to; see filter/parquet/conversion.c.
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
	if (!hash_twin(type, key, &hashes[1]))
		return found;
	return bf_contains_either(filter, hashes);
}
