#include "math/random.h"

void fr_tally(fr_stream stream, const double *cumulative, ptrdiff_t n, ptrdiff_t draws, double *counts,
              ptrdiff_t *guide)
{
    /* guide[c] is where the search for a draw in the c-th of `cells` equal parts of (0, 1) starts. */
    const ptrdiff_t cells = fr_tally_cells(n);
    for (ptrdiff_t cell = 0, i = 0; cell < cells; cell++) {
        while (cumulative[i] * cells <= cell)
            i++;
        guide[cell] = i;
    }
    for (ptrdiff_t first = 0; 2 * first < draws; first += FR_BLOCK) {
        const ptrdiff_t left = draws - 2 * first, size = left < 2 * FR_BLOCK ? left : 2 * FR_BLOCK;
        double u[2 * FR_BLOCK];
        fr_draw(stream, 0, first, (size + 1) / 2, 2, u, (size + 1) / 2);
        for (ptrdiff_t k = 0; k < size; k++) {
            ptrdiff_t i = guide[(ptrdiff_t)(u[k] * cells)];
            i += cumulative[i] <= u[k];
            while (cumulative[i] <= u[k])
                i++;
            counts[i]++;
        }
    }
}
