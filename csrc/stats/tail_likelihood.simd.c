/* The GPD and GEV log-likelihoods with their first two derivatives, in one pass. */
#include "stats/extremes.h"
#include "math/elementary.h"

/* L(u) = ln(1 + u) / u has the second derivative sum (-u)^j (j + 1)(j + 2) / (j + 3). */
static const double BEND[] = {
    2.0 / 3, -6.0 / 4, 12.0 / 5, -20.0 / 6, 30.0 / 7, -42.0 / 8, 56.0 / 9, -72.0 / 10,
};

void fr_tail_likelihood(const void *data, fr_point *at)
{
    const fr_tail_sample *sample = data;
    const double location = at->x[FR_LOCATION], shape = at->x[FR_SHAPE];
    const double inverse = exp(-at->x[FR_SCALE]), n = (double)sample->n;
    at->value = -INFINITY;
    /* The sample is sorted, so its ends say whether all of it is in the support. */
    for (int end = 0; end < 2; end++) {
        double w = 1 + shape * ((sample->x[end * (sample->n - 1)] - location) * inverse);
        if (!(w > 0 && w < INFINITY))
            return;
    }

    /* Sums of f = -(1 + shape) t [- exp(-t)], of its derivatives by z and the shape k, and of
     * those times powers of z. */
    const vec zero = v_set(0);
    vec f = zero, fk = zero, fkk = zero, fz[2] = {zero, zero}, fzk[2] = {zero, zero};
    vec fzz[3] = {zero, zero, zero};
    for (ptrdiff_t i = 0; i < sample->n; i += LANES) {
        vec x = v_load_some(sample->x + i, 1, sample->n - i, NAN);
        vmask used = v_equal(x, x);
        vec z = v_select(used, (x - location) * inverse, zero), u = shape * z;
        vec tz = 1.0 / (1.0 + u);

        /* t = z L(u). Downwards from L, the recurrence cancels near 0; upwards it is stable. */
        vmask near = v_less(v_abs(u), v_set(0.01));
        vec over = 1.0 / v_select(near, v_set(1), u);
        vec l0 = v_log1p(u) * over, l1 = (tz - l0) * over, l2 = -(tz * tz + 2.0 * l1) * over;
        l2 = v_select(near, POLYNOMIAL(u, BEND), l2);
        l1 = v_select(near, -0.5 * v_fma(u, l2, tz * tz), l1);
        l0 = v_select(near, tz - u * l1, l0);
        vec t = z * l0, tk = z * z * l1, tkk = z * z * z * l2;

        vec e = sample->maxima ? v_select(used, v_exp(-t), zero) : zero;
        vec ft = e - (1 + shape);
        tz = v_select(used, tz, zero);
        vec by_z = ft * tz, by_zz = -(shape * ft + e) * tz * tz;
        vec by_zk = -(v_fma(z, by_z, e * tk) + 1.0) * tz;
        f -= (1 + shape) * t + e;
        fk += ft * tk - t;
        fkk += ft * tkk - v_fma(e, tk, v_set(2)) * tk;
        fz[0] += by_z, fz[1] += by_z * z;
        fzk[0] += by_zk, fzk[1] += by_zk * z;
        fzz[0] += by_zz, fzz[1] += by_zz * z, fzz[2] += by_zz * z * z;
    }

    double (*h)[FR_NEWTON_MOST] = at->hessian;
    at->value = v_sum(f) - n * at->x[FR_SCALE];
    at->gradient[0] = -inverse * v_sum(fz[0]);
    at->gradient[1] = -n - v_sum(fz[1]);
    at->gradient[2] = v_sum(fk);
    h[0][0] = inverse * inverse * v_sum(fzz[0]);
    h[1][1] = v_sum(fzz[2] + fz[1]);
    h[2][2] = v_sum(fkk);
    h[0][1] = h[1][0] = inverse * v_sum(fzz[1] + fz[0]);
    h[0][2] = h[2][0] = -inverse * v_sum(fzk[0]);
    h[1][2] = h[2][1] = -v_sum(fzk[1]);
}
