#include "market/screen.h"

#include <math.h>

/* Rows taken together, so that the running figures are loaded and stored less often. */
#define ROWS 4

static inline void screen(const double *restrict x, ptrdiff_t down, int rows, ptrdiff_t columns,
                          double *restrict largest, double *restrict longest, double *restrict run)
{
    for (ptrdiff_t k = 0; k < columns; k++) {
        double most = largest[k], record = longest[k], still = run[k];
        for (int i = 0; i < rows; i++) {
            double size = fabs(x[i * down + k]);
            most = size > most ? size : most;
            still = (still + 1) * (size == 0 ? 1.0 : 0.0);
            record = still > record ? still : record;
        }
        largest[k] = most, longest[k] = record, run[k] = still;
    }
}

void fr_screen_changes(const double *x, ptrdiff_t down, ptrdiff_t rows, ptrdiff_t columns,
                       double *largest, double *longest, double *run)
{
    ptrdiff_t row = 0;
    for (; row + ROWS <= rows; row += ROWS)
        screen(x + row * down, down, ROWS, columns, largest, longest, run);
    for (; row < rows; row++)
        screen(x + row * down, down, 1, columns, largest, longest, run);
}
