/*
 * identity.h
 *		Could two values be equal, and yet be told apart?
 */
#ifndef BLOOM_IDENTITY_H
#define BLOOM_IDENTITY_H

#include "nodes/plannodes.h"

extern bool equal_means_identical(const Plan *plan, Node *expression);
extern List *plan_sources_of(const Plan *plan, Node *column);

#endif
