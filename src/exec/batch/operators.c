/*
 * operators.c
 *		The built-in operators and casts that are computed on whole vectors.
 *
 * An operator is a function for one row's values, which are not NULL.  It need
 * only know the ordinary case, and returns false for any other.  The server's
 * own function then gives the result, or raises the error.
 */
#include "postgres.h"

#include <math.h>

#include "nodes/nodeFuncs.h"
#include "utils/date.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "exec/batch/decimal.h"
#include "exec/batch/operators.h"
#include "exec/summary/key_columns.h"
#include "key/key.h"
#include "spec/builtins.h"
#include "spec/condition.h"

/* A datum, which has a scale only if it stands for a numeric. */
typedef Decimal Operand;

typedef bool (*RowFunction)(const Operator *call, Operand a, Operand b,
							Operand *result);

static pg_noinline Operand
ask_server(Operator *call, Operand a, Operand b)
{
	Datum first = call->takes_decimals ? decimal_to_datum(a) : (Datum) a.value;
	Datum second = call->takes_decimals ? decimal_to_datum(b) : (Datum) b.value;
	Datum result =
		list_length(call->arguments) == 1
			? FunctionCall1Coll(&call->function, call->collation, first)
			: FunctionCall2Coll(&call->function, call->collation, first,
								second);

	return (Operand){(int64) result, UNSCALED};
}

/* Scales that "compute" does not look at are never loaded. */
static pg_attribute_always_inline void
for_each_row(RowFunction compute, Operator *call, const Vector *a,
			 const Vector *b, const Selection *rows, Vector *result)
{
	const Operator constants = *call;

	foreach_row(row, rows)
	{
		bool is_null = a->nulls[row] || b->nulls[row];
		Operand value = {0, 0};

		if (likely(!is_null) &&
			unlikely(!compute(&constants, decimal_at(a, row),
							  decimal_at(b, row), &value)))
			value = ask_server(call, decimal_at(a, row), decimal_at(b, row));
		result->nulls[row] = is_null;
		result->values[row] = (Datum) value.value;
		result->scales[row] = (uint8) value.scale;
	}
}

/* Defines a Kernel.  The body that follows is its RowFunction. */
#define OPERATOR(name)                                                         \
	static pg_attribute_always_inline bool name##_row(                         \
		const Operator *call, Operand a, Operand b, Operand *result);          \
	static void name(Operator *call, const Vector *a, const Vector *b,         \
					 const Selection *rows, Vector *result)                    \
	{                                                                          \
		for_each_row(name##_row, call, a, b, rows, result);                    \
	}                                                                          \
	static pg_attribute_always_inline bool name##_row(                         \
		const Operator *call, Operand a, Operand b, Operand *result)

static inline bool
fits(const Operator *call, const Operand *result)
{
	return result->value <= call->greatest && result->value >= -call->greatest;
}

static inline bool
set_outcome(const Operator *call, bool is_at_least, bool is_greater,
			Operand *result)
{
	result->value = call->holds_if >> (is_at_least + is_greater) & 1;
	return true;
}

static inline double
float_of(Operand operand)
{
	return DatumGetFloat8((Datum) operand.value);
}

static inline bool
set_float(double value, Operand *result)
{
	result->value = (int64) Float8GetDatum(value);
	return isfinite(value);
}

OPERATOR(add_integers)
{
	return !__builtin_add_overflow(a.value, b.value, &result->value) &&
		   fits(call, result);
}

OPERATOR(subtract_integers)
{
	return !__builtin_sub_overflow(a.value, b.value, &result->value) &&
		   fits(call, result);
}

OPERATOR(multiply_integers)
{
	return !__builtin_mul_overflow(a.value, b.value, &result->value) &&
		   fits(call, result);
}

OPERATOR(divide_integers)
{
	result->value = b.value > 0 ? a.value / b.value : 0;
	return b.value > 0;
}

OPERATOR(remainder_of_integers)
{
	result->value = b.value > 0 ? a.value % b.value : 0;
	return b.value > 0;
}

