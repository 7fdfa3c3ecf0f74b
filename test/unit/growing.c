/*
 * growing.c
 *		The cuckoo filter without a capacity: it grows, keeps its rate, and loses
 *		no key to the removal of another.
 */
#include "filter/growing.h"

#include "unit/unit.h"

#define UNIVERSE 256
#define HISTORIES 12
#define STEPS 600
#define MOST_AT_ONCE 12

/* Levels this far apart, and this short, make a few keys meet in every way. */
#define SHORTEST 3
#define LENGTH_STEP 2
#define LENGTHS 5

typedef struct History
{
	BfValue value;
	const uint64_t *hashes;
	int copies[UNIVERSE];
} History;

/* A filter of one level of this length, as a union could bring it. */
static BfValue
level_of_length(uint32_t length, const uint64_t *hashes, size_t count)
{
	/* Mixed rates put the levels in another order than that of their lengths. */
	BfPart level = shape_of(&bf_cuckoo, length % 3 == 0 ? 0.5 : 0.25, 0);
	BfNumbers prefixes = {0};
	BfValue value;
	BfTerm term;

	level.layout.segment = length;
	bf_numbers_reserve(&prefixes, count, MEMORY);
	for (size_t i = 0; i < count; i++)
		prefixes.values[prefixes.count++] = hashes[i] >> (64 - length);
	bf_sort(&prefixes, MEMORY);
	must(bf_write_level(&term, &level, &prefixes, MEMORY));
	must(bf_write(&value, NUMBERS, BF_ANY, &term, 1, MEMORY));
	return value;
}

static void
take_step(History *history, bool removes)
{
	size_t wanted = 1 + (size_t) random_below(MOST_AT_ONCE);
	uint32_t length = SHORTEST + LENGTH_STEP * (uint32_t) random_below(LENGTHS);
	uint64_t hashes[MOST_AT_ONCE];
	size_t count = 0;

	for (size_t tries = 0; tries < UNIVERSE && count < wanted; tries++)
	{
		size_t key = (size_t) random_below(random_below(8) == 0 ? 2 : UNIVERSE);

		if (removes && history->copies[key] == 0)
			continue;
		history->copies[key] += removes ? -1 : 1;
		hashes[count++] = history->hashes[key];
	}
	if (removes)
		history->value = without(history->value, hashes, count);
	else if (random_below(4) == 0)
		must(add(&history->value, hashes, count));
	else
		must(combine(&history->value, BF_ANY, history->value,
					 level_of_length(length, hashes, count)));
}

/* Keys that are missed or counted low, and one if the total is not exact. */
static int
faults_of(const History *history)
{
	BfFilter filter = open_value(history->value);
	bool found[UNIVERSE];
	int faults = bf_check_tables(&filter) != BF_OK;
	int total = 0;

	bf_probe(&filter, history->hashes, UNIVERSE, found);
	for (size_t key = 0; key < UNIVERSE; key++)
	{
		int copies = history->copies[key];

		faults += (copies > 0 && !found[key]) ||
				  (int) bf_count(&filter, history->hashes[key]) < copies;
		total += copies;
	}
	return faults + (bf_cardinality(&filter) != total);
}

/* Tides of mostly adds and mostly removes, and then removes to the end. */
static void
test_histories(void)
{
	int faults = 0;
	int steps = 0;

	for (int i = 0; i < HISTORIES; i++)
	{
		BfPart shape = shape_of(&bf_cuckoo, 0.5, 0);
		History history = {bf_write_empty(&shape, MEMORY),
						   hash_range(random_below(UINT32_MAX), 1, UNIVERSE)};
		BfFilter filter;

		for (int step = 0; step < STEPS; step++, steps++)
		{
			take_step(&history,
					  random_below(10) < (step / 50 % 2 == 0 ? 3 : 7));
			faults += faults_of(&history);
		}
		for (size_t key = 0; key < UNIVERSE; key++)
		{
			for (; history.copies[key] > 0; history.copies[key]--)
				history.value = without(history.value, history.hashes + key, 1);
			faults += faults_of(&history);
		}
		filter = open_value(history.value);
		faults += !bf_is_empty(&filter);
		arena_reset();
	}
	check(faults == 0, "no key is lost in %d steps over crowded levels", steps);
}

