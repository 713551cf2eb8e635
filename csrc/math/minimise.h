/* Minimisation of a function of a few variables under linear inequalities.
 *
 * Sequential quadratic programming with BFGS curvature (Nocedal and Wright, Numerical
 * Optimization, chapters 16 and 18). Nothing is allocated. Scale the variables to about 1.
 */
#ifndef FR_MINIMISE_H
#define FR_MINIMISE_H

#include <stdint.h>

enum { FR_MAX_VARIABLES = 32, FR_MAX_RULES = 64 };

/* The value at x, and its gradient unless that is NULL. Infinity or NaN means "not there". */
typedef double (*fr_objective)(void *context, const double *x, double *gradient);

typedef struct {
    fr_objective objective;
    void *context;
    int size, rules;
    double weights[FR_MAX_RULES][FR_MAX_VARIABLES], least[FR_MAX_RULES]; /* weights . x >= least */
} fr_problem;

/* Where a search stands. Set `x` and clear `curved` to begin; pass it again to carry on, even on
 * a slightly different objective. */
typedef struct {
    double x[FR_MAX_VARIABLES], value;
    double curvature[FR_MAX_VARIABLES * FR_MAX_VARIABLES]; /* size x size, known if `curved` */
    int curved;
    uint64_t binding; /* bit i is set if rule i holds with equality */
} fr_search;

/* Add the rule weight * (x[first] + ... + x[first + count - 1]) >= least. Returns its row of
 * weights, for the caller to add other terms. */
double *fr_require(fr_problem *problem, int first, int count, double weight, double least);

/* Search from a point that obeys the rules. Returns 1 at a local minimum, which is where a Newton
 * step promises to gain less than `tolerance`, and 0 if it gave up. That last step is taken on
 * trust: `value` is from just before it. */
int fr_minimise(const fr_problem *problem, fr_search *search, double tolerance);

#endif
