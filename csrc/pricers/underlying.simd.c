#include "pricers/underlying.h"

#include <stdlib.h>

#include "market/smile.h"
#include "market/vol_surface.h"

/* Today's point on a curve, with the arithmetic of `blended`. */
INLINE vec blended_today(const fr_book *book, fr_input curve, double years)
{
    if (!curve.count)
        return v_set(0.0);
    const fr_point p = fr_curve_at(curve, book->levels, years);
    return v_fma(v_set(book->levels[p.high] - book->levels[p.low]), v_set(p.weight), v_set(book->levels[p.low]));
}

double fr_forwards(const underlying *u, double years, vec *out)
{
    const fr_block *block = u->block;
    const fr_book *book = block->book;
    const fr_input *inputs = u->run->inputs;
    vec today;
    if (inputs[FORWARDS].count) {
        const blend price = blend_at(block, inputs[FORWARDS], years);
        for (int j = 0; j < block->vectors; j++)
            out[j] = blended(price, j);
        today = blended_today(book, inputs[FORWARDS], years);
    } else {
        const blend domestic = blend_at(block, inputs[DOMESTIC], years), foreign = blend_at(block, inputs[FOREIGN], years);
        const double paid = u->run->constants[DIVIDEND_YIELD];
        for (int j = 0; j < block->vectors; j++)
            out[j] = u->spot[j] * v_exp(years * (blended(domestic, j) - blended(foreign, j) - paid));
        const vec carry = blended_today(book, inputs[DOMESTIC], years) - blended_today(book, inputs[FOREIGN], years);
        today = fr_path_value(inputs[SPOT], book->levels) * v_exp(years * (carry - paid));
    }
    return LANE(today, 0);
}

void fr_set_expiry(underlying *u, double left)
{
    const fr_block *block = u->block;
    const fr_run *run = u->run;
    const int vectors = block->vectors, on_future = run->constants[ON_FUTURE] != 0;
    const blend rate = blend_at(block, run->inputs[DOMESTIC], left), yield = blend_at(block, run->inputs[FOREIGN], left);
    const blend vol = blend_at(block, run->inputs[VOL], left);
    row domestic, foreign;
    u->left = left;
    u->forward_today = fr_forwards(u, left + run->constants[LAG], u->forward);
    for (int j = 0; j < vectors; j++) {
        const vec spot = on_future ? u->forward[j] : u->spot[j];
        set_spot(u->market + j, v_select(v_less(v_set(0.0), spot), spot, v_set(NAN)));
        domestic[j] = left * blended(rate, j);
        foreign[j] = on_future ? domestic[j] : left * (blended(yield, j) + run->constants[DIVIDEND_YIELD]);
    }
    set_rates(u->market, vectors, domestic, foreign);
    for (int j = 0; j < vectors; j++)
        set_deviation(u->market + j, sqrt(left) * blended(vol, j));
}

void fr_surface_deviations(const underlying *u, double strike, vec *out)
{
    const int sticks = u->run->constants[STICKY_STRIKE] && is_assuming(u->run);
    row moneyness;
    for (int j = 0; j < u->block->vectors; j++)
        moneyness[j] = 100 * strike / (sticks ? v_set(u->forward_today) : u->forward[j]);
    surface_deviations(u->block, u->run->inputs[SURFACE], u->left, moneyness, out);
}

