/* Repricing European options in every scenario of a block: the library's hottest loop.
 *
 * With N(d) = 1/2 + sgn(d) (1/2 - exp(-d^2 / 2) M(|d|)) and F exp(-d1^2 / 2) = K exp(-d2^2 / 2),
 * a call (sign 1) or put (sign -1) is worth, before discounting,
 *
 *     F (sign + sgn d1) / 2  -  K ((sign + sgn d2) / 2 + exp(-d2^2 / 2) (sgn d1 M1 - sgn d2 M2)).
 *
 * The exponential and both M are rational functions, so one division serves all three. All
 * that depends on the expiry alone is worked out once for the options that share it.
 */
#include "market/discount.h"
#include "market/smile.h"
#include "pricers/european.h"

/* At this deviation an option is worth its intrinsic value, and no product below overflows. */
#define LEAST_DEVIATION 1e-18

/* One expiry in each scenario. The deviation and distances d are in QUICK_UNITs, which make
 * exp(-d^2 / 2) a power of two: d2 = centre - inverse ln K, and d1 = d2 + deviation. */
typedef struct {
    row log_forward, deviation, centre, inverse;
    row asset, cash; /* what a unit of each side of the trade is worth, in the base currency */
} expiry;

/* The same for a trade that settles now. */
typedef struct {
    row log_spot, asset;
    const vec *cash;
} underlying;

INLINE void set_distances(expiry *e, int j, vec log_forward, vec deviation)
{
    vec inverse = QUICK_UNIT * QUICK_UNIT / deviation;
    e->log_forward[j] = log_forward;
    e->deviation[j] = deviation;
    e->inverse[j] = inverse;
    e->centre[j] = v_fma(log_forward, inverse, -0.5 * deviation);
}

INLINE void set_expiry(expiry *restrict e, const fr_block *block, const fr_run *run,
                       const underlying *u, double years, int soon)
{
    const int vectors = block->vectors;
    discounter domestic = discounter_at(block, run->inputs[DOMESTIC], years, 0.0);
    discounter foreign = discounter_at(block, run->inputs[FOREIGN], years, run->constants[DIVIDEND_YIELD]);
    blend vol = blend_at(block, run->inputs[VOL], years);
    double root = QUICK_UNIT * sqrt(years), carry = foreign.exponent - domestic.exponent;
    vec low = v_set(root * (1 - vol.weight)), high = v_set(root * vol.weight), widest = v_set(0.0);
    for (int j = 0; j < vectors; j++) {
        vec deviation = v_fma(low, vol.low[j], high * vol.high[j]);
        vec x = shift(&domestic, j), y = shift(&foreign, j);
        vmask negative = v_less(deviation, v_set(0.0)); /* all ones is a NaN */
        deviation = v_from_bits(v_bits(v_max(v_set(LEAST_DEVIATION), deviation)) | negative);
        set_distances(e, j, u->log_spot[j] + (y - x + carry), deviation);
        e->cash[j] = discounted(&domestic, u->cash[j], x, soon);
        e->asset[j] = discounted(&foreign, u->asset[j], y, soon);
        widest = v_max(widest, v_max(v_abs(x), v_abs(y)));
    }
    if (v_any(v_less(shift_limit(soon), widest))) {
        rediscount(&domestic, u->cash, vectors, soon, e->cash);
        rediscount(&foreign, u->asset, vectors, soon, e->asset);
    }
}

typedef struct {
    vec above, below;
} fraction;

/* exp(-d^2 / 2) */
INLINE fraction gaussian(vec d)
{
    vec power = v_min(v_set(400.0), d * d), rounded = ROUNDER - power;
    vec f = (ROUNDER - rounded) - power;
    vec even = MONIC(f * f, EXP2_EVEN), odd = POLYNOMIAL(f * f, EXP2_ODD);
    return (fraction){v_scale(v_fma(odd, f, even), rounded), v_fma(-odd, f, even)};
}

