/* Prices of arrays of American, barrier, Asian and Bachelier options. */
#ifndef FR_EXOTICS_H
#define FR_EXOTICS_H

#include "pricers/options.h"

/* The largest |rate| T and vol sqrt(T) of an American option, and -r T of a payment at a touch. */
#define FR_LARGEST_RATE 2.0
#define FR_LARGEST_DEVIATION 4.0

/* Ex-dividend times as shares of the time to expiry, in order, above 0 and up to 1. */
typedef struct {
    ptrdiff_t count;
    const double *times, *amounts;
} fr_dividends;

/* Fixings of equal weight. Those ahead are `years` from now, in order. `past_sum` adds up those that
 * are past, or their logs if the average is geometric. */
typedef struct {
    ptrdiff_t ahead, past;
    const double *years;
    double past_sum;
    int geometric;
} fr_fixings;

/* What an option that ends in the money pays: the difference from the strike, 1, the asset, or
 * nothing, which leaves the rebate. */
typedef enum { FR_VANILLA, FR_CASH, FR_ASSET, FR_NOTHING } fr_payoff;

/* One input of a table of options. Strides are in elements, and 0 repeats a value. */
typedef struct {
    const double *data;
    ptrdiff_t line_stride, stride;
} fr_table_input;

/* Options in `lines` of `width`, with inputs in the order of options.h. `out` is contiguous. */
typedef struct {
    const fr_table_input *inputs;
    ptrdiff_t lines, width;
    double *out;
} fr_option_table;

/* A line that differs from the one above only in spot and strike shares its exercise boundaries. */
FR_KERNEL(void, fr_american_prices, (const fr_option_table *table, const fr_dividends *dividends));
#define fr_american_prices FR_DISPATCH(fr_american_prices)

/* A barrier option has these inputs too, as set_barrier_terms takes them; on a smile, the last two. */
enum { FR_LOWER = FR_INPUTS, FR_UPPER, FR_KNOCK, FR_REBATE, FR_SMILE_REVERSAL, FR_SMILE_BUTTERFLY, FR_BARRIER_INPUTS };

FR_KERNEL(void, fr_barrier_prices, (const fr_option_table *table, fr_payoff payoff, int on_smile, int convention));
#define fr_barrier_prices FR_DISPATCH(fr_barrier_prices)

FR_KERNEL(void, fr_asian_prices, (const fr_option_table *table, const fr_fixings *fixings));
#define fr_asian_prices FR_DISPATCH(fr_asian_prices)

/* FR_SPOT is the forward and FR_QUOTE the normal vol; FR_FOREIGN is not read. */
FR_KERNEL(void, fr_bachelier_prices, (const fr_option_table *table));
#define fr_bachelier_prices FR_DISPATCH(fr_bachelier_prices)

#endif
