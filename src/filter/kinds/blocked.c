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
static BfLoad
blocked_measure(const BfLayout *layout, const uint8_t *table)
{
	uint64_t blocks = layout->cells / BF_BLOCK_BITS;
	uint64_t marked = 0;
	double passing = 0;
	BfLoad load;

	for (uint64_t block = 0; block < blocks; block++)
	{
		uint64_t patterns = 1;

		bf_poll_at(block);
		for (size_t word = 0; word < BF_BLOCK_WORDS; word++)
		{
			unsigned bits = bf_popcount(
				bf_load32(table + block * BF_BLOCK_BYTES + 4 * word));

			marked += bits;
			patterns *= bits;
		}
		passing += (double) patterns;
	}
	load.keys =
		bf_keys_for_marks((double) layout->cells, marked, BF_BLOCK_WORDS);
	load.fpr =
		fmin(1, passing / pow(WORD_BITS, BF_BLOCK_WORDS) / (double) blocks +
					collision_rate(load.keys, (double) blocks));
	return load;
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
};
