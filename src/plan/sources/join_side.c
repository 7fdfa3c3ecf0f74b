/*
 * join_side.c
 *		Choosing a filter for a side that gets none from a hash table.
 */
#include "postgres.h"

#include "plan/sources/buffered_side.h"
#include "plan/sources/join_side.h"
#include "plan/sources/merge_join.h"
#include "plan/sources/transfer.h"

/*
 * A buffer comes first where groups are at stake, as its keys are there in time
 * for a steady filter.  Elsewhere a second reading does, which costs nothing
 * until it has been earned.
 */
void
filter_join_side(Placement *placement, Plan *join, bool of_inner,
				 bool may_be_rescanned)
{
	bool may_buffer = !may_be_rescanned && placement->may_read_again;
	bool follows =
		IsA(join, MergeJoin) && follow_merge_join(placement, (MergeJoin *) join,
												  of_inner, may_be_rescanned);
	List *obstacles = NIL;
	const char *reason;

	if (may_buffer && filter_by_buffer(placement, join, of_inner, true))
		return;
	reason = transfer_to_side(placement, join, of_inner, &obstacles);
	if (reason != NULL &&
		(follows ||
		 (may_buffer && filter_by_buffer(placement, join, of_inner, false))))
		return;
	if (reason != NULL)
		report_refusal(placement, join, of_inner, reason);
	report_obstacles(placement, join, obstacles);
}
