/* Fits of the generalised Pareto (GPD) and generalised extreme value (GEV) distributions.
 *
 * Samples come sorted, smallest first, and `work` has room for as many values. With
 * z = (x - location) / scale and t = ln(1 + shape z) / shape, the GPD has 1 - F = exp(-t) and the
 * GEV has F = exp(-exp(-t)), so that one kernel serves both.
 */
#ifndef FR_EXTREMES_H
#define FR_EXTREMES_H

#include "math/dispatch.h"
#include "math/newton.h"

enum { FR_LOCATION, FR_SCALE, FR_SHAPE };
enum { FR_LEAST_EXTREMES = 15 };

typedef enum { FR_BY_LIKELIHOOD, FR_BY_WEIGHTED_MOMENTS, FR_BY_MOMENTS } fr_estimator;

/* In the order of the messages in fastrisk/extremes/fitting.py. The last two leave no estimate. */
typedef enum {
    FR_TAIL_OK, FR_TAIL_STALLED, FR_TAIL_BOUNDARY, FR_TAIL_TIED, FR_TAIL_OUTLIER,
    FR_TAIL_TOO_HEAVY, FR_TAIL_TOO_FEW, FR_TAIL_FLAT
} fr_tail_status;

/* All doubles, so that it is a row of a NumPy array. A GPD's location is its threshold. */
typedef struct {
    double parameters[3], errors[3], loglikelihood, count, status;
} fr_tail_fit;

typedef struct {
    const double *x;
    ptrdiff_t n;
    int maxima; /* GEV if true, else GPD */
} fr_tail_sample;

/* The log-likelihood of a fr_tail_sample at (location, ln scale, shape). */
FR_KERNEL(void, fr_tail_likelihood, (const void *sample, fr_point *at));
#define fr_tail_likelihood FR_DISPATCH(fr_tail_likelihood)

/* (exp(shape t) - 1) / shape, the z that belongs to t. */
double fr_tail_growth(double shape, double t);

/* The `count` largest losses; if that is 0, those above `threshold`; if that is NaN too, the
 * number whose fit has the least Kolmogorov-Smirnov distance. */
void fr_fit_gpd(const double *losses, ptrdiff_t n, ptrdiff_t count, double threshold,
                fr_estimator estimator, double *work, fr_tail_fit *fit);

void fr_fit_gev(const double *maxima, ptrdiff_t n, fr_estimator estimator, double *work,
                fr_tail_fit *fit);

typedef enum { FR_GPD_QUANTILE, FR_GPD_SHORTFALL, FR_GEV_QUANTILE } fr_tail_figure;

/* The greatest log-likelihood under which a figure equals `value`; at NaN, the greatest of all.
 *
 * The sample is standardised by its fit, whose shape is `shape`. For a GPD, `beyond` is the
 * probability beyond the quantile, and the sample's share of `observations` is a binomial term of
 * the likelihood. For a GEV, `beyond` is minus the logarithm of the probability below it.
 */
double fr_tail_profile(const double *x, ptrdiff_t n, double observations, double shape,
                       fr_tail_figure figure, double beyond, double value);

#endif
