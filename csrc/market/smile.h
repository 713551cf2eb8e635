/* Strikes from deltas, and the vanna-volga smile (Castagna and Mercurio, 2007).
 *
 * Strikes are k = ln(K / F), vols are deviations vol sqrt(T), and prices are undiscounted and per
 * unit of strike. Vega is then proportional to exp(-d2^2 / 2), and the vanna-volga price is the
 * price at the at-the-money vol plus exp(-d2^2 / 2) times a parabola in d2: the one that gives the
 * three quoted options their prices.
 */
#ifndef FR_SMILE_H
#define FR_SMILE_H

#include "math/normal.h"
#include "pricers/options.h"

/* Below this share of its time value at the at-the-money vol, a price is bent away from zero. */
#define SMILE_FLOOR 0.25

/* Several steps take up to this many vectors at a time. Each is one long chain of operations, so
 * the CPU is kept busy only by overlapping one vector's with the next's. */
#define SMILE_VECTORS (128 / LANES)

/* The x with ln N(x) - tilt x = goal, the smaller if there are two, and NaN if there is none.
 * The left side is concave, so Newton's method converges from wherever it still rises; Halley's
 * correction is taken once it is small. A lane that has arrived stands still. */
INLINE void tilted_quantiles(const vec *goal, const vec *tilt, int n, vec *x)
{
    vmask active[SMILE_VECTORS], any = ~(vmask){0};
    vec mills[SMILE_VECTORS], log_cdf[SMILE_VECTORS];
    for (int j = 0; j < n; j++) {
        x[j] = v_min(v_set(-0.6744897501960817), -tilt[j]);
        active[j] = any;
    }
    for (int iteration = 0; iteration < 60 && v_any(any); iteration++) {
        any = (vmask){0};
        for (int j = 0; j < n; j++)
            mills[j] = v_mills(v_abs(x[j]));
        for (int j = 0; j < n; j++)
            log_cdf[j] = v_fma(-0.5 * x[j], x[j], v_log(mills[j]));
        for (int j = 0; j < n; j++) {
            vmask upper = v_less(v_set(0.0), x[j]);
            vec hazard = (1 / ROOT_TWO_PI) / mills[j];
            if (v_any(upper)) {
                vec bell = v_bell(x[j]), tail = bell * mills[j];
                log_cdf[j] = v_select(upper, v_log1p(-tail), log_cdf[j]);
                hazard = v_select(upper, bell / (ROOT_TWO_PI * (1.0 - tail)), hazard);
            }
            vec slope = hazard - tilt[j], miss = v_fma(tilt[j], x[j], goal[j]) - log_cdf[j];
            vec bend = 0.5 * miss * hazard * (x[j] + hazard), square = slope * slope;
            vec step = miss * slope / v_select(v_less(v_abs(bend), 0.5 * square), square - bend, square);
            step = v_select(v_less(v_set(0.0), slope), step, v_set(NAN));
            x[j] = v_select(active[j], x[j] + step, x[j]);
            any |= active[j] &= v_less(v_set(1e-5), v_abs(step));
        }
    }
    for (int j = 0; j < n; j++)
        x[j] = v_select(active[j], v_set(NAN), x[j]);
}

/* The strikes at which the log of the forward delta's size is `goal`. `tilt` is the deviation for
 * a call, and minus that for a put. */
INLINE void delta_strikes(const vec *goal, const vec *tilt, int n, int convention, vec *strikes)
{
    int adjusted = convention & FR_PREMIUM_ADJUSTED;
    vec aim[SMILE_VECTORS], lean[SMILE_VECTORS];
    for (int j = 0; j < n; j++) {
        lean[j] = adjusted ? tilt[j] : v_set(0.0);
        aim[j] = v_fma(0.5 * lean[j], lean[j], goal[j]);
    }
    tilted_quantiles(aim, lean, n, strikes);
    for (int j = 0; j < n; j++)
        strikes[j] = tilt[j] * ((adjusted ? -0.5 : 0.5) * tilt[j] - strikes[j]);
}

/* The 25-delta put, the delta-neutral straddle and the 25-delta call. */
typedef struct {
    vec deviation[3], strike[3];
} pillars;

/* From quotes that are deviations; the strikes are yet to be placed. */
INLINE pillars quoted(vec atm, vec reversal, vec butterfly)
{
    vec wings = atm + butterfly;
    return (pillars){.deviation = {wings - 0.5 * reversal, atm, wings + 0.5 * reversal}};
}

