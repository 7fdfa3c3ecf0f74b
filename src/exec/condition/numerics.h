/*
 * numerics.h
 *		An integer in the order of numerics.
 */
#ifndef BLOOM_CONDITION_NUMERICS_H
#define BLOOM_CONDITION_NUMERICS_H

#include "compat.h"

/*
 * A numeric is stored as a header and digits of base 10,000, without zeros at
 * either end.  The server keeps that layout to itself, but cannot change it,
 * since it is on disk.
 */
#define NUMERIC_IS_COMPACT 0x8000 /* the weight is in the first word too */
#define NUMERIC_IS_NOT_FINITE 0xC000
#define NUMERIC_INFINITY 0xD000
#define NUMERIC_MINUS_INFINITY 0xF000
#define NUMERIC_MINUS 0x4000
#define NUMERIC_COMPACT_MINUS 0x2000

/* A rank has 6 bits for the weight, 14 for each digit, and 1 for the rest. */
#define RANKED_DIGITS 4
#define RANKED_WEIGHTS 30

static inline uint16
numeric_word(const char *data, size_t position)
{
	uint16 word;

	memcpy(&word, data + position * sizeof(uint16), sizeof(uint16));
	return word;
}

/*
 * Numerics of different ranks compare as those do.  An even rank belongs to one
 * value alone, and an odd one to all that lie between its two neighbours.  The
 * value must not be compressed or stored elsewhere.
 */
static inline int64
rank_of_numeric(Datum value)
{
	const char *data = VARDATA_ANY(DatumGetPointer(value));
	size_t words = VARSIZE_ANY_EXHDR(DatumGetPointer(value)) / sizeof(uint16);
	uint16 header = numeric_word(data, 0);
	bool is_compact = (header & NUMERIC_IS_COMPACT) != 0;
	size_t first = is_compact ? 1 : 2;
	int64 rank;
	int weight;

	if (unlikely(header >= NUMERIC_IS_NOT_FINITE))
		return header == NUMERIC_MINUS_INFINITY
				   ? PG_INT64_MIN
				   : PG_INT64_MAX - (header == NUMERIC_INFINITY ? 3 : 1);
	if (words == first)
		return 0;
	weight = is_compact ? (header & 0x3F) - (header & 0x40)
						: (int16) numeric_word(data, 1);
	if (unlikely(weight < -RANKED_WEIGHTS || weight > RANKED_WEIGHTS))
		rank = weight < 0 ? 1 : PG_INT64_MAX - 4;
	else
	{
		rank = weight + RANKED_WEIGHTS + 1;
		for (size_t at = first; at < first + RANKED_DIGITS; at++)
			rank = rank << 14 | (at < words ? numeric_word(data, at) : 0);
		rank = rank << 1 | (words > first + RANKED_DIGITS);
	}
	return (header & (is_compact ? NUMERIC_COMPACT_MINUS : NUMERIC_MINUS)) != 0
			   ? -rank
			   : rank;
}

static inline bool
numeric_rank_is_exact(int64 rank)
{
	return rank % 2 == 0;
}

#endif
