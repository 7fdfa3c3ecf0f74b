/*
 * bloom_join.c
 *		Bloom Join: answers for a hash join from the exact keys of its inner
 *		side.
 *
 * Its child is a hash join that returns no inner column, so all that matters
 * of the inner side is how often it has each key.  We have the Bloom Build
 * under the Hash read those, and then take the join's outer rows ourselves.
 * The hash join runs only if the keys outgrow their memory.
 *
 * We look each row's key up, unless the rows come straight from Bloom Scans
 * that have done so a page at a time.  The probes there are then final.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "exec/executor.h"
#include "exec/nodes/bloom_join.h"
#include "exec/row_keys.h"
#include "exec/summary/source.h"
#include "exec/understudy.h"

typedef enum JoinPhase
{
	JOIN_NOT_STARTED,
	JOIN_BY_KEYS,
	JOIN_BY_HASH,
} JoinPhase;

typedef struct BloomJoin
{
	BloomNode node;
	HashJoinState *join;
	PlanState *outer;
	List *outer_keys;
	SummarySource *source;
	RowKeys keys;
	KeyColumns *columns;
	JoinPhase phase;

	bool is_linked;
	bool has_final_probes;
	List *joins_between; /* the Bloom Joins on the way to those */
	bool trusts_rows;

	TupleTableSlot *first_row; /* read before the inner side, not used yet */
	bool repeats_rows;
	uint64 copies_left;
} BloomJoin;

/* The outer row that we took comes first. */
static TupleTableSlot *
next_outer_row(void *argument)
{
	BloomJoin *own = argument;
	TupleTableSlot *row = own->first_row;

	own->first_row = NULL;
	return row != NULL ? row : ExecProcNode(own->outer);
}

/*
 * A hash join leaves its inner side alone if the outer one is empty, provided
 * that is cheap to find out.  The inner side may fail, so we do the same; for
 * rescans, see join_may_be_misled().
 */
static bool
reads_outer_first(const BloomJoin *own)
{
	const HashJoinState *join = own->join;
	const HashState *hash = (const HashState *) innerPlanState(join);

	if (hash->parallel_state != NULL ||
		(source_builds_first(own->source) && source_may_build_now(own->source)))
		return false;
	if (join->js.jointype == JOIN_ANTI)
		return true;

	/* A Bloom Gate may have set the flag. */
	return !join->hj_OuterNotEmpty &&
		   outerPlanState(join)->plan->startup_cost < hash->ps.plan->total_cost;
}

/* False if the outer side is empty. */
static bool
start(BloomJoin *own)
{
	if (reads_outer_first(own))
	{
		TupleTableSlot *slot = ExecProcNode(own->outer);

		if (TupIsNull(slot))
			return false;
		own->first_row = slot;
	}
	own->phase = source_read_all(own->source) ? JOIN_BY_KEYS : JOIN_BY_HASH;
	own->join->js.ps.ps_ExprContext->ecxt_innertuple =
		own->join->hj_NullInnerTupleSlot;
	own->repeats_rows = own->source->spec->role == ROLE_INNER_JOIN &&
						own->source->summary.set.shape.has_repeats;
	own->node.counters->overflows += own->phase == JOIN_BY_HASH;
	return true;
}

/*
 * Will each row from now on be one that a final probe has just passed?  A lower
 * join may yet repeat the last, but we stop checking only at one that passed.
 */
static bool
may_trust_rows(const BloomJoin *own)
{
	ListCell *cell;

	foreach(cell, own->joins_between)
	{
		const BloomJoin *lower = lfirst(cell);

		if (lower->phase != JOIN_BY_KEYS)
			return false;
	}
	return own->has_final_probes && !own->repeats_rows;
}

/* How many rows the join makes of this outer one. */
static uint64
copies_of(BloomJoin *own, TupleTableSlot *slot)
{
	ExprContext *context = own->node.css.ss.ps.ps_ExprContext;
	MemoryContext previous =
		MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	Datum key[MAX_KEY_COLUMNS];
	uint64 copies = 0;

	if (row_keys_read(&own->keys, context, slot, key))
		copies = key_set_count(&own->source->summary.set, own->columns, key);
	MemoryContextSwitchTo(previous);
	if (own->source->spec->role == ROLE_ANTI_JOIN)
		copies = copies == 0;
	own->node.counters->rows_removed += copies == 0;
	own->trusts_rows = may_trust_rows(own);
	return copies;
}

