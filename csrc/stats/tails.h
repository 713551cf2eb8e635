/* VaR and ES of samples of P&L, by selection. */
#ifndef FR_TAILS_H
#define FR_TAILS_H

#include "math/dispatch.h"

/* What to measure. Confidence levels ascend, so each tail lies within the one before. */
typedef struct {
    const double *confidence;
    ptrdiff_t count;
    int linear; /* interpolate between order statistics, as Excel's PERCENTILE does */
} fr_levels;

/* Where a level falls among n values sorted from the worst. */
typedef struct {
    double mass;    /* n (1 - confidence): how many values ES averages */
    ptrdiff_t rank; /* floor(mass): the index of the default VaR */
    ptrdiff_t low;  /* VaR is at index `low`, and `fraction` of the way to the next */
    double fraction;
    ptrdiff_t needed; /* how many of the worst values all that takes */
} fr_cut;

fr_cut fr_cut_at(double confidence, ptrdiff_t n, int linear);

/* VaR and ES from the worst values. Those at `rank`, `low` and `low` + 1 must be in their sorted
 * places, with none greater before them. */
void fr_read_tail(const double *worst, const fr_cut *cut, double *var, double *es);

/* The room that selection needs for n values, and the workspace of one sample. */
static inline ptrdiff_t fr_tails_room(ptrdiff_t n) { return n + 16; }
static inline ptrdiff_t fr_tails_workspace(ptrdiff_t n) { return 3 * fr_tails_room(n); }

/* Fills var[level] and es[level] and returns the mean. If that is not finite, neither was the
 * sample, and the outputs are untouched. */
FR_KERNEL(double, fr_tails,
          (const double *pnl, ptrdiff_t n, fr_levels levels, double *var, double *es,
           double *workspace));
#define fr_tails FR_DISPATCH(fr_tails)

/* The same bits for up to FR_MOST_COLUMNS samples, pnl[i * down + k * across], that share their
 * cache lines. Each gets a row of `out`: VaRs, ESs and the mean. Each after the first needs its
 * room added to the workspace. */
enum { FR_MOST_COLUMNS = 64 };
FR_KERNEL(void, fr_tails_side_by_side,
          (const double *pnl, ptrdiff_t down, ptrdiff_t across, ptrdiff_t n, int columns,
           fr_levels levels, double *out, double *workspace));
#define fr_tails_side_by_side FR_DISPATCH(fr_tails_side_by_side)

/* As fr_tails, with weights: finite, none negative, not all zero. */
double fr_weighted_tails(const double *pnl, const double *weights, ptrdiff_t n, fr_levels levels,
                         double *var, double *es, double *workspace);

/* Of the n values that start the workspace, leaves the one of rank k in that place and those
 * below it in front. The others are lost. */
FR_KERNEL(void, fr_keep_worst, (double *workspace, ptrdiff_t n, ptrdiff_t k));
#define fr_keep_worst FR_DISPATCH(fr_keep_worst)

/* Copies the values up to `bound`, in order, to the start of a workspace. Returns how many. */
FR_KERNEL(ptrdiff_t, fr_keep_up_to, (double bound, const double *x, ptrdiff_t n, double *workspace));
#define fr_keep_up_to FR_DISPATCH(fr_keep_up_to)

/* tile[k * rows + i] = x[i * down + k * across], for k below `columns`. */
FR_KERNEL(void, fr_gather_columns,
          (const double *x, ptrdiff_t down, ptrdiff_t across, ptrdiff_t rows, ptrdiff_t columns,
           double *tile));
#define fr_gather_columns FR_DISPATCH(fr_gather_columns)

void fr_sort(double *x, ptrdiff_t n);

/* out[t] = VaR, or ES if `shortfall`, of the `window` finite values before t; NaN until then.
 * The workspace is that of a sample of `window`. */
void fr_rolling_tail(const double *pnl, ptrdiff_t n, ptrdiff_t window, const fr_cut *cut,
                     int shortfall, double *out, double *workspace);

#endif
