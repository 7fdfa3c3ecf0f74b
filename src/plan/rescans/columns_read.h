/*
 * columns_read.h
 *		Which columns of its child a node reads.
 */
#ifndef BLOOM_COLUMNS_READ_H
#define BLOOM_COLUMNS_READ_H

#include "nodes/plannodes.h"

extern Bitmapset *columns_read_of(Plan *plan, bool of_inner);
extern bool reads_only_named_columns(const Plan *plan);

#endif
