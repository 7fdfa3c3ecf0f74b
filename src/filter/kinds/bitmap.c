/*
 * bitmap.c
 *		Sizing, counting and combining for the kinds that mark k cells a key.
 */
#include "filter/kinds/bitmap.h"

#include <math.h>

/*
 * The smallest table of k equal rows that holds the keys at this rate.
 *
 * With r cells a row the rate is exactly (1 - (1 - 1/r)^n)^k.  That is also an
 * upper bound for one array of k * r cells, where the textbook formula is only
 * a limit and undersizes small filters.
 */
BfLayout
bf_bitmap_size_for_keys(uint64_t keys, double fpr)
{
	double log_rate = log(fpr * BF_RATE_MARGIN);
	unsigned most_hashes = (unsigned) fmin(ceil(-log2(fpr)) + 1, BF_MAX_HASHES);
	BfLayout best = {.cells = UINT64_MAX, .width = 1};

	for (unsigned k = 1; k <= most_hashes; k++)
	{
		double row = -1 / expm1(log1p(-exp(log_rate / k)) / (double) keys);
		uint64_t cells = k * (uint64_t) fmin(ceil(row), 2.0 * BF_MAX_BITS);

		if (cells < best.cells)
		{
			best.cells = cells;
			best.hashes = (uint8_t) k;
		}
	}
	return best;
}

/* How many keys are expected to mark so many of the places? */
double
bf_keys_for_marks(double places, uint64_t marked, unsigned marks_a_key)
{
	/* A full table would suggest infinitely many. */
	double finite = fmin((double) marked, places - 0.5);

	return log1p(-finite / places) / log1p(-1 / fmax(places, 2)) / marks_a_key;
}

BfLoad
bf_bitmap_load(const BfLayout *layout, uint64_t marked)
{
	double cells = (double) layout->cells;

	return (BfLoad){.fpr = pow((double) marked / cells, layout->hashes),
					.keys = bf_keys_for_marks(cells, marked, layout->hashes)};
}

/* How many of the bits from .. to - 1 are set? */
uint64_t
bf_bitmap_count(const uint8_t *table, uint64_t from, uint64_t to)
{
	uint64_t total = 0;

	while (from < to)
	{
		if (from % 64 == 0 && to - from >= 64)
		{
			bf_poll_at(from / 64);
			total += bf_popcount(bf_load64(table + from / 8));
			from += 64;
		}
		else
		{
			total += (table[from / 8] >> (from % 8)) & 1;
			from++;
		}
	}
	return total;
}

/* Up to 64 bits of a table from "bit" on, as one bit for each cell in use. */
BF_INLINE uint64_t
marks_at(const BfLayout *layout, const uint8_t *table, uint64_t bit)
{
	uint64_t left = bf_layout_bits(layout) - bit;
	uint8_t last[8] = {0};
	uint64_t word;

	if (left >= 64)
		word = bf_load64(table + bit / 8);
	else
		word = bf_load64(memcpy(last, table + bit / 8,
								(size_t) bf_divide_up(left, 8))) &
			   bf_low_bits((unsigned) left);
	if (layout->width == 1)
		return word;
	return (word | word >> 1 | word >> 2 | word >> 3) &
		   UINT64_C(0x1111111111111111);
}

/* For cells of 1 or 4 bits. */
BfCensus
bf_bitmap_census(const BfLayout *layout, const uint8_t *first,
				 const uint8_t *second)
{
	BfCensus census = {(double) layout->cells, layout->hashes};

	for (uint64_t bit = 0; bit < bf_layout_bits(layout); bit += 64)
	{
		uint64_t ours = marks_at(layout, first, bit);
		uint64_t theirs = marks_at(layout, second, bit);

		bf_poll_at(bit / 64);
		census.first += bf_popcount(ours);
		census.second += bf_popcount(theirs);
		census.both += bf_popcount(ours & theirs);
	}
	return census;
}

BF_INLINE BfStatus
merge(const BfLayout *layout, uint8_t *table, const uint8_t *other, bool unite)
{
	uint64_t size = bf_divide_up(layout->cells, 8);
	uint64_t at = 0;

	for (; at + 8 <= size; at += 8)
	{
		uint64_t ours = bf_load64(table + at);
		uint64_t theirs = bf_load64(other + at);

		bf_poll_at(at / 8);
		bf_store64(table + at, unite ? ours | theirs : ours & theirs);
	}
	for (; at < size; at++)
		table[at] = unite ? table[at] | other[at] : table[at] & other[at];
	return BF_OK;
}

BfStatus
bf_bitmap_unite(const BfLayout *layout, uint8_t *table, const uint8_t *other)
{
	return merge(layout, table, other, true);
}

BfStatus
bf_bitmap_intersect(const BfLayout *layout, uint8_t *table,
					const uint8_t *other)
{
	return merge(layout, table, other, false);
}
