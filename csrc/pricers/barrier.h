/* Options with one barrier, two or none, watched continuously: calls, puts, digitals and touches.
 *
 * Let y = ln(S_T / S), with mean m and deviation s. On the paths that touch no barrier, y has the
 * density
 *
 *     sum over images c of  +- exp(m c / s^2) phi((y - c - m) / s) / s,
 *
 * where the images are 0 and its repeated reflections in the barriers, each of which flips the sign.
 * One barrier gives Reiner and Rubinstein's formulas (1991), and two Ikeda and Kunitomo's (1992).
 * An image's weight can overflow where its normal tail underflows, so their exponents are added:
 *
 *     m c / s^2 - (y - c - m)^2 / (2 s^2) = -((y - m)^2 + c (c - 2 y)) / (2 s^2).
 *
 * The work is in short loops over the row, because the CPU can overlap more of their iterations.
 */
#ifndef FR_BARRIER_H
#define FR_BARRIER_H

#include "pricers/first_passage.h"

/* One end of a payoff's range under one image. `cash` and `asset` start as its distances from the
 * image's mean, in deviations, with each as numeraire; `bell` starts as the exponent above. */
typedef struct {
    vec cash[ROW_VECTORS], asset[ROW_VECTORS], bell[ROW_VECTORS];
} payoff_end;

INLINE void place_end(payoff_end *end, int j, const lognormal *m, price_level at, vec image)
{
    vec y = at.log - m->log_spot, gap = y - m->drift;
    end->cash[j] = (gap - image) * m->inverse;
    end->asset[j] = end->cash[j] - m->deviation;
    vec exponent = -0.5 * m->inverse * m->inverse * v_fma(gap, gap, image * (image - 2.0 * y));
    end->bell[j] = v_where(level_exists(at), exponent);
}

INLINE void find_tails(payoff_end *end, int vectors)
{
    exp_row(end->bell, vectors);
    signed_mills_row(end->cash, vectors);
    signed_mills_row(end->asset, vectors);
}

/* The payoff's undiscounted value in the normal tail beyond an end; negative for a lower tail. */
INLINE vec tail_value(const payoff_end *end, int j, const linear_payoff *p, price_level at)
{
    return v_where(level_exists(at), end->bell[j] * v_fma(p->asset * at.level, end->asset[j], p->cash * end->cash[j]));
}

INLINE vmask signs_differ(vec a, vec b) { return (vmask){0} - ((v_bits(a) ^ v_bits(b)) >> 63); }

/* The payoff's value under the whole of an image's mass, where the mean lies between its ends. */
INLINE vec mass_value(const payoff_end *from, const payoff_end *to, int j, const lognormal *m,
                      const linear_payoff *p, vec image)
{
    vmask cash_inside = signs_differ(from->cash[j], to->cash[j]);
    vmask asset_inside = signs_differ(from->asset[j], to->asset[j]);
    vec cash = p->cash * m->cash, asset = p->asset * m->asset;
    if (v_any((cash_inside | asset_inside) & ~v_equal(image, v_set(0.0)))) {
        vec log_weight = m->drift * image * m->inverse * m->inverse;
        cash *= v_exp(log_weight);
        asset *= v_exp(log_weight + image);
    }
    return v_where(cash_inside, cash) + v_where(asset_inside, asset);
}

/* Add `sign` times the present value of a payoff under one image's density, in the `live` lanes. */
static void add_image(const barrier_row *b, payoff_part part, const vec *image, double sign,
                      const vmask *live, vec *restrict values)
{
    const int vectors = b->vectors;
    vmask any_live = {0}, any_range = {0}, any_from = {0}, any_to = {0};
    for (int j = 0; j < vectors; j++)
        any_live |= live[j];
    for (int j = 0; j < (b->step ? vectors : 1); j++) {
        const linear_payoff *p = b->terms[j].parts + part;
        any_range |= v_less(p->from.log, p->to.log);
        any_from |= level_exists(p->from);
        any_to |= level_exists(p->to);
    }
    if (!v_any(any_live & any_range))
        return;

    const int has_from = v_any(any_from), has_to = v_any(any_to);
    payoff_end from, to;
    vec mass[ROW_VECTORS];
    for (int j = 0; j < vectors; j++) {
        const linear_payoff *p = terms_at(b, j)->parts + part;
        from.cash[j] = from.asset[j] = v_set(-1.0);
        to.cash[j] = to.asset[j] = v_set(1.0);
        if (has_from)
            place_end(&from, j, b->market + j, p->from, image[j]);
        if (has_to)
            place_end(&to, j, b->market + j, p->to, image[j]);
        mass[j] = mass_value(&from, &to, j, b->market + j, p, image[j]);
    }
    if (has_from)
        find_tails(&from, vectors);
    if (has_to)
        find_tails(&to, vectors);
    for (int j = 0; j < vectors; j++) {
        const linear_payoff *p = terms_at(b, j)->parts + part;
        vec tails = has_from ? tail_value(&from, j, p, p->from) : v_set(0.0);
        if (has_to)
            tails -= tail_value(&to, j, p, p->to);
        vec value = v_fma(b->market[j].cash, tails, mass[j]);
        values[j] += v_where(live[j] & v_less(p->from.log, p->to.log), sign * value);
    }
}

/* Add the present value of a payoff, whatever the path. */
static inline void add_european(const barrier_row *b, payoff_part part, const vmask *live, vec *values)
{
    static const vec NO_IMAGE[ROW_VECTORS];
    add_image(b, part, NO_IMAGE, 1.0, live, values);
}

