/* Weighted second moments. */
#ifndef FR_COVARIANCE_H
#define FR_COVARIANCE_H

#include "math/dispatch.h"

#define FR_MOMENT_DAYS 64

/* How many doubles of workspace fr_add_moments needs for `n` factors. */
static inline ptrdiff_t fr_moments_workspace(ptrdiff_t n) { return 2 * FR_MOMENT_DAYS * (n + 8); }

/* Add the sum over days of weights[t] (x[t] - mean) (x[t] - mean)' to `out`, which is n by n and
 * symmetric. `x` is days by n. */
FR_KERNEL(void, fr_add_moments,
          (const double *x, const double *weights, const double *mean, ptrdiff_t days, ptrdiff_t n,
           double *out, double *workspace));
#define fr_add_moments FR_DISPATCH(fr_add_moments)

#endif
