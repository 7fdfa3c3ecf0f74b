/*
 * implied_probe.h
 *		Dropping a probe by hand that a runtime filter has made needless.
 */
#ifndef BLOOM_IMPLIED_PROBE_H
#define BLOOM_IMPLIED_PROBE_H

#include "plan/placement.h"

extern void drop_implied_probes(Placement *placement, HashJoin *join,
								const JoinKeys *outer, const JoinKeys *inner);

#endif
