/*
 * filter_guess.c
 *		What the planner can know of the filter in a probe: of a constant, or
 *		of the result of (SELECT bloom_agg(...) ...).
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "plan/explicit/filter_guess.h"
#include "plan/safety/safety.h"
#include "spec/node_specs.h"
#include "type/probe_call.h"

/* Counting the bits of a larger table would slow planning down. */
#define LARGEST_MEASURED ((uint64) 512 * 1024)

static OpenFilter *
open_constant(Const *constant)
{
	FilterCache *cache = palloc(sizeof(FilterCache));

	filter_cache_init(cache, CurrentMemoryContext);
	return filter_cache_open(cache, constant->constvalue);
}

static double
target_of(const BfPart *part)
{
	return part->target_fpr != 0 ? part->target_fpr : BF_DEFAULT_FPR;
}

static void
guess_constant(Const *constant, FilterGuess *guess)
{
	const BfNode *root;

	guess->constant = open_constant(constant);
	root = guess->constant->filter.root;
	if (root->size <= LARGEST_MEASURED && root->type == BF_PART)
	{
		BfFilter whole = bloom_from_datum(constant->constvalue);

		guess->keys = bf_cardinality(&whole);
		guess->fpr = bf_fpr(&whole);
		return;
	}

	/* Take each part to be full; one made to a size, at ten bits a key. */
	for (const BfNode *node = root; node < root + root->nodes; node++)
	{
		if (node->type != BF_PART)
			continue;
		guess->keys += node->part.capacity != 0 ? (double) node->part.capacity
												: (double) node->bits / 10;
		guess->fpr = Max(guess->fpr, target_of(&node->part));
	}
}

/* The planner state of the scalar subquery that sets a parameter, if any. */
static PlannerInfo *
subquery_of(PlannerInfo *root, const Param *param)
{
	Safety safety = safety_while_planning(root);
	const SubPlan *plan = init_plan_of(&safety, param);

	return plan != NULL && plan->subLinkType == EXPR_SUBLINK
			   ? list_nth(root->glob->subroots, plan->plan_id - 1)
			   : NULL;
}

/* The rows that a query's FROM and WHERE give. */
static double
input_rows(PlannerInfo *root)
{
	ListCell *cell;
	int relid;

	if (bms_get_singleton_member(root->all_baserels, &relid))
		return root->simple_rel_array[relid]->rows;
	foreach(cell, root->join_rel_list)
	{
		RelOptInfo *join = lfirst(cell);

		if (bms_is_subset(root->all_baserels, join->relids))
			return join->rows;
	}
	return 1;
}

static double
rate_of_call(const Aggref *call)
{
	Const *argument =
		list_length(call->args) > 1
			? (Const *) lsecond_node(TargetEntry, call->args)->expr
			: NULL;
	double fpr;

	if (argument == NULL || !IsA(argument, Const) || argument->constisnull)
		return BF_DEFAULT_FPR;
	if (argument->consttype == call->aggtype)
		return target_of(&open_constant(argument)->shape);
	fpr = argument->consttype == FLOAT8OID
			  ? DatumGetFloat8(argument->constvalue)
			  : 0;
	return fpr >= BF_MIN_FPR && fpr <= BF_MAX_FPR ? fpr : BF_DEFAULT_FPR;
}

/* Both are 0 unless the key is made of a table's columns. */
DistinctKeys
distinct_keys(PlannerInfo *root, Node *key, int relid)
{
	List *fields = fields_of_key(key);
	DistinctKeys keys = {0, 0};
	ListCell *cell;

	foreach(cell, fields)
	{
		VariableStatData field;
		bool is_default;

		examine_variable(root, lfirst(cell), relid, &field);
		if (field.rel != NULL)
		{
			double distinct = get_variable_numdistinct(&field, &is_default);

			keys.fewest = Max(keys.fewest, distinct);
			keys.most = Min(Max(keys.most, 1) * distinct,
							Max(field.rel->tuples, distinct));
		}
		ReleaseVariableStats(field);
	}
	return keys;
}

static bool
guess_subquery(PlannerInfo *root, FilterGuess *guess)
{
	Aggref *call =
		root->processed_tlist != NIL
			? (Aggref *) linitial_node(TargetEntry, root->processed_tlist)->expr
			: NULL;
	double rows;
	Node *key;

	if (call == NULL || !IsA(call, Aggref) || call->args == NIL ||
		root->parse->groupClause != NIL || !is_bloom_agg(call->aggfnoid))
		return false;
	key = (Node *) linitial_node(TargetEntry, call->args)->expr;
	rows = input_rows(root);
	if (call->aggfilter != NULL)
		rows *= clause_selectivity(root, (Node *) call->aggfilter, 0,
								   JOIN_INNER, NULL);
	guess->keys = estimate_num_groups(root, list_make1(key), rows, NULL, NULL);
	guess->fpr = rate_of_call(call);

	guess->possible_keys = distinct_keys(root, key, 0).most;
	return true;
}

/* False if nothing is known. */
bool
filter_guess(PlannerInfo *root, Node *filter, FilterGuess *guess)
{
	PlannerInfo *subquery;

	*guess = (FilterGuess){0};
	filter = without_relabeling(estimate_expression_value(root, filter));
	if (IsA(filter, Const))
	{
		if (!((Const *) filter)->constisnull)
			guess_constant((Const *) filter, guess);
		return true;
	}
	subquery = IsA(filter, Param) ? subquery_of(root, (Param *) filter) : NULL;
	return subquery != NULL && guess_subquery(subquery, guess);
}
