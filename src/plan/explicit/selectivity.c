/*
 * selectivity.c
 *		What share of a table's rows a probe passes, and what it costs.
 *
 * As the planner does for joins, we assume that the smaller set of keys is
 * contained in the larger.  A constant filter can do better: it is tried on
 * the column's statistics.
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "nodes/nodeFuncs.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "plan/explicit/filter_guess.h"
#include "spec/node_specs.h"
#include "type/probe_call.h"

PG_FUNCTION_INFO_V1(bloom_selectivity);
PG_FUNCTION_INFO_V1(bloom_join_selectivity);
PG_FUNCTION_INFO_V1(bloom_probe_support);

/* Nobody probes a filter that passes most rows. */
#define DEFAULT_SELECTIVITY 0.1

/* In operator calls: one to probe, and this for each field to be hashed. */
#define FIXED_WIDTH_FIELD_COST 1
#define OTHER_FIELD_COST 2

/* The share of the sample that the filter passes; of the rows, if weighted. */
static double
try_sample(OpenFilter *open, KeyType *type, const AttStatsSlot *sample,
		   double *total_weight)
{
	double passed = 0;

	*total_weight = 0;
	for (int i = 0; i < sample->nvalues; i++)
	{
		double weight = sample->nnumbers > 0 ? (double) sample->numbers[i] : 1;

		if (bf_contains(&open->filter, key_hash_one(type, sample->values[i])))
			passed += weight;
		*total_weight += weight;
	}
	return passed;
}

/*
 * The common values are tried exactly.  The histogram is a small sample of the
 * rest, so it only corrects a guess that it makes implausible.
 */
static double
try_statistics(OpenFilter *open, KeyType *type, HeapTuple statistics,
			   double guess, double not_null)
{
	AttStatsSlot sample;
	double common_passed = 0;
	double common = 0;

	if (get_attstatsslot(&sample, statistics, STATISTIC_KIND_MCV, InvalidOid,
						 ATTSTATSSLOT_VALUES | ATTSTATSSLOT_NUMBERS))
	{
		common_passed = try_sample(open, type, &sample, &common);
		free_attstatsslot(&sample);
	}
	if (get_attstatsslot(&sample, statistics, STATISTIC_KIND_HISTOGRAM,
						 InvalidOid, ATTSTATSSLOT_VALUES))
	{
		double tried;
		double passed = try_sample(open, type, &sample, &tried);

		if (fabs(guess * tried - passed) > 2 * sqrt(passed) + 2)
			guess = Max(passed, 0.5) / tried;
		free_attstatsslot(&sample);
	}
	return common_passed + guess * Max(not_null - common, 0);
}

static double
selectivity_of(PlannerInfo *root, const ProbeCall *call, int relid)
{
	double distinct = distinct_keys(root, call->key, relid).fewest;
	VariableStatData key;
	FilterGuess filter;
	double selectivity;

	if (distinct == 0 || !filter_guess(root, call->filter, &filter))
		return DEFAULT_SELECTIVITY;
	selectivity = Min(1, filter.keys / Max(distinct, filter.possible_keys));
	selectivity += (1 - selectivity) * filter.fpr;

	examine_variable(root, call->key, relid, &key);
	if (HeapTupleIsValid(key.statsTuple))
	{
		double not_null =
			1 - (double) ((Form_pg_statistic) GETSTRUCT(key.statsTuple))
					->stanullfrac;
		KeyType *type = NULL;

		if (filter.constant != NULL &&
			statistic_proc_security_check(&key, call->function))
			type = key_type_resolve(exprType(call->key), call->collation,
									CurrentMemoryContext);
		if (type != NULL && !type->family_varies &&
			bf_same_family(filter.constant->filter.family,
						   bf_family(type->family)))
			selectivity = try_statistics(filter.constant, type, key.statsTuple,
										 selectivity, not_null);
		else
			selectivity *= not_null;
	}
	ReleaseVariableStats(key);
	CLAMP_PROBABILITY(selectivity);
	return selectivity;
}

static Cost
cost_of(const ProbeCall *call)
{
	List *fields = fields_of_key(call->key);
	double operators = 1;
	ListCell *cell;

	foreach(cell, fields)
		operators += get_typlen(exprType(lfirst(cell))) > 0
						 ? FIXED_WIDTH_FIELD_COST
						 : OTHER_FIELD_COST;
	return operators * cpu_operator_cost;
}

/* The restriction estimator of @> and <@. */
Datum
bloom_selectivity(PG_FUNCTION_ARGS)
{
	PlannerInfo *root = (PlannerInfo *) PG_GETARG_POINTER(0);
	List *arguments = (List *) PG_GETARG_POINTER(2);
	ProbeCall call;

	if (!probe_call_of_function(get_opcode(PG_GETARG_OID(1)), arguments,
								PG_GET_COLLATION(), &call))
		PG_RETURN_FLOAT8(DEFAULT_SELECTIVITY);
	PG_RETURN_FLOAT8(selectivity_of(root, &call, PG_GETARG_INT32(3)));
}

/* Nothing is known of the filters in a column. */
Datum
bloom_join_selectivity(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(DEFAULT_SELECTIVITY);
}

Datum
bloom_probe_support(PG_FUNCTION_ARGS)
{
	Node *request = (Node *) PG_GETARG_POINTER(0);
	ProbeCall call;

	if (IsA(request, SupportRequestSelectivity))
	{
		SupportRequestSelectivity *asked =
			(SupportRequestSelectivity *) request;

		asked->selectivity = DEFAULT_SELECTIVITY;
		if (!asked->is_join &&
			probe_call_of_function(asked->funcid, asked->args,
								   asked->inputcollid, &call))
			asked->selectivity =
				selectivity_of(asked->root, &call, asked->varRelid);
		PG_RETURN_POINTER(request);
	}
	if (IsA(request, SupportRequestCost))
	{
		SupportRequestCost *asked = (SupportRequestCost *) request;

		if (asked->node != NULL && probe_call_of_clause(asked->node, &call))
		{
			asked->startup = 0;
			asked->per_tuple = cost_of(&call);
			PG_RETURN_POINTER(request);
		}
	}
	PG_RETURN_POINTER(NULL);
}
