/*
 * spill.c
 *		What does not fit in a look-up table: records on disk, found by hash.
 */
#include "postgres.h"

#include "lib/binaryheap.h"
#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "exec/summary/spill.h"
#include "exec/summary/summary.h"

/* So many runs of one level are merged into one of the next. */
#define MERGED_RUNS 16

/* Reading fewer bytes than these takes no less time. */
#define SHORTEST_STRIDE 512

/* One more read takes as long as merging so many bytes. */
#define BYTES_A_READ 512

#define LARGEST_BUFFER ((Size) 64 * 1024)
#define MOST_MEMORY ((Size) 256 * 1024 * 1024)

/* Staged records are named by where they end up: never at 0. */
#define NOT_STAGED 0

/* It precedes a staged record.  A bucket's records form a ring. */
typedef uint64 StagedLink;

struct Spill
{
	MemoryContext context;
	Size memory;

	uint8 *filter; /* of the hashes in the runs */
	uint64 filter_blocks;

	char *staging;
	uint32 staging_size;
	uint32 staged_size;
	uint32 staged_count;
	uint32 *last_staged; /* by bucket */
	uint32 bucket_count;

	List *runs; /* the oldest first */
	off_t disk_size;
	double extra_reads; /* since they were last merged into one */
};

#define ST_SORT sort_places
#define ST_ELEMENT_TYPE uint64
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/*
 * Our files would count towards a limit, and could so make a statement fail
 * that finishes without them.
 */
bool
spill_is_allowed(void)
{
	return temp_file_limit < 0;
}

/*
 * Of the memory, 8 sixteenths go to the Bloom filter, 5 to staged records and
 * their buckets, 2 to the fences, and 1 to sorting or merging.
 */
Spill *
spill_create(Size memory)
{
	MemoryContext context = AllocSetContextCreate(
		CurrentMemoryContext, "bloomfilter spill", ALLOCSET_SMALL_SIZES);
	Spill *spill = MemoryContextAllocZero(context, sizeof(Spill));

	spill->context = context;
	spill->memory = memory = Max(Min(memory, MOST_MEMORY), 2 * (Size) BLCKSZ);
	spill->filter_blocks = memory / 2 / BF_BLOCK_BYTES;
	spill->filter = bf_align(MemoryContextAllocZero(
		context, bloom_front_size(spill->filter_blocks)));
	spill->staging_size = (uint32) (memory * 9 / 32);
	spill->staging = MemoryContextAlloc(context, spill->staging_size);
	spill->bucket_count = (uint32) (memory / 32 / sizeof(uint32));
	spill->last_staged =
		MemoryContextAllocZero(context, spill->bucket_count * sizeof(uint32));
	return spill;
}

void
spill_free(Spill *spill)
{
	ListCell *cell;

	foreach(cell, spill->runs)
		run_free(lfirst(cell));
	MemoryContextDelete(spill->context);
}

Size
spill_memory_size(const Spill *spill)
{
	return spill->memory;
}

int64
spill_disk_size(const Spill *spill)
{
	return spill->disk_size;
}

static inline Record *
staged_record(const Spill *spill, uint32 place)
{
	return (Record *) (spill->staging + place);
}

static inline StagedLink *
staged_link(const Spill *spill, uint32 place)
{
	return (StagedLink *) (spill->staging + place) - 1;
}

static inline uint32 *
bucket_of(const Spill *spill, uint32 hash)
{
	return &spill->last_staged[((uint64) hash * spill->bucket_count) >> 32];
}

static Size
buffer_size(const Spill *spill)
{
	return Min(spill->memory / 16 / MERGED_RUNS + SHORTEST_STRIDE,
			   LARGEST_BUFFER);
}

