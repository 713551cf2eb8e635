/* The likelihood ratios of the coverage tests, for many series at once, and their p-values. */
#ifndef FR_COVERAGE_H
#define FR_COVERAGE_H

#include <math.h>

#include "math/dispatch.h"

/* What all series share. Each table has an entry for 0 to `days`. */
typedef struct {
    ptrdiff_t days;
    double confidence;
    const double *k_log_k; /* every likelihood here is a sum of such terms */
    const double *kupiec;  /* the ratio for so many exceptions */
    const double *by_wait; /* that for one exception in so many days; NaN for 0 */
} fr_coverage;

/* The highest log-likelihood that any coin gives to `a` heads and `b` tails. */
static inline double fr_best_fit(const double *k_log_k, int64_t a, int64_t b)
{
    return k_log_k[a] + k_log_k[b] - k_log_k[a + b];
}

/* Christoffersen's ratio, from how often a day in state i was followed by one in state j. */
static inline double fr_independence(const double *k_log_k, int64_t n00, int64_t n01, int64_t n10,
                                     int64_t n11)
{
    double chain = fr_best_fit(k_log_k, n00, n01) + fr_best_fit(k_log_k, n10, n11);
    double gain = chain - fr_best_fit(k_log_k, n00 + n10, n01 + n11);
    return gain + fabs(gain); /* twice the gain, which only rounding can make negative */
}

/* `flags` is days x series, in C order if `by_day` and else in Fortran order; any byte but 0 is an
 * exception. `out` gets a row of `series` values for each field of backtest.counts.Statistics. */
FR_KERNEL(void, fr_coverage_statistics,
          (const fr_coverage *tables, const unsigned char *flags, ptrdiff_t series, int by_day,
           double *out));
#define fr_coverage_statistics FR_DISPATCH(fr_coverage_statistics)

/* out[i] = P(X >= x[i]) for a chi-square X with degrees[i] degrees of freedom, a whole
 * number. NaN if that is below 1, or if x[i] is negative or NaN. `out` may be `x`. */
FR_KERNEL(void, fr_chi_square_tail,
          (const double *x, const double *degrees, ptrdiff_t n, double *out));
#define fr_chi_square_tail FR_DISPATCH(fr_chi_square_tail)

#endif
