/* Barriers, digitals and touches on an FX smile, by the vanna-volga method.
 *
 * The three quoted options give vega, vanna and volga a price each. A claim that dies at a barrier
 * is worth its value at the at-the-money vol, plus the price of its three exposures times the chance
 * that it survives. The result is held between zero and the claim without barriers, and a knock-in
 * is the difference of the two, so that in plus out is the European option on the smile.
 *
 * In market/smile.h an option's cost is sqrt(2 pi) V_s times a parabola in d2, where s is the
 * deviation. With x the log of the spot, V_s d2 = -s V_xs and V_s d2^2 = s V_ss + s^2 V_xs, which
 * turns the parabola's coefficients into the three prices.
 */
#ifndef FR_VANNA_VOLGA_H
#define FR_VANNA_VOLGA_H

#include "market/smile.h"
#include "pricers/barrier.h"

/* Exposures are central differences over this share of the deviation. */
#define EXPOSURE_BUMP 1e-3

/* The prices of V_s, V_xs and V_ss; NaN where the quotes admit no smile. */
typedef struct {
    parabola parabola;
    vec vega, vanna, volga;
} smile_prices;

/* The step that strikes and barriers share. The row's deviation is the at-the-money one. */
static inline void set_smile_prices(smile_prices *prices, const lognormal *row, int vectors,
                                    const parabola *parabolas)
{
    for (int j = 0; j < vectors; j++) {
        parabola q = parabolas[j];
        vec s = row[j].deviation, constant = q.centre * (q.curve * q.centre - q.slope);
        vec linear = q.slope - 2.0 * q.curve * q.centre;
        prices[j] = (smile_prices){q, ROOT_TWO_PI * constant, ROOT_TWO_PI * s * (s * q.curve - linear),
                                   ROOT_TWO_PI * s * q.curve};
    }
}

/* What can be valued and hedged: the payoff without barriers, the payoff if no barrier is touched,
 * and a rebate of 1. */
typedef enum { WHOLE_CLAIM, KNOCK_OUT_CLAIM, REBATE_CLAIM } claim;

static void set_claim_values(const barrier_row *b, claim what, const vmask *live, vec *values)
{
    memset(values, 0, (size_t)b->vectors * sizeof *values);
    if (what == WHOLE_CLAIM)
        add_european(b, WHOLE_PAYOFF, live, values);
    else if (what == KNOCK_OUT_CLAIM)
        add_untouched(b, INSIDE_PAYOFF, live, values);
    else
        set_rebate_values(b, live, values);
}

/* The price of the exposures of a claim that is worth `flat`. Close to a barrier the differences in
 * the spot are centred a little further inside, so that no bump crosses it. */
static void set_exposure_costs(const barrier_row *b, const smile_prices *prices, claim what, const vmask *live,
                               const vec *flat, vec *costs)
{
    lognormal moved[ROW_VECTORS];
    barrier_row bumped = {moved, b->terms, b->vectors, b->step};
    vec dx[ROW_VECTORS], values[3][2][ROW_VECTORS]; /* by spot (same, down, up) and vol (down, up) */
    for (int spot = 0; spot < 3; spot++)
        for (int up = 0; up < 2; up++) {
            for (int j = 0; j < b->vectors; j++) {
                const lognormal *m = b->market + j;
                const barrier_terms *c = terms_at(b, j);
                vec ds = EXPOSURE_BUMP * m->deviation, centre = m->log_spot;
                dx[j] = v_min(ds, 0.25 * c->width);
                if (what != WHOLE_CLAIM)
                    centre = v_min(c->upper.log - dx[j], v_max(c->lower.log + dx[j], centre));
                moved[j] = *m;
                set_deviation(moved + j, up ? m->deviation + ds : m->deviation - ds);
                if (spot) {
                    moved[j].log_spot = spot == 1 ? centre - dx[j] : centre + dx[j];
                    moved[j].asset *= v_exp(moved[j].log_spot - m->log_spot);
                }
            }
            set_claim_values(&bumped, what, live, values[spot][up]);
        }
    for (int j = 0; j < b->vectors; j++) {
        vec ds = EXPOSURE_BUMP * b->market[j].deviation, rise[3];
        for (int spot = 0; spot < 3; spot++)
            rise[spot] = values[spot][1][j] - values[spot][0][j];
        vec vega = rise[0] / (2.0 * ds), vanna = (rise[2] - rise[1]) / (4.0 * ds * dx[j]);
        vec volga = (values[0][1][j] - 2.0 * flat[j] + values[0][0][j]) / (ds * ds);
        costs[j] = prices[j].vega * vega + prices[j].vanna * vanna + prices[j].volga * volga;
    }
}

