/*
 * overlap.c
 *		How many keys two filters share.
 *
 * The places that a set has marked tell its size.  In tables of one shape, the
 * places that either has marked are those of the union, and the two sizes
 * exceed the union's by the keys in both.  The places that both have marked
 * would not do: different keys mark many of those.
 */
#include "filter/filter.h"

#include <math.h>

#include "filter/kinds/bitmap.h"
#include "filter/sparse/sparse.h"

/* With this many places left, the union's size errs by a few percent. */
#define ENOUGH_UNMARKED 25

static double
keys_for(const BfCensus *census, uint64_t marked)
{
	return bf_keys_for_marks(census->places, marked, census->marks_a_key);
}

/* The estimate lies between 0 and the smaller set's size. */
BfStatus
bf_overlap(const BfFilter *a, const BfFilter *b, double *shared,
		   const BfMemory *memory)
{
	const BfPart *part = &a->root->part;
	BfFilter dense_a;
	BfFilter dense_b;
	BfCensus census;
	uint64_t either;
	double first;
	double second;

	*shared = 0;
	if (bf_is_empty(a) || bf_is_empty(b))
		return BF_OK;
	if (!bf_same_family(a->family, b->family))
		return BF_OTHER_FAMILY;
	if (!bf_same_fixed_shape(a, b))
		return BF_OVERLAP_SHAPES;

	dense_a = bf_expand(a, memory);
	dense_b = bf_expand(b, memory);
	census = part->kind->census(&part->layout, bf_tables(&dense_a),
								bf_tables(&dense_b));
	either = census.first + census.second - census.both;
	first = keys_for(&census, census.first);
	second = keys_for(&census, census.second);

	/* A tiny table can be this full within its capacity, and errs by little. */
	if (census.places - (double) either <
			fmin(ENOUGH_UNMARKED, census.places / 4) &&
		fmax(first, second) > 2 * (double) part->capacity)
		return BF_OVERLAP_FULL;
	*shared = fmin(fmax(first + second - keys_for(&census, either), 0),
				   fmin(first, second));
	return BF_OK;
}
