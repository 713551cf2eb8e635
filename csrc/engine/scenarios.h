/* The P&L of a day's book in the scenarios of a built-in model. Each step is the one that the
 * Python model of the same name takes, so the two give the same bits. */
#ifndef FR_SCENARIOS_H
#define FR_SCENARIOS_H

#include "engine/resolved.h"

/* Changes of some of the market's columns, each over the same number of days. */
typedef struct {
    const double *moves;  /* [place of the column][row - first_row]: the change that ends on that row */
    const double *growth; /* fr_growth of those, with eight doubles to spare */
    ptrdiff_t first_row, rows;
    int complete; /* whether all are finite */
} fr_changes;

typedef enum { FR_HISTORICAL, FR_BOOTSTRAP, FR_MONTE_CARLO } fr_model_kind;

typedef struct {
    fr_model_kind kind;
    fr_changes changes;
    ptrdiff_t window;
    const double *weights; /* of the window's days; NULL if they are equal or go by the calendar */
    int by_calendar;
    int linear;   /* the quantile, as in fr_levels */
    double scale; /* of P&L, carry aside */

    /* The rest is for models that draw. */
    ptrdiff_t draws;
    uint64_t seed;
    int path_days; /* how many drawn days make one scenario */
    int estimator; /* an fr_estimator */
    int by_days;   /* whether the loadings are the scaled window itself */
    double stretch; /* what to multiply the loadings of the covariance by */
    int drift;      /* whether each day of a path has the window's mean */
    double dof;     /* 0 for normal days */
} fr_model;

/* Whether its scenarios are the days of its window. */
static inline int fr_replays(const fr_model *model)
{
    return model->kind == FR_HISTORICAL || (model->kind == FR_BOOTSTRAP && model->path_days == 1);
}

/* Memory that is kept from day to day and grows when it must. */
typedef struct {
    double *data;
    ptrdiff_t room;
} fr_buffer;

/* At least `count` doubles, which hold nothing of use; NULL if there is no memory. */
double *fr_reserve(fr_buffer *buffer, ptrdiff_t count);

/* A day's book, and the history behind it. */
typedef struct {
    const fr_book *book;
    const double *values;    /* today's, by slot */
    const ptrdiff_t *places; /* of the book's factors in an fr_changes */
    const int32_t *dates;    /* of the market's rows */
    ptrdiff_t row;
    fr_matrix replayed; /* P&L by day of the window and slot, if it has data: it is known already */
} fr_setting;

/* The `count` changes that end on `row`. Returns 0 if the table lacks them or they have a gap. */
int fr_window(const fr_setting *setting, const fr_changes *changes, ptrdiff_t row, ptrdiff_t count, fr_scenarios *out);

typedef struct {
    double *pnl; /* [slot][scenario] */
    ptrdiff_t count;
    const double *weights; /* NULL if they are equal */
    fr_buffer results, scratch, loadings; /* zero at first; their data is from malloc */
} fr_sample;

fr_status fr_simulate(const fr_setting *setting, const fr_model *model, fr_sample *sample);

#endif
