/*
 * placement.h
 *		The state of adding runtime filters to one statement, and its steps.
 */
#ifndef BLOOM_PLACEMENT_H
#define BLOOM_PLACEMENT_H

#include "optimizer/optimizer.h"

#include "compat.h"
#include "plan/plan_tree.h"
#include "plan/safety/safety.h"
#include "plan/tables.h"
#include "spec/costs.h"
#include "spec/node_specs.h"
#include "plan/safety/hidden_rows.h"
#include "plan/report/report.h"
#include "plan/safety/read_to_end.h"

typedef struct Placement
{
	PlannedStmt *statement;
	Tables *tables;
	const struct Pricing *pricing;
	Safety safety;
	bool is_forced;

	bool has_edited;
	int filters;
	int last_node_id;
	int last_planned_id;  /* the last of those that the planner gave */
	Bitmapset *signals;	  /* the parameters of filters that may vary */
	Bitmapset *rescanned; /* the ids of joins that may run more than once */
	Bitmapset *feeders;	  /* the ids of scans that could feed a Bloom Scan */
	Bitmapset *thinned;	  /* the ids of Hash nodes whose input a filter thins */

	/* By a node's id, for those that the planner made. */
	double *share_left; /* of its rows, after the filters of upper joins */
	Report *reports;
	Extent *extents;

	List *cte_scans;
	Bitmapset *filtered_ctes;	/* the plan ids of those with several readers */
	Bitmapset *crossed_gathers; /* the ids of hash joins whose own filter did */
	Bitmapset *small_partitions; /* see uses/batched_scan.c */
	Bitmapset *may_stop_early;	 /* see cost/early_stop.c */

	/* For second readings; see sources/transfer.h. */
	bool may_read_again;
	List *semi_joins;
	struct TableReading **readings; /* by index in the range table */
	List *transferred;
} Placement;

/* Why a join got no filter.  docs/troubleshooting.md explains each. */
#define NOT_PRESERVED "the join keeps rows without a partner"
#define NOT_PURE                                                               \
	"a volatile function, a row lock or an unknown node is involved"
#define NOT_STABLE "a condition reads a setting that the statement may change"
#define NOT_KEYED "no key is a hashable equality that is safe to compute"
#define NOT_COLUMNS "no equality of the join has a plain column on each side"
#define NOT_CHEAP "the key is costly to compute"
#define NOT_REACHABLE "there is no safe place to probe"
#define NOT_SELECTIVE "most rows are expected to have a partner"
#define NOT_WORTH_IT "too few rows are expected to repay it"
#define NOT_READABLE "the other side's keys cannot be read a second time"

/* edit.c */
extern void edit_pass_through(Placement *placement, Plan *plan, Plan *child);
extern CustomScan *edit_wrap(Placement *placement, Plan **slot,
							 BloomNodeKind kind);
extern CustomScan *edit_relay(Placement *placement, Plan **slot,
							  BloomNodeKind kind);
extern CustomScan *edit_new_relay(Placement *placement, Plan **slot,
								  BloomNodeKind kind);
extern CustomScan *edit_find_relay(Plan *plan, BloomNodeKind kind);
extern CustomScan *edit_bloom_scan(Placement *placement, Plan **slot);
extern void edit_batch_clause(CustomScan *scan, Node *clause);
extern void edit_drop_clause(CustomScan *scan, int position);
extern void edit_add_dependency(Plan *plan, const Bitmapset *params);
extern void edit_add_dependency_in_slot(Plan **slot, const Bitmapset *params);
extern void edit_renumber(Placement *placement, Plan *plan);
extern int edit_add_param(Placement *placement, Oid type);
extern void edit_add_build(Placement *placement, Plan **slot,
						   const BuildSpec *spec);
extern void edit_add_probe(CustomScan *prober, const ProbeSpec *spec);

/* Is a row of this side without a partner of no consequence to the join? */
static inline bool
join_drops_unmatched(JoinType type, bool of_inner)
{
	if (type == JOIN_INNER || type == JOIN_SEMI || IS_RIGHT_SEMI_JOIN(type))
		return true;
	return of_inner ? type == JOIN_LEFT || type == JOIN_ANTI
					: IS_RIGHT_JOIN(type);
}

/* Does each output row carry a row of this side, never NULLs in its place? */
static inline bool
join_carries_side(JoinType type, bool of_inner)
{
	return type == JOIN_INNER ||
		   (of_inner
				? IS_RIGHT_JOIN(type)
				: type == JOIN_LEFT || type == JOIN_SEMI || type == JOIN_ANTI);
}

static inline bool
join_may_be_rescanned(const Placement *placement, const Plan *join)
{
	return bms_is_member(join->plan_node_id, placement->rescanned);
}

/* As the planner expects them, less what the filters of upper joins drop. */
static inline double
rows_left_of(const Placement *placement, Plan *plan)
{
	int id = (*plan_under_relays(&plan))->plan_node_id;

	return clamp_row_est(plan->plan_rows * (id <= placement->last_planned_id
												? placement->share_left[id]
												: 1));
}

#endif
