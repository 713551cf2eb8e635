/* Merton's jump diffusion. Given k jumps, a day's log return is normal with mean
 * drift + k jump_mean and variance vol^2 + k jump_vol^2; k is Poisson with mean `intensity`. */
#ifndef FR_JUMPS_H
#define FR_JUMPS_H

#include "math/dispatch.h"
#include "math/newton.h"

enum { FR_DRIFT, FR_VOL, FR_INTENSITY, FR_JUMP_MEAN, FR_JUMP_VOL };

/* In the order of the messages in fastrisk/jumps/fit.py. The last leaves no estimate. */
typedef enum {
    FR_JUMPS_OK, FR_JUMPS_STALLED, FR_JUMPS_COLLAPSED, FR_JUMPS_BOUNDARY, FR_JUMPS_ABSENT,
    FR_JUMPS_FLAT
} fr_jump_status;

/* All doubles, so that it is a row of a NumPy array. */
typedef struct {
    double parameters[5], errors[5], loglikelihood, likelihood_ratio, status;
} fr_jump_fit;

typedef struct {
    const double *x;
    ptrdiff_t n;
} fr_jump_sample;

/* The log-likelihood of a fr_jump_sample at (drift, ln vol, ln intensity, jump_mean, ln jump_vol). */
FR_KERNEL(void, fr_jump_likelihood, (const void *sample, fr_point *at));
#define fr_jump_likelihood FR_DISPATCH(fr_jump_likelihood)

/* `returns` are sorted, `start` holds five parameters, and `work` has room for n values. */
void fr_fit_merton(const double *returns, ptrdiff_t n, const double *start, double *work,
                   fr_jump_fit *fit);

/* VaR and ES, in that order, of minus the log return over `days`. */
void fr_jump_risk(const double *parameters, double days, double confidence, double *risk);

#endif
