/*
 * pushdown.h
 *		How far down one side of a join a runtime filter may be used.
 */
#ifndef BLOOM_PUSHDOWN_H
#define BLOOM_PUSHDOWN_H

#include "plan/placement.h"

/* A node whose rows the filter can thin, and the way there. */
typedef struct Site
{
	Plan **slot;   /* may hold relays over the node */
	bool in_scan;  /* by Bloom Scan, not by a node above */
	JoinKeys keys; /* over the table's columns if so, else the node's output */

	List *path;		  /* the nodes between the join and here */
	List *waits_for;  /* see ProbeSpec */
	Plan **append;	  /* the topmost Append on the way, or NULL */
	Plan **parent;	  /* and the lowest... */
	int child;		  /* ...with the number of the child that leads here */
	bool past_gather; /* the join is in another process */

	/* Other rows than the plan's own first ones could make something fail. */
	bool is_fragile;
	bool is_read_ahead;	 /* the filter can make some rows be read sooner */
	bool needs_blocking; /* no place to probe before a Sort or the like */
} Site;

typedef struct Pushdown
{
	Placement *placement;
	Plan *join;
	bool is_second_reading; /* so the keys are there at any time and place */
	bool may_cross_caches;
	bool may_cross_sharing; /* where processes exchange rows */
	List *sites;			/* the result */
} Pushdown;

/* scan_entry.c */
extern bool scan_can_be_batched(Placement *placement, Plan *plan);

/* pushdown.c */
extern bool join_looks_at_outer_first(const HashJoin *join);
extern bool join_may_be_misled(Safety *safety, const HashJoin *join,
							   bool may_be_rescanned);
extern bool sites_read_settings_sooner(const Pushdown *pushdown, List *sites,
									   bool of_inner);
extern void pushdown_find_sites(Pushdown *pushdown, bool of_inner,
								JoinKeys keys);

static inline Plan *
site_node(const Site *site)
{
	return *plan_under_relays(site->slot);
}

#endif
