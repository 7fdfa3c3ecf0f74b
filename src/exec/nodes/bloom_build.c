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

#include "exec/executor.h"
#include "exec/nodes/key_replay.h"
#include "exec/row_keys.h"
#include "exec/scan/bloom_scan.h"
#include "exec/summary/source.h"
#include "exec/stopwatch.h"
#include "exec/keys/step_kernels.h"
#include "exec/summary/late_start.h"
#include "exec/row_range.h"
#include "exec/summary/ranges.h"

typedef struct BloomBuild
{
	SummarySource source;
	RowKeys keys;
	StepKernel *inverses[MAX_KEY_COLUMNS]; /* see inverse_keys.c */
	RowRange *range;	 /* in the place of keys, for a join on a range */
	Column *scanned_key; /* if whole pages of keys can be had */

	/* After an overflow, the rows that the hash join has yet to get. */
	KeyReplay replay;
	TupleTableSlot *untaken_row;
	SourceState state_after_replay;

	ExecProcNodeMtd run_join; /* see run_join_building_first() */
} BloomBuild;

/*
 * A hash join keeps a toasted value as it is stored, while we would expand it.
 * Replayed to the join, such keys could fill its temporary files; and so could
 * long keys that are computed, perhaps from such values.
 */
static bool
is_unfit_for_replay(const BloomBuild *build, const Datum *key)
{
	const KeyColumns *columns = build->source.summary.layout.columns;

	for (int i = 0; i < build->keys.count; i++)
	{
		if (columns->column[i].length == -1 && varlena_is_heavy(key[i]) &&
			(build->keys.columns[i] == InvalidAttrNumber ||
			 VARATT_IS_EXTENDED(DatumGetPointer(key[i]))))
			return true;
	}
	return false;
}

/* False if no row of the other side can have this key. */
static bool
apply_inverses(BloomBuild *build, ExprContext *context, Datum *key)
{
	bool is_null = false;
	bool is_in_doubt = false;

	for (int i = 0; i < build->keys.count; i++)
	{
		if (build->inverses[i] != NULL)
			step_kernel_apply(build->inverses[i], context,
							  (KeyValues){1, &key[i], &is_null, &is_in_doubt});
	}
	return !is_null;
}

/*
 * False if exact keys have outgrown their memory, or this one cannot be kept.
 */
static inline bool
take_keys(BloomBuild *build, TupleTableSlot *slot)
{
	ExprContext *context = build->source.node.css.ss.ps.ps_ExprContext;
	MemoryContext previous =
		MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	Datum key[MAX_KEY_COLUMNS];
	WordRange range;
	bool fits = true;

	if (unlikely(build->range != NULL))
	{
		if (row_range_read(build->range, context, slot, &range))
			summary_add_range(&build->source.summary, range);
	}
	else if (!row_keys_read(&build->keys, context, slot, key) ||
			 (build->source.spec->inverted_keys != 0 &&
			  !apply_inverses(build, context, key)))
		build->source.summary.collected.has_null = true;
	else if (build->source.summary.needs.is_exact &&
			 build->source.join != NULL && is_unfit_for_replay(build, key))
	{
		build->untaken_row = slot;
		fits = false;
	}
	else
		fits = summary_add(&build->source.summary, key);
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
		   summary_add_words(&build->source.summary, values, nulls, count);
}

/*
 * Read on to the input's end, or until exact keys have outgrown their memory.
 */
static void
drain(BloomBuild *build)
{
	const Collected *collected = &build->source.summary.collected;

	for (;;)
	{
		TupleTableSlot *slot = ExecProcNode(outerPlanState(build));

		/* A scan that was cut short has left keys out. */
		if (build->source.bet.visit_limit.is_passed ||
			(!TupIsNull(slot) &&
			 bet_is_lost(&build->source.bet,
						 (double) (collected->count + collected->poured))))
		{
			summary_give_up(&build->source.summary);
			build->source.node.counters->lost_bets++;
		}
		else if (TupIsNull(slot))
			return;

		/* A scan that is left halfway would keep its page pinned. */
		if (collected->gave_up)
		{
			ExecReScan(outerPlanState(build));
			return;
		}
		if (!take_keys(build, slot) ||
			(build->scanned_key != NULL && !take_page(build)))
		{
			build->state_after_replay = SOURCE_COLLECTING;
			return;
		}
	}
}

