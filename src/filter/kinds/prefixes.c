/*
 * prefixes.c
 *		The tables of a cuckoo filter without a capacity.
 *
 * As in a cuckoo table, each add stores one fingerprint.  Here it is a prefix of
 * the hash, and the table is a sorted list of them, which has no size to
 * outgrow and no limit on copies.  A filter has such a table for each length of
 * prefix; see growing.c.
 */
#include "filter/kinds/prefixes.h"

#include <math.h>

static bool
prefixes_is_valid(const BfLayout *layout)
{
	return layout->hashes == 1 && layout->seed == 0 &&
		   layout->cells <= UINT32_MAX && layout->segment >= layout->width &&
		   layout->segment <= 64 &&
		   bf_list_width_is_valid(bf_prefix_of(layout, UINT64_MAX),
								  layout->width);
}

static uint64_t
prefixes_table_bits(const BfLayout *layout)
{
	BfList list = bf_prefix_list(layout);

	return 8 * bf_list_size(&list);
}

static bool
prefixes_table_is_sound(const BfLayout *layout, const uint8_t *table)
{
	BfList list = bf_prefix_list(layout);

	return bf_list_is_sound(&list, table);
}

static void
prefixes_probe(const BfLayout *layout, const BfSource *table,
			   const uint64_t *hashes, size_t count, bool *found)
{
	const BfList list = bf_prefix_list(layout);
	const BfSource source = *table;

	for (size_t i = 0; i < count; i++)
	{
		uint64_t prefix = bf_prefix_of(layout, hashes[i]);
		BfListCursor cursor = bf_list_seek(&list, &source, prefix);

		found[i] = bf_list_next(&list, &source, &cursor, prefix, &prefix);
	}
}

/* The rate is the share of all prefixes that the table has. */
static BfLoad
prefixes_measure(const BfLayout *layout, const uint8_t *table)
{
	const BfList list = bf_prefix_list(layout);
	const BfSource source = {.bytes = table};
	BfListCursor cursor = bf_list_seek(&list, &source, 0);
	uint64_t distinct = 0;
	uint64_t previous = 0;
	uint64_t prefix;

	for (; bf_list_next(&list, &source, &cursor, list.greatest, &prefix);
		 previous = prefix)
		distinct += distinct == 0 || prefix != previous;
	return (BfLoad){.fpr = ldexp((double) distinct, -(int) layout->segment),
					.keys = list.count};
}

static unsigned
prefixes_count(const BfLayout *layout, const BfSource *table, uint64_t hash)
{
	BfList list = bf_prefix_list(layout);

	return (unsigned) bf_list_copies(&list, table, bf_prefix_of(layout, hash));
}

const BfKind bf_prefixes = {
	.id = 9,
	.name = "cuckoo",
	.padded = true,
	.is_valid = prefixes_is_valid,
	.probe = prefixes_probe,
	.measure = prefixes_measure,
	.count = prefixes_count,
	.table_bits = prefixes_table_bits,
	.table_is_sound = prefixes_table_is_sound,
};
