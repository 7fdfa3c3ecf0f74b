/*
 * bloom_lookup.c
 *		Bloom Lookup: reads a rescanned input once, and finds its rows by key.
 *
 * Its source has the same rows in each pass, of which a pass wants only those
 * with some key.  The node keeps the rows as it reads them.  A pass gets the
 * kept rows that have its key; and if it asks for more, whatever the source has
 * not yet given, which is then kept too.  So the source is read no further than
 * it would have been.  The condition itself is still tested on every row that
 * comes out, by this node's quals or by the loop above.
 *
 * The source is the outer plan.  Or it is the inner plan, a copy of a scan
 * without the conditions that change, and the outer plan is that scan as it was
 * planned.  Passes go to the outer plan until keeping has been earned (stake.h).
 */
#include "postgres.h"

#include "access/heapam.h"
#include "jit/jit.h"
#include "miscadmin.h"

#include "exec/executor.h"
#include "exec/nodes/bloom_lookup.h"
#include "exec/nodes/keeper.h"
#include "exec/nodes/removed_rows.h"
#include "exec/summary/source.h"

/* Each key that is sought in a spill has a buffer. */
#define MOST_SPILLED_KEYS 64

typedef enum PassState
{
	PASS_NOT_BEGUN,
	PASS_AS_PLANNED, /* it gets the outer plan's rows */
	PASS_SEARCHING,	 /* it gets kept rows */
	PASS_KEEPING,	 /* it gets the source's further rows, which are kept */
	PASS_STREAMING,	 /* likewise, but there was no room or stake to keep them */
	PASS_OVER,
} PassState;

struct BloomLookup
{
	Keeper keeper;
	const LookupSpec *spec;
	PlanState *source;
	const NestLoopState *loop; /* NULL until linked */
	SummaryUse filter;		   /* whose keys are wanted, if it has a number */
	bool computes; /* its quals and output, from the source's rows */

	/* Both made when rows are first kept. */
	LookupArms *arms;
	KeptRows *rows;

	PassState pass;
	double rows_given; /* in this pass, to the quals if there are any */
	bool has_returned; /* a row of this pass */

	RemovedRows by_planned;
	RemovedRows by_copy;
};

static inline bool
has_copy(const BloomLookup *lookup)
{
	return innerPlanState(lookup) != NULL;
}

static void
note_size(BloomLookup *lookup)
{
	const KeptRows *rows = lookup->rows;

	if (rows != NULL)
		keeper_note_size(&lookup->keeper, (int64) rows->count,
						 rows->table->memory.used, rows->spill);
}

static void
forget_rows(BloomLookup *lookup, KeptState state)
{
	note_size(lookup);
	if (lookup->rows != NULL)
		kept_rows_reset(lookup->rows);
	lookup->keeper.kept = state;
}

/* Both a Seq Scan and a Bloom Scan would begin it for their first row. */
static HeapScanDesc
heap_scan_of(PlanState *state)
{
	ScanState *scan = (ScanState *) state;
	MemoryContext previous = MemoryContextSwitchTo(state->state->es_query_cxt);

	if (scan->ss_currentScanDesc == NULL)
		scan->ss_currentScanDesc = table_beginscan(
			scan->ss_currentRelation, state->state->es_snapshot, 0, NULL);
	MemoryContextSwitchTo(previous);
	return (HeapScanDesc) scan->ss_currentScanDesc;
}

/*
 * The planned scan lets go of the page on which its last pass stopped.  If its
 * table is large, it has started where other scans were, and so must the copy,
 * to have the same order.
 */
static void
begin_keeping(BloomLookup *lookup)
{
	PlanState *planned = outerPlanState(lookup);

	if (lookup->rows == NULL)
	{
		lookup->arms = lookup_arms_create(&lookup->keeper,
										  ExecGetResultType(lookup->source));
		lookup->rows = lookup->arms->rows;
	}
	if (has_copy(lookup) && lookup->keeper.longest_pass > 0)
		ExecReScan(planned);
	ExecReScan(lookup->source);
	if (has_copy(lookup) && IsA(lookup->source, SeqScanState))
		heap_scan_of(lookup->source)->rs_startblock =
			heap_scan_of(planned)->rs_startblock;
	removed_rows_take(&lookup->by_copy);
	keeper_begin_keeping(&lookup->keeper);
}