/* The more there is on disk, the further apart a new run's fences are. */
static void
begin_run(const Spill *spill, RunWriter *writer, off_t size)
{
	off_t fences = (off_t) (spill->memory / 16 / FENCE_SIZE);

	run_begin_writing(writer, size,
					  Max(SHORTEST_STRIDE, spill->disk_size / fences),
					  (int) Min(spill->memory / 16, LARGEST_BUFFER));
}

typedef struct MergeInput
{
	RunReader reader;
	const Record *record;
} MergeInput;

/* The heap puts the greatest first.  Of equal hashes, the older must lead. */
static int
compare_inputs(Datum a, Datum b, void *context)
{
	const MergeInput *left = (MergeInput *) DatumGetPointer(a);
	const MergeInput *right = (MergeInput *) DatumGetPointer(b);

	if (left->record->hash != right->record->hash)
		return left->record->hash < right->record->hash ? 1 : -1;
	return left < right ? 1 : -1;
}

/* Merge the newest runs, from this one on. */
static void
merge_runs(Spill *spill, int first)
{
	int count = list_length(spill->runs) - first;
	MergeInput *inputs = palloc0((Size) count * sizeof(MergeInput));
	binaryheap *heap = binaryheap_allocate(count, compare_inputs, NULL);
	RunWriter writer;
	off_t size = 0;

	for (int i = 0; i < count; i++)
	{
		const SortedRun *run = list_nth(spill->runs, first + i);

		inputs[i].reader.context = spill->context;
		run_seek_start(&inputs[i].reader, run, buffer_size(spill));
		inputs[i].record = run_read(&inputs[i].reader);
		binaryheap_add(heap, PointerGetDatum(&inputs[i]));
		size += run->size;
	}
	begin_run(spill, &writer, size);
	writer.run->level = inputs[0].reader.run->level + 1;
	while (!binaryheap_empty(heap))
	{
		MergeInput *input =
			(MergeInput *) DatumGetPointer(binaryheap_first(heap));

		run_write(&writer, input->record);
		if ((input->record = run_read(&input->reader)) != NULL)
			binaryheap_replace_first(heap, PointerGetDatum(input));
		else
			binaryheap_remove_first(heap);
	}
	for (int i = 0; i < count; i++)
	{
		pfree(inputs[i].reader.buffer);
		run_free(list_nth(spill->runs, first + i));
	}
	spill->runs =
		lappend(list_truncate(spill->runs, first), run_end_writing(&writer));
	binaryheap_free(heap);
	pfree(inputs);
}

static bool
has_full_level(const Spill *spill)
{
	int first = list_length(spill->runs) - MERGED_RUNS;

	return first >= 0 && ((SortedRun *) list_nth(spill->runs, first))->level ==
							 ((SortedRun *) llast(spill->runs))->level;
}

static void
write_staged(Spill *spill)
{
	MemoryContext previous = MemoryContextSwitchTo(spill->context);
	uint64 *places = palloc(spill->staged_count * sizeof(uint64));
	off_t size =
		spill->staged_size - (off_t) (spill->staged_count * sizeof(StagedLink));
	uint32 place = sizeof(StagedLink);
	RunWriter writer;

	for (uint32 i = 0; i < spill->staged_count; i++)
	{
		const Record *record = staged_record(spill, place);

		places[i] = (uint64) record->hash << 32 | place;
		place += record_length(record->size) + sizeof(StagedLink);
	}
	sort_places(places, spill->staged_count);
	spill->disk_size += size;
	begin_run(spill, &writer, size);
	for (uint32 i = 0; i < spill->staged_count; i++)
		run_write(&writer, staged_record(spill, (uint32) places[i]));
	spill->runs = lappend(spill->runs, run_end_writing(&writer));

	/* Together, so that their cache misses overlap. */
	for (uint32 i = 0; i < spill->staged_count; i++)
		places[i] = widen_hash((uint32) (places[i] >> 32));
	bf_kernel->add(spill->filter, spill->filter_blocks, (uint64_t *) places,
				   spill->staged_count);
	pfree(places);

	spill->staged_size = spill->staged_count = 0;
	memset(spill->last_staged, 0, spill->bucket_count * sizeof(uint32));
	while (has_full_level(spill))
		merge_runs(spill, list_length(spill->runs) - MERGED_RUNS);
	MemoryContextSwitchTo(previous);
}

