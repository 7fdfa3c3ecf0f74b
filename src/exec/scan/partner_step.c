/*
 * partner_step.c
 *		The step of Bloom Scan that drops the rows for which the nested loop
 *		above it would find no partner.
 *
 * It asks the Bloom Lookup on the loop's inner side, once that has all its keys.
 * The loop tests every row again, so the step may pass any.
 */
#include "postgres.h"

#include "exec/nodes/bloom_lookup.h"
#include "exec/scan/step.h"
#include "spec/costs.h"

/* After a trial in which it removed too little, it rests for so many rows. */
#define RESTING_ROWS (16 * TRIAL_ROWS)

typedef struct PartnerStep
{
	Step step;
	const PartnerSpec *spec;
	Column *columns[MOST_ARMS];
	int rows_to_rest;
} PartnerStep;

/*
 * The tree that rechecks an updated row borrows the main tree's parameters, and
 * so would find the wrong node.
 */
static LookupArms *
ready_arms(const PartnerStep *own)
{
	const EState *estate = step_parent(&own->step)->state;
	BloomLookup *lookup = (BloomLookup *) DatumGetPointer(
		estate->es_param_exec_vals[own->spec->address_param].value);

	return estate->es_epq_active == NULL ? lookup_with_all_keys(lookup) : NULL;
}

static bool
test_page(Step *step, PageRows *rows)
{
	PartnerStep *own = (PartnerStep *) step;
	LookupArms *arms = ready_arms(own);
	int count = rows->count;
	bool has_partner[PAGE_ROWS];
	PageKeys keys;

	own->rows_to_rest -= Min(own->rows_to_rest, count);
	if (arms == NULL || own->rows_to_rest > 0)
		return true;
	memset(has_partner, 0, (Size) count * sizeof(bool));
	for (int arm = 0; arm < list_length(own->spec->arms); arm++)
	{
		if (!step_fetch_keys(own->columns[arm],
							 list_length(list_nth(own->spec->arms, arm)), rows,
							 &keys))
			return true;
		lookup_arms_mark_partners(arms, arm, &keys.batch, has_partner);
	}
	rows_keep(rows, has_partner, true);
	if (tally_record(&step->tally, count, rows->count) &&
		step->tally.pass_rate > USELESS_PASS_RATE)
	{
		own->rows_to_rest = RESTING_ROWS;
		tally_counters(&step->tally)->pauses++;
	}
	return true;
}

static bool
test_row(Step *step, PageRows *row)
{
	return true;
}

static void
explain(Step *step, List *ancestors, ExplainState *es)
{
	StringInfoData condition;
	ListCell *cell;

	initStringInfo(&condition);
	foreach(cell, ((PartnerStep *) step)->spec->arms)
		appendStringInfo(&condition, "%s%s <@ lookup table",
						 condition.len == 0 ? "(" : " OR ",
						 node_deparse_keys(&step->tally.node->css, lfirst(cell),
										   ancestors, es));
	appendStringInfoChar(&condition, ')');
	ExplainPropertyText("Bloom Cond", condition.data, es);
	if (!es->analyze)
		return;
	es->indent += es->format == EXPLAIN_FORMAT_TEXT;
	tally_explain(&step->tally, es);
	es->indent -= es->format == EXPLAIN_FORMAT_TEXT;
}

static const StepMethods methods = {.group = FILTERS_GROUP,
									.test_page = test_page,
									.test_row = test_row,
									.explain = explain};

Step *
partner_step_create(const Step *common, const PartnerSpec *spec)
{
	PartnerStep *own = step_allocate(common, sizeof(PartnerStep), &methods);
	ListCell *cell;

	own->spec = spec;
	foreach(cell, spec->arms)
		own->columns[foreach_current_index(cell)] =
			step_prepare_keys(&own->step, lfirst(cell));
	return &own->step;
}