/* The filter's keys, if they can be listed now and are few enough; or NULL. */
static const KeySet *
keys_of_filter(const BloomLookup *lookup)
{
	const KeySet *set = source_key_set(lookup->filter.source);
	bool has_spill = lookup->rows != NULL && lookup->rows->spill != NULL;

	if (set == NULL || !key_set_is_exact(set) ||
		set->shape.keys > (has_spill ? MOST_SPILLED_KEYS : MOST_FILTER_KEYS))
		return NULL;
	return lookup->keeper.keeping->is_forced ||
				   (double) set->shape.keys * FEWEST_ROWS_A_FILTER_KEY <=
					   lookup->keeper.longest_pass
			   ? set
			   : NULL;
}

/*
 * The condition would compute the wanted key only if it met a row, and so do
 * we, since that can fail.
 */
static inline void
begin_search(BloomLookup *lookup)
{
	lookup->keeper.node.counters->look_ups++;
	kept_rows_begin_search(lookup->rows);
	if (lookup->keeper.rows_read == 0)
		return;
	if (lookup->filter.filter_id != 0)
		lookup_arms_want_set(lookup->arms, keys_of_filter(lookup));
	else
		lookup_arms_want(
			lookup->arms,
			lookup->loop != NULL
				? lookup->loop->js.ps.ps_ExprContext->ecxt_outertuple
				: NULL);
}

/* For the row that was just read.  False if keeping has to wait. */
static inline bool
pay_for_row(BloomLookup *lookup, bool is_stored)
{
	Keeper *keeper = &lookup->keeper;
	const KeptRows *rows = lookup->rows;
	const KeyIndex *index = &rows->table->indexes[0];

	if (keeper_wants_sample(keeper) &&
		!keeper_judge_sample(keeper, index, (double) rows->count,
							 keeper->rows_read +
								 removed_rows_take(&lookup->by_copy)))
		return false;
	return !is_stored || keeper_pay_for_row(keeper, index, rows->spill);
}

static void
begin_as_planned(BloomLookup *lookup)
{
	PlanState *planned = outerPlanState(lookup);

	/* With changed parameters, it rescans itself. */
	if (lookup->keeper.stake.passes > 1 && planned->chgParam == NULL)
		ExecReScan(planned);
	lookup->keeper.node.counters->passes++;
	lookup->pass = PASS_AS_PLANNED;
}

/* The planned scan is quicker than its copy, but can only begin a pass anew. */
static void
stop_keeping(BloomLookup *lookup, KeptState state)
{
	forget_rows(lookup, state);
	lookup->keeper.node.counters->overflows += state == KEPT_NEVER;
	lookup->pass = PASS_STREAMING;
	if (!has_copy(lookup) || lookup->has_returned)
		return;
	ExecReScan(lookup->source);
	lookup->rows_given = 0;
	begin_as_planned(lookup);
}

/* The source's next row, which is kept if there is room and stake for it. */
static TupleTableSlot *
read_and_keep(BloomLookup *lookup)
{
	TupleTableSlot *slot = ExecProcNode(lookup->source);
	uint64 stored = lookup->rows->count;

	if (TupIsNull(slot))
	{
		lookup_table_finish(lookup->rows->table);
		lookup->keeper.kept = KEPT_ALL;
		lookup->pass = PASS_OVER;
		return NULL;
	}
	keeper_note_row(&lookup->keeper);
	if (!lookup_arms_keep_row(lookup->arms, slot))
		stop_keeping(lookup, KEPT_NEVER);
	else if (!pay_for_row(lookup, lookup->rows->count > stored))
		stop_keeping(lookup, KEPT_NONE);
	return lookup->pass == PASS_AS_PLANNED
			   ? ExecProcNode(outerPlanState(lookup))
			   : slot;
}

