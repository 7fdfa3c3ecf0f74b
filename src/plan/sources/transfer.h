/*
 * transfer.h
 *		Filters that need no hash join: their keys come from a second reading
 *		of a table.
 */
#ifndef BLOOM_TRANSFER_H
#define BLOOM_TRANSFER_H

#include "plan/sources/reading.h"

/* transfer.c */
extern const char *transfer_to_side(Placement *placement, Plan *join,
									bool of_inner, List **obstacles);

/* correlated.c */
extern void transfer_to_correlated_scans(Placement *placement, List *nodes);

#endif
