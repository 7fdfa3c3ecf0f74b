/*
 * pushdown.h
 *		How far down a join's outer side a runtime filter may be probed.
 */
#ifndef BLOOM_PUSHDOWN_H
#define BLOOM_PUSHDOWN_H

#include "parser/parsetree.h"

#include "exec/nodes.h"
#include "plan/plan_tree.h"

/* A place where the filter can be probed. */
typedef struct Site
{
	Plan **slot;
	bool in_scan; /* by Bloom Scan, not by a node above */
	List *keys;	  /* over the table's columns if so, else the node's output */
	List *path;	  /* the nodes between the join and here */
} Site;

typedef struct Pushdown
{
	const PlannedStmt *statement;
	const Secrecy *secrecy;
	HashJoin *join;
	const JoinKeys *keys;
	bool may_cross_caches;
	List *sites; /* the result */
} Pushdown;

extern void pushdown_find_sites(Pushdown *pushdown);

static inline Oid
pushdown_table_of(const Pushdown *pushdown, const Plan *scan)
{
	int index = (int) ((const Scan *) scan)->scanrelid;

	return rt_fetch(index, pushdown->statement->rtable)->relid;
}

#endif
