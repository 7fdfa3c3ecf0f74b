/*
 * builder.c
 *		Building a filter from a stream of hashes.
 *
 * Hashes wait in a list, which lets them be inserted in batches with
 * prefetching.  From there they go into a table, or into a set of the distinct
 * ones.  An elastic shape needs the set to learn its size.  A fixed shape uses
 * it to put its table off: a query can have a million builders, each shaped for
 * a million keys.  In a kind that removes, every copy counts, so the hashes
 * stay in the list instead.
 */
#include "filter/builder.h"

#include "filter/growing.h"
#include "filter/sparse/sparse.h"

#define FIRST_ROOM 4

/* A fixed shape gets its table once that takes this many bytes a key. */
#define TABLE_BYTES_A_KEY 32

/* A set of this many bytes a key is well within its budget. */
#define BUDGET_BYTES_A_KEY 64

/* A set is worth having only if it can put a table off for this many keys. */
#define FEWEST_SET_KEYS 256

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
		bf_copy(builder->pending, old,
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

static size_t
keys_in_set(const BfBuilder *builder)
{
	return builder->keys != NULL ? builder->keys->count : 0;
}

static size_t
keys_before_table(const BfBuilder *builder)
{
	return (size_t) BF_MIN(bf_table_size(builder->shape) / TABLE_BYTES_A_KEY,
						   builder->workspace->budget / BUDGET_BYTES_A_KEY);
}

/* Do the hashes go from the list into the set? */
static bool
uses_set(const BfBuilder *builder)
{
	if (bf_removes(builder->shape->kind) || builder->table != NULL)
		return false;
	return builder->shape->elastic ||
		   keys_before_table(builder) >=
			   BF_MAX(keys_in_set(builder), FEWEST_SET_KEYS);
}

static void
release_set(BfBuilder *builder)
{
	if (builder->keys == NULL)
		return;
	bf_set_release(builder->keys);
	builder->workspace->memory.release(builder->keys);
	builder->keys = NULL;
}

/* Add the hashes of the set and of the list to a table of the fixed shape. */
static BfStatus
fill_table(const BfBuilder *builder, uint8_t *table)
{
	BfSetCursor cursor = {0};
	uint64_t batch[BF_BATCH];
	size_t count;

	while (builder->keys != NULL &&
		   (count = bf_set_read(builder->keys, &cursor, batch, BF_BATCH)) > 0)
		BF_TRY(bf_part_add(builder->shape, table, batch, count));
	return bf_part_add(builder->shape, table, builder->pending,
					   builder->pending_count);
}

static BfStatus
flush(BfBuilder *builder)
{
	if (uses_set(builder))
	{
		if (builder->keys == NULL)
		{
			builder->keys =
				bf_allocate(&builder->workspace->memory, sizeof(BfHashSet));
			bf_set_init(builder->keys, builder->workspace);
		}
		BF_TRY(bf_set_add(builder->keys, builder->pending,
						  builder->pending_count));
	}
	else
	{
		BF_TRY(fill_table(builder, table_of(builder)));
		release_set(builder);
	}
	builder->pending_count = 0;
	return BF_OK;
}

/* How long a list is in proportion to what the builder holds, or puts off? */
static size_t
longest_list(const BfBuilder *builder)
{
	if (uses_set(builder))
		return BF_MIN(BF_BATCH, BF_MAX(builder->shape->elastic ? 16 : 64,
									   keys_in_set(builder) / 4));
	if (builder->table != NULL || builder->keys != NULL)
		return BF_MIN(BF_BATCH,
					  bf_table_size(builder->shape) / sizeof(uint64_t));
	return keys_before_table(builder);
}

/* A filter that grows is made from the list, and two copies while it sorts. */
static BfStatus
lengthen_list(BfBuilder *builder)
{
	uint64_t room = BF_MIN(2 * (uint64_t) builder->pending_room,
						   builder->workspace->budget / (3 * sizeof(uint64_t)));

	if (room <= builder->pending_room)
		return BF_OVER_BUDGET;
	if (room > BF_MAX_PREFIXES)
		return BF_TOO_LARGE;
	resize_pending(builder, (uint32_t) room);
	return BF_OK;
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
	else if (builder->shape->kind == &bf_prefixes)
		return lengthen_list(builder);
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

static BfStatus
finish_growing(const BfBuilder *builder, BfFamily family, BfValue *result,
			   const BfMemory *memory)
{
	BfNode shape = bf_part_node(builder->shape);

	return bf_growing_add(result, &(BfFilter){.root = &shape}, family,
						  builder->pending, builder->pending_count, memory);
}

static BfValue
finish_as_marks(const BfBuilder *builder, BfFamily family,
				const BfMemory *memory)
{
	BfSetCursor cursor = {0};
	uint64_t batch[BF_BATCH];
	BfNumbers marks = {0};
	BfValue result;
	size_t count;

	bf_part_mark(builder->shape, builder->pending, builder->pending_count,
				 &marks, memory);
	while (builder->keys != NULL &&
		   (count = bf_set_read(builder->keys, &cursor, batch, BF_BATCH)) > 0)
		bf_part_mark(builder->shape, batch, count, &marks, memory);
	result = bf_write_marks(family, builder->shape, &marks, memory);
	bf_numbers_release(&marks, memory);
	return result;
}

static size_t
waiting_count(const BfBuilder *builder)
{
	return builder->pending_count + keys_in_set(builder);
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

	if (shape->kind == &bf_prefixes)
		return finish_growing(builder, family, result, memory);
	if (shape->elastic)
		return finish_elastic(builder, family, result, memory);
	if (builder->table != NULL)
	{
		BF_TRY(flush(builder));
		*result = bf_write_table(family, shape, table_of(builder), memory);
		return BF_OK;
	}
	if (bf_keys_make_few_marks(shape, waiting_count(builder)))
	{
		*result = finish_as_marks(builder, family, memory);
		return BF_OK;
	}
	*result = bf_write_part(family, shape, NULL, memory);
	return fill_table(builder, bf_last_table(*result, shape));
}

uint64_t
bf_builder_saved_size(const BfBuilder *builder)
{
	return sizeof(SavedHeader) +
		   (uint64_t) waiting_count(builder) * sizeof(uint64_t) +
		   (builder->table != NULL ? bf_table_size(builder->shape) : 0);
}

void
bf_builder_save(const BfBuilder *builder, uint8_t *saved)
{
	SavedHeader header = {waiting_count(builder), builder->table != NULL};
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
	void *allocations[] = {builder->pending, builder->table};

	release_set(builder);
	for (size_t i = 0; i < BF_LENGTH(allocations); i++)
	{
		if (allocations[i] != NULL)
			builder->workspace->memory.release(allocations[i]);
	}
	bf_builder_init(builder, builder->shape, builder->workspace);
}
