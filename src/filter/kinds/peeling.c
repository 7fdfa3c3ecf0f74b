/*
 * peeling.c
 *		Tables in which a key's cells XOR to its fingerprint.
 *
 * The table is a row of equal segments.  A key has a window of three
 * adjacent segments, and one cell in each.  More cells allow a fuller table, so
 * it can have two more, beside two of those, where they cost no cache miss.
 *
 * To build, find a cell that only one key uses, set that key aside, and repeat.
 * Then go through the keys in reverse, giving each one's own cell the value
 * that makes its XOR come out right.
 *
 * The order of peeling follows from the cells alone, so a set of keys gives
 * the same table in whatever order it arrives.
 */
#include "filter/kinds/peeling.h"

#include <math.h>

#define MAX_ARITY 5

#define PROBE_LOOKAHEAD 16

/* The widest cell that a 4-byte load always covers. */
#define NARROW_WIDTH 25

/* Ranges that keys are sorted into before they are counted. */
#define SORT_BINS 1024

/* Cells of the queue to look ahead. */
#define PEEL_LOOKAHEAD 12

/* Calls the function with the arity as a constant, to unroll its loops. */
#define WITH_ARITY(arity, function, ...)                                       \
	((arity) == 3	? function(3, __VA_ARGS__)                                 \
	 : (arity) == 4 ? function(4, __VA_ARGS__)                                 \
					: function(5, __VA_ARGS__))

typedef struct Geometry
{
	uint64_t windows;
	uint64_t segment;
	uint64_t window_factor;
	uint64_t seed;
} Geometry;

typedef struct Scratch
{
	uint64_t *hashes; /* for each cell, the XOR of its keys' hashes */
	uint32_t *queue;  /* cells to peel, and behind them the peeled ones */
	uint8_t *degrees; /* for each cell, the number of its keys */
} Scratch;

static Geometry
geometry_of(const BfLayout *layout)
{
	return (Geometry){
		.windows = layout->cells / layout->segment - (BF_WINDOW - 1),
		.segment = layout->segment,
		.window_factor = bf_mix(layout->seed, 0) | 1,
		.seed = layout->seed,
	};
}

BF_INLINE void
locate(unsigned arity, const Geometry *geometry, uint64_t hash, uint32_t *cells)
{
	uint64_t position = hash * geometry->window_factor;
	uint64_t start = bf_reduce(position, geometry->windows) * geometry->segment;

	/* Fully mixed: no one cell may tell anything of the fingerprint. */
	uint64_t choice = bf_mix(hash, geometry->seed);

#pragma GCC unroll 8
	for (unsigned n = 0; n < BF_WINDOW; n++)
	{
		cells[n] = (uint32_t) (start + bf_reduce(choice, geometry->segment));
		choice = bf_rotate_left(choice, 64 / BF_WINDOW);
		start += geometry->segment;
	}
	if (arity > 3)
		cells[3] = cells[1] ^ (uint32_t) ((position >> 32) % BF_NEIGHBORS | 1);
	if (arity > 4)
		cells[4] = cells[0] ^ (uint32_t) ((position >> 40) % BF_NEIGHBORS | 1);
}

/* Where the key's cells start, in bits.  That fits, as BF_MAX_BITS is 2^32. */
BF_INLINE void
locate_bits(unsigned arity, const Geometry *geometry, unsigned width,
			uint64_t hash, uint32_t *bits)
{
	locate(arity, geometry, hash, bits);
#pragma GCC unroll 8
	for (unsigned n = 0; n < arity; n++)
		bits[n] *= width;
}

/*
 * Zero if the key's cells XOR to its fingerprint, the low bits of its hash.
 * The fewer bytes a load takes, the less often it reaches into a cache line
 * that was not prefetched.
 */
BF_INLINE uint64_t
mismatch(unsigned arity, unsigned load, const BfSource *table, unsigned width,
		 uint64_t hash, const uint32_t *bits)
{
#pragma GCC unroll 8
	for (unsigned n = 0; n < arity; n++)
	{
		const uint8_t *bytes = bf_fetch(table, bits[n] / 8, 8);

		if (load <= 2)
			hash ^= load == 1 ? *bytes : bf_load16(bytes);
		else
			hash ^= (load == 4 ? bf_load32(bytes) : bf_load64(bytes)) >>
					(bits[n] % 8);
	}
	return hash & bf_low_bits(width);
}

