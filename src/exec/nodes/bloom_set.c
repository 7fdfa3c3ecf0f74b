/*
 * bloom_set.c
 *		Bloom Set: keeps the keys that the subquery of an IN has given so far.
 *
 * PostgreSQL does not hash a subquery that it expects to be large.  It reads it
 * again for each row, up to the first match.  This node stands on top of such a
 * subquery.  It seeks a key among those that it has read, and only then reads
 * on, up to that same first match.
 *
 * A Bloom Scan asks it directly.  Any other caller puts the key that it seeks
 * into parameters, and gets at most one row that settles its own test: that
 * key, or a NULL.  A caller that does neither gets the subquery's rows.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "miscadmin.h"

#include "exec/executor.h"
#include "exec/nodes/bloom_set.h"
#include "exec/nodes/keeper.h"
#include "exec/row_keys.h"
#include "exec/summary/growing_set.h"

typedef enum CallState
{
	CALL_NOT_BEGUN,
	CALL_WITH_KEY, /* not begun either, and the parameters say what is sought */
	CALL_AS_PLANNED,
	CALL_OVER,
} CallState;

struct BloomSet
{
	Keeper keeper;
	const SetSpec *spec;
	RowKeys row_keys;

	/* All made when keys are first kept. */
	GrowingSet *keys;
	KeyColumns *wanted;
	ExprContext *row_context;

	bool has_null;

	CallState call;
	double rows_given; /* in this call */
};

static void
note_size(BloomSet *set)
{
	const GrowingSet *keys = set->keys;

	if (keys != NULL)
		keeper_note_size(&set->keeper, keys->index.keys + keys->spilled,
						 keys->memory.used, keys->spill);
}

int64
set_size(BloomSet *set)
{
	note_size(set);
	return set->keeper.node.counters->size;
}

static void
forget_keys(BloomSet *set, KeptState state)
{
	note_size(set);
	growing_set_reset(set->keys);
	set->keeper.kept = state;
}

static void
give_up(BloomSet *set)
{
	forget_keys(set, KEPT_NEVER);
	set->keeper.node.counters->overflows++;
}

static void
begin_keeping(BloomSet *set)
{
	PlanState *state = &set->keeper.node.css.ss.ps;
	MemoryContext previous = MemoryContextSwitchTo(state->state->es_query_cxt);

	if (set->keys == NULL)
	{
		set->keys = growing_set_create(&set->spec->keys);
		set->wanted = key_index_pair(&set->keys->index, &set->spec->wanted);
		set->row_context = CreateExprContext(state->state);
	}
	ExecReScan(outerPlanState(state));
	set->has_null = false;
	keeper_begin_keeping(&set->keeper);
	MemoryContextSwitchTo(previous);
}

/* False if keeping has to wait for a larger stake. */
static inline bool
pay_for_key(BloomSet *set)
{
	Keeper *keeper = &set->keeper;
	const GrowingSet *keys = set->keys;

	if (keeper_wants_sample(keeper) &&
		!keeper_judge_sample(keeper, &keys->index,
							 (double) (keys->index.keys + keys->spilled),
							 keeper->rows_read))
		return false;
	return keeper_pay_for_row(keeper, &keys->index, keys->spill);
}

/* Keep a row's key if we can.  True if it is the wanted one, which may be NULL. */
static inline bool
take_row(BloomSet *set, TupleTableSlot *slot, KeyColumns *columns,
		 const KeyField *wanted)
{
	const KeyColumns *kept = set->keys->index.layout.columns;
	Datum key[MAX_KEY_COLUMNS];
	KeyField fields[MAX_KEY_COLUMNS];

	keeper_note_row(&set->keeper);
	if (!row_keys_read(&set->row_keys, set->row_context, slot, key))
	{
		set->has_null = true;
		return false;
	}
	keeper_note_key(&set->keeper, &set->keys->index, key);
	key_fields_of(kept, key, fields);
	if (!pay_for_key(set))
		forget_keys(set, KEPT_NONE);
	else if (!growing_set_add(set->keys, fields))
		give_up(set);
	return wanted != NULL && keys_are_equal(columns, kept, wanted, fields);
}

/*
 * Read on, up to the key, the subquery's end, or the end of keeping.  True if
 * the key came.  No row matches a NULL, so PostgreSQL would read them all.
 */
static bool
read_up_to(BloomSet *set, KeyColumns *columns, const KeyField *wanted)
{
	EState *estate = set->keeper.node.css.ss.ps.state;
	ScanDirection direction = estate->es_direction;
	MemoryContext previous = CurrentMemoryContext;
	bool is_found = false;
	bool is_at_end = false;

	estate->es_direction = ForwardScanDirection;
	while (!is_found && !is_at_end && set->keeper.kept == KEPT_SOME)
	{
		TupleTableSlot *slot;

		MemoryContextSwitchTo(estate->es_query_cxt);
		slot = ExecProcNode(outerPlanState(set));
		MemoryContextSwitchTo(set->row_context->ecxt_per_tuple_memory);
		is_at_end = TupIsNull(slot);
		is_found = !is_at_end && take_row(set, slot, columns, wanted);
	}
	if (!growing_set_settle(set->keys))
		give_up(set);
	else if (is_at_end)
	{
		key_index_finish(&set->keys->index);
		set->keeper.kept = KEPT_ALL;
	}
	estate->es_direction = direction;
	MemoryContextSwitchTo(previous);
	return is_found;
}

