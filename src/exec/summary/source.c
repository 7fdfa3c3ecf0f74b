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

/* When the join is run: may its inner side's operands be computed that early? */
bool
source_may_build_now(SummarySource *source)
{
	return !doubts_exist(&source->spec->doubts) ||
		   (source->node.run->is_single &&
			dry_run_verdict(&source->dry_run) == VERDICT_SAFE);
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

/*
 * Has it built its table, or has a Bloom Join read its keys instead?  Or has an
 * inner row had its outer side read into a buffer?
 */
bool
join_has_read_inner(const HashJoinState *join)
{
	const PlanState *input = outerPlanState(innerPlanState(join));
	const PlanState *outer = outerPlanState(join);

	if (is_bloom_node(outer->plan, BLOOM_BUFFER) &&
		((const SummarySource *) outer)->state == SOURCE_DRAINING)
		return true;
	return join->hj_HashTable != NULL ||
		   (is_bloom_node(input->plan, BLOOM_BUILD) &&
			((const SummarySource *) input)->state == SOURCE_WHOLE);
}

static char *
describe_keys(CustomScanState *state, const BuildSpec *spec, List *ancestors,
			  ExplainState *es)
{
	Node *low = spec->range.low.expression;
	Node *high = spec->range.high.expression;

	if (!range_has_bound(&spec->range))
		return node_deparse_keys(state, spec->keys.expressions, ancestors, es);
	return psprintf(
		"%s to %s",
		low != NULL ? node_deparse(state, low, ancestors, es) : "any",
		high != NULL ? node_deparse(state, high, ancestors, es) : "any");
}

/* For a node that makes a summary. */
void
source_explain_keys(CustomScanState *state, List *ancestors, ExplainState *es)
{
	static const char *const sources[] = {"hash input", "second reading",
										  "subquery", "buffered input"};
	static const char *const forms[] = {"none", "bitmap", "exact", "Bloom",
										"ranges"};
	const SummarySource *source = (const SummarySource *) state;
	const Counters *counters = source->node.counters;

	ExplainPropertyInteger("Runtime Filter", NULL, source->spec->keys.filter_id,
						   es);
	ExplainPropertyText("Bloom Key",
						describe_keys(state, source->spec, ancestors, es), es);
	if (source->spec->source != FROM_HASH_INPUT ||
		es->format != EXPLAIN_FORMAT_TEXT)
		ExplainPropertyText("Key Source", sources[source->spec->source], es);
	if (!es->analyze)
		return;
	if (counters->builds == 0)
	{
		ExplainPropertyText(
			"Key Set", counters->overflows > 0 ? "too large" : "never built",
			es);
		return;
	}
	ExplainPropertyText("Key Set",
						counters->lost_bets == counters->builds
							? "given up"
							: forms[counters->form],
						es);
	es->indent += es->format == EXPLAIN_FORMAT_TEXT;
	ExplainPropertyInteger("Keys", NULL, counters->keys, es);
	ExplainPropertyInteger("Key Set Size", "bytes", counters->size, es);
	es->indent -= es->format == EXPLAIN_FORMAT_TEXT;
}
