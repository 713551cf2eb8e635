#include "engine/scenarios.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "math/random.h"
#include "stats/covariance.h"

double *fr_reserve(fr_buffer *buffer, ptrdiff_t count)
{
    if (count >= buffer->room) {
        free(buffer->data);
        buffer->data = malloc((count + 1) * sizeof(double));
        buffer->room = buffer->data ? count + 1 : 0;
    }
    return buffer->data;
}

int fr_window(const fr_setting *s, const fr_changes *changes, ptrdiff_t row, ptrdiff_t count, fr_scenarios *out)
{
    const ptrdiff_t first = row + 1 - count - changes->first_row;
    if (first < 0 || first + count > changes->rows)
        return 0;
    *out = (fr_scenarios){{(double *)changes->moves + first, 1, changes->rows}, s->places, changes->growth + first};
    int finite = 1;
    for (ptrdiff_t factor = 0; !changes->complete && factor < s->book->factors; factor++)
        for (ptrdiff_t i = 0; i < count; i++)
            finite &= isfinite(out->moves.data[s->places[factor] * changes->rows + i]) != 0;
    return finite;
}

static ptrdiff_t revalue_room(const fr_book *book) { return fr_revalue_workspace(book->factors, book->slots, FR_BLOCK); }

/* Scenarios `first` to `first + count` of the sample. */
static fr_status revalue(const fr_setting *s, fr_scenarios scenarios, ptrdiff_t first, ptrdiff_t count,
                         const fr_sample *sample, double *workspace)
{
    const fr_matrix out = {sample->pnl + first, 1, sample->count};
    return fr_revalue(s->book, scenarios, count, s->values, out, workspace) ? FR_VALUED : FR_NOT_FINITE;
}

static fr_stream stream_of(const fr_setting *s, const fr_model *model, int part, fr_draw_kind kind)
{
    return fr_stream_of(model->seed, s->dates[s->row], part, kind);
}

static const double *weights_of(const fr_setting *s, const fr_model *model, double *room)
{
    if (!model->by_calendar)
        return model->weights;
    const int32_t *dates = s->dates + s->row + 1 - model->window;
    for (ptrdiff_t i = 0; i < model->window; i++)
        room[i] = dates[i] - dates[0] + 1;
    return room;
}

static void accumulate(const double *weights, ptrdiff_t n, double *cumulative)
{
    double sum = 0;
    for (ptrdiff_t i = 0; i < n; i++)
        cumulative[i] = sum += weights ? weights[i] : 1.0;
    for (ptrdiff_t i = 0; i < n; i++)
        cumulative[i] /= sum;
}

/* Each day of the window once. A bootstrap of single days counts how often it draws each. */
static fr_status replay(const fr_setting *s, const fr_model *model, fr_scenarios window, fr_sample *sample)
{
    const ptrdiff_t n = model->window;
    double *workspace = fr_reserve(&sample->scratch, revalue_room(s->book) + n + fr_tally_cells(n));
    if (!workspace)
        return FR_OUT_OF_MEMORY;
    if (model->kind == FR_BOOTSTRAP) {
        double *counts = sample->results.data;
        accumulate(sample->weights, n, workspace);
        memset(counts, 0, n * sizeof *counts);
        fr_tally(stream_of(s, model, 0, FR_TALLY), workspace, n, model->draws, counts, (ptrdiff_t *)(workspace + n));
        sample->weights = counts;
    }
    for (ptrdiff_t slot = 0; s->replayed.data && slot < s->book->slots; slot++)
        memcpy(sample->pnl + slot * n, s->replayed.data + slot * s->replayed.across, n * sizeof(double));
    return s->replayed.data ? FR_VALUED : revalue(s, window, 0, n, sample, workspace);
}

/* How many of the n ascending values are at most u. */
static ptrdiff_t count_up_to(const double *ascending, ptrdiff_t n, double u)
{
    ptrdiff_t low = 0;
    for (; n > 1; n -= n / 2)
        low += ascending[low + n / 2] <= u ? n / 2 : 0;
    return low + (ascending[low] <= u);
}

