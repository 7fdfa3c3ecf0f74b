/*
 * value.c
 *		Between a bloom datum and the filter library.
 *
 * A datum is a varlena that holds the binary form without its checksum.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "type/errors.h"
#include "type/value.h"

#define ZEROING_STEP ((Size) 1 << 24)

StaticAssertDecl(BF_VALUE_PREFIX == VARHDRSZ,
				 "results need room for a varlena header");

int bloom_build_memory = BLOOM_DEFAULT_BUILD_MEMORY;

/* Zeroing gigabytes of fresh pages takes seconds, so it is done in steps. */
static void *
allocate_zeroed(void *context, size_t size)
{
	char *memory = MemoryContextAllocHuge(context, size);

	for (Size done = 0; done < size; done += ZEROING_STEP)
	{
		if (done > 0)
			CHECK_FOR_INTERRUPTS();
		memset(memory + done, 0, Min(ZEROING_STEP, size - done));
	}
	return memory;
}

BfMemory
bloom_memory(MemoryContext context)
{
	return (BfMemory){allocate_zeroed, pfree, context};
}

BfWorkspace
bloom_workspace(MemoryContext context)
{
	return (BfWorkspace){.memory = bloom_memory(context),
						 .budget = (uint64) bloom_build_memory * 1024,
						 .salt = (uint64) MyProcPid};
}

/* Fetch the whole of a filter.  To probe one, use a FilterCache instead. */
BfFilter
bloom_from_datum(Datum datum)
{
	struct varlena *value = PG_DETOAST_DATUM_PACKED(datum);
	BfMemory memory = bloom_current_memory();
	BfFilter filter;

	bloom_check_stored(bf_read(&filter, (const uint8 *) VARDATA_ANY(value),
							   VARSIZE_ANY_EXHDR(value), &memory));
	return filter;
}

/* Make a varlena, in place, of a value that the library allocated. */
Datum
bloom_to_datum(BfValue value)
{
	uint8 *varlena = value.bytes - VARHDRSZ;

	SET_VARSIZE(varlena, VARHDRSZ + value.size);
	return PointerGetDatum(varlena);
}

Datum
bloom_empty_datum(const BfPart *shape)
{
	BfMemory memory = bloom_current_memory();

	return bloom_to_datum(bf_write_empty(shape, &memory));
}
