/*
 * overlap.c
 *		The error of an estimated overlap stays within what the manual says.
 */
#include <math.h>

#include "unit/unit.h"

/* The worst error over overlaps from none to all, at full capacity. */
static double
worst_error(const BfKind *kind, double fpr, size_t keys, size_t trials)
{
	BfPart shape = shape_of(kind, fpr, (int64_t) keys);
	double worst = 0;

	for (size_t trial = 0; trial < trials; trial++)
	{
		size_t second_keys = trial % 2 == 0 ? keys : (keys + 9) / 10;
		size_t shared = second_keys * trial / (trials - 1);
		const uint64_t *hashes =
			hash_range(random_below(UINT32_MAX), 1, 2 * keys);
		BfFilter a = open_value(build(&shape, hashes, keys));
		BfFilter b =
			open_value(build(&shape, hashes + keys - shared, second_keys));
		double estimate;

		must(bf_overlap(&a, &b, &estimate, MEMORY));
		worst = estimate >= 0 ? fmax(worst, fabs(estimate - (double) shared))
							  : HUGE_VAL;
		arena_reset();
	}
	return worst;
}

static void
test_bound(const BfKind *kind, double fpr, double roots)
{
	double worst = 0;

	for (size_t keys = 10; keys <= 10000; keys *= 10)
		worst =
			fmax(worst, worst_error(kind, fpr, keys, keys < 10000 ? 41 : 3) /
							sqrt((double) keys));
	check(worst <= roots,
		  "%s at %g: an overlap is off by at most %.2f roots of the capacity",
		  kind->name, fpr, worst);
}

/* The kinds that remove keep copies, which are still one key. */
static void
test_repeats(const BfKind *kind)
{
	const uint64_t *hashes = hash_range(0, 1, 1500);
	BfPart shape = shape_of(kind, 1e-6, 6000);
	BfValue first = build(&shape, hashes, 1000);
	BfFilter a;
	BfFilter b = open_value(build(&shape, hashes + 500, 1000));
	double one_way;
	double other_way;

	must(add(&first, hashes, 1000));
	must(add(&first, hashes, 1000));
	must(add(&first, hashes + 800, 100));
	must(add(&first, hashes + 800, 100));
	a = open_value(first);
	must(bf_overlap(&a, &b, &one_way, MEMORY));
	must(bf_overlap(&b, &a, &other_way, MEMORY));
	check(fabs(one_way - 500) < 5 && one_way == other_way,
		  "%s: repeated keys overlap once", kind->name);
}

void
test_overlap(void)
{
	FOR_EACH_KIND(kind)
	{
		if (kind->census == NULL)
			continue;
		test_bound(kind, 0.01, 1.5);
		test_bound(kind, 0.1, 3);
		test_bound(kind, 0.5, 7);
		test_repeats(kind);
	}
}
