/*
 * dleft.c
 *		The d-left counting Bloom filter of Bonomi and others (ESA 2006).
 *
 * The table is four subtables of buckets.  A key may go to one bucket in each,
 * and takes a cell in the emptiest, the leftmost on a tie.  A cell holds a
 * remainder above a small counter, or zero if it is free.
 *
 * A key is first cut down to a fingerprint: a home bucket and a remainder.
 * Its four buckets are permutations of that fingerprint, so two keys can meet
 * in a cell only if they share the whole fingerprint, and then they share its
 * counter too.  That is why a removal never takes another key's cell.
 */
#include "filter/kinds/kind.h"

#include <math.h>

#define SUBTABLES 4

/*
 * Four choices keep every bucket within two cells of the mean.  These sizes
 * leave room for a 3-bit counter in half the space of a counting filter.
 */
#define BUCKET_CELLS 12
#define MEAN_LOAD 10
#define COUNTER_WIDTH 3
#define COUNTER_FULL 7U /* and never lowered */

#define MIN_REMAINDER_WIDTH 6
#define CELLS_A_ROW ((uint64_t) SUBTABLES * BUCKET_CELLS)

typedef struct Fingerprint
{
	uint64_t home;
	uint64_t remainder;
} Fingerprint;

/* Where a fingerprint stands in a bucket, or where it would be put. */
typedef struct Place
{
	uint64_t bucket;
	unsigned index;
	unsigned counter; /* 0 if it is not there */
} Place;

BF_INLINE uint64_t
buckets_a_subtable(const BfLayout *layout)
{
	return layout->cells / CELLS_A_ROW;
}

BF_INLINE Fingerprint
fingerprint_of(const BfLayout *layout, uint64_t hash)
{
	return (Fingerprint){bf_reduce(hash, buckets_a_subtable(layout)),
						 hash & bf_low_bits(layout->width - COUNTER_WIDTH)};
}

/* How far from its home a remainder lies in a subtable. */
BF_INLINE uint64_t
displacement(const BfLayout *layout, uint64_t remainder, unsigned subtable)
{
	return bf_reduce(bf_mix(remainder, subtable), buckets_a_subtable(layout));
}

BF_INLINE uint64_t
bucket_of(const BfLayout *layout, Fingerprint print, unsigned subtable)
{
	uint64_t buckets = buckets_a_subtable(layout);
	uint64_t bucket =
		print.home + displacement(layout, print.remainder, subtable);

	return subtable * buckets + (bucket >= buckets ? bucket - buckets : bucket);
}

BF_INLINE uint64_t
first_bit(const BfLayout *layout, uint64_t bucket, unsigned index)
{
	return (bucket * BUCKET_CELLS + index) * layout->width;
}

BF_INLINE void
prefetch_buckets(const BfLayout *layout, const BfSource *table, uint64_t hash)
{
	for (unsigned subtable = 0; subtable < SUBTABLES; subtable++)
	{
		uint64_t bucket =
			bucket_of(layout, fingerprint_of(layout, hash), subtable);

		bf_prefetch(table, first_bit(layout, bucket, 0) / 8);
		bf_prefetch(table, first_bit(layout, bucket, BUCKET_CELLS - 1) / 8 + 7);
	}
}

/* The fingerprint's cell, or else the first free one of its emptiest bucket. */
static Place
find(const BfLayout *layout, const BfSource *table, Fingerprint print)
{
	unsigned width = layout->width;
	Place emptiest = {.index = BUCKET_CELLS};
	unsigned most_free = 0;

	for (unsigned subtable = 0; subtable < SUBTABLES; subtable++)
	{
		uint64_t bucket = bucket_of(layout, print, subtable);
		uint64_t bit = first_bit(layout, bucket, 0);
		const uint8_t *cells =
			bf_fetch_fields(table, bit, BUCKET_CELLS * width);
		unsigned free_cells = 0;

		for (unsigned index = 0; index < BUCKET_CELLS; index++)
		{
			uint64_t cell =
				bf_get_field(cells, bit % 8 + (uint64_t) index * width, width);
			uint64_t counter = cell ^ (print.remainder << COUNTER_WIDTH);

			if (counter - 1 < COUNTER_FULL)
				return (Place){bucket, index, (unsigned) counter};
			free_cells |= (unsigned) (cell == 0) << index;
		}
		if (bf_popcount(free_cells) > most_free)
		{
			most_free = bf_popcount(free_cells);
			emptiest = (Place){bucket, (unsigned) __builtin_ctz(free_cells), 0};
		}
	}
	return emptiest;
}

