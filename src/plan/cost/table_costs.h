/*
 * table_costs.h
 *		What the statistics say of a table's layout, and of reading it.
 */
#ifndef BLOOM_TABLE_COSTS_H
#define BLOOM_TABLE_COSTS_H

#include "plan/tables.h"

extern double column_orderliness(const Table *table, AttrNumber column);
extern double conditions_span(const Table *table, List *restrictions);
extern double conditions_cost(const Table *table, List *restrictions);
extern double conditions_hidden_cost(const Table *table, List *restrictions);

#endif
