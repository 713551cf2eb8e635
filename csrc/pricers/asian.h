/* Options on the average of an underlying's fixings, paid at expiry.
 *
 * A geometric average is lognormal. The part of an arithmetic average that is still to be fixed is
 * taken to be lognormal with the same mean and variance (Turnbull and Wakeman, 1991); the part that
 * has been fixed comes off the strike. Either way the option is then Black's, and the work on the
 * fixings is shared by all strikes.
 */
#ifndef FR_ASIAN_H
#define FR_ASIAN_H

#include "pricers/exotics.h"
#include "pricers/lognormal.h"

/* The average is `known` plus a lognormal variable with this mean and deviation. */
typedef struct {
    vec known, mean, log_mean, deviation;
} average;

/* The mean and variance of a sum of fixings. Both start at zero. */
typedef struct {
    vec mean, variance;
} fixing_sum;

/* Add a fixing that is no later than any added before. `forward` is its mean times its weight, and
 * `variance` that of its log. */
INLINE void add_fixing(fixing_sum *sum, vec forward, vec variance)
{
    vec small = v_fma(variance * variance, POLYNOMIAL(variance, EXP), variance);
    vec excess = v_select(v_less(variance, v_set(NEAR_ZERO)), small, v_exp(variance) - 1.0);
    sum->variance += forward * excess * (forward + 2.0 * sum->mean);
    sum->mean += forward;
}

INLINE average matched_average(fixing_sum sum, vec known)
{
    vec mean = v_max(v_set(1e-150), sum.mean), ratio = sum.variance / (mean * mean);
    vec variance = v_log1p(ratio) + 0.0 * ratio; /* the logarithm alone would hide a NaN */
    return (average){known, sum.mean, v_log(mean), v_max(v_set(NO_DEVIATION), v_sqrt(variance))};
}

INLINE average arithmetic_average(const lognormal *m, vec per_year, const fr_fixings *fixings)
{
    double weight = 1.0 / (double)(fixings->ahead + fixings->past);
    vec growth = (m->domestic - m->foreign) * per_year;
    vec variance = m->deviation * m->deviation * per_year;
    fixing_sum sum = {v_set(0.0), v_set(0.0)};
    for (ptrdiff_t k = fixings->ahead - 1; k >= 0; k--) {
        double years = fixings->years[k];
        add_fixing(&sum, weight * m->spot * v_exp(growth * years), variance * years);
    }
    return matched_average(sum, v_set(weight * fixings->past_sum));
}

INLINE average geometric_average(const lognormal *m, vec per_year, const fr_fixings *fixings)
{
    double weight = 1.0 / (double)(fixings->ahead + fixings->past), time = 0, overlap = 0;
    for (ptrdiff_t k = 0; k < fixings->ahead; k++) {
        time += weight * fixings->years[k];
        overlap += weight * weight * fixings->years[k] * (double)(2 * (fixings->ahead - k) - 1);
    }
    vec deviation = v_max(v_set(NO_DEVIATION), m->deviation * v_sqrt(overlap * per_year));
    vec log_mean = weight * (fixings->past_sum + (double)fixings->ahead * m->log_spot)
                   + m->drift * time * per_year + 0.5 * deviation * deviation;
    return (average){v_set(0.0), v_exp(log_mean), log_mean, deviation};
}

/* The step that strikes share. `years` is the time to expiry that the row was made with. */
static inline void set_averages(average *averages, const lognormal *row, int vectors,
                                const fr_fixings *fixings, const vec *years, int step)
{
    for (int j = 0; j < vectors; j++) {
        vec per_year = 1.0 / v_max(v_set(1e-100), years[j * step]);
        averages[j] = fixings->geometric ? geometric_average(row + j, per_year, fixings)
                                         : arithmetic_average(row + j, per_year, fixings);
    }
}

static inline void price_asian(const average *averages, const lognormal *row, int vectors,
                               const vanilla *terms, int step, vec *values)
{
    for (int j = 0; j < vectors; j++) {
        const average *a = averages + j;
        vec sign = terms[j * step].sign, strike = terms[j * step].strike - a->known;
        vec open = black_value(sign, a->mean, strike, a->log_mean - v_log(strike), a->deviation);
        vec decided = v_max(v_set(0.0), sign * (a->mean - strike));
        values[j] = row[j].cash * v_select(v_less(strike, v_set(1e-150)), decided, open);
    }
}

#endif
