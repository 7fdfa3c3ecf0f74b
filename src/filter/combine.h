/*
 * combine.h
 *		The union or intersection of any number of filters.
 */
#ifndef BF_COMBINE_H
#define BF_COMBINE_H

#include "filter/filter.h"

/* Until it has tables, a term that merges is the numbers of its inputs. */
typedef struct BfGathering
{
	BfTerm term;
	BfNumbers numbers; /* marks, or a level's prefixes */
} BfGathering;

typedef struct BfCombiner
{
	BfMemory memory;
	BfNode group; /* BF_ANY or BF_ALL, with the totals of the terms */
	BfFamily family;
	BfGathering *terms; /* in order */
	bool borrows; /* set it if the filters outlast the combiner, to copy less */
	int count;
	int room;
	BfPart empty_shape; /* has no kind until an empty filter comes */
} BfCombiner;

extern void bf_combiner_init(BfCombiner *combiner, BfNodeType type,
							 const BfMemory *memory);
extern BfStatus bf_combiner_add(BfCombiner *combiner, const BfFilter *filter);
extern BfStatus bf_combiner_finish(BfCombiner *combiner, BfValue *result,
								   const BfMemory *memory);
extern void bf_combiner_release(BfCombiner *combiner);

extern bool bf_pair_merges(BfNodeType type, const BfFilter *a,
						   const BfFilter *b);
extern BfStatus bf_merge_pair(BfValue *result, BfNodeType type,
							  const BfFilter *a, const BfFilter *b,
							  const BfMemory *memory);

#endif
