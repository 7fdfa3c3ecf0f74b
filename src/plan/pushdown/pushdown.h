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

/* pushdown.c */
extern bool join_looks_at_outer_first(const HashJoin *join);
extern bool join_may_be_misled(Safety *safety, const HashJoin *join,
							   bool is_repeated);
extern void pushdown_find_sites(Pushdown *pushdown, bool of_inner,
								JoinKeys keys);

/* What sites.c, partitions.c, foreign.c and indexes.c make of them. */
typedef struct Uses
{
	Placement *placement;
	int filter_id;
	List *sites;
	List *key_types; /* of the summary's own side */
	KeyRole role;
	const Bitmapset *params; /* on which the summary depends */
	bool comes_first;		 /* the keys can be had before the first row */
	bool may_differ;		 /* from one process to the next */
	bool is_second_reading;
	double saving; /* see ProbeSpec */

	/* Found on the way. */
	double most_listed;
	bool wants_keys_first;
} Uses;

#define ALL_KEYS 1e15

extern void sites_add_uses(Uses *uses);
extern void partitions_add_pruning(Uses *uses);
extern bool foreign_can_take_keys(Placement *placement, const Site *site);
extern void foreign_add_sending(Uses *uses);
extern IndexSpec indexes_choose(Uses *uses, const Site *site);

/* sites.c */
extern bool keys_can_be_compared(const JoinKeys *keys, List *types);
extern List *sites_that_compare(List *sites, List *types);
extern bool sites_may_order_by(const Uses *uses, const Site *site, int key,
							   Oid family);
extern AttrNumber site_column(const Site *site, int key);
extern Oid uses_equality(const Uses *uses, const Site *site, int key);

static inline Plan *
site_node(const Site *site)
{
	return *plan_under_relays(site->slot);
}

#endif
