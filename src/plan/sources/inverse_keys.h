/*
 * inverse_keys.h
 *		Undoing a cast or a sum on the small side, to spare it on the large one.
 */
#ifndef BLOOM_INVERSE_KEYS_H
#define BLOOM_INVERSE_KEYS_H

#include "spec/node_specs.h"

extern bool invert_key(JoinKeys *probed, JoinKeys *kept);

#endif