/* (sgn d1 M1 - sgn d2 M2) times `bell`, over QUICK_MILLS_SCALE. */
INLINE fraction mills_gap(vec d1, vec d2, fraction bell)
{
    vec x1 = v_abs(d1), x2 = v_abs(d2);
    vec top1 = v_flip(MONIC(x1, QUICK_MILLS_TOP), d1), bottom1 = MONIC(x1, QUICK_MILLS_BOTTOM);
    vec top2 = v_flip(MONIC(x2, QUICK_MILLS_TOP), d2), bottom2 = MONIC(x2, QUICK_MILLS_BOTTOM);
    return (fraction){v_fma(top1, bottom2, -(top2 * bottom1)) * bell.above, bottom1 * bell.below * bottom2};
}

INLINE vec quotient(fraction f) { return f.above / f.below; }

/* An option's terms, as the loops need them. */
typedef struct {
    vec log_strike, half, half_cash, signed_half, signed_half_cash;
} contract;

INLINE contract contract_of(const fr_leg *option)
{
    double half = 0.5 * option->amount, half_cash = half * option->terms[STRIKE];
    return (contract){v_set(option->terms[LOG_STRIKE]), v_set(half), v_set(half_cash),
                      v_set(option->terms[SIGN] * half), v_set(option->terms[SIGN] * half_cash)};
}

/* Add the formula at the top to `value`, given its last term as `scale` times `gap`. */
INLINE vec with_option(vec value, const contract *c, const expiry *e, int j, vec d1, vec d2, vec scale, vec gap)
{
    vec assets = c->signed_half + v_flip(c->half, d1);
    vec cash = v_fma(scale, gap, c->signed_half_cash + v_flip(c->half_cash, d2));
    return value + v_fma(-e->cash[j], cash, e->asset[j] * assets);
}

/* Short loops run faster than one long one, because the CPU can overlap more of their iterations. */
static void add_option(const expiry *e, const fr_leg *option, int vectors, vec *restrict values)
{
    contract c = contract_of(option);
    vec scale = 2 * QUICK_MILLS_SCALE * c.half_cash;
    row d2;
    fraction part[VECTORS];
    for (int j = 0; j < vectors; j++) {
        d2[j] = v_fma(-c.log_strike, e->inverse[j], e->centre[j]);
        part[j] = gaussian(d2[j]);
    }
    for (int j = 0; j < vectors; j++)
        part[j] = mills_gap(d2[j] + e->deviation[j], d2[j], part[j]);
    for (int j = 0; j < vectors; j++)
        values[j] = with_option(values[j], &c, e, j, d2[j] + e->deviation[j], d2[j], scale, quotient(part[j]));
}

/* Add the options of a series. Scenarios that it does not reach are packed together and priced
 * option by option. */
static void add_series(const expiry *e, const fr_series *series, const fr_leg *options, int vectors,
                       vec *restrict values)
{
    row sum;
    int where[FR_BLOCK], far = 0;
    int reached = fr_sum_series(series, e->log_forward, e->deviation, vectors, sum);
    for (int j = 0; j < vectors; j++) {
        vmask near = v_equal(sum[j], sum[j]);
        values[j] += v_select(near, e->cash[j] * sum[j], v_set(0.0));
        if (!reached && v_any(~near))
            for (int lane = 0; lane < LANES; lane++) {
                where[far] = j * LANES + lane;
                far += !LANE(near, lane);
            }
    }
    if (!far)
        return;
    expiry packed;
    vectors = (far + LANES - 1) / LANES;
    for (int k = 0; k < vectors * LANES; k++) {
        int i = where[k < far ? k : 0];
        SCENARIO(packed.deviation, k) = SCENARIO(e->deviation, i);
        SCENARIO(packed.centre, k) = SCENARIO(e->centre, i);
        SCENARIO(packed.inverse, k) = SCENARIO(e->inverse, i);
        SCENARIO(packed.asset, k) = SCENARIO(e->asset, i);
        SCENARIO(packed.cash, k) = SCENARIO(e->cash, i);
        SCENARIO(sum, k) = 0.0;
    }
    for (ptrdiff_t n = 0; n < series->count; n++)
        add_option(&packed, options + n, vectors, sum);
    for (int k = 0; k < far; k++)
        SCENARIO(values, where[k]) += SCENARIO(sum, k);
}

