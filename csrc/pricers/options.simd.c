#include "pricers/options.h"

#include <float.h>

#include "market/smile.h"

typedef struct {
    vec sign, spot, expiry, domestic, foreign, quote;
    vec asset, cash; /* present values of the two sides: S exp(-qT) and K exp(-rT) */
    vec moneyness;   /* ln(F / K) */
} option;

INLINE vec column(const fr_column *input, ptrdiff_t i, ptrdiff_t n)
{
    return v_load_some(input->data + i * input->stride, input->stride, n - i, 1.0);
}

INLINE option load(const fr_column *inputs, ptrdiff_t i, ptrdiff_t n)
{
    vec in[FR_INPUTS];
    for (int k = 0; k < FR_INPUTS; k++)
        in[k] = column(inputs + k, i, n);
    option o = {.sign = in[FR_SIGN], .spot = in[FR_SPOT], .expiry = in[FR_EXPIRY],
                .domestic = in[FR_DOMESTIC], .foreign = in[FR_FOREIGN], .quote = in[FR_QUOTE]};
    vec ratio = v_min(v_set(DBL_MAX), v_max(v_set(DBL_MIN), o.spot / in[FR_STRIKE]));
    o.asset = o.spot * v_exp(-o.foreign * o.expiry);
    o.cash = in[FR_STRIKE] * v_exp(-o.domestic * o.expiry);
    o.moneyness = v_fma(o.domestic - o.foreign, o.expiry, v_log(ratio));
    return o;
}

INLINE vec intrinsic(option o) { return v_max(v_set(0.0), o.sign * (o.asset - o.cash)); }

/* Time value as a share of min(asset, cash), for distance |ln(F/K)| and deviation vol sqrt(T) > 0,
 * is N(-near) - exp(distance) N(-far). Both terms have the factor exp(-near^2 / 2); taking it out
 * before they are subtracted keeps the relative accuracy far from the money. The share is
 * `factor` times exp(`exponent`). */
typedef struct {
    vec factor, exponent, near;
} share;

INLINE share time_value(vec distance, vec deviation)
{
    vec near = distance / deviation - 0.5 * deviation;
    vec inner = v_mills(v_abs(near)), outer = v_mills(near + deviation);
    vmask straddles = v_less(near, v_set(0.0));
    vec factor = v_select(straddles, 1.0 - v_bell(near) * (inner + outer), inner - outer);
    vec exponent = v_select(straddles, v_set(0.0), -0.5 * near * near);
    return (share){v_max(v_set(0.0), factor), exponent, near};
}

void fr_option_prices(const fr_column *inputs, ptrdiff_t n, double *out)
{
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        option o = load(inputs, i, n);
        vec deviation = v_max(v_set(1e-300), o.quote * v_sqrt(o.expiry));
        share s = time_value(v_abs(o.moneyness), deviation);
        vec extra = v_min(o.asset, o.cash) * s.factor * v_exp(s.exponent);
        v_store_some(out + i, intrinsic(o) + extra, n - i);
    }
}

/* a / b, taking 0 / 0 as 0: the limit, for the Greeks, as the deviation goes to zero. */
INLINE vec over(vec a, vec b) { return v_select(v_equal(a, v_set(0.0)), a, a / b); }

void fr_option_greeks(const fr_column *inputs, ptrdiff_t n, double *const *out)
{
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        option o = load(inputs, i, n);
        vec root = v_sqrt(o.expiry), deviation = v_abs(o.quote * root);
        vec d1 = over(o.moneyness, deviation) + 0.5 * deviation;
        vec asset = o.sign * o.asset * v_normal_cdf(o.sign * d1);
        vec cash = o.sign * o.cash * v_normal_cdf(o.sign * (d1 - deviation));
        vec density = o.asset * v_bell(d1) / ROOT_TWO_PI;
        vec decay = over(density * o.quote, v_abs(2.0 * root));
        v_store_some(out[FR_DELTA] + i, asset / o.spot, n - i);
        v_store_some(out[FR_GAMMA] + i, over(density / o.spot, o.spot * deviation), n - i);
        v_store_some(out[FR_VEGA] + i, density * root, n - i);
        v_store_some(out[FR_THETA] + i, o.foreign * asset - o.domestic * cash - decay, n - i);
        v_store_some(out[FR_RHO] + i, o.expiry * cash, n - i);
        v_store_some(out[FR_FOREIGN_RHO] + i, -o.expiry * asset, n - i);
    }
}

/* The log of the time value is concave in the deviation, so Newton's method on it climbs to the
 * root from any point below. The start is the larger of two lower bounds. A lane that has arrived
 * stands still, which makes its result independent of its neighbours. */
