/* European options on a swap whose par rate is normally distributed.
 *
 * With A the value of the fixed leg at a rate of 1 and V that of the floating leg, a payer's option
 * is worth Bachelier's formula on the gain V - K A with the deviation A vol sqrt(T). A and V are
 * worked out once for all the strikes on one swap.
 */
#include "market/accrual.h"
#include "pricers/bachelier.h"

/* A leg's swap is the PERIODS rows of the constants from row FIRST on, in the order of payment. It
 * starts LAG years after the expiry. */
enum { FIRST, PERIODS, LAG, TENOR, STRIKE, SIGN, TERMS };

/* Times are in years from the swap's start. A fixed period has an accrual, and a floating one a length. */
typedef struct {
    double start, end, payment, accrual;
} period;

static const period *periods_of(const fr_run *run, const fr_leg *leg)
{
    return (const period *)run->constants + (ptrdiff_t)leg->terms[FIRST];
}

INLINE void value_legs(const fr_block *block, const fr_run *run, const fr_leg *leg, vec *annuity, vec *floating)
{
    const int vectors = block->vectors;
    const double left = fr_remaining(block->book, leg->time) + leg->terms[LAG];
    const period *first = periods_of(run, leg);
    row discount, growth;
    for (int j = 0; j < vectors; j++)
        annuity[j] = floating[j] = v_set(0.0);
    for (const period *p = first; p < first + (ptrdiff_t)leg->terms[PERIODS]; p++) {
        if (p == first || p->payment != p[-1].payment)
            discount_row(block, run->inputs[DISCOUNT], left + p->payment, discount);
        if (p->end > p->start) {
            growth_row(block, run->inputs[PROJECTION], left + p->start, left + p->end, growth);
            for (int j = 0; j < vectors; j++)
                floating[j] = v_fma(growth[j] - 1.0, discount[j], floating[j]);
        } else {
            for (int j = 0; j < vectors; j++)
                annuity[j] = v_fma(v_set(p->accrual), discount[j], annuity[j]);
        }
    }
}

static void add(fr_block *block, const fr_run *run)
{
    const int vectors = block->vectors;
    row annuity, floating, deviation, gain, price;
    for (const fr_leg *leg = run->legs, *end = leg + run->count; leg < end;) {
        const double left = fr_remaining(block->book, leg->time), root = sqrt(left);
        value_legs(block, run, leg, annuity, floating);
        read_surface(block, run->inputs[VOLS], left, leg->terms[TENOR], deviation);
        for (int j = 0; j < vectors; j++)
            deviation[j] *= root * annuity[j];

        for (const fr_leg *swap_end = after_alike(leg, end, STRIKE), *after; leg < swap_end; leg = after) {
            for (int j = 0; j < vectors; j++)
                gain[j] = leg->terms[SIGN] * (floating[j] - leg->terms[STRIKE] * annuity[j]);
            price_bachelier(gain, deviation, vectors, price);
            for (int j = 0; j < vectors; j++)
                price[j] *= block->to_base[j];
            add_to_slots(block, leg, after = after_alike(leg, swap_end, TERMS), price);
        }
    }
}

static int reach(const fr_run *run, int input, double times[2])
{
    for (const fr_leg *leg = run->legs; input != VOLS && leg < run->legs + run->count; leg++)
        times[1] = fmax(times[1], leg->time + leg->terms[LAG] + periods_of(run, leg)[(ptrdiff_t)leg->terms[PERIODS] - 1].payment);
    return 1;
}

/* A bump of one zero rate moves a forward rate by up to its years times as much. */
static double deviation(const fr_book *book, const fr_run *run, const fr_leg *leg)
{
    const double left = fr_remaining(book, leg->time);
    return fr_surface_value(run->inputs[VOLS], book->levels, left, leg->terms[TENOR]) * sqrt(left) / fmax(left, 1);
}

const fr_pricer FR_DISPATCH(fr_swaption) = {
    .name = "swaption", .inputs = "pccs", .constants = FR_ANY_NUMBER, .terms = TERMS, .contract_terms = TERMS,
    .cost = 20, .add = add, .reach = reach, .deviation = deviation};
