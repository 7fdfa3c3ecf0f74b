/*
 * thrift.c
 *		A Parquet header may have fields that we do not know.
 */
#include "filter/kinds/blocked.h"
#include "filter/parquet/form.h"
#include "filter/parquet/thrift.h"
#include "lib/thrift_fields.h"
#include "unit/unit.h"

/* The known fields give their ids whole, so that any field may come between. */
#define LENGTH "\x05\x02\x40"
#define UNION(id, inside) "\x0C" id "\x1C" inside "\x00\x00"
#define UNIONS UNION("\x04", "") UNION("\x06", "") UNION("\x08", "")
#define STOP "\x00"

/* What stands before and after each place where a struct can have a new field.
 */
static const Bytes places[][2] = {
	{BYTES(""), BYTES(LENGTH UNIONS STOP)},
	{BYTES(LENGTH), BYTES(UNIONS STOP)},
	{BYTES(UNIONS LENGTH), BYTES(STOP)},
	{BYTES(LENGTH "\x0C\x04\x1C"),
	 BYTES(STOP STOP UNION("\x06", "") UNION("\x08", "") STOP)},
};

static const uint8_t bitset[BF_BLOCK_BYTES] = "the thirty-two bytes of a block";

static Bytes
join(Bytes first, Bytes second)
{
	char *both = bf_allocate(MEMORY, first.size + second.size);

	memcpy(both, first.start, first.size);
	memcpy(both + first.size, second.start, second.size);
	return (Bytes){both, first.size + second.size};
}

static Bytes
with_bitset(Bytes header)
{
	return join(header, (Bytes){(const char *) bitset, sizeof(bitset)});
}

/* It reads a copy of just that size, so that going past the end is caught. */
static BfStatus
import(BfValue *value, Bytes bytes)
{
	return bf_from_parquet(value, bf_duplicate(MEMORY, bytes.start, bytes.size),
						   bytes.size, &(BfParquetColumn){"number"}, MEMORY);
}

static bool
finds_bitset(Bytes header)
{
	BfValue value;

	return import(&value, with_bitset(header)) == BF_OK &&
		   memcmp(value.bytes + value.size - sizeof(bitset), bitset,
				  sizeof(bitset)) == 0;
}

static bool
refuses_every_prefix(Bytes header)
{
	BfValue value;
	bool refused = true;

	for (size_t size = 1; size < header.size; size++)
		refused &=
			import(&value, (Bytes){header.start, size}) == BF_PARQUET_HEADER;
	return refused;
}

static void
test_unknown_fields(void)
{
	for (size_t i = 0; i < BF_LENGTH(unknown_fields); i++)
	{
		bool skipped = true;
		bool refused = true;

		for (size_t place = 0; place < BF_LENGTH(places); place++)
		{
			Bytes header = join(join(places[place][0], unknown_fields[i].bytes),
								places[place][1]);

			skipped &= finds_bitset(header);
			refused &= refuses_every_prefix(header);
		}
		check(skipped, "an unknown field is skipped: %s",
			  unknown_fields[i].name);
		check(refused, "a header that is cut short is refused: %s",
			  unknown_fields[i].name);
	}
}

/* Lists of one list each, the innermost of them empty. */
static Bytes
header_with_lists(size_t depth)
{
	Bytes outer = {memset(bf_allocate(MEMORY, depth), 0x19, depth), depth - 1};

	return join(join((Bytes) BYTES(LENGTH UNIONS "\x19"), outer),
				(Bytes) BYTES("\x09" STOP));
}

static void
test_nesting(void)
{
	BfValue value;

	check(finds_bitset(header_with_lists(BF_THRIFT_MAX_DEPTH)),
		  "fields may nest %d deep", BF_THRIFT_MAX_DEPTH);
	check(import(&value, with_bitset(header_with_lists(
							 BF_THRIFT_MAX_DEPTH + 1))) == BF_PARQUET_HEADER &&
			  import(&value, with_bitset(header_with_lists(1000000))) ==
				  BF_PARQUET_HEADER,
		  "and no deeper");
}

static void
test_bad_headers(void)
{
	static const struct
	{
		const char *name;
		Bytes header;
		BfStatus status;
	} cases[] = {
		{"a missing field",
		 BYTES(LENGTH UNION("\x04", "") UNION("\x06", "") "\x51" STOP),
		 BF_PARQUET_HEADER},
		{"a repeated field",
		 BYTES(LENGTH LENGTH UNION("\x04", "") UNION("\x06", "") STOP),
		 BF_PARQUET_HEADER},
		{"a known field of another type", BYTES("\x06\x02\x40" UNIONS STOP),
		 BF_PARQUET_HEADER},
		{"a type that Thrift lacks", BYTES(LENGTH UNIONS "\x1E" STOP),
		 BF_PARQUET_HEADER},
		{"an overlong number",
		 BYTES(LENGTH UNIONS
			   "\x16\x80\x80\x80\x80\x80\x80\x80\x80\x80\x80\x01" STOP),
		 BF_PARQUET_HEADER},
		{"a string past the end",
		 BYTES(LENGTH UNIONS "\x18\xFF\xFF\xFF\xFF\x7F" STOP),
		 BF_PARQUET_HEADER},
		{"a list past the end",
		 BYTES(LENGTH UNIONS "\x19\xF1\xFF\xFF\xFF\xFF\x7F" STOP),
		 BF_PARQUET_HEADER},
		{"a list of nothing",
		 BYTES(LENGTH UNIONS "\x19\xF0\xFF\xFF\xFF\xFF\x7F" STOP),
		 BF_PARQUET_HEADER},
		{"an empty union",
		 BYTES(LENGTH "\x1C" STOP UNION("\x06", "") UNION("\x08", "") STOP),
		 BF_PARQUET_HEADER},
		{"a union with two members",
		 BYTES(LENGTH UNION("\x04", STOP "\x1C") UNION("\x06", "")
				   UNION("\x08", "") STOP),
		 BF_PARQUET_HEADER},
		{"another algorithm",
		 BYTES(LENGTH "\x1C\x2C" STOP STOP UNION("\x06", "") UNION("\x08", "")
				   STOP),
		 BF_PARQUET_VARIANT},
	};
	BfValue value;

	for (size_t i = 0; i < BF_LENGTH(cases); i++)
		check(import(&value, with_bitset(cases[i].header)) == cases[i].status,
			  "%s is refused", cases[i].name);
}

void
test_thrift(void)
{
	test_unknown_fields();
	test_nesting();
	test_bad_headers();
}
