/*
 * decimal.h
 *		Numerics as scaled integers, while they fit.
 *
 * A decimal's scale is also its display scale.  A sum has the greater scale of
 * its terms, and a product the sum of its factors', just as with numerics.
 */
#ifndef BLOOM_DECIMAL_H
#define BLOOM_DECIMAL_H

#include "lib/stringinfo.h"
#include "utils/numeric.h"

#include "exec/batch/vector.h"

#define GREATEST_SCALE 18

/*
 * In place of a scale: the value is the datum of a numeric that does not fit.
 */
#define UNSCALED 255

typedef struct Decimal
{
	int64 value;
	int scale;
} Decimal;

/* For sums.  Where it is too narrow for them, nothing is run in batches. */
#ifdef HAVE_INT128
typedef int128 WideInteger;
#else
typedef int64 WideInteger;
#endif

extern const int64 powers_of_ten[GREATEST_SCALE + 1];

extern void decimals_from_numerics(const Vector *numerics,
								   const Selection *rows, Vector *decimals);
extern Numeric numeric_from_scaled(WideInteger value, int scale);
extern void scaled_send(StringInfo out, WideInteger value, int scale);

static inline Decimal
decimal_at(const Vector *vector, int row)
{
	return (Decimal){(int64) vector->values[row], vector->scales[row]};
}

static inline Datum
decimal_to_datum(Decimal decimal)
{
	return decimal.scale == UNSCALED ? (Datum) decimal.value
									 : NumericGetDatum(numeric_from_scaled(
										   decimal.value, decimal.scale));
}

/* Give two decimals the same scale.  False if one does not fit. */
static inline bool
decimals_align(Decimal *a, Decimal *b)
{
	if (unlikely(a->scale == UNSCALED || b->scale == UNSCALED))
		return false;
	if (a->scale < b->scale)
	{
		int digits = b->scale - a->scale;

		a->scale = b->scale;
		return !__builtin_mul_overflow(a->value, powers_of_ten[digits],
									   &a->value);
	}
	return !__builtin_mul_overflow(b->value, powers_of_ten[a->scale - b->scale],
								   &b->value);
}

#endif
