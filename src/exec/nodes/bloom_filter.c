/*
 * bloom_filter.c
 *		Bloom Filter: probes runtime filters with the rows of any node.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "exec/executor.h"
#include "exec/row_keys.h"
#include "exec/runtime_filter.h"
#include "spec/costs.h"
#include "exec/brief_readings.h"

typedef struct RowProbe
{
	Tally tally;
	Probe probe;
	RowKeys keys;
} RowProbe;

typedef struct BloomFilter
{
	BloomNode node;
	int count;
	RowProbe *probes; /* as in the plan */
	Tally **order;
} BloomFilter;

static inline bool
passes(RowProbe *own, ExprContext *context, TupleTableSlot *slot)
{
	Probe *probe = &own->probe;
	Datum key[MAX_KEY_COLUMNS];
	bool is_kept;

	if (probe_skips(probe, 1))
		return true;
	if (!probe_is_ready(probe))
	{
		source_credit(probe->use.source, probe->spec->saving);
		return true;
	}
	is_kept = row_keys_read(&own->keys, context, slot, key)
				  ? probe_passes_key(probe, key)
				  : probe_is_inverted(probe);
	probe_record(probe, 1, is_kept);
	return is_kept;
}

static TupleTableSlot *
filter_exec(CustomScanState *state)
{
	BloomFilter *filter = (BloomFilter *) state;
	ExprContext *context = state->ss.ps.ps_ExprContext;

	for (;;)
	{
		TupleTableSlot *slot = ExecProcNode(outerPlanState(state));
		MemoryContext previous;
		int i = 0;

		if (TupIsNull(slot))
			return slot;
		if (unlikely(filter->node.order_is_stale))
			tallies_sort(&filter->node, filter->order, filter->count);
		previous = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
		while (i < filter->count &&
			   passes((RowProbe *) filter->order[i], context, slot))
			i++;
		MemoryContextSwitchTo(previous);
		if (i == filter->count)
			return slot;
		CHECK_FOR_INTERRUPTS();
	}
}

static void
filter_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomFilter *filter = (BloomFilter *) state;
	List *specs = ((CustomScan *) state->ss.ps.plan)->custom_private;

	filter->count = list_length(specs);
	filter->probes = palloc0((size_t) filter->count * sizeof(RowProbe));
	filter->order = palloc((size_t) filter->count * sizeof(Tally *));
	relay_begin(&filter->node, filter->count, eflags);
	for (int i = 0; i < filter->count; i++)
	{
		RowProbe *own = &filter->probes[i];

		own->tally = (Tally){&filter->node, i, .cost = 1};
		probe_init(&own->probe, &own->tally, list_nth(specs, i),
				   USELESS_ROW_PASS_RATE);
		if (own->probe.spec->is_second_reading)
			own->probe.useless_pass_rate = USELESS_PASS_RATE;
		row_keys_init(&own->keys, own->probe.spec->keys.expressions,
					  &state->ss.ps);
		filter->order[i] = &own->tally;
	}
}

static void
filter_rescan(CustomScanState *state)
{
	BloomFilter *filter = (BloomFilter *) state;

	for (int i = 0; i < filter->count; i++)
		probe_rescan(&filter->probes[i].probe);
	relay_rescan(state);
}

static void
filter_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	BloomFilter *filter = (BloomFilter *) state;

	ExplainOpenGroup("Bloom Filters", "Bloom Filters", false, es);
	for (int i = 0; i < filter->count; i++)
	{
		ExplainOpenGroup("Bloom Filter", NULL, true, es);
		probe_explain(&filter->probes[i].probe, ancestors, es);
		ExplainCloseGroup("Bloom Filter", NULL, true, es);
	}
	ExplainCloseGroup("Bloom Filters", "Bloom Filters", false, es);
	readings_explain_briefly(&filter->node, es);
}

static const CustomExecMethods filter_exec_methods = {
	.CustomName = "Bloom Filter",
	.BeginCustomScan = filter_begin,
	.ExecCustomScan = filter_exec,
	.ReScanCustomScan = filter_rescan,
	.EndCustomScan = node_end,
	COUNTERS_METHODS,
	.ExplainCustomScan = filter_explain,
};

Node *
bloom_filter_create(CustomScan *plan)
{
	return node_create(sizeof(BloomFilter), &filter_exec_methods);
}
