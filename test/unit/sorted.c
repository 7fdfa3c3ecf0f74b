/*
 * sorted.c
 *		Sorting, and packed lists, each against a plain array.
 */
#include <stdlib.h>

#include "filter/sorted/list.h"
#include "unit/unit.h"

#define ROUNDS 300

static uint64_t
random_up_to(uint64_t greatest)
{
	uint64_t value =
		random_below(UINT64_C(1) << 32) << 32 | random_below(UINT64_C(1) << 32);

	return greatest == UINT64_MAX ? value : value % (greatest + 1);
}

/* Spread evenly, crowded at the low end, or a few that repeat. */
static BfNumbers
random_numbers(size_t count, uint64_t greatest)
{
	uint64_t style = random_below(4);
	BfNumbers numbers = {0};

	bf_numbers_reserve(&numbers, count, MEMORY);
	for (size_t i = 0; i < count; i++)
	{
		uint64_t value = random_up_to(greatest);

		if (style == 0)
			value >>= random_below(64);
		else if (style == 1 && i > 0 && random_below(20) > 0)
			value = numbers.values[random_below(i)];
		else if (random_below(50) == 0)
			value = random_below(2) == 0 ? 0 : greatest;
		numbers.values[numbers.count++] = value;
	}
	return numbers;
}

static int
compare_numbers(const void *a, const void *b)
{
	return (*(const uint64_t *) a > *(const uint64_t *) b) -
		   (*(const uint64_t *) a < *(const uint64_t *) b);
}

static bool
same_numbers(const BfNumbers *a, const BfNumbers *b)
{
	return a->count == b->count &&
		   memcmp(a->values, b->values, a->count * sizeof(uint64_t)) == 0;
}

static void
test_sort(void)
{
	bool agrees = true;

	for (int round = 0; round < ROUNDS; round++)
	{
		size_t count = (size_t) random_below(round % 30 == 0 ? 50000 : 300);
		BfNumbers ours = random_numbers(count, UINT64_MAX >> random_below(64));
		BfNumbers expected = {0};

		bf_numbers_append(&expected, &ours, MEMORY);
		qsort(expected.values, count, sizeof(uint64_t), compare_numbers);
		bf_sort(&ours, MEMORY);
		agrees &= same_numbers(&ours, &expected);
		arena_reset();
	}
	check(agrees, "sorting agrees with qsort()");
}

typedef struct Packed
{
	BfList list;
	uint8_t *bytes;
	BfListWriter writer;
} Packed;

static Packed
start_list(size_t count, uint64_t greatest, uint64_t most_buckets)
{
	Packed packed = {bf_list_for((uint32_t) count, greatest, most_buckets)};

	packed.bytes =
		bf_allocate(MEMORY, (size_t) bf_list_size(&packed.list) + BF_PADDING);
	packed.writer = bf_list_writer(&packed.list, packed.bytes);
	return packed;
}

static Packed
pack(const BfNumbers *sorted, uint64_t greatest, uint64_t most_buckets)
{
	Packed packed = start_list(sorted->count, greatest, most_buckets);

	bf_list_put(&packed.writer, sorted->values, sorted->count);
	bf_list_finish(&packed.writer);
	return packed;
}

static bool
searches_agree(const Packed *packed, const BfNumbers *sorted)
{
	const BfSource source = {.bytes = packed->bytes};
	bool agree = true;

	for (int i = 0; i < 50; i++)
	{
		uint64_t value = i % 2 == 0 && sorted->count > 0
							 ? sorted->values[random_below(sorted->count)]
							 : random_up_to(packed->list.greatest);
		uint64_t less = 0;
		uint64_t equal = 0;

		for (size_t at = 0; at < sorted->count; at++)
		{
			less += sorted->values[at] < value;
			equal += sorted->values[at] == value;
		}
		agree &= bf_list_rank(&packed->list, &source, value) == less &&
				 bf_list_copies(&packed->list, &source, value) == equal;
	}
	return agree;
}

