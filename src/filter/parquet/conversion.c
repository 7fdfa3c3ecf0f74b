/*
 * conversion.c
 *		Probing tables in which Parquet holds another number than the key.
 *
 * A decimal is held without its point, a time in its column's unit, and an
 * unsigned integer in the bits of a signed one.  The way there starts from the
 * key's digits.  A hash gives those back only for a whole number of 64 bits, so
 * for any other key the caller has to bring them: see bf_contains_number().
 *
 * As hashes are all that adding has, such a table takes no more keys.
 */
#include "filter/part.h"

#include <inttypes.h>
#include <stdio.h>

#include "filter/hash.h"

#define MICROSECONDS_A_DAY INT64_C(86400000000)
#define JULIAN_DAY_OF_1970 2440588
#define INT96_BYTES 12

/* From microseconds, which is how SQL's times are hashed, to milliseconds. */
#define LOWEST_SCALE (-3)

/* The lowest byte first.  The last is only ever a sign. */
typedef struct Integer
{
	uint8_t bytes[BF_MAX_DECIMAL_BYTES + 1];
	size_t magnitude_length;
	size_t signed_length;
	bool is_negative;
} Integer;

/* False if the magnitude no longer fits. */
static bool
append_digit(Integer *integer, unsigned digit)
{
	unsigned carry = digit;

	for (size_t i = 0; i < integer->magnitude_length; i++)
	{
		carry += integer->bytes[i] * 10U;
		integer->bytes[i] = (uint8_t) carry;
		carry >>= 8;
	}
	if (carry == 0)
		return true;
	if (integer->magnitude_length == BF_MAX_DECIMAL_BYTES)
		return false;
	integer->bytes[integer->magnitude_length++] = (uint8_t) carry;
	return true;
}

/* Turn the magnitude into two's complement, and find its shortest form. */
static void
apply_sign(Integer *integer)
{
	uint8_t *bytes = integer->bytes;
	size_t length = integer->magnitude_length + 1;
	unsigned carry = 1;

	for (size_t i = 0; integer->is_negative && i < sizeof(integer->bytes); i++)
	{
		carry += (uint8_t) ~bytes[i];
		bytes[i] = (uint8_t) carry;
		carry >>= 8;
	}
	while (length > 1 &&
		   bytes[length - 1] == (bytes[length - 2] >= 0x80 ? 0xFF : 0))
		length--;
	integer->signed_length = length;
}

/* False unless the text is a number that scaling makes whole. */
static bool
read_scaled(Integer *integer, const char *digits, int scale)
{
	int64_t wanted;

	*integer = (Integer){.is_negative = *digits == '-'};
	digits += integer->is_negative;
	wanted = (int64_t) strcspn(digits, ".") + scale;
	for (; *digits != '\0'; digits++)
	{
		unsigned digit = (unsigned) (*digits - '0');

		if (*digits == '.')
			continue;
		if (digit > 9 ||
			(wanted-- > 0 ? !append_digit(integer, digit) : digit != 0))
			return false;
	}
	for (; wanted > 0; wanted--)
	{
		if (!append_digit(integer, 0))
			return false;
	}
	apply_sign(integer);
	return true;
}

/* The nanoseconds of the day, and then its Julian number. */
static size_t
write_int96(uint8_t *plain, bool is_negative, uint64_t microseconds)
{
	int64_t day = (int64_t) (microseconds / MICROSECONDS_A_DAY);
	int64_t rest = (int64_t) (microseconds % MICROSECONDS_A_DAY);

	if (is_negative)
	{
		day = (int64_t) microseconds / MICROSECONDS_A_DAY;
		rest = (int64_t) microseconds % MICROSECONDS_A_DAY;
	}
	if (rest < 0)
	{
		day--;
		rest += MICROSECONDS_A_DAY;
	}
	bf_store64(plain, (uint64_t) rest * 1000);
	bf_store32(plain + 8, (uint32_t) (day + JULIAN_DAY_OF_1970));
	return INT96_BYTES;
}

uint64_t
bf_hash_int96(int64_t microseconds)
{
	uint8_t plain[INT96_BYTES];

	write_int96(plain, microseconds < 0, (uint64_t) microseconds);
	return bf_hash_bytes(plain, sizeof(plain));
}

/* Parquet's plain encoding.  Returns its length, or 0 if the key has none. */
static size_t
write_plain(uint8_t *plain, const BfPart *part, const Integer *integer)
{
	BfEncoding encoding = part->encoding;
	size_t length =
		encoding == BF_SCALED_INT32 || encoding == BF_UINT32 ? 4 : 8;

	/*
	 * SQL's latest timestamps need all 64 bits, and an INT96 has room for them.
	 */
	bool is_unsigned = encoding == BF_UINT32 || encoding == BF_UINT64 ||
					   (encoding == BF_INT96 && !integer->is_negative);

	if (encoding == BF_SCALED_BYTES)
		length = part->scaling.length != 0 ? part->scaling.length
										   : integer->signed_length;
	if (is_unsigned ? integer->is_negative || integer->magnitude_length > length
					: integer->signed_length > length)
		return 0;
	if (encoding == BF_INT96)
		return write_int96(plain, integer->is_negative,
						   bf_load64(integer->bytes));
	for (size_t i = 0; i < length; i++)
		plain[i] =
			integer->bytes[encoding == BF_SCALED_BYTES ? length - 1 - i : i];
	return length;
}

bool
bf_scaling_is_valid(BfEncoding encoding, BfScaling scaling)
{
	bool is_scaled = encoding >= BF_SCALED_INT32 && encoding <= BF_SCALED_BYTES;

	if (scaling.length >
		(encoding == BF_SCALED_BYTES ? BF_MAX_DECIMAL_BYTES : 0))
		return false;
	return is_scaled ? scaling.scale >= LOWEST_SCALE &&
						   scaling.scale <= BF_MAX_DECIMAL_DIGITS
					 : scaling.scale == 0;
}

/* The digits may have a minus sign and a point.  Other text is not found. */
bool
bf_converted_contains(const BfPart *part, const BfSource *table,
					  const char *digits)
{
	Integer integer;
	uint8_t plain[sizeof(integer.bytes)];
	size_t length;
	uint64_t hash;
	bool found = false;

	if (!read_scaled(&integer, digits, part->scaling.scale))
		return false;
	length = write_plain(plain, part, &integer);
	if (length == 0)
		return false;
	hash = bf_hash_bytes(plain, length);
	part->kind->probe(&part->layout, table, &hash, 1, &found);
	return found;
}

/* Takes each hash for that of a whole number. */
void
bf_probe_converted(const BfPart *part, const BfSource *table,
				   const uint64_t *hashes, size_t count, bool *found)
{
	for (size_t i = 0; i < count; i++)
	{
		char digits[sizeof("-9223372036854775808")];

		snprintf(digits, sizeof(digits), "%" PRId64,
				 (int64_t) bf_unhash64(hashes[i]));
		found[i] = bf_converted_contains(part, table, digits);
	}
}
