/*
 * arena.c
 *		A host for src/filter outside the server, and shorthands for its calls.
 *
 * Every allocation is a malloc() of its own, so a sanitizer sees its end.
 */
#include "lib/arena.h"

#include <stdio.h>
#include <stdlib.h>

#include "filter/builder.h"
#include "filter/combine.h"
#include "filter/hash.h"
#include "filter/sparse/sparse.h"

typedef struct Block
{
	struct Block *previous;
	struct Block *next;
	size_t size;
	uint64_t bytes[];
} Block;

static Block blocks = {&blocks, &blocks, 0};
size_t arena_used;
size_t arena_peak;

static void *
allocate(void *context, size_t size)
{
	Block *block = calloc(1, sizeof(Block) + size);

	if (block == NULL)
		abort();
	*block = (Block){&blocks, blocks.next, size};
	blocks.next->previous = block;
	blocks.next = block;
	arena_used += size;
	arena_peak = BF_MAX(arena_peak, arena_used);
	return block->bytes;
}

static void
release(void *pointer)
{
	Block *block = (Block *) ((char *) pointer - offsetof(Block, bytes));

	block->previous->next = block->next;
	block->next->previous = block->previous;
	arena_used -= block->size;
	free(block);
}

const BfWorkspace workspace = {{allocate, release, NULL}, UINT64_C(1) << 30, 1};

void
arena_reset(void)
{
	for (Block *block = blocks.next, *next; block != &blocks; block = next)
	{
		next = block->next;
		free(block);
	}
	blocks.next = blocks.previous = &blocks;
	arena_used = arena_peak = 0;
}

void
must(BfStatus status)
{
	if (status == BF_OK)
		return;
	fprintf(stderr, "unexpected status %d\n", (int) status);
	abort();
}

BfFilter
open_value(BfValue value)
{
	BfFilter filter;

	must(bf_read(&filter, value.bytes, value.size, MEMORY));
	return filter;
}

/* A capacity of 0 means elastic. */
BfPart
shape_of(const BfKind *kind, double fpr, int64_t capacity)
{
	BfPart shape;

	must(
		bf_shape_for_rate(&shape, kind, fpr, capacity != 0 ? &capacity : NULL));
	return shape;
}

/* The same filter, in a new value of the dense form. */
BfValue
dense_form(BfValue value)
{
	BfFilter filter = open_value(value);

	return bf_dense_copy(&filter, MEMORY);
}

/* Likewise, in the form that a table would keep. */
BfValue
stored_form(BfValue value)
{
	return bf_stored_form(dense_form(value), MEMORY);
}

/* In whichever form the builder writes. */
BfValue
build(const BfPart *shape, const uint64_t *hashes, size_t count)
{
	BfBuilder builder;
	BfValue value;

	if (count == 0)
		return bf_write_empty(shape, MEMORY);
	bf_builder_init(&builder, shape, &workspace);
	for (size_t i = 0; i < count; i++)
		must(bf_builder_add(&builder, hashes[i]));
	must(bf_builder_finish(&builder, NUMBERS, &value, MEMORY));
	return value;
}

/* Leaves the value as it was if it fails. */
BfStatus
add(BfValue *value, const uint64_t *hashes, size_t count)
{
	BfFilter filter = open_value(*value);
	BfValue result;

	BF_TRY(bf_add(&result, &filter,
				  bf_is_empty(&filter) ? NUMBERS : filter.family,
				  bf_duplicate(MEMORY, hashes, count * sizeof(uint64_t)), count,
				  &workspace));
	*value = result;
	return BF_OK;
}

/* The filter must be removable. */
BfValue
without(BfValue value, const uint64_t *hashes, size_t count)
{
	BfFilter filter = open_value(value);

	must(bf_remove(&value, &filter, hashes, count, MEMORY));
	return value;
}

BfStatus
combine(BfValue *result, BfNodeType type, BfValue a, BfValue b)
{
	BfFilter first = open_value(a);
	BfFilter second = open_value(b);
	BfCombiner combiner;

	bf_combiner_init(&combiner, type, MEMORY);
	BF_TRY(bf_combiner_add(&combiner, &first));
	BF_TRY(bf_combiner_add(&combiner, &second));
	return bf_combiner_finish(&combiner, result, MEMORY);
}

/* A copy with its checksum. */
BfValue
seal(BfValue value)
{
	BfValue sealed = bf_allocate_value(MEMORY, value.size + BF_CHECKSUM_SIZE);

	bf_copy(sealed.bytes, value.bytes, value.size);
	bf_store64(sealed.bytes + value.size, bf_checksum(value.bytes, value.size));
	return sealed;
}

/* The hashes of the integers first, first + step, ... */
uint64_t *
hash_range(uint64_t first, uint64_t step, size_t count)
{
	uint64_t *hashes = bf_allocate(MEMORY, count * sizeof(uint64_t));

	for (size_t i = 0; i < count; i++)
		hashes[i] = bf_hash64(first + i * step);
	return hashes;
}

size_t
count_found(BfValue value, const uint64_t *hashes, size_t count)
{
	BfFilter filter = open_value(value);
	bool found[BF_BATCH];
	size_t total = 0;

	for (size_t done = 0; done < count; done += BF_BATCH)
	{
		size_t length = BF_MIN(count - done, BF_BATCH);

		bf_probe(&filter, hashes + done, length, found);
		for (size_t i = 0; i < length; i++)
			total += found[i];
	}
	release(filter.root);
	return total;
}

bool
same_bytes(BfValue a, BfValue b)
{
	return a.size == b.size && memcmp(a.bytes, b.bytes, a.size) == 0;
}
