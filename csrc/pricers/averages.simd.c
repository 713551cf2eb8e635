/* Legs on an average of fixings, paid on the day of the last: Asian options, and the floating side
 * of a commodity swap. A leg knows the fixings up to today, and a new one takes over at each.
 *
 * A fixing that a scenario ages past is taken at that scenario's spot.
 */
#include "pricers/asian.h"
#include "pricers/underlying.h"

/* Fixings are on weekdays and on the day of expiry, from which they are counted back. */
enum {
    AHEAD,   /* how many fixings are still to come */
    WEEKDAY, /* of the expiry, from 0 for Monday */
    SCHEDULE_TERMS,
};

enum {
    SCHEDULE = TERMS,
    COUNT = SCHEDULE + SCHEDULE_TERMS, /* of all the fixings */
    KNOWN,                             /* the sum of the past ones, or of their logs, over COUNT */
    GEOMETRIC,
    ASIAN_TERMS,
};

/* Years from the k-th last fixing to the expiry, which is the 0th. */
static double years_before(const double *schedule, int k)
{
    const int weekday = (int)schedule[WEEKDAY];
    if (k == 0)
        return 0;
    const int from = weekday == 6 ? 5 : weekday; /* the weekday before a Sunday is that before a Saturday */
    return (k + 2 * ((k + 4 - from) / 5) + (weekday - from)) / 365.0;
}

static int reach_back(const fr_run *run, int input, double times[2], int first_term)
{
    for (const fr_leg *leg = run->legs; input == FORWARDS && leg < run->legs + run->count; leg++) {
        const double *schedule = leg->terms + first_term;
        if (schedule[AHEAD])
            times[0] = fmin(times[0], leg->time - years_before(schedule, (int)schedule[AHEAD] - 1));
    }
    return 1;
}

/* The forwards of a fixing `years` away: on a commodity's curve, or else at the rates to expiry. */
static void set_fixing_forwards(const underlying *u, double years, vec *out)
{
    if (u->run->inputs[FORWARDS].count) {
        fr_forwards(u, years, out);
        return;
    }
    const int vectors = u->block->vectors;
    for (int j = 0; j < vectors; j++)
        out[j] = (u->market[j].domestic - u->market[j].foreign) * (years > 0 ? years / u->left : 0);
    exp_row(out, vectors);
    for (int j = 0; j < vectors; j++)
        out[j] *= u->spot[j];
}

static void set_average(const underlying *u, const double *terms, average *averages)
{
    const int vectors = u->block->vectors;
    const double weight = 1 / terms[COUNT];
    fixing_sum sums[VECTORS];
    double time = 0, overlap = 0; /* of the log of a geometric average, as shares of the time left */
    row passed; /* the fixings that a scenario has aged past, weighted */
    memset(sums, 0, sizeof sums), memset(passed, 0, sizeof passed);
    for (int k = 0; k < terms[SCHEDULE + AHEAD]; k++) {
        const double years = fmax(0, u->left - years_before(terms + SCHEDULE, k)), share = years > 0 ? years / u->left : 0;
        row forward;
        set_fixing_forwards(u, years, forward);
        time += weight * share, overlap += weight * weight * share * (2 * k + 1);
        for (int j = 0; j < vectors; j++) {
            const vec deviation = u->market[j].deviation;
            const vec price = v_select(v_less(v_set(0.0), forward[j]), forward[j], v_set(NAN));
            if (terms[GEOMETRIC])
                sums[j].mean += weight * v_log(price) + 0.0 * price;
            else if (years < 1e-9)
                passed[j] += weight * forward[j];
            else
                add_fixing(sums + j, weight * price, share * deviation * deviation);
        }
    }
    for (int j = 0; j < vectors; j++) {
        const vec whole = u->market[j].deviation, deviation = v_max(v_set(NO_DEVIATION), sqrt(overlap) * whole);
        const vec log_mean = terms[KNOWN] + sums[j].mean + 0.5 * (overlap - time) * whole * whole;
        averages[j] = terms[GEOMETRIC] ? (average){v_set(0.0), v_exp(log_mean), log_mean, deviation}
                                       : matched_average(sums[j], terms[KNOWN] + passed[j]);
    }
}

static void add_asians(fr_block *block, const fr_run *run)
{
    underlying u;
    average averages[VECTORS];
    start_underlying(&u, block, run);
    for (const fr_leg *leg = run->legs, *after; leg < run->legs + run->count; leg = after) {
        const int fresh = leg == run->legs || leg->time != leg[-1].time;
        if (fresh)
            fr_set_expiry(&u, fr_remaining(block->book, leg->time));
        fr_set_strike_vol(&u, leg);
        if (fresh || has_smile(&u) || has_surface(&u) ||
            memcmp(leg->terms + SCHEDULE, leg[-1].terms + SCHEDULE, (ASIAN_TERMS - SCHEDULE) * sizeof(double)))
            set_average(&u, leg->terms, averages);
        const vanilla option = vanilla_in(leg);
        row price;
        price_asian(averages, u.market, block->vectors, &option, 0, price);
        for (int j = 0; j < block->vectors; j++) /* a maximum may have dropped a NaN */
            price[j] += 0.0 * (averages[j].mean + u.market[j].deviation);
        after = after_same(run, leg, ASIAN_TERMS);
        add_contract(block, leg, after, price);
    }
}

/* A unit pays the sum of the fixings that are still to come. */
static void add_fixings(fr_block *block, const fr_run *run)
{
    underlying u;
    start_underlying(&u, block, run);
    for (const fr_leg *leg = run->legs, *after; leg < run->legs + run->count; leg = after) {
        const double left = fr_remaining(block->book, leg->time);
        const blend rate = blend_at(block, run->inputs[DOMESTIC], left);
        row price, forward;
        memset(price, 0, sizeof price);
        for (int k = 0; k < leg->terms[AHEAD]; k++) {
            fr_forwards(&u, fmax(0, left - years_before(leg->terms, k)), forward);
            for (int j = 0; j < block->vectors; j++)
                price[j] += forward[j];
        }
        for (int j = 0; j < block->vectors; j++)
            price[j] *= v_exp(-left * blended(rate, j));
        after = after_same(run, leg, SCHEDULE_TERMS);
        add_contract(block, leg, after, price);
    }
}

static int reach_of_asians(const fr_run *run, int input, double times[2]) { return reach_back(run, input, times, SCHEDULE); }
static int reach_of_fixings(const fr_run *run, int input, double times[2]) { return reach_back(run, input, times, 0); }
static int prepare(const fr_book *book, fr_run *run, int flags) { return fr_prepare_underlying(book, run, flags, 0); }

const fr_pricer FR_DISPATCH(fr_asian) = {
    .name = "asian", .inputs = OPTION_INPUTS, .constants = UNDERLYING_CONSTANTS, .terms = ASIAN_TERMS,
    .contract_terms = ASIAN_TERMS, .cost = 100, .add = add_asians, .prepare = prepare, .reach = reach_of_asians,
    .deviation = fr_underlying_deviation};

const fr_pricer FR_DISPATCH(fr_commodity_fixings) = {
    .name = "fixings", .inputs = OPTION_INPUTS, .constants = UNDERLYING_CONSTANTS, .terms = SCHEDULE_TERMS,
    .contract_terms = SCHEDULE_TERMS, .cost = 10, .add = add_fixings, .reach = reach_of_fixings};
