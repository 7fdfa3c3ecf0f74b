/*
 * batch_site.h
 *		A place in the plan where batches might be used, and what they need.
 */
#ifndef BLOOM_BATCH_SITE_H
#define BLOOM_BATCH_SITE_H

#include "plan/placement.h"
#include "spec/batches.h"

/* How many of a node's rows will be asked for, if any is. */
typedef enum Demand
{
	DEMAND_UNKNOWN,
	DEMAND_AS_STATEMENT, /* all, if the client asks for all */
	DEMAND_ALL,
} Demand;

typedef struct BatchSite
{
	Plan **slot; /* which may hold relays over the node */
	Demand demand;
	bool may_stop_after_first; /* of its rows, in spite of that */
	int workers;			   /* of the Gather above, or 0 */
	bool is_batched; /* whoever reads its rows wants them in batches */
	bool
		is_sorted_for_groups; /* it is the sort that a Bloom Group reads past */
	bool may_reorder;		  /* they are wanted in batches, in any order */
} BatchSite;

/* What would be done in batches for a node's rows. */
typedef struct BatchedWork
{
	bool scans;
	bool joins; /* with a look-up table */
} BatchedWork;

/* Why something is not run in batches.  docs/batches.md explains each. */
#define NOT_LISTED "an aggregate is not among those that can be"
#define NOT_SPLITTABLE "some aggregates have DISTINCT or ORDER BY"
#define NOT_SELF_CONTAINED "a subquery or a whole row is computed there"
#define NOT_NARROW "there are too many columns to group by"
#define NOT_IN_ORDER "the result would depend on the order of the rows"
#define NOT_ALL_READ "not all rows are sure to be read"
#define NOT_SCATTERED "the rows arrive in their groups already"
#define NOT_IN_MEMORY "the hash table is expected to outgrow its memory"
#define NOT_LOOKED_UP "a look-up table cannot stand in for this join"

/* batched_input.c */
extern bool batch_passes_relays(const Plan *plan);
extern bool batch_may_scan(Placement *placement, Plan *plan);
extern List *batch_input_slots(const BatchSite *site);
extern const char *batch_why_not_joined(const BatchSite *site);
extern BatchedWork batch_work_under(Placement *placement, BatchSite site);
extern bool batch_may_read_ahead(const BatchSite *site, BatchOptions *options);

/* batched_groups.c */
extern const BatchOptions *batch_aggregation(Placement *placement,
											 const BatchSite *site);

#endif
