/*
 * scan_stage.c
 *		Batches of a Bloom Scan's survivors, from several pages.
 *
 * Only the wanted columns are taken out, and their values are not copied.  The
 * pages stay pinned instead.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "exec/batch/stage.h"
#include "exec/scan/bloom_scan.h"
#include "exec/scan/deform.h"
#include "spec/batches.h"

/* Half of the ring of buffers through which a large table is read. */
#define MOST_PAGES 16

/* Fewer are pinned if there are not so many buffers for each. */
#define BUFFERS_A_PIN 256

typedef struct ScanStage
{
	Stage stage;
	Deformer *deformer;
	Vector **columns;	 /* by their numbers in the table */
	Bitmapset *varlenas; /* the numbers of those that can be toasted */
	bool has_pointers;
	bool has_ended;

	/* Survivors in the scan's current page, and the next for a batch. */
	HeapTupleHeader tuples[PAGE_ROWS];
	int tuple_count;
	int position;
	Buffer buffer;

	int most_pages;
	int pinned_count;
	Buffer pinned[MOST_PAGES];
} ScanStage;

static const Vector *
fetch_column(void *stage, const Var *column, const Selection *rows,
			 Vector *room)
{
	return ((const ScanStage *) stage)->columns[column->varattno];
}

static bool
take_over(Stage *stage)
{
	ScanStage *own = (ScanStage *) stage;
	Relation table = ((ScanState *) stage->node)->ss_currentRelation;
	TupleDesc descriptor = RelationGetDescr(table);
	Plan outputs = {.targetlist = stage->node->plan->targetlist};
	List *expressions = stage_expressions(stage, &outputs);
	Bitmapset *numbers;

	stage->patience = NEVER;
	if (!expression_fits_batches((Node *) expressions))
		return false;
	own->deformer = deformer_create(descriptor);
	own->columns = palloc(((Size) descriptor->natts + 1) * sizeof(Vector *));
	numbers = columns_read_by((Node *) expressions, ANY_INPUT);
	foreach_member(number, numbers)
	{
		Vector *vector = own->columns[number] = vector_create(stage->memory);

		deformer_want(own->deformer, (AttrNumber) number,
					  (ColumnArrays){vector->values, vector->nulls});
		own->has_pointers |= !TupleDescAttr(descriptor, number - 1)->attbyval;
		if (TupleDescAttr(descriptor, number - 1)->attlen == -1)
			own->varlenas = bms_add_member(own->varlenas, number);
	}
	own->most_pages = RelationUsesLocalBuffers(table)
						  ? 1
						  : Min(NBuffers / BUFFERS_A_PIN + 1, MOST_PAGES);

	/* The scan tests its quals itself. */
	stage_compile(stage, &outputs, fetch_column);
	return true;
}

static void
release_pages(Stage *stage)
{
	ScanStage *own = (ScanStage *) stage;

	while (own->pinned_count > 0)
		ReleaseBuffer(own->pinned[--own->pinned_count]);
}

/*
 * How many of these tuples, which are deformed from place "first" on, may the
 * batch have?  At least one.  Only a value outside its page can be very large.
 */
static int
rows_that_fit(ScanStage *own, const HeapTupleHeader *tuples, int count,
			  int first)
{
	for (int i = 0; i < count; i++)
	{
		if (likely((tuples[i]->t_infomask & HEAP_HASEXTERNAL) == 0))
			continue;
		foreach_member(number, own->varlenas)
		{
			const Vector *column = own->columns[number];

			if (!column->nulls[first + i])
				stage_allow_for(&own->stage, column->values[first + i]);
		}
		count = Min(count, Max(own->stage.pipeline->most_rows - first, i + 1));
	}
	return count;
}

/* Add rows of one page from place "first" on, and count them; 0 at the end. */
static int
add_rows(ScanStage *own, int first)
{
	const int room = own->stage.pipeline->most_rows - first;
	const HeapTupleHeader *tuples;
	int count;

	if (own->position == own->tuple_count)
	{
		own->tuple_count = scan_take_survivors(own->stage.node, room,
											   own->tuples, &own->buffer);
		own->position = 0;
	}
	tuples = own->tuples + own->position;
	count = Min(own->tuple_count - own->position, room);
	deform_tuples(own->deformer, tuples, count, first);
	if (own->varlenas != NULL)
		count = rows_that_fit(own, tuples, count, first);
	own->position += count;
	return count;
}

static bool
next_batch(Stage *stage)
{
	ScanStage *own = (ScanStage *) stage;
	const Pipeline *pipeline = stage->pipeline;
	MemoryContext previous;
	int count = 0;

	release_pages(stage);
	while (count < pipeline->most_rows && !own->has_ended)
	{
		int added = add_rows(own, count);

		own->has_ended = added == 0;
		count += added;

		/* The scan's own pin keeps the last page. */
		if (!own->has_pointers || own->has_ended)
			continue;
		if (count >= pipeline->most_rows ||
			own->pinned_count + 1 == own->most_pages)
			break;
		IncrBufferRefCount(own->pinned[own->pinned_count++] = own->buffer);
	}
	if (count == 0)
		return false;
	pipeline_count(pipeline, ROWS_SCANNED, count);
	stage->rows = &stage->own_rows;
	select_first(stage->rows, count);
	scope_enter_batch(&stage->scope, stage->rows);
	previous = MemoryContextSwitchTo(stage->batch_memory);
	stage_project(stage);
	MemoryContextSwitchTo(previous);
	return true;
}

const StageMethods scan_stage_methods = {sizeof(ScanStage), take_over,
										 next_batch, release_pages};
