/*
 * bloom_seek.c
 *		Bloom Seek: has an index scan skip the keys that a join does not want.
 *
 * It drops unwanted rows like Bloom Filter.  But they come in the key's order,
 * so it can have the scan go on at the next wanted key instead.  That is known
 * from a filter's exact keys, or from the row at which a merge join's other
 * side stands.
 *
 * All rows of a key come in one run, too.  So the node can be steady without a
 * gate: it judges a run by its first row.
 */
#include "postgres.h"

#include "access/xact.h"
#include "miscadmin.h"
#include "utils/datum.h"

#include "exec/executor.h"
#include "exec/runtime_filter.h"
#include "exec/seek/pace.h"
#include "exec/seek/wanted_keys.h"

/* After a trial in which it was of no use, the node rests for so many rows. */
#define RESTING_ROWS (16 * (int64) TRIAL_ROWS)

typedef enum Verdict
{
	WANTED,
	NOT_IN_SET,
	BEHIND_MERGE,
} Verdict;

/* The rows so far with the same key as the last. */
typedef struct Run
{
	bool has_begun;
	bool is_null;
	Datum key;
	Verdict verdict;
} Run;

typedef struct BloomSeek
{
	BloomNode node;
	const SeekSpec *spec;
	IndexCursor cursor;
	Pace pace;

	KeyOrder own_order;
	int16 key_length;
	bool key_by_value;
	bool is_exhausted;
	Run run;

	Tally trial; /* of the node as a whole */
	bool has_sought;
	int64 rows_to_rest;

	/* If it probes a filter. */
	bool has_probe;
	Tally probe_tally;
	Probe probe;
	WantedKeys wanted;
	uint64 listed_generation;
	double unlisted_rows; /* that were walked through for want of the list */
	bool is_at_one_key;	  /* the scan ends after that at this position: */
	uint64 position;

	/* If it follows a merge join. */
	const MergeJoinState *merge;
	KeyOrder merge_order;
	Bound merge_bound;
} BloomSeek;

/*
 * The other side's keys only rise, so a row before its current one has no
 * partner.  But the join goes back to its mark for an outer row with that key.
 */
static bool
is_behind_merge(BloomSeek *own, Datum key)
{
	const MergeJoinState *merge = own->merge;
	TupleTableSlot *other = own->spec->is_inner_side ? merge->mj_OuterTupleSlot
													 : merge->mj_InnerTupleSlot;
	bool is_null;
	Datum marked;

	if (TupIsNull(other) ||
		(own->spec->needs_single_run && !own->node.run->is_single))
		return false;
	own->merge_bound.value =
		slot_getattr(other, own->spec->other_column, &is_null);
	if (is_null ||
		key_order_compare(&own->merge_order, key, own->merge_bound.value) >= 0)
		return false;
	if (own->spec->is_inner_side || TupIsNull(merge->mj_MarkedTupleSlot))
		return true;
	marked = slot_getattr(merge->mj_MarkedTupleSlot, own->spec->other_column,
						  &is_null);
	return key_order_compare(&own->merge_order, key, marked) > 0;
}

static bool
passes_probe(BloomSeek *own, Datum key, bool is_null)
{
	if (probe_is_ready(&own->probe))
		return !is_null && probe_passes_key(&own->probe, &key);
	return true;
}

static inline Verdict
judge_key(BloomSeek *own, Datum key, bool is_null)
{
	if (own->has_probe && !passes_probe(own, key, is_null))
		return NOT_IN_SET;
	if (own->merge != NULL && !is_null && is_behind_merge(own, key))
		return BEHIND_MERGE;
	return WANTED;
}

static void
begin_run(BloomSeek *own, Datum key, bool is_null, Verdict verdict)
{
	MemoryContext previous =
		MemoryContextSwitchTo(own->node.css.ss.ps.state->es_query_cxt);

	if (!own->key_by_value && own->run.key != 0)
		pfree(DatumGetPointer(own->run.key));
	own->run =
		(Run){true, is_null,
			  is_null ? 0 : datumCopy(key, own->key_by_value, own->key_length),
			  verdict};
	MemoryContextSwitchTo(previous);
}

static inline Verdict
judge_row(BloomSeek *own, Datum key, bool is_null)
{
	Run *run = &own->run;

	if (!own->spec->keeps_runs)
		return judge_key(own, key, is_null);
	if (!run->has_begun || run->is_null != is_null ||
		(!is_null && key_order_compare(&own->own_order, key, run->key) != 0))
		begin_run(own, key, is_null, judge_key(own, key, is_null));
	return run->verdict;
}

