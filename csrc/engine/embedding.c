#include "engine/embedding.h"

#include <float.h>
#include <math.h>
#include <stdlib.h>

#include "market/mapping.h"
#include "pricers/options.h"
#include "stats/tails.h"

/* Whether there are n values and all are from `low` to `high`; NaN is not. */
static int within(const double *x, ptrdiff_t n, double low, double high)
{
    int all = n == 0 || (n > 0 && x);
    for (ptrdiff_t i = 0; all && i < n; i++)
        all = low <= x[i] && x[i] <= high;
    return all;
}

static int all_finite(const double *x, ptrdiff_t n) { return within(x, n, -DBL_MAX, DBL_MAX); }
static int is_level(double confidence) { return 0.5 <= confidence && confidence < 1; }

int fr_checked_prices(ptrdiff_t n, const double *sign, const double *spot, const double *strike,
                      const double *expiry, const double *domestic_rate, const double *foreign_rate,
                      const double *vol, double *prices)
{
    if (!(prices && all_finite(sign, n) && within(spot, n, DBL_MIN, DBL_MAX) &&
          within(strike, n, DBL_MIN, DBL_MAX) && within(expiry, n, 0, DBL_MAX) &&
          all_finite(domestic_rate, n) && all_finite(foreign_rate, n) && within(vol, n, 0, DBL_MAX)))
        return FR_BAD_INPUT;
    for (ptrdiff_t i = 0; i < n; i++)
        if (fabs(sign[i]) != 1)
            return FR_BAD_INPUT;
    fr_column inputs[FR_INPUTS] = {{sign, 1},          {spot, 1},         {strike, 1}, {expiry, 1},
                                   {domestic_rate, 1}, {foreign_rate, 1}, {vol, 1}};
    fr_option_prices(inputs, n, prices);
    return all_finite(prices, n) ? FR_OK : FR_BAD_INPUT;
}

int fr_checked_revalue(const fr_book *book, double value, const double *moves,
                       ptrdiff_t scenarios, double *pnl)
{
    if (!book || !moves || !pnl || scenarios < 0)
        return FR_BAD_INPUT;
    double *workspace = malloc(fr_revalue_workspace(book->factors, 1, scenarios) * sizeof(double));
    if (!workspace)
        return FR_NO_MEMORY;
    const fr_scenarios source = {{(double *)moves, book->factors, 1}, NULL, NULL};
    int finite = fr_revalue(book, source, scenarios, &value, (fr_matrix){pnl, 1, 0}, workspace);
    free(workspace);
    return finite ? FR_OK : FR_BAD_INPUT;
}

int fr_checked_tails(const double *pnl, const double *weights, ptrdiff_t n, double confidence,
                     double *var, double *es)
{
    if (!pnl || !var || !es || n < 1 || !is_level(confidence) || (weights && !within(weights, n, 0, 1e100)))
        return FR_BAD_INPUT;
    double *workspace = n < PTRDIFF_MAX / 32 ? malloc(fr_tails_workspace(n) * sizeof(double)) : NULL;
    if (!workspace)
        return FR_NO_MEMORY;
    fr_levels level = {&confidence, 1, 0};
    double mean = weights ? fr_weighted_tails(pnl, weights, n, level, var, es, workspace)
                          : fr_tails(pnl, n, level, var, es, workspace);
    free(workspace);
    return isfinite(mean) ? FR_OK : FR_BAD_INPUT;
}

int fr_checked_mapping(const double *times, const double *values, ptrdiff_t flows,
                       const double *vertices, const double *vols, const double *correlations,
                       ptrdiff_t count, double *positions)
{
    if (count < 2 || !positions || !within(times, flows, 0, DBL_MAX) || !all_finite(values, flows) ||
        !within(vertices, count, 0, DBL_MAX) ||
        (vols && !(within(vols, count, 0, DBL_MAX) && within(correlations, count - 1, -1, 1))))
        return FR_BAD_INPUT;
    for (ptrdiff_t i = 1; i < count; i++)
        if (vertices[i] <= vertices[i - 1])
            return FR_BAD_INPUT;
    fr_stretch *stretches = calloc(count, sizeof *stretches + 2 * sizeof(double));
    if (!stretches)
        return FR_NO_MEMORY;
    double *pairs = (double *)(stretches + count);

    for (ptrdiff_t i = 0; i + 1 < count; i++) {
        int rising = vols && vols[i + 1] >= vols[i];
        ptrdiff_t anchor = i + rising, other = i + !rising;
        stretches[i] = (fr_stretch){vertices[anchor], vertices[other] - vertices[anchor], 0, 0};
        if (vols && vols[anchor] > 0) {
            stretches[i].p = (vols[anchor] - vols[other]) / vols[anchor];
            stretches[i].q = (1 - correlations[i]) * vols[other] / vols[anchor];
        }
    }
    fr_grid grid = {vols ? FR_MAP_VARIANCE : FR_MAP_LINEAR, count, vertices, stretches};
    fr_map_flows(&grid, times, values, NULL, flows, pairs);
    positions[0] = 0;
    for (ptrdiff_t i = 0; i + 1 < count; i++) {
        int rising = stretches[i].width < 0;
        positions[i] += pairs[2 * i + rising];
        positions[i + 1] = pairs[2 * i + !rising];
    }
    free(stretches);
    return all_finite(positions, count) ? FR_OK : FR_BAD_INPUT;
}

/* The highest log-likelihood that any coin gives to so many heads and tails. */
static double best_fit(double heads, double tails)
{
    double throws = heads + tails;
    return heads && tails ? heads * log(heads / throws) + tails * log(tails / throws) : 0;
}

int fr_checked_ratios(const unsigned char *exceptions, ptrdiff_t days, double confidence,
                      double *kupiec, double *independence)
{
    if (!exceptions || !kupiec || !independence || days < 1 || !is_level(confidence))
        return FR_BAD_INPUT;
    ptrdiff_t n[2][2] = {{0, 0}, {0, 0}};
    for (ptrdiff_t day = 1; day < days; day++)
        n[exceptions[day - 1] != 0][exceptions[day] != 0]++;
    double count = (double)(n[0][1] + n[1][1] + (exceptions[0] != 0)), rest = days - count;
    double claimed = count * log1p(-confidence) + rest * log(confidence);
    double chain = best_fit(n[0][0], n[0][1]) + best_fit(n[1][0], n[1][1]);
    *kupiec = fmax(0, 2 * (best_fit(count, rest) - claimed));
    *independence = fmax(0, 2 * (chain - best_fit(n[0][0] + n[1][0], n[0][1] + n[1][1])));
    return FR_OK;
}
