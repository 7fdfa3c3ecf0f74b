/*
 * explain.c
 *		What EXPLAIN shows of the three nodes.
 */
#include "postgres.h"

#include "utils/ruleutils.h"

#include "exec/probes.h"

static char *
deparse(Node *expression, CustomScanState *state, List *ancestors,
		ExplainState *es)
{
	List *context =
		set_deparse_context_plan(es->deparse_cxt, state->ss.ps.plan, ancestors);

	return deparse_expression(
		expression, context, es->verbose || list_length(es->rtable) > 1, false);
}

static char *
deparse_keys(List *keys, CustomScanState *state, List *ancestors,
			 ExplainState *es)
{
	char *list = deparse((Node *) keys, state, ancestors, es);

	return list_length(keys) > 1 ? psprintf("(%s)", list) : list;
}

/* Totals over all loops and workers, where the server's are averages. */
static void
explain_counters(const Probe *probe, ExplainState *es)
{
	const ProbeCounters *counters = probe->counters;
	bool is_text = es->format == EXPLAIN_FORMAT_TEXT;

	es->indent += is_text;
	ExplainPropertyInteger("Rows Probed", NULL, counters->probed, es);
	ExplainPropertyInteger("Rows Removed", NULL, counters->removed, es);
	ExplainPropertyInteger("Filter Size", "bytes", counters->filter_size, es);
	if (probe->query == NULL && (counters->switched_off > 0 || !is_text))
		ExplainPropertyInteger("Times Switched Off", NULL,
							   counters->switched_off, es);
	es->indent -= is_text;
}

void
probes_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	ProbingNode *node = (ProbingNode *) state;

	ExplainOpenGroup("Bloom Filters", "Bloom Filters", false, es);
	for (const Probe *probe = node->probes; probe < node->probes + node->count;
		 probe++)
	{
		char *condition;

		if (probe->query != NULL)
			condition = deparse(probe->query->clause, state, ancestors, es);
		else
			condition =
				psprintf("(%s <@ runtime filter %d)",
						 deparse_keys(probe->keys, state, ancestors, es),
						 probe->filter_id);

		ExplainOpenGroup("Bloom Filter", NULL, true, es);
		ExplainPropertyText("Bloom Cond", condition, es);
		if (probe->query == NULL && es->format != EXPLAIN_FORMAT_TEXT)
			ExplainPropertyInteger("Runtime Filter", NULL, probe->filter_id,
								   es);
		if (es->analyze)
			explain_counters(probe, es);
		ExplainCloseGroup("Bloom Filter", NULL, true, es);
	}
	ExplainCloseGroup("Bloom Filters", "Bloom Filters", false, es);
}

/* For Bloom Build. */
void
join_keys_explain(CustomScanState *state, List *ancestors, ExplainState *es)
{
	JoinKeys keys = join_keys_from_list(
		linitial(((CustomScan *) state->ss.ps.plan)->custom_private));

	ExplainPropertyInteger("Runtime Filter", NULL, keys.filter_id, es);
	ExplainPropertyText(
		"Bloom Key", deparse_keys(keys.expressions, state, ancestors, es), es);
}
