/*
 * cache.c
 *		Opening the filters that one call site probes, without fetching or
 *		checking them again for every row.
 *
 * A large stored filter arrives as a TOAST pointer.  That names one immutable
 * value, since an update writes a new one, so it is a sound cache key.  At
 * first only the head is read, and each probe fetches the slices it needs.
 * Once those have cost as much as the whole would, the whole is fetched.  No
 * pattern of use then pays more than twice what the better choice would have.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heaptoast.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "type/cache.h"

/* A slice costs an index search: about as much as reading this much on. */
#define SLICE_COST (4 * TOAST_MAX_CHUNK_SIZE)

#define WHOLE_STEP (512 * TOAST_MAX_CHUNK_SIZE)

/* Kept beside the filter in use, unless work_mem allows more. */
#define MIN_BUDGET_KB (64 * 1024)

typedef struct StoredKey
{
	Oid toast_table;
	Oid value;
} StoredKey;

typedef struct StoredFilter
{
	StoredKey key;
	dlist_node recency;
	char pointer[TOAST_POINTER_SIZE];
	size_t size;
	bool is_open; /* false if an error cut its opening short */
	OpenFilter open;
	BfReader reader;

	FilterCache *cache;
	void *bytes;		   /* the head, or the whole */
	struct varlena *slice; /* the last one fetched */
	size_t slice_costs;
	size_t memory;
} StoredFilter;

static void
release(void *pointer)
{
	if (pointer != NULL)
		pfree(pointer);
}

/* Check a head, and only then put it in place of the last. */
static void
read_head(OpenFilter *open, const uint8 *head, size_t size,
		  MemoryContext context)
{
	BfMemory memory = bloom_memory(context);
	BfFilter filter;

	bloom_check_stored(bf_read(&filter, head, size, &memory));
	release(open->filter.root);
	*open = (OpenFilter){.filter = filter, .shape = bf_shape_of(&filter)};
}

static OpenFilter *
open_inline(FilterCache *cache, struct varlena *value)
{
	const uint8 *bytes = (const uint8 *) VARDATA_ANY(value);
	size_t size = VARSIZE_ANY_EXHDR(value);
	size_t head_size;
	uint8 *head;

	bloom_check_stored(bf_head_size(bytes, size, &head_size));
	head =
		memcpy(MemoryContextAlloc(cache->context, head_size), bytes, head_size);
	read_head(&cache->inline_filter, head, size, cache->context);
	release(cache->head);
	cache->head = head;
	cache->head_size = head_size;
	cache->size = size;
	cache->inline_filter.filter.tables.bytes = bytes;
	return &cache->inline_filter;
}

static OpenFilter *
open_compressed(FilterCache *cache, struct varlena *value)
{
	if (cache->compressed == NULL ||
		VARSIZE(value) != VARSIZE(cache->compressed) ||
		memcmp(value, cache->compressed, VARSIZE(value)) != 0)
	{
		MemoryContext previous = MemoryContextSwitchTo(cache->context);
		struct varlena *expanded = detoast_attr(value);
		struct varlena *compressed =
			memcpy(palloc(VARSIZE(value)), value, VARSIZE(value));

		MemoryContextSwitchTo(previous);
		release(cache->compressed);
		release(cache->expanded);
		cache->compressed = compressed;
		cache->expanded = expanded;
	}
	return filter_cache_open(cache, PointerGetDatum(cache->expanded));
}

static void
drop_slice(StoredFilter *stored)
{
	release(stored->slice);
	stored->slice = NULL;
}

static const uint8_t *
fetch_slice(BfReader *reader, uint64_t offset, size_t length)
{
	StoredFilter *stored =
		(StoredFilter *) ((char *) reader - offsetof(StoredFilter, reader));
	MemoryContext previous = MemoryContextSwitchTo(stored->cache->context);

	CHECK_FOR_INTERRUPTS();
	drop_slice(stored);
	stored->slice = detoast_attr_slice((struct varlena *) stored->pointer,
									   (int32) offset, (int32) length);
	stored->slice_costs += SLICE_COST;
	MemoryContextSwitchTo(previous);
	if (VARSIZE(stored->slice) - VARHDRSZ != length)
		bloom_check_stored(BF_TRUNCATED);
	return (const uint8 *) VARDATA(stored->slice);
}

static void
evict(FilterCache *cache, StoredFilter *stored)
{
	cache->stored_memory -= stored->memory;
	drop_slice(stored);
	release(stored->bytes);
	release(stored->open.filter.root);
	dlist_delete(&stored->recency);
	hash_search(cache->stored, &stored->key, HASH_REMOVE, NULL);
}

/* Make "bytes", an allocation of "size" with the head at "head", its own. */
static void
adopt(StoredFilter *stored, void *bytes, size_t size, const uint8 *head)
{
	FilterCache *cache = stored->cache;
	size_t budget = (size_t) Max(work_mem, MIN_BUDGET_KB) * 1024;

	read_head(&stored->open, head, stored->size, cache->context);
	drop_slice(stored);
	release(stored->bytes);
	stored->bytes = bytes;

	cache->stored_memory -= stored->memory;
	stored->memory = sizeof(StoredFilter) + size +
					 (size_t) stored->open.filter.root->nodes * sizeof(BfNode);
	cache->stored_memory += stored->memory;
	while (cache->stored_memory - stored->memory > budget)
		evict(cache,
			  dlist_tail_element(StoredFilter, recency, &cache->recency));
}

