/*
 * explicit_probe_step.c
 *		The step of Bloom Scan for a probe that the query spelled out.
 *
 * Getting and opening a filter can fail, and the conditions before the probe
 * may be there to prevent that, as in "f.type = 'int' AND key <@ f.filter".  So
 * it takes no page until a single row has needed the filter.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "exec/scan/step.h"
#include "filter/kinds/blocked.h"
#include "spec/costs.h"
#include "type/cache.h"
#include "type/probe_call.h"
#include "filter/sparse/sparse.h"

/* A filter of more parts is never probed for rows that were not asked for. */
#define MOST_BATCHED_PARTS 16

typedef struct ExplicitProbeStep
{
	Step step;
	List *fields;
	Column *columns;
	bool is_row; /* as in ROW(...), where a NULL field is a value */
	double key_cost;

	/* NULL until the first key. */
	KeyType **types;
	Oid collation;
	Oid key_type;
	const char *family;
	bool has_plain_keys;

	/* The datum lasts until a rescan. */
	ExprState *expression;
	ExprContext *context;
	bool is_evaluated;
	NullableDatum value;
	FilterCache cache;
	uint64 sparse_probes;
	OpenFilter *expanded; /* NULL until those have made it pay */
	bool takes_pages;
} ExplicitProbeStep;

/* Quick, and unable to fail. */
static bool
is_plain(const KeyType *type)
{
	KeyHasher *hash = type->hash;

	if (hash == key_hash_text || hash == key_hash_bpchar)
		return key_text_is_unconverted();
	return hash == key_hash_int2 || hash == key_hash_int4 ||
		   hash == key_hash_int8 || hash == key_hash_float4 ||
		   hash == key_hash_float8 || hash == key_hash_bool ||
		   hash == key_hash_date || hash == key_hash_timestamp ||
		   hash == key_hash_uuid || hash == key_hash_bytes;
}

/* Left until the first key, as the operator leaves it, since it can fail. */
static void
resolve_types(ExplicitProbeStep *own)
{
	MemoryContext context = own->cache.context;
	int count = list_length(own->fields);
	KeyType **types =
		MemoryContextAlloc(context, (size_t) count * sizeof(KeyType *));

	own->has_plain_keys = true;
	for (int i = 0; i < count; i++)
	{
		Node *key = list_nth(own->fields, i);

		if (own->is_row)
			types[i] = key_type_resolve_field(exprType(key), exprCollation(key),
											  context);
		else
			types[i] = key_type_resolve(exprType(key), own->collation, context);
		own->has_plain_keys &= is_plain(types[i]);
	}
	own->key_type = own->is_row ? RECORDOID : types[0]->type;
	own->family =
		own->is_row ? MemoryContextStrdup(context, key_row_family(types, count))
					: types[0]->family;
	own->types = types;
}

static void
hash_field(KeyType *type, const Datum *values, const bool *nulls, bool has_null,
		   int count, uint64_t *hashes)
{
	if (!has_null)
	{
		key_hash_batch(type, values, count, hashes);
		return;
	}
	for (int i = 0; i < count; i++)
		hashes[i] = nulls[i] ? BF_NULL_HASH : key_hash_one(type, values[i]);
}

/* The keys of some rows.  The values are those of the last field. */
typedef struct HashedKeys
{
	uint64_t hashes[PAGE_ROWS];
	Datum values[PAGE_ROWS];
	bool nulls[PAGE_ROWS];
} HashedKeys;

/* False if the rows are a page's, and some key is too heavy for that. */
static bool
hash_keys(ExplicitProbeStep *own, const PageRows *rows, bool is_page,
		  HashedKeys *keys)
{
	int count = rows->count;
	uint64_t of_field[PAGE_ROWS];

	for (int field = 0; field < list_length(own->fields); field++)
	{
		const Column *column = &own->columns[field];
		bool has_null;

		memset(keys->nulls, 0, (size_t) count * sizeof(bool));
		has_null = column_fetch(column, rows, keys->values, keys->nulls);
		if (is_page && column_is_heavy(column, keys->values, count))
			return false;
		hash_field(own->types[field], keys->values, keys->nulls, has_null,
				   count, own->is_row ? of_field : keys->hashes);
		for (int i = 0; i < count && own->is_row; i++)
		{
			keys->hashes[i] =
				bf_hash_append(field == 0 ? 0 : keys->hashes[i], of_field[i]);
			keys->nulls[i] = false;
		}
	}
	return true;
}

