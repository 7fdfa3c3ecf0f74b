/*
 * view.c
 *		Reading the dense form's bytes from a sparse filter, a few at a time.
 *
 * Indexes and hash partitions hold filters of both forms, so a filter's order
 * and hash are always those of its dense form.
 */
#include "filter/sparse/sparse.h"

#include <math.h>

#include "filter/hash.h"

#define WINDOW 4096

static const uint8_t *
fetch_drawn(BfReader *reader, uint64_t offset, size_t length)
{
	BfSparseReader *own = (BfSparseReader *) reader;
	const BfFilter *filter = own->filter;

	return bf_draw_range(&filter->marking, &filter->marks, &filter->tables,
						 offset, length, own->buffer);
}

/* The tables of a filter in either form, for as long as the reader lasts. */
BfSource
bf_dense_tables(const BfFilter *filter, BfSparseReader *reader)
{
	if (!bf_is_sparse(filter))
		return filter->tables;
	reader->reader.fetch = fetch_drawn;
	reader->filter = filter;
	return (BfSource){.reader = &reader->reader};
}

/*
 * How many bytes from the first entry that it reads does a probe nearly always
 * stay?  Among n even numbers, one strays from its place by sqrt(n) / 2 or less
 * in the mean square.
 */
size_t
bf_search_radius(const BfFilter *filter)
{
	const BfList *list = &filter->marks;

	if (!bf_is_sparse(filter))
		return 0;
	return (size_t) (sqrt((double) list->count / (double) list->buckets) + 2) *
		   list->width / 8;
}

typedef uint8_t Window[WINDOW + BF_DRAWING_SLACK];

/* Up to WINDOW bytes of the tables of a filter in memory. */
static const uint8_t *
window_at(const BfFilter *filter, uint64_t offset, size_t length, Window window)
{
	bf_poll();
	if (!bf_is_sparse(filter))
		return bf_tables(filter) + offset;
	return bf_draw_range(&filter->marking, &filter->marks, &filter->tables,
						 offset, length, window);
}

/* What bf_checksum() gives for the dense form. */
uint64_t
bf_dense_checksum(const BfFilter *filter)
{
	const uint8_t *head = filter->tables.bytes;
	const uint64_t size = filter->root->size;
	XXH64_state_t state;
	Window window;

	XXH64_reset(&state, 0);
	bf_store16(window, bf_version_for(filter->root));
	XXH64_update(&state, window, BF_VERSION_SIZE);
	XXH64_update(&state, head + BF_VERSION_SIZE,
				 bf_dense_head_size(filter) - BF_VERSION_SIZE);
	for (uint64_t done = 0; done < size; done += WINDOW)
	{
		size_t length = (size_t) BF_MIN(size - done, WINDOW);

		XXH64_update(&state, window_at(filter, done, length, window), length);
	}
	return XXH64_digest(&state);
}

/* A byte of the tables from "offset" on, before which they are all zero. */
static uint64_t
skip_zeros(const BfFilter *filter, uint64_t offset)
{
	const BfMarking *marking = &filter->marking;
	const BfList *list = &filter->marks;
	BfListCursor cursor;
	uint64_t unit;
	uint64_t mark;

	if (!bf_is_sparse(filter))
		return offset;
	unit = BF_MIN(8 * offset / marking->unit_bits, marking->units - 1);
	cursor = bf_list_seek(list, &filter->tables, unit << marking->value_bits);
	if (!bf_list_next(list, &filter->tables, &cursor, list->greatest, &mark))
		return filter->root->size;
	return BF_MAX((mark >> marking->value_bits) * marking->unit_bits / 8,
				  offset);
}

/* The shorter dense form comes first.  Among equals this is their memcmp(). */
int
bf_dense_compare(const BfFilter *a, const BfFilter *b)
{
	const uint64_t size = a->root->size;
	size_t head_size = BF_MIN(bf_dense_head_size(a), bf_dense_head_size(b));
	int order = bf_version_for(a->root) - bf_version_for(b->root);

	if (bf_size(a) != bf_size(b))
		return bf_size(a) < bf_size(b) ? -1 : 1;

	/* Heads of different lengths differ in their headers. */
	if (order == 0)
		order = memcmp(a->tables.bytes + BF_VERSION_SIZE,
					   b->tables.bytes + BF_VERSION_SIZE,
					   head_size - BF_VERSION_SIZE);

	/* Most filters differ at their first marks, so the windows start small. */
	for (uint64_t done = 0, most = BF_BLOCK_BYTES; order == 0 && done < size;
		 most = BF_MIN(2 * most, WINDOW))
	{
		uint64_t a_resumes = skip_zeros(a, done);
		uint64_t b_resumes = skip_zeros(b, done);
		size_t length;
		Window of_a;
		Window of_b;

		done = BF_MIN(a_resumes, b_resumes);
		length = (size_t) BF_MIN(size - done, most);
		if (length > 0)
			order = memcmp(window_at(a, done, length, of_a),
						   window_at(b, done, length, of_b), length);
		done += length;
	}
	return order;
}
