/* Futures on rates and bonds. A leg is the change from today's market in P(start) / P(end) on one
 * curve: the growth over a period, or the forward price at `end` of 1 that is paid at `start`. It is
 * settled daily, so it is worth 0 today and its changes are not discounted.
 *
 * Terms and constants are those of a leg that accrues, and it is due on the contract's last day. The
 * part of an overnight period that a scenario ages past grows at the curve's shortest rate.
 */
#include "market/accrual.h"

enum { CURVE = TO_BASE + 1 };
enum { TERMS = BASE + 1 };

/* Today's rate, with the very bits of a scenario in which nothing moves. */
INLINE vec unmoved(const fr_block *block, fr_input curve, double years)
{
    const fr_point p = fr_curve_at(curve, block->book->levels, years);
    const vec low = v_set(block->book->levels[p.low]), high = v_set(block->book->levels[p.high]);
    return v_fma(high - low, v_set(p.weight), low);
}

static void add(fr_block *block, const fr_run *run)
{
    const fr_input curve = run->inputs[CURVE];
    row price;
    for (const fr_leg *leg = run->legs, *last = leg + run->count, *after; leg < last; leg = after) {
        double start, end;
        const double so_far = period_ahead(block->book, run, leg, &start, &end);
        const double passed = fmin(block->book->elapsed, leg->time), from = start - passed, to = end - passed;
        const blend early = blend_at(block, curve, from), late = blend_at(block, curve, to);
        const vec today = v_exp(end * unmoved(block, curve, end) - start * unmoved(block, curve, start));
        for (int j = 0; j < block->vectors; j++)
            price[j] = so_far * (v_exp(to * blended(late, j) - from * blended(early, j)) - today) * block->to_base[j];
        add_to_slots(block, leg, after = after_alike(leg, last, TERMS), price);
    }
}

static int reach(const fr_run *run, int input, double times[2])
{
    (void)input;
    reach_of_periods(run, times);
    return 1;
}

const fr_pricer FR_DISPATCH(fr_margined) = {
    .name = "margined", .inputs = "pc", .constants = FR_ANY_NUMBER, .terms = TERMS, .contract_terms = TERMS,
    .cost = 2, .add = add, .reach = reach};
