/*
 * uses.h
 *		Who uses a summary: scans, partitions, indexes, foreign tables and
 *		finished joins.
 */
#ifndef BLOOM_USES_H
#define BLOOM_USES_H

#include "plan/pushdown/pushdown.h"

/* One summary, and the sites where it is to be used. */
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
extern void sites_note_thinning(Placement *placement, List *sites,
								double pass_rate);
extern void site_add_dependency(const Site *site, const Bitmapset *params);
extern CustomScan *site_prober(Placement *placement, const Site *site);
extern void partitions_add_pruning(Uses *uses);
extern bool foreign_can_take_keys(Placement *placement, const Site *site);
extern void foreign_add_sending(Uses *uses);
extern IndexSpec indexes_choose(Uses *uses, const Site *site);
extern bool btree_leads_to(const Table *table, const IndexOptInfo *index,
						   AttrNumber key);

/* gates.c */
extern List *sites_that_keep_groups_whole(List *sites);
extern int gate_add(Uses *uses, Gate *gate, const Site *site);
extern void gate_add_signal(const Site *site);

/* site_keys.c */
extern bool site_key_is_costly(const Site *site);
extern bool site_keys_in_cte(const Site *site, JoinKeys *keys);
extern bool keys_can_be_compared(const JoinKeys *keys, List *types);
extern List *sites_that_compare(List *sites, List *types);
extern bool sites_may_order_by(const Uses *uses, const Site *site, int key,
							   Oid family);
extern AttrNumber site_column(const Site *site, int key);
extern AttrNumber site_source_column(const Site *site, int key);
extern Oid uses_equality(const Uses *uses, const Site *site, int key);

/* batched_scan.c */
extern void note_small_partitions(Placement *placement, const Append *append);
extern void scan_batch_conditions(Placement *placement, Plan **slot);
extern void scan_report_conditions(Placement *placement, Plan *scan);

/* finished_join.c */
extern KeyRole finish_role(Placement *placement, HashJoin *join,
						   const JoinKeys *outer, const JoinKeys *inner);
extern void finish_join(Placement *placement, Plan **slot, JoinKeys outer,
						BuildSpec *build);

#endif