static BfStatus
count_in(const BfLayout *layout, uint8_t *table, Fingerprint print,
		 unsigned times)
{
	Place place = find(layout, &(BfSource){.bytes = table}, print);

	if (place.index == BUCKET_CELLS)
		return BF_FULL;
	bf_set_field(table, first_bit(layout, place.bucket, place.index),
				 layout->width,
				 print.remainder << COUNTER_WIDTH |
					 BF_MIN(place.counter + times, COUNTER_FULL));
	return BF_OK;
}

static BfLayout
layout_of(uint64_t buckets, unsigned remainder_width)
{
	return (BfLayout){.cells = buckets * CELLS_A_ROW,
					  .width = (uint8_t) (remainder_width + COUNTER_WIDTH),
					  .hashes = SUBTABLES};
}

/*
 * The rate is the share of all fingerprints that are in use.  Take the
 * remainder that a loaded table needs, or one bit less with more buckets.
 */
static BfLayout
dleft_size_for_keys(uint64_t keys, double fpr)
{
	double fingerprints = (double) keys / (fpr * BF_RATE_MARGIN);
	uint64_t buckets = bf_divide_up(keys, (uint64_t) SUBTABLES * MEAN_LOAD);
	unsigned width = (unsigned) fmax(
		ceil(log2(fingerprints / (double) buckets)), MIN_REMAINDER_WIDTH + 1);
	uint64_t more_buckets =
		(uint64_t) ceil(ldexp(fingerprints, 1 - (int) width));
	BfLayout loaded = layout_of(buckets, width);
	BfLayout roomy = layout_of(BF_MAX(more_buckets, buckets), width - 1);

	return bf_layout_bits(&roomy) < bf_layout_bits(&loaded) ? roomy : loaded;
}

static BfLayout
dleft_size_for_bits(uint64_t bits, int hashes)
{
	BfLayout layout = dleft_size_for_keys(BF_MAX_BITS, BF_DEFAULT_FPR);

	layout.cells = bf_divide_up(bits, CELLS_A_ROW * layout.width) * CELLS_A_ROW;
	return layout;
}

static bool
dleft_is_valid(const BfLayout *layout)
{
	return layout->hashes == SUBTABLES && layout->cells % CELLS_A_ROW == 0 &&
		   layout->width >= MIN_REMAINDER_WIDTH + COUNTER_WIDTH;
}

static void
dleft_probe(const BfLayout *layout, const BfSource *table,
			const uint64_t *hashes, size_t count, bool *found)
{
	for (size_t i = 0; i < count; i++)
	{
		if (i + BF_LOOKAHEAD < count)
			prefetch_buckets(layout, table, hashes[i + BF_LOOKAHEAD]);
		found[i] =
			find(layout, table, fingerprint_of(layout, hashes[i])).counter != 0;
	}
}

static double
fingerprint_count(const BfLayout *layout)
{
	return ldexp((double) buckets_a_subtable(layout),
				 layout->width - COUNTER_WIDTH);
}

static BfLoad
load_of(const BfLayout *layout, uint64_t used)
{
	double fingerprints = fingerprint_count(layout);
	double share = (double) used / fingerprints;

	/* Keys that share a fingerprint take one cell. */
	return (BfLoad){.fpr = share, .keys = -log1p(-share) * fingerprints};
}

static BfLoad
dleft_measure(const BfLayout *layout, const uint8_t *table)
{
	return load_of(layout, bf_cells_in_use(layout, table));
}

static BfLoad
dleft_measure_marks(const BfLayout *layout, const BfList *marks,
					const BfSource *source)
{
	return load_of(layout, marks->count);
}

