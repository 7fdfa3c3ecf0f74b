/*
 * marks.h
 *		A table as a list of marks, which takes space only for what is in it.
 *
 * A table is cut into equal units.  A mark is a number: a unit's place, above
 * a value that says what to set in it.  Drawing all the marks on zeros gives
 * the table.
 */
#ifndef BF_MARKS_H
#define BF_MARKS_H

#include "filter/sorted/list.h"

/* A block of Parquet's Bloom filter; see kinds/blocked.c. */
#define BF_BLOCK_WORDS 8
#define BF_BLOCK_BYTES 32
#define BF_BLOCK_BITS 256

/* It takes this many bits to name one bit of a block's word. */
#define BF_WORD_INDEX_BITS 5
#define BF_BLOCK_VALUE_BITS (BF_BLOCK_WORDS * BF_WORD_INDEX_BITS)

/* Drawing a range of a table takes this many bytes beside the range. */
#define BF_DRAWING_SLACK ((size_t) 2 * BF_BLOCK_BYTES)

/* The values are in the stored format. */
typedef enum BfMarkType
{
	BF_NO_MARKS,
	BF_BIT_MARKS,	/* a bit that is set; there is no value */
	BF_CELL_MARKS,	/* a cell that is not zero, and what it holds */
	BF_BLOCK_MARKS, /* a block, and one bit of each of its words */
} BfMarkType;

/* How one table is cut into units. */
typedef struct BfMarking
{
	BfMarkType type;
	uint16_t unit_bits;
	uint16_t value_bits;
	uint64_t units;
	uint64_t table_size;
} BfMarking;

typedef enum BfMarkCount
{
	BF_COUNTED,
	BF_TOO_MANY_MARKS,
	BF_CANNOT_DRAW, /* no marks of this type give the table */
} BfMarkCount;

extern BfMarkCount bf_count_marks(const BfMarking *marking,
								  const uint8_t *table, uint64_t most,
								  uint32_t *count);
extern void bf_put_marks(const BfMarking *marking, const uint8_t *table,
						 BfListWriter *writer);
extern void bf_settle_marks(const BfMarking *marking, BfNumbers *marks,
							const BfMemory *memory);
extern void bf_draw_marks(const BfMarking *marking, const BfNumbers *marks,
						  uint8_t *table);
extern void bf_draw_list(const BfMarking *marking, const BfList *list,
						 const uint8_t *bytes, uint8_t *table);
extern const uint8_t *bf_draw_range(const BfMarking *marking,
									const BfList *list, const BfSource *source,
									uint64_t offset, size_t length,
									uint8_t *buffer);

/* Marks of single bits can draw any bytes. */
static inline BfMarking
bf_bit_marking(uint64_t size)
{
	return (BfMarking){BF_BIT_MARKS, 1, 0, 8 * size, size};
}

static inline uint64_t
bf_last_mark_of(const BfMarking *marking, uint64_t unit)
{
	return unit << marking->value_bits | bf_low_bits(marking->value_bits);
}

static inline uint64_t
bf_greatest_mark(const BfMarking *marking)
{
	return bf_last_mark_of(marking, marking->units - 1);
}

/* Are so many marks less work, and less memory, than the table? */
static inline bool
bf_marks_are_few(const BfMarking *marking, uint64_t count)
{
	return count * 2 * sizeof(uint64_t) <= marking->table_size;
}

/* The bit that a block's mark sets in one word. */
BF_INLINE uint32_t
bf_bit_of_mark(uint64_t mark, unsigned word)
{
	return UINT32_C(1) << (mark >> word * BF_WORD_INDEX_BITS &
						   bf_low_bits(BF_WORD_INDEX_BITS));
}

BF_INLINE void
bf_draw_block_mark(uint8_t *block, uint64_t mark)
{
#pragma GCC unroll 8
	for (size_t word = 0; word < BF_BLOCK_WORDS; word++)
		bf_store32(block + 4 * word, bf_load32(block + 4 * word) |
										 bf_bit_of_mark(mark, (unsigned) word));
}

#endif
