/*
 * rates.c
 *		Measured false positive rates against theory, and against what a filter
 *		says of itself.
 */
#include <math.h>
#include <stdio.h>

#include "filter/hash.h"
#include "unit/unit.h"

#define KEYS 100000
#define STRANGERS 2000000
#define WORD_LIST "/usr/share/dict/words"

typedef struct Sample
{
	const char *name;
	const uint64_t *keys;	   /* KEYS of them */
	const uint64_t *strangers; /* STRANGERS of them */
} Sample;

typedef struct Theory
{
	const BfKind *kind;
	double bits_a_key;
	int32_t hashes;
	double fpr;
} Theory;

static double
measured(BfValue value, const uint64_t *strangers, size_t count)
{
	return (double) count_found(value, strangers, count) / (double) count;
}

static bool
is_near(double value, double expected, double tolerance)
{
	return fabs(value - expected) <= tolerance * expected;
}

/* Strangers are the words with one more character. */
static Sample
words(void)
{
	uint64_t *keys = bf_allocate(MEMORY, KEYS * sizeof(uint64_t));
	uint64_t *strangers = bf_allocate(MEMORY, STRANGERS * sizeof(uint64_t));
	FILE *file = fopen(WORD_LIST, "r");
	size_t count = 0;
	char word[100];

	for (; file != NULL && count < KEYS &&
		   fgets(word, sizeof(word), file) != NULL;
		 count++)
	{
		size_t length = strcspn(word, "\n");

		keys[count] = bf_hash_bytes(word, length);
		for (size_t n = 0; n < STRANGERS / KEYS; n++)
		{
			word[length] = (char) ('(' + n);
			strangers[count * (STRANGERS / KEYS) + n] =
				bf_hash_bytes(word, length + 1);
		}
	}
	if (file != NULL)
		fclose(file);
	check(count == KEYS, "read %d words from " WORD_LIST, KEYS);
	return (Sample){"words", keys, strangers};
}

static void
test_theory(const Theory *theory, const Sample *sample, size_t keys)
{
	BfPart shape;
	BfValue value;
	double fpr;

	must(bf_shape_for_size(&shape, theory->kind,
						   (int64_t) (theory->bits_a_key * (double) keys),
						   &theory->hashes));
	value = build(&shape, sample->keys, keys);
	fpr = measured(value, sample->strangers, STRANGERS);
	check(
		count_found(value, sample->keys, keys) == keys &&
			is_near(fpr, theory->fpr, 0.02 + 3 / sqrt(theory->fpr * STRANGERS)),
		"%s, %g bits, %d hashes, %s: %.4f%% for %g%%", theory->kind->name,
		theory->bits_a_key, theory->hashes, sample->name, 100 * fpr,
		100 * theory->fpr);
}

static void
check_estimates(BfValue value, const Sample *sample, double fewest_keys,
				double most_keys, const char *name)
{
	BfFilter filter = open_value(value);
	double fpr = measured(value, sample->strangers, STRANGERS);
	double keys = bf_cardinality(&filter);

	check(is_near(bf_fpr(&filter), fpr, 0.1) && keys >= 0.97 * fewest_keys &&
			  keys <= 1.03 * most_keys,
		  "%s, %s: says %.3f%% of a measured %.3f%%, and %.0f keys", name,
		  sample->name, 100 * bf_fpr(&filter), 100 * fpr, keys);
}

static void
test_estimates(const Sample *sample)
{
	BfPart shape;
	BfValue a;
	BfValue b;
	BfValue both;

	FOR_EACH_KIND(kind)
	{
		shape = shape_of(kind, 0.01, 10000);
		check_estimates(build(&shape, sample->keys, 10000), sample, 10000,
						10000, kind->name);
	}

	/* Nearly the same keys, so the parts are far from independent. */
	shape = bf_default_shape();
	a = build(&shape, sample->keys, 10000);
	b = build(&shape, sample->keys + 100, 10000);
	must(combine(&both, BF_ANY, a, b));
	check_estimates(both, sample, 10100, 20000, "a union");
	must(combine(&both, BF_ALL, a, b));
	check_estimates(both, sample, 9900, 10000, "an intersection");
}

