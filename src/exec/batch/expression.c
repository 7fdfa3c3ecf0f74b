/*
 * expression.c
 *		Computing an expression for the selected rows of a batch.
 *
 * Here are columns, constants, and the forms that choose which of their
 * arguments to compute.  Operators are in operators.c, and all else goes to the
 * server through evaluator.c.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"

#include "exec/batch/decimal.h"
#include "exec/batch/evaluator.h"
#include "exec/batch/expression.h"
#include "exec/batch/operators.h"
#include "spec/expressions.h"

typedef const Vector *(*Computation)(Expression *own, const Selection *rows);

struct Expression
{
	Scope *scope;
	Node *source;
	bool gives_decimals;

	Computation compute;
	List *arguments; /* of Expression */
	Operator *call;
	Evaluator *evaluator;

	Vector *room;
	Selection *left;	/* the rows that no argument has settled yet... */
	Selection *settled; /* ...and those that the last one has */

	/* The result for all rows of that batch. */
	uint64 known_batch;
	const Vector *known;
};

/* Values that are passed by reference are allocated in the current context. */
const Vector *
expression_compute(Expression *expression, const Selection *rows)
{
	const Vector *result;

	if (expression->known_batch == expression->scope->batch)
		return expression->known;
	if (rows->count == 0)
		return expression->room;
	check_stack_depth();
	result = expression->compute(expression, rows);
	if (rows == expression->scope->rows)
	{
		expression->known_batch = expression->scope->batch;
		expression->known = result;
	}
	return result;
}

/*
 * Keep the rows for which all conditions hold.  Returns how many are dropped.
 */
int
expression_filter(List *conditions, Selection *rows)
{
	int count = rows->count;
	ListCell *cell;

	foreach(cell, conditions)
	{
		const Vector *holds = expression_compute(lfirst(cell), rows);

		select_rows(rows, row, rows, is_true(holds, row));
	}
	return count - rows->count;
}

static const Vector *
argument(const Expression *own, int number, const Selection *rows)
{
	return expression_compute(list_nth(own->arguments, number), rows);
}

static const Vector *
compute_column(Expression *own, const Selection *rows)
{
	return own->scope->fetch(own->scope->owner, (const Var *) own->source, rows,
							 own->room);
}

static const Vector *
compute_constant(Expression *own, const Selection *rows)
{
	return own->room;
}

static const Vector *
compute_decimals(Expression *own, const Selection *rows)
{
	decimals_from_numerics(argument(own, 0, rows), rows, own->room);
	return own->room;
}

static const Vector *
compute_numerics(Expression *own, const Selection *rows)
{
	const Vector *decimals = argument(own, 0, rows);

	foreach_row(row, rows)
	{
		own->room->nulls[row] = decimals->nulls[row];
		if (!decimals->nulls[row])
			own->room->values[row] =
				decimal_to_datum(decimal_at(decimals, row));
	}
	return own->room;
}

static const Vector *
compute_operator(Expression *own, const Selection *rows)
{
	const Vector *a = argument(own, 0, rows);
	const Vector *b =
		list_length(own->arguments) > 1 ? argument(own, 1, rows) : a;

	own->call->kernel(own->call, a, b, rows, own->room);
	return own->room;
}

static const Vector *
compute_by_server(Expression *own, const Selection *rows)
{
	const Vector **operands =
		palloc((Size) list_length(own->arguments) * sizeof(Vector *));

	for (int i = 0; i < list_length(own->arguments); i++)
		operands[i] = argument(own, i, rows);
	evaluator_run(own->evaluator, operands, rows, own->room);
	pfree(operands);
	return own->room;
}

static const Vector *
compute_null_test(Expression *own, const Selection *rows)
{
	const Vector *tested = argument(own, 0, rows);
	bool wants_null = ((NullTest *) own->source)->nulltesttype == IS_NULL;
	Vector *result = own->room;

	foreach_row(row, rows)
	{
		result->nulls[row] = false;
		result->values[row] = tested->nulls[row] == wants_null;
	}
	return result;
}

static const Vector *
compute_not(Expression *own, const Selection *rows)
{
	const Vector *negated = argument(own, 0, rows);
	Vector *result = own->room;

	foreach_row(row, rows)
	{
		result->nulls[row] = negated->nulls[row];
		result->values[row] = !is_true(negated, row);
	}
	return result;
}

/* The first true arm settles an OR, and the first false one an AND. */
static const Vector *
compute_and_or(Expression *own, const Selection *rows)
{
	const bool settling = is_orclause(own->source);
	Vector *result = own->room;
	Selection *left = own->left;

	foreach_row(row, rows)
		result->nulls[row] = false;
	for (int i = 0; i < list_length(own->arguments); i++, rows = left)
	{
		const Vector *arm = argument(own, i, rows);

		foreach_row(row, rows)
		{
			bool settles =
				!arm->nulls[row] & ((arm->values[row] != 0) == settling);

			result->values[row] = settles == settling;
			result->nulls[row] =
				!settles && (result->nulls[row] || arm->nulls[row]);
		}
		select_rows(left, row, rows, result->values[row] != settling);
	}
	return result;
}

static void
take_result(Expression *own, int number, const Selection *rows)
{
	const Vector *taken = argument(own, number, rows);
	Vector *result = own->room;

	foreach_row(row, rows)
	{
		result->values[row] = taken->values[row];
		result->nulls[row] = taken->nulls[row];
		result->scales[row] = taken->scales[row];
	}
}

static const Vector *
compute_coalesce(Expression *own, const Selection *rows)
{
	for (int i = 0; i < list_length(own->arguments); i++, rows = own->left)
	{
		take_result(own, i, rows);
		select_rows(own->left, row, rows, own->room->nulls[row]);
	}
	return own->room;
}

