/*
 * probe_call.c
 *		Recognizing a probe, or a call of bloom_agg(), in a query.
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_aggregate.h"
#include "fmgr.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "type/probe_call.h"

extern Datum bloom_contains(PG_FUNCTION_ARGS);
extern Datum bloom_contained(PG_FUNCTION_ARGS);
extern Datum bloom_agg_final(PG_FUNCTION_ARGS);

/*
 * The extension can be in any schema, so its functions are known by their
 * code.  The first tests keep this cheap for all other functions.
 */
bool
probe_call_of_function(Oid function, List *arguments, Oid collation,
					   ProbeCall *call)
{
	FmgrInfo info;
	int key_argument;

	if (function < FirstNormalObjectId || list_length(arguments) != 2 ||
		!OidIsValid(get_func_support(function)))
		return false;
	fmgr_info(function, &info);
	if (info.fn_addr != bloom_contains && info.fn_addr != bloom_contained)
		return false;
	key_argument = info.fn_addr == bloom_contains ? 1 : 0;
	*call = (ProbeCall){function, list_nth(arguments, 1 - key_argument),
						list_nth(arguments, key_argument), collation};
	return true;
}

bool
probe_call_of_clause(Node *clause, ProbeCall *call)
{
	if (IsA(clause, OpExpr))
	{
		OpExpr *operator_call = (OpExpr *) clause;

		set_opfuncid(operator_call);
		return probe_call_of_function(operator_call->opfuncid,
									  operator_call->args,
									  operator_call->inputcollid, call);
	}
	if (IsA(clause, FuncExpr))
	{
		FuncExpr *function_call = (FuncExpr *) clause;

		return probe_call_of_function(function_call->funcid,
									  function_call->args,
									  function_call->inputcollid, call);
	}
	return false;
}

/* Likewise, it is known by the code of its final function. */
bool
is_bloom_agg(Oid aggregate)
{
	HeapTuple tuple;
	FmgrInfo info = {0};
	Oid final;

	if (aggregate < FirstNormalObjectId)
		return false;
	tuple = SearchSysCache1(AGGFNOID, ObjectIdGetDatum(aggregate));
	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for aggregate %u", aggregate);
	final = ((Form_pg_aggregate) GETSTRUCT(tuple))->aggfinalfn;
	ReleaseSysCache(tuple);
	if (OidIsValid(final))
		fmgr_info(final, &info);
	return info.fn_addr == bloom_agg_final;
}
