/*
 * allowance.c
 *		The memory that the parts of one look-up table share.
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "exec/summary/allowance.h"

#define FIRST_LENGTH 16
#define SMALLEST_BLOCK ((Size) 1024)
#define LARGEST_BLOCK ((Size) 256 * 1024)

/* Leaves the greatest numbers free to mean "none". */
#define LONGEST_ARRAY ((uint64) PG_INT32_MAX)

void
allowance_init(Allowance *memory, Size limit)
{
	*memory = (Allowance){AllocSetContextCreate(CurrentMemoryContext,
												"bloomfilter look-up table",
												ALLOCSET_SMALL_SIZES),
						  limit};
}

/* Free all that it has given out. */
void
allowance_reset(Allowance *memory)
{
	MemoryContextReset(memory->context);
	*memory = (Allowance){memory->context, memory->limit};
}

/* This and the next trust the caller to have asked what is left. */
void *
allowance_zeroed(Allowance *memory, Size size)
{
	memory->used += size;
	return MemoryContextAllocExtended(memory->context, size,
									  MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);
}

void *
allowance_resize(Allowance *memory, void *array, Size old_size, Size new_size)
{
	memory->used += new_size - old_size;
	return array == NULL ? MemoryContextAllocHuge(memory->context, new_size)
						 : repalloc_huge(array, new_size);
}

void
allowance_free(Allowance *memory, void *array, Size size)
{
	if (array == NULL)
		return;
	memory->used -= size;
	pfree(array);
}

/*
 * The length to which a full array may grow, or 0 if it may not.
 *
 * It doubles while all other parts could double too, and after that takes its
 * share of what is left.  A step of under a sixteenth is not worth the copying.
 */
uint32
allowance_next_length(const Allowance *memory, uint32 length, Size element_size)
{
	double left = (double) allowance_left(memory);
	double share = Min(1, left / (double) Max(memory->used, 1));
	double wanted = Max(length * Max(share, 0.125), FIRST_LENGTH);
	uint64 step = (uint64) Min(wanted, left / (double) element_size);

	step = Min(step, LONGEST_ARRAY - length);
	return step > length / 16 ? (uint32) (length + step) : 0;
}

/* Begin a new block for small pieces.  False if there is no room for it. */
bool
allowance_add_block(Allowance *memory, Size least)
{
	Size size = Min(Max(memory->used / 8, SMALLEST_BLOCK), LARGEST_BLOCK);

	size = Max(Min(size, allowance_left(memory)), least);
	if (size > allowance_left(memory))
		return false;
	memory->free_start = allowance_resize(memory, NULL, 0, size);
	memory->free_size = size;
	return true;
}