/* The arguments are each WHEN with its THEN, and last the ELSE. */
static const Vector *
compute_case(Expression *own, const Selection *rows)
{
	int last = list_length(own->arguments) - 1;

	for (int i = 0; i < last; i += 2, rows = own->left)
	{
		const Vector *holds = argument(own, i, rows);

		select_rows(own->settled, row, rows, is_true(holds, row));
		select_rows(own->left, row, rows, !is_true(holds, row));
		take_result(own, i + 1, own->settled);
	}
	take_result(own, last, rows);
	return own->room;
}

/*
 * The condition of a WHEN, with CASE's own argument put in.  NULL if unusual.
 */
static Node *
condition_of(const CaseExpr *choice, const CaseWhen *when)
{
	OpExpr *equality;

	if (choice->arg == NULL)
		return (Node *) when->expr;
	if (!IsA(when->expr, OpExpr) ||
		!IsA(without_relabeling(get_leftop(when->expr)), CaseTestExpr))
		return NULL;
	equality = copyObject((OpExpr *) when->expr);
	if (IsA(linitial(equality->args), CaseTestExpr))
		linitial(equality->args) = choice->arg;
	else
		linitial_node(RelabelType, equality->args)->arg = choice->arg;
	return (Node *) equality;
}

static void
add_argument(Expression *own, Node *source, bool as_decimals)
{
	own->arguments = lappend(
		own->arguments, expression_compile(own->scope, source, as_decimals));
}

static void
add_arguments(Expression *own, List *sources, bool as_decimals)
{
	ListCell *cell;

	foreach(cell, sources)
		add_argument(own, lfirst(cell), as_decimals);
}

static Computation
prepare_case(Expression *own)
{
	const CaseExpr *choice = (const CaseExpr *) own->source;
	ListCell *cell;

	foreach(cell, choice->args)
	{
		Node *condition = condition_of(choice, lfirst(cell));

		if (condition == NULL)
			return NULL;
		add_argument(own, condition, false);
		add_argument(own, (Node *) lfirst_node(CaseWhen, cell)->result,
					 own->gives_decimals);
	}
	add_argument(own, (Node *) choice->defresult, own->gives_decimals);
	own->left = palloc(sizeof(Selection));
	own->settled = palloc(sizeof(Selection));
	return compute_case;
}

static Computation
prepare_constant(Expression *own)
{
	const Const *constant = (const Const *) own->source;
	Datum value =
		constant->constbyval
			? sign_extended(constant->constvalue, (int16) constant->constlen)
			: constant->constvalue;
	Vector *vector = own->room;

	vector->values[0] = value;
	vector->nulls[0] = constant->constisnull;
	vector->scales[0] = 0;
	if (own->gives_decimals)
		decimals_from_numerics(vector, &(Selection){1, {0}}, vector);
	for (int row = 1; row < BATCH_ROWS; row++)
		vector->values[row] = vector->values[0];
	memset(vector->nulls, vector->nulls[0], sizeof(vector->nulls));
	memset(vector->scales, vector->scales[0], sizeof(vector->scales));
	return compute_constant;
}

/* For the forms that can give either decimals or datums.  NULL for others. */
static Computation
prepare_in_any_form(Expression *own)
{
	switch (nodeTag(own->source))
	{
		case T_Const:
			return prepare_constant(own);
		case T_CaseExpr:
			return prepare_case(own);
		case T_CoalesceExpr:
			add_arguments(own, ((CoalesceExpr *) own->source)->args,
						  own->gives_decimals);
			own->left = palloc(sizeof(Selection));
			return compute_coalesce;
		default:
			return NULL;
	}
}

static Computation
prepare(Expression *own)
{
	Node *source = own->source;
	Computation compute = prepare_in_any_form(own);
	List *operands;

	if (compute != NULL)
		return compute;
	own->arguments = NIL;
	own->call = operator_for(source);
	if (own->gives_decimals != (own->call != NULL && own->call->gives_decimals))
	{
		add_argument(own, source, !own->gives_decimals);
		return own->gives_decimals ? compute_decimals : compute_numerics;
	}
	if (own->call != NULL)
	{
		add_arguments(own, own->call->arguments, own->call->takes_decimals);
		return compute_operator;
	}
	if (IsA(source, Var))
		return compute_column;
	if (IsA(source, NullTest) && !((NullTest *) source)->argisrow)
	{
		add_argument(own, (Node *) ((NullTest *) source)->arg, false);
		return compute_null_test;
	}
	if (IsA(source, BoolExpr))
	{
		add_arguments(own, ((BoolExpr *) source)->args, false);
		own->left = palloc(sizeof(Selection));
		return is_notclause(source) ? compute_not : compute_and_or;
	}
	own->evaluator = evaluator_create(source, own->scope->context, &operands);
	add_arguments(own, operands, false);
	return compute_by_server;
}

/*
 * The source must satisfy expression_fits_batches().  Only a numeric can be had
 * "as_decimals".
 */
Expression *
expression_compile(Scope *scope, Node *source, bool as_decimals)
{
	Expression *own;
	ListCell *cell;

	check_stack_depth();
	CHECK_FOR_INTERRUPTS();
	source = without_relabeling(source);
	foreach(cell, scope->expressions)
	{
		own = lfirst(cell);
		if (own->gives_decimals == as_decimals && equal(own->source, source))
			return own;
	}
	own = palloc(sizeof(Expression));
	*own = (Expression){scope, source, as_decimals,
						.room = vector_create(CurrentMemoryContext)};
	own->compute = prepare(own);
	scope->expressions = lappend(scope->expressions, own);
	return own;
}

List *
expression_compile_list(Scope *scope, List *sources)
{
	Expression holder = {scope};

	add_arguments(&holder, sources, false);
	return holder.arguments;
}
