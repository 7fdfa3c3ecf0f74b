/*
 * aggregates.c
 *		The aggregates that are advanced a batch at a time.
 *
 * Each has a small state of its own, which starts as zeros.  In the end that is
 * turned into the state that the server's aggregate would have had.
 */
#include "postgres.h"

#include <math.h>

#include "libpq/pqformat.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/float.h"
#include "utils/lsyscache.h"

#include "exec/batch/aggregates.h"
#include "exec/batch/decimal.h"
#include "spec/batches.h"

/* Defines an "advance" method.  The body that follows adds one value. */
#define ADVANCE(name, State)                                                   \
	static pg_attribute_always_inline void name##_row(                         \
		Aggregate *aggregate, State *state, Datum value, int scale);           \
	static void name(Aggregate *aggregate, char *const *states,                \
					 const Vector *values, const Selection *rows)              \
	{                                                                          \
		const Size offset = aggregate->offset;                                 \
                                                                               \
		foreach_row(row, rows)                                                 \
		{                                                                      \
			if (likely(!values->nulls[row]))                                   \
				name##_row(aggregate, (State *) (states[row] + offset),        \
						   values->values[row], values->scales[row]);          \
		}                                                                      \
	}                                                                          \
	static pg_attribute_always_inline void name##_row(                         \
		Aggregate *aggregate, State *state, Datum value, int scale)

typedef struct IntegerSum
{
	int64 count;
	int64 sum;
} IntegerSum;

/* The total is "scaled" plus "rest", which takes whatever does not fit. */
typedef struct DecimalSum
{
	WideInteger scaled;
	int64 count;
	Numeric rest;
	int scale;
} DecimalSum;

typedef struct FloatAverage
{
	double count;
	double sum;
	double squares; /* only their overflow is of any consequence */
} FloatAverage;

/* A state that is one value, once there is any. */
typedef struct Single
{
	Datum value;
	bool is_set;
} Single;

ADVANCE(count_values, int64)
{
	(*state)++;
}

static NullableDatum
hand_over_count(const Aggregate *aggregate, const void *state)
{
	return (NullableDatum){Int64GetDatum(*(const int64 *) state)};
}

/* The server does not look for overflow here either. */
ADVANCE(add_integer, IntegerSum)
{
	state->count++;
	state->sum = (int64) ((uint64) state->sum + value);
}

static NullableDatum
hand_over_integer_sum(const Aggregate *aggregate, const void *state)
{
	const IntegerSum *own = state;

	return (NullableDatum){Int64GetDatum(own->sum), own->count == 0};
}

static NullableDatum
array_of(Datum *values, int count, Oid type)
{
	return (NullableDatum){PointerGetDatum(construct_array(
		values, count, type, sizeof(int64), FLOAT8PASSBYVAL, TYPALIGN_DOUBLE))};
}

static NullableDatum
hand_over_integer_average(const Aggregate *aggregate, const void *state)
{
	const IntegerSum *own = state;

	return array_of(
		(Datum[]){Int64GetDatum(own->count), Int64GetDatum(own->sum)}, 2,
		INT8OID);
}

ADVANCE(add_bigint, DecimalSum)
{
	state->count++;
	state->scaled += (int64) value;
}

static void
add_to_rest(Aggregate *aggregate, DecimalSum *state, Datum value)
{
	Datum sum = state->rest == NULL
					? PointerGetDatum(DatumGetNumeric(value))
					: DirectFunctionCall2(numeric_add,
										  NumericGetDatum(state->rest), value);
	Size size = VARSIZE(DatumGetPointer(sum));

	state->rest = state->rest == NULL
					  ? MemoryContextAlloc(aggregate->state_memory, size)
					  : repalloc(state->rest, size);
	memcpy(state->rest, DatumGetPointer(sum), size);
}

/* For a value of another scale than the sum's, or one that would overflow it. */
static pg_noinline void
add_unusual_decimal(Aggregate *aggregate, DecimalSum *state, Decimal term)
{
	MemoryContext previous;
	WideInteger sum;

	if (term.scale != UNSCALED && term.scale > state->scale &&
		state->scaled == (int64) state->scaled)
	{
		state->scaled *= powers_of_ten[term.scale - state->scale];
		state->scale = term.scale;
	}
	if (term.scale <= state->scale &&
		!__builtin_add_overflow(state->scaled,
								(WideInteger) term.value *
									powers_of_ten[state->scale - term.scale],
								&sum))
	{
		state->scaled = sum;
		return;
	}
	previous = MemoryContextSwitchTo(aggregate->scratch);
	add_to_rest(aggregate, state, decimal_to_datum(term));
	MemoryContextSwitchTo(previous);
	MemoryContextReset(aggregate->scratch);
}

