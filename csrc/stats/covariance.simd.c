#include "stats/covariance.h"
#include "math/simd.h"

#define ROWS 8 /* of the result, summed together; rows in the workspace are padded to a multiple */

void fr_add_moments(const double *x, const double *weights, const double *mean, ptrdiff_t days, ptrdiff_t n,
                    double *out, double *workspace)
{
    const ptrdiff_t width = (n + ROWS - 1) / ROWS * ROWS;
    double *centred = workspace, *weighted = workspace + FR_MOMENT_DAYS * width;
    for (ptrdiff_t first = 0; first < days; first += FR_MOMENT_DAYS) {
        ptrdiff_t count = days - first < FR_MOMENT_DAYS ? days - first : FR_MOMENT_DAYS;
        for (ptrdiff_t j = 0; j < width; j += LANES) {
            vec centre = j < n ? v_load_some(mean + j, 1, n - j, 0.0) : v_set(0.0);
            for (ptrdiff_t t = 0; t < count; t++) {
                vec day = j < n ? v_load_some(x + (first + t) * n + j, 1, n - j, 0.0) - centre : centre;
                v_store(centred + t * width + j, day);
                v_store(weighted + t * width + j, weights[first + t] * day);
            }
        }
        for (ptrdiff_t i = 0; i < n; i += ROWS) {
            for (ptrdiff_t j = 0; j < i + ROWS && j < n; j += LANES) {
                vec sum[ROWS] = {0};
                for (ptrdiff_t t = 0; t < count; t++)
                    UNROLLED for (int k = 0; k < ROWS; k++)
                        sum[k] = v_fma(v_set(weighted[t * width + i + k]), v_load(centred + t * width + j), sum[k]);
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
