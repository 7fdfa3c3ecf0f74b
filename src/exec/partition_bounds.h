/*
 * partition_bounds.h
 *		Which partitions of a table can hold no key of a summary.
 */
#ifndef BLOOM_PARTITION_BOUNDS_H
#define BLOOM_PARTITION_BOUNDS_H

#include "utils/relcache.h"
#include "utils/snapshot.h"

#include "exec/summary/key_set.h"

extern List *partitions_add_keyless(List *excluded, Relation parent,
									const KeySet *set, int column);
extern List *partitions_add_settled(List *settled, Oid parent,
									Snapshot snapshot);

#endif
