/*
 * rollup.c
 *		The warning for a union that has lost its rate.
 *
 * A statement is warned once, however many rows, call sites or inner statements
 * it has.  An operator cannot see its query, and may run while that is planned,
 * so a statement is known by its start time.  Several that were sent together
 * share that, and are told apart by their portals.
 */
#include "postgres.h"

#include "access/xact.h"
#include "tcop/pquery.h"

#include "type/rollup.h"

static bool has_warned = false;
static TimestampTz warned_statement;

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
rollup_warn_if_overloaded(const BfTerm *terms, int count, Datum result)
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
