/* The exponential and Mills' ratio of a row of vectors, in place.
 *
 * A polynomial is one long chain of operations, each of which waits for the last. Taking a few
 * vectors through each step together keeps the CPU busy.
 */
#ifndef FR_ROWS_H
#define FR_ROWS_H

#include "math/normal.h"

/* The most vectors in a row. */
#define ROW_VECTORS (128 / LANES)

/* Vectors taken together. A row's array must have room for a multiple of this many. */
#define ABREAST 4
#define EACH_ABREAST UNROLLED for (int k = 0; k < ABREAST; k++)

/* x where `mask` is set, and 0 elsewhere. */
INLINE vec v_where(vmask mask, vec x) { return v_from_bits(mask & v_bits(x)); }

INLINE void pad_row(vec *x, int vectors)
{
    for (int j = vectors; j % ABREAST; j++)
        x[j] = v_set(0.0);
}

INLINE void horner_abreast(const vec *x, const double *table, int terms, vec *sum)
{
    EACH_ABREAST sum[k] = v_set(table[terms - 1]);
    UNROLLED for (int i = terms - 2; i >= 0; i--)
        EACH_ABREAST sum[k] = v_fma(sum[k], x[k], v_set(table[i]));
}

/* v_exp of each x, to the bit. */
static inline void exp_row(vec *row, int vectors)
{
    pad_row(row, vectors);
    for (vec *x = row; x < row + vectors; x += ABREAST) {
        vec rounded[ABREAST], r[ABREAST], sum[ABREAST];
        EACH_ABREAST rounded[k] = v_fma(x[k], v_set(LOG2_E), v_set(ROUNDER));
        EACH_ABREAST r[k] = v_fma(rounded[k] - ROUNDER, v_set(-LN2_HIGH), x[k]);
        EACH_ABREAST r[k] = v_fma(rounded[k] - ROUNDER, v_set(-LN2_LOW), r[k]);
        horner_abreast(r, TABLE(EXP), sum);
        vec total = v_abs(x[0]);
        UNROLLED for (int k = 1; k < ABREAST; k++)
            total += v_abs(x[k]);
        if (v_any(~v_less(total, v_set(708.0))))
            EACH_ABREAST x[k] = v_exp(x[k]);
        else
            EACH_ABREAST x[k] = v_scale(1.0 + v_fma(r[k] * r[k], sum[k], r[k]), rounded[k]);
    }
}

/* v_mills of each |x|, with the sign of x. */
static inline void signed_mills_row(vec *row, int vectors)
{
    pad_row(row, vectors);
    for (vec *x = row; x < row + vectors; x += ABREAST) {
        vec size[ABREAST], top[ABREAST], bottom[ABREAST];
        EACH_ABREAST size[k] = v_min(v_set(1e20), v_abs(x[k]));
        horner_abreast(size, TABLE(MILLS_BOTTOM), bottom);
        horner_abreast(size, TABLE(MILLS_TOP), top);
        EACH_ABREAST x[k] = v_flip(top[k], x[k]) / bottom[k];
    }
}

#endif
