/* Units of an asset whose price is one factor.
 *
 * A wide book is mostly these, so the price is read straight from the scenarios and never stored.
 */
#include "engine/block.h"

enum { TO_BASE, PRICE };

/* Holdings of one slot that are summed before they are converted and added to it. */
enum { BATCH = 8 };

typedef struct {
    int count;
    int32_t slot;
    double worth[BATCH]; /* today, in their own currency */
    const double *growth[BATCH];
} batch;

INLINE void add_batch(const fr_block *block, batch *b)
{
    if (b->count == 0)
        return;
    vec worth[BATCH], *value = values_of(block, b->slot);
    const double *growth[BATCH];
    const vec *to_base = block->to_base;
    UNROLLED for (int k = 0; k < BATCH; k++) {
        worth[k] = v_set(k < b->count ? b->worth[k] : 0.0);
        growth[k] = b->growth[k < b->count ? k : 0];
    }
    for (int j = 0, vectors = block->vectors; j < vectors; j++) {
        vec sum = worth[0] * v_load(growth[0] + j * LANES);
        UNROLLED for (int k = 1; k < BATCH; k++) sum = v_fma(worth[k], v_load(growth[k] + j * LANES), sum);
        value[j] = v_fma(sum, to_base[j], value[j]);
    }
    b->count = 0;
}

static void add_runs(fr_block *block, const fr_run *runs, ptrdiff_t count)
{
    const fr_book *book = block->book;
    row buffers[BATCH];
    batch b = {0};
    for (const fr_run *run = runs; run < runs + count; run++) {
        const ptrdiff_t factor = run->inputs[PRICE].nodes->factor;
        const double today = book->levels[factor];
        const int logarithmic = book->flags[factor] & FR_LOGARITHMIC, simple = logarithmic && run->count == 1;
        if (b.count == BATCH || !simple || run->legs->slot != b.slot)
            add_batch(block, &b);
        const double *growth = fr_growth_row(block, factor, buffers[b.count]);
        if (simple) {
            b.slot = run->legs->slot, b.worth[b.count] = run->legs->amount * today, b.growth[b.count++] = growth;
            continue;
        }
        vec *price = buffers[0];
        for (int j = 0; j < block->vectors; j++) {
            const vec moved = v_load(growth + j * LANES);
            price[j] = (logarithmic ? today * moved : today + moved) * block->to_base[j];
        }
        add_to_slots(block, run->legs, run->legs + run->count, price);
    }
    add_batch(block, &b);
}

const fr_pricer FR_DISPATCH(fr_holding) = {.name = "holding", .inputs = "pf", .cost = 1, .add_runs = add_runs};
