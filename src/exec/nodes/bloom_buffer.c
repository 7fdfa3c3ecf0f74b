/*
 * bloom_buffer.c
 *		Bloom Buffer: reads a join's small side ahead, for its keys.
 *
 * It keeps the rows, and gives them to the join as it asks.  So nothing is read
 * twice, and the keys are exactly those that the join will see, whatever that
 * side is made of.  If the side is not small after all, there are no keys, and
 * the join gets the rest of it straight from the child.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"

#include "exec/executor.h"
#include "exec/row_keys.h"
#include "exec/summary/source.h"

typedef struct BloomBuffer
{
	SummarySource source;
	RowKeys keys;
	bool is_linked;

	MemoryContext memory; /* of the rows */
	List *rows;			  /* of MinimalTuple */
	int returned;
	TupleTableSlot *slot;
} BloomBuffer;

/* Reading more rows than the join would takes more predicate locks. */
static bool
may_read_ahead(const BloomBuffer *buffer)
{
	const SummarySource *source = &buffer->source;

	return buffer->is_linked && !IsolationIsSerializable() &&
		   !source_may_be_outdated(source) &&
		   (source->node.run->is_whole || !source->spec->needs_whole_run);
}

/* False if there is room for no more. */
static bool
keep_row(BloomBuffer *buffer, TupleTableSlot *slot)
{
	SummarySource *source = &buffer->source;
	ExprContext *context = source->node.css.ss.ps.ps_ExprContext;
	MemoryContext previous = MemoryContextSwitchTo(buffer->memory);
	Datum key[MAX_KEY_COLUMNS];

	buffer->rows = lappend(buffer->rows, ExecCopySlotMinimalTuple(slot));
	MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	if (row_keys_read(&buffer->keys, context, slot, key))
		summary_add(&source->summary, key);
	MemoryContextSwitchTo(previous);
	return !source->summary.collected.gave_up &&
		   list_length(buffer->rows) < source->spec->most_buffered &&
		   MemoryContextMemAllocated(buffer->memory, false) <
			   get_hash_memory_limit();
}

/* Take one more row, or else end the collecting. */
static void
read_row(BloomBuffer *buffer)
{
	SummarySource *source = &buffer->source;
	TupleTableSlot *slot = ExecProcNode(outerPlanState(buffer));

	if (TupIsNull(slot))
	{
		source_finish(source);
		source->state = SOURCE_WHOLE;
	}
	else if (!keep_row(buffer, slot))
	{
		summary_give_up(&source->summary);
		source->node.counters->overflows++;
		source->state = SOURCE_ABANDONED;
	}
}

static void
fill(SummarySource *source)
{
	BloomBuffer *buffer = (BloomBuffer *) source;
	MemoryContext previous =
		MemoryContextSwitchTo(source->node.css.ss.ps.state->es_query_cxt);

	Assert(source->state == SOURCE_COLLECTING);
	source->state = may_read_ahead(buffer) ? SOURCE_DRAINING : SOURCE_ABANDONED;
	while (source->state == SOURCE_DRAINING)
		read_row(buffer);
	MemoryContextSwitchTo(previous);
}

static TupleTableSlot *
buffer_exec(CustomScanState *state)
{
	BloomBuffer *buffer = (BloomBuffer *) state;

	if (unlikely(buffer->source.state == SOURCE_COLLECTING))
	{
		if (buffer->source.spec->waits_for_gate && may_read_ahead(buffer))
			read_row(buffer);
		else
			fill(&buffer->source);
	}
	if (buffer->returned < list_length(buffer->rows))
		return ExecStoreMinimalTuple(list_nth(buffer->rows, buffer->returned++),
									 buffer->slot, false);
	if (buffer->source.state == SOURCE_WHOLE)
		return NULL;
	return ExecProcNode(outerPlanState(state));
}

static void
buffer_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomBuffer *buffer = (BloomBuffer *) state;
	PlanState *own = &state->ss.ps;
	const BuildSpec *spec =
		linitial(((CustomScan *) own->plan)->custom_private);

	relay_begin(&buffer->source.node, 1, eflags);

	/* Some rows come in a slot of ours, and some in the child's. */
	own->resultopsfixed = false;
	buffer->slot = ExecInitExtraTupleSlot(estate, own->ps_ResultTupleDesc,
										  &TTSOpsMinimalTuple);
	buffer->memory = AllocSetContextCreate(CurrentMemoryContext, "Bloom Buffer",
										   ALLOCSET_START_SMALL_SIZES);
	buffer->source.spec = spec;
	buffer->source.read_all = fill;
	row_keys_init(&buffer->keys, spec->keys.expressions, own);
	summary_init(&buffer->source.summary, &spec->keys,
				 (SummaryNeeds){.most_listed = (uint64) spec->most_listed},
				 spec->expected_keys);
	bloom_sources_begun++;
}

void
bloom_buffer_link(PlanState *state)
{
	((BloomBuffer *) state)->is_linked = true;
}

/*
 * The planner puts the node only under a join that is run once.  Should that be
 * started over all the same, it does without keys.
 */
static void
buffer_rescan(CustomScanState *state)
{
	BloomBuffer *buffer = (BloomBuffer *) state;

	if (buffer->source.state != SOURCE_COLLECTING)
	{
		ExecClearTuple(buffer->slot);
		MemoryContextReset(buffer->memory);
		buffer->rows = NIL;
		buffer->source.state = SOURCE_ABANDONED;
	}
	relay_rescan(state);
}

static const CustomExecMethods buffer_exec_methods = {
	.CustomName = "Bloom Buffer",
	.BeginCustomScan = buffer_begin,
	.ExecCustomScan = buffer_exec,
	.ReScanCustomScan = buffer_rescan,
	.EndCustomScan = node_end,
	COUNTERS_METHODS,
	.ExplainCustomScan = source_explain_keys,
};

Node *
bloom_buffer_create(CustomScan *plan)
{
	return node_create(sizeof(BloomBuffer), &buffer_exec_methods);
}
