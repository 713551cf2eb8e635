#include "engine/shared_days.h"

#include <stdlib.h>

/* P&L of each day's book under the changes that end on the rows from `first_row` to `last_row`. */
static int replay(fr_shared_days *shared, const fr_book *books, const ptrdiff_t *places, const fr_changes *changes,
                  ptrdiff_t first_row, ptrdiff_t last_row, fr_replayed *out)
{
    const ptrdiff_t rows = last_row + 1 - first_row;
    const fr_setting setting = {.book = books, .places = places};
    fr_scenarios scenarios;
    out->first_row = first_row, out->rows = rows;
    return fr_window(&setting, changes, last_row, rows, &scenarios) &&
           fr_reserve(&out->pnl, shared->count * books->slots * rows) &&
           fr_revalue_days(books, (int)shared->count, scenarios, rows, shared->values.data,
                           (fr_matrix){out->pnl.data, 1, rows}, shared->workspace.data);
}

int fr_share_days(fr_shared_days *shared, const fr_backtest *b, const fr_day_book *book, const ptrdiff_t *places,
                  ptrdiff_t first, ptrdiff_t last)
{
    const ptrdiff_t factors = book->book.factors, slots = book->book.slots, *rows = b->rows + first;
    ptrdiff_t days = 1; /* as many as add at most half a block to a window */
    while (days < FR_MOST_DAYS && first + days < last && rows[days] - rows[0] <= FR_BLOCK / 2)
        days++;
    shared->first = first, shared->count = days;
    if (!shared->windows)
        shared->windows = calloc(b->forecaster_count + 1, sizeof *shared->windows);
    if (!shared->windows || !fr_reserve(&shared->levels, days * factors) || !fr_reserve(&shared->values, days * slots) ||
        !fr_reserve(&shared->workspace, days * fr_revalue_workspace(factors, slots, FR_BLOCK)))
        return 0;

    fr_book books[FR_MOST_DAYS];
    for (ptrdiff_t day = 0; day < days; day++) {
        const double *market = b->history.levels + rows[day] * b->resolved->columns;
        books[day] = book->book;
        books[day].levels = shared->levels.data + day * factors;
        for (ptrdiff_t factor = 0; factor < factors; factor++)
            books[day].levels[factor] = market[book->columns[factor]];
    }
    const fr_scenarios still = {{NULL, 0, 0}, NULL, NULL};
    int done = fr_revalue_days(books, (int)days, still, 1, NULL, (fr_matrix){shared->values.data, 0, 1}, shared->workspace.data) &&
               replay(shared, books, places, &b->outcomes, rows[0] + b->horizon, rows[days - 1] + b->horizon, &shared->outcomes);
    for (ptrdiff_t which = 0; done && which < b->forecaster_count; which++) {
        const fr_model *model = &b->forecasters[which].model;
        if (fr_replays(model))
            done = replay(shared, books, places, &model->changes, rows[0] + 1 - model->window, rows[days - 1], shared->windows + which);
    }
    return done;
}

void fr_free_shared_days(fr_shared_days *shared, const fr_backtest *backtest)
{
    for (ptrdiff_t which = 0; shared->windows && which < backtest->forecaster_count; which++)
        free(shared->windows[which].pnl.data);
    void *held[] = {shared->windows, shared->levels.data, shared->values.data, shared->outcomes.pnl.data, shared->workspace.data};
    for (size_t i = 0; i < sizeof held / sizeof *held; i++)
        free(held[i]);
}
