/*
 * not_in_step.c
 *		The step of Bloom Scan that answers a hashed NOT IN from exact keys.
 *
 * An empty subquery passes every row.  Otherwise, of one column, a NULL on
 * either side makes the answer NULL, which drops the row.  Of several columns
 * it may be true all the same, so those rows go to the server's own subplan;
 * as do all if the keys do not fit in memory.
 */
#include "postgres.h"

#include "exec/summary/source.h"
#include "exec/scan/step.h"

typedef struct NotInStep
{
	Step step;
	SummarySource *source;
	KeyColumns *keys;
	Column *columns;
	ExprState *ordinary;
} NotInStep;

/* False if the keys cannot tell for all of these rows. */
static bool
answer(NotInStep *own, PageRows *rows, bool may_be_costly)
{
	const KeySet *set = source_key_set(own->source);
	int count = rows->count;
	bool found[PAGE_ROWS];
	PageKeys keys;

	if (set == NULL || (set->shape.has_null && own->keys->count > 1))
		return false;
	if (set->shape.has_null)
		rows->count = 0;
	else if (set->shape.keys > 0)
	{
		bool is_light =
			step_fetch_keys(own->columns, own->keys->count, rows, &keys);

		if ((!is_light && !may_be_costly) ||
			(keys.has_null && own->keys->count > 1))
			return false;
		key_set_probe(set, own->keys, &keys.batch, true, found);
		for (int i = 0; i < count && keys.has_null; i++)
			found[i] |= keys.nulls[i];
		rows_keep(rows, found, false);
	}
	counters_note_size(tally_counters(&own->step.tally),
					   (int64) set->shape.sizes[PART_FRONT],
					   (int64) set->shape.keys, set->shape.form);
	tally_record(&own->step.tally, count, rows->count);
	return true;
}

static bool
test_page(Step *step, PageRows *rows)
{
	NotInStep *own = (NotInStep *) step;

	return !own->keys->may_fail &&
		   !(own->keys->has_opaque && step->has_guards) &&
		   answer(own, rows, false);
}

/* The subquery runs when the first row gets here, as it would without us. */
static bool
test_row(Step *step, PageRows *row)
{
	NotInStep *own = (NotInStep *) step;
	bool passes;

	if (own->source->state == SOURCE_COLLECTING)
		source_read_all(own->source);
	if (answer(own, row, true))
		return row->count > 0;
	passes = ExecQual(own->ordinary, step_parent(step)->ps_ExprContext);
	tally_record(&step->tally, 1, passes);
	return passes;
}

static void
explain(Step *step, List *ancestors, ExplainState *es)
{
	step_explain_clause(step, "Bloom Cond", ancestors, es);
}

static const StepMethods methods = {FILTERS_GROUP, NULL, test_page,
									test_row,	   NULL, explain};

/* The planner has put a Bloom Build or a Bloom Set on top of the subquery. */
Step *
not_in_step_create(const Step *common)
{
	JoinKeys outer;
	JoinKeys inner;
	PlanState *subquery;
	NotInStep *own;

	if (!join_keys_of_not_in(common->clause, &outer, &inner))
		return NULL;
	subquery = list_nth(step_parent(common)->state->es_subplanstates,
						subplan_of_not_in(common->clause)->plan_id - 1);
	if (is_bloom_node(subquery->plan, BLOOM_SET))
		return set_step_create(common, subquery, &outer, &inner);
	own = step_allocate(common, sizeof(NotInStep), &methods);
	own->ordinary =
		ExecInitQual(list_make1(common->clause), step_parent(common));
	own->source = (SummarySource *) subquery;
	own->keys = key_columns_create(&outer);
	key_columns_pair(own->keys, own->source->summary.layout.columns);
	own->columns = step_prepare_keys(&own->step, outer.expressions);
	return &own->step;
}
