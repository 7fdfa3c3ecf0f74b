/*
 * elastic.c
 *		How an elastic filter grows, and where it has to stop.
 */
#include <math.h>

#include "unit/unit.h"

#define BATCHES 120

static size_t
equal_batch(size_t batch)
{
	return 500;
}

static size_t
rising_batch(size_t batch)
{
	return 200 + 5 * batch;
}

static size_t
falling_batch(size_t batch)
{
	return 800 - 5 * batch;
}

static size_t
random_batch(size_t batch)
{
	return 1 + (size_t) random_below(UINT64_C(2) << random_below(11));
}

static void
test_batches(const BfKind *kind, size_t (*batch_size)(size_t), const char *name)
{
	BfPart shape = shape_of(kind, 0.01, 0);
	BfValue value = bf_write_empty(&shape, MEMORY);
	size_t keys = 0;
	const BfNode *root;
	double bits_a_key;

	for (size_t batch = 0; batch < BATCHES; batch++)
	{
		size_t count = batch_size(batch);

		must(add(&value, hash_range(keys, 1, count), count));
		keys += count;
	}
	root = open_value(value).root;
	bits_a_key = (double) root->bits / (double) keys;
	check(root->parts <= log2((double) keys) - 4 && bits_a_key < 45 &&
			  count_found(value, hash_range(0, 1, keys), keys) == keys,
		  "%s, %s batches: %zu keys take %d parts and %.0f bits each",
		  kind->name, name, keys, root->parts, bits_a_key);
	arena_reset();
}

/* A part under "all" takes no more keys, so it must not set the next size. */
static void
test_growth_after_intersection(void)
{
	BfPart shape = bf_default_shape();
	BfValue other = build(&shape, hash_range(1000, 1, 10), 10);
	BfValue value = build(&shape, hash_range(0, 1, 1), 1);

	for (uint64_t key = 1; key <= 7; key++)
	{
		must(combine(&value, BF_ALL, value, other));
		must(add(&value, hash_range(key, 1, 1), 1));
	}
	check(value.size < 3000, "adding after each intersection takes %zu bytes",
		  value.size);
}

/* Only a value from outside can claim so many keys in so small a table. */
static void
test_largest_counts(void)
{
	BfPart part = shape_of(&bf_classic, 0.01, 0);
	bool readable = true;
	int added = 0;

	part.layout = (BfLayout){.cells = 4096, .width = 1, .hashes = 1};
	for (part.capacity = BF_MAX_BITS - 1; part.capacity <= BF_MAX_BITS;
		 part.capacity++)
	{
		for (uint32_t room = 0; room < 3; room++)
		{
			for (size_t count = 1; count <= 3; count++)
			{
				BfValue value;
				BfFilter filter;

				part.keys = UINT32_MAX - room;
				value = bf_write_part(NUMBERS, &part, NULL, MEMORY);
				added += add(&value, hash_range(0, 1, count), count) == BF_OK;
				readable &=
					bf_read(&filter, value.bytes, value.size, MEMORY) == BF_OK;
			}
		}
	}
	check(readable && added == 6, "a part's count of keys never wraps around");
}

void
test_elastic(void)
{
	FOR_EACH_KIND(kind)
	{
		if (kind->add == NULL || kind->remove != NULL)
			continue;
		test_batches(kind, equal_batch, "equal");
		test_batches(kind, rising_batch, "rising");
		test_batches(kind, falling_batch, "falling");
		test_batches(kind, random_batch, "random");
	}
	test_growth_after_intersection();
	test_largest_counts();
}
