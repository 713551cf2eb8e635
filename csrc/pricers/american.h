/* American calls and puts.
 *
 * A call is the put with spot and strike swapped, and the two rates too. With rate r and yield q, a
 * put has no exercise boundary if r <= 0 and q >= r, two if q < r < 0, and otherwise one. One is found
 * as in boundary.h, and serves every spot and strike. Two, and cash dividends, need lattice.h.
 */
#ifndef FR_AMERICAN_H
#define FR_AMERICAN_H

#include "pricers/boundary.h"
#include "pricers/lattice.h"

/* The quick scheme serves up to these sizes of r T or q T, of a negative q T, which slows the
 * iteration, and of the deviation. */
#define QUICK_RATE 0.15
#define QUICK_NEGATIVE_YIELD 0.04
#define QUICK_DEVIATION 1.2

/* What the calls, or the puts, of one expiry and vol share, in one vector of scenarios. */
typedef struct {
    put_market put;
    vmask one_boundary, two_boundaries;
    vec fine_share;
    exercise_boundary quick, fine;
    premium_point quick_points[QUICK_POINTS];
} american_expiry;

INLINE vmask needs_quick(const american_expiry *e) { return e->one_boundary & v_less(e->fine_share, v_set(1.0)); }
INLINE vmask needs_fine(const american_expiry *e) { return e->one_boundary & v_less(v_set(0.0), e->fine_share); }

/* `value`, or NaN beyond the limits within which the error has been measured. */
INLINE vec within_limits(const lognormal *m, vec value)
{
    vmask within = v_less_equal(v_max(v_abs(m->domestic), v_abs(m->foreign)), v_set(FR_LARGEST_RATE))
                   & v_less_equal(m->deviation, v_set(FR_LARGEST_DEVIATION));
    return v_select(within, value, v_set(NAN));
}

/* The step that strikes share. It reads only the sign of the terms, and not the row's spot. */
static inline void set_american_expiry(american_expiry *expiry, const lognormal *row, int vectors,
                                       const vanilla *terms, int step)
{
    for (int j = 0; j < vectors; j++) {
        const lognormal *m = row + j;
        american_expiry *e = expiry + j;
        vmask call = v_less(v_set(0.0), terms[j * step].sign);
        vec rate = v_select(call, m->foreign, m->domestic), yield = v_select(call, m->domestic, m->foreign);
        vec deviation = v_max(v_set(1e-6), m->deviation), zero = v_set(0.0);
        e->two_boundaries = v_less(yield, rate) & v_less(rate, zero);
        e->one_boundary = v_less(zero, rate) | (v_equal(rate, zero) & v_less(yield, zero));
        e->put = (put_market){rate, yield, deviation, 1.0 / deviation, rate - yield - 0.5 * deviation * deviation};

        vec size = v_max(v_max(rate, yield) * (1 / QUICK_RATE), yield * (-1 / QUICK_NEGATIVE_YIELD));
        size = v_max(size, deviation * (1 / QUICK_DEVIATION));
        e->fine_share = finer_share(size);
        if (v_any(needs_quick(e)))
            solve_boundary(&e->quick, e->quick_points, &e->put, &QUICK_SCHEME);
        if (v_any(needs_fine(e))) {
            premium_point points[FINE_POINTS];
            solve_boundary(&e->fine, points, &e->put, &FINE_SCHEME);
        }
    }
}

/* The value by one scheme, given that of the European option. */
INLINE vec boundary_value(const put_market *put, const exercise_boundary *b, const premium_point *points,
                          const time_rule *rule, const lognormal *m, const vanilla *option, vec european)
{
    vmask call = v_less(v_set(0.0), option->sign);
    vec spot = v_select(call, option->strike, m->spot), strike = v_select(call, m->spot, option->strike);
    vec moneyness = option->sign * (option->log_strike - m->log_spot);
    vec premium = v_max(v_set(0.0), b->scale * raw_premium(points, put, rule, spot, strike, moneyness));
    return v_select(v_less_equal(moneyness, b->today), strike - spot, european + premium);
}

static inline void price_american(const american_expiry *expiry, const lognormal *row, int vectors,
                                  const vanilla *terms, int step, vec *values)
{
    for (int j = 0; j < vectors; j++) {
        const lognormal *m = row + j;
        const american_expiry *e = expiry + j;
        const vanilla *option = terms + j * step;
        vec european = european_value(m, option), quick = european, fine = european;
        if (v_any(needs_quick(e)))
            quick = boundary_value(&e->put, &e->quick, e->quick_points, &QUICK_SCHEME.premium, m, option, european);
        if (v_any(needs_fine(e))) {
            premium_point points[FINE_POINTS];
            set_premium_points(points, &e->fine, &e->put, &FINE_SCHEME);
            fine = boundary_value(&e->put, &e->fine, points, &FINE_SCHEME.premium, m, option, european);
        }
        vec value = v_select(e->one_boundary, mixed(quick, fine, e->fine_share), european);
        vmask two = e->two_boundaries;
        if (v_any(two))
            value = v_select(two, lattice_value(m, option, &(fr_dividends){0}, two), value);
        vec least = v_max(european, option->sign * (m->spot - option->strike));
        values[j] = within_limits(m, v_max(least, value));
    }
}

/* With cash dividends strikes share nothing. NaN where the dividends are worth the spot or more. */
static inline void price_american_with_dividends(const fr_dividends *dividends, const lognormal *row,
                                                 int vectors, const vanilla *terms, int step, vec *values)
{
    for (int j = 0; j < vectors; j++)
        values[j] = within_limits(row + j, lattice_value(row + j, terms + j * step, dividends, ~(vmask){0}));
}

#endif
