/*
 * brief_readings.c
 *		Showing a second reading that never ran in one line of EXPLAIN.
 *
 * Most readings are never bought, and their nodes would bury those of the query
 * itself.  VERBOSE and the formats for programs still show them all.
 */
#include "postgres.h"

#include "parser/parsetree.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "exec/brief_readings.h"

bool
reading_is_shown_briefly(const SummarySource *source, const ExplainState *es)
{
	return es->format == EXPLAIN_FORMAT_TEXT && !es->verbose &&
		   source != NULL && source->spec->source == FROM_SECOND_READING &&
		   source->node.counters->builds == 0;
}

/* A join on a range may also read a function or VALUES a second time. */
static const char *
describe_input(const Plan *scan, const ExplainState *es)
{
	const List *members;

	if (IsA(scan, SeqScan) || is_bloom_node(scan, BLOOM_SCAN))
		return quote_identifier(get_rel_name(
			rt_fetch(((const Scan *) scan)->scanrelid, es->rtable)->relid));
	if (!IsA(scan, Append))
		return "generated rows";
	members = ((const Append *) scan)->appendplans;
	return psprintf("%s and %d more", describe_input(linitial(members), es),
					list_length(members) - 1);
}

/* The server goes on to explain the children that we leave in custom_ps. */
void
readings_explain_briefly(BloomNode *holder, ExplainState *es)
{
	ListCell *cell;

	holder->css.custom_ps = NIL;
	foreach(cell, holder->held)
	{
		const SummarySource *source = lfirst(cell);

		if (is_bloom_node(((PlanState *) lfirst(cell))->plan, BLOOM_BUILD) &&
			reading_is_shown_briefly(source, es))
			ExplainPropertyText(
				"Second Reading",
				psprintf("runtime filter %d from %s%s",
						 source->spec->keys.filter_id,
						 describe_input(outerPlan(source->node.plan), es),
						 es->analyze ? ", never built" : ""),
				es);
		else
			holder->css.custom_ps =
				lappend(holder->css.custom_ps, lfirst(cell));
	}
}
