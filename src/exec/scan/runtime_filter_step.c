/*
 * runtime_filter_step.c
 *		The step of Bloom Scan that probes a runtime filter.
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "exec/runtime_filter.h"
#include "exec/scan/step.h"
#include "spec/costs.h"
#include "exec/keys/computed_keys.h"
#include "spec/key_steps.h"

typedef struct RuntimeFilterStep
{
	Step step;
	Probe probe;
	Column *columns;
	ComputedKeys *computed; /* in their place, unless all keys are columns */

	/* What the index said of the set of this generation; NULL if no use. */
	uint64 asked_generation;
	BlockSet *unwanted;
	bool has_asked; /* in this pass */

} RuntimeFilterStep;

static void
before_page(Step *step, PageReader *reader)
{
	RuntimeFilterStep *own = (RuntimeFilterStep *) step;
	Probe *probe = &own->probe;

	if (probe->spec->saving_a_page > 0)
		source_credit(probe->use.source, probe->spec->saving_a_page);
	if (own->has_asked || !probe_is_ready(probe))
		return;
	own->has_asked = true;
	if (probe_is_inverted(probe) || !pages_can_skip(reader) ||
		(probe->spec->is_steady && !key_set_is_exact(probe->set)))
		return;
	if (own->asked_generation != probe->generation)
	{
		if (own->unwanted != NULL)
			block_set_free(own->unwanted);
		own->unwanted =
			index_find_unwanted(reader, &probe->spec->index, probe->set);
		own->asked_generation = probe->generation;
	}
	if (own->unwanted != NULL)
	{
		pages_skip(reader, own->unwanted);
		tally_counters(&step->tally)->index_searches++;
	}
}

/* A row whose key is in doubt goes on to the join. */
static void
test_computed_keys(RuntimeFilterStep *own, PageRows *rows)
{
	Probe *probe = &own->probe;
	int count = rows->count;
	bool is_kept[PAGE_ROWS];
	bool doubts[PAGE_ROWS];
	PageKeys keys;

	computed_keys_fetch(own->computed, rows, probe->spec->is_steady, &keys,
						doubts);
	key_set_probe(probe->set, probe->columns, &keys.batch,
				  probe_is_exact(probe), is_kept);
	for (int i = 0; i < count; i++)
		is_kept[i] = doubts[i] || is_kept[i] != probe_is_inverted(probe);
	rows_keep(rows, is_kept, true);
	probe_record(probe, count, rows->count);
}

static bool
test_page(Step *step, PageRows *rows)
{
	RuntimeFilterStep *own = (RuntimeFilterStep *) step;
	Probe *probe = &own->probe;
	int count = rows->count;
	bool found[PAGE_ROWS];
	PageKeys keys;

	if (probe_skips(probe, count))
		return true;

	/* Only a second reading that single rows pay for needs to see those. */
	if (!probe_is_ready(probe))
		return probe->spec->is_steady ||
			   (step->is_constant && (probe->spec->saving == 0 ||
									  !source_awaits_buyer(probe->use.source)));
	if (own->computed != NULL)
	{
		if (step->has_guards && step->tally.cost > SLOT_COST)
			return false;
		test_computed_keys(own, rows);
		return true;
	}
	if (probe->columns->may_fail ||
		(probe->columns->has_opaque && step->has_guards) ||
		!step_fetch_keys(own->columns, probe->columns->count, rows, &keys))
		return false;
	key_set_probe(probe->set, probe->columns, &keys.batch,
				  probe_is_exact(probe), found);
	rows_keep(rows, found, !probe_is_inverted(probe));
	probe_record(probe, count, rows->count);
	return true;
}

static bool
test_row(Step *step, PageRows *row)
{
	RuntimeFilterStep *own = (RuntimeFilterStep *) step;
	Probe *probe = &own->probe;
	Datum key[MAX_KEY_COLUMNS];
	bool is_null = false;
	bool passes;

	if (!probe_is_ready(probe))
	{
		source_credit(probe->use.source, probe->spec->saving);
		return true;
	}
	if (own->computed != NULL)
	{
		test_computed_keys(own, row);
		return row->count > 0;
	}
	for (int i = 0; i < probe->columns->count; i++)
		column_fetch(&own->columns[i], row, &key[i], &is_null);
	passes = is_null ? probe_is_inverted(probe) : probe_passes_key(probe, key);
	probe_record(probe, 1, passes);
	return passes;
}

static void
rescan(Step *step)
{
	RuntimeFilterStep *own = (RuntimeFilterStep *) step;

	probe_rescan(&own->probe);
	own->has_asked = !OidIsValid(own->probe.spec->index.index);
}

static void
explain(Step *step, List *ancestors, ExplainState *es)
{
	RuntimeFilterStep *own = (RuntimeFilterStep *) step;
	const char *index;

	probe_explain(&own->probe, ancestors, es);
	if (!es->analyze || tally_counters(&step->tally)->index_searches == 0)
		return;
	index = get_rel_name(own->probe.spec->index.index);
	es->indent += es->format == EXPLAIN_FORMAT_TEXT;
	ExplainPropertyText("Pages Found By Index", index != NULL ? index : "?",
						es);
	es->indent -= es->format == EXPLAIN_FORMAT_TEXT;
}

static const StepMethods methods = {FILTERS_GROUP, before_page, test_page,
									test_row,	   rescan,		explain};

/* The join computes the keys of the survivors again, so fewer may survive. */
static void
prepare_computing(RuntimeFilterStep *own, List *keys)
{
	double saving = SCAN_COST + NODE_COST;

	own->computed = computed_keys_create(&own->step, keys);
	own->probe.use.is_lenient = true;
	own->probe.useless_pass_rate *= saving / (saving + key_cost((Node *) keys));
}

Step *
runtime_filter_step_create(const Step *common, const ProbeSpec *spec)
{
	RuntimeFilterStep *own =
		step_allocate(common, sizeof(RuntimeFilterStep), &methods);

	probe_init(&own->probe, &own->step.tally, spec, USELESS_PASS_RATE);
	own->step.is_constant = own->probe.spec->is_second_reading;
	if (are_columns(spec->keys.expressions))
		own->columns = step_prepare_keys(&own->step, spec->keys.expressions);
	else
		prepare_computing(own, spec->keys.expressions);
	if (own->probe.columns->has_opaque)
		own->step.tally.cost += OPAQUE_HASH_COST;
	rescan(&own->step);
	return &own->step;
}
