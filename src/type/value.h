/*
 * value.h
 *		Between a bloom datum and the filter library.
 */
#ifndef BLOOM_VALUE_H
#define BLOOM_VALUE_H

#include "fmgr.h"

#include "type/errors.h"

/* bloomfilter.build_memory, in kilobytes. */
extern int bloom_build_memory;
#define BLOOM_DEFAULT_BUILD_MEMORY (1024 * 1024)

extern BfMemory bloom_memory(MemoryContext context);
extern BfWorkspace bloom_workspace(MemoryContext context);
extern BfFilter bloom_as_stored(Datum datum);
extern BfFilter bloom_from_datum(Datum datum);
extern BfFilter bloom_to_measure(Datum datum);
extern Datum bloom_to_datum(BfValue value);
extern Datum bloom_result(BfValue value);
extern Datum bloom_empty_datum(const BfPart *shape);

static inline BfMemory
bloom_current_memory(void)
{
	return bloom_memory(CurrentMemoryContext);
}

#endif
