/*
 * join_stage.c
 *		Batches through a hash join, or through a Bloom Join.
 *
 * Each outer row's key gives its first partner, and each partner the next.  For
 * a hash join they are rows of a look-up table.  A Bloom Join returns no inner
 * column, so its partners are merely counted down.
 *
 * Where a row is returned at most once, it keeps its place in the batch.  Other
 * joins spread the pairs over new batches.  Either way they come out in the
 * order in which the join itself would return them, if it has not spilled.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "exec/batch/hash_tuples.h"
#include "exec/batch/join_table.h"
#include "exec/nodes/bloom_join.h"
#include "spec/batches.h"
#include "spec/costs.h"

typedef struct JoinStage
{
	Stage stage;
	const HashJoinState *join;
	JoinTable *table; /* NULL for a Bloom Join */
	KeyColumns *key_columns;
	List *key_expressions;
	BatchKeys *keys;
	List *join_quals;

	bool keeps_matched;
	bool keeps_unmatched;
	bool spreads;

	/* By place in our batch.  "table->rows" or NO_ROW stands for no partner. */
	Origins partners;

	/* While spreading, by place in the input's batch... */
	RowNumber first_partners[BATCH_ROWS];
	int position; /* in its selection */
	bool is_spreading;
	bool has_matched; /* the outer row that was cut off by our batch's end */

	/* ...and for each of our rows, its place there. */
	uint16 outer_rows[BATCH_ROWS];
	Origins **outer_origins; /* by the column's number */
} JoinStage;

static inline RowNumber
next_partner(const JoinStage *own, RowNumber partner)
{
	return own->table != NULL ? key_index_next(&own->table->index, partner)
							  : partner - 1;
}

static const Vector *
fetch_inner(JoinStage *own, AttrNumber number, const Selection *rows,
			Vector *room)
{
	ColumnArrays column;

	/* Only an anti join, whose inner columns are all NULL, has no table. */
	if (own->table == NULL)
	{
		memset(room->nulls, true, sizeof(room->nulls));
		return room;
	}
	column = own->table->columns[number];
	foreach_row(row, rows)
	{
		RowNumber partner = own->partners.rows[row];

		room->values[row] = column.values[partner];
		room->nulls[row] = column.nulls[partner];
	}
	room->origins = &own->partners;
	return room;
}

static const Vector *
fetch_spread(JoinStage *own, AttrNumber number, const Selection *rows,
			 Vector *room)
{
	const Vector *column = own->stage.input->columns[number];
	Origins *origins = own->outer_origins[number];

	foreach_row(row, rows)
	{
		room->values[row] = column->values[own->outer_rows[row]];
		room->nulls[row] = column->nulls[own->outer_rows[row]];
	}
	room->origins = NULL;
	if (column->origins == NULL)
		return room;
	if (origins == NULL)
		origins = own->outer_origins[number] =
			MemoryContextAlloc(own->stage.memory, sizeof(Origins));
	origins->table = column->origins->table;
	origins->count = column->origins->count;
	foreach_row(row, rows)
		origins->rows[row] = column->origins->rows[own->outer_rows[row]];
	room->origins = origins;
	return room;
}

/* Until the partners are known, rows have the places that they came with. */
static const Vector *
fetch_column(void *stage, const Var *column, const Selection *rows,
			 Vector *room)
{
	JoinStage *own = stage;

	if (column->varno == INNER_VAR)
		return fetch_inner(own, column->varattno, rows, room);
	return own->is_spreading ? fetch_spread(own, column->varattno, rows, room)
							 : own->stage.input->columns[column->varattno];
}

/* For each row of the input's batch, by its place. */
static void
find_first_partners(JoinStage *own, RowNumber *partners)
{
	const Selection *rows = own->stage.input->rows;
	BatchKeys *keys = own->keys;
	RowNumber found[BATCH_ROWS];

	scope_enter_batch(&own->stage.scope, NULL);
	batch_keys_compute(keys, own->key_expressions, rows);
	if (own->table != NULL)
		key_index_find_batch(&own->table->index, own->key_columns, &keys->batch,
							 found);
	else
	{
		int matched = 0;

		bloom_join_count_partners(own->stage.node, &keys->batch, found);
		for (int at = 0; at < keys->rows.count; at++)
			matched += --found[at] != NO_ROW;
		bloom_join_note_removed(own->stage.node, own->keeps_matched
													 ? rows->count - matched
													 : matched);
	}
	if (keys->rows.count < rows->count)
	{
		foreach_row(row, rows)
			partners[row] = NO_ROW;
	}
	for (int at = 0; at < keys->rows.count; at++)
		partners[keys->rows.rows[at]] = found[at];
}

