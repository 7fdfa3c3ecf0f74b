/*
 * bloom_build.c
 *		Bloom Build: makes a key summary, and knows while it is valid.
 *
 * Under a Hash node, it takes the keys of the rows that pass through, and the
 * summary lasts as long as the hash table.  Or someone has it read all its
 * rows at once: a Bloom Join, until the inner side's parameters change; and
 * for the whole statement a NOT IN, or whoever has earned a second reading.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"

#include "exec/nodes/bloom_build.h"
#include "exec/scan/bloom_scan.h"

/* The rest of a replay goes to disk: the hash join needs the memory. */
#define REPLAY_KILOBYTES 64

uint64 bloom_builds_begun = 0;

/* False if exact keys have outgrown their memory. */
static inline bool
take_keys(BloomBuild *build, TupleTableSlot *slot)
{
	ExprContext *context = build->node.css.ss.ps.ps_ExprContext;
	MemoryContext previous =
		MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	Datum key[MAX_KEY_COLUMNS];
	bool fits = true;

	if (row_keys_read(&build->keys, context, slot, key))
		fits = summary_add(&build->summary, key);
	else
		build->summary.collected.has_null = true;
	MemoryContextSwitchTo(previous);
	return fits;
}

/* Likewise, for the rest of the page that the last row came from. */
static bool
take_page(BloomBuild *build)
{
	Datum values[PAGE_ROWS];
	bool nulls[PAGE_ROWS];
	int count = scan_take_rest_of_page(outerPlanState(build),
									   build->scanned_key, values, nulls);

	return count == 0 ||
		   summary_add_words(&build->summary, values, nulls, count);
}

static void
drain(BloomBuild *build)
{
	while (!build->input_ended && !build->has_overflowed)
	{
		TupleTableSlot *slot = ExecProcNode(outerPlanState(build));

		if (TupIsNull(slot) || build->summary.collected.gave_up)
			build->input_ended = true;
		else
			build->has_overflowed =
				!take_keys(build, slot) ||
				(build->scanned_key != NULL && !take_page(build));
	}
}

/* A row for each key so far.  The join reads no other column. */
static void
prepare_replay(BloomBuild *build)
{
	const KeySummary *summary = &build->summary;
	const KeyColumns *columns = summary->layout.columns;
	const uint8 *next = summary->collected.entries;
	ExprContext *context = build->node.css.ss.ps.ps_ExprContext;
	TupleTableSlot *slot = build->replay_slot;

	build->replay = tuplestore_begin_heap(false, false, REPLAY_KILOBYTES);
	ExecStoreAllNullTuple(slot);
	for (uint64 row = 0; row < summary->collected.count; row++)
	{
		MemoryContext previous =
			MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
		KeyField fields[MAX_KEY_COLUMNS];

		CHECK_FOR_INTERRUPTS();
		next = entry_read(&summary->layout, next, fields);
		for (int i = 0; i < columns->count; i++)
		{
			slot->tts_values[build->keys.columns[i] - 1] =
				key_field_to_datum(&columns->column[i], fields[i]);
			slot->tts_isnull[build->keys.columns[i] - 1] = false;
		}
		MemoryContextSwitchTo(previous);
		tuplestore_putvalues(build->replay, slot->tts_tupleDescriptor,
							 slot->tts_values, slot->tts_isnull);
		ResetExprContext(context);
	}
	ExecClearTuple(slot);
}

static void
end_replay(BloomBuild *build)
{
	if (build->replay == NULL)
		return;
	ExecClearTuple(build->replay_slot);
	tuplestore_end(build->replay);
	build->replay = NULL;
}

/* Go on as a mere filter, which is of no use to an anti join. */
static void
give_way_to_join(BloomBuild *build)
{
	KeySummary *summary = &build->summary;

	if (build->spec.source == FROM_HASH_INPUT)
		prepare_replay(build);
	summary->needs.is_exact = false;
	if (build->spec.role == ROLE_ANTI_JOIN)
		summary_give_up(summary);
	else
		summary_pour(summary);
}

void
build_finish(BloomBuild *build)
{
	const KeySet *set = &build->summary.set;

	if (build->summary.shared != NULL)
		summary_finish_shared(&build->summary);
	else
		summary_finish(&build->summary);
	build->generation++;
	build->node.counters->events++;
	counters_note_size(build->node.counters, (int64) key_set_size(set),
					   (int64) set->shape.keys, set->shape.form);
}

/*
 * Read the whole input and finish the summary.  False if exact keys were
 * wanted and did not fit; the node is then ready to feed its hash join.
 */
