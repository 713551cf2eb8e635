/* The chi-square tail. For whole degrees of freedom it is exp(-x / 2) times a finite sum, which
 * starts with Mills' ratio if they are odd. */
#include "stats/coverage.h"
#include "math/normal.h"

#define MOST_X 1e100
#define MOST_TERM 1e100

/* Add the terms of the sum, from one that is `term`; they are half^order / order!. Far out neither
 * the sum nor its factor fits a double, so part of the one is moved to the other's logarithm. */
INLINE vec add_terms(vec sum, vec term, vec order, vec last, vec half, vec *log_factor)
{
    for (vmask wanted; v_any(wanted = v_less_equal(order, last));) {
        term = v_select(wanted, term, v_set(0.0));
        sum += term;
        order += 1.0;
        term *= half / order;
        const vmask large = v_less(v_set(MOST_TERM), term);
        if (v_any(large)) {
            const vec scale = v_select(large, term, v_set(1.0));
            sum /= scale, term /= scale, *log_factor += v_log(scale);
        }
    }
    return sum;
}

void fr_chi_square_tail(const double *x, const double *degrees, ptrdiff_t n, double *out)
{
    const vec zero = v_set(0.0), one = v_set(1.0);
    for (ptrdiff_t i = 0; i < n; i += LANES) {
        const vec given = v_load_some(x + i, 1, n - i, 0.0);
        const vec freedom = v_load_some(degrees + i, 1, n - i, 0.0);
        const vmask valid = v_less_equal(zero, given) & v_less_equal(one, freedom);
        const vec half = 0.5 * v_select(valid, v_min(given, v_set(MOST_X)), zero);
        const vmask odd = 0 - (v_bits(freedom + ROUNDER) & 1);
        vec sum = zero, term = one, log_factor = -half;
        if (v_any(odd)) {
            const vec root = v_sqrt(2.0 * half);
            sum = v_select(odd, 2.0 * v_mills(root), zero);
            term = v_select(odd, 2 / ROOT_TWO_PI * root, one);
        }
        const vec first = v_select(odd, v_set(0.5), zero);
        sum = add_terms(sum, term, first, 0.5 * freedom - 1.0, half, &log_factor);
        vec tail = sum * v_exp(log_factor);
        const vmask far = v_less(log_factor, v_set(-700.0));
        if (v_any(far))
            tail = v_select(far, v_exp(v_log(sum) + log_factor), tail);
        v_store_some(out + i, v_select(valid, v_min(tail, one), v_set(NAN)), n - i);
    }
}
