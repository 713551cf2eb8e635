/* Barrier options, digitals and touches in a book. A leg is here only until the market's history
 * knocks it. A scenario knocks it if its spot is on or beyond a barrier.
 *
 * An FX smile enters by vanna-volga. On a surface a leg has the vol of its strike, or of its nearer
 * barrier if it has no strike, and a digital is the slope of the surface's prices.
 */
#include "pricers/one_barrier.h"
#include "pricers/underlying.h"
#include "pricers/vanna_volga.h"

enum {
    PAYOFF = TERMS, LOWER, UPPER, KNOCK, REBATE, /* as set_barrier_terms takes them */
    /* The years that a knock-in will have left when the market's history touches it, or -1. This is
     * the future, and so is read only for realised P&L. */
    LEFT_AT_TOUCH,
    BARRIER_TERMS,
};

/* A leg's `prepared`, if it is touched on the way to a real market. */
#define TOUCHED_ON_THE_WAY 1

/* A surface's slope is a central difference over this share of the strike. */
#define SLOPE_STEP 1e-4

static void set_smile(smile_prices *prices, const underlying *u)
{
    const fr_run *run = u->run;
    const int vectors = u->block->vectors, mirrored = run->constants[MIRRORED] != 0;
    const blend reversal = blend_at(u->block, run->inputs[REVERSAL], u->left);
    const blend butterfly = blend_at(u->block, run->inputs[BUTTERFLY], u->left);
    const double root = sqrt(u->left);
    pillars quotes[VECTORS];
    parabola parabolas[VECTORS];
    row carry;
    int j = 0;
    do {
        const lognormal *m = u->market + j;
        quotes[j] = quoted(m->deviation, root * blended(reversal, j), root * blended(butterfly, j));
        carry[j] = mirrored ? m->domestic : m->foreign;
    } while (++j < vectors);
    place_strikes(quotes, carry, vectors, (int)run->constants[CONVENTION]);
    parabolas_through(quotes, vectors, parabolas);
    for (j = 0; mirrored && j < vectors; j++) { /* the inverse pair's d2 is this one's -d1 */
        const parabola q = parabolas[j];
        parabolas[j] = (parabola){-q.centre - u->market[j].deviation, -q.slope, q.curve};
    }
    set_smile_prices(prices, u->market, vectors, parabolas);
}

static void set_surface_vol(underlying *u, const double *terms, double spot)
{
    const double nearer = terms[LOWER] > 0 && spot / terms[LOWER] < terms[UPPER] / spot ? terms[LOWER] : terms[UPPER];
    row deviation;
    fr_surface_deviations(u, terms[STRIKE] > 0 ? terms[STRIKE] : nearer, deviation);
    for (int j = 0; j < u->block->vectors; j++)
        set_deviation(u->market + j, deviation[j]);
}

/* A digital call that pays 1 is minus the slope of calls' prices, and so loses vega times that of vols. */
static void add_skew(const underlying *u, const double *terms, vec *price)
{
    const double strike = terms[STRIKE], paid = terms[PAYOFF] == FR_ASSET ? strike : 1;
    row below, above;
    fr_surface_deviations(u, strike * (1 - SLOPE_STEP), below);
    fr_surface_deviations(u, strike * (1 + SLOPE_STEP), above);
    for (int j = 0; j < u->block->vectors; j++) {
        const lognormal *m = u->market + j;
        const vec d2 = (m->log_spot - terms[LOG_STRIKE] + m->drift) * m->inverse;
        const vec skew = m->cash * v_bell(d2) * (above[j] - below[j]) * (1 / (2 * SLOPE_STEP * ROOT_TWO_PI));
        price[j] = held_within(price[j] - terms[SIGN] * paid * skew, terms[PAYOFF] == FR_ASSET ? m->asset : m->cash);
    }
}

/* By the general formulas. `smile` is NULL without one. */
static void price_any(const underlying *u, const smile_prices *smile, const double *t, vec *price)
{
    barrier_terms terms;
    set_barrier_terms(&terms, (fr_payoff)t[PAYOFF], v_set(t[SIGN]), v_set(t[STRIKE]), v_set(t[LOWER]), v_set(t[UPPER]),
                      v_set(t[KNOCK]), v_set(t[REBATE]));
    if (smile)
        price_barrier_on_smile(smile, u->market, u->block->vectors, &terms, 0, price);
    else
        price_barrier(u->market, u->block->vectors, &terms, 0, price);
}