/* Many filters of few keys each, so that their mean is known well. */
static void
test_target(const BfKind *kind, double target, size_t keys)
{
	size_t filters = 40000 / keys;
	size_t probes = (size_t) (3000 / target) / filters;
	BfPart shape = shape_of(kind, target, (int64_t) keys);
	const uint64_t *hashes = hash_range(0, 1, filters * keys);
	const uint64_t *strangers =
		hash_range(UINT64_C(1) << 40, 1, filters * probes);
	double fpr = 0;

	for (size_t i = 0; i < filters; i++)
		fpr += measured(build(&shape, hashes + i * keys, keys),
						strangers + i * probes, probes) /
			   (double) filters;
	check(fpr <= 1.06 * target,
		  "%s at its capacity of %d: %.3f of the target %g", kind->name,
		  (int) keys, fpr / target, target);
	arena_reset();
}

/* Too low to sample, but a bitmap's rate follows exactly from its bits. */
static void
test_low_target(const BfKind *kind)
{
	BfPart shape = shape_of(kind, 1e-7, 10);
	const uint64_t *strangers = hash_range(UINT64_C(1) << 40, 1, 5000);
	double fpr = 0;
	size_t hits = 0;

	for (uint64_t i = 0; i < 2000; i++)
	{
		BfValue value = build(&shape, hash_range(10 * i, 1, 10), 10);
		BfFilter filter = open_value(value);

		fpr += bf_fpr(&filter) / 2000;
		hits += count_found(value, strangers, 5000);
	}
	check(fpr <= 1.1e-7 && hits <= 5,
		  "%s, 10 keys at 1e-7: %.2g, and %d hits in 10,000,000", kind->name,
		  fpr, (int) hits);
	arena_reset();
}

static void
test_growth(const BfKind *kind)
{
	const uint64_t *hashes = hash_range(0, 1, KEYS);
	const uint64_t *strangers = hash_range(KEYS, 1, 50000);
	BfPart shape = shape_of(kind, 0.01, 0);
	BfValue value = build(&shape, hashes, 1000);
	size_t added = 1000;
	double worst = 0;
	BfFilter filter;

	for (size_t count = 1; added + count <= KEYS;
		 added += count, count += count / 3 + 1)
	{
		must(add(&value, hashes + added, count));
		worst = fmax(worst, measured(value, strangers, 50000));
	}
	filter = open_value(value);
	check(worst < 0.02 && count_found(value, hashes, added) == added &&
			  bf_cardinality(&filter) >= (double) added &&
			  bf_cardinality(&filter) <= 1.03 * (double) added,
		  "%s grows to %d parts at no more than %.2f%%", kind->name,
		  filter.root->parts, 100 * worst);
	arena_reset();
}

/* In a large table a key's cells use up most of its hash's bits. */
static void
test_large(const BfKind *kind, const Sample *sample)
{
	BfPart shape = shape_of(kind, 1.0 / 65536, 0);
	BfValue value = build(&shape, sample->keys, 2000000);
	size_t hits = count_found(value, sample->strangers, STRANGERS);

	check(count_found(value, sample->keys, 2000000) == 2000000 && hits < 50,
		  "%s of 2,000,000 keys: %d false positives for 31", kind->name,
		  (int) hits);
}

void
test_rates(void)
{
	static const Theory theories[] = {
		{&bf_classic, 4, 3, 0.147},		{&bf_classic, 8, 6, 0.0216},
		{&bf_classic, 16, 11, 0.00046}, {&bf_classic, 8, 1, 0.118},
		{&bf_classic, 9.6, 7, 0.01},	{&bf_partitioned, 15, 30, 0.0127},
		{&bf_blocked, 10.5, 8, 0.01},
	};
	const Sample samples[] = {
		{"sequential", hash_range(0, 1, 5000000),
		 hash_range(5000000, 1, STRANGERS)},
		{"strided", hash_range(0, 1 << 20, KEYS),
		 hash_range(1 << 19, 1 << 20, STRANGERS)},
		words(),
	};

	for (size_t s = 0; s < BF_LENGTH(samples); s++)
	{
		for (size_t t = 0; t < BF_LENGTH(theories); t++)
			test_theory(&theories[t], &samples[s], KEYS);
		test_estimates(&samples[s]);
	}

	/* 30 rows of 2,500,000 bits */
	test_theory(&(Theory){&bf_partitioned, 15, 30, 0.0127}, &samples[0],
				5000000);
	test_large(&bf_xor, &samples[0]);
	test_large(&bf_fuse, &samples[0]);
	arena_reset();

	FOR_EACH_KIND(kind)
	{
		for (size_t keys = 10; keys <= 10000; keys *= 10)
			test_target(kind, keys == 100 ? 0.1 : 0.002, keys);
		test_low_target(kind);
		if (kind->remove == NULL)
			test_growth(kind);
	}
}