static fr_status bootstrap_paths(const fr_setting *s, const fr_model *model, fr_scenarios window, fr_sample *sample)
{
    const ptrdiff_t factors = s->book->factors, n = model->window;
    double *cumulative = fr_reserve(&sample->scratch, n + factors * FR_BLOCK + revalue_room(s->book));
    if (!cumulative)
        return FR_OUT_OF_MEMORY;
    double *moves = cumulative + n, *workspace = moves + factors * FR_BLOCK;
    accumulate(sample->weights, n, cumulative);
    sample->weights = NULL;
    fr_status status = FR_VALUED;
    for (ptrdiff_t first = 0; status == FR_VALUED && first < model->draws; first += FR_BLOCK) {
        const ptrdiff_t count = model->draws - first < FR_BLOCK ? model->draws - first : FR_BLOCK;
        memset(moves, 0, factors * FR_BLOCK * sizeof *moves);
        for (int day = 0; day < model->path_days; day++) {
            double u[FR_BLOCK];
            ptrdiff_t drawn[FR_BLOCK];
            fr_draw(stream_of(s, model, day, FR_UNIFORM), 0, first, count, 1, u, FR_BLOCK);
            for (ptrdiff_t i = 0; i < count; i++)
                drawn[i] = count_up_to(cumulative, n, u[i]);
            for (ptrdiff_t factor = 0; factor < factors; factor++) {
                const double *changes = window.moves.data + s->places[factor] * window.moves.across;
                for (ptrdiff_t i = 0; i < count; i++)
                    moves[factor * FR_BLOCK + i] += changes[drawn[i]];
            }
        }
        status = revalue(s, (fr_scenarios){{moves, 1, FR_BLOCK}, NULL, NULL}, first, count, sample, workspace);
    }
    return status;
}

/* Into the sample's `loadings`. Returns their rank, or -1 if there is no memory. */
static ptrdiff_t estimate(const fr_setting *s, const fr_model *model, fr_scenarios window, fr_sample *sample)
{
    const ptrdiff_t n = s->book->factors, days = model->window;
    double *scaled = fr_reserve(&sample->scratch, (days + 3) * n);
    if (!scaled)
        return -1;
    double *variances = scaled + days * n;
    for (ptrdiff_t factor = 0; factor < n; factor++)
        for (ptrdiff_t t = 0; t < days; t++)
            scaled[t * n + factor] = window.moves.data[s->places[factor] * window.moves.across + t];
    const ptrdiff_t most = fr_scale_window(scaled, days, n, model->estimator, model->weights, variances, variances + n);
    if (model->by_days) {
        double *transposed = fr_reserve(&sample->loadings, n * days);
        for (ptrdiff_t factor = 0; transposed && factor < n; factor++)
            for (ptrdiff_t t = 0; t < days; t++)
                transposed[factor * days + t] = scaled[t * n + factor];
        return transposed ? days : -1;
    }
    double *loadings = fr_reserve(&sample->loadings, n * most + fr_loadings_workspace(days, n, most));
    return loadings ? fr_loadings(scaled, variances, days, n, most, loadings, loadings + n * most) : -1;
}

/* Given each day's variance a sum of Student t days is normal, so one draw stands for a path. */
static void make_student(const fr_setting *s, const fr_model *model, ptrdiff_t first, ptrdiff_t count, double *moves)
{
    double variance[FR_BLOCK] = {0}, chi_square[FR_BLOCK];
    for (int day = 0; day < model->path_days; day++) {
        fr_draw_chi_square(stream_of(s, model, day, FR_CHI_SQUARE), first, count, model->dof, chi_square);
        for (ptrdiff_t i = 0; i < count; i++)
            variance[i] += (model->dof - 2) / chi_square[i];
    }
    for (ptrdiff_t i = 0; i < count; i++)
        variance[i] = sqrt(variance[i]);
    for (ptrdiff_t factor = 0; factor < s->book->factors; factor++)
        for (ptrdiff_t i = 0; i < count; i++)
            moves[factor * FR_BLOCK + i] *= variance[i];
}

