/*
 * lookup_arms.h
 *		The keys under which a Bloom Lookup keeps its rows, and those that a pass
 *		wants.
 */
#ifndef BLOOM_LOOKUP_ARMS_H
#define BLOOM_LOOKUP_ARMS_H

#include "exec/nodes/keeper.h"
#include "exec/row_keys.h"
#include "exec/summary/kept_rows.h"

typedef struct LookupArms
{
	Keeper *keeper;
	KeptRows *rows;
	ExprContext *context;
	RowKeys *keys; /* for each index */
	int count;
	struct Arm *arms;
} LookupArms;

extern LookupArms *lookup_arms_create(Keeper *keeper, TupleDesc source);
extern bool lookup_arms_keep_row(LookupArms *arms, TupleTableSlot *slot);
extern void lookup_arms_want(LookupArms *arms, TupleTableSlot *outer);
extern void lookup_arms_want_set(LookupArms *arms, const KeySet *set);
extern void lookup_arms_mark_partners(LookupArms *arms, int arm,
									  const KeyBatch *batch, bool *has_partner);

#endif
