/*
 * rollup.h
 *		The warning for a union that has lost its rate.
 */
#ifndef BLOOM_ROLLUP_H
#define BLOOM_ROLLUP_H

#include "type/value.h"

extern void rollup_warn_if_overloaded(const BfTerm *terms, int count,
									  Datum result);

#endif
