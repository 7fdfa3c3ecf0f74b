/*
 * change.c
 *		Adding keys to a filter, and removing them.
 *
 * The result is always a new value, so a failure loses nothing.
 */
#include "filter/filter.h"

#include "filter/growing.h"
#include "filter/sparse/sparse.h"

/* Small enough to cost little, large enough to keep the parts few. */
#define SMALLEST_GROWTH 64

/* Move the hashes that the term does not find to the front; count them. */
static size_t
keep_new(BfTerm term, uint64_t *hashes, size_t count)
{
	bool found[BF_BATCH];
	size_t kept = 0;

	for (size_t done = 0; done < count; done += BF_BATCH)
	{
		size_t length = BF_MIN(count - done, BF_BATCH);

		bf_poll();
		bf_probe_tree(term.node, (BfSource){.bytes = term.tables},
					  hashes + done, length, found);
		for (size_t i = 0; i < length; i++)
		{
			hashes[kept] = hashes[done + i];
			kept += !found[i];
		}
	}
	return kept;
}

static bool
takes_keys(const BfNode *node)
{
	return node->type == BF_PART && node->part.elastic &&
		   node->part.kind->add != NULL;
}

/* A capacity can be one more than the count of keys can say. */
static bool
has_room(const BfNode *node, size_t keys)
{
	return takes_keys(node) &&
		   BF_MIN(node->part.capacity, UINT32_MAX) - node->part.keys >= keys;
}

/* Put the keys into a copy of a part that has room for them. */
static BfStatus
fill_part(BfTerm *term, BfNode *copy, const BfHashSet *keys, uint64_t *buffer,
		  uint8_t **table)
{
	BfSetCursor cursor = {0};

	*copy = *term->node;
	copy->part.keys += (uint32_t) keys->count;
	*table = bf_duplicate(keys->memory, term->tables, (size_t) copy->size);
	*term = (BfTerm){copy, *table};
	return bf_part_add(&copy->part, *table, buffer,
					   bf_set_read(keys, &cursor, buffer, keys->count));
}

/*
 * The least capacity of a new part, when none of the terms had room.
 *
 * It is twice the keys of any part.  But a batch is never split, so a term can
 * overflow while half empty, and twice its keys would be no growth.  Once a
 * term is left over a quarter empty, capacities are doubled instead.  Either
 * way a part is at least half again as large as the last, whatever the batches.
 */
static uint64_t
next_capacity(const BfTerm *terms, int count)
{
	uint64_t most_keys = SMALLEST_GROWTH / 2;
	uint64_t largest = 0;
	bool has_gaps = false;

	for (const BfTerm *term = terms; term < terms + count; term++)
	{
		const BfNode *top = term->node;

		for (const BfNode *node = top; node < top + top->nodes; node++)
		{
			if (takes_keys(node))
				most_keys = BF_MAX(most_keys, node->part.keys);
		}
		if (takes_keys(top))
		{
			largest = BF_MAX(largest, top->part.capacity);
			has_gaps |= top->part.keys < top->part.capacity / 4 * 3;
		}
	}
	return 2 * (has_gaps ? BF_MAX(most_keys, largest) : most_keys);
}

/* Make a part for the keys that is tighter than all so far. */
static BfStatus
grow_part(const BfFilter *filter, BfNode *grown, const BfHashSet *keys,
		  uint64_t capacity, uint8_t **table)
{
	const BfNode *root = filter->root;
	BfPart part = bf_shape_of(filter);

	if (!part.elastic)
		part = bf_default_shape();
	for (const BfNode *node = root;
		 node < root + root->nodes && !bf_is_empty(filter); node++)
		part.generation = (uint16_t) BF_MIN(
			BF_MAX(part.generation, node->part.generation + 1), BF_MAX_PARTS);
	BF_TRY(bf_elastic_build(&part, keys, capacity, table));
	*grown = bf_part_node(&part);
	return BF_OK;
}

