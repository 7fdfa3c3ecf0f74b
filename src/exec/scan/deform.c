/*
 * deform.c
 *		Taking several columns out of many tuples in one pass.
 *
 * Where a column begins depends on the widths of those before it, so within one
 * tuple each load waits for the last.  We therefore advance through all tuples
 * together, a column at a time.  Only a tuple that lacks a value on the way is
 * walked by itself.
 */
#include "postgres.h"

#include "compat.h"
#include "exec/scan/deform.h"

typedef struct DeformedColumn
{
	int16 length;
	uint8 alignment;
	bool by_value;

	/* Where it begins if no column up to it varies or is NULL, or else -1. */
	int offset;
	ColumnArrays arrays; /* NULL if it is only stepped over */
} DeformedColumn;

struct Deformer
{
	TupleDesc descriptor;
	int count; /* of columns, up to the last that is wanted */
	DeformedColumn columns[FLEXIBLE_ARRAY_MEMBER];
};

/* The tuples that have a value in each column that we pass. */
typedef struct WholeTuples
{
	int count;
	int places[PAGE_ROWS];	   /* in the arrays */
	const char *at[PAGE_ROWS]; /* how far each has been walked */
} WholeTuples;

Deformer *
deformer_create(TupleDesc descriptor)
{
	Deformer *deformer =
		palloc0(offsetof(Deformer, columns) +
				(Size) descriptor->natts * sizeof(DeformedColumn));
	int offset = 0;

	deformer->descriptor = descriptor;
	for (int i = 0; i < descriptor->natts; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(descriptor, i);
		DeformedColumn *column = &deformer->columns[i];

		column->length = attribute->attlen;
		column->alignment = (uint8) att_align_nominal(1, attribute->attalign);
		column->by_value = attribute->attbyval;
		column->offset = offset < 0 || column->length < 0
							 ? -1
							 : (int) TYPEALIGN(column->alignment, offset);
		offset = column->offset < 0 ? -1 : column->offset + column->length;
	}
	return deformer;
}

void
deformer_want(Deformer *deformer, AttrNumber number, ColumnArrays arrays)
{
	deformer->columns[number - 1].arrays = arrays;
	deformer->count = Max(deformer->count, number);
}

/*
 * Step over one value, and return where it begins.  A tuple's data is aligned
 * in memory, so addresses can be aligned as offsets are.
 */
static pg_attribute_always_inline const char *
step_over(const char **at, int16 length, uint8 alignment)
{
	const char *start = *at;

	if (length == -1 && likely(VARATT_IS_1B(start) && !VARATT_IS_1B_E(start)))
	{
		*at = start + VARSIZE_1B(start);
		return start;
	}
	if (length != -1 || !VARATT_NOT_PAD_BYTE(start))
		start = (const char *) TYPEALIGN(alignment, start);
	*at = att_addlength_pointer(start, length, start);
	return start;
}

static inline const char *
data_of(HeapTupleHeader tuple)
{
	return (const char *) tuple + tuple->t_hoff;
}

static void
deform_alone(const Deformer *deformer, HeapTupleHeader tuple, int place)
{
	const bool has_nulls = (tuple->t_infomask & HEAP_HASNULL) != 0;
	const int stored =
		Min((int) HeapTupleHeaderGetNatts(tuple), deformer->count);
	const char *at = data_of(tuple);

	for (int i = 0; i < stored; i++)
	{
		const DeformedColumn *column = &deformer->columns[i];
		bool is_null = has_nulls && att_isnull(i, tuple->t_bits);
		const char *start =
			is_null ? NULL : step_over(&at, column->length, column->alignment);

		if (column->arrays.values == NULL)
			continue;
		column->arrays.nulls[place] = is_null;
		column->arrays.values[place] =
			is_null ? 0 : fetch_att(start, column->by_value, column->length);
	}

	/* A tuple can be older than a column. */
	for (int i = stored; i < deformer->count; i++)
	{
		ColumnArrays arrays = deformer->columns[i].arrays;

		if (arrays.values != NULL)
			arrays.values[place] = getmissingattr(deformer->descriptor, i + 1,
												  &arrays.nulls[place]);
	}
}

/* The last two are constants, which make a loop for each common case. */
static pg_attribute_always_inline void
deform_column(const DeformedColumn *column, WholeTuples *whole, bool by_value,
			  int16 length)
{
	const int offset = column->offset;
	const uint8 alignment = column->alignment;
	const int count = whole->count;
	Datum *values = column->arrays.values;

	if (length > 0 && offset >= 0)
	{
		for (int i = 0; i < count; i++)
			values[whole->places[i]] =
				fetch_att(whole->at[i] + offset, by_value, length);
	}
	else if (values == NULL)
	{
		for (int i = 0; i < count; i++)
			step_over(&whole->at[i], length, alignment);
	}
	else
	{
		for (int i = 0; i < count; i++)
			values[whole->places[i]] = fetch_att(
				step_over(&whole->at[i], length, alignment), by_value, length);
	}
}

static void
deform_together(const Deformer *deformer, WholeTuples *whole)
{
	for (int i = 0; i < deformer->count; i++)
	{
		const DeformedColumn *column = &deformer->columns[i];

		if (column->offset >= 0 && column->arrays.values == NULL)
			continue;

		/* Up to here, all were found from the start of the data. */
		if (column->offset < 0 && i > 0 && column[-1].offset >= 0)
		{
			const int passed = column[-1].offset + column[-1].length;

			for (int row = 0, count = whole->count; row < count; row++)
				whole->at[row] += passed;
		}
		if (column->length == -1)
			deform_column(column, whole, false, -1);
		else if (column->by_value && column->length == sizeof(int32))
			deform_column(column, whole, true, sizeof(int32));
		else if (column->by_value && column->length == sizeof(Datum))
			deform_column(column, whole, true, sizeof(Datum));
		else
			deform_column(column, whole, column->by_value, column->length);
	}
}

/*
 * Store the wanted columns of at most PAGE_ROWS tuples, from place "first" of
 * their arrays on.  The values point into the tuples, and a NULL gives 0.
 */
void
deform_tuples(const Deformer *deformer, const HeapTupleHeader *tuples,
			  int count, int first)
{
	const int columns = deformer->count;
	WholeTuples whole;
	int whole_count = 0;

	if (columns == 0)
		return;
	for (int i = 0; i < columns; i++)
	{
		if (deformer->columns[i].arrays.values != NULL)
			memset(deformer->columns[i].arrays.nulls + first, 0,
				   (Size) count * sizeof(bool));
	}
	for (int i = 0; i < count; i++)
	{
		if (likely(tuple_has_values(tuples[i], columns)))
		{
			whole.places[whole_count] = first + i;
			whole.at[whole_count++] = data_of(tuples[i]);
		}
		else
			deform_alone(deformer, tuples[i], first + i);
	}
	whole.count = whole_count;
	deform_together(deformer, &whole);
}
