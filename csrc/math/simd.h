/* A vector of LANES doubles, and the few operations that C's operators do not give.
 *
 * With GCC and Clang `vec` is a native vector, so + - * / work on it, with scalars too. Other
 * compilers (and -DFR_SCALAR) get one lane, and the same source compiles as ordinary C.
 * A `vmask` lane is all ones or all zeros; combine masks with & | ~.
 */
#ifndef FR_SIMD_H
#define FR_SIMD_H

#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__FAST_MATH__) || __FINITE_MATH_ONLY__
#error "fastrisk relies on IEEE arithmetic: take fast-math out of CFLAGS"
#endif

#if !defined(__GNUC__) || defined(FR_SCALAR)
#define LANES 1
#elif defined(__AVX512F__) && defined(__AVX512DQ__)
#define LANES 8
#define X86(operation) _mm512_##operation
#elif defined(__AVX2__) && defined(__FMA__)
#define LANES 4
#define X86(operation) _mm256_##operation
#elif defined(__SSE2__)
#define LANES 2
#define X86(operation) _mm_##operation
#else
#define LANES 2
#endif

#ifdef X86
#include <immintrin.h>
#elif LANES == 2 && defined(__aarch64__)
#include <arm_neon.h>
#define NEON 1
#endif

#if LANES == 1
#define INLINE static inline
typedef double vec;
typedef uint64_t vbits;
#define LANE(v, i) (v)
#define MASK(comparison) (0 - (vbits)(comparison))
#else
#define INLINE static inline __attribute__((always_inline))
typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t vbits __attribute__((vector_size(8 * LANES)));
#define LANE(v, i) (v)[i]
#define MASK(comparison) ((vbits)(comparison))
#endif
typedef vbits vmask;

/* Clang unrolls short constant loops unasked, and the hint would make it do so before inlining. */
#if defined(__GNUC__) && !defined(__clang__)
#define UNROLLED _Pragma("GCC unroll 16")
#else
#define UNROLLED
#endif

#ifdef __GNUC__
#define PREFETCH(address) __builtin_prefetch((const void *)(address), 0, 2)
#else
#define PREFETCH(address) ((void)0)
#endif

#define SIGN_BIT 0x8000000000000000u

/* Moving data. No pointer needs to be aligned. */

INLINE vec v_set(double x) { return x - (vec){0}; }
INLINE vec v_load(const double *p) { vec v; memcpy(&v, p, sizeof v); return v; }
INLINE void v_store(double *p, vec v) { memcpy(p, &v, sizeof v); }
INLINE vbits v_bits(vec v) { vbits b; memcpy(&b, &v, sizeof b); return b; }
INLINE vec v_from_bits(vbits b) { vec v; memcpy(&v, &b, sizeof v); return v; }

/* Up to LANES of the `n` values p[0], p[stride], ...; lanes past the last one hold `fill`. */
INLINE vec v_load_some(const double *p, ptrdiff_t stride, ptrdiff_t n, double fill)
{
    if (stride == 1 && n >= LANES)
        return v_load(p);
    if (stride == 0 && n >= LANES)
        return v_set(*p);
    vec v = v_set(fill);
#if LANES == 8
    if (stride == 1 && n > 0)
        return _mm512_mask_loadu_pd(v, (1u << n) - 1, p);
#endif
    for (int i = 0; i < LANES; i++)
        if (i < n)
            LANE(v, i) = p[i * stride];
    return v;
}

/* The first min(n, LANES) lanes. */
INLINE void v_store_some(double *p, vec v, ptrdiff_t n)
{
    if (n >= LANES)
        v_store(p, v);
    else
        for (int i = 0; i < LANES; i++)
            if (i < n)
                p[i] = LANE(v, i);
}

/* Comparing and choosing. */

INLINE vmask v_less(vec a, vec b) { return MASK(a < b); }
INLINE vmask v_less_equal(vec a, vec b) { return MASK(a <= b); }
INLINE vmask v_equal(vec a, vec b) { return MASK(a == b); }

INLINE vec v_select(vmask mask, vec yes, vec no)
{
    return v_from_bits((mask & v_bits(yes)) | (~mask & v_bits(no)));
}

INLINE int v_any(vmask mask)
{
#if LANES == 8
    return _mm512_movepi64_mask((__m512i)mask) != 0;
#elif defined(X86)
    return X86(movemask_pd)(v_from_bits(mask)) != 0;
#else
    return (LANE(mask, 0) | LANE(mask, LANES - 1)) != 0;
#endif
}

/* A bit for each lane, the first lowest. */
INLINE uint64_t v_lanes(vmask mask)
{
#if LANES == 8
    return _mm512_movepi64_mask((__m512i)mask);
#elif defined(X86)
    return X86(movemask_pd)(v_from_bits(mask));
#else
    return (LANE(mask, 0) & 1) | (LANE(mask, LANES - 1) & 1) << (LANES - 1);
#endif
}

/* The position of the lowest set bit of a word that has one. */
INLINE int lowest_bit(uint64_t word)
{
#if defined(__GNUC__)
    return __builtin_ctzll(word);
#else
    int position = 0;
    while (!(word >> position & 1))
        position++;
    return position;
#endif
}

/* Arithmetic. v_min and v_max give `b` when either argument is NaN. */

INLINE vec v_abs(vec a) { return v_from_bits(v_bits(a) & ~SIGN_BIT); }

/* a, negated where `sign` is negative. */
INLINE vec v_flip(vec a, vec sign) { return v_from_bits(v_bits(a) ^ (v_bits(sign) & SIGN_BIT)); }

#ifdef X86
INLINE vec v_min(vec a, vec b) { return X86(min_pd)(a, b); }
INLINE vec v_max(vec a, vec b) { return X86(max_pd)(a, b); }
INLINE vec v_sqrt(vec a) { return X86(sqrt_pd)(a); }
#else
INLINE vec v_min(vec a, vec b) { return v_select(v_less(a, b), a, b); }
INLINE vec v_max(vec a, vec b) { return v_select(v_less(b, a), a, b); }
INLINE vec v_sqrt(vec a)
{
    for (int i = 0; i < LANES; i++)
        LANE(a, i) = sqrt(LANE(a, i));
    return a;
}
#endif

/* a * b + c, rounded once where the instruction set can. */
INLINE vec v_fma(vec a, vec b, vec c)
{
#if LANES >= 4
    return X86(fmadd_pd)(a, b, c);
#elif defined(NEON)
    return (vec)vfmaq_f64((float64x2_t)c, (float64x2_t)a, (float64x2_t)b);
#else
    return a * b + c;
#endif
}

INLINE double v_sum(vec v)
{
    double total = LANE(v, 0);
    for (int i = 1; i < LANES; i++)
        total += LANE(v, i);
    return total;
}

#endif