/* Go on as a mere filter, which is of no use to an anti join. */
static void
give_way_to_join(BloomBuild *build)
{
	SummarySource *source = &build->source;
	KeySummary *summary = &source->summary;

	source->node.counters->overflows += !source_may_be_outdated(source);
	source->state = SOURCE_ABANDONED;
	if (source->spec->source == FROM_HASH_INPUT)
	{
		replay_begin(&build->replay, &summary->collected);
		source->state =
			summary->shared != NULL ? SOURCE_AWAITING_OTHERS : SOURCE_REPLAYING;
	}
	summary->needs.is_exact = false;
	summary_forget_collected(summary);
	if (source->spec->role == ROLE_ANTI_JOIN)
		summary_give_up(summary);
}

/* Returns whether the keys of this process have outgrown their memory. */
static bool
collect_all(BloomBuild *build)
{
	PlanState *state = &build->source.node.css.ss.ps;
	ScanDirection direction = state->state->es_direction;

	/* Through the executor, so that EXPLAIN ANALYZE times it. */
	state->state->es_direction = ForwardScanDirection;
	build->source.state = SOURCE_DRAINING;
	ExecProcNode(state);
	state->state->es_direction = direction;
	return build->state_after_replay == SOURCE_COLLECTING;
}

static void
start_input(BloomBuild *build)
{
	PlanState *input = reading_start(&build->source.node.css.ss.ps);

	if (build->scanned_key == NULL &&
		key_is_one_word(build->source.summary.layout.columns) &&
		build->keys.columns[0] != InvalidAttrNumber &&
		build->source.spec->inverted_keys == 0)
		build->scanned_key = scan_output_column(input, build->keys.columns[0]);
}

static void
read_whole_input(BloomBuild *build)
{
	SummarySource *source = &build->source;
	PlanState *state = &source->node.css.ss.ps;
	KeySummary *summary = &source->summary;
	bool is_shared = summary->shared != NULL;
	bool collects = !is_shared || summary_join_collecting(summary);
	bool has_overflowed;

	start_input(build);

	/* Another scan may have run the subquery in the ordinary way. */
	if (state->chgParam != NULL || source->spec->source == FROM_SUBQUERY)
		ExecReScan(state);
	summary_reset(summary);
	summary->needs.is_exact = source->spec->role != ROLE_FILTER;
	build->state_after_replay = SOURCE_COLLECTED;
	bet_begin_reading(&source->bet);
	has_overflowed = collects && collect_all(build);
	if (is_shared)
		has_overflowed = summary_agree_on_overflow(summary, has_overflowed);
	if (has_overflowed)
	{
		give_way_to_join(build);
		return;
	}
	if (is_shared && collects)
		summary_publish(summary);
	if (is_shared)
		summary_await_others(summary);
	source_finish(source);
	source->state = SOURCE_WHOLE;
}

/*
 * In a serializable transaction, it would take predicate locks that the query
 * does not.  While its dry run has no verdict, it may be asked for again.
 */
static void
do_second_reading(BloomBuild *build)
{
	SummarySource *source = &build->source;
	bool takes_locks = IsolationIsSerializable();

	if (!takes_locks && source_may_be_outdated(source))
		give_way_to_join(build);
	else if (takes_locks || dry_run_verdict(&source->dry_run) == VERDICT_UNSAFE)
		source->state = SOURCE_ABANDONED;
	else if (source->dry_run.verdict == VERDICT_SAFE)
		read_whole_input(build);
}

static void
build_read_all(SummarySource *source)
{
	BloomBuild *build = (BloomBuild *) source;
	MemoryContext previous =
		MemoryContextSwitchTo(source->node.css.ss.ps.state->es_query_cxt);
	instr_time start = stopwatch_start();

	Assert(source->state == SOURCE_COLLECTING);

	build->state_after_replay = SOURCE_COLLECTING;

	if (source->spec->source == FROM_SECOND_READING)
		do_second_reading(build);
	else if (source_may_be_outdated(source))
	{
		/* A rescan that is still due would cut the replay short. */
		if (source->node.css.ss.ps.chgParam != NULL)
			ExecReScan(&source->node.css.ss.ps);
		give_way_to_join(build);
	}
	else
		read_whole_input(build);
	if (source->spec->source == FROM_SECOND_READING)
		source->node.counters->reading_time += stopwatch_read(start);
	MemoryContextSwitchTo(previous);
}

/* Pass a row on to the Hash node, and note its keys. */
static TupleTableSlot *
pass_on(BloomBuild *build, TupleTableSlot *slot)
{
	if (!build->source.summary.collected.gave_up)
		take_keys(build, slot);
	return slot;
}

