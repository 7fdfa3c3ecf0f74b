/*
 * feeder.h
 *		Taking Bloom Scan's rows from an Index Scan or a Bitmap Heap Scan.
 */
#ifndef BLOOM_SCAN_FEEDER_H
#define BLOOM_SCAN_FEEDER_H

#include "exec/node_state.h"
#include "exec/scan/visible_rows.h"

typedef struct Feeder Feeder;

extern Feeder *feeder_create(BloomNode *scan, Plan *plan, int eflags);
extern bool feeder_read(Feeder *feeder, PinnedPage *page, PageRows *rows);
extern void feeder_rescan(Feeder *feeder);
extern void feeder_end(Feeder *feeder);

#endif
