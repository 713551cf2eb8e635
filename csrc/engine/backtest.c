#include "engine/backtest.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "engine/shared_days.h"
#include "math/random.h"
#include "stats/tails.h"

/* Add the P&L of the legs that settle in a span of days, at the levels of one of the market's rows.
 * If `moves` are given, by the market's columns, they are those of that row. */
static fr_status add_settled(fr_day_book *book, const fr_valuation *v, const double *levels, const double *moves,
                             double *out, double *workspace)
{
    const fr_status status = fr_value(book, v);
    if (status != FR_VALUED || book->leg_count == 0)
        return status;
    const ptrdiff_t factors = book->book.factors, slots = book->book.slots;
    double *own = malloc((factors + slots) * sizeof *own), *pnl = own + factors;
    if (!own)
        return FR_OUT_OF_MEMORY;
    for (ptrdiff_t factor = 0; factor < factors; factor++) {
        const double then = levels[book->columns[factor]], now = book->book.levels[factor];
        own[factor] = moves                                      ? moves[book->columns[factor]]
                      : book->book.flags[factor] & FR_LOGARITHMIC ? log(then / now)
                                                                 : then - now;
    }
    const fr_scenarios scenario = {{own, 0, 1}, NULL, NULL};
    const int finite = fr_revalue(&book->book, scenario, 1, book->values, (fr_matrix){pnl, 0, 1}, workspace);
    for (ptrdiff_t slot = 0; slot < slots; slot++)
        out[slot] += pnl[slot];
    free(own);
    return finite ? FR_VALUED : FR_NOT_FINITE;
}

fr_status fr_realise(const fr_day_book *day, const fr_valuation *valuation, fr_day_book *spare, fr_history history,
                     ptrdiff_t row, ptrdiff_t horizon, fr_scenarios moves, double *out, double *workspace)
{
    const int settling = valuation->elapsed && day->first_settlement < history.dates[row + horizon];
    if (!settling && !day->assuming) {
        const int finite = fr_revalue(&day->book, moves, 1, day->values, (fr_matrix){out, 0, 1}, workspace);
        return finite ? FR_VALUED : FR_NOT_FINITE;
    }
    const ptrdiff_t columns = day->resolved->columns;
    double *by_column = malloc((columns + 1) * sizeof *by_column);
    fr_status status = by_column && (spare->resolved || fr_open(spare, day->resolved, day->book.slots))
                           ? FR_VALUED : FR_OUT_OF_MEMORY;
    for (ptrdiff_t factor = 0; by_column && factor < day->book.factors; factor++)
        by_column[day->columns[factor]] = moves.moves.data[(moves.columns ? moves.columns[factor] : factor) * moves.moves.across];
    memset(out, 0, day->book.slots * sizeof *out);
    fr_valuation part = *valuation;
    part.flags |= FR_MARKED | FR_ONE_BY_ONE;
    for (ptrdiff_t at = row + (settling ? 0 : horizon); status == FR_VALUED && at <= row + horizon; at++) {
        const int last = at == row + horizon;
        part.settles_before = last ? valuation->settles_before : history.dates[at + 1];
        if (part.settles_before > day->first_settlement || last)
            status = add_settled(spare, &part, history.levels + at * columns, last ? by_column : NULL, out, workspace);
        part.settles_from = part.settles_before;
    }
    free(by_column);
    return status;
}

/* What one thread keeps from day to day. */
typedef struct {
    fr_day_book book, spare;
    int sharing; /* whether the book is timeless, and days may go on being revalued together */
    fr_shared_days shared;
    ptrdiff_t *places; /* by factor */
    fr_sample sample;
    fr_buffer workspace;
    fr_cut *cuts; /* [forecaster][deep level], for equal weights; not set while the first's mass is 0 */
} state;

/* The rank of the realised P&L among the scenarios, in which it counts as one more, spread at random
 * over the step that it takes. A correct model gives a uniform. */