/* The keys that are replayed go into the mere filter too.  NULL at the end. */
static TupleTableSlot *
next_replayed(BloomBuild *build)
{
	Datum key[MAX_KEY_COLUMNS];
	TupleTableSlot *slot = replay_next(&build->replay, key);
	MemoryContext previous;

	if (slot == NULL)
	{
		slot = build->untaken_row;
		build->untaken_row = NULL;
		return slot != NULL ? pass_on(build, slot) : NULL;
	}
	previous =
		MemoryContextSwitchTo(build->replay.context->ecxt_per_tuple_memory);
	if (!build->source.summary.collected.gave_up)
		summary_add(&build->source.summary, key);
	MemoryContextSwitchTo(previous);
	return slot;
}

/* This comes before the Hash node sees the end, and so before its barrier. */
static TupleTableSlot *
end_collecting(SummarySource *source)
{
	source->state = SOURCE_COLLECTED;
	if (source->summary.shared != NULL)
		summary_publish(&source->summary);
	return NULL;
}

static TupleTableSlot *
build_exec(CustomScanState *state)
{
	BloomBuild *build = (BloomBuild *) state;
	SummarySource *source = &build->source;
	TupleTableSlot *slot;

	/* Without a join, only the subplan of a NOT IN asks for rows. */
	if (source->join == NULL && source->state != SOURCE_DRAINING)
		return ExecProcNode(outerPlanState(state));

	for (;;)
	{
		switch (source->state)
		{
			case SOURCE_COLLECTING:
				Assert(!source->summary.needs.is_exact);
				slot = ExecProcNode(outerPlanState(state));
				return TupIsNull(slot) ? end_collecting(source)
									   : pass_on(build, slot);

			case SOURCE_DRAINING:
				Assert(build->replay.left == 0 && build->untaken_row == NULL);
				drain(build);
				return NULL;

			/*
			 * Parallel Hash takes no rows from a process that comes late.  So
			 * none goes on until all that have rows to replay are inside the
			 * Hash node.
			 */
			case SOURCE_AWAITING_OTHERS:
				Assert(source->summary.shared != NULL);
				summary_await_others(&source->summary);
				source->state = SOURCE_REPLAYING;
				break;

			case SOURCE_REPLAYING:
				Assert(source->spec->role != ROLE_FILTER);
				if ((slot = next_replayed(build)) != NULL)
					return slot;
				if (build->state_after_replay == SOURCE_COLLECTED)
					return end_collecting(source);
				source->state = SOURCE_COLLECTING;
				break;

			case SOURCE_COLLECTED:
			case SOURCE_WHOLE:
			case SOURCE_ABANDONED:
				elog(ERROR, "Bloom Build was asked for a row after its last");
		}
	}
}

/* Returns the keys without those steps. */
static List *
prepare_inverses(BloomBuild *build, const BuildSpec *spec)
{
	List *keys = list_copy(spec->keys.expressions);
	ListCell *cell;

	foreach(cell, keys)
	{
		int i = foreach_current_index(cell);
		KeyStep step;

		if ((spec->inverted_keys >> i & 1) == 0 ||
			!key_step_of(lfirst(cell), &step))
			continue;
		build->inverses[i] = palloc(sizeof(StepKernel));
		step_kernel_init(build->inverses[i], &step);
		lfirst(cell) = step.argument;
	}
	return keys;
}

static void
build_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomBuild *build = (BloomBuild *) state;
	const BuildSpec *spec =
		linitial(((CustomScan *) state->ss.ps.plan)->custom_private);
	PlanState *own = &state->ss.ps;

	if (reading_may_start_late(spec, estate, eflags))
		node_begin(&build->source.node, 1, eflags);
	else
		relay_begin(&build->source.node, 1, eflags);
	build->source.spec = spec;
	build->source.read_all = build_read_all;
	bet_init(&build->source.bet, &spec->bet, own);
	row_keys_init(&build->keys, prepare_inverses(build, spec), own);
	summary_init(&build->source.summary, &spec->keys,
				 (SummaryNeeds){.is_counted = spec->role == ROLE_INNER_JOIN,
								.is_of_ranges = range_has_bound(&spec->range),
								.most_listed = (uint64) spec->most_listed},
				 spec->expected_keys);
	dry_run_init(&build->source.dry_run, &spec->doubts, estate);
	if (doubts_exist(&spec->doubts) &&
		estate->es_plannedstmt->parallelModeNeeded)
		query_run_add_dry_run(&build->source.dry_run);
	if (range_has_bound(&spec->range))
		build->range =
			row_range_create(&spec->range, linitial_oid(spec->keys.types), own);
	if (spec->source == FROM_HASH_INPUT && spec->role != ROLE_FILTER)
		replay_init(&build->replay, own, &build->source.summary.layout,
					spec->replay_columns);
	bloom_sources_begun++;
}

/*
 * Tell the join what its own test would: that the outer side is worth building
 * for.
 */
