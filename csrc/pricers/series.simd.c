/* The options of one expiry, summed at a cost that does not depend on how many they are.
 *
 * In y = ln F - s^2 / 2 and v = s^2, for a deviation s, an undiscounted option price solves the heat
 * equation, and so does any sum of them. About a point (y0, s0), with a = (y - y0) / s0 and
 * b = v / v0 - 1, Taylor's series of the sum is therefore
 *
 *     c[0] H[0] + c[1] H[1] + ...,    H[0] = 1,  H[1] = a,  H[n + 1] = a H[n] + n b H[n - 1],
 *
 * where c[n] is its n-th derivative in y, times s0^n / n!. The c depend on the options alone and the
 * heat polynomials H on the scenario alone. Each scenario takes as many terms as SERIES_REACH asks,
 * which leaves it as accurate as pricing option by option; beyond the table, that is what is done.
 */
#include <stdlib.h>

#include "math/normal.h"
#include "pricers/european.h"

#define TIERS (int)(sizeof SERIES_REACH / sizeof *SERIES_REACH)
#define TIER (FR_SERIES_TERMS / TIERS)

/* The second derivative in y exceeds the first by K n(d2) / s, and the derivatives of that are
 * Hermite functions of d2. */
static void set_terms(fr_series *series, const fr_leg *options)
{
    const double s = series->deviation, y = series->log_forward - s * s / 2;
    const double forward = exp(series->log_forward);
    vec assets = v_set(0.0), cash = assets, hermite[FR_SERIES_TERMS] = {0};
    for (ptrdiff_t i = 0; i < series->count; i += LANES) {
        vec quantity = v_set(0.0), sign = v_set(1.0), strike = sign, log_strike = v_set(y);
        for (int lane = 0; lane < LANES && i + lane < series->count; lane++) {
            const fr_leg *option = options + i + lane;
            LANE(quantity, lane) = option->amount;
            LANE(sign, lane) = option->terms[SIGN];
            LANE(strike, lane) = option->terms[STRIKE];
            LANE(log_strike, lane) = option->terms[LOG_STRIKE];
        }
        vec notional = quantity * strike, d2 = (y - log_strike) / s;
        assets += sign * quantity * forward * v_normal_cdf(sign * (d2 + s));
        cash += sign * notional * v_normal_cdf(sign * d2);
        /* Further out nothing is left but subnormal numbers, which are slow. */
        vec bell = v_select(v_less(v_abs(d2), v_set(20.0)), v_bell(d2), v_set(0.0));
        vec before = v_set(0.0), last = notional * bell * (1 / ROOT_TWO_PI);
        for (int n = 1; n < FR_SERIES_TERMS - 1; n++) {
            hermite[n] += last;
            vec next = v_fma(d2, last, before) * (-1.0 / n);
            before = last, last = next;
        }
    }
    double *c = series->terms;
    c[0] = v_sum(assets - cash);
    c[1] = s * v_sum(assets);
    for (int n = 1; n < FR_SERIES_TERMS - 1; n++)
        c[n + 1] = (c[n] + v_sum(hermite[n]) / n) * (s / (n + 1));
}

/* How many options from the first on share its expiry and slot. */
static ptrdiff_t alike(const fr_leg *first, const fr_leg *end)
{
    const fr_leg *after = first + 1;
    while (after < end && after->time == first->time && after->slot == first->slot)
        after++;
    return after - first;
}

