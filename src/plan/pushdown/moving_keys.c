/*
 * moving_keys.c
 *		Rewriting a filter's keys as it moves from a node's output to its input.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"

#include "plan/pushdown/pushdown.h"
#include "spec/key_steps.h"

/* A key can double at each level: think of coalesce(k, k). */
#define MOST_KEY_NODES 64

typedef struct Expansion
{
	const Plan *plan;
	int nodes_left;
} Expansion;

static bool
exceeds_budget(Node *node, void *nodes_left)
{
	return node != NULL &&
		   (--*(int *) nodes_left < 0 ||
			expression_tree_walker(node, exceeds_budget, nodes_left));
}

static Node *
expand_outputs(Node *node, void *context)
{
	Expansion *expansion = context;

	if (node != NULL && IsA(node, Var))
	{
		Node *output = plan_output(expansion->plan, ((Var *) node)->varattno);

		return exceeds_budget(output, &expansion->nodes_left)
				   ? node
				   : (Node *) copyObject(output);
	}
	expansion->nodes_left--;
	return expression_tree_mutator(node, expand_outputs, context);
}

/* Make each Var an OUTER_VAR, as it is for a node above the one it is from. */
static bool
rebase_vars(Node *node, void *context)
{
	Inputs *inputs = context;

	if (node != NULL && IsA(node, Var))
	{
		Var *var = (Var *) node;

		inputs->uses_inner |= var->varno == INNER_VAR;
		inputs->uses_outer |= var->varno != INNER_VAR;
		var->varno = OUTER_VAR;
		var->varnosyn = 0;

		/* A subquery's whole row is not a column of its plan. */
		return var->varattno <= 0;
	}
	return expression_tree_walker(node, rebase_vars, context);
}

/* May they be computed for any row, if need be by steps of our own? */
bool
keys_may_move(List *keys, bool *needs_steps)
{
	ListCell *cell;

	foreach(cell, keys)
	{
		Node *key = lfirst(cell);

		if (expression_is_safe_anywhere(key) &&
			!expression_reads_settings(NULL, key))
			continue;
		key = key_without_steps(key);
		if (!expression_is_safe_anywhere(key) ||
			expression_reads_settings(NULL, key))
			return false;
		*needs_steps = true;
	}
	return true;
}

/* Keys over the node's output, as the node computes them.  NIL if too large. */
List *
keys_as_computed_by(const Plan *plan, List *keys)
{
	Expansion expansion = {plan, MOST_KEY_NODES};
	List *computed = (List *) expand_outputs((Node *) keys, &expansion);

	return expansion.nodes_left >= 0 ? computed : NIL;
}

/* Make them keys over an input's output, in place.  False if they cannot be. */
bool
keys_rebase(List *keys, Inputs *inputs)
{
	return !rebase_vars((Node *) keys, inputs);
}