/* This hash is about to be sought. */
void
spill_prefetch(const Spill *spill, uint32 hash)
{
	__builtin_prefetch(spill->filter +
					   bf_block_offset(widen_hash(hash), spill->filter_blocks));
	__builtin_prefetch(bucket_of(spill, hash));
}

/* False if the record is too large even for that. */
bool
spill_add(Spill *spill, uint32 hash, const void *payload, Size size)
{
	Size length = sizeof(StagedLink) + record_length(size);
	uint32 *last = bucket_of(spill, hash);
	uint32 place;
	Record *record;

	if (length > spill->staging_size)
		return false;
	if (spill->staged_size + length > spill->staging_size)
		write_staged(spill);
	place = spill->staged_size + sizeof(StagedLink);
	record = staged_record(spill, place);
	*record = (Record){hash, (uint32) size};
	memcpy((char *) record_payload(record), payload, size);
	memset((char *) record_payload(record) + size, 0, MAXALIGN(size) - size);
	spill->staged_size += length;
	spill->staged_count++;

	*staged_link(spill, place) =
		*last != NOT_STAGED ? *staged_link(spill, *last) : place;
	if (*last != NOT_STAGED)
		*staged_link(spill, *last) = place;
	*last = place;
	return true;
}

/* Between searches: merge all runs, if that would have paid by now. */
void
spill_tidy(Spill *spill)
{
	MemoryContext previous;

	if (list_length(spill->runs) < 2 ||
		spill->extra_reads * BYTES_A_READ < (double) spill->disk_size / 4)
		return;
	previous = MemoryContextSwitchTo(spill->context);
	merge_runs(spill, 0);
	spill->extra_reads = 0;
	MemoryContextSwitchTo(previous);
}

static void
enter_run(SpillCursor *cursor, int run)
{
	const Spill *spill = cursor->spill;
	uint32 last = *bucket_of(spill, cursor->hash);

	cursor->run = run;
	if (run < list_length(spill->runs))
		run_seek_hash(&cursor->reader, list_nth(spill->runs, run), cursor->hash,
					  LARGEST_BUFFER / 4);
	else
		cursor->staged = last != NOT_STAGED ? (uint32) *staged_link(spill, last)
											: NOT_STAGED;
}

/* A new cursor is zeroed.  It can be used again, as long as the spill lasts. */
void
spill_seek(Spill *spill, uint32 hash, SpillCursor *cursor)
{
	cursor->spill = spill;
	cursor->hash = hash;
	cursor->reader.context = spill->context;
	if (bf_kernel->contains(spill->filter, spill->filter_blocks,
							widen_hash(hash)))
	{
		spill->extra_reads += Max(list_length(spill->runs) - 1, 0);
		enter_run(cursor, 0);
	}
	else
		enter_run(cursor, list_length(spill->runs));
}

/* The next record of the cursor's hash, or NULL.  It lasts until the next. */
const Record *
spill_next(SpillCursor *cursor)
{
	const Spill *spill = cursor->spill;

	while (cursor->run < list_length(spill->runs))
	{
		const Record *record = run_read(&cursor->reader);

		if (record == NULL || record->hash > cursor->hash)
			enter_run(cursor, cursor->run + 1);
		else if (record->hash == cursor->hash)
			return record;
	}
	while (cursor->staged != NOT_STAGED)
	{
		const Record *record = staged_record(spill, cursor->staged);

		cursor->staged = cursor->staged == *bucket_of(spill, cursor->hash)
							 ? NOT_STAGED
							 : (uint32) *staged_link(spill, cursor->staged);
		if (record->hash == cursor->hash)
			return record;
	}
	return NULL;
}
