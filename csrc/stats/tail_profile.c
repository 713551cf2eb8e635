/* Profile likelihoods: one parameter is solved from the figure, and the other two are searched. */
#include <math.h>

#include "stats/extremes.h"

typedef struct {
    fr_tail_sample sample;
    fr_tail_figure figure;
    double observations, beyond, value;
} profile;

/* (location, ln scale, shape) from the two free coordinates. A GPD has no location, and keeps
 * there the logarithm of the probability of an excess. The coordinates put each singularity,
 * a quantile at the threshold or a shortfall at shape 1, infinitely far away. */
static void place(const profile *p, double a, double b, double *x)
{
    if (p->figure == FR_GEV_QUANTILE) {
        /* Solve for whichever of location and scale moves the quantile more. */
        double growth = fr_tail_growth(b, -log(p->beyond));
        x[0] = p->beyond < 0.1 ? a : p->value - exp(a) * growth;
        x[1] = p->beyond < 0.1 ? log((p->value - a) / growth) : a;
        x[2] = b;
    } else if (p->figure == FR_GPD_QUANTILE) {
        x[0] = log(p->beyond) + exp(a);
        x[1] = log(p->value / fr_tail_growth(b, exp(a)));
        x[2] = b;
    } else {
        x[0] = log(p->beyond) + a;
        x[2] = -expm1(-b);
        x[1] = log(p->value / (1 + fr_tail_growth(x[2], a))) - b;
    }
}

static void full_likelihood(const profile *p, fr_point *at)
{
    double log_share = at->x[0], n = (double)p->sample.n, rest = p->observations - n;
    if (!p->sample.maxima)
        at->x[0] = 0;
    fr_tail_likelihood(&p->sample, at);
    if (p->sample.maxima)
        return;
    double odds = rest ? 1 / expm1(-log_share) : 0;
    at->value += n * log_share + (rest ? rest * log(-expm1(log_share)) : 0);
    at->gradient[0] = n - rest * odds;
    at->hessian[0][0] = -rest * odds * (1 + odds);
    at->hessian[0][1] = at->hessian[1][0] = at->hessian[0][2] = at->hessian[2][0] = 0;
}

/* The chain rule, with exact derivatives of the likelihood and differences of `place`. */
static void constrained(const void *data, fr_point *at)
{
    const profile *p = data;
    const double h = 1e-4;
    double near[3][3][3], slope[2][3];
    for (int i = 0; i < 3; i++)
        for (int j = 0; j < 3; j++)
            place(p, at->x[0] + (i - 1) * h, at->x[1] + (j - 1) * h, near[i][j]);
    fr_point full = {.x = {near[1][1][0], near[1][1][1], near[1][1][2]}};
    full_likelihood(p, &full);

    *at = (fr_point){.x = {at->x[0], at->x[1]}};
    for (int k = 0; k < 3; k++) {
        double weight = full.gradient[k] / (h * h), twice = 2 * near[1][1][k];
        slope[0][k] = (near[2][1][k] - near[0][1][k]) / (2 * h);
        slope[1][k] = (near[1][2][k] - near[1][0][k]) / (2 * h);
        at->hessian[0][0] += weight * (near[2][1][k] + near[0][1][k] - twice);
        at->hessian[1][1] += weight * (near[1][2][k] + near[1][0][k] - twice);
        at->hessian[0][1] +=
            weight * (near[2][2][k] - near[2][0][k] - near[0][2][k] + near[0][0][k]) / 4;
    }
    at->hessian[1][0] = at->hessian[0][1];
    for (int i = 0; i < 2; i++)
        for (int k = 0; k < 3; k++) {
            at->gradient[i] += full.gradient[k] * slope[i][k];
            for (int j = 0; j < 2; j++)
                for (int l = 0; l < 3; l++)
                    at->hessian[i][j] += slope[i][k] * full.hessian[k][l] * slope[j][l];
        }
    at->value = isfinite(full.value + at->gradient[0]) ? full.value : -INFINITY;
}

double fr_tail_profile(const double *x, ptrdiff_t n, double observations, double shape,
                       fr_tail_figure figure, double beyond, double value)
{
    profile p = {{x, n, figure == FR_GEV_QUANTILE}, figure, observations, beyond, value};
    double log_share = log(n / observations), depth = log_share - log(beyond), a, best = -INFINITY;
    if (isnan(value)) {
        fr_point at = {.x = {p.sample.maxima ? 0 : log_share, 0, shape}};
        full_likelihood(&p, &at);
        return at.value;
    }

    fr_climb climb = {constrained, &p, 2, 200, 1e-10 * n, {-INFINITY, -1}, {INFINITY, 5}};
    if (figure == FR_GEV_QUANTILE) {
        a = beyond < 0.1 ? fmin(0, value - 1) : 0;
    } else if (figure == FR_GPD_QUANTILE) {
        a = log(fmax(depth, 1e-3)), climb.high[0] = log(-log(beyond));
    } else {
        a = depth, climb.high[0] = -log(beyond), climb.low[1] = -log(2), climb.high[1] = 40;
        shape = -log(fmax(1 - shape, 1 / (1 + value)));
    }
    /* At shape 0 every value is in the support. */
    const double shapes[] = {shape, 0};
    for (int i = 0; i < 2; i++) {
        fr_point at = {.x = {a, shapes[i]}};
        fr_climb_end end = fr_newton(&climb, &at);
        best = fmax(best, at.value);
        if (end == FR_SUMMIT)
            break;
    }
    return best;
}
