/*
 * store.c
 *		The filters that a query has had to fetch or expand, one copy of each.
 *
 * A large stored filter arrives as a TOAST pointer.  That names one immutable
 * value, since an update writes a new one, so it is a sound cache key.  At
 * first only the head is read, and each probe fetches the slices it needs.
 * Once those have cost as much as the whole would, the whole is fetched.  No
 * pattern of use then reads much over twice what the better choice would have.
 * In the same way, a sparse filter is expanded once its probes have lost as much
 * time as that takes.
 *
 * A query has a call site for each partition that it scans, so all the sites
 * in one memory context share a store.  Each pins the filter that it opened
 * last, and a pinned filter stays where it is.
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heaptoast.h"
#include "common/hashfn.h"
#include "lib/ilist.h"
#include "miscadmin.h"
#include "utils/hsearch.h"

#include "filter/sparse/sparse.h"
#include "type/store.h"

/* A slice reads up to three levels of an index, and then a page of chunks. */
#define SLICE_COST ((size_t) 4 * EXTERN_TUPLES_PER_PAGE * TOAST_MAX_CHUNK_SIZE)

/* One page of chunks costs hardly more than a head. */
#define SMALL_FILTER (SLICE_COST / 4)

/* What it costs to find bytes in a slice that is at hand. */
#define REREAD_COST 16

#define WHOLE_STEP (512 * TOAST_MAX_CHUNK_SIZE)

/* For the filters that are not pinned, unless work_mem allows more. */
#define MIN_BUDGET_KB (64 * 1024)

struct FilterStore
{
	MemoryContext context;
	dlist_node link;
	MemoryContextCallback forget;

	HTAB *filters;
	dlist_head idle; /* those not pinned, the last used first */
	size_t idle_memory;
};

struct StoredFilter
{
	struct varlena *source; /* hash key: a TOAST pointer, or the value itself */
	FilterStore *store;
	int pins;
	dlist_node idle_link;
	size_t memory;

	bool is_open; /* false if an error cut its opening short */
	OpenFilter open;
	BfReader reader;
	size_t size;

	struct varlena *start; /* at least the head; "open" points into it */
	uint8 *whole;		   /* if that came later */
	struct varlena *slice; /* the last one fetched */
	size_t slice_offset;
	size_t slice_costs;
	size_t whole_cost;
	size_t rereads;
	uint64 probes;
};

/* The newest first. */
static dlist_head stores = DLIST_STATIC_INIT(stores);

static void
release(void *pointer)
{
	if (pointer != NULL)
		pfree(pointer);
}

static void
drop_slice(StoredFilter *stored)
{
	release(stored->slice);
	stored->slice = NULL;
}

static const uint8 *
fetch_slice(StoredFilter *stored, size_t offset, size_t length)
{
	MemoryContext previous = MemoryContextSwitchTo(stored->store->context);

	CHECK_FOR_INTERRUPTS();
	drop_slice(stored);
	stored->slice =
		detoast_attr_slice(stored->source, (int32) offset, (int32) length);
	stored->slice_offset = offset;
	MemoryContextSwitchTo(previous);
	if (VARSIZE(stored->slice) - VARHDRSZ != length)
		bloom_check_stored(BF_TRUNCATED);
	return (const uint8 *) VARDATA(stored->slice);
}

/* Placed so that the first table starts a cache line. */
static void
fetch_whole(StoredFilter *stored)
{
	BfSource *tables = &stored->open.filter.tables;
	size_t done = VARSIZE(stored->start) - VARHDRSZ;
	uint8 *head;

	if (stored->whole == NULL)
	{
		stored->whole = MemoryContextAlloc(stored->store->context,
										   stored->size + BF_CACHE_LINE);
		stored->memory += stored->size;
	}
	head = bf_align(stored->whole + tables->offset) - tables->offset;
	memcpy(head, VARDATA(stored->start), done);
	for (; done < stored->size; done += WHOLE_STEP)
	{
		size_t length = Min(WHOLE_STEP, stored->size - done);

		memcpy(head + done, fetch_slice(stored, done, length), length);
	}
	drop_slice(stored);
	*tables = (BfSource){.bytes = head, .offset = tables->offset};
}

/* NULL unless the slice, which starts at "start", has these bytes. */
static const uint8 *
find_in(struct varlena *slice, size_t start, size_t offset, size_t length)
{
	if (slice == NULL || offset < start ||
		offset + length > start + VARSIZE(slice) - VARHDRSZ)
		return NULL;
	return (const uint8 *) VARDATA(slice) + (offset - start);
}

/*
 * A search of a sorted list reads several entries near its first.  So fetch
 * those too, and the rest of their chunks, which are read in any case.
 */
static const uint8 *
fetch_around(StoredFilter *stored, size_t offset, size_t length)
{
	const size_t chunk = TOAST_MAX_CHUNK_SIZE;
	size_t radius = bf_search_radius(&stored->open.filter);
	size_t from = (offset - Min(offset, radius)) / chunk * chunk;
	size_t to = (size_t) bf_divide_up(offset + length + radius, chunk) * chunk;

	return fetch_slice(stored, from, Min(to, stored->size) - from) +
		   (offset - from);
}

