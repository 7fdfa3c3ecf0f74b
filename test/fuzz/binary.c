/*
 * binary.c
 *		Fuzzes the binary form.  The right checksum is appended to each input.
 */
#include "fuzz/exercise.h"

/* Most changes to a header change the length it implies, so supply that too. */
static BfValue
with_implied_length(const uint8_t *data, size_t size)
{
	BfValue value = {bf_duplicate(MEMORY, data, size), size};
	BfFilter filter = {0};
	BfStatus status = bf_read(&filter, data, size, MEMORY);

	if ((status == BF_TRUNCATED || status == BF_TRAILING_BYTES) &&
		filter.root != NULL && filter.root->size < 20000 &&
		!bf_is_sparse_form(data, size))
	{
		value = bf_allocate_value(MEMORY, bf_size(&filter));
		memcpy(value.bytes, data, BF_MIN(size, value.size));
	}
	return value;
}

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	BfValue value = with_implied_length(data, size);
	BfValue sealed = seal(value);
	BfFilter filter;

	(void) bf_read_sealed(&filter, data, size, MEMORY);
	if (bf_read_sealed(&filter, sealed.bytes, sealed.size, MEMORY) == BF_OK)
		exercise(value);
	arena_reset();
	return 0;
}
