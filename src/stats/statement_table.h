/*
 * statement_table.h
 *		The rows of bloom_statements, in shared memory.
 */
#ifndef BLOOM_STATEMENT_TABLE_H
#define BLOOM_STATEMENT_TABLE_H

#include "datatype/timestamp.h"

#include "exec/outcome.h"
#include "stats/back_off.h"

/* It has no padding, and so can be hashed as bytes. */
typedef struct StatementKey
{
	Oid user;
	Oid database;
	uint64 query_id;
} StatementKey;

/* All times are in milliseconds. */
typedef struct SideTotals
{
	int64 calls;
	double time;
	double longest;
	int64 cancelled;
} SideTotals;

/* This is also a record of the file that saved_table.c writes. */
typedef struct StatementRow
{
	StatementKey key;
	TimestampTz since;
	SideTotals sides[SIDES];
	int64 edited_calls;
	int64 repriced_calls;
	Outcome outcome;
	BackOff back_off;
} StatementRow;

/* One run of a statement. */
typedef struct Measurement
{
	StatementKey key;
	Side side;
	double time;
	bool was_cancelled;
	bool was_edited;
	bool was_repriced;
	Outcome outcome;
} Measurement;

extern void statement_table_request(void);
extern void statement_table_create(void);
extern bool statement_table_exists(void);

extern StatementKey statement_key(uint64 query_id);
extern bool statement_find(const StatementKey *key, double *retry_share);
extern void statement_record(const Measurement *run);
extern StatementRow *statements_copy(int *count);
extern void statements_forget(const StatementKey *pattern);

/* For the postmaster, which is alone with the table and takes no lock. */
extern void statement_restore(const StatementRow *row);
extern StatementRow *statements_copy_unlocked(int *count);

#endif
