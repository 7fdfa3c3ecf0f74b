/*
 * part.h
 *		One table, and the shape that it was made to.
 */
#ifndef BF_PART_H
#define BF_PART_H

#include "filter/hashset.h"
#include "filter/kinds/kind.h"

#define BF_MIN_FPR 1e-9
#define BF_MAX_FPR 0.5

/* How Parquet encoded a table's keys.  The values are in the stored format. */
typedef enum BfEncoding
{
	BF_NATIVE,

	/* parquet/encoding.c */
	BF_INT32,
	BF_FLOAT,
	BF_DOUBLE,

	/* parquet/conversion.c */
	BF_SCALED_INT32,
	BF_SCALED_INT64,
	BF_SCALED_BYTES,
	BF_UINT32,
	BF_UINT64,
	BF_INT96,
} BfEncoding;

/* A signed number of this many bytes holds any of this many digits. */
#define BF_MAX_DECIMAL_BYTES 64
#define BF_MAX_DECIMAL_DIGITS 153

/* All zero but under the scaled encodings. */
typedef struct BfScaling
{
	int16_t scale;	/* the table holds a key times ten to this power */
	uint8_t length; /* under BF_SCALED_BYTES; 0 for as few as it needs */
} BfScaling;

/* Without a table, a part serves as a shape. */
typedef struct BfPart
{
	const BfKind *kind;
	BfLayout layout;	 /* all zero in an elastic shape */
	double target_fpr;	 /* 0 if a size was given */
	uint64_t capacity;	 /* 0 if there is none */
	uint32_t keys;		 /* counted in elastic parts only */
	uint16_t generation; /* how many times its filter had grown before */
	bool elastic;
	BfEncoding encoding;
	BfScaling scaling;
} BfPart;

/* part.c */
extern BfStatus bf_shape_for_rate(BfPart *shape, const BfKind *kind, double fpr,
								  const int64_t *capacity);
extern BfStatus bf_shape_for_size(BfPart *shape, const BfKind *kind,
								  int64_t bits, const int32_t *hashes);
extern BfPart bf_default_shape(void);
extern BfPart bf_shape_of_part(const BfPart *part);
extern bool bf_part_is_valid(const BfPart *part, bool has_table);
extern int bf_part_compare(const BfPart *a, const BfPart *b);
extern uint64_t bf_part_bits(const BfPart *part);
extern uint64_t bf_table_bits(const BfPart *part);
extern size_t bf_table_size(const BfPart *part);
extern BfStatus bf_part_add(const BfPart *part, uint8_t *table,
							const uint64_t *hashes, size_t count);
extern BfMarking bf_own_marking(const BfPart *part);
extern bool bf_keys_make_few_marks(const BfPart *part, uint64_t keys);
extern void bf_part_mark(const BfPart *part, const uint64_t *hashes,
						 size_t count, BfNumbers *marks,
						 const BfMemory *memory);

/* elastic.c */
extern double bf_elastic_rate(const BfPart *part);
extern BfStatus bf_elastic_build(BfPart *part, const BfHashSet *keys,
								 uint64_t capacity, uint8_t **table);

/* parquet/encoding.c */
extern uint64_t bf_unhash64(uint64_t hash);
extern uint64_t bf_encode(BfEncoding encoding, uint64_t hash);
extern void bf_probe_encoded(const BfPart *part, const BfSource *table,
							 const uint64_t *hashes, size_t count, bool *found);

/* parquet/conversion.c */
extern bool bf_scaling_is_valid(BfEncoding encoding, BfScaling scaling);
extern uint64_t bf_hash_int96(int64_t microseconds);
extern bool bf_converted_contains(const BfPart *part, const BfSource *table,
								  const char *digits);
extern void bf_probe_converted(const BfPart *part, const BfSource *table,
							   const uint64_t *hashes, size_t count,
							   bool *found);

static inline bool
bf_converts(BfEncoding encoding)
{
	return encoding >= BF_SCALED_INT32;
}

/* Probe for up to BF_BATCH hashes. */
BF_INLINE void
bf_part_probe(const BfPart *part, const BfSource *table, const uint64_t *hashes,
			  size_t count, bool *found)
{
	if (__builtin_expect(part->encoding == BF_NATIVE, 1))
		part->kind->probe(&part->layout, table, hashes, count, found);
	else if (bf_converts(part->encoding))
		bf_probe_converted(part, table, hashes, count, found);
	else
		bf_probe_encoded(part, table, hashes, count, found);
}

#endif
