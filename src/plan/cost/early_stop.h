/*
 * early_stop.h
 *		Which nodes may never be asked for all their rows.
 */
#ifndef BLOOM_EARLY_STOP_H
#define BLOOM_EARLY_STOP_H

#include "nodes/plannodes.h"

extern Bitmapset *nodes_that_may_stop_early(const PlannedStmt *statement);

#endif
