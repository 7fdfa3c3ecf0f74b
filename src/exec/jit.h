/*
 * jit.h
 *		Keeping JIT from compiling expressions that our nodes never run.
 */
#ifndef BLOOM_JIT_H
#define BLOOM_JIT_H

#include "executor/execdesc.h"

extern QueryDesc *jit_note_starting_query(QueryDesc *query);
extern void jit_suspend_until_begin(CustomScanState *state);

#endif
