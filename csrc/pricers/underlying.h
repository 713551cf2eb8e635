/* An option's underlying in each scenario of a block: its forward, and its vol at a strike.
 *
 * The pricers that read it have the inputs, constants and first terms of european.h, and those below.
 * A forward is the spot, carried at the two rates, times a curve of forward prices. A commodity has
 * an empty path for its spot. It and a future's own price have the domestic curve as the foreign one.
 */
#ifndef FR_UNDERLYING_H
#define FR_UNDERLYING_H

#include "pricers/european.h"
#include "pricers/lognormal.h"

enum { FORWARDS = INPUTS, SURFACE };
#define OPTION_INPUTS "ppccccccs"

enum {
    ON_FUTURE = CONSTANTS, /* whether exercise delivers a future, which costs nothing to carry */
    LAG,                   /* years from the option's expiry to the future's */
    UNDERLYING_CONSTANTS,
};

typedef struct {
    const fr_block *block;
    const fr_run *run;
    row spot;

    /* At one expiry: */
    double left;               /* years */
    lognormal market[VECTORS]; /* at the at-the-money vol, until set_strike_vol says otherwise */
    row forward;
    double forward_today;
} underlying;

INLINE int has_smile(const underlying *u) { return u->run->inputs[REVERSAL].count && u->left > 0; }
INLINE int has_surface(const underlying *u) { return u->run->inputs[SURFACE].count && u->left > 0; }

/* Whether scenarios are hypothetical, and not markets that came about. See fr_prepare_underlying. */
INLINE int is_assuming(const fr_run *run) { return run->prepared != NULL; }

INLINE void start_underlying(underlying *u, const fr_block *block, const fr_run *run)
{
    u->block = block, u->run = run;
    follow(block, run->inputs[SPOT], u->spot);
}

/* The forward for delivery in `years`, in each scenario and today. Where nothing moves they agree to the bit. */
#define fr_forwards FR_DISPATCH(fr_forwards)
double fr_forwards(const underlying *u, double years, vec *out);

/* Move to an expiry that is `left` years away. The market is NaN where the spot is not positive. */
#define fr_set_expiry FR_DISPATCH(fr_set_expiry)
void fr_set_expiry(underlying *u, double left);

/* The vol times the root of the time left at a strike, on the surface. */
#define fr_surface_deviations FR_DISPATCH(fr_surface_deviations)
void fr_surface_deviations(const underlying *u, double strike, vec *out);

/* Give the market the implied vol of a European option at the leg's strike, if that is its own. */
#define fr_set_strike_vol FR_DISPATCH(fr_set_strike_vol)
void fr_set_strike_vol(underlying *u, const fr_leg *leg);

/* Marks the run as `is_assuming` if vols stick to strikes or `anyway`, unless the flags say FR_MARKED. */
#define fr_prepare_underlying FR_DISPATCH(fr_prepare_underlying)
int fr_prepare_underlying(const fr_book *book, fr_run *run, int flags, int anyway);

/* A pricer's `reach` and `deviation`. */
#define fr_underlying_reach FR_DISPATCH(fr_underlying_reach)
int fr_underlying_reach(const fr_run *run, int input, double times[2]);
#define fr_underlying_deviation FR_DISPATCH(fr_underlying_deviation)
double fr_underlying_deviation(const fr_book *book, const fr_run *run, const fr_leg *leg);

/* The leg after those that share this one's time and first `terms` terms. */
INLINE const fr_leg *after_same(const fr_run *run, const fr_leg *leg, int terms)
{
    const fr_leg *after = leg + 1;
    for (; after < run->legs + run->count && after->time == leg->time; after++)
        for (int k = 0; k < terms; k++)
            if (after->terms[k] != leg->terms[k])
                return after;
    return after;
}

/* Add a contract's legs to their slots, given its price in its own currency, which is overwritten. */
INLINE void add_contract(const fr_block *block, const fr_leg *leg, const fr_leg *end, vec *price)
{
    for (int j = 0; j < block->vectors; j++)
        price[j] *= block->to_base[j];
    add_to_slots(block, leg, end, price);
}

INLINE vanilla vanilla_in(const fr_leg *leg)
{
    return (vanilla){v_set(leg->terms[SIGN]), v_set(leg->terms[STRIKE]), v_set(leg->terms[LOG_STRIKE])};
}

#endif
