/*
 * runtime_filter.h
 *		Probing one runtime filter, in Bloom Scan or in Bloom Filter.
 */
#ifndef BLOOM_RUNTIME_FILTER_H
#define BLOOM_RUNTIME_FILTER_H

#include "exec/summary/source.h"
#include "exec/tally.h"

typedef struct Probe
{
	Tally *tally;
	SummaryUse use;
	const ProbeSpec *spec;
	KeyColumns *columns;
	bool is_paired;

	const KeySet *set; /* as last seen */
	uint64 generation;
	bool is_waiting;

	double useless_pass_rate;
	int64 rows_to_skip;
	int64 next_pause;
} Probe;

extern void probe_init(Probe *probe, Tally *tally, const ProbeSpec *spec,
					   double useless_pass_rate);
extern void probe_rescan(Probe *probe);
extern bool probe_prepare(Probe *probe, const KeySet *set);
extern void probe_end_trial(Probe *probe);
extern bool probe_passes_key(const Probe *probe, const Datum *key);
extern void probe_explain(const Probe *probe, List *ancestors,
						  ExplainState *es);

static inline bool
probe_is_final(const Probe *probe)
{
	return probe->use.is_final && probe->use.source->state == SOURCE_WHOLE;
}

/* Must it judge every row? */
static inline bool
probe_is_strict(const Probe *probe)
{
	return probe->spec->is_steady || probe_is_final(probe);
}

/* A probe that has paused lets the next rows pass, unless it is final now. */
static inline bool
probe_skips(Probe *probe, int rows)
{
	if (likely(probe->rows_to_skip <= 0) || probe_is_final(probe))
		return false;
	probe->rows_to_skip -= rows;
	return true;
}

/* May rows be probed now?  Then the keys are in probe->set. */
static inline bool
probe_is_ready(Probe *probe)
{
	const KeySet *set = source_key_set(probe->use.source);

	if (set == NULL)
		return false;
	return likely(!probe->is_waiting &&
				  probe->generation == probe->use.source->generation) ||
		   probe_prepare(probe, set);
}

/* An anti join keeps the rows whose keys are not found. */
static inline bool
probe_is_inverted(const Probe *probe)
{
	return probe->use.source->spec->role == ROLE_ANTI_JOIN;
}

/* Beside an index that skips by the exact keys, a false match would be partial. */
static inline bool
probe_is_exact(const Probe *probe)
{
	return probe_is_inverted(probe) || probe_is_final(probe) ||
		   (probe->spec->is_steady && key_set_is_exact(probe->set));
}

static inline void
probe_record(Probe *probe, int tried, int passed)
{
	if (unlikely(tally_record(probe->tally, tried, passed)))
		probe_end_trial(probe);
}

#endif