int fr_prepare_series(const fr_book *book, fr_run *run)
{
    const fr_leg *end = run->legs + run->count;
    ptrdiff_t count, most = 0;
    for (const fr_leg *first = run->legs; first < end; first += count)
        most += (count = alike(first, end)) >= FR_SERIES_OPTIONS;
    if (most == 0)
        return FR_PREPARED;
    fr_series *all = run->prepared = malloc(most * sizeof *all), *series = all;
    if (!all)
        return FR_PREPARED_NO_MEMORY;

    const double *levels = book->levels, log_spot = log(fr_path_value(run->inputs[SPOT], levels));
    for (fr_leg *first = run->legs; first < end; first += count) {
        const double left = fr_remaining(book, first->time);
        if ((count = alike(first, end)) < FR_SERIES_OPTIONS)
            continue;
        const double deviation = sqrt(left) * fr_curve_at(run->inputs[VOL], levels, left).value;
        if (!(deviation > 1e-5 && deviation <= 1))
            continue;
        const double carry = fr_curve_at(run->inputs[DOMESTIC], levels, left).value -
                             fr_curve_at(run->inputs[FOREIGN], levels, left).value - run->constants[DIVIDEND_YIELD];
        series->count = count;
        series->log_forward = log_spot + carry * left;
        series->deviation = deviation;
        set_terms(series, first);
        first->prepared = (int32_t)(series++ - all);
    }
    return FR_PREPARED;
}

/* Vectors summed together: each sum is one long chain, which alone would leave the CPU idle. */
#define ABREAST 4
#define EACH UNROLLED for (int w = 0; w < ABREAST; w++)

/* Clenshaw's rule, from the last term of the `tiers`. A lane that needs fewer is held at zero until
 * its own last term comes, so that its result does not depend on its neighbours. */
INLINE void clenshaw(const double *c, int tiers, const vec *a, const vec *b, const vec *size, vec *sum)
{
    vec odd[ABREAST], even[ABREAST];
    EACH odd[w] = even[w] = v_set(0.0);
    for (int tier = tiers - 1;; tier--) {
        double order = TIER * (tier + 1);
        UNROLLED for (int k = TIER - 1; k > 0; k -= 2, order -= 2) {
            const double *here = c + TIER * tier + k;
            EACH odd[w] = v_fma(a[w], even[w], v_fma(b[w] * odd[w], v_set(order), v_set(here[0])));
            EACH even[w] = v_fma(a[w], odd[w], v_fma(b[w] * even[w], v_set(order - 1), v_set(here[-1])));
        }
        if (tier == 0)
            break;
        EACH {
            vmask begun = v_less(v_set(SERIES_REACH[tier - 1]), size[w]);
            odd[w] = v_select(begun, odd[w], v_set(0.0));
            even[w] = v_select(begun, even[w], v_set(0.0));
        }
    }
    EACH sum[w] = even[w];
}

int fr_sum_series(const fr_series *series, const vec *log_forward, const vec *deviation, int vectors,
                  vec *values)
{
    const double s0 = series->deviation;
    const vec per_unit = v_set(1 / (QUICK_UNIT * s0)), reach = v_set(SERIES_REACH[TIERS - 1]);
    vmask missed = {0};
    for (int j = 0; j < vectors; j += ABREAST) {
        vec a[ABREAST], b[ABREAST], size[ABREAST], sum[ABREAST], largest = v_set(0.0);
        vmask near[ABREAST];
        EACH {
            int k = j + w < vectors ? j + w : j;
            vec ratio = deviation[k] * per_unit;
            b[w] = v_fma(ratio, ratio, v_set(-1.0));
            a[w] = v_fma(log_forward[k] - series->log_forward, v_set(1 / s0), -0.5 * s0 * b[w]);
            size[w] = v_fma(v_abs(a[w]), v_set(1.0 / 6), v_abs(b[w]));
            near[w] = v_less_equal(size[w], reach);
            largest = v_max(largest, v_select(near[w], size[w], v_set(0.0)));
        }
        int tiers = 1;
        while (v_any(v_less(v_set(SERIES_REACH[tiers - 1]), largest)))
            tiers++;
        clenshaw(series->terms, tiers, a, b, size, sum);
        EACH {
            values[j + w] = v_select(near[w], sum[w], v_set(NAN));
            missed |= ~near[w];
        }
    }
    return !v_any(missed);
}
