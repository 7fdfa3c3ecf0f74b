/*
 * bitmap.h
 *		What the kinds that mark k cells a key have in common.
 */
#ifndef BF_BITMAP_H
#define BF_BITMAP_H

#include "filter/kinds/kind.h"

/* The best number at the default rate. */
#define BF_DEFAULT_HASHES 7

/* Which cell is the nth of this hash's? */
typedef uint64_t (*BfLocate)(const BfLayout *layout, uint64_t hash, unsigned n);

extern BfLayout bf_bitmap_size_for_keys(uint64_t keys, double fpr);
extern double bf_keys_for_marks(double places, uint64_t marked,
								unsigned marks_a_key);
extern BfLoad bf_bitmap_load(const BfLayout *layout, uint64_t marked);
extern uint64_t bf_bitmap_count(const uint8_t *table, uint64_t from,
								uint64_t to);
extern BfCensus bf_bitmap_census(const BfLayout *layout, const uint8_t *first,
								 const uint8_t *second);
extern BfStatus bf_bitmap_unite(const BfLayout *layout, uint8_t *table,
								const uint8_t *other);
extern BfStatus bf_bitmap_intersect(const BfLayout *layout, uint8_t *table,
									const uint8_t *other);

BF_INLINE uint64_t
bf_locate_anywhere(const BfLayout *layout, uint64_t hash, unsigned n)
{
	return bf_reduce(bf_mix(hash, n), layout->cells);
}

/*
 * Probe cells of 1 or 4 bits.  Each round looks at one more cell of the keys
 * still in question, so a round's cache misses overlap, and about half of the
 * absent keys drop out in each.
 */
BF_INLINE void
bf_bitmap_probe(const BfLayout *layout, const BfSource *table,
				const uint64_t *hashes, size_t count, bool *found,
				BfLocate locate, unsigned width)
{
	uint16_t open[BF_BATCH];
	uint64_t bits[BF_BATCH];

	for (size_t i = 0; i < count; i++)
	{
		open[i] = (uint16_t) i;
		found[i] = false;
	}
	for (unsigned n = 0; n < layout->hashes && count > 0; n++)
	{
		size_t kept = 0;

		for (size_t i = 0; i < count; i++)
		{
			bits[i] = locate(layout, hashes[open[i]], n) * width;
			bf_prefetch(table, bits[i] / 8);
		}
		for (size_t i = 0; i < count; i++)
		{
			unsigned byte = *bf_fetch(table, bits[i] / 8, 1);

			open[kept] = open[i];
			kept += ((byte >> (bits[i] % 8)) & bf_low_bits(width)) != 0;
		}
		count = kept;
	}
	for (size_t i = 0; i < count; i++)
		found[open[i]] = true; /* NOLINT(*ArraySubscript): count only shrinks */
}

/* Count each key in its cells.  A cell that is all ones stays so. */
BF_INLINE void
bf_bitmap_add(const BfLayout *layout, uint8_t *table, const uint64_t *hashes,
			  size_t count, BfLocate locate, unsigned width)
{
	uint64_t bits[BF_BATCH];

	for (unsigned n = 0; n < layout->hashes; n++)
	{
		for (size_t i = 0; i < count; i++)
		{
			bits[i] = locate(layout, hashes[i], n) * width;
			__builtin_prefetch(table + bits[i] / 8, 1);
		}
		for (size_t i = 0; i < count; i++)
		{
			uint8_t *byte = table + bits[i] / 8;
			unsigned shift = bits[i] % 8;
			unsigned has_room =
				(~(unsigned) *byte >> shift & bf_low_bits(width)) != 0;

			*byte = (uint8_t) (*byte + (has_room << shift));
		}
	}
}

/* The marks that count a key once in each of its cells. */
BF_INLINE unsigned
bf_bitmap_mark(const BfLayout *layout, uint64_t hash, uint64_t *marks,
			   BfLocate locate, unsigned width)
{
	for (unsigned n = 0; n < layout->hashes; n++)
	{
		uint64_t cell = locate(layout, hash, n);

		marks[n] = width == 1 ? cell : cell << width | 1;
	}
	return layout->hashes;
}

#endif
