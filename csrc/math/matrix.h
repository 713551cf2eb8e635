/* Tables of scenarios, and the size of the blocks in which the kernels take them. */
#ifndef FR_MATRIX_H
#define FR_MATRIX_H

#include "math/dispatch.h"

/* Element (row, column) is data[row * down + column * across]. */
typedef struct {
    double *data;
    ptrdiff_t down, across;
} fr_matrix;

/* Scenarios are taken this many at a time, so that the working set stays in cache. */
#define FR_BLOCK 128

#endif