/* `carry` is the foreign rate times T. */
INLINE void place_strikes(pillars *p, const vec *carry, int n, int convention)
{
    int adjusted = convention & FR_PREMIUM_ADJUSTED;
    vec goal[SMILE_VECTORS], tilt[SMILE_VECTORS], strikes[SMILE_VECTORS];
    for (int side = 0; side <= (adjusted ? 2 : 0); side += 2) {
        for (int j = 0; j < n; j++) {
            goal[j] = -1.3862943611198906 + (convention & FR_FORWARD_DELTA ? v_set(0.0) : carry[j]);
            tilt[j] = (side - 1.0) * p[j].deviation[side];
        }
        delta_strikes(goal, tilt, n, convention, strikes);
        for (int j = 0; j < n; j++)
            p[j].strike[side] = strikes[j];
    }
    for (int j = 0; j < n; j++) {
        vec put = p[j].deviation[0], atm = p[j].deviation[1], call = p[j].deviation[2];
        p[j].strike[1] = (adjusted ? -0.5 : 0.5) * atm * atm;
        if (!adjusted) /* the call's d1 is minus the put's */
            p[j].strike[2] = call * (0.5 * (call + put) - p[j].strike[0] / put);
    }
}

INLINE vmask positive(const pillars *p)
{
    return v_less(v_set(0.0), v_min(p->deviation[1], v_min(p->deviation[0], p->deviation[2])));
}

INLINE vmask in_order(const pillars *p)
{
    return positive(p) & v_less(p->strike[0], p->strike[1]) & v_less(p->strike[1], p->strike[2]);
}

/* Time value, from `gap` = exp(-d2^2 / 2) (sgn d1 M(|d1|) - sgn d2 M(|d2|)) and `ratio` = F / K. */
INLINE vec time_value_from(vec d1, vec d2, vec gap, vec ratio)
{
    vmask straddles = (vmask){0} - ((v_bits(d1) ^ v_bits(d2)) >> 63);
    return v_from_bits(straddles & v_bits(v_min(v_set(1.0), ratio))) - gap;
}

INLINE vec d2_at(vec strike, vec deviation) { return -strike / deviation - 0.5 * deviation; }

INLINE vec time_value_at(vec d2, vec deviation, vec bell, vec ratio)
{
    vec d1 = d2 + deviation, gap = v_flip(v_mills(v_abs(d1)), d1) - v_flip(v_mills(v_abs(d2)), d2);
    return time_value_from(d1, d2, bell * gap, ratio);
}

/* (d2 - centre) (slope + curve (d2 - centre)); NaN if the pillars are not in order. */
typedef struct {
    vec centre, slope, curve;
} parabola;

INLINE void parabolas_through(const pillars *p, int n, parabola *q)
{
    vec ratio[SMILE_VECTORS], d2[2][SMILE_VECTORS], bell[2][SMILE_VECTORS], value[2][SMILE_VECTORS];
    vec at[2][SMILE_VECTORS], chord[2][SMILE_VECTORS];
    for (int j = 0; j < n; j++)
        q[j].centre = d2_at(p[j].strike[1], p[j].deviation[1]);
    for (int side = 0; side < 2; side++) {
        for (int j = 0; j < n; j++)
            ratio[j] = v_exp(-p[j].strike[2 * side]);
        for (int own = 0; own < 2; own++) { /* at the at-the-money vol, then at the option's own */
            int k = own ? 2 * side : 1;
            for (int j = 0; j < n; j++)
                d2[own][j] = d2_at(p[j].strike[2 * side], p[j].deviation[k]);
            for (int j = 0; j < n; j++)
                bell[own][j] = v_bell(d2[own][j]);
            for (int j = 0; j < n; j++)
                value[own][j] = time_value_at(d2[own][j], p[j].deviation[k], bell[own][j], ratio[j]);
        }
        for (int j = 0; j < n; j++) {
            at[side][j] = d2[0][j] - q[j].centre;
            chord[side][j] = (value[1][j] - value[0][j]) / (bell[0][j] * at[side][j]);
        }
    }
    for (int j = 0; j < n; j++) {
        vec curve = (chord[1][j] - chord[0][j]) / (at[1][j] - at[0][j]);
        q[j].curve = v_select(in_order(p + j), curve, v_set(NAN));
        q[j].slope = chord[0][j] - curve * at[0][j];
    }
}

/* What the smile adds to the time value `flat`. The parabola may ask for a price below zero, so a
 * share r of `flat` below the floor f becomes f^2 / (2 f - r), which joins it with the same slope. */
INLINE vec smile_cost(parabola q, vec d2, vec bell, vec flat)
{
    vec from = d2 - q.centre, cost = bell * from * v_fma(q.curve, from, q.slope);
    flat = v_max(v_set(0.0), flat);
    vec share = (SMILE_FLOOR * SMILE_FLOOR) * flat / v_fma(v_set(2 * SMILE_FLOOR - 1), flat, -cost);
    return v_select(v_less(cost, (SMILE_FLOOR - 1) * flat), v_fma(share, flat, -flat), cost);
}

#endif
