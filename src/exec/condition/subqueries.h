/*
 * subqueries.h
 *		IN (SELECT ...) and EXISTS in a batched condition.
 */
#ifndef BLOOM_CONDITION_SUBQUERIES_H
#define BLOOM_CONDITION_SUBQUERIES_H

#include "exec/scan/step.h"
#include "spec/condition.h"

typedef struct Membership Membership;

extern Membership *membership_create(Step *step, const ParsedCondition *parsed);
extern bool membership_is_costly(const Membership *test);
extern bool membership_test_row(Membership *test, TupleTableSlot *slot);
extern bool membership_test_page(Membership *test, PageRows *rows);

#endif
