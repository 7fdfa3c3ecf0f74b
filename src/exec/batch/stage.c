/*
 * stage.c
 *		What all stages share: gathering a node's rows, and taking over.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "exec/batch/stage.h"
#include "exec/summary/key_columns.h"
#include "exec/understudy.h"
#include "spec/batches.h"
#include "spec/costs.h"

/* The node may be in the middle of its rows. */
Stage *
stage_create(Pipeline *pipeline, PlanState *top, Bitmapset *wanted)
{
	MemoryContext memory = AllocSetContextCreate(
		pipeline->memory, "batch stage", ALLOCSET_DEFAULT_SIZES);
	Size places = (Size) ExecGetResultType(top)->natts + 1;
	const StageMethods *methods;
	PlanState *node = top;
	Stage *stage;

	while (is_idle_relay(node->plan))
		node = outerPlanState(node);
	methods = pipeline->methods_for(node);
	stage = MemoryContextAllocZero(memory, methods != NULL ? methods->size
														   : sizeof(Stage));
	stage->pipeline = pipeline;
	stage->methods = methods;
	stage->memory = memory;
	stage->batch_memory =
		AllocSetContextCreate(memory, "batch", ALLOCSET_DEFAULT_SIZES);
	stage->top = top;
	stage->node = node;
	stage->wanted = wanted;
	stage->columns = MemoryContextAllocZero(memory, places * sizeof(Vector *));
	stage->gathered = MemoryContextAllocZero(memory, places * sizeof(Vector *));

	/* A hash join asks for one row before it knows that it wants them all. */
	stage->patience = pipeline->options->is_forced ? 2 : ROWS_BEFORE_BATCHES;
	if (methods == NULL)
		stage->patience = NEVER;
	return stage;
}

/* Release what it and those below it hold.  The nodes stay as they are. */
void
stage_end(Stage *stage)
{
	if (stage->input != NULL)
		stage_end(stage->input);
	if (stage->methods != NULL && stage->methods->end != NULL)
		stage->methods->end(stage);
	MemoryContextDelete(stage->memory);
}

/*
 * Shorten batches so that one could hold this value, detoasted, in each row.  A
 * batch that is longer already must end with the value's row.
 */
void
stage_allow_for(const Stage *stage, Datum varlena)
{
	Pipeline *pipeline = stage->pipeline;
	Size rows = LARGEST_BATCH_BYTES / toast_raw_datum_size(varlena);

	pipeline->most_rows = (int) Min((Size) pipeline->most_rows, Max(rows, 1));
}

static TupleTableSlot *
no_more_rows(void *unused)
{
	return NULL;
}

static pg_noinline void
try_to_take_over(Stage *stage)
{
	MemoryContext previous = MemoryContextSwitchTo(stage->memory);

	if (stage->methods->take_over(stage))
		stage->state = STAGE_BY_BATCHES;
	MemoryContextSwitchTo(previous);
}

/*
 * The node's next row, while it runs by itself; NULL at the end.  Either can
 * change the stage's state.
 */
TupleTableSlot *
stage_next_row(Stage *stage)
{
	PlanState **ended_input = stage->ended_input;
	TupleTableSlot *slot;

	/* A scan that is asked again after its end would start again. */
	Assert(stage->state == STAGE_BY_ROWS);
	stage->ended_input = NULL;
	slot =
		likely(ended_input == NULL)
			? ExecProcNode(stage->top)
			: run_with_understudy(stage->top, ended_input, no_more_rows, NULL);
	if (TupIsNull(slot))
	{
		stage->state = STAGE_ENDED;
		return NULL;
	}
	if (unlikely(++stage->rows_seen >= stage->patience) && stage->kept == NULL)
		try_to_take_over(stage);
	return slot;
}

typedef struct GatheredColumn
{
	int index; /* in the slot */
	int16 length;
	bool by_value;
	Vector *vector;
} GatheredColumn;

static int
prepare_gathering(Stage *stage, GatheredColumn *columns)
{
	TupleDesc descriptor = ExecGetResultType(stage->top);
	int count = 0;

	foreach_member(number, stage->wanted)
	{
		Form_pg_attribute attribute = TupleDescAttr(descriptor, number - 1);

		if (stage->gathered[number] == NULL)
			stage->gathered[number] = vector_create(stage->memory);
		stage->columns[number] = stage->gathered[number];
		columns[count++] =
			(GatheredColumn){number - 1, attribute->attlen, attribute->attbyval,
							 stage->gathered[number]};
	}
	return count;
}

