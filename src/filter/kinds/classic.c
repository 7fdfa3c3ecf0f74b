/*
 * classic.c
 *		Bloom's own filter: one array of bits, of which a key sets k.
 */
#include "filter/kinds/bitmap.h"

static BfLayout
classic_size_for_bits(uint64_t bits, int hashes)
{
	return (BfLayout){.cells = bits,
					  .width = 1,
					  .hashes =
						  (uint8_t) (hashes != 0 ? hashes : BF_DEFAULT_HASHES)};
}

static bool
classic_is_valid(const BfLayout *layout)
{
	return layout->width == 1;
}

static void
classic_probe(const BfLayout *layout, const BfSource *table,
			  const uint64_t *hashes, size_t count, bool *found)
{
	bf_bitmap_probe(layout, table, hashes, count, found, bf_locate_anywhere, 1);
}

static BfLoad
classic_measure(const BfLayout *layout, const uint8_t *table)
{
	return bf_bitmap_load(layout, bf_bitmap_count(table, 0, layout->cells));
}

static BfLoad
classic_measure_marks(const BfLayout *layout, const BfList *marks,
					  const BfSource *source)
{
	return bf_bitmap_load(layout, bf_list_rank(marks, source, layout->cells));
}

static unsigned
classic_mark(const BfLayout *layout, uint64_t hash, uint64_t *marks)
{
	return bf_bitmap_mark(layout, hash, marks, bf_locate_anywhere, 1);
}

static BfStatus
classic_add(const BfLayout *layout, uint8_t *table, const uint64_t *hashes,
			size_t count)
{
	bf_bitmap_add(layout, table, hashes, count, bf_locate_anywhere, 1);
	return BF_OK;
}

const BfKind bf_classic = {
	.id = 2,
	.name = "classic",
	.size_for_keys = bf_bitmap_size_for_keys,
	.size_for_bits = classic_size_for_bits,
	.is_valid = classic_is_valid,
	.probe = classic_probe,
	.measure = classic_measure,
	.add = classic_add,
	.unite = bf_bitmap_unite,
	.census = bf_bitmap_census,
	.intersect = bf_bitmap_intersect,
	.mark_type = BF_BIT_MARKS,
	.measure_marks = classic_measure_marks,
	.mark = classic_mark,
};
