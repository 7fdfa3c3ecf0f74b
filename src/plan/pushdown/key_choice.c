/*
 * key_choice.c
 *		Which of a join's keys a filter should have, to get past a grouping.
 */
#include "postgres.h"

#include "plan/pushdown/pushdown.h"

static bool
gets_past_groups(Pushdown trial, bool of_inner, JoinKeys keys)
{
	ListCell *cell;

	trial.sites = trial.obstacles = NIL;
	pushdown_find_sites(&trial, of_inner, keys);
	foreach(cell, trial.sites)
	{
		if (site_is_behind(lfirst(cell), GROUPS))
			return true;
	}
	return false;
}

/*
 * A join to each customer's latest order has a key that the grouping is by, and
 * one that it computes.  A filter on the first alone saves far more.  Returns a
 * bit for each key that the filter should keep.
 */
uint32
pushdown_choose_keys(const Pushdown *pushdown, bool of_inner,
					 const JoinKeys *keys)
{
	int count = list_length(keys->expressions);
	uint32 all = (1U << count) - 1;
	uint32 chosen = 0;

	if (count < 2 ||
		!has_grouping(of_inner ? innerPlan(pushdown->join)
							   : outerPlan(pushdown->join)) ||
		gets_past_groups(*pushdown, of_inner, *keys))
		return all;
	for (int key = 0; key < count; key++)
	{
		if (gets_past_groups(*pushdown, of_inner,
							 join_keys_subset(keys, chosen | 1U << key)))
			chosen |= 1U << key;
	}
	return chosen != 0 ? chosen : all;
}
