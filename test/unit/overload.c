/*
 * overload.c
 *		A sample of a table tells whether its rate is far past its target.
 */
#include "unit/unit.h"

typedef struct Verdicts
{
	int overloaded;
	int missed;
	int sound;
	int doubted;
} Verdicts;

/* Fill a table step by step, until it is full or far past the limit. */
static void
judge(Verdicts *verdicts, const BfKind *kind, double fpr, size_t capacity)
{
	BfPart shape = shape_of(kind, fpr, (int64_t) capacity);
	BfValue value = bf_write_empty(&shape, MEMORY);
	double limit = bf_overload_limit(fpr);
	size_t step = capacity / 8;
	double rate = 0;

	while (rate < 5 * limit &&
		   add(&value, hash_range(random_below(UINT32_MAX), 1, step), step) ==
			   BF_OK)
	{
		BfFilter filter = open_value(value);
		bool exceeds = bf_may_exceed(&filter, limit);

		rate = bf_fpr(&filter);
		verdicts->overloaded += rate > 1.5 * limit;
		verdicts->missed += rate > 1.5 * limit && !exceeds;
		verdicts->sound += rate <= limit;
		verdicts->doubted += rate <= limit && exceeds;
	}
	arena_reset();
}

void
test_overload(void)
{
	static const double rates[] = {0.01, 1e-3, 1e-4};

	FOR_EACH_KIND(kind)
	{
		Verdicts verdicts = {0};

		if (kind->unite == NULL)
			continue;
		for (size_t capacity = 16; capacity < 4000; capacity += capacity / 4)
		{
			for (size_t i = 0; i < BF_LENGTH(rates); i++)
				judge(&verdicts, kind, rates[i], capacity);
		}

		check(
			verdicts.missed <= verdicts.overloaded / 200 &&
				verdicts.doubted == 0 &&
				(verdicts.overloaded == 0) == kind->fills_up,
			"%s: %d of %d overloaded tables pass, and %d of %d sound ones do not",
			kind->name, verdicts.missed, verdicts.overloaded, verdicts.doubted,
			verdicts.sound);
	}
}
