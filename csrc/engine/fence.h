/* A test, far cheaper than a price, that a slot's P&L is above a bound.
 *
 * Options of one expiry, all bought or all sold, are worth a discount factor times a function of the
 * log-forward x and the vol. The fence steps across one of those two and rises along the other, in
 * which the value must be monotone: x for one option, and the vol for several. At each post between
 * steps, with the worst rate in a range, bisection finds a height above which the P&L is over the
 * bound. The fence is a parabola that clears them all.
 */
#ifndef FR_FENCE_H
#define FR_FENCE_H

#include "engine/block.h"

enum { POSTS = 32, HALVINGS = 9 };

/* The factors that an option reads: spot, and two tenors of each term structure. */
enum { SPOT, DOMESTIC, FOREIGN = DOMESTIC + 2, VOL = FOREIGN + 2, INPUTS = VOL + 2 };

typedef struct {
    double low, high;
} range;

/* x is its origin plus the inputs before VOL times their weights, with spot's logarithm for spot. The
 * vol is the same for the others. One comes out in steps from the first post, and the other as a
 * height, signed so that the slot gains as it rises. */
typedef struct {
    ptrdiff_t factor[INPUTS];
    double weight[INPUTS];
    double x_origin, vol_origin;
    int across_x;
    double curve[3]; /* NaN lets no scenario pass */
} fence;

/* Whether the scenarios in vector j are above the bound, if their factors are in range. */
INLINE vmask passes(const fence *f, int across_x, row *levels, const vec *log_spot, int j)
{
    vec x = v_fma(v_set(f->weight[SPOT]), log_spot[j], v_set(f->x_origin)), vol = v_set(f->vol_origin);
    UNROLLED for (int k = DOMESTIC; k < VOL; k++)
        x = v_fma(v_set(f->weight[k]), levels[f->factor[k]][j], x);
    UNROLLED for (int k = VOL; k < INPUTS; k++)
        vol = v_fma(v_set(f->weight[k]), levels[f->factor[k]][j], vol);
    return across_x ? v_less(POLYNOMIAL(x, f->curve), vol) : v_less(POLYNOMIAL(vol, f->curve), x);
}

static int can_fence(const fr_book *book, const fr_line *line)
{
    const fr_option *options = book->options + line->options.first;
    for (ptrdiff_t i = 1; i < line->options.count; i++)
        if (options[i].expiry != options->expiry || (options[i].quantity > 0) != (options->quantity > 0))
            return 0;
    return 1;
}

/* The values of a line whose options share a slot, in a block whose spot needs no conversion. */
INLINE const vec *priced(const fr_block *block, const fr_line *line)
{
    vec *values = values_of(block, block->book->options[line->options.first].slot);
    row ones;
    for (int j = 0; j < VECTORS; j++)
        ones[j] = v_set(1.0);
    memset(values, 0, block->vectors * sizeof *values);
    fr_add_options(block, line, ones);
    return values;
}

static void read_inputs(fence *f, int first, point p, double scale)
{
    f->factor[first] = p.low, f->weight[first] = scale * (1 - p.weight);
    f->factor[first + 1] = p.high, f->weight[first + 1] = scale * p.weight;
}

/* `sum` plus the weighted inputs from `first` to before `last`. */
static range with_inputs(range sum, const fence *f, const range *ranges, int first, int last)
{
    for (int k = first; k < last; k++) {
        double a = f->weight[k] * ranges[f->factor[k]].low, b = f->weight[k] * ranges[f->factor[k]].high;
        sum.low += a < b ? a : b, sum.high += a < b ? b : a;
    }
    return sum;
}

/* A parabola through three of the posts, raised until it is above both ends of each step along the
 * whole of it. No scenario has a height outside `reached`. */
static void clear_posts(const double *posts, range reached, double *curve)
{
    const int middle = POSTS / 2, apart = POSTS / 4;
    const double *at = posts + middle, slope = (at[apart] - at[-apart]) / (2 * apart);
    const double rounding = 1e-8 + 1e-6 * (reached.high - reached.low); /* in `passes` */
    curve[2] = (at[apart] + at[-apart] - 2 * at[0]) / (2 * apart * apart);
    curve[1] = slope - 2 * middle * curve[2];
    curve[0] = -INFINITY;
    for (int step = 0; step + 1 < POSTS; step++) {
        double height = posts[step] > posts[step + 1] ? posts[step] : posts[step + 1];
        height = height < reached.high ? height : reached.high;
        for (int end = step; height > reached.low - rounding && end <= step + 1; end++) {
            const double needed = height - end * (curve[1] + end * curve[2]);
            curve[0] = needed > curve[0] ? needed : curve[0];
        }
    }
    curve[0] += fabs(curve[2]) / 4 + rounding; /* the first is the most that it sags between posts */
}

