/*
 * blocked.c
 *		Parquet's split-block Bloom filter, bit for bit.
 *
 * A key sets one bit in each of the eight 32-bit words of one block, so a
 * probe costs one cache miss and a few vector instructions.
 */
#include "filter/kinds/blocked.h"

#include <math.h>

#include "filter/kinds/bitmap.h"

#define WORD_BITS 32

/* The lowest bit of each word's field in a mark. */
#define EACH_WORD UINT64_C(0x0842108421)

static BfLayout
layout_of_blocks(uint64_t blocks)
{
	return (BfLayout){
		.cells = blocks * BF_BLOCK_BITS, .width = 1, .hashes = BF_BLOCK_WORDS};
}

/* Only 32 bits of a hash choose within a block, and those can collide. */
static double
collision_rate(double keys, double blocks)
{
	return keys / blocks * 0x1p-32;
}

/*
 * The expected rate.  A block with j keys passes (1 - q^j)^8, where q is
 * 31/32.  j is binomial, so expanding the power leaves nine closed terms.
 */
static double
expected_rate(double keys, double blocks)
{
	double rate = collision_rate(keys, blocks);
	double coefficient = 1;
	double q_to_the_i = 1;

	for (int i = 0; i <= BF_BLOCK_WORDS; i++)
	{
		rate += coefficient * exp(keys * log1p((q_to_the_i - 1) / blocks));
		coefficient *= (double) (i - BF_BLOCK_WORDS) / (i + 1);
		q_to_the_i *= 1 - 1.0 / WORD_BITS;
	}
	return rate;
}

static BfLayout
blocked_size_for_keys(uint64_t keys, double fpr)
{
	double rate = fpr * BF_RATE_MARGIN;
	uint64_t enough = 1;
	uint64_t too_few;

	while (enough <= BF_MAX_BITS / BF_BLOCK_BITS &&
		   expected_rate((double) keys, (double) enough) > rate)
		enough *= 2;
	too_few = enough / 2;
	while (enough - too_few > 1)
	{
		uint64_t middle = (too_few + enough) / 2;

		if (expected_rate((double) keys, (double) middle) > rate)
			too_few = middle;
		else
			enough = middle;
	}
	return layout_of_blocks(enough);
}

static BfLayout
blocked_size_for_bits(uint64_t bits, int hashes)
{
	return layout_of_blocks(bf_divide_up(bits, BF_BLOCK_BITS));
}

static bool
blocked_is_valid(const BfLayout *layout)
{
	return layout->width == 1 && layout->hashes == BF_BLOCK_WORDS &&
		   layout->cells % BF_BLOCK_BITS == 0;
}

static void
blocked_probe(const BfLayout *layout, const BfSource *table,
			  const uint64_t *hashes, size_t count, bool *found)
{
	uint64_t blocks = layout->cells / BF_BLOCK_BITS;

	if (table->reader == NULL)
	{
		bf_kernel->probe(table->bytes + table->offset, blocks, hashes, count,
						 found);
		return;
	}
	for (size_t i = 0; i < count; i++)
		found[i] = bf_kernel->contains(
			bf_fetch(table, bf_block_offset(hashes[i], blocks), BF_BLOCK_BYTES),
			1, hashes[i]);
}

static bool
blocked_contains(const BfLayout *layout, const uint8_t *table, uint64_t hash)
{
	return bf_kernel->contains(table, layout->cells / BF_BLOCK_BITS, hash);
}

/* Blocks fill unevenly, so the rate is taken block by block. */
typedef struct Survey
{
	uint64_t marked;
	double passing; /* patterns of eight bits that the blocks find */
} Survey;

BF_INLINE void
survey_block(Survey *survey, const uint8_t *block)
{
	uint64_t patterns = 1;

	for (size_t at = 0; at < BF_BLOCK_BYTES; at += 8)
	{
		uint64_t bits = bf_popcount_halves(bf_load64(block + at));

		survey->marked += (bits & UINT32_MAX) + (bits >> 32);
		patterns *= (bits & UINT32_MAX) * (bits >> 32);
	}
	survey->passing += (double) patterns;
}

static BfLoad
load_of(const BfLayout *layout, Survey survey)
{
	double blocks = (double) layout->cells / BF_BLOCK_BITS;
	BfLoad load;

	load.keys = bf_keys_for_marks((double) layout->cells, survey.marked,
								  BF_BLOCK_WORDS);
	load.fpr =
		fmin(1, survey.passing / pow(WORD_BITS, BF_BLOCK_WORDS) / blocks +
					collision_rate(load.keys, blocks));
	return load;
}

static BfLoad
blocked_measure(const BfLayout *layout, const uint8_t *table)
{
	Survey survey = {0};

	for (uint64_t block = 0; block < layout->cells / BF_BLOCK_BITS; block++)
	{
		bf_poll_at(block);
		survey_block(&survey, table + block * BF_BLOCK_BYTES);
	}
	return load_of(layout, survey);
}

