/*
 * may_fail.h
 *		Could an expression raise an error for a row that it was not meant for?
 */
#ifndef BLOOM_MAY_FAIL_H
#define BLOOM_MAY_FAIL_H

#include "nodes/plannodes.h"

extern bool key_is_safe_early(Node *key);
extern bool node_may_fail(const Plan *plan, bool has_real_input);

#endif
