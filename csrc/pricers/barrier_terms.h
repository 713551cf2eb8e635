/* The terms of an option with one barrier, two or none, as its pricers need them. */
#ifndef FR_BARRIER_TERMS_H
#define FR_BARRIER_TERMS_H

#include "pricers/exotics.h"
#include "pricers/lognormal.h"

/* The log of a level that is not there: minus this for 0, and this for infinity. */
#define NO_LEVEL 1e9

typedef struct {
    vec level, log;
} price_level;

/* The payoff is `asset` S_T + `cash`, for S_T between `from` and `to`. */
typedef struct {
    vec asset, cash;
    price_level from, to;
} linear_payoff;

/* The option's payoff; its parts between, below and above the barriers; and 1 between them. */
typedef enum { WHOLE_PAYOFF, INSIDE_PAYOFF, BELOW_PAYOFF, ABOVE_PAYOFF, UNIT_PAYOFF, PAYOFF_PARTS } payoff_part;

typedef struct {
    fr_payoff payoff;
    vanilla option;
    linear_payoff parts[PAYOFF_PARTS];
    price_level lower, upper;
    vec width; /* ln(upper / lower) */
    vmask knock_in;
    vec rebate; /* paid when a knock-out is hit, or at expiry if a knock-in never is */
} barrier_terms;

INLINE price_level level_of(vec level)
{
    vmask zero = v_equal(level, v_set(0.0)), infinite = v_equal(level, v_set(INFINITY));
    vec log = v_select(zero, v_set(-NO_LEVEL), v_select(infinite, v_set(NO_LEVEL), v_log(level)));
    return (price_level){v_where(~infinite, level), log};
}

INLINE vmask level_exists(price_level level) { return v_less(v_abs(level.log), v_set(NO_LEVEL)); }

INLINE price_level choose_level(vmask mask, price_level yes, price_level no)
{
    return (price_level){v_select(mask, yes.level, no.level), v_select(mask, yes.log, no.log)};
}

INLINE linear_payoff payoff_between(linear_payoff p, price_level from, price_level to)
{
    p.from = choose_level(v_less(p.from.log, from.log), from, p.from);
    p.to = choose_level(v_less(to.log, p.to.log), to, p.to);
    return p;
}

/* A `lower` of 0 and an infinite `upper` are no barriers. `knock` is 1 for in and -1 for out.
 * FR_CASH with sign 1 and strike 0 pays 1 wherever the spot ends. */
static inline void set_barrier_terms(barrier_terms *c, fr_payoff payoff, vec sign, vec strike, vec lower,
                                     vec upper, vec knock, vec rebate)
{
    const price_level zero = {v_set(0.0), v_set(-NO_LEVEL)}, infinity = {v_set(0.0), v_set(NO_LEVEL)};
    price_level struck = level_of(strike);
    vmask call = v_less(v_set(0.0), sign);
    linear_payoff whole = {payoff == FR_VANILLA ? sign : v_set(payoff == FR_ASSET),
                           payoff == FR_VANILLA ? -sign * strike : v_set(payoff == FR_CASH),
                           choose_level(call, struck, zero), choose_level(call, infinity, struck)};
    c->payoff = payoff;
    c->option = (vanilla){sign, strike, struck.log};
    c->lower = level_of(lower);
    c->upper = level_of(upper);
    c->width = c->upper.log - c->lower.log;
    c->knock_in = v_less(v_set(0.0), knock);
    c->rebate = rebate;
    c->parts[WHOLE_PAYOFF] = whole;
    c->parts[INSIDE_PAYOFF] = payoff_between(whole, c->lower, c->upper);
    c->parts[BELOW_PAYOFF] = payoff_between(whole, zero, c->lower);
    c->parts[ABOVE_PAYOFF] = payoff_between(whole, c->upper, infinity);
    c->parts[UNIT_PAYOFF] = (linear_payoff){v_set(0.0), v_set(1.0), c->lower, c->upper};
}

/* The lanes in which the spot is on or beyond a barrier. */
INLINE vmask is_touched(const lognormal *m, const barrier_terms *c)
{
    return v_less_equal(m->spot, c->lower.level) | (level_exists(c->upper) & v_less_equal(c->upper.level, m->spot));
}

/* A row of scenarios with the terms that go with it. */
typedef struct {
    const lognormal *market;
    const barrier_terms *terms;
    int vectors, step;
} barrier_row;

INLINE const barrier_terms *terms_at(const barrier_row *b, int j) { return b->terms + j * b->step; }

/* The lanes that have a first barrier (`second` is 0) or a second one, and in which of them it is the
 * lower. The first is the lower if there is one, so single barriers of both kinds take one pass. */
INLINE vmask has_barrier(const barrier_terms *c, int second)
{
    return second ? level_exists(c->lower) & level_exists(c->upper) : level_exists(c->lower) | level_exists(c->upper);
}

INLINE vmask is_lower(const barrier_terms *c, int second) { return second ? (vmask){0} : level_exists(c->lower); }

INLINE vec move_to_barrier(const lognormal *m, const barrier_terms *c, int second)
{
    return v_select(is_lower(c, second), c->lower.log, c->upper.log) - m->log_spot;
}

/* Images further than this many deviations from the corridor add under 1e-15. */
#define IMAGE_REACH 8.5

/* The chance of staying in a corridor is under 1e-18 once the deviation is this many widths. */
#define SURE_EXIT 3.0

#endif
