/*
 * hash_tuples.c
 *		Looking into the table of a hash join that has returned a row.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "exec/batch/hash_tuples.h"
#include "exec/batch/vector.h"
#include "exec/scan/rows.h"

/* The values of hj_JoinState that follow a row with an outer part. */
#define HJ_NEED_NEW_OUTER 2
#define HJ_SCAN_BUCKET 3

/* How many buckets ahead their first tuples are fetched into the cache. */
#define BUCKETS_AHEAD 16

typedef struct Listing
{
	HashJoinTable table;
	TupleTaker take;
	void *argument;
	MemoryContext copies; /* of the tuples from files */
	int count;
	HeapTupleHeader tuples[Min(PAGE_ROWS, BATCH_ROWS)];
} Listing;

static inline HashJoinTuple
first_in_bucket(HashJoinTable table, int bucket)
{
	if (table->parallel_state == NULL)
		return table->buckets.unshared[bucket];
	return dsa_get_address(
		table->area, dsa_pointer_atomic_read(&table->buckets.shared[bucket]));
}

static inline HashJoinTuple
next_in_bucket(HashJoinTable table, HashJoinTuple tuple)
{
	return table->parallel_state == NULL
			   ? tuple->next.unshared
			   : dsa_get_address(table->area, tuple->next.shared);
}

/* Has the join done with its last outer row? */
bool
hash_join_is_between_rows(const HashJoinState *join)
{
	HashJoinTuple tuple = join->hj_CurTuple;

	if (join->hj_JoinState != HJ_SCAN_BUCKET)
		return join->hj_JoinState == HJ_NEED_NEW_OUTER;
	while ((tuple = next_in_bucket(join->hj_HashTable, tuple)) != NULL)
	{
		if (tuple->hashvalue == join->hj_CurHashValue)
			return false;
	}
	return true;
}

static bool
hand_over(Listing *listing)
{
	bool goes_on =
		listing->take(listing->argument, listing->tuples, listing->count);

	CHECK_FOR_INTERRUPTS();
	listing->count = 0;
	MemoryContextReset(listing->copies);
	return goes_on;
}

static inline bool
list_tuple(Listing *listing, MinimalTuple tuple)
{
	listing->tuples[listing->count++] =
		(HeapTupleHeader) ((char *) tuple - MINIMAL_TUPLE_OFFSET);
	return listing->count < (int) lengthof(listing->tuples) ||
		   hand_over(listing);
}

static inline bool
list_bucket(Listing *listing, HashJoinTuple tuple)
{
	for (; tuple != NULL; tuple = next_in_bucket(listing->table, tuple))
	{
		if (!list_tuple(listing, HJTUPLE_MINTUPLE(tuple)))
			return false;
	}
	return true;
}

static void
read_exactly(BufFile *file, void *bytes, Size size)
{
	if (BufFileRead(file, bytes, size) != size)
		ereport(ERROR, errcode(ERRCODE_IO_ERROR),
				errmsg("could not read from a temporary file of a hash join"));
}

/*
 * Each tuple follows its hash value.  The file is left where it was, at its
 * end.
 */
static bool
list_file(Listing *listing, BufFile *file)
{
	uint32 hash_and_size[2];
	bool goes_on = true;
	int segment;
	off_t offset;

	BufFileTell(file, &segment, &offset);
	if (BufFileSeek(file, 0, 0, SEEK_SET) != 0)
		elog(ERROR, "could not rewind a temporary file of a hash join");
	while (goes_on &&
		   BufFileRead(file, hash_and_size, sizeof(hash_and_size)) > 0)
	{
		MinimalTuple tuple =
			MemoryContextAlloc(listing->copies, hash_and_size[1]);

		tuple->t_len = hash_and_size[1];
		read_exactly(file, (char *) tuple + sizeof(uint32),
					 tuple->t_len - sizeof(uint32));
		goes_on = list_tuple(listing, tuple);
	}
	if (BufFileSeek(file, segment, offset, SEEK_SET) != 0)
		elog(ERROR, "could not seek in a temporary file of a hash join");
	return goes_on;
}

/*
 * Hand all inner rows to "take"; those of one key in the order in which the
 * join would find them, unless it has spilled.  In that case it must be at its
 * first batch, and not be shared.  False if "take" has stopped us.
 */
bool
hash_table_list_tuples(HashJoinTable table, TupleTaker take, void *argument)
{
	Listing listing = {table, take, argument,
					   AllocSetContextCreate(CurrentMemoryContext,
											 "spilled tuples",
											 ALLOCSET_DEFAULT_SIZES)};
	bool goes_on = true;

	Assert(table->nbatch == 1 ||
		   (table->curbatch == 0 && table->parallel_state == NULL));
	for (int i = 0; i < table->nbuckets && goes_on; i++)
	{
		if (i + BUCKETS_AHEAD < table->nbuckets)
			__builtin_prefetch(first_in_bucket(table, i + BUCKETS_AHEAD));
		goes_on = list_bucket(&listing, first_in_bucket(table, i));
	}
	for (int i = 0; table->skewEnabled && i < table->nSkewBuckets && goes_on;
		 i++)
		goes_on = list_bucket(
			&listing, table->skewBucket[table->skewBucketNums[i]]->tuples);
	for (int i = 1; i < table->nbatch && goes_on; i++)
		goes_on = table->innerBatchFile[i] == NULL ||
				  list_file(&listing, table->innerBatchFile[i]);
	goes_on = goes_on && hand_over(&listing);
	MemoryContextDelete(listing.copies);
	return goes_on;
}
