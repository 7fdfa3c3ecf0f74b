/*
 * value.c
 *		Between a bloom datum and the filter library.
 *
 * A datum is a varlena that holds the binary form without its checksum, or the
 * sparse form of that.  Tables can have any filter in the first of these, since
 * releases before 1.2.0 wrote no other.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "filter/sparse/sparse.h"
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
bloom_as_stored(Datum datum)
{
	struct varlena *value = PG_DETOAST_DATUM_PACKED(datum);
	BfMemory memory = bloom_current_memory();
	BfFilter filter;

	bloom_check_stored(bf_read(&filter, (const uint8 *) VARDATA_ANY(value),
							   VARSIZE_ANY_EXHDR(value), &memory));
	return filter;
}

/* Likewise, in the dense form, on which every function works. */
BfFilter
bloom_from_datum(Datum datum)
{
	BfFilter filter = bloom_as_stored(datum);
	BfMemory memory = bloom_current_memory();

	return bf_expand(&filter, &memory);
}

/* Likewise, in the smallest form whose rate and keys can be measured. */
BfFilter
bloom_to_measure(Datum datum)
{
	BfFilter filter = bloom_as_stored(datum);
	BfMemory memory = bloom_current_memory();

	return bf_has_own_marks(&filter) ? filter : bf_expand(&filter, &memory);
}

/* Make a varlena, in place, of a value that the library allocated. */
Datum
bloom_to_datum(BfValue value)
{
	uint8 *varlena = value.bytes - VARHDRSZ;

	SET_VARSIZE(varlena, VARHDRSZ + value.size);
	return PointerGetDatum(varlena);
}

/*
 * Make a function's result of a filter in the current memory context.  Any
 * result may be stored, so it is put in the form for that.
 */
Datum
bloom_result(BfValue value)
{
	BfMemory memory = bloom_current_memory();

	return bloom_to_datum(bf_stored_form(value, &memory));
}

Datum
bloom_empty_datum(const BfPart *shape)
{
	BfMemory memory = bloom_current_memory();

	return bloom_to_datum(bf_write_empty(shape, &memory));
}
