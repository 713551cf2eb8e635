#include "stats/extremes.h"

#include <math.h>

/* Both likelihoods are unbounded below a shape of -1, and the GEV's is for huge shapes too. */
#define LOWEST_SHAPE -1.0
#define HIGHEST_SHAPE 5.0
/* Values closer than this, relative to the sample's spread, differ only by rounding. */
#define SAME 1e-9

double fr_tail_growth(double shape, double t)
{
    return fabs(shape * t) < 1e-17 ? t : expm1(shape * t) / shape;
}

/* exp(-t) at x; 0 above the support and infinite below it. */
static double beyond(const double *parameters, double x)
{
    double shape = parameters[FR_SHAPE], z = (x - parameters[FR_LOCATION]) / parameters[FR_SCALE];
    return exp(fabs(shape * z) < 1e-17 ? -z : -log1p(fmax(shape * z, -1)) / shape);
}

/* Sums of x, j x and j (j - 1) x over the ranks j from 0. */
typedef struct { double n, s0, s1, s2; } rank_sums;

static rank_sums sum_ranks(const double *x, ptrdiff_t n)
{
    rank_sums sums = {(double)n, 0, 0, 0};
    for (ptrdiff_t j = 0; j < n; j++)
        sums.s0 += x[j], sums.s1 += j * x[j], sums.s2 += j * (j - 1.0) * x[j];
    return sums;
}

/* Hosking and Wallis (1987), with their asymptotic variances, which are in k = -shape. */
static void gpd_by_moments(const double *x, ptrdiff_t n, fr_estimator estimator, fr_tail_fit *fit)
{
    rank_sums sums = sum_ranks(x, n);
    double mean = sums.s0 / n, k, of_scale, of_shape;
    if (estimator == FR_BY_MOMENTS) {
        double squares = 0;
        for (ptrdiff_t j = 0; j < n; j++)
            squares += (x[j] - mean) * (x[j] - mean);
        k = (mean * mean * (n - 1) / squares - 1) / 2;
        double common = k > -0.25 ? (1 + k) * (1 + k) / (1 + 3 * k) / (1 + 4 * k) : NAN;
        of_scale = common * 2 * (1 + k * (6 + 12 * k)) / (1 + 2 * k);
        of_shape = common * (1 + 2 * k) * (1 + k + 6 * k * k);
    } else {
        k = mean / (2 * sums.s1 / n / (n - 1) - mean) - 2;
        double common = k > -0.5 ? 1 / (1 + 2 * k) / (3 + 2 * k) : NAN;
        of_scale = common * (7 + k * (18 + k * (11 + 2 * k)));
        of_shape = common * (1 + k) * (2 + k) * (2 + k) * (1 + k + 2 * k * k);
    }
    double scale = mean * (1 + k);
    *fit = (fr_tail_fit){.parameters = {0, scale, -k},
                         .errors = {0, scale * sqrt(of_scale / n), sqrt(of_shape / n)}};
}

/* Hosking, Wallis and Wood (1985), with the equation for the shape solved, not approximated. */
static void gev_by_moments(rank_sums sums, double *parameters)
{
    const double ln2 = log(2), ln3 = log(3), n = sums.n, mean = sums.s0 / n;
    double second = 2 * sums.s1 / n / (n - 1) - mean;
    double target = log((3 * sums.s2 / n / (n - 1) / (n - 2) - mean) / second);
    double shape = 0, miss = log(ln3 / ln2) - target, slope = (ln3 - ln2) / 2;
    for (int i = 0; i < 50 && fabs(miss) > 1e-14; i++) { /* secants, on a nearly straight line */
        double step = -miss / slope, before = miss;
        shape += step;
        miss = log(fr_tail_growth(shape, ln3) / fr_tail_growth(shape, ln2)) - target;
        slope = (miss - before) / step;
    }
    double gamma = tgamma(1 - shape);
    /* (gamma - 1) / shape; near 0 it is Euler's constant plus (that squared + pi^2 / 6) shape / 2. */
    double shift = fabs(shape) < 1e-5 ? 0.5772156649015329 + 0.9890559953279725 * shape
                                      : (gamma - 1) / shape;
    parameters[FR_SCALE] = second / fr_tail_growth(shape, ln2) / gamma;
    parameters[FR_LOCATION] = mean - parameters[FR_SCALE] * shift;
    parameters[FR_SHAPE] = shape;
}

