/* What one unit grows to over a period at an index's rate, in each scenario of a block.
 *
 * That is P(start) / P(end) on the index's curve, for a term rate and for a compounded overnight
 * one alike. Once an overnight period has begun, its fixings so far stand for the part that is past.
 * If a scenario ages a period past its start, a term rate is that of an equal period from the
 * horizon, and the overnight rates on the way are the short end of the scenario's curve.
 */
#ifndef FR_ACCRUAL_H
#define FR_ACCRUAL_H

#include "engine/block.h"
#include "math/rows.h"

enum { TO_BASE, DISCOUNT, PROJECTION, VOLS };

/* The first terms of a leg that accrues: days from its payment to its period's start and end, and
 * the compounded index at that start. */
enum { START, END, BASE };

/* Constants. An overnight index has two more for each day from FIRST_DAY on: the compounded index
 * on the first business day from then, and the days until that. */
enum { OVERNIGHT, FIRST_DAY, HISTORY };

#define DAY (1.0 / 365)

/* A point on a curve, as weights that give -rate * years. */
typedef struct {
    const vec *low, *high;
    double low_weight, high_weight;
} log_discount;

INLINE log_discount log_discount_at(const fr_block *block, fr_input curve, double years)
{
    const blend rate = blend_at(block, curve, years);
    return (log_discount){rate.low, rate.high, -years * (1 - rate.weight), -years * rate.weight};
}

INLINE vec log_discounted(log_discount d, int j) { return v_fma(v_set(d.low_weight), d.low[j], d.high_weight * d.high[j]); }

/* exp of a row, in place, which is quicker if all of it is near zero. Both ways give the same bits. */
INLINE void exp_of(vec *x, int vectors, vec widest)
{
    if (v_any(v_less(v_set(NEAR_ZERO), widest)))
        exp_row(x, vectors);
    else
        for (int j = 0; j < vectors; j++)
            x[j] = v_exp_near_zero(x[j]);
}

INLINE void discount_row(const fr_block *block, fr_input curve, double years, vec *restrict out)
{
    const log_discount d = log_discount_at(block, curve, years);
    vec widest = v_set(0.0);
    for (int j = 0; j < block->vectors; j++)
        widest = v_max(widest, v_abs(out[j] = log_discounted(d, j)));
    exp_of(out, block->vectors, widest);
}

/* P(start) / P(end). */
INLINE void growth_row(const fr_block *block, fr_input curve, double start, double end, vec *restrict out)
{
    const log_discount from = log_discount_at(block, curve, start), to = log_discount_at(block, curve, end);
    vec widest = v_set(0.0);
    for (int j = 0; j < block->vectors; j++)
        widest = v_max(widest, v_abs(out[j] = log_discounted(from, j) - log_discounted(to, j)));
    exp_of(out, block->vectors, widest);
}

/* The years until the part of a leg's period that is not yet fixed starts and ends. Returns what one
 * unit has grown to by then. */
static inline double period_ahead(const fr_book *book, const fr_run *run, const fr_leg *leg, double *start, double *end)
{
    *start = leg->time + leg->terms[START] * DAY, *end = leg->time + leg->terms[END] * DAY;
    if (!run->constants[OVERNIGHT] || *start >= -DAY / 2)
        return 1;
    const double *today = run->constants + HISTORY + 2 * (book->day - (ptrdiff_t)run->constants[FIRST_DAY]);
    *start = today[1] * DAY;
    return today[0] / leg->terms[BASE];
}

/* The interest that one unit earns over a leg's period. */
INLINE void interest_row(const fr_block *block, const fr_run *run, const fr_leg *leg, vec *restrict out)
{
    const fr_book *book = block->book;
    const fr_input curve = run->inputs[PROJECTION];
    double start, end;
    const double so_far = period_ahead(book, run, leg, &start, &end);
    if (run->constants[OVERNIGHT]) {
        growth_row(block, curve, fr_remaining(book, start), fr_remaining(book, end), out);
        if (book->elapsed > start) {
            const blend overnight = blend_at(block, curve, 0.0);
            for (int j = 0; j < block->vectors; j++)
                out[j] *= v_exp((fmin(book->elapsed, end) - start) * blended(overnight, j));
        }
    } else {
        const double passed = fmin(book->elapsed, fmin(start, end));
        growth_row(block, curve, start - passed, end - passed, out);
    }
    for (int j = 0; j < block->vectors; j++)
        out[j] = v_fma(out[j], v_set(so_far), v_set(-1.0));
}

/* The first and last times of the periods of a run's legs. */
static inline void reach_of_periods(const fr_run *run, double times[2])
{
    times[0] = INFINITY, times[1] = 0;
    for (const fr_leg *leg = run->legs; leg < run->legs + run->count; leg++) {
        const int forward = leg->terms[START] < leg->terms[END];
        const double first = leg->time + leg->terms[forward ? START : END] * DAY;
        const double last = leg->time + leg->terms[forward ? END : START] * DAY;
        times[0] = first < times[0] ? first : times[0], times[1] = last > times[1] ? last : times[1];
    }
}

/* The leg after those that share the first one's time and its first `terms` terms. */
INLINE const fr_leg *after_alike(const fr_leg *first, const fr_leg *end, int terms)
{
    const fr_leg *leg = first + 1;
    for (; leg < end && leg->time == first->time; leg++)
        for (int k = 0; k < terms; k++)
            if (leg->terms[k] != first->terms[k])
                return leg;
    return leg;
}

/* The value in the base currency of one unit that is paid when a leg is due. */
INLINE void payment_row(const fr_block *block, const fr_run *run, const fr_leg *leg, vec *restrict out)
{
    discount_row(block, run->inputs[DISCOUNT], fr_remaining(block->book, leg->time), out);
    for (int j = 0; j < block->vectors; j++)
        out[j] *= block->to_base[j];
}

#endif