/* Each block of moves is used as soon as it is drawn, and never leaves the cache. */
static fr_status monte_carlo(const fr_setting *s, const fr_model *model, fr_scenarios window, fr_sample *sample)
{
    const ptrdiff_t factors = s->book->factors, rank = estimate(s, model, window, sample);
    if (rank < 0 || !fr_reserve(&sample->scratch, factors * (FR_BLOCK + 1) + fr_correlated_workspace(rank) + revalue_room(s->book)))
        return FR_OUT_OF_MEMORY;
    double *loadings = sample->loadings.data, *drifts = sample->scratch.data, *moves = drifts + factors;
    double *workspace = moves + factors * FR_BLOCK;
    for (ptrdiff_t i = 0; i < factors * rank; i++)
        loadings[i] *= model->stretch;
    for (ptrdiff_t factor = 0; model->drift && factor < factors; factor++) {
        double sum = 0;
        for (ptrdiff_t t = 0; t < model->window; t++)
            sum += window.moves.data[s->places[factor] * window.moves.across + t];
        drifts[factor] = sum / model->window * model->path_days;
    }
    sample->weights = NULL;
    fr_status status = FR_VALUED;
    for (ptrdiff_t first = 0; status == FR_VALUED && first < model->draws; first += FR_BLOCK) {
        const ptrdiff_t count = model->draws - first < FR_BLOCK ? model->draws - first : FR_BLOCK;
        fr_draw_correlated(stream_of(s, model, 0, FR_NORMAL), first, count, loadings, factors, rank, moves, FR_BLOCK, workspace);
        if (model->dof)
            make_student(s, model, first, count, moves);
        for (ptrdiff_t factor = 0; model->drift && factor < factors; factor++)
            for (ptrdiff_t i = 0; i < count; i++)
                moves[factor * FR_BLOCK + i] += drifts[factor];
        status = revalue(s, (fr_scenarios){{moves, 1, FR_BLOCK}, NULL, NULL}, first, count, sample, workspace);
    }
    return status;
}

/* The carry already spans the horizon, so only the rest of the P&L is scaled. */
static fr_status scale(const fr_setting *s, double by, fr_sample *sample)
{
    const ptrdiff_t slots = s->book->slots;
    double *carry = fr_reserve(&sample->scratch, slots + revalue_room(s->book));
    if (!carry)
        return FR_OUT_OF_MEMORY;
    memset(carry, 0, slots * sizeof *carry);
    if (s->book->elapsed && !fr_revalue_still(s->book, s->values, carry, carry + slots))
        return FR_NOT_FINITE;
    for (ptrdiff_t slot = 0; slot < slots; slot++)
        for (double *pnl = sample->pnl + slot * sample->count, *end = pnl + sample->count; pnl < end; pnl++)
            *pnl = carry[slot] + by * (*pnl - carry[slot]);
    return FR_VALUED;
}

fr_status fr_simulate(const fr_setting *s, const fr_model *model, fr_sample *sample)
{
    fr_scenarios window;
    if (!fr_window(s, &model->changes, s->row, model->window, &window))
        return FR_LEVEL_MISSING;
    const int replays = fr_replays(model);
    sample->count = replays ? model->window : model->draws;
    if (!fr_reserve(&sample->results, model->window + s->book->slots * sample->count))
        return FR_OUT_OF_MEMORY;
    sample->weights = weights_of(s, model, sample->results.data);
    sample->pnl = sample->results.data + model->window;
    const fr_status status = replays                       ? replay(s, model, window, sample)
                             : model->kind == FR_BOOTSTRAP ? bootstrap_paths(s, model, window, sample)
                                                           : monte_carlo(s, model, window, sample);
    return status == FR_VALUED && model->scale != 1 ? scale(s, model->scale, sample) : status;
}
