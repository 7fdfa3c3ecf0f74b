/*
 * lots.h
 *		Which side a run is on.
 */
#ifndef BLOOM_LOTS_H
#define BLOOM_LOTS_H

#include "stats/back_off.h"

extern bool runs_are_measured(void);
extern double lot_draw(void);
extern Side side_of_lot(double lot, double retry_share);

#endif
