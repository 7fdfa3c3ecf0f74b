/*
 * bits.h
 *		Byte order, bit fields and the arithmetic that every kind shares.
 *
 * A filter can lie at any address, so all loads and stores are unaligned.
 */
#ifndef BF_BITS_H
#define BF_BITS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define BF_INLINE static inline __attribute__((always_inline))
#define BF_LENGTH(array) (sizeof(array) / sizeof((array)[0]))
#define BF_MIN(a, b) ((a) < (b) ? (a) : (b))
#define BF_MAX(a, b) ((a) > (b) ? (a) : (b))

#define BF_CACHE_LINE 64

/* A field is read with one 8-byte load, and may start at that load's bit 7. */
#define BF_MAX_FIELD_WIDTH 57

/* Such fields are followed by spare bytes, so that the last can be loaded. */
#define BF_PADDING 8

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define BF_LITTLE_ENDIAN(bits, value) __builtin_bswap##bits(value)
#else
#define BF_LITTLE_ENDIAN(bits, value) (value)
#endif

/* Defines bf_load16(), bf_store16() and so on, all little-endian. */
#define BF_DEFINE_LOAD_AND_STORE(bits)                                         \
	BF_INLINE uint##bits##_t bf_load##bits(const uint8_t *from)                \
	{                                                                          \
		uint##bits##_t value;                                                  \
		memcpy(&value, from, sizeof(value));                                   \
		return BF_LITTLE_ENDIAN(bits, value);                                  \
	}                                                                          \
	BF_INLINE void bf_store##bits(uint8_t *to, uint##bits##_t value)           \
	{                                                                          \
		value = BF_LITTLE_ENDIAN(bits, value);                                 \
		memcpy(to, &value, sizeof(value));                                     \
	}

BF_DEFINE_LOAD_AND_STORE(16)
BF_DEFINE_LOAD_AND_STORE(32)
BF_DEFINE_LOAD_AND_STORE(64)

BF_INLINE uint64_t
bf_double_to_bits(double value)
{
	uint64_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return bits;
}

BF_INLINE double
bf_bits_to_double(uint64_t bits)
{
	double value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

BF_INLINE uint64_t
bf_low_bits(unsigned width)
{
	return (UINT64_C(1) << width) - 1;
}

/* The field that starts at the given bit.  Touches 8 bytes from there. */
BF_INLINE uint64_t
bf_get_field(const uint8_t *bytes, uint64_t bit, unsigned width)
{
	return (bf_load64(bytes + bit / 8) >> (bit % 8)) & bf_low_bits(width);
}

BF_INLINE void
bf_set_field(uint8_t *bytes, uint64_t bit, unsigned width, uint64_t value)
{
	uint64_t word = bf_load64(bytes + bit / 8);

	word &= ~(bf_low_bits(width) << (bit % 8));
	bf_store64(bytes + bit / 8, word | (value << (bit % 8)));
}

/* Map a uniform 64-bit value onto 0 .. range - 1, for a range up to 2^32. */
BF_INLINE uint64_t
bf_reduce(uint64_t value, uint64_t range)
{
#ifdef __SIZEOF_INT128__
	return (uint64_t) (((__uint128_t) value * range) >> 64);
#else
	return ((value >> 32) * range + (((value & UINT32_MAX) * range) >> 32)) >>
		   32;
#endif
}

/*
 * The nth value of the SplitMix64 sequence that starts at the seed.
 *
 * Each of a key's positions is mixed afresh.  Double hashing would be cheaper,
 * but it gives a table of m cells only m^2 patterns, and a small table then
 * never reaches a low rate.
 */
BF_INLINE uint64_t
bf_mix(uint64_t seed, uint64_t n)
{
	uint64_t x = seed + (n + 1) * UINT64_C(0x9E3779B97F4A7C15);

	x = (x ^ (x >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
	x = (x ^ (x >> 27)) * UINT64_C(0x94D049BB133111EB);
	return x ^ (x >> 31);
}

BF_INLINE uint64_t
bf_rotate_left(uint64_t value, unsigned count)
{
	return (value << (count & 63)) | (value >> (-count & 63));
}

/* The builtin is a library call where the processor is not known. */
BF_INLINE uint64_t
bf_popcount_bytes(uint64_t x)
{
	x -= (x >> 1) & UINT64_C(0x5555555555555555);
	x = (x & UINT64_C(0x3333333333333333)) +
		((x >> 2) & UINT64_C(0x3333333333333333));
	return (x + (x >> 4)) & UINT64_C(0x0F0F0F0F0F0F0F0F);
}

BF_INLINE unsigned
bf_popcount(uint64_t x)
{
	return (unsigned) ((bf_popcount_bytes(x) * UINT64_C(0x0101010101010101)) >>
					   56);
}

/* In each half of the result, the count of that half. */
BF_INLINE uint64_t
bf_popcount_halves(uint64_t x)
{
	return (bf_popcount_bytes(x) * 0x01010101) >> 24 &
		   UINT64_C(0x000000FF000000FF);
}

/* How many bits it takes to write the value; none for 0. */
BF_INLINE unsigned
bf_bit_length(uint64_t value)
{
	return value != 0 ? 64 - (unsigned) __builtin_clzll(value) : 0;
}

BF_INLINE uint64_t
bf_divide_up(uint64_t dividend, uint64_t divisor)
{
	return (dividend + divisor - 1) / divisor;
}

/* The first address from here on at which a cache line starts. */
BF_INLINE uint8_t *
bf_align(uint8_t *address)
{
	return address + (-(uintptr_t) address % BF_CACHE_LINE);
}

#endif
