/*
 * build_shape.c
 *		The shape that a call of bloom_agg() asks for.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"

#include "type/build_shape.h"
#include "type/cache.h"
#include "type/state.h"

#define MOST_SHAPE_ARGUMENTS 2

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

/* The arguments after the key, if they can be evaluated without a row. */
typedef struct ShapeArguments
{
	List *expressions; /* of ExprState; NIL if they cannot */
	bool is_rate;
	FilterCache shapes;
} ShapeArguments;

static List *
compile_arguments(const Aggref *call, const PlanState *plan)
{
	List *expressions = NIL;

	if (call == NULL || DO_AGGSPLIT_COMBINE(call->aggsplit) ||
		list_length(call->aggargtypes) > 1 + MOST_SHAPE_ARGUMENTS)
		return NIL;
	for (int i = 1; i < list_length(call->aggargtypes); i++)
	{
		Node *argument =
			(Node *) list_nth_node(TargetEntry, call->args, i)->expr;

		if (contain_var_clause(argument) || contain_subplans(argument) ||
			contain_volatile_functions(argument))
			return NIL;
		/* Without a parent node, so that JIT leaves it alone. */
		expressions =
			lappend(expressions,
					ExecInitExprWithParams((Expr *) argument,
										   plan->state->es_param_list_info));
	}
	return expressions;
}

static ShapeArguments *
arguments_of(FunctionCallInfo fcinfo)
{
	FmgrInfo *function = fcinfo->flinfo;

	if (function->fn_extra == NULL)
	{
		MemoryContext previous = MemoryContextSwitchTo(function->fn_mcxt);
		ShapeArguments *arguments = palloc(sizeof(ShapeArguments));
		const Aggref *call = calling_aggregate(fcinfo);

		arguments->expressions =
			compile_arguments(call, (PlanState *) fcinfo->context);
		arguments->is_rate = arguments->expressions != NIL &&
							 lsecond_oid(call->aggargtypes) == FLOAT8OID;
		filter_cache_init(&arguments->shapes, function->fn_mcxt);
		function->fn_extra = arguments;
		MemoryContextSwitchTo(previous);
	}
	return function->fn_extra;
}

/*
 * Over no rows the aggregate never sees its arguments.  Yet a filter that is
 * started from an empty table should have the shape that was asked for, so
 * evaluate them here if they need no row.  Takes the caller's fn_extra.
 */
bool
build_shape_without_rows(FunctionCallInfo fcinfo, BfPart *shape)
{
	ShapeArguments *arguments = arguments_of(fcinfo);
	ExprContext *context = ((PlanState *) fcinfo->context)->ps_ExprContext;
	NullableDatum values[MOST_SHAPE_ARGUMENTS] = {{.isnull = true},
												  {.isnull = true}};

	for (int i = 0; i < list_length(arguments->expressions); i++)
		values[i].value = ExecEvalExpr(list_nth(arguments->expressions, i),
									   context, &values[i].isnull);
	if (values[0].isnull)
		return false;

	/* A capacity of (SELECT count(*) ...) is 0 here, and that is no mistake. */
	if (!values[1].isnull && DatumGetInt64(values[1].value) == 0)
		values[1].isnull = true;

	*shape =
		arguments->is_rate
			? build_shape_for_rate(&values[0], &values[1])
			: filter_cache_open(&arguments->shapes, values[0].value)->shape;
	return true;
}
