/*
 * build_node.h
 *		Bloom Build: fills a runtime filter from the rows that enter a Hash.
 */
#ifndef BLOOM_BUILD_NODE_H
#define BLOOM_BUILD_NODE_H

#include "exec/runtime_filter.h"

typedef struct BloomBuild
{
	CustomScanState css;
	List *keys; /* of ExprState */
	KeyType **types;
	int param;
	RuntimeFilter filter;
} BloomBuild;

/* How many this process has begun, so that other queries can skip linking. */
extern uint64 bloom_builds_begun;

#endif