OPERATOR(cast_integer)
{
	result->value = a.value;
	return fits(call, result);
}

OPERATOR(compare_integers)
{
	return set_outcome(call, a.value >= b.value, a.value > b.value, result);
}

OPERATOR(add_days)
{
	result->value = a.value + b.value;
	return IS_VALID_DATE(a.value) && IS_VALID_DATE(result->value);
}

OPERATOR(subtract_days)
{
	result->value = a.value - b.value;
	return IS_VALID_DATE(a.value) && IS_VALID_DATE(result->value);
}

OPERATOR(subtract_dates)
{
	result->value = a.value - b.value;
	return IS_VALID_DATE(a.value) && IS_VALID_DATE(b.value);
}

OPERATOR(add_floats)
{
	return set_float(float_of(a) + float_of(b), result);
}

OPERATOR(subtract_floats)
{
	return set_float(float_of(a) - float_of(b), result);
}

/* Here a result of zero can be an underflow. */
OPERATOR(multiply_floats)
{
	return set_float(float_of(a) * float_of(b), result) &&
		   (float_of(*result) != 0 || float_of(a) == 0 || float_of(b) == 0);
}

OPERATOR(divide_floats)
{
	return float_of(b) != 0 && set_float(float_of(a) / float_of(b), result) &&
		   (float_of(*result) != 0 || float_of(a) == 0);
}

OPERATOR(integer_to_float)
{
	return set_float((double) a.value, result);
}

OPERATOR(widen_float)
{
	return set_float((double) DatumGetFloat4((Datum) a.value), result);
}

OPERATOR(compare_floats)
{
	return !isunordered(float_of(a), float_of(b)) &&
		   set_outcome(call, float_of(a) >= float_of(b),
					   float_of(a) > float_of(b), result);
}

OPERATOR(add_decimals)
{
	if (!decimals_align(&a, &b))
		return false;
	result->scale = a.scale;
	return !__builtin_add_overflow(a.value, b.value, &result->value);
}

OPERATOR(subtract_decimals)
{
	if (!decimals_align(&a, &b))
		return false;
	result->scale = a.scale;
	return !__builtin_sub_overflow(a.value, b.value, &result->value);
}

OPERATOR(multiply_decimals)
{
	result->scale = a.scale + b.scale;
	return result->scale <= GREATEST_SCALE &&
		   !__builtin_mul_overflow(a.value, b.value, &result->value);
}

OPERATOR(negate_decimal)
{
	result->scale = a.scale;
	return a.scale != UNSCALED &&
		   !__builtin_sub_overflow(0, a.value, &result->value);
}

OPERATOR(integer_to_decimal)
{
	*result = (Operand){a.value, 0};
	return true;
}

OPERATOR(compare_decimals)
{
	return decimals_align(&a, &b) &&
		   set_outcome(call, a.value >= b.value, a.value > b.value, result);
}

/*
 * Only for equality.  The server can tell long values apart by their lengths.
 */
OPERATOR(compare_strings)
{
	KeyField left;
	KeyField right;

	if (varlena_is_heavy((Datum) a.value) || varlena_is_heavy((Datum) b.value))
		return false;
	left = bytes_of((Datum) a.value, call->type);
	right = bytes_of((Datum) b.value, call->type);
	return set_outcome(call, true,
					   left.length != right.length ||
						   memcmp(left.bytes, right.bytes, left.length) != 0,
					   result);
}

#define CASE_OF_INTEGERS(operation)                                            \
	case F_INT2##operation:                                                    \
	case F_INT4##operation:                                                    \
	case F_INT8##operation:                                                    \
	case F_INT24##operation:                                                   \
	case F_INT42##operation:                                                   \
	case F_INT28##operation:                                                   \
	case F_INT82##operation:                                                   \
	case F_INT48##operation:                                                   \
	case F_INT84##operation

