/* American options on a trinomial lattice, for what one exercise boundary cannot describe: cash
 * dividends, and the two boundaries of negative rates.
 *
 * Dividends are escrowed: the spot less the present value of those due by expiry is lognormal, and
 * exercise gets that plus the dividends still to come. The lattice is in the Brownian motion w that
 * drives it, so all lanes share its steps; with a time step of a third of the squared spacing, its
 * moves have the first five moments of w. Four things make a small lattice accurate and smooth.
 *
 * - Nodes are counted from the strike, and the spot is interpolated. As the spot moves, the nodes
 *   stay where they are.
 * - The spacing is halved whenever the time from today falls to a quarter, because an exercise
 *   decision matters more to the value the sooner it comes.
 * - The kinks that exercise leaves at expiry and before a dividend get Euler and Maclaurin's
 *   correction, so that it does not matter where they fall between nodes.
 * - Exercise at the steps alone loses value in proportion to the time step, which Richardson's
 *   extrapolation from two lattices removes.
 */
#ifndef FR_LATTICE_H
#define FR_LATTICE_H

#include "pricers/exotics.h"
#include "pricers/lognormal.h"

#define LATTICE_STAGES 4

/* The time step of a stage that starts at time t is t / steps. The nodes reach about five deviations
 * each way, and a few more for the spot's offset from the centre. */
typedef struct {
    int steps, reach;
} lattice_size;

#define WIDEST_REACH 64
#define LATTICE_NODES (2 * WIDEST_REACH + 1)

/* Pairs to extrapolate from. The small pair serves up to these sizes of r T or q T, and with
 * dividends of the deviation. */
static const lattice_size SMALL_LATTICES[] = {{96, 30}, {192, 42}};
static const lattice_size LARGE_LATTICES[] = {{224, 46}, {448, WIDEST_REACH}};
#define SMALL_LATTICE_RATE 0.2
#define SMALL_LATTICE_NEGATIVE_RATE 0.05
#define SMALL_LATTICE_DEVIATION 0.6

/* The share of a price that comes from a finer method, where a coarser one serves up to a `size` of 1.
 * The finer takes over by degrees over the next quarter, so that the price has no step. */
INLINE vec finer_share(vec size)
{
    vec beyond = v_min(v_set(1.0), v_max(v_set(0.0), 4.0 * (size - 1.0)));
    return beyond * beyond * (3.0 - 2.0 * beyond);
}

/* Each value is read only where it has a share. */
INLINE vec mixed(vec coarse, vec fine, vec share)
{
    return v_where(v_less(share, v_set(1.0)), (1.0 - share) * coarse)
           + v_where(~v_less_equal(share, v_set(0.0)), share * fine);
}

typedef struct {
    const lognormal *market;
    const vanilla *option;
    vec risky;  /* the spot less the escrow */
    vec owed;   /* the escrow of the dividends that exercise now would get */
    vec offset; /* the w of today's spot, from the centre node */
    int nodes;
    double spacing, time;
    vec growth[LATTICE_NODES]; /* exp(s w) */
    vec value[LATTICE_NODES];  /* discounted to today */
} lattice;

/* Today's value of the k-th dividend's escrow, which earns the rate less the yield. */
INLINE vec escrow(const lognormal *m, const fr_dividends *dividends, ptrdiff_t k)
{
    return dividends->amounts[k] * v_exp((m->foreign - m->domestic) * dividends->times[k]);
}

INLINE void place_nodes(lattice *g)
{
    for (int i = 0; i < g->nodes; i++)
        g->growth[i] = v_exp(g->market->deviation * ((i - g->nodes / 2) * g->spacing - g->offset));
}

/* Exercise now is worth slope * growth + level, discounted to today. */
typedef struct {
    vec slope, level;
} exercise_line;

INLINE exercise_line exercise_now(const lattice *g)
{
    const lognormal *m = g->market;
    vec sign = g->option->sign, asset = v_exp(-m->foreign * g->time), cash = v_exp(-m->domestic * g->time);
    return (exercise_line){sign * g->risky * asset * v_exp(-0.5 * g->time * m->deviation * m->deviation),
                           sign * (g->owed * asset - g->option->strike * cash)};
}

/* Exercise where it pays, at a time when that leaves a kink. A sum over nodes misses the integral of
 * a kink at a share t of the way between two of them by terms in the Bernoulli polynomials B2(t) and
 * B3(t), which are given to those two nodes. Between them the gain is taken as linear in the spot. */
