/*
 * overload.c
 *		The warnings for a filter that is far past its target rate.
 */
#include "postgres.h"

#include "access/xact.h"
#include "nodes/execnodes.h"
#include "tcop/pquery.h"

#include "type/overload.h"

/*
 * Of unions, a statement is warned once, however many rows, call sites or inner
 * statements it has.  An operator cannot see its query, and may run while that
 * is planned, so a statement is known by its start time.  Several that were
 * sent together share that, and are told apart by their portals.
 */
static bool has_warned = false;
static TimestampTz warned_statement;

/* The query that was last warned of a build, for as long as it runs. */
static const EState *warned_query = NULL;

static void
forget_warning(void *unused)
{
	has_warned = false;
}

static void
remember_warning(void)
{
	has_warned = true;
	warned_statement = GetCurrentStatementStartTimestamp();
	if (ActivePortal != NULL)
	{
		MemoryContextCallback *callback = MemoryContextAllocZero(
			ActivePortal->portalContext, sizeof(MemoryContextCallback));

		callback->func = forget_warning;
		MemoryContextRegisterResetCallback(ActivePortal->portalContext,
										   callback);
	}
}

/* "result" is the union of the terms, as it will be returned. */
void
overload_warn_of_union(const BfTerm *terms, int count, Datum result)
{
	double target = bf_target_of_union(terms, count);
	double limit = BF_OVERLOAD_FACTOR * target;
	BfFilter filter;
	double fpr;

	if (target == 0 ||
		(has_warned &&
		 warned_statement == GetCurrentStatementStartTimestamp()) ||
		!bf_union_may_exceed(terms, count, limit))
		return;
	filter = bloom_from_datum(result);
	fpr = bf_fpr_above(&filter, limit);
	if (fpr <= limit)
		return;

	remember_warning();
	ereport(
		WARNING,
		errmsg(
			"union of bloom filters has a false positive rate of %.2g, not %g",
			fpr, target),
		filter.root->type == BF_PART
			? errdetail("It holds far more keys than its capacity of %llu.",
						(unsigned long long) filter.root->part.capacity)
			: errdetail(
				  "It has %d parts that could not merge, and their rates add up.",
				  filter.root->parts),
		errhint(
			"Build every filter with one capacity, enough for the whole union: bloom_agg(key, %g, capacity). Or add each batch of keys to one filter without a capacity: bloom_add_all(filter, keys).",
			target));
}

static void
forget_warned_query(void *query)
{
	if (warned_query == query)
		warned_query = NULL;
}

/* "result" is what bloom_agg() built in this fixed shape. */
void
overload_warn_of_build(FunctionCallInfo fcinfo, const BfPart *shape,
					   Datum result)
{
	EState *query = ((PlanState *) fcinfo->context)->state;
	MemoryContextCallback *callback;
	BfFilter filter;
	double fpr;

	if (query == warned_query)
		return;
	filter = bloom_from_datum(result);
	fpr = bf_fpr(&filter);
	if (fpr <= BF_OVERLOAD_FACTOR * shape->target_fpr)
		return;

	callback =
		MemoryContextAlloc(query->es_query_cxt, sizeof(MemoryContextCallback));
	*callback =
		(MemoryContextCallback){.func = forget_warned_query, .arg = query};
	MemoryContextRegisterResetCallback(query->es_query_cxt, callback);
	warned_query = query;
	ereport(
		WARNING,
		errmsg("bloom filter holds far more keys than its capacity of %llu",
			   (unsigned long long) shape->capacity),
		errdetail("Its false positive rate is %.2g, not %g.", fpr,
				  shape->target_fpr),
		errhint(
			"Give a larger capacity, or none to have the filter sized for its keys."));
}
