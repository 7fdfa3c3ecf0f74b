/*
 * parquet.c
 *		Fuzzes Parquet's form and the names of its types.
 *
 * An input is a physical type, a logical type and a number to probe for, each
 * ending in a zero byte, and then the filter.
 */
#include "filter/parquet/form.h"
#include "fuzz/exercise.h"

/* A copy of just its size, so that reading past its end is caught. */
static const char *
take_string(const uint8_t **data, size_t *size)
{
	size_t length = strnlen((const char *) *data, *size);
	char *string = memcpy(bf_allocate(MEMORY, length + 1), *data, length);

	length = BF_MIN(length + 1, *size);
	*data += length;
	*size -= length;
	return string;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const char *physical = take_string(&data, &size);
	const char *logical = take_string(&data, &size);
	const char *digits = take_string(&data, &size);
	BfParquetColumn column;
	BfValue value;

	if (bf_parquet_column(&column, physical, logical) != BF_OK)
		column = (BfParquetColumn){"number"};
	if (bf_from_parquet(&value, data, size, &column, MEMORY) == BF_OK)
	{
		BfFilter filter = open_value(value);

		(void) bf_contains_number(&filter, 0, digits);
		exercise(value);
	}
	arena_reset();
	return 0;
}
