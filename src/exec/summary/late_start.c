/*
 * late_start.c
 *		Starting the scans of a second reading only once they are needed.
 *
 * Most readings are never bought.  Opening their tables, which may be hundreds
 * of partitions, would cost a quick query more than all its other work.
 */
#include "postgres.h"

#include "jit/jit.h"

#include "exec/summary/late_start.h"
#include "exec/summary/source.h"

/* EXPLAIN shows a reading's nodes, and gets the workers' counts through them. */
bool
reading_may_start_late(const BuildSpec *spec, const EState *estate, int eflags)
{
	return spec->source == FROM_SECOND_READING && !spec->starts_early &&
		   estate->es_instrument == 0 && (eflags & EXEC_FLAG_EXPLAIN_ONLY) == 0;
}

/*
 * Does the query have all tables of this reading and its chain open?  Only then
 * can its own session not drop one.  It never opens a partition that it pruned.
 */
bool
reading_has_open_tables(const Plan *plan, const EState *estate)
{
	List *children = NIL;
	ListCell *cell;

	if (IsA(plan, Append))
		children = ((const Append *) plan)->appendplans;
	else if (outerPlan(plan) != NULL)
		return reading_has_open_tables(outerPlan(plan), estate);
	else if (estate->es_relations[((const Scan *) plan)->scanrelid - 1] == NULL)
		return false;
	else if (IsA(plan, CustomScan))
		children = ((const CustomScan *) plan)->custom_plans;
	foreach(cell, children)
	{
		if (!reading_has_open_tables(lfirst(cell), estate))
			return false;
	}
	return true;
}

/* As link_tree() would have.  A scan holds the readings that filter it. */
static void
link_chain(BloomNode *scan, Ledger *ledger)
{
	ListCell *held;
	ListCell *cell;

	foreach(held, scan->held)
	{
		SummarySource *source = lfirst(held);

		source->bet.holder = scan;
		source->bet.ledger = ledger;
		foreach(cell, scan->uses)
		{
			SummaryUse *use = lfirst(cell);

			if (use->filter_id == source->spec->keys.filter_id)
				use->source = source;
		}
	}
}

/* The child of this Bloom Build, which is started if it is not yet. */
PlanState *
reading_start(PlanState *build)
{
	EState *estate = build->state;
	int jit_flags = estate->es_jit_flags;
	MemoryContext previous;
	PlanState *child;

	if (outerPlanState(build) != NULL)
		return outerPlanState(build);
	previous = MemoryContextSwitchTo(estate->es_query_cxt);
	estate->es_jit_flags = PGJIT_NONE;
	child = outerPlanState(build) =
		ExecInitNode(outerPlan(build->plan), estate, 0);
	estate->es_jit_flags = jit_flags;
	if (is_bloom_node(child->plan, BLOOM_SCAN))
		link_chain((BloomNode *) child, ((SummarySource *) build)->bet.ledger);
	MemoryContextSwitchTo(previous);
	return child;
}
