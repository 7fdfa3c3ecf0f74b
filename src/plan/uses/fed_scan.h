/*
 * fed_scan.h
 *		Which index and bitmap scans can feed a Bloom Scan.
 */
#ifndef BLOOM_FED_SCAN_H
#define BLOOM_FED_SCAN_H

#include "plan/placement.h"

extern void find_feeders(Placement *placement);

#endif
