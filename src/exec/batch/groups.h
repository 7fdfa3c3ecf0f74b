/*
 * groups.h
 *		The partial groups that have been found so far.
 *
 * Two rows are in the same partial group if their keys are the same bytes.
 * Keys that are equal in other ways are brought together by the final step.
 */
#ifndef BLOOM_GROUPS_H
#define BLOOM_GROUPS_H

#include "access/tupdesc.h"

#include "exec/batch/vector.h"

typedef struct Groups Groups;

typedef enum GroupSearch
{
	FIND_OR_ADD,
	ONLY_FIND, /* a row without a group gets NULL */
	ONLY_ADD,  /* each row gets a group of its own, which no later row finds */
} GroupSearch;

/* How often keys have come again. */
typedef struct GroupCensus
{
	int64 groups;
	int64 repeated; /* the groups that have more than one row */
} GroupCensus;

extern Groups *groups_create(TupleDesc input, List *key_columns,
							 Size state_size);
extern void groups_forget(Groups *groups);
extern void groups_find(Groups *groups, const Vector *const *columns,
						const Selection *rows, GroupSearch search,
						char **states);
extern bool groups_are_full(const Groups *groups);
extern GroupCensus groups_census(const Groups *groups);
extern char *groups_read(const Groups *groups, int64 number, Datum *values,
						 bool *nulls);
extern MemoryContext groups_memory(const Groups *groups);

#endif
