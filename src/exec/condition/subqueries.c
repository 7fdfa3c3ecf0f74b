/*
 * subqueries.c
 *		IN (SELECT ...) and EXISTS in a batched condition.
 *
 * The server would read the subquery into a hash table when the first row gets
 * to it.  At that same moment we have the Bloom Build on top of it make exact
 * keys instead.  If it cannot, the server's own subplan answers.
 */
#include "postgres.h"

#include "exec/condition/subqueries.h"
#include "exec/summary/source.h"

struct Membership
{
	Step *step;
	SummarySource *source;
	KeyColumns *keys;
	Column *columns;
	ExprState *ordinary;
	bool is_negated;
	bool minds_nulls; /* as NOT IN does, and NOT EXISTS does not */
};

Membership *
membership_create(Step *step, const ParsedCondition *parsed)
{
	PlanState *scan = step_parent(step);
	Membership *test = palloc(sizeof(Membership));
	bool is_negated = parsed->holds_if == HOLDS_IF_UNEQUAL;

	*test = (Membership){
		.step = step,
		.source = list_nth(scan->state->es_subplanstates,
						   parsed->subquery->plan_id - 1),
		.keys = key_columns_create(&parsed->keys[0]),
		.columns = step_prepare_keys(step, parsed->keys[0].expressions),
		.ordinary = ExecInitQual(list_make1(parsed->operand), scan),
		.is_negated = is_negated,
		.minds_nulls = is_negated && !parsed->subquery->unknownEqFalse,
	};
	key_columns_pair(test->keys, test->source->summary.layout.columns);
	return test;
}

bool
membership_is_costly(const Membership *test)
{
	return test->keys->has_opaque;
}

/* NULL until the subquery has been read, and if its keys did not fit. */
static const KeySet *
keys_of(const Membership *test)
{
	const KeySet *set = source_key_set(test->source);

	return set != NULL && key_set_is_exact(set) ? set : NULL;
}

static inline bool
passes(const Membership *test, const KeySet *set, bool is_found, bool is_null)
{
	if (test->minds_nulls &&
		(set->shape.has_null || (is_null && set->shape.keys > 0)))
		return false;
	return is_found != test->is_negated;
}

bool
membership_test_row(Membership *test, TupleTableSlot *slot)
{
	const KeySet *set;
	Datum key[MAX_KEY_COLUMNS];
	bool is_null = false;

	if (unlikely(test->source->state == SOURCE_COLLECTING))
		source_read_all(test->source);
	set = keys_of(test);
	if (set == NULL)
		return ExecQual(test->ordinary,
						step_parent(test->step)->ps_ExprContext);
	for (int i = 0; i < test->keys->count && !is_null; i++)
		key[i] = slot_getattr(slot, test->columns[i].index + 1, &is_null);
	tally_counters(&test->step->tally)->comparisons++;
	return passes(test, set,
				  !is_null && set->shape.keys > 0 &&
					  key_set_count(set, test->keys, key) > 0,
				  is_null);
}

/* Keep the rows that pass, or decline by returning false. */
bool
membership_test_page(Membership *test, PageRows *rows)
{
	const KeySet *set = keys_of(test);
	bool flags[PAGE_ROWS];
	PageKeys keys;

	if (set == NULL || test->keys->may_fail ||
		!step_fetch_keys(test->columns, test->keys->count, rows, &keys))
		return false;
	key_set_probe(set, test->keys, &keys.batch, true, flags);
	for (int i = 0; i < rows->count && test->is_negated; i++)
		flags[i] = passes(test, set, flags[i], keys.nulls[i]);
	tally_counters(&test->step->tally)->comparisons += rows->count;
	rows_keep(rows, flags, true);
	return true;
}