/* Take off the present value of a payoff between the barriers on the paths that touch one. */
static void subtract_touched(const barrier_row *b, payoff_part part, const vmask *live, vec *values)
{
    for (int second = 0; second < 2; second++) {
        vec image[ROW_VECTORS];
        vmask active[ROW_VECTORS], any = {0};
        for (int j = 0; j < b->vectors; j++)
            any |= active[j] = live[j] & has_barrier(terms_at(b, j), second);
        for (int n = 1; v_any(any); n++) {
            for (int j = 0; j < b->vectors; j++) {
                const barrier_terms *c = terms_at(b, j);
                vec stride = v_select(is_lower(c, second), -c->width, c->width);
                image[j] = n % 2 ? 2.0 * move_to_barrier(b->market + j, c, second) + (n - 1.0) * stride
                                 : (double)n * stride;
            }
            add_image(b, part, image, n % 2 ? -1.0 : 1.0, active, values);
            any = (vmask){0};
            for (int j = 0; j < b->vectors; j++)
                any |= active[j] &= v_less((double)n * terms_at(b, j)->width, IMAGE_REACH * b->market[j].deviation);
        }
    }
}

INLINE vmask may_survive(const lognormal *m, const barrier_terms *c)
{
    return ~v_less(SURE_EXIT * c->width, m->deviation);
}

/* Add the present value of a payoff between the barriers on the paths that touch neither. */
static inline void add_untouched(const barrier_row *b, payoff_part part, const vmask *live, vec *values)
{
    vmask open[ROW_VECTORS] = {0};
    for (int j = 0; j < b->vectors; j++)
        open[j] = live[j] & may_survive(b->market + j, terms_at(b, j));
    add_european(b, part, open, values);
    subtract_touched(b, part, open, values);
}

/* A knock-in is its payoff beyond the barriers, plus that between them on the paths that touch one. */
static inline void set_payoff_values(const barrier_row *b, vec *values)
{
    vmask open[ROW_VECTORS], open_in[ROW_VECTORS], open_out[ROW_VECTORS], knocked_in[ROW_VECTORS];
    vec touched[ROW_VECTORS];
    int j = 0;
    do {
        const barrier_terms *c = terms_at(b, j);
        open[j] = ~is_touched(b->market + j, c) & may_survive(b->market + j, c);
        open_in[j] = open[j] & c->knock_in;
        open_out[j] = open[j] & ~c->knock_in;
        knocked_in[j] = ~open[j] & c->knock_in;
        values[j] = touched[j] = v_set(0.0);
    } while (++j < b->vectors);
    add_european(b, INSIDE_PAYOFF, open_out, values);
    add_european(b, BELOW_PAYOFF, open_in, values);
    add_european(b, ABOVE_PAYOFF, open_in, values);
    add_european(b, WHOLE_PAYOFF, knocked_in, values);
    subtract_touched(b, INSIDE_PAYOFF, open, touched);
    for (j = 0; j < b->vectors; j++)
        values[j] = v_max(v_set(0.0), values[j] + v_select(open_in[j], -touched[j], touched[j]));
}

INLINE int has_rebate(const barrier_row *b)
{
    vmask any = {0};
    for (int j = 0; j < (b->step ? b->vectors : 1); j++)
        any |= ~v_equal(b->terms[j].rebate, v_set(0.0));
    return v_any(any);
}

/* The value of a rebate of 1, in the lanes that have a rebate and are `live`; elsewhere 0. */
static inline void set_rebate_values(const barrier_row *b, const vmask *live, vec *values)
{
    vmask at_expiry[ROW_VECTORS], at_hit[ROW_VECTORS];
    int j = 0;
    do {
        const barrier_terms *c = terms_at(b, j);
        vmask wanted = live[j] & ~v_equal(c->rebate, v_set(0.0));
        at_expiry[j] = wanted & c->knock_in;
        at_hit[j] = wanted & ~c->knock_in;
        values[j] = v_set(0.0);
    } while (++j < b->vectors);
    add_untouched(b, UNIT_PAYOFF, at_expiry, values);
    add_hit_value(b, at_hit, values);
}

/* Add the rebate, given the value of a rebate of 1 where the spot is not on or beyond a barrier. */
INLINE vec with_rebate(vec value, const barrier_terms *c, vmask live, vec unit)
{
    return value + c->rebate * v_select(live | c->knock_in, v_max(v_set(0.0), unit), v_set(1.0));
}

/* A spot on or beyond a barrier has touched it: a knock-out is then worth its rebate. */
static inline void price_barrier(const lognormal *row, int vectors, const barrier_terms *terms, int step,
                                 vec *values)
{
    barrier_row b = {row, terms, vectors, step};
    if (terms->payoff == FR_NOTHING)
        memset(values, 0, (size_t)vectors * sizeof *values);
    else
        set_payoff_values(&b, values);
    if (!has_rebate(&b))
        return;
    vmask live[ROW_VECTORS] = {0};
    vec unit[ROW_VECTORS];
    for (int j = 0; j < vectors; j++)
        live[j] = ~is_touched(row + j, terms_at(&b, j));
    set_rebate_values(&b, live, unit);
    for (int j = 0; j < vectors; j++)
        values[j] = with_rebate(values[j], terms_at(&b, j), live[j], unit[j]);
}

#endif
