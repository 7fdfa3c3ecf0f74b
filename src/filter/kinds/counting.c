/*
 * counting.c
 *		A classic filter with a 4-bit counter in place of each bit.
 *
 * A full counter no longer knows how many keys it stands for, so it is never
 * lowered: overflow can cost a false positive, but not a key.
 */
#include "filter/kinds/bitmap.h"

#define COUNTER_WIDTH 4
#define COUNTER_FULL 15U

static BfLayout
counting_size_for_keys(uint64_t keys, double fpr)
{
	BfLayout layout = bf_bitmap_size_for_keys(keys, fpr);

	layout.width = COUNTER_WIDTH;
	return layout;
}

static BfLayout
counting_size_for_bits(uint64_t bits, int hashes)
{
	BfLayout layout =
		bf_classic.size_for_bits(bf_divide_up(bits, COUNTER_WIDTH), hashes);

	layout.width = COUNTER_WIDTH;
	return layout;
}

static bool
counting_is_valid(const BfLayout *layout)
{
	return layout->width == COUNTER_WIDTH;
}

BF_INLINE unsigned
counter_at(const uint8_t *table, uint64_t cell)
{
	return (table[cell / 2] >> (cell % 2 * COUNTER_WIDTH)) & COUNTER_FULL;
}

static void
counting_probe(const BfLayout *layout, const BfSource *table,
			   const uint64_t *hashes, size_t count, bool *found)
{
	bf_bitmap_probe(layout, table, hashes, count, found, bf_locate_anywhere,
					COUNTER_WIDTH);
}

static BfLoad
counting_measure(const BfLayout *layout, const uint8_t *table)
{
	return bf_bitmap_load(layout, bf_bitmap_census(layout, table, table).first);
}

static BfLoad
counting_measure_marks(const BfLayout *layout, const BfList *marks,
					   const BfSource *source)
{
	return bf_bitmap_load(layout, marks->count);
}

static unsigned
counting_mark(const BfLayout *layout, uint64_t hash, uint64_t *marks)
{
	return bf_bitmap_mark(layout, hash, marks, bf_locate_anywhere,
						  COUNTER_WIDTH);
}

static BfStatus
counting_add(const BfLayout *layout, uint8_t *table, const uint64_t *hashes,
			 size_t count)
{
	bf_bitmap_add(layout, table, hashes, count, bf_locate_anywhere,
				  COUNTER_WIDTH);
	return BF_OK;
}

static void
counting_remove(const BfLayout *layout, uint8_t *table, uint64_t hash)
{
	for (unsigned n = 0; n < layout->hashes; n++)
	{
		uint64_t cell = bf_locate_anywhere(layout, hash, n);
		unsigned counter = counter_at(table, cell);

		/* Zero is met when a false positive names one cell twice. */
		if (counter != 0 && counter != COUNTER_FULL)
			table[cell / 2] -= (uint8_t) (1U << (cell % 2 * COUNTER_WIDTH));
	}
}

static unsigned
counting_count(const BfLayout *layout, const BfSource *table, uint64_t hash)
{
	unsigned least = COUNTER_FULL;

	for (unsigned n = 0; n < layout->hashes && least > 0; n++)
	{
		uint64_t cell = bf_locate_anywhere(layout, hash, n);
		unsigned counter = counter_at(bf_fetch(table, cell / 2, 1), cell % 2);

		least = BF_MIN(least, counter);
	}
	return least;
}

BF_INLINE unsigned
merge_counter(unsigned ours, unsigned theirs, bool unite)
{
	return unite ? BF_MIN(ours + theirs, COUNTER_FULL) : BF_MIN(ours, theirs);
}

BF_INLINE BfStatus
merge(const BfLayout *layout, uint8_t *table, const uint8_t *other, bool unite)
{
	uint64_t size = bf_divide_up(layout->cells, 2);

	for (uint64_t at = 0; at < size; at++)
	{
		unsigned low = merge_counter(table[at] & COUNTER_FULL,
									 other[at] & COUNTER_FULL, unite);
		unsigned high = merge_counter(table[at] >> COUNTER_WIDTH,
									  other[at] >> COUNTER_WIDTH, unite);

		bf_poll_at(at);
		table[at] = (uint8_t) (low | high << COUNTER_WIDTH);
	}
	return BF_OK;
}

static BfStatus
counting_unite(const BfLayout *layout, uint8_t *table, const uint8_t *other)
{
	return merge(layout, table, other, true);
}

static BfStatus
counting_intersect(const BfLayout *layout, uint8_t *table, const uint8_t *other)
{
	return merge(layout, table, other, false);
}

const BfKind bf_counting = {
	.id = 4,
	.name = "counting",
	.size_for_keys = counting_size_for_keys,
	.size_for_bits = counting_size_for_bits,
	.is_valid = counting_is_valid,
	.probe = counting_probe,
	.measure = counting_measure,
	.add = counting_add,
	.unite = counting_unite,
	.census = bf_bitmap_census,
	.intersect = counting_intersect,
	.remove = counting_remove,
	.count = counting_count,
	.mark_type = BF_CELL_MARKS,
	.measure_marks = counting_measure_marks,
	.mark = counting_mark,
};