INLINE vec deviation_for(vec distance, vec target, vmask active)
{
    vec goal = v_log(target), reach = v_sqrt(-2.0 * goal);
    vec deviation = v_max(target * ROOT_TWO_PI,
                          2.0 * distance / (reach + v_sqrt(reach * reach + 2.0 * distance)));
    for (int iteration = 0; iteration < 200 && v_any(active); iteration++) {
        share s = time_value(distance, deviation);
        vec factor = v_max(v_set(DBL_MIN), s.factor);
        vec slope = v_exp(-0.5 * s.near * s.near - s.exponent) / (ROOT_TWO_PI * factor);
        vec step = (goal - s.exponent - v_log(factor)) / slope;
        active &= v_less(v_abs(step), v_set(INFINITY)) & v_less(-step, 0.5 * deviation);
        deviation = v_select(active, deviation + step, deviation);
        active &= v_less(1e-10 * deviation, step);
    }
    return deviation;
}

void fr_implied_vols(const fr_column *inputs, ptrdiff_t n, double *out)
{
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        option o = load(inputs, i, n);
        vec floor = intrinsic(o), extra = o.quote - floor;
        vec target = extra / v_min(o.asset, o.cash);
        vec rounding = v_select(v_less(v_set(0.0), floor), 4 * DBL_EPSILON * (o.asset + o.cash), floor);
        vmask solvable = v_less_equal(v_set(DBL_MIN), target) & v_less(target, v_set(1.0));
        vmask worthless = v_less_equal(-rounding, extra) & v_less(target, v_set(DBL_MIN));
        vec vol = deviation_for(v_abs(o.moneyness), target, solvable) / v_sqrt(o.expiry);
        vec otherwise = v_select(worthless, v_set(0.0), v_set(NAN));
        v_store_some(out + i, v_select(solvable, vol, otherwise), n - i);
    }
}

INLINE vec forward(option o) { return o.spot * v_exp((o.domestic - o.foreign) * o.expiry); }

void fr_delta_strikes(const fr_column *inputs, ptrdiff_t n, int convention, double *out)
{
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        option o = load(inputs, i, n);
        vec size = o.sign * column(inputs + FR_STRIKE, i, n);
        vec goal = v_log(size) + (convention & FR_FORWARD_DELTA ? v_set(0.0) : o.foreign * o.expiry);
        vec tilt = o.sign * o.quote * v_sqrt(o.expiry), strike;
        delta_strikes(&goal, &tilt, 1, convention, &strike);
        strike = forward(o) * v_exp(strike);
        v_store_some(out + i, v_select(v_less_equal(v_set(DBL_MIN), size), strike, v_set(NAN)), n - i);
    }
}

INLINE vec value_at(vec strike, vec deviation)
{
    vec d2 = d2_at(strike, deviation);
    return time_value_at(d2, deviation, v_bell(d2), v_exp(-strike));
}

/* Whether the three quoted calls fall in price, ever more slowly, as the strike rises from zero,
 * and lie above the floor, where the smile passes through them. */
INLINE vmask consistent(const pillars *p)
{
    vmask sound = in_order(p);
    vec strike = v_set(0.0), call = v_set(1.0), slope = v_set(-1.0);
    for (int k = 0; k < 3; k++) {
        vec next = v_exp(p->strike[k]), value = value_at(p->strike[k], p->deviation[k]);
        vec price = next * value + v_max(v_set(0.0), 1.0 - next), chord = (price - call) / (next - strike);
        sound &= v_less_equal(SMILE_FLOOR * value_at(p->strike[k], p->deviation[1]), value);
        sound &= v_less_equal(slope, chord) & v_less(chord, v_set(0.0));
        strike = next, call = price, slope = chord;
    }
    return sound;
}

/* Further from the forward than this many deviations the vol is flat: prices there are below
 * 1e-12 of the strike, and would soon underflow. */
#define REACH 10.0

void fr_smiles(const fr_column *inputs, ptrdiff_t n, int convention, double *const *out)
{
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        option o = load(inputs, i, n);
        vec root = v_sqrt(o.expiry), atm = root * o.quote, reach = atm * (REACH + 0.5 * atm);
        vec carry = o.foreign * o.expiry;
        pillars p = quoted(atm, root * column(inputs + FR_REVERSAL, i, n),
                           root * column(inputs + FR_BUTTERFLY, i, n));
        parabola q;
        place_strikes(&p, &carry, 1, convention);
        parabolas_through(&p, 1, &q);
        vec strike = v_max(-reach, v_min(reach, -o.moneyness));
        vec d2 = d2_at(strike, atm), flat = value_at(strike, atm);
        vec target = (flat + smile_cost(q, d2, v_bell(d2), flat)) / v_min(v_set(1.0), v_exp(-strike));
        vmask sound = consistent(&p) & v_less_equal(v_set(DBL_MIN), target) & v_less(target, v_set(1.0));
        vec vol = deviation_for(v_abs(strike), target, sound) / root;
        v_store_some(out[FR_VOL] + i, v_select(sound, vol, v_set(NAN)), n - i);
        for (int k = 0; k < 3; k++)
            v_store_some(out[FR_PUT_STRIKE + k] + i, forward(o) * v_exp(p.strike[k]), n - i);
    }
}
