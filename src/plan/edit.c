/*
 * edit.c
 *		Putting our nodes into a finished plan.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"

#include "plan/placement.h"

/* The relays over one node stand in this order, the outermost first. */
static const CustomScanMethods *const relay_order[] = {
	&bloom_build_methods,  &bloom_watch_methods, &bloom_source_methods,
	&bloom_filter_methods, &bloom_send_methods,	 &bloom_prune_methods,
	&bloom_join_methods,
};

static int
rank_of(const CustomScanMethods *methods)
{
	int rank = 0;

	while (relay_order[rank] != methods)
		rank++;
	return rank;
}

/* Make a new node the parent of another, with the same output. */
void
edit_pass_through(Placement *placement, Plan *plan, Plan *child)
{
	ListCell *cell;

	plan->startup_cost = child->startup_cost;
	plan->total_cost = child->total_cost;
	plan->plan_rows = child->plan_rows;
	plan->plan_width = child->plan_width;
	COPY_DISABLED_NODES(plan, child);
	plan->plan_node_id = ++placement->last_node_id;
	plan->parallel_safe = child->parallel_safe;
	plan->extParam = bms_copy(child->extParam);
	plan->allParam = bms_copy(child->extParam);
	plan->lefttree = child;
	foreach(cell, child->targetlist)
	{
		TargetEntry *entry = flatCopyTargetEntry(lfirst(cell));

		/* An INSERT checks that a dropped column gets a constant NULL. */
		if (!IsA(entry->expr, Const))
		{
			entry->expr = (Expr *) makeVarFromTargetEntry(OUTER_VAR, entry);
			((Var *) entry->expr)->varnosyn = 0;
		}
		plan->targetlist = lappend(plan->targetlist, entry);
	}
}

/* The relay of this kind over the node in the slot, made if need be. */
CustomScan *
edit_relay(Placement *placement, Plan **slot, const CustomScanMethods *methods)
{
	CustomScan *relay;

	while (plan_is_relay(*slot) &&
		   rank_of(((CustomScan *) *slot)->methods) < rank_of(methods))
		slot = &outerPlan(*slot);
	if (is_bloom_node(*slot, methods))
		return (CustomScan *) *slot;

	relay = makeNode(CustomScan);
	relay->methods = methods;
	if (methods == &bloom_filter_methods)
		relay->custom_private = list_make1(NIL);
	edit_pass_through(placement, &relay->scan.plan, *slot);
	*slot = &relay->scan.plan;
	return relay;
}

/* The Seq Scan under the slot's relays as a Bloom Scan, if it is not yet. */
CustomScan *
edit_bloom_scan(Plan **slot)
{
	CustomScan *scan;

	slot = plan_under_relays(slot);
	if (is_bloom_node(*slot, &bloom_scan_methods))
		return (CustomScan *) *slot;
	scan = makeNode(CustomScan);
	scan->scan = *(Scan *) *slot;
	scan->scan.plan.type = T_CustomScan;
	scan->flags = CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
	scan->custom_relids = bms_make_singleton((int) scan->scan.scanrelid);
	scan->custom_private = list_make1(NIL);
	scan->methods = &bloom_scan_methods;
	*slot = &scan->scan.plan;
	return scan;
}

/* Move one of a Bloom Scan's quals to its custom_exprs, keeping their order. */
void
edit_batch_clause(CustomScan *scan, Node *clause)
{
	List *guard_counts = linitial(scan->custom_private);
	List *quals = scan->scan.plan.qual;
	int before = 0;
	int at = 0;

	while (list_nth(quals, before) != clause)
		before++;
	scan->scan.plan.qual = list_delete_nth_cell(list_copy(quals), before);
	for (; at < list_length(guard_counts) &&
		   before >= list_nth_int(guard_counts, at);
		 at++)
		before -= list_nth_int(guard_counts, at);
	if (at < list_length(guard_counts))
		lfirst_int(list_nth_cell(guard_counts, at)) -= before + 1;
	linitial(scan->custom_private) =
		list_insert_nth_int(guard_counts, at, before);
	scan->custom_exprs = list_insert_nth(scan->custom_exprs, at, clause);
}

/* Take one of a Bloom Scan's custom_exprs away. */
void
edit_drop_clause(CustomScan *scan, int position)
{
	List *guard_counts = linitial(scan->custom_private);

	if (position + 1 < list_length(guard_counts))
		lfirst_int(list_nth_cell(guard_counts, position + 1)) +=
			list_nth_int(guard_counts, position);
	linitial(scan->custom_private) =
		list_delete_nth_cell(guard_counts, position);
	scan->custom_exprs = list_delete_nth_cell(scan->custom_exprs, position);
}

/* A change of these parameters now changes the node's rows. */
void
edit_add_dependency(Plan *plan, const Bitmapset *params)
{
	plan->extParam = bms_union(plan->extParam, params);
	plan->allParam = bms_union(plan->allParam, params);
}

int
edit_add_param(Placement *placement, Oid type)
{
	PlannedStmt *statement = placement->statement;

	statement->paramExecTypes = lappend_oid(statement->paramExecTypes, type);
	return list_length(statement->paramExecTypes) - 1;
}

void
edit_add_build(Placement *placement, Plan **slot, const BuildSpec *spec)
{
	edit_relay(placement, slot, &bloom_build_methods)->custom_private =
		build_spec_to_list(spec);
}