static inline TupleTableSlot *
project(BloomJoin *own)
{
	MemoryContext memory =
		own->join->js.ps.ps_ExprContext->ecxt_per_tuple_memory;

	if (!memory->isReset)
		MemoryContextReset(memory);
	return ExecProject(own->join->js.ps.ps_ProjInfo);
}

/*
 * A hash join whose outer side is empty ends without taking the rows that we
 * left for it.  The scan that they came from must not keep its page pinned.
 */
static TupleTableSlot *
relay_hashed_row(BloomJoin *own, TupleTableSlot *slot)
{
	if (TupIsNull(slot) && own->source->state == SOURCE_REPLAYING &&
		own->source->summary.shared == NULL)
		ExecReScan(&own->source->node.css.ss.ps);
	return slot;
}

static pg_noinline TupleTableSlot *
next_checked_row(BloomJoin *own)
{
	if (own->phase == JOIN_NOT_STARTED)
	{
		if (!start(own))
			return NULL;
		if (own->phase == JOIN_BY_HASH)
			return relay_hashed_row(
				own, run_with_understudy(&own->join->js.ps,
										 &outerPlanState(own->join),
										 next_outer_row, own));
	}
	if (own->phase == JOIN_BY_HASH)
		return relay_hashed_row(own, ExecProcNode(&own->join->js.ps));
	if (own->source->summary.set.shape.keys == 0 &&
		own->source->spec->role != ROLE_ANTI_JOIN)
		return NULL;

	while (own->copies_left == 0)
	{
		TupleTableSlot *slot = next_outer_row(own);

		if (TupIsNull(slot))
			return NULL;
		own->join->js.ps.ps_ExprContext->ecxt_outertuple = slot;
		own->copies_left = copies_of(own, slot);
		CHECK_FOR_INTERRUPTS();
	}
	own->copies_left--;
	return project(own);
}

static TupleTableSlot *
join_exec(CustomScanState *state)
{
	BloomJoin *own = (BloomJoin *) state;
	TupleTableSlot *slot;

	if (!own->trusts_rows)
		return next_checked_row(own);
	slot = ExecProcNode(own->outer);
	if (TupIsNull(slot))
		return NULL;
	own->join->js.ps.ps_ExprContext->ecxt_outertuple = slot;
	return project(own);
}

BloomJoinProgress
bloom_join_progress(const PlanState *state)
{
	const BloomJoin *own = (const BloomJoin *) state;

	return (BloomJoinProgress){own->phase == JOIN_BY_HASH,
							   own->copies_left == 0, own->trusts_rows,
							   own->repeats_rows, own->outer_keys};
}

/* For keys without NULLs.  Counts stop at 1 unless the join repeats rows. */
void
bloom_join_count_partners(PlanState *state, const KeyBatch *keys,
						  uint32 *counts)
{
	BloomJoin *own = (BloomJoin *) state;
	const KeySet *set = &own->source->summary.set;

	for (int start = 0; start < keys->count; start += MaxHeapTuplesPerPage)
	{
		KeyBatch part = {Min(keys->count - start, MaxHeapTuplesPerPage),
						 keys->nulls + start};
		bool found[MaxHeapTuplesPerPage];

		for (int i = 0; i < own->columns->count; i++)
			part.values[i] = keys->values[i] + start;
		key_set_probe(set, own->columns, &part, true, found);
		for (int row = 0; row < part.count; row++)
		{
			Datum key[MAX_KEY_COLUMNS];

			counts[start + row] = found[row];
			if (!own->repeats_rows || !found[row])
				continue;
			for (int i = 0; i < own->columns->count; i++)
				key[i] = keys->values[i][start + row];
			counts[start + row] =
				(uint32) key_set_count(set, own->columns, key);
		}
	}
}

void
bloom_join_note_removed(PlanState *state, int rows)
{
	((BloomJoin *) state)->node.counters->rows_removed += rows;
}