/* A call, a put or a touch with one barrier, off any smile. */
static void price_single(const underlying *u, const barrier_expiry *shared, const double *t, vec *price)
{
    const int vectors = u->block->vectors, vanilla_payoff = t[PAYOFF] == FR_VANILLA, down = t[LOWER] > 0;
    const one_barrier c = {.asset = vanilla_payoff * t[SIGN],
                           .cash = vanilla_payoff ? -t[SIGN] * t[STRIKE] : t[PAYOFF] == FR_CASH,
                           .sign = t[SIGN], .strike = t[STRIKE], .barrier = t[down ? LOWER : UPPER],
                           .live = down ? 1 : -1, .rebate = t[REBATE], .knock_in = t[KNOCK] > 0};
    const vanilla option = {v_set(t[SIGN]), v_set(t[STRIKE]), v_set(t[LOG_STRIKE])};
    price_one_barrier(shared, u->market, vectors, &c, t[LOG_STRIKE], price);
    for (int j = 0; j < vectors; j++) {
        const lognormal *m = u->market + j;
        const vmask touched = v_less_equal(c.live * m->spot, v_set(c.live * c.barrier));
        if (v_any(touched)) {
            const vec after = !c.knock_in ? v_set(c.rebate) : vanilla_payoff ? european_value(m, &option) : m->cash;
            price[j] = v_select(touched, after, price[j]);
        }
    }
    if (v_any(shared->any_awkward)) {
        row general;
        price_any(u, NULL, t, general);
        for (int j = 0; j < vectors; j++)
            price[j] = v_select(shared->awkward[j], general[j], price[j]);
    }
}

/* `spot` is today's. */
static void price_contract(underlying *u, const smile_prices *smile, barrier_expiry *shared, const fr_leg *leg,
                           double spot, vec *price)
{
    const int vectors = u->block->vectors;
    double t[BARRIER_TERMS];
    memcpy(t, leg->terms, sizeof t);
    if (has_surface(u)) {
        set_surface_vol(u, t, spot);
        set_barrier_expiry(shared, u->market, vectors);
    }
    if (spot <= t[LOWER] || spot >= t[UPPER] || leg->prepared == TOUCHED_ON_THE_WAY) { /* for good */
        if (t[KNOCK] < 0) {
            for (int j = 0; j < vectors; j++)
                price[j] = v_set(t[REBATE]);
            return;
        }
        t[LOWER] = t[REBATE] = 0, t[UPPER] = INFINITY, t[KNOCK] = -1;
    }
    if (!smile && (t[LOWER] > 0) != (t[UPPER] < INFINITY))
        price_single(u, shared, t, price);
    else
        price_any(u, smile, t, price);
    if (has_surface(u) && t[PAYOFF] != FR_VANILLA && t[STRIKE] > 0)
        add_skew(u, t, price);
    for (int j = 0; j < vectors; j++) /* a maximum may have dropped a NaN */
        price[j] += 0.0 * (u->market[j].asset + u->market[j].deviation + (smile ? smile[j].volga : v_set(0.0)));
}

static void add(fr_block *block, const fr_run *run)
{
    const double spot = fr_path_value(run->inputs[SPOT], block->book->levels);
    underlying u;
    smile_prices smile[VECTORS];
    barrier_expiry shared;
    shared.any_awkward = (vmask){0};
    start_underlying(&u, block, run);
    for (const fr_leg *leg = run->legs, *after; leg < run->legs + run->count; leg = after) {
        if (leg == run->legs || leg->time != leg[-1].time) {
            fr_set_expiry(&u, fr_remaining(block->book, leg->time));
            if (has_smile(&u))
                set_smile(smile, &u);
            set_barrier_expiry(&shared, u.market, block->vectors);
        }
        row price;
        after = after_same(run, leg, BARRIER_TERMS);
        price_contract(&u, has_smile(&u) ? smile : NULL, &shared, leg, spot, price);
        add_contract(block, leg, after, price);
    }
}

static int prepare(const fr_book *book, fr_run *run, int flags)
{
    int touched = 0;
    for (fr_leg *leg = run->legs; book->elapsed && leg < run->legs + run->count; leg++)
        if (leg->terms[LEFT_AT_TOUCH] > fr_remaining(book, leg->time) - 1e-9) {
            touched = 1;
            leg->prepared = flags & FR_MARKED ? TOUCHED_ON_THE_WAY : -1;
        }
    /* Vanna-volga rebuilds the smile about each scenario's forward, whatever vols stick to. */
    const int outcome = run->inputs[REVERSAL].count ? FR_PREPARED : fr_prepare_underlying(book, run, flags, 0);
    return outcome == FR_PREPARED && touched && !(flags & FR_MARKED) ? FR_PREPARED_ASSUMING : outcome;
}

/* No bump may cross a barrier of the legs that share this one's expiry. */
static double deviation(const fr_book *book, const fr_run *run, const fr_leg *leg)
{
    const double spot = fr_path_value(run->inputs[SPOT], book->levels);
    double least = fr_underlying_deviation(book, run, leg);
    for (const fr_leg *end = after_same(run, leg, 0); leg < end; leg++) {
        const double room = fmin(spot - leg->terms[LOWER], leg->terms[UPPER] - spot) / spot;
        least = room > 0 ? fmin(least, 4 * room) : least;
    }
    return least;
}

const fr_pricer FR_DISPATCH(fr_barrier) = {
    .name = "barrier", .inputs = OPTION_INPUTS, .constants = UNDERLYING_CONSTANTS, .terms = BARRIER_TERMS,
    .contract_terms = BARRIER_TERMS, .cost = 30, .add = add, .prepare = prepare, .reach = fr_underlying_reach,
    .deviation = deviation};