/* Sorting the keys waits until walking has cost as much. */
static bool
has_listed_keys(BloomSeek *own)
{
	const Probe *probe = &own->probe;

	if (own->listed_generation == probe->generation)
		return true;
	if (!key_set_is_exact(probe->set) ||
		++own->unlisted_rows < (double) probe->set->shape.keys / 16)
		return false;
	wanted_keys_list(&own->wanted, probe->set, own->spec,
					 own->node.css.ss.ps.state->es_query_cxt);
	own->listed_generation = probe->generation;
	own->unlisted_rows = 0;
	return true;
}

static void
move(BloomSeek *own, Bound bound, bool only_that_key)
{
	index_cursor_move(&own->cursor, bound, only_that_key);
	own->is_at_one_key = only_that_key;
	own->has_sought = true;
	own->node.counters->index_searches++;
}

static void
move_to_wanted(BloomSeek *own, uint64 position)
{
	own->position = position;
	own->is_exhausted = position == own->wanted.count;
	if (!own->is_exhausted)
		move(own, wanted_key(&own->wanted, position),
			 pace_skips_unseen(&own->pace));
}

/*
 * The row with this key is unwanted.  A serializable scan must meet other
 * transactions' rows, wanted or not, so it only walks.
 */
static void
consider_seeking(BloomSeek *own, Datum key, Verdict verdict)
{
	if (IsolationIsSerializable() ||
		(verdict == NOT_IN_SET && !has_listed_keys(own)) ||
		!pace_wants_seek(&own->pace, index_cursor_heap_block(&own->cursor)))
		return;
	if (verdict == NOT_IN_SET)
		move_to_wanted(own, wanted_keys_after(&own->wanted, key));
	else if (is_behind_merge(own, key))
		move(own, own->merge_bound, false);
}

/* A gate counts on its probes never resting. */
static void
count_row(BloomSeek *own, Verdict verdict)
{
	if (own->has_probe && probe_is_ready(&own->probe))
		tally_record(&own->probe_tally, 1, verdict != NOT_IN_SET);
	else if (own->has_probe)
	{
		source_credit(own->probe.use.source, own->probe.spec->saving);
		return;
	}
	if (likely(!tally_record(&own->trial, 1, verdict == WANTED)))
		return;
	if (!own->has_sought && verdict == WANTED &&
		own->trial.pass_rate >= USELESS_PASS_RATE &&
		!(own->has_probe && own->probe.spec->is_steady))
	{
		own->rows_to_rest = RESTING_ROWS;
		own->node.counters->pauses++;
	}
	own->has_sought = false;
}

static bool
is_wanted(BloomSeek *own, TupleTableSlot *slot)
{
	bool is_null;
	Datum key = slot_getattr(slot, own->spec->column, &is_null);
	Verdict verdict;

	/* The last row of a rest may be in the middle of its run. */
	if (unlikely(own->rows_to_rest == 1))
	{
		own->rows_to_rest = 0;
		begin_run(own, key, is_null, WANTED);
		return true;
	}
	verdict = judge_row(own, key, is_null);
	count_row(own, verdict);
	if (verdict == WANTED)
		pace_note_wanted_row(&own->pace);
	else if (!is_null)
		consider_seeking(own, key, verdict);
	return verdict == WANTED;
}

static TupleTableSlot *
seek_exec(CustomScanState *state)
{
	BloomSeek *own = (BloomSeek *) state;
	MemoryContext memory = state->ss.ps.ps_ExprContext->ecxt_per_tuple_memory;

	while (!own->is_exhausted)
	{
		TupleTableSlot *slot = ExecProcNode(outerPlanState(state));
		MemoryContext previous;
		bool passes;

		if (TupIsNull(slot))
		{
			if (!own->is_at_one_key)
				break;
			move_to_wanted(own, own->position + 1);
			continue;
		}
		if (own->rows_to_rest > 1)
		{
			own->rows_to_rest--;
			return slot;
		}
		previous = MemoryContextSwitchTo(memory);
		passes = is_wanted(own, slot);
		MemoryContextSwitchTo(previous);
		if (!memory->isReset)
			MemoryContextReset(memory);
		if (passes)
			return slot;
	}
	return NULL;
}