/* The lowest bit of each word's field in which two marks differ. */
BF_INLINE uint64_t
differing_words(uint64_t a, uint64_t b)
{
	const uint64_t tops = EACH_WORD << (BF_WORD_INDEX_BITS - 1);
	const uint64_t lows = tops - EACH_WORD;

	return (((((a ^ b) & lows) + lows) | (a ^ b)) & tops) >>
		   (BF_WORD_INDEX_BITS - 1);
}

/* "bits" has a field for each word of a block: how many beyond one it has. */
BF_INLINE void
survey_fields(Survey *survey, uint64_t bits)
{
	uint64_t patterns = 1;

#pragma GCC unroll 8
	for (unsigned word = 0; word < BF_BLOCK_WORDS; word++)
	{
		uint64_t own = 1 + (bits >> word * BF_WORD_INDEX_BITS &
							bf_low_bits(BF_WORD_INDEX_BITS));

		survey->marked += own;
		patterns *= own;
	}
	survey->passing += (double) patterns;
}

/* A word has one bit more for each layer that differs there from the last. */
static BfLoad
blocked_measure_marks(const BfLayout *layout, const BfList *marks,
					  const BfSource *source)
{
	BfListCursor cursor = bf_list_seek(marks, source, 0);
	Survey survey = {0};
	uint64_t previous;
	uint64_t bits = 0;
	uint64_t mark;

	if (!bf_list_next(marks, source, &cursor, marks->greatest, &previous))
		return load_of(layout, survey);
	for (; bf_list_next(marks, source, &cursor, marks->greatest, &mark);
		 previous = mark)
	{
		if ((mark ^ previous) >> BF_BLOCK_VALUE_BITS == 0)
			bits += differing_words(mark, previous);
		else
		{
			survey_fields(&survey, bits);
			bits = 0;
		}
	}
	survey_fields(&survey, bits);
	return load_of(layout, survey);
}

static unsigned
blocked_mark(const BfLayout *layout, uint64_t hash, uint64_t *marks)
{
	*marks = bf_block_mark(hash, layout->cells / BF_BLOCK_BITS);
	return 1;
}

/* A key is found if, in each word, some mark of its block has its bit. */
BF_INLINE bool
marks_contain(const BfList *marks, const BfSource *source, uint64_t blocks,
			  uint64_t hash)
{
	uint64_t first = bf_block_offset(hash, blocks) / BF_BLOCK_BYTES
					 << BF_BLOCK_VALUE_BITS;
	uint64_t last = first | bf_low_bits(BF_BLOCK_VALUE_BITS);
	BfListCursor cursor = bf_list_seek(marks, source, first);
	uint64_t missing = EACH_WORD;
	uint64_t mark;
	uint64_t key;

	if (!bf_list_next(marks, source, &cursor, last, &mark))
		return false;
	key = bf_block_mark(hash, blocks);
	do
		missing &= differing_words(mark, key);
	while (missing != 0 && bf_list_next(marks, source, &cursor, last, &mark));
	return missing == 0;
}

/* As probe(), without drawing the blocks. */
void
bf_probe_block_marks(const BfLayout *layout, const BfList *marks,
					 const BfSource *source, const uint64_t *hashes,
					 size_t count, bool *found)
{
	uint64_t blocks = layout->cells / BF_BLOCK_BITS;
	const BfSource own = *source; /* a reader can change its source */
	const BfSource in_memory = {.bytes = own.bytes, .offset = own.offset};

	/* The first call is compiled without the tests for a reader. */
	for (size_t i = 0; i < count; i++)
		found[i] = own.reader == NULL
					   ? marks_contain(marks, &in_memory, blocks, hashes[i])
					   : marks_contain(marks, &own, blocks, hashes[i]);
}

static BfStatus
blocked_add(const BfLayout *layout, uint8_t *table, const uint64_t *hashes,
			size_t count)
{
	bf_kernel->add(table, layout->cells / BF_BLOCK_BITS, hashes, count);
	return BF_OK;
}

/*
 * Fold an even number of blocks into half as many, in place.  The result is
 * the table that the same keys would have made at that size.
 */
BfLayout
bf_blocked_halve(const BfLayout *layout, uint8_t *table)
{
	uint64_t blocks = layout->cells / BF_BLOCK_BITS / 2;

	for (uint64_t block = 0; block < blocks; block++)
	{
		const uint8_t *pair = table + 2 * block * BF_BLOCK_BYTES;

		for (size_t at = 0; at < BF_BLOCK_BYTES; at += 8)
			bf_store64(table + block * BF_BLOCK_BYTES + at,
					   bf_load64(pair + at) |
						   bf_load64(pair + BF_BLOCK_BYTES + at));
	}
	return layout_of_blocks(blocks);
}

const BfKind bf_blocked = {
	.id = 1,
	.name = "blocked",
	.size_for_keys = blocked_size_for_keys,
	.size_for_bits = blocked_size_for_bits,
	.is_valid = blocked_is_valid,
	.probe = blocked_probe,
	.measure = blocked_measure,
	.add = blocked_add,
	.unite = bf_bitmap_unite,
	.census = bf_bitmap_census,
	.contains = blocked_contains,
	.intersect = bf_bitmap_intersect,
	.mark_type = BF_BLOCK_MARKS,
	.measure_marks = blocked_measure_marks,
	.mark = blocked_mark,
};
