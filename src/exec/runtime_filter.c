/*
 * runtime_filter.c
 *		Probing one runtime filter, in Bloom Scan or in Bloom Filter.
 *
 * The join checks every row again, so a probe may always let a row pass.  One
 * that removes too little is switched off, for longer each time.  The
 * exceptions are a final probe, whose answer is the join's, and a steady one,
 * whose answer must be the same for all rows of a key.
 */
#include "postgres.h"

#include "exec/runtime_filter.h"
#include "exec/brief_readings.h"

/* At the longest pause, trials take 3% of the rows. */
#define FIRST_PAUSE (2 * (int64) TRIAL_ROWS)
#define LONGEST_PAUSE (32 * (int64) TRIAL_ROWS)

void
probe_init(Probe *probe, Tally *tally, const ProbeSpec *spec,
		   double useless_pass_rate)
{
	probe->tally = tally;
	probe->spec = spec;
	probe->use = (SummaryUse){.filter_id = probe->spec->keys.filter_id,
							  .tally = tally,
							  .gate = spec->gate,
							  .waits_for = probe->spec->waits_for};
	probe->columns = key_columns_create(&probe->spec->keys);
	probe->useless_pass_rate = useless_pass_rate;
	probe->next_pause = FIRST_PAUSE;
	probe->is_waiting = true;
	tally->node->uses = lappend(tally->node->uses, &probe->use);
}

void
probe_rescan(Probe *probe)
{
	probe->is_waiting = true;
	if (source_awaits_buyer(probe->use.source))
		bet_note_rescan(&probe->use.source->bet);
}

/*
 * Take up a new set.  False while a hash join between here and the filter's
 * own has not read its inner side.  Such a join asks for one row, and for no
 * more if that side is empty; we must not read on in search of a survivor.
 */
bool
probe_prepare(Probe *probe, const KeySet *set)
{
	ListCell *cell;

	foreach(cell, probe->use.awaited)
	{
		if (!join_has_read_inner(lfirst(cell)))
			return false;
	}
	if (!probe->is_paired)
	{
		MemoryContext previous = MemoryContextSwitchTo(
			probe->tally->node->css.ss.ps.state->es_query_cxt);

		key_columns_pair(probe->columns, set->layout.columns);
		MemoryContextSwitchTo(previous);
	}
	probe->is_paired = true;
	probe->is_waiting = false;
	probe->set = set;
	probe->generation = probe->use.source->generation;
	counters_note_size(tally_counters(probe->tally),
					   (int64) set->shape.sizes[PART_FRONT],
					   (int64) set->shape.keys, set->shape.form);
	return true;
}

void
probe_end_trial(Probe *probe)
{
	if (probe->tally->pass_rate < probe->useless_pass_rate ||
		probe_is_strict(probe))
	{
		probe->next_pause = FIRST_PAUSE;
		return;
	}
	tally_counters(probe->tally)->pauses++;
	probe->rows_to_skip = probe->next_pause;
	probe->next_pause = Min(2 * probe->next_pause, LONGEST_PAUSE);
}

/* For one key without NULLs.  The probe must be ready. */
bool
probe_passes_key(const Probe *probe, const Datum *key)
{
	/* The join would fetch and hash a long key once more. */
	for (int i = 0; i < probe->columns->count && !probe_is_strict(probe); i++)
	{
		if (probe->columns->column[i].length == -1 && varlena_is_heavy(key[i]))
			return true;
	}
	if (probe_is_exact(probe))
		return (key_set_count(probe->set, probe->columns, key) > 0) !=
			   probe_is_inverted(probe);
	return key_set_may_contain(probe->set, probe->columns, key);
}

void
probe_explain(const Probe *probe, List *ancestors, ExplainState *es)
{
	const Counters *counters = tally_counters(probe->tally);
	bool is_text = es->format == EXPLAIN_FORMAT_TEXT;
	bool is_inverted = probe->use.source != NULL && probe_is_inverted(probe);

	ExplainPropertyText(
		"Bloom Cond",
		psprintf("(%s%s <@ runtime filter %d)", is_inverted ? "NOT " : "",
				 node_deparse_keys(&probe->tally->node->css,
								   probe->spec->keys.expressions, ancestors,
								   es),
				 probe->use.filter_id),
		es);
	if (!is_text)
		ExplainPropertyInteger("Runtime Filter", NULL, probe->use.filter_id,
							   es);
	if (!es->analyze || reading_is_shown_briefly(probe->use.source, es))
		return;
	es->indent += is_text;
	tally_explain(probe->tally, es);
	ExplainPropertyInteger("Filter Size", "bytes", counters->size, es);
	if (counters->pauses > 0 || !is_text)
		ExplainPropertyInteger("Times Switched Off", NULL, counters->pauses,
							   es);
	es->indent -= is_text;
}
