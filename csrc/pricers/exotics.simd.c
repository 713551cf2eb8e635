/* Tables of options, cut into the rows that the pricers take. */
#include "pricers/exotics.h"

#include "pricers/american.h"
#include "pricers/asian.h"
#include "pricers/bachelier.h"
#include "pricers/vanna_volga.h"

#define ROW_LENGTH (ROW_VECTORS * LANES)

/* Up to a row of one line of a table, with its first `count` inputs. */
typedef struct {
    const fr_option_table *table;
    ptrdiff_t line, start, length;
    int count, vectors;
    int steps[FR_BARRIER_INPUTS];   /* 0 for an input that is constant along a line, else 1 */
    int changed[FR_BARRIER_INPUTS]; /* whether it differs from that of the stretch before */
    vec inputs[FR_BARRIER_INPUTS][ROW_VECTORS];
} stretch;

INLINE void start_table(stretch *s, const fr_option_table *table, int count)
{
    s->table = table, s->count = count, s->line = -1, s->start = 0;
    for (int which = 0; which < count; which++)
        s->steps[which] = table->inputs[which].stride != 0;
}

/* Lanes past the end repeat the first, so that they ask for no work of their own. */
INLINE void read_input(stretch *s, int which)
{
    const fr_table_input *in = s->table->inputs + which;
    vmask differs = {0};
    if (s->line == 0 || in->line_stride)
        for (int j = 0; j < (in->stride ? s->vectors : 1); j++) {
            const double *first = in->data + s->line * in->line_stride + (s->start + j * LANES) * in->stride;
            vec values = in->stride ? v_load_some(first, in->stride, s->length - j * LANES, *first) : v_set(*first);
            differs |= s->line ? ~v_equal(values, s->inputs[which][j]) : ~(vmask){0};
            s->inputs[which][j] = values;
        }
    s->changed[which] = v_any(differs);
}

/* Move down a line, or from the last line to the top of the next columns. Returns 0 at the end. */
static int advance(stretch *s)
{
    if (++s->line == s->table->lines)
        s->line = 0, s->start += ROW_LENGTH;
    ptrdiff_t left = s->table->width - s->start;
    if (left <= 0)
        return 0;
    s->length = left < ROW_LENGTH ? left : ROW_LENGTH;
    s->vectors = (int)((s->length + LANES - 1) / LANES);
    for (int which = 0; which < s->count; which++)
        read_input(s, which);
    return 1;
}

INLINE vec input(const stretch *s, int which, int j) { return s->inputs[which][j * s->steps[which]]; }

INLINE int varies(const stretch *s, int which) { return s->steps[which]; }

INLINE int rates_changed(const stretch *s)
{
    return s->changed[FR_EXPIRY] || s->changed[FR_DOMESTIC] || s->changed[FR_FOREIGN];
}

INLINE void read_deviations(const stretch *s, vec *deviation)
{
    vec root[ROW_VECTORS];
    for (int j = 0; j < (varies(s, FR_EXPIRY) ? s->vectors : 1); j++)
        root[j] = v_sqrt(input(s, FR_EXPIRY, j));
    for (int j = 0; j < s->vectors; j++)
        deviation[j] = input(s, FR_QUOTE, j) * root[j * varies(s, FR_EXPIRY)];
}

/* `row` still holds the stretch before. */
static void read_row(const stretch *restrict s, lognormal *restrict row)
{
    if (s->changed[FR_SPOT])
        for (int j = 0; j < s->vectors; j++)
            set_spot(row + j, input(s, FR_SPOT, j));
    if (s->changed[FR_SPOT] || rates_changed(s)) {
        vec domestic[ROW_VECTORS], foreign[ROW_VECTORS];
        for (int j = 0; j < s->vectors; j++) {
            domestic[j] = input(s, FR_EXPIRY, j) * input(s, FR_DOMESTIC, j);
            foreign[j] = input(s, FR_EXPIRY, j) * input(s, FR_FOREIGN, j);
        }
        set_rates(row, s->vectors, domestic, foreign);
    }
    if (s->changed[FR_QUOTE] || rates_changed(s)) {
        vec deviation[ROW_VECTORS];
        read_deviations(s, deviation);
        for (int j = 0; j < s->vectors; j++)
            set_deviation(row + j, deviation[j]);
    }
}

/* Returns the step. */
static int read_vanillas(const stretch *s, vanilla *terms)
{
    int step = varies(s, FR_SIGN) || varies(s, FR_STRIKE);
    for (int j = 0; j < (step ? s->vectors : 1); j++)
        terms[j] = vanilla_of(input(s, FR_SIGN, j), input(s, FR_STRIKE, j));
    return step;
}

static void write_row(const stretch *s, const vec *values)
{
    double *out = s->table->out + s->line * s->table->width + s->start;
    for (int j = 0; j < s->vectors; j++)
        v_store_some(out + j * LANES, values[j], s->length - j * LANES);
}

