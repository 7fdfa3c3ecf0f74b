/*
 * row_range.h
 *		Taking the bounds of a join on a range from the rows of a second reading.
 */
#ifndef BLOOM_ROW_RANGE_H
#define BLOOM_ROW_RANGE_H

#include "exec/summary/key_set.h"
#include "nodes/execnodes.h"
#include "spec/node_specs.h"

typedef struct RowRange RowRange;

extern RowRange *row_range_create(const RangeSpec *spec, Oid type,
								  PlanState *parent);
extern bool row_range_read(const RowRange *reader, ExprContext *context,
						   TupleTableSlot *slot, WordRange *range);

#endif
