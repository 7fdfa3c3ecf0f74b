/*
 * ranges.c
 *		A summary of ranges of one word, for a join that is not on equal keys.
 *
 * It may cover too much, but never too little.  So its memory is bounded by
 * joining the ranges that lie closest together.
 */
#include "postgres.h"

#include "exec/summary/ranges.h"

#define MOST_RANGES 1024
#define ROOM ((Size) 4 * MOST_RANGES)

static int
compare_ranges(const void *a, const void *b)
{
	int64 left = ((const WordRange *) a)->low;
	int64 right = ((const WordRange *) b)->low;

	return (left > right) - (left < right);
}

/* Join sorted ranges that overlap, or whose ends are up to "gap" apart. */
static int
join_across(WordRange *ranges, int count, uint64 gap)
{
	int last = 0;

	for (int i = 1; i < count; i++)
	{
		if (ranges[i].low > ranges[last].high &&
			(uint64) ranges[i].low - (uint64) ranges[last].high > gap)
			ranges[++last] = ranges[i];
		else
			ranges[last].high = Max(ranges[last].high, ranges[i].high);
	}
	return Min(last + 1, count);
}

/* Cover sorted ranges with at most so many that are apart.  Returns how many. */
int
ranges_coarsen(WordRange *ranges, int count, int most)
{
	uint64 gap = 1;

	while ((count = join_across(ranges, count, gap)) > most)
		gap = 2 * gap + 1;
	return count;
}

static void
condense(Collected *collected)
{
	WordRange *ranges = (WordRange *) collected->entries;

	qsort(ranges, collected->size / sizeof(WordRange), sizeof(WordRange),
		  compare_ranges);
	collected->size =
		sizeof(WordRange) *
		(Size) ranges_coarsen(
			ranges, (int) (collected->size / sizeof(WordRange)), MOST_RANGES);
}

void
summary_add_range(KeySummary *summary, WordRange range)
{
	Collected *collected = &summary->collected;

	Assert(summary->needs.is_of_ranges && range.low <= range.high);
	if (collected->entries == NULL)
	{
		collected->room = ROOM * sizeof(WordRange);
		collected->entries =
			MemoryContextAlloc(summary->context, collected->room);
	}
	if (collected->size == collected->room)
		condense(collected);
	memcpy(collected->entries + collected->size, &range, sizeof(WordRange));
	collected->size += sizeof(WordRange);
	collected->count++;
	collected->least = Min(collected->least, range.low);
	collected->greatest = Max(collected->greatest, range.high);
}

void
summary_finish_ranges(KeySummary *summary)
{
	Collected *collected = &summary->collected;
	KeySet *set = &summary->set;

	if (collected->entries != NULL)
		condense(collected);
	set->shape.form = KEY_SET_RANGES;
	set->shape.keys = collected->size / sizeof(WordRange);
	set->shape.sizes[PART_FRONT] = collected->size;
	set->parts[PART_FRONT] = collected->entries;
	collected->entries = NULL;
}
