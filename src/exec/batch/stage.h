/*
 * stage.h
 *		The output of one plan node, in batches.
 *
 * Every node starts as planned, and a stage merely gathers its rows.  For some
 * kinds of node, a stage can take over between two rows, and do the node's work
 * on the batches of the stage below.  So the node itself has decided what to
 * read first, and whether to go on at all.
 *
 * A stage reads ahead.  Only someone who would read all rows anyway, and in one
 * go, may ask for batches.
 */
#ifndef BLOOM_STAGE_H
#define BLOOM_STAGE_H

#include "exec/batch/expression.h"
#include "exec/node_state.h"

typedef struct Stage Stage;
typedef struct Pipeline Pipeline;

typedef struct StageMethods
{
	Size size; /* of a struct that begins with a Stage */

	/*
	 * The node has just returned a row; take over if that can be done now.  If
	 * not, this may put off the next attempt by raising "patience".
	 */
	bool (*take_over)(Stage *stage);

	/* Set "rows", perhaps to none, and "columns".  False at the end. */
	bool (*next_batch)(Stage *stage);

	void (*end)(Stage *stage); /* may be NULL */
} StageMethods;

typedef enum StageState
{
	STAGE_BY_ROWS,
	STAGE_BY_BATCHES,
	STAGE_ENDED,
} StageState;

/* The counters of a node that has a pipeline. */
typedef enum BatchCounter
{
	ROWS_SCANNED,
	ROWS_JOINED,
	ROWS_GROUPED,
	PARTIAL_GROUPS,
	FLUSHES,
} BatchCounter;

#define BATCH_COUNTERS 5

/* What the stages of one pass over a node's input share. */
struct Pipeline
{
	BloomNode *owner;
	MemoryContext memory; /* lasts for the pass */
	ExprContext *context;
	const BatchOptions *options;

	int most_rows; /* in a batch; fewer if values are large */
	uint64 tables; /* numbers them; see Origins */

	/* NULL for a node that no stage can take over from. */
	const StageMethods *(*methods_for)(const PlanState *node);
};

struct Stage
{
	Pipeline *pipeline;
	const StageMethods *methods;
	StageState state;
	MemoryContext memory; /* lasts as long as the stage */
	MemoryContext batch_memory;

	PlanState *top;	   /* whose rows these are... */
	PlanState *node;   /* ...and the node under its idle relays */
	Bitmapset *wanted; /* the numbers of the columns that anyone reads */

	/* The current batch.  Its reader may drop rows from the selection. */
	Selection *rows;
	const Vector **columns; /* by number, from 1 */

	/* While the node runs by itself. */
	int64 rows_seen;
	int64 patience; /* the number of rows before we try to take over */
	Vector **gathered;
	Selection own_rows;
	PlanState **ended_input; /* the child that we have read to its end */
	List **kept;			 /* if not NULL, gets a copy of each row */

	/* Once we have taken over. */
	Stage *input;
	Scope scope;
	List *quals;   /* of Expression, as is... */
	List *outputs; /* ...this, with one for each wanted column */
};

#define NEVER PG_INT64_MAX

/* stage.c */
extern Stage *stage_create(Pipeline *pipeline, PlanState *top,
						   Bitmapset *wanted);
extern void stage_end(Stage *stage);
extern void stage_allow_for(const Stage *stage, Datum varlena);
extern TupleTableSlot *stage_next_row(Stage *stage);
extern bool stage_next_batch(Stage *stage);
extern List *stage_expressions(const Stage *stage, const Plan *plan);
extern void stage_compile(Stage *stage, const Plan *plan, ColumnFetcher fetch);
extern void stage_project(Stage *stage);
extern const Vector *stage_fetch_from_input(void *stage, const Var *column,
											const Selection *rows,
											Vector *room);

extern const StageMethods append_stage_methods;
extern const StageMethods bloom_join_stage_methods;
extern const StageMethods hash_join_stage_methods;
extern const StageMethods projection_stage_methods;
extern const StageMethods scan_stage_methods;

#define foreach_member(member, set)                                            \
	for (int member = -1; (member = bms_next_member(set, member)) >= 0;)

static inline void
pipeline_count(const Pipeline *pipeline, BatchCounter counter, int64 amount)
{
	pipeline->owner->counters[counter].batched += amount;
}

#endif
