/*
 * store.h
 *		The filters that a query has had to fetch or expand, one copy of each.
 */
#ifndef BLOOM_STORE_H
#define BLOOM_STORE_H

#include "type/value.h"

typedef struct OpenFilter
{
	BfFilter filter;
	BfPart shape;
	const char *checked_family; /* of the last key that suited it */
} OpenFilter;

typedef struct FilterStore FilterStore;
typedef struct StoredFilter StoredFilter;

extern FilterStore *filter_store_of(MemoryContext context);
extern OpenFilter *filter_store_open(FilterStore *store, struct varlena *value,
									 StoredFilter **pinned);
extern void filter_store_expand(StoredFilter *stored);

#endif
