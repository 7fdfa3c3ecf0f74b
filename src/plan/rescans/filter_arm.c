/*
 * filter_arm.c
 *		The keys of a hash join as those that a rescanned scan is asked for.
 *
 * A hash join in a loop may hash a few rows that change with each pass, and
 * read the same large outer side each time.  If a scan there has the join's
 * runtime filter, it may as well return only the rows that have the filter's
 * keys; pushdown.c has argued that already.
 */
#include "postgres.h"

#include "plan/rescans/filter_arm.h"
#include "plan/safety/read_to_end.h"
#include "plan/uses/uses.h"

/* NULL if that filter is none of a hash join that the scan is outside of. */
static HashJoin *
join_of_filter(const Position *position, int filter_id, BuildSpec **build)
{
	ListCell *cell;

	foreach(cell, position->hash_joins)
	{
		Plan *input = outerPlan(innerPlan(lfirst(cell)));

		if (!is_bloom_node(input, BLOOM_BUILD))
			continue;
		*build = linitial(((CustomScan *) input)->custom_private);
		if ((*build)->keys.filter_id == filter_id)
			return lfirst(cell);
	}
	return NULL;
}

/*
 * The keys must be there before the first row, and be others in each pass.  A
 * scan that can search an index for them needs no other.
 */
static ArmSpec *
arm_of_probe(Placement *placement, const ProbeSpec *probe, List *columns,
			 const Position *position)
{
	BuildSpec *build;
	HashJoin *join = join_of_filter(position, probe->keys.filter_id, &build);
	ArmSpec *arm;

	if (join == NULL || join->join.plan.parallel_aware ||
		OidIsValid(probe->index.index) ||
		!bms_overlap(innerPlan(join)->extParam, position->loop.params) ||
		build->role == ROLE_ANTI_JOIN || probe->is_steady ||
		probe->gate != NO_GATE || probe->waits_for != NIL ||
		!are_columns(columns) || join_keys_hash_may_fail(&probe->keys) ||
		!keys_can_be_compared(&build->keys, probe->keys.types) ||
		(join_looks_at_outer_first(join) &&
		 !join_may_build_first(placement, join)))
		return NULL;
	arm = palloc0(sizeof(ArmSpec));
	arm->keys = probe->keys;
	arm->keys.expressions = columns;
	arm->wanted = build->keys;
	return arm;
}

/* The keys of a probe above the scan, as the scan computes them; or NIL. */
static List *
keys_in_scan(const Plan *scan, List *keys)
{
	List *outputs = NIL;
	ListCell *cell;

	if (!are_columns(keys))
		return NIL;
	foreach(cell, keys)
		outputs = lappend(outputs, plan_output(scan, column_of(lfirst(cell))));
	return outputs;
}

/* A list of one ArmSpec, from a probe in the scan or right above it; or NIL. */
List *
arms_of_filter(Placement *placement, const Plan *scan, const Position *position)
{
	bool is_in_scan = is_bloom_node(scan, BLOOM_SCAN);
	List *probes = NIL;
	ListCell *cell;

	if (is_in_scan)
		probes = scan_spec_of((const CustomScan *) scan)->probes;
	else if (position->parent != NULL &&
			 is_bloom_node(position->parent, BLOOM_FILTER))
		probes = ((const CustomScan *) position->parent)->custom_private;
	foreach(cell, probes)
	{
		const ProbeSpec *probe = lfirst(cell);
		List *keys = is_in_scan ? probe->keys.expressions
								: keys_in_scan(scan, probe->keys.expressions);
		ArmSpec *arm =
			keys != NIL ? arm_of_probe(placement, probe, keys, position) : NULL;

		if (arm != NULL)
			return list_make1(arm);
	}
	return NIL;
}

/* If the arms are a filter's, have its join make a list of its keys in time. */
void
arms_ask_for_keys(List *arms, const Position *position)
{
	int filter_id = ((ArmSpec *) linitial(arms))->wanted.filter_id;
	BuildSpec *build;
	HashJoin *join = join_of_filter(position, filter_id, &build);

	if (join == NULL)
		return;
	build->most_listed = Max(build->most_listed, MOST_FILTER_KEYS);
	build->builds_first |= join_looks_at_outer_first(join);
}
