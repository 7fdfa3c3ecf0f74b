/*
 * times.h
 *		Could arithmetic on dates and times fail?
 */
#ifndef BLOOM_TIMES_H
#define BLOOM_TIMES_H

#include "nodes/pg_list.h"

extern bool time_call_cannot_fail(Node *call, Oid function, List *arguments);
extern bool time_suits_ordinary_column(Node *expression);

#endif
