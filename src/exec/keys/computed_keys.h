/*
 * computed_keys.h
 *		Computing a join's keys from the rows of a page.
 */
#ifndef BLOOM_COMPUTED_KEYS_H
#define BLOOM_COMPUTED_KEYS_H

#include "exec/scan/step.h"

typedef struct ComputedKeys ComputedKeys;

extern ComputedKeys *computed_keys_create(Step *step, List *expressions);
extern void computed_keys_fetch(ComputedKeys *keys, const PageRows *rows,
								bool fetches_toast, PageKeys *result,
								bool *doubts);

#endif
