/* The generator of random.h, a vector of scenarios at a time. */
#ifndef FR_PHILOX_H
#define FR_PHILOX_H

#include "math/elementary.h"
#include "math/random.h"

/* The full product of the low 32 bits of each lane and `factor`. */
INLINE vbits v_multiply32(vbits a, uint64_t factor)
{
#if defined(X86) && LANES == 8
    return (vbits)_mm512_mul_epu32((__m512i)a, _mm512_set1_epi64(factor));
#elif defined(X86) && LANES == 4
    return (vbits)_mm256_mul_epu32((__m256i)a, _mm256_set1_epi64x(factor));
#elif defined(X86)
    return (vbits)_mm_mul_epu32((__m128i)a, _mm_set1_epi64x(factor));
#else
    return (a & 0xffffffffu) * factor;
#endif
}

/* The top 52 bits of two words, as the middle of one of 2^52 equal steps from 0 to 1. */
INLINE vec v_unit(vbits high, vbits low)
{
    vbits mantissa = ((high << 32) | (low & 0xffffffffu)) >> 12;
    return v_from_bits(mantissa | v_bits(v_set(1.0))) - (1.0 - 0x1p-53);
}

/* Vectors worked on together; a round is one long chain, so alone it leaves the CPU idle. */
#define ABREAST 4

/* Two uniforms for each scenario from `first` on, into `vectors` (at most ABREAST) of u and v.
 * Each lane holds one 32-bit word; its upper half is left dirty, since nothing reads it. */
INLINE void v_uniforms(fr_stream stream, ptrdiff_t first, ptrdiff_t pair, int vectors, vec *u, vec *v)
{
    vbits zero = {0}, lane = zero, a[ABREAST], b[ABREAST], c[ABREAST], d[ABREAST];
    for (int i = 0; i < LANES; i++)
        LANE(lane, i) = i;
    for (int w = 0; w < vectors; w++) {
        a[w] = lane + (uint64_t)(first + w * LANES);
        b[w] = zero + (uint64_t)pair;
        c[w] = zero + stream.date;
        d[w] = zero + stream.substream;
    }
    vbits key0 = zero + (stream.seed & 0xffffffffu), key1 = zero + (stream.seed >> 32);
    UNROLLED for (int round = 0; round < 10; round++) {
        UNROLLED for (int w = 0; w < vectors; w++) {
            vbits left = v_multiply32(a[w], 0xD2511F53u), right = v_multiply32(c[w], 0xCD9E8D57u);
            a[w] = (right >> 32) ^ (b[w] ^ key0);
            c[w] = (left >> 32) ^ (d[w] ^ key1);
            b[w] = right;
            d[w] = left;
        }
        key0 += 0x9E3779B9u;
        key1 += 0xBB67AE85u;
    }
    for (int w = 0; w < vectors; w++) {
        u[w] = v_unit(a[w], b[w]);
        v[w] = v_unit(c[w], d[w]);
    }
}

INLINE vec v_radius(vec u) { return v_sqrt(-2.0 * v_log(u)); }

/* radius cos(2 pi turn) and radius sin(2 pi turn). */
INLINE void v_rotate(vec radius, vec turn, vec *x, vec *y)
{
    vec rounded = v_fma(turn, v_set(2.0), v_set(ROUNDER));
    vec f = v_fma(turn, v_set(2.0), ROUNDER - rounded);
    radius = v_from_bits(v_bits(radius) ^ (v_bits(rounded) << 63));
    *x = radius * POLYNOMIAL(f * f, COS_PI);
    *y = radius * f * POLYNOMIAL(f * f, SIN_PI);
}

#endif