static OpenFilter *
open_for_keys(ExplicitProbeStep *own, int keys)
{
	OpenFilter *open;

	if (own->expanded != NULL)
		return own->expanded;
	open = filter_cache_open(&own->cache, own->value.value);
	own->sparse_probes += (uint64) keys;
	if (bf_is_worth_expanding(&open->filter, own->sparse_probes))
		open = own->expanded =
			filter_cache_expand(&own->cache, own->value.value);
	return open;
}

static const BfFilter *
probe_keys(ExplicitProbeStep *own, PageRows *rows, const HashedKeys *keys)
{
	const BfFilter *filter = filter_for_keys(open_for_keys(own, rows->count),
											 own->key_type, own->family);
	bool needs_recheck = key_needs_recheck(own->types[0], filter);
	int count = rows->count;
	bool found[PAGE_ROWS];

	for (int done = 0; done < count; done += BF_BATCH)
		bf_probe(filter, keys->hashes + done,
				 (size_t) Min(count - done, BF_BATCH), found + done);
	for (int i = 0; i < count && needs_recheck; i++)
		found[i] = !keys->nulls[i] &&
				   key_recheck_with_twin(own->types[0], filter, keys->values[i],
										 keys->hashes[i], found[i]);
	for (int i = 0; i < count; i++)
		found[i] &= !keys->nulls[i];
	rows_keep(rows, found, true);
	return filter;
}

static bool
test_page(Step *step, PageRows *rows)
{
	ExplicitProbeStep *own = (ExplicitProbeStep *) step;
	int count = rows->count;
	HashedKeys keys;

	if (own->is_evaluated && own->value.isnull)
		rows->count = 0;
	else if (own->takes_pages && hash_keys(own, rows, true, &keys))
		probe_keys(own, rows, &keys);
	else
		return false;
	tally_record(&step->tally, count, rows->count);
	return true;
}

/* Now that a row has opened the filter, see whether pages would pay. */
static void
judge_filter(ExplicitProbeStep *own, const BfFilter *filter)
{
	int parts = filter->root->parts;
	bool is_quick = bf_common_kind(filter->root) == &bf_blocked;

	counters_note_size(tally_counters(&own->step.tally),
					   (int64) filter->root->size, 0, KEY_SET_BLOOM);
	own->step.tally.cost =
		own->key_cost + parts * (is_quick ? 2 : SLOW_PART_COST);

	/* A stored filter is read in slices until it has been worth fetching. */
	own->takes_pages = own->has_plain_keys && filter->tables.reader == NULL &&
					   parts <= MOST_BATCHED_PARTS &&
					   (!own->step.has_guards || (is_quick && parts <= 4));
}

static bool
key_is_null(const ExplicitProbeStep *own, const PageRows *row)
{
	bool is_null = false;
	Datum value;

	if (!own->is_row)
		column_fetch(own->columns, row, &value, &is_null);
	return is_null;
}

static bool
test_row(Step *step, PageRows *row)
{
	ExplicitProbeStep *own = (ExplicitProbeStep *) step;
	HashedKeys keys;

	if (!own->is_evaluated)
		own->value.value = ExecEvalExprSwitchContext(
			own->expression, own->context, &own->value.isnull);
	own->is_evaluated = true;
	if (own->value.isnull || key_is_null(own, row))
		row->count = 0;
	else
	{
		if (own->types == NULL)
			resolve_types(own);
		hash_keys(own, row, false, &keys);
		judge_filter(own, probe_keys(own, row, &keys));
	}
	tally_record(&step->tally, 1, row->count);
	return row->count > 0;
}

static void
rescan(Step *step)
{
	ExplicitProbeStep *own = (ExplicitProbeStep *) step;

	ReScanExprContext(own->context);
	own->is_evaluated = false;
	own->sparse_probes = 0;
	own->expanded = NULL;
	own->takes_pages = false;
}

static void
explain(Step *step, List *ancestors, ExplainState *es)
{
	step_explain_clause(step, "Bloom Cond", ancestors, es);
}

static const StepMethods methods = {FILTERS_GROUP, NULL,   test_page,
									test_row,	   rescan, explain};

Step *
explicit_probe_step_create(const Step *common)
{
	ExplicitProbeStep *own;
	ProbeCall call;

	if (!probe_call_of_clause(common->clause, &call))
		return NULL;
	own = step_allocate(common, sizeof(ExplicitProbeStep), &methods);
	own->fields = fields_of_key(call.key);
	own->columns = step_prepare_keys(&own->step, own->fields);
	own->key_cost = own->step.tally.cost;
	own->is_row = is_anonymous_row(call.key);
	own->collation = call.collation;
	own->expression = ExecInitExpr((Expr *) call.filter, step_parent(common));
	own->context = CreateExprContext(step_parent(common)->state);
	filter_cache_init(&own->cache, CurrentMemoryContext);
	return &own->step;
}
