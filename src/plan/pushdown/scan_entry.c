/*
 * scan_entry.c
 *		Whether a scan may become a Bloom Scan.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/planner.h"
#include "plan/pushdown/pushdown.h"

/* May a Bloom Scan test this scan's rows ahead of its quals? */
bool
scan_can_be_batched(Placement *placement, Plan *plan)
{
	const Table *table = table_of_scan(placement->tables, plan);

	return (IsA(plan, SeqScan) || is_bloom_node(plan, BLOOM_SCAN) ||
			bms_is_member(plan->plan_node_id, placement->feeders)) &&
		   table != NULL && bloom_scan_can_read(table->entry->relid) &&
		   !expression_has_effects(&placement->safety, (Node *) plan->qual);
}

static bool
names_other_than_columns(Node *node, void *context)
{
	if (node != NULL && IsA(node, Var))
		return ((Var *) node)->varattno <= 0;
	return expression_tree_walker(node, names_other_than_columns, context);
}

/* It takes only columns from a page, and hashes what it computes at once. */
bool
scan_can_compute(const JoinKeys *keys)
{
	return are_columns(keys->expressions) ||
		   (!names_other_than_columns((Node *) keys->expressions, NULL) &&
			!join_keys_hash_may_fail(keys));
}
