/* Futures. One is settled each day, so it is worth the change in its price since today, undiscounted. */
#include "pricers/underlying.h"

static void add(fr_block *block, const fr_run *run)
{
    underlying u;
    start_underlying(&u, block, run);
    for (const fr_leg *leg = run->legs, *after; leg < run->legs + run->count; leg = after) {
        row price;
        const double left = fr_remaining(block->book, leg->time), today = fr_forwards(&u, leg->time, price);
        if (left != leg->time)
            fr_forwards(&u, left, price);
        for (int j = 0; j < block->vectors; j++)
            price[j] -= today;
        after = after_same(run, leg, 0);
        add_contract(block, leg, after, price);
    }
}

const fr_pricer FR_DISPATCH(fr_future) = {
    .name = "future", .inputs = OPTION_INPUTS, .constants = UNDERLYING_CONSTANTS, .cost = 3, .add = add};
