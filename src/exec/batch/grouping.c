/*
 * grouping.c
 *		One pass over an aggregation's input, which gives partial groups.
 *
 * Rows are put into groups until those fill their memory.  If they have taken
 * in many rows each, they are flushed to the final step, and we begin anew.
 * Otherwise they stay, and the rows of any other group are left over.
 *
 * A sum of floats depends on the order of its additions, and (a + b) + (c + d)
 * is not ((a + b) + c) + d.  So where order matters, a group may have only one
 * part with several rows, its first.  After a flush, each row goes alone.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/memutils.h"

#include "exec/batch/aggregates.h"
#include "exec/batch/grouping.h"
#include "exec/batch/groups.h"
#include "exec/batch/pipeline.h"
#include "spec/batches.h"
#include "spec/costs.h"

struct Grouping
{
	const GroupSpec *spec;
	Stage *input;
	int64 rows;
	bool has_read_all;

	Scope scope;
	Groups *groups;
	GroupSearch search;
	bool is_full;
	int64 handed_over;		  /* of the groups */
	MemoryContext row_memory; /* for the last of those */

	/* The rows of the current batch that have found no group. */
	Selection leftovers;
	int next_leftover;

	int aggregate_count; /* with the columns that are carried along */
	Aggregate aggregates[FLEXIBLE_ARRAY_MEMBER];
};

static const Vector *
fetch_column(void *grouping, const Var *column, const Selection *rows,
			 Vector *room)
{
	return ((const Grouping *) grouping)->input->columns[column->varattno];
}

static Bitmapset *
wanted_columns(const GroupSpec *spec)
{
	Bitmapset *wanted = columns_read_by((Node *) spec->aggregates, OUTER_VAR);
	List *columns = list_concat_copy(spec->key_columns, spec->carried_columns);
	ListCell *cell;

	foreach(cell, columns)
		wanted = bms_add_member(wanted, lfirst_int(cell));
	return wanted;
}

/* Returns the size of a group's states. */
static Size
init_aggregates(Grouping *own, List *input_columns)
{
	int calls = list_length(own->spec->aggregates);
	Size size = 0;

	for (int i = 0; i < own->aggregate_count; i++)
	{
		Aggregate *aggregate = &own->aggregates[i];

		if (i < calls)
		{
			aggregate->column = list_length(input_columns) + i;
			aggregate_init(aggregate, list_nth(own->spec->aggregates, i),
						   &own->scope);
		}
		else
		{
			aggregate->column =
				list_nth_int(own->spec->carried_columns, i - calls) - 1;
			aggregate_init_carrying(
				aggregate,
				makeVarFromTargetEntry(
					OUTER_VAR, list_nth(input_columns, aggregate->column)),
				&own->scope);
		}
		aggregate->offset = size;
		size += MAXALIGN(aggregate->methods->state_size);
	}
	return size;
}

Grouping *
grouping_begin(Pipeline *pipeline, PlanState *input, const GroupSpec *spec)
{
	int count =
		list_length(spec->aggregates) + list_length(spec->carried_columns);
	MemoryContext previous = MemoryContextSwitchTo(pipeline->memory);
	Grouping *own = palloc0(offsetof(Grouping, aggregates) +
							(Size) count * sizeof(Aggregate));

	own->spec = spec;
	own->input = pipeline_begin(pipeline, input, wanted_columns(spec));
	own->scope = (Scope){fetch_column, own, pipeline->context};
	own->row_memory = AllocSetContextCreate(
		CurrentMemoryContext, "partial group", ALLOCSET_DEFAULT_SIZES);
	own->aggregate_count = count;
	own->groups = groups_create(ExecGetResultType(input), spec->key_columns,
								init_aggregates(own, input->plan->targetlist));
	for (int i = 0; i < count; i++)
		aggregate_set_memory(&own->aggregates[i], groups_memory(own->groups),
							 own->row_memory);
	MemoryContextSwitchTo(previous);
	return own;
}

static void
add_next_batch(Grouping *own)
{
	Stage *input = own->input;
	bool has_batch = pipeline_next_batch(input);
	char *states[BATCH_ROWS];
	MemoryContext previous;
	Selection *rows;

	own->has_read_all = input->state == STAGE_ENDED;
	own->leftovers.count = own->next_leftover = 0;
	if (!has_batch)
		return;
	rows = input->rows;
	previous = MemoryContextSwitchTo(input->batch_memory);
	groups_find(own->groups, input->columns, rows, own->search, states);
	if (own->search == ONLY_FIND)
	{
		select_rows(&own->leftovers, row, rows, states[row] == NULL);
		select_rows(rows, row, rows, states[row] != NULL);
	}
	scope_enter_batch(&own->scope, rows);
	for (int i = 0; i < own->aggregate_count; i++)
		aggregate_advance(&own->aggregates[i], states, rows);
	MemoryContextSwitchTo(previous);
	own->rows += rows->count;
	own->is_full = own->search != FIND_OR_ADD || groups_are_full(own->groups);
}

static inline bool
can_add_more(const Grouping *own)
{
	return !own->has_read_all && !own->is_full;
}