static void
end_call(BloomSet *set)
{
	if (set->call == CALL_AS_PLANNED)
		keeper_note_pass(&set->keeper, set->rows_given, set->rows_given);
	set->call = CALL_NOT_BEGUN;
	set->rows_given = 0;
}

/*
 * An empty subquery has no key, not even a NULL.  Otherwise a NULL on either
 * side makes the answer for one column NULL.  Of several columns, another may
 * differ all the same, and only the rows themselves can tell.
 */
static inline SetAnswer
answer_for_absent(const BloomSet *set, bool is_null)
{
	if (set->keeper.rows_read == 0 || (!is_null && !set->has_null))
		return ANSWER_FALSE;
	return set->row_keys.count == 1 ? ANSWER_NULL : NO_ANSWER;
}

static SetAnswer
seek(BloomSet *set, KeyColumns *columns, const Datum *key)
{
	Keeper *keeper = &set->keeper;
	KeyField wanted[MAX_KEY_COLUMNS];

	keeper->stake.passes++;
	if (keeper->kept == KEPT_NONE && keeper_should_begin(keeper))
		begin_keeping(set);
	if (keeper->kept != KEPT_SOME && keeper->kept != KEPT_ALL)
		return NO_ANSWER;
	if (columns == NULL)
		columns = set->wanted;
	keeper->node.counters->look_ups++;
	if (key != NULL)
		key_fields_of(columns, key, wanted);
	if (key != NULL && growing_set_has(set->keys, columns, wanted))
	{
		/* We do not know where it was, and take a tenth of the way. */
		stake_note_saving(&keeper->stake, set->keeper.rows_read / 10);
		return ANSWER_TRUE;
	}
	stake_note_saving(&keeper->stake, set->keeper.rows_read);
	if (keeper->kept == KEPT_SOME &&
		read_up_to(set, columns, key != NULL ? wanted : NULL))
		return ANSWER_TRUE;
	return keeper->kept == KEPT_ALL ? answer_for_absent(set, key == NULL)
									: NO_ANSWER;
}

/*
 * For a scan.  The key is NULL if it has a NULL, and "columns" are paired with
 * the subquery's.  May leak into the current context.
 */
SetAnswer
set_answer(BloomSet *set, KeyColumns *columns, const Datum *key)
{
	PlanState *state = &set->keeper.node.css.ss.ps;
	SetAnswer answer;

	if (state->chgParam != NULL)
	{
		MemoryContext previous =
			MemoryContextSwitchTo(state->state->es_query_cxt);

		ExecReScan(state);
		MemoryContextSwitchTo(previous);
	}
	end_call(set);
	if (state->instrument != NULL)
		InstrStartNode(state->instrument);
	answer = seek(set, columns, key);
	if (state->instrument != NULL)
		InstrStopNode(state->instrument, 0);
	return answer;
}

/* Does it have keys, which are those of the subquery as it is now? */
bool
set_is_ready(const BloomSet *set)
{
	return (set->keeper.kept == KEPT_SOME || set->keeper.kept == KEPT_ALL) &&
		   set->keeper.node.css.ss.ps.chgParam == NULL;
}

/*
 * Then flag the rows of a page for which the keys in memory show that NOT IN is
 * not true.  Returns whether it is true for all others.
 */
bool
set_mark_failing(BloomSet *set, KeyColumns *columns, const KeyBatch *batch,
				 bool *fails)
{
	bool is_whole = set->keeper.kept == KEPT_ALL;
	bool knows_all = is_whole && set->keys->spill == NULL;
	RowNumber rows[MaxHeapTuplesPerPage];
	int failing = 0;

	key_index_find_batch(&set->keys->index, columns, batch, rows);
	for (int i = 0; i < batch->count; i++)
	{
		SetAnswer otherwise =
			is_whole ? answer_for_absent(set, batch->nulls[i]) : NO_ANSWER;

		fails[i] = rows[i] != NO_ROW || otherwise == ANSWER_NULL;
		knows_all &= fails[i] || otherwise == ANSWER_FALSE;
		failing += fails[i];
	}
	set->keeper.node.counters->look_ups += knows_all ? batch->count : failing;
	stake_note_saving(&set->keeper.stake, failing * set->keeper.rows_read / 10);
	return knows_all;
}

