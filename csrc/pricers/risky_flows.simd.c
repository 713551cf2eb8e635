/* Known payments, discounted on a curve plus an issuer's curve of spreads. */
#include "market/accrual.h"

enum { SPREADS = DISCOUNT + 1 };
enum { SPREAD }; /* the one term: continuous, over both curves */

static void add(fr_block *block, const fr_run *run)
{
    row price;
    for (const fr_leg *leg = run->legs, *end = leg + run->count, *after; leg < end; leg = after) {
        const double left = fr_remaining(block->book, leg->time);
        const log_discount rate = log_discount_at(block, run->inputs[DISCOUNT], left);
        const log_discount spread = log_discount_at(block, run->inputs[SPREADS], left);
        for (int j = 0; j < block->vectors; j++)
            price[j] = log_discounted(rate, j) + log_discounted(spread, j);
        exp_row(price, block->vectors);
        for (int j = 0; j < block->vectors; j++)
            price[j] *= block->to_base[j];
        add_to_slots(block, leg, after = after_alike(leg, end, 0), price);
    }
}

static double weight(const double *terms, double left) { return terms[SPREAD] ? exp(-terms[SPREAD] * left) : 1.0; }

const fr_pricer FR_DISPATCH(fr_risky_flow) = {
    .name = "risky flow", .inputs = "pcc", .terms = 1, .cost = 1.5, .add = add, .weight = weight};