static Kernel
kernel_of_function(Oid function)
{
	switch (function)
	{
		CASE_OF_INTEGERS(PL) : return add_integers;
		CASE_OF_INTEGERS(MI) : return subtract_integers;
		CASE_OF_INTEGERS(MUL) : return multiply_integers;
		CASE_OF_INTEGERS(DIV) : return divide_integers;
		case F_INT2MOD:
		case F_INT4MOD:
		case F_INT8MOD:
			return remainder_of_integers;
		case F_INT2_INT4:
		case F_INT2_INT8:
		case F_INT4_INT2:
		case F_INT4_INT8:
		case F_INT8_INT2:
		case F_INT8_INT4:
		case F_INT4_BOOL:
			return cast_integer;
		case F_DATE_PLI:
			return add_days;
		case F_DATE_MII:
			return subtract_days;
		case F_DATE_MI:
			return subtract_dates;
		case F_FLOAT8PL:
			return add_floats;
		case F_FLOAT8MI:
			return subtract_floats;
		case F_FLOAT8MUL:
			return multiply_floats;
		case F_FLOAT8DIV:
			return divide_floats;
		case F_FLOAT8_INT2:
		case F_FLOAT8_INT4:
		case F_FLOAT8_INT8:
			return integer_to_float;
		case F_FLOAT8_FLOAT4:
			return widen_float;
		case F_NUMERIC_ADD:
			return add_decimals;
		case F_NUMERIC_SUB:
			return subtract_decimals;
		case F_NUMERIC_MUL:
			return multiply_decimals;
		case F_NUMERIC_UMINUS:
			return negate_decimal;
		case F_NUMERIC_INT2:
		case F_NUMERIC_INT4:
		case F_NUMERIC_INT8:
			return integer_to_decimal;
		default:
			return NULL;
	}
}

static Kernel
kernel_of_comparison(const OpExpr *comparison, Operator *call)
{
	Oid right;

	if (comparison->opresulttype != BOOLOID ||
		(call->holds_if = comparison_outcomes(comparison->opno)) == 0)
		return NULL;
	op_input_types(comparison->opno, &call->type, &right);
	if (key_is_integer(call->type) && key_is_integer(right))
		return compare_integers;
	switch (call->type == right ? right : InvalidOid)
	{
		case DATEOID:
		case TIMESTAMPOID:
		case TIMESTAMPTZOID:
			return compare_integers;
		case FLOAT8OID:
			return compare_floats;
		case NUMERICOID:
			return compare_decimals;
		case TEXTOID:
		case BPCHAROID:
			if ((call->holds_if == HOLDS_IF_EQUAL ||
				 call->holds_if == HOLDS_IF_UNEQUAL) &&
				key_form_of(InvalidOid, right, call->collation) == KEY_BYTES)
				return compare_strings;
			return NULL;
		default:
			return NULL;
	}
}

/* NULL unless the expression is a call of one of the operators above. */
Operator *
operator_for(Node *expression)
{
	Operator call = {.collation = exprInputCollation(expression)};
	Oid type = exprType(expression);
	Oid function;

	if (IsA(expression, OpExpr))
	{
		function = ((OpExpr *) expression)->opfuncid;
		call.arguments = ((OpExpr *) expression)->args;
		call.kernel = kernel_of_comparison((OpExpr *) expression, &call);
	}
	else if (IsA(expression, FuncExpr))
	{
		function = ((FuncExpr *) expression)->funcid;
		call.arguments = ((FuncExpr *) expression)->args;
	}
	else
		return NULL;
	if (call.kernel == NULL &&
		(call.kernel = kernel_of_function(function)) == NULL)
		return NULL;
	fmgr_info(function, &call.function);
	call.takes_decimals =
		getBaseType(exprType(linitial(call.arguments))) == NUMERICOID;
	call.gives_decimals = type == NUMERICOID;
	call.greatest = type == INT2OID	  ? PG_INT16_MAX
					: type == INT4OID ? PG_INT32_MAX
									  : PG_INT64_MAX;
	return memcpy(palloc(sizeof(Operator)), &call, sizeof(Operator));
}
