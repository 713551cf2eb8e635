/* What the pricers of Americans, barriers and Asians share: one underlying, seen at one expiry, in a
 * row of scenarios.
 *
 * Time is a fraction of the time to expiry, so a rate is multiplied by that time and a vol by its
 * root. A pricer takes a row, a pointer to terms and a `step`: 0 for one contract in every scenario,
 * or 1 for terms of their own in each vector. A row has at least one vector.
 * No lane's result depends on another lane.
 */
#ifndef FR_LOGNORMAL_H
#define FR_LOGNORMAL_H

#include "math/rows.h"

/* At this deviation the underlying follows its forward, and no square of a distance overflows. */
#define NO_DEVIATION 1e-30

typedef struct {
    vec spot, log_spot;
    vec domestic, foreign;  /* r T and q T */
    vec cash, asset;        /* present values of a unit of each at expiry: exp(-r T), S exp(-q T) */
    vec deviation, inverse; /* vol sqrt(T), and 1 over it */
    vec drift;              /* the mean of ln(S_T / S) */
} lognormal;

/* A row is made in these three steps, in this order. */

INLINE void set_spot(lognormal *m, vec spot)
{
    m->spot = spot;
    m->log_spot = v_log(spot);
}

/* `domestic` and `foreign` are r T and q T. */
static inline void set_rates(lognormal *restrict row, int vectors, const vec *domestic, const vec *foreign)
{
    vec cash[ROW_VECTORS], asset[ROW_VECTORS];
    for (int j = 0; j < vectors; j++) {
        cash[j] = -(row[j].domestic = domestic[j]);
        asset[j] = -(row[j].foreign = foreign[j]);
    }
    exp_row(cash, vectors);
    exp_row(asset, vectors);
    for (int j = 0; j < vectors; j++) {
        row[j].cash = cash[j];
        row[j].asset = row[j].spot * asset[j];
    }
}

/* A negative deviation makes prices NaN. */
INLINE void set_deviation(lognormal *m, vec deviation)
{
    m->deviation = v_select(v_less(deviation, v_set(0.0)), v_set(NAN), v_max(v_set(NO_DEVIATION), deviation));
    m->inverse = 1.0 / m->deviation;
    m->drift = m->domestic - m->foreign - 0.5 * m->deviation * m->deviation;
}

/* A call (sign 1) or a put (sign -1). */
typedef struct {
    vec sign, strike, log_strike;
} vanilla;

INLINE vanilla vanilla_of(vec sign, vec strike) { return (vanilla){sign, strike, v_log(strike)}; }

/* Black's formula, from the present values of the two sides and the log of their ratio. */
INLINE vec black_value(vec sign, vec asset, vec cash, vec moneyness, vec deviation)
{
    vec d1 = moneyness / deviation + 0.5 * deviation;
    vec value = asset * v_normal_cdf(sign * d1) - cash * v_normal_cdf(sign * (d1 - deviation));
    return v_max(v_set(0.0), sign * value);
}

INLINE vec european_value(const lognormal *m, const vanilla *option)
{
    vec moneyness = (m->log_spot - option->log_strike) + (m->domestic - m->foreign);
    return black_value(option->sign, m->asset, option->strike * m->cash, moneyness, m->deviation);
}

#endif
