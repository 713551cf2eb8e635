/* The value of 1 paid at the moment a barrier is first touched.
 *
 * Let the log of the spot have mean m and deviation s at expiry, and let the barrier be a move h
 * away. With e = |h| / s and k = r T + m^2 / (2 s^2), the value is exp(m h / s^2) times the mean of
 * exp(-k t) over the times t <= 1 at which a motion without drift first gets there. For k >= 0, with
 * l = sqrt(2 k), that mean is
 *
 *     exp(-e l) N(l - e) + exp(e l) N(-l - e).
 *
 * A negative rate can make k negative. The mean is then the sum of (-k)^n I_n / n!, with the moments
 * I_0 = 2 N(-e) and I_n = (2 e phi(e) - e^2 I_(n-1)) / (2 n - 1).
 *
 * With two barriers, each has such a term for every reflection of it in the other, with e the
 * distance to the reflection and signs that alternate.
 */
#ifndef FR_FIRST_PASSAGE_H
#define FR_FIRST_PASSAGE_H

#include "pricers/barrier_terms.h"

/* Enough terms of that sum for 1e-16 while r T is above -FR_LARGEST_RATE. */
#define PASSAGE_TERMS 24

/* All but `rate` and `k` are in deviations. `toward` is the drift toward the barrier. */
typedef struct {
    vec rate, k, l, width, direct, toward;
    vec lag; /* l - toward */
} passage;

INLINE passage passage_to(const lognormal *m, const barrier_terms *c, int second)
{
    /* Nothing is left to pay once an exit is sure, so time may stop there. */
    vec width = c->width * m->inverse, root = v_min(v_set(1.0), SURE_EXIT * width);
    vec inverse = v_any(v_less(root, v_set(1.0))) ? m->inverse / root : m->inverse;
    vec rate = root * root * m->domestic, drift = root * m->drift * m->inverse;
    vec toward = v_select(is_lower(c, second), -drift, drift), k = v_fma(0.5 * toward, toward, rate);
    vec l = v_sqrt(v_max(v_set(0.0), 2.0 * k));
    vec lag = v_select(v_less(v_set(0.0), toward), 2.0 * rate / (l + toward), l - toward);
    return (passage){rate, k, l, c->width * inverse, v_abs(move_to_barrier(m, c, second)) * inverse, toward, lag};
}

/* The sum for a negative k, over exp(-e^2 / 2 - k). */
INLINE vec passage_series(const passage *p, vec e)
{
    e = v_min(v_set(50.0), e); /* beyond it the factor in front is zero */
    vec moment = 2.0 * v_mills(e), factor = v_set(1.0), sum = moment;
    for (int n = 1; n < PASSAGE_TERMS; n++) {
        moment = e * (2 / ROOT_TWO_PI - e * moment) * (1.0 / (2 * n - 1));
        factor *= p->k * (-1.0 / n);
        sum = v_fma(factor, moment, sum);
    }
    return v_select(v_less(p->rate, v_set(-FR_LARGEST_RATE)), v_set(NAN), v_exp(p->k) * sum);
}

/* Add the term of each barrier's n-th reflection; the 0th is the barrier itself. */
static inline void add_passage(const passage *passages, int vectors, int n, const vmask *active, vec *values)
{
    vec e[ROW_VECTORS], bell[ROW_VECTORS], near[ROW_VECTORS], far[ROW_VECTORS], mass[ROW_VECTORS];
    vmask any_passed = {0};
    for (int j = 0; j < vectors; j++) {
        const passage *p = passages + j;
        e[j] = n % 2 ? (n + 1.0) * p->width - p->direct : (double)n * p->width + p->direct;
        vec gap = p->direct - p->toward, extra = e[j] - p->direct;
        bell[j] = -0.5 * v_fma(gap, gap, extra * (e[j] + p->direct)) - p->rate;
        near[j] = e[j] - p->l;
        far[j] = e[j] + p->l;
        mass[j] = -p->direct * p->lag - extra * p->l;
        any_passed |= v_less(e[j], p->l);
    }
    exp_row(bell, vectors);
    signed_mills_row(near, vectors);
    signed_mills_row(far, vectors);
    if (v_any(any_passed))
        exp_row(mass, vectors);
    for (int j = 0; j < vectors; j++) {
        const passage *p = passages + j;
        vmask negative = v_less(p->k, v_set(0.0));
        vec tails = near[j] + far[j];
        if (v_any(negative))
            tails = v_select(negative, passage_series(p, e[j]), tails);
        vec term = v_fma(bell[j], tails, v_where(v_less(e[j], p->l), mass[j]));
        values[j] += v_where(active[j], n % 2 ? -term : term);
    }
}

/* Add the present value of 1 paid at the first touch, in the `live` lanes. */
static inline void add_hit_value(const barrier_row *b, const vmask *live, vec *values)
{
    for (int second = 0; second < 2; second++) {
        passage passages[ROW_VECTORS];
        vmask active[ROW_VECTORS], any = {0};
        for (int j = 0; j < b->vectors; j++)
            any |= active[j] = live[j] & has_barrier(terms_at(b, j), second);
        for (int j = 0; j < b->vectors && v_any(any); j++)
            passages[j] = passage_to(b->market + j, terms_at(b, j), second);
        for (int n = 0; v_any(any); n++) {
            add_passage(passages, b->vectors, n, active, values);
            any = (vmask){0};
            for (int j = 0; j < b->vectors; j++)
                any |= active[j] &= has_barrier(terms_at(b, j), 1)
                                    & v_less((double)n * passages[j].width, v_set(IMAGE_REACH));
        }
    }
}

#endif
