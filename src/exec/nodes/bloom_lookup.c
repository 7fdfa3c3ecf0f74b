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
#include "utils/array.h"
#include "utils/lsyscache.h"

#include "exec/executor.h"
#include "exec/nodes/bloom_lookup.h"
#include "exec/nodes/keeper.h"
#include "exec/row_keys.h"
#include "exec/summary/kept_rows.h"
#include "exec/summary/source.h"

typedef enum PassState
{
	PASS_NOT_BEGUN,
	PASS_AS_PLANNED, /* it gets the outer plan's rows */
	PASS_SEARCHING,	 /* it gets kept rows */
	PASS_KEEPING,	 /* it gets the source's further rows, which are kept */
	PASS_STREAMING,	 /* likewise, but there was no room or stake to keep them */
	PASS_OVER,
} PassState;

typedef struct Arm
{
	const ArmSpec *spec;
	RowKeys wanted; /* without the column for which there is an array */
	ExprState *array;
	KeyColumns *columns;
	ArrayMetaState elements;
} Arm;

struct BloomLookup
{
	Keeper keeper;
	const LookupSpec *spec;
	PlanState *source;
	const NestLoopState *loop; /* NULL until linked */
	bool computes; /* its quals and output, from the source's rows */

	/* All made when rows are first kept. */
	KeptRows *rows;
	int arm_count;
	Arm *arms;
	RowKeys *keys; /* for each index */
	ExprContext *key_context;

	PassState pass;
	double rows_read;  /* from the source, since it last began */
	double rows_given; /* in this pass */

	PlanState *scan;	 /* the outer plan, if its quals remove rows... */
	double rows_removed; /* ...and how many they had before this pass */
};

static inline bool
has_copy(const BloomLookup *lookup)
{
	return innerPlanState(lookup) != NULL;
}

static Size
memory_limit(const BloomLookup *lookup)
{
	return (Size) ((double) get_hash_memory_limit() *
				   lookup->spec->memory_share);
}

static void
prepare_arm(BloomLookup *lookup, Arm *arm)
{
	PlanState *state = &lookup->keeper.node.css.ss.ps;
	const ArmSpec *spec = arm->spec;
	List *wanted = spec->wanted.expressions;

	row_keys_init(&lookup->keys[spec->index], spec->keys.expressions, state);
	arm->columns = key_index_pair(&lookup->rows->table->indexes[spec->index],
								  &spec->wanted);
	if (spec->array != NULL)
	{
		ArrayMetaState *elements = &arm->elements;

		arm->array = ExecInitExpr((Expr *) spec->array, state);
		elements->element_type = ((Const *) llast(wanted))->consttype;
		get_typlenbyvalalign(elements->element_type, &elements->typlen,
							 &elements->typbyval, &elements->typalign);
		wanted = list_delete_last(list_copy(wanted));
	}
	row_keys_init(&arm->wanted, wanted, state);
}

