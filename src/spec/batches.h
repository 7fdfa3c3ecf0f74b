/*
 * batches.h
 *		Which expressions, joins and aggregates can be run in batches.
 */
#ifndef BLOOM_BATCHES_H
#define BLOOM_BATCHES_H

#include "nodes/plannodes.h"

#include "spec/join_keys.h"
#include "spec/plan_nodes.h"

/* Integers are computed as datums, and summed in 128 bits. */
#if defined(HAVE_INT128) && SIZEOF_VOID_P >= 8
#define BATCHES_ARE_SUPPORTED true
#else
#define BATCHES_ARE_SUPPORTED false
#endif

#define MOST_GROUP_KEYS 32

/* In place of a varno, where there is only one. */
#define ANY_INPUT 0

/* Aggregates of one kind have the same state. */
typedef enum AggregateKind
{
	AGGREGATE_COUNT,
	AGGREGATE_INTEGER_SUM,
	AGGREGATE_INTEGER_AVERAGE,
	AGGREGATE_BIGINT_SUM,  /* and average */
	AGGREGATE_NUMERIC_SUM, /* likewise */
	AGGREGATE_FLOAT4_SUM,
	AGGREGATE_FLOAT8_SUM,
	AGGREGATE_FLOAT_AVERAGE,
	AGGREGATE_LEAST_INTEGER, /* or date, timestamp or boolean */
	AGGREGATE_GREATEST_INTEGER,
	AGGREGATE_LEAST_NUMERIC,
	AGGREGATE_GREATEST_NUMERIC,
	AGGREGATE_EXTREME, /* min or max of any other type */
	AGGREGATE_UNKNOWN,
} AggregateKind;

extern AggregateKind aggregate_kind_of(const Aggref *call, Oid *transition);
extern Bitmapset *columns_read_by(Node *expression, int varno);
extern bool expression_fits_batches(Node *expression);
extern bool hash_join_fits_batches(const HashJoin *join, JoinKeys *outer,
								   JoinKeys *inner);

static inline Node *
aggregate_argument(const Aggref *call)
{
	return (Node *) linitial_node(TargetEntry, call->args)->expr;
}

static inline bool
is_sort(const Plan *plan)
{
	return IsA(plan, Sort) || IsA(plan, IncrementalSort);
}

/* These relays pass rows on unchanged, and need not be asked for each. */
static inline bool
is_idle_relay(const Plan *plan)
{
	return is_bloom_node(plan, BLOOM_SOURCE) ||
		   is_bloom_node(plan, BLOOM_PRUNE);
}

#endif
