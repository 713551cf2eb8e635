/* Options on one period's interest, which is normally distributed.
 *
 * A term rate varies until it is fixed. A compounded overnight rate goes on varying through its
 * period, by less as less of it is left: with s and e the years to its start and end, or 0 once those
 * have passed, its variance is vol^2 (s + (e - s)^3 / (3 length^2)). That is the integral
 * of the square of the vol times the share of the period that is still to come.
 */
#include "market/accrual.h"
#include "pricers/bachelier.h"

/* FIXING is in days from the payment: the last, for an overnight rate. SIGN is 1 for a caplet. */
enum { FIXING = BASE + 1, ACCRUAL, STRIKE, SIGN, TERMS };

static double expiry_of(const fr_book *book, const fr_leg *leg)
{
    const double years = fr_remaining(book, leg->time + leg->terms[FIXING] * DAY);
    return years > 1e-12 ? years : 0; /* rounding must not give a root to the day itself */
}

static double years_of_variance(const fr_book *book, const fr_run *run, const fr_leg *leg)
{
    if (!run->constants[OVERNIGHT])
        return expiry_of(book, leg);
    const double start = fr_remaining(book, leg->time + leg->terms[START] * DAY);
    const double left = fr_remaining(book, leg->time + leg->terms[END] * DAY) - start;
    const double share = left / ((leg->terms[END] - leg->terms[START]) * DAY);
    return start + left * share * share / 3;
}

static void add(fr_block *block, const fr_run *run)
{
    const int vectors = block->vectors;
    row payment, interest, deviation, gain, price;
    for (const fr_leg *leg = run->legs, *end = leg + run->count; leg < end;) {
        if (leg == run->legs || leg->time != leg[-1].time)
            payment_row(block, run, leg, payment);
        interest_row(block, run, leg, interest);
        const double accrual = leg->terms[ACCRUAL], scale = accrual * sqrt(years_of_variance(block->book, run, leg));
        const blend vol = blend_at(block, run->inputs[VOLS], expiry_of(block->book, leg));
        for (int j = 0; j < vectors; j++)
            deviation[j] = scale * blended(vol, j);

        for (const fr_leg *period_end = after_alike(leg, end, STRIKE), *after; leg < period_end; leg = after) {
            for (int j = 0; j < vectors; j++)
                gain[j] = leg->terms[SIGN] * (interest[j] - accrual * leg->terms[STRIKE]);
            price_bachelier(gain, deviation, vectors, price);
            for (int j = 0; j < vectors; j++)
                price[j] *= payment[j];
            add_to_slots(block, leg, after = after_alike(leg, period_end, TERMS), price);
        }
    }
}

static int reach(const fr_run *run, int input, double times[2])
{
    if (input == PROJECTION)
        reach_of_periods(run, times);
    if (input == VOLS) {
        times[1] = 0;
        for (const fr_leg *leg = run->legs; leg < run->legs + run->count; leg++) {
            const double expiry = leg->time + leg->terms[FIXING] * DAY;
            times[0] = expiry < times[0] ? expiry : times[0], times[1] = expiry > times[1] ? expiry : times[1];
        }
    }
    return 1;
}

/* A bump of one zero rate moves a forward rate by up to its years times as much. */
static double deviation(const fr_book *book, const fr_run *run, const fr_leg *leg)
{
    const double vol = fr_curve_at(run->inputs[VOLS], book->levels, expiry_of(book, leg)).value;
    return vol * sqrt(years_of_variance(book, run, leg)) / fmax(leg->time, 1);
}

const fr_pricer FR_DISPATCH(fr_caplet) = {
    .name = "caplet", .inputs = "pccc", .constants = FR_ANY_NUMBER, .terms = TERMS, .contract_terms = TERMS,
    .cost = 4, .add = add, .reach = reach, .deviation = deviation};