static inline void exercise_with_kink(lattice *g)
{
    exercise_line line = exercise_now(g);
    vec previous = v_set(0.0);
    for (int i = 0; i < g->nodes; i++) {
        vec gain = v_fma(line.slope, g->growth[i], line.level) - g->value[i];
        g->value[i] += v_max(v_set(0.0), gain);
        vmask crossed = v_less(gain, v_set(0.0)) ^ v_less(previous, v_set(0.0));
        if (i && v_any(crossed)) {
            vec t = previous / (previous - gain), cell = g->market->deviation * g->spacing;
            t += 0.5 * cell * t * (1.0 - t);
            vec slope = v_abs(gain - previous) * v_exp(cell * (t - 0.5)) / (1.0 + cell * cell / 24);
            vec second = slope * (t * t - t + 1.0 / 6) / 2, third = slope * t * (t - 0.5) * (1.0 - t) / 6;
            vec missed = second + cell * third;
            g->value[i - 1] += v_where(crossed, (1.0 - t) * missed - 2.0 * third);
            g->value[i] += v_where(crossed, t * missed + 2.0 * third);
        }
        previous = gain;
    }
}

/* A last dividend within this share of the expiry leaves a call with bends too sharp for the nodes,
 * which are then worked out from this many points to a spacing. That takes the call to be European
 * after the dividend, so its q T over that time must be under the third. */
#define LATE_DIVIDEND 0.06
#define SUBNODES 8
#define LATE_YIELD 0.004

/* The weight of a node in the quintic through the six nodes around a point `x` spacings from it. */
static inline double node_weight(double x)
{
    double weight = 1;
    for (int other = (int)floor(x) - 2; other <= (int)floor(x) + 3; other++)
        weight *= other ? (other - x) / other : 1;
    return weight;
}

/* Give the `wanted` calls their values just before the last dividend: the larger of exercise and
 * Black's price, spread over the nodes so that sums over them miss no bend between two. */
static inline void exercise_before_late_dividend(lattice *g, vmask wanted)
{
    const lognormal *m = g->market;
    const exercise_line line = exercise_now(g);
    const vec left = m->deviation * sqrt(1 - g->time), cash = g->option->strike * m->cash;
    const vec asset = line.slope * v_exp(-m->foreign * (1 - g->time)), moneyness = v_log(asset / cash);
    double weights[SUBNODES][6];
    for (int k = 0; k < SUBNODES; k++)
        for (int n = 0; n < 6; n++)
            weights[k][n] = node_weight((k + 0.5) / SUBNODES + 2 - n) / SUBNODES;
    for (int i = 0; i < g->nodes; i++)
        g->value[i] = v_where(~wanted, g->value[i]);
    for (int cell = -3; cell < g->nodes + 2; cell++)
        for (int k = 0; k < SUBNODES; k++) {
            const vec move = m->deviation * ((cell + (k + 0.5) / SUBNODES - g->nodes / 2) * g->spacing - g->offset);
            const vec growth = v_exp(move), held = black_value(v_set(1.0), asset * growth, cash, moneyness + move, left);
            const vec value = v_where(wanted, v_max(held, v_fma(line.slope, growth, line.level)));
            for (int n = 0, i = cell - 2; n < 6; n++, i++)
                if (i >= 0 && i < g->nodes)
                    g->value[i] += weights[k][n] * value;
        }
}

/* Go back to `time`, exercising after each step. The chance of each move keeps the forward exact, and
 * beyond the last nodes the value is linear in the spot. */
static inline void roll_back(lattice *g, double time)
{
    double start = g->time, squared = g->spacing * g->spacing;
    int steps = (int)ceil(3 * (start - time) / squared - 1e-9), last = g->nodes - 1;
    if (steps < 1) {
        g->time = time;
        return;
    }
    double dt = (start - time) / steps;
    vec variance = g->market->deviation * g->market->deviation, x = 0.5 * dt * variance, y = squared * variance;
    /* (exp(x) - 1) / (2 cosh(sqrt y) - 2) */
    vec chance = dt / (2 * squared) * (1.0 + x * (1.0 / 2 + x * (1.0 / 6 + x * (1.0 / 24))))
                 / (1.0 + y * (1.0 / 12 + y * (1.0 / 360 + y * (1.0 / 20160))));
    vec up = v_exp(g->market->deviation * g->spacing), down = 1.0 / up;
    /* A call that forgoes no yield is exercised only before a dividend. Offering it exercise between
     * them would undo the corrections of kinks. */
    vmask held = v_less(v_set(0.0), g->option->sign) & v_less_equal(g->market->foreign, v_set(0.0))
                 & v_less_equal(v_set(0.0), g->market->domestic);
    vec *restrict value = g->value;
    const vec *restrict growth = g->growth;
    for (int step = steps - 1; step >= 0; step--) {
        g->time = time + step * dt;
        exercise_line line = exercise_now(g);
        line.level = v_select(held, v_set(-INFINITY), line.level);
        vec here = value[0], below = down * (value[1] - here);
        for (int i = 0; i < last; i++) {
            vec next = value[i + 1], above = next - here;
            value[i] = v_max(v_fma(line.slope, growth[i], line.level), v_fma(chance, above - below, here));
            here = next, below = above;
        }
        value[last] = v_max(v_fma(line.slope, growth[last], line.level), v_fma(chance, up * below - below, here));
    }
}