/* Settle the pass that is over with the stake. */
static inline void
end_pass(BloomLookup *lookup)
{
	Keeper *keeper = &lookup->keeper;
	double share = is_bloom_node(outerPlanState(lookup)->plan, BLOOM_SCAN)
					   ? BATCHED_PASS_SHARE
					   : 1;
	double removed;

	switch (lookup->pass)
	{
		case PASS_NOT_BEGUN:
			break;
		case PASS_AS_PLANNED:
			removed = removed_rows_take(&lookup->by_planned);
			keeper_note_pass(keeper, lookup->rows_given + removed * share,
							 lookup->rows_given +
								 (has_copy(lookup) ? removed : 0));
			break;
		case PASS_STREAMING:
			keeper_note_pass(keeper, lookup->keeper.rows_read,
							 lookup->keeper.rows_read);
			ExecReScan(lookup->source);
			break;
		case PASS_SEARCHING:
		case PASS_KEEPING:
		case PASS_OVER:
			stake_note_saving(&keeper->stake,
							  keeper->rows_read *
									  kept_rows_share_passed(lookup->rows) -
								  lookup->rows_given);
			break;
	}
	lookup->pass = PASS_NOT_BEGUN;
	lookup->has_returned = false;
	lookup->rows_given = 0;
}

static bool
should_keep(const BloomLookup *lookup)
{
	const Keeper *keeper = &lookup->keeper;

	return (lookup->loop != NULL || !lookup->spec->is_for_loop) &&
		   keeper->longest_pass >= lookup->spec->fewest_rows &&
		   keeper_should_begin(keeper);
}

static inline void
begin_pass(BloomLookup *lookup)
{
	Keeper *keeper = &lookup->keeper;
	bool knows_keys =
		lookup->filter.filter_id == 0 || keys_of_filter(lookup) != NULL;

	keeper->stake.passes++;
	if (knows_keys && keeper->kept == KEPT_NONE && should_keep(lookup))
		begin_keeping(lookup);
	if (!knows_keys || (keeper->kept != KEPT_SOME && keeper->kept != KEPT_ALL))
	{
		begin_as_planned(lookup);
		return;
	}
	begin_search(lookup);
	lookup->pass = PASS_SEARCHING;
}

static inline TupleTableSlot *
next_row(BloomLookup *lookup)
{
	TupleTableSlot *slot;

	for (;;)
	{
		switch (lookup->pass)
		{
			case PASS_NOT_BEGUN:
				begin_pass(lookup);
				break;

			case PASS_AS_PLANNED:
				return ExecProcNode(outerPlanState(lookup));

			case PASS_SEARCHING:
				if ((slot = kept_rows_next(lookup->rows)) != NULL)
					return slot;
				lookup->pass =
					lookup->keeper.kept == KEPT_ALL ? PASS_OVER : PASS_KEEPING;
				break;

			case PASS_KEEPING:
				Assert(lookup->keeper.kept == KEPT_SOME);
				return read_and_keep(lookup);

			case PASS_STREAMING:
				lookup->keeper.rows_read++;
				return ExecProcNode(lookup->source);

			case PASS_OVER:
				return NULL;
		}
	}
}

static TupleTableSlot *
lookup_exec(PlanState *state)
{
	BloomLookup *lookup = (BloomLookup *) state;
	ExprContext *context = state->ps_ExprContext;

	for (;;)
	{
		TupleTableSlot *slot;

		CHECK_FOR_INTERRUPTS();
		slot = next_row(lookup);
		if (TupIsNull(slot))
			return NULL;
		lookup->rows_given++;
		if (!lookup->computes ||
			(lookup->pass == PASS_AS_PLANNED && has_copy(lookup)))
			return slot;
		ResetExprContext(context);
		context->ecxt_outertuple = context->ecxt_innertuple = slot;
		if (ExecQual(state->qual, context))
		{
			lookup->has_returned = true;
			return ExecProject(state->ps_ProjInfo);
		}
		InstrCountFiltered1(state, 1);
	}
}

/* NULL unless the keys of all rows are in memory, and will stay as they are. */
LookupArms *
lookup_with_all_keys(const BloomLookup *lookup)
{
	if (lookup->keeper.kept != KEPT_ALL || lookup->rows->spill != NULL ||
		bms_overlap(lookup->keeper.node.css.ss.ps.chgParam,
					lookup->source->plan->allParam))
		return NULL;
	return lookup->arms;
}

