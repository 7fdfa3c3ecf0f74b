/*
 * cuckoo.c
 *		The cuckoo filter of Fan and others (CoNEXT 2014).
 *
 * Each add stores one fingerprint in either of two buckets of four cells; zero
 * marks a free cell.  The two buckets sum to a value that the fingerprint
 * gives, modulo their number.  So either leads to the other, as with the usual
 * XOR, but the table need not be a power of two.
 */
#include "filter/kinds/kind.h"

#include <math.h>

#define BUCKET_CELLS 4
#define CHOICES 2
#define CELLS_A_KEY ((uint64_t) CHOICES * BUCKET_CELLS)

/* Large tables jam near 98%; small ones vary more and get slack for it. */
#define LOAD 0.95
#define JAM_LOAD 0.975

/* Fewer bits offer too few second buckets to reach that load. */
#define MIN_WIDTH 7

/* Buckets that one insertion may search before the table counts as full. */
#define SEARCH_LIMIT 8192

/* A step of that search: move a cell of the parent's bucket into this one. */
typedef struct Move
{
	uint32_t bucket;
	int16_t parent;
	uint8_t cell;
} Move;

BF_INLINE uint64_t
bucket_count(const BfLayout *layout)
{
	return layout->cells / BUCKET_CELLS;
}

BF_INLINE uint64_t
fingerprint_of(const BfLayout *layout, uint64_t hash)
{
	uint64_t print = hash & bf_low_bits(layout->width);

	return print != 0 ? print : 1;
}

BF_INLINE uint64_t
first_bucket(const BfLayout *layout, uint64_t hash)
{
	return bf_reduce(hash, bucket_count(layout));
}

/* The sum is odd and the number of buckets even, so the two always differ. */
BF_INLINE uint64_t
other_bucket(const BfLayout *layout, uint64_t bucket, uint64_t print)
{
	uint64_t sum = bf_reduce(bf_mix(print, 0), bucket_count(layout)) | 1;

	return sum >= bucket ? sum - bucket : sum + bucket_count(layout) - bucket;
}

BF_INLINE uint64_t
first_bit(const BfLayout *layout, uint64_t bucket, unsigned cell)
{
	return (bucket * BUCKET_CELLS + cell) * layout->width;
}

BF_INLINE uint64_t
get_cell(const BfLayout *layout, const uint8_t *table, uint64_t bucket,
		 unsigned cell)
{
	return bf_get_field(table, first_bit(layout, bucket, cell), layout->width);
}

BF_INLINE void
set_cell(const BfLayout *layout, uint8_t *table, uint64_t bucket, unsigned cell,
		 uint64_t print)
{
	bf_set_field(table, first_bit(layout, bucket, cell), layout->width, print);
}

/* One bit for each cell of the bucket that holds this value. */
BF_INLINE unsigned
matches(const BfLayout *layout, const BfSource *table, uint64_t bucket,
		uint64_t value)
{
	unsigned width = layout->width;
	uint64_t bit = first_bit(layout, bucket, 0);
	const uint8_t *cells = bf_fetch_fields(table, bit, BUCKET_CELLS * width);
	unsigned mask = 0;

	for (unsigned cell = 0; cell < BUCKET_CELLS; cell++)
		mask |=
			(unsigned) (bf_get_field(cells, bit % 8 + (uint64_t) cell * width,
									 width) == value)
			<< cell;
	return mask;
}

BF_INLINE void
prefetch_buckets(const BfLayout *layout, const BfSource *table, uint64_t hash)
{
	uint64_t bucket = first_bucket(layout, hash);

	bf_prefetch(table, first_bit(layout, bucket, 0) / 8);
	bucket = other_bucket(layout, bucket, fingerprint_of(layout, hash));
	bf_prefetch(table, first_bit(layout, bucket, 0) / 8);
}

/*
 * Search breadth first for a chain of moves that ends in a free cell, and only
 * then make them.  A failure thus changes nothing, and since the chain is the
 * shortest, it passes no bucket twice.
 */
