/*
 * sort.c
 *		Gathering and sorting 64-bit numbers.
 *
 * The numbers come from hashes, so dealing them into equal ranges nearly sorts
 * them.  A range that gets many is dealt again, on fewer bits each time, which
 * keeps the time linear for repeated or chosen keys too.
 */
#include "filter/sorted/sort.h"

#define MOST_RANGE_BITS 12
#define LONGEST_INSERTION_SORT 32

/* Where so many more values can be put.  The caller then counts them. */
uint64_t *
bf_numbers_reserve(BfNumbers *numbers, size_t more, const BfMemory *memory)
{
	if (numbers->values == NULL || numbers->count + more > numbers->room)
	{
		uint64_t *old = numbers->values;

		numbers->room = BF_MAX(2 * numbers->room, numbers->count + more);
		numbers->values = bf_allocate(memory, numbers->room * sizeof(uint64_t));
		if (old != NULL)
		{
			bf_copy(numbers->values, old, numbers->count * sizeof(uint64_t));
			memory->release(old);
		}
	}
	return numbers->values + numbers->count;
}

void
bf_numbers_append(BfNumbers *numbers, const BfNumbers *more,
				  const BfMemory *memory)
{
	bf_copy(bf_numbers_reserve(numbers, more->count, memory), more->values,
			more->count * sizeof(uint64_t));
	numbers->count += more->count;
}

void
bf_numbers_release(BfNumbers *numbers, const BfMemory *memory)
{
	if (numbers->values != NULL)
		memory->release(numbers->values);
	*numbers = (BfNumbers){0};
}

/* Sort "from" into "to", which may be the same array. */
static void
insertion_sort(uint64_t *to, const uint64_t *from, size_t count)
{
	for (size_t i = 0; i < count; i++)
	{
		uint64_t value = from[i];
		size_t at = i;

		bf_poll_at(i);
		for (; at > 0 && to[at - 1] > value; at--)
			to[at] = to[at - 1];
		to[at] = value;
	}
}

static void
radix_sort(uint64_t *values, uint64_t *scratch, size_t count)
{
	unsigned range_bits = BF_MIN(bf_bit_length(count), MOST_RANGE_BITS);
	uint32_t ends[1 << MOST_RANGE_BITS];
	uint64_t least = values[0];
	uint64_t greatest = values[0];
	uint32_t start = 0;
	unsigned shift;
	size_t ranges;

	bf_poll();
	for (size_t i = 1; i < count; i++)
	{
		bf_poll_at(i);
		least = BF_MIN(least, values[i]);
		greatest = BF_MAX(greatest, values[i]);
	}
	if (least == greatest)
		return;
	shift = BF_MAX(bf_bit_length(greatest - least), range_bits) - range_bits;
	ranges = (size_t) ((greatest - least) >> shift) + 1;

	memset(ends, 0, ranges * sizeof(uint32_t));
	for (size_t i = 0; i < count; i++)
	{
		bf_poll_at(i);
		ends[(values[i] - least) >> shift]++;
	}
	for (size_t range = 0; range < ranges; range++)
	{
		uint32_t length = ends[range];

		ends[range] = start;
		start += length;
	}
	for (size_t i = 0; i < count; i++)
	{
		bf_poll_at(i);
		scratch[ends[(values[i] - least) >> shift]++] = values[i];
	}

	start = 0;
	for (size_t range = 0; range < ranges; start = ends[range++])
	{
		if (ends[range] - start > LONGEST_INSERTION_SORT)
			radix_sort(scratch + start, values + start, ends[range] - start);
	}

	/* No value is now outside its range, and the long ranges are sorted. */
	insertion_sort(values, scratch, count);
}

/* There must be fewer than 2^32. */
void
bf_sort(BfNumbers *numbers, const BfMemory *memory)
{
	uint64_t *scratch;

	if (numbers->count <= LONGEST_INSERTION_SORT)
	{
		insertion_sort(numbers->values, numbers->values, numbers->count);
		return;
	}
	scratch = bf_allocate(memory, numbers->count * sizeof(uint64_t));
	radix_sort(numbers->values, scratch, numbers->count);
	memory->release(scratch);
}