/* Leaving a value out lowers the ranks of those above it, so each estimate costs no pass. */
static void gev_jackknife(const double *x, ptrdiff_t n, fr_tail_fit *fit)
{
    rank_sums rest = sum_ranks(x, n);
    double sum[3] = {0}, squares[3] = {0}, estimate[3];
    for (ptrdiff_t j = n - 1; j >= 0; j--) {
        double lower = j * (j - 1.0) * x[j];
        gev_by_moments((rank_sums){n - 1.0, rest.s0 - x[j], rest.s1 - j * x[j], rest.s2 - lower},
                       estimate);
        for (int p = 0; p < 3; p++) {
            double change = estimate[p] - fit->parameters[p];
            sum[p] += change, squares[p] += change * change;
        }
        rest.s1 -= x[j], rest.s2 -= 2 * (j - 1.0) * x[j];
    }
    for (int p = 0; p < 3; p++)
        fit->errors[p] = sqrt((squares[p] - sum[p] * sum[p] / n) * (n - 1) / n);
}

/* From the estimate by weighted moments in `fit` to the maximum of the likelihood. */
static fr_tail_status maximise(const fr_tail_sample *sample, fr_tail_fit *fit)
{
    double n = (double)sample->n, free = sample->maxima ? INFINITY : 0, *p = fit->parameters;
    fr_climb climb = {fr_tail_likelihood, sample, 3, 200, 1e-11 * n,
                      {-free, -INFINITY, LOWEST_SHAPE}, {free, INFINITY, HIGHEST_SHAPE}};

    /* At a shape of -1 the maximum is known: the support ends at the largest value. */
    double location = sample->maxima ? sum_ranks(sample->x, sample->n).s0 / n : 0;
    double log_scale = log(sample->x[sample->n - 1] - location);
    fr_point best = {.x = {location, log_scale, -1}, .value = -n * (log_scale + sample->maxima)};
    fr_climb_end end = FR_EDGE;

    /* The later starts hold any sample in their support, or suit shapes beyond 1. */
    const double starts[][3] = {{p[0], log(p[1]), p[2]}, {0, 0, 0}, {0, 0, 1},
                                {location, log_scale, -0.5}};
    for (int i = 0; i < 4 && end != FR_SUMMIT; i++) {
        fr_point at = {.x = {starts[i][0], starts[i][1], starts[i][2]}};
        fr_climb_end reached = fr_newton(&climb, &at);
        if (at.value > best.value + climb.tolerance)
            best = at, end = reached;
    }
    p[0] = best.x[0], p[1] = exp(best.x[1]), p[2] = best.x[2];
    fit->loglikelihood = best.value;
    fr_newton_errors(&climb, &best, fit->errors);
    fit->errors[FR_SCALE] *= p[FR_SCALE];
    /* From -1/2 down the estimate is not asymptotically normal (Smith 1985). */
    if (end != FR_SUMMIT || p[FR_SHAPE] <= -0.5)
        fit->errors[0] = fit->errors[1] = fit->errors[2] = NAN;
    return end == FR_SUMMIT ? FR_TAIL_OK : end == FR_EDGE ? FR_TAIL_BOUNDARY : FR_TAIL_STALLED;
}

static void refuse(fr_tail_fit *fit, double location, ptrdiff_t n, fr_tail_status status)
{
    *fit = (fr_tail_fit){{location, NAN, NAN}, {NAN, NAN, NAN}, NAN, (double)n, status};
}

