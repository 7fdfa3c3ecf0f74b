/*
 * statement_table.c
 *		The rows of bloom_statements, in shared memory.
 *
 * Adding or removing a row takes the table's lock exclusively.  Reading or
 * changing one takes it shared, and the row's own spinlock.
 *
 * Every statement is looked for when it is planned, and most have no row.  So a
 * counting filter stands before the table, and answers them without a lock.
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/atomics.h"
#include "storage/lwlock.h"
#include "storage/shmem.h"
#include "storage/spin.h"
#include "utils/timestamp.h"

#include "stats/statement_table.h"
#include "stats/stats.h"

#define TRANCHE "bloomfilter"

/* Of the statements without a row, at most one in so many takes the lock. */
#define SLOTS_A_ROW 32

/* More runs than these give a row no stronger claim to its place. */
#define STRONGEST_CLAIM 100

int bloom_max_statements = DEFAULT_STATEMENTS;

typedef struct Entry
{
	StatementRow row; /* begins with the key */
	int64 claim;	  /* see evict_one() */
	slock_t mutex;
} Entry;

typedef struct SharedTable
{
	LWLock *lock;
	int64 evicted_claim;

	/* How many rows have a query id that falls into each slot. */
	pg_atomic_uint32 slots[FLEXIBLE_ARRAY_MEMBER];
} SharedTable;

static SharedTable *shared = NULL;
static HTAB *entries = NULL;

static uint32
slot_count(void)
{
	return (uint32) bloom_max_statements * SLOTS_A_ROW;
}

/* A query id is a hash already. */
static pg_atomic_uint32 *
slot_of(const StatementKey *key)
{
	return &shared->slots[(uint32) key->query_id % slot_count()];
}

static Size
shared_size(void)
{
	return offsetof(SharedTable, slots) +
		   slot_count() * sizeof(pg_atomic_uint32);
}

void
statement_table_request(void)
{
	RequestAddinShmemSpace(
		add_size(shared_size(),
				 hash_estimate_size(bloom_max_statements, sizeof(Entry))));
	RequestNamedLWLockTranche(TRANCHE, 1);
}

void
statement_table_create(void)
{
	HASHCTL layout = {.keysize = sizeof(StatementKey),
					  .entrysize = sizeof(Entry)};
	bool found;

	LWLockAcquire(AddinShmemInitLock, LW_EXCLUSIVE);
	shared = ShmemInitStruct("bloomfilter", shared_size(), &found);
	if (!found)
	{
		shared->lock = &GetNamedLWLockTranche(TRANCHE)->lock;
		shared->evicted_claim = 0;
		for (uint32 slot = 0; slot < slot_count(); slot++)
			pg_atomic_init_u32(&shared->slots[slot], 0);
	}
	entries =
		ShmemInitHash("bloomfilter statements", bloom_max_statements,
					  bloom_max_statements, &layout, HASH_ELEM | HASH_BLOBS);
	LWLockRelease(AddinShmemInitLock);
}

bool
statement_table_exists(void)
{
	return shared != NULL;
}

/* That of a statement which is planned or run now. */
StatementKey
statement_key(uint64 query_id)
{
	return (StatementKey){GetUserId(), MyDatabaseId, query_id};
}

static void
remove_entry(const Entry *entry)
{
	pg_atomic_fetch_sub_u32(slot_of(&entry->row.key), 1);
	hash_search(entries, &entry->row.key, HASH_REMOVE, NULL);
}

/*
 * The row with the weakest claim goes.  At each run, a row's claim becomes the
 * number of its runs plus the claim of the last row that went.  So a stream of
 * statements that run once displaces its own kind first, and yet a row that is
 * no longer used is overtaken in the end.
 */
static void
evict_one(void)
{
	HASH_SEQ_STATUS scan;
	const Entry *weakest = NULL;
	const Entry *entry;

	hash_seq_init(&scan, entries);
	while ((entry = hash_seq_search(&scan)) != NULL)
	{
		if (weakest == NULL || entry->claim < weakest->claim)
			weakest = entry;
	}
	if (weakest == NULL)
		return;
	shared->evicted_claim = weakest->claim;
	remove_entry(weakest);
}

static void
renew_claim(Entry *entry)
{
	const SideTotals *sides = entry->row.sides;

	entry->claim = shared->evicted_claim +
				   Min(sides[SIDE_FILTERS].calls + sides[SIDE_CONTROL].calls,
					   STRONGEST_CLAIM);
}

