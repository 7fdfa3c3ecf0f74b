/*
 * column.c
 *		Taking one column out of a page's tuples, without a slot.
 *
 * heap_getattr() would do, but it costs more than the probe itself once a
 * tuple has a NULL, or a column of varying width before the key.
 */
#include "postgres.h"

#include "compat.h"
#include "exec/scan/column.h"

typedef struct ColumnShape
{
	int16 length;
	uint8 alignment;
} ColumnShape;

void
column_init(Column *column, TupleDesc descriptor, AttrNumber number)
{
	*column = (Column){
		.descriptor = descriptor,
		.index = number - 1,
		.length = TupleDescAttr(descriptor, number - 1)->attlen,
		.by_value = TupleDescAttr(descriptor, number - 1)->attbyval,
		.shapes = palloc((size_t) number * sizeof(ColumnShape)),
	};
	for (int i = 0; i < number; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(descriptor, i);
		ColumnShape shape = {attribute->attlen,
							 (uint8) att_align_nominal(1, attribute->attalign)};

		column->shapes[i] = shape;
		if (column->fixed_count == i && i < column->index && shape.length > 0)
		{
			column->fixed_size =
				TYPEALIGN(shape.alignment, column->fixed_size) +
				(size_t) shape.length;
			column->fixed_count++;
		}
	}
}

/* A varlena with a short header is not aligned; padding is always zero. */
static inline size_t
start_of(ColumnShape shape, const char *data, size_t offset)
{
	if (shape.length == -1 && VARATT_NOT_PAD_BYTE(data + offset))
		return offset;
	return TYPEALIGN(shape.alignment, offset);
}

/* For any tuple at all. */
static Datum
fetch_one(const Column *column, HeapTupleHeader tuple, bool *is_null)
{
	const char *data = (const char *) tuple + tuple->t_hoff;
	bool has_nulls = (tuple->t_infomask & HEAP_HASNULL) != 0;
	size_t offset = has_nulls ? 0 : column->fixed_size;

	/* A tuple can be older than the column. */
	if (unlikely((int) HeapTupleHeaderGetNatts(tuple) <= column->index))
		return getmissingattr(column->descriptor, column->index + 1, is_null);
	*is_null = has_nulls && att_isnull(column->index, tuple->t_bits);
	if (*is_null)
		return (Datum) 0;

	for (int i = has_nulls ? 0 : column->fixed_count; i < column->index; i++)
	{
		ColumnShape shape = column->shapes[i];

		if (has_nulls && att_isnull(i, tuple->t_bits))
			continue;
		offset = start_of(shape, data, offset);
		offset = att_addlength_pointer(offset, shape.length, data + offset);
	}
	offset = start_of(column->shapes[column->index], data, offset);
	return fetch_att(data + offset, column->by_value, column->length);
}

/* Go on for as long as the column is at its usual offset.  Returns how far. */
static pg_attribute_always_inline int
fetch_fixed(const Column *column, const HeapTupleHeader *tuples, int count,
			Datum *values, bool by_value, int16 length)
{
	const ColumnShape shape = {length, column->shapes[column->index].alignment};
	const size_t offset = column->fixed_size;
	const int index = column->index;
	int i = 0;

	for (; i < count && (tuples[i]->t_infomask & HEAP_HASNULL) == 0 &&
		   (int) HeapTupleHeaderGetNatts(tuples[i]) > index;
		 i++)
	{
		const char *data = (const char *) tuples[i] + tuples[i]->t_hoff;

		values[i] =
			fetch_att(data + start_of(shape, data, offset), by_value, length);
	}
	return i;
}

/*
 * Set "nulls" for every tuple, and pack the other values into "values".
 * Returns how many those are.  They point into the tuples.
 */
int
column_fetch(const Column *column, const HeapTupleHeader *tuples, int count,
			 Datum *values, bool *nulls)
{
	int done = 0;
	int present;

	if (column->fixed_count == column->index)
	{
		if (column->length == -1)
			done = fetch_fixed(column, tuples, count, values, false, -1);
		else if (column->by_value && column->length == sizeof(int32))
			done =
				fetch_fixed(column, tuples, count, values, true, sizeof(int32));
		else
			done = fetch_fixed(column, tuples, count, values, column->by_value,
							   column->length);
	}
	memset(nulls, 0, (size_t) done * sizeof(bool));
	for (present = done; done < count; done++)
	{
		values[present] = fetch_one(column, tuples[done], &nulls[done]);
		present += !nulls[done];
	}
	return present;
}
