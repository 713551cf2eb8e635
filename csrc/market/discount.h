/* Discount factors in each scenario of a block.
 *
 * A scenario seldom moves a discount factor by more than a few percent, or by one within a year, so
 * it is today's factor times a short series. Each lane chooses for itself whether that will do: a
 * result never depends on its neighbours.
 */
#ifndef FR_DISCOUNT_H
#define FR_DISCOUNT_H

#include "engine/block.h"

typedef struct {
    const vec *low, *high;
    double low_weight, high_weight, usual; /* of -years rate; usual is today's */
    double exponent;                       /* of today's factor */
    vec factor;
} discounter;

/* Over `years` on a curve, with `spread` added to its rates. */
INLINE discounter discounter_at(const fr_block *block, fr_input curve, double years, double spread)
{
    blend rate = blend_at(block, curve, years);
    double usual = -years * rate.today, exponent = usual - years * spread;
    return (discounter){rate.low, rate.high, -years * (1 - rate.weight), -years * rate.weight,
                        usual,    exponent,  v_exp(v_set(exponent))};
}

/* The log of a scenario's factor over today's. */
INLINE vec shift(const discounter *d, int j)
{
    return v_fma(v_set(d->low_weight), d->low[j], v_fma(v_set(d->high_weight), d->high[j], v_set(-d->usual)));
}

/* The largest shift that `discounted` can take. `soon` means within a year; pass a constant. */
INLINE vec shift_limit(int soon) { return v_set(soon ? 1.0 / 128 : 1.0 / 16); }

INLINE vec discounted(const discounter *d, vec amount, vec shift, int soon)
{
    vec today = amount * d->factor;
    return v_fma(today * shift, soon ? POLYNOMIAL(shift, TINY_EXP) : POLYNOMIAL(shift, SMALL_EXP), today);
}

/* Put right the scenarios whose shift was over the limit. */
INLINE void rediscount(const discounter *d, const vec *amount, int vectors, int soon, vec *out)
{
    for (int j = 0; j < vectors; j++) {
        vmask far = v_less(shift_limit(soon), v_abs(shift(d, j)));
        if (v_any(far))
            out[j] = v_select(far, amount[j] * v_exp(shift(d, j) + d->exponent), out[j]);
    }
}

#endif
