/*
 * bloom_join.h
 *		What Bloom Join offers a parent that joins the outer rows itself, in
 *		batches.
 */
#ifndef BLOOM_JOIN_H
#define BLOOM_JOIN_H

#include "nodes/execnodes.h"

#include "exec/summary/key_set.h"

/* Where it stands, once it has returned a row. */
typedef struct BloomJoinProgress
{
	bool has_given_way;	  /* to the hash join */
	bool is_between_rows; /* of the outer side */
	bool trusts_rows;	  /* each further one gives exactly one row */
	bool repeats_rows;
	List *keys; /* over the outer rows */
} BloomJoinProgress;

extern BloomJoinProgress bloom_join_progress(const PlanState *state);
extern void bloom_join_count_partners(PlanState *state, const KeyBatch *keys,
									  uint32 *counts);
extern void bloom_join_note_removed(PlanState *state, int rows);

#endif
