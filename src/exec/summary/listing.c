/*
 * listing.c
 *		A key set's keys as datums, for those who look them up elsewhere.
 */
#include "postgres.h"

#include "access/nbtree.h"
#include "miscadmin.h"
#include "utils/lsyscache.h"

#include "exec/summary/key_set.h"
#include "exec/summary/ranges.h"

static Datum
datum_of_word(const KeyColumn *column, int64 word)
{
	return key_field_to_datum(column, (KeyField){.word = word});
}

/* One column of an exact set's keys: as many datums as it has keys. */
Datum *
key_set_list(const KeySet *set, int column)
{
	const KeySetShape *shape = &set->shape;
	const KeyColumn *kept = &set->layout.columns->column[column];
	Datum *values = MemoryContextAllocHuge(CurrentMemoryContext,
										   shape->keys * sizeof(Datum));
	uint64 count = 0;

	for (uint64 at = 0; count < shape->keys; at++)
	{
		CHECK_FOR_INTERRUPTS();
		if (shape->form == KEY_SET_BITMAP)
		{
			for (int bits = key_set_front(set)[at]; bits != 0; bits &= bits - 1)
				values[count++] = datum_of_word(
					kept, shape->least + (int64) at * 8 + __builtin_ctz(bits));
		}
		else if (key_set_slots(set)[at] != 0)
		{
			KeyField fields[MAX_KEY_COLUMNS];

			entry_read(&set->layout, slot_entry(set, key_set_slots(set)[at]),
					   fields);
			values[count++] = key_field_to_datum(kept, fields[column]);
		}
	}
	return values;
}

static int
compare_words(const void *a, const void *b, void *column)
{
	int16 length = ((const KeyColumn *) column)->length;
	int64 left = word_of(*(const Datum *) a, length);
	int64 right = word_of(*(const Datum *) b, length);

	return (left > right) - (left < right);
}

/* Join sorted words into ranges across gaps up to "gap".  -1 if too many. */
static int
join_words(const KeyColumn *column, const Datum *values, uint64 count,
		   uint64 gap, int most, KeyRange *ranges)
{
	int made = 0;

	CHECK_FOR_INTERRUPTS();
	for (uint64 i = 0; i < count; i++)
	{
		if (i == 0 || (uint64) word_of(values[i], column->length) -
							  (uint64) word_of(values[i - 1], column->length) >
						  gap)
		{
			if (made == most)
				return -1;
			ranges[made++].low = values[i];
		}
		ranges[made - 1].high = values[i];
	}
	return made;
}

static KeyRange
span_of(const KeyColumn *column, Oid order, const Datum *values, uint64 count)
{
	KeyRange span = {values[0], values[0]};
	FmgrInfo compare;

	fmgr_info(
		get_opfamily_proc(order, column->type, column->type, BTORDER_PROC),
		&compare);
	for (uint64 i = 1; i < count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		if (DatumGetInt32(FunctionCall2Coll(&compare, column->collation,
											values[i], span.low)) < 0)
			span.low = values[i];
		if (DatumGetInt32(FunctionCall2Coll(&compare, column->collation,
											values[i], span.high)) > 0)
			span.high = values[i];
	}
	return span;
}

static int
list_word_ranges(const KeySet *set, int most, KeyRange *ranges)
{
	const KeyColumn *kept = &set->layout.columns->column[0];
	Size size = set->shape.sizes[PART_FRONT];
	WordRange *words = memcpy(palloc(size), set->parts[PART_FRONT], size);
	int count = ranges_coarsen(words, (int) set->shape.keys, most);

	for (int i = 0; i < count; i++)
		ranges[i] = (KeyRange){datum_of_word(kept, words[i].low),
							   datum_of_word(kept, words[i].high)};
	return count;
}

/*
 * Cover one column's keys with at most so many ranges, as closely as can be.
 * Returns how many, or -1 if too little is known.
 *
 * "order" is the B-tree family in which they are ranges, under the join's
 * collation.  For words it must be a built-in family, whose order is theirs.
 */
int
key_set_ranges(const KeySet *set, int column, Oid order, int most,
			   KeyRange **ranges)
{
	const KeySetShape *shape = &set->shape;
	KeyColumn *kept = &set->layout.columns->column[column];
	Datum *values;
	int made = -1;

	*ranges = palloc((size_t) most * sizeof(KeyRange));
	if (shape->keys == 0)
		return 0;
	if (shape->form == KEY_SET_RANGES)
		return list_word_ranges(set, most, *ranges);
	if (kept->form == KEY_WORD && column == 0 &&
		(most == 1 || !key_set_is_exact(set)))
	{
		**ranges = (KeyRange){datum_of_word(kept, shape->least),
							  datum_of_word(kept, shape->greatest)};
		return 1;
	}
	if (!key_set_is_exact(set))
		return -1;

	values = key_set_list(set, column);
	if (kept->form == KEY_WORD)
	{
		if (shape->form != KEY_SET_BITMAP)
			qsort_interruptible(values, shape->keys, sizeof(Datum),
								compare_words, kept);
		for (uint64 gap = 1; made < 0; gap = 2 * gap + 1)
			made = join_words(kept, values, shape->keys, gap, most, *ranges);
		return made;
	}
	if (shape->keys > (uint64) most)
	{
		**ranges = span_of(kept, order, values, shape->keys);
		return 1;
	}
	for (made = 0; (uint64) made < shape->keys; made++)
		(*ranges)[made] = (KeyRange){values[made], values[made]};
	return made;
}
