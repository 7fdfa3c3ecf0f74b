/*
 * reading_clause.h
 *		Which of a table's conditions a second reading can keep.
 */
#ifndef BLOOM_READING_CLAUSE_H
#define BLOOM_READING_CLAUSE_H

#include "plan/placement.h"

typedef struct ReadingClause
{
	Node *clause; /* as the reading is to test it */
	Doubts doubts;
	bool needs_single_run; /* see BuildSpec */
	const char *obstacle;  /* why it must be left out, or NULL */
} ReadingClause;

extern ReadingClause reading_clause_of(Placement *placement, const Table *table,
									   Node *clause);

#endif
