/*
 * column.c
 *		Taking one column out of a page's tuples, without a slot.
 *
 * heap_getattr() would do, but it costs more than the probe itself once a
 * tuple has a NULL, or a column of varying width before the key.
 */
#include "postgres.h"

#include "compat.h"
#include "exec/column.h"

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

/* The column must be stored in the tuple, and not be NULL. */
static inline const char *
locate(const Column *column, HeapTupleHeader tuple)
{
	const char *data = (const char *) tuple + tuple->t_hoff;
	bool has_nulls = (tuple->t_infomask & HEAP_HASNULL) != 0;
	size_t offset = has_nulls ? 0 : column->fixed_size;

	for (int i = has_nulls ? 0 : column->fixed_count; i < column->index; i++)
	{
		ColumnShape shape = column->shapes[i];

		if (has_nulls && att_isnull(i, tuple->t_bits))
			continue;
		offset = start_of(shape, data, offset);
		offset = att_addlength_pointer(offset, shape.length, data + offset);
	}
	return data + start_of(column->shapes[column->index], data, offset);
}

static pg_attribute_always_inline int
fetch(const Column *original, const HeapTupleHeader *tuples, int count,
	  Datum *values, bool *nulls, bool by_value, int length)
{
	const Column column = *original;
	int present = 0;

	for (int i = 0; i < count; i++)
	{
		HeapTupleHeader tuple = tuples[i];
		bool is_null = false;

		/* A tuple can be older than the column. */
		if (unlikely((int) HeapTupleHeaderGetNatts(tuple) <= column.index))
		{
			values[present] =
				getmissingattr(column.descriptor, column.index + 1, &nulls[i]);
			is_null = nulls[i];
		}
		else if ((tuple->t_infomask & HEAP_HASNULL) != 0 &&
				 att_isnull(column.index, tuple->t_bits))
			is_null = true;
		else
			values[present] =
				fetch_att(locate(&column, tuple), by_value, length);
		nulls[i] = is_null;
		present += !is_null;
	}
	return present;
}

/*
 * Set "nulls" for every tuple, and pack the other values into "values".
 * Returns how many those are.  They point into the tuples.
 */
int
column_fetch(const Column *column, const HeapTupleHeader *tuples, int count,
			 Datum *values, bool *nulls)
{
	if (!column->by_value)
		return fetch(column, tuples, count, values, nulls, false, -1);
	if (column->length == sizeof(int32))
		return fetch(column, tuples, count, values, nulls, true, sizeof(int32));
	return fetch(column, tuples, count, values, nulls, true, column->length);
}
