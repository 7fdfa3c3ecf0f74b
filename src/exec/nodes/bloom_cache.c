/*
 * bloom_cache.c
 *		Bloom Cache: runs a correlated subquery once for each value of its
 *		parameters.
 *
 * Parameters are compared by their bytes, since equal values can give different
 * results.  A run's rows are kept as they pass.  Once the caller has had all
 * that it wants, a last row follows them that has the key and their number.
 *
 * While hits do not repay the misses, only a sample of the keys is cached,
 * chosen by their hash, which is enough to see when they would again.  A cache
 * that fills is emptied; or switched off, if it has not paid.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "utils/datum.h"
#include "utils/lsyscache.h"

#include "exec/executor.h"
#include "exec/nodes/keeper.h"
#include "exec/summary/lookup_table.h"

/* Whether the cache pays is judged after so many look-ups. */
#define TRIAL_LOOK_UPS 128

#define SAMPLED_ONE_IN 16

/* After so many trials without any hit, nothing is taken to repeat. */
#define MOST_VAIN_TRIALS 32

/* A longer parameter could take longer to hash than the subquery to run. */
#define LONGEST_PARAM 2048

typedef enum CacheMode
{
	CACHES_ALL,
	CACHES_SAMPLE,
	CACHES_NOTHING,
} CacheMode;

typedef enum RunState
{
	RUN_NOT_BEGUN,
	RUN_PASSING,   /* the subquery runs */
	RUN_RECORDING, /* likewise, and its rows are kept */
	RUN_REPLAYING,
} RunState;

typedef struct BloomCache
{
	BloomNode node;
	const CacheSpec *spec;
	CacheMode mode;
	Bitmapset *other_params; /* on which the subquery's rows depend as well */

	/* All made at the first look-up.  The table has one more column. */
	LookupTable *table;
	StoredColumn *params;
	StringInfoData key; /* a bytea */
	Datum *values;
	bool *nulls;

	RunState run;
	RowNumber next; /* to replay; or the first that was recorded */
	RowNumber end;

	int trial_look_ups;
	int trial_hits;
	int vain_trials;
	double gain; /* since the table was last empty */
} BloomCache;

static void
create_table(BloomCache *cache)
{
	PlanState *state = &cache->node.css.ss.ps;
	MemoryContext previous = MemoryContextSwitchTo(state->state->es_query_cxt);
	TupleDesc result = ExecGetResultType(state);
	TupleDesc columns = CreateTemplateTupleDesc(result->natts + 1);
	JoinKeys bytes = {0, list_make1(makeNullConst(BYTEAOID, -1, InvalidOid)),
					  list_make1_oid(BYTEAOID), list_make1_oid(InvalidOid),
					  list_make1_oid(InvalidOid)};
	ListCell *cell;

	for (int i = 1; i <= result->natts; i++)
		TupleDescCopyEntry(columns, (AttrNumber) i, result, (AttrNumber) i);
	TupleDescInitBuiltinEntry(columns, (AttrNumber) columns->natts, "rows",
							  INT4OID, -1, 0);
	cache->table =
		lookup_table_create(&bytes, 1, columns, true, get_hash_memory_limit());
	cache->values = palloc0((Size) columns->natts * sizeof(Datum));
	cache->nulls = palloc0((Size) columns->natts * sizeof(bool));
	cache->params =
		palloc((Size) list_length(cache->spec->params) * sizeof(StoredColumn));
	foreach(cell, cache->spec->params)
	{
		StoredColumn *param = &cache->params[foreach_current_index(cell)];

		get_typlenbyval(lfirst_node(Param, cell)->paramtype, &param->length,
						&param->by_value);
	}
	initStringInfo(&cache->key);
	MemoryContextSwitchTo(previous);
}

/*
 * A value's bytes say where they end, so no two lists of values have the same
 * key.  False if they are too many, or only point to memory that may change.
 */
static inline bool
append_value(StringInfo key, const StoredColumn *type, Datum value)
{
	const char *bytes = DatumGetPointer(value);
	Size size;

	if (type->by_value)
	{
		appendBinaryStringInfoNT(key, (const char *) &value, sizeof(Datum));
		return true;
	}
	if (type->length == -1 && VARATT_IS_EXTERNAL(bytes) &&
		!VARATT_IS_EXTERNAL_ONDISK(bytes))
		return false;
	size = datumGetSize(value, false, type->length);
	if (size <= LONGEST_PARAM)
		appendBinaryStringInfoNT(key, bytes, (int) size);
	return size <= LONGEST_PARAM;
}

