/*
 * repeats.h
 *		May the rows of one run of a plan stand in for those of the next?
 */
#ifndef BLOOM_REPEATS_H
#define BLOOM_REPEATS_H

#include "plan/safety/safety.h"

extern bool param_is_fixed(const Safety *safety, int param);
extern bool may_reuse_values(Safety *safety, Node *expressions,
							 bool *needs_single_run);
extern bool may_reuse_run(Safety *safety, Plan *plan, bool *needs_single_run);
extern bool may_reuse_rows(Safety *safety, Plan *plan, bool *needs_single_run);

#endif
