/*
 * fuse.c
 *		The spatially coupled filter of Walzer (SODA 2021), laid out in
 *		segments as Graf and Lemire's binary fuse filter is.
 *
 * A key's cells lie in a few adjacent segments out of many.  The segments at
 * the ends get fewer keys, so peeling starts there and runs inward, at loads
 * that an xor filter cannot reach.
 */
#include "filter/kinds/peeling.h"

#include <math.h>

/*
 * Cells a key are about limit + edge / cbrt(keys).  The limit is the inverse
 * of the arity's threshold.  The other term pays for the thin ends and for
 * chance; it is measured, so that nearly every first attempt succeeds.
 */
typedef struct Design
{
	uint8_t arity;
	double limit;
	double edge;
} Design;

static const Design small_sets = {4, 1.030, 4.0};
static const Design large_sets = {5, 1.011, 4.8};

/* The formula was fitted from here up. */
#define SMALL_SET 1000

/* From here a fifth cell saves over 1% of the space. */
#define LARGE_SET 1000000

static BfLayout
fuse_size_for_keys(uint64_t keys, double fpr)
{
	const Design *design = keys < LARGE_SET ? &small_sets : &large_sets;
	double root = cbrt((double) keys);
	uint64_t segments = BF_MAX((uint64_t) (2 * root), BF_WINDOW);
	double cells = (double) keys * (design->limit + design->edge / root);
	uint64_t segment =
		BF_NEIGHBORS *
		(uint64_t) ceil(cells / (double) segments / BF_NEIGHBORS);

	/* Under some thousands of keys, the ends cost more than they gain. */
	BfLayout uncoupled = bf_xor.size_for_keys(keys, fpr);

	segments = (uint64_t) ceil(cells / (double) segment);
	if (keys < SMALL_SET || uncoupled.cells <= segments * segment)
		return uncoupled;
	return (BfLayout){.cells = segments * segment,
					  .segment = (uint32_t) segment,
					  .width = uncoupled.width,
					  .hashes = design->arity};
}

const BfKind bf_fuse = {
	.id = 8,
	.name = "fuse",
	.size_for_keys = fuse_size_for_keys,
	BF_PEELING_METHODS,
};
