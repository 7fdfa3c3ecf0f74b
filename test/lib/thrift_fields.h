/*
 * thrift_fields.h
 *		A field of each of Thrift's types, with an id that Parquet does not use.
 */
#ifndef TEST_THRIFT_FIELDS_H
#define TEST_THRIFT_FIELDS_H

#include <stddef.h>

typedef struct Bytes
{
	const char *start;
	size_t size;
} Bytes;

#define BYTES(literal)                                                         \
	{                                                                          \
		literal, sizeof(literal) - 1                                           \
	}

/* The high half of the first byte steps to the id, and the low half is the
 * type. */
static const struct
{
	const char *name;
	Bytes bytes;
} unknown_fields[] = {
	{"true", BYTES("\x51")},
	{"false", BYTES("\x52")},
	{"i8", BYTES("\x53\x80")},
	{"i16", BYTES("\x54\x80\x01")},
	{"i32", BYTES("\x55\xFF\xFF\xFF\xFF\x0F")},
	{"i64", BYTES("\x56\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x01")},
	{"double", BYTES("\x57\x00\x00\x00\x00\x00\x00\xF8\x3F")},
	{"binary", BYTES("\x58\x03x\x00z")},
	{"list of booleans", BYTES("\x59\x31\x01\x02\x00")},
	{"long list", BYTES("\x59\xF3\x10sixteen elements")},
	{"set of strings", BYTES("\x5A\x28\x01x\x00")},
	{"empty map", BYTES("\x5B\x00")},
	{"map of structs", BYTES("\x5B\x02\x5C\x02\x00\x80\x01\x11\x00")},
	{"struct with known ids", BYTES("\x5C\x15\x02\x1C\x19\x1C\x00\x00\x00")},
	{"uuid", BYTES("\x5Dthe 16 of a uuid")},
	{"large id", BYTES("\x01\xFE\xFF\x03")},
	{"negative id", BYTES("\x01\x01")},
};

#endif