static double
measured_rate(BfValue value)
{
	enum
	{
		STRANGERS = 100000
	};

	return (double) count_found(
			   value, hash_range(UINT64_C(1) << 40, 1, STRANGERS), STRANGERS) /
		   STRANGERS;
}

/* Grow through three levels, then remove every other key. */
static void
test_growth(double fpr)
{
	enum
	{
		KEYS = 1500000,
		BATCH = 50000
	};
	const uint64_t *hashes = hash_range(0, 1, KEYS);
	BfPart shape = shape_of(&bf_cuckoo, fpr, 0);
	BfValue value = bf_write_empty(&shape, MEMORY);
	BfFilter filter;
	double rate;

	for (size_t done = 0; done < KEYS; done += BATCH)
		must(add(&value, hashes + done, BATCH));
	filter = open_value(value);
	rate = measured_rate(value);
	check(filter.root->parts == 3 && rate < fpr && bf_fpr(&filter) < fpr &&
			  count_found(value, hashes, KEYS) == KEYS,
		  "rate %g: %d keys in %d levels have a rate of %.2g, at %.1f bits",
		  fpr, KEYS, filter.root->parts, rate,
		  8.0 * (double) value.size / KEYS);

	value = without(value, hash_range(1, 2, KEYS / 2), KEYS / 2);
	check(count_found(value, hash_range(0, 2, KEYS / 2), KEYS / 2) ==
				  KEYS / 2 &&
			  measured_rate(value) < 0.6 * rate &&
			  value.size < bf_size(&filter) * 6 / 10,
		  "rate %g: without half of them it has the rest, and shrinks", fpr);
	arena_reset();
}

static void
test_copies(void)
{
	enum
	{
		COPIES = 20000
	};
	const uint64_t *hashes = hash_range(7, 0, COPIES);
	BfPart shape = shape_of(&bf_cuckoo, 0.01, 0);
	BfValue once = build(&shape, hashes, COPIES);
	BfValue twice;
	BfFilter filter;

	must(combine(&twice, BF_ANY, once, once));
	filter = open_value(without(twice, hashes, COPIES - 1));
	check(bf_count(&filter, hashes[0]) == COPIES + 1 && bf_fpr(&filter) < 1e-7,
		  "a key can come any number of times, and a union adds its copies");
}

/* Those would take a key that they find already for one that they hold. */
static void
test_compounds(void)
{
	BfPart shape = shape_of(&bf_cuckoo, 0.01, 0);
	BfPart fixed = shape_of(&bf_cuckoo, 0.01, 100);
	BfValue first = build(&shape, hash_range(0, 1, 50), 50);
	BfValue compounds[3];
	bool refused = true;

	must(combine(&compounds[0], BF_ALL, first,
				 build(&shape, hash_range(25, 1, 50), 50)));
	must(combine(&compounds[1], BF_ANY, first, compounds[0]));
	must(combine(&compounds[2], BF_ANY, first,
				 build(&fixed, hash_range(25, 1, 50), 50)));
	for (size_t i = 0; i < BF_LENGTH(compounds); i++)
	{
		BfFilter filter = open_value(compounds[i]);

		refused &= bf_check_removable(&filter) == BF_COMPOUND_CANNOT_REMOVE &&
				   bf_check_countable(&filter) == BF_COMPOUND_CANNOT_COUNT;
	}
	check(refused,
		  "an intersection, or a union with another kind, cannot remove");
}

static void
test_unsound_input(void)
{
	BfPart shape = shape_of(&bf_cuckoo, 0.01, 0);
	BfValue value = build(&shape, hash_range(0, 1, 50), 50);
	BfFilter filter = open_value(value);
	BfValue sealed;

	/* The first bucket no longer starts at the first entry. */
	*bf_last_table(value, &filter.root->part) ^= 1;
	sealed = seal(value);
	check(bf_read_sealed(&filter, sealed.bytes, sealed.size, MEMORY) ==
			  BF_UNSOUND_TABLE,
		  "a level that is out of order is refused, whatever its checksum");
}

void
test_growing(void)
{
	test_histories();
	test_growth(0.5);
	test_growth(0.0078125);
	test_copies();
	test_compounds();
	test_unsound_input();
}
