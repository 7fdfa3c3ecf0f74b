/*
 * limits.c
 *		What each kind must hold, the space it may take, and where it stops.
 */
#include <math.h>

#include "filter/builder.h"
#include "unit/unit.h"

static double
bits_a_key(const BfKind *kind, double fpr, int64_t keys)
{
	BfPart shape = shape_of(kind, fpr, keys);

	return (double) bf_part_bits(&shape) / (double) keys;
}

static void
test_space(void)
{
	double dleft = 0;
	double cuckoo = 0;

	check(fabs(bits_a_key(&bf_blocked, 0.01, 1000000) - 10.5) < 0.05,
		  "blocked takes 10.5 bits a key at 1%%");
	check(fabs(bits_a_key(&bf_blocked, 0.001, 1000000) - 16.9) < 0.05,
		  "blocked takes 16.9 bits a key at 0.1%%");
	check(fabs(bits_a_key(&bf_classic, 0.01, 1000000) - 9.6) < 0.05,
		  "classic takes 9.6 bits a key at 1%%");
	check(fabs(bits_a_key(&bf_xor, 1.0 / 256, 1000000) / 8 - 1.23) < 0.001,
		  "xor takes 1.23 bits for each bit of fingerprint");
	check(bits_a_key(&bf_fuse, 1.0 / 256, 10000000) / 8 < 1.035,
		  "fuse takes 1.03 at 10,000,000 keys");
	for (int step = 0; step < 320; step++)
	{
		double fpr = 0.01 * pow(0.951, step);

		dleft = fmax(dleft, bits_a_key(&bf_dleft, fpr, 100000) /
								bits_a_key(&bf_counting, fpr, 100000));
		cuckoo = fmax(cuckoo, bits_a_key(&bf_cuckoo, fpr, 100000) -
								  (3.15 - 1.05 * log2(fpr)));
	}
	check(dleft <= 0.5,
		  "dleft takes at most %.3f of counting's space from 1%% down", dleft);

	/* Fingerprints are whole bits, and rounding one up costs 1.05 a key. */
	check(cuckoo < 1.05, "cuckoo takes at most %.2f bits over its formula",
		  cuckoo);
}

/* Any failure aborts in build(). */
static void
test_capacity(const BfKind *kind)
{
	bool all_found = true;
	uint64_t first = 0;

	for (size_t keys = 1; keys < 300000; keys += keys / 4 + 1)
	{
		for (size_t done = 0; done < 4000; done += keys, first += keys)
		{
			BfPart shape =
				shape_of(kind, first % 2 == 0 ? 0.5 : 1e-6, (int64_t) keys);
			const uint64_t *hashes = hash_range(first, 1, keys);

			all_found &=
				count_found(build(&shape, hashes, keys), hashes, keys) == keys;
			arena_reset();
		}
	}
	check(all_found, "%s takes all the keys of its capacity", kind->name);
}

/* A table that stays full while its keys come and go. */
static void
test_turnover(const BfKind *kind)
{
	enum
	{
		KEYS = 20000,
		ROUNDS = 20
	};
	const uint64_t *hashes = hash_range(0, 1, (size_t) KEYS * ROUNDS);
	BfPart shape = shape_of(kind, 0.01, KEYS);
	BfValue value = build(&shape, hashes, KEYS);
	uint8_t *table = bf_last_table(value, &shape);
	uint64_t *present = bf_duplicate(MEMORY, hashes, KEYS * sizeof(uint64_t));
	bool had_room = true;

	for (size_t next = KEYS; next < (size_t) KEYS * ROUNDS && had_room; next++)
	{
		uint64_t *replaced = &present[random_below(KEYS)];

		kind->remove(&shape.layout, table, *replaced);
		*replaced = hashes[next];
		had_room = bf_part_add(&shape, table, replaced, 1) == BF_OK;
	}
	check(had_room && count_found(value, present, KEYS) == KEYS,
		  "%s keeps its capacity through a long turnover", kind->name);
}

static void
test_full_tables(void)
{
	const uint64_t *hashes = hash_range(0, 1, 1000);
	BfPart shape = shape_of(&bf_dleft, 1e-4, 100);
	BfValue value = build(&shape, hashes, 0);
	int copies = 0;

	check(add(&value, hashes, 1000) == BF_FULL, "a full dleft table says so");
	shape = shape_of(&bf_cuckoo, 1e-4, 100);
	value = build(&shape, hashes, 0);
	check(add(&value, hashes, 1000) == BF_FULL, "a full cuckoo table says so");
	while (add(&value, hashes, 1) == BF_OK)
		copies++;
	check(copies == 8 && add(&value, hashes, 1) == BF_TOO_MANY_COPIES,
		  "cuckoo holds 8 copies of a key, and refuses a ninth");
}

static void
test_compounds(void)
{
	BfPart shape = shape_of(&bf_xor, 1e-9, 0);
	BfValue value = build(&shape, hash_range(0, 1, 1), 1);
	BfFilter filter = open_value(value);
	BfTerm *terms = bf_allocate(MEMORY, (BF_MAX_PARTS + 1) * sizeof(BfTerm));
	BfStatus status = BF_OK;
	BfValue wide;
	int depth = 0;

	for (int i = 0; i <= BF_MAX_PARTS; i++)
		terms[i] = (BfTerm){filter.root, bf_tables(&filter)};
	check(bf_write(&wide, NUMBERS, BF_ANY, terms, BF_MAX_PARTS + 1, MEMORY) ==
				  BF_TOO_MANY_PARTS &&
			  bf_write(&wide, NUMBERS, BF_ANY, terms, BF_MAX_PARTS, MEMORY) ==
				  BF_OK &&
			  add(&wide, hash_range(1, 1, 1), 1) == BF_TOO_MANY_PARTS,
		  "a compound has up to 4,096 parts");

	while (status == BF_OK)
	{
		depth++;
		status = combine(&value, depth % 2 == 0 ? BF_ANY : BF_ALL, value,
						 build(&shape, hash_range((uint64_t) depth, 1, 1), 1));
	}
	check(status == BF_TOO_DEEP && depth == BF_MAX_DEPTH + 1,
		  "a compound is nested up to 16 deep");
}

static void
test_build_memory(void)
{
	BfPart shape = bf_default_shape();
	BfWorkspace small = workspace;
	BfBuilder builder;
	double worst = 0;
	uint64_t keys = 0;

	bf_builder_init(&builder, &shape, &workspace);
	for (; keys < 1000000; keys++)
	{
		must(bf_builder_add(&builder, bf_mix(0, keys)));
		must(bf_builder_add(&builder, bf_mix(0, keys / 2)));
		if (keys > 10000)
			worst = fmax(worst, (double) arena_peak / (double) keys);
	}
	check(worst <= 32, "an elastic build peaks at %.1f bytes a distinct key",
		  worst);

	for (small.budget = UINT64_C(1) << 16; small.budget <= UINT64_C(1) << 24;
		 small.budget *= 4)
	{
		arena_reset();
		bf_builder_init(&builder, &shape, &small);
		for (keys = 0; bf_builder_add(&builder, bf_mix(0, keys)) == BF_OK;)
			keys++;
		check(arena_peak <= small.budget + 8192 && keys > small.budget / 40,
			  "a budget of %d bytes holds %d keys, and is kept",
			  (int) small.budget, (int) keys);
	}
}

void
test_limits(void)
{
	test_space();
	FOR_EACH_KIND(kind)
	{
		test_capacity(kind);
		if (kind->remove != NULL)
			test_turnover(kind);
	}
	test_full_tables();
	test_compounds();
	arena_reset();
	test_build_memory();
}
