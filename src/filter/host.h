/*
 * host.h
 *		What the filters need from the program around them, and what they
 *		report to it.
 *
 * Any callback may leave by longjmp: the filters hold nothing but memory that
 * the host gave them.
 */
#ifndef BF_HOST_H
#define BF_HOST_H

#include "filter/bits.h"

typedef enum BfStatus
{
	BF_OK,

	/* a shape that cannot be */
	BF_BAD_RATE,
	BF_BAD_CAPACITY,
	BF_BAD_SIZE,
	BF_BAD_HASHES,
	BF_NEEDS_CAPACITY,
	BF_SIZED_BY_KEYS,

	/* limits */
	BF_TOO_LARGE,
	BF_TOO_MANY_PARTS,
	BF_TOO_DEEP,
	BF_OVER_BUDGET,

	/* changes that cannot be made */
	BF_FULL,
	BF_TOO_MANY_COPIES,
	BF_UNBUILDABLE,
	BF_KIND_CANNOT_REMOVE,
	BF_COMPOUND_CANNOT_REMOVE,
	BF_OTHER_FAMILY,

	/* questions that a filter cannot answer */
	BF_KIND_CANNOT_COUNT,
	BF_COMPOUND_CANNOT_COUNT,
	BF_OVERLAP_SHAPES,
	BF_OVERLAP_FULL,

	/* bytes that are not a filter */
	BF_TRUNCATED,
	BF_TRAILING_BYTES,
	BF_NEWER_FORMAT,
	BF_TEXT_AS_BINARY,
	BF_BAD_CHECKSUM,
	BF_UNKNOWN_KIND,
	BF_MALFORMED,
	BF_UNSOUND_TABLE,

	/* text that is not a filter */
	BF_NO_LABEL,
	BF_WRONG_LABEL,
	BF_BAD_BASE64,
	BF_BAD_HEX,

	/* Parquet */
	BF_PARQUET_HEADER,
	BF_PARQUET_VARIANT,
	BF_PARQUET_LENGTH,
	BF_PARQUET_KIND,
	BF_PARQUET_COMPOUND,
	BF_PARQUET_ENCODING,

	/* the type of a Parquet column */
	BF_PARQUET_PHYSICAL,
	BF_PARQUET_LOGICAL,
	BF_PARQUET_PAIR,
	BF_PARQUET_NEEDS_LENGTH,
	BF_PARQUET_NEEDS_ZONE,
	BF_PARQUET_PRECISION,
} BfStatus;

#define BF_TRY(call)                                                           \
	do                                                                         \
	{                                                                          \
		BfStatus status_ = (call);                                             \
		if (status_ != BF_OK)                                                  \
			return status_;                                                    \
	} while (0)

/*
 * A source of memory.  Allocations are zeroed, and never come back NULL.  The
 * host frees what an operation leaves behind, as with a memory context; only
 * large or repeated allocations are released one by one.
 */
typedef struct BfMemory
{
	void *(*allocate)(void *context, size_t size);
	void (*release)(void *pointer);
	void *context;
} BfMemory;

/*
 * The bytes of a result.  They start BF_VALUE_PREFIX bytes into their
 * allocation, which leaves the host room for a length word.
 */
typedef struct BfValue
{
	uint8_t *bytes;
	size_t size;
} BfValue;

#define BF_VALUE_PREFIX 4

/* Long loops call this, so that the host can cancel them.  May be NULL. */
extern void (*bf_poll_hook)(void);

static inline void
bf_poll(void)
{
	if (bf_poll_hook != NULL)
		bf_poll_hook();
}

/* For loops whose steps take nanoseconds. */
static inline void
bf_poll_at(uint64_t step)
{
	if (__builtin_expect(step % 65536 == 65535, 0))
		bf_poll();
}

static inline void *
bf_allocate(const BfMemory *memory, size_t size)
{
	return memory->allocate(memory->context, size);
}

extern BfValue bf_allocate_value(const BfMemory *memory, size_t size);
extern void bf_release_value(const BfMemory *memory, BfValue value);
extern void *bf_duplicate(const BfMemory *memory, const void *bytes,
						  size_t size);
extern void bf_copy(void *to, const void *from, size_t size);

#endif