/* Many nodes never keep a row, so this waits until one does. */
static void
prepare_keeping(BloomLookup *lookup)
{
	EState *estate = lookup->source->state;
	MemoryContext previous = MemoryContextSwitchTo(estate->es_query_cxt);
	List *specs = plan_of_node(&lookup->keeper.node)->custom_private;
	int jit_flags = estate->es_jit_flags;
	JoinKeys keys[MOST_ARMS];
	int index_count = 0;
	bool has_array = false;

	lookup->arm_count = list_length(specs) - 1;
	lookup->arms = palloc0((Size) lookup->arm_count * sizeof(Arm));
	for (int i = 0; i < lookup->arm_count; i++)
	{
		const ArmSpec *arm = lookup->arms[i].spec = list_nth(specs, i + 1);

		keys[arm->index] = arm->keys;
		index_count = Max(index_count, arm->index + 1);
		has_array |= arm->array != NULL;
	}

	/* In a spill, each element of an array would need a buffer. */
	lookup->rows = kept_rows_create(
		keys, index_count, ExecGetResultType(lookup->source),
		lookup->spec->columns, memory_limit(lookup), !has_array);
	lookup->keys = palloc0((Size) index_count * sizeof(RowKeys));

	/* So late, JIT would compile these by themselves, which takes too long. */
	estate->es_jit_flags = PGJIT_NONE;
	for (int i = 0; i < lookup->arm_count; i++)
		prepare_arm(lookup, &lookup->arms[i]);
	estate->es_jit_flags = jit_flags;
	lookup->key_context = CreateExprContext(estate);
	MemoryContextSwitchTo(previous);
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

/*
 * A scan of a large table starts where other scans of it are, and at that same
 * block on each rescan.  Its copy must do so too, to have the same order.
 */
static void
start_copy_at_same_block(ScanState *copy, const ScanState *planned)
{
	EState *estate = copy->ps.state;
	MemoryContext previous;

	if (!IsA(copy, SeqScanState) || copy->ss_currentScanDesc != NULL ||
		planned->ss_currentScanDesc == NULL)
		return;
	previous = MemoryContextSwitchTo(estate->es_query_cxt);
	copy->ss_currentScanDesc =
		table_beginscan(copy->ss_currentRelation, estate->es_snapshot, 0, NULL);
	((HeapScanDesc) copy->ss_currentScanDesc)->rs_startblock =
		((HeapScanDesc) planned->ss_currentScanDesc)->rs_startblock;
	MemoryContextSwitchTo(previous);
}

/* Also lets go of the page on which the last pass stopped. */
static void
begin_keeping(BloomLookup *lookup)
{
	PlanState *planned = outerPlanState(lookup);

	if (lookup->rows == NULL)
		prepare_keeping(lookup);
	if (has_copy(lookup) && lookup->keeper.longest_pass > 0)
	{
		ExecReScan(planned);
		start_copy_at_same_block((ScanState *) lookup->source,
								 (ScanState *) planned);
	}
	ExecReScan(lookup->source);
	lookup->rows_read = 0;
	keeper_begin_keeping(&lookup->keeper);
}

static void
want_elements(BloomLookup *lookup, Arm *arm, Datum *key)
{
	bool is_null;
	Datum array = ExecEvalExpr(arm->array, lookup->key_context, &is_null);
	ArrayIterator elements;

	if (is_null)
		return;
	elements =
		array_create_iterator(DatumGetArrayTypeP(array), 0, &arm->elements);
	while (array_iterate(elements, &key[arm->wanted.count], &is_null))
	{
		CHECK_FOR_INTERRUPTS();
		if (!is_null)
			kept_rows_want(lookup->rows, arm->spec->index, arm->columns, key);
	}
}

/*
 * The condition would compute the wanted key only if it met a row, and so do
 * we, since that can fail.
 */
static inline void
begin_search(BloomLookup *lookup)
{
	ExprContext *context = lookup->key_context;
	TupleTableSlot *outer =
		lookup->loop != NULL
			? lookup->loop->js.ps.ps_ExprContext->ecxt_outertuple
			: NULL;
	MemoryContext previous =
		MemoryContextSwitchTo(context->ecxt_per_tuple_memory);

	lookup->keeper.node.counters->look_ups++;
	kept_rows_begin_search(lookup->rows);
	for (int i = 0; i < lookup->arm_count && lookup->rows_read > 0; i++)
	{
		Arm *arm = &lookup->arms[i];
		Datum key[MAX_KEY_COLUMNS];

		if (!row_keys_read(&arm->wanted, context, outer, key))
			continue;
		if (arm->array != NULL)
			want_elements(lookup, arm, key);
		else
			kept_rows_want(lookup->rows, arm->spec->index, arm->columns, key);
	}
	MemoryContextSwitchTo(previous);
}

static bool
keep_row(BloomLookup *lookup, TupleTableSlot *slot)
{
	ExprContext *context = lookup->key_context;
	MemoryContext previous =
		MemoryContextSwitchTo(context->ecxt_per_tuple_memory);
	Datum values[MOST_ARMS][MAX_KEY_COLUMNS];
	const Datum *keys[MOST_ARMS];
	bool has_key = false;
	bool fits;

	ResetExprContext(context);
	context->ecxt_outertuple = context->ecxt_innertuple = slot;
	for (int i = 0; i < lookup->rows->table->index_count; i++)
	{
		keys[i] = row_keys_compute(&lookup->keys[i], context, slot, values[i])
					  ? values[i]
					  : NULL;
		has_key |= keys[i] != NULL;
	}
	fits = !has_key || kept_rows_add(lookup->rows, keys, slot);
	MemoryContextSwitchTo(previous);
	return fits;
}

/* The source's next row, which is kept if there is room and stake for it. */
static TupleTableSlot *
read_and_keep(BloomLookup *lookup)
{
	TupleTableSlot *slot = ExecProcNode(lookup->source);

	if (TupIsNull(slot))
	{
		lookup_table_finish(lookup->rows->table);
		lookup->keeper.kept = KEPT_ALL;
		lookup->pass = PASS_OVER;
		return NULL;
	}
	lookup->rows_read++;
	if (!keeper_pay_for_row(&lookup->keeper, &lookup->rows->table->indexes[0],
							lookup->rows->spill))
		forget_rows(lookup, KEPT_NONE);
	else if (!keep_row(lookup, slot))
	{
		forget_rows(lookup, KEPT_NEVER);
		lookup->keeper.node.counters->overflows++;
	}
	if (lookup->keeper.kept != KEPT_SOME)
		lookup->pass = PASS_STREAMING;
	return slot;
}

static double
rows_removed_so_far(const BloomLookup *lookup)
{
	const BloomNode *node = (const BloomNode *) lookup->scan;
	double rows;

	if (lookup->scan == NULL)
		return 0;
	rows = lookup->scan->instrument->nfiltered1;
	for (int i = 0; is_bloom_node(lookup->scan->plan, BLOOM_SCAN) &&
					i < node->counter_count;
		 i++)
		rows += (double) node->counters[i].rows_removed;
	return rows;
}

/* Settle the pass that is over with the stake. */
static inline void
end_pass(BloomLookup *lookup)
{
	Keeper *keeper = &lookup->keeper;
	double removed;

	switch (lookup->pass)
	{
		case PASS_NOT_BEGUN:
			break;
		case PASS_AS_PLANNED:
			removed = rows_removed_so_far(lookup) - lookup->rows_removed;
			lookup->rows_removed += removed;
			keeper_note_pass(keeper, lookup->rows_given + removed,
							 lookup->rows_given +
								 (has_copy(lookup) ? removed : 0));
			break;
		case PASS_STREAMING:
			keeper_note_pass(keeper, lookup->rows_read, lookup->rows_read);
			ExecReScan(lookup->source);
			break;
		case PASS_SEARCHING:
		case PASS_KEEPING:
		case PASS_OVER:
			stake_note_saving(&keeper->stake,
							  (double) kept_rows_position(lookup->rows) -
								  lookup->rows_given);
			break;
	}
	lookup->pass = PASS_NOT_BEGUN;
	lookup->rows_given = 0;
}

static bool
should_keep(const BloomLookup *lookup)
{
	const Keeper *keeper = &lookup->keeper;

	return (lookup->loop != NULL || !lookup->spec->is_for_loop) &&
		   keeper->longest_pass >= lookup->spec->fewest_rows &&
		   keeper_should_begin(keeper, memory_limit(lookup));
}

static inline void
begin_pass(BloomLookup *lookup)
{
	Keeper *keeper = &lookup->keeper;
	PlanState *planned = outerPlanState(lookup);

	keeper->stake.passes++;
	if (keeper->kept == KEPT_NONE && should_keep(lookup))
		begin_keeping(lookup);
	if (keeper->kept == KEPT_SOME || keeper->kept == KEPT_ALL)
	{
		begin_search(lookup);
		lookup->pass = PASS_SEARCHING;
		return;
	}

	/* With changed parameters, it rescans itself. */
	if (keeper->stake.passes > 1 && planned->chgParam == NULL)
		ExecReScan(planned);
	keeper->node.counters->passes++;
	lookup->pass = PASS_AS_PLANNED;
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
				lookup->rows_read++;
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
			return ExecProject(state->ps_ProjInfo);
		InstrCountFiltered1(state, 1);
	}
}