static void
seek_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomSeek *own = (BloomSeek *) state;
	const CustomScan *plan = (const CustomScan *) state->ss.ps.plan;
	const SeekSpec *spec = own->spec = seek_spec_of(plan);
	Form_pg_attribute key;

	relay_begin(&own->node, 2, eflags);
	index_cursor_init(&own->cursor, spec, outerPlanState(state));
	key = TupleDescAttr(state->ss.ps.ps_ResultTupleDesc, spec->column - 1);
	own->key_length = key->attlen;
	own->key_by_value = key->attbyval;
	key_order_init(&own->own_order, spec, spec->type, spec->type);
	own->trial = (Tally){&own->node, 0};
	own->probe_tally = (Tally){&own->node, 1};
	own->has_probe = seek_probe_of(plan) != NULL;
	if (own->has_probe)
		probe_init(&own->probe, &own->probe_tally, seek_probe_of(plan),
				   USELESS_PASS_RATE);
	bloom_sources_begun++;
}

/* "joins" are the states of all merge joins in the tree. */
void
bloom_seek_link(PlanState *state, List *joins)
{
	BloomSeek *own = (BloomSeek *) state;
	const SeekSpec *spec = own->spec;
	ListCell *cell;

	foreach(cell, joins)
	{
		PlanState *join = lfirst(cell);
		PlanState *other;
		Form_pg_attribute key;

		if (!spec->follows_merge ||
			join->plan->plan_node_id != spec->merge_join)
			continue;
		other =
			spec->is_inner_side ? outerPlanState(join) : innerPlanState(join);
		key = TupleDescAttr(ExecGetResultType(other), spec->other_column - 1);
		own->merge = (MergeJoinState *) join;
		own->merge_bound =
			(Bound){0, spec->other_type, key->attlen, key->attbyval};
		key_order_init(&own->merge_order, spec, spec->type, spec->other_type);
	}
}

static void
seek_rescan(CustomScanState *state)
{
	BloomSeek *own = (BloomSeek *) state;

	index_cursor_release(&own->cursor);
	own->is_exhausted = own->is_at_one_key = own->run.has_begun = false;
	own->pace.spent = 0;
	if (own->has_probe)
		probe_rescan(&own->probe);
	relay_rescan(state);
}

static void
seek_end(CustomScanState *state)
{
	index_cursor_end(&((BloomSeek *) state)->cursor);
	node_end(state);
}

/* A merge join's inner side is behind only once the last mark is of no use. */
static void
seek_mark(CustomScanState *state)
{
	ExecMarkPos(outerPlanState(state));
}

static void
seek_restore(CustomScanState *state)
{
	ExecRestrPos(outerPlanState(state));
}

static void
seek_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	BloomSeek *own = (BloomSeek *) state;
	const Counters *counters = own->node.counters;

	if (own->spec->follows_merge)
		ExplainPropertyText("Follows", "merge join", es);
	if (own->has_probe)
	{
		ExplainOpenGroup("Bloom Filters", "Bloom Filters", false, es);
		ExplainOpenGroup("Bloom Filter", NULL, true, es);
		probe_explain(&own->probe, ancestors, es);
		ExplainCloseGroup("Bloom Filter", NULL, true, es);
		ExplainCloseGroup("Bloom Filters", "Bloom Filters", false, es);
	}
	ExplainPropertyBool("Steady",
						own->spec->keeps_runs ||
							(own->has_probe && own->probe.spec->is_steady),
						es);
	if (!es->analyze)
		return;
	ExplainPropertyInteger("Seeks", NULL, counters->index_searches, es);
	ExplainPropertyInteger("Rows Walked Past", NULL, counters->rows_removed,
						   es);
	if (counters->pauses > 0 || es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyInteger("Times Switched Off", NULL, counters->pauses,
							   es);
}

static const CustomExecMethods seek_exec_methods = {
	.CustomName = "Bloom Seek",
	.BeginCustomScan = seek_begin,
	.ExecCustomScan = seek_exec,
	.ReScanCustomScan = seek_rescan,
	.MarkPosCustomScan = seek_mark,
	.RestrPosCustomScan = seek_restore,
	.EndCustomScan = seek_end,
	COUNTERS_METHODS,
	.ExplainCustomScan = seek_explain,
};

Node *
bloom_seek_create(CustomScan *plan)
{
	return node_create(sizeof(BloomSeek), &seek_exec_methods);
}
