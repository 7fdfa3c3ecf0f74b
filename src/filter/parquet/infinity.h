/*
 * infinity.h
 *		Infinite dates and timestamps in tables that are shared with Parquet.
 */
#ifndef BF_PARQUET_INFINITY_H
#define BF_PARQUET_INFINITY_H

#include "filter/filter.h"

extern bool bf_finds_stand_in(const BfPart *part, const BfSource *table,
							  BfFamily family, BfInfinity infinity);
extern BfStatus bf_complete_infinities(const BfPart *part, uint8_t *table,
									   BfFamily family);

#endif
