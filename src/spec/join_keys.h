/*
 * join_keys.h
 *		The equalities that a key summary can stand for.
 */
#ifndef BLOOM_JOIN_KEYS_H
#define BLOOM_JOIN_KEYS_H

#include "spec/expressions.h"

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

/* What a key's equality comes to. */
typedef enum KeyForm
{
	KEY_WORD,	/* equal if the same integer: integers, dates, timestamps */
	KEY_BYTES,	/* equal if the same bytes: most text, bytea, uuid */
	KEY_OPAQUE, /* only the operator knows */
} KeyForm;

extern KeyForm key_form_of(Oid family, Oid type, Oid collation);
extern bool key_hash_may_fail(Oid family, Oid type);
extern bool join_keys_hash_may_fail(const JoinKeys *keys);
extern bool join_keys_add(JoinKeys *left, JoinKeys *right, Node *clause);
extern bool join_keys_of_subplan(SubPlan *subplan, JoinKeys *outer,
								 JoinKeys *inner);
extern bool join_keys_of_in(SubPlan *subplan, JoinKeys *outer, JoinKeys *inner);

extern void join_keys_append(JoinKeys *keys, const JoinKeys *more);
extern JoinKeys join_keys_subset(const JoinKeys *keys, uint32 chosen);
extern void join_keys_drop_widening(JoinKeys *keys);
extern bool join_keys_of_not_in(Node *clause, JoinKeys *outer, JoinKeys *inner);
extern SubPlan *subplan_of_not_in(Node *clause);

#endif