INLINE vec held_within(vec value, vec most) { return v_min(most, v_max(v_set(0.0), value)); }

/* A payoff without barriers: at the at-the-money vol, on the smile, and the part of the latter that
 * is due to the smile's floor and not to the exposures. */
typedef struct {
    vec flat, value, floor;
} whole_value;

static inline void set_whole_values(const barrier_row *b, const smile_prices *prices, whole_value *whole)
{
    vec flat[ROW_VECTORS], cost[ROW_VECTORS];
    vmask all[ROW_VECTORS];
    memset(all, 0xff, sizeof all);
    set_claim_values(b, WHOLE_CLAIM, all, flat);
    if (b->terms->payoff != FR_VANILLA)
        set_exposure_costs(b, prices, WHOLE_CLAIM, all, flat, cost);
    for (int j = 0; j < b->vectors; j++) {
        const lognormal *m = b->market + j;
        const barrier_terms *c = terms_at(b, j);
        vec value;
        if (c->payoff == FR_VANILLA) {
            parabola q = prices[j].parabola;
            vec strike = c->option.log_strike - m->log_spot - (m->domestic - m->foreign);
            vec d2 = d2_at(strike, m->deviation), bell = v_bell(d2), unit = c->option.strike * m->cash;
            vec time_value = time_value_at(d2, m->deviation, bell, v_exp(-strike));
            cost[j] = unit * bell * (d2 - q.centre) * v_fma(q.curve, d2 - q.centre, q.slope);
            value = v_max(v_set(0.0), flat[j] + unit * smile_cost(q, d2, bell, time_value));
        } else {
            value = held_within(flat[j] + cost[j], c->payoff == FR_ASSET ? m->asset : m->cash);
        }
        whole[j] = (whole_value){flat[j], value, value - flat[j] - cost[j]};
    }
}

/* For a row with time left and a vol above zero. */
static inline void price_barrier_on_smile(const smile_prices *prices, const lognormal *row, int vectors,
                                          const barrier_terms *terms, int step, vec *values)
{
    barrier_row b = {row, terms, vectors, step};
    vmask live[ROW_VECTORS] = {0};
    vec survival[ROW_VECTORS] = {0}, flat[ROW_VECTORS], cost[ROW_VECTORS];
    for (int j = 0; j < vectors; j++) {
        live[j] = ~is_touched(row + j, terms_at(&b, j));
        values[j] = v_set(0.0);
    }
    add_untouched(&b, UNIT_PAYOFF, live, survival);
    for (int j = 0; j < vectors; j++)
        survival[j] /= row[j].cash;

    if (terms->payoff != FR_NOTHING) {
        whole_value whole[ROW_VECTORS];
        set_whole_values(&b, prices, whole);
        set_claim_values(&b, KNOCK_OUT_CLAIM, live, flat);
        set_exposure_costs(&b, prices, KNOCK_OUT_CLAIM, live, flat, cost);
        for (int j = 0; j < vectors; j++) {
            vec share = held_within(flat[j] / v_max(v_set(1e-300), whole[j].flat), v_set(1.0));
            vec out = held_within(flat[j] + survival[j] * (cost[j] + share * whole[j].floor), whole[j].value);
            values[j] = v_select(terms_at(&b, j)->knock_in, whole[j].value - out, out);
        }
    }
    if (has_rebate(&b)) {
        set_claim_values(&b, REBATE_CLAIM, live, flat);
        set_exposure_costs(&b, prices, REBATE_CLAIM, live, flat, cost);
        for (int j = 0; j < vectors; j++) {
            const barrier_terms *c = terms_at(&b, j);
            vec most = v_select(c->knock_in, row[j].cash, v_max(v_set(1.0), row[j].cash));
            values[j] = with_rebate(values[j], c, live[j], held_within(flat[j] + survival[j] * cost[j], most));
        }
    }
}

#endif