/* Are the keys of all rows in memory, and will they stay as they are? */
bool
lookup_knows_all_keys(const BloomLookup *lookup)
{
	return lookup->keeper.kept == KEPT_ALL && lookup->rows->spill == NULL &&
		   !bms_overlap(lookup->keeper.node.css.ss.ps.chgParam,
						lookup->source->plan->allParam);
}

/* Then set the flags of those rows of a page for which this arm finds any. */
void
lookup_mark_partners(BloomLookup *lookup, int arm, const KeyBatch *batch,
					 bool *has_partner)
{
	const Arm *own = &lookup->arms[arm];
	RowNumber rows[MaxHeapTuplesPerPage];

	key_index_find_batch(&lookup->rows->table->indexes[own->spec->index],
						 own->columns, batch, rows);
	for (int i = 0; i < batch->count; i++)
		has_partner[i] |= rows[i] != NO_ROW;
}

/*
 * A scan counts the rows that its quals remove if it has somewhere to.  It is
 * spared the wrapper that would time each row that it returns.
 */
static void
count_removed_rows(BloomLookup *lookup)
{
	PlanState *scan = outerPlanState(lookup);

	while (is_any_bloom_node(scan->plan) && outerPlanState(scan) != NULL)
		scan = outerPlanState(scan);
	if (scan->qual == NULL && !is_bloom_node(scan->plan, BLOOM_SCAN))
		return;
	lookup->scan = scan;
	if (scan->instrument == NULL)
	{
		scan->instrument = InstrAlloc(1, 0, false);
		scan->ExecProcNode = scan->ExecProcNodeReal;
	}
}

static void
lookup_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomLookup *lookup = (BloomLookup *) state;
	PlanState *own = &state->ss.ps;
	Plan *copy = innerPlan(own->plan);

	lookup->spec = linitial(((CustomScan *) own->plan)->custom_private);
	lookup->computes = !lookup->spec->is_for_loop;
	keeper_begin(&lookup->keeper, &lookup->spec->keeping, lookup_exec, eflags);
	lookup->source = outerPlanState(own);
	if (copy != NULL)
		lookup->source = innerPlanState(own) =
			ExecInitNode(copy, estate, eflags);

	/* The server makes no projection if there is nothing to return. */
	if (lookup->computes && own->ps_ProjInfo == NULL)
		ExecAssignProjectionInfo(own, NULL);
	count_removed_rows(lookup);
	if (lookup->spec->address_param >= 0)
		estate->es_param_exec_vals[lookup->spec->address_param].value =
			PointerGetDatum(lookup);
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
