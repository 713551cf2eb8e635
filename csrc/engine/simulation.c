/* Only the worst scenarios bear on VaR and ES. So a pilot, revalued in full, suggests a bound that
 * the tail lies under, and fr_screen revalues the other scenarios that might be under it. If too
 * few prove to be, the day is done again in full: the guess costs time, never accuracy. */
#include "engine/simulation.h"

#include <math.h>
#include <string.h>

enum { PILOT = 6 * FR_BLOCK, SAMPLE_DOUBLES = 3 };
_Static_assert(sizeof(fr_sample) <= SAMPLE_DOUBLES * sizeof(double), "samples live in the workspace");

static ptrdiff_t larger(ptrdiff_t a, ptrdiff_t b) { return a > b ? a : b; }

/* The doubles between two slots' P&L: whole cache lines. */
static ptrdiff_t spacing(ptrdiff_t scenarios) { return (scenarios + 7) / 8 * 8; }

ptrdiff_t fr_simulation_workspace(const fr_day *day, ptrdiff_t scenarios)
{
    const fr_book *book = day->book;
    ptrdiff_t in_full = book->factors * FR_BLOCK + larger((day->columns + 2) * FR_BLOCK, fr_revalue_workspace(book));
    ptrdiff_t scratch = larger(larger(in_full, fr_screen_workspace(day)), fr_tails_workspace(scenarios));
    return 8 + book->slots * (SAMPLE_DOUBLES + spacing(scenarios)) + scratch;
}

/* Whether the book is as fr_screen needs it. `seen` has room for a number for each slot. */
static int can_screen(const fr_book *book, double *seen)
{
    const fr_line *line = book->lines;
    if (book->line_count != 1 || line->flows.count || line->reversal.count || line->to_base.count ||
        !line->domestic.count || !line->foreign.count || line->spot.count != 1)
        return 0;
    const fr_node spot = book->nodes[line->spot.first];
    if (spot.at < 0 || !book->logarithmic[spot.factor])
        return 0;
    const fr_option *options = book->options + line->options.first;
    ptrdiff_t runs = 0;
    memset(seen, 0, book->slots * sizeof *seen);
    for (ptrdiff_t i = 0; i < line->options.count; i++)
        if (i == 0 || options[i].slot != options[i - 1].slot) {
            if (seen[options[i].slot]++)
                return 0;
            runs++;
        }
    return runs == book->slots;
}

/* Each block of moves is used as soon as it is drawn, and never leaves the cache. */
static int revalue_in_full(const fr_day *day, ptrdiff_t scenarios, fr_matrix pnl, double *workspace)
{
    const fr_book *book = day->book;
    double *moves = workspace, *scratch = moves + book->factors * FR_BLOCK;
    for (ptrdiff_t first = 0; first < scenarios; first += FR_BLOCK) {
        ptrdiff_t count = scenarios - first < FR_BLOCK ? scenarios - first : FR_BLOCK;
        fr_matrix from = {moves, 1, FR_BLOCK}, to = {pnl.data + first, 1, pnl.across};
        fr_draw_correlated(day->stream, first, count, day->moves, book->factors, day->columns, moves, FR_BLOCK, scratch);
        if (!fr_revalue(book, from, count, day->elapsed, day->offsets, to, scratch))
            return 0;
    }
    return 1;
}

/* VaRs and ESs of all the scenarios, if enough of the sample is under its bound to tell. */
static int read_tails(const fr_sample *sample, ptrdiff_t scenarios, fr_levels levels, double *out, double *worst)
{
    ptrdiff_t count = fr_keep_up_to(sample->bound, sample->pnl, sample->count, worst);
    for (ptrdiff_t level = 0; level < levels.count; level++) {
        const fr_cut cut = fr_cut_at(levels.confidence[level], scenarios, 0);
        if (count < cut.needed)
            return 0;
        fr_keep_worst(worst, count, cut.rank);
        fr_read_tail(worst, &cut, out + level, out + levels.count + level);
        count = cut.needed;
    }
    return 1;
}

ptrdiff_t fr_simulate(const fr_day *day, ptrdiff_t scenarios, fr_levels levels, double *out, double *workspace)
{
    const ptrdiff_t slots = day->book->slots, width = 2 * levels.count;
    fr_sample *samples = (fr_sample *)workspace;
    const uintptr_t after = (uintptr_t)(workspace + slots * SAMPLE_DOUBLES);
    const fr_matrix pnl = {(double *)((after + 63) & ~(uintptr_t)63), 1, spacing(scenarios)};
    double *scratch = pnl.data + slots * pnl.across;
    const double expected = (1 - levels.confidence[0]) * PILOT;
    const ptrdiff_t rank = (ptrdiff_t)(expected + 3 * sqrt(expected) + 2);
    ptrdiff_t values = 0;

    if (scenarios >= 3 * PILOT && rank < PILOT / 4 && can_screen(day->book, scratch)) {
        if (!revalue_in_full(day, PILOT, pnl, scratch))
            return 0;
        for (ptrdiff_t slot = 0; slot < slots; slot++) {
            double *own = pnl.data + slot * pnl.across;
            fr_keep_worst(memcpy(scratch, own, PILOT * sizeof *own), PILOT, rank);
            samples[slot] = (fr_sample){own, PILOT, scratch[rank]};
        }
        if (!fr_screen(day, PILOT, scenarios, samples, scratch))
            return 0;
        int enough = 1;
        for (ptrdiff_t slot = 0; slot < slots; slot++) {
            enough &= read_tails(samples + slot, scenarios, levels, out + slot * width, scratch);
            values += samples[slot].count;
        }
        if (enough)
            return values;
    }

    if (!revalue_in_full(day, scenarios, pnl, scratch))
        return 0;
    for (ptrdiff_t slot = 0; slot < slots; slot++, out += width)
        if (!isfinite(fr_tails(pnl.data + slot * pnl.across, scenarios, levels, out, out + levels.count, scratch)))
            return 0;
    return values + slots * scenarios;
}
