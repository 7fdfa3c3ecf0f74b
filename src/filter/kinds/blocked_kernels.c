/*
 * blocked_kernels.c
 *		Setting and testing a key's eight bits: plain C, AVX2 and NEON.
 *
 * AVX2 is compiled in by function attribute and chosen at run time, so one
 * binary serves every x86-64 machine.  Every arm64 processor has NEON.
 */
#include "filter/kinds/blocked.h"

#if defined(__x86_64__)
#define USE_AVX2
#include <immintrin.h>
#elif defined(__aarch64__) && __BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__
#define USE_NEON
#include <arm_neon.h>
#endif

/* Keys to look ahead: enough to cover a miss to main memory. */
#define PREFETCH_DISTANCE 32

/* Word i gets the bit that the top five bits of key * salt[i] name. */
#define BIT_SHIFT 27

/* Fixed by the Parquet format. */
static const uint32_t salts[BF_BLOCK_WORDS] = {
	0x47b6137bU, 0x44974d91U, 0x8824ad5bU, 0xa2b7289dU,
	0x705495c7U, 0x2df1424bU, 0x9efc4947U, 0x5c6bfb31U,
};

/* A table need not be aligned, so a block can lie across two cache lines. */
BF_INLINE void
prefetch_block(const uint8_t *table, uint64_t blocks, uint64_t hash)
{
	const uint8_t *block = table + bf_block_offset(hash, blocks);

	__builtin_prefetch(block);
	if ((uintptr_t) table % BF_BLOCK_BYTES != 0)
		__builtin_prefetch(block + BF_BLOCK_BYTES - 1);
}

/* Runs the statement for each key i, some way behind the prefetches. */
#define FOR_EACH_KEY(statement)                                                \
	for (size_t i = 1; i < BF_MIN(count, PREFETCH_DISTANCE); i++)              \
		prefetch_block(table, blocks, hashes[i]);                              \
	for (size_t i = 0; i < count; i++)                                         \
	{                                                                          \
		if (i + PREFETCH_DISTANCE < count)                                     \
			prefetch_block(table, blocks, hashes[i + PREFETCH_DISTANCE]);      \
		statement;                                                             \
	}

/* Makes bf_ISA_kernel from ISA_set() and ISA_test(). */
#define DEFINE_KERNEL(isa, attributes)                                         \
	static attributes void isa##_add(uint8_t *table, uint64_t blocks,          \
									 const uint64_t *hashes, size_t count)     \
	{                                                                          \
		FOR_EACH_KEY(isa##_set(table + bf_block_offset(hashes[i], blocks),     \
							   (uint32_t) hashes[i]));                         \
	}                                                                          \
	static attributes void isa##_probe(const uint8_t *table, uint64_t blocks,  \
									   const uint64_t *hashes, size_t count,   \
									   bool *found)                            \
	{                                                                          \
		FOR_EACH_KEY(                                                          \
			found[i] = isa##_test(table + bf_block_offset(hashes[i], blocks),  \
								  (uint32_t) hashes[i]));                      \
	}                                                                          \
	static attributes bool isa##_contains(const uint8_t *table,                \
										  uint64_t blocks, uint64_t hash)      \
	{                                                                          \
		return isa##_test(table + bf_block_offset(hash, blocks),               \
						  (uint32_t) hash);                                    \
	}                                                                          \
	const BfKernel bf_##isa##_kernel = {#isa, isa##_add, isa##_probe,          \
										isa##_contains}

BF_INLINE uint32_t
portable_mask(uint32_t key, size_t word)
{
	return UINT32_C(1) << ((key * salts[word]) >> BIT_SHIFT);
}

BF_INLINE void
portable_set(uint8_t *block, uint32_t key)
{
	for (size_t word = 0; word < BF_BLOCK_WORDS; word++)
		bf_store32(block + 4 * word,
				   bf_load32(block + 4 * word) | portable_mask(key, word));
}

BF_INLINE bool
portable_test(const uint8_t *block, uint32_t key)
{
	uint32_t missing = 0;

	for (size_t word = 0; word < BF_BLOCK_WORDS; word++)
		missing |= portable_mask(key, word) & ~bf_load32(block + 4 * word);
	return missing == 0;
}

DEFINE_KERNEL(portable, );

/* A key's block and its eight bits, as sparse/marks.h writes them. */
uint64_t
bf_block_mark(uint64_t hash, uint64_t blocks)
{
	uint64_t mark = bf_block_offset(hash, blocks) / BF_BLOCK_BYTES;

#pragma GCC unroll 8
	for (int word = BF_BLOCK_WORDS - 1; word >= 0; word--)
		mark = mark << BF_WORD_INDEX_BITS |
			   ((uint32_t) hash * salts[word]) >> BIT_SHIFT;
	return mark;
}

#ifdef USE_AVX2
#define AVX2 __attribute__((target("avx2")))

BF_INLINE AVX2 __m256i
avx2_mask(uint32_t key)
{
	__m256i products = _mm256_mullo_epi32(
		_mm256_set1_epi32((int) key), _mm256_loadu_si256((const void *) salts));

	return _mm256_sllv_epi32(_mm256_set1_epi32(1),
							 _mm256_srli_epi32(products, BIT_SHIFT));
}

BF_INLINE AVX2 void
avx2_set(void *block, uint32_t key)
{
	_mm256_storeu_si256(
		block, _mm256_or_si256(_mm256_loadu_si256(block), avx2_mask(key)));
}

BF_INLINE AVX2 bool
avx2_test(const void *block, uint32_t key)
{
	return _mm256_testc_si256(_mm256_loadu_si256(block), avx2_mask(key));
}

DEFINE_KERNEL(avx2, AVX2);
#endif

#ifdef USE_NEON
/* The mask for one half of a block. */
BF_INLINE uint8x16_t
neon_mask(uint32_t key, size_t half)
{
	uint32x4_t products = vmulq_n_u32(vld1q_u32(salts + 4 * half), key);
	int32x4_t bits = vreinterpretq_s32_u32(vshrq_n_u32(products, BIT_SHIFT));

	return vreinterpretq_u8_u32(vshlq_u32(vdupq_n_u32(1), bits));
}

BF_INLINE void
neon_set(uint8_t *block, uint32_t key)
{
	vst1q_u8(block, vorrq_u8(vld1q_u8(block), neon_mask(key, 0)));
	vst1q_u8(block + 16, vorrq_u8(vld1q_u8(block + 16), neon_mask(key, 1)));
}

BF_INLINE bool
neon_test(const uint8_t *block, uint32_t key)
{
	uint8x16_t missing =
		vorrq_u8(vbicq_u8(neon_mask(key, 0), vld1q_u8(block)),
				 vbicq_u8(neon_mask(key, 1), vld1q_u8(block + 16)));

	return vmaxvq_u32(vreinterpretq_u32_u8(missing)) == 0;
}

DEFINE_KERNEL(neon, );
#endif

const BfKernel *bf_kernel = &bf_portable_kernel;

void
bf_choose_kernel(void)
{
#if defined(USE_AVX2)
	if (__builtin_cpu_supports("avx2"))
		bf_kernel = &bf_avx2_kernel;
#elif defined(USE_NEON)
	bf_kernel = &bf_neon_kernel;
#endif
}
