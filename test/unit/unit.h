/*
 * unit.h
 *		The tests of src/filter.  They print TAP.
 */
#ifndef TEST_UNIT_H
#define TEST_UNIT_H

#include "lib/arena.h"

#define FOR_EACH_KIND(kind)                                                    \
	for (const BfKind *const *each_ = bf_kinds, *kind = *each_; kind != NULL;  \
		 kind = *++each_)

extern void check(bool passed, const char *format, ...)
	__attribute__((format(printf, 2, 3)));
extern uint64_t random_below(uint64_t limit);

extern void test_back_off(void);
extern void test_bytes(void);
extern void test_damage(void);
extern void test_elastic(void);
extern void test_growing(void);
extern void test_limits(void);
extern void test_multisets(void);
extern void test_overlap(void);
extern void test_overload(void);
extern void test_rates(void);
extern void test_sorted(void);
extern void test_sparse(void);
extern void test_thrift(void);

#endif
