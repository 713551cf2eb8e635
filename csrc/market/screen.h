/* A first look at a table of daily changes, which shows that most columns need no second. */
#ifndef FR_SCREEN_H
#define FR_SCREEN_H

#include "math/dispatch.h"

/* For each column of x, whose rows are `down` apart: its largest size, and its longest run of zeros.
 * NaN is neither. `largest`, `longest` and the workspace `run` start as zeros. */
FR_KERNEL(void, fr_screen_changes,
          (const double *x, ptrdiff_t down, ptrdiff_t rows, ptrdiff_t columns, double *largest,
           double *longest, double *run));
#define fr_screen_changes FR_DISPATCH(fr_screen_changes)

#endif
