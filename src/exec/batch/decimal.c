/*
 * decimal.c
 *		Between scaled integers and the stored form of a numeric.
 *
 * The server keeps that form private, but pg_upgrade keeps it from changing.  A
 * numeric is a header and then digits in base 10,000, the first of which has
 * the header's weight.  No digit reaches beyond the display scale.
 */
#include "postgres.h"

#include "libpq/pqformat.h"

#include "compat.h"
#include "exec/batch/decimal.h"

#define BASE 10000
#define BASE_DIGITS 4

/* A header's first word says which form it has. */
#define FORM_MASK 0xC000
#define FORM_SHORT 0x8000

/* The short form has all in one word.  Any decimal has that form. */
#define SHORT_NEGATIVE 0x2000
#define SHORT_SCALE_SHIFT 7
#define SHORT_SCALE_MASK 0x3F
#define SHORT_WEIGHT_MASK 0x7F
#define SHORT_WEIGHT_SIGN 0x40

#define SENT_NEGATIVE 0x4000

/* So many digits always fit in an int64, and so many hold any sum. */
#define SMALL_DIGITS 4
#define WIDE_DIGITS 12

typedef struct NumericParts
{
	bool is_negative;
	int scale;
	int weight;
	int digit_count;
	const char *digits; /* perhaps not aligned */
} NumericParts;

const int64 powers_of_ten[GREATEST_SCALE + 1] = {1,
												 10,
												 100,
												 1000,
												 10000,
												 100000,
												 1000000,
												 10000000,
												 100000000,
												 1000000000,
												 10000000000,
												 100000000000,
												 1000000000000,
												 10000000000000,
												 100000000000000,
												 1000000000000000,
												 10000000000000000,
												 100000000000000000,
												 1000000000000000000};

/* Multiplying by entry n, modulo 2^64, divides a multiple of 5^n by that. */
static const uint64 inverse_powers_of_five[BASE_DIGITS] = {
	0x1, 0xCCCCCCCCCCCCCCCD, 0x8F5C28F5C28F5C29, 0x1CAC083126E978D5};

static inline uint16
word_at(const char *bytes)
{
	uint16 word;

	memcpy(&word, bytes, sizeof(word));
	return word;
}

static inline NumericParts
short_parts(const char *data, Size size)
{
	uint16 header = word_at(data);

	return (NumericParts){
		.is_negative = (header & SHORT_NEGATIVE) != 0,
		.scale = header >> SHORT_SCALE_SHIFT & SHORT_SCALE_MASK,
		.weight = ((header & SHORT_WEIGHT_MASK) ^ SHORT_WEIGHT_SIGN) -
				  SHORT_WEIGHT_SIGN,
		.digit_count = (int) (size / sizeof(uint16)) - 1,
		.digits = data + sizeof(uint16)};
}

/*
 * The number that a few digits spell.  How many there are differs from row to
 * row, so we load a whole word that ends with them, and blank the rest.  That
 * is the numeric's header, and the header of its tuple or its allocation.
 */
static inline int64
small_number_of(NumericParts parts)
{
	static const uint16 blanks[2 * SMALL_DIGITS] = {
		0, 0, 0, 0, 0xFFFF, 0xFFFF, 0xFFFF, 0xFFFF};
	uint16 digits[SMALL_DIGITS];
	uint64 word;
	uint64 mask;

	memcpy(&word,
		   parts.digits + (Size) parts.digit_count * sizeof(uint16) -
			   sizeof(word),
		   sizeof(word));
	memcpy(&mask, blanks + parts.digit_count, sizeof(mask));
	word &= mask;
	memcpy(digits, &word, sizeof(word));
	return (int64) (digits[0] * BASE + digits[1]) * BASE * BASE +
		   (digits[2] * BASE + digits[3]);
}