bool
build_read_all(BloomBuild *build)
{
	PlanState *state = &build->node.css.ss.ps;
	KeySummary *summary = &build->summary;
	MemoryContext previous = MemoryContextSwitchTo(state->state->es_query_cxt);
	ScanDirection direction = state->state->es_direction;
	bool is_shared = summary->shared != NULL;
	bool collects = !is_shared || summary_join_collecting(summary);

	/* Another scan may have run the subquery in the ordinary way. */
	if (state->chgParam != NULL || build->spec.source == FROM_SUBQUERY)
		ExecReScan(state);
	summary->needs.is_exact = build->spec.role != ROLE_FILTER;
	build->input_ended = !collects;

	/* Through the executor, so that EXPLAIN ANALYZE times it. */
	state->state->es_direction = ForwardScanDirection;
	build->is_draining = true;
	ExecProcNode(state);
	build->is_draining = false;
	state->state->es_direction = direction;

	if (is_shared)
		build->has_overflowed =
			summary_agree_on_overflow(summary, build->has_overflowed);
	if (build->has_overflowed)
	{
		give_way_to_join(build);
		build->node.counters->removed++;
		build->awaits_others = is_shared;
	}
	else
	{
		if (is_shared && collects)
			summary_publish(summary);
		if (is_shared)
			summary_await_others(summary);
		build_finish(build);
		build->is_whole = true;
	}
	MemoryContextSwitchTo(previous);
	return build->is_whole;
}

/* Reading a table again would take predicate locks that the query does not. */
void
build_read_again(BloomBuild *build)
{
	if (IsolationIsSerializable())
		build->input_ended = true;
	else
		build_read_all(build);
}

/*
 * Parallel Hash takes no rows from a process that comes late.  So none goes
 * on until all that have rows to replay are inside the Hash node.
 */
static TupleTableSlot *
next_replayed(BloomBuild *build)
{
	if (build->awaits_others)
		summary_await_others(&build->summary);
	build->awaits_others = false;
	if (tuplestore_gettupleslot(build->replay, true, false, build->replay_slot))
		return build->replay_slot;
	end_replay(build);
	return NULL;
}

static TupleTableSlot *
build_exec(CustomScanState *state)
{
	BloomBuild *build = (BloomBuild *) state;
	TupleTableSlot *slot = NULL;

	if (build->is_draining)
	{
		drain(build);
		return NULL;
	}
	if (build->join == NULL)
		return ExecProcNode(outerPlanState(state));
	if (unlikely(build->replay != NULL) &&
		(slot = next_replayed(build)) != NULL)
		return slot;

	if (!build->input_ended)
		slot = ExecProcNode(outerPlanState(state));
	if (!TupIsNull(slot))
	{
		if (!build->summary.collected.gave_up)
			take_keys(build, slot);
		return slot;
	}

	/* Before the Hash node sees the end, and so before its barrier. */
	build->input_ended = true;
	if (build->summary.shared != NULL)
		summary_publish(&build->summary);
	return NULL;
}

static void
build_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomBuild *build = (BloomBuild *) state;
	BuildSpec *spec = &build->spec;
	PlanState *own = &state->ss.ps;

	relay_begin(&build->node, 1, eflags);
	*spec = build_spec_from_list(plan_of_node(&build->node)->custom_private);
	row_keys_init(&build->keys, spec->keys.expressions, own);
	summary_init(&build->summary, &spec->keys,
				 (SummaryNeeds){.is_counted = spec->role == ROLE_INNER_JOIN,
								.most_listed = (uint64) spec->most_listed},
				 spec->expected_keys);
	if (key_is_one_word(build->summary.layout.columns) &&
		build->keys.columns[0] != InvalidAttrNumber)
		build->scanned_key =
			scan_output_column(outerPlanState(own), build->keys.columns[0]);
	if (spec->source == FROM_HASH_INPUT && spec->role != ROLE_FILTER)
	{
		build->replay_slot = ExecInitExtraTupleSlot(
			estate, own->ps_ResultTupleDesc, &TTSOpsMinimalTuple);
		own->resultopsfixed = false;
	}
	bloom_builds_begun++;
}

static void
forget_keys(BloomBuild *build)
{
	summary_reset(&build->summary);
	end_replay(build);

	/* See join_rescan(). */
	build->has_overflowed &= build->summary.shared == NULL;
	if (build->has_overflowed && build->spec.role == ROLE_ANTI_JOIN)
		summary_give_up(&build->summary);
	build->input_ended = false;
	build->is_whole = false;
}

