/*
 * build_shape.c
 *		The shape that a call of bloom_agg() asks for, and whether it sufficed.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "executor/nodeAgg.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "type/build_shape.h"
#include "type/errors.h"
#include "type/value.h"

#define OVERLOAD_FACTOR 10

/* The query that was last warned, for as long as it runs. */
static const EState *warned_query = NULL;

/* The capacity may be a NULL pointer, or hold a NULL. */
BfPart
build_shape_for_rate(const NullableDatum *fpr, const NullableDatum *capacity)
{
	bool is_fixed = capacity != NULL && !capacity->isnull;
	int64_t keys = is_fixed ? DatumGetInt64(capacity->value) : 0;
	BfPart shape;

	if (fpr->isnull)
		bloom_raise_null("false positive rate");
	bloom_check(bf_shape_for_rate(&shape, NULL, DatumGetFloat8(fpr->value),
								  is_fixed ? &keys : NULL));
	return shape;
}

/* AggGetAggref() does not serve a serialization function. */
static Aggref *
calling_aggregate(FunctionCallInfo fcinfo)
{
	AggState *aggregate = (AggState *) fcinfo->context;

	if (!IsA(aggregate, AggState))
		return NULL;
	for (int i = 0; i < aggregate->numtrans; i++)
	{
		if (aggregate->pertrans[i].serialfn_fcinfo == fcinfo)
			return aggregate->pertrans[i].aggref;
	}
	return AggGetAggref(fcinfo);
}

/*
 * Over no rows the aggregate never sees its arguments.  Yet a filter that is
 * started from an empty table should have the shape that was asked for, so
 * evaluate them here if they need no row.
 */
bool
build_shape_without_rows(FunctionCallInfo fcinfo, BfPart *shape)
{
	PlanState *plan = (PlanState *) fcinfo->context;
	Aggref *call = calling_aggregate(fcinfo);
	NullableDatum arguments[2] = {{.isnull = true}, {.isnull = true}};
	int count = call != NULL ? list_length(call->aggargtypes) - 1 : 0;
	BfFilter filter;

	if (count < 1 || count > (int) lengthof(arguments) ||
		DO_AGGSPLIT_COMBINE(call->aggsplit))
		return false;
	for (int i = 0; i < count; i++)
	{
		Node *argument =
			(Node *) list_nth_node(TargetEntry, call->args, i + 1)->expr;

		if (contain_var_clause(argument) || contain_subplans(argument) ||
			contain_volatile_functions(argument))
			return false;
		/* Without a parent node, so that JIT leaves it alone. */
		arguments[i].value = ExecEvalExpr(
			ExecInitExprWithParams((Expr *) argument,
								   plan->state->es_param_list_info),
			plan->ps_ExprContext, &arguments[i].isnull);
	}
	if (arguments[0].isnull)
		return false;

	/* A capacity of (SELECT count(*) ...) is 0 here, and that is no mistake. */
	if (!arguments[1].isnull && DatumGetInt64(arguments[1].value) == 0)
		arguments[1].isnull = true;

	if (lsecond_oid(call->aggargtypes) == FLOAT8OID)
		*shape = build_shape_for_rate(&arguments[0], &arguments[1]);
	else
	{
		filter = bloom_from_datum(arguments[0].value);
		*shape = bf_shape_of(&filter);
	}
	return true;
}

static void
forget_warned_query(void *query)
{
	if (warned_query == query)
		warned_query = NULL;
}

void
build_shape_warn_if_overloaded(FunctionCallInfo fcinfo, const BfPart *shape,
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
	if (fpr <= OVERLOAD_FACTOR * shape->target_fpr)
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
