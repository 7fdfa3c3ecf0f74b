/*
 * cache.h
 *		Opening the filters that one call site probes, without fetching or
 *		checking them again for every row.
 */
#ifndef BLOOM_CACHE_H
#define BLOOM_CACHE_H

#include "key/key.h"
#include "type/store.h"

typedef struct FilterCache
{
	MemoryContext context;

	/* The last filter that arrived whole, and a copy of its head. */
	OpenFilter inline_filter;
	uint8 *head;
	size_t head_size;
	size_t size;

	/* The last one that had to be fetched or expanded. */
	FilterStore *store;
	StoredFilter *pinned;
} FilterCache;

extern void filter_cache_init(FilterCache *cache, MemoryContext context);
extern OpenFilter *filter_cache_miss(FilterCache *cache, struct varlena *value);
extern OpenFilter *filter_cache_expand(FilterCache *cache, Datum datum);

/*
 * The result is valid until the next call, and no longer than the datum.
 *
 * A filter in memory is recognized by the bytes of its head, never by its
 * address, and its tables are read where they lie.  So nothing can be stale.
 */
static inline OpenFilter *
filter_cache_open(FilterCache *cache, Datum datum)
{
	struct varlena *value = (struct varlena *) DatumGetPointer(datum);

	if (VARATT_IS_EXTERNAL(value) || VARATT_IS_COMPRESSED(value) ||
		VARSIZE_ANY_EXHDR(value) != cache->size ||
		memcmp(VARDATA_ANY(value), cache->head, cache->head_size) != 0)
		return filter_cache_miss(cache, value);
	cache->inline_filter.filter.tables.bytes =
		(const uint8 *) VARDATA_ANY(value);
	return &cache->inline_filter;
}

/* Raise an error unless keys of this type and family suit the filter. */
static inline const BfFilter *
filter_for_keys(OpenFilter *open, Oid type, const char *family)
{
	if (unlikely(open->checked_family != family))
	{
		key_check_family(&open->filter, type, family);
		open->checked_family = family;
	}
	return &open->filter;
}

#endif
