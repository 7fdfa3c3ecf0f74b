/*
 * partitioned.c
 *		A Bloom filter of k equal rows, in each of which a key sets one bit.
 */
#include "filter/kinds/bitmap.h"

BF_INLINE uint64_t
row_length(const BfLayout *layout)
{
	return layout->cells / layout->hashes;
}

BF_INLINE uint64_t
locate_in_row(const BfLayout *layout, uint64_t hash, unsigned row)
{
	return row * row_length(layout) +
		   bf_reduce(bf_mix(hash, row), row_length(layout));
}

static BfLayout
partitioned_size_for_bits(uint64_t bits, int hashes)
{
	BfLayout layout = bf_classic.size_for_bits(bits, hashes);

	layout.cells = bf_divide_up(bits, layout.hashes) * layout.hashes;
	return layout;
}

static bool
partitioned_is_valid(const BfLayout *layout)
{
	return layout->width == 1 && layout->cells % layout->hashes == 0;
}

static void
partitioned_probe(const BfLayout *layout, const BfSource *table,
				  const uint64_t *hashes, size_t count, bool *found)
{
	/* With a copy the compiler can take the division out of the loops. */
	BfLayout copy = *layout;

	bf_bitmap_probe(&copy, table, hashes, count, found, locate_in_row, 1);
}

static BfLoad
load_of_rows(const BfLayout *layout, const uint64_t *marked)
{
	BfLayout shape = {.cells = row_length(layout), .width = 1, .hashes = 1};
	BfLoad load = {.fpr = 1};

	for (unsigned row = 0; row < layout->hashes; row++)
	{
		BfLoad of_row = bf_bitmap_load(&shape, marked[row]);

		load.fpr *= of_row.fpr;
		load.keys += of_row.keys / layout->hashes;
	}
	return load;
}

static BfLoad
partitioned_measure(const BfLayout *layout, const uint8_t *table)
{
	uint64_t length = row_length(layout);
	uint64_t marked[BF_MAX_HASHES];

	for (unsigned row = 0; row < layout->hashes; row++)
		marked[row] = bf_bitmap_count(table, row * length, (row + 1) * length);
	return load_of_rows(layout, marked);
}

static BfLoad
partitioned_measure_marks(const BfLayout *layout, const BfList *marks,
						  const BfSource *source)
{
	uint64_t length = row_length(layout);
	uint64_t marked[BF_MAX_HASHES];

	for (unsigned row = 0; row < layout->hashes; row++)
		marked[row] = bf_list_rank(marks, source, (row + 1) * length) -
					  bf_list_rank(marks, source, row * length);
	return load_of_rows(layout, marked);
}

static unsigned
partitioned_mark(const BfLayout *layout, uint64_t hash, uint64_t *marks)
{
	return bf_bitmap_mark(layout, hash, marks, locate_in_row, 1);
}

static BfStatus
partitioned_add(const BfLayout *layout, uint8_t *table, const uint64_t *hashes,
				size_t count)
{
	BfLayout copy = *layout;

	bf_bitmap_add(&copy, table, hashes, count, locate_in_row, 1);
	return BF_OK;
}

const BfKind bf_partitioned = {
	.id = 3,
	.name = "partitioned",
	.size_for_keys = bf_bitmap_size_for_keys,
	.size_for_bits = partitioned_size_for_bits,
	.is_valid = partitioned_is_valid,
	.probe = partitioned_probe,
	.measure = partitioned_measure,
	.add = partitioned_add,
	.unite = bf_bitmap_unite,
	.census = bf_bitmap_census,
	.intersect = bf_bitmap_intersect,
	.mark_type = BF_BIT_MARKS,
	.measure_marks = partitioned_measure_marks,
	.mark = partitioned_mark,
};