static double transform(const double *pnl, const double *weights, ptrdiff_t n, double realised, double uniform)
{
    double total = n, squares = n, above = 0, below = 0;
    if (weights) {
        total = squares = 0;
        for (ptrdiff_t i = 0; i < n; i++) {
            total += weights[i], squares += weights[i] * weights[i];
            above += pnl[i] > realised ? weights[i] : 0, below += pnl[i] < realised ? weights[i] : 0;
        }
    } else {
        ptrdiff_t higher = 0, lower = 0;
        for (ptrdiff_t i = 0; i < n; i++)
            higher += pnl[i] > realised, lower += pnl[i] < realised;
        above = higher, below = lower;
    }
    const double whole = total + squares / total, from = above / whole, to = 1 - below / whole;
    return fmin(fmax(from + uniform * (to - from), 0), 1);
}

static void deep_quantiles(const fr_backtest *b, const fr_sample *sample, const double *pnl, int linear,
                           fr_cut *cuts, double *out, double *workspace)
{
    const ptrdiff_t n = sample->count;
    if (sample->weights) {
        const fr_levels deep = {b->deep_levels, b->deep_count, linear};
        fr_weighted_tails(pnl, sample->weights, n, deep, out, workspace, workspace + b->deep_count);
        return;
    }
    for (ptrdiff_t k = cuts->mass ? b->deep_count : 0; k < b->deep_count; k++)
        cuts[k] = fr_cut_at(b->deep_levels[k], n, linear);
    fr_keep_worst(memcpy(workspace, pnl, n * sizeof *pnl), n, cuts->needed - 1);
    fr_sort(workspace, cuts->needed);
    for (ptrdiff_t k = 0; k < b->deep_count; k++)
        fr_read_tail(workspace, cuts + k, out + k, NULL);
}

static int forecast(const fr_backtest *b, ptrdiff_t day, const fr_setting *setting, ptrdiff_t which, state *s)
{
    const fr_forecaster *f = b->forecasters + which;
    const fr_sample *sample = &s->sample;
    if (fr_simulate(setting, &f->model, &s->sample) != FR_VALUED)
        return 0;
    double *workspace = fr_reserve(&s->workspace, fr_tails_workspace(sample->count) + b->deep_count), uniform = 0;
    if (!workspace)
        return 0;
    if (f->transforms)
        fr_draw(fr_stream_of(b->transform_seed, b->history.dates[setting->row], 0, FR_UNIFORM), 0, 0, 1, 1, &uniform, 1);
    const fr_levels levels = {b->levels, b->level_count, f->model.linear};
    for (ptrdiff_t slot = 0, at = day * b->slot_count; slot < b->slot_count; slot++, at++) {
        const double *pnl = sample->pnl + slot * sample->count;
        double *var = f->tails + at * 2 * levels.count, *es = var + levels.count;
        const double mean = sample->weights ? fr_weighted_tails(pnl, sample->weights, sample->count, levels, var, es, workspace)
                                            : fr_tails(pnl, sample->count, levels, var, es, workspace);
        if (!isfinite(mean))
            return 0;
        if (b->deep_count)
            deep_quantiles(b, sample, pnl, levels.linear, s->cuts + which * b->deep_count, f->quantiles + at * b->deep_count, workspace);
        if (f->transforms)
            f->transforms[at] = transform(pnl, sample->weights, sample->count, b->pnl[at], uniform);
    }
    return 1;
}

static double seconds_now(void)
{
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}