/* A row that the caller's test takes for equal to the key, or one of NULLs. */
static TupleTableSlot *
settling_row(BloomSet *set, const Datum *key)
{
	TupleTableSlot *slot = set->keeper.node.css.ss.ps.ps_ResultTupleSlot;
	const KeyColumns *kept = set->keys->index.layout.columns;

	ExecStoreAllNullTuple(slot);
	for (int i = 0; key != NULL && i < kept->count; i++)
	{
		const KeyColumn *column = &set->wanted->column[i];
		int at = set->row_keys.columns[i] - 1;

		slot->tts_isnull[at] = false;
		slot->tts_values[at] =
			column->form != KEY_WORD
				? key[i]
				: key_field_to_datum(&kept->column[i],
									 key_field_of(column, KEY_WORD, key[i]));
	}
	return slot;
}

/* NULL if no row is needed; the call is then over if that is the answer. */
static TupleTableSlot *
answer_caller(BloomSet *set)
{
	ExprContext *context = set->keeper.node.css.ss.ps.ps_ExprContext;
	MemoryContext previous;
	Datum key[MAX_KEY_COLUMNS] = {0};
	bool has_null = false;
	TupleTableSlot *slot = NULL;
	SetAnswer answer;
	ListCell *cell;

	foreach(cell, set->spec->wanted.expressions)
	{
		const ParamExecData *param =
			&context->ecxt_param_exec_vals[lfirst_node(Param, cell)->paramid];

		key[foreach_current_index(cell)] = param->value;
		has_null |= param->isnull;
	}
	ResetExprContext(context);
	previous = MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	answer = seek(set, NULL, has_null ? NULL : key);
	if (answer == ANSWER_TRUE || answer == ANSWER_NULL)
		slot = settling_row(set, answer == ANSWER_TRUE ? key : NULL);
	MemoryContextSwitchTo(previous);
	set->call = answer == NO_ANSWER ? CALL_NOT_BEGUN : CALL_OVER;
	return slot;
}

static TupleTableSlot *
set_exec(PlanState *state)
{
	BloomSet *set = (BloomSet *) state;
	TupleTableSlot *slot;

	for (;;)
	{
		switch (set->call)
		{
			case CALL_WITH_KEY:
				if ((slot = answer_caller(set)) != NULL)
					return slot;
				break;

			/* This takes the subquery away from where keeping would go on. */
			case CALL_NOT_BEGUN:
				if (set->keeper.kept == KEPT_SOME)
					forget_keys(set, KEPT_NONE);
				if (outerPlanState(state)->chgParam == NULL)
					ExecReScan(outerPlanState(state));
				set->keeper.node.counters->passes++;
				set->call = CALL_AS_PLANNED;
				break;

			case CALL_AS_PLANNED:
				set->rows_given++;
				return ExecProcNode(outerPlanState(state));

			case CALL_OVER:
				return NULL;
		}
	}
}

static void
set_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomSet *set = (BloomSet *) state;

	set->spec = linitial(((CustomScan *) state->ss.ps.plan)->custom_private);
	keeper_begin(&set->keeper, &set->spec->keeping, 1, set_exec, eflags);
	row_keys_init(&set->row_keys, set->spec->keys.expressions, &state->ss.ps);
}

static void
set_rescan(CustomScanState *state)
{
	BloomSet *set = (BloomSet *) state;
	const Bitmapset *changed = state->ss.ps.chgParam;
	const Param *first = linitial(set->spec->wanted.expressions);

	end_call(set);
	if (bms_is_member(first->paramid, changed))
		set->call = CALL_WITH_KEY;
	if (!bms_overlap(changed, outerPlanState(state)->plan->allParam))
		return;
	if (set->keeper.kept == KEPT_SOME || set->keeper.kept == KEPT_ALL)
		forget_keys(set, KEPT_NONE);
	keeper_note_change(&set->keeper);
}

static void
set_shutdown(CustomScanState *state)
{
	note_size((BloomSet *) state);
	counters_shutdown(state);
}

static void
set_end(CustomScanState *state)
{
	if (((BloomSet *) state)->keys != NULL)
		growing_set_reset(((BloomSet *) state)->keys);
	node_end(state);
}

static void
set_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	static const KeeperLabels labels = {"Key Set", "exact", "Keys",
										"Key Set Size"};
	BloomSet *set = (BloomSet *) state;
	const JoinKeys *keys = &set->spec->keys;

	ExplainPropertyInteger("Runtime Filter", NULL, keys->filter_id, es);
	ExplainPropertyText(
		"Bloom Key", node_deparse_keys(state, keys->expressions, ancestors, es),
		es);
	ExplainPropertyText("Key Source", "subquery", es);
	note_size(set);
	keeper_explain(&set->keeper, &labels, es);
}

static const CustomExecMethods set_exec_methods = {
	.CustomName = "Bloom Set",
	.BeginCustomScan = set_begin,
	.ReScanCustomScan = set_rescan,
	.EndCustomScan = set_end,
	KEEPER_METHODS(set_shutdown),
	.ExplainCustomScan = set_explain,
};

Node *
bloom_set_create(CustomScan *plan)
{
	return node_create(sizeof(BloomSet), &set_exec_methods);
}