/* From the bytes that follow a varlena's header.  False if it does not fit. */
static pg_attribute_always_inline bool
decimal_from_bytes(const char *data, Size size, Decimal *decimal)
{
	NumericParts parts = short_parts(data, size);
	int64 value;
	int excess;

	if (unlikely((word_at(data) & FORM_MASK) != FORM_SHORT ||
				 parts.digit_count > SMALL_DIGITS ||
				 parts.scale > GREATEST_SCALE))
		return false;
	value = small_number_of(parts);

	/* The places of the last digit that lie beyond the scale, and are zeros. */
	excess = (parts.digit_count - 1 - parts.weight) * BASE_DIGITS - parts.scale;
	excess = value == 0 ? 0 : excess;
	if (unlikely(excess < -GREATEST_SCALE || excess >= BASE_DIGITS))
		return false;
	value = (int64) (((uint64) value >> Max(excess, 0)) *
					 inverse_powers_of_five[Max(excess, 0)]);
	if (unlikely(__builtin_mul_overflow(value, powers_of_ten[Max(-excess, 0)],
										&value)))
		return false;
	*decimal = (Decimal){parts.is_negative ? -value : value, parts.scale};
	return true;
}

static inline Decimal
decimal_from_numeric(Datum datum)
{
	const char *stored = DatumGetPointer(datum);
	Decimal decimal = {(int64) datum, UNSCALED};

	if (likely(VARATT_IS_1B(stored) && !VARATT_IS_1B_E(stored)))
		decimal_from_bytes(VARDATA_1B(stored),
						   VARSIZE_1B(stored) - VARHDRSZ_SHORT, &decimal);
	else if (VARATT_IS_4B_U(stored))
		decimal_from_bytes(VARDATA_4B(stored), VARSIZE_4B(stored) - VARHDRSZ,
						   &decimal);
	return decimal;
}

void
decimals_from_numerics(const Vector *numerics, const Selection *rows,
					   Vector *decimals)
{
	foreach_row(row, rows)
	{
		bool is_null = numerics->nulls[row];
		Decimal decimal = unlikely(is_null)
							  ? (Decimal){0, 0}
							  : decimal_from_numeric(numerics->values[row]);

		decimals->nulls[row] = is_null;
		decimals->values[row] = (Datum) decimal.value;
		decimals->scales[row] = (uint8) decimal.scale;
	}
}

/* Take the lowest digit in this base off a number that may be negative. */
static inline uint16
take_digit(WideInteger *value, int64 base)
{
	WideInteger rest =
		*value == (int64) *value ? (int64) *value / base : *value / base;
	int digit = (int) (*value - rest * base);

	*value = rest;
	return (uint16) abs(digit);
}

/* The very bytes that the server would make of it. */
Numeric
numeric_from_scaled(WideInteger value, int scale)
{
	uint16 header = FORM_SHORT | scale << SHORT_SCALE_SHIFT;
	int odd_places = scale % BASE_DIGITS;
	uint16 digits[WIDE_DIGITS];
	int start = WIDE_DIGITS;
	int end = WIDE_DIGITS;
	Size size;
	char *result;

	if (value != 0)
	{
		int fraction_digits = (scale + BASE_DIGITS - 1) / BASE_DIGITS;

		header |= value < 0 ? SHORT_NEGATIVE : 0;
		if (odd_places > 0)
			digits[--start] =
				(uint16) (take_digit(&value, powers_of_ten[odd_places]) *
						  powers_of_ten[BASE_DIGITS - odd_places]);
		while (value != 0)
			digits[--start] = take_digit(&value, BASE);
		header |= (end - start - fraction_digits - 1) & SHORT_WEIGHT_MASK;
		while (end > start && digits[end - 1] == 0)
			end--;
	}
	size = (Size) (end - start) * sizeof(uint16);
	result = palloc(VARHDRSZ + sizeof(header) + size);
	SET_VARSIZE(result, VARHDRSZ + sizeof(header) + size);
	memcpy(VARDATA(result), &header, sizeof(header));
	memcpy(VARDATA(result) + sizeof(header), digits + start, size);
	return (Numeric) result;
}

/* Write it as it stands in the serialized state of an aggregate. */
void
scaled_send(StringInfo out, WideInteger value, int scale)
{
	Numeric numeric = numeric_from_scaled(value, scale);
	NumericParts parts =
		short_parts(VARDATA(numeric), VARSIZE(numeric) - VARHDRSZ);

	pq_sendint32(out, (uint32) parts.digit_count);
	pq_sendint32(out, (uint32) parts.weight);
	pq_sendint32(out, parts.is_negative ? SENT_NEGATIVE : 0);
	pq_sendint32(out, (uint32) parts.scale);
	for (int i = 0; i < parts.digit_count; i++)
		pq_sendint16(out, word_at(parts.digits + (Size) i * sizeof(uint16)));
}
