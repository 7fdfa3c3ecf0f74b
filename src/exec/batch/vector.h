/*
 * vector.h
 *		A batch's rows, and one value for each of them.
 *
 * A row keeps its place in a batch's vectors when others are dropped.  Only the
 * selection says which places count.
 */
#ifndef BLOOM_VECTOR_H
#define BLOOM_VECTOR_H

#define BATCH_ROWS 1024

/* Places in a batch, in rising order. */
typedef struct Selection
{
	int count;
	uint16 rows[BATCH_ROWS];
} Selection;

/* Rows with the same origin took their values from the same row of a table. */
typedef struct Origins
{
	uint64 table; /* a number that no other table of the pipeline has */
	uint32 count; /* all origins are less */
	uint32 rows[BATCH_ROWS];
} Origins;

/*
 * A datum that is passed by value is sign-extended, so that integers of any
 * width can be read as int64.  The value of a NULL means nothing.
 */
typedef struct Vector
{
	const Origins *origins; /* NULL if they are not known */
	Datum values[BATCH_ROWS];
	bool nulls[BATCH_ROWS];
	uint8 scales[BATCH_ROWS]; /* only if it holds decimals; see decimal.h */
} Vector;

/* The body may overwrite the selection's entries up to the current one. */
#define foreach_row(row, selection)                                            \
	for (int row##_at = 0, row##_count = (selection)->count, row;              \
		 row##_at < row##_count && (row = (selection)->rows[row##_at], true);  \
		 row##_at++)

/* Leave only the rows that meet the condition.  The two may be the same. */
#define select_rows(result, row, selection, condition)                         \
	do                                                                         \
	{                                                                          \
		int row##_kept = 0;                                                    \
                                                                               \
		foreach_row(row, selection)                                            \
		{                                                                      \
			(result)->rows[row##_kept] = (uint16) row;                         \
			row##_kept += (condition) != 0;                                    \
		}                                                                      \
		(result)->count = row##_kept;                                          \
	} while (0)

static inline void
select_first(Selection *selection, int count)
{
	for (int row = 0; row < count; row++)
		selection->rows[row] = (uint16) row;
	selection->count = count;
}

static inline void
selection_copy(Selection *to, const Selection *from)
{
	memcpy(to->rows, from->rows, (Size) from->count * sizeof(uint16));
	to->count = from->count;
}

static inline Vector *
vector_create(MemoryContext memory)
{
	Vector *vector = MemoryContextAlloc(memory, sizeof(Vector));

	vector->origins = NULL;
	memset(vector->scales, 0, sizeof(vector->scales));
	return vector;
}

static inline bool
is_true(const Vector *vector, int row)
{
	return !vector->nulls[row] & (vector->values[row] != 0);
}

/* A function may leave anything in the upper bits of a short datum. */
static inline Datum
sign_extended(Datum value, int16 length)
{
	if (length == sizeof(int32))
		return Int32GetDatum(DatumGetInt32(value));
	if (length == sizeof(int16))
		return Int16GetDatum(DatumGetInt16(value));
	return length == sizeof(char) ? CharGetDatum(DatumGetChar(value)) : value;
}

#endif
