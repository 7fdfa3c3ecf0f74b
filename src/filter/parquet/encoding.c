/*
 * encoding.c
 *		Working on tables whose keys Parquet encoded differently than we do.
 *
 * Parquet hashes INT32 and FLOAT as four bytes, where we widen them to eight,
 * and it hashes a float's bits as they are, where we know one zero and one NaN.
 * Such a table can sit in a compound beside our own, so one hash of a key has
 * to serve for both.  It can: XXH64 of eight bytes is a bijection, and we undo
 * it to get the number back.
 */
#include "filter/filter.h"

#include <float.h>
#include <math.h>

#include "filter/hash.h"

/* The inverse of an odd number modulo 2^64, by Newton's iteration. */
BF_INLINE uint64_t
inverse(uint64_t odd)
{
	uint64_t x = odd;

#pragma GCC unroll 5
	for (int step = 0; step < 5; step++)
		x *= 2 - odd * x;
	return x;
}

/* The steps of bf_hash64(), backward. */
uint64_t
bf_unhash64(uint64_t hash)
{
	hash ^= hash >> 32;
	hash *= inverse(XXH_PRIME64_3);
	hash ^= (hash >> 29) ^ (hash >> 58);
	hash *= inverse(XXH_PRIME64_2);
	hash ^= hash >> 33;
	hash = bf_rotate_left((hash - XXH_PRIME64_4) * inverse(XXH_PRIME64_1),
						  64 - 27);
	hash ^= XXH_PRIME64_5 + 8;
	return bf_rotate_left(hash * inverse(XXH_PRIME64_1), 64 - 31) *
		   inverse(XXH_PRIME64_2);
}

/*
 * The hash that stands for this key in a table with the given encoding.  A key
 * that does not fit in four bytes keeps its own, so it can still be added.
 */
uint64_t
bf_encode(BfEncoding encoding, uint64_t hash)
{
	uint64_t bits = bf_unhash64(hash);
	double wide = bf_bits_to_double(bits);

	if (encoding == BF_INT32 && (int64_t) bits >= INT32_MIN &&
		(int64_t) bits <= INT32_MAX)
		return bf_hash32((uint32_t) bits);
	if (encoding == BF_FLOAT && (isinf(wide) || fabs(wide) <= (double) FLT_MAX))
	{
		float narrow = (float) wide;
		uint32_t narrow_bits;

		memcpy(&narrow_bits, &narrow, sizeof(narrow_bits));
		if ((double) narrow == wide)
			return bf_hash32(narrow_bits);
	}
	return hash;
}

static bool
is_family(BfFamily family, const char *name)
{
	return bf_same_family(family, bf_family(name));
}

/* Other keys would be found here, but by no reader of the exported table. */
bool
bf_encoding_fits(BfEncoding encoding, BfFamily family)
{
	if (encoding == BF_INT32)
		return is_family(family, "number");
	if (encoding == BF_FLOAT || encoding == BF_DOUBLE)
		return is_family(family, "float");
	return true;
}

/* The shape as it is for keys of this family. */
BfPart
bf_shape_for_family(const BfPart *shape, BfFamily family)
{
	BfPart fitted = *shape;

	if (!bf_encoding_fits(shape->encoding, family))
		fitted.encoding = BF_NATIVE;
	return fitted;
}

void
bf_probe_encoded(const BfPart *part, const BfSource *table,
				 const uint64_t *hashes, size_t count, bool *found)
{
	uint64_t encoded[BF_BATCH];

	if (count == 0)
		return;
	for (size_t i = 0; i < count; i++)
		encoded[i] = bf_encode(part->encoding, hashes[i]);
	part->kind->probe(&part->layout, table, encoded, count, found);
	if (part->encoding == BF_INT32)
		return;

	/* The writer may have held any of the many NaNs. */
	for (size_t i = 0; i < count; i++)
		found[i] |= hashes[i] == bf_hash64(BF_NAN_BITS);
}