ADVANCE(add_decimal, DecimalSum)
{
	WideInteger sum;

	state->count++;
	if (likely(scale == state->scale &&
			   !__builtin_add_overflow(state->scaled, (int64) value, &sum)))
		state->scaled = sum;
	else
		add_unusual_decimal(aggregate, state, (Decimal){(int64) value, scale});
}

/* As int8_avg_serialize() writes it. */
static NullableDatum
hand_over_bigint_sum(const Aggregate *aggregate, const void *state)
{
	const DecimalSum *own = state;
	StringInfoData out;

	pq_begintypsend(&out);
	pq_sendint64(&out, (uint64) own->count);
	numeric_send_variable(&out, numeric_from_scaled(own->scaled, 0));
	return (NullableDatum){PointerGetDatum(pq_endtypsend(&out)),
						   own->count == 0};
}

/*
 * As numeric_avg_serialize() writes it.  Of NaNs and infinities, it matters
 * only whether there was one; and their sum says which result that gives.
 */
static NullableDatum
hand_over_numeric_sum(const Aggregate *aggregate, const void *state)
{
	const DecimalSum *own = state;
	Numeric sum = numeric_from_scaled(own->scaled, own->scale);
	int infinity = 0;
	StringInfoData out;

	if (own->rest != NULL)
		sum = DatumGetNumeric(DirectFunctionCall2(
			numeric_add, NumericGetDatum(sum), NumericGetDatum(own->rest)));
	if (numeric_is_inf(sum))
		infinity = DatumGetFloat8(DirectFunctionCall1(numeric_float8,
													  NumericGetDatum(sum))) > 0
					   ? 1
					   : -1;
	pq_begintypsend(&out);
	pq_sendint64(&out, (uint64) own->count);
	numeric_send_variable(&out, sum);

	/* The greatest scale and its count, which only a moving window needs. */
	pq_sendint32(&out, 0);
	pq_sendint64(&out, 0);
	pq_sendint64(&out, numeric_is_nan(sum));
	pq_sendint64(&out, infinity > 0);
	pq_sendint64(&out, infinity < 0);
	return (NullableDatum){PointerGetDatum(pq_endtypsend(&out)),
						   own->count == 0};
}

ADVANCE(add_float4, Single)
{
	state->value = !state->is_set
					   ? value
					   : Float4GetDatum(float4_pl(DatumGetFloat4(state->value),
												  DatumGetFloat4(value)));
	state->is_set = true;
}

ADVANCE(add_float8, Single)
{
	state->value = !state->is_set
					   ? value
					   : Float8GetDatum(float8_pl(DatumGetFloat8(state->value),
												  DatumGetFloat8(value)));
	state->is_set = true;
}

/* The server updates the sum of squared deviations as Youngs and Cramer do. */
ADVANCE(average_float, FloatAverage)
{
	const FloatAverage before = *state;
	double term = aggregate->length == sizeof(float4)
					  ? (double) DatumGetFloat4(value)
					  : DatumGetFloat8(value);
	double deviation;

	state->count += 1;
	state->sum += term;
	deviation = term * state->count - state->sum;
	if (likely(before.count > 0))
		state->squares += deviation * deviation / (state->count * before.count);
	else if (!isfinite(term))
		state->squares = get_float8_nan();
	if (unlikely(isinf(state->sum) || isinf(state->squares)))
	{
		if (!isinf(before.sum) && !isinf(term))
			float_overflow_error();
		state->squares = get_float8_nan();
	}
}

static NullableDatum
hand_over_float_average(const Aggregate *aggregate, const void *state)
{
	const FloatAverage *own = state;

	return array_of((Datum[]){Float8GetDatum(own->count),
							  Float8GetDatum(own->sum),
							  Float8GetDatum(own->squares)},
					3, FLOAT8OID);
}

ADVANCE(keep_least, Single)
{
	if (!state->is_set || (int64) value < (int64) state->value)
		*state = (Single){value, true};
}

ADVANCE(keep_greatest, Single)
{
	if (!state->is_set || (int64) value > (int64) state->value)
		*state = (Single){value, true};
}