/* Needs the table to itself.  An entry that is there already is kept. */
static Entry *
add_entry(const StatementRow *row)
{
	Entry *entry = hash_search(entries, &row->key, HASH_FIND, NULL);

	if (entry != NULL)
		return entry;
	if (hash_get_num_entries(entries) >= bloom_max_statements)
		evict_one();
	entry = hash_search(entries, &row->key, HASH_ENTER, NULL);
	entry->row = *row;
	renew_claim(entry);
	SpinLockInit(&entry->mutex);
	pg_atomic_fetch_add_u32(slot_of(&row->key), 1);
	return entry;
}

/* Has it a row?  Then this also says whether it has backed off; see BackOff. */
bool
statement_find(const StatementKey *key, double *retry_share)
{
	Entry *entry;

	*retry_share = 0;
	if (pg_atomic_read_u32(slot_of(key)) == 0)
		return false;
	LWLockAcquire(shared->lock, LW_SHARED);
	entry = hash_search(entries, key, HASH_FIND, NULL);
	if (entry != NULL)
	{
		SpinLockAcquire(&entry->mutex);
		*retry_share = entry->row.back_off.retry_share;
		SpinLockRelease(&entry->mutex);
	}
	LWLockRelease(shared->lock);
	return entry != NULL;
}

/*
 * A run that was cancelled is in no mean, as in pg_stat_statements.  But it
 * counts for backing off: else a statement that filters push past its timeout
 * would never be seen to be slower.
 */
static void
add_run(StatementRow *row, const Measurement *run)
{
	SideTotals *totals = &row->sides[run->side];

	back_off_add_run(&row->back_off, run->side, run->time);
	if (run->was_cancelled)
	{
		totals->cancelled++;
		return;
	}
	totals->calls++;
	totals->time += run->time;
	totals->longest = Max(totals->longest, run->time);
	row->edited_calls += run->was_edited;
	row->repriced_calls += run->was_repriced;
	outcome_add(&row->outcome, &run->outcome);
}

void
statement_record(const Measurement *run)
{
	Entry *entry;

	LWLockAcquire(shared->lock, LW_SHARED);
	entry = hash_search(entries, &run->key, HASH_FIND, NULL);
	if (entry == NULL)
	{
		StatementRow row = {.key = run->key, .since = GetCurrentTimestamp()};

		LWLockRelease(shared->lock);
		LWLockAcquire(shared->lock, LW_EXCLUSIVE);
		entry = add_entry(&row);
	}
	SpinLockAcquire(&entry->mutex);
	add_run(&entry->row, run);
	renew_claim(entry);
	SpinLockRelease(&entry->mutex);
	LWLockRelease(shared->lock);
}

/* A process that was killed may have left a spinlock taken. */
static StatementRow *
copy_rows(int *count, bool takes_spinlocks)
{
	StatementRow *rows =
		palloc((Size) hash_get_num_entries(entries) * sizeof(StatementRow));
	HASH_SEQ_STATUS scan;
	Entry *entry;

	*count = 0;
	hash_seq_init(&scan, entries);
	while ((entry = hash_seq_search(&scan)) != NULL)
	{
		if (takes_spinlocks)
			SpinLockAcquire(&entry->mutex);
		rows[(*count)++] = entry->row;
		if (takes_spinlocks)
			SpinLockRelease(&entry->mutex);
	}
	return rows;
}

StatementRow *
statements_copy(int *count)
{
	StatementRow *rows;

	LWLockAcquire(shared->lock, LW_SHARED);
	rows = copy_rows(count, true);
	LWLockRelease(shared->lock);
	return rows;
}

/* A zero in the pattern matches anything. */
void
statements_forget(const StatementKey *pattern)
{
	HASH_SEQ_STATUS scan;
	const Entry *entry;

	LWLockAcquire(shared->lock, LW_EXCLUSIVE);
	hash_seq_init(&scan, entries);
	while ((entry = hash_seq_search(&scan)) != NULL)
	{
		const StatementKey *key = &entry->row.key;

		if ((pattern->user == 0 || pattern->user == key->user) &&
			(pattern->database == 0 || pattern->database == key->database) &&
			(pattern->query_id == 0 || pattern->query_id == key->query_id))
			remove_entry(entry);
	}
	LWLockRelease(shared->lock);
}

void
statement_restore(const StatementRow *row)
{
	add_entry(row);
}

StatementRow *
statements_copy_unlocked(int *count)
{
	return copy_rows(count, false);
}
