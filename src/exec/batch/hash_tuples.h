/*
 * hash_tuples.h
 *		Looking into the table of a hash join that has returned a row.
 */
#ifndef BLOOM_HASH_TUPLES_H
#define BLOOM_HASH_TUPLES_H

#include "executor/hashjoin.h"

/*
 * Gets at most PAGE_ROWS inner rows, and returns false to stop.  Those that had
 * to be read from a file last only for the call.
 */
typedef bool (*TupleTaker)(void *argument, const HeapTupleHeader *tuples,
						   int count);

extern bool hash_join_is_between_rows(const HashJoinState *join);
extern bool hash_table_list_tuples(HashJoinTable table, TupleTaker take,
								   void *argument);

#endif
