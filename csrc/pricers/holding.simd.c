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
    ptrdiff_t factor[BATCH];
    double amount[BATCH];
    const double *growth[BATCH];
} batch;

INLINE void add_batch(const fr_block *blocks, int days, batch *b, row *buffers)
{
    const int vectors = blocks->vectors;
    if (b->count == 0)
        return;
    for (int k = b->count; k < BATCH; k++)
        b->amount[k] = 0, b->factor[k] = b->factor[0], b->growth[k] = b->growth[0];
    for (int k = 0; days > 1 && k < BATCH; k++) { /* aligned, for the many reads to come */
        for (int j = 0; j < vectors; j++)
            buffers[k][j] = v_load(b->growth[k] + j * LANES);
        b->growth[k] = (const double *)buffers[k];
    }
    for (const fr_block *block = blocks; block < blocks + days; block++) {
        vec worth[BATCH], *value = values_of(block, b->slot);
        const double *growth[BATCH];
        const vec *to_base = block->to_base;
        UNROLLED for (int k = 0; k < BATCH; k++)
            worth[k] = v_set(b->amount[k] * block->book->levels[b->factor[k]]), growth[k] = b->growth[k];
        for (int j = 0; j < vectors; j++) {
            vec sum = worth[0] * v_load(growth[0] + j * LANES);
            UNROLLED for (int k = 1; k < BATCH; k++) sum = v_fma(worth[k], v_load(growth[k] + j * LANES), sum);
            value[j] = v_fma(sum, to_base[j], value[j]);
        }
    }
    b->count = 0;
}

/* An asset that several slots hold, or whose price moves by absolute changes. */
INLINE void add_alone(const fr_block *block, const fr_run *run, ptrdiff_t factor, const double *growth)
{
    const double today = block->book->levels[factor];
    const int logarithmic = block->book->flags[factor] & FR_LOGARITHMIC;
    row price;
    for (int j = 0; j < block->vectors; j++) {
        const vec moved = v_load(growth + j * LANES);
        price[j] = (logarithmic ? today * moved : today + moved) * block->to_base[j];
    }
    add_to_slots(block, run->legs, run->legs + run->count, price);
}

static void add_runs(fr_block *blocks, int days, const fr_run *runs, ptrdiff_t count)
{
    row buffers[BATCH];
    batch b = {0};
    for (const fr_run *run = runs; run < runs + count; run++) {
        const ptrdiff_t factor = run->inputs[PRICE].nodes->factor;
        const int simple = (blocks->book->flags[factor] & FR_LOGARITHMIC) && run->count == 1;
        if (b.count == BATCH || !simple || run->legs->slot != b.slot)
            add_batch(blocks, days, &b, buffers);
        const double *growth = fr_growth_row(blocks, factor, buffers[b.count]);
        if (simple) {
            b.slot = run->legs->slot, b.factor[b.count] = factor;
            b.amount[b.count] = run->legs->amount, b.growth[b.count++] = growth;
        }
        for (int day = 0; !simple && day < days; day++)
            add_alone(blocks + day, run, factor, growth);
    }
    add_batch(blocks, days, &b, buffers);
}

const fr_pricer FR_DISPATCH(fr_holding) = {.name = "holding", .inputs = "pf", .cost = 1, .add_runs = add_runs};