static BfStatus
insert(const BfLayout *layout, uint8_t *table, uint64_t bucket, uint64_t print)
{
	const BfSource source = {.bytes = table};
	const unsigned all_cells = (1U << BUCKET_CELLS) - 1;
	uint64_t second = other_bucket(layout, bucket, print);
	Move moves[SEARCH_LIMIT];
	int queued = 0;

	moves[queued++] = (Move){.bucket = (uint32_t) bucket, .parent = -1};
	moves[queued++] = (Move){.bucket = (uint32_t) second, .parent = -1};

	for (int at = 0; at < queued; at++)
	{
		Move move = moves[at];
		unsigned free_cells = matches(layout, &source, move.bucket, 0);

		if (free_cells != 0)
		{
			unsigned cell = (unsigned) __builtin_ctz(free_cells);

			for (; move.parent >= 0;
				 cell = move.cell, move = moves[move.parent])
				set_cell(layout, table, move.bucket, cell,
						 get_cell(layout, table, moves[move.parent].bucket,
								  move.cell));
			set_cell(layout, table, move.bucket, cell, print);
			return BF_OK;
		}
		for (uint8_t cell = 0; cell < BUCKET_CELLS && queued < SEARCH_LIMIT;
			 cell++)
		{
			uint64_t next =
				other_bucket(layout, move.bucket,
							 get_cell(layout, table, move.bucket, cell));

			/* Copies of one key would fill the queue by going to and fro. */
			if (move.parent >= 0 && next == moves[move.parent].bucket)
				continue;
			bf_prefetch(&source, first_bit(layout, next, 0) / 8);
			moves[queued++] = (Move){(uint32_t) next, (int16_t) at, cell};
		}
	}
	if ((matches(layout, &source, bucket, print) &
		 matches(layout, &source, second, print)) == all_cells)
		return BF_TOO_MANY_COPIES;
	return BF_FULL;
}

static BfLayout
layout_of(double cells, unsigned width)
{
	return (BfLayout){.cells =
						  bf_divide_up((uint64_t) ceil(cells), CELLS_A_KEY) *
						  CELLS_A_KEY,
					  .width = (uint8_t) width,
					  .hashes = CHOICES};
}

/* The chance that two fingerprints agree: 1 stands in for 0 as well. */
static double
match_rate(unsigned width)
{
	return ldexp(1 + ldexp(2, -(int) width), -(int) width);
}

/*
 * A probe meets 8 * load fingerprints.  Take the width that a loaded table
 * needs, or one bit less with more cells.
 */
static BfLayout
cuckoo_size_for_keys(uint64_t keys, double fpr)
{
	double n = (double) keys;
	double cells = fmax(n / LOAD, n / JAM_LOAD + 3 * sqrt(n) + 32);
	double demand = CELLS_A_KEY * n / (fpr * BF_RATE_MARGIN);
	unsigned width = MIN_WIDTH + 1;
	BfLayout loaded;
	BfLayout roomy;

	while (demand * match_rate(width) > cells)
		width++;
	loaded = layout_of(cells, width);
	roomy = layout_of(fmax(cells, demand * match_rate(width - 1)), width - 1);
	return bf_layout_bits(&roomy) < bf_layout_bits(&loaded) ? roomy : loaded;
}

static BfLayout
cuckoo_size_for_bits(uint64_t bits, int hashes)
{
	unsigned width = cuckoo_size_for_keys(BF_MAX_BITS, BF_DEFAULT_FPR).width;

	return layout_of((double) bits / width, width);
}

static bool
cuckoo_is_valid(const BfLayout *layout)
{
	return layout->hashes == CHOICES && layout->cells % CELLS_A_KEY == 0 &&
		   layout->width >= MIN_WIDTH;
}

static void
cuckoo_probe(const BfLayout *layout, const BfSource *table,
			 const uint64_t *hashes, size_t count, bool *found)
{
	for (size_t i = 0; i < count; i++)
	{
		uint64_t print = fingerprint_of(layout, hashes[i]);
		uint64_t bucket = first_bucket(layout, hashes[i]);
		unsigned cells;

		if (i + BF_LOOKAHEAD < count)
			prefetch_buckets(layout, table, hashes[i + BF_LOOKAHEAD]);
		cells = matches(layout, table, bucket, print);
		cells |=
			matches(layout, table, other_bucket(layout, bucket, print), print);
		found[i] = cells != 0;
	}
}

static BfLoad
load_of(const BfLayout *layout, uint64_t used)
{
	double met = CELLS_A_KEY * (double) used / (double) layout->cells;

	return (BfLoad){.fpr = -expm1(-met * match_rate(layout->width)),
					.keys = (double) used};
}

static BfLoad
cuckoo_measure(const BfLayout *layout, const uint8_t *table)
{
	return load_of(layout, bf_cells_in_use(layout, table));
}

static BfLoad
cuckoo_measure_marks(const BfLayout *layout, const BfList *marks,
					 const BfSource *source)
{
	return load_of(layout, marks->count);
}

