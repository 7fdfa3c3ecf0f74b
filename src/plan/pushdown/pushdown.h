/*
 * pushdown.h
 *		How far down one side of a join a runtime filter may be used.
 */
#ifndef BLOOM_PUSHDOWN_H
#define BLOOM_PUSHDOWN_H

#include "plan/placement.h"

/* A place for a Bloom Gate, through which the sites beneath get their keys. */
typedef struct Gate
{
	Plan **slot;
	struct Gate *above;
	bool is_under_gather;
	bool needs_exact_keys;
	bool lets_first_row_pass; /* see GateSpec */
	List *built_first;
	Cost cost; /* of the nodes that a steady one relieves */
	int depth; /* in the paths of its sites, of the first node beneath it */
	int sites; /* if it is steady: how many must all probe, or none */

	CustomScan *node; /* once it is in the plan */
} Gate;

/* A node whose rows the filter can thin, and the way there. */
typedef struct Site
{
	Plan **slot;   /* may hold relays over the node */
	JoinKeys keys; /* over the table's columns if in a scan, else the output */

	/* If the node is an index scan in the key's order, how to skip in it. */
	const SeekSpec *seek;

	List *path;		 /* the nodes between the join and here */
	List *waits_for; /* see ProbeSpec */
	Gate *gate;		 /* the nearest, or NULL */
	Gate *steady;	 /* the one that makes the filter steady, or NULL */
	Plan **append;	 /* the topmost Append or steady gate on the way, or NULL */
	Plan **parent;	 /* the lowest Append... */
	int child;		 /* ...with the number of the child that leads here */

	bool in_scan;	  /* probed by Bloom Scan, not by a node above */
	bool needs_steps; /* only a scan can compute the keys; see key_steps.h */
	bool keeps_runs;  /* see SeekSpec */
	bool past_gather; /* the join is in another process */

	/*
	 * Other rows than the plan's own first ones could make something fail.  That
	 * is so under a hash join that asks for one row before it builds its table.
	 * The list has the ids of those joins, if all of them could build first.
	 */
	List *built_first;
	bool is_fragile;

	bool is_read_ahead;	 /* the filter can make some rows be read sooner */
	bool is_read_to_end; /* by PostgreSQL's own plan, if at all */

	/* Under a merge join. */
	bool needs_blocking;   /* no place to probe before a Sort or the like... */
	bool may_seek_instead; /* ...but for an index scan that can skip */
	bool is_marked;		   /* the join goes back to rows that it has marked */
	bool needs_exact_keys; /* no row without a partner may get through */
} Site;

/* Which of a node's inputs the keys come from. */
typedef struct Inputs
{
	bool uses_outer;
	bool uses_inner;
} Inputs;

typedef struct Pushdown
{
	Placement *placement;
	Plan *join;
	bool is_second_reading; /* so the keys are there at any time and place */
	bool follows_merge;		/* no keys: the bound is a merge join's other row */
	bool comes_first;		/* the keys can be had before the first row */
	bool has_true_keys;		/* each is that of a row of the other side */
	bool is_inverted;		/* it drops the rows that have a partner */
	bool is_by_range;		/* a row that it drops may match the join's keys */
	bool may_cross_caches;
	bool may_cross_sharing; /* where processes exchange rows */
	bool may_enter_ctes;	/* the keys last as long as a CTE's rows */
	double price;	  /* of the keys, which a steady filter pays up front */
	Gate *first_gate; /* above all sites, or NULL */

	/* The results. */
	List *sites;
	List *obstacles; /* of Obstacle; see report.c */
} Pushdown;

/* scan_entry.c */
extern bool scan_can_be_batched(Placement *placement, Plan *plan);
extern bool scan_can_compute(const JoinKeys *keys);

/* ctes.c */
extern Plan **cte_slot(const Placement *placement, const Plan *reader);
extern List *cte_readers(const Placement *placement, const Plan *reader);
extern Cost cost_with_ctes(const Placement *placement, Plan *plan);

/* ordered_scan.c */
extern const SeekSpec *seek_at_site(const Placement *placement,
									const Site *site);
extern bool seek_can_compare(const Site *site, Oid bound_type);

/* groups.c */
extern bool has_grouping(Plan *plan);
extern bool groups_by_keys(const Plan *plan, const JoinKeys *keys);
extern Plan *fails_on_partial_groups(const Pushdown *pushdown, List *path);

/* read_ahead.c */
extern bool may_fail_further_on(Placement *placement, Plan *plan);
extern bool may_fail_reading_ahead(Placement *placement, Plan *plan);
extern bool may_stop_after_first_row(const HashJoin *join);
extern bool may_fail_past_partner(Safety *safety, const Join *join,
								  bool of_inner);
extern bool join_may_be_misled(Safety *safety, const HashJoin *join,
							   bool may_be_rescanned);
extern bool join_may_build_first(Placement *placement, const HashJoin *join);
extern bool join_can_afford_building_first(Placement *placement,
										   const HashJoin *join);
extern bool sites_read_settings_sooner(const Pushdown *pushdown, List *sites,
									   bool of_inner);

/* moving_keys.c */
extern List *keys_as_computed_by(const Plan *plan, List *keys);
extern bool keys_may_move(List *keys, bool *needs_steps);
extern bool keys_rebase(List *keys, Inputs *inputs);

/* steady.c */
extern Gate *site_new_gate(const Site *site, Plan **slot, int depth);
extern Gate *site_make_steady(const Pushdown *pushdown, Site *site, int depth);
extern bool pushdown_settle_gate(Pushdown *pushdown, Gate *gate, int found);
extern bool pushdown_give_up_sites(Pushdown *pushdown, int kept);

/* key_choice.c */
extern uint32 pushdown_choose_keys(const Pushdown *pushdown, bool of_inner,
								   const JoinKeys *keys);

/* pushdown.c */
extern void pushdown_find_sites(Pushdown *pushdown, bool of_inner,
								JoinKeys keys);

extern void pushdown_into_cte(Pushdown *pushdown, Site site, Cost of_readers);

static inline Plan *
site_node(const Site *site)
{
	return *plan_under_relays(site->slot);
}

/* Is there a node with any of these traits between the join and the site? */
static inline bool
site_is_behind(const Site *site, int any_of_traits)
{
	ListCell *cell;

	foreach(cell, site->path)
	{
		if (node_has(lfirst(cell), any_of_traits))
			return true;
	}
	return false;
}

/* What keys may cost that have to be there before the gate's first row. */
static inline double
gate_stake(const Gate *gate)
{
	return STEADY_STAKE * PLANNER_UNIT * gate->cost;
}

/* Would even a steady filter have a row fail that the plan never gets to? */
static inline bool
site_stays_fragile(const Site *site)
{
	return site->is_fragile && site->built_first == NIL;
}

#endif
