/* One contract with one barrier in a row of scenarios: barrier.h's commonest case, with less work.
 *
 * Its value is a sum of at most four tails, each running from the strike or the barrier away to the
 * live side, under the density or under its image. At the barrier the two densities are equal, so
 * they and the payment at the hit share one exponential. The two Mills' ratios of a tail share one
 * division.
 */
#ifndef FR_ONE_BARRIER_H
#define FR_ONE_BARRIER_H

#include "pricers/barrier.h"

/* With less deviation than this, the terms of a payment at the hit cancel each other. */
#define LEAST_PLAIN_DEVIATION 1e-4

typedef struct {
    double asset, cash;  /* the payoff is `asset` S_T + `cash` */
    double sign, strike; /* on this side of this level, or everywhere if that is 0 */
    double barrier, live, rebate; /* `live` is 1 above a lower barrier and -1 below an upper one */
    int knock_in;
} one_barrier;

/* What the contracts of an expiry and a vol share. */
typedef struct {
    vec slope[ROW_VECTORS]; /* drift over variance */
    vec root[ROW_VECTORS];  /* l in first_passage.h */
    vmask awkward[ROW_VECTORS], any_awkward; /* the lanes that must be left to barrier.h */
} barrier_expiry;

static inline void set_barrier_expiry(barrier_expiry *e, const lognormal *row, int vectors)
{
    e->any_awkward = (vmask){0};
    for (int j = 0; j < vectors; j++) {
        const vec drift = row[j].drift * row[j].inverse, square = v_fma(drift, drift, 2.0 * row[j].domestic);
        e->slope[j] = drift * row[j].inverse;
        e->root[j] = v_sqrt(v_max(v_set(0.0), square));
        e->any_awkward |= e->awkward[j] = v_less(square, v_set(0.0)) | v_less(row[j].deviation, v_set(LEAST_PLAIN_DEVIATION));
    }
}

/* a M(x) + b M(y), where M is v_mills of the size with the sign of its argument. */
INLINE vec two_mills(double a, vec x, double b, vec y)
{
    const vec p = v_min(v_set(1e12), v_abs(x)), q = v_min(v_set(1e12), v_abs(y));
    const vec below_x = POLYNOMIAL(p, MILLS_BOTTOM), below_y = POLYNOMIAL(q, MILLS_BOTTOM);
    const vec above_x = v_flip(a * POLYNOMIAL(p, MILLS_TOP), x), above_y = v_flip(b * POLYNOMIAL(q, MILLS_TOP), y);
    return v_fma(above_x, below_y, above_y * below_x) / (below_x * below_y);
}

INLINE vmask is_negative(vec x) { return (vmask){0} - (v_bits(x) >> 63); }

/* Undiscounted tails so far, and how much of each side's whole mass goes with them. */
typedef struct {
    vec tails[ROW_VECTORS], asset[2][ROW_VECTORS], cash[2][ROW_VECTORS]; /* [1] is the image's */
} tail_sum;

/* Add the tail of `asset` S_T + `cash` from a level that is `distance` deviations to the live side of the mean. */
INLINE void add_tail(tail_sum *sum, int image, const lognormal *row, int vectors, double live, double level,
                     const vec *distance, const vec *bell, double asset, double cash)
{
    if (!asset && !cash)
        return;
    for (int j = 0; j < vectors; j++) {
        const vec shifted = distance[j] - live * row[j].deviation;
        sum->tails[j] = v_fma(bell[j], two_mills(asset * level, shifted, cash, distance[j]), sum->tails[j]);
        sum->asset[image][j] += v_where(is_negative(shifted), v_set(asset));
        sum->cash[image][j] += v_where(is_negative(distance[j]), v_set(cash));
    }
}

