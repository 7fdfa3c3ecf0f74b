/*
 * overload.c
 *		Is a filter's rate far past its target?
 *
 * Every merge and every add asks, and measuring a table costs more than either.
 * But hashes spread evenly, so the start of a table is a fair sample of it.
 * A small sample clears most filters, and a larger one is taken only while in
 * doubt.
 */
#include "filter/filter.h"

#include <math.h>

#include "filter/kinds/blocked.h"

/*
 * A loose target has no tenfold, so a rate above the ceiling is always too
 * high.
 */
#define OVERLOAD_FACTOR 10
#define OVERLOAD_CEILING 0.9

/*
 * A kind that fills up has a least size, which a smaller capacity than this
 * leaves mostly empty.  Any larger table is full before it is overloaded.
 */
#define SNUG_CAPACITY 16

/* Times a kind's number of hashes, this many cells are a table of that kind. */
#define SMALLEST_SAMPLE 192
#define SAMPLE_GROWTH 8

/* A large table can afford a surer first sample: this fraction of it. */
#define FIRST_SAMPLE_RATIO 256

/*
 * The logarithm of a sampled rate varies by about hashes / sqrt(cells), and by
 * up to three times that in a blocked table, whose blocks fill unevenly.
 */
#define SAMPLE_MARGIN 6

typedef struct Sampling
{
	uint64_t scale; /* 1 in the first round */
	bool can_improve;
} Sampling;

/*
 * An elastic part never takes more keys than it was sized for.  But one block
 * is the least size, and far too large for a few keys, even if no two marks
 * meet.
 */
static double
bound_from_head(const BfPart *part)
{
	const BfLayout *layout = &part->layout;
	double marked = (double) part->keys * BF_BLOCK_WORDS / BF_BLOCK_BITS;
	double squared = marked * marked;
	double rate = bf_elastic_rate(part);

	if (part->kind == &bf_prefixes)
		return ldexp(part->keys, -(int) layout->segment);
	if (part->kind != &bf_blocked || layout->cells > BF_BLOCK_BITS)
		return rate;
	return BF_MIN(rate, squared * squared * squared * squared);
}

static double
bound_of_part(const BfPart *part, const uint8_t *table, Sampling *sampling)
{
	BfLayout sample = part->layout;
	uint64_t unit = (uint64_t) SMALLEST_SAMPLE * sample.hashes;

	if (part->elastic && sampling->scale == 1)
	{
		sampling->can_improve = true;
		return bound_from_head(part);
	}
	sample.cells = sampling->scale * unit *
				   BF_MAX(part->layout.cells / FIRST_SAMPLE_RATIO / unit, 1);
	if (sample.cells >= part->layout.cells || part->kind->add == NULL)
		return part->kind->measure(&part->layout, table).fpr;
	sampling->can_improve = true;
	return part->kind->measure(&sample, table).fpr *
		   exp(SAMPLE_MARGIN * sample.hashes / sqrt((double) sample.cells));
}

static double
bound_of(const BfNode *node, const uint8_t *tables, Sampling *sampling)
{
	double bound = node->type == BF_ALL ? 1 : 0;

	if (node->type == BF_PART)
		return bound_of_part(&node->part, tables, sampling);
	BF_FOR_EACH_CHILD(child, node)
	{
		double one = bound_of(child, tables, sampling);

		bound = node->type == BF_ALL ? fmin(bound, one) : bound + one;
		tables += child->size;
	}
	return bound;
}

/*
 * Only a single fixed part can take too many keys, since any other filter
 * grows.
 */
bool
bf_can_overfill(const BfNode *root)
{
	const BfPart *part = &root->part;

	return root->type == BF_PART && !part->elastic && part->target_fpr != 0 &&
		   !(part->kind->fills_up && part->capacity >= SNUG_CAPACITY);
}

/* The highest rate that deserves no warning. */
double
bf_overload_limit(double target_fpr)
{
	return BF_MIN(OVERLOAD_FACTOR * target_fpr, OVERLOAD_CEILING);
}

/* The highest target among the parts, or 0 if one of them has none. */
double
bf_highest_target(const BfNode *root)
{
	double target = 0;

	for (const BfNode *node = root; node < root + root->nodes; node++)
	{
		if (node->type == BF_PART && node->part.target_fpr == 0)
			return 0;
		target = BF_MAX(target, node->part.target_fpr);
	}
	return target;
}

/*
 * If true, bf_fpr_above() has to decide, since parts may share their keys.  The
 * limit must be above the filter's target.
 */
bool
bf_may_exceed(const BfFilter *filter, double limit)
{
	if (bf_is_empty(filter))
		return false;

	/* In a table this empty, few keys go without a mark of their own. */
	if (bf_is_sparse(filter))
		return filter->marks.count > filter->root->part.capacity / 2;

	for (Sampling sampling = {1, true}; sampling.can_improve;
		 sampling.scale *= SAMPLE_GROWTH)
	{
		bf_poll();
		sampling.can_improve = false;
		if (fmin(bound_of(filter->root, bf_tables(filter), &sampling), 1) <=
			limit)
			return false;
	}
	return true;
}