static TupleTableSlot *
run_join_building_first(PlanState *state)
{
	HashJoinState *join = (HashJoinState *) state;
	BloomBuild *build = (BloomBuild *) outerPlanState(innerPlanState(join));

	if (join->hj_HashTable == NULL && source_may_build_now(&build->source))
		join->hj_OuterNotEmpty = true;
	return build->run_join(state);
}

void
bloom_build_link(PlanState *state, HashJoinState *join)
{
	BloomBuild *build = (BloomBuild *) state;

	if (source_builds_first(&build->source) && build->source.join == NULL)
	{
		build->run_join = join->js.ps.ExecProcNodeReal;
		ExecSetExecProcNode(&join->js.ps, run_join_building_first);
	}
	build->source.join = join;
}

static void
forget_keys(BloomBuild *build)
{
	SummarySource *source = &build->source;

	summary_reset(&source->summary);
	replay_end(&build->replay);
	build->untaken_row = NULL;
	source->state = SOURCE_COLLECTING;

	/* Keys that merely pass through are not exact, as an anti join needs. */
	if (source->spec->role == ROLE_ANTI_JOIN)
		summary_give_up(&source->summary);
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
		MemoryContextSwitchTo(build->source.node.css.ss.ps.state->es_query_cxt);
	PlanState *outer = outerPlanState(build->source.join);

	outer->chgParam =
		bms_add_member(outer->chgParam, build->source.spec->signal);
	MemoryContextSwitchTo(previous);
}

static void
build_rescan(CustomScanState *state)
{
	BloomBuild *build = (BloomBuild *) state;

	if (build->source.spec->has_signal && build->source.join != NULL &&
		build->source.join->hj_HashTable == NULL &&
		build->source.summary.is_finished &&
		build->source.state != SOURCE_WHOLE)
		signal_outer_side(build);
	if (build->source.spec->source == FROM_HASH_INPUT)
		forget_keys(build);
	if (outerPlanState(state) != NULL)
		relay_rescan(state);
}

/* The node shares its rows only under Parallel Hash. */
static Size
build_estimate_dsm(CustomScanState *state, ParallelContext *context)
{
	return counters_estimate_dsm(state, context) + summary_shared_size() +
		   sizeof(bool);
}

/* Whether the workers may take the spec's doubts for cleared up. */
static bool *
shared_verdict(void *memory)
{
	return (bool *) counters_end_of_dsm(memory) + summary_shared_size();
}

/* Without an area there will be no workers either. */
static bool
share_summary(CustomScanState *state, void *memory)
{
	dsa_area *area = state->ss.ps.state->es_query_dsa;

	if (area == NULL || !node_shares_rows(state))
		return false;
	summary_share(&((BloomBuild *) state)->source.summary,
				  counters_end_of_dsm(memory), area);
	return true;
}

static void
build_initialize_dsm(CustomScanState *state, ParallelContext *context,
					 void *memory)
{
	DryRun *dry_run = &((BloomBuild *) state)->source.dry_run;

	counters_initialize_dsm(state, context, memory);
	*shared_verdict(memory) = !dry_run->doubts->only_in_leader &&
							  dry_run_verdict(dry_run) == VERDICT_SAFE;
	if (share_summary(state, memory))
		summary_initialize_shared(&((BloomBuild *) state)->source.summary,
								  false);
}

static void
build_reinitialize_dsm(CustomScanState *state, ParallelContext *context,
					   void *memory)
{
	BloomBuild *build = (BloomBuild *) state;

	if (build->source.summary.shared == NULL)
		return;
	forget_keys(build);
	summary_initialize_shared(&build->source.summary, true);
}

static void
build_initialize_worker(CustomScanState *state, shm_toc *toc, void *memory)
{
	counters_initialize_worker(state, toc, memory);
	if (*shared_verdict(memory))
		((BloomBuild *) state)->source.dry_run.verdict = VERDICT_SAFE;
	share_summary(state, memory);
}

static const CustomExecMethods build_exec_methods = {
	.CustomName = "Bloom Build",
	.BeginCustomScan = build_begin,
	.ExecCustomScan = build_exec,
	.ReScanCustomScan = build_rescan,
	.EndCustomScan = node_end,
	.EstimateDSMCustomScan = build_estimate_dsm,
	.InitializeDSMCustomScan = build_initialize_dsm,
	.ReInitializeDSMCustomScan = build_reinitialize_dsm,
	.InitializeWorkerCustomScan = build_initialize_worker,
	.ShutdownCustomScan = counters_shutdown,
	.ExplainCustomScan = source_explain_keys,
};

Node *
bloom_build_create(CustomScan *plan)
{
	return node_create(sizeof(BloomBuild), &build_exec_methods);
}
