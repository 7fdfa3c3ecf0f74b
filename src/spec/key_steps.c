/*
 * key_steps.c
 *		The operations on a join's key that we can do without raising an error.
 *
 * A filter computes its key for rows that may never reach the join.  For a key
 * like (meta ->> 'id')::int, the server's own functions could fail on those.  So
 * we have our own for such steps, and they say when they cannot give a result.
 */
#include "postgres.h"

#include "access/transam.h"
#include "nodes/nodeFuncs.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "key/key.h"
#include "spec/costs.h"
#include "spec/key_steps.h"

static bool
is_string(Oid type)
{
	return type == TEXTOID || type == VARCHAROID;
}

static bool
is_fixed_value(Node *node)
{
	node = without_relabeling(node);
	return IsA(node, Const) ||
		   (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXTERN);
}

static bool
step_of_cast(const CoerceViaIO *cast, KeyStep *step)
{
	Oid from = exprType((Node *) cast->arg);

	step->argument = (Node *) cast->arg;
	if (is_string(from))
	{
		step->kind =
			step->type == UUIDOID ? STEP_PARSE_UUID : STEP_PARSE_INTEGER;
		return step->type == UUIDOID || key_is_integer(step->type);
	}
	step->kind = from == UUIDOID ? STEP_PRINT_UUID : STEP_PRINT_INTEGER;
	return is_string(step->type) && (from == UUIDOID || key_is_integer(from));
}

static bool
kind_of_function(Oid function, KeyStepKind *kind)
{
	switch (function)
	{
		case F_LOWER_TEXT:
			*kind = STEP_LOWER;
			return true;
		case F_UPPER_TEXT:
			*kind = STEP_UPPER;
			return true;
		case F_JSONB_OBJECT_FIELD:
		case F_JSONB_OBJECT_FIELD_TEXT:
			*kind = STEP_JSONB_FIELD;
			return true;
		case F_INT2_NUMERIC:
		case F_INT4_NUMERIC:
		case F_INT8_NUMERIC:
			*kind = STEP_ROUND_NUMERIC;
			return true;
		case F_INT2_INT4:
		case F_INT2_INT8:
		case F_INT4_INT2:
		case F_INT4_INT8:
		case F_INT8_INT2:
		case F_INT8_INT4:
			*kind = STEP_CAST_INTEGER;
			return true;
		case F_INT2PL:
		case F_INT4PL:
		case F_INT8PL:
		case F_INT24PL:
		case F_INT28PL:
		case F_INT42PL:
		case F_INT48PL:
		case F_INT82PL:
		case F_INT84PL:
			*kind = STEP_ADD;
			return true;
		case F_INT2MI:
		case F_INT4MI:
		case F_INT8MI:
		case F_INT24MI:
		case F_INT28MI:
		case F_INT42MI:
		case F_INT48MI:
		case F_INT82MI:
		case F_INT84MI:
			*kind = STEP_SUBTRACT;
			return true;
		case F_INT2MUL:
		case F_INT4MUL:
		case F_INT8MUL:
		case F_INT24MUL:
		case F_INT28MUL:
		case F_INT42MUL:
		case F_INT48MUL:
		case F_INT82MUL:
		case F_INT84MUL:
			*kind = STEP_MULTIPLY;
			return true;
		default:
			return false;
	}
}

static bool
step_of_call(Oid function, List *arguments, KeyStep *step)
{
	bool is_commuted;

	if (!kind_of_function(function, &step->kind))
		return false;
	step->function = function;
	step->argument = linitial(arguments);
	if (step->kind == STEP_LOWER || step->kind == STEP_UPPER)
		return OidIsValid(step->collation);
	if (list_length(arguments) == 1)
		return true;
	is_commuted = (step->kind == STEP_ADD || step->kind == STEP_MULTIPLY) &&
				  is_fixed_value(linitial(arguments));
	step->argument = list_nth(arguments, is_commuted);
	step->operand = list_nth(arguments, !is_commuted);
	return is_fixed_value(step->operand);
}

/* False if the expression does not end in a step of ours. */
bool
key_step_of(Node *expression, KeyStep *step)
{
	Node *node = without_relabeling(expression);

	*step = (KeyStep){.type = exprType(node),
					  .collation = exprInputCollation(node)};
	if (IsA(node, CoerceViaIO))
		return step_of_cast((CoerceViaIO *) node, step);
	if (IsA(node, FuncExpr))
		return step_of_call(((FuncExpr *) node)->funcid,
							((FuncExpr *) node)->args, step);
	return IsA(node, OpExpr) &&
		   step_of_call(get_opcode(((OpExpr *) node)->opno),
						((OpExpr *) node)->args, step);
}

/* What the first of a key's steps starts from. */
Node *
key_without_steps(Node *key)
{
	KeyStep step;

	while (key_step_of(key, &step))
		key = step.argument;
	return key;
}

/* Could a step leave one of these keys in doubt? */
bool
keys_may_doubt(List *keys)
{
	ListCell *cell;

	foreach(cell, keys)
	{
		KeyStep step;

		for (Node *key = lfirst(cell); key_step_of(key, &step);
			 key = step.argument)
		{
			if (step.kind >= STEP_PARSE_INTEGER)
				return true;
		}
	}
	return false;
}

static bool
is_not_builtin(Oid function, void *context)
{
	return function >= FirstNormalObjectId;
}

static bool
add_cost(Node *node, void *total)
{
	double *cost = total;
	KeyStep step;

	if (node == NULL)
		return false;
	if (IsA(node, FuncExpr) || IsA(node, OpExpr) || IsA(node, CoerceViaIO))
	{
		if (check_functions_in_node(node, is_not_builtin, NULL))
			*cost += USER_FUNCTION_COST;
		else if (!key_step_of(node, &step))
			*cost += get_typbyval(exprType(node)) ? WORD_STEP_COST
												  : TEXT_FUNCTION_COST;
		else if (step.kind == STEP_JSONB_FIELD)
			*cost += TEXT_FUNCTION_COST;
		else
			*cost += step.kind >= STEP_CAST_INTEGER ? WORD_STEP_COST
													: TEXT_STEP_COST;
	}
	return expression_tree_walker(node, add_cost, total);
}

/* Of computing a key, or a list of them, for one row in a scan. */
double
key_cost(Node *key)
{
	double cost = 0;

	add_cost(key, &cost);
	return cost;
}
