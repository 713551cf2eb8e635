/* The GARCH family: likelihood, gradient and fit.
 *
 *   mean      y = mu + sum ar y' + sum b x + sum ma e' + lambda g + e,   e = z sqrt(h)
 *   variance  s = omega + sum delta v + sum alpha size' + sum gamma tilt' + sum beta s'
 *
 * A prime marks a lag, and g is h or its root. In GARCH and GJR s = h, size = e^2 and tilt = e^2
 * if e < 0, else 0. In EGARCH s = ln h, size = |z| - sqrt(2/pi) and tilt = z. Parameters come in
 * the order written, followed by the errors' degrees of freedom and skew.
 *
 * Before day 0, h and e^2 are the presample variance. EGARCH has that variance on day 0 as well.
 */
#ifndef FR_GARCH_H
#define FR_GARCH_H

#include "math/dispatch.h"
#include "math/minimise.h"

enum { FR_GARCH, FR_GJR, FR_EGARCH };
enum { FR_NOT_IN_MEAN, FR_VARIANCE_IN_MEAN, FR_VOL_IN_MEAN };
enum { FR_NORMAL, FR_STUDENT, FR_SKEWED };
enum { FR_CONVERGED, FR_STALLED, FR_FLAT, FR_OUTLIER, FR_COLLAPSED };

typedef struct {
    int constant, ar, regressors, ma, in_mean; /* mean */
    int kind, variance_regressors, p, q;       /* variance */
    int errors;
} fr_garch_model;

/* A model with its data and work space. Each array has margins, of lags before day 0 and of
 * padding after day n - 1, so that no loop needs a special case at either end. */
typedef struct {
    fr_garch_model model;
    struct { int ma, lambda, omega, alpha, gamma, beta, dof, end; } at; /* among the parameters */
    ptrdiff_t n, stride;
    double scale;      /* y is the data over this */
    double presample;  /* variance before day 0, in the data's units; 0 for the mean square of e */
    double average;    /* of y */
    double dominance;  /* the largest day's share of y's sum of squares */
    int keep_signs;    /* take |z| as z times the last call's sign, to difference across no kink */
    double loglikelihood;            /* of the data, as last filtered */
    double next_mean, next_variance; /* of y on day n, without the regressors' part */
    double log_constant;             /* of the errors' density */
    double *y, *live;                /* live is 1 on days 0 to n - 1 and 0 elsewhere */
    double *regressors;              /* the mean's and then the variance's, `stride` apart */
    double *linear, *e, *s, *precision, *g, *size, *tilt, *sign; /* precision is 1 / sqrt(h) */
    double *kernel, *by_z, *by_e, *by_s; /* by_x is the log-likelihood's derivative by x */
} fr_garch;

/* How many doubles of work space a series of n days needs. */
ptrdiff_t fr_garch_space(const fr_garch_model *model, ptrdiff_t n);

/* `space` must hold zeros. `regressors` has one row of n for each. */
void fr_garch_init(fr_garch *m, const fr_garch_model *model, ptrdiff_t n, const double *regressors,
                   double presample, double *space);

/* Take n days of data and standardise them. Returns 0 if they do not vary. */
int fr_garch_load(fr_garch *m, const double *data);

/* Turn parameters for some data into those for `factor` times that data. */
void fr_garch_rescale(const fr_garch *m, double *theta, double factor);

/* The rules that estimates obey, with 1 / dof in the place of dof. */
void fr_garch_rules(const fr_garch *m, fr_problem *problem);

/* Maximise the likelihood of the loaded data, leaving the estimate, in the data's units, in
 * `theta`. If `warm`, theta comes in as a guess, and `search` may hold its curvature. Where
 * the likelihood may have other hills they are all tried if `turn` is negative, and otherwise the
 * one whose turn it is: daily refits get round to each within days. */
int fr_garch_fit(fr_garch *m, double *theta, fr_search *search, int warm, ptrdiff_t turn);

/* Run the recursions with parameters in the data's units; returns whether they stayed in range.
 * A fit ends with this. */
int fr_garch_filter(fr_garch *m, const double *theta);

/* The log-likelihood of y, or minus infinity if a variance is out of range; and its gradient,
 * unless that is NULL. */
FR_KERNEL(double, fr_garch_likelihood, (fr_garch *m, const double *theta, double *gradient));
#define fr_garch_likelihood FR_DISPATCH(fr_garch_likelihood)

#endif