/*
 * The hash table is to be rebuilt, perhaps with other keys.  A Sort or the like
 * on the outer side must then not replay rows that the old filter thinned.
 *
 * If parameters of the inner side changed, the planner has seen to it that the
 * outer side depends on them too.  Otherwise the join has just dropped its
 * table and is about to rescan the outer side, which we tell through a
 * parameter of our own; unless the keys are sure to be the same.
 */
static void
signal_outer_side(const BloomBuild *build)
{
	MemoryContext previous =
		MemoryContextSwitchTo(build->node.css.ss.ps.state->es_query_cxt);
	PlanState *outer = outerPlanState(build->join);

	outer->chgParam = bms_add_member(outer->chgParam, build->spec.signal);
	MemoryContextSwitchTo(previous);
}

static void
build_rescan(CustomScanState *state)
{
	BloomBuild *build = (BloomBuild *) state;

	if (build->spec.signal >= 0 && build->join != NULL &&
		build->join->hj_HashTable == NULL && build->summary.is_finished &&
		!build->is_whole)
		signal_outer_side(build);
	if (build->spec.source == FROM_HASH_INPUT)
		forget_keys(build);
	relay_rescan(state);
}

static void
build_end(CustomScanState *state)
{
	end_replay((BloomBuild *) state);
	node_end(state);
}

/* The node shares its rows only under Parallel Hash. */
static Size
build_estimate_dsm(CustomScanState *state, ParallelContext *context)
{
	return counters_estimate_dsm(state, context) + summary_shared_size();
}

/* Without an area there will be no workers either. */
static bool
share_summary(CustomScanState *state, void *memory)
{
	dsa_area *area = state->ss.ps.state->es_query_dsa;

	if (area == NULL || !node_shares_rows(state))
		return false;
	summary_share(&((BloomBuild *) state)->summary, counters_end_of_dsm(memory),
				  area);
	return true;
}

static void
build_initialize_dsm(CustomScanState *state, ParallelContext *context,
					 void *memory)
{
	counters_initialize_dsm(state, context, memory);
	if (share_summary(state, memory))
		summary_initialize_shared(&((BloomBuild *) state)->summary, false);
}

static void
build_reinitialize_dsm(CustomScanState *state, ParallelContext *context,
					   void *memory)
{
	BloomBuild *build = (BloomBuild *) state;

	if (build->summary.shared == NULL)
		return;
	forget_keys(build);
	summary_initialize_shared(&build->summary, true);
}

static void
build_initialize_worker(CustomScanState *state, shm_toc *toc, void *memory)
{
	counters_initialize_worker(state, toc, memory);
	share_summary(state, memory);
}

static void
build_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	static const char *const sources[] = {"hash input", "second reading",
										  "subquery"};
	static const char *const forms[] = {"none", "bitmap", "exact", "Bloom"};
	BloomBuild *build = (BloomBuild *) state;
	const Counters *counters = build->node.counters;

	ExplainPropertyInteger("Runtime Filter", NULL, build->spec.keys.filter_id,
						   es);
	ExplainPropertyText(
		"Bloom Key",
		node_deparse_keys(state, build->spec.keys.expressions, ancestors, es),
		es);
	if (build->spec.source != FROM_HASH_INPUT ||
		es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyText("Key Source", sources[build->spec.source], es);
	if (!es->analyze)
		return;
	if (counters->events == 0)
	{
		ExplainPropertyText(
			"Key Set", counters->removed > 0 ? "too large" : "never built", es);
		return;
	}
	ExplainPropertyText("Key Set", forms[counters->form], es);
	es->indent += es->format == EXPLAIN_FORMAT_TEXT;
	ExplainPropertyInteger("Keys", NULL, counters->keys, es);
	ExplainPropertyInteger("Key Set Size", "bytes", counters->size, es);
	es->indent -= es->format == EXPLAIN_FORMAT_TEXT;
}

static const CustomExecMethods build_exec_methods = {
	.CustomName = "Bloom Build",
	.BeginCustomScan = build_begin,
	.ExecCustomScan = build_exec,
	.ReScanCustomScan = build_rescan,
	.EndCustomScan = build_end,
	.EstimateDSMCustomScan = build_estimate_dsm,
	.InitializeDSMCustomScan = build_initialize_dsm,
	.ReInitializeDSMCustomScan = build_reinitialize_dsm,
	.InitializeWorkerCustomScan = build_initialize_worker,
	.ShutdownCustomScan = counters_shutdown,
	.ExplainCustomScan = build_explain,
};

static Node *
build_create(CustomScan *plan)
{
	return node_create(sizeof(BloomBuild), &build_exec_methods);
}

const CustomScanMethods bloom_build_methods = {"Bloom Build", build_create};