/* Of these pairs, flag those that meet the join's other conditions. */
static void
test_pairs(JoinStage *own, const Selection *pairs, bool *passes)
{
	Selection passing;
	int dropped;

	selection_copy(&passing, pairs);
	scope_enter_batch(&own->stage.scope, &passing);
	dropped = expression_filter(own->join_quals, &passing);
	InstrCountFiltered1(own->join, dropped);
	foreach_row(row, pairs)
		passes[row] = false;
	foreach_row(row, &passing)
		passes[row] = true;
}

/* A row's partners are tried in turn, and none after the first that passes. */
static void
skip_failing_partners(JoinStage *own)
{
	RowNumber *partners = own->partners.rows;
	bool passes[BATCH_ROWS] = {0};
	Selection trying = {0};

	select_rows(&trying, row, own->stage.rows, partners[row] != NO_ROW);
	while (trying.count > 0)
	{
		CHECK_FOR_INTERRUPTS();
		test_pairs(own, &trying, passes);
		select_rows(&trying, row, &trying, !passes[row]);
		foreach_row(row, &trying)
			partners[row] = next_partner(own, partners[row]);
		select_rows(&trying, row, &trying, partners[row] != NO_ROW);
		MemoryContextReset(own->stage.batch_memory);
	}
}

static void
match_in_place(JoinStage *own)
{
	Selection *rows = own->stage.rows = own->stage.input->rows;
	RowNumber *partners = own->partners.rows;
	const bool keeps_matched = own->keeps_matched;

	find_first_partners(own, partners);
	if (own->join_quals != NIL)
		skip_failing_partners(own);
	if (keeps_matched != own->keeps_unmatched)
		select_rows(rows, row, rows,
					(partners[row] != NO_ROW) == keeps_matched);
}

/*
 * List the next pairs.  An outer row that may be left without a partner gets a
 * last pair with NO_ROW.
 */
static void
list_pairs(JoinStage *own)
{
	const Selection *outer = own->stage.input->rows;
	const int most_rows = own->stage.pipeline->most_rows;
	const bool may_all_fail = own->keeps_unmatched && own->join_quals != NIL;
	int position = own->position;
	int count = 0;

	while (position < outer->count && count < most_rows)
	{
		int row = outer->rows[position];
		RowNumber partner = own->first_partners[row];

		own->outer_rows[count] = (uint16) row;
		own->partners.rows[count] = partner;
		count += partner != NO_ROW || own->keeps_unmatched;
		if (partner == NO_ROW || ((own->first_partners[row] =
									   next_partner(own, partner)) == NO_ROW &&
								  !may_all_fail))
			position++;
	}
	own->position = position;
	select_first(own->stage.rows = &own->stage.own_rows, count);
}

/* Keep the pairs that pass, and the last pair of a row if no other did. */
static void
drop_failing_pairs(JoinStage *own)
{
	const RowNumber *partners = own->partners.rows;
	Selection *rows = own->stage.rows;
	bool passes[BATCH_ROWS];
	Selection real;

	select_rows(&real, row, rows, partners[row] != NO_ROW);
	test_pairs(own, &real, passes);
	foreach_row(row, rows)
	{
		if (partners[row] == NO_ROW)
			passes[row] = !own->has_matched;
		own->has_matched =
			partners[row] != NO_ROW && (own->has_matched || passes[row]);
	}
	select_rows(rows, row, rows, passes[row]);
}

static void
match_by_spreading(JoinStage *own)
{
	if (!own->is_spreading)
	{
		find_first_partners(own, own->first_partners);
		own->position = 0;
		own->is_spreading = true;
	}
	list_pairs(own);
	if (own->join_quals != NIL)
		drop_failing_pairs(own);
}

/* The hash join will return the inner rows that nobody has marked. */
static void
settle_partners(JoinStage *own)
{
	const JoinTable *table = own->table;
	RowNumber *partners = own->partners.rows;

	if (table->tuples != NULL)
	{
		foreach_row(row, own->stage.rows)
		{
			if (partners[row] != NO_ROW &&
				!HeapTupleHeaderHasMatch(table->tuples[partners[row]]))
				HeapTupleHeaderSetMatch(table->tuples[partners[row]]);
		}
	}
	if (own->keeps_unmatched)
	{
		foreach_row(row, own->stage.rows)
			partners[row] = Min(partners[row], table->rows);
	}
}

static bool
read_outer_batch(JoinStage *own)
{
	Stage *stage = &own->stage;

	own->is_spreading = false;
	if (stage_next_batch(stage->input))
	{
		pipeline_count(stage->pipeline, ROWS_JOINED, stage->input->rows->count);
		return true;
	}

	/* A hash join ends by itself: with its unmatched rows, and its barriers. */
	if (own->table != NULL)
		stage->ended_input = &outerPlanState(stage->node);
	return false;
}

