/*
 * filters.c
 *		Times src/filter alone, hashing included, and Debian's libbloom.
 *
 * Usage: bench_filters KEYS RUNS FPR NAME...
 * A name is a kind, "libbloom", or "distinct" for the set of hashes that an
 * elastic build keeps.  The names take turns, and each run prints a line:
 * name, bits a key, the rate that the table implies, the measured rate, and
 * nanoseconds a key to build and to probe.
 */
#include <bloom.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "filter/kinds/blocked.h"
#include "filter/hash.h"
#include "lib/arena.h"

typedef struct Result
{
	double bits;
	double table_fpr;
	uint64_t false_positives;
	double build_time;
	double probe_time;
} Result;

static double
now(void)
{
	struct timespec time;

	clock_gettime(CLOCK_MONOTONIC, &time);
	return 1e9 * (double) time.tv_sec + (double) time.tv_nsec;
}

/* The keys are the even numbers.  Probes try all numbers, so half are found. */
static size_t
hash_batch(uint64_t *hashes, uint64_t first, uint64_t end, uint64_t step)
{
	size_t count = (size_t) BF_MIN(BF_BATCH, end - first);

	for (size_t i = 0; i < count; i++)
		hashes[i] = bf_hash64((first + i) * step);
	return count;
}

static uint8_t *
build_by_adding(const BfPart *part, uint64_t keys)
{
	uint8_t *table =
		bf_align(bf_allocate(MEMORY, bf_table_size(part) + BF_CACHE_LINE));
	uint64_t hashes[BF_BATCH];

	for (uint64_t done = 0; done < keys; done += BF_BATCH)
		must(bf_part_add(part, table, hashes,
						 hash_batch(hashes, done, keys, 2)));
	return table;
}

static uint8_t *
build_once(BfPart *part, uint64_t keys)
{
	for (part->layout = part->kind->size_for_keys(keys, part->target_fpr);
		 part->layout.seed < 20; part->layout.seed++)
	{
		uint8_t *table =
			bf_align(bf_allocate(MEMORY, bf_table_size(part) + BF_CACHE_LINE));
		void *scratch = bf_allocate(
			MEMORY, (size_t) part->kind->scratch_size(&part->layout));

		if (part->kind->build(&part->layout, table,
							  hash_range(0, 2, (size_t) keys), (size_t) keys,
							  scratch))
			return table;
		arena_reset();
	}
	abort();
}

static Result
time_kind(const BfKind *kind, uint64_t keys, double fpr)
{
	BfPart part = shape_of(kind, fpr, (int64_t) keys);
	double start = now();
	BfSource table = {.bytes = kind->build != NULL
								   ? build_once(&part, keys)
								   : build_by_adding(&part, keys)};
	Result result = {.build_time = now() - start,
					 .bits = (double) bf_layout_bits(&part.layout)};
	uint64_t hashes[BF_BATCH];
	bool found[BF_BATCH];

	start = now();
	for (uint64_t done = 0; done < 2 * keys; done += BF_BATCH)
	{
		size_t count = hash_batch(hashes, done, 2 * keys, 1);

		bf_part_probe(&part, &table, hashes, count, found);
		for (size_t i = 0; i < count; i++)
			result.false_positives += found[i];
	}
	result.probe_time = now() - start;
	result.false_positives -= keys;
	result.table_fpr = kind->measure(&part.layout, table.bytes).fpr;
	return result;
}

static Result
time_libbloom(uint64_t keys, double fpr)
{
	double start = now();
	Result result = {0};
	struct bloom filter;

	if (bloom_init(&filter, (int) keys, fpr) != 0)
		abort();
	for (uint64_t key = 0; key < 2 * keys; key += 2)
		bloom_add(&filter, &key, sizeof(key));
	result.build_time = now() - start;

	start = now();
	for (uint64_t key = 0; key < 2 * keys; key++)
		result.false_positives += bloom_check(&filter, &key, sizeof(key)) == 1;
	result.probe_time = now() - start;
	result.false_positives -= keys;
	result.bits = (double) filter.bits;
	bloom_free(&filter);
	return result;
}

static Result
time_distinct(uint64_t keys)
{
	double start = now();
	uint64_t hashes[BF_BATCH];
	BfHashSet set;

	bf_set_init(&set, &workspace);
	for (uint64_t done = 0; done < keys; done += BF_BATCH)
		must(bf_set_add(&set, hashes, hash_batch(hashes, done, keys, 2)));
	return (Result){.build_time = now() - start,
					.bits = 8 * (double) arena_peak};
}

int
main(int argc, char **argv)
{
	uint64_t keys = argc > 4 ? strtoull(argv[1], NULL, 10) : 0;

	if (keys == 0)
	{
		fprintf(stderr, "usage: %s KEYS RUNS FPR NAME...\n", argv[0]);
		return EXIT_FAILURE;
	}
	bf_choose_kernel();
	for (long run = strtol(argv[2], NULL, 10); run > 0; run--)
	{
		for (int i = 4; i < argc; i++)
		{
			const BfKind *kind = bf_kind_by_name(argv[i], strlen(argv[i]));
			double fpr = strtod(argv[3], NULL);
			double n = (double) keys;
			Result result;

			if (kind != NULL)
				result = time_kind(kind, keys, fpr);
			else
				result = strcmp(argv[i], "distinct") == 0
							 ? time_distinct(keys)
							 : time_libbloom(keys, fpr);
			printf("%s %g %g %g %g %g\n", argv[i], result.bits / n,
				   result.table_fpr, (double) result.false_positives / n,
				   result.build_time / n, result.probe_time / (2 * n));
			arena_reset();
		}
	}
	return EXIT_SUCCESS;
}
