/*
 * probe.c
 *		Probing a compound filter, and asking any filter about a single key.
 */
#include "filter/filter.h"

#include "filter/kinds/blocked.h"
#include "filter/parquet/infinity.h"
#include "filter/sparse/sparse.h"

/*
 * Probe a subtree for up to BF_BATCH hashes.  Each child is asked only about
 * the keys that those before it left undecided.
 */
void
bf_probe_tree(const BfNode *node, BfSource tables, const uint64_t *hashes,
			  size_t count, bool *found)
{
	const bool decisive = node->type == BF_ANY;
	uint64_t open_hashes[BF_BATCH];
	uint16_t open[BF_BATCH];
	bool answers[BF_BATCH];

	if (node->type == BF_PART)
	{
		bf_part_probe(&node->part, &tables, hashes, count, found);
		return;
	}
	bf_poll();
	for (size_t i = 0; i < count; i++)
	{
		open_hashes[i] = hashes[i];
		open[i] = (uint16_t) i;
	}
	BF_FOR_EACH_CHILD(child, node)
	{
		size_t kept = 0;

		if (count == 0)
			break;
		bf_probe_tree(child, tables, open_hashes, count, answers);
		for (size_t i = 0; i < count; i++)
		{
			/* NOLINTNEXTLINE(*uninitialized*): the child has set all answers */
			found[open[i]] = answers[i];
			open_hashes[kept] = open_hashes[i];
			open[kept] = open[i];
			kept += answers[i] != decisive;
		}
		count = kept;
		tables.offset += child->size;
	}
}

void
bf_probe_sparse(const BfFilter *filter, const uint64_t *hashes, size_t count,
				bool *found)
{
	const BfPart *part = &filter->root->part;
	BfSparseReader reader;

	if (filter->marking.type == BF_BLOCK_MARKS && part->encoding == BF_NATIVE)
		bf_probe_block_marks(&part->layout, &filter->marks, &filter->tables,
							 hashes, count, found);
	else
		bf_probe_tree(filter->root, bf_dense_tables(filter, &reader), hashes,
					  count, found);
}

static __attribute__((noinline)) bool
probe_batch_of_one(const BfFilter *filter, uint64_t hash)
{
	bool found = false;

	bf_probe(filter, &hash, 1, &found);
	return found;
}

bool
bf_contains(const BfFilter *filter, uint64_t hash)
{
	const BfPart *part = &filter->root->part;

	if (filter->root->type == BF_PART && part->kind->contains != NULL &&
		part->encoding == BF_NATIVE && filter->tables.reader == NULL &&
		!bf_is_empty(filter) && !bf_is_sparse(filter))
		return part->kind->contains(&part->layout, bf_tables(filter), hash);
	return probe_batch_of_one(filter, hash);
}

/* Does a part find a key of which more is known than one hash? */
typedef bool (*PartTest)(const BfNode *node, const BfSource *table,
						 const void *key);

static bool
tree_finds(const BfNode *node, BfSource tables, PartTest test, const void *key)
{
	const bool decisive = node->type == BF_ANY;

	if (node->type == BF_PART)
		return test(node, &tables, key);
	bf_poll();
	BF_FOR_EACH_CHILD(child, node)
	{
		if (tree_finds(child, tables, test, key) == decisive)
			return decisive;
		tables.offset += child->size;
	}
	return !decisive;
}

static bool
filter_finds(const BfFilter *filter, PartTest test, const void *key)
{
	BfSparseReader reader;

	return !bf_is_empty(filter) &&
		   tree_finds(filter->root, bf_dense_tables(filter, &reader), test,
					  key);
}

static bool
finds_either(const BfNode *node, const BfSource *table, const void *hashes)
{
	bool found[2] = {false, false};

	bf_part_probe(&node->part, table, hashes, 2, found);
	return (found[0] && !node->removes) || found[1];
}

/*
 * For a key with two hashes, where each part may hold a different one.  A part
 * that removes can hold only the second.
 */
bool
bf_contains_either(const BfFilter *filter, const uint64_t hashes[2])
{
	return filter_finds(filter, finds_either, hashes);
}

typedef struct Number
{
	uint64_t hash;
	const char *digits;
} Number;

static bool
finds_number(const BfNode *node, const BfSource *table, const void *key)
{
	const Number *number = key;
	bool found = false;

	if (node->converts)
		return bf_converted_contains(&node->part, table, number->digits);
	bf_part_probe(&node->part, table, &number->hash, 1, &found);
	return found;
}

/*
 * The only sound probe of a filter that converts, for a key that is not hashed
 * as a whole number of 64 bits.
 */
bool
bf_contains_number(const BfFilter *filter, uint64_t hash, const char *digits)
{
	return filter_finds(filter, finds_number, &(Number){hash, digits});
}

typedef struct InfiniteKey
{
	uint64_t hash;
	BfFamily family;
	BfInfinity infinity;
} InfiniteKey;

static bool
finds_infinity(const BfNode *node, const BfSource *table, const void *key)
{
	const InfiniteKey *infinite = key;
	bool found = false;

	if (!node->converts)
		bf_part_probe(&node->part, table, &infinite->hash, 1, &found);
	return found || (node->may_be_imported &&
					 bf_finds_stand_in(&node->part, table, infinite->family,
									   infinite->infinity));
}

/*
 * For an infinite date or timestamp.  A part that converts holds only a
 * writer's stand-in for it, and so does any part that was imported before
 * release 1.2.0.
 */
bool
bf_contains_infinity(const BfFilter *filter, uint64_t hash, BfInfinity infinity)
{
	return filter_finds(filter, finds_infinity,
						&(InfiniteKey){hash, filter->family, infinity});
}

/* A compound would count low: it does not take a key that it finds already. */
BfStatus
bf_check_countable(const BfFilter *filter)
{
	const BfKind *kind = bf_common_kind(filter->root);

	if (kind != NULL && kind->count == NULL)
		return BF_KIND_CANNOT_COUNT;
	return filter->root->type == BF_PART || bf_is_growing(filter->root)
			   ? BF_OK
			   : BF_COMPOUND_CANNOT_COUNT;
}

/* The filter must be countable.  The levels of one that grows add up. */
unsigned
bf_count(const BfFilter *filter, uint64_t hash)
{
	const BfNode *root = filter->root;
	BfSparseReader reader;
	BfSource tables = bf_dense_tables(filter, &reader);
	uint64_t count = 0;

	for (const BfNode *node = root;
		 node < root + root->nodes && !bf_is_empty(filter); node++)
	{
		if (node->type != BF_PART)
			continue;
		count += node->part.kind->count(&node->part.layout, &tables, hash);
		tables.offset += node->size;
	}
	return (unsigned) BF_MIN(count, INT32_MAX);
}