/* Cut the day's book and find its realised P&L. */
static int value_alone(const fr_backtest *b, ptrdiff_t day, state *s)
{
    const ptrdiff_t row = b->rows[day];
    const int32_t date = b->history.dates[row];
    /* What settles on a day has left the book by its close. */
    const fr_valuation valuation = {date, b->history.levels + row * b->resolved->columns, b->elapsed[day],
                                    b->slots, b->first_owner, date + 1, INT32_MAX, 0};
    if (fr_value(&s->book, &valuation) != FR_VALUED)
        return 0;
    const fr_book *book = &s->book.book;
    for (ptrdiff_t factor = 0; factor < book->factors; factor++)
        s->places[factor] = b->places[s->book.columns[factor]];
    const fr_setting setting = {.book = book, .places = s->places};
    fr_scenarios outcome;
    double *workspace = fr_reserve(&s->workspace, fr_revalue_workspace(book->factors, book->slots, 1));
    return workspace && fr_window(&setting, &b->outcomes, row + b->horizon, 1, &outcome) &&
           fr_realise(&s->book, &valuation, &s->spare, b->history, row, b->horizon, outcome,
                      b->pnl + day * b->slot_count, workspace) == FR_VALUED;
}

/* The same from a group of days, for the book that an earlier day has cut. */
static int value_with_others(const fr_backtest *b, ptrdiff_t day, ptrdiff_t last, state *s)
{
    fr_shared_days *shared = &s->shared;
    if (day >= shared->first + shared->count && !fr_share_days(shared, b, &s->book, s->places, day, last))
        return 0;
    fr_book *book = &s->book.book;
    const ptrdiff_t own = day - shared->first;
    memcpy(book->levels, shared->levels.data + own * book->factors, book->factors * sizeof(double));
    memcpy(s->book.values, shared->values.data + own * book->slots, book->slots * sizeof(double));
    book->elapsed = b->elapsed[day];
    const fr_matrix outcome = fr_replayed_from(&shared->outcomes, own, book->slots, b->rows[day] + b->horizon);
    for (ptrdiff_t slot = 0; slot < book->slots; slot++)
        b->pnl[day * book->slots + slot] = outcome.data[slot * outcome.across];
    return 1;
}

static int run_day(const fr_backtest *b, ptrdiff_t day, ptrdiff_t last, state *s)
{
    s->sharing = s->sharing && value_with_others(b, day, last, s);
    if (!s->sharing && !value_alone(b, day, s))
        return 0;
    fr_setting setting = {&s->book.book, s->book.values, s->places, b->history.dates, b->rows[day], {0}};
    for (ptrdiff_t which = 0; which < b->forecaster_count; which++) {
        const double began = seconds_now();
        if (s->sharing)
            setting.replayed = fr_replayed_from(s->shared.windows + which, day - s->shared.first, b->slot_count,
                                                setting.row + 1 - b->forecasters[which].model.window);
        if (!forecast(b, day, &setting, which, s))
            return 0;
        b->forecasters[which].seconds += seconds_now() - began;
    }
    return 1;
}

ptrdiff_t fr_run_days(const fr_backtest *backtest, ptrdiff_t first, ptrdiff_t last)
{
    state s = {.places = malloc((backtest->resolved->columns + 1) * sizeof *s.places),
               .cuts = calloc(backtest->forecaster_count * backtest->deep_count + 1, sizeof *s.cuts)};
    if (fr_open(&s.book, backtest->resolved, backtest->slot_count) && s.places && s.cuts && first < last &&
        run_day(backtest, first, last, &s)) {
        const int32_t *dates = backtest->history.dates;
        s.sharing = backtest->slot_count <= FR_BLOCK &&
                    fr_is_timeless(backtest->resolved, dates[backtest->rows[first]], dates[backtest->rows[last - 1]]);
        for (first++; first < last && run_day(backtest, first, last, &s);)
            first++;
    }
    fr_free_shared_days(&s.shared, backtest);
    fr_close(&s.book), fr_close(&s.spare);
    void *held[] = {s.places, s.cuts, s.workspace.data, s.sample.results.data, s.sample.scratch.data, s.sample.loadings.data};
    for (size_t i = 0; i < sizeof held / sizeof *held; i++)
        free(held[i]);
    return first;
}
