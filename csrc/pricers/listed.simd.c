/* The calls and puts that european.simd.c does not take: those that are American, on a vol surface,
 * on a future, or on a stock with cash dividends. Each has the implied vol of its strike.
 *
 * Americans are worked out one vector at a time, which keeps the exercise boundary small enough for
 * any thread's stack.
 */
#include "pricers/american.h"
#include "pricers/bachelier.h"
#include "pricers/underlying.h"

#define MOST_DIVIDENDS 64

enum {
    AMERICAN = UNDERLYING_CONSTANTS,
    NORMAL,         /* whether the vol is Bachelier's */
    DIVIDEND_COUNT, /* followed by that many pairs of ex-date and amount, in order */
    DIVIDENDS,
};

enum { EXPIRY_DAY = TERMS, LISTED_TERMS }; /* on the scale of the ex-dates */

typedef struct {
    fr_dividends ahead;
    double times[MOST_DIVIDENDS], amounts[MOST_DIVIDENDS];
} schedule;

/* Find the dividends up to a leg's expiry, and take them off the forward. Those that go ex as a
 * scenario ages come off its spot, unless it is a real market, in which they already have. */
static void set_dividends(schedule *s, underlying *u, const fr_leg *leg)
{
    const fr_run *run = u->run;
    const double *given = run->constants + DIVIDENDS, near = 1e-9;
    double passed = 0;
    ptrdiff_t count = 0;
    for (int k = 0; k < run->constants[DIVIDEND_COUNT]; k++) {
        const double early = (leg->terms[EXPIRY_DAY] - given[2 * k]) / 365; /* before the expiry */
        if (early < -near || early > leg->time - near)
            continue;
        if (early > u->left - near)
            passed += is_assuming(run) ? given[2 * k + 1] : 0;
        else
            s->times[count] = fmin(1, 1 - early / u->left), s->amounts[count++] = given[2 * k + 1];
    }
    s->ahead = (fr_dividends){count, s->times, s->amounts};
    if (!count && !passed)
        return;
    const double spot = fr_path_value(run->inputs[SPOT], u->block->book->levels), growth = u->forward_today / spot;
    u->forward_today -= passed * growth;
    for (ptrdiff_t k = 0; k < count; k++)
        u->forward_today -= s->amounts[k] * pow(growth, 1 - s->times[k]);
    for (int j = 0; j < u->block->vectors; j++) {
        lognormal *m = u->market + j;
        vec risky = m->spot - passed;
        for (ptrdiff_t k = 0; k < count; k++)
            risky -= escrow(m, &s->ahead, k);
        risky = v_select(v_less(v_set(0.0), risky), risky, v_set(NAN));
        u->forward[j] *= risky / m->spot;
        const vec own = run->constants[AMERICAN] && count ? m->spot - passed : risky; /* the lattice escrows */
        m->asset *= own / m->spot;
        set_spot(m, own);
    }
}

static void price_normal(const underlying *u, const fr_leg *leg, vec *price)
{
    row gain, deviation;
    for (int j = 0; j < u->block->vectors; j++) {
        gain[j] = leg->terms[SIGN] * (u->forward[j] - leg->terms[STRIKE]);
        deviation[j] = u->market[j].deviation;
    }
    price_bachelier(gain, deviation, u->block->vectors, price);
    for (int j = 0; j < u->block->vectors; j++)
        price[j] = price[j] * u->market[j].cash + 0.0 * deviation[j];
}

/* `value`, or NaN where the market is: a maximum may have dropped it. */
INLINE vec if_defined(const lognormal *m, vec value) { return value + 0.0 * (m->asset + m->deviation); }

static void price_contract(const underlying *u, const fr_dividends *dividends, const fr_leg *leg, vec *price)
{
    const vanilla option = vanilla_in(leg);
    const int american = u->run->constants[AMERICAN] && u->left > 0;
    for (int j = 0; j < u->block->vectors; j++) {
        const lognormal *m = u->market + j;
        if (!american) {
            price[j] = european_value(m, &option);
        } else if (dividends->count) {
            price_american_with_dividends(dividends, m, 1, &option, 0, price + j);
        } else {
            american_expiry boundary;
            set_american_expiry(&boundary, m, 1, &option, 0);
            price_american(&boundary, m, 1, &option, 0, price + j);
        }
        price[j] = if_defined(m, price[j]);
    }
}

/* Americans of one expiry, vol and sign share their exercise boundary. */
static void add_sharing_boundary(const underlying *u, const fr_leg *first, const fr_leg *end, double sign)
{
    const fr_block *block = u->block;
    while (first < end && first->terms[SIGN] != sign)
        first++;
    for (int j = 0; first < end && j < block->vectors; j++) {
        const lognormal *m = u->market + j;
        const vec to_base = if_defined(m, block->to_base[j]);
        american_expiry boundary;
        vanilla option = vanilla_in(first);
        set_american_expiry(&boundary, m, 1, &option, 0);
        vec price = v_set(0.0);
        double strike = NAN;
        for (const fr_leg *leg = first; leg < end; leg++) {
            if (leg->terms[SIGN] != sign)
                continue;
            if (leg->terms[STRIKE] != strike) {
                strike = leg->terms[STRIKE], option = vanilla_in(leg);
                price_american(&boundary, m, 1, &option, 0, &price);
            }
            vec *value = values_of(block, leg->slot) + j;
            *value = v_fma(v_set(leg->amount), price * to_base, *value);
        }
    }
}

static void add(fr_block *block, const fr_run *run)
{
    underlying u;
    schedule dividends;
    start_underlying(&u, block, run);
    for (const fr_leg *leg = run->legs, *end; leg < run->legs + run->count; leg = end) {
        end = after_same(run, leg, 0);
        fr_set_expiry(&u, fr_remaining(block->book, leg->time));
        set_dividends(&dividends, &u, leg);
        if (run->constants[AMERICAN] && u.left > 0 && !(dividends.ahead.count || has_smile(&u) || has_surface(&u))) {
            add_sharing_boundary(&u, leg, end, -1);
            add_sharing_boundary(&u, leg, end, 1);
            continue;
        }
        for (const fr_leg *after; leg < end; leg = after) {
            row price;
            after = after_same(run, leg, 2);
            fr_set_strike_vol(&u, leg);
            if (run->constants[NORMAL])
                price_normal(&u, leg, price);
            else
                price_contract(&u, &dividends.ahead, leg, price);
            add_contract(block, leg, after, price);
        }
    }
}

static int prepare(const fr_book *book, fr_run *run, int flags)
{
    return fr_prepare_underlying(book, run, flags, run->constants[DIVIDEND_COUNT] && book->elapsed);
}

#define LISTED .inputs = OPTION_INPUTS, .terms = LISTED_TERMS, .contract_terms = 2, .add = add, .prepare = prepare, \
               .reach = fr_underlying_reach, .deviation = fr_underlying_deviation

/* They differ in what a leg costs, which sizes the threads' tasks, and in their room for dividends. */
const fr_pricer FR_DISPATCH(fr_listed) = {.name = "listed", .constants = DIVIDENDS, .cost = 10, LISTED};
const fr_pricer FR_DISPATCH(fr_american) = {.name = "american", .constants = DIVIDENDS, .cost = 200, LISTED};
const fr_pricer FR_DISPATCH(fr_dividend_paying) = {
    .name = "dividend_paying", .constants = DIVIDENDS + 2 * MOST_DIVIDENDS, .cost = 10000, LISTED};
