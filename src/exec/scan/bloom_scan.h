/*
 * bloom_scan.h
 *		What Bloom Scan offers a parent that wants many rows at a time.
 */
#ifndef BLOOM_SCAN_H
#define BLOOM_SCAN_H

#include "nodes/execnodes.h"

#include "exec/scan/column.h"

extern Column *scan_output_column(PlanState *state, AttrNumber number);
extern int scan_take_rest_of_page(PlanState *state, const Column *column,
								  Datum *values, bool *nulls);
extern int scan_take_survivors(PlanState *state, int most,
							   HeapTupleHeader *tuples, Buffer *buffer);

#endif
