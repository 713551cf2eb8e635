/* The log-likelihood of a Poisson mixture of normals, with its first two derivatives.
 *
 * A derivative of a normal density by its mean is the density times a Hermite polynomial, and one
 * by its variance is half the second by its mean. So each parameter has an order (how many times
 * it differentiates by the mean) and a factor, and five sums per term give the whole Hessian.
 */
#include "stats/jumps.h"
#include "math/elementary.h"

enum { TERMS = 96 };
static const int ORDER[5] = {1, 2, 0, 1, 2};

typedef struct {
    double mean, precision, peak, factor[5];
    vec hermite[5];
} term;

void fr_jump_likelihood(const void *data, fr_point *at)
{
    const fr_jump_sample *sample = data;
    const double variance = exp(2 * at->x[FR_VOL]), jump_variance = exp(2 * at->x[FR_JUMP_VOL]);
    const double intensity = exp(at->x[FR_INTENSITY]);
    const vec zero = v_set(0);
    term terms[TERMS];
    vec total = zero, score[5], outer[5][5];
    for (int a = 0; a < 5; a++) {
        score[a] = zero;
        for (int b = 0; b < 5; b++)
            outer[a][b] = zero;
    }
    int made = 0;
    double weight = exp(-intensity) / sqrt(8 * atan(1));

    for (ptrdiff_t i = 0; i < sample->n; i += LANES) {
        vec x = v_load_some(sample->x + i, 1, sample->n - i, NAN), density = zero, part[TERMS];
        vmask used = v_equal(x, x);
        x = v_select(used, x, v_set(sample->x[i]));
        /* Add terms until the next cannot matter to any lane: far returns need more of them. */
        int count = 0;
        for (; count < TERMS; count++) {
            term *t = terms + count;
            if (count == made) {
                double k = made++, precision = 1 / (variance + k * jump_variance);
                *t = (term){.mean = at->x[FR_DRIFT] + k * at->x[FR_JUMP_MEAN],
                            .precision = precision, .peak = weight * sqrt(precision),
                            .factor = {1, 0.5, k - intensity, k, k / 2}};
                weight *= intensity / made;
            }
            if (count > intensity && !v_any(v_less(density, v_set(1e13 * t->peak))))
                break;
            vec gap = x - t->mean;
            density += part[count] = t->peak * v_exp(-0.5 * t->precision * gap * gap);
        }
        if (v_any(~v_less(v_set(1e-300), density))) {
            at->value = -INFINITY;
            return;
        }
        total += v_select(used, v_log(density), zero);

        vec inverse = v_select(used, 1.0 / density, zero), own[5] = {zero, zero, zero, zero, zero};
        for (int k = 0; k < count; k++) {
            term *t = terms + k;
            vec slope = (x - t->mean) * t->precision, h[5];
            h[0] = part[k] * inverse;
            h[1] = slope * h[0];
            for (int j = 2; j < 5; j++)
                h[j] = v_fma(slope, h[j - 1], (1 - j) * t->precision * h[j - 2]);
            for (int j = 0; j < 5; j++) {
                t->hermite[j] += h[j];
                own[j] = v_fma(v_set(t->factor[j]), h[ORDER[j]], own[j]);
            }
        }
        for (int a = 0; a < 5; a++) {
            score[a] += own[a];
            for (int b = 0; b <= a; b++)
                outer[a][b] = v_fma(own[a], own[b], outer[a][b]);
        }
    }

    /* So far the two vols have been variances. */
    const double chain[5] = {1, 2 * variance, 1, 1, 2 * jump_variance};
    at->value = v_sum(total);
    for (int a = 0; a < 5; a++) {
        at->gradient[a] = chain[a] * v_sum(score[a]);
        for (int b = 0; b <= a; b++) {
            vec sum = -outer[a][b];
            for (const term *t = terms; t < terms + made; t++)
                sum += t->factor[a] * t->factor[b] * t->hermite[ORDER[a] + ORDER[b]];
            at->hessian[a][b] = at->hessian[b][a] = chain[a] * chain[b] * v_sum(sum);
        }
    }
    at->hessian[FR_VOL][FR_VOL] += 2 * at->gradient[FR_VOL];
    at->hessian[FR_JUMP_VOL][FR_JUMP_VOL] += 2 * at->gradient[FR_JUMP_VOL];
    at->hessian[FR_INTENSITY][FR_INTENSITY] -= sample->n * intensity;
}
