/*
 * cache.c
 *		Opening the filters that one call site probes, without fetching or
 *		checking them again for every row.
 */
#include "postgres.h"

#include "access/detoast.h"

#include "type/cache.h"

/* Check a head, and only then put it in place of the last. */
static OpenFilter *
open_inline(FilterCache *cache, struct varlena *value)
{
	BfMemory memory = bloom_memory(cache->context);
	const uint8 *bytes = (const uint8 *) VARDATA_ANY(value);
	size_t size = VARSIZE_ANY_EXHDR(value);
	size_t head_size;
	BfFilter filter;
	uint8 *head;

	bloom_check_stored(bf_head_size(bytes, size, &head_size));
	head =
		memcpy(MemoryContextAlloc(cache->context, head_size), bytes, head_size);
	bloom_check_stored(bf_read(&filter, head, size, &memory));
	filter.tables.bytes = bytes;
	if (cache->head != NULL)
	{
		pfree(cache->head);
		pfree(cache->inline_filter.filter.root);
	}
	cache->inline_filter =
		(OpenFilter){.filter = filter, .shape = bf_shape_of(&filter)};
	cache->head = head;
	cache->head_size = head_size;
	cache->size = size;
	return &cache->inline_filter;
}

/* Caches in one context share what they fetch, so give the query's. */
void
filter_cache_init(FilterCache *cache, MemoryContext context)
{
	*cache = (FilterCache){.context = context, .size = SIZE_MAX};
}

OpenFilter *
filter_cache_miss(FilterCache *cache, struct varlena *value)
{
	if (VARATT_IS_EXTERNAL_ONDISK(value) || VARATT_IS_COMPRESSED(value))
	{
		if (cache->store == NULL)
			cache->store = filter_store_of(cache->context);
		return filter_store_open(cache->store, value, &cache->pinned);
	}
	if (VARATT_IS_EXTERNAL(value))
		return filter_cache_open(cache,
								 PointerGetDatum(detoast_external_attr(value)));
	return open_inline(cache, value);
}