static void
join_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomJoin *own = (BloomJoin *) state;
	const JoinSpec *spec =
		linitial(((CustomScan *) state->ss.ps.plan)->custom_private);

	relay_begin(&own->node, 1, eflags);

	own->join = castNode(HashJoinState, outerPlanState(state));
	own->outer = outerPlanState(own->join);
	own->outer_keys = spec->keys.expressions;
	own->source = (SummarySource *) outerPlanState(innerPlanState(own->join));
	own->columns = key_columns_create(&spec->keys);
	key_columns_pair(own->columns, own->source->summary.layout.columns);

	/* The keys are over the join's outer rows, so the join is their parent. */
	row_keys_init(&own->keys, spec->keys.expressions, &own->join->js.ps);
	own->phase = JOIN_BY_HASH;
}

/* Does every row of this node pass a probe of our keys in a Bloom Scan? */
static bool
find_final_probes(const BloomJoin *own, const PlanState *state, List **probes)
{
	ListCell *cell;

	if (is_bloom_node(state->plan, BLOOM_PRUNE) ||
		is_bloom_node(state->plan, BLOOM_SOURCE))
		return find_final_probes(own, outerPlanState(state), probes);
	if (IsA(state, AppendState))
	{
		const AppendState *append = (const AppendState *) state;

		for (int i = 0; i < append->as_nplans; i++)
		{
			if (!find_final_probes(own, append->appendplans[i], probes))
				return false;
		}
		return true;
	}
	if (!is_bloom_node(state->plan, BLOOM_SCAN))
		return false;
	foreach(cell, ((const BloomNode *) state)->uses)
	{
		if (((SummaryUse *) lfirst(cell))->source == own->source &&
			!((SummaryUse *) lfirst(cell))->is_lenient)
		{
			*probes = lappend(*probes, lfirst(cell));
			return true;
		}
	}
	return false;
}

/* Once the probes are linked.  A node that is not leaves all to its child. */
void
bloom_join_link(PlanState *state)
{
	BloomJoin *own = (BloomJoin *) state;
	PlanState *below = outerPlanState(own->join);
	List *probes = NIL;
	ListCell *cell;

	if (own->is_linked)
		return;
	for (; is_bloom_node(below->plan, BLOOM_JOIN);
		 below = outerPlanState(outerPlanState(below)))
		own->joins_between = lappend(own->joins_between, below);
	own->has_final_probes = find_final_probes(own, below, &probes);
	foreach(cell, probes)
		((SummaryUse *) lfirst(cell))->is_final = own->has_final_probes;
	own->phase = JOIN_NOT_STARTED;
	own->is_linked = true;
}

/*
 * The keys last until the inner side's parameters change.  Once they have not
 * fitted, the hash join stays; but processes that share keys must all decide
 * alike, and new workers know nothing of the last time.
 */
static void
join_rescan(CustomScanState *state)
{
	BloomJoin *own = (BloomJoin *) state;
	PlanState *hash = innerPlanState(own->join);

	ExecReScan(&own->join->js.ps);
	own->first_row = NULL;
	own->copies_left = 0;
	own->trusts_rows = false;
	if (hash->chgParam == NULL ||
		(own->phase == JOIN_BY_HASH && own->source->summary.shared == NULL))
		return;
	ExecReScan(hash);
	if (own->source->node.css.ss.ps.chgParam != NULL)
		ExecReScan(&own->source->node.css.ss.ps);
	own->phase = JOIN_NOT_STARTED;
}

static void
join_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	static const char *const joins[] = {NULL, "semi", "inner", "anti"};
	const BloomJoin *own = (const BloomJoin *) state;
	const Counters *counters = own->node.counters;

	ExplainPropertyText("Finishes Join", joins[own->source->spec->role], es);
	if (!es->analyze)
		return;
	ExplainPropertyText("Finished By",
						counters->overflows > 0 ? "hash join" : "key set", es);
	ExplainPropertyInteger("Rows Removed After Scan", NULL,
						   counters->rows_removed, es);
}

static const CustomExecMethods join_exec_methods = {
	.CustomName = "Bloom Join",
	.BeginCustomScan = join_begin,
	.ExecCustomScan = join_exec,
	.ReScanCustomScan = join_rescan,
	.EndCustomScan = node_end,
	COUNTERS_METHODS,
	.ExplainCustomScan = join_explain,
};

Node *
bloom_join_create(CustomScan *plan)
{
	return node_create(sizeof(BloomJoin), &join_exec_methods);
}
