/*
 * list.c
 *		Sizing, reading and writing a packed, sorted list of numbers.
 */
#include "filter/sorted/list.h"

/*
 * Halving the buckets saves each entry a bit, and lengthens the directory.  The
 * two balance at between this many entries a bucket and twice as many.
 */
#define ENTRIES_A_BUCKET 8

/* The smallest list of so many numbers, with at most so many buckets. */
BfList
bf_list_for(uint32_t count, uint64_t greatest, uint64_t most_buckets)
{
	uint64_t buckets =
		BF_MAX(BF_MIN(count / ENTRIES_A_BUCKET, most_buckets), 1);
	unsigned width = bf_bit_length(greatest / buckets | 1);

	return bf_list_of(count, greatest, BF_MIN(width, BF_MAX_ENTRY_WIDTH));
}

/* Does the directory lead through all the entries, and are they in order? */
bool
bf_list_is_sound(const BfList *list, const uint8_t *bytes)
{
	const BfSource source = {.bytes = bytes};
	uint64_t previous = 0;
	uint64_t index = 0;

	for (uint64_t bucket = 0; bucket <= list->buckets; bucket++)
	{
		uint64_t start =
			bf_get_field(bytes, bucket * list->start_width, list->start_width);

		bf_poll_at(bucket);
		if (start < index || start > (bucket > 0 ? list->count : 0))
			return false;
		for (; index < start; index++)
		{
			uint64_t value = (bucket - 1) << list->width |
							 bf_list_entry(list, &source, index);

			bf_poll_at(index);
			if (value < previous || value > list->greatest)
				return false;
			previous = value;
		}
	}
	return index == list->count;
}

/* How many of the numbers are less than this one? */
uint64_t
bf_list_rank(const BfList *list, const BfSource *source, uint64_t value)
{
	return value > list->greatest ? list->count
								  : bf_list_seek(list, source, value).index;
}

uint64_t
bf_list_copies(const BfList *list, const BfSource *source, uint64_t value)
{
	uint64_t first = bf_list_rank(list, source, value);
	uint64_t end = value < UINT64_MAX ? bf_list_rank(list, source, value + 1)
									  : list->count;

	return end > first ? end - first : 0;
}

/* Append the list's numbers. */
void
bf_list_read(const BfList *list, const uint8_t *bytes, BfNumbers *numbers,
			 const BfMemory *memory)
{
	const BfList own = *list; /* which the stores below cannot alias */
	const BfSource source = {.bytes = bytes};
	BfListCursor cursor = bf_list_seek(&own, &source, 0);
	uint64_t *next = bf_numbers_reserve(numbers, own.count, memory);
	uint64_t value;

	while (bf_list_next(&own, &source, &cursor, own.greatest, &value))
		*next++ = value;
	numbers->count = (size_t) (next - numbers->values);
}

BfListWriter
bf_list_writer(const BfList *list, uint8_t *bytes)
{
	return (BfListWriter){.list = *list,
						  .directory = bytes,
						  .next = bytes + list->entries_offset};
}

BF_INLINE void
start_bucket(BfListWriter *writer, uint64_t index)
{
	unsigned width = writer->list.start_width;

	bf_poll_at(writer->bucket);
	bf_set_field(writer->directory, writer->bucket++ * width, width, index);
}

BF_INLINE void
put_bits(BfListWriter *writer, uint64_t bits, unsigned length)
{
	uint64_t word = writer->spare | bits << writer->spare_bits;
	unsigned filled = writer->spare_bits + length;

	bf_store64(writer->next, word);
	writer->next += filled / 8;
	writer->spare = word >> (filled / 8 * 8);
	writer->spare_bits = filled % 8;
}

/* Numbers beyond the list's count, which only damage can bring, are dropped. */
void
bf_list_put(BfListWriter *writer, const uint64_t *values, size_t count)
{
	BfListWriter own = *writer; /* which the stores below cannot alias */
	unsigned width = own.list.width;

	count = (size_t) BF_MIN(count, own.list.count - own.index);
	for (size_t i = 0; i < count; i++, own.index++)
	{
		bf_poll_at(own.index);
		while (own.bucket <= values[i] >> width)
			start_bucket(&own, own.index);
		put_bits(&own, values[i] & bf_low_bits(width), width);
	}
	*writer = own;
}

/* Put entries from .. to - 1 of a list of the same width, as a run of bits. */
static void
copy_entries(BfListWriter *writer, const BfList *old, const uint8_t *bytes,
			 uint64_t from, uint64_t to)
{
	BfListWriter own = *writer;
	const BfSource source = {.bytes = bytes};
	const uint8_t *entries = bytes + old->entries_offset;
	uint64_t bit = from * old->width;
	uint64_t end;

	to = BF_MIN(to, from + own.list.count - own.index);
	if (from >= to)
		return;
	while (own.bucket < old->buckets)
	{
		uint64_t start = bf_list_start(old, &source, own.bucket);

		if (start >= to)
			break;
		start_bucket(&own, own.index + BF_MAX(start, from) - from);
	}
	for (end = to * old->width; end - bit > BF_MAX_ENTRY_WIDTH;
		 bit += BF_MAX_ENTRY_WIDTH)
	{
		bf_poll_at(bit / 8);
		put_bits(&own, bf_get_field(entries, bit, BF_MAX_ENTRY_WIDTH),
				 BF_MAX_ENTRY_WIDTH);
	}
	put_bits(&own, bf_get_field(entries, bit, (unsigned) (end - bit)),
			 (unsigned) (end - bit));
	own.index += to - from;
	*writer = own;
}

/* Put the old list's numbers from the cursor up to the entry "end". */
static void
put_until(BfListWriter *writer, const BfList *old, const uint8_t *bytes,
		  BfListCursor *cursor, uint64_t end)
{
	const BfSource source = {.bytes = bytes};
	uint64_t value;

	if (old->width == writer->list.width)
		copy_entries(writer, old, bytes, cursor->index, end);
	else
	{
		while (cursor->index < end &&
			   bf_list_next(old, &source, cursor, old->greatest, &value))
			bf_list_put(writer, &value, 1);
	}
	cursor->index = BF_MAX(cursor->index, end);
}

/*
 * Put the numbers of an old list with the same greatest, less some that it has,
 * and with some more.  Both arrays must be sorted.
 */
void
bf_list_put_changed(BfListWriter *writer, const BfList *old,
					const uint8_t *bytes, const BfNumbers *removed,
					const BfNumbers *added)
{
	const BfSource source = {.bytes = bytes};
	BfListCursor cursor = bf_list_seek(old, &source, 0);
	size_t next_removed = 0;
	size_t next_added = 0;

	while (next_removed < removed->count || next_added < added->count)
	{
		bool removes =
			next_added == added->count ||
			(next_removed < removed->count &&
			 removed->values[next_removed] <= added->values[next_added]);
		uint64_t value = removes ? removed->values[next_removed++]
								 : added->values[next_added++];

		bf_poll_at(next_removed + next_added);
		put_until(writer, old, bytes, &cursor,
				  bf_list_rank(old, &source, value));
		if (removes)
			cursor.index++;
		else
			bf_list_put(writer, &value, 1);
	}
	put_until(writer, old, bytes, &cursor, old->count);
}

void
bf_list_finish(BfListWriter *writer)
{
	while (writer->bucket <= writer->list.buckets)
		start_bucket(writer, writer->index);
}
