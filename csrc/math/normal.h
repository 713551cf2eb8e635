/* The normal distribution, to full relative accuracy in the lower tail. */
#ifndef FR_NORMAL_H
#define FR_NORMAL_H

#include "math/elementary.h"

#define ROOT_TWO_PI 2.5066282746310002

/* N(-x) exp(x^2 / 2) for x >= 0: Mills' ratio over sqrt(2 pi). */
INLINE vec v_mills(vec x)
{
    x = v_min(v_set(1e20), x);
    return POLYNOMIAL(x, MILLS_TOP) / POLYNOMIAL(x, MILLS_BOTTOM);
}

INLINE vec v_bell(vec x) { return v_exp(-0.5 * x * x); }

INLINE vec v_normal_cdf(vec x)
{
    vec tail = v_bell(x) * v_mills(v_abs(x));
    return v_select(v_less(x, v_set(0.0)), tail, 1.0 - tail);
}

#endif