/* False if this run is not to be cached. */
static bool
make_key(BloomCache *cache)
{
	const ParamExecData *values =
		cache->node.css.ss.ps.state->es_param_exec_vals;
	StringInfo key = &cache->key;
	ListCell *cell;

	key->len = VARHDRSZ;
	foreach(cell, cache->spec->params)
	{
		const ParamExecData *param = &values[((Param *) lfirst(cell))->paramid];

		appendStringInfoCharMacro(key, (char) param->isnull);
		if (!param->isnull &&
			!append_value(key, &cache->params[foreach_current_index(cell)],
						  param->value))
			return false;
	}
	SET_VARSIZE(key->data, key->len);
	return cache->mode == CACHES_ALL ||
		   XXH3_64bits(key->data, (size_t) key->len) % SAMPLED_ONE_IN == 0;
}

static void
empty_table(BloomCache *cache)
{
	counters_note_size(cache->node.counters, (int64) cache->table->memory.used,
					   cache->table->indexes[0].keys, true);
	lookup_table_reset(cache->table);
	cache->gain = 0;
}

static void
switch_off(BloomCache *cache)
{
	empty_table(cache);
	cache->mode = CACHES_NOTHING;
	cache->node.counters->overflows++;
}

/* Next to a costly subquery a miss is nothing, and all its keys stay cached. */
static void
end_trial(BloomCache *cache)
{
	double run_cost = cache->spec->run_cost;
	double gain =
		cache->trial_hits * run_cost - TRIAL_LOOK_UPS * CACHE_MISS_COST;
	bool pays = gain >= -NEGLIGIBLE_SHARE * TRIAL_LOOK_UPS * run_cost;

	cache->gain += gain;
	cache->vain_trials =
		cache->trial_hits > 0 || pays ? 0 : cache->vain_trials + 1;
	cache->trial_look_ups = cache->trial_hits = 0;
	cache->node.counters->pauses += cache->mode == CACHES_ALL && !pays;
	cache->mode = pays ? CACHES_ALL : CACHES_SAMPLE;
	if (cache->vain_trials == MOST_VAIN_TRIALS)
		switch_off(cache);
}

static bool
should_look_up(BloomCache *cache)
{
	if (cache->trial_look_ups == TRIAL_LOOK_UPS)
		end_trial(cache);
	if (cache->mode == CACHES_NOTHING ||
		!node_may_keep_rows(&cache->node, &cache->spec->keeping))
		return false;
	if (cache->table == NULL)
		create_table(cache);
	return make_key(cache);
}

static void
begin_run(BloomCache *cache)
{
	PlanState *subquery = outerPlanState(cache);

	cache->run = RUN_PASSING;
	if (should_look_up(cache))
	{
		const KeyIndex *index = &cache->table->indexes[0];
		Datum key = PointerGetDatum(cache->key.data);
		bool is_null;

		cache->node.counters->look_ups++;
		cache->trial_look_ups++;
		cache->end = key_index_find(index, index->layout.columns, &key);
		if (cache->end != NO_ROW)
		{
			cache->next = cache->end - DatumGetUInt32(lookup_table_value(
										   cache->table, cache->end,
										   cache->table->width - 1, &is_null));
			cache->node.counters->hits++;
			cache->trial_hits++;
			cache->run = RUN_REPLAYING;
			return;
		}
		cache->next = cache->table->rows;
		cache->run = RUN_RECORDING;
	}

	/* With changed parameters, it rescans itself. */
	if (subquery->chgParam == NULL)
		ExecReScan(subquery);
}

static void
add_row(BloomCache *cache, const Datum *key)
{
	if (lookup_table_add(cache->table, &key, cache->values, cache->nulls))
		return;
	cache->run = RUN_PASSING;
	if (cache->gain + cache->trial_hits * cache->spec->run_cost > 0)
		empty_table(cache);
	else
		switch_off(cache);
}

static void
record_row(BloomCache *cache, TupleTableSlot *slot)
{
	int width = cache->table->width - 1;

	slot_getsomeattrs(slot, width);
	memcpy(cache->values, slot->tts_values, (Size) width * sizeof(Datum));
	memcpy(cache->nulls, slot->tts_isnull, (Size) width * sizeof(bool));
	add_row(cache, NULL);
}

