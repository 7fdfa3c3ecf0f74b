/*
 * parquet.c
 *		Fuzzes Parquet's form, in each encoding of keys.
 */
#include "filter/parquet.h"
#include "fuzz/exercise.h"

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	for (BfEncoding encoding = BF_NATIVE; encoding <= BF_DOUBLE; encoding++)
	{
		BfValue value;

		if (bf_from_parquet(&value, data, size, NUMBERS, encoding, MEMORY) ==
			BF_OK)
			exercise(value);
	}
	arena_reset();
	return 0;
}
