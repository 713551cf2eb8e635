/* The exercise boundary of an American put, and the premium for early exercise that it gives
 * (Andersen, Lake and Offengenden, 2016).
 *
 * The strike and the time to expiry are 1; r, q and s are the rate, yield and deviation. With B(u) the
 * boundary when u is left, and d1, d2 those of a European option with t to run, the premium is
 *
 *     integral over t of  r exp(-r t) N(-d2(S / B(1 - t))) - q S exp(-q t) N(-d1(S / B(1 - t))).
 *
 * On the boundary the put is worth its payoff, which makes B(u) a fixed point of n / d, where
 *
 *     n = exp(-r u) N(d2(B(u))) + integral to u of  r exp(-r t) N(d2(B(u) / B(u - t)))
 *
 * and d is the same with q and d1. B starts at min(1, r / q). Its depth below that, in logs, has a
 * square that is close to a polynomial in sqrt(u), so it is iterated at a few Chebyshev nodes.
 *
 * Last, the premium is scaled so that the put meets its payoff exactly. That keeps the price
 * continuous in the spot, and takes out most of the error of a roughly placed boundary.
 */
#ifndef FR_BOUNDARY_H
#define FR_BOUNDARY_H

#include "pricers/boundary_tables.h"
#include "pricers/lognormal.h"

typedef struct {
    int count;
    const double *sines, *weights;
} time_rule;

typedef struct {
    int nodes, iterations;
    const double *roots; /* sqrt(u) at expiry and at each node */
    time_rule boundary, premium;
} boundary_scheme;

#define MOST_NODES 7
#define MOST_BOUNDARY_POINTS 10
#define QUICK_POINTS 12
#define FINE_POINTS 32

static const boundary_scheme QUICK_SCHEME = {
    4, 4, CHEBYSHEV_4, {4, SINES_4, WEIGHTS_4}, {QUICK_POINTS, SINES_12, WEIGHTS_12}};
static const boundary_scheme FINE_SCHEME = {
    MOST_NODES, 9, CHEBYSHEV_7, {MOST_BOUNDARY_POINTS, SINES_10, WEIGHTS_10}, {FINE_POINTS, SINES_32, WEIGHTS_32}};

/* A put with one boundary: r > 0, or r = 0 and q < 0. */
typedef struct {
    vec rate, yield, deviation, inverse, drift;
} put_market;

typedef struct {
    vec start, today;           /* ln B(0) and ln B(1) */
    vec newton[MOST_NODES + 1]; /* divided differences of the squared depth */
    vec scale;                  /* of the premium */
} exercise_boundary;

/* One term of the premium: d2 = ln S / (s sqrt t) + offset, and the weights of N(-d2) and S N(-d1). */
typedef struct {
    vec offset, cash, asset;
} premium_point;

/* The premium needs far fewer digits than a double has, and these take under half the time of the
 * exact functions. The first is for |x| up to 1000. */
INLINE vec rough_exp2(vec x)
{
    vec rounded = x + ROUNDER;
    return v_scale(POLYNOMIAL(x - (rounded - ROUNDER), POWER_OF_TWO), rounded);
}

INLINE vec rough_exp(vec x) { return rough_exp2(LOG2_E * x); }

INLINE vec rough_cdf(vec x)
{
    vec tail = rough_exp2(POLYNOMIAL(v_min(v_set(12.0), v_abs(x)), LOG2_TAIL));
    return v_select(v_less(x, v_set(0.0)), tail, 1.0 - tail);
}

INLINE void interpolate_depths(exercise_boundary *b, const boundary_scheme *scheme, const vec *depth)
{
    for (int i = 0; i <= scheme->nodes; i++)
        b->newton[i] = depth[i] * depth[i];
    UNROLLED for (int order = 1; order <= scheme->nodes; order++)
        UNROLLED for (int i = scheme->nodes; i >= order; i--)
            b->newton[i] = (b->newton[i] - b->newton[i - 1]) * (1 / (scheme->roots[i] - scheme->roots[i - order]));
}

INLINE vec depth_at(const exercise_boundary *b, const boundary_scheme *scheme, double root)
{
    vec square = b->newton[scheme->nodes];
    UNROLLED for (int i = scheme->nodes - 1; i >= 0; i--)
        square = v_fma(square, v_set(root - scheme->roots[i]), b->newton[i]);
    return v_sqrt(v_max(v_set(0.0), square));
}

/* The boundary falls by a deviation or two at first, and levels off at that of a perpetual put. */
INLINE void guess_depths(const put_market *m, const boundary_scheme *scheme, vec start, vec *depth)
{
    vec variance = m->deviation * m->deviation;
    vec sum = v_sqrt(m->drift * m->drift + 2.0 * m->rate * variance) + v_abs(m->drift);
    vec power = v_select(v_less(m->drift, v_set(0.0)), 2.0 * m->rate / sum, sum / variance);
    vec perpetual = v_min(v_set(1 - 1e-14), v_max(v_set(1e-9), power / (1.0 + power) * v_exp(-start)));
    vec pace = (0.7 + 1.3 * v_exp(start * m->inverse)) * m->deviation / (1.0 - perpetual);
    depth[0] = v_set(0.0);
    for (int i = 1; i <= scheme->nodes; i++)
        depth[i] = -v_log(perpetual + (1.0 - perpetual) * v_exp(-pace * scheme->roots[i]));
}

