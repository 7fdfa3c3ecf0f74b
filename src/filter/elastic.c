/*
 * elastic.c
 *		Making a part to fit a known set of keys.
 */
#include "filter/part.h"

/* Most builds succeed at once.  After a few failures, make room as well. */
#define MAX_ATTEMPTS 64
#define ATTEMPTS_A_SIZE 3

/*
 * A filter's first part gets its whole target rate.  Those that it grows later
 * get 1/4, 1/8, 3/40, ... of it, which sum to 3/4 however many there are.
 * Halving each time would make the thousandth part impossible.
 */
double
bf_elastic_rate(const BfPart *part)
{
	double generation = part->generation;

	if (part->generation == 0)
		return part->target_fpr;
	return part->target_fpr * 1.5 / ((generation + 1) * (generation + 2));
}

static BfStatus
lay_out(BfPart *part, uint64_t keys)
{
	if (keys >= BF_MAX_BITS)
		return BF_TOO_LARGE;
	part->layout = part->kind->size_for_keys(keys, bf_elastic_rate(part));
	return bf_layout_bits(&part->layout) > BF_MAX_BITS ? BF_TOO_LARGE : BF_OK;
}

static BfStatus
build_once(BfPart *part, const BfHashSet *keys, uint8_t **table)
{
	const BfMemory *memory = keys->memory;
	size_t list_size = keys->count * sizeof(uint64_t);
	uint64_t room = keys->count;

	for (unsigned attempt = 0; attempt < MAX_ATTEMPTS; attempt++)
	{
		BfSetCursor cursor = {0};
		uint64_t scratch_size;
		uint64_t *list;
		bool built;

		if (attempt > 0 && attempt % ATTEMPTS_A_SIZE == 0)
			room += room / 200 + 8;
		BF_TRY(lay_out(part, room));
		part->layout.seed = (uint8_t) attempt;
		scratch_size = part->kind->scratch_size(&part->layout);
		if (keys->size + list_size + scratch_size > keys->budget)
			return BF_OVER_BUDGET;

		*table = bf_allocate(memory, bf_table_size(part));
		list = bf_allocate(memory, list_size + (size_t) scratch_size);
		bf_set_read(keys, &cursor, list, keys->count);
		built = part->kind->build(&part->layout, *table, list, keys->count,
								  list + keys->count);
		memory->release(list);
		if (built)
			return BF_OK;
		memory->release(*table);
	}
	return BF_UNBUILDABLE;
}

/*
 * Turn an elastic shape into a part that holds these keys, at least one, and
 * has room for "capacity" if its kind can take more later.  The table comes
 * from the set's memory.
 */
BfStatus
bf_elastic_build(BfPart *part, const BfHashSet *keys, uint64_t capacity,
				 uint8_t **table)
{
	BfSetCursor cursor = {0};
	uint64_t batch[BF_BATCH];
	size_t count;

	part->keys = (uint32_t) keys->count;
	part->capacity = keys->count;
	if (part->kind->build != NULL)
		return build_once(part, keys, table);

	part->capacity = BF_MAX(capacity, keys->count);
	BF_TRY(lay_out(part, part->capacity));
	*table = bf_allocate(keys->memory, bf_table_size(part));
	while ((count = bf_set_read(keys, &cursor, batch, BF_BATCH)) > 0)
		BF_TRY(bf_part_add(part, *table, batch, count));
	return BF_OK;
}
