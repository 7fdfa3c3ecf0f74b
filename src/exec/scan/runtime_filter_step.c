/*
 * runtime_filter_step.c
 *		The step of Bloom Scan that probes a runtime filter.
 */
#include "postgres.h"

#include "utils/lsyscache.h"

#include "exec/runtime_filter.h"
#include "exec/scan/step.h"
#include "spec/costs.h"

typedef struct RuntimeFilterStep
{
	Step step;
	Probe probe;
	Column *columns;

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
	if (probe_is_inverted(probe) || !pages_can_skip(reader))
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
		return step->is_constant && (probe->spec->saving == 0 ||
									 !source_awaits_buyer(probe->use.source));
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

Step *
runtime_filter_step_create(const Step *common, const ProbeSpec *spec)
{
	RuntimeFilterStep *own =
		step_allocate(common, sizeof(RuntimeFilterStep), &methods);

	probe_init(&own->probe, &own->step.tally, spec, USELESS_PASS_RATE);
	own->step.is_constant = own->probe.spec->is_second_reading;
	own->columns =
		step_prepare_keys(&own->step, own->probe.spec->keys.expressions);
	if (own->probe.columns->has_opaque)
		own->step.tally.cost += OPAQUE_HASH_COST;
	rescan(&own->step);
	return &own->step;
}