/*
 * One probe can need thousands of slices, so the change to the whole is made
 * here, in its midst.  It goes on calling, with its own copy of the source.
 */
static const uint8_t *
read_for_probe(BfReader *reader, uint64_t offset, size_t length)
{
	StoredFilter *stored =
		(StoredFilter *) ((char *) reader - offsetof(StoredFilter, reader));
	const BfSource *tables = &stored->open.filter.tables;
	const uint8 *bytes;

	if (tables->reader == NULL)
		return tables->bytes + offset;

	bytes = find_in(stored->start, 0, offset, length);
	if (bytes == NULL)
		bytes = find_in(stored->slice, stored->slice_offset, offset, length);

	/* The whole is fetched in place of a slice, or after very many rereads. */
	if (bytes != NULL ? ++stored->rereads > stored->size / REREAD_COST
					  : stored->slice_costs >= stored->whole_cost)
	{
		fetch_whole(stored);
		return tables->bytes + offset;
	}
	if (bytes != NULL)
		return bytes;
	stored->slice_costs += SLICE_COST;
	return fetch_around(stored, offset, length);
}

/* Of a sparse value the whole first chunk is kept, which has its directory. */
static struct varlena *
fetch_head(StoredFilter *stored)
{
	const uint8 *bytes = fetch_slice(stored, 0, TOAST_MAX_CHUNK_SIZE);
	struct varlena *head;
	size_t head_size;

	bloom_check_stored(bf_head_size(bytes, stored->size, &head_size));
	if (head_size > TOAST_MAX_CHUNK_SIZE)
		fetch_slice(stored, 0, head_size);
	else if (bf_is_sparse_form(bytes, stored->size))
	{
		head = stored->slice;
		stored->slice = NULL;
		return head;
	}
	head = memcpy(palloc(VARHDRSZ + head_size), stored->slice,
				  VARHDRSZ + head_size);
	SET_VARSIZE(head, VARHDRSZ + head_size);
	drop_slice(stored);
	return head;
}

/* About how many slices it takes to turn a key down. */
static size_t
slices_a_probe(const BfNode *root)
{
	size_t slices = 0;

	for (const BfNode *node = root; node < root + root->nodes; node++)
	{
		if (node->type == BF_PART)
			slices += node->part.kind == &bf_blocked ? 1 : 2;
	}
	return slices;
}

/*
 * The whole of a sparse filter soon costs less than its slices.  But one probe
 * should not fetch it where the dense form would have given slices.
 */
static size_t
cost_of_whole(const BfFilter *filter, size_t size)
{
	const BfNode *root = filter->root;

	for (const BfNode *node = root; node < root + root->nodes; node++)
	{
		if (node->type == BF_PART && node->part.kind != &bf_blocked)
			size += node->part.layout.hashes * SLICE_COST;
	}
	return Min(size, bf_size(filter));
}

/* A compressed value has to be expanded from its start. */
static bool
is_worth_slicing(struct varlena *value, size_t size)
{
	return VARATT_IS_EXTERNAL_ONDISK(value) && size > SMALL_FILTER &&
		   toast_datum_size(PointerGetDatum(value)) == size;
}

static void
load(StoredFilter *stored)
{
	BfMemory memory = bloom_memory(stored->store->context);
	MemoryContext previous = MemoryContextSwitchTo(stored->store->context);
	BfFilter *filter = &stored->open.filter;
	size_t fetched;

	stored->size =
		toast_raw_datum_size(PointerGetDatum(stored->source)) - VARHDRSZ;
	stored->start = is_worth_slicing(stored->source, stored->size)
						? fetch_head(stored)
						: detoast_attr(stored->source);
	MemoryContextSwitchTo(previous);
	fetched = VARSIZE(stored->start) - VARHDRSZ;
	bloom_check_stored(bf_read(filter, (const uint8 *) VARDATA(stored->start),
							   stored->size, &memory));
	if (fetched < stored->size)
		filter->tables = (BfSource){.reader = &stored->reader,
									.offset = filter->tables.offset};
	stored->open.shape = bf_shape_of(filter);

	/* Counted ahead, so that no probe begins in slices and cannot finish. */
	stored->slice_costs = (slices_a_probe(filter->root) - 1) * SLICE_COST;
	stored->whole_cost = cost_of_whole(filter, stored->size);
	stored->memory = sizeof(StoredFilter) + fetched +
					 (size_t) filter->root->nodes * sizeof(BfNode);
	stored->is_open = true;
}

