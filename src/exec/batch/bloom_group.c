/*
 * bloom_group.c
 *		Bloom Group: answers for an aggregation, by grouping its input in
 *		batches.
 *
 * Its child is the Agg node as it was planned.  We read that node's input
 * ourselves, and hand partial groups to a final step that makes the results.
 *
 * That does not pay if nearly every row has a group of its own.  Unless the
 * planner is sure, we therefore keep the first rows while we try, and can still
 * give them to the planned node and leave the rest to it.  If it turns out so
 * only when our memory is full, the groups that we have stay ours, and a plain
 * copy of the planned node gets the rows of all others.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "exec/batch/final_step.h"
#include "exec/batch/grouping.h"
#include "exec/batch/merge.h"
#include "exec/batch/pipeline.h"
#include "exec/executor.h"
#include "spec/costs.h"

typedef enum GroupPhase
{
	GROUP_NOT_STARTED,
	GROUP_IN_BATCHES,
	GROUP_WITH_LEFTOVERS,
	GROUP_REPLAYING, /* the rows of a trial that failed */
	GROUP_AS_PLANNED,
} GroupPhase;

/* The rows of a trial, in a memory context of their own. */
typedef struct Trial
{
	List *rows; /* first, so that its address is that of the allocation */
	int replayed;
	bool has_read_all;
} Trial;

typedef struct BloomGroup
{
	BloomNode node;
	const GroupSpec *spec;
	int eflags;
	PlanState *input; /* of the planned node */
	GroupPhase phase;

	Pipeline pipeline;
	Grouping *grouping; /* NULL between passes */
	bool had_few_rows;	/* in the last one */
	FinalStep final;
	FinalStep of_leftovers;
	Merge *merge; /* of those two */

	Trial *trial;
	TupleTableSlot *replay_slot;
} BloomGroup;

static void
end_pass(BloomGroup *own)
{
	if (own->grouping != NULL)
		own->had_few_rows = grouping_end(own->grouping) < FEWEST_GROUPED_ROWS;
	own->grouping = NULL;
}

static void
forget_trial(BloomGroup *own)
{
	if (own->trial != NULL)
		MemoryContextDelete(GetMemoryChunkContext(own->trial));
	own->trial = NULL;
}

static TupleTableSlot *
supply_group(void *argument)
{
	BloomGroup *own = argument;

	if (own->grouping == NULL)
		own->grouping = grouping_begin(&own->pipeline, own->input, own->spec);
	if (grouping_next_group(own->grouping, own->final.slot))
		return own->final.slot;
	end_pass(own);
	return NULL;
}

static TupleTableSlot *
supply_leftover(void *argument)
{
	BloomGroup *own = argument;
	TupleTableSlot *slot = own->of_leftovers.slot;

	return grouping_next_leftover(own->grouping, slot) ? slot : NULL;
}

/* The rows of the trial, and then the input's further ones. */
static TupleTableSlot *
supply_kept_row(void *argument)
{
	BloomGroup *own = argument;
	Trial *trial = own->trial;

	if (trial->replayed == list_length(trial->rows))
		return trial->has_read_all ? NULL : ExecProcNode(own->input);
	ExecForceStoreMinimalTuple(list_nth(trial->rows, trial->replayed++),
							   own->replay_slot, false);
	return own->replay_slot;
}

static bool
passes_trial(BloomGroup *own)
{
	EState *estate = own->input->state;
	MemoryContext memory = AllocSetContextCreate(
		estate->es_query_cxt, "grouping trial", ALLOCSET_DEFAULT_SIZES);

	own->trial = MemoryContextAllocZero(memory, sizeof(Trial));
	if (grouping_try(own->grouping, &own->trial->rows))
	{
		forget_trial(own);
		return true;
	}
	own->trial->has_read_all = grouping_has_read_all(own->grouping);
	end_pass(own);
	own->replay_slot = ExecAllocTableSlot(
		&estate->es_tupleTable, ExecGetResultType(own->input),
		ExecGetResultSlotOps(own->input, NULL));
	return false;
}

static GroupPhase
start(BloomGroup *own)
{
	AggState *planned = castNode(AggState, outerPlanState(own));

	if (!pipeline_may_run(&own->pipeline))
		return GROUP_AS_PLANNED;
	own->grouping = grouping_begin(&own->pipeline, own->input, own->spec);
	if (own->spec->needs_trial && !passes_trial(own))
		return GROUP_REPLAYING;
	final_step_init(&own->final, planned, own->spec->aggregates, own->eflags);
	if (!grouping_fill(own->grouping))
		return GROUP_IN_BATCHES;
	final_step_init(&own->of_leftovers, planned, NIL, own->eflags);
	own->merge = merge_create(&own->of_leftovers, &own->final);
	return GROUP_WITH_LEFTOVERS;
}