/* Fit (x - origin) / unit, so that the search is the same in any units. */
static void fit_sample(const double *x, ptrdiff_t n, int maxima, double origin, double unit,
                       fr_estimator estimator, double *work, fr_tail_fit *fit)
{
    ptrdiff_t distinct = 0, run = 0;
    double tied_pairs = 0;
    for (ptrdiff_t j = 0; j < n; j++) {
        work[j] = (x[j] - origin) / unit;
        run = j > 0 && !(work[j] - work[j - 1] > SAME) ? run + 1 : 0;
        distinct += !run, tied_pairs += run;
    }
    if (distinct < 3) {
        refuse(fit, maxima ? NAN : origin, n, FR_TAIL_FLAT);
        return;
    }

    fr_tail_sample sample = {work, n, maxima};
    fr_tail_status status = FR_TAIL_OK;
    double *p = fit->parameters;
    if (maxima)
        gev_by_moments(sum_ranks(work, n), p);
    else
        gpd_by_moments(work, n, estimator, fit);
    if (estimator == FR_BY_LIKELIHOOD) {
        status = maximise(&sample, fit);
    } else {
        if (!(p[FR_SCALE] > 0)) { /* one value so large that the rest are lost in rounding */
            refuse(fit, maxima ? NAN : origin, n, FR_TAIL_FLAT);
            return;
        }
        if (maxima)
            gev_jackknife(work, n, fit);
        fr_point at = {.x = {p[0], log(p[1]), p[2]}};
        fr_tail_likelihood(&sample, &at);
        fit->loglikelihood = at.value;
        if (p[FR_SHAPE] >= (estimator == FR_BY_MOMENTS ? 0.25 : 0.5))
            status = FR_TAIL_TOO_HEAVY;
    }
    if (tied_pairs > 0.05 * n * (n - 1) / 2)
        status = FR_TAIL_TIED;
    else if (!status && (n * beyond(p, work[n - 1]) < 1e-3 || !isfinite(fit->loglikelihood)))
        status = FR_TAIL_OUTLIER;

    p[FR_LOCATION] = origin + unit * p[FR_LOCATION], p[FR_SCALE] *= unit;
    fit->errors[FR_LOCATION] *= unit, fit->errors[FR_SCALE] *= unit;
    fit->loglikelihood -= n * log(unit);
    fit->count = (double)n, fit->status = status;
}

static double kolmogorov_distance(const double *losses, ptrdiff_t n, const fr_tail_fit *fit)
{
    double distance = 0;
    for (ptrdiff_t j = 0; j < (ptrdiff_t)fit->count; j++) {
        double gap = beyond(fit->parameters, losses[n - 1 - j]) - (j + 0.5) / fit->count;
        distance = fmax(distance, fabs(gap));
    }
    return distance + 0.5 / fit->count;
}

/* Of 25 counts in geometric progression up to n / 4, the sound fit nearest its own data. */
static void choose_count(const double *losses, ptrdiff_t n, fr_estimator estimator, double *work,
                         fr_tail_fit *fit)
{
    double fewest = fmax(2 * FR_LEAST_EXTREMES, n / 200.0), most = (double)(n / 4), best = INFINITY;
    refuse(fit, NAN, n / 4, FR_TAIL_TOO_FEW);
    for (int i = 0; i < 25 && fewest <= most; i++) {
        fr_tail_fit trial;
        ptrdiff_t count = (ptrdiff_t)(most * pow(fewest / most, i / 24.0) + 0.5);
        fr_fit_gpd(losses, n, count, NAN, estimator, work, &trial);
        if (trial.status >= FR_TAIL_TOO_FEW)
            continue;
        double score = (trial.status != FR_TAIL_OK) + kolmogorov_distance(losses, n, &trial);
        if (score < best)
            best = score, *fit = trial;
    }
}

void fr_fit_gpd(const double *losses, ptrdiff_t n, ptrdiff_t count, double threshold,
                fr_estimator estimator, double *work, fr_tail_fit *fit)
{
    if (!count && isnan(threshold)) {
        choose_count(losses, n, estimator, work, fit);
        return;
    }
    ptrdiff_t first = n;
    double rounding = 0;
    if (count) {
        /* A loss tied with the threshold is no excess, even if rounding has split the tie. */
        threshold = losses[n - count - 1];
        rounding = SAME * (losses[n - 1 - count / 2] - threshold);
    }
    while (first > 0 && losses[first - 1] - threshold > rounding)
        first--;
    count = n - first;
    if (count < FR_LEAST_EXTREMES)
        refuse(fit, threshold, count, FR_TAIL_TOO_FEW);
    else
        fit_sample(losses + first, count, 0, threshold, losses[first + count / 2] - threshold,
                   estimator, work, fit);
}

void fr_fit_gev(const double *maxima, ptrdiff_t n, fr_estimator estimator, double *work,
                fr_tail_fit *fit)
{
    if (n < FR_LEAST_EXTREMES) {
        refuse(fit, NAN, n, FR_TAIL_TOO_FEW);
        return;
    }
    /* Quantiles, as the moments may not exist. The location of any GEV is its quantile at 1/e. */
    double range = maxima[n - 1] - maxima[0], spread = maxima[n - 1 - n / 4] - maxima[n / 4];
    double origin = maxima[(ptrdiff_t)(0.368 * n)];
    fit_sample(maxima, n, 1, origin, spread > 1e-13 * fabs(origin) ? spread / 1.5 : range,
               estimator, work, fit);
}
