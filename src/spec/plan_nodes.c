/*
 * plan_nodes.c
 *		The kinds of plan node that we add.
 */
#include "postgres.h"

#include "spec/plan_nodes.h"

CustomScanMethods bloom_node_methods[NOT_A_BLOOM_NODE] = {
	[BLOOM_BUILD] = {"Bloom Build"},   [BLOOM_WATCH] = {"Bloom Watch"},
	[BLOOM_SOURCE] = {"Bloom Source"}, [BLOOM_FILTER] = {"Bloom Filter"},
	[BLOOM_SEND] = {"Bloom Send"},	   [BLOOM_PRUNE] = {"Bloom Prune"},
	[BLOOM_GROUP] = {"Bloom Group"},   [BLOOM_BATCH] = {"Bloom Batch"},
	[BLOOM_JOIN] = {"Bloom Join"},	   [BLOOM_SCAN] = {"Bloom Scan"},
	[BLOOM_LOOKUP] = {"Bloom Lookup"}, [BLOOM_CACHE] = {"Bloom Cache"},
	[BLOOM_SET] = {"Bloom Set"},	   [BLOOM_BUFFER] = {"Bloom Buffer"},
	[BLOOM_GATE] = {"Bloom Gate"},	   [BLOOM_SEEK] = {"Bloom Seek"},
};

/* The executor brings the code, so that the planner need not know of it. */
void
bloom_node_register(BloomNodeKind kind, Node *(*create_state)(CustomScan *plan))
{
	bloom_node_methods[kind].CreateCustomScanState = create_state;
	RegisterCustomScanMethods(&bloom_node_methods[kind]);
}

BloomNodeKind
bloom_node_kind(const Plan *plan)
{
	BloomNodeKind kind = 0;

	while (kind < NOT_A_BLOOM_NODE && !is_bloom_node(plan, kind))
		kind++;
	return kind;
}
