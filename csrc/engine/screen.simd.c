/* Revaluing only the scenarios that may be in a slot's tail.
 *
 * Scenarios that do not pass a slot's fence, or that take a factor out of the range for which it
 * holds, queue up until they fill a block. A slot that can have no fence is revalued in full.
 */
#include "engine/fence.h"
#include "engine/simulation.h"

#define REACH 3.75 /* of a factor's range, in standard deviations */

enum { WORDS = FR_BLOCK / 64, VECTORS_A_WORD = 64 / LANES };

/* A set of a block's scenarios. */
typedef struct {
    uint64_t words[WORDS];
} subset;

typedef struct {
    fr_line line; /* with the slot's options alone */
    fr_sample *sample;
    double offset;
    vbits *bad;
    int fenced;
    fence fence;
    fr_block queue;
    int waiting;
} gate;

_Static_assert(sizeof(gate) <= sizeof(row), "a gate has a row of the workspace");

static subset first_scenarios(int count)
{
    subset s = {{0}};
    for (int word = 0; word < WORDS && count > 0; word++, count -= 64)
        s.words[word] = count >= 64 ? UINT64_MAX : (UINT64_C(1) << count) - 1;
    return s;
}

static range range_of(const fr_day *day, ptrdiff_t factor)
{
    const double *weights = day->moves + factor * day->columns, level = day->book->levels[factor];
    double variance = 0;
    for (ptrdiff_t k = 0; k < day->columns; k++)
        variance += weights[k] * weights[k];
    const double reach = REACH * sqrt(variance);
    if (day->book->logarithmic[factor])
        return (range){level * exp(-reach), level * exp(reach)};
    return (range){level - reach, level + reach};
}

static void add_strays(subset *strays, const vec *levels, range allowed)
{
    const vec least = v_set(allowed.low), most = v_set(allowed.high);
    vec low[2] = {least, least}, high[2] = {most, most};
    UNROLLED for (int j = 0; j < VECTORS; j++)
        low[j % 2] = v_min(levels[j], low[j % 2]), high[j % 2] = v_max(levels[j], high[j % 2]);
    if (!v_any(v_less(v_min(low[0], low[1]), least) | v_less(most, v_max(high[0], high[1]))))
        return;
    for (int j = 0; j < VECTORS; j++) {
        const uint64_t outside = v_lanes(v_less(levels[j], least) | v_less(most, levels[j]));
        strays->words[j / VECTORS_A_WORD] |= outside << j % VECTORS_A_WORD * LANES;
    }
}

/* Revalue the first `count` scenarios of a block, and add them to the sample. */
static void record(gate *g, fr_block block, int count)
{
    block.vectors = (count + LANES - 1) / LANES;
    const vec *values = priced(&block, &g->line);
    double *pnl = g->sample->pnl + g->sample->count;
    vbits bad = {0};
    for (int i = 0; i < count; i += LANES) {
        v_store_some(pnl + i, values[i / LANES] - g->offset, count - i);
        bad |= blemish(v_load_some(pnl + i, 1, count - i, 0.0));
    }
    g->sample->count += count;
    *g->bad |= bad;
}

/* Queue the scenarios `present` that are strays or do not pass the fence. */
INLINE void sift(gate *g, int across_x, row *levels, const vec *log_spot, subset strays, subset present)
{
    const fence f = g->fence;
    row *queue = g->queue.levels;
    int waiting = g->waiting;
    for (int word = 0; word < WORDS; word++) {
        uint64_t passed = 0;
        UNROLLED for (int j = 0; j < VECTORS_A_WORD; j++)
            passed |= v_lanes(passes(&f, across_x, levels, log_spot, word * VECTORS_A_WORD + j)) << j * LANES;
        for (uint64_t bits = (~passed | strays.words[word]) & present.words[word]; bits; bits &= bits - 1) {
            const int i = 64 * word + lowest_bit(bits);
            UNROLLED for (int k = 0; k < INPUTS; k++)
                memcpy((double *)queue[f.factor[k]] + waiting, (double *)levels[f.factor[k]] + i, sizeof(double));
            if (++waiting == FR_BLOCK) {
                record(g, g->queue, FR_BLOCK);
                waiting = 0;
            }
        }
    }
    g->waiting = waiting;
}

static void raise_fence(gate *g, const range *ranges)
{
    const fr_book *book = g->queue.book;
    for (ptrdiff_t factor = 0; factor < book->factors; factor++)
        for (int j = 0; j < VECTORS; j++)
            g->queue.levels[factor][j] = v_set(book->levels[factor]);
    build_fence(&g->fence, g->queue, &g->line, ranges, g->sample->bound + g->offset);
}

int fr_screen(const fr_day *day, ptrdiff_t first, ptrdiff_t last, fr_sample *samples, double *workspace)
{
    const fr_book *book = day->book;
    const ptrdiff_t factors = book->factors, slots = book->slots, spot = book->nodes[book->lines->spot.first].factor;
    row *levels = aligned_rows(workspace), *values = levels + factors, *queues = values + slots;
    gate *gates = (gate *)(queues + slots * factors);
    range *ranges = (range *)(gates + slots);
    double *scratch = (double *)(ranges + factors);
    const fr_block block = {book, VECTORS, day->elapsed, levels, *values};
    vbits bad = {0};

    for (ptrdiff_t factor = 0; factor < factors; factor++)
        ranges[factor] = range_of(day, factor);
    const fr_span all = book->lines->options;
    for (ptrdiff_t i = all.first; i < all.first + all.count;) {
        const ptrdiff_t slot = book->options[i].slot;
        gate *g = gates + slot;
        *g = (gate){*book->lines, samples + slot, day->offsets[slot], &bad, .queue = block};
        g->queue.levels = queues + slot * factors;
        for (g->line.options = (fr_span){i, 0}; i < all.first + all.count && book->options[i].slot == slot; i++)
            g->line.options.count++;
        if ((g->fenced = can_fence(book, &g->line)))
            raise_fence(g, ranges);
    }

    for (const double today = log(book->levels[spot]); first < last; first += FR_BLOCK) {
        const int count = last - first < FR_BLOCK ? (int)(last - first) : FR_BLOCK;
        fr_draw_correlated(day->stream, first, FR_BLOCK, day->moves, factors, day->columns, (double *)levels, FR_BLOCK, scratch);
        row log_spot;
        for (int j = 0; j < VECTORS; j++)
            log_spot[j] = today + levels[spot][j];
        subset strays = {{0}}, present = first_scenarios(count);
        for (ptrdiff_t factor = 0; factor < factors; factor++) {
            moves_to_levels(&block, factor);
            add_strays(&strays, levels[factor], ranges[factor]);
        }
        for (gate *g = gates; g < gates + slots; g++)
            if (!g->fenced)
                record(g, block, count);
            else if (g->fence.across_x)
                sift(g, 1, levels, log_spot, strays, present);
            else
                sift(g, 0, levels, log_spot, strays, present);
    }
    for (gate *g = gates; g < gates + slots; g++)
        if (g->waiting)
            record(g, g->queue, g->waiting);
    return unblemished(bad);
}
