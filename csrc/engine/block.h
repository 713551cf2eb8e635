/* One block of scenarios, as the pricers see it. */
#ifndef FR_BLOCK_H
#define FR_BLOCK_H

#include "engine/pricer.h"
#include "math/block_row.h"

struct fr_block {
    const fr_book *book;
    fr_scenarios scenarios; /* from the block's first */
    int count;              /* of scenarios */
    int vectors;            /* in use in each row */
    row *levels;            /* a row for each FR_SHARED factor, and before them a row of zeros */
    vec *values;            /* `vectors` for each slot */
    const vec *to_base;     /* converts from the currency of the run being priced */
    vbits non_finite;       /* of the moves that have been read */
};

INLINE vec *values_of(const fr_block *block, ptrdiff_t slot) { return block->values + slot * block->vectors; }

/* Add to each leg's slot its amount times `price`, which is in the base currency. */
INLINE void add_to_slots(const fr_block *block, const fr_leg *leg, const fr_leg *end, const vec *price)
{
    for (; leg < end; leg++) {
        vec *value = values_of(block, leg->slot), amount = v_set(leg->amount);
        for (int j = 0; j < block->vectors; j++)
            value[j] = v_fma(amount, price[j], value[j]);
    }
}

#define fr_work_out_growth FR_DISPATCH(fr_work_out_growth)
void fr_work_out_growth(fr_block *block, const double *moves, int logarithmic, vec *out);

/* A factor's fr_growth in each scenario, perhaps in `buffer` and perhaps not aligned. */
INLINE const double *fr_growth_row(fr_block *block, ptrdiff_t factor, vec *buffer)
{
    const fr_scenarios *s = &block->scenarios;
    const ptrdiff_t start = (s->columns ? s->columns[factor] : factor) * s->moves.across;
    const int logarithmic = block->book->flags[factor] & FR_LOGARITHMIC;
    if (s->growth)
        return s->growth + start;
    if (s->moves.data)
        fr_work_out_growth(block, s->moves.data + start, logarithmic, buffer);
    else
        for (int j = 0; j < block->vectors; j++)
            buffer[j] = v_set(logarithmic ? 1.0 : 0.0);
    return (const double *)buffer;
}

/* A point on a curve in each scenario. */
typedef struct {
    const vec *low, *high;
    double weight, today;
} blend;

INLINE blend blend_at(const fr_block *block, fr_input curve, double years)
{
    fr_point p = fr_curve_at(curve, block->book->levels, years);
    return (blend){block->levels[p.low], block->levels[p.high], p.weight, p.value};
}

INLINE vec blended(blend b, int j) { return v_fma(b.high[j] - b.low[j], v_set(b.weight), b.low[j]); }

/* A point on a surface in each scenario, whose second coordinate is the same in all. */
INLINE void read_surface(const fr_block *block, fr_input surface, double years, double across, vec *out)
{
    const fr_rows rows = fr_rows_at(surface, years);
    const fr_point p = fr_row_at(rows.early, block->book->levels, across), q = fr_row_at(rows.late, block->book->levels, across);
    const blend early = {block->levels[p.low], block->levels[p.high], p.weight, p.value};
    const blend late = {block->levels[q.low], block->levels[q.high], q.weight, q.value};
    for (int j = 0; j < block->vectors; j++)
        out[j] = v_fma(blended(late, j) - blended(early, j), v_set(rows.weight), blended(early, j));
}

/* The value of a path in each scenario. */
INLINE void follow(const fr_block *block, fr_input path, vec *out)
{
    for (int j = 0; j < block->vectors; j++)
        out[j] = v_set(1.0);
    for (const fr_node *node = path.nodes; node < path.nodes + path.count; node++) {
        const vec *level = block->levels[node->factor];
        for (int j = 0; j < block->vectors; j++)
            out[j] = node->at > 0 ? out[j] * level[j] : out[j] / level[j];
    }
}

#endif