/* EXPLAIN ANALYZE must not show the input as taking longer than its parents. */
static GroupPhase
start_on_the_clock(BloomGroup *own)
{
	MemoryContext previous =
		MemoryContextSwitchTo(own->input->state->es_query_cxt);
	PlanState *planned =
		own->input->instrument != NULL ? outerPlanState(own) : own->input;
	GroupPhase phase;

	for (PlanState *node = planned; node != own->input;
		 node = outerPlanState(node))
		InstrStartNode(node->instrument);
	phase = start(own);
	for (PlanState *node = planned; node != own->input;
		 node = outerPlanState(node))
		InstrStopNode(node->instrument, 0);
	MemoryContextSwitchTo(previous);
	return phase;
}

static TupleTableSlot *
group_exec(CustomScanState *state)
{
	BloomGroup *own = (BloomGroup *) state;
	PlanState *planned = outerPlanState(state);

	if (own->phase == GROUP_NOT_STARTED)
		own->phase = start_on_the_clock(own);
	switch (own->phase)
	{
		case GROUP_IN_BATCHES:
			return final_step_next(&own->final);
		case GROUP_WITH_LEFTOVERS:
			return merge_next(own->merge);
		case GROUP_REPLAYING:
			return run_with_understudy(planned, aggregation_input(planned),
									   supply_kept_row, own);
		default:
			return ExecProcNode(planned);
	}
}

static void
group_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomGroup *own = (BloomGroup *) state;

	own->spec = linitial(((CustomScan *) state->ss.ps.plan)->custom_private);
	own->eflags = eflags;
	relay_begin(&own->node, BATCH_COUNTERS, eflags);
	own->input = *aggregation_input(outerPlanState(state));
	own->final = (FinalStep){.supply = supply_group, .argument = own};
	own->of_leftovers = (FinalStep){.supply = supply_leftover, .argument = own};
	pipeline_init(&own->pipeline, &own->node, &own->spec->batches);
}

/*
 * Tell the input of changed parameters now.  The planned nodes would do so only
 * when they are next run, which may be never.
 */
static void
rescan_planned_nodes(BloomGroup *own)
{
	PlanState *child = outerPlanState(outerPlanState(own));

	ExecReScan(outerPlanState(own));
	if (child != own->input && child->chgParam != NULL)
		ExecReScan(child);
}

/*
 * The planned nodes take over for good if we left rows over or had few, or if a
 * change of parameters leaves the input as it is: they keep its rows then, and
 * we cannot.
 */
static void
rescan_batches(BloomGroup *own)
{
	Bitmapset *changed = own->node.css.ss.ps.chgParam;
	bool keeps_rows =
		((const Agg *) outerPlanState(own)->plan)->aggstrategy != AGG_PLAIN;

	end_pass(own);
	rescan_planned_nodes(own);
	if (own->phase == GROUP_WITH_LEFTOVERS ||
		(own->had_few_rows && !own->spec->batches.is_forced) ||
		(changed != NULL && own->input->chgParam == NULL && keeps_rows))
		own->phase = GROUP_AS_PLANNED;
	if (own->input->chgParam == NULL)
		ExecReScan(own->input);
	final_step_rescan(&own->final, changed);
}

static void
group_rescan(CustomScanState *state)
{
	BloomGroup *own = (BloomGroup *) state;

	switch (own->phase)
	{
		case GROUP_NOT_STARTED:
			rescan_planned_nodes(own);
			break;
		case GROUP_IN_BATCHES:
		case GROUP_WITH_LEFTOVERS:
			rescan_batches(own);
			break;
		case GROUP_REPLAYING:
		case GROUP_AS_PLANNED:
			forget_trial(own);
			own->phase = GROUP_AS_PLANNED;
			relay_rescan(state);
			break;
	}
}

static void
group_end(CustomScanState *state)
{
	BloomGroup *own = (BloomGroup *) state;

	end_pass(own);
	final_step_end(&own->of_leftovers);
	final_step_end(&own->final);
	node_end(state);
}

static void
group_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	const BloomGroup *own = (const BloomGroup *) state;
	const Counters *counters = own->node.counters;

	if (!es->analyze)
		return;
	final_step_show(&own->of_leftovers);
	final_step_show(&own->final);
	pipeline_explain(&own->pipeline, es);
	ExplainPropertyInteger("Rows Grouped In Batches", NULL,
						   counters[ROWS_GROUPED].batched, es);
	if (counters[ROWS_GROUPED].batched > 0 || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyInteger("Partial Groups", NULL,
							   counters[PARTIAL_GROUPS].batched, es);
	if (counters[FLUSHES].batched > 0 || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyInteger("Times Flushed", NULL, counters[FLUSHES].batched,
							   es);
}

static const CustomExecMethods group_exec_methods = {
	.CustomName = "Bloom Group",
	.BeginCustomScan = group_begin,
	.ExecCustomScan = group_exec,
	.ReScanCustomScan = group_rescan,
	.EndCustomScan = group_end,
	COUNTERS_METHODS,
	.ExplainCustomScan = group_explain,
};

Node *
bloom_group_create(CustomScan *plan)
{
	return node_create(sizeof(BloomGroup), &group_exec_methods);
}