_Static_assert(VECTORS <= SMILE_VECTORS, "the smile takes a whole block at a time");

/* The smile at one expiry: the first two for sticky deltas, the rest for sticky strikes. */
typedef struct {
    parabola cost[VECTORS]; /* in QUICK_UNITs */
    row forward;
    row put, call; /* the logarithms of the wings' vols over that at the money */
} smile;

static void set_smile(smile *s, const expiry *e, const fr_block *block, const fr_run *run,
                      double years, int anchored)
{
    const int vectors = block->vectors, mirrored = run->constants[MIRRORED] != 0;
    blend vol = blend_at(block, run->inputs[VOL], years);
    blend reversal = blend_at(block, run->inputs[REVERSAL], years);
    blend butterfly = blend_at(block, run->inputs[BUTTERFLY], years);
    blend rate = blend_at(block, run->inputs[mirrored ? DOMESTIC : FOREIGN], years);
    double root = sqrt(years), paid = mirrored ? 0.0 : run->constants[DIVIDEND_YIELD];
    pillars p[VECTORS];
    row carry;
    for (int j = 0; j < vectors; j++) {
        p[j] = quoted(root * blended(vol, j), root * blended(reversal, j), root * blended(butterfly, j));
        carry[j] = years * (blended(rate, j) + paid);
    }
    if (anchored) {
        for (int j = 0; j < vectors; j++) {
            const vec *deviation = p[j].deviation;
            s->put[j] = v_select(positive(p + j), v_log(deviation[0] / deviation[1]), v_set(NAN));
            s->call[j] = v_log(deviation[2] / deviation[1]);
        }
        return;
    }
    place_strikes(p, carry, vectors, (int)run->constants[CONVENTION]);
    parabolas_through(p, vectors, s->cost);
    for (int j = 0; j < vectors; j++) {
        parabola q = s->cost[j];
        if (mirrored) /* the inverse pair's d2 is this one's -d1 */
            q = (parabola){-q.centre - p[j].deviation[1], -q.slope, q.curve};
        s->cost[j] = (parabola){QUICK_UNIT * q.centre, (1 / QUICK_UNIT) * q.slope,
                                (1 / (QUICK_UNIT * QUICK_UNIT)) * q.curve};
        s->forward[j] = v_exp(e->log_forward[j]);
    }
}

/* As add_option, with what the smile adds to the price. */
static void add_with_smile(const expiry *e, const smile *s, const fr_leg *option, int vectors,
                           vec *restrict values)
{
    contract c = contract_of(option);
    vec per_strike = v_set(1 / option->terms[STRIKE]), scale = 2 * c.half_cash;
    row d2, bell, gap;
    for (int j = 0; j < vectors; j++) {
        d2[j] = v_fma(-c.log_strike, e->inverse[j], e->centre[j]);
        bell[j] = quotient(gaussian(d2[j]));
    }
    for (int j = 0; j < vectors; j++) {
        fraction scaled = {QUICK_MILLS_SCALE * bell[j], v_set(1.0)};
        gap[j] = quotient(mills_gap(d2[j] + e->deviation[j], d2[j], scaled));
    }
    for (int j = 0; j < vectors; j++) {
        vec d1 = d2[j] + e->deviation[j];
        vec flat = time_value_from(d1, d2[j], gap[j], s->forward[j] * per_strike);
        vec cost = smile_cost(s->cost[j], d2[j], bell[j], flat);
        values[j] = with_option(values[j], &c, e, j, d1, d2[j], scale, gap[j] - cost);
    }
}

