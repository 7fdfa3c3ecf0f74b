/*
 * index_search.h
 *		What the searches of the different kinds of index share.
 */
#ifndef BLOOM_INDEX_SEARCH_H
#define BLOOM_INDEX_SEARCH_H

#include "access/genam.h"

#include "exec/scan/pages.h"

typedef struct IndexSearch
{
	ScanState *scan;
	Relation index;
	const IndexSpec *spec;
	const KeySet *set;

	BlockSet *unwanted;
	double wanted; /* how many blocks have been taken out of that */
} IndexSearch;

/* Each returns false if scanning is the better way. */
extern bool btree_search(IndexSearch *common);
extern bool brin_search(IndexSearch *search);

static inline void
search_wants(IndexSearch *search, BlockNumber block)
{
	search->wanted += block_set_has(search->unwanted, block);
	block_set_put(search->unwanted, block, false);
}

static inline Oid
search_key_type(const IndexSearch *search, int key)
{
	return search->set->layout.columns->column[key].type;
}

#endif
