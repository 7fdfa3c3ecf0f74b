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

/* The saved form: this, the hashes, then the table if any.  It is unaligned. */
typedef struct SavedHeader
{
	uint64_t count;
	uint64_t has_table;
} SavedHeader;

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
		builder->table =
			bf_allocate(&builder->workspace->memory,
						bf_table_size(builder->shape) + BF_CACHE_LINE);
	return bf_align(builder->table);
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
	*result = bf_write_part(family, shape,
							builder->table != NULL ? table_of(builder) : NULL,
							memory);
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
	return sizeof(SavedHeader) +
		   (uint64_t) saved_count(builder) * sizeof(uint64_t) +
		   (builder->table != NULL ? bf_table_size(builder->shape) : 0);
}

void
bf_builder_save(const BfBuilder *builder, uint8_t *saved)
{
	SavedHeader header = {saved_count(builder), builder->table != NULL};
	size_t pending_size = builder->pending_count * sizeof(uint64_t);
	BfSetCursor cursor = {0};
	uint64_t batch[BF_BATCH];
	size_t count;

	memcpy(saved, &header, sizeof(header));
	saved += sizeof(header);
	bf_copy(saved, builder->pending, pending_size);
	saved += pending_size;
	while (builder->keys != NULL &&
		   (count = bf_set_read(builder->keys, &cursor, batch, BF_BATCH)) > 0)
	{
		memcpy(saved, batch, count * sizeof(uint64_t));
		saved += count * sizeof(uint64_t);
	}
	if (builder->table != NULL)
		bf_copy(saved, bf_align(builder->table), bf_table_size(builder->shape));
}

/* Take in what a builder of the same shape saved. */
BfStatus
bf_builder_merge(BfBuilder *builder, const uint8_t *saved)
{
	const BfPart *shape = builder->shape;
	const uint8_t *hashes = saved + sizeof(SavedHeader);
	const uint8_t *table;
	SavedHeader header;

	memcpy(&header, saved, sizeof(header));
	table = hashes + header.count * sizeof(uint64_t);
	if (header.has_table && builder->table == NULL)
		bf_copy(table_of(builder), table, bf_table_size(shape));
	else if (header.has_table)
		BF_TRY(shape->kind->unite(&shape->layout, table_of(builder), table));
	for (; hashes < table; hashes += sizeof(uint64_t))
	{
		uint64_t hash;

		memcpy(&hash, hashes, sizeof(hash));
		BF_TRY(bf_builder_add(builder, hash));
	}
	return BF_OK;
}

/* Give back the builder's memory.  It is then as new. */
void
bf_builder_release(BfBuilder *builder)
{
	void *allocations[] = {builder->pending, builder->table, builder->keys};

	if (builder->keys != NULL)
		bf_set_release(builder->keys);
	for (size_t i = 0; i < BF_LENGTH(allocations); i++)
	{
		if (allocations[i] != NULL)
			builder->workspace->memory.release(allocations[i]);
	}
	bf_builder_init(builder, builder->shape, builder->workspace);
}
