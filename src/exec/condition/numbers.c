/*
 * numbers.c
 *		Leaves whose values rank as integers: numbers, times, booleans, enums.
 */
#include "postgres.h"

#include <math.h>

#include "utils/builtins.h"
#include "utils/date.h"
#include "utils/timestamp.h"

#include "exec/condition/leaf.h"
#include "spec/builtins.h"
#include "spec/costs.h"
#include "exec/condition/numerics.h"

/*
 * An integer in the server's order of floats: the two zeros are equal, and so
 * are all NaNs, which come last.
 */
BF_INLINE int64
rank_of_float(double value)
{
	int64 bits = (int64) bf_double_to_bits(value);

	if (isnan(value))
		return PG_INT64_MAX;
	return bits < 0 ? PG_INT64_MIN - bits : bits;
}

/* A date beyond all timestamps is still before infinity. */
BF_INLINE int64
rank_of_date(DateADT date)
{
	if (unlikely(DATE_NOT_FINITE(date)))
		return DATE_IS_NOBEGIN(date) ? DT_NOBEGIN : DT_NOEND;
	return date < TIMESTAMP_END_JULIAN - POSTGRES_EPOCH_JDATE
			   ? date * USECS_PER_DAY
			   : DT_NOEND - 1;
}

/* Integers that compare as the leaf's values of this type do. */
void
leaf_rank(const Leaf *leaf, Oid type, const Datum *values, const bool *skipped,
		  int count, int64 *ranks)
{
#define CONVERT_EACH(is_by_value, conversion)                                  \
	for (int i = 0; i < count; i++)                                            \
	ranks[i] = (is_by_value) || !skipped[i] ? conversion(values[i]) : 0
#define RANK_OF_FLOAT4(value) rank_of_float((double) DatumGetFloat4(value))
#define RANK_OF_FLOAT8(value) rank_of_float(DatumGetFloat8(value))
#define RANK_OF_DATE(value) rank_of_date(DatumGetDateADT(value))

	if (type == DATEOID && leaf->parsed.mixes_dates)
		CONVERT_EACH(true, RANK_OF_DATE);
	else if (type == INT4OID || type == DATEOID)
		CONVERT_EACH(true, DatumGetInt32);
	else if (type == INT2OID)
		CONVERT_EACH(true, DatumGetInt16);
	else if (type == BOOLOID || type == CHAROID)
		CONVERT_EACH(true, DatumGetUInt8);
	else if (type == OIDOID || type == ANYENUMOID)
		CONVERT_EACH(true, DatumGetObjectId);
	else if (type == NUMERICOID)
		CONVERT_EACH(false, rank_of_numeric);
	else if (type == FLOAT4OID)
		CONVERT_EACH(true, RANK_OF_FLOAT4);
	else if (type == FLOAT8OID)
		CONVERT_EACH(FLOAT8PASSBYVAL, RANK_OF_FLOAT8);
	else
		CONVERT_EACH(FLOAT8PASSBYVAL, DatumGetInt64);
}

static int64
rank_of(const Leaf *leaf, Oid type, Datum value)
{
	int64 rank;

	leaf_rank(leaf, type, &value, &(bool){false}, 1, &rank);
	return rank;
}

BF_INLINE bool
holds(int holds_if, int64 left, int64 right)
{
	return (holds_if >> ((left >= right) + (left > right)) & 1) != 0;
}

static void
compare_with_rank(const Leaf *leaf, const LeafValues *batch, int64 operand,
				  int64 *ranks, bool *passes)
{
	const int holds_if = leaf->parsed.holds_if;
	const int count = batch->count;

	leaf_rank(leaf, leaf->parsed.column_type, batch->values, batch->skipped,
			  count, ranks);
	for (int i = 0; i < count; i++)
		passes[i] = holds(holds_if, ranks[i], operand);
}

static bool
compare_numbers(Leaf *leaf, const LeafValues *batch, bool *passes)
{
	int64 ranks[PAGE_ROWS];

	compare_with_rank(leaf, batch,
					  rank_of(leaf, leaf->parsed.operand_type, leaf->operand),
					  ranks, passes);
	return true;
}

const LeafMethods number_methods = {NULL, leaf_call_operator, compare_numbers,
									NUMBER_COST};

static bool
compare_numerics(Leaf *leaf, const LeafValues *batch, bool *passes)
{
	int64 operand = rank_of_numeric(leaf->operand);
	int64 ranks[PAGE_ROWS];

	if (leaf_has_toasted(leaf, batch))
		return false;
	compare_with_rank(leaf, batch, operand, ranks, passes);
	for (int i = 0; i < batch->count && !numeric_rank_is_exact(operand); i++)
	{
		if (ranks[i] == operand)
			passes[i] = leaf_call_operator(leaf, batch->values[i]);
	}
	return true;
}