/*
 * Do the groups so far promise that there will be few, for so many rows?  The
 * number that we have not met yet is estimated from those that came only once,
 * as Chao does.  Unlike the share of repeats, that is not misled by one key
 * that is very common.
 */
static bool
promises_few_groups(const Grouping *own)
{
	GroupCensus census = groups_census(own->groups);
	double once = (double) (census.groups - census.repeated);
	double groups = (double) census.groups +
					once * once / (2.0 * (double) census.repeated + 1);

	if (census.groups * FEWEST_ROWS_A_GROUP <= own->rows)
		return true;
	return !own->has_read_all && census.repeated >= FEWEST_TELLING_REPEATS &&
		   groups * FEWEST_ROWS_A_GROUP <= own->spec->expected_rows &&
		   groups <= own->spec->most_groups;
}

/*
 * The estimate of the rows may be far too low, so go on while keys do repeat.
 */
static bool
is_worth_trying_on(const Grouping *own)
{
	GroupCensus census = groups_census(own->groups);

	return own->rows < SHORTEST_TRIAL ||
		   (double) own->rows < Min(own->spec->expected_rows * TRIAL_SHARE,
									LONGEST_VAIN_TRIAL) ||
		   (double) census.repeated > (double) census.groups * TRIAL_SHARE;
}

/*
 * Group the first rows, and say whether to go on.  If not, "kept" has a copy of
 * each as a minimal tuple.  It must point into the context that is to hold
 * them.
 */
bool
grouping_try(Grouping *own, List **kept)
{
	MemoryContext memory = GetMemoryChunkContext(kept);

	own->input->kept = kept;
	do
		add_next_batch(own);
	while (can_add_more(own) && !promises_few_groups(own) &&
		   is_worth_trying_on(own) &&
		   MemoryContextMemAllocated(memory, false) < (Size) work_mem * 1024);
	own->input->kept = NULL;
	return promises_few_groups(own);
}

/*
 * Group rows until the memory is full.  True if no more groups are to be begun;
 * all leftovers must then be taken before the first group is.
 */
bool
grouping_fill(Grouping *own)
{
	while (can_add_more(own))
		add_next_batch(own);
	if (own->has_read_all || !own->spec->may_leave_rows ||
		(!own->spec->keeps_order &&
		 groups_census(own->groups).groups * FEWEST_ROWS_A_FLUSHED_GROUP <=
			 own->rows))
		return false;
	own->search = ONLY_FIND;
	return true;
}

/*
 * Store the next row that has no group here, as far as it is read.  False at
 * the end.
 */
bool
grouping_next_leftover(Grouping *own, TupleTableSlot *slot)
{
	int row;

	while (own->next_leftover == own->leftovers.count)
	{
		if (own->has_read_all)
			return false;
		add_next_batch(own);
	}
	row = own->leftovers.rows[own->next_leftover++];
	ExecClearTuple(slot);
	foreach_member(number, own->input->wanted)
	{
		slot->tts_values[number - 1] = own->input->columns[number]->values[row];
		slot->tts_isnull[number - 1] = own->input->columns[number]->nulls[row];
	}
	ExecStoreVirtualTuple(slot);
	return true;
}

static void
hand_over(Grouping *own, TupleTableSlot *slot)
{
	MemoryContext previous = MemoryContextSwitchTo(own->row_memory);
	const char *states;

	ExecClearTuple(slot);
	if (!own->row_memory->isReset)
		MemoryContextReset(own->row_memory);
	states = groups_read(own->groups, own->handed_over++, slot->tts_values,
						 slot->tts_isnull);
	for (int i = 0; i < own->aggregate_count; i++)
	{
		const Aggregate *aggregate = &own->aggregates[i];
		NullableDatum state = aggregate->methods->hand_over(
			aggregate, states + aggregate->offset);

		slot->tts_values[aggregate->column] = state.value;
		slot->tts_isnull[aggregate->column] = state.isnull;
	}
	ExecStoreVirtualTuple(slot);
	MemoryContextSwitchTo(previous);
}

/*
 * Store the next partial group: its keys where the input has them, and its
 * states in the last columns.  Others are left alone.  False at the end.
 */
bool
grouping_next_group(Grouping *own, TupleTableSlot *slot)
{
	Pipeline *pipeline = own->input->pipeline;

	CHECK_FOR_INTERRUPTS();
	for (;;)
	{
		while (can_add_more(own))
			add_next_batch(own);
		if (own->handed_over < groups_census(own->groups).groups)
			break;
		pipeline_count(pipeline, PARTIAL_GROUPS, own->handed_over);
		if (own->has_read_all)
		{
			pipeline_count(pipeline, ROWS_GROUPED, own->rows);
			return false;
		}
		pipeline_count(pipeline, FLUSHES, 1);
		groups_forget(own->groups);
		own->handed_over = 0;
		own->is_full = false;
		own->search = own->spec->keeps_order ? ONLY_ADD : FIND_OR_ADD;
	}
	hand_over(own, slot);
	return true;
}

/* Then the input must not be asked for another row. */
bool
grouping_has_read_all(const Grouping *own)
{
	return own->has_read_all;
}

/* Returns how many rows it has grouped. */
int64
grouping_end(Grouping *own)
{
	int64 rows = own->rows;

	pipeline_end(own->input);
	return rows;
}
