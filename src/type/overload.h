/*
 * overload.h
 *		The warnings for a filter that is far past its target rate.
 */
#ifndef BLOOM_OVERLOAD_H
#define BLOOM_OVERLOAD_H

#include "type/value.h"

extern void overload_warn_of_union(const BfTerm *terms, int count,
								   Datum result);
extern void overload_warn_of_build(FunctionCallInfo fcinfo, const BfPart *shape,
								   Datum result);

#endif
