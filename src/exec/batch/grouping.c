/*
 * grouping.c
 *		One pass over an aggregation's input, which gives partial groups.
 *
 * Rows are put into groups until those fill their memory.  The groups are then
 * flushed to the final step, and we begin anew.
 *
 * A sum of floats depends on the order of its additions, and (a + b) + (c + d)
 * is not ((a + b) + c) + d.  So where order matters, a group may have only one
 * part with several rows, its first.  After a flush, each row goes alone.
 */
#include "postgres.h"

#include "miscadmin.h"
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
	Scope scope;
	Groups *groups;
	MemoryContext row_memory; /* for the group that was handed over last */
	int64 rows;

	bool rows_go_alone;
	bool has_batch; /* which waits for a flush before it is added */
	bool has_read_all;
	int64 flushed; /* of the groups; -1 unless they are being flushed */

	int aggregate_count;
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
	ListCell *cell;

	foreach(cell, spec->key_columns)
		wanted = bms_add_member(wanted, lfirst_int(cell));
	return wanted;
}

Grouping *
grouping_begin(Pipeline *pipeline, PlanState *input, const GroupSpec *spec)
{
	int count = list_length(spec->aggregates);
	MemoryContext previous = MemoryContextSwitchTo(pipeline->memory);
	Grouping *own = palloc0(offsetof(Grouping, aggregates) +
							(Size) count * sizeof(Aggregate));
	Size state_size = 0;

	own->spec = spec;
	own->input = pipeline_begin(pipeline, input, wanted_columns(spec));
	own->scope = (Scope){fetch_column, own, pipeline->context};
	own->row_memory = AllocSetContextCreate(
		CurrentMemoryContext, "partial group", ALLOCSET_DEFAULT_SIZES);
	own->flushed = -1;
	own->aggregate_count = count;
	for (int i = 0; i < count; i++)
	{
		Aggregate *aggregate = &own->aggregates[i];

		aggregate_init(aggregate, list_nth(spec->aggregates, i), &own->scope);
		aggregate->offset = state_size;
		state_size += MAXALIGN(aggregate->methods->state_size);
	}
	own->groups =
		groups_create(ExecGetResultType(input), spec->key_columns, state_size);
	for (int i = 0; i < count; i++)
	{
		own->aggregates[i].state_memory = groups_memory(own->groups);
		own->aggregates[i].scratch = own->row_memory;
	}
	MemoryContextSwitchTo(previous);
	return own;
}

/* Read a batch and compute its values.  False if its rows must go alone. */
static bool
read_batch(Grouping *own)
{
	Stage *input = own->input;
	MemoryContext previous;
	bool may_be_grouped;

	own->has_batch = pipeline_next_batch(input);
	own->has_read_all = input->state == STAGE_ENDED;
	if (!own->has_batch)
		return true;
	own->rows += input->rows->count;
	may_be_grouped = !own->spec->keeps_order ||
					 groups_are_exact(own->groups, input->columns, input->rows);
	previous = MemoryContextSwitchTo(input->batch_memory);
	scope_enter_batch(&own->scope, input->rows);
	for (int i = 0; i < own->aggregate_count; i++)
		may_be_grouped &=
			aggregate_take_batch(&own->aggregates[i], input->rows);
	MemoryContextSwitchTo(previous);
	return may_be_grouped;
}

static void
add_batch(Grouping *own)
{
	char *states[BATCH_ROWS];

	groups_find(own->groups, own->input->columns, own->input->rows,
				own->rows_go_alone, states);
	for (int i = 0; i < own->aggregate_count; i++)
	{
		Aggregate *aggregate = &own->aggregates[i];

		aggregate->methods->advance(aggregate, states, aggregate->values,
									aggregate->rows);
	}
	own->has_batch = false;
}

/* Add the next batch.  False if the groups are to be flushed before any other. */
static bool
advance(Grouping *own)
{
	if (!own->has_batch && !read_batch(own) && !own->rows_go_alone)
	{
		own->rows_go_alone = true;
		return false;
	}
	if (own->has_batch)
		add_batch(own);
	if (own->has_read_all || own->rows_go_alone)
		return false;
	if (!groups_are_full(own->groups))
		return true;
	own->rows_go_alone = own->spec->keeps_order;
	return false;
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

/* The estimate of the rows may be far too low, so go on while keys do repeat. */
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
 * each as a minimal tuple.  It must point into the context that is to hold them.
 */
bool
grouping_try(Grouping *own, List **kept)
{
	MemoryContext memory = GetMemoryChunkContext(kept);
	bool has_room;

	own->input->kept = kept;
	do
		has_room = advance(own);
	while (has_room && !promises_few_groups(own) && is_worth_trying_on(own) &&
		   MemoryContextMemAllocated(memory, false) < (Size) work_mem * 1024);
	own->input->kept = NULL;
	if (!has_room)
		own->flushed = 0;
	return !own->rows_go_alone && promises_few_groups(own);
}

static void
hand_over(Grouping *own, TupleTableSlot *slot)
{
	int first = slot->tts_tupleDescriptor->natts - own->aggregate_count;
	MemoryContext previous = MemoryContextSwitchTo(own->row_memory);
	const char *states;

	ExecClearTuple(slot);
	if (!own->row_memory->isReset)
		MemoryContextReset(own->row_memory);
	states = groups_read(own->groups, own->flushed++, slot->tts_values,
						 slot->tts_isnull);
	for (int i = 0; i < own->aggregate_count; i++)
	{
		const Aggregate *aggregate = &own->aggregates[i];
		NullableDatum state = aggregate->methods->hand_over(
			aggregate, states + aggregate->offset);

		slot->tts_values[first + i] = state.value;
		slot->tts_isnull[first + i] = state.isnull;
	}
	ExecStoreVirtualTuple(slot);
	MemoryContextSwitchTo(previous);
}

/*
 * Store the next partial group: its keys where the input has them, and its
 * states in the last columns.  Others are left alone.  False at the end.
 */
bool
grouping_next(Grouping *own, TupleTableSlot *slot)
{
	Pipeline *pipeline = own->input->pipeline;

	CHECK_FOR_INTERRUPTS();
	while (own->flushed < 0 ||
		   own->flushed == groups_census(own->groups).groups)
	{
		if (own->flushed >= 0)
		{
			pipeline_count(pipeline, PARTIAL_GROUPS, own->flushed);
			if (own->has_read_all && !own->has_batch)
			{
				pipeline_count(pipeline, ROWS_GROUPED, own->rows);
				return false;
			}
			pipeline_count(pipeline, FLUSHES, 1);
			groups_forget(own->groups);
		}
		while (advance(own))
			continue;
		own->flushed = 0;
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

/* Returns how many rows it has read. */
int64
grouping_end(Grouping *own)
{
	int64 rows = own->rows;

	pipeline_end(own->input);
	return rows;
}
