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
#include "utils/memutils.h"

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

/* What does not fit into "scaled" goes into a state of the server's own. */
typedef struct DecimalSum
{
	WideInteger scaled;
	int64 count;
	void *rest;
	int scale;
} DecimalSum;

typedef struct FloatAverage
{
	double count;
	double sum;
	double squares; /* only their overflow is of any consequence */
} FloatAverage;

typedef struct DecimalExtreme
{
	Decimal value;
	bool is_set;
} DecimalExtreme;

/* A state that is one value, once there is any. */
typedef struct Single
{
	Datum value;
	bool is_set;
	bool is_null; /* only for a column that is carried along */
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

/*
 * The server's functions for a state want an Agg node, but only for its memory.
 */
static Datum
call_for_state(const Aggregate *aggregate, PGFunction function, void *state,
			   Datum value)
{
	LOCAL_FCINFO(call, 2);

	InitFunctionCallInfoData(*call, NULL, 2, InvalidOid,
							 (Node *) aggregate->memory_holder, NULL);
	call->args[0] = (NullableDatum){PointerGetDatum(state), state == NULL};
	call->args[1] = (NullableDatum){value, false};
	return function(call);
}

/*
 * For a value of another scale than the sum's, or one that would overflow it.
 */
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
	state->rest = DatumGetPointer(call_for_state(
		aggregate, numeric_avg_accum, state->rest, decimal_to_datum(term)));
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
	scaled_send(&out, own->scaled, 0);
	return (NullableDatum){PointerGetDatum(pq_endtypsend(&out)),
						   own->count == 0};
}

