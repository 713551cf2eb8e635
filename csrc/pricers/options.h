/* Garman-Kohlhagen prices, Greeks, implied vols and smiles of arrays of European options. */
#ifndef FR_OPTIONS_H
#define FR_OPTIONS_H

#include "math/dispatch.h"

/* An input array; a stride (in elements) of 0 repeats one value. */
typedef struct {
    const double *data;
    ptrdiff_t stride;
} fr_column;

/* The order of the inputs. FR_SIGN is 1 for a call and -1 for a put. FR_QUOTE is the vol, or the
 * price when the vol is sought. */
enum { FR_SIGN, FR_SPOT, FR_STRIKE, FR_EXPIRY, FR_DOMESTIC, FR_FOREIGN, FR_QUOTE, FR_INPUTS };

/* The order of the Greeks: per unit of each variable, and per year. */
enum { FR_DELTA, FR_GAMMA, FR_VEGA, FR_THETA, FR_RHO, FR_FOREIGN_RHO, FR_GREEKS };

FR_KERNEL(void, fr_option_prices, (const fr_column *inputs, ptrdiff_t n, double *out));
#define fr_option_prices FR_DISPATCH(fr_option_prices)

FR_KERNEL(void, fr_option_greeks, (const fr_column *inputs, ptrdiff_t n, double *const *out));
#define fr_option_greeks FR_DISPATCH(fr_option_greeks)

/* NaN where no vol gives the price. */
FR_KERNEL(void, fr_implied_vols, (const fr_column *inputs, ptrdiff_t n, double *out));
#define fr_implied_vols FR_DISPATCH(fr_implied_vols)

/* A delta convention is a sum of these; 0 is the spot delta. */
enum { FR_FORWARD_DELTA = 1, FR_PREMIUM_ADJUSTED = 2 };

/* The strike at which the delta is that in the column FR_STRIKE; NaN if there is none. */
FR_KERNEL(void, fr_delta_strikes, (const fr_column *inputs, ptrdiff_t n, int convention, double *out));
#define fr_delta_strikes FR_DISPATCH(fr_delta_strikes)

/* A smile's inputs are an option's, with the at-the-money vol as FR_QUOTE, and two more. */
enum { FR_REVERSAL = FR_INPUTS, FR_BUTTERFLY, FR_SMILE_INPUTS };

/* Its outputs: the vol at the strike, NaN if the quotes admit no smile, and the quoted strikes. */
enum { FR_VOL, FR_PUT_STRIKE, FR_ATM_STRIKE, FR_CALL_STRIKE, FR_SMILE_OUTPUTS };

FR_KERNEL(void, fr_smiles, (const fr_column *inputs, ptrdiff_t n, int convention, double *const *out));
#define fr_smiles FR_DISPATCH(fr_smiles)

#endif
