/* Options on a forward that is normally distributed (Bachelier). With s the standard deviation of
 * the forward at expiry and d = |F - K| / s, the time value is s (phi(d) - d N(-d)).
 */
#ifndef FR_BACHELIER_H
#define FR_BACHELIER_H

#include "math/rows.h"

/* Undiscounted values. `gain` is F - K for a call and K - F for a put. `deviation` is the normal vol
 * times sqrt(T), and a negative one gives NaN. */
static inline void price_bachelier(const vec *gain, const vec *deviation, int vectors, vec *values)
{
    vec d[ROW_VECTORS], bell[ROW_VECTORS], mills[ROW_VECTORS];
    for (int j = 0; j < vectors; j++) {
        mills[j] = d[j] = v_min(v_set(40.0), v_abs(gain[j]) / v_max(v_set(1e-300), deviation[j]));
        bell[j] = -0.5 * d[j] * d[j];
    }
    exp_row(bell, vectors);
    signed_mills_row(mills, vectors);
    for (int j = 0; j < vectors; j++) {
        vec value = v_max(v_set(0.0), gain[j]) + deviation[j] * bell[j] * (1 / ROOT_TWO_PI - d[j] * mills[j]);
        values[j] = v_select(v_less(deviation[j], v_set(0.0)), v_set(NAN), value);
    }
}

#endif