INLINE void place_boundary(exercise_boundary *b, const put_market *m, const boundary_scheme *scheme)
{
    const time_rule *rule = &scheme->boundary;
    const int points = rule->count, nodes = scheme->nodes;
    vec depth[MOST_NODES + 1];
    /* The weights of n and of d at each node: of the integral's points, then of the first term. */
    vec cash[MOST_NODES][MOST_BOUNDARY_POINTS + 1], asset[MOST_NODES][MOST_BOUNDARY_POINTS + 1];
    for (int i = 0; i < nodes; i++) {
        double left = scheme->roots[i + 1] * scheme->roots[i + 1];
        for (int k = 0; k < points; k++) {
            double t = left * rule->sines[k] * rule->sines[k], weight = left * rule->weights[k];
            cash[i][k] = weight * m->rate * rough_exp(-t * m->rate);
            asset[i][k] = weight * m->yield * rough_exp(-t * m->yield);
        }
        cash[i][points] = rough_exp(-left * m->rate);
        asset[i][points] = rough_exp(-left * m->yield);
    }
    b->start = v_where(v_less(m->rate, m->yield), v_log(v_max(v_set(1e-100), m->rate / m->yield)));
    guess_depths(m, scheme, b->start, depth);

    for (int iteration = 0; iteration < scheme->iterations; iteration++) {
        vec d2[MOST_NODES][MOST_BOUNDARY_POINTS + 1], above[MOST_NODES], below[MOST_NODES];
        interpolate_depths(b, scheme, depth);
        UNROLLED for (int i = 0; i < nodes; i++) {
            double root = scheme->roots[i + 1];
            UNROLLED for (int k = 0; k <= points; k++) {
                double t = k < points ? root * rule->sines[k] : root;
                vec other = k < points ? depth_at(b, scheme, root * rule->sines[points - 1 - k]) : b->start;
                d2[i][k] = v_fma(other - depth[i + 1], v_set(1 / t), m->drift * t) * m->inverse;
            }
        }
        for (int i = 0; i < nodes; i++) {
            above[i] = below[i] = v_set(0.0);
            for (int k = 0; k <= points; k++) {
                double t = scheme->roots[i + 1] * (k < points ? rule->sines[k] : 1);
                above[i] = v_fma(cash[i][k], rough_cdf(d2[i][k]), above[i]);
                below[i] = v_fma(asset[i][k], rough_cdf(d2[i][k] + t * m->deviation), below[i]);
            }
        }
        for (int i = 0; i < nodes; i++) {
            vec ratio = v_max(v_set(1e-150), below[i]) / v_max(v_set(1e-150), above[i]);
            depth[i + 1] = v_min(2.0 * depth[i + 1], v_max(0.5 * depth[i + 1], b->start + v_log(ratio)));
        }
    }
    interpolate_depths(b, scheme, depth);
    b->today = b->start - depth[nodes];
}

INLINE void set_premium_points(premium_point *points, const exercise_boundary *b, const put_market *m,
                               const boundary_scheme *scheme)
{
    const time_rule *rule = &scheme->premium;
    for (int k = 0; k < rule->count; k++) {
        double root = rule->sines[k], t = root * root;
        vec level = b->start - depth_at(b, scheme, rule->sines[rule->count - 1 - k]);
        points[k] = (premium_point){(m->drift * t - level) * (1 / root) * m->inverse,
                                    rule->weights[k] * m->rate * rough_exp(-t * m->rate),
                                    rule->weights[k] * m->yield * rough_exp(-t * m->yield)};
    }
}

/* Before scaling, for a put on `spot` struck at `strike`; `moneyness` is the log of their ratio. */
INLINE vec raw_premium(const premium_point *points, const put_market *m, const time_rule *rule, vec spot,
                       vec strike, vec moneyness)
{
    vec cash = v_set(0.0), asset = v_set(0.0), distance = moneyness * m->inverse;
    for (int k = 0; k < rule->count; k++) {
        vec d2 = v_fma(distance, v_set(1 / rule->sines[k]), points[k].offset);
        cash = v_fma(points[k].cash, rough_cdf(-d2), cash);
        asset = v_fma(points[k].asset, rough_cdf(-d2 - rule->sines[k] * m->deviation), asset);
    }
    return strike * cash - spot * asset;
}

INLINE void solve_boundary(exercise_boundary *b, premium_point *points, const put_market *m,
                           const boundary_scheme *scheme)
{
    place_boundary(b, m, scheme);
    set_premium_points(points, b, m, scheme);
    vec spot = v_exp(b->today), forward = b->today + m->rate - m->yield;
    vec european = black_value(v_set(-1.0), spot * v_exp(-m->yield), v_exp(-m->rate), forward, m->deviation);
    vec premium = raw_premium(points, m, &scheme->premium, spot, v_set(1.0), b->today);
    vec scale = (1.0 - spot - european) / v_max(v_set(1e-300), premium);
    b->scale = v_min(v_set(2.0), v_max(v_set(0.5), scale));
}

#endif
