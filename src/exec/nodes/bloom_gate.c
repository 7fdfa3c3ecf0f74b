/*
 * bloom_gate.c
 *		Bloom Gate: gives all the probes beneath it the same keys for one pass.
 *
 * Before its first row, it looks whether its filter has keys.  If so, they are
 * what each probe gets until the next rescan, and if not, none gets any.  So a
 * probe that never pauses keeps all rows of a key, or drops them all.
 *
 * Under a Gather, the leader looks before it starts the workers, and gives them
 * a copy of the keys.
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/xact.h"

#include "exec/executor.h"
#include "exec/summary/source.h"

typedef struct SharedGate
{
	bool is_open;
	KeySetShape shape;
	size_t count_size; /* see EntryLayout */
	dsa_pointer parts[KEY_SET_PARTS];
	dsa_pointer build_spec; /* as text; the Bloom Build is not in a worker */
} SharedGate;

typedef struct BloomGate
{
	SummarySource source; /* what the probes see */
	const GateSpec *spec;
	SummaryUse origin;
	uint64 origin_generation;
	bool has_looked; /* in this pass */
	bool is_in_pass;
	bool has_passed_rows; /* in any */
} BloomGate;

/* Until the gate knows its origin. */
static const BuildSpec unknown_build = {0};

static const KeySet *
ask_origin(BloomGate *gate)
{
	SummarySource *origin = gate->origin.source;
	const KeySet *set;

	if (origin == NULL)
		return NULL;
	if (origin->spec->source == FROM_BUFFERED_INPUT &&
		origin->state == SOURCE_COLLECTING)
		source_read_all(origin);
	source_stake(origin, gate->spec->stake);
	set = source_key_set(origin);
	if (set == NULL || (gate->spec->needs_exact_keys && !key_set_is_exact(set)))
		return NULL;
	return set;
}

/* No Sort or the like beneath may replay rows that other keys let through. */
static void
signal_change(BloomGate *gate)
{
	PlanState *child = outerPlanState(gate);
	MemoryContext previous = MemoryContextSwitchTo(child->state->es_query_cxt);

	child->chgParam = bms_add_member(child->chgParam, gate->spec->signal);
	MemoryContextSwitchTo(previous);
}

static void
look_for_keys(BloomGate *gate)
{
	const KeySet *set = ask_origin(gate);
	uint64 generation = set != NULL ? gate->origin.source->generation : 0;

	gate->has_looked = true;
	gate->source.state = set != NULL ? SOURCE_WHOLE : SOURCE_ABANDONED;
	if (set != NULL)
	{
		gate->source.spec = gate->origin.source->spec;
		gate->source.summary.set = *set;
	}
	if (generation == gate->origin_generation)
		return;
	gate->origin_generation = generation;
	gate->source.generation++;
	if (gate->has_passed_rows && gate->spec->is_steady)
		signal_change(gate);
}

static pg_noinline TupleTableSlot *
begin_pass(BloomGate *gate)
{
	Counters *counters = gate->source.node.counters;
	TupleTableSlot *slot = NULL;

	if (gate->spec->lets_first_row_pass)
	{
		slot = ExecProcNode(outerPlanState(gate));
		if (TupIsNull(slot))
			return slot;
	}
	if (!gate->has_looked)
		look_for_keys(gate);
	gate->is_in_pass = gate->has_passed_rows = true;
	counters->passes++;
	counters->builds += gate->source.state == SOURCE_WHOLE;
	return slot != NULL ? slot : ExecProcNode(outerPlanState(gate));
}

static TupleTableSlot *
gate_exec(CustomScanState *state)
{
	BloomGate *gate = (BloomGate *) state;

	return likely(gate->is_in_pass) ? ExecProcNode(outerPlanState(state))
									: begin_pass(gate);
}

static void
gate_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomGate *gate = (BloomGate *) state;

	gate->spec = linitial(((CustomScan *) state->ss.ps.plan)->custom_private);
	gate->source.spec = &unknown_build;
	gate->source.state = SOURCE_ABANDONED;
	gate->origin = (SummaryUse){.filter_id = gate->spec->filter_id,
								.gate = gate->spec->gate_above,
								.waits_for = gate->spec->built_first};
	gate->source.node.uses = list_make1(&gate->origin);
	relay_begin(&gate->source.node, 1, eflags);
	bloom_sources_begun++;
}

/*
 * Tell those joins that their outer side is worth building for.  They are run
 * only once.  But a serializable one would take locks that it otherwise may not,
 * so then the gate does without keys.
 */
