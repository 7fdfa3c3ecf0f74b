/*
 * plan_nodes.h
 *		The kinds of plan node that we add.
 *
 * Bloom Build makes a key summary from the rows of its child, and the filter's
 * number ties it to the nodes that use the summary.  The others:
 *
 * Bloom Scan	reads a heap table, and tests its rows a page at a time
 * Bloom Filter	probes summaries with the rows of any node
 * Bloom Join	stands over a hash join, and answers for it from exact keys
 * Bloom Group	stands over an aggregation, and groups its input in batches
 * Bloom Batch	stands over hash joins, and does them in batches
 * Bloom Prune	stands over an Append, and has it skip partitions
 * Bloom Send	stands over foreign scans, and sends keys along with their query
 * Bloom Watch	stands under a nested loop, and counts its vain look-ups
 * Bloom Source	holds second readings for the nodes under it
 * Bloom Lookup	keeps the rows of a rescanned input, and finds them by key
 * Bloom Cache	keeps the results of a correlated subquery
 * Bloom Set	keeps the keys of an IN whose subquery is not hashed
 * Bloom Buffer	reads a join's small side ahead, and makes a summary of it
 * Bloom Gate	gives the probes under it the same keys for a whole pass
 * Bloom Seek	stands over an index scan, and has it skip unwanted keys
 *
 * All but Bloom Scan are relays: they have an outer plan, and return its own
 * slots.  A Bloom Build that reads a table a second time is in the
 * custom_plans of a node that uses it.  The three that keep something return
 * rows of their own as well, and Bloom Lookup can have quals and an inner plan.
 */
#ifndef BLOOM_PLAN_NODES_H
#define BLOOM_PLAN_NODES_H

#include "nodes/extensible.h"

/* Relays over the same node stand in this order, the outermost first. */
typedef enum BloomNodeKind
{
	BLOOM_SET,
	BLOOM_CACHE,
	BLOOM_LOOKUP,
	BLOOM_BUILD,
	BLOOM_WATCH,
	BLOOM_BUFFER,
	BLOOM_SOURCE,
	BLOOM_GATE,
	BLOOM_FILTER,
	BLOOM_SEND,
	BLOOM_PRUNE,
	BLOOM_SEEK,
	BLOOM_GROUP,
	BLOOM_BATCH,
	BLOOM_JOIN,
	BLOOM_SCAN,
	NOT_A_BLOOM_NODE,
} BloomNodeKind;

extern CustomScanMethods bloom_node_methods[NOT_A_BLOOM_NODE];

extern void bloom_node_register(BloomNodeKind kind,
								Node *(*create_state)(CustomScan *plan));
extern BloomNodeKind bloom_node_kind(const Plan *plan);

static inline bool
is_bloom_node(const Plan *plan, BloomNodeKind kind)
{
	return IsA(plan, CustomScan) &&
		   ((const CustomScan *) plan)->methods == &bloom_node_methods[kind];
}

static inline bool
is_any_bloom_node(const Plan *plan)
{
	return IsA(plan, CustomScan) && bloom_node_kind(plan) != NOT_A_BLOOM_NODE;
}

#endif