static BfStatus
dleft_add(const BfLayout *layout, uint8_t *table, const uint64_t *hashes,
		  size_t count)
{
	for (size_t i = 0; i < count; i++)
	{
		if (i + BF_LOOKAHEAD < count)
			prefetch_buckets(layout, &(BfSource){.bytes = table},
							 hashes[i + BF_LOOKAHEAD]);
		BF_TRY(count_in(layout, table, fingerprint_of(layout, hashes[i]), 1));
	}
	return BF_OK;
}

static void
dleft_remove(const BfLayout *layout, uint8_t *table, uint64_t hash)
{
	Place place =
		find(layout, &(BfSource){.bytes = table}, fingerprint_of(layout, hash));
	uint64_t bit = first_bit(layout, place.bucket, place.index);
	uint64_t cell = bf_get_field(table, bit, layout->width);

	if (place.counter != COUNTER_FULL)
		bf_set_field(table, bit, layout->width,
					 place.counter > 1 ? cell - 1 : 0);
}

static unsigned
dleft_count(const BfLayout *layout, const BfSource *table, uint64_t hash)
{
	return find(layout, table, fingerprint_of(layout, hash)).counter;
}

/* A cell's counter and, unless that is 0, the fingerprint that it counts. */
BF_INLINE unsigned
read_cell(const BfLayout *layout, const uint8_t *table, uint64_t bucket,
		  unsigned index, Fingerprint *print)
{
	uint64_t buckets = buckets_a_subtable(layout);
	uint64_t cell =
		bf_get_field(table, first_bit(layout, bucket, index), layout->width);

	*print = (Fingerprint){.remainder = cell >> COUNTER_WIDTH};
	if ((cell & COUNTER_FULL) != 0)
		print->home = (bucket + buckets -
					   displacement(layout, print->remainder,
									(unsigned) (bucket / buckets))) %
					  buckets;
	return cell & COUNTER_FULL;
}

/*
 * Count the other table's fingerprints in.  Bucket by bucket they would arrive
 * in order of position and crowd ours, so take one cell of each in turn.
 */
static BfStatus
dleft_unite(const BfLayout *layout, uint8_t *table, const uint8_t *other)
{
	uint64_t buckets = buckets_a_subtable(layout);

	for (unsigned index = 0; index < BUCKET_CELLS; index++)
	{
		for (uint64_t bucket = 0; bucket < SUBTABLES * buckets; bucket++)
		{
			Fingerprint print;
			unsigned counter = read_cell(layout, other, bucket, index, &print);

			bf_poll_at(bucket);
			if (counter != 0)
				BF_TRY(count_in(layout, table, print, counter));
		}
	}
	return BF_OK;
}

/* A key marks one place, its fingerprint. */
static BfCensus
dleft_census(const BfLayout *layout, const uint8_t *first,
			 const uint8_t *second)
{
	BfCensus census = {.places = fingerprint_count(layout),
					   .marks_a_key = 1,
					   .second = bf_cells_in_use(layout, second)};

	for (uint64_t cell = 0; cell < layout->cells; cell++)
	{
		Fingerprint print;

		bf_poll_at(cell);
		if (read_cell(layout, first, cell / BUCKET_CELLS,
					  (unsigned) (cell % BUCKET_CELLS), &print) == 0)
			continue;
		census.first++;
		census.both +=
			find(layout, &(BfSource){.bytes = second}, print).counter != 0;
	}
	return census;
}

const BfKind bf_dleft = {
	.id = 5,
	.name = "dleft",
	.padded = true,
	.fills_up = true,
	.size_for_keys = dleft_size_for_keys,
	.size_for_bits = dleft_size_for_bits,
	.is_valid = dleft_is_valid,
	.probe = dleft_probe,
	.measure = dleft_measure,
	.add = dleft_add,
	.unite = dleft_unite,
	.census = dleft_census,
	.remove = dleft_remove,
	.count = dleft_count,
	.mark_type = BF_CELL_MARKS,
	.measure_marks = dleft_measure_marks,
};
