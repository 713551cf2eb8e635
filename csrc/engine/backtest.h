/* The days of a backtest: for each, the book, its realised P&L, and each model's forecast. */
#ifndef FR_BACKTEST_H
#define FR_BACKTEST_H

#include "engine/scenarios.h"

/* The market's history, whole. */
typedef struct {
    const int32_t *dates;
    const double *levels; /* [row][column] */
} fr_history;

/* Each slot's P&L once it is marked on the market `horizon` rows later, under `moves`: one scenario
 * that takes the factors there. If time passes, a leg that settles on the way is valued at the levels of the
 * last row up to that day. `spare` is opened like `day`, and used only when another book must be
 * cut. The workspace is that of fr_revalue. */
fr_status fr_realise(const fr_day_book *day, const fr_valuation *valuation, fr_day_book *spare, fr_history history,
                     ptrdiff_t row, ptrdiff_t horizon, fr_scenarios moves, double *out, double *workspace);

/* Arrays are by day and then by slot. */
typedef struct {
    fr_model model;
    double *tails;      /* and then the VaRs at `levels` and the ESs */
    double *quantiles;  /* and then the loss at each of `deep_levels` */
    double *transforms; /* Rosenblatt's, of the realised P&L; NULL if not wanted */
    double seconds;     /* added to */
} fr_forecaster;

typedef struct {
    const fr_resolved *resolved;
    fr_history history;
    const ptrdiff_t *places; /* of the market's columns in every fr_changes */
    const int32_t *slots;    /* and `first_owner`, as in fr_valuation */
    int32_t first_owner;
    ptrdiff_t slot_count;

    const ptrdiff_t *rows; /* by day */
    const double *elapsed; /* by day */
    ptrdiff_t horizon;
    fr_changes outcomes; /* over the horizon */
    double *pnl;         /* by day and slot */

    const double *levels, *deep_levels; /* each ascending */
    ptrdiff_t level_count, deep_count;
    uint64_t transform_seed;
    fr_forecaster *forecasters;
    ptrdiff_t forecaster_count;
} fr_backtest;

/* Works out the days from `first` to before `last`. Returns the first that it could not, or `last`. */
ptrdiff_t fr_run_days(const fr_backtest *backtest, ptrdiff_t first, ptrdiff_t last);

#endif
