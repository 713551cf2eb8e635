/* Newton's method for likelihoods of a few parameters whose second derivatives are known. */
#ifndef FR_NEWTON_H
#define FR_NEWTON_H

#define FR_NEWTON_MOST 5

/* A function's value and first two derivatives at `x`. The value is -infinity where undefined. */
typedef struct {
    double x[FR_NEWTON_MOST], value;
    double gradient[FR_NEWTON_MOST], hessian[FR_NEWTON_MOST][FR_NEWTON_MOST];
} fr_point;

typedef struct {
    void (*evaluate)(const void *data, fr_point *at);
    const void *data;
    int size, steps;
    double tolerance; /* the gain still in sight at which to stop */
    double low[FR_NEWTON_MOST], high[FR_NEWTON_MOST]; /* equal bounds hold a parameter fixed */
} fr_climb;

typedef enum { FR_SUMMIT, FR_EDGE, FR_LOST } fr_climb_end;

/* Move `at`, of which only `x` need be set, to a local maximum within the bounds. No step moves
 * a parameter by more than 1, so each should be of that order. */
fr_climb_end fr_newton(const fr_climb *climb, fr_point *at);

/* Roots of the diagonal of the inverse of minus the Hessian: 0 if fixed, NaN if it has none. */
void fr_newton_errors(const fr_climb *climb, const fr_point *at, double *errors);

#endif
