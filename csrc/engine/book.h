/* A book resolved into arrays, and its revaluation under scenarios. */
#ifndef FR_BOOK_H
#define FR_BOOK_H

#include "math/dispatch.h"

typedef struct {
    ptrdiff_t first, count;
} fr_span;

/* A run of nodes is a path or a term structure. A path stands for a product of factors, such as a
 * cross rate, and `at` is each one's power, 1 or -1; an empty path is 1. In a term structure `at`
 * is the tenor in years, ascending; an empty one is 0. */
typedef struct {
    ptrdiff_t factor;
    double at;
} fr_node;

/* Each leg adds its value to one row of the output, its slot. */
typedef struct {
    double time, amount;
    ptrdiff_t slot;
} fr_flow;

/* The options of one line, expiry and slot can be summed as one series, if there are this many. */
#define FR_SERIES_OPTIONS 4
#define FR_SERIES_TERMS 80

typedef struct {
    ptrdiff_t count;               /* of options */
    double log_forward, deviation; /* the point about which their value is expanded */
    double terms[FR_SERIES_TERMS];
} fr_series;

typedef struct {
    double expiry, quantity, sign, strike, log_strike;
    ptrdiff_t slot;
    /* If vols stick to strikes, (c, p, q) in vol = atm exp(c) (put / atm)^p (call / atm)^q. */
    const double *anchor;
    const fr_series *series; /* that sums this option and those after it, or NULL */
} fr_option;

/* The legs that share their market data, sorted by time and then by slot. Times are finite. */
typedef struct {
    fr_span to_base, spot;          /* paths */
    fr_span domestic, foreign, vol; /* term structures */
    fr_span reversal, butterfly;    /* term structures too; empty without a smile */
    fr_span flows, options;
    double dividend_yield; /* added to the foreign rate */
    int convention;        /* of the smile's deltas, as in options.h */
    int mirrored;          /* whether the smile is quoted for the inverse pair */
} fr_line;

typedef struct {
    ptrdiff_t factors, slots, line_count;
    double *levels;
    unsigned char *logarithmic;
    fr_node *nodes;
    fr_line *lines;
    fr_flow *flows;
    fr_option *options;
} fr_book;

/* Give a series to each run of options that can have one, about today's market as it would price
 * them after `elapsed` years. `room` holds one series for every FR_SERIES_OPTIONS options. */
FR_KERNEL(void, fr_expand, (fr_book *book, double elapsed, fr_series *room));
#define fr_expand FR_DISPATCH(fr_expand)

/* Element (scenario, column) is data[scenario * down + column * across]. */
typedef struct {
    double *data;
    ptrdiff_t down, across;
} fr_matrix;

/* Scenarios are revalued this many at a time, so that the working set stays in cache. */
#define FR_BLOCK 128

/* How many doubles of workspace fr_revalue needs. */
static inline ptrdiff_t fr_revalue_workspace(const fr_book *book)
{
    return (book->factors + book->slots + 1) * FR_BLOCK + 8;
}

/* out[scenario, slot] = the slot's value after the factors' `moves` and `elapsed` years, less
 * offsets[slot]. Returns 0 if a move or a result is not finite: a result is NaN when a scenario
 * takes an option's spot to zero or its vol below zero, or leaves it no smile. */
FR_KERNEL(int, fr_revalue,
          (const fr_book *book, fr_matrix moves, ptrdiff_t scenarios, double elapsed,
           const double *offsets, fr_matrix out, double *workspace));
#define fr_revalue FR_DISPATCH(fr_revalue)

#endif
