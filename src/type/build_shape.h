/*
 * build_shape.h
 *		The shape that a call of bloom_agg() asks for.
 */
#ifndef BLOOM_BUILD_SHAPE_H
#define BLOOM_BUILD_SHAPE_H

#include "fmgr.h"

#include "filter/part.h"

extern BfPart build_shape_for_rate(const NullableDatum *fpr,
								   const NullableDatum *capacity);
extern bool build_shape_without_rows(FunctionCallInfo fcinfo, BfPart *shape);

#endif
