/*
 * bloom_batch.c
 *		Bloom Batch: runs the joins beneath it in batches, for a parent that
 *		wants rows.
 *
 * It passes its child's rows on until a stage has taken over from that.
 */
#include "postgres.h"

#include "exec/batch/pipeline.h"
#include "exec/executor.h"

typedef struct BloomBatch
{
	BloomNode node;
	Bitmapset *columns; /* all of them */
	Pipeline pipeline;
	Stage *stage; /* NULL before a pass */

	/* The next row of the stage's batch, and how many that has. */
	int position;
	int count;
} BloomBatch;

static TupleTableSlot *
store_row(BloomBatch *own)
{
	TupleTableSlot *slot = own->node.css.ss.ps.ps_ResultTupleSlot;
	const Vector **columns = own->stage->columns + 1;
	int row = own->stage->rows->rows[own->position++];

	ExecClearTuple(slot);
	for (int i = 0, count = slot->tts_tupleDescriptor->natts; i < count; i++)
	{
		slot->tts_values[i] = columns[i]->values[row];
		slot->tts_isnull[i] = columns[i]->nulls[row];
	}
	return ExecStoreVirtualTuple(slot);
}

static TupleTableSlot *
batch_exec(CustomScanState *state)
{
	BloomBatch *own = (BloomBatch *) state;

	if (likely(own->position < own->count))
		return store_row(own);
	if (own->stage == NULL)
	{
		if (!pipeline_may_run(&own->pipeline))
			return ExecProcNode(outerPlanState(state));
		own->stage =
			pipeline_begin(&own->pipeline, outerPlanState(state), own->columns);
	}
	if (own->stage->state == STAGE_BY_ROWS)
		return stage_next_row(own->stage);
	if (!pipeline_next_batch(own->stage))
		return NULL;
	own->position = 0;
	own->count = own->stage->rows->count;
	return store_row(own);
}

static void
batch_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomBatch *own = (BloomBatch *) state;
	const BatchSpec *spec =
		linitial(((CustomScan *) state->ss.ps.plan)->custom_private);

	relay_begin(&own->node, BATCH_COUNTERS, eflags);
	Assert(state->ss.ps.resultops == &TTSOpsVirtual);
	own->columns =
		bms_add_range(NULL, 1, list_length(state->ss.ps.plan->targetlist));
	pipeline_init(&own->pipeline, &own->node, &spec->batches);
}

static void
end_pass(BloomBatch *own)
{
	if (own->stage != NULL)
		pipeline_end(own->stage);
	own->stage = NULL;
	own->position = own->count = 0;
}

static void
batch_rescan(CustomScanState *state)
{
	end_pass((BloomBatch *) state);
	relay_rescan(state);
}

static void
batch_end(CustomScanState *state)
{
	end_pass((BloomBatch *) state);
	node_end(state);
}

static void
batch_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	if (es->analyze)
		pipeline_explain(&((const BloomBatch *) state)->pipeline, es);
}

static const CustomExecMethods batch_exec_methods = {
	.CustomName = "Bloom Batch",
	.BeginCustomScan = batch_begin,
	.ExecCustomScan = batch_exec,
	.ReScanCustomScan = batch_rescan,
	.EndCustomScan = batch_end,
	COUNTERS_METHODS,
	.ExplainCustomScan = batch_explain,
};

Node *
bloom_batch_create(CustomScan *plan)
{
	return node_create(sizeof(BloomBatch), &batch_exec_methods);
}