/* As add_option, at the option's own vol. */
static void add_anchored(const expiry *e, const smile *s, const fr_anchor *anchor, const fr_leg *option,
                         int vectors, vec *restrict values)
{
    vec level = v_set(anchor->level), put = v_set(anchor->put), call = v_set(anchor->call);
    expiry own;
    row share;
    for (int j = 0; j < vectors; j++)
        share[j] = v_exp(v_fma(put, s->put[j], v_fma(call, s->call[j], level)));
    for (int j = 0; j < vectors; j++) {
        set_distances(&own, j, e->log_forward[j], e->deviation[j] * share[j]);
        own.asset[j] = e->asset[j], own.cash[j] = e->cash[j];
    }
    add_option(&own, option, vectors, values);
}

/* `s` is NULL where there is no smile. */
INLINE void add_one(const fr_run *run, const expiry *e, const smile *s, const fr_leg *option, int vectors, vec *values)
{
    if (!s)
        add_option(e, option, vectors, values);
    else if (run->prepared)
        add_anchored(e, s, (const fr_anchor *)run->prepared + option->prepared, option, vectors, values);
    else
        add_with_smile(e, s, option, vectors, values);
}

/* Adds the options that share the first one's expiry, and returns the option after them. */
INLINE const fr_leg *add_expiry(const fr_block *block, const fr_run *run, const expiry *e, const smile *s,
                                const fr_leg *option)
{
    const fr_leg *end = run->legs + run->count;
    const fr_series *series = run->inputs[REVERSAL].count ? NULL : run->prepared;
    const int vectors = block->vectors;
    for (const double years = option->time; option < end && option->time == years;) {
        if (series && option->prepared >= 0) {
            add_series(e, series + option->prepared, option, vectors, values_of(block, option->slot));
            option += series[option->prepared].count;
            continue;
        }
        const fr_leg *after = option + 1;
        while (after < end && after->terms[STRIKE] == option->terms[STRIKE] && after->time == years &&
               after->terms[SIGN] == option->terms[SIGN] && !(series && after->prepared >= 0))
            after++;
        if (after == option + 1) {
            add_one(run, e, s, option, vectors, values_of(block, option->slot));
        } else { /* one contract in several slots */
            fr_leg unit = *option;
            row price;
            unit.amount = 1.0;
            memset(price, 0, vectors * sizeof *price);
            add_one(run, e, s, &unit, vectors, price);
            add_to_slots(block, option, after, price);
        }
        option = after;
    }
    return option;
}

static void add(fr_block *block, const fr_run *run)
{
    underlying u;
    u.cash = block->to_base;
    follow(block, run->inputs[SPOT], u.asset);
    for (int j = 0; j < block->vectors; j++) {
        u.log_spot[j] = v_select(v_less(v_set(0.0), u.asset[j]), v_log(u.asset[j]), v_set(NAN));
        u.asset[j] *= u.cash[j];
    }
    for (const fr_leg *option = run->legs; option < run->legs + run->count;) {
        const double left = fr_remaining(block->book, option->time);
        const int smiles = run->inputs[REVERSAL].count && left > 0;
        expiry e;
        smile s;
        if (left <= 1)
            set_expiry(&e, block, run, &u, left, 1);
        else
            set_expiry(&e, block, run, &u, left, 0);
        if (smiles)
            set_smile(&s, &e, block, run, left, run->prepared != NULL);
        option = add_expiry(block, run, &e, smiles ? &s : NULL, option);
    }
}

static int prepare(const fr_book *book, fr_run *run, int flags)
{
    if (!run->inputs[REVERSAL].count) /* a price on a smile is no solution of the heat equation */
        return flags & FR_ONE_BY_ONE ? FR_PREPARED : fr_prepare_series(book, run);
    return run->constants[STICKY_STRIKE] && !(flags & FR_MARKED) ? fr_prepare_anchors(book, run) : FR_PREPARED;
}

static double deviation(const fr_book *book, const fr_run *run, const fr_leg *option)
{
    const double left = fr_remaining(book, option->time);
    return sqrt(left) * fr_curve_at(run->inputs[VOL], book->levels, left).value;
}

const fr_pricer FR_DISPATCH(fr_european) = {
    .name = "european", .inputs = "ppccccc", .constants = CONSTANTS, .terms = TERMS, .contract_terms = 2,
    .cost = 3, .add = add, .prepare = prepare, .deviation = deviation};
