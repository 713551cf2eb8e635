/* The layout of a run of European options, and its sum by series. */
#ifndef FR_EUROPEAN_H
#define FR_EUROPEAN_H

#include "engine/block.h"

/* Inputs. The foreign curve is empty for a stock, and the last two without a smile. */
enum { TO_BASE, SPOT, DOMESTIC, FOREIGN, VOL, REVERSAL, BUTTERFLY, INPUTS };

enum {
    DIVIDEND_YIELD, /* added to the foreign rate */
    CONVENTION,     /* of the smile's deltas, as in options.h */
    MIRRORED,       /* whether the smile is quoted for the inverse pair */
    STICKY_STRIKE,  /* whether vols stick to strikes */
    CONSTANTS,
};

/* Terms. The sign is 1 for a call and -1 for a put. */
enum { STRIKE, SIGN, LOG_STRIKE, TERMS };

/* Adjacent options of one expiry and slot are summed as a series, if there are this many. */
#define FR_SERIES_OPTIONS 6
#define FR_SERIES_TERMS 80

/* What is prepared for a run without a smile. The first of a series' options points to it. */
typedef struct {
    ptrdiff_t count;               /* of options */
    double log_forward, deviation; /* the point about which their value is expanded */
    double terms[FR_SERIES_TERMS];
} fr_series;

#define fr_prepare_series FR_DISPATCH(fr_prepare_series)
int fr_prepare_series(const fr_book *book, fr_run *run);

/* The undiscounted value of a series' options in each scenario, into `values`. Where the series does
 * not reach that is NaN, and then 0 is returned. */
#define fr_sum_series FR_DISPATCH(fr_sum_series)
int fr_sum_series(const fr_series *series, const vec *log_forward, const vec *deviation, int vectors,
                  vec *values);

/* What is prepared for each option if vols stick to strikes:
 * its vol is atm exp(level) (put vol / atm)^put (call vol / atm)^call. */
typedef struct {
    double level, put, call;
} fr_anchor;

#define fr_prepare_anchors FR_DISPATCH(fr_prepare_anchors)
int fr_prepare_anchors(const fr_book *book, fr_run *run);

#endif