bool
bf_peeling_is_valid(const BfLayout *layout)
{
	if (layout->hashes < BF_WINDOW || layout->hashes > MAX_ARITY ||
		(layout->hashes > BF_WINDOW && layout->segment % BF_NEIGHBORS != 0))
		return false;
	return layout->segment != 0 && layout->cells % layout->segment == 0 &&
		   layout->cells / layout->segment >= BF_WINDOW;
}

/* Step i prefetches for key i, and reads the cells of an earlier one. */
BF_INLINE void
probe(unsigned arity, unsigned load, const BfLayout *layout, BfSource table,
	  const uint64_t *hashes, size_t count, bool *found)
{
	const Geometry geometry = geometry_of(layout);
	const unsigned width = load <= 2 ? 8 * load : layout->width;
	const size_t lag = BF_MIN(count, PROBE_LOOKAHEAD);
	uint32_t ring[PROBE_LOOKAHEAD][MAX_ARITY];

	for (size_t i = 0; i < count + lag; i++)
	{
		uint32_t *bits = ring[i % PROBE_LOOKAHEAD];

		if (i >= lag)
			found[i - lag] =
				mismatch(arity, load, &table, width, hashes[i - lag],
						 ring[(i - lag) % PROBE_LOOKAHEAD]) == 0;
		if (i >= count)
			continue;
		locate_bits(arity, &geometry, width, hashes[i], bits);
#pragma GCC unroll 8
		for (unsigned n = 0; n < BF_WINDOW; n++)
			bf_prefetch(&table, bits[n] / 8);
	}
}

void
bf_peeling_probe(const BfLayout *layout, const BfSource *table,
				 const uint64_t *hashes, size_t count, bool *found)
{
	const BfSource bytes = {.bytes = table->bytes, .offset = table->offset};

	if (table->reader != NULL || layout->width > NARROW_WIDTH)
		WITH_ARITY(layout->hashes, probe, 8, layout, *table, hashes, count,
				   found);
	else if (layout->width == 8)
		WITH_ARITY(layout->hashes, probe, 1, layout, bytes, hashes, count,
				   found);
	else if (layout->width == 16)
		WITH_ARITY(layout->hashes, probe, 2, layout, bytes, hashes, count,
				   found);
	else
		WITH_ARITY(layout->hashes, probe, 4, layout, bytes, hashes, count,
				   found);
}

/* The table tells nothing of its keys; the part that holds it counts them. */
BfLoad
bf_peeling_measure(const BfLayout *layout, const uint8_t *table)
{
	return (BfLoad){.fpr = ldexp(1, -layout->width)};
}

uint64_t
bf_peeling_scratch_size(const BfLayout *layout)
{
	/* One spare entry: the queue is written before it is known to grow. */
	return (layout->cells + 1) *
		   (sizeof(uint64_t) + sizeof(uint32_t) + sizeof(uint8_t));
}

/* Order the keys roughly by window, so that counting them stays in cache. */
static void
sort_by_window(const Geometry *geometry, uint64_t *hashes, size_t count,
			   uint64_t *zeroed)
{
	size_t next[SORT_BINS + 1] = {0};

	for (size_t i = 0; i < count; i++)
		next[bf_reduce(hashes[i] * geometry->window_factor, SORT_BINS) + 1]++;
	for (size_t bin = 1; bin < SORT_BINS; bin++)
		next[bin] += next[bin - 1];
	for (size_t i = 0; i < count; i++)
	{
		bf_poll_at(i);
		zeroed[next[bf_reduce(hashes[i] * geometry->window_factor,
							  SORT_BINS)]++] = hashes[i];
	}
	for (size_t i = 0; i < count; i++)
	{
		bf_poll_at(i);
		hashes[i] = zeroed[i];
		zeroed[i] = 0;
	}
}

