/*
 * list.h
 *		A sorted list of numbers, packed so that it can be searched in place.
 *
 * The numbers that agree in all but their low "width" bits are a bucket.  A
 * list is a directory, which says where each bucket starts, and then each
 * number's low bits as an entry.  Numbers may repeat.
 *
 * Every function stays within the list's bytes, whatever those hold.
 */
#ifndef BF_LIST_H
#define BF_LIST_H

#include "filter/sorted/sort.h"
#include "filter/source.h"

/* An entry and the 7 bits before it leave a bit of a word to spare. */
#define BF_MAX_ENTRY_WIDTH 56

/* The measures of a list.  Its bytes are passed beside it. */
typedef struct BfList
{
	uint64_t greatest; /* that a number could be */
	uint64_t buckets;
	uint64_t entries_offset;
	uint32_t count;
	uint8_t width;
	uint8_t start_width; /* of a field of the directory */
} BfList;

/* Stands before an entry, or at the end of a bucket. */
typedef struct BfListCursor
{
	uint64_t bucket;
	uint64_t index;
	uint64_t bucket_end;
} BfListCursor;

/* Writes a list in order, into zeroed bytes. */
typedef struct BfListWriter
{
	BfList list;
	uint8_t *directory;
	uint64_t bucket; /* the first whose start is not written */
	uint64_t index;

	/* The entries' bits that do not fill a byte yet, and where they go. */
	uint8_t *next;
	uint64_t spare;
	unsigned spare_bits;
} BfListWriter;

extern BfList bf_list_for(uint32_t count, uint64_t greatest,
						  uint64_t most_buckets);
extern bool bf_list_is_sound(const BfList *list, const uint8_t *bytes);
extern uint64_t bf_list_rank(const BfList *list, const BfSource *source,
							 uint64_t value);
extern uint64_t bf_list_copies(const BfList *list, const BfSource *source,
							   uint64_t value);
extern void bf_list_read(const BfList *list, const uint8_t *bytes,
						 BfNumbers *numbers, const BfMemory *memory);

extern BfListWriter bf_list_writer(const BfList *list, uint8_t *bytes);
extern void bf_list_put(BfListWriter *writer, const uint64_t *values,
						size_t count);
extern void bf_list_put_changed(BfListWriter *writer, const BfList *old,
								const uint8_t *bytes, const BfNumbers *removed,
								const BfNumbers *added);
extern void bf_list_finish(BfListWriter *writer);

/* May a width that was read from outside be given to bf_list_of()? */
static inline bool
bf_list_width_is_valid(uint64_t greatest, unsigned width)
{
	return width >= 1 && width <= BF_MAX_ENTRY_WIDTH &&
		   greatest >> width < UINT32_MAX;
}

static inline BfList
bf_list_of(uint32_t count, uint64_t greatest, unsigned width)
{
	uint64_t buckets = (greatest >> width) + 1;
	unsigned start_width = bf_bit_length(count | 1);

	return (BfList){.greatest = greatest,
					.buckets = buckets,
					.entries_offset =
						bf_divide_up((buckets + 1) * start_width, 8),
					.count = count,
					.width = (uint8_t) width,
					.start_width = (uint8_t) start_width};
}

/* Without the BF_PADDING bytes that must follow. */
static inline uint64_t
bf_list_size(const BfList *list)
{
	return list->entries_offset +
		   bf_divide_up((uint64_t) list->count * list->width, 8);
}

/* The bucket after the last starts at the end. */
BF_INLINE uint64_t
bf_list_start(const BfList *list, const BfSource *source, uint64_t bucket)
{
	uint64_t bit = bucket * list->start_width;
	uint64_t start =
		bf_get_field(bf_fetch(source, bit / 8, 8), bit % 8, list->start_width);

	return BF_MIN(start, list->count);
}

BF_INLINE uint64_t
bf_list_entry(const BfList *list, const BfSource *source, uint64_t index)
{
	uint64_t bit = index * list->width;

	return bf_get_field(bf_fetch(source, list->entries_offset + bit / 8, 8),
						bit % 8, list->width);
}

/*
 * Stand before the first number that is at least "value", which must not be
 * past the list's greatest.
 *
 * The search starts where an even spread would put the value, and goes outward
 * in doubling steps.  It thus reads only near one place, which for a stored
 * list is one slice.
 */
BF_INLINE BfListCursor
bf_list_seek(const BfList *list, const BfSource *source, uint64_t value)
{
	uint64_t bucket = value >> list->width;
	uint64_t entry = value & bf_low_bits(list->width);
	uint64_t low = bf_list_start(list, source, bucket);
	uint64_t end = bf_list_start(list, source, bucket + 1);
	uint64_t high = end;
	uint64_t at = low + bf_reduce(entry << (64 - list->width), high - low);

	for (uint64_t step = 1; low < high; step *= 2)
	{
		bool is_below = bf_list_entry(list, source, at) < entry;

		low = is_below ? at + 1 : low;
		high = is_below ? high : at;
		step = BF_MIN(step, (high - low + 1) / 2);
		at = is_below ? at + step : at - step;
	}
	return (BfListCursor){bucket, low, end};
}

/* Step over the next number, unless there is none up to "last". */
BF_INLINE bool
bf_list_next(const BfList *list, const BfSource *source, BfListCursor *cursor,
			 uint64_t last, uint64_t *value)
{
	while (cursor->index >= cursor->bucket_end)
	{
		if (cursor->bucket >= last >> list->width)
			return false;
		cursor->bucket++;
		bf_poll_at(cursor->bucket);
		cursor->bucket_end = bf_list_start(list, source, cursor->bucket + 1);
	}
	*value = cursor->bucket << list->width |
			 bf_list_entry(list, source, cursor->index);
	if (*value > last)
		return false;
	bf_poll_at(cursor->index++);
	return true;
}

#endif
