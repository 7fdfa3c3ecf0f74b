/*
 * measure.c
 *		A filter's present rate, and how many keys it holds.
 */
#include "filter/filter.h"

#include <math.h>

/* A sample of 2,500 hits is right within 2%, one of 400 within 5%. */
#define WANTED_HITS 2500
#define FEWEST_HITS 400

/* The effort is in proportion to the filter, within bounds. */
#define PROBES_A_BIT 32
#define FEWEST_PART_PROBES (1U << 17)
#define MOST_PART_PROBES (1U << 24)

/* A group's rate, if its parts are independent, and at the most. */
typedef struct Estimate
{
	double fpr;
	double highest_fpr;
	double keys;
} Estimate;

static Estimate
estimate_part(const BfPart *part, const uint8_t *table)
{
	BfLoad load = part->kind->measure(&part->layout, table);

	if (part->elastic)
		load.keys = part->keys;
	return (Estimate){load.fpr, load.fpr, load.keys};
}

static Estimate
estimate(const BfNode *node, const uint8_t *tables)
{
	Estimate total =
		node->type == BF_ALL ? (Estimate){1, 1, HUGE_VAL} : (Estimate){0, 0, 0};

	if (node->type == BF_PART)
		return estimate_part(&node->part, tables);
	BF_FOR_EACH_CHILD(child, node)
	{
		Estimate one = estimate(child, tables);

		bf_poll();
		if (node->type == BF_ALL)
			total = (Estimate){total.fpr * one.fpr,
							   fmin(total.highest_fpr, one.highest_fpr),
							   fmin(total.keys, one.keys)};
		else
			total = (Estimate){total.fpr + one.fpr - total.fpr * one.fpr,
							   total.highest_fpr + one.highest_fpr,
							   total.keys + one.keys};

		/*
		 * A grown part was not given the keys that were found already.  Allow
		 * for half as many again as expected, to stay an upper bound.
		 */
		if (node->type == BF_ANY && child->part.generation > 0)
			total.keys += 1.5 * one.keys * total.fpr / fmax(1 - total.fpr, 0.1);

		tables += child->size;
	}
	return total;
}

/* A sparse filter must have its kind's own marks. */
static Estimate
estimate_filter(const BfFilter *filter)
{
	const BfPart *part = &filter->root->part;
	BfLoad load;

	if (!bf_is_sparse(filter))
		return estimate(filter->root, bf_tables(filter));
	load = part->kind->measure_marks(&part->layout, &filter->marks,
									 &filter->tables);
	return (Estimate){load.fpr, load.fpr, load.keys};
}

/*
 * Parts that share keys pass the same strangers, and no formula knows how many
 * they share.  So a compound's rate is sampled, unless it is too low for that.
 */
static double
sample_fpr(const BfFilter *filter, Estimate expected, double limit)
{
	uint64_t effort =
		BF_MAX(PROBES_A_BIT * filter->root->bits, FEWEST_PART_PROBES);
	size_t most = (size_t) BF_MIN(effort, MOST_PART_PROBES) /
				  (size_t) filter->root->parts;
	uint64_t hashes[BF_BATCH];
	bool found[BF_BATCH];
	size_t tried = 0;
	size_t hits = 0;

	if (expected.highest_fpr * (double) most < FEWEST_HITS)
		return expected.fpr;
	while (tried < most && hits < WANTED_HITS)
	{
		for (size_t i = 0; i < BF_BATCH; i++)
			hashes[i] = bf_mix(0, tried++);
		bf_probe(filter, hashes, BF_BATCH, found);
		for (size_t i = 0; i < BF_BATCH; i++)
			hits += found[i];
		if ((double) hits + 4 * sqrt((double) hits + 1) <
			limit * (double) tried)
			return (double) hits / (double) tried;
	}

	/* A small sample is still believed where it refutes the formula. */
	if (hits < FEWEST_HITS &&
		fabs((double) hits - expected.fpr * (double) tried) <=
			3 * sqrt((double) hits + 1))
		return expected.fpr;
	return (double) hits / (double) tried;
}

/* As bf_fpr(), but rough and quick for a rate that is clearly under "limit". */
double
bf_fpr_above(const BfFilter *filter, double limit)
{
	Estimate expected;

	if (bf_is_empty(filter))
		return 0;
	expected = estimate_filter(filter);
	return filter->root->type == BF_PART ? expected.fpr
										 : sample_fpr(filter, expected, limit);
}

double
bf_fpr(const BfFilter *filter)
{
	return bf_fpr_above(filter, 0);
}

/* For a compound, an upper bound. */
double
bf_cardinality(const BfFilter *filter)
{
	return bf_is_empty(filter) ? 0 : estimate_filter(filter).keys;
}
