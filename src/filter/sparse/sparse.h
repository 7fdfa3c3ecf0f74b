/*
 * sparse.h
 *		The sparse form, in which a mostly empty filter is stored.
 *
 * It has the head of the dense form, and a list of marks in place of the
 * tables.  Both forms are one value, and only the dense form leaves the
 * database.
 *
 * A sparse filter can be probed, changed and combined as it is.  It can be
 * measured if bf_has_own_marks().  It must be expanded to be written out.
 */
#ifndef BF_SPARSE_H
#define BF_SPARSE_H

#include "filter/filter.h"

/* No kind fetches more for a probe: a bucket of dleft is the longest. */
#define BF_LONGEST_FETCH 128

/* Serves the tables of a sparse filter to the kinds, as if it were dense. */
typedef struct BfSparseReader
{
	BfReader reader;
	const BfFilter *filter;
	uint8_t buffer[BF_LONGEST_FETCH + BF_DRAWING_SLACK];
} BfSparseReader;

/* convert.c */
extern BfValue bf_stored_form(BfValue value, const BfMemory *memory);
extern BfValue bf_dense_copy(const BfFilter *filter, const BfMemory *memory);
extern BfFilter bf_expand(const BfFilter *filter, const BfMemory *memory);
extern void bf_release_expanded(const BfFilter *dense, const BfMemory *memory);
extern BfValue bf_write_table(BfFamily family, const BfPart *part,
							  const uint8_t *table, const BfMemory *memory);
extern BfValue bf_write_marks(BfFamily family, const BfPart *part,
							  BfNumbers *marks, const BfMemory *memory);
extern BfValue bf_add_marks(const BfFilter *filter, BfNumbers *marks,
							const BfMemory *memory);

/* view.c */
extern BfSource bf_dense_tables(const BfFilter *filter, BfSparseReader *reader);
extern size_t bf_search_radius(const BfFilter *filter);
extern uint64_t bf_dense_checksum(const BfFilter *filter);
extern int bf_dense_compare(const BfFilter *a, const BfFilter *b);

/* Is it sparse, and one part with the type of marks that its kind knows? */
static inline bool
bf_has_own_marks(const BfFilter *filter)
{
	return bf_is_sparse(filter) && filter->root->type == BF_PART &&
		   filter->marking.type == filter->root->part.kind->mark_type;
}

/* Can it take more keys, or another filter's, as more marks? */
static inline bool
bf_takes_marks(const BfFilter *filter)
{
	return bf_has_own_marks(filter) && filter->root->part.kind->mark != NULL;
}

/*
 * A probe takes about as much longer in the sparse form as it takes to make 32
 * bytes of the dense form.  Have so many probes lost as much as
 * expanding the filter would cost?
 */
static inline bool
bf_is_worth_expanding(const BfFilter *filter, uint64_t probes)
{
	return bf_is_sparse(filter) && probes > filter->root->size / 32 + 64;
}

#endif
