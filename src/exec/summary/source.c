/*
 * source.c
 *		When the keys of a Bloom Build become valid.
 */
#include "postgres.h"

#include "access/xact.h"

#include "exec/summary/source.h"

uint64 bloom_sources_begun = 0;

/*
 * Could a changed setting make its keys wrong?  None changes in parallel mode.
 */
bool
source_may_be_outdated(const SummarySource *source)
{
	return source->spec->needs_single_run && !source->node.run->is_single &&
		   source->summary.shared == NULL;
}

/*
 * Is its join to read the inner side ahead of any outer row?  If there is none,
 * that takes predicate locks which the query otherwise would not.
 */
bool
source_builds_first(const SummarySource *source)
{
	return source->spec->builds_first && !IsolationIsSerializable();
}

/* All keys are in: make the set, and tell its users that it is a new one. */
void
source_finish(SummarySource *source)
{
	const KeySet *set = &source->summary.set;

	if (source_may_be_outdated(source))
		summary_give_up(&source->summary);
	if (source->summary.shared != NULL)
		summary_finish_shared(&source->summary);
	else
		summary_finish(&source->summary);
	source->generation++;
	source->node.counters->builds++;
	counters_note_size(source->node.counters, (int64) key_set_size(set),
					   (int64) set->shape.keys, set->shape.form);
}

/* Has it built its table, or has a Bloom Join read its keys instead? */
bool
join_has_read_inner(const HashJoinState *join)
{
	const PlanState *input = outerPlanState(innerPlanState(join));

	return join->hj_HashTable != NULL ||
		   (is_bloom_node(input->plan, BLOOM_BUILD) &&
			((const SummarySource *) input)->state == SOURCE_WHOLE);
}
