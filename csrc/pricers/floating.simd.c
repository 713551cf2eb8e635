/* Floating interest that is not yet known. Each period is priced once, whoever holds it. */
#include "engine/seasons.h"
#include "market/accrual.h"

enum { TERMS = BASE + 1 };

static void add_some(fr_block *block, const fr_run *run, const fr_leg *first, const fr_leg *end)
{
    row payment, price;
    for (const fr_leg *leg = first, *after; leg < end; leg = after) {
        if (leg == first || leg->time != leg[-1].time)
            payment_row(block, run, leg, payment);
        interest_row(block, run, leg, price);
        for (int j = 0; j < block->vectors; j++)
            price[j] *= payment[j];
        add_to_slots(block, leg, after = after_alike(leg, end, TERMS), price);
    }
}

static void add(fr_block *block, const fr_run *run) { add_by_season(block, run, add_some); }

static int reach(const fr_run *run, int input, double times[2])
{
    if (input == PROJECTION)
        reach_of_periods(run, times);
    return 1;
}

const fr_pricer FR_DISPATCH(fr_floating) = {
    .name = "floating", .inputs = "pcc", .constants = FR_ANY_NUMBER, .terms = TERMS, .contract_terms = TERMS,
    .cost = 1.5, .add = add, .reach = reach};
