/*
 * column.c
 *		Taking one column out of a page's tuples, without a slot.
 *
 * heap_getattr() would do, but it costs more than the probe itself once a
 * tuple has a NULL, or a column of varying width before the key.
 */
#include "postgres.h"

#include "exec/scan/column.h"
#include "exec/summary/key_columns.h"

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

/* Past the columns of varying width, in a tuple that has them all. */
static pg_attribute_always_inline size_t
skip_varying(const Column *column, const char *data)
{
	size_t offset = column->fixed_size;

	for (int i = column->fixed_count; i < column->index; i++)
	{
		ColumnShape shape = column->shapes[i];

		if (likely(shape.length == -1 && VARATT_IS_1B(data + offset) &&
				   !VARATT_IS_1B_E(data + offset)))
			offset += VARSIZE_1B(data + offset);
		else
		{
			offset = start_of(shape, data, offset);
			offset = att_addlength_pointer(offset, shape.length, data + offset);
		}
	}
	return offset;
}

/* The last three are constants, which make a loop for each common case. */
static pg_attribute_always_inline bool
fetch_all(const Column *column, const PageRows *rows, Datum *values,
		  bool *nulls, bool is_fixed, bool by_value, int16 length)
{
	const ColumnShape shape = {length, column->shapes[column->index].alignment};
	const size_t fixed_size = column->fixed_size;
	const int index = column->index;
	const char *page = rows->page;
	bool has_null = false;

	for (int i = 0, count = rows->count; i < count; i++)
	{
		HeapTupleHeader tuple = (HeapTupleHeader) (page + rows->rows[i].start);
		const char *data = (const char *) tuple + tuple->t_hoff;
		size_t offset;

		if (unlikely(!tuple_has_values(tuple, index + 1)))
		{
			bool is_null;

			values[i] = fetch_one(column, tuple, &is_null);
			nulls[i] |= is_null;
			has_null |= is_null;
			continue;
		}
		offset = is_fixed ? fixed_size : skip_varying(column, data);
		values[i] =
			fetch_att(data + start_of(shape, data, offset), by_value, length);
	}
	return has_null;
}

static pg_attribute_always_inline bool
fetch_by_type(const Column *column, const PageRows *rows, Datum *values,
			  bool *nulls, bool is_fixed)
{
	if (column->length == -1)
		return fetch_all(column, rows, values, nulls, is_fixed, false, -1);
	if (column->by_value && column->length == sizeof(int32))
		return fetch_all(column, rows, values, nulls, is_fixed, true,
						 sizeof(int32));
	if (column->by_value && column->length == sizeof(Datum))
		return fetch_all(column, rows, values, nulls, is_fixed, true,
						 sizeof(Datum));
	return fetch_all(column, rows, values, nulls, is_fixed, column->by_value,
					 column->length);
}

/*
 * The values point into the tuples.  A NULL gives 0 and sets its flag, but no
 * flag is cleared.  True if there was one.
 */
bool
column_fetch(const Column *column, const PageRows *rows, Datum *values,
			 bool *nulls)
{
	if (column->fixed_count == column->index)
		return fetch_by_type(column, rows, values, nulls, true);
	return fetch_by_type(column, rows, values, nulls, false);
}

/* Is any of these values long, compressed or stored elsewhere? */
bool
column_is_heavy(const Column *column, const Datum *values, int count)
{
	bool is_heavy = false;

	for (int i = 0; i < count && column->length == -1; i++)
		is_heavy |= values[i] != 0 && varlena_is_heavy(values[i]);
	return is_heavy;
}

/* Rough nanoseconds a row. */
double
column_cost(const Column *column)
{
	return 1 + column->index - column->fixed_count;
}
