/*
 * probe_call.h
 *		Recognizing a probe, or a call of bloom_agg(), in a query.
 */
#ifndef BLOOM_PROBE_CALL_H
#define BLOOM_PROBE_CALL_H

#include "nodes/primnodes.h"

typedef struct ProbeCall
{
	Oid function;
	Node *filter;
	Node *key;
	Oid collation;
} ProbeCall;

extern bool probe_call_of_function(Oid function, List *arguments, Oid collation,
								   ProbeCall *call);
extern bool probe_call_of_clause(Node *clause, ProbeCall *call);

extern bool is_bloom_agg(Oid aggregate);

#endif
