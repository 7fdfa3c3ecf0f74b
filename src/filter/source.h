/*
 * source.h
 *		Reading a value that lies in memory, or is fetched a piece at a time.
 */
#ifndef BF_SOURCE_H
#define BF_SOURCE_H

#include "filter/host.h"

/* Fetches bytes of a value.  They stay valid until the next fetch. */
typedef struct BfReader
{
	const uint8_t *(*fetch)(struct BfReader *reader, uint64_t offset,
							size_t length);
} BfReader;

/* A place in a value that lies in memory or, if it has a reader, elsewhere. */
typedef struct BfSource
{
	const uint8_t *bytes;
	BfReader *reader;
	uint64_t offset;
} BfSource;

BF_INLINE const uint8_t *
bf_fetch(const BfSource *source, uint64_t offset, size_t length)
{
	if (__builtin_expect(source->reader == NULL, 1))
		return source->bytes + source->offset + offset;
	return source->reader->fetch(source->reader, source->offset + offset,
								 length);
}

/* Fetch a run of fields.  The first starts at bit "bit % 8" of the result. */
BF_INLINE const uint8_t *
bf_fetch_fields(const BfSource *source, uint64_t bit, unsigned length)
{
	return bf_fetch(source, bit / 8, (bit % 8 + length - 1) / 8 + 8);
}

BF_INLINE void
bf_prefetch(const BfSource *source, uint64_t offset)
{
	if (source->reader == NULL)
		__builtin_prefetch(source->bytes + source->offset + offset);
}

#endif
