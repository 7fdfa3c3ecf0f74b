/*
 * builder.c
 *		Building a filter from a stream of hashes.
 *
 * Hashes wait in a list, which lets them be inserted in batches with
 * prefetching.  The list also keeps a builder small while it has few keys: a
 * query can have a million builders, each shaped for a million keys.
 */
#include "filter/builder.h"

#define FIRST_ROOM 4

/* The list may grow to this fraction of the table that it puts off. */
#define TABLE_TO_LIST_RATIO 16

/* The saved form: these two words, the hashes, then the table if any. */
enum
{
	SAVED_COUNT,
	SAVED_HAS_TABLE,
	SAVED_HASHES,
};

static void
resize_pending(BfBuilder *builder, uint32_t room)
{
	const BfMemory *memory = &builder->workspace->memory;
	uint64_t *old = builder->pending;

	builder->pending = bf_allocate(memory, room * sizeof(uint64_t));
	builder->pending_room = room;
	if (old != NULL)
	{
		memcpy(builder->pending, old,
			   builder->pending_count * sizeof(uint64_t));
		memory->release(old);
	}
}

static uint8_t *
table_of(BfBuilder *builder)
{
	if (builder->table == NULL)
		builder->table = bf_align(
			bf_allocate(&builder->workspace->memory,
						bf_table_size(builder->shape) + BF_CACHE_LINE));
	return builder->table;
}

static BfStatus
flush(BfBuilder *builder)
{
	size_t count = builder->pending_count;

	builder->pending_count = 0;
	if (!builder->shape->elastic)
		return bf_part_add(builder->shape, table_of(builder), builder->pending,
						   count);
	if (builder->keys == NULL)
	{
		builder->keys =
			bf_allocate(&builder->workspace->memory, sizeof(BfHashSet));
		bf_set_init(builder->keys, builder->workspace);
	}
	return bf_set_add(builder->keys, builder->pending, count);
}

/* How long a list is in proportion to what the builder holds, or puts off? */
static size_t
longest_list(const BfBuilder *builder)
{
	size_t table_words;

	if (builder->shape->elastic)
		return BF_MIN(
			BF_BATCH,
			BF_MAX(16, builder->keys != NULL ? builder->keys->count / 4 : 0));
	table_words = bf_table_size(builder->shape) / sizeof(uint64_t);
	if (builder->table == NULL)
		return table_words / TABLE_TO_LIST_RATIO;
	return BF_MIN(BF_BATCH, table_words);
}

void
bf_builder_init(BfBuilder *builder, const BfPart *shape,
				const BfWorkspace *workspace)
{
	*builder = (BfBuilder){.shape = shape, .workspace = workspace};
}

BfStatus
bf_builder_make_room(BfBuilder *builder)
{
	if (builder->pending_room == 0)
		resize_pending(builder, FIRST_ROOM);
	else if (2 * (size_t) builder->pending_room <= longest_list(builder))
		resize_pending(builder, 2 * builder->pending_room);
	else
	{
		BF_TRY(flush(builder));
		if (builder->pending_room > BF_BATCH)
			resize_pending(builder, BF_BATCH);
	}
	return BF_OK;
}

static BfStatus
finish_elastic(BfBuilder *builder, BfFamily family, BfValue *result,
			   const BfMemory *memory)
{
	BfWorkspace scratch = *builder->workspace;
	BfPart part = *builder->shape;
	uint8_t *table;
	BfHashSet keys;

	scratch.memory = *memory;
	if (builder->keys != NULL)
	{
		BF_TRY(flush(builder));
		keys = *builder->keys;
		keys.memory = memory;
	}
	else
	{
		bf_set_init(&keys, &scratch);
		BF_TRY(bf_set_add(&keys, builder->pending, builder->pending_count));
	}
	BF_TRY(bf_elastic_build(&part, &keys, 0, &table));
	*result = bf_write_part(family, &part, table, memory);
	memory->release(table);
	return BF_OK;
}

/*
 * Write the filter of the hashes so far, at least one.  The builder can take
 * more afterward, as a window function needs.
 */
BfStatus
bf_builder_finish(BfBuilder *builder, BfFamily family, BfValue *result,
				  const BfMemory *memory)
{
	const BfPart *shape = builder->shape;

	if (shape->elastic)
		return finish_elastic(builder, family, result, memory);
	*result = bf_write_part(family, shape, builder->table, memory);
	return bf_part_add(shape, bf_last_table(*result, shape), builder->pending,
					   builder->pending_count);
}

static size_t
saved_count(const BfBuilder *builder)
{
	return builder->pending_count +
		   (builder->keys != NULL ? builder->keys->count : 0);
}

uint64_t
bf_builder_saved_size(const BfBuilder *builder)
{
	return (SAVED_HASHES + (uint64_t) saved_count(builder)) * sizeof(uint64_t) +
		   (builder->table != NULL ? bf_table_size(builder->shape) : 0);
}

void
bf_builder_save(const BfBuilder *builder, uint64_t *saved)
{
	uint64_t *hashes = saved + SAVED_HASHES;
	BfSetCursor cursor = {0};

	saved[SAVED_COUNT] = saved_count(builder);
	saved[SAVED_HAS_TABLE] = builder->table != NULL;
	bf_copy(hashes, builder->pending,
			builder->pending_count * sizeof(uint64_t));
	hashes += builder->pending_count;
	if (builder->keys != NULL)
		bf_set_read(builder->keys, &cursor, hashes, builder->keys->count);
	if (builder->table != NULL)
		bf_copy(hashes, builder->table, bf_table_size(builder->shape));
}

/* Take in what a builder of the same shape saved. */
BfStatus
bf_builder_merge(BfBuilder *builder, const uint64_t *saved)
{
	const BfPart *shape = builder->shape;
	const uint64_t *hashes = saved + SAVED_HASHES;
	const uint8_t *table = (const uint8_t *) (hashes + saved[SAVED_COUNT]);

	if (saved[SAVED_HAS_TABLE] && builder->table == NULL)
		bf_copy(table_of(builder), table, bf_table_size(shape));
	else if (saved[SAVED_HAS_TABLE])
		BF_TRY(shape->kind->unite(&shape->layout, builder->table, table));
	for (uint64_t i = 0; i < saved[SAVED_COUNT]; i++)
		BF_TRY(bf_builder_add(builder, hashes[i]));
	return BF_OK;
}