/* As numeric_avg_serialize() writes it, which begins with the count. */
static NullableDatum
hand_over_numeric_sum(const Aggregate *aggregate, const void *state)
{
	/* The greatest scale and how many have it, NaNs, and the two infinities. */
	static const char unused[sizeof(int32) + 4 * sizeof(int64)] = {0};
	const DecimalSum *own = state;
	uint64 count = pg_hton64((uint64) own->count);
	StringInfoData out;

	if (own->rest != NULL)
	{
		Datum serialized;

		call_for_state(
			aggregate, numeric_avg_accum, own->rest,
			NumericGetDatum(numeric_from_scaled(own->scaled, own->scale)));
		serialized =
			call_for_state(aggregate, numeric_avg_serialize, own->rest, 0);
		memcpy(VARDATA(DatumGetPointer(serialized)), &count, sizeof(count));
		return (NullableDatum){serialized};
	}
	pq_begintypsend(&out);
	pq_sendbytes(&out, (const char *) &count, sizeof(count));
	scaled_send(&out, own->scaled, own->scale);
	pq_sendbytes(&out, unused, sizeof(unused));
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

/* For values that do not fit, or not with the same scale. */
static pg_noinline void
keep_unusual_decimal(Aggregate *aggregate, DecimalExtreme *state, Decimal value,
					 int sign)
{
	MemoryContext previous = MemoryContextSwitchTo(aggregate->scratch);

	if (!state->is_set || sign * DatumGetInt32(DirectFunctionCall2(
									 numeric_cmp, decimal_to_datum(value),
									 decimal_to_datum(state->value))) >=
							  0)
	{
		MemoryContextSwitchTo(aggregate->state_memory);
		if (value.scale == UNSCALED)
			value.value = (int64) datumCopy((Datum) value.value, false, -1);
		if (state->value.scale == UNSCALED)
			pfree(DatumGetPointer((Datum) state->value.value));
		*state = (DecimalExtreme){value, true};
	}
	MemoryContextSwitchTo(previous);
	MemoryContextReset(aggregate->scratch);
}

/* The greatest, or with a "sign" of -1 the least.  Of equal ones, the last. */
static inline void
keep_decimal(Aggregate *aggregate, DecimalExtreme *state, Decimal value,
			 int sign)
{
	Decimal kept = state->value;
	Decimal aligned = value;

	if (unlikely(!state->is_set || !decimals_align(&kept, &aligned)))
		keep_unusual_decimal(aggregate, state, value, sign);
	else if (sign > 0 ? aligned.value >= kept.value
					  : aligned.value <= kept.value)
		state->value = value;
}

ADVANCE(keep_least_decimal, DecimalExtreme)
{
	keep_decimal(aggregate, state, (Decimal){(int64) value, scale}, -1);
}

ADVANCE(keep_greatest_decimal, DecimalExtreme)
{
	keep_decimal(aggregate, state, (Decimal){(int64) value, scale}, 1);
}

static NullableDatum
hand_over_decimal(const Aggregate *aggregate, const void *state)
{
	const DecimalExtreme *own = state;

	return (NullableDatum){decimal_to_datum(own->value), !own->is_set};
}

static void
keep_first(Aggregate *aggregate, char *const *states, const Vector *values,
		   const Selection *rows)
{
	MemoryContext previous = MemoryContextSwitchTo(aggregate->state_memory);

	foreach_row(row, rows)
	{
		Single *state = (Single *) (states[row] + aggregate->offset);

		if (likely(state->is_set))
			continue;
		*state = (Single){0, true, values->nulls[row]};
		if (!state->is_null)
			state->value = datumCopy(values->values[row], aggregate->by_value,
									 aggregate->length);
	}
	MemoryContextSwitchTo(previous);
}

static NullableDatum
hand_over_single(const Aggregate *aggregate, const void *state)
{
	const Single *own = state;

	return (NullableDatum){own->value, !own->is_set || own->is_null};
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
	[AGGREGATE_LEAST_NUMERIC] = {sizeof(DecimalExtreme), true,
								 keep_least_decimal, hand_over_decimal},
	[AGGREGATE_GREATEST_NUMERIC] = {sizeof(DecimalExtreme), true,
									keep_greatest_decimal, hand_over_decimal},
	[AGGREGATE_EXTREME] = {sizeof(Single), false, keep_extreme,
						   hand_over_single},
};

static const AggregateMethods carrying = {sizeof(Single), false, keep_first,
										  hand_over_single};

static void
set_argument(Aggregate *aggregate, Node *argument, Scope *scope)
{
	aggregate->argument =
		expression_compile(scope, argument, aggregate->methods->takes_decimals);
	get_typlenbyval(exprType(argument), &aggregate->length,
					&aggregate->by_value);
}

/* The caller sets the offset and the column. */
void
aggregate_init(Aggregate *aggregate, const Aggref *call, Scope *scope)
{
	Oid transition;

	aggregate->methods = &methods_by_kind[aggregate_kind_of(call, &transition)];
	set_argument(aggregate,
				 call->aggstar ? makeBoolConst(true, false)
							   : aggregate_argument(call),
				 scope);
	if (call->aggfilter != NULL)
		aggregate->filter =
			expression_compile(scope, (Node *) call->aggfilter, false);
	aggregate->collation = call->inputcollid;
	fmgr_info(transition, &aggregate->transition);
}

/* Likewise, to keep the value that a column has in each group's first row. */
void
aggregate_init_carrying(Aggregate *aggregate, Var *column, Scope *scope)
{
	aggregate->methods = &carrying;
	set_argument(aggregate, (Node *) column, scope);
}

/* "scratch" is reset at will. */
void
aggregate_set_memory(Aggregate *aggregate, MemoryContext for_states,
					 MemoryContext scratch)
{
	aggregate->state_memory = for_states;
	aggregate->scratch = scratch;
	if (!aggregate->methods->takes_decimals)
		return;
	aggregate->memory_holder = makeNode(AggState);
	aggregate->memory_holder->curaggcontext = makeNode(ExprContext);
	aggregate->memory_holder->curaggcontext->ecxt_per_tuple_memory = for_states;
}

/* Add the rows that pass its filter.  "states" has each row's group. */
void
aggregate_advance(Aggregate *aggregate, char *const *states,
				  const Selection *rows)
{
	Selection passing;

	if (aggregate->filter != NULL)
	{
		const Vector *holds = expression_compute(aggregate->filter, rows);

		select_rows(&passing, row, rows, is_true(holds, row));
		rows = &passing;
	}
	aggregate->methods->advance(
		aggregate, states, expression_compute(aggregate->argument, rows), rows);
}
