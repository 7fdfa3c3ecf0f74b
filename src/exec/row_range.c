/*
 * row_range.c
 *		Taking the bounds of a join on a range from the rows of a second reading.
 *
 * The join may never compute a bound for this row, so we must not fail in doing
 * so.  The planner has shown that for ordinary times, and any other time leaves
 * its end of the range open.
 */
#include "postgres.h"

#include "common/int.h"
#include "executor/executor.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"

#include "exec/row_range.h"
#include "spec/builtins.h"

typedef struct Bound
{
	ExprState *expression; /* NULL if this end is open */
	int16 length;
	int64 shift;

	AttrNumber column; /* the one that it reads */
	int16 column_length;
	int64 farthest; /* from 0 that the column may be; 0 for any value */
} Bound;

struct RowRange
{
	Bound low;
	Bound high;
	WordRange all; /* of the key's type, whose infinities are its two ends */
};

static Bound
prepare_bound(const BoundSpec *spec, PlanState *parent)
{
	const Var *column;
	Node *expression;
	Oid type;

	if (spec->expression == NULL)
		return (Bound){0};
	column = linitial(pull_var_clause(spec->expression, 0));
	type = getBaseType(column->vartype);

	/* The table may have the column under another type, such as a domain. */
	expression = column_to_placeholder(spec->expression, NULL);
	return (Bound){
		.expression = ExecInitExpr((Expr *) expression, parent),
		.length = get_typlen(exprType(spec->expression)),
		.shift = spec->shift,
		.column = column->varattno,
		.column_length = get_typlen(type),
		.farthest = !is_time_type(type) ? 0 : ORDINARY_DAYS * units_a_day(type),
	};
}

RowRange *
row_range_create(const RangeSpec *spec, Oid type, PlanState *parent)
{
	RowRange *reader = palloc(sizeof(RowRange));
	int64 greatest = PG_INT64_MAX >> (64 - BITS_PER_BYTE * get_typlen(type));

	*reader = (RowRange){prepare_bound(&spec->low, parent),
						 prepare_bound(&spec->high, parent),
						 {-greatest - 1, greatest}};
	return reader;
}

/* False for NULL.  An end that is open keeps the value that it has. */
static bool
read_bound(const Bound *bound, ExprContext *context, int64 *end)
{
	bool is_null;
	Datum value;
	int64 word;

	if (bound->expression == NULL)
		return true;
	value = slot_getattr(context->ecxt_outertuple, bound->column, &is_null);
	if (is_null)
		return false;
	word = word_of(value, bound->column_length);
	if (bound->farthest > 0 &&
		(word < -bound->farthest || word > bound->farthest))
		return true;
	context->caseValue_datum = value;
	context->caseValue_isNull = false;
	word = word_of(ExecEvalExpr(bound->expression, context, &is_null),
				   bound->length);
	if (pg_add_s64_overflow(word, bound->shift, end))
		*end = word;
	return true;
}

/*
 * False if no key can lie in this row's range.  This resets the context's
 * memory, in which the caller must be.
 */
bool
row_range_read(const RowRange *reader, ExprContext *context,
			   TupleTableSlot *slot, WordRange *range)
{
	ResetExprContext(context);
	context->ecxt_outertuple = slot;
	*range = reader->all;
	if (!read_bound(&reader->low, context, &range->low) ||
		!read_bound(&reader->high, context, &range->high))
		return false;
	range->low = Max(range->low, reader->all.low);
	range->high = Min(range->high, reader->all.high);
	return range->low <= range->high;
}
