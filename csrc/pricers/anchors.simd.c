/* Vols that stick to strikes.
 *
 * An option keeps its vol on today's smile, times the relative changes of the three quoted vols,
 * interpolated by a parabola in the log of the strike.
 */
#include <stdlib.h>

#include "pricers/european.h"
#include "pricers/options.h"

/* Beyond three times a quoted strike's distance from the middle one, vols move as they do there. */
#define REACH 3.0

/* The inputs of fr_smiles for one option, on the pair as its smile is quoted. */
static void read_market(const fr_book *book, const fr_run *run, const fr_leg *leg, double (*inputs)[FR_BLOCK], int i)
{
    double curves[INPUTS];
    for (int k = DOMESTIC; k < INPUTS; k++)
        curves[k] = fr_curve_at(run->inputs[k], book->levels, leg->time).value;
    curves[FOREIGN] += run->constants[DIVIDEND_YIELD];
    const int mirrored = run->constants[MIRRORED] != 0;
    const double spot = fr_path_value(run->inputs[SPOT], book->levels), strike = leg->terms[STRIKE];
    inputs[FR_SIGN][i] = 1;
    inputs[FR_SPOT][i] = mirrored ? 1 / spot : spot;
    inputs[FR_STRIKE][i] = mirrored ? 1 / strike : strike;
    inputs[FR_EXPIRY][i] = leg->time;
    inputs[FR_DOMESTIC][i] = curves[mirrored ? FOREIGN : DOMESTIC];
    inputs[FR_FOREIGN][i] = curves[mirrored ? DOMESTIC : FOREIGN];
    inputs[FR_QUOTE][i] = curves[VOL];
    inputs[FR_REVERSAL][i] = curves[REVERSAL];
    inputs[FR_BUTTERFLY][i] = curves[BUTTERFLY];
}

static fr_anchor anchor_of(double (*inputs)[FR_BLOCK], double (*smile)[FR_BLOCK], int i)
{
    const double atm = inputs[FR_QUOTE][i], wings = atm + inputs[FR_BUTTERFLY][i];
    const double skew = inputs[FR_REVERSAL][i] / 2, middle = smile[FR_ATM_STRIKE][i];
    const double low = log(smile[FR_PUT_STRIKE][i] / middle), high = log(smile[FR_CALL_STRIKE][i] / middle);
    const double at = fmin(fmax(log(inputs[FR_STRIKE][i] / middle), REACH * low), REACH * high);
    const double put = at * (at - high) / (low * (low - high)), call = at * (at - low) / (high * (high - low));
    const double level = log(smile[FR_VOL][i] / atm) - put * log((wings - skew) / atm) - call * log((wings + skew) / atm);
    return (fr_anchor){level, put, call};
}

int fr_prepare_anchors(const fr_book *book, fr_run *run)
{
    fr_anchor *anchors = run->prepared = malloc(run->count * sizeof *anchors);
    if (!anchors)
        return FR_PREPARED_NO_MEMORY;
    double inputs[FR_SMILE_INPUTS][FR_BLOCK], smile[FR_SMILE_OUTPUTS][FR_BLOCK], *outputs[FR_SMILE_OUTPUTS];
    fr_column columns[FR_SMILE_INPUTS];
    for (int k = 0; k < FR_SMILE_INPUTS; k++)
        columns[k] = (fr_column){inputs[k], 1};
    for (int k = 0; k < FR_SMILE_OUTPUTS; k++)
        outputs[k] = smile[k];

    ptrdiff_t first = 0;
    while (first < run->count && run->legs[first].time == 0) /* these have no vol to speak of */
        first++;
    for (; first < run->count; first += FR_BLOCK) {
        const int count = (int)(run->count - first < FR_BLOCK ? run->count - first : FR_BLOCK);
        for (int i = 0; i < count; i++)
            read_market(book, run, run->legs + first + i, inputs, i);
        fr_smiles(columns, count, (int)run->constants[CONVENTION], outputs);
        for (int i = 0; i < count; i++) {
            anchors[first + i] = anchor_of(inputs, smile, i);
            run->legs[first + i].prepared = (int32_t)(first + i);
        }
    }
    return FR_PREPARED_ASSUMING;
}
