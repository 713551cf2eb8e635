/* Units of an asset whose price is one factor.
 *
 * A wide book is mostly these, so the price is read straight from the scenarios and never stored.
 */
#include "engine/block.h"

enum { TO_BASE, PRICE };

static void add(fr_block *block, const fr_run *run)
{
    const ptrdiff_t factor = run->inputs[PRICE].nodes->factor;
    const int vectors = block->vectors;
    const double today = block->book->levels[factor];
    row price;
    const double *growth = fr_growth_row(block, factor, price);
    if (block->book->flags[factor] & FR_LOGARITHMIC) {
        for (const fr_leg *leg = run->legs; leg < run->legs + run->count; leg++) {
            vec *value = values_of(block, leg->slot), worth = v_set(leg->amount * today);
            const vec *to_base = block->to_base;
            UNROLLED for (int j = 0; j < vectors; j++)
                value[j] = v_fma(worth * to_base[j], v_load(growth + j * LANES), value[j]);
        }
        return;
    }
    for (int j = 0; j < vectors; j++)
        price[j] = (today + v_load(growth + j * LANES)) * block->to_base[j];
    add_to_slots(block, run->legs, run->legs + run->count, price);
}

const fr_pricer FR_DISPATCH(fr_holding) = {.name = "holding", .inputs = "pf", .cost = 1, .add = add};
