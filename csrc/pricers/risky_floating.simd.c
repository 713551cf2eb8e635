/* Floating interest that is not yet known, discounted with an issuer's spreads, which may be empty. */
#include "market/accrual.h"

enum { SPREADS = PROJECTION + 1 };
enum { SPREAD = BASE + 1, TERMS }; /* continuous, over both curves */

static void add(fr_block *block, const fr_run *run)
{
    row payment, credit, price;
    for (const fr_leg *leg = run->legs, *end = leg + run->count, *after; leg < end; leg = after) {
        payment_row(block, run, leg, payment);
        discount_row(block, run->inputs[SPREADS], fr_remaining(block->book, leg->time), credit);
        interest_row(block, run, leg, price);
        for (int j = 0; j < block->vectors; j++)
            price[j] *= payment[j] * credit[j];
        add_to_slots(block, leg, after = after_alike(leg, end, SPREAD), price);
    }
}

static double weight(const double *terms, double left) { return terms[SPREAD] ? exp(-terms[SPREAD] * left) : 1.0; }

static int reach(const fr_run *run, int input, double times[2])
{
    if (input == PROJECTION)
        reach_of_periods(run, times);
    return 1;
}

const fr_pricer FR_DISPATCH(fr_risky_floating) = {
    .name = "risky floating", .inputs = "pccc", .constants = FR_ANY_NUMBER, .terms = TERMS, .contract_terms = SPREAD,
    .cost = 2.5, .add = add, .weight = weight, .reach = reach};
