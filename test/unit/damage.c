/*
 * damage.c
 *		A value that was cut short or altered is never taken for a filter.
 */
#include "unit/unit.h"

static BfStatus
read_sealed(const uint8_t *bytes, size_t size)
{
	BfFilter filter;

	/* From a copy of just this size, so that reading past it is caught. */
	return bf_read_sealed(&filter, bf_duplicate(MEMORY, bytes, size), size,
						  MEMORY);
}

static void
test_value(BfValue value, const char *name)
{
	BfValue sealed = seal(value);
	bool cuts_are_named = true;
	bool flips_are_refused = true;

	for (size_t size = 0; size < sealed.size; size++)
		cuts_are_named &= read_sealed(sealed.bytes, size) == BF_TRUNCATED;
	for (size_t bit = 0; bit < 8 * sealed.size; bit++)
	{
		sealed.bytes[bit / 8] ^= (uint8_t) (1U << bit % 8);
		flips_are_refused &= read_sealed(sealed.bytes, sealed.size) != BF_OK;
		sealed.bytes[bit / 8] ^= (uint8_t) (1U << bit % 8);
	}
	check(read_sealed(sealed.bytes, sealed.size) == BF_OK && cuts_are_named &&
			  flips_are_refused,
		  "%s: every truncation and every flipped bit is refused", name);
}

void
test_damage(void)
{
	const uint64_t *hashes = hash_range(0, 1, 20);
	BfPart shape = bf_default_shape();
	BfValue compound = build(&shape, hashes, 0);

	test_value(compound, "empty");
	FOR_EACH_KIND(kind)
	{
		BfValue value;

		shape = shape_of(kind, 0.01, 20);
		value = build(&shape, hashes, 20);
		test_value(value, kind->name);
		must(combine(&compound, kind->id % 2 == 1 ? BF_ANY : BF_ALL, compound,
					 value));
	}
	test_value(compound, "compound");

	shape = shape_of(&bf_cuckoo, 0.01, 0);
	test_value(build(&shape, hashes, 20), "growing cuckoo");
}
