/*
 * overload.c
 *		The warnings for a filter that is far past its target rate.
 */
#include "postgres.h"

#include "access/xact.h"
#include "nodes/execnodes.h"
#include "tcop/pquery.h"

#include "type/overload.h"

/* A table is measured again once it has taken this fraction of its capacity. */
#define MEASURES_A_CAPACITY 16

/*
 * A statement gets each of these warnings once, however many rows, call sites
 * or inner statements it has.  A function cannot see its query, and may run
 * while that is planned, so a statement is known by its start time.  Several
 * that were sent together share that, and are told apart by their portals.
 */
typedef struct Warning
{
	bool is_given;
	TimestampTz statement;
} Warning;

static Warning union_warning;
static Warning add_warning;

/* The query that was last warned of a build, for as long as it runs. */
static const EState *warned_query = NULL;

static bool
was_given(const Warning *warning)
{
	return warning->is_given &&
		   warning->statement == GetCurrentStatementStartTimestamp();
}

static void
forget_warning(void *warning)
{
	((Warning *) warning)->is_given = false;
}

static void
remember_warning(Warning *warning)
{
	*warning = (Warning){true, GetCurrentStatementStartTimestamp()};
	if (ActivePortal != NULL)
	{
		MemoryContextCallback *callback = MemoryContextAlloc(
			ActivePortal->portalContext, sizeof(MemoryContextCallback));

		*callback =
			(MemoryContextCallback){.func = forget_warning, .arg = warning};
		MemoryContextRegisterResetCallback(ActivePortal->portalContext,
										   callback);
	}
}

static BfFilter
open_result(BfValue result)
{
	return bloom_to_measure(bloom_to_datum(result));
}

static int
errdetail_of_union(const BfNode *root)
{
	if (bf_is_growing(root))
		return errdetail(
			"Its inputs had no capacity, so their fingerprints are too short for so many keys.");
	if (root->type == BF_PART)
		return errdetail("It holds far more keys than its capacity of %llu.",
						 (unsigned long long) root->part.capacity);
	return errdetail(
		"It has %d parts that could not merge, and their rates add up.",
		root->parts);
}

void
overload_warn_of_union(BfValue result)
{
	BfFilter filter = open_result(result);
	double target = bf_highest_target(filter.root);
	double limit = bf_overload_limit(target);
	double fpr;

	if (target == 0 || was_given(&union_warning) ||
		!bf_may_exceed(&filter, limit))
		return;
	fpr = bf_fpr_above(&filter, limit);
	if (fpr <= limit)
		return;

	remember_warning(&union_warning);
	ereport(
		WARNING,
		errmsg(
			"union of bloom filters has a false positive rate of %.2g, not %g",
			fpr, target),
		errdetail_of_union(filter.root),
		errhint(
			"Build every filter with one capacity, enough for the whole union: bloom_agg(key, %g, capacity). Or add each batch of keys to one filter without a capacity: bloom_add_all(filter, keys).",
			target));
}

static void
report_overfull(const BfPart *shape, double fpr)
{
	ereport(
		WARNING,
		errmsg("bloom filter holds far more keys than its capacity of %llu",
			   (unsigned long long) shape->capacity),
		errdetail("Its false positive rate is %.2g, not %g.", fpr,
				  shape->target_fpr),
		errhint(
			"Give a larger capacity, or none to have the filter sized for its keys."));
}

/*
 * Even a sample costs more than adding a key to a small table, so a loop must
 * not take one every time.  Hashes spread evenly, so a table that starts with
 * the same bytes as a sound one is about as full, whether or not it is that
 * table.
 */
static bool
is_still_sound(const SoundTable *last, const BfPart *part, const uint8 *table)
{
	return last->capacity == part->capacity &&
		   last->target_fpr == part->target_fpr &&
		   last->keys_added < part->capacity / MEASURES_A_CAPACITY &&
		   memcmp(last->start, table,
				  Min(sizeof(last->start), bf_table_size(part))) == 0;
}

/* "result" is the filter with so many more keys. */
void
overload_warn_of_add(SoundTable *last, const BfFilter *filter, size_t keys,
					 BfValue result)
{
	const BfPart *part = &filter->root->part;
	const uint8 *table = NULL;
	BfFilter added;
	double limit;
	double fpr;

	if (!bf_can_overfill(filter->root))
		return;
	if (!bf_is_sparse_form(result.bytes, result.size))
		table = bf_last_table(result, part);
	last->keys_added += keys;
	if ((table != NULL && is_still_sound(last, part, table)) ||
		was_given(&add_warning))
		return;

	added = open_result(result);
	limit = bf_overload_limit(part->target_fpr);
	fpr = bf_may_exceed(&added, limit) ? bf_fpr(&added) : 0;
	if (fpr > limit)
	{
		remember_warning(&add_warning);
		report_overfull(part, fpr);
	}
	else if (table != NULL)
	{
		*last = (SoundTable){part->capacity, part->target_fpr};
		memcpy(last->start, table,
			   Min(sizeof(last->start), bf_table_size(part)));
	}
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
					   BfValue result)
{
	EState *query = ((PlanState *) fcinfo->context)->state;
	MemoryContextCallback *callback;
	BfFilter filter;
	double fpr;

	if (query == warned_query)
		return;
	filter = open_result(result);
	fpr = bf_fpr(&filter);
	if (fpr <= bf_overload_limit(shape->target_fpr))
		return;

	callback =
		MemoryContextAlloc(query->es_query_cxt, sizeof(MemoryContextCallback));
	*callback =
		(MemoryContextCallback){.func = forget_warned_query, .arg = query};
	MemoryContextRegisterResetCallback(query->es_query_cxt, callback);
	warned_query = query;
	report_overfull(shape, fpr);
}
