/* Columns of a row-major matrix, made contiguous. */
#include "math/simd.h"
#include "stats/tails.h"

/* Each row lies on another page, where the CPU does not look ahead by itself. */
#define ROWS 16

void fr_gather_columns(const double *x, ptrdiff_t down, ptrdiff_t across, ptrdiff_t rows,
                       ptrdiff_t columns, double *tile)
{
    for (ptrdiff_t first = 0; first < rows; first += ROWS) {
        ptrdiff_t last = first + ROWS < rows ? first + ROWS : rows;
        for (ptrdiff_t i = last; i < last + ROWS && i < rows; i++) {
            for (ptrdiff_t k = 0; k < columns; k += 8)
                PREFETCH(x + i * down + k * across);
            PREFETCH(x + i * down + (columns - 1) * across);
        }
        for (ptrdiff_t k = 0; k < columns; k++) {
            const double *from = x + first * down + k * across;
            double *to = tile + k * rows + first;
            if (last - first == ROWS)
                UNROLLED for (int i = 0; i < ROWS; i++) to[i] = from[i * down];
            else
                for (int i = 0; i < last - first; i++) to[i] = from[i * down];
        }
    }
}