/* On an FX smile that is rebuilt about each scenario's forward. */
static void smile_deviations(const underlying *u, double strike, vec *out)
{
    const fr_run *run = u->run;
    const int vectors = u->block->vectors, mirrored = run->constants[MIRRORED] != 0;
    row inputs[FR_SMILE_INPUTS], found[FR_SMILE_OUTPUTS];
    const blend vol = blend_at(u->block, run->inputs[VOL], u->left);
    const blend reversal = blend_at(u->block, run->inputs[REVERSAL], u->left);
    const blend butterfly = blend_at(u->block, run->inputs[BUTTERFLY], u->left);
    const blend rate = blend_at(u->block, run->inputs[mirrored ? DOMESTIC : FOREIGN], u->left);
    for (int j = 0; j < vectors; j++) { /* with equal rates, the spot is the forward */
        inputs[FR_SIGN][j] = v_set(1.0);
        inputs[FR_SPOT][j] = mirrored ? 1.0 / u->forward[j] : u->forward[j];
        inputs[FR_STRIKE][j] = v_set(mirrored ? 1 / strike : strike);
        inputs[FR_EXPIRY][j] = v_set(u->left);
        inputs[FR_DOMESTIC][j] = inputs[FR_FOREIGN][j] = blended(rate, j) + run->constants[DIVIDEND_YIELD];
        inputs[FR_QUOTE][j] = blended(vol, j);
        inputs[FR_REVERSAL][j] = blended(reversal, j);
        inputs[FR_BUTTERFLY][j] = blended(butterfly, j);
    }
    fr_column columns[FR_SMILE_INPUTS];
    double *outputs[FR_SMILE_OUTPUTS];
    for (int k = 0; k < FR_SMILE_INPUTS; k++)
        columns[k] = (fr_column){(const double *)inputs[k], 1};
    for (int k = 0; k < FR_SMILE_OUTPUTS; k++)
        outputs[k] = (double *)found[k];
    fr_smiles(columns, vectors * LANES, (int)run->constants[CONVENTION], outputs);
    for (int j = 0; j < vectors; j++)
        out[j] = sqrt(u->left) * found[FR_VOL][j];
}

/* On an FX smile whose vols stick to strikes, as european.h describes. */
static void anchored_deviations(const underlying *u, const fr_anchor *anchor, vec *out)
{
    const blend vol = blend_at(u->block, u->run->inputs[VOL], u->left);
    const blend reversal = blend_at(u->block, u->run->inputs[REVERSAL], u->left);
    const blend butterfly = blend_at(u->block, u->run->inputs[BUTTERFLY], u->left);
    for (int j = 0; j < u->block->vectors; j++) {
        const pillars p = quoted(blended(vol, j), blended(reversal, j), blended(butterfly, j));
        const vec atm = p.deviation[1], put = v_log(p.deviation[0] / atm), call = v_log(p.deviation[2] / atm);
        const vec own = sqrt(u->left) * atm * v_exp(anchor->level + anchor->put * put + anchor->call * call);
        out[j] = v_select(positive(&p), own, v_set(NAN));
    }
}

void fr_set_strike_vol(underlying *u, const fr_leg *leg)
{
    row deviation;
    if (has_surface(u))
        fr_surface_deviations(u, leg->terms[STRIKE], deviation);
    else if (has_smile(u) && leg->prepared >= 0)
        anchored_deviations(u, (const fr_anchor *)u->run->prepared + leg->prepared, deviation);
    else if (has_smile(u))
        smile_deviations(u, leg->terms[STRIKE], deviation);
    else
        return;
    for (int j = 0; j < u->block->vectors; j++) /* a NaN must not pass for the least deviation */
        set_deviation(u->market + j, v_select(v_equal(deviation[j], deviation[j]), deviation[j], v_set(-1.0)));
}

int fr_prepare_underlying(const fr_book *book, fr_run *run, int flags, int anyway)
{
    const int sticks = run->constants[STICKY_STRIKE] != 0;
    if (flags & FR_MARKED)
        return FR_PREPARED;
    if (sticks && run->inputs[REVERSAL].count)
        return fr_prepare_anchors(book, run);
    if (!(anyway || (sticks && run->inputs[SURFACE].count)))
        return FR_PREPARED;
    return (run->prepared = malloc(1)) ? FR_PREPARED_ASSUMING : FR_PREPARED_NO_MEMORY;
}

int fr_underlying_reach(const fr_run *run, int input, double times[2])
{
    if (input == FORWARDS)
        times[0] += run->constants[LAG];
    if (input == FORWARDS || input == DOMESTIC || input == FOREIGN)
        times[1] += run->constants[LAG];
    return 1;
}

double fr_underlying_deviation(const fr_book *book, const fr_run *run, const fr_leg *leg)
{
    const double left = fr_remaining(book, leg->time);
    double vol = run->inputs[SURFACE].count ? INFINITY : fr_curve_at(run->inputs[VOL], book->levels, left).value;
    for (ptrdiff_t k = 0; k < run->inputs[SURFACE].count; k++)
        vol = fmin(vol, book->levels[run->inputs[SURFACE].nodes[k].factor]);
    return sqrt(left) * vol;
}
