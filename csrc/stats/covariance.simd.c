#include "stats/covariance.h"
#include "math/simd.h"

/* out[i] = the sum over t of weights[t] x[t][i]^2; each weight is 1 if there are none. */
static void sum_squares(const double *x, const double *weights, ptrdiff_t days, ptrdiff_t n, double *restrict out)
{
    memset(out, 0, n * sizeof *out);
    for (ptrdiff_t t = 0; t < days; t++, x += n)
        for (ptrdiff_t i = 0; i < n; i++)
            out[i] += (weights ? weights[t] : 1.0) * x[i] * x[i];
}

/* Measured from the first day, a constant column comes out as exactly zero. */
static void centre(double *x, ptrdiff_t days, ptrdiff_t n, double *restrict mean)
{
    memset(mean, 0, n * sizeof *mean);
    for (ptrdiff_t t = 1; t < days; t++)
        for (ptrdiff_t i = 0; i < n; i++)
            mean[i] += x[t * n + i] - x[i];
    for (ptrdiff_t i = 0; i < n; i++)
        mean[i] = x[i] + mean[i] / days;
    const double scale = 1 / sqrt(days - 1.0);
    for (ptrdiff_t t = 0; t < days; t++, x += n)
        for (ptrdiff_t i = 0; i < n; i++)
            x[i] = (x[i] - mean[i]) * scale;
}

ptrdiff_t fr_scale_window(double *window, ptrdiff_t days, ptrdiff_t n, fr_estimator estimator,
                          const double *weights, double *variances, double *workspace)
{
    ptrdiff_t most = days;
    if (estimator == FR_EWMA_PEARSON)
        sum_squares(window, weights, days, n, variances);
    if (estimator == FR_EWMA) {
        memset(variances, 0, n * sizeof *variances);
        for (ptrdiff_t t = 0; t < days; t++) {
            const double root = sqrt(weights[t]);
            double *restrict x = window + t * n;
            for (ptrdiff_t i = 0; i < n; i++) {
                variances[i] += weights[t] * x[i] * x[i];
                x[i] *= root;
            }
        }
    } else {
        centre(window, days, n, workspace);
        sum_squares(window, NULL, days, n, estimator == FR_SAMPLE ? variances : workspace);
    }
    if (estimator == FR_EWMA_PEARSON) {
        double *ratios = workspace + n;
        for (ptrdiff_t i = 0; i < n; i++) {
            ratios[i] = workspace[i] > 0 ? sqrt(variances[i] / workspace[i]) : 0;
            most += workspace[i] == 0 && variances[i] > 0;
        }
        for (ptrdiff_t t = 0; t < days; t++)
            for (ptrdiff_t i = 0; i < n; i++)
                window[t * n + i] *= ratios[i];
    }
    return most < n ? most : n;
}

void fr_combine_rows(const double *rows, const double *weights, ptrdiff_t count, ptrdiff_t n, double *out)
{
    enum { AT_ONCE = 4 };
    memset(out, 0, n * sizeof *out);
    for (ptrdiff_t t = 0; t < count; t += AT_ONCE) {
        const double *from[AT_ONCE];
        vec by[AT_ONCE];
        for (int k = 0; k < AT_ONCE; k++) {
            from[k] = rows + (t + k < count ? t + k : t) * n;
            by[k] = v_set(t + k < count ? weights[t + k] : 0.0);
        }
        ptrdiff_t i = 0;
        for (; i + LANES <= n; i += LANES) {
            vec sum = v_load(out + i);
            UNROLLED for (int k = 0; k < AT_ONCE; k++) sum = v_fma(by[k], v_load(from[k] + i), sum);
            v_store(out + i, sum);
        }
        for (; i < n; i++) {
            vec sum = v_set(out[i]);
            UNROLLED for (int k = 0; k < AT_ONCE; k++) sum = v_fma(by[k], v_set(from[k][i]), sum);
            out[i] = LANE(sum, 0);
        }
    }
}

void fr_dot_rows(const double *rows, const double *x, ptrdiff_t count, ptrdiff_t n, double *out)
{
    enum { CHAINS = 4 };
    for (ptrdiff_t t = 0; t < count; t++, rows += n) {
        vec sum[CHAINS] = {0};
        ptrdiff_t i = 0;
        for (; i + CHAINS * LANES <= n; i += CHAINS * LANES)
            UNROLLED for (int k = 0; k < CHAINS; k++)
                sum[k] = v_fma(v_load(rows + i + k * LANES), v_load(x + i + k * LANES), sum[k]);
        out[t] = v_sum((sum[0] + sum[1]) + (sum[2] + sum[3]));
        for (; i < n; i++)
            out[t] += rows[i] * x[i];
    }
}

