/*
 * progress.c
 *		How much of its input a running node has read.
 *
 * A node that hands rows on as they come is as far as the scan that drives it,
 * and a scan that goes through the heap in order is as far as its last row.
 * The answer only steers bets, so it may be rough.
 */
#include "postgres.h"

#include "access/heapam.h"
#include "catalog/pg_am.h"
#include "miscadmin.h"
#include "utils/rel.h"
#include "storage/bufmgr.h"

#include "exec/progress.h"
#include "spec/plan_nodes.h"

/* A large table's scan may start in the middle, and wrap around. */
static double
progress_of_scan(const ScanState *scan)
{
	const TupleTableSlot *slot = scan->ss_ScanTupleSlot;
	const HeapScanDescData *heap = (HeapScanDesc) scan->ss_currentScanDesc;
	uint64 start;

	if (scan->ss_currentRelation->rd_rel->relam != HEAP_TABLE_AM_OID ||
		heap == NULL || heap->rs_nblocks == 0 || TupIsNull(slot) ||
		!ItemPointerIsValid(&slot->tts_tid))
		return PROGRESS_UNKNOWN;
	start = heap->rs_startblock;
	if (IsA(scan, BitmapHeapScanState))
		start = 0;
	else if (heap->rs_base.rs_parallel != NULL)
		start = ((ParallelBlockTableScanDesc) heap->rs_base.rs_parallel)
					->phs_startblock;
	return (double) ((ItemPointerGetBlockNumber(&slot->tts_tid) +
					  (uint64) heap->rs_nblocks - start) %
					 heap->rs_nblocks) /
		   heap->rs_nblocks;
}

/*
 * An Index Scan feeds a Bloom Scan only if the table lies in about its order.  One
 * that goes down the table seems to make no progress, which claims nothing.
 */
static double
progress_of_fed_scan(const ScanState *scan)
{
	const TupleTableSlot *slot = scan->ss_ScanTupleSlot;

	if (TupIsNull(slot) || !ItemPointerIsValid(&slot->tts_tid))
		return PROGRESS_UNKNOWN;
	return (double) ItemPointerGetBlockNumber(&slot->tts_tid) /
		   RelationGetNumberOfBlocks(scan->ss_currentRelation);
}

/*
 * Each child counts by its cost.  Workers take the children in any order, so
 * there we go by the current one alone.
 */
static double
progress_of_append(const AppendState *append)
{
	int current = append->as_whichplan;
	double done = 0;
	double total = 0;
	double within;

	if (current < 0 || current >= append->as_nplans)
		return PROGRESS_UNKNOWN;
	within = progress_of(append->appendplans[current]);
	if (within == PROGRESS_UNKNOWN || append->as_pstate != NULL)
		return within;
	for (int i = 0; i < append->as_nplans; i++)
	{
		Cost cost = append->appendplans[i]->plan->total_cost;

		if (i == current)
			done = total + within * cost;
		total += cost;
	}
	return total > 0 ? done / total : PROGRESS_UNKNOWN;
}

/* From 0 to 1, in this pass. */
double
progress_of(PlanState *state)
{
	check_stack_depth();
	switch (nodeTag(state))
	{
		case T_SeqScanState:
		case T_BitmapHeapScanState:
			return progress_of_scan((ScanState *) state);
		case T_AppendState:
			return progress_of_append((AppendState *) state);
		case T_SubqueryScanState:
			return progress_of(((SubqueryScanState *) state)->subplan);
		case T_CustomScanState:
			if (is_bloom_node(state->plan, BLOOM_SCAN) &&
				outerPlanState(state) == NULL)
				return progress_of_scan((ScanState *) state);
			if (is_bloom_node(state->plan, BLOOM_SCAN) &&
				IsA(outerPlanState(state), IndexScanState))
				return progress_of_fed_scan((ScanState *) state);
			if (!is_any_bloom_node(state->plan))
				return PROGRESS_UNKNOWN;
			break;
		case T_NestLoopState:
		case T_HashJoinState:
		case T_ResultState:
		case T_ProjectSetState:
			break;
		default:
			return PROGRESS_UNKNOWN;
	}
	return outerPlanState(state) != NULL ? progress_of(outerPlanState(state))
										 : PROGRESS_UNKNOWN;
}
