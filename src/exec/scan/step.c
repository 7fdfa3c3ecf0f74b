/*
 * step.c
 *		What Bloom Scan's steps share.
 */
#include "postgres.h"

#include "exec/runtime_filter.h"
#include "exec/scan/step.h"

void *
step_allocate(const Step *common, Size size, const StepMethods *methods)
{
	Step *step = palloc0(size);

	*step = *common;
	step->methods = methods;
	return step;
}

/* For keys that are columns.  Adds what they cost to the step. */
Column *
step_prepare_keys(Step *step, List *expressions)
{
	Column *columns =
		palloc((size_t) list_length(expressions) * sizeof(Column));

	for (int i = 0; i < list_length(expressions); i++)
	{
		column_init(&columns[i], step_descriptor(step),
					column_of(list_nth(expressions, i)));
		step->tally.cost +=
			column_cost(&columns[i]) + (columns[i].by_value ? 1 : 4);
	}
	return columns;
}

/* False if some key is too heavy to hash ahead of other steps. */
bool
step_fetch_keys(const Column *columns, int count, const PageRows *rows,
				PageKeys *keys)
{
	bool is_light = true;

	memset(keys->nulls, 0, (size_t) rows->count * sizeof(bool));
	keys->has_null = false;
	keys->batch.count = rows->count;
	keys->batch.nulls = keys->nulls;
	for (int i = 0; i < count; i++)
	{
		keys->has_null |=
			column_fetch(&columns[i], rows, keys->values[i], keys->nulls);
		keys->batch.values[i] = keys->values[i];
		is_light &= !column_is_heavy(&columns[i], keys->values[i], rows->count);
	}
	return is_light;
}

void
step_explain_clause(Step *step, const char *label, List *ancestors,
					ExplainState *es)
{
	ExplainPropertyText(
		label,
		node_deparse(&step->tally.node->css, step->clause, ancestors, es), es);
	if (!es->analyze)
		return;
	es->indent += es->format == EXPLAIN_FORMAT_TEXT;
	tally_explain(&step->tally, es);
	if (strcmp(step->methods->group, FILTERS_GROUP) == 0)
		ExplainPropertyInteger("Filter Size", "bytes",
							   tally_counters(&step->tally)->size, es);
	es->indent -= es->format == EXPLAIN_FORMAT_TEXT;
}