/* Cholesky's factor of Z'Z is Z'Q, where Q holds the pivots' columns of Z made orthonormal in turn.
 * So each step costs one pass over the window. */
ptrdiff_t fr_loadings(const double *scaled, const double *variances, ptrdiff_t days, ptrdiff_t n, ptrdiff_t most,
                      double *loadings, double *workspace)
{
    double *basis = workspace, *overlap = basis + most * days; /* a row of `days` for each step */
    double *columns = overlap + days, *left = columns + most * n;
    const double negligible = 1e-14 * (n + 10);
    ptrdiff_t rank = 0;
    for (ptrdiff_t i = 0; i < n; i++) /* the share of variance left; -1 once it has been the pivot */
        left[i] = variances[i] > 0;
    for (; rank < most; rank++) {
        ptrdiff_t pivot = -1;
        double largest = negligible, *q = basis + rank * days, *column = columns + rank * n, length;
        for (ptrdiff_t i = 0; i < n; i++)
            if (left[i] > largest * (1 + 1e-9))
                largest = left[pivot = i];
        if (pivot < 0)
            break;
        for (ptrdiff_t t = 0; t < days; t++)
            q[t] = scaled[t * n + pivot];
        for (int pass = 0; rank && pass < 2; pass++) { /* the second takes out the rounding of the first */
            fr_dot_rows(basis, q, rank, days, column);
            fr_combine_rows(basis, column, rank, days, overlap);
            for (ptrdiff_t t = 0; t < days; t++)
                q[t] -= overlap[t];
        }
        fr_dot_rows(q, q, 1, days, &length);
        for (ptrdiff_t t = 0; length > 0 && t < days; t++)
            q[t] /= sqrt(length);
        fr_combine_rows(scaled, q, days, n, column);
        for (ptrdiff_t i = 0; i < n; i++)
            if (left[i] == -1 || !(variances[i] > 0))
                column[i] = 0;
            else
                left[i] = fmax(left[i] - column[i] * column[i] / variances[i], -0.5);
        column[pivot] = sqrt(length > 0 ? length : largest * variances[pivot]);
        left[pivot] = -1;
    }
    for (ptrdiff_t i = 0; i < n; i++)
        for (ptrdiff_t k = 0; k < rank; k++)
            loadings[i * rank + k] = columns[k * n + i];
    return rank;
}

#define ROWS 8 /* of the result, summed together; rows in the workspace are padded to a multiple */

void fr_add_moments(const double *scaled, ptrdiff_t days, ptrdiff_t n, double *out, double *workspace)
{
    const ptrdiff_t width = (n + ROWS - 1) / ROWS * ROWS;
    memset(workspace, 0, FR_MOMENT_DAYS * width * sizeof *workspace);
    for (ptrdiff_t first = 0; first < days; first += FR_MOMENT_DAYS) {
        ptrdiff_t count = days - first < FR_MOMENT_DAYS ? days - first : FR_MOMENT_DAYS;
        for (ptrdiff_t t = 0; t < count; t++)
            memcpy(workspace + t * width, scaled + (first + t) * n, n * sizeof *scaled);
        for (ptrdiff_t i = 0; i < n; i += ROWS) {
            for (ptrdiff_t j = 0; j < i + ROWS && j < n; j += LANES) {
                vec sum[ROWS] = {0};
                for (const double *day = workspace; day < workspace + count * width; day += width)
                    UNROLLED for (int k = 0; k < ROWS; k++)
                        sum[k] = v_fma(v_set(day[i + k]), v_load(day + j), sum[k]);
                for (int k = 0; k < ROWS && i + k < n; k++) {
                    double *cells = out + (i + k) * n + j;
                    v_store_some(cells, v_load_some(cells, 1, n - j, 0.0) + sum[k], n - j);
                }
            }
        }
    }
    for (ptrdiff_t i = 0; i < n; i++)
        for (ptrdiff_t j = 0; j < i; j++)
            out[j * n + i] = out[i * n + j];
}
