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

/* Sparse filters of one shape differ only at the end of their heads. */
static bool
reopen_sparse(FilterCache *cache, struct varlena *value)
{
	BfFilter *filter = &cache->inline_filter.filter;
	const uint8 *bytes = (const uint8 *) VARDATA_ANY(value);
	size_t size = VARSIZE_ANY_EXHDR(value);
	size_t shared = bf_dense_head_size(filter);

	if (!bf_is_sparse(filter) || size < cache->head_size ||
		memcmp(bytes, cache->head, shared) != 0)
		return false;

	/* After an error, no value must be taken for the one that was here. */
	cache->size = SIZE_MAX;
	bloom_check_stored(bf_read_sparse_header(filter, bytes, size));
	memcpy(cache->head + shared, bytes + shared, BF_SPARSE_HEADER_SIZE);
	filter->tables.bytes = bytes;
	cache->size = size;
	return true;
}

static OpenFilter *
open_in_store(FilterCache *cache, struct varlena *value)
{
	if (cache->store == NULL)
		cache->store = filter_store_of(cache->context);
	return filter_store_open(cache->store, value, &cache->pinned);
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
		return open_in_store(cache, value);
	if (VARATT_IS_EXTERNAL(value))
		return filter_cache_open(cache,
								 PointerGetDatum(detoast_external_attr(value)));
	return reopen_sparse(cache, value) ? &cache->inline_filter
									   : open_inline(cache, value);
}

/*
 * Open a filter in its dense form, of which a query keeps one copy.  The result
 * is valid until the cache's next call.
 */
OpenFilter *
filter_cache_expand(FilterCache *cache, Datum datum)
{
	struct varlena *value = (struct varlena *) DatumGetPointer(datum);
	OpenFilter *open;

	if (VARATT_IS_EXTERNAL(value) && !VARATT_IS_EXTERNAL_ONDISK(value))
		value = detoast_external_attr(value);
	open = open_in_store(cache, value);
	filter_store_expand(cache->pinned);
	return open;
}
