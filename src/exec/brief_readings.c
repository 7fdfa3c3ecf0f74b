/*
 * brief_readings.c
 *		Showing a second reading that never ran in one line of EXPLAIN.
 *
 * Most readings are never bought, and their nodes would bury those of the query
 * itself.  VERBOSE and the formats for programs still show them all.
 */
#include "postgres.h"

#include "utils/builtins.h"
#include "utils/rel.h"

#include "exec/brief_readings.h"

bool
reading_is_shown_briefly(const SummarySource *source, const ExplainState *es)
{
	return es->format == EXPLAIN_FORMAT_TEXT && !es->verbose &&
		   source != NULL && source->spec->source == FROM_SECOND_READING &&
		   source->node.counters->builds == 0;
}

static const char *
describe_tables(const PlanState *scan)
{
	if (IsA(scan, AppendState))
		return psprintf("%s and %d more",
						describe_tables(((AppendState *) scan)->appendplans[0]),
						((AppendState *) scan)->as_nplans - 1);
	return quote_identifier(
		RelationGetRelationName(((ScanState *) scan)->ss_currentRelation));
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
			ExplainPropertyText("Second Reading",
								psprintf("runtime filter %d from %s%s",
										 source->spec->keys.filter_id,
										 describe_tables(source->bet.reading),
										 es->analyze ? ", never built" : ""),
								es);
		else
			holder->css.custom_ps =
				lappend(holder->css.custom_ps, lfirst(cell));
	}
}
