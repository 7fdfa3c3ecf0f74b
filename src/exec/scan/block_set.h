/*
 * block_set.h
 *		The blocks of a table that a scan need not read.
 */
#ifndef BLOOM_BLOCK_SET_H
#define BLOOM_BLOCK_SET_H

#include "storage/itemptr.h"

/* A row's block and offset, as one number that sorts in the table's order. */
typedef uint64 RowAddress;

typedef struct BlockSet
{
	/* If known, the only rows of the other blocks that are wanted, sorted. */
	RowAddress *wanted_rows;
	Size wanted_count;

	/* A bit for each block that the table had when the set was made. */
	BlockNumber blocks;
	uint8 bits[FLEXIBLE_ARRAY_MEMBER];
} BlockSet;

extern BlockSet *block_set_create(MemoryContext context, BlockNumber blocks,
								  bool is_full);
extern void block_set_free(BlockSet *set);
extern BlockNumber block_set_next_outside(const BlockSet *set,
										  BlockNumber block);
extern void block_set_list_rows(BlockSet *set, RowAddress *rows, Size count);
extern int block_set_rows_of(const BlockSet *set, BlockNumber block,
							 const RowAddress **rows);

static inline RowAddress
row_address(BlockNumber block, OffsetNumber number)
{
	return (RowAddress) block << 16 | number;
}

static inline bool
block_set_has(const BlockSet *set, BlockNumber block)
{
	return block < set->blocks &&
		   (set->bits[block / 8] >> (block % 8) & 1) != 0;
}

static inline void
block_set_put(BlockSet *set, BlockNumber block, bool is_member)
{
	uint8 bit = (uint8) (1 << (block % 8));

	if (block < set->blocks)
		set->bits[block / 8] =
			(uint8) ((set->bits[block / 8] & ~bit) | (is_member ? bit : 0));
}

#endif
