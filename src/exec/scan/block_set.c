/*
 * block_set.c
 *		The blocks of a table that a scan need not read.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "exec/scan/block_set.h"

#define ST_SORT sort_addresses
#define ST_ELEMENT_TYPE RowAddress
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* A set that starts with all these blocks in it, or with none. */
BlockSet *
block_set_create(MemoryContext context, BlockNumber blocks, bool is_full)
{
	Size size = (Size) blocks / 8 + 1;
	BlockSet *set = MemoryContextAlloc(context, sizeof(BlockSet) + size);

	*set = (BlockSet){.blocks = blocks};
	memset(set->bits, is_full ? 0xFF : 0, size);
	return set;
}

void
block_set_free(BlockSet *set)
{
	if (set->wanted_rows != NULL)
		pfree(set->wanted_rows);
	pfree(set);
}

/* The first block from this one on that is not in the set. */
BlockNumber
block_set_next_outside(const BlockSet *set, BlockNumber block)
{
	while (block_set_has(set, block))
	{
		uint64 word = 0;

		if (block % 64 == 0 && set->blocks - block >= 64)
			memcpy(&word, set->bits + block / 8, sizeof(word));
		block += word == PG_UINT64_MAX ? 64 : 1;
	}
	return block;
}

/* The set takes the array over.  It may be in any order, and have repeats. */
void
block_set_list_rows(BlockSet *set, RowAddress *rows, Size count)
{
	sort_addresses(rows, count);
	set->wanted_rows = rows;
	set->wanted_count = 0;
	for (Size i = 0; i < count; i++)
	{
		if (i == 0 || rows[i] != rows[i - 1])
			rows[set->wanted_count++] = rows[i];
	}
}

/* The wanted rows of one block.  Returns how many. */
int
block_set_rows_of(const BlockSet *set, BlockNumber block,
				  const RowAddress **rows)
{
	Size low = 0;
	Size high = set->wanted_count;

	while (low < high)
	{
		Size middle = low + (high - low) / 2;

		if (set->wanted_rows[middle] < row_address(block, 0))
			low = middle + 1;
		else
			high = middle;
	}
	while (high < set->wanted_count &&
		   set->wanted_rows[high] <= row_address(block, PG_UINT16_MAX))
		high++;
	*rows = set->wanted_rows + low;
	return (int) (high - low);
}
