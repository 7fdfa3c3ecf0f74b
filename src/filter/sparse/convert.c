/*
 * convert.c
 *		Writing the sparse form, and making the dense form of it.
 */
#include "filter/sparse/sparse.h"

/* The sparse form is slower to probe, so it has to save half of the tables. */
#define LEAST_SAVING 2

/*
 * So many starts fit in the first 2 kB of a value, which a probe of a stored
 * filter has to fetch in any case.
 */
#define MOST_BUCKETS 512

static BfList
list_for(const BfMarking *marking, uint64_t count)
{
	return bf_list_for((uint32_t) count, bf_greatest_mark(marking),
					   MOST_BUCKETS);
}

static bool
is_worth_it(const BfMarking *marking, const BfList *list)
{
	return BF_SPARSE_HEADER_SIZE + bf_list_size(list) + BF_PADDING <=
		   marking->table_size / LEAST_SAVING;
}

/* A bound on the marks that are worth it.  Fewer marks have wider entries. */
static uint64_t
most_marks(const BfMarking *marking)
{
	uint64_t bits = 8 * marking->table_size / LEAST_SAVING;
	uint64_t most = bits / (marking->value_bits + 1U);

	for (int i = 0; i < 2; i++)
		most = BF_MIN(most, bits / list_for(marking, most).width);
	return most;
}

static BfMarkCount
count_marks(const BfFilter *filter, BfMarkType type, BfMarking *marking,
			uint32_t *count)
{
	if (!bf_marking_of(marking, filter->root, type))
		return BF_CANNOT_DRAW;
	return bf_count_marks(marking, bf_tables(filter), most_marks(marking),
						  count);
}

/* Write the sparse form of a dense filter, unless it saves too little. */
static bool
pack(BfValue *result, const BfFilter *filter, const BfMemory *memory)
{
	BfMarkCount outcome = BF_CANNOT_DRAW;
	BfMarking marking;
	BfListWriter writer;
	BfList list;
	uint32_t count;

	if (filter->root->type == BF_PART)
		outcome = count_marks(filter, filter->root->part.kind->mark_type,
							  &marking, &count);
	if (outcome == BF_CANNOT_DRAW)
		outcome = count_marks(filter, BF_BIT_MARKS, &marking, &count);
	if (outcome != BF_COUNTED)
		return false;
	list = list_for(&marking, count);
	if (!is_worth_it(&marking, &list))
		return false;
	*result = bf_write_sparse(filter->family, filter->root, marking.type, &list,
							  &writer, memory);
	bf_put_marks(&marking, bf_tables(filter), &writer);
	bf_list_finish(&writer);
	return true;
}

/*
 * A value that this library wrote, in the form in which to keep it.  If that is
 * another, the value is released.
 */
BfValue
bf_stored_form(BfValue value, const BfMemory *memory)
{
	BfValue stored = value;
	BfFilter filter;

	if (bf_is_sparse_form(value.bytes, value.size) ||
		bf_read(&filter, value.bytes, value.size, memory) != BF_OK)
		return value;

	/* An elastic part is made to fit its keys. */
	if (!bf_is_empty(&filter) && !filter.root->has_elastic &&
		pack(&stored, &filter, memory))
		bf_release_value(memory, value);
	memory->release(filter.root);
	return stored;
}

/* Write a fixed part from its table, without a dense copy if it is sparse. */
BfValue
bf_write_table(BfFamily family, const BfPart *part, const uint8_t *table,
			   const BfMemory *memory)
{
	BfNode node = bf_part_node(part);
	BfFilter filter = {.family = family, .root = &node, .tables.bytes = table};
	BfValue value;

	return pack(&value, &filter, memory)
			   ? value
			   : bf_write_part(family, part, table, memory);
}

/* A new value in the dense form, of a filter in memory in either form. */
BfValue
bf_dense_copy(const BfFilter *filter, const BfMemory *memory)
{
	BfValue value = bf_allocate_value(memory, bf_size(filter));

	if (!bf_is_sparse(filter))
	{
		bf_copy(value.bytes, filter->tables.bytes, value.size);
		return value;
	}
	bf_write_dense_head(filter, value.bytes);
	bf_draw_list(&filter->marking, &filter->marks, bf_tables(filter),
				 value.bytes + bf_dense_head_size(filter));
	return value;
}

