/*
 * allowance.h
 *		The memory that the parts of one look-up table share.
 *
 * Running out is no error: the caller hears of it, and goes another way.
 */
#ifndef BLOOM_ALLOWANCE_H
#define BLOOM_ALLOWANCE_H

typedef struct Allowance
{
	MemoryContext context; /* of its own */
	Size limit;
	Size used;

	/* What is left of the block from which small pieces are cut. */
	char *free_start;
	Size free_size;
} Allowance;

extern void allowance_init(Allowance *memory, Size limit);
extern void allowance_reset(Allowance *memory);
extern void *allowance_zeroed(Allowance *memory, Size size);
extern void *allowance_resize(Allowance *memory, void *array, Size old_size,
							  Size new_size);
extern void allowance_free(Allowance *memory, void *array, Size size);
extern uint32 allowance_next_length(const Allowance *memory, uint32 length,
									Size element_size);
extern bool allowance_add_block(Allowance *memory, Size least);

static inline Size
allowance_left(const Allowance *memory)
{
	return memory->limit - Min(memory->used, memory->limit);
}

/*
 * Room for a small piece, or NULL if there is none.  It stays free until
 * allowance_keep() is told where the piece ends.
 */
static inline char *
allowance_room(Allowance *memory, Size size, bool is_aligned)
{
	if (unlikely(memory->free_size < size + MAXIMUM_ALIGNOF) &&
		!allowance_add_block(memory, size + MAXIMUM_ALIGNOF))
		return NULL;
	return is_aligned ? (char *) MAXALIGN(memory->free_start)
					  : memory->free_start;
}

static inline void
allowance_keep(Allowance *memory, char *end)
{
	memory->free_size -= (Size) (end - memory->free_start);
	memory->free_start = end;
}

#endif
