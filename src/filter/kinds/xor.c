/*
 * xor.c
 *		The xor filter of Graf and Lemire (JEA 2020): three segments, and one
 *		cell of each for every key.
 */
#include "filter/kinds/peeling.h"

#include <math.h>

/* Peeling succeeds from 1.222 cells a key; small sets need some to spare. */
#define CELLS_A_KEY 1.23
#define SPARE_CELLS 32

static BfLayout
xor_size_for_keys(uint64_t keys, double fpr)
{
	uint64_t segment = (uint64_t) ceil(
		(CELLS_A_KEY * (double) keys + SPARE_CELLS) / BF_WINDOW);
	uint8_t width = (uint8_t) fmin(ceil(-log2(fpr)), BF_MAX_FIELD_WIDTH);

	return (BfLayout){.cells = BF_WINDOW * segment,
					  .segment = (uint32_t) segment,
					  .width = width,
					  .hashes = BF_WINDOW};
}

const BfKind bf_xor = {
	.id = 7,
	.name = "xor",
	.size_for_keys = xor_size_for_keys,
	BF_PEELING_METHODS,
};
