/*
 * host.c
 *		Allocating and copying with the host's memory.
 */
#include "filter/host.h"

#define COPY_STEP ((size_t) 1 << 22)

void (*bf_poll_hook)(void) = NULL;

BfValue
bf_allocate_value(const BfMemory *memory, size_t size)
{
	uint8_t *allocation = bf_allocate(memory, BF_VALUE_PREFIX + size);

	return (BfValue){allocation + BF_VALUE_PREFIX, size};
}

void
bf_release_value(const BfMemory *memory, BfValue value)
{
	memory->release(value.bytes - BF_VALUE_PREFIX);
}

void *
bf_duplicate(const BfMemory *memory, const void *bytes, size_t size)
{
	void *copy = bf_allocate(memory, size);

	bf_copy(copy, bytes, size);
	return copy;
}

/* A memcpy() that can be cancelled. */
void
bf_copy(void *to, const void *from, size_t size)
{
	for (size_t done = 0; done < size; done += COPY_STEP)
	{
		bf_poll();
		memcpy((uint8_t *) to + done, (const uint8_t *) from + done,
			   BF_MIN(COPY_STEP, size - done));
	}
}