static bool
next_batch(Stage *stage)
{
	JoinStage *own = (JoinStage *) stage;
	MemoryContext previous;
	int dropped;

	if ((!own->is_spreading || own->position == stage->input->rows->count) &&
		!read_outer_batch(own))
		return false;
	previous = MemoryContextSwitchTo(stage->batch_memory);
	if (own->spreads)
		match_by_spreading(own);
	else if (own->key_expressions != NIL)
		match_in_place(own);
	else
		stage->rows = stage->input->rows;
	if (own->table != NULL)
		settle_partners(own);
	scope_enter_batch(&stage->scope, stage->rows);
	dropped = expression_filter(stage->quals, stage->rows);
	InstrCountFiltered2(own->join, dropped);
	stage_project(stage);
	MemoryContextSwitchTo(previous);
	return true;
}

static Node *
all_expressions(const JoinStage *own, List *keys)
{
	const Join *plan = (const Join *) own->join->js.ps.plan;

	return (Node *) list_make3(stage_expressions(&own->stage, &plan->plan),
							   plan->joinqual, keys);
}

/* Without keys, every outer row is taken to have one partner. */
static void
begin_joining(JoinStage *own, List *keys)
{
	Stage *stage = &own->stage;
	const Join *plan = (const Join *) own->join->js.ps.plan;
	PlanState *outer = outerPlanState(own->join);

	own->keeps_matched = plan->jointype != JOIN_ANTI;
	own->keeps_unmatched = own->join->hj_NullInnerTupleSlot != NULL;
	own->keys = batch_keys_create(list_length(keys));
	own->outer_origins = palloc0(((Size) ExecGetResultType(outer)->natts + 1) *
								 sizeof(Origins *));
	stage->input =
		stage_create(stage->pipeline, outer,
					 columns_read_by(all_expressions(own, keys), OUTER_VAR));
	stage_compile(stage, &plan->plan, fetch_column);
	own->key_expressions = expression_compile_list(&stage->scope, keys);
	own->join_quals = expression_compile_list(&stage->scope, plan->joinqual);
}

/*
 * A join that has spilled returns the rows of its later batches last, and we
 * return them as they come.  It still does those that it has put aside already.
 */
static bool
may_stand_in_for_table(const Stage *stage, const HashJoinState *join)
{
	const HashJoinTableData *table = join->hj_HashTable;

	return table->nbatch == 1 ||
		   (stage->pipeline->options->may_reorder && table->curbatch == 0 &&
			table->parallel_state == NULL &&
			join->hj_NullOuterTupleSlot == NULL);
}

static bool
take_over_hash_join(Stage *stage)
{
	JoinStage *own = (JoinStage *) stage;
	const HashJoinState *join = own->join =
		castNode(HashJoinState, stage->node);
	JoinKeys outer;
	JoinKeys inner;

	if (!may_stand_in_for_table(stage, join))
	{
		stage->patience = NEVER;
		return false;
	}
	if (!stage->pipeline->options->is_forced)
		stage->patience =
			(int64) (join->hj_HashTable->totalTuples /
					 join->hj_HashTable->nbatch / INNER_ROWS_A_JOINED_ROW);
	if (stage->rows_seen < stage->patience || !hash_join_is_between_rows(join))
		return false;

	stage->patience = NEVER;
	if (!hash_join_fits_batches((HashJoin *) stage->node->plan, &outer, &inner))
		return false;
	own->table = join_table_create(
		stage, &inner, columns_read_by(all_expressions(own, NIL), INNER_VAR));
	if (own->table == NULL)
		return false;
	own->key_columns = key_index_pair(&own->table->index, &outer);
	own->partners.table = ++stage->pipeline->tables;
	own->partners.count = own->table->rows + 1;
	begin_joining(own, outer.expressions);
	own->spreads = own->keeps_matched && !join->js.single_match &&
				   key_index_has_repeats(&own->table->index);
	return true;
}

static bool
take_over_bloom_join(Stage *stage)
{
	JoinStage *own = (JoinStage *) stage;
	BloomJoinProgress progress = bloom_join_progress(stage->node);

	if (progress.has_given_way)
	{
		stage->node = outerPlanState(stage->node);
		stage->methods = &hash_join_stage_methods;
		return take_over_hash_join(stage);
	}
	if (!progress.is_between_rows)
		return false;
	stage->patience = NEVER;
	own->join = castNode(HashJoinState, outerPlanState(stage->node));
	if (!expression_fits_batches(all_expressions(own, progress.keys)))
		return false;
	begin_joining(own, progress.trusts_rows ? NIL : progress.keys);
	own->spreads = progress.repeats_rows;
	return true;
}

const StageMethods hash_join_stage_methods = {sizeof(JoinStage),
											  take_over_hash_join, next_batch};
const StageMethods bloom_join_stage_methods = {
	sizeof(JoinStage), take_over_bloom_join, next_batch};
