/*
 * utility.h
 *		The utility command, if any, for which a query is planned or run.
 */
#ifndef BLOOM_UTILITY_H
#define BLOOM_UTILITY_H

#include "nodes/parsenodes.h"

extern void utility_install(void);
extern bool utility_is_explain(void);
extern uint64 tracked_query_id(const Query *query, const char *source);

#endif
