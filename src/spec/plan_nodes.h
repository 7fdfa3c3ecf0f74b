/*
 * plan_nodes.h
 *		The plan nodes, as the planner sees them.
 *
 * Bloom Build makes a key summary from the rows of its child, and the filter's
 * number ties it to the nodes that use the summary.  The others:
 *
 * Bloom Scan	reads a heap table, and tests its rows a page at a time
 * Bloom Filter	probes summaries with the rows of any node
 * Bloom Join	stands over a hash join, and answers for it from exact keys
 * Bloom Prune	stands over an Append, and has it skip partitions
 * Bloom Send	stands over foreign scans, and sends keys along with their query
 * Bloom Watch	stands under a nested loop, and counts its vain look-ups
 * Bloom Source	holds second readings for the nodes under it
 *
 * All but Bloom Scan are relays: they have an outer plan, and return its own
 * slots.  A Bloom Build that reads a table a second time is in the
 * custom_plans of a node that uses it.
 *
 * A plan can hold only what the server knows how to copy and serialize.  So
 * the specifications below are lists in custom_private; see specs.c.
 */
#ifndef BLOOM_PLAN_NODES_H
#define BLOOM_PLAN_NODES_H

#include "catalog/pg_type.h"
#include "nodes/extensible.h"

#define MAX_KEY_COLUMNS 16

/* One side of a join's keys, under the equality of hash operator families. */
typedef struct JoinKeys
{
	int filter_id; /* as EXPLAIN shows it */
	List *expressions;
	List *types; /* as the operators declare this side */
	List *families;
	List *collations;
} JoinKeys;

typedef enum KeySource
{
	FROM_HASH_INPUT,
	FROM_SECOND_READING,
	FROM_SUBQUERY, /* of NOT IN */
} KeySource;

/* Whether exact keys stand in for a join, and for which. */
typedef enum KeyRole
{
	ROLE_FILTER,
	ROLE_SEMI_JOIN,
	ROLE_INNER_JOIN,
	ROLE_ANTI_JOIN,
} KeyRole;

/* Bloom Build's custom_private.  Costs, here and below, are nanoseconds. */
typedef struct BuildSpec
{
	JoinKeys keys;
	KeySource source;
	KeyRole role;
	double expected_keys;
	double most_listed; /* up to so many, a user wants the keys themselves */
	double price;		/* of a second reading */
	int signal; /* a parameter, if a rebuild may bring other keys; else -1 */
} BuildSpec;

/* An index through which Bloom Scan may find the pages of a few keys. */
typedef struct IndexSpec
{
	Oid index;	/* 0 if there is none */
	Oid order;	/* the B-tree family of its comparisons */
	int column; /* of the keys */
	double rows_a_key;
	double pages_a_key;
} IndexSpec;

/*
 * Bloom Filter's custom_private is a list of these, after an empty list.
 *
 * Bloom Scan's custom_exprs are the conditions that it can test in batches.
 * Its custom_private starts with the number of guards of each: the quals that
 * a Seq Scan would evaluate between the condition before and this one.
 */
typedef struct ProbeSpec
{
	JoinKeys keys;
	List *waits_for; /* ids of hash joins; see probe_prepare() */
	IndexSpec index;

	/* A second reading is credited for each row that passes, or each rescan. */
	bool is_second_reading;
	double saving;
	double saving_a_pass;
} ProbeSpec;

/* Bloom Watch's custom_private is a list of these, and so is Bloom Prune's. */
typedef struct UseSpec
{
	int filter_id;
	double saving; /* of one look-up, or of one pass over the partitions */

	/* Only in Bloom Prune. */
	List *parents;	/* partitioned tables... */
	List *columns;	/* ...and the column of the keys that each is divided by */
	List *lineages; /* of the Append's children: a table and those above */
} UseSpec;

/* The parameters that a foreign scan's query gains, counted from the first. */
typedef enum SentParam
{
	SENT_LIST,
	SENT_FILTER,
	SENT_LEAST,
	SENT_GREATEST,
	SENT_BYTES,
} SentParam;

#define SENT_PARAMS 5

/* Bloom Send's custom_private is a list of these. */
typedef struct SendSpec
{
	int filter_id;
	double saving;
	int column;
	Oid type; /* of the foreign column */
	int first_param;
	bool takes_filter; /* some server does */
} SendSpec;

extern const CustomScanMethods bloom_scan_methods, bloom_build_methods,
	bloom_filter_methods, bloom_join_methods, bloom_prune_methods,
	bloom_send_methods, bloom_watch_methods, bloom_source_methods;

/* bloomfilter.send_keys */
extern bool bloom_send_keys;

/* nodes.c */
extern void bloom_install_nodes(void);
extern bool is_any_bloom_node(const Plan *plan);

/* link.c */
extern void bloom_install_linking(void);

/* specs.c */
extern List *build_spec_to_list(const BuildSpec *spec);
extern BuildSpec build_spec_from_list(List *list);
extern List *probe_spec_to_list(const ProbeSpec *spec);
extern ProbeSpec probe_spec_from_list(List *list);
extern List *use_spec_to_list(const UseSpec *spec);
extern UseSpec use_spec_from_list(List *list);
extern List *send_spec_to_list(const SendSpec *spec);
extern SendSpec send_spec_from_list(List *list);

/* join_keys.c */
extern bool join_keys_add(JoinKeys *left, JoinKeys *right, Node *clause);
extern bool join_keys_of_not_in(Node *clause, JoinKeys *outer, JoinKeys *inner);
extern SubPlan *subplan_of_not_in(Node *clause);
extern bool key_hash_may_fail(Oid family, Oid type);

/* scan/condition_parse.c */
extern bool condition_is_batchable(Node *clause);
extern int comparison_outcomes(Oid comparison);

static inline bool
is_bloom_node(const Plan *plan, const CustomScanMethods *methods)
{
	return IsA(plan, CustomScan) &&
		   ((const CustomScan *) plan)->methods == methods;
}

static inline Node *
without_relabeling(Node *expression)
{
	while (IsA(expression, RelabelType))
		expression = (Node *) ((RelabelType *) expression)->arg;
	return expression;
}

/* The column that an expression merely names, or else 0. */
static inline AttrNumber
column_of(Node *expression)
{
	Var *var = (Var *) without_relabeling(expression);

	return IsA(var, Var) && var->varattno > 0 ? var->varattno
											  : InvalidAttrNumber;
}

static inline bool
are_columns(List *expressions)
{
	ListCell *cell;

	foreach(cell, expressions)
	{
		if (column_of(lfirst(cell)) == InvalidAttrNumber)
			return false;
	}
	return true;
}

static inline bool
is_anonymous_row(Node *key)
{
	return IsA(key, RowExpr) && ((RowExpr *) key)->row_typeid == RECORDOID;
}

/* The fields of ROW(...), or else the key alone. */
static inline List *
fields_of_key(Node *key)
{
	return is_anonymous_row(key) ? ((RowExpr *) key)->args : list_make1(key);
}

#endif
