/* Implied vols by expiry and by strike in percent of the forward.
 *
 * In time, total variance is linear at a given share of the forward. Along a row the vol is a cubic
 * between pillars, with at each the slope of the parabola through it and its neighbours. Straight
 * lines would give an option that sits on a pillar an infinite gamma. For the same reason the slope
 * dies away just inside the end pillars, beyond which the vol is flat.
 */
#ifndef FR_VOL_SURFACE_H
#define FR_VOL_SURFACE_H

#include "engine/block.h"

/* The vol between the k-th pillar of a row and the next, in vector j. */
INLINE vec vol_between(const fr_block *block, fr_input pillars, ptrdiff_t k, int j, vec strike)
{
    const fr_node *node = pillars.nodes + k;
    const double width = node[1].across - node[0].across;
    const vec low = block->levels[node[0].factor][j], high = block->levels[node[1].factor][j], rise = high - low;
    const vec t = v_min(v_set(1.0), v_max(v_set(0.0), (strike - node->across) * (1 / width))), s = 1.0 - t;
    vec from, to; /* how far each end's slope bends the curve from its chord */
    if (k > 0) {
        const double before = node[0].across - node[-1].across;
        from = ((low - block->levels[node[-1].factor][j]) * (width / before) - rise) * (width / (width + before)) * s;
    } else {
        const vec cube = s * s * s;
        from = -rise * cube * cube * s;
    }
    if (k + 2 < pillars.count) {
        const double after = node[2].across - node[1].across;
        to = ((block->levels[node[2].factor][j] - high) * (width / after) - rise) * (width / (width + after)) * t;
    } else {
        const vec cube = t * t * t;
        to = -rise * cube * cube * t;
    }
    return low + t * (rise + s * (from - to));
}

INLINE vec vol_along(const fr_block *block, fr_input pillars, int j, vec strike)
{
    vec vol = block->levels[pillars.nodes->factor][j];
    vmask beyond = v_less(v_set(pillars.nodes->across), strike);
    for (ptrdiff_t k = 0; k + 1 < pillars.count && v_any(beyond); k++) {
        const vmask further = k + 2 < pillars.count ? v_less(v_set(pillars.nodes[k + 1].across), strike) : (vmask){0};
        if (v_any(beyond & ~further))
            vol = v_select(beyond & ~further, vol_between(block, pillars, k, j, strike), vol);
        beyond = further;
    }
    return vol;
}

/* Vols times the root of `years`, or -1 where a vol is negative. */
INLINE void surface_deviations(const fr_block *block, fr_input surface, double years, const vec *strikes, vec *out)
{
    const fr_rows rows = fr_rows_at(surface, years);
    const double late = rows.weight * rows.late.nodes->at;
    const double early = rows.weight ? (1 - rows.weight) * rows.early.nodes->at : years;
    for (int j = 0; j < block->vectors; j++) {
        const vec first = vol_along(block, rows.early, j, strikes[j]);
        const vec second = rows.weight ? vol_along(block, rows.late, j, strikes[j]) : first;
        out[j] = v_select(v_less(v_min(first, second), v_set(0.0)), v_set(-1.0),
                          v_sqrt(early * first * first + late * second * second));
    }
}

#endif
