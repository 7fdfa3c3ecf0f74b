/*
 * type.c
 *		From the type of a Parquet column to the way its filter is probed.
 *
 * The names, and which may go together, are those of LogicalTypes.md in
 * Parquet's specification.  Nothing is guessed: a wrong type misses keys.
 */
#include "filter/parquet/type.h"

#include <math.h>

#include "filter/parquet/name.h"

#define UUID_BYTES 16
#define NO_NUMBER (-1)

typedef enum Storage
{
	INT32,
	INT64,
	INT96,
	FLOAT,
	DOUBLE,
	BYTE_ARRAY,
	FIXED_LEN_BYTE_ARRAY,
} Storage;

typedef struct Physical
{
	Storage storage;
	int length; /* of a FIXED_LEN_BYTE_ARRAY, or NO_NUMBER if not given */
} Physical;

/* The physical types, as they are without a logical one. */
static const struct
{
	const char *name;
	BfParquetColumn column;
} storages[] = {
	[INT32] = {"int32", {"number", BF_INT32}},
	[INT64] = {"int64", {"number", BF_NATIVE}},
	[INT96] = {"int96", {NULL, BF_INT96}},
	[FLOAT] = {"float", {"float", BF_FLOAT}},
	[DOUBLE] = {"double", {"float", BF_DOUBLE}},
	[BYTE_ARRAY] = {"byte_array", {"bytea", BF_NATIVE}},
	[FIXED_LEN_BYTE_ARRAY] = {"fixed_len_byte_array", {"bytea", BF_NATIVE}},
};

/* The logical types without parameters, whose keys we hash as Parquet does. */
static const struct
{
	const char *name;
	Storage storage;
	const char *family;
} simple_types[] = {
	{"string", BYTE_ARRAY, "text"}, {"enum", BYTE_ARRAY, "text"},
	{"json", BYTE_ARRAY, "text"},	{"bson", BYTE_ARRAY, "bytea"},
	{"date", INT32, "date"},		{"uuid", FIXED_LEN_BYTE_ARRAY, "uuid"},
};

/* Older files have only these. */
static const char *const converted_types[][2] = {
	{"utf8", "string"},
	{"int_8", "int(8, true)"},
	{"int_16", "int(16, true)"},
	{"int_32", "int(32, true)"},
	{"int_64", "int(64, true)"},
	{"uint_8", "int(8, false)"},
	{"uint_16", "int(16, false)"},
	{"uint_32", "int(32, false)"},
	{"uint_64", "int(64, false)"},
	{"time_millis", "time(true, millis)"},
	{"time_micros", "time(true, micros)"},
	{"timestamp_millis", "timestamp(true, millis)"},
	{"timestamp_micros", "timestamp(true, micros)"},
};

static bool
is(const char *word, const char *name)
{
	return word != NULL && strcmp(word, name) == 0;
}

static bool
is_boolean(const char *word)
{
	return is(word, "true") || is(word, "false");
}

static int
number_of(const char *word)
{
	int number = 0;

	if (word == NULL || strlen(word) > 9)
		return NO_NUMBER;
	for (; *word != '\0'; word++)
	{
		if (*word < '0' || *word > '9')
			return NO_NUMBER;
		number = 10 * number + (*word - '0');
	}
	return number;
}

static BfStatus
read_physical(Physical *physical, const char *text)
{
	BfTypeName name;

	if (!bf_read_type_name(&name, text))
		return BF_PARQUET_PHYSICAL;
	physical->length = number_of(bf_take_parameter(&name, "type_length"));
	for (size_t i = 0; i < BF_LENGTH(storages); i++)
	{
		bool has_length = i == FIXED_LEN_BYTE_ARRAY && physical->length > 0;

		physical->storage = (Storage) i;
		if (is(name.word, storages[i].name) && name.count == has_length)
			return BF_OK;
	}
	return BF_PARQUET_PHYSICAL;
}

static BfStatus
read_integer(BfParquetColumn *column, Physical physical, BfTypeName *name)
{
	int bits = number_of(bf_take_parameter(name, "bitwidth"));
	const char *is_signed = bf_take_parameter(name, "issigned");

	if ((bits != 8 && bits != 16 && bits != 32 && bits != 64) ||
		!is_boolean(is_signed))
		return BF_PARQUET_LOGICAL;
	if (physical.storage != (bits == 64 ? INT64 : INT32))
		return BF_PARQUET_PAIR;

	/* The narrower ones never reach the sign. */
	if (is(is_signed, "false") && bits >= 32)
		column->encoding = bits == 32 ? BF_UINT32 : BF_UINT64;
	return BF_OK;
}

