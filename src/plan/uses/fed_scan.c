/*
 * fed_scan.c
 *		Which index and bitmap scans can feed a Bloom Scan.
 *
 * Applications restrict a large table by a range of its time, and so read much
 * of it through an index.  Where the rows lie together, such a scan can hand
 * them over a page at a time (see exec/scan/feeder.c).  All that is done in a
 * Bloom Scan is then done for it too.
 */
#include "postgres.h"

#include "access/xact.h"
#include "catalog/pg_am.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"

#include "plan/cost/table_costs.h"
#include "plan/uses/fed_scan.h"
#include "spec/condition.h"

static const IndexOptInfo *
index_of_table(const Table *table, Oid index)
{
	ListCell *cell;

	foreach(cell, table->rel->indexlist)
	{
		if (((IndexOptInfo *) lfirst(cell))->indexoid == index)
			return lfirst(cell);
	}
	return NULL;
}

/* Is it one range of a column in whose order the table lies? */
static bool
finds_stretch(const Table *table, Oid id, List *conditions)
{
	const IndexOptInfo *index = index_of_table(table, id);
	ListCell *cell;

	foreach(cell, conditions)
	{
		if (!is_opclause(lfirst(cell)) ||
			column_of(get_leftop(lfirst(cell))) != 1)
			return false;
	}
	return index != NULL && index->indexkeys[0] > 0 &&
		   column_orderliness(table, (AttrNumber) index->indexkeys[0]) >=
			   LEAST_FED_ORDERLINESS;
}

/* A B-tree's entries need no recheck.  A whole one is read for its order. */
static bool
index_scan_can_feed(const Placement *placement, const Table *table,
					const IndexScan *scan)
{
	const IndexOptInfo *index = index_of_table(table, scan->indexid);

	return index != NULL && index->relam == BTREE_AM_OID &&
		   scan->indexqual != NIL && !IsolationIsSerializable() &&
		   (placement->is_forced ||
			finds_stretch(table, scan->indexid, scan->indexqual));
}

/* We test the bitmap's conditions again, with operands that we keep. */
static bool
bitmap_scan_can_feed(Placement *placement, const Table *table,
					 const BitmapHeapScan *scan)
{
	const BitmapIndexScan *bitmap = (const BitmapIndexScan *) outerPlan(scan);
	Node *conditions = (Node *) make_ands_explicit(scan->bitmapqualorig);

	if (!condition_is_batchable(conditions) ||
		expression_has_effects(&placement->safety, conditions) ||
		!may_compute_once(&placement->safety, conditions, &(bool){false}))
		return false;
	return placement->is_forced ||
		   bitmap->scan.plan.plan_rows >=
			   FEWEST_FED_A_PAGE * table->rel->pages ||
		   (IsA(bitmap, BitmapIndexScan) &&
			finds_stretch(table, bitmap->indexid, bitmap->indexqual));
}

static bool
can_feed(Placement *placement, const Plan *plan)
{
	const Table *table = table_of_scan(placement->tables, plan);

	if (table == NULL ||
		(!placement->is_forced && plan->total_cost < CHEAPEST_FED))
		return false;
	if (IsA(plan, IndexScan))
		return index_scan_can_feed(placement, table, (const IndexScan *) plan);
	return IsA(plan, BitmapHeapScan) &&
		   bitmap_scan_can_feed(placement, table,
								(const BitmapHeapScan *) plan);
}

/* Does it run its input backward, or go back to a mark, when it does itself? */
static bool
passes_direction_on(const Plan *plan)
{
	return IsA(plan, Result) || IsA(plan, Append) || IsA(plan, SubqueryScan) ||
		   IsA(plan, Limit) || IsA(plan, LockRows);
}

/* A feeder only goes forward.  A loop's inner side is a few rows each time. */
static void
find_under(Placement *placement, Plan *plan, bool goes_forward)
{
	List *children = plan_may_be_edited(plan) ? plan_child_slots(plan) : NIL;
	ListCell *cell;

	if (goes_forward && node_has(plan, SCANS_TABLE) &&
		can_feed(placement, plan))
		placement->feeders =
			bms_add_member(placement->feeders, plan->plan_node_id);
	foreach(cell, children)
	{
		if (!node_has(plan, RESCANS_INNER) || lfirst(cell) != &innerPlan(plan))
			find_under(placement, *(Plan **) lfirst(cell),
					   passes_direction_on(plan) ? goes_forward
												 : !IsA(plan, MergeJoin));
	}
}

/* The recheck of an updated row would miss the conditions of the index. */
void
find_feeders(Placement *placement)
{
	const PlannedStmt *statement = placement->statement;
	ListCell *cell;

	if (statement->rowMarks != NIL || statement->hasModifyingCTE ||
		(statement->commandType != CMD_SELECT &&
		 statement->commandType != CMD_INSERT))
		return;
	find_under(placement, statement->planTree, false);
	foreach(cell, placement->safety.init_plans)
	{
		Plan *plan = list_nth(statement->subplans,
							  lfirst_node(SubPlan, cell)->plan_id - 1);

		if (plan != NULL && bms_is_empty(plan->extParam))
			find_under(placement, plan, true);
	}
}