void
bloom_gate_link(PlanState *state)
{
	BloomGate *gate = (BloomGate *) state;
	ListCell *cell;

	if (gate->origin.awaited != NIL && IsolationIsSerializable())
		gate->origin.source = NULL;
	if (gate->origin.source == NULL)
		return;
	foreach(cell, gate->origin.awaited)
		lfirst_node(HashJoinState, cell)->hj_OuterNotEmpty = true;

	/* EXPLAIN asks what kind of filter it is, even if the gate never looks. */
	gate->source.spec = gate->origin.source->spec;
}

/* A worker has no origin, and keeps the keys that it was given. */
static void
gate_rescan(CustomScanState *state)
{
	BloomGate *gate = (BloomGate *) state;

	gate->is_in_pass = false;
	gate->has_looked &= gate->origin.source == NULL;
	relay_rescan(state);
}

static Size
gate_estimate_dsm(CustomScanState *state, ParallelContext *context)
{
	return counters_estimate_dsm(state, context) + sizeof(SharedGate);
}

static dsa_pointer
share_text(dsa_area *area, const char *text)
{
	dsa_pointer pointer = dsa_allocate(area, strlen(text) + 1);

	memcpy(dsa_get_address(area, pointer), text, strlen(text) + 1);
	return pointer;
}

/* Without an area there will be no workers either. */
static void
share_keys(BloomGate *gate, SharedGate *shared)
{
	dsa_area *area = gate->source.node.css.ss.ps.state->es_query_dsa;
	const KeySet *set = &gate->source.summary.set;

	*shared = (SharedGate){0};
	if (!gate->spec->is_under_gather || area == NULL)
		return;
	look_for_keys(gate);
	if (gate->source.state != SOURCE_WHOLE)
		return;
	*shared = (SharedGate){true, set->shape, set->layout.count_size};
	shared->build_spec = share_text(area, nodeToString(gate->source.spec));
	for (int part = 0; part < KEY_SET_PARTS; part++)
		shared->parts[part] = summary_copy_to_shared(
			area, set->parts[part], set->shape.sizes[part], part == PART_FRONT);
}

static void
gate_initialize_dsm(CustomScanState *state, ParallelContext *context,
					void *memory)
{
	counters_initialize_dsm(state, context, memory);
	share_keys((BloomGate *) state, counters_end_of_dsm(memory));
}

static void
gate_reinitialize_dsm(CustomScanState *state, ParallelContext *context,
					  void *memory)
{
	SharedGate *shared = counters_end_of_dsm(memory);
	dsa_area *area = state->ss.ps.state->es_query_dsa;

	if (shared->is_open)
		dsa_free(area, shared->build_spec);
	for (int part = 0; part < KEY_SET_PARTS; part++)
	{
		if (DsaPointerIsValid(shared->parts[part]))
			dsa_free(area, shared->parts[part]);
	}
	share_keys((BloomGate *) state, shared);
}

static void
gate_initialize_worker(CustomScanState *state, shm_toc *toc, void *memory)
{
	BloomGate *gate = (BloomGate *) state;
	const SharedGate *shared = counters_end_of_dsm(memory);
	dsa_area *area = state->ss.ps.state->es_query_dsa;
	KeySet *set = &gate->source.summary.set;

	counters_initialize_worker(state, toc, memory);
	if (!shared->is_open)
		return;
	gate->source.spec = stringToNode(dsa_get_address(area, shared->build_spec));
	set->shape = shared->shape;
	set->layout = (EntryLayout){key_columns_create(&gate->source.spec->keys),
								shared->count_size};
	for (int part = 0; part < KEY_SET_PARTS; part++)
		set->parts[part] = dsa_get_address(area, shared->parts[part]);
	gate->source.state = SOURCE_WHOLE;
	gate->source.generation++;
	gate->has_looked = true;
}

static void
gate_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	const BloomGate *gate = (const BloomGate *) state;
	const Counters *counters = gate->source.node.counters;

	ExplainPropertyInteger("Runtime Filter", NULL, gate->spec->filter_id, es);
	ExplainPropertyBool("Steady", gate->spec->is_steady, es);
	if (es->analyze)
		ExplainPropertyInteger("Passes Without Keys", NULL,
							   counters->passes - counters->builds, es);
}

static const CustomExecMethods gate_exec_methods = {
	.CustomName = "Bloom Gate",
	.BeginCustomScan = gate_begin,
	.ExecCustomScan = gate_exec,
	.ReScanCustomScan = gate_rescan,
	.EndCustomScan = node_end,
	.EstimateDSMCustomScan = gate_estimate_dsm,
	.InitializeDSMCustomScan = gate_initialize_dsm,
	.ReInitializeDSMCustomScan = gate_reinitialize_dsm,
	.InitializeWorkerCustomScan = gate_initialize_worker,
	.ShutdownCustomScan = counters_shutdown,
	.ExplainCustomScan = gate_explain,
};

Node *
bloom_gate_create(CustomScan *plan)
{
	return node_create(sizeof(BloomGate), &gate_exec_methods);
}
