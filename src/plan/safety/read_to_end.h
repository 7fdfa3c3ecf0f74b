/*
 * read_to_end.h
 *		Which nodes PostgreSQL's own plan is sure to read to their end.
 */
#ifndef BLOOM_READ_TO_END_H
#define BLOOM_READ_TO_END_H

#include "nodes/plannodes.h"

/* Once a node has been asked for one row, is it asked for all? */
typedef enum Extent
{
	MAY_STOP_EARLY,
	TO_END_IF_RUN_WHOLE, /* unless the client asks for only some of the rows */
	TO_END,
} Extent;

extern Extent extent_of_child(const Plan *plan, const Plan *child, Extent own);
extern Extent *extents_by_node(const PlannedStmt *statement, int node_count);
extern bool join_looks_at_outer_first(const HashJoin *join);

#endif