static BfStatus
read_decimal(BfParquetColumn *column, Physical physical, BfTypeName *name)
{
	int precision = number_of(bf_take_parameter(name, "precision"));
	int scale =
		name->count > 1 ? number_of(bf_take_parameter(name, "scale")) : 0;
	int bytes = BF_MAX_DECIMAL_BYTES;

	if (precision < 1 || scale < 0 || scale > precision)
		return BF_PARQUET_LOGICAL;
	if (precision > BF_MAX_DECIMAL_DIGITS ||
		physical.length > BF_MAX_DECIMAL_BYTES)
		return BF_PARQUET_PRECISION;
	column->family = "number";
	column->scaling.scale = (int16_t) scale;
	switch (physical.storage)
	{
		case INT32:
			bytes = 4;
			column->encoding = scale != 0 ? BF_SCALED_INT32 : BF_INT32;
			break;
		case INT64:
			bytes = 8;
			column->encoding = scale != 0 ? BF_SCALED_INT64 : BF_NATIVE;
			break;
		case FIXED_LEN_BYTE_ARRAY:
			if (physical.length == NO_NUMBER)
				return BF_PARQUET_NEEDS_LENGTH;
			bytes = physical.length;
			column->scaling.length = (uint8_t) bytes;
			column->encoding = BF_SCALED_BYTES;
			break;
		case BYTE_ARRAY:
			column->encoding = BF_SCALED_BYTES;
			break;
		default:
			return BF_PARQUET_PAIR;
	}
	return precision <= (8 * bytes - 1) * log10(2) ? BF_OK : BF_PARQUET_PAIR;
}

/* SQL's own unit is the microsecond. */
static BfStatus
read_temporal(BfParquetColumn *column, Physical physical, BfTypeName *name)
{
	bool is_time = is(name->word, "time");
	const char *in_utc = bf_take_parameter(name, "isadjustedtoutc");
	const char *unit = bf_take_parameter(name, "unit");

	/* Java's tools print the two the other way round. */
	if (is_boolean(unit) && name->parameters[0].key[0] == '\0')
	{
		const char *first = in_utc;

		in_utc = unit;
		unit = first;
	}
	if (!is_boolean(in_utc) ||
		!(is(unit, "millis") || is(unit, "micros") || is(unit, "nanos")))
		return BF_PARQUET_LOGICAL;
	column->family = is(in_utc, "true") ? "timestamptz" : "timestamp";
	if (physical.storage == INT96)
		return !is_time && is(unit, "nanos") ? BF_OK : BF_PARQUET_PAIR;
	if (physical.storage != (is_time && is(unit, "millis") ? INT32 : INT64))
		return BF_PARQUET_PAIR;

	if (!is(unit, "micros"))
		column->scaling.scale = is(unit, "millis") ? -3 : 3;
	if (is_time)
		column->family = "time";
	if (is_time || column->scaling.scale != 0)
		column->encoding =
			physical.storage == INT32 ? BF_SCALED_INT32 : BF_SCALED_INT64;
	return BF_OK;
}

static BfStatus
read_logical(BfParquetColumn *column, Physical physical, const char *text)
{
	BfTypeName name;

	if (!bf_read_type_name(&name, text))
		return BF_PARQUET_LOGICAL;
	if (is(name.word, "int") || is(name.word, "integer"))
		return read_integer(column, physical, &name);
	if (is(name.word, "decimal"))
		return read_decimal(column, physical, &name);
	if (is(name.word, "time") || is(name.word, "timestamp"))
		return read_temporal(column, physical, &name);

	for (size_t i = 0; name.count == 0 && i < BF_LENGTH(converted_types); i++)
	{
		if (is(name.word, converted_types[i][0]))
			return read_logical(column, physical, converted_types[i][1]);
	}
	for (size_t i = 0; name.count == 0 && i < BF_LENGTH(simple_types); i++)
	{
		if (!is(name.word, simple_types[i].name))
			continue;
		*column = (BfParquetColumn){simple_types[i].family, BF_NATIVE};
		return physical.storage == simple_types[i].storage &&
					   (physical.length == NO_NUMBER ||
						physical.length == UUID_BYTES)
				   ? BF_OK
				   : BF_PARQUET_PAIR;
	}
	return BF_PARQUET_LOGICAL;
}

/* The logical type is empty if the column has none. */
BfStatus
bf_parquet_column(BfParquetColumn *column, const char *physical_type,
				  const char *logical_type)
{
	Physical physical;

	BF_TRY(read_physical(&physical, physical_type));
	*column = storages[physical.storage].column;
	if (*logical_type != '\0')
		return read_logical(column, physical, logical_type);
	return column->family != NULL ? BF_OK : BF_PARQUET_NEEDS_ZONE;
}
