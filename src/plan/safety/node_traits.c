/*
 * node_traits.c
 *		What each kind of plan node does with its rows.
 */
#include "postgres.h"

#include "plan/safety/node_traits.h"
#include "spec/plan_nodes.h"

#define PLAIN (ONLY_COMPUTES | IGNORES_ORDER)
#define TABLE_SCAN (PLAIN | IS_SCAN | SCANS_TABLE)
#define OTHER_SCAN (ONLY_COMPUTES | IS_SCAN)
#define CONDUIT (PLAIN | KEEPS_VALUES | PASSES_ROWS | KEEPS_EMPTINESS)
#define GROUPING (PLAIN | KEEPS_VALUES | GROUPS | KEEPS_EMPTINESS)

/* traits_of() corrects these for the nodes that come in several varieties. */
static const int traits_by_tag[] = {
	[T_SeqScan] = TABLE_SCAN,
	[T_IndexScan] = TABLE_SCAN,
	[T_IndexOnlyScan] = TABLE_SCAN,
	[T_BitmapHeapScan] = TABLE_SCAN,
	[T_BitmapIndexScan] = PLAIN,
	[T_BitmapAnd] = PLAIN,
	[T_BitmapOr] = PLAIN,
	[T_SampleScan] = OTHER_SCAN,
	[T_TidScan] = OTHER_SCAN,
	[T_TidRangeScan] = OTHER_SCAN,
	[T_FunctionScan] = OTHER_SCAN,
	[T_TableFuncScan] = OTHER_SCAN,
	[T_WorkTableScan] = OTHER_SCAN,
	[T_NamedTuplestoreScan] = OTHER_SCAN,
	[T_ValuesScan] = OTHER_SCAN | IGNORES_ORDER,
	[T_CteScan] = OTHER_SCAN | IGNORES_ORDER,

	/* What another server, a file or another extension does is unknown. */
	[T_ForeignScan] = OTHER_SCAN | FAILS_BY_ITSELF,
	[T_CustomScan] = OTHER_SCAN | FAILS_BY_ITSELF,

	[T_NestLoop] = PLAIN | JOINS | RESCANS_INNER,
	[T_MergeJoin] = PLAIN | JOINS,
	[T_HashJoin] = PLAIN | JOINS,

	[T_Result] = CONDUIT,
	[T_SubqueryScan] = CONDUIT,
	[T_Append] = CONDUIT | APPENDS,
	[T_MergeAppend] = CONDUIT | APPENDS | READS_AHEAD,
	[T_Gather] = CONDUIT | GATHERS | READS_AHEAD,
	[T_GatherMerge] = CONDUIT | GATHERS | READS_AHEAD,
	[T_Material] = CONDUIT | REPLAYS,
	[T_Memoize] = CONDUIT | REPLAYS,
	[T_Hash] = CONDUIT | BLOCKS | REPLAYS,
	[T_Sort] = CONDUIT | BLOCKS | REPLAYS,
	[T_IncrementalSort] = CONDUIT | READS_AHEAD,

	[T_Agg] = GROUPING,
	[T_Group] = GROUPING,
	[T_Unique] = GROUPING,

	[T_Limit] = ONLY_COMPUTES | KEEPS_VALUES | KEEPS_EMPTINESS,
	[T_ProjectSet] = ONLY_COMPUTES,
	[T_SetOp] = ONLY_COMPUTES | GROUPS,
	[T_WindowAgg] = ONLY_COMPUTES | KEEPS_VALUES | GROUPS | READS_AHEAD,

	/* A recursion can go on for ever. */
	[T_RecursiveUnion] = ONLY_COMPUTES | RESCANS_INNER | FAILS_BY_ITSELF,
};

static int
traits_of_aggregate(const Agg *aggregate, int traits)
{
	traits |=
		aggregate->aggstrategy == AGG_HASHED ? BLOCKS | REPLAYS : READS_AHEAD;

	/* These have rows that stand for no one group, even without any input. */
	if (aggregate->aggstrategy == AGG_PLAIN || aggregate->groupingSets != NIL)
		traits &= ~(GROUPS | KEEPS_EMPTINESS);
	return traits;
}

static int
traits_of_window(const WindowAgg *window, int traits)
{
	/* A frame's offset can be invalid. */
	if (window->startOffset != NULL || window->endOffset != NULL)
		traits |= FAILS_BY_ITSELF;
	return window->partNumCols > 0 ? traits : traits & ~GROUPS;
}

static int
traits_of_custom_scan(const CustomScan *scan, int traits)
{
	const Plan *plan = &scan->scan.plan;

	if (is_bloom_node(plan, BLOOM_SCAN))
		return TABLE_SCAN;
	if (is_any_bloom_node(plan))
		return CONDUIT;

	/* Of other extensions' nodes we trust only the scan of one table. */
	if (scan->scan.scanrelid > 0 && scan->custom_plans == NIL &&
		plan->lefttree == NULL && plan->righttree == NULL)
		return traits;
	return traits & ~ONLY_COMPUTES;
}

static int
traits_of(const Plan *plan)
{
	int traits = (size_t) nodeTag(plan) < lengthof(traits_by_tag)
					 ? traits_by_tag[nodeTag(plan)]
					 : 0;

	switch (nodeTag(plan))
	{
		case T_Agg:
			return traits_of_aggregate((const Agg *) plan, traits);
		case T_WindowAgg:
			return traits_of_window((const WindowAgg *) plan, traits);
		case T_SetOp:
			return ((const SetOp *) plan)->strategy == SETOP_HASHED
					   ? traits | BLOCKS | REPLAYS
					   : traits | READS_AHEAD;
		case T_CustomScan:
			return traits_of_custom_scan((const CustomScan *) plan, traits);
		case T_ForeignScan:
			return ((const ForeignScan *) plan)->operation == CMD_SELECT
					   ? traits
					   : traits & ~ONLY_COMPUTES;
		case T_Result:
			return outerPlan(plan) != NULL ? traits : PLAIN;

		/* DISTINCT ON keeps whichever row comes first. */
		case T_Unique:
			return ((const Unique *) plan)->numCols ==
						   list_length(plan->targetlist)
					   ? traits
					   : traits & ~IGNORES_ORDER;
		default:
			return traits;
	}
}

bool
node_has(const Plan *plan, int any_of_traits)
{
	return (traits_of(plan) & any_of_traits) != 0;
}
