/*
 * placement.h
 *		The state of adding runtime filters to one statement, and its steps.
 */
#ifndef BLOOM_PLACEMENT_H
#define BLOOM_PLACEMENT_H

#include "compat.h"
#include "plan/plan_tree.h"
#include "plan/safety/safety.h"
#include "plan/tables.h"
#include "spec/costs.h"
#include "spec/node_specs.h"
#include "plan/safety/hidden_rows.h"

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
	Bitmapset *thinned;	  /* the ids of Hash nodes whose input a filter thins */

	/* By a node's id, for those that the planner made. */
	double *share_left; /* of its rows, after the filters of upper joins */
	const char **reports;
	Bitmapset *may_stop_early; /* see cost/early_stop.c */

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
extern CustomScan *edit_bloom_scan(Placement *placement, Plan **slot);
extern void edit_batch_clause(CustomScan *scan, Node *clause);
extern void edit_drop_clause(CustomScan *scan, int position);
extern void edit_add_dependency(Plan *plan, const Bitmapset *params);
extern int edit_add_param(Placement *placement, Oid type);
extern void edit_add_build(Placement *placement, Plan **slot,
						   const BuildSpec *spec);
extern CustomScan *edit_prober(Placement *placement, Plan **slot, bool in_scan);
extern void edit_add_probe(CustomScan *prober, const ProbeSpec *spec);

/* report.c */
extern void report_note(Placement *placement, const Plan *join,
						const char *format, ...)
	__attribute__((format(__printf__, 3, 4)));
extern void report_cheap_statement(void);
extern void report_other_plan(PlannedStmt *statement, PlannedStmt *stock);
extern void report_unbatched(const Placement *placement, Plan *plan,
							 const char *reason);
extern void report_join(const Placement *placement, Plan *join);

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

#endif