void fr_american_prices(const fr_option_table *table, const fr_dividends *dividends)
{
    american_expiry expiry[ROW_VECTORS];
    lognormal row[ROW_VECTORS];
    vanilla terms[ROW_VECTORS];
    vec values[ROW_VECTORS];
    stretch s;
    start_table(&s, table, FR_INPUTS);
    while (advance(&s)) {
        read_row(&s, row);
        int step = read_vanillas(&s, terms);
        if (dividends->count) {
            price_american_with_dividends(dividends, row, s.vectors, terms, step, values);
        } else {
            if (s.changed[FR_SIGN] || s.changed[FR_QUOTE] || rates_changed(&s))
                set_american_expiry(expiry, row, s.vectors, terms, step);
            price_american(expiry, row, s.vectors, terms, step, values);
        }
        write_row(&s, values);
    }
}

static void read_smile(const stretch *s, const lognormal *row, int convention, smile_prices *prices)
{
    pillars quotes[ROW_VECTORS];
    parabola parabolas[ROW_VECTORS];
    vec carry[ROW_VECTORS];
    for (int j = 0; j < s->vectors; j++) {
        vec root = v_sqrt(input(s, FR_EXPIRY, j));
        quotes[j] = quoted(row[j].deviation, root * input(s, FR_SMILE_REVERSAL, j),
                           root * input(s, FR_SMILE_BUTTERFLY, j));
        carry[j] = row[j].foreign;
    }
    place_strikes(quotes, carry, s->vectors, convention);
    parabolas_through(quotes, s->vectors, parabolas);
    set_smile_prices(prices, row, s->vectors, parabolas);
}

/* Returns the step. */
static int read_barriers(const stretch *s, fr_payoff payoff, barrier_terms *terms)
{
    int step = varies(s, FR_SIGN) || varies(s, FR_STRIKE);
    for (int which = FR_LOWER; which <= FR_REBATE; which++)
        step |= varies(s, which);
    for (int j = 0; j < (step ? s->vectors : 1); j++)
        set_barrier_terms(terms + j, payoff, input(s, FR_SIGN, j), input(s, FR_STRIKE, j), input(s, FR_LOWER, j),
                          input(s, FR_UPPER, j), input(s, FR_KNOCK, j), input(s, FR_REBATE, j));
    return step;
}

void fr_barrier_prices(const fr_option_table *table, fr_payoff payoff, int on_smile, int convention)
{
    lognormal row[ROW_VECTORS];
    barrier_terms terms[ROW_VECTORS];
    smile_prices prices[ROW_VECTORS];
    vec values[ROW_VECTORS];
    stretch s;
    start_table(&s, table, on_smile ? FR_BARRIER_INPUTS : FR_SMILE_REVERSAL);
    while (advance(&s)) {
        read_row(&s, row);
        int step = read_barriers(&s, payoff, terms);
        if (on_smile) {
            read_smile(&s, row, convention, prices);
            price_barrier_on_smile(prices, row, s.vectors, terms, step, values);
        } else {
            price_barrier(row, s.vectors, terms, step, values);
        }
        write_row(&s, values);
    }
}

void fr_asian_prices(const fr_option_table *table, const fr_fixings *fixings)
{
    lognormal row[ROW_VECTORS];
    vanilla terms[ROW_VECTORS];
    average averages[ROW_VECTORS];
    vec years[ROW_VECTORS], values[ROW_VECTORS];
    stretch s;
    start_table(&s, table, FR_INPUTS);
    while (advance(&s)) {
        read_row(&s, row);
        int step = read_vanillas(&s, terms);
        for (int j = 0; j < s.vectors; j++)
            years[j] = input(&s, FR_EXPIRY, j);
        set_averages(averages, row, s.vectors, fixings, years, 1);
        price_asian(averages, row, s.vectors, terms, step, values);
        write_row(&s, values);
    }
}

void fr_bachelier_prices(const fr_option_table *table)
{
    vec gain[ROW_VECTORS], deviation[ROW_VECTORS], discount[ROW_VECTORS], values[ROW_VECTORS];
    stretch s;
    start_table(&s, table, FR_INPUTS);
    while (advance(&s)) {
        for (int j = 0; j < s.vectors; j++) {
            gain[j] = input(&s, FR_SIGN, j) * (input(&s, FR_SPOT, j) - input(&s, FR_STRIKE, j));
            discount[j] = -input(&s, FR_DOMESTIC, j) * input(&s, FR_EXPIRY, j);
        }
        read_deviations(&s, deviation);
        exp_row(discount, s.vectors);
        price_bachelier(gain, deviation, s.vectors, values);
        for (int j = 0; j < s.vectors; j++)
            values[j] *= discount[j];
        write_row(&s, values);
    }
}
