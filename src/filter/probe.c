/*
 * probe.c
 *		Probing a compound filter.
 */
#include "filter/filter.h"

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
			found[open[i]] = answers[i];
			open_hashes[kept] = open_hashes[i];
			open[kept] = open[i];
			kept += answers[i] != decisive;
		}
		count = kept;
		tables.offset += child->size;
	}
}
