/*
 * query_run.h
 *		Whether a query runs from its start to its end, with no other command
 *		between.
 */
#ifndef BLOOM_QUERY_RUN_H
#define BLOOM_QUERY_RUN_H

#include "executor/execdesc.h"
#include "lib/ilist.h"

#include "exec/dry_run.h"

struct BloomNode;

typedef struct QueryRun
{
	dlist_node member;
	const EState *estate;
	MemoryContextCallback on_end;
	List *nodes; /* of BloomNode: all that have begun */

	/* False for a cursor that is fetched from in pieces, or may be rewound. */
	bool is_single;
	bool is_whole; /* and all its rows are asked for */
	bool has_begun;

	List *dry_runs; /* to be made before parallel mode begins */
} QueryRun;

extern const QueryRun *query_run_of(EState *estate);
extern void query_run_add_node(EState *estate, struct BloomNode *node);
extern const List *query_run_nodes(const EState *estate);
extern void query_run_add_dry_run(DryRun *dry_run);
extern void bloom_install_query_runs(void);

#endif