static void
record_end(BloomCache *cache)
{
	int width = cache->table->width - 1;
	Datum key = PointerGetDatum(cache->key.data);

	memset(cache->nulls, true, (Size) width * sizeof(bool));
	cache->values[width] = UInt32GetDatum(cache->table->rows - cache->next);
	add_row(cache, &key);
	cache->run = RUN_PASSING;
}

static TupleTableSlot *
replay_row(BloomCache *cache)
{
	TupleTableSlot *slot =
		ExecClearTuple(cache->node.css.ss.ps.ps_ResultTupleSlot);

	if (cache->next == cache->end)
		return NULL;
	for (int i = 0; i < cache->table->width - 1; i++)
		slot->tts_values[i] = lookup_table_value(cache->table, cache->next, i,
												 &slot->tts_isnull[i]);
	cache->next++;
	return ExecStoreVirtualTuple(slot);
}

static TupleTableSlot *
cache_exec(PlanState *state)
{
	BloomCache *cache = (BloomCache *) state;
	TupleTableSlot *slot;

	CHECK_FOR_INTERRUPTS();
	if (cache->run == RUN_NOT_BEGUN)
		begin_run(cache);
	if (cache->run == RUN_REPLAYING)
		return replay_row(cache);
	slot = ExecProcNode(outerPlanState(state));
	if (cache->run == RUN_RECORDING && !TupIsNull(slot))
		record_row(cache, slot);
	if (cache->run == RUN_RECORDING &&
		(TupIsNull(slot) || cache->spec->needs_one_row))
		record_end(cache);
	return slot;
}

static void
cache_begin(CustomScanState *state, EState *estate, int eflags)
{
	BloomCache *cache = (BloomCache *) state;
	ListCell *cell;

	cache->spec = linitial(((CustomScan *) state->ss.ps.plan)->custom_private);
	cache->other_params = bms_copy(state->ss.ps.plan->allParam);
	foreach(cell, cache->spec->params)
		cache->other_params = bms_del_member(cache->other_params,
											 lfirst_node(Param, cell)->paramid);
	node_begin_over_input(&cache->node, cache_exec, eflags);
}

/* The rows of a run that was cut short stay without a key, and are not found. */
static void
cache_rescan(CustomScanState *state)
{
	BloomCache *cache = (BloomCache *) state;

	cache->run = RUN_NOT_BEGUN;
	if (cache->table != NULL &&
		bms_overlap(state->ss.ps.chgParam, cache->other_params))
		empty_table(cache);
}

static void
cache_shutdown(CustomScanState *state)
{
	BloomCache *cache = (BloomCache *) state;

	if (cache->table != NULL)
		counters_note_size(cache->node.counters,
						   (int64) cache->table->memory.used,
						   cache->table->indexes[0].keys, true);
	counters_shutdown(state);
}

static void
cache_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	BloomCache *cache = (BloomCache *) state;
	const Counters *counters = cache->node.counters;
	bool is_text = es->format == EXPLAIN_FORMAT_TEXT;

	ExplainPropertyList("Lookup Keys",
						list_make1(node_deparse_keys(state, cache->spec->params,
													 ancestors, es)),
						es);
	if (!es->analyze)
		return;
	ExplainPropertyText("Result Cache",
						counters->look_ups == 0	  ? "never used"
						: counters->overflows > 0 ? "switched off"
						: counters->pauses > 0	  ? "sampled"
												  : "on",
						es);
	if (counters->look_ups == 0 && is_text)
		return;
	es->indent += is_text;
	ExplainPropertyInteger("Lookups", NULL, counters->look_ups, es);
	ExplainPropertyInteger("Hits", NULL, counters->hits, es);
	ExplainPropertyInteger("Results Kept", NULL, counters->keys, es);
	ExplainPropertyInteger("Table Size", "bytes", counters->size, es);
	es->indent -= is_text;
}

static const CustomExecMethods cache_exec_methods = {
	.CustomName = "Bloom Cache",
	.BeginCustomScan = cache_begin,
	.ReScanCustomScan = cache_rescan,
	.EndCustomScan = node_end,
	KEEPER_METHODS(cache_shutdown),
	.ExplainCustomScan = cache_explain,
};

Node *
bloom_cache_create(CustomScan *plan)
{
	return node_create(sizeof(BloomCache), &cache_exec_methods);
}
