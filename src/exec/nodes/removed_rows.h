/*
 * removed_rows.h
 *		Counting the rows that a node's child reads but does not return.
 */
#ifndef BLOOM_REMOVED_ROWS_H
#define BLOOM_REMOVED_ROWS_H

#include "nodes/execnodes.h"

typedef struct RemovedRows
{
	PlanState *scan; /* NULL if it removes none that we can count */
	double taken;
} RemovedRows;

extern void removed_rows_begin(RemovedRows *removed, PlanState *child);
extern double removed_rows_take(RemovedRows *removed);

#endif
