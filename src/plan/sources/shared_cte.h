/*
 * shared_cte.h
 *		Filtering a CTE that has several readers, by the union of their keys.
 */
#ifndef BLOOM_SHARED_CTE_H
#define BLOOM_SHARED_CTE_H

#include "plan/placement.h"

extern void filter_shared_ctes(Placement *placement);

#endif