/* Keep the middle half of the nodes, and interpolate new ones between them. */
static inline void halve_spacing(lattice *g)
{
    int reach = g->nodes / 2;
    vec *old = g->growth; /* free until the nodes are placed again */
    memcpy(old, g->value, (size_t)g->nodes * sizeof *old);
    for (int i = 0; i < g->nodes; i++) {
        const vec *v = old + (reach + i) / 2;
        g->value[i] = (reach + i) % 2 == 0
                          ? v[0]
                          : (150.0 * (v[0] + v[1]) - 25.0 * (v[-1] + v[2]) + 3.0 * (v[-2] + v[3])) / 256.0;
    }
    g->spacing /= 2;
    place_nodes(g);
}

/* The cubic through the four nodes around today's spot. */
INLINE vec value_at_spot(const lattice *g)
{
    double position[LANES], around[4][LANES];
    v_store(position, g->offset / g->spacing);
    for (int lane = 0; lane < LANES; lane++) {
        double whole = fabs(position[lane]) < 1 << LATTICE_STAGES ? floor(position[lane]) : 0; /* or NaN */
        position[lane] -= whole;
        for (int k = 0; k < 4; k++)
            around[k][lane] = LANE(g->value[g->nodes / 2 + (int)whole + k - 1], lane);
    }
    vec t = v_load(position), v[4] = {v_load(around[0]), v_load(around[1]), v_load(around[2]), v_load(around[3])};
    return (t * (t - 1.0) * ((t + 1.0) * v[3] - (t - 2.0) * v[0])
            + 3.0 * (t + 1.0) * (t - 2.0) * ((t - 1.0) * v[1] - t * v[2])) / 6.0;
}

static inline vec one_lattice(const lognormal *m, const vanilla *option, const fr_dividends *dividends,
                              vec risky, lattice_size size)
{
    lattice g;
    g.market = m, g.option = option, g.risky = risky, g.owed = v_set(0.0);
    g.nodes = 2 * size.reach + 1, g.spacing = sqrt(3.0 / size.steps), g.time = 1;
    vec from_strike = (v_log(risky) - option->log_strike + m->drift) * m->inverse / g.spacing;
    g.offset = g.spacing * (from_strike - ((from_strike + ROUNDER) - ROUNDER));
    place_nodes(&g);
    memset(g.value, 0, (size_t)g.nodes * sizeof *g.value);

    /* A call is exercised just before a dividend at expiry, and a put just after. */
    ptrdiff_t left = dividends->count;
    for (; left && dividends->times[left - 1] >= 1; left--)
        g.owed += escrow(m, dividends, left - 1);
    vec owed = g.owed;
    g.owed = v_where(v_less(v_set(0.0), option->sign), owed);
    exercise_with_kink(&g);
    g.owed = owed;

    for (int stage = 1; stage <= LATTICE_STAGES; stage++) {
        double end = stage < LATTICE_STAGES ? g.time / 4 : 0;
        for (; left && dividends->times[left - 1] > end; left--) {
            roll_back(&g, dividends->times[left - 1]);
            g.owed += escrow(m, dividends, left - 1);
            exercise_with_kink(&g);
            const vmask calls = v_less(v_set(0.0), option->sign) & v_less(m->foreign * (1 - g.time), v_set(LATE_YIELD));
            if (left == dividends->count && g.time > 1 - LATE_DIVIDEND && v_any(calls))
                exercise_before_late_dividend(&g, calls);
        }
        roll_back(&g, end);
        if (stage < LATTICE_STAGES)
            halve_spacing(&g);
    }
    return value_at_spot(&g);
}

/* Of the `wanted` lanes. NaN where the dividends are worth the spot or more. */
static inline vec lattice_value(const lognormal *market, const vanilla *option, const fr_dividends *dividends,
                                vmask wanted)
{
    lognormal m = *market;
    set_deviation(&m, v_max(v_set(1e-8), m.deviation)); /* so that nodes can be counted from the strike */
    vec risky = m.spot, values[2] = {m.spot, m.spot};
    for (ptrdiff_t k = 0; k < dividends->count; k++)
        risky -= escrow(&m, dividends, k);
    const vec size = v_max(v_max(m.domestic, m.foreign) * (1 / SMALL_LATTICE_RATE),
                           v_min(m.domestic, m.foreign) * (-1 / SMALL_LATTICE_NEGATIVE_RATE));
    vec share = finer_share(dividends->count ? v_max(size, m.deviation * (1 / SMALL_LATTICE_DEVIATION)) : size);
    for (int large = 0; large < 2; large++) {
        const lattice_size *sizes = large ? LARGE_LATTICES : SMALL_LATTICES;
        if (v_any(wanted & (large ? v_less(v_set(0.0), share) : v_less(share, v_set(1.0)))))
            values[large] = 2.0 * one_lattice(&m, option, dividends, risky, sizes[1])
                            - one_lattice(&m, option, dividends, risky, sizes[0]);
    }
    vec payoff = v_max(v_set(0.0), option->sign * (m.spot - option->strike));
    return v_select(v_less(v_set(0.0), risky), v_max(payoff, mixed(values[0], values[1], share)), v_set(NAN));
}

#endif