/* Is a changed list the one that its numbers would have made at once? */
static bool
change_agrees(const Packed *old, const BfNumbers *sorted, uint64_t most_buckets,
			  int *same_widths)
{
	uint64_t greatest = old->list.greatest;
	uint64_t removed_share = 1 + random_below(30);
	BfNumbers added = random_numbers(
		(size_t) random_below(random_below(2) == 0 ? 4 : 400), greatest);
	BfNumbers removed = {0};
	BfNumbers all = {0};
	Packed changed;

	bf_sort(&added, MEMORY);
	bf_numbers_append(&all, &added, MEMORY);
	for (size_t i = 0; i < sorted->count; i++)
		bf_numbers_append(random_below(removed_share) == 0 ? &removed : &all,
						  &(BfNumbers){sorted->values + i, 1}, MEMORY);
	bf_sort(&all, MEMORY);

	changed = start_list(all.count, greatest, most_buckets);
	bf_list_put_changed(&changed.writer, &old->list, old->bytes, &removed,
						&added);
	bf_list_finish(&changed.writer);
	*same_widths += changed.list.width == old->list.width;
	return memcmp(changed.bytes, pack(&all, greatest, most_buckets).bytes,
				  (size_t) bf_list_size(&changed.list) + BF_PADDING) == 0;
}

/* Is a list with one bit flipped either refused, or that of what it reads? */
static bool
damage_is_seen(Packed *packed, uint64_t most_buckets)
{
	const BfList *list = &packed->list;
	uint64_t directory_bits = (list->buckets + 1) * list->start_width;
	uint64_t bit = random_below(2) == 0 || list->count == 0
					   ? random_below(directory_bits)
					   : 8 * list->entries_offset +
							 random_below((uint64_t) list->count * list->width);
	BfNumbers read = {0};

	packed->bytes[bit / 8] ^= (uint8_t) (1U << bit % 8);
	bf_list_read(list, packed->bytes, &read, MEMORY);
	bf_sort(&read, MEMORY);
	return bf_list_is_sound(list, packed->bytes) ==
		   (read.count == list->count &&
			memcmp(packed->bytes,
				   pack(&read, list->greatest, most_buckets).bytes,
				   (size_t) bf_list_size(list)) == 0);
}

static void
test_lists(void)
{
	bool reads = true;
	bool searches = true;
	bool changes = true;
	bool checks = true;
	int same_widths = 0;

	for (int round = 0; round < ROUNDS; round++)
	{
		uint64_t greatest = round % 10 == 0
								? UINT64_MAX
								: random_up_to(UINT64_MAX >> random_below(64));
		uint64_t most_buckets = random_below(2) == 0 ? 4 : UINT64_MAX;
		BfNumbers sorted = random_numbers(
			(size_t) random_below(round % 3 == 0 ? 4 : 2000), greatest);
		BfNumbers read = {0};
		Packed packed;

		bf_sort(&sorted, MEMORY);
		packed = pack(&sorted, greatest, most_buckets);
		bf_list_read(&packed.list, packed.bytes, &read, MEMORY);
		reads &= same_numbers(&read, &sorted) &&
				 bf_list_is_sound(&packed.list, packed.bytes);
		searches &= searches_agree(&packed, &sorted);
		changes &= change_agrees(&packed, &sorted, most_buckets, &same_widths);
		checks &= damage_is_seen(&packed, most_buckets);
		arena_reset();
	}
	check(reads, "a list gives back its numbers");
	check(searches, "a list ranks and counts as an array does");
	check(changes && same_widths > ROUNDS / 4 && same_widths < ROUNDS * 9 / 10,
		  "a changed list equals a new one (%d of %d kept their width)",
		  same_widths, ROUNDS);
	check(checks, "a damaged list is sound only if it is another list");
}

void
test_sorted(void)
{
	test_sort();
	test_lists();
}
