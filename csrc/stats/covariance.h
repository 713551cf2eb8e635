/* Covariances of a window of changes.
 *
 * Each estimator is Z'Z for a scaled copy Z of the window, of days by factors, but for its diagonal,
 * the variances. So a wide book needs no matrix of factors by factors.
 */
#ifndef FR_COVARIANCE_H
#define FR_COVARIANCE_H

#include "math/matrix.h"

/* About zero with exponential weights; about the mean with equal ones; and the variances of the
 * first with the correlations of the second. */
typedef enum { FR_EWMA, FR_SAMPLE, FR_EWMA_PEARSON } fr_estimator;

/* Turns `window`, days by n, from changes into Z, and fills `variances`. `weights` add up to one.
 * The workspace holds 2 n doubles. Returns the greatest rank that the covariance can have: a factor
 * that moves by the same amount each day has an EWMA variance, but no column in Pearson's Z. */
FR_KERNEL(ptrdiff_t, fr_scale_window,
          (double *window, ptrdiff_t days, ptrdiff_t n, fr_estimator estimator, const double *weights,
           double *variances, double *workspace));
#define fr_scale_window FR_DISPATCH(fr_scale_window)

static inline ptrdiff_t fr_loadings_workspace(ptrdiff_t days, ptrdiff_t n, ptrdiff_t most)
{
    return (most + 1) * days + (most + 1) * n;
}

/* Cholesky's factor of that covariance with diagonal pivoting, into `loadings`, n by the rank, which
 * is returned and is at most `most`. The pivot is the factor with the largest share of its own
 * variance still unexplained, which keeps the result free of units. */
FR_KERNEL(ptrdiff_t, fr_loadings,
          (const double *scaled, const double *variances, ptrdiff_t days, ptrdiff_t n, ptrdiff_t most,
           double *loadings, double *workspace));
#define fr_loadings FR_DISPATCH(fr_loadings)

/* out = the sum over t of weights[t] rows[t], for `count` rows of n. */
FR_KERNEL(void, fr_combine_rows,
          (const double *rows, const double *weights, ptrdiff_t count, ptrdiff_t n, double *out));
#define fr_combine_rows FR_DISPATCH(fr_combine_rows)

/* out[t] = rows[t] . x */
FR_KERNEL(void, fr_dot_rows, (const double *rows, const double *x, ptrdiff_t count, ptrdiff_t n, double *out));
#define fr_dot_rows FR_DISPATCH(fr_dot_rows)

#define FR_MOMENT_DAYS 64

/* How many doubles of workspace fr_add_moments needs for `n` factors. */
static inline ptrdiff_t fr_moments_workspace(ptrdiff_t n) { return FR_MOMENT_DAYS * (n + 8); }

/* Add Z'Z to `out`, which is n by n and symmetric. */
FR_KERNEL(void, fr_add_moments, (const double *scaled, ptrdiff_t days, ptrdiff_t n, double *out, double *workspace));
#define fr_add_moments FR_DISPATCH(fr_add_moments)

#endif
