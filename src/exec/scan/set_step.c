/*
 * set_step.c
 *		The step of Bloom Scan that answers NOT IN from a Bloom Set.
 *
 * A page loses the rows whose keys the set has in memory.  Until the set is
 * whole, the others ask it one by one, and so read the subquery no further than
 * they would have.  Those that it cannot answer go to the server's own subplan.
 */
#include "postgres.h"

#include "exec/nodes/bloom_set.h"
#include "exec/scan/step.h"

typedef struct SetStep
{
	Step step;
	BloomSet *set;
	KeyColumns *keys;
	Column *columns;
	ExprState *ordinary;
} SetStep;

static bool
test_page(Step *step, PageRows *rows)
{
	SetStep *own = (SetStep *) step;
	int count = rows->count;
	bool fails[PAGE_ROWS];
	PageKeys keys;
	bool is_done;

	if (!set_is_ready(own->set) ||
		(own->keys->has_opaque && step->has_guards) ||
		!step_fetch_keys(own->columns, own->keys->count, rows, &keys))
		return false;
	is_done = set_mark_failing(own->set, own->keys, &keys.batch, fails);
	rows_keep(rows, fails, false);
	if (is_done)
		tally_record(&step->tally, count, rows->count);
	else
		tally_record(&step->tally, count - rows->count, 0);
	return is_done;
}

static bool
test_row(Step *step, PageRows *row)
{
	SetStep *own = (SetStep *) step;
	Datum key[MAX_KEY_COLUMNS];
	PageKeys keys;
	SetAnswer answer;
	bool passes;

	step_fetch_keys(own->columns, own->keys->count, row, &keys);
	for (int i = 0; i < own->keys->count; i++)
		key[i] = keys.values[i][0];
	answer = set_answer(own->set, own->keys, keys.has_null ? NULL : key);
	passes = answer == NO_ANSWER
				 ? ExecQual(own->ordinary, step_parent(step)->ps_ExprContext)
				 : answer == ANSWER_FALSE;
	tally_record(&step->tally, 1, passes);
	return passes;
}

static void
explain(Step *step, List *ancestors, ExplainState *es)
{
	tally_counters(&step->tally)->size = set_size(((SetStep *) step)->set);
	step_explain_clause(step, "Bloom Cond", ancestors, es);
}

static const StepMethods methods = {.group = FILTERS_GROUP,
									.test_page = test_page,
									.test_row = test_row,
									.explain = explain};

Step *
set_step_create(const Step *common, PlanState *set, const JoinKeys *outer,
				const JoinKeys *inner)
{
	SetStep *own = step_allocate(common, sizeof(SetStep), &methods);

	own->set = (BloomSet *) set;
	own->ordinary =
		ExecInitQual(list_make1(common->clause), step_parent(common));
	own->keys = key_columns_create(outer);
	key_columns_pair(own->keys, key_columns_create(inner));
	own->columns = step_prepare_keys(&own->step, outer->expressions);
	return &own->step;
}