static bool
compare_one_numeric(Leaf *leaf, Datum value)
{
	int64 operand = rank_of_numeric(leaf->operand);
	int64 rank =
		leaf_value_is_toasted(leaf, value) ? operand : rank_of_numeric(value);

	return rank == operand ? leaf_call_operator(leaf, value)
						   : holds(leaf->parsed.holds_if, rank, operand);
}

const LeafMethods numeric_methods = {NULL, compare_one_numeric,
									 compare_numerics, 4 * NUMBER_COST};

static bool
compare_with_other(Leaf *leaf, Datum value)
{
	bool is_null;
	Datum other =
		slot_getattr(step_parent(leaf->step)->ps_ExprContext->ecxt_scantuple,
					 leaf->other.index + 1, &is_null);

	return !is_null && leaf_call_with(leaf, value, other);
}

static bool
compare_columns(Leaf *leaf, const LeafValues *batch, bool *passes)
{
	const int holds_if = leaf->parsed.holds_if;
	const int count = batch->count;
	Datum values[PAGE_ROWS];
	bool nulls[PAGE_ROWS] = {0};
	int64 ranks[PAGE_ROWS];
	int64 others[PAGE_ROWS];

	column_fetch(&leaf->other, batch->rows, values, nulls);
	leaf_rank(leaf, leaf->parsed.column_type, batch->values, batch->skipped,
			  count, ranks);
	leaf_rank(leaf, leaf->parsed.operand_type, values, nulls, count, others);
	for (int i = 0; i < count; i++)
		passes[i] = holds(holds_if, ranks[i], others[i]) & !nulls[i];
	return true;
}

const LeafMethods columns_methods = {NULL, compare_with_other, compare_columns,
									 2 * NUMBER_COST};

/*
 * A time zone or a truncation moves a time by no more than some days.  So the
 * column alone tells on which side of the operand a row is, unless it lies
 * within this margin of it.
 */
typedef struct Moment
{
	int64 rank;
	int64 margin; /* 0 if the ranks tell for all rows */

	/* The server's answer for the last of those, as dates often repeat. */
	int64 last_rank;
	bool last_passed;
} Moment;

static bool
is_ordinary(int64 time)
{
	return time > -ORDINARY_DAYS * USECS_PER_DAY &&
		   time < ORDINARY_DAYS * USECS_PER_DAY;
}

static LeafState
prepare_moment(Leaf *leaf)
{
	const ParsedCondition *parsed = &leaf->parsed;
	Moment *moment = palloc(sizeof(Moment));

	leaf->prepared = moment;
	*moment = (Moment){rank_of(leaf, parsed->operand_type, leaf->operand),
					   (parsed->drift + ZONE_DRIFT) * USECS_PER_DAY,
					   .last_rank = DT_NOEND};
	if (!is_ordinary(moment->rank) || parsed->subject != NULL)
		return LEAF_BY_ROW;

	/* The operator would move this operand into the zone for each row. */
	if (parsed->column_type == TIMESTAMPTZOID)
	{
		moment->rank = DatumGetTimestampTz(DirectFunctionCall1(
			timestamp_timestamptz, TimestampGetDatum(moment->rank)));
		moment->margin = 0;
	}
	return LEAF_BY_PAGE;
}

/* A subject that has worked for one ordinary time names a zone that exists. */
static bool
compare_one_time(Leaf *leaf, Datum value)
{
	bool passes = leaf_call_operator(leaf, value);

	if (unlikely(leaf->state == LEAF_BY_ROW) &&
		is_ordinary(((Moment *) leaf->prepared)->rank) &&
		is_ordinary(rank_of(leaf, leaf->parsed.column_type, value)))
		leaf->state = LEAF_BY_PAGE;
	return passes;
}

static bool
compare_times(Leaf *leaf, const LeafValues *batch, bool *passes)
{
	Moment *moment = leaf->prepared;
	const int64 low = moment->rank - moment->margin;
	const int64 high = moment->rank + moment->margin;
	int64 ranks[PAGE_ROWS];

	compare_with_rank(leaf, batch, moment->rank, ranks, passes);
	for (int i = 0; i < batch->count && moment->margin > 0; i++)
	{
		if (likely((uint64) ranks[i] - (uint64) low > (uint64) (high - low)) ||
			batch->skipped[i])
			continue;
		if (ranks[i] != moment->last_rank)
			moment->last_passed = leaf_call_operator(leaf, batch->values[i]);
		moment->last_rank = ranks[i];
		passes[i] = moment->last_passed;
	}
	return true;
}

const LeafMethods time_methods = {prepare_moment, compare_one_time,
								  compare_times, 4 * NUMBER_COST};
