#include "engine/simulation.h"

#include <math.h>
#include <string.h>

ptrdiff_t fr_resampling_workspace(const fr_day *day)
{
    const ptrdiff_t window = day->columns;
    return (day->book->slots + 1) * window + fr_tally_cells(window) + fr_revalue_workspace(day->book) +
           fr_tails_workspace(window);
}

ptrdiff_t fr_resample(const fr_day *day, ptrdiff_t draws, fr_levels levels, double *out, double *workspace)
{
    const ptrdiff_t window = day->columns, slots = day->book->slots;
    double *counts = memset(workspace, 0, window * sizeof *workspace), *pnl = counts + window;
    double *scratch = pnl + slots * window;
    fr_tally(day->stream, day->cumulative, window, draws, counts, (ptrdiff_t *)scratch);
    const fr_matrix from = {(double *)day->moves, 1, window}, to = {pnl, 1, window};
    if (!fr_revalue(day->book, from, window, day->elapsed, day->offsets, to, scratch))
        return 0;
    for (ptrdiff_t slot = 0; slot < slots; slot++, out += 2 * levels.count)
        if (!isfinite(fr_weighted_tails(pnl + slot * window, counts, window, levels, out, out + levels.count, scratch)))
            return 0;
    return slots * window;
}