static BfStatus
add_elastic(BfValue *result, const BfFilter *filter, BfFamily family,
			uint64_t *hashes, size_t count, const BfWorkspace *workspace)
{
	const BfMemory *memory = &workspace->memory;
	BfTerm *terms = bf_allocate(memory, (size_t) (filter->root->parts + 1) *
											sizeof(BfTerm));
	int term_count = bf_is_empty(filter) ? 0 : bf_terms(filter, BF_ANY, terms);
	uint8_t *table = NULL;
	BfHashSet keys;
	BfNode changed;
	int open = 0;

	bf_set_init(&keys, workspace);
	for (int i = 0; i < term_count; i++)
	{
		/* That a part which converts finds a hash does not mean the key. */
		if (!terms[i].node->converts)
			count = keep_new(terms[i], hashes, count);
	}
	BF_TRY(bf_set_add(&keys, hashes, count));
	if (keys.count > 0)
	{
		while (open < term_count && !has_room(terms[open].node, keys.count))
			open++;
		if (open < term_count)
			BF_TRY(fill_part(&terms[open], &changed, &keys, hashes, &table));
		else
		{
			BF_TRY(grow_part(filter, &changed, &keys,
							 next_capacity(terms, term_count), &table));
			terms[term_count++] = (BfTerm){&changed, table};
		}
	}
	bf_set_release(&keys);
	BF_TRY(bf_write(result, family, BF_ANY, terms, term_count, memory));
	if (table != NULL)
		memory->release(table);
	return BF_OK;
}

/* Add to an empty or sparse filter without making its table. */
static BfValue
add_as_marks(const BfFilter *filter, BfFamily family, const BfPart *part,
			 const uint64_t *hashes, size_t count, const BfMemory *memory)
{
	BfNumbers marks = {0};
	BfValue result;

	bf_part_mark(part, hashes, count, &marks, memory);
	result = bf_is_empty(filter) ? bf_write_marks(family, part, &marks, memory)
								 : bf_add_marks(filter, &marks, memory);
	bf_numbers_release(&marks, memory);
	return result;
}

static BfStatus
add_fixed(BfValue *result, const BfFilter *filter, BfFamily family,
		  const uint64_t *hashes, size_t count, const BfMemory *memory)
{
	BfPart part = filter->root->part;

	if (bf_is_empty(filter))
		part = bf_shape_for_family(&part, family);
	if ((bf_is_empty(filter) || bf_takes_marks(filter)) &&
		bf_keys_make_few_marks(&part, count))
	{
		*result = add_as_marks(filter, family, &part, hashes, count, memory);
		return BF_OK;
	}
	*result = bf_is_empty(filter) ? bf_write_part(family, &part, NULL, memory)
								  : bf_dense_copy(filter, memory);
	return bf_part_add(&part, bf_last_table(*result, &part), hashes, count);
}

/* Add one or more hashes, which are overwritten, of the filter's family. */
BfStatus
bf_add(BfValue *result, const BfFilter *filter, BfFamily family,
	   uint64_t *hashes, size_t count, const BfWorkspace *workspace)
{
	const BfMemory *memory = &workspace->memory;
	const BfNode *root = filter->root;
	BfFilter dense;

	if (bf_is_growing(root))
		return bf_growing_add(result, filter, family, hashes, count, memory);
	if (root->type == BF_PART && !root->part.elastic && !root->converts)
		return add_fixed(result, filter, family, hashes, count, memory);
	dense = bf_expand(filter, memory);
	return add_elastic(result, &dense, family, hashes, count, workspace);
}

/* In a compound there is no telling which part a key belongs to. */
BfStatus
bf_check_removable(const BfFilter *filter)
{
	const BfKind *kind = bf_common_kind(filter->root);

	if (kind != NULL && !bf_removes(kind))
		return BF_KIND_CANNOT_REMOVE;
	return filter->root->type == BF_PART || bf_is_growing(filter->root)
			   ? BF_OK
			   : BF_COMPOUND_CANNOT_REMOVE;
}

/* The filter must be removable.  Keys that it lacks are skipped. */
BfStatus
bf_remove(BfValue *result, const BfFilter *filter, const uint64_t *hashes,
		  size_t count, const BfMemory *memory)
{
	const BfPart *part = &filter->root->part;
	uint8_t *table;

	if (bf_is_growing(filter->root))
		return bf_growing_remove(result, filter, hashes, count, memory);
	*result = bf_dense_copy(filter, memory);
	if (bf_is_empty(filter))
		return BF_OK;
	table = bf_last_table(*result, part);
	for (size_t i = 0; i < count; i++)
	{
		bool found;

		if (i % BF_BATCH == 0)
			bf_poll();
		bf_part_probe(part, &(BfSource){.bytes = table}, &hashes[i], 1, &found);
		if (found)
			part->kind->remove(&part->layout, table, hashes[i]);
	}
	return BF_OK;
}
