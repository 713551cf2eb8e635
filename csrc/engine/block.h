/* One block of scenarios, as the loops over flows and options see it. */
#ifndef FR_BLOCK_H
#define FR_BLOCK_H

#include "engine/book.h"
#include "math/elementary.h"

#define VECTORS (FR_BLOCK / LANES)

typedef vec row[VECTORS];

#define SCENARIO(row, i) LANE((row)[(unsigned)(i) / LANES], (unsigned)(i) % LANES)

/* Rows in a workspace that has eight doubles to spare. */
INLINE row *aligned_rows(double *workspace) { return (row *)(((uintptr_t)workspace + 63) & ~(uintptr_t)63); }

typedef struct {
    const fr_book *book;
    int vectors; /* in use in each row */
    double elapsed;
    row *levels; /* one row per factor, and before them a row of zeros */
    vec *values; /* `vectors` for each slot */
} fr_block;

INLINE vec *values_of(const fr_block *block, ptrdiff_t slot) { return block->values + slot * block->vectors; }

/* x - x has no bit set if x is finite, so or-ing it up tests a whole array without a branch. */
INLINE vbits blemish(vec x) { return v_bits(x - x); }
INLINE int unblemished(vbits bad) { return !v_any(~v_equal(v_from_bits(bad), v_set(0.0))); }

/* Whether a number is further than `limit` from zero. NaN is not. */
INLINE int any_beyond(const vec *x, int vectors, double limit)
{
    vmask beyond = {0};
    for (int j = 0; j < vectors; j++)
        beyond |= v_less(v_set(limit), v_abs(x[j]));
    return v_any(beyond);
}

/* A factor's row holds its moves before this, and its levels after. */
INLINE void moves_to_levels(const fr_block *block, ptrdiff_t factor)
{
    const int vectors = block->vectors;
    const double level = block->book->levels[factor];
    vec *levels = block->levels[factor];
    if (!block->book->logarithmic[factor])
        for (int j = 0; j < vectors; j++)
            levels[j] += level;
    else if (any_beyond(levels, vectors, NEAR_ZERO))
        for (int j = 0; j < vectors; j++)
            levels[j] = level * v_exp(levels[j]);
    else
        for (int j = 0; j < vectors; j++)
            levels[j] = level * v_exp_near_zero(levels[j]);
}

/* A point on a term structure: linear between tenors, flat outside them. */
typedef struct {
    ptrdiff_t low, high; /* factors; -1 if the structure is empty */
    double weight;
    double today; /* its value before any move */
} point;

INLINE point point_at(const fr_book *book, fr_span term, double years)
{
    if (term.count == 0)
        return (point){-1, -1, 0.0, 0.0};
    const fr_node *low = book->nodes + term.first, *last = low + term.count - 1;
    while (low < last && low[1].at <= years)
        low++;
    const fr_node *high = low < last && low->at < years ? low + 1 : low;
    double weight = high > low ? (years - low->at) / (high->at - low->at) : 0.0;
    double from = book->levels[low->factor], to = book->levels[high->factor];
    return (point){low->factor, high->factor, weight, from + weight * (to - from)};
}

/* The same in each scenario. */
typedef struct {
    const vec *low, *high;
    double weight, today;
} blend;

INLINE blend blend_at(const fr_block *block, fr_span term, double years)
{
    point p = point_at(block->book, term, years);
    return (blend){block->levels[p.low], block->levels[p.high], p.weight, p.today};
}

INLINE vec blended(blend b, int j) { return v_fma(b.high[j] - b.low[j], v_set(b.weight), b.low[j]); }

INLINE void follow(const fr_block *block, fr_span path, vec *out)
{
    for (int j = 0; j < block->vectors; j++)
        out[j] = v_set(1.0);
    for (ptrdiff_t k = 0; k < path.count; k++) {
        fr_node node = block->book->nodes[path.first + k];
        const vec *level = block->levels[node.factor];
        for (int j = 0; j < block->vectors; j++)
            out[j] = node.at > 0 ? out[j] * level[j] : out[j] / level[j];
    }
}

/* What is left of `years` once the block's time has passed. */
INLINE double remaining(const fr_block *block, double years)
{
    return years > block->elapsed ? years - block->elapsed : 0.0;
}

/* Add a line's legs to their slots; `to_base` converts from the line's currency. */
#define fr_add_flows FR_DISPATCH(fr_add_flows)
void fr_add_flows(const fr_block *block, const fr_line *line, const vec *to_base);

#define fr_add_options FR_DISPATCH(fr_add_options)
void fr_add_options(const fr_block *block, const fr_line *line, const vec *to_base);

/* The undiscounted value of a series' options in each scenario, into `values`. Where the series does
 * not reach that is NaN, and then 0 is returned. */
#define fr_sum_series FR_DISPATCH(fr_sum_series)
int fr_sum_series(const fr_series *series, const vec *log_forward, const vec *deviation, int vectors,
                  vec *values);

#endif
