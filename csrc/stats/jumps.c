#include "stats/jumps.h"

#include <math.h>

#define TWO_PI 6.283185307179586

/* The likelihood grows without bound as the diffusion shrinks onto one return, and is flat where
 * many small jumps imitate a diffusion. Vols are in sample deviations. */
#define LEAST_VOL 0.05
#define LEAST_JUMP_VOL 0.01
#define MOST_INTENSITY 5.0
/* Chi-square's 95% point on the three parameters of the jumps. */
#define EVIDENCE 7.814727903251179

static fr_jump_status judge(const fr_climb *climb, const fr_point *at, fr_climb_end end)
{
    if (at->x[FR_VOL] <= climb->low[FR_VOL])
        return FR_JUMPS_COLLAPSED;
    return end == FR_SUMMIT ? FR_JUMPS_OK : end == FR_EDGE ? FR_JUMPS_BOUNDARY : FR_JUMPS_STALLED;
}

void fr_fit_merton(const double *returns, ptrdiff_t n, const double *start, double *work,
                   fr_jump_fit *fit)
{
    double range = returns[n - 1] - returns[0], mean = 0, squares = 0;
    for (ptrdiff_t i = 0; i < n; i++)
        mean += returns[i] / n;
    *fit = (fr_jump_fit){{NAN, NAN, NAN, NAN, NAN}, {NAN, NAN, NAN, NAN, NAN}, NAN, NAN,
                         FR_JUMPS_FLAT};
    if (!(range > 1e-12 * fabs(mean) && range < INFINITY))
        return;
    for (ptrdiff_t i = 0; i < n; i++)
        work[i] = (returns[i] - mean) / range, squares += work[i] * work[i];
    double deviation = sqrt(squares / n), unit = deviation * range;
    for (ptrdiff_t i = 0; i < n; i++)
        work[i] /= deviation;

    fr_jump_sample sample = {work, n};
    fr_climb climb = {fr_jump_likelihood, &sample, 5, 25, 1e-11 * n,
                      {-INFINITY, log(LEAST_VOL), log(0.1 / n), -INFINITY, log(LEAST_JUMP_VOL)},
                      {INFINITY, INFINITY, log(MOST_INTENSITY), INFINITY, INFINITY}};
    /* The likelihood often has two modes, rare large jumps and frequent small ones. */
    const double starts[][5] = {
        {(start[FR_DRIFT] - mean) / unit, log(start[FR_VOL] / unit), log(start[FR_INTENSITY]),
         start[FR_JUMP_MEAN] / unit, log(start[FR_JUMP_VOL] / unit)},
        {0, log(0.9), log(0.02), 0, log(fmax(3, fmax(-work[0], work[n - 1]) / 4))},
        {0, log(0.55), log(1.0), 0, log(0.8)},
    };
    const double normal = -n * (log(TWO_PI) + 1) / 2;
    fr_point best = {.value = -INFINITY};
    fr_jump_status status = FR_JUMPS_COLLAPSED;
    for (int i = 0; i < 3; i++) {
        const double *s = starts[i];
        fr_point at = {.x = {s[0], s[1], s[2], s[3], s[4]}};
        fr_climb_end end = fr_newton(&climb, &at);
        /* Normal returns leave a flat ridge that is not worth following to its end. */
        for (int more = 0; more < 8 && end == FR_LOST && at.value > normal + EVIDENCE / 4; more++)
            end = fr_newton(&climb, &at);
        fr_jump_status found = judge(&climb, &at, end);
        /* A collapsed solution loses to any other, however high its likelihood. */
        int sounder = (status == FR_JUMPS_COLLAPSED) - (found == FR_JUMPS_COLLAPSED);
        if (isfinite(at.value) && (sounder ? sounder > 0 : at.value > best.value + climb.tolerance))
            best = at, status = found;
    }

    double *p = fit->parameters, errors[5];
    p[FR_DRIFT] = mean + unit * best.x[FR_DRIFT];
    p[FR_VOL] = unit * exp(best.x[FR_VOL]);
    p[FR_INTENSITY] = exp(best.x[FR_INTENSITY]);
    p[FR_JUMP_MEAN] = unit * best.x[FR_JUMP_MEAN];
    p[FR_JUMP_VOL] = unit * exp(best.x[FR_JUMP_VOL]);
    fit->loglikelihood = best.value - n * log(unit);
    fit->likelihood_ratio = 2 * (best.value - normal);
    fit->status = fit->likelihood_ratio < EVIDENCE ? FR_JUMPS_ABSENT : status;
    if (fit->status == FR_JUMPS_OK) {
        fr_newton_errors(&climb, &best, errors);
        for (int i = 0; i < 5; i++)
            fit->errors[i] = errors[i] * (i == FR_DRIFT || i == FR_JUMP_MEAN ? unit : p[i]);
    }
}

typedef struct { double beyond, density, stop_loss; } tail;

/* P(loss > x), the density at x, and E[max(loss - x, 0)]. */
static tail tail_at(const double *p, double days, double x)
{
    /* Poisson weights by recurrence, normalised at the end: exp(-jumps) itself may underflow. */
    double jumps = p[FR_INTENSITY] * days, reach = jumps > 0 ? 10 * sqrt(jumps) + 15 : 0;
    double weight = 1, total = 0;
    tail sum = {0, 0, 0};
    for (double k = fmax(0, floor(jumps - reach)); k <= jumps + reach; weight *= jumps / ++k) {
        double deviation = hypot(p[FR_VOL] * sqrt(days), p[FR_JUMP_VOL] * sqrt(k));
        double z = (x + p[FR_DRIFT] * days + k * p[FR_JUMP_MEAN]) / deviation;
        double beyond = erfc(z * sqrt(0.5)) / 2, density = exp(-z * z / 2) / sqrt(TWO_PI);
        sum.beyond += weight * beyond;
        sum.density += weight * density / deviation;
        sum.stop_loss += weight * deviation * (density - z * beyond);
        total += weight;
    }
    return (tail){sum.beyond / total, sum.density / total, sum.stop_loss / total};
}

void fr_jump_risk(const double *p, double days, double confidence, double *risk)
{
    double beyond = 1 - confidence, mean = -(p[FR_DRIFT] + p[FR_INTENSITY] * p[FR_JUMP_MEAN]) * days;
    double jump_size = hypot(p[FR_JUMP_MEAN], p[FR_JUMP_VOL]);
    double deviation = sqrt(days) * hypot(p[FR_VOL], sqrt(p[FR_INTENSITY]) * jump_size);
    if (!isfinite(deviation)) {
        risk[0] = risk[1] = NAN;
        return;
    }
    /* Newton on the logarithm of the tail, kept inside a bracket from Cantelli's inequality. */
    double low = mean - deviation * sqrt(beyond / confidence);
    double high = mean + deviation * sqrt(confidence / beyond), x = mean + deviation / 2;
    for (int i = 0; i < 200; i++) {
        tail at = tail_at(p, days, x);
        risk[0] = x, risk[1] = x + at.stop_loss / beyond;
        *(at.beyond > beyond ? &low : &high) = x;
        double step = log(at.beyond / beyond) * at.beyond / at.density;
        if (fmin(fabs(step), high - low) <= 1e-15 * (fabs(x) + p[FR_VOL] * sqrt(days)))
            break;
        x = low < x + step && x + step < high ? x + step : (low + high) / 2;
    }
}
