/*
 * understudy.h
 *		Running one of PostgreSQL's nodes on rows that we supply.
 */
#ifndef BLOOM_UNDERSTUDY_H
#define BLOOM_UNDERSTUDY_H

#include "nodes/execnodes.h"

/* Gives the next row, in a slot of the kind that the real input uses. */
typedef TupleTableSlot *(*RowSupplier)(void *argument);

extern TupleTableSlot *run_with_understudy(PlanState *node, PlanState **input,
										   RowSupplier supply, void *argument);

#endif