/* The transition function returns one of its arguments, perhaps detoasted. */
ADVANCE(keep_extreme, Single)
{
	MemoryContext previous = MemoryContextSwitchTo(aggregate->scratch);
	Datum kept = state->value;

	if (state->is_set)
		value = FunctionCall2Coll(&aggregate->transition, aggregate->collation,
								  kept, value);
	if (!state->is_set || value != kept)
	{
		if (aggregate->length == -1 && VARATT_IS_SHORT(DatumGetPointer(value)))
			value = PointerGetDatum(PG_DETOAST_DATUM(value));
		MemoryContextSwitchTo(aggregate->state_memory);
		state->value = datumCopy(value, aggregate->by_value, aggregate->length);
		if (state->is_set && !aggregate->by_value)
			pfree(DatumGetPointer(kept));
		state->is_set = true;
	}
	MemoryContextSwitchTo(previous);
	if (!aggregate->scratch->isReset)
		MemoryContextReset(aggregate->scratch);
}

static NullableDatum
hand_over_single(const Aggregate *aggregate, const void *state)
{
	const Single *own = state;

	return (NullableDatum){own->value, !own->is_set};
}

static const AggregateMethods methods_by_kind[] = {
	[AGGREGATE_COUNT] = {sizeof(int64), false, count_values, hand_over_count},
	[AGGREGATE_INTEGER_SUM] = {sizeof(IntegerSum), false, add_integer,
							   hand_over_integer_sum},
	[AGGREGATE_INTEGER_AVERAGE] = {sizeof(IntegerSum), false, add_integer,
								   hand_over_integer_average},
	[AGGREGATE_BIGINT_SUM] = {sizeof(DecimalSum), false, add_bigint,
							  hand_over_bigint_sum},
	[AGGREGATE_NUMERIC_SUM] = {sizeof(DecimalSum), true, add_decimal,
							   hand_over_numeric_sum},
	[AGGREGATE_FLOAT4_SUM] = {sizeof(Single), false, add_float4,
							  hand_over_single},
	[AGGREGATE_FLOAT8_SUM] = {sizeof(Single), false, add_float8,
							  hand_over_single},
	[AGGREGATE_FLOAT_AVERAGE] = {sizeof(FloatAverage), false, average_float,
								 hand_over_float_average},
	[AGGREGATE_LEAST_INTEGER] = {sizeof(Single), false, keep_least,
								 hand_over_single},
	[AGGREGATE_GREATEST_INTEGER] = {sizeof(Single), false, keep_greatest,
									hand_over_single},
	[AGGREGATE_EXTREME] = {sizeof(Single), false, keep_extreme,
						   hand_over_single},
};

/* The caller sets the offset and the memory. */
void
aggregate_init(Aggregate *aggregate, const Aggref *call, Scope *scope)
{
	Oid transition;
	AggregateKind kind = aggregate_kind_of(call, &transition);
	Node *argument =
		call->aggstar ? makeBoolConst(true, false) : aggregate_argument(call);

	Assert(kind != AGGREGATE_UNKNOWN);
	aggregate->methods = &methods_by_kind[kind];
	aggregate->argument =
		expression_compile(scope, argument, aggregate->methods->takes_decimals);
	aggregate->filter =
		call->aggfilter == NULL
			? NULL
			: expression_compile(scope, (Node *) call->aggfilter, false);
	aggregate->collation = call->inputcollid;
	get_typlenbyval(exprType(argument), &aggregate->length,
					&aggregate->by_value);
	fmgr_info(transition, &aggregate->transition);
}

/*
 * Compute its values for the rows that pass its filter.  False if some are so
 * large that only the server may add them up.
 */
bool
aggregate_take_batch(Aggregate *aggregate, const Selection *rows)
{
	const Vector *values;

	if (aggregate->filter != NULL)
	{
		const Vector *holds = expression_compute(aggregate->filter, rows);

		select_rows(&aggregate->filtered, row, rows, is_true(holds, row));
		rows = &aggregate->filtered;
	}
	aggregate->rows = rows;
	aggregate->values = values = expression_compute(aggregate->argument, rows);
	if (!aggregate->methods->takes_decimals || rows->count == 0 ||
		memchr(values->scales, UNSCALED,
			   (Size) rows->rows[rows->count - 1] + 1) == NULL)
		return true;
	foreach_row(row, rows)
	{
		if (values->scales[row] == UNSCALED && !values->nulls[row] &&
			numeric_is_huge(values->values[row]))
			return false;
	}
	return true;
}
