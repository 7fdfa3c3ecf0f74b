/*
 * edit.c
 *		Putting our nodes into a finished plan.
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "access/sysattr.h"

#include "plan/placement.h"

/* Make a new node the parent of another, with the same output. */
void
edit_pass_through(Placement *placement, Plan *plan, Plan *child)
{
	ListCell *cell;

	placement->has_edited = true;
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

/* A new node of this kind, right over whatever is in the slot. */
CustomScan *
edit_wrap(Placement *placement, Plan **slot, BloomNodeKind kind)
{
	CustomScan *relay = makeNode(CustomScan);

	relay->methods = &bloom_node_methods[kind];
	edit_pass_through(placement, &relay->scan.plan, *slot);
	*slot = &relay->scan.plan;
	return relay;
}

/* Likewise, but in its place among the relays, beneath any of its own kind. */
CustomScan *
edit_new_relay(Placement *placement, Plan **slot, BloomNodeKind kind)
{
	while (plan_is_relay(*slot) && bloom_node_kind(*slot) <= kind)
		slot = &outerPlan(*slot);
	return edit_wrap(placement, slot, kind);
}

/* The first relay of this kind from this node down, or NULL. */
CustomScan *
edit_find_relay(Plan *plan, BloomNodeKind kind)
{
	for (; plan_is_relay(plan); plan = outerPlan(plan))
	{
		if (is_bloom_node(plan, kind))
			return (CustomScan *) plan;
	}
	return NULL;
}

/* The relay of this kind over the node in the slot, made if need be. */
CustomScan *
edit_relay(Placement *placement, Plan **slot, BloomNodeKind kind)
{
	CustomScan *relay = edit_find_relay(*slot, kind);

	return relay != NULL ? relay : edit_new_relay(placement, slot, kind);
}

/* The scan without its quals.  With no output, it would not fetch its rows. */
static Plan *
make_feeder(Placement *placement, const Plan *scan)
{
	Plan *feeder = (Plan *) copyObject(scan);
	Var *address =
		makeVar((int) ((const Scan *) scan)->scanrelid,
				SelfItemPointerAttributeNumber, TIDOID, -1, InvalidOid, 0);

	feeder->plan_node_id = ++placement->last_node_id;
	feeder->targetlist =
		list_make1(makeTargetEntry((Expr *) address, 1, NULL, false));
	feeder->qual = NIL;
	feeder->initPlan = NIL;
	return feeder;
}

/* The table's scan under the slot's relays as a Bloom Scan, if it is not yet. */
CustomScan *
edit_bloom_scan(Placement *placement, Plan **slot)
{
	CustomScan *scan;

	slot = plan_under_relays(slot);
	placement->has_edited = true;
	if (is_bloom_node(*slot, BLOOM_SCAN))
		return (CustomScan *) *slot;
	scan = makeNode(CustomScan);
	scan->scan = *(Scan *) *slot;
	scan->scan.plan.type = T_CustomScan;
	scan->flags = CUSTOMPATH_SUPPORT_BACKWARD_SCAN;
	scan->custom_relids = bms_make_singleton((int) scan->scan.scanrelid);
	spec_add(scan, SCAN_SPEC,
			 &(ScanSpec){.screening_count =
							 scan_screening_quals(placement->tables, *slot)});
	if (!IsA(*slot, SeqScan))
	{
		scan_spec_of(scan)->feeder = make_feeder(placement, *slot);
		scan->scan.plan.lefttree = NULL;
		scan->flags = 0;
	}
	scan->methods = &bloom_node_methods[BLOOM_SCAN];
	*slot = &scan->scan.plan;
	return scan;
}

/* Move one of a Bloom Scan's quals to its custom_exprs, keeping their order. */
void
edit_batch_clause(CustomScan *scan, Node *clause)
{
	List *guard_counts = scan_spec_of(scan)->guard_counts;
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
	scan_spec_of(scan)->guard_counts =
		list_insert_nth_int(guard_counts, at, before);
	scan->custom_exprs = list_insert_nth(scan->custom_exprs, at, clause);
}

/* Take one of a Bloom Scan's custom_exprs away. */
void
edit_drop_clause(CustomScan *scan, int position)
{
	List *guard_counts = scan_spec_of(scan)->guard_counts;

	if (scan_clause_rank(scan, position) < scan_spec_of(scan)->screening_count)
		scan_spec_of(scan)->screening_count--;
	if (position + 1 < list_length(guard_counts))
		lfirst_int(list_nth_cell(guard_counts, position + 1)) +=
			list_nth_int(guard_counts, position);
	scan_spec_of(scan)->guard_counts =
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

/* Likewise, for the node in the slot and the relays over it. */
void
edit_add_dependency_in_slot(Plan **slot, const Bitmapset *params)
{
	for (; plan_is_relay(*slot); slot = &outerPlan(*slot))
		edit_add_dependency(*slot, params);
	edit_add_dependency(*slot, params);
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
	spec_add(edit_relay(placement, slot, BLOOM_BUILD), BUILD_SPEC, spec);
}

/*
 * The new probe goes in front.  Joins are visited from the top down, and a
 * lower join's filter is complete sooner.
 */
void
edit_add_probe(CustomScan *prober, const ProbeSpec *spec)
{
	List **probes = is_bloom_node(&prober->scan.plan, BLOOM_SCAN)
						? &scan_spec_of(prober)->probes
						: &prober->custom_private;

	/* Bloom Seek has its own spec first. */
	*probes =
		list_insert_nth(*probes, is_bloom_node(&prober->scan.plan, BLOOM_SEEK),
						spec_make(PROBE_SPEC, spec));
}

/* Give a copied plan, and all beneath it, ids of their own. */
void
edit_renumber(Placement *placement, Plan *plan)
{
	List *children = plan_child_slots(plan);
	ListCell *cell;

	plan->plan_node_id = ++placement->last_node_id;
	foreach(cell, children)
		edit_renumber(placement, *(Plan **) lfirst(cell));
}