/* Placed so that the first table starts a cache line. */
static void
fetch_whole(StoredFilter *stored)
{
	size_t head_size = (size_t) stored->open.filter.tables.offset;
	uint8 *bytes = MemoryContextAlloc(stored->cache->context,
									  stored->size + BF_CACHE_LINE);
	uint8 *head = bf_align(bytes + head_size) - head_size;

	for (size_t done = 0; done < stored->size; done += WHOLE_STEP)
	{
		size_t length = Min(WHOLE_STEP, stored->size - done);

		memcpy(head + done, fetch_slice(&stored->reader, done, length), length);
	}
	adopt(stored, bytes, stored->size, head);
}

/* A compressed value has to be expanded from its start, so take it all. */
static void
fetch_compressed(StoredFilter *stored)
{
	MemoryContext previous = MemoryContextSwitchTo(stored->cache->context);
	struct varlena *whole = detoast_attr((struct varlena *) stored->pointer);

	MemoryContextSwitchTo(previous);
	stored->size = VARSIZE(whole) - VARHDRSZ;
	adopt(stored, whole, stored->size, (const uint8 *) VARDATA(whole));
}

static void
fetch_head(StoredFilter *stored)
{
	size_t fetched = Min(stored->size, TOAST_MAX_CHUNK_SIZE);
	const uint8 *start = fetch_slice(&stored->reader, 0, fetched);
	size_t head_size;
	uint8 *head;

	bloom_check_stored(bf_head_size(start, stored->size, &head_size));
	if (head_size > fetched)
		start = fetch_slice(&stored->reader, 0, head_size);
	head = memcpy(MemoryContextAlloc(stored->cache->context, head_size), start,
				  head_size);
	adopt(stored, head, head_size, head);
	stored->open.filter.tables =
		(BfSource){.reader = &stored->reader, .offset = head_size};
}

static StoredFilter *
find_stored(FilterCache *cache, struct varlena *value)
{
	struct varatt_external pointer;
	StoredFilter *stored;
	StoredKey key;
	bool found;

	if (cache->stored == NULL)
	{
		HASHCTL control = {.keysize = sizeof(StoredKey),
						   .entrysize = sizeof(StoredFilter),
						   .hcxt = cache->context};

		cache->stored = hash_create("stored bloom filters", 8, &control,
									HASH_ELEM | HASH_BLOBS | HASH_CONTEXT);
	}
	VARATT_EXTERNAL_GET_POINTER(pointer, value);
	key = (StoredKey){pointer.va_toastrelid, pointer.va_valueid};
	stored = hash_search(cache->stored, &key, HASH_FIND, NULL);
	if (stored != NULL && stored->is_open &&
		memcmp(stored->pointer, value, TOAST_POINTER_SIZE) == 0)
	{
		dlist_move_head(&cache->recency, &stored->recency);
		return stored;
	}
	if (stored != NULL)
		evict(cache, stored);

	stored = hash_search(cache->stored, &key, HASH_ENTER, &found);
	*stored = (StoredFilter){.key = key,
							 .size = (size_t) pointer.va_rawsize - VARHDRSZ,
							 .reader = {fetch_slice},
							 .cache = cache};
	memcpy(stored->pointer, value, TOAST_POINTER_SIZE);
	dlist_push_head(&cache->recency, &stored->recency);
	if (VARATT_EXTERNAL_GET_EXTSIZE(pointer) < stored->size)
		fetch_compressed(stored);
	else
		fetch_head(stored);
	stored->is_open = true;
	return stored;
}

static OpenFilter *
open_stored(FilterCache *cache, struct varlena *value)
{
	StoredFilter *stored =
		dlist_is_empty(&cache->recency)
			? NULL
			: dlist_head_element(StoredFilter, recency, &cache->recency);

	if (stored == NULL || !stored->is_open ||
		memcmp(stored->pointer, value, TOAST_POINTER_SIZE) != 0)
		stored = find_stored(cache, value);
	if (stored->open.filter.tables.reader != NULL &&
		stored->slice_costs >= stored->size)
		fetch_whole(stored);
	return &stored->open;
}

void
filter_cache_init(FilterCache *cache, MemoryContext context)
{
	*cache = (FilterCache){.context = context, .size = SIZE_MAX};
	dlist_init(&cache->recency);
}

OpenFilter *
filter_cache_miss(FilterCache *cache, struct varlena *value)
{
	if (VARATT_IS_EXTERNAL_ONDISK(value))
		return open_stored(cache, value);
	if (VARATT_IS_EXTERNAL(value))
		return filter_cache_open(cache,
								 PointerGetDatum(detoast_external_attr(value)));
	return VARATT_IS_COMPRESSED(value) ? open_compressed(cache, value)
									   : open_inline(cache, value);
}
