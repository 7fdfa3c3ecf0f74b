/*
 * calendar.h
 *		The functions of a timestamp that depend only on its day.
 */
#ifndef BLOOM_CALENDAR_H
#define BLOOM_CALENDAR_H

#include "nodes/nodes.h"

typedef struct Calendar Calendar;

extern Calendar *calendar_for(Node *call);
extern bool calendar_day(Calendar *calendar, int64 *time);

#endif