/* If a pinned filter is sparse, put its tables in the place of its marks. */
void
filter_store_expand(StoredFilter *stored)
{
	BfMemory memory = bloom_memory(stored->store->context);
	BfFilter *filter = &stored->open.filter;
	size_t size = (size_t) filter->root->size;
	uint8 *tables;

	if (!bf_is_sparse(filter))
		return;
	if (filter->tables.reader != NULL)
		fetch_whole(stored);
	tables = bf_allocate(&memory, size + BF_CACHE_LINE);
	bf_draw_list(&filter->marking, &filter->marks, bf_tables(filter),
				 bf_align(tables));
	if (stored->whole != NULL)
	{
		pfree(stored->whole);
		stored->memory -= stored->size;
	}
	stored->whole = tables;
	stored->memory += size;
	*filter = (BfFilter){.family = filter->family,
						 .root = filter->root,
						 .tables = {.bytes = bf_align(tables)}};
}

static void
unload(StoredFilter *stored)
{
	release(stored->slice);
	if (stored->start != stored->source)
		release(stored->start);
	release(stored->whole);
	release(stored->open.filter.root);
}

static void
evict(StoredFilter *stored)
{
	struct varlena *source = stored->source;

	unload(stored);
	hash_search(stored->store->filters, &source, HASH_REMOVE, NULL);
	pfree(source);
}

/* What came whole in its row is cheap to get again, and is not kept. */
static void
unpin(StoredFilter *stored)
{
	FilterStore *store = stored->store;
	size_t budget = (size_t) Max(work_mem, MIN_BUDGET_KB) * 1024;

	if (--stored->pins > 0)
		return;
	if (!VARATT_IS_EXTERNAL(stored->source))
	{
		evict(stored);
		return;
	}
	drop_slice(stored);
	dlist_push_head(&store->idle, &stored->idle_link);
	store->idle_memory += stored->memory;
	while (store->idle_memory > budget)
	{
		stored = dlist_tail_element(StoredFilter, idle_link, &store->idle);
		dlist_delete(&stored->idle_link);
		store->idle_memory -= stored->memory;
		evict(stored);
	}
}

static StoredFilter *
pin(FilterStore *store, struct varlena *value)
{
	StoredFilter *stored = hash_search(store->filters, &value, HASH_FIND, NULL);

	if (stored == NULL)
	{
		BfMemory memory = bloom_memory(store->context);
		struct varlena *source =
			bf_duplicate(&memory, value, VARSIZE_ANY(value));

		stored = hash_search(store->filters, &source, HASH_ENTER, NULL);
		*stored = (StoredFilter){.source = source, .store = store};
	}
	else if (stored->pins == 0)
	{
		dlist_delete(&stored->idle_link);
		store->idle_memory -= stored->memory;
	}
	stored->pins++;
	return stored;
}

static inline bool
same_source(const struct varlena *a, const struct varlena *b)
{
	return VARSIZE_ANY(a) == VARSIZE_ANY(b) &&
		   memcmp(a, b, VARSIZE_ANY(a)) == 0;
}

/*
 * Open a value that is in a TOAST table, or that needs expanding.  It takes the
 * place of the caller's pinned filter, if any, and is valid while it has it.
 */
OpenFilter *
filter_store_open(FilterStore *store, struct varlena *value,
				  StoredFilter **pinned)
{
	StoredFilter *last = *pinned;
	StoredFilter *stored = last;

	if (last == NULL || !same_source(last->source, value))
	{
		*pinned = stored = pin(store, value);
		if (last != NULL)
			unpin(last);
	}
	if (unlikely(!stored->is_open))
	{
		unload(stored);
		*stored = (StoredFilter){.source = stored->source,
								 .store = store,
								 .pins = stored->pins,
								 .reader = {read_for_probe}};
		load(stored);
	}
	if (unlikely(bf_is_worth_expanding(&stored->open.filter, ++stored->probes)))
		filter_store_expand(stored);
	return &stored->open;
}

static uint32
hash_source(const void *key, Size key_size)
{
	const struct varlena *source = *(struct varlena *const *) key;

	return hash_bytes((const unsigned char *) source,
					  (int) VARSIZE_ANY(source));
}

static int
compare_sources(const void *a, const void *b, Size key_size)
{
	return !same_source(*(struct varlena *const *) a,
						*(struct varlena *const *) b);
}

static void
forget_store(void *store)
{
	dlist_delete(&((FilterStore *) store)->link);
}

/* The store lasts until the context is reset or deleted. */
FilterStore *
filter_store_of(MemoryContext context)
{
	HASHCTL control = {.keysize = sizeof(struct varlena *),
					   .entrysize = sizeof(StoredFilter),
					   .hash = hash_source,
					   .match = compare_sources,
					   .hcxt = context};
	FilterStore *store;
	dlist_iter iterator;

	dlist_foreach(iterator, &stores)
	{
		store = dlist_container(FilterStore, link, iterator.cur);
		if (store->context == context)
			return store;
	}
	store = MemoryContextAlloc(context, sizeof(FilterStore));
	*store = (FilterStore){
		.context = context,
		.forget = {.func = forget_store, .arg = store},
		.filters = hash_create("stored bloom filters", 8, &control,
							   HASH_ELEM | HASH_FUNCTION | HASH_COMPARE |
								   HASH_CONTEXT),
	};
	dlist_init(&store->idle);
	dlist_push_head(&stores, &store->link);
	MemoryContextRegisterResetCallback(context, &store->forget);
	return store;
}