/* The filter in the dense form.  It shares the nodes and the family. */
BfFilter
bf_expand(const BfFilter *filter, const BfMemory *memory)
{
	if (!bf_is_sparse(filter))
		return *filter;
	return (BfFilter){.family = filter->family,
					  .root = filter->root,
					  .tables = {.bytes = bf_dense_copy(filter, memory).bytes,
								 .offset = bf_dense_head_size(filter)}};
}

/* Give back what bf_expand() made of a sparse filter. */
void
bf_release_expanded(const BfFilter *dense, const BfMemory *memory)
{
	bf_release_value(memory, (BfValue){(uint8_t *) dense->tables.bytes});
}

/* Write a fixed part from marks in any order, which get settled. */
BfValue
bf_write_marks(BfFamily family, const BfPart *part, BfNumbers *marks,
			   const BfMemory *memory)
{
	BfNode node = bf_part_node(part);
	BfMarking marking = bf_own_marking(part);
	BfListWriter writer;
	BfValue value;
	BfList list;

	bf_settle_marks(&marking, marks, memory);
	list = list_for(&marking, marks->count);
	if (!is_worth_it(&marking, &list))
	{
		value = bf_write_part(family, part, NULL, memory);
		bf_draw_marks(&marking, marks, bf_last_table(value, part));
		return value;
	}
	value =
		bf_write_sparse(family, &node, marking.type, &list, &writer, memory);
	bf_list_put(&writer, marks->values, marks->count);
	bf_list_finish(&writer);
	return value;
}

/* The filter's marks in the units that these sorted marks touch. */
static BfNumbers
marks_beside(const BfFilter *filter, const BfNumbers *marks,
			 const BfMemory *memory)
{
	const BfList *list = &filter->marks;
	const uint64_t values = bf_low_bits(filter->marking.value_bits);
	BfNumbers beside = {0};

	for (size_t i = 0; i < marks->count; i++)
	{
		uint64_t last = marks->values[i] | values;
		BfListCursor cursor;
		uint64_t mark;

		bf_poll_at(i);
		if (i > 0 && (marks->values[i - 1] | values) == last)
			continue;
		cursor = bf_list_seek(list, &filter->tables, last - values);
		while (beside.count < list->count &&
			   bf_list_next(list, &filter->tables, &cursor, last, &mark))
		{
			*bf_numbers_reserve(&beside, 1, memory) = mark;
			beside.count++;
		}
	}
	return beside;
}

/*
 * Write a filter that takes marks, with some more, which get sorted.  Only the
 * units that they touch are settled anew, and the rest is copied.
 */
BfValue
bf_add_marks(const BfFilter *filter, BfNumbers *marks, const BfMemory *memory)
{
	const BfMarking *marking = &filter->marking;
	BfNumbers settled = {0};
	BfNumbers replaced;
	BfListWriter writer;
	BfValue value;
	BfList list;

	bf_sort(marks, memory);
	replaced = marks_beside(filter, marks, memory);
	bf_numbers_append(&settled, marks, memory);
	bf_numbers_append(&settled, &replaced, memory);
	bf_settle_marks(marking, &settled, memory);

	list =
		list_for(marking, filter->marks.count - replaced.count + settled.count);
	if (is_worth_it(marking, &list))
	{
		value = bf_write_sparse(filter->family, filter->root, marking->type,
								&list, &writer, memory);
		bf_list_put_changed(&writer, &filter->marks, bf_tables(filter),
							&replaced, &settled);
		bf_list_finish(&writer);
	}
	else
	{
		value = bf_dense_copy(filter, memory);
		bf_draw_marks(marking, marks,
					  bf_last_table(value, &filter->root->part));
	}
	bf_numbers_release(&replaced, memory);
	bf_numbers_release(&settled, memory);
	return value;
}