static void
lookup_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomLookup *lookup = (BloomLookup *) state;
	PlanState *own = &state->ss.ps;
	List *specs = ((CustomScan *) own->plan)->custom_private;
	Plan *copy = innerPlan(own->plan);

	lookup->spec = linitial(specs);
	lookup->computes = !lookup->spec->is_for_loop;
	keeper_begin(&lookup->keeper, &lookup->spec->keeping,
				 lookup->spec->memory_share, lookup_exec, eflags);
	lookup->source = outerPlanState(own);
	if (copy != NULL)
	{
		int jit_flags = estate->es_jit_flags;

		/* It is run about once, or not at all. */
		estate->es_jit_flags = PGJIT_NONE;
		lookup->source = innerPlanState(own) =
			ExecInitNode(copy, estate, eflags);
		estate->es_jit_flags = jit_flags;
	}

	/* The server makes no projection if there is nothing to return. */
	if (lookup->computes && own->ps_ProjInfo == NULL)
		ExecAssignProjectionInfo(own, NULL);
	removed_rows_begin(&lookup->by_planned, outerPlanState(own));
	if (copy != NULL)
		removed_rows_begin(&lookup->by_copy, lookup->source);
	if (lookup->spec->address_param >= 0)
		estate->es_param_exec_vals[lookup->spec->address_param].value =
			PointerGetDatum(lookup);
	lookup->filter.filter_id = ((ArmSpec *) lsecond(specs))->wanted.filter_id;
	if (lookup->filter.filter_id != 0)
		lookup->keeper.node.uses = list_make1(&lookup->filter);
	bloom_sources_begun += lookup->spec->is_for_loop;
}

void
bloom_lookup_link(PlanState *state, const NestLoopState *loop)
{
	BloomLookup *lookup = (BloomLookup *) state;

	if (lookup->spec->is_for_loop)
		lookup->loop = loop;
}

/* The next pass rescans whichever child it needs. */
static void
lookup_rescan(CustomScanState *state)
{
	BloomLookup *lookup = (BloomLookup *) state;
	bool has_other_rows =
		state->ss.ps.chgParam != NULL &&
		bms_overlap(state->ss.ps.chgParam, lookup->source->plan->allParam);

	end_pass(lookup);
	if (likely(!has_other_rows))
		return;
	if (lookup->keeper.kept == KEPT_SOME || lookup->keeper.kept == KEPT_ALL)
		forget_rows(lookup, KEPT_NONE);
	keeper_note_change(&lookup->keeper);
}

static void
lookup_shutdown(CustomScanState *state)
{
	note_size((BloomLookup *) state);
	counters_shutdown(state);
}

static void
lookup_end(CustomScanState *state)
{
	if (((BloomLookup *) state)->rows != NULL)
		kept_rows_reset(((BloomLookup *) state)->rows);
	ExecEndNode(innerPlanState(state));
	node_end(state);
}

static void
lookup_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	static const KeeperLabels labels = {"Lookup Table", "whole", "Rows Kept",
										"Table Size"};
	BloomLookup *lookup = (BloomLookup *) state;
	List *keys = NIL;
	ListCell *cell;

	for_each_from(cell, plan_of_node(&lookup->keeper.node)->custom_private, 1)
	{
		const ArmSpec *arm = lfirst(cell);

		if (arm->index == list_length(keys))
			keys = lappend(keys, node_deparse_keys(state, arm->keys.expressions,
												   ancestors, es));
	}
	ExplainPropertyList("Lookup Keys", keys, es);
	if (lookup->filter.filter_id != 0)
		ExplainPropertyInteger("Looks Up Runtime Filter", NULL,
							   lookup->filter.filter_id, es);
	note_size(lookup);
	keeper_explain(&lookup->keeper, &labels, es);
}

static const CustomExecMethods lookup_exec_methods = {
	.CustomName = "Bloom Lookup",
	.BeginCustomScan = lookup_begin,
	.ReScanCustomScan = lookup_rescan,
	.EndCustomScan = lookup_end,
	KEEPER_METHODS(lookup_shutdown),
	.ExplainCustomScan = lookup_explain,
};

Node *
bloom_lookup_create(CustomScan *plan)
{
	return node_create(sizeof(BloomLookup), &lookup_exec_methods);
}