/* False if a cell has more keys than its degree can count. */
BF_INLINE bool
count_keys(unsigned arity, Geometry geometry, Scratch scratch,
		   const uint64_t *hashes, size_t count)
{
	uint32_t cells[MAX_ARITY];
	bool overflow = false;

	for (size_t i = 0; i < count; i++)
	{
		uint64_t hash = hashes[i];

		bf_poll_at(i);
		locate(arity, &geometry, hashes[BF_MIN(i + BF_LOOKAHEAD, count - 1)],
			   cells);
#pragma GCC unroll 8
		for (unsigned n = 0; n < arity; n++)
			__builtin_prefetch(&scratch.hashes[cells[n]]);
		locate(arity, &geometry, hash, cells);
#pragma GCC unroll 8
		for (unsigned n = 0; n < arity; n++)
		{
			scratch.hashes[cells[n]] ^= hash;
			overflow |= ++scratch.degrees[cells[n]] == 0;
		}
	}
	return !overflow;
}

/*
 * Peel all the keys that can be, and return their number.  Their own cells are
 * left at the front of the queue, and their hashes in "order".
 *
 * The table is swept a segment at a time, and only cells behind the sweep are
 * queued.  Peeling thus moves along as one wave, within the cache, and no cell
 * is queued twice.
 */
BF_INLINE size_t
peel(unsigned arity, Geometry geometry, Scratch scratch, uint64_t total_cells,
	 uint64_t *order)
{
	uint32_t cells[MAX_ARITY];
	size_t peeled = 0;

	for (uint64_t swept = 0; swept < total_cells;)
	{
		size_t head = peeled;
		size_t tail = peeled;

		for (uint64_t end = swept + geometry.segment; swept < end; swept++)
		{
			scratch.queue[tail] = (uint32_t) swept;
			tail += scratch.degrees[swept] == 1;
		}
		for (; head < tail; head++)
		{
			uint32_t own = scratch.queue[head];
			uint64_t hash = scratch.hashes[own];

			bf_poll_at(head);
			if (head + PEEL_LOOKAHEAD < tail)
				__builtin_prefetch(
					&scratch.hashes[scratch.queue[head + PEEL_LOOKAHEAD]]);
			if (scratch.degrees[own] != 1)
				continue;
			order[peeled] = hash;
			scratch.queue[peeled++] = own;
			locate(arity, &geometry, hash, cells);
#pragma GCC unroll 8
			for (unsigned n = 0; n < arity; n++)
			{
				scratch.hashes[cells[n]] ^= hash;
				scratch.queue[tail] = cells[n];
				tail += (--scratch.degrees[cells[n]] == 1) & (cells[n] < swept);
			}
		}
	}
	return peeled;
}

BF_INLINE bool
build(unsigned arity, const BfLayout *layout, uint8_t *table, uint64_t *hashes,
	  size_t count, Scratch scratch)
{
	const Geometry geometry = geometry_of(layout);
	const BfSource source = {.bytes = table};
	const unsigned width = layout->width;
	uint32_t bits[MAX_ARITY];

	if (geometry.windows > 1)
		sort_by_window(&geometry, hashes, count, scratch.hashes);
	if (!count_keys(arity, geometry, scratch, hashes, count) ||
		peel(arity, geometry, scratch, layout->cells, hashes) < count)
		return false;

	while (count-- > 0)
	{
		bf_poll_at(count);
		locate_bits(arity, &geometry, width, hashes[count], bits);
		bf_set_field(table, (uint64_t) scratch.queue[count] * width, width,
					 mismatch(arity, 8, &source, width, hashes[count], bits));
	}
	return true;
}

bool
bf_peeling_build(const BfLayout *layout, uint8_t *table, uint64_t *hashes,
				 size_t count, void *scratch)
{
	Scratch arrays = {.hashes = scratch};

	arrays.queue = (uint32_t *) (arrays.hashes + layout->cells + 1);
	arrays.degrees = (uint8_t *) (arrays.queue + layout->cells + 1);
	return WITH_ARITY(layout->hashes, build, layout, table, hashes, count,
					  arrays);
}