/* How far the value may fall below what is worked out at the posts. Prices are within 1e-13 of the
 * greater of spot and strike; allow ten times that. Each unit held may also lose `dip`. */
static double allowance(const fr_book *book, const fr_line *line, double spot, double dip)
{
    double sum = 0;
    for (ptrdiff_t i = 0; i < line->options.count; i++) {
        const fr_option *option = book->options + line->options.first + i;
        sum += fabs(option->quantity) * (1e-12 * (option->strike + spot) + dip);
    }
    return sum;
}

/* For a line that can_fence and whose value must exceed `least`, with each factor in its range.
 * `trial` is a block to work in, with today's levels. */
static void build_fence(fence *f, fr_block trial, const fr_line *line, const range *ranges, double least)
{
    const fr_book *book = trial.book;
    const fr_option *option = book->options + line->options.first;
    const int bought = option->quantity > 0, across_x = f->across_x = line->options.count > 1;
    const double years = remaining(&trial, option->expiry);
    const point domestic = point_at(book, line->domestic, years), foreign = point_at(book, line->foreign, years);
    f->factor[SPOT] = book->nodes[line->spot.first].factor, f->weight[SPOT] = 1;
    read_inputs(f, DOMESTIC, domestic, 1.0);
    read_inputs(f, VOL, point_at(book, line->vol, years), 1.0);
    const range spot = ranges[f->factor[SPOT]], none = {0, 0};
    const range rates = with_inputs(none, f, ranges, DOMESTIC, FOREIGN), vols = with_inputs(none, f, ranges, VOL, INPUTS);
    read_inputs(f, DOMESTIC, domestic, years);
    read_inputs(f, FOREIGN, foreign, -years);
    const range x = with_inputs((range){log(spot.low), log(spot.high)}, f, ranges, DOMESTIC, VOL);

    const range across = across_x ? x : vols, along = across_x ? vols : x;
    const double up = (bought ? 1 : -1) * (across_x ? 1 : option->sign), rate = bought ? rates.high : rates.low;
    const range heights = up > 0 ? along : (range){-along.high, -along.low};
    const double step = (across.high - across.low + 1e-6) / (POSTS - 1);
    for (int k = 0; k < INPUTS; k++)
        f->weight[k] *= (k < VOL) == across_x ? 1 / step : up;
    f->x_origin = across_x ? -x.low / step : 0, f->vol_origin = across_x ? 0 : -vols.low / step;
    f->curve[0] = f->curve[1] = f->curve[2] = NAN;
    if (!(vols.low > 0 && isfinite(step) && isfinite(along.high - along.low)))
        return;

    /* Within a step the value is least at an end, but for bought options across x. Those are convex
     * in the forward F, and dip by at most gamma dF^2 / 8, with gamma under 0.4 / (F vol sqrt(years)). */
    const double dip = 0.05 * exp(x.high - rate * years) * pow(expm1(step), 2) / (vols.low * sqrt(years));
    least += allowance(book, line, spot.high, across_x && bought ? dip : 0);

    /* A post starts where no scenario reaches, and comes down only to where it has proved safe. */
    row *levels = trial.levels, places, posts;
    double stride = heights.high - heights.low + 1e-6, each[POSTS];
    trial.vectors = POSTS / LANES;
    for (int i = 0; i < POSTS; i++) {
        SCENARIO(places, i) = across.low + i * step;
        SCENARIO(posts, i) = heights.high + stride / 2;
        SCENARIO(levels[f->factor[DOMESTIC]], i) = SCENARIO(levels[f->factor[DOMESTIC + 1]], i) = rate;
    }
    for (int halving = 0; halving < HALVINGS; halving++, stride /= 2) {
        for (int j = 0; j < trial.vectors; j++) {
            const vec lower = up * (posts[j] - stride);
            levels[f->factor[SPOT]][j] = v_exp((across_x ? places[j] : lower) - (rate - foreign.today) * years);
            levels[f->factor[VOL]][j] = levels[f->factor[VOL + 1]][j] = across_x ? lower : places[j];
        }
        const vec *values = priced(&trial, line);
        for (int j = 0; j < trial.vectors; j++)
            posts[j] = v_select(v_less(v_set(least), values[j]), posts[j] - stride, posts[j]);
    }
    clear_posts(memcpy(each, posts, sizeof each), heights, f->curve);
}

#endif