static BfStatus
cuckoo_add(const BfLayout *layout, uint8_t *table, const uint64_t *hashes,
		   size_t count)
{
	for (size_t i = 0; i < count; i++)
	{
		if (i + BF_LOOKAHEAD < count)
			prefetch_buckets(layout, &(BfSource){.bytes = table},
							 hashes[i + BF_LOOKAHEAD]);
		BF_TRY(insert(layout, table, first_bucket(layout, hashes[i]),
					  fingerprint_of(layout, hashes[i])));
	}
	return BF_OK;
}

static void
cuckoo_remove(const BfLayout *layout, uint8_t *table, uint64_t hash)
{
	const BfSource source = {.bytes = table};
	uint64_t print = fingerprint_of(layout, hash);
	uint64_t bucket = first_bucket(layout, hash);

	if (matches(layout, &source, bucket, print) == 0)
		bucket = other_bucket(layout, bucket, print);
	set_cell(layout, table, bucket,
			 (unsigned) __builtin_ctz(matches(layout, &source, bucket, print)),
			 0);
}

/* One bit for each cell with this fingerprint, of the bucket and its other. */
static unsigned
copies(const BfLayout *layout, const BfSource *table, uint64_t bucket,
	   uint64_t print)
{
	unsigned here = matches(layout, table, bucket, print);

	return here |
		   matches(layout, table, other_bucket(layout, bucket, print), print)
			   << BUCKET_CELLS;
}

static unsigned
cuckoo_count(const BfLayout *layout, const BfSource *table, uint64_t hash)
{
	return bf_popcount(copies(layout, table, first_bucket(layout, hash),
							  fingerprint_of(layout, hash)));
}

static BfStatus
cuckoo_unite(const BfLayout *layout, uint8_t *table, const uint8_t *other)
{
	/* One cell of each bucket in turn, so that the table fills evenly. */
	for (unsigned cell = 0; cell < BUCKET_CELLS; cell++)
	{
		for (uint64_t bucket = 0; bucket < bucket_count(layout); bucket++)
		{
			uint64_t print = get_cell(layout, other, bucket, cell);

			if (bucket % BF_BATCH == 0)
				bf_poll();
			if (print != 0)
				BF_TRY(insert(layout, table, bucket, print));
		}
	}
	return BF_OK;
}

/* A cell's fingerprint, unless it is free or repeats an earlier cell. */
static uint64_t
first_copy(const BfLayout *layout, const uint8_t *table, uint64_t bucket,
		   unsigned cell)
{
	uint64_t print = get_cell(layout, table, bucket, cell);
	unsigned cells;

	if (print == 0)
		return 0;
	cells = copies(layout, &(BfSource){.bytes = table}, bucket, print);
	if (cells >> BUCKET_CELLS != 0 &&
		other_bucket(layout, bucket, print) < bucket)
		return 0;
	return (unsigned) __builtin_ctz(cells) == cell ? print : 0;
}

/* A key marks one place: its fingerprint, in its pair of buckets. */
static BfCensus
cuckoo_census(const BfLayout *layout, const uint8_t *first,
			  const uint8_t *second)
{
	BfCensus census = {.places = (double) bucket_count(layout) / CHOICES /
								 match_rate(layout->width),
					   .marks_a_key = 1};

	for (uint64_t bucket = 0; bucket < bucket_count(layout); bucket++)
	{
		bf_poll_at(bucket);
		for (unsigned cell = 0; cell < BUCKET_CELLS; cell++)
		{
			uint64_t print = first_copy(layout, first, bucket, cell);

			census.first += print != 0;
			census.second += first_copy(layout, second, bucket, cell) != 0;
			census.both +=
				print != 0 && copies(layout, &(BfSource){.bytes = second},
									 bucket, print) != 0;
		}
	}
	return census;
}

const BfKind bf_cuckoo = {
	.id = 6,
	.name = "cuckoo",
	.padded = true,
	.fills_up = true,
	.growing = &bf_prefixes,
	.size_for_keys = cuckoo_size_for_keys,
	.size_for_bits = cuckoo_size_for_bits,
	.is_valid = cuckoo_is_valid,
	.probe = cuckoo_probe,
	.measure = cuckoo_measure,
	.add = cuckoo_add,
	.unite = cuckoo_unite,
	.census = cuckoo_census,
	.remove = cuckoo_remove,
	.count = cuckoo_count,
	.mark_type = BF_CELL_MARKS,
	.measure_marks = cuckoo_measure_marks,
};
