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
	Vector **columns; /* by their numbers in the table */
	bool has_pointers;
	bool has_ended;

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

static bool
next_batch(Stage *stage)
{
	ScanStage *own = (ScanStage *) stage;
	const int most_rows = stage->pipeline->most_rows;
	MemoryContext previous;
	int count = 0;

	release_pages(stage);
	while (count < most_rows && !own->has_ended)
	{
		HeapTupleHeader tuples[PAGE_ROWS];
		Buffer buffer;
		int taken = scan_take_survivors(stage->node, most_rows - count, tuples,
										&buffer);

		own->has_ended = taken == 0;
		deform_tuples(own->deformer, tuples, taken, count);
		count += taken;

		/* The scan's own pin keeps the last page. */
		if (!own->has_pointers || own->has_ended)
			continue;
		if (count == most_rows || own->pinned_count + 1 == own->most_pages)
			break;
		IncrBufferRefCount(own->pinned[own->pinned_count++] = buffer);
	}
	if (count == 0)
		return false;
	pipeline_count(stage->pipeline, ROWS_SCANNED, count);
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
