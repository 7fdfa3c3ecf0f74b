/*
 * blocked.h
 *		The inner loops of the blocked kind, one set for each processor.
 */
#ifndef BF_BLOCKED_H
#define BF_BLOCKED_H

#include "filter/kinds/kind.h"

/* All kernels set and test the same bits. */
typedef struct BfKernel
{
	const char *name;
	void (*add)(uint8_t *table, uint64_t blocks, const uint64_t *hashes,
				size_t count);
	void (*probe)(const uint8_t *table, uint64_t blocks, const uint64_t *hashes,
				  size_t count, bool *found);
	bool (*contains)(const uint8_t *table, uint64_t blocks, uint64_t hash);
} BfKernel;

extern const BfKernel bf_portable_kernel;

/* Each exists only on its own architecture. */
extern const BfKernel bf_avx2_kernel, bf_neon_kernel;

/* The portable kernel, until bf_choose_kernel() has been called. */
extern const BfKernel *bf_kernel;

extern void bf_choose_kernel(void);
extern uint64_t bf_block_mark(uint64_t hash, uint64_t blocks);
extern void bf_probe_block_marks(const BfLayout *layout, const BfList *marks,
								 const BfSource *source, const uint64_t *hashes,
								 size_t count, bool *found);
extern BfLayout bf_blocked_halve(const BfLayout *layout, uint8_t *table);

/* Parquet's choice of a block, from the upper half of the hash. */
BF_INLINE uint64_t
bf_block_offset(uint64_t hash, uint64_t blocks)
{
	return (((hash >> 32) * blocks) >> 32) * BF_BLOCK_BYTES;
}

#endif
