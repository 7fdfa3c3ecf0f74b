/*
 * equalities.h
 *		Which columns a join equates, and under which equality.
 */
#ifndef BLOOM_EQUALITIES_H
#define BLOOM_EQUALITIES_H

#include "spec/node_specs.h"

/* The equality under which a key is traced. */
typedef struct KeyKind
{
	Oid family;
	Oid collation;
} KeyKind;

extern int join_side_of(Node *expression);
extern List *join_equalities(Plan *join);
extern bool join_equality_of_sides(Node *clause, JoinKeys *outer,
								   JoinKeys *inner);
extern bool join_equality_sides(Node *clause, JoinKeys *outer, JoinKeys *inner);
extern Node *join_twin_of(Plan *join, bool of_inner, Node *key, KeyKind kind,
						  Oid *type);
extern bool equality_suits(Oid equality, Oid collation, KeyKind kind);

static inline KeyKind
kind_of_key(const JoinKeys *keys, int key)
{
	return (KeyKind){list_nth_oid(keys->families, key),
					 list_nth_oid(keys->collations, key)};
}

#endif
