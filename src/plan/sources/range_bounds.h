/*
 * range_bounds.h
 *		The bounds that a join's conditions set on a column of one side.
 */
#ifndef BLOOM_RANGE_BOUNDS_H
#define BLOOM_RANGE_BOUNDS_H

#include "nodes/plannodes.h"

#include "spec/node_specs.h"

/* Each bound's one column is an OUTER_VAR of the join's other side. */
typedef struct RangeBounds
{
	JoinKeys key; /* under the equality of its own type */
	RangeSpec range;
} RangeBounds;

extern bool range_bounds_of(const Join *join, bool of_inner,
							RangeBounds *bounds);
extern Var *bound_column(const BoundSpec *bound);

#endif
