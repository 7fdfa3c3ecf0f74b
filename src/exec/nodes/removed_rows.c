/*
 * removed_rows.c
 *		Counting the rows that a node's child reads but does not return.
 */
#include "postgres.h"

#include "exec/node_state.h"
#include "exec/nodes/removed_rows.h"

/*
 * A node counts the rows that its quals remove if it has somewhere to.  It is
 * spared the wrapper that would time each row that it returns.
 */
void
removed_rows_begin(RemovedRows *removed, PlanState *child)
{
	while (is_any_bloom_node(child->plan) && outerPlanState(child) != NULL)
		child = outerPlanState(child);
	if (child->qual == NULL && !is_bloom_node(child->plan, BLOOM_SCAN))
		return;
	removed->scan = child;
	if (child->instrument == NULL)
	{
		child->instrument = InstrAlloc(1, 0, false);
		child->ExecProcNode = child->ExecProcNodeReal;
	}
}

/* How many there have been since the last call. */
double
removed_rows_take(RemovedRows *removed)
{
	const BloomNode *node = (const BloomNode *) removed->scan;
	double before = removed->taken;

	if (removed->scan == NULL)
		return 0;
	removed->taken = removed->scan->instrument->nfiltered1;
	if (is_bloom_node(removed->scan->plan, BLOOM_SCAN))
	{
		for (int i = 0; i < node->counter_count; i++)
			removed->taken += (double) node->counters[i].rows_removed;
	}
	return removed->taken - before;
}
