/* Elementary functions on vectors, free of branches and good to about one unit in the last place. */
#ifndef FR_MATHS_H
#define FR_MATHS_H

#include "math/coefficients.h"
#include "math/simd.h"

/* Adding ROUNDER rounds a small number to an integer and leaves that integer in the low bits. */
#define ROUNDER 0x1.8p52

#define TABLE(table) table, (int)(sizeof table / sizeof *table)
#define POLYNOMIAL(x, table) v_horner(x, TABLE(table))

/* table[0] + table[1] x + ... */
INLINE vec v_horner(vec x, const double *table, int terms)
{
    vec sum = v_set(table[terms - 1]);
    UNROLLED for (int i = terms - 2; i >= 0; i--)
        sum = v_fma(sum, x, v_set(table[i]));
    return sum;
}

/* The same with one more term, whose coefficient is 1. */
#define MONIC(x, table) v_monic(x, TABLE(table))

INLINE vec v_monic(vec x, const double *table, int terms)
{
    vec sum = x + table[terms - 1];
    UNROLLED for (int i = terms - 2; i >= 0; i--)
        sum = v_fma(sum, x, v_set(table[i]));
    return sum;
}

/* x 2^k, for `rounded` = k + ROUNDER and a result in the normal range. */
INLINE vec v_scale(vec x, vec rounded) { return v_from_bits(v_bits(x) + (v_bits(rounded) << 52)); }

/* The bits of v_exp(x) in fewer steps, for |x| up to NEAR_ZERO. */
#define NEAR_ZERO 0.34
INLINE vec v_exp_near_zero(vec x) { return 1.0 + v_fma(x * x, POLYNOMIAL(x, EXP), x); }

/* Exactly 1 at 0; 0 below -708, infinite above 709, NaN for NaN. */
INLINE vec v_exp(vec x)
{
    vec rounded = v_fma(x, v_set(LOG2_E), v_set(ROUNDER));
    vec k = rounded - ROUNDER;
    vec r = v_fma(k, v_set(-LN2_LOW), v_fma(k, v_set(-LN2_HIGH), x));
    vec result = v_scale(v_exp_near_zero(r), rounded);
    vec beyond = v_max(v_set(0.0), x * INFINITY);
    return v_select(v_less_equal(v_set(-708.0), x) & v_less_equal(x, v_set(709.0)), result, beyond);
}

/* For finite x of at least DBL_MIN; anything else gives a finite but meaningless number. */
INLINE vec v_log(vec x)
{
    /* x = 2^k (1 + f) with 1 + f between sqrt(1/2) and sqrt(2); ln(1 + f) = 2 atanh(s). */
    const uint64_t one = 0x3ff0000000000000u, root_half = 0x3fe6a09e667f3bcdu;
    vbits exponent = (v_bits(x) + (one - root_half)) >> 52;
    vec k = v_from_bits(exponent | v_bits(v_set(0x1p52))) - (0x1p52 + 1023);
    vec f = v_from_bits(v_bits(x) - (exponent << 52) + one) - 1.0;
    vec s = f / (2.0 + f);
    vec small = v_fma(s, v_fma(s * s, POLYNOMIAL(s * s, ATANH), -f), k * LN2_LOW);
    return v_fma(k, v_set(LN2_HIGH), f + small);
}

/* ln(1 + x), for finite x above -1. */
INLINE vec v_log1p(vec x)
{
    vec sum = 1.0 + x;
    return v_log(sum) + (x - (sum - 1.0)) / sum;
}

#endif
