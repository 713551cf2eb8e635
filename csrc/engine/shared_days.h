/* Neighbouring days of a backtest replay nearly the same changes. If their book is the same too, as
 * one of stocks and cash is, they are revalued together, and each change is fetched once for all. */
#ifndef FR_SHARED_DAYS_H
#define FR_SHARED_DAYS_H

#include "engine/backtest.h"

/* P&L by day, slot and then row of the market, from `first_row` on. */
typedef struct {
    fr_buffer pnl;
    ptrdiff_t first_row, rows;
} fr_replayed;

/* Zero at first. */
typedef struct {
    ptrdiff_t first, count; /* days of the backtest */
    fr_buffer levels;       /* by day and factor */
    fr_buffer values;       /* by day and slot */
    fr_replayed outcomes;
    fr_replayed *windows; /* by forecaster; without rows for one that draws its scenarios */
    fr_buffer workspace;
} fr_shared_days;

/* Revalue a timeless book on the days from `first`, and before `last`, that fit in one group.
 * `places` are those of its factors. Returns 0 if they must be taken one by one instead. */
int fr_share_days(fr_shared_days *shared, const fr_backtest *backtest, const fr_day_book *book,
                  const ptrdiff_t *places, ptrdiff_t first, ptrdiff_t last);

void fr_free_shared_days(fr_shared_days *shared, const fr_backtest *backtest);

/* One of the group's days: P&L by scenario and slot, from the change that ends on `row`. */
static inline fr_matrix fr_replayed_from(const fr_replayed *r, ptrdiff_t day, ptrdiff_t slots, ptrdiff_t row)
{
    return (fr_matrix){r->rows ? r->pnl.data + day * slots * r->rows + row - r->first_row : NULL, 1, r->rows};
}

#endif
