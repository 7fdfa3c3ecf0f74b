/*
 * probes.c
 *		The filters that one plan node probes, and how each is doing.
 *
 * Each filter is judged over trials of a few thousand rows.  The most
 * selective goes first.  A runtime filter that removes too little is switched
 * off, for longer each time; the query's own filters decide its answer, and so
 * never are.
 */
#include "postgres.h"

#include "executor/executor.h"
#include "nodes/nodeFuncs.h"

#include "exec/probes.h"
#include "type/probe.h"

/* At the longest pause, trials take under 2% of the rows. */
#define FIRST_PAUSE (4 * (int64) TRIAL_ROWS)
#define LONGEST_PAUSE (64 * (int64) TRIAL_ROWS)

static void
begin_query_probe(ProbingNode *node, Probe *probe, Node *clause)
{
	QueryFilter *query = palloc0(sizeof(QueryFilter));
	ProbeCall call;

	if (!probe_call_of_clause(clause, &call))
		elog(ERROR, "Bloom Scan has a condition that is not a probe");
	probe->query = query;
	probe->keys = fields_of_key(call.key);
	probe->is_row = is_anonymous_row(call.key);
	query->clause = clause;
	query->collation = call.collation;
	query->expression = ExecInitExpr((Expr *) call.filter, &node->css.ss.ps);
	filter_cache_init(&query->cache, CurrentMemoryContext);
}

/* Left until the first key, as the operator leaves it, since it can fail. */
void
probe_resolve_types(Probe *probe)
{
	QueryFilter *query = probe->query;
	MemoryContext context = query->cache.context;
	int count = list_length(probe->keys);
	KeyType **types =
		MemoryContextAlloc(context, (size_t) count * sizeof(KeyType *));

	for (int i = 0; i < count; i++)
	{
		Node *key = list_nth(probe->keys, i);

		if (probe->is_row)
			types[i] = key_type_resolve_field(exprType(key), exprCollation(key),
											  context);
		else
			types[i] =
				key_type_resolve(exprType(key), query->collation, context);
	}
	query->key_type = probe->is_row ? RECORDOID : types[0]->type;
	query->family =
		probe->is_row
			? MemoryContextStrdup(context, key_row_family(types, count))
			: types[0]->family;
	probe->types = types;
}

static void
begin_runtime_probe(Probe *probe, List *list)
{
	JoinKeys keys = join_keys_from_list(list);

	probe->filter_id = keys.filter_id;
	probe->keys = keys.expressions;
	probe->types = runtime_key_types(&keys, false);
	probe->next_pause = FIRST_PAUSE;
}

void
probes_begin(ProbingNode *node, double useless_pass_rate)
{
	CustomScan *plan = (CustomScan *) node->css.ss.ps.plan;
	int query_count = list_length(plan->custom_exprs);

	node->plan = &plan->scan.plan;
	node->count = query_count + list_length(plan->custom_private) - 1;
	node->probes = palloc0((size_t) node->count * sizeof(Probe));
	node->order = palloc((size_t) node->count * sizeof(Probe *));
	node->counters = palloc0((size_t) node->count * sizeof(ProbeCounters));
	node->useless_pass_rate = useless_pass_rate;
	node->filter_context = CreateExprContext(node->css.ss.ps.state);

	for (int i = 0; i < node->count; i++)
	{
		Probe *probe = &node->probes[i];

		node->order[i] = probe;
		probe->counters = &node->counters[i];
		if (i < query_count)
			begin_query_probe(node, probe, list_nth(plan->custom_exprs, i));
		else
			begin_runtime_probe(
				probe, list_nth(plan->custom_private, 1 + i - query_count));
	}
}

void
probes_rescan(ProbingNode *node)
{
	ReScanExprContext(node->filter_context);
	for (int i = 0; i < node->count; i++)
	{
		if (node->probes[i].query != NULL)
			node->probes[i].query->is_evaluated = false;
	}
}

/* A stable insertion sort: there are few, and nearly in order. */
void
probes_reorder(ProbingNode *node)
{
	for (int i = 1; i < node->count; i++)
	{
		Probe *probe = node->order[i];
		int at = i;

		for (; at > 0 && node->order[at - 1]->pass_rate > probe->pass_rate;
			 at--)
			node->order[at] = node->order[at - 1];
		node->order[at] = probe;
	}
	node->order_is_stale = false;
}

void
probe_end_trial(ProbingNode *node, Probe *probe)
{
	probe->pass_rate = (double) probe->passed / probe->tried;
	probe->tried = 0;
	probe->passed = 0;
	node->order_is_stale = true;
	if (probe->query != NULL || probe->pass_rate < node->useless_pass_rate)
	{
		probe->next_pause = FIRST_PAUSE;
		return;
	}
	probe->counters->switched_off++;
	probe->rows_to_skip = probe->next_pause;
	probe->next_pause = Min(2 * probe->next_pause, LONGEST_PAUSE);
}

/*
 * The query's own filter is evaluated when a row first needs it, as a qual's
 * would be.  Its datum then lasts until a rescan.
 */
bool
probe_filter_is_null(ProbingNode *node, QueryFilter *query)
{
	if (!query->is_evaluated)
	{
		query->value.value = ExecEvalExprSwitchContext(
			query->expression, node->filter_context, &query->value.isnull);
		query->is_evaluated = true;
	}
	return query->value.isnull;
}

/* The filter must have been evaluated, and the keys' types resolved. */
const BfFilter *
probe_open_filter(Probe *probe)
{
	QueryFilter *query = probe->query;
	OpenFilter *open = filter_cache_open(&query->cache, query->value.value);

	probe->counters->filter_size =
		Max(probe->counters->filter_size, (int64) open->filter.root->size);
	return filter_for_keys(open, query->key_type, query->family);
}