static inline void
gather_value(const Stage *stage, const GatheredColumn *column,
			 const TupleTableSlot *slot, int row)
{
	Datum value = slot->tts_values[column->index];
	bool is_null = slot->tts_isnull[column->index];

	if (is_null)
		value = 0;
	else if (column->by_value)
		value = sign_extended(value, column->length);
	else
	{
		value = datumCopy(value, false, column->length);
		if (column->length == -1 && unlikely(varlena_is_heavy(value)))
			stage_allow_for(stage, value);
	}
	column->vector->values[row] = value;
	column->vector->nulls[row] = is_null;
}

static void
gather_rows(Stage *stage)
{
	GatheredColumn *columns = MemoryContextAlloc(
		stage->batch_memory,
		(Size) bms_num_members(stage->wanted) * sizeof(GatheredColumn));
	const int width = prepare_gathering(stage, columns);
	TupleTableSlot *slot;
	int count = 0;

	while (count < stage->pipeline->most_rows &&
		   stage->state == STAGE_BY_ROWS &&
		   (slot = stage_next_row(stage)) != NULL)
	{
		MemoryContext previous = MemoryContextSwitchTo(stage->batch_memory);

		if (width > 0)
			slot_getsomeattrs(slot, columns[width - 1].index + 1);
		for (int i = 0; i < width; i++)
			gather_value(stage, &columns[i], slot, count);
		count++;
		if (unlikely(stage->kept != NULL))
		{
			MemoryContextSwitchTo(GetMemoryChunkContext(stage->kept));
			*stage->kept =
				lappend(*stage->kept, ExecCopySlotMinimalTuple(slot));
		}
		MemoryContextSwitchTo(previous);
	}
	stage->rows = &stage->own_rows;
	select_first(stage->rows, count);
}

/* Of the nodes that the stage stands for, the one after this; else NULL. */
static PlanState *
node_below(const Stage *stage, const PlanState *node)
{
	return node != stage->node ? outerPlanState(node) : NULL;
}

/* EXPLAIN ANALYZE credits those nodes with the rows and the time. */
static void
work_on_batch(Stage *stage)
{
	PlanState *measured = stage->top->instrument != NULL ? stage->top : NULL;

	for (PlanState *node = measured; node != NULL;
		 node = node_below(stage, node))
		InstrStartNode(node->instrument);
	if (!stage->methods->next_batch(stage))
	{
		stage->state = stage->ended_input != NULL ? STAGE_BY_ROWS : STAGE_ENDED;
		stage->rows = &stage->own_rows;
		stage->rows->count = 0;
	}
	for (PlanState *node = measured; node != NULL;
		 node = node_below(stage, node))
		InstrStopNode(node->instrument, stage->rows->count);
}

/*
 * Step to the next batch, which has at least one row; false at the end.  Its
 * values last until the next call, as does what its reader allocates in
 * "batch_memory".
 */
bool
stage_next_batch(Stage *stage)
{
	Pipeline *pipeline = stage->pipeline;

	check_stack_depth();
	do
	{
		CHECK_FOR_INTERRUPTS();
		if (!stage->batch_memory->isReset)
		{
			if (MemoryContextMemAllocated(stage->batch_memory, false) >
				LARGEST_BATCH_BYTES)
				pipeline->most_rows = Max(pipeline->most_rows / 8, 1);
			MemoryContextReset(stage->batch_memory);
		}
		switch (stage->state)
		{
			case STAGE_BY_ROWS:
				gather_rows(stage);
				break;
			case STAGE_BY_BATCHES:
				work_on_batch(stage);
				break;
			case STAGE_ENDED:
				return false;
		}
	} while (stage->rows->count == 0);
	return true;
}

/* What the plan computes for our readers: its quals and the wanted columns. */
List *
stage_expressions(const Stage *stage, const Plan *plan)
{
	List *expressions = list_copy(plan->qual);

	foreach_member(number, stage->wanted)
		expressions = lappend(
			expressions,
			list_nth_node(TargetEntry, plan->targetlist, number - 1)->expr);
	return expressions;
}

/* Prepare to compute those. */
void
stage_compile(Stage *stage, const Plan *plan, ColumnFetcher fetch)
{
	stage->scope = (Scope){fetch, stage, stage->pipeline->context};
	stage->quals = expression_compile_list(&stage->scope, plan->qual);
	stage->outputs = expression_compile_list(
		&stage->scope, list_copy_tail(stage_expressions(stage, plan),
									  list_length(plan->qual)));
}

/* Compute the wanted columns, for the rows that are left. */
void
stage_project(Stage *stage)
{
	int i = 0;

	foreach_member(number, stage->wanted)
		stage->columns[number] =
			expression_compute(list_nth(stage->outputs, i++), stage->rows);
}

/* The ColumnFetcher of a stage whose rows keep their places in its input. */
const Vector *
stage_fetch_from_input(void *stage, const Var *column, const Selection *rows,
					   Vector *room)
{
	return ((const Stage *) stage)->input->columns[column->varattno];
}