/* Only for lanes that are not `awkward`, and in which the spot is on the live side of the barrier. */
static inline void price_one_barrier(const barrier_expiry *e, const lognormal *row, int vectors, const one_barrier *c,
                                     double log_strike, vec *restrict values)
{
    /* The weights of the tails from the strike and from the barrier: in the whole payoff, and in its live part. */
    const int struck = c->strike > 0, outward = c->sign * c->live > 0;
    const int strike_lives = struck && c->live * (c->strike - c->barrier) > 0;
    const double whole = !struck ? 0 : outward ? 1 : -1, whole_mass = !(struck && outward);
    const double from_strike = strike_lives * whole, from_barrier = !struck || outward != strike_lives;
    const double in = c->knock_in, kept = in ? -1 : 1, unhit = in * c->rebate, log_barrier = log(c->barrier);

    tail_sum sum;
    vec move[ROW_VECTORS], direct[ROW_VECTORS], mirrored[ROW_VECTORS], bell[ROW_VECTORS];
    vec reach[ROW_VECTORS]; /* of the barrier, in deviations */
    for (int j = 0; j < vectors; j++) {
        move[j] = log_barrier - row[j].log_spot;
        reach[j] = -c->live * move[j] * row[j].inverse;
        sum.tails[j] = sum.asset[1][j] = sum.cash[1][j] = v_set(0.0);
        sum.asset[0][j] = v_set(in * whole_mass * c->asset), sum.cash[0][j] = v_set(in * whole_mass * c->cash);
    }
    const double own = in * whole + kept * from_strike;
    if (own || from_strike) {
        vec other[ROW_VECTORS];
        for (int j = 0; j < vectors; j++) {
            direct[j] = c->live * (log_strike - row[j].log_spot - row[j].drift) * row[j].inverse;
            mirrored[j] = direct[j] + 2.0 * reach[j];
            bell[j] = -0.5 * direct[j] * direct[j];
            other[j] = v_fma(reach[j] * row[j].inverse, v_set(2 * c->live * (log_barrier - log_strike)), bell[j]);
        }
        if (own)
            exp_row(bell, vectors);
        if (from_strike)
            exp_row(other, vectors);
        add_tail(&sum, 0, row, vectors, c->live, c->strike, direct, bell, own * c->asset, own * c->cash);
        add_tail(&sum, 1, row, vectors, c->live, c->strike, mirrored, other, -kept * from_strike * c->asset,
                 -kept * from_strike * c->cash);
    }
    if (from_barrier || c->rebate) {
        const double asset = kept * from_barrier * c->asset, cash = kept * from_barrier * c->cash + unhit;
        for (int j = 0; j < vectors; j++) {
            direct[j] = c->live * (move[j] - row[j].drift) * row[j].inverse;
            mirrored[j] = direct[j] + 2.0 * reach[j];
            bell[j] = -0.5 * direct[j] * direct[j];
        }
        exp_row(bell, vectors);
        add_tail(&sum, 0, row, vectors, c->live, c->barrier, direct, bell, asset, cash);
        add_tail(&sum, 1, row, vectors, c->live, c->barrier, mirrored, bell, -asset, -cash);
    }
    const int at_hit = c->rebate && !c->knock_in;
    for (int j = 0; at_hit && j < vectors; j++)
        sum.tails[j] += bell[j] * two_mills(c->rebate, reach[j] - e->root[j], c->rebate, reach[j] + e->root[j]);

    for (int j = 0; j < vectors; j++) {
        const lognormal *m = row + j;
        vec value = v_fma(m->cash, sum.tails[j] + sum.cash[0][j], m->asset * sum.asset[0][j]);
        const vmask massive = ~(v_equal(sum.asset[1][j], v_set(0.0)) & v_equal(sum.cash[1][j], v_set(0.0)));
        if (v_any(massive)) {
            const vec ratio = c->barrier / m->spot;
            const vec mass = v_fma(m->cash, sum.cash[1][j], m->asset * ratio * ratio * sum.asset[1][j]);
            value += v_where(massive, mass * v_exp(2.0 * move[j] * e->slope[j]));
        }
        const vmask passed = is_negative(reach[j] - e->root[j]);
        if (at_hit && v_any(passed))
            value += v_where(passed, c->rebate * v_exp(move[j] * e->slope[j] - reach[j] * e->root[j]));
        values[j] = v_max(v_set(0.0), value);
    }
}

#endif
