/*
 * utility.h
 *		The utility command, if any, for which a query is planned or run.
 */
#ifndef BLOOM_UTILITY_H
#define BLOOM_UTILITY_H

extern void utility_install(void);
extern bool utility_is_explain(void);
extern uint64 utility_take_query_id(void);

#endif
