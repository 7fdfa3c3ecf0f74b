/*
 * join_size.c
 *		Keeping a prefilter from being counted twice in a join's size.
 *
 * The planner takes a probe and a join on the same key as independent, and
 * multiplies their selectivities.  But they remove the same rows: that is what
 * the probe is for.  The join would look many times smaller than it is, and
 * the joins above it would become nested loops.
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

#include "plan/planner.h"
#include "spec/node_specs.h"
#include "type/probe_call.h"

static set_join_pathlist_hook_type next_set_join_pathlist = NULL;

/* Is the expression one side of an equality between the join's inputs? */
static bool
is_join_key(Node *expression, List *join_clauses)
{
	ListCell *cell;

	expression = without_relabeling(expression);
	foreach(cell, join_clauses)
	{
		RestrictInfo *restriction = lfirst(cell);

		if (restriction->can_join && restriction->mergeopfamilies != NIL &&
			(equal(expression,
				   without_relabeling(get_leftop(restriction->clause))) ||
			 equal(expression,
				   without_relabeling(get_rightop(restriction->clause)))))
			return true;
	}
	return false;
}

static bool
is_prefilter(RestrictInfo *restriction, List *join_clauses)
{
	ProbeCall call;
	ListCell *cell;
	List *fields;

	if (!probe_call_of_clause((Node *) restriction->clause, &call))
		return false;
	fields = fields_of_key(call.key);
	foreach(cell, fields)
	{
		if (!is_join_key(lfirst(cell), join_clauses))
			return false;
	}
	return true;
}

/* The share of one input's rows that is left by probes of the join's keys. */
static Selectivity
prefiltered_share(PlannerInfo *root, RelOptInfo *input, List *join_clauses)
{
	Selectivity share = 1;
	int relid = -1;

	while ((relid = bms_next_member(input->relids, relid)) >= 0)
	{
		RelOptInfo *table = root->simple_rel_array[relid];
		ListCell *cell;

		if (table == NULL) /* an outer join's own relid */
			continue;
		foreach(cell, table->baserestrictinfo)
		{
			if (is_prefilter(lfirst(cell), join_clauses))
				share *=
					clause_selectivity(root, lfirst(cell), 0, JOIN_INNER, NULL);
		}
	}
	return share;
}

/*
 * Count the join as if the probes were not there, but at no more than one
 * partner for each row that they pass: the filter may be of other keys.
 */
static double
corrected_rows(double rows, const RelOptInfo *input, Selectivity share)
{
	return share > 0 ? Max(rows, Min(rows / share, input->rows)) : rows;
}

static void
scale_paths(List *paths, double factor)
{
	ListCell *cell;

	foreach(cell, paths)
	{
		Path *path = lfirst(cell);

		if (path->param_info == NULL)
			path->rows = clamp_row_est(path->rows * factor);
	}
}

static void
set_join_pathlist(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer,
				  RelOptInfo *inner, JoinType type, JoinPathExtraData *extra)
{
	JoinType written_type = extra->sjinfo->jointype;
	Selectivity outer_share;
	Selectivity inner_share = 1;
	RelOptInfo uncorrected;
	double rows;

	if (next_set_join_pathlist != NULL)
		next_set_join_pathlist(root, join, outer, inner, type, extra);
	if (type != written_type || (type != JOIN_INNER && type != JOIN_SEMI))
		return;
	outer_share = prefiltered_share(root, outer, extra->restrictlist);
	if (type == JOIN_INNER)
		inner_share = prefiltered_share(root, inner, extra->restrictlist);
	if (outer_share == 1 && inner_share == 1)
		return;

	/* We are called for each way to make the join, and correct it once. */
	uncorrected = *join;
	set_joinrel_size_estimates(root, &uncorrected, outer, inner, extra->sjinfo,
							   extra->restrictlist);
	if (uncorrected.rows != join->rows)
		return;

	rows = clamp_row_est(corrected_rows(
		corrected_rows(join->rows, outer, outer_share), inner, inner_share));
	scale_paths(join->pathlist, rows / join->rows);
	scale_paths(join->partial_pathlist, rows / join->rows);
	join->rows = rows;
}

void
bloom_install_join_sizes(void)
{
	next_set_join_pathlist = set_join_pathlist_hook;
	set_join_pathlist_hook = set_join_pathlist;
}
