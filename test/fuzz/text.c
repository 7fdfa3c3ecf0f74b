/*
 * text.c
 *		Fuzzes the text form.
 */
#include "fuzz/exercise.h"
#include "type/text_form.h"

int
LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	char *text = memcpy(bf_allocate(MEMORY, size + 1), data, size);
	BfValue value;
	BfFilter filter;
	BfStatus status = bloom_read_text(&value, text, MEMORY);

	/* Get past the checksum by going on with what was decoded. */
	if (status == BF_BAD_CHECKSUM)
	{
		value.size -= BF_CHECKSUM_SIZE;
		value = seal(value);
		status = bf_read_sealed(&filter, value.bytes, value.size, MEMORY);
		value.size -= BF_CHECKSUM_SIZE;
	}
	if (status == BF_OK)
		exercise(value);
	arena_reset();
	return 0;
}
