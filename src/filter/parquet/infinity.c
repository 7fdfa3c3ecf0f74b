/*
 * infinity.c
 *		Infinite dates and timestamps in tables that are shared with Parquet.
 *
 * Parquet has no such values, so a writer puts a number at the end of the
 * column's range in their place, whatever its unit.  Writers disagree on that
 * stand-in, and our own hash is of yet another number.  All mean one key.
 */
#include "filter/parquet/infinity.h"

#include "filter/hash.h"

/* What our own hashes add, even to an infinity, which then wraps around. */
#define DAYS_FROM_1970_TO_2000 10957
#define MICROSECONDS_FROM_1970_TO_2000 UINT64_C(946684800000000)

/* Three of the writers', and ours. */
#define MOST_STAND_INS 4

typedef struct StandIns
{
	size_t count;
	int64_t numbers[MOST_STAND_INS - 1];
} StandIns;

/*
 * The first of each is PostgreSQL's own number, which pg_parquet writes as it
 * is.  DuckDB negates the greatest number for -infinity.  The last of a
 * timestamp is the constant of PostgreSQL's JDBC driver, which Debezium writes.
 */
static const StandIns date_stand_ins[] = {
	[BF_PLUS_INFINITY] = {1, {INT32_MAX}},
	[BF_MINUS_INFINITY] = {2, {INT32_MIN, -INT32_MAX}},
};
static const StandIns timestamp_stand_ins[] = {
	[BF_PLUS_INFINITY] = {2, {INT64_MAX, INT64_C(9223372036825200000)}},
	[BF_MINUS_INFINITY] = {3,
						   {INT64_MIN, -INT64_MAX,
							INT64_C(-9223372036832400000)}},
};

static size_t
hash_date_stand_ins(const StandIns *stand_ins, uint64_t *hashes)
{
	size_t count = 0;

	for (; count < stand_ins->count; count++)
		hashes[count] = bf_hash32((uint32_t) stand_ins->numbers[count]);
	hashes[count] =
		bf_hash32((uint32_t) stand_ins->numbers[0] + DAYS_FROM_1970_TO_2000);
	return count + 1;
}

static size_t
hash_timestamp_stand_ins(const StandIns *stand_ins, BfEncoding encoding,
						 uint64_t *hashes)
{
	size_t count = 0;

	for (; count < stand_ins->count; count++)
		hashes[count] = encoding == BF_INT96
							? bf_hash_int96(stand_ins->numbers[count])
							: bf_hash64((uint64_t) stand_ins->numbers[count]);

	/* A table that converts is never given a hash of ours. */
	if (encoding == BF_NATIVE)
		hashes[count++] = bf_hash64((uint64_t) stand_ins->numbers[0] +
									MICROSECONDS_FROM_1970_TO_2000);
	return count;
}

/*
 * The hashes as they go into the table.  Other families than these have none.
 */
static size_t
hash_stand_ins(const BfPart *part, BfFamily family, BfInfinity infinity,
			   uint64_t hashes[MOST_STAND_INS])
{
	if (bf_same_family(family, bf_family("date")))
		return hash_date_stand_ins(&date_stand_ins[infinity], hashes);
	if (bf_same_family(family, bf_family("timestamp")) ||
		bf_same_family(family, bf_family("timestamptz")))
		return hash_timestamp_stand_ins(&timestamp_stand_ins[infinity],
										part->encoding, hashes);
	return 0;
}

bool
bf_finds_stand_in(const BfPart *part, const BfSource *table, BfFamily family,
				  BfInfinity infinity)
{
	uint64_t hashes[MOST_STAND_INS];
	size_t count = hash_stand_ins(part, family, infinity, hashes);
	bool found = false;

	for (size_t i = 0; i < count && !found; i++)
		part->kind->probe(&part->layout, table, &hashes[i], 1, &found);
	return found;
}

/*
 * Give a table that has one stand-in of an infinity all the others.  Then every
 * reader finds it, and it survives an intersection with another writer's table.
 */
BfStatus
bf_complete_infinities(const BfPart *part, uint8_t *table, BfFamily family)
{
	uint64_t hashes[2 * MOST_STAND_INS];
	size_t count = 0;

	for (BfInfinity infinity = BF_PLUS_INFINITY; infinity <= BF_MINUS_INFINITY;
		 infinity++)
	{
		if (bf_finds_stand_in(part, &(BfSource){.bytes = table}, family,
							  infinity))
			count += hash_stand_ins(part, family, infinity, hashes + count);
	}
	return count > 0 ? part->kind->add(&part->layout, table, hashes, count)
					 : BF_OK;
}
